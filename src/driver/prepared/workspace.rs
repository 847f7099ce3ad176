//! The prepared forms of one problem: scaled, reduced and condensed.

use super::history::History;
use crate::analysis::Diagnosis;
use crate::driver::monitor::Monitor;
use crate::methods::Flow;
use crate::methods::active_set::{ActiveSet, LocalSolver};
use crate::methods::policy_iteration::PolicyIteration;
use crate::methods::principal_pivoting::Basis;
use crate::methods::sweeps::Sweeps;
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
    pub(in crate::driver) history: History,
    /// The problems of nested runs.
    presolved: KeptReduction,
    pub(in crate::driver) without_border: KeptReduction,
    pub(in crate::driver) parts: Vec<KeptReduction>,
    pub(in crate::driver) condensed: Option<Box<Dense>>,
}

/// A reduced problem, and what is kept of it.
pub(in crate::driver) struct Reduced {
    pub reduction: Reduction,
    pub workspace: Workspace,
}

/// The outcome of a search for a reduction, which serves as long as it holds.
#[derive(Default)]
pub(in crate::driver) struct KeptReduction {
    reduced: Option<Box<Reduced>>,
    /// The [kind](Problem::kinds_of_bounds) of each variable's bounds at the last search, if there
    /// was one.
    kinds: Option<Vec<u8>>,
    has_new_values: bool,
}

impl KeptReduction {
    /// The last reduction with the q and the bounds of `problem` if it still holds, and else what
    /// `find` gives. New values seldom make a reduction possible, so a solve that `has_start` does
    /// not search again for their sake alone.
    pub fn get(
        &mut self,
        (problem, has_start): (&Problem, bool),
        find: impl FnOnce() -> Option<Reduction>,
    ) -> Option<&mut Reduced> {
        let are_same = |kinds: &Vec<u8>| problem.kinds_of_bounds().eq(kinds.iter().copied());
        let holds = self.kinds.as_ref().is_some_and(are_same)
            && match &mut self.reduced {
                Some(last) => !self.has_new_values && last.reduction.replay(problem).is_some(),
                None => !self.has_new_values || has_start,
            };
        if !holds {
            self.kinds = Some(problem.kinds_of_bounds().collect());
            self.has_new_values = false;
            self.reduced = find().map(|reduction| Reduced::after(self.reduced.take(), reduction));
        }
        self.reduced.as_deref_mut()
    }
}

impl Reduced {
    /// The `reduction`, with as much of the `last` one's workspace as still holds.
    pub fn after(last: Option<Box<Self>>, reduction: Reduction) -> Box<Self> {
        let mut workspace = Workspace::default();
        if let Some(last) = last {
            let [old, new] = [last.reduction.problem(), reduction.problem()];
            let (before, now) = (old.rows(), new.rows());
            if (old.starts(), before.offsets, before.columns)
                == (new.starts(), now.offsets, now.columns)
            {
                workspace = last.workspace;
                if before.values != now.values {
                    workspace.values_changed(false);
                }
            }
        }
        Box::new(Self {
            reduction,
            workspace,
        })
    }
}

/// The condensed problem, and what is kept of it.
pub(in crate::driver) struct Dense {
    pub condensed: Condensed,
    pub workspace: Workspace,
    /// Whether N has other values than those that were factored.
    pub is_stale: bool,
}

/// The active-set method with what it keeps of a problem. It is made when first needed.
pub(in crate::driver) type KeptActiveSet = Option<Box<ActiveSet<LocalSolver>>>;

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
pub(in crate::driver) struct Kept {
    pub policy_iteration: Option<Box<PolicyIteration>>,
    pub newton: Option<Box<Newton>>,
    pub conditioning: Option<Conditioning>,
    pub basis: Basis,
    pub sweeps: Option<Box<Sweeps>>,
}

impl Workspace {
    pub(in crate::driver) fn relaxed(relaxation: Relaxation) -> Self {
        Self {
            relaxation: Some(relaxation),
            ..Self::default()
        }
    }

    /// Forgets what depends on the values of N; see [`Diagnosis::values_changed`].
    pub fn values_changed(&mut self, on_diagonal_alone: bool) {
        self.history.solves = 0;
        if let Some(diagnosis) = &mut self.diagnosis {
            diagnosis.values_changed(on_diagonal_alone);
        }
        let reductions = [&mut self.presolved, &mut self.without_border];
        for kept in reductions.into_iter().chain(&mut self.parts) {
            kept.has_new_values = true;
        }
        if let Some(dense) = &mut self.condensed {
            dense.is_stale = true;
        }
        for prepared in self.prepared.iter_mut().flatten() {
            prepared.is_stale = true;
        }
    }

    /// The diagnosis of the `user`'s problem, for a workspace that is not relaxed.
    pub(in crate::driver) fn diagnosis(&mut self, user: &Problem) -> &Diagnosis {
        debug_assert!(self.relaxation.is_none());
        self.diagnosis.get_or_insert_with(|| Diagnosis::new(user))
    }

    /// That diagnosis, and what is kept of the presolve.
    pub(in crate::driver) fn presolved(
        &mut self,
        user: &Problem,
    ) -> (&Diagnosis, &mut KeptReduction) {
        let diagnosis = self.diagnosis.get_or_insert_with(|| Diagnosis::new(user));
        (diagnosis, &mut self.presolved)
    }

    /// Whether an attempt has worked in this `scaling`.
    pub(in crate::driver) fn has(&self, scaling: Scaling) -> bool {
        self.prepared[scaling as usize].is_some()
    }

    /// Whether an attempt has found that the present N is nonsingular.
    pub(in crate::driver) fn is_nonsingular(&self) -> bool {
        self.prepared.iter().flatten().any(|prepared| {
            let conditioning = prepared.kept.conditioning.unwrap_or_default();
            !prepared.is_stale && conditioning != Conditioning::Singular
        })
    }

    /// The problem in this `scaling`, up to date with the user's data, and what is kept of it.
    pub(in crate::driver) fn prepare<'a, 'm: 'a>(
        &'a mut self,
        scaling: Scaling,
        monitor: &Monitor<'m>,
    ) -> Flow<(View<'a>, &'a mut KeptActiveSet, (&'a mut Kept, &'a History))> {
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
            prepared.kept.basis.values_changed();
            prepared
                .kept
                .sweeps
                .iter_mut()
                .for_each(|sweeps| sweeps.values_changed());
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
            (&mut prepared.kept, &self.history),
        ))
    }
}
