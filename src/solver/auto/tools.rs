//! The machinery that strategies share, with the buffers and analyses that it keeps for one matrix.

use super::bellman::Bellman;
use super::exact::ExactSteps;
use super::newton::Newton;
use crate::linalg::Backend;

pub(super) struct Tools {
    pub bellman: Bellman,
    pub exact: ExactSteps,
    pub newton: Newton,
}

impl Tools {
    pub fn new(backend: Backend) -> Self {
        Self {
            bellman: Bellman::new(backend),
            exact: ExactSteps::new(backend),
            newton: Newton::new(backend),
        }
    }

    pub fn values_changed(&mut self) {
        self.exact.values_changed();
        self.newton.values_changed();
    }
}
