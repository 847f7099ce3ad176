//! Limits on input. They lie well above real use and make a damaged or hostile file fail quickly.

/// The most rows or columns.
pub const DIMENSION: usize = 500_000_000;

/// The most entries in a file.
pub const ENTRIES: usize = 1_000_000_000;

/// How many more rows or columns than entries a sparse file may have when it is used in a problem.
pub const UNFILLED: usize = 2_000_000;

/// The longest line of a Matrix Market file, in bytes.
pub const MARKET_LINE: usize = 1 << 20;

/// The longest line of a model checker's file, in bytes.
pub const MARKOV_LINE: usize = 1 << 20;

/// The longest line of a text or CSV file, in bytes. A row vector is one line.
pub const TEXT_LINE: usize = 1 << 27;

/// Compressed data may expand to [`EXPANSION_FLOOR`] plus this many times their size.
pub const EXPANSION: u64 = 100;

/// The bytes that any compressed file may expand to.
pub const EXPANSION_FLOOR: u64 = 1 << 26;

/// The defined variables and products of a `.nl` file may expand to [`NL_EXPANSION_FLOOR`] terms,
/// plus this many for each byte of the file.
pub const NL_EXPANSION: usize = 10;

/// The terms that any `.nl` file may expand to.
pub const NL_EXPANSION_FLOOR: usize = 1 << 25;

/// The longest `.nl` file or tar archive, in bytes. It is held in memory whole.
pub const WHOLE_FILE: u64 = 1 << 32;
