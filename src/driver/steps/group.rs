//! The loop over the time steps of a group of problems.

use std::array::from_fn;
use std::collections::VecDeque;
use std::ops::Range;

use super::general::General;
use super::in_lanes::{self, InLanes, Prepared};
use super::prediction::{self, predict};
use super::progress::Watch;
use super::schedule::Steps;
use super::trajectory::Trajectory;
use crate::driver::error::SolveError;
use crate::driver::settings::Settings;
use crate::parallel::{Mask, Pack, WithPack, lane_of};
use crate::problem::{Batch, Each, Matrix, bound_or, rows_of};
use crate::status::Status;

const OVERFLOW: &str = "B x has overflowed, so the scheme is unstable.";
const STOPPED: &str = "Call again from this x to go on.";

/// What all groups share.
pub(super) struct Common<'a> {
    pub batch: &'a Batch<'a>,
    pub x0: Each<'a>,
    pub steps: &'a Steps,
    /// B in CSR form.
    pub previous: Option<&'a Matrix>,
    /// Set if the steps are taken in vector lanes.
    pub prepared: Option<Prepared>,
    pub settings: Settings,
    pub watch: Watch<'a>,
}

/// The run of the problems at these places of the batch.
pub(super) struct Job<'a, 'c> {
    pub common: &'a Common<'c>,
    pub members: Range<usize>,
}

impl WithPack for Job<'_, '_> {
    type Output = Result<Vec<Trajectory>, SolveError>;

    fn run<P: Pack>(self) -> Self::Output {
        Group::<P>::new(self.common, self.members).run()
    }
}

/// Problems in the lanes of P. Spare lanes repeat the last.
struct Group<'a, 'c, P: Pack> {
    common: &'a Common<'c>,
    /// Their places in the batch.
    members: Range<usize>,
    /// q is empty if it is 0, and `upper` if there is no upper bound.
    q: Vec<P>,
    lower: Vec<P>,
    upper: Vec<P>,
    /// x after the last steps, the newest first, and in the present one.
    history: VecDeque<Vec<P>>,
    x: Vec<P>,
    /// `B x_(k−1) − q`, for each row or for each block. It is empty if it is `x_(k−1)` itself.
    rhs: Vec<P>,
    in_lanes: Option<InLanes<'a, P>>,
    /// The problem of each lane, from when it is first needed.
    general: Vec<Option<General>>,
    trajectories: Vec<Trajectory>,
}

impl<'a, 'c, P: Pack> Group<'a, 'c, P> {
    fn new(common: &'a Common<'c>, members: Range<usize>) -> Self {
        let batch = common.batch;
        let pack = |each: Each<'_>, read: fn(f64) -> f64| -> Vec<P> {
            let vectors = Vec::from_iter(members.clone().map(|k| each.of(k)));
            let of_lane = |lane: usize| vectors[lane.min(vectors.len() - 1)];
            let pack = |i: usize| P::from_fn(|lane| read(of_lane(lane)[i]));
            (0..vectors[0].len()).map(pack).collect()
        };
        // The same, or nothing if all values are `absent`.
        let pack_unless = |each: Each<'_>, read: fn(f64) -> f64, absent: f64| {
            let is_absent = |k| each.of(k).iter().all(|&value| read(value) == absent);
            if members.clone().all(is_absent) {
                return Vec::new();
            }
            pack(each, read)
        };
        let x0 = pack(common.x0, |x| x);
        let kept = common.steps.keep.len() * x0.len();
        Self {
            common,
            q: pack_unless(batch.q, |q| q, 0.0),
            lower: pack(batch.lower, |bound| bound_or(bound, f64::NEG_INFINITY)),
            upper: pack_unless(
                batch.upper,
                |bound| bound_or(bound, f64::INFINITY),
                f64::INFINITY,
            ),
            x: x0.clone(),
            history: VecDeque::from([x0]),
            rhs: Vec::new(),
            in_lanes: common.prepared.as_ref().map(InLanes::new),
            general: members.clone().map(|_| None).collect(),
            trajectories: vec![Trajectory::new(kept); members.len()],
            members,
        }
    }

    fn run(mut self) -> Result<Vec<Trajectory>, SolveError> {
        let Common { steps, watch, .. } = self.common;
        // The steps to keep with their places in the result, the earliest last.
        let mut to_keep: Vec<_> = steps.keep.iter().copied().zip(0..).collect();
        to_keep.sort_unstable_by(|a, b| b.cmp(a));
        for step in 0..=steps.count {
            if step > 0 {
                self.advance()?;
                match self.running().count() {
                    0 => break,
                    problems => watch.show(step, problems),
                }
            }
            while let Some((_, place)) = to_keep.pop_if(|wanted| wanted.0 == step) {
                self.keep(place);
            }
        }
        for lane in self.running() {
            self.trajectories[lane].x = lane_of(&self.history[0], lane);
        }
        Ok(self.trajectories)
    }

    /// For each lane, whether it has a problem that takes further steps.
    fn are_running(&self) -> Mask {
        from_fn(|lane| self.trajectories.get(lane).is_some_and(Trajectory::goes_on))
    }

    fn running(&self) -> impl Iterator<Item = usize> + use<P> {
        let are_running = self.are_running();
        (0..P::LANES).filter(move |&lane| are_running[lane])
    }

    fn keep(&mut self, place: usize) {
        for lane in self.running() {
            let kept = &mut self.trajectories[lane].kept[place * self.x.len()..];
            for (kept, x) in kept.iter_mut().zip(&self.history[0]) {
                *kept = x.lane(lane);
            }
        }
    }

    fn end(&mut self, lane: usize, status: Status, cause: &str) {
        self.trajectories[lane].end(status, lane_of(&self.history[0], lane), cause);
    }

    /// Takes one step of each problem that is running, or ends its run.
    fn advance(&mut self) -> Result<(), SolveError> {
        if let Err(status) = self.common.watch.check() {
            self.running()
                .for_each(|lane| self.end(lane, status, STOPPED));
            return Ok(());
        }
        let sums = self.write_rhs();
        for lane in self.running().filter(|&lane| !sums.lane(lane).is_finite()) {
            self.end(lane, Status::Stalled, OVERFLOW);
        }
        let (pass, iterations) = self.solve_in_lanes();
        for lane in self.running() {
            if !pass[lane] {
                self.solve_alone(lane)?;
            }
            let trajectory = &mut self.trajectories[lane];
            trajectory.iterations += iterations;
            trajectory.steps += usize::from(trajectory.goes_on());
        }
        let points = match self.in_lanes {
            Some(_) => in_lanes::POINTS,
            None => prediction::POINTS,
        };
        let spare = self.history.remove(points - 1);
        let spare = spare.unwrap_or_else(|| self.x.clone());
        self.history
            .push_front(std::mem::replace(&mut self.x, spare));
        Ok(())
    }

    /// Returns the sum of its values, which shows an overflow.
    fn write_rhs(&mut self) -> P {
        let (shape, previous) = (self.common.batch.shared, self.common.previous.map(rows_of));
        if previous.is_none() && self.q.is_empty() {
            return P::zero();
        }
        let (last, q, rhs) = (&self.history[0][..], &self.q[..], &mut self.rhs);
        let is_by_rows = previous.is_some_and(|rows| rows.height() == shape.row_count());
        rhs.resize(shape.row_count(), P::zero());
        P::vectorised(
            #[inline(always)]
            move || {
                let mut total = P::zero();
                for i in 0..last.len() {
                    for j in shape.block(i) {
                        let mut sum = q.get(j).map_or(P::zero(), |q| q.negated());
                        match previous {
                            None => sum = sum + last[i],
                            Some(rows) => {
                                for (c, v) in rows.row(if is_by_rows { j } else { i }) {
                                    sum = sum.plus(v, last[c]);
                                }
                            }
                        }
                        (rhs[j], total) = (sum, total + sum);
                    }
                }
                total
            },
        )
    }

    fn solve_in_lanes(&mut self) -> (Mask, usize) {
        let wanted = self.are_running();
        let Some(methods) = &mut self.in_lanes else {
            return (Mask::default(), 0);
        };
        let last = &self.history[0];
        let rhs = if self.rhs.is_empty() { last } else { &self.rhs };
        let problems = methods
            .prepared
            .matrix
            .problems(rhs, [&self.lower, &self.upper]);
        methods.solve(
            (problems, wanted),
            &self.history,
            &mut self.x,
            (&self.common.settings, &self.common.watch.stop),
        )
    }

    /// Solves the step of one `lane` by the general plan.
    fn solve_alone(&mut self, lane: usize) -> Result<(), SolveError> {
        let common = self.common;
        let q = self.q_of_step(lane);
        let general = match &mut self.general[lane] {
            Some(general) => general,
            none => none.insert(General::new(
                common.batch.load(self.members.start + lane, None)?,
            )),
        };
        general.problem.set_q(&q)?;
        let start = predict(&general.problem, &self.history, lane);
        let solution = general.solve(&start, &common.settings, &common.watch.stop)?;
        let trajectory = &mut self.trajectories[lane];
        trajectory.iterations += solution.report.iterations;
        trajectory.certificate = solution.certificate;
        for warning in &solution.report.warnings {
            trajectory.warn(warning);
        }
        for (x, &value) in self.x.iter_mut().zip(&solution.x) {
            *x = P::from_fn(|l| if l == lane { value } else { x.lane(l) });
        }
        match solution.status {
            Status::Solved => {}
            status @ (Status::Interrupted | Status::TimeLimit) => self.end(lane, status, STOPPED),
            status => self.end(lane, status, &solution.report.message),
        }
        Ok(())
    }

    /// `q − B x_(k−1)` of one `lane`.
    fn q_of_step(&self, lane: usize) -> Vec<f64> {
        if !self.rhs.is_empty() {
            return self.rhs.iter().map(|rhs| -rhs.lane(lane)).collect();
        }
        let shape = self.common.batch.shared;
        let mut q = vec![0.0; shape.row_count()];
        for (i, last) in self.history[0].iter().enumerate() {
            q[shape.block(i)].fill(-last.lane(lane));
        }
        q
    }
}
