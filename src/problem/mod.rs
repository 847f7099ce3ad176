//! Blocks in CSR, bounds, validation, and the tests behind `solved` and `infeasible`.

mod active;
mod batch;
mod blocks;
mod bounds;
mod choice;
mod definition;
mod error;
mod game;
mod jacobian;
mod lanes;
mod matrix;
mod mdp;
mod nodes;
mod nonlinear;
mod operator;
mod parts;
#[cfg(feature = "cli")]
mod stacking;
mod transform;
mod z_matrix;

pub use active::Active;
pub use batch::Batch;
pub(crate) use batch::Each;
pub(crate) use blocks::Blocks;
pub(crate) use choice::Choice;
pub use definition::Problem;
pub(crate) use definition::bound_or;
pub use error::ProblemError;
pub(crate) use error::{check_length, check_vector};
pub(crate) use game::{Players, Refusal, Reply, Signs};
pub(crate) use jacobian::{Jacobian, WeightedRows};
pub(crate) use lanes::{Band, LaneMatrix, LaneProblems};
pub use matrix::Matrix;
pub(crate) use matrix::{check_room, check_size, from_csr, from_dense, narrow, rows_of};
pub(crate) use mdp::{BellmanOperator, Mdp, MdpBuilder};
#[cfg(feature = "cli")]
pub(crate) use nodes::MOST_MODES;
pub(crate) use nonlinear::{Evaluator, Exchange, Linearisation, Shape};
pub use nonlinear::{Function, FunctionError, JacobianCheck, NonlinearProblem};
pub use operator::Operator;
pub(crate) use operator::{OperatorProblem, Products};
pub use z_matrix::Sign;
pub(crate) use z_matrix::{Extreme, ROW_SUM_TOLERANCE, has_diagonal, sum_rounding};
