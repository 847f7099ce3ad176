//! What the user can tell multigrid about a problem from a mesh. It changes no solution.

use super::definition::Problem;
use super::error::{ProblemError, check_vector};
use crate::sparse::Fields;

/// The most variables in a node, and vectors in a near-nullspace. A shell has 6 of each.
pub(crate) const MOST_MODES: usize = 16;

impl Problem {
    /// Says that each `size` consecutive variables belong to one node of a mesh, as the components
    /// of a displacement do. PETSc calls that the block size. Without it, sizes of 2 and 3 are
    /// detected.
    pub fn set_node_size(&mut self, size: usize) -> Result<(), ProblemError> {
        let variables = self.variables();
        if !(1..=MOST_MODES).contains(&size) || !variables.is_multiple_of(size) {
            return Err(ProblemError::NodeSize { size, variables });
        }
        let Fields {
            mode_count, modes, ..
        } = self.fields.take().map(|fields| *fields).unwrap_or_default();
        self.fields = Some(Box::new(Fields {
            mode_count,
            modes,
            ..Fields::by_nodes(variables, size)
        }));
        Ok(())
    }

    /// Gives the vectors that N nearly annihilates away from its supports, such as the rigid
    /// motions of an elastic body. Multigrid then reproduces them on every level, which a slender
    /// body needs. Give the [size of a node](Self::set_node_size) too, if all have one size.
    ///
    /// ```
    /// let mut problem = vlcp::models::Family::Obstacle3d.build(10)?;
    /// problem.set_near_nullspace(&[vec![1.0; 1000]])?;
    /// assert!(problem.set_near_nullspace(&[vec![1.0; 999]]).is_err());
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn set_near_nullspace(&mut self, vectors: &[Vec<f64>]) -> Result<(), ProblemError> {
        let n = self.variables();
        if !(1..=MOST_MODES).contains(&vectors.len()) {
            return Err(ProblemError::NearNullspace {
                vectors: vectors.len(),
            });
        }
        vectors
            .iter()
            .try_for_each(|vector| check_vector("near_nullspace", vector, n))?;
        let fields = self
            .fields
            .get_or_insert_with(|| Box::new(Fields::by_nodes(n, 1)));
        fields.mode_count = vectors.len();
        fields.modes = (0..n)
            .flat_map(|i| vectors.iter().map(move |vector| vector[i]))
            .collect();
        Ok(())
    }

    /// What the user has given of those two.
    pub(crate) fn given_fields(&self) -> Option<&Fields> {
        self.fields.as_deref()
    }

    /// Takes that over from a `source`, of which these are the `variables`.
    pub(crate) fn inherit_fields(&mut self, source: &Self, variables: &[u32]) {
        self.fields = source
            .given_fields()
            .map(|fields| Box::new(fields.pick(variables)));
    }
}
