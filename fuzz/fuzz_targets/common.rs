//! What every target asks of a parser.

/// Any input gives an error with a cause, or a table whose entries lie within its shape and are not
/// NaN.
pub fn check(bytes: &[u8], name: &str) {
    match vlcp::io::parse_table(bytes, name) {
        Err(error) => check_cause(&error.cause),
        Ok(table) => {
            let (rows, columns) = table.shape();
            assert!(
                table
                    .entries()
                    .all(|(row, column, value)| row < rows && column < columns && !value.is_nan())
            );
        }
    }
}

/// A cause says something, and holds no raw bytes of the input.
pub fn check_cause(cause: &str) {
    let is_raw = |c: char| c.is_control() || c == char::REPLACEMENT_CHARACTER;
    assert!(!cause.is_empty() && !cause.contains(is_raw), "{cause:?}");
}
