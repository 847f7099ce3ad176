//! What is kept about one problem between attempts and between solves.

use super::monitor::Monitor;
use super::stage::KeptActiveSet;
use crate::analysis::Diagnosis;
use crate::methods::Flow;
use crate::methods::policy_iteration::PolicyIteration;
use crate::methods::{Conditioning, Newton};
use crate::presolve::{Condensed, Reduction, Relaxation, ScaledProblem, Scaling, View};
use crate::problem::Problem;

/// The diagnosis of a problem, and what has been prepared for each [`Scaling`].
#[derive(Default)]
pub(crate) struct Workspace {
    diagnosis: Option<Diagnosis>,
    prepared: [Option<Box<Prepared>>; 4],
    /// Set if the workspace is for this, and not for the user's problem.
    relaxation: Option<Relaxation>,
    /// The problems of nested runs.
    pub(super) presolved: Option<Box<Reduced>>,
    pub(super) without_border: Option<Box<Reduced>>,
    pub(super) parts: Vec<Option<Box<Reduced>>>,
    pub(super) condensed: Option<Box<Dense>>,
}

/// A reduced problem, and what is kept of it.
pub(super) struct Reduced {
    pub reduction: Reduction,
    pub workspace: Workspace,
}

impl Reduced {
    /// Puts `reduction` in the `slot`, and keeps as much of the last one's workspace as still
    /// holds.
    pub fn renew(slot: &mut Option<Box<Self>>, reduction: Reduction) -> &mut Self {
        let mut workspace = Workspace::default();
        if let Some(last) = slot.take() {
            let [old, new] = [last.reduction.problem(), reduction.problem()];
            let (before, now) = (old.rows(), new.rows());
            if (old.starts(), before.offsets, before.columns)
                == (new.starts(), now.offsets, now.columns)
            {
                workspace = last.workspace;
                if before.values != now.values {
                    workspace.values_changed();
                }
            }
        }
        slot.insert(Box::new(Self {
            reduction,
            workspace,
        }))
    }
}

/// The condensed problem, and what is kept of it.
pub(super) struct Dense {
    pub condensed: Condensed,
    pub workspace: Workspace,
    /// Whether N has other values than those that were factored.
    pub is_stale: bool,
}

struct Prepared {
    scaled: Option<Box<ScaledProblem>>,
    active_set: KeptActiveSet,
    kept: Kept,
    /// Whether the values of N have yet to be taken over.
    is_stale: bool,
}

/// What the methods keep of one form of the problem. Each is made when first needed, since a tiny
/// problem is solved in less time than that takes.
#[derive(Default)]
pub(super) struct Kept {
    pub policy_iteration: Option<Box<PolicyIteration>>,
    pub newton: Option<Box<Newton>>,
    pub conditioning: Option<Conditioning>,
}

impl Workspace {
    pub(super) fn relaxed(relaxation: Relaxation) -> Self {
        Self {
            relaxation: Some(relaxation),
            ..Self::default()
        }
    }

    /// Forgets what depends on the values of N.
    pub fn values_changed(&mut self) {
        self.diagnosis = None;
        if let Some(dense) = &mut self.condensed {
            dense.is_stale = true;
        }
        for prepared in self.prepared.iter_mut().flatten() {
            prepared.is_stale = true;
        }
    }

    /// [`Workspace::values_changed`] for a change on the diagonal alone of a square `problem`.
    pub(super) fn diagonal_changed(&mut self, problem: &Problem) {
        let old = self.diagnosis.take();
        self.values_changed();
        self.diagnosis = old.map(|old| old.with_new_diagonal(problem));
    }

    /// The diagnosis of the `user`'s problem, for a workspace that is not relaxed.
    pub(super) fn diagnosis(&mut self, user: &Problem) -> &Diagnosis {
        debug_assert!(self.relaxation.is_none());
        self.diagnosis.get_or_insert_with(|| Diagnosis::new(user))
    }

    /// The problem in this `scaling` as the last attempt on it has left it, if there is a copy.
    pub(super) fn view<'a>(&'a self, scaling: Scaling, user: &'a Problem) -> Option<View<'a>> {
        let scaled = self.prepared[scaling as usize].as_ref()?.scaled.as_deref();
        Some(View {
            scaled: Some(scaled?),
            ..View::of(user, self.diagnosis.as_ref()?)
        })
    }

    /// The problem in this `scaling`, up to date with the user's data, and what is kept of it.
    pub(super) fn prepare<'a, 'm: 'a>(
        &'a mut self,
        scaling: Scaling,
        monitor: &Monitor<'m>,
    ) -> Flow<(View<'a>, &'a mut KeptActiveSet, &'a mut Kept)> {
        monitor.ledger.poll()?;
        let stop = &monitor.ledger.usage.stop;
        let relaxation = self.relaxation.as_ref();
        let unscaled = relaxation.map_or(monitor.problem, |relaxation| &relaxation.problem);
        let diagnosis = &*self
            .diagnosis
            .get_or_insert_with(|| Diagnosis::new(unscaled));
        let prepared = match &mut self.prepared[scaling as usize] {
            Some(kept) => kept,
            empty => empty.insert(Box::new(Prepared {
                scaled: ScaledProblem::new(unscaled, diagnosis, scaling, stop)?.map(Box::new),
                active_set: None,
                kept: Kept::default(),
                is_stale: true,
            })),
        };
        if let Some(scaled) = &mut prepared.scaled {
            if prepared.is_stale {
                scaled.write_matrix(unscaled, diagnosis, stop)?;
            }
            scaled.write_vectors(unscaled);
        }
        if std::mem::take(&mut prepared.is_stale) {
            prepared
                .active_set
                .iter_mut()
                .for_each(|method| method.values_changed());
            prepared
                .kept
                .newton
                .iter_mut()
                .for_each(|newton| newton.values_changed());
            prepared.kept.conditioning = None;
        }
        Ok((
            View {
                user: monitor.problem,
                relaxation,
                diagnosis,
                scaled: prepared.scaled.as_deref(),
            },
            &mut prepared.active_set,
            &mut prepared.kept,
        ))
    }
}
