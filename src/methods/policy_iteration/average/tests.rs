//! Each device of the method, with and without.

use super::*;
use crate::methods::Accuracy;
use crate::problem::MdpBuilder;
use crate::verify::RewardSizes;

/// A process of `n` states with so many `actions` each, given their rewards and transitions.
fn process(
    n: usize,
    actions: usize,
    row: impl Fn(usize, usize) -> (f64, Vec<(usize, f64)>),
) -> MdpBuilder {
    let mut process = MdpBuilder::default();
    process.begin(n);
    for state in 0..n {
        for action in 0..actions {
            let (reward, transitions) = row(state, action);
            process.push(reward, transitions.into_iter());
        }
        process.end_state();
    }
    process
}

/// A queue with room for `n` − 1 jobs, which may idle, or serve at a cost.
fn queue(n: usize) -> MdpBuilder {
    process(n, 2, |jobs, serves| {
        let served = jobs.saturating_sub(serves);
        let transitions = vec![((jobs + 1).min(n - 1), 0.25), (served, 0.75)];
        (-((jobs + serves) as f64), transitions)
    })
}

/// A process whose successors are scattered, so that its chains mix rapidly.
fn scattered(n: usize) -> MdpBuilder {
    process(n, 2, |state, action| {
        let next = |k: usize| {
            (
                (state * (2 * k + 3) + state * state / 7 + k + action) % n,
                0.2,
            )
        };
        (
            ((state + 2 * action) as f64).sin(),
            (0..5).map(next).collect(),
        )
    })
}

fn options() -> Options {
    Options::new(
        Accuracy::default(),
        500,
        RewardSizes {
            of_all: 1.0,
            of_best: 1.0,
        },
    )
}

/// The method after it has solved `process`, with the work of its linear solves.
fn solve(process: &MdpBuilder, options: &Options) -> (AverageReward, f64) {
    let mut method = AverageReward::new(Backend::Auto);
    let mut usage = Usage::default();
    assert_eq!(method.solve(process.mdp(), options, &mut usage), Ok(None));
    (method, usage.work)
}

#[test]
fn only_a_large_chain_that_mixes_rapidly_needs_no_linear_solver() {
    let least = options().relaxation.unwrap().least_states;
    assert_eq!(solve(&scattered(least), &options()).1, 0.0);
    assert!(solve(&scattered(least - 1), &options()).1 > 0.0);
    assert!(solve(&queue(least), &options()).1 > 0.0);

    let exact = Options {
        relaxation: None,
        ..options()
    };
    let [relaxed, solved] = [options(), exact].map(|options| solve(&scattered(500), &options).0);
    assert!((relaxed.iterate.gain - solved.iterate.gain).abs() < 1e-9);
    assert_eq!(relaxed.iterate.policy, solved.iterate.policy);
}

#[test]
fn heading_for_the_best_state_starts_from_a_stable_policy() {
    // Two queues in a row. To pass a job on costs at once, and pays only much later.
    let side = 60;
    let tandem = process(side * side, 2, |state, serves| {
        let (first, second) = (state / side, state % side);
        let passes = serves == 1 && first > 0 && second < side - 1;
        let moves = vec![
            (
                if first < side - 1 {
                    state + side
                } else {
                    state
                },
                0.2,
            ),
            (if passes { state - side + 1 } else { state }, 0.4),
            (state - second.min(1), 0.4),
        ];
        (-((first + 2 * second + 8 * serves) as f64), moves)
    });
    let first_gain = |heads_for_best| {
        let options = Options {
            heads_for_best,
            most_steps: 1,
            ..options()
        };
        let mut method = AverageReward::new(Backend::Auto);
        let outcome = method.solve(tandem.mdp(), &options, &mut Usage::default());
        assert_eq!(outcome, Err(Status::IterationLimit));
        method.iterate.gain
    };
    assert!(first_gain(true) > -15.0 && first_gain(false) < -58.0);
}

#[test]
fn sweeps_follow_changes_along_the_order_and_the_queue_across_it() {
    // To climb pays only if the policy climbs from the next rung too.
    let n = 401;
    let steps = |stride: usize, options: Options| {
        let ladder = process(n, 2, |state, climbs| match (climbs, (state + stride) % n) {
            (0, _) => (0.0, vec![(0, 1.0)]),
            (_, 0) => (n as f64, vec![(0, 1.0)]),
            (_, next) => (-0.5, vec![(next, 1.0)]),
        });
        let method = solve(
            &ladder,
            &Options {
                heads_for_best: false,
                ..options
            },
        )
        .0;
        assert!((method.iterate.gain - 201.0 / 401.0).abs() < 1e-9);
        method.steps
    };
    let unqueued = Options {
        queued_updates: 0,
        ..options()
    };
    assert!(
        steps(
            1,
            Options {
                swept_actions: 0,
                ..options()
            }
        ) >= n - 1
    );
    assert!(steps(1, unqueued) <= 4 && steps(150, unqueued) > 4 && steps(150, options()) <= 4);
}

#[test]
fn the_reference_state_is_where_the_chain_is_and_not_where_it_is_paid() {
    // The chain is in the last state once in 1.1⁵⁰⁰⁰ steps.
    let n = 5000;
    let chain = process(n, 1, |state, _| {
        let moves = vec![
            ((state + 1).min(n - 1), 1.0 / 2.1),
            (state.saturating_sub(1), 1.1 / 2.1),
        ];
        (state as f64, moves)
    });
    let found = solve(&chain, &options()).0.iterate;
    assert!((found.gain - 10.0).abs() < 1e-9, "{}", found.gain);
    assert!(found.bias[..100].contains(&0.0));
}

#[test]
fn the_shift_gets_past_a_policy_whose_bias_overflows() {
    // The free action drifts to the nearer end, and takes 9⁵⁰⁰ steps to change ends.
    let n = 1000;
    let wells = process(n, 2, |state, pays| {
        let down = if state < n / 2 || pays == 1 { 0.9 } else { 0.1 };
        let moves = vec![
            (state.saturating_sub(1), down),
            ((state + 1).min(n - 1), 1.0 - down),
        ];
        (f64::from(state < n / 2) - pays as f64, moves)
    });
    let shifted = Options {
        heads_for_best: false,
        ..options()
    };
    assert!((solve(&wells, &shifted).0.iterate.gain - 1.0).abs() < 1e-12);
    let exact = Options {
        first_shift: 0.0,
        least_shift: 0.0,
        ..shifted
    };
    let outcome =
        AverageReward::new(Backend::Auto).solve(wells.mdp(), &exact, &mut Usage::default());
    assert_eq!(outcome, Ok(Some(NO_EVALUATION)));
}
