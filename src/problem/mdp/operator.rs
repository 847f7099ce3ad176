//! The Bellman operator: `v_t = max_a (r_a + β P_a v_{t+1})` in every state.

use super::layers::Layers;
use super::process::Mdp;
use super::shared::SharedRows;
use crate::parallel;

/// The operator of a process, stored for many applications.
pub(crate) struct BellmanOperator<'a> {
    storage: Storage<'a>,
    discount: f64,
    /// `β v_{t+1}`, and a 0 for the padding of the rows.
    discounted: Vec<f64>,
}

enum Storage<'a> {
    Shared(SharedRows<'a>),
    Layers(Layers<'a>),
}

impl<'a> BellmanOperator<'a> {
    pub fn new(mdp: Mdp<'a>, discount: f64) -> Self {
        Self::if_rows_are_shared(mdp, discount)
            .unwrap_or_else(|| Self::with(Storage::Layers(Layers::new(mdp)), mdp, discount))
    }

    /// The operator, if its actions share their rows, so that it costs far less than a pass over P.
    pub fn if_rows_are_shared(mdp: Mdp<'a>, discount: f64) -> Option<Self> {
        SharedRows::of(mdp).map(|rows| Self::with(Storage::Shared(rows), mdp, discount))
    }

    fn with(storage: Storage<'a>, mdp: Mdp<'a>, discount: f64) -> Self {
        Self {
            storage,
            discount,
            discounted: vec![0.0; mdp.states() + 1],
        }
    }

    /// Sets the `values` and the best `actions` of a period, from the values of the `next`, which
    /// may be −∞. Of equal actions the first is taken.
    pub fn apply(&mut self, next: &[f64], values: &mut [f64], actions: &mut [usize]) {
        let discount = self.discount;
        if discount > 0.0 {
            parallel::for_each(
                next.len(),
                &mut self.discounted[..next.len()],
                |states, out| {
                    for (out, value) in out.iter_mut().zip(&next[states]) {
                        *out = discount * value;
                    }
                },
            );
        }
        match &mut self.storage {
            Storage::Shared(rows) => rows.maximise(&self.discounted, values, actions),
            Storage::Layers(layers) => layers.maximise(&self.discounted, values, actions),
        }
    }
}
