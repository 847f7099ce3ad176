//! `solve_steps`: each step is tested here by the library's test of a single problem.

use std::ops::ControlFlow;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::Duration;

use rand::Rng;
use rand_pcg::Pcg64Mcg;
use vlcp::models::Family;
use vlcp::{
    Backend, Batch, Method, Problem, Settings, Solver, Status, Steps, Trajectory, solve_steps,
    solve_steps_with,
};

use crate::common::*;

/// The arguments of `solve_steps`, with the vectors of one problem after another.
struct Case {
    shared: Problem,
    count: usize,
    x0: Vec<f64>,
    q: Vec<f64>,
    lower: Vec<f64>,
    upper: Vec<f64>,
    steps: Steps,
}

impl Case {
    /// Implicit steps from the lower bounds, all of which are kept.
    fn from_floors(shared: Problem, floors: Vec<f64>, steps: usize) -> Self {
        let count = floors.len() / shared.variables();
        let mut all = Steps::new(steps);
        all.keep = (0..=steps).collect();
        Self {
            count,
            q: vec![0.0; count * shared.row_count()],
            upper: vec![INF; floors.len()],
            x0: floors.clone(),
            lower: floors,
            steps: all,
            shared,
        }
    }

    fn batch(&self) -> Batch<'_> {
        let batch = Batch::new(&self.shared, self.count)
            .with_q(&self.q)
            .unwrap();
        batch.with_bounds(&self.lower, &self.upper).unwrap()
    }

    fn run(&self, settings: &Settings) -> Vec<Trajectory> {
        solve_steps(&self.batch(), &self.x0, &self.steps, settings).unwrap()
    }

    /// The step of problem `k` that follows the point `last`.
    fn step_after(&self, k: usize, last: &[f64]) -> Problem {
        let (m, n) = self.shared.matrix().shape();
        let mut q = self.q[k * m..][..m].to_vec();
        for (i, j) in (0..n).flat_map(|i| self.shared.block(i).map(move |j| (i, j))) {
            q[j] -= self.steps.previous.as_ref().map_or(last[i], |matrix| {
                let row = matrix.outer_view(if matrix.rows() == m { j } else { i });
                row.unwrap().iter().map(|(c, v)| v * last[c]).sum()
            });
        }
        let mut step = self.shared.clone();
        step.set_q(&q).unwrap();
        step.with_bounds(&self.lower[k * n..][..n], &self.upper[k * n..][..n])
            .unwrap()
    }

    #[track_caller]
    fn checked(&self, settings: &Settings) -> Vec<Trajectory> {
        let runs = self.run(settings);
        for (k, run) in runs.iter().enumerate() {
            assert_eq!(
                (run.status, run.steps),
                (Status::Solved, self.steps.count),
                "{}",
                run.message
            );
            let points: Vec<&[f64]> = run.kept.chunks(self.shared.variables()).collect();
            assert_eq!(points.last(), Some(&&run.x[..]));
            for pair in points.windows(2) {
                let residual = self.step_after(k, pair[0]).residual(pair[1]).unwrap();
                assert!(residual.passes(settings.tolerance), "{residual:?}");
            }
        }
        runs
    }
}

/// Diagonally dominant rows, with entries of both signs and some of 0. They link each variable to the next,
/// and to the one that lies `reach` places before it.
fn random_case(random: &mut Pcg64Mcg, reach: usize) -> Case {
    let (n, count) = (
        random.random_range(1..45usize),
        random.random_range(1..36usize),
    );
    let (controls, most_positive) = (
        random.random_range(1..4),
        random.random_range(-0.5..1.0f64).max(0.0),
    );
    let blocks: Vec<usize> = (0..n).map(|_| random.random_range(1..=controls)).collect();
    let [unit, stiffness] = [9.0, 3.0].map(|range| 10f64.powf(random.random_range(-range..range)));
    let (mut rows, mut previous) = (Dense::new(), Dense::new());
    for i in (0..n).flat_map(|i| std::iter::repeat_n(i, blocks[i])) {
        let (mut row, mut earlier) = (vec![0.0; n], vec![0.0; n]);
        for c in [i.wrapping_sub(reach), i + 1]
            .into_iter()
            .filter(|&c| c < n)
        {
            row[c] = stiffness
                * random.random_range(-1.0..most_positive)
                * f64::from(random.random_bool(0.9));
        }
        row[i] = 1.0 + row.iter().map(|v| v.abs()).sum::<f64>();
        (earlier[random.random_range(0..n)], earlier[i]) = (0.2, 0.7);
        rows.push(row);
        previous.push(earlier);
    }
    let (m, zeros) = (rows.len(), vec![0.0; rows.len()]);
    let mut values = |length: usize, share: f64, otherwise: f64| -> Vec<f64> {
        let share = if random.random_bool(0.3) { 0.0 } else { share };
        let value = |_| {
            if random.random_bool(share) {
                unit * random.random_range(-1.0..1.0)
            } else {
                otherwise
            }
        };
        (0..count * length).map(value).collect()
    };
    let mut case = Case::from_floors(problem(&rows, &zeros, &blocks), values(n, 0.8, -INF), 4);
    (case.x0, case.q) = (values(n, 0.9, 0.0), values(m, 0.5, 0.0));
    case.upper = values(n, 0.5, INF)
        .iter()
        .zip(&case.lower)
        .map(|(upper, lower)| upper.max(*lower))
        .collect();
    case.steps.previous = random
        .random_bool(0.5)
        .then(|| problem(&previous, &zeros, &blocks).matrix().clone());
    case
}

#[test]
fn every_step_of_random_problems_passes_the_test() {
    let mut random = seeded(33);
    for round in 0..600 {
        let mut settings = on_threads(1);
        settings.tolerance = [1e-12, 1e-12, 1e-5, 1e-14][round % 4];
        random_case(&mut random, [1, 1, 4][round % 3]).checked(&settings);
    }
}

/// Options on `n` nodes, whose `payoff` is a function of the distance from their strike.
fn options(n: usize, count: usize, steps: usize, payoff: impl Fn(f64) -> f64) -> Case {
    let shared = diffusion(n, 0.02 / steps as f64, 1.0, 1.0 + 0.3 / steps as f64, 0.0);
    let distance = |place: usize| {
        (place % n) as f64 / n as f64 - 0.45 - 0.1 * (place / n) as f64 / count as f64
    };
    Case::from_floors(
        shared,
        (0..count * n).map(distance).map(payoff).collect(),
        steps,
    )
}

#[test]
fn a_boundary_at_either_end_takes_one_pass_and_one_anywhere_takes_a_few() {
    let passes = |payoff: fn(f64) -> f64| {
        let runs = options(150, 20, 100, payoff).checked(&Settings::default());
        runs.iter().map(|run| run.iterations).max().unwrap()
    };
    assert!(passes(|distance| (-distance).max(0.0)) <= 105);
    assert!(passes(|distance| distance.max(0.0)) <= 105);
    // Large values need the local error of each variable.
    assert!(passes(|distance| 1e9 * distance.max(0.0)) <= 105);
    assert!((106..=300).contains(&passes(f64::abs)));
}

#[test]
fn policy_steps_give_way_where_a_boundary_moves_far() {
    let iterations = |n| options(n, 1, 20, f64::abs).checked(&Settings::default())[0].iterations;
    // The general plan takes one pass for a step, and a policy step moves a boundary by one node.
    assert!(iterations(60) > 25 && iterations(20_000) <= 20 + 2 * 12);
}

fn on_a_grid(family: Family, count: usize) -> Case {
    let mut shared = family.build(14).unwrap();
    let size = largest(shared.matrix().data());
    let scaled: Vec<f64> = shared
        .matrix()
        .data()
        .iter()
        .map(|v| 20.0 * v / size)
        .collect();
    shared.set_values(&scaled).unwrap();
    let (n, owners) = (
        shared.variables(),
        (0..shared.variables()).flat_map(|i| shared.block(i).map(move |j| (j, i, 1.0))),
    );
    let shared = with_entries(&shared, &owners.collect::<Vec<_>>());
    Case::from_floors(
        shared,
        (0..count * n)
            .map(|place| (place as f64 / 9.0).sin())
            .collect(),
        12,
    )
}

#[test]
fn any_sparse_matrix_and_any_method_take_steps() {
    for family in [Family::Obstacle2d, Family::Hjb, Family::Plate] {
        on_a_grid(family, 3).checked(&Settings::default());
        on_a_grid(family, 17).checked(&Settings::default());
    }
    let case = options(40, 3, 5, f64::abs);
    let named = case.checked(&settings(Method::Entropy, Backend::Dense));
    assert_close(&named[2].x, &case.run(&Settings::default())[2].x, 1e-9);
}

#[test]
fn sweeps_take_lanes_from_two_groups_on() {
    let first_group = |count| {
        let (case, mut done) = (on_a_grid(Family::Hjb, count), 0);
        let look = |now: &vlcp::Progress| {
            done = now.done;
            ControlFlow::Break(())
        };
        solve_steps_with(&case.batch(), &case.x0, &case.steps, &on_threads(1), look).unwrap();
        done
    };
    assert_eq!([15, 16].map(first_group), [1, 8]);
}

#[test]
fn lanes_hide_no_contradiction_below_rounding() {
    // The first two rows ask that x₀ + x₁ be both 1 and 2, and the start is far too large to show it.
    let rows = [[1.0, 1.0, 0.0], [1.0, 1.0, 0.0], [0.5, 0.0, 1.0]];
    let mut case = Case::from_floors(problem(&rows, &[0.0; 3], &[1; 3]), vec![-INF; 3 * 16], 1);
    (case.x0, case.q) = (
        [1e17, -1e17, 1e17].repeat(16),
        [-1.0, -2.0, -1.5e17].repeat(16),
    );
    case.steps.previous = Some(vlcp::Matrix::zero((3, 3)));
    assert!(
        case.step_after(0, &case.x0)
            .residual(&case.x0[..3])
            .unwrap()
            .passes(1e-12)
    );
    assert_eq!(case.run(&Settings::default())[0].status, Status::Infeasible);
}

#[test]
fn results_do_not_depend_on_the_threads() {
    for case in [
        options(80, 50, 20, f64::abs),
        on_a_grid(Family::Hjb, 3),
        on_a_grid(Family::Hjb, 20),
    ] {
        assert_eq!(case.run(&on_threads(1)), case.run(&on_threads(3)));
    }
}

#[test]
fn a_predicted_start_spares_iterations() {
    // x_k = k · x_1 while nothing holds it, so the third step starts at its answer.
    let mut case = on_a_grid(Family::Obstacle2d, 1);
    case.steps.previous = Some(case.shared.matrix().clone());
    case.q.fill(-1.0);
    case.lower.fill(-INF);
    let (n, predicted) = (case.shared.variables(), case.checked(&Settings::default()));
    let mut solver = Solver::new(case.step_after(0, &case.x0[..n]), Settings::default()).unwrap();
    let from_last = predicted[0]
        .kept
        .chunks(n)
        .take(case.steps.count)
        .map(|last| {
            solver.update_q(case.step_after(0, last).q()).unwrap();
            solver.solve().unwrap().report.iterations
        });
    assert!(predicted[0].iterations < from_last.sum());
}

#[test]
fn a_run_ends_at_its_first_step_without_a_solution() {
    // min(x, −x + x_last + q) = 0 has no solution once x_last + q is negative.
    let mut case = Case::from_floors(problem(&[[-1.0]], &[0.0], &[1]), vec![0.0; 2], 3);
    (case.x0, case.q) = (vec![5.0, 5.0], vec![-5.0, 1.0]);
    case.steps.previous = Some(case.shared.matrix().clone());
    let runs = case.run(&Settings::default());
    assert_eq!(
        (runs[0].status, runs[0].steps, runs[0].x[0]),
        (Status::Infeasible, 1, 0.0)
    );
    assert!(
        runs[0].certificate.is_some()
            && runs[0].message.starts_with("Step 2")
            && runs[0].kept[2].is_nan()
    );
    assert_eq!((runs[1].status, runs[1].steps), (Status::Solved, 3));
}

#[test]
fn an_unstable_scheme_ends_as_stalled_in_its_own_lane() {
    for previous in [Some(problem(&[[1e5]], &[0.0], &[1]).matrix().clone()), None] {
        let diagonal = if previous.is_some() { 1.0 } else { 1e-5 };
        let mut case = Case::from_floors(problem(&[[diagonal]], &[0.0], &[1]), vec![0.0; 2], 100);
        (case.x0[0], case.steps.previous) = (1.0, previous);
        let runs = case.run(&Settings::default());
        assert!(
            runs[0].status == Status::Stalled && runs[0].steps > 50 && runs[0].x[0].is_finite()
        );
        assert_eq!((runs[1].status, runs[1].x[0]), (Status::Solved, 0.0));
    }
}

#[test]
fn limits_and_the_callback_end_all_runs() {
    for case in [
        options(50, 40, 30, f64::abs),
        on_a_grid(Family::Hjb, 3),
        on_a_grid(Family::Hjb, 20),
    ] {
        let ends = |change: fn(&mut Settings), status: Status| {
            let mut settings = Settings::default();
            change(&mut settings);
            let runs = case.run(&settings);
            assert!(
                runs.iter()
                    .all(|run| (run.status, run.steps) == (status, 0))
            );
            assert_eq!(runs[0].x, case.x0[..runs[0].x.len()]);
        };
        ends(
            |settings| settings.time_limit = Some(Duration::ZERO),
            Status::TimeLimit,
        );
        ends(
            |settings| settings.max_iterations = 0,
            Status::IterationLimit,
        );
        ends(
            |settings| settings.interrupt = Some(Arc::new(AtomicBool::new(true))),
            Status::Interrupted,
        );

        let watched = |last_step: usize| {
            let mut seen = Vec::new();
            let runs = solve_steps_with(
                &case.batch(),
                &case.x0,
                &case.steps,
                &on_threads(2),
                |now| {
                    seen.push((now.done, now.total));
                    if now.step == last_step {
                        ControlFlow::Break(())
                    } else {
                        ControlFlow::Continue(())
                    }
                },
            );
            (runs.unwrap(), seen)
        };
        let (total, (_, seen)) = (case.count * case.steps.count, watched(0));
        assert!(seen.is_sorted() && seen.last() == Some(&(total, total)));
        assert!(
            watched(3)
                .0
                .iter()
                .all(|run| run.status == Status::Interrupted && run.steps <= 3)
        );
    }
}

#[test]
fn bad_arguments_are_named() {
    let refusal = |change: fn(&mut Case)| {
        let mut case = options(4, 2, 3, f64::abs);
        change(&mut case);
        solve_steps(&case.batch(), &case.x0, &case.steps, &Settings::default())
            .unwrap_err()
            .to_string()
    };
    assert!(refusal(|case| case.x0[5] = INF).contains("index 1: value 2 of x0"));
    assert!(refusal(|case| case.x0.truncate(7)).contains("x0 has 7 values"));
    assert!(refusal(|case| case.steps.keep.push(4)).contains("step 4"));
    assert!(
        refusal(|case| case.steps.previous = Some(vlcp::Matrix::eye(3))).contains("B is 3 x 3")
    );
    assert!(
        refusal(|case| case.steps.previous = Some(vlcp::Matrix::eye(4).map(|_| INF)))
            .contains("B has inf")
    );
}
