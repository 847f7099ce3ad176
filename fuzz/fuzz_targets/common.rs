//! What every target asks of a parser.

/// Any input gives an error with a cause, or a table whose entries lie within its shape and are not
/// NaN.
pub fn check(bytes: &[u8], name: &str) {
    match vlcp::io::parse_table(bytes, name) {
        Err(error) => assert!(!error.cause.is_empty()),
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
