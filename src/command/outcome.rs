//! How a command ends.

/// By default, whether the problem was solved. Any error means bad input or usage.
pub type Outcome<T = bool> = Result<T, Box<dyn std::error::Error>>;
