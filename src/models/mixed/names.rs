//! What messages call a model's rows and variables.

/// The user's own names. Either list may be empty.
#[derive(Clone, Debug, Default)]
pub(crate) struct Names {
    pub rows: Vec<String>,
    pub variables: Vec<String>,
}

impl Names {
    /// Row `j`, as in "constraint `supply[3]`", or else by its number from 1.
    pub fn row(&self, j: usize) -> String {
        format!("constraint {}", label(&self.rows, j))
    }

    /// Variable `i`, in the same way.
    pub fn variable(&self, i: usize) -> String {
        format!("variable {}", label(&self.variables, i))
    }
}

fn label(names: &[String], index: usize) -> String {
    match names.get(index) {
        Some(name) => format!("`{name}`"),
        None => (index + 1).to_string(),
    }
}
