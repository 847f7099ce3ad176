//! Why data do not make a problem.

use crate::linalg::Shortage;
use crate::sparse::are_finite;

/// Data that do not make a problem. Indices in the fields start at 0; messages count from 1.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum ProblemError {
    /// A vector has the wrong length.
    #[error("{what} has {found} values, but {expected} are needed")]
    Length {
        /// The vector's name: `q`, `blocks`, `lower`, `upper`, `x` or `values`.
        what: &'static str,
        /// The length that the matrix asks for.
        expected: usize,
        /// The length given.
        found: usize,
    },
    /// N is not square and no block sizes were given.
    #[error("N is {rows} x {columns}, which is not square, so block sizes are needed")]
    NotSquare {
        /// The rows of N.
        rows: usize,
        /// The columns of N.
        columns: usize,
    },
    /// A block has no rows.
    #[error("block {} is empty; every block needs at least one row", block + 1)]
    EmptyBlock {
        /// The block.
        block: usize,
    },
    /// The block sizes do not add up to the rows of N.
    #[error("the block sizes add up to {total}, but N has {rows} rows")]
    BlockTotal {
        /// The sum of the block sizes.
        total: usize,
        /// The rows of N.
        rows: usize,
    },
    /// An entry of N is NaN or infinite.
    #[error("N has {value} in row {}, column {}; entries must be finite", row + 1, column + 1)]
    MatrixEntry {
        /// The entry's row.
        row: usize,
        /// The entry's column.
        column: usize,
        /// The entry.
        value: f64,
    },
    /// An entry of a vector is NaN, or infinite where that has no meaning.
    #[error("value {} of {what} is {value}; it must be a finite number", index + 1)]
    VectorEntry {
        /// The vector's name.
        what: &'static str,
        /// The entry's position.
        index: usize,
        /// The entry.
        value: f64,
    },
    /// A lower bound lies above its upper bound.
    #[error("variable {} has lower bound {lower} above its upper bound {upper}", index + 1)]
    CrossedBounds {
        /// The variable.
        index: usize,
        /// Its lower bound.
        lower: f64,
        /// Its upper bound.
        upper: f64,
    },
    /// Matrices to be stacked are missing, not square or of different sizes.
    #[error("cannot stack the matrices: {0}")]
    Stack(String),
    /// The size of a node is out of range, or does not divide the number of variables.
    #[error(
        "the node size must be from 1 to 16 and divide the {variables} variables, but it is {size}"
    )]
    NodeSize {
        /// The size given.
        size: usize,
        /// The number of variables.
        variables: usize,
    },
    /// A near-nullspace has no vectors, or too many.
    #[error("the near-nullspace must have from 1 to 16 vectors, but it has {vectors}")]
    NearNullspace {
        /// The number given.
        vectors: usize,
    },
    /// N does not fit 32-bit indices.
    #[error("N is too large: rows plus entries must stay below 2^31")]
    TooLarge,
    /// A limit on the address space leaves too little of it to solve the problem.
    #[error(
        "the solve needs about {} MB more, but the limit of `ulimit -v` or `ulimit -d` leaves {} MB; raise it, or \
         use fewer threads",
        needed / 1_000_000,
        available / 1_000_000
    )]
    AddressSpace {
        /// The bytes needed.
        needed: u64,
        /// The bytes available.
        available: u64,
    },
    /// A nonlinear problem's Jacobian, its pattern, or the B of time steps has the wrong shape.
    #[error(
        "{what} is {} x {}, but {} x {} is needed",
        found.0, found.1, expected.0, expected.1
    )]
    Shape {
        /// The matrix's name.
        what: &'static str,
        /// The rows and the variables of the problem.
        expected: (usize, usize),
        /// The shape given.
        found: (usize, usize),
    },
    /// One problem of a [`Batch`](crate::Batch) is not valid.
    #[error("the problem at index {index}: {cause}")]
    InBatch {
        /// Its place in the batch.
        index: usize,
        /// What is wrong with it.
        cause: Box<ProblemError>,
    },
    /// The user's [`Function`](crate::Function) or [`Operator`](crate::Operator) has returned this error.
    #[error("the function has failed: {0}")]
    Function(String),
}

impl From<Shortage> for ProblemError {
    fn from(Shortage { needed, available }: Shortage) -> Self {
        Self::AddressSpace { needed, available }
    }
}

pub(crate) fn check_length(
    what: &'static str,
    found: usize,
    expected: usize,
) -> Result<(), ProblemError> {
    if found == expected {
        Ok(())
    } else {
        Err(ProblemError::Length {
            what,
            expected,
            found,
        })
    }
}

/// Checks that `values` holds `expected` finite numbers.
pub(crate) fn check_vector(
    what: &'static str,
    values: &[f64],
    expected: usize,
) -> Result<(), ProblemError> {
    check_length(what, values.len(), expected)?;
    if are_finite(values) {
        return Ok(());
    }
    let index = values.iter().take_while(|value| value.is_finite()).count();
    Err(ProblemError::VectorEntry {
        what,
        index,
        value: values[index],
    })
}
