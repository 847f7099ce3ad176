//! Lists of names in messages.

/// A message lists at most this many names.
const LISTED: usize = 8;

/// "a, b and c", or the first few and how many more there are.
pub(crate) fn list(names: impl ExactSizeIterator<Item = String>) -> String {
    let left_out = names.len().saturating_sub(LISTED);
    let mut listed: Vec<String> = names.take(LISTED).collect();
    listed.extend((left_out > 0).then(|| format!("{left_out} more")));
    match listed.split_last() {
        Some((last, others)) if !others.is_empty() => format!("{} and {last}", others.join(", ")),
        _ => listed.concat(),
    }
}
