//! Finite horizons.

use std::time::Duration;

use rand::Rng;
use vlcp::models::{DecisionProcess, Horizon, ModelError, Schedule};
use vlcp::{Settings, Status};

use crate::common::*;
use crate::policies::*;

fn solve(actions: &[Action], discount: f64, horizon: &Horizon) -> Result<Schedule, ModelError> {
    let (states, rewards) = states_and_rewards(actions);
    DecisionProcess::new(&states, &rewards, transitions(actions), discount)?
        .solve_finite(horizon, &Settings::default())
}

/// The best reward of the tree of decisions from `state` with so many `periods` to go.
fn best(actions: &[Action], state: usize, periods: usize, terminal: &[f64]) -> f64 {
    if periods == 0 {
        return terminal[state];
    }
    let own = actions.iter().filter(|action| action.0 == state);
    own.map(|action| worth(actions, action, periods, terminal))
        .fold(-INF, f64::max)
}

fn worth(
    actions: &[Action],
    (_, reward, successors): &Action,
    periods: usize,
    terminal: &[f64],
) -> f64 {
    let later =
        |&next: &usize| best(actions, next, periods - 1, terminal) / successors.len() as f64;
    reward + 0.75 * successors.iter().map(later).sum::<f64>()
}

#[test]
fn each_period_has_the_best_of_all_trees_of_decisions() {
    let mut random = seeded(5);
    for _ in 0..300 {
        let actions = random_actions(&mut random, (-3, 3), 0);
        let n = actions[actions.len() - 1].0 + 1;
        let terminal: Vec<f64> = (0..n)
            .map(|_| [-INF, -1.0, 0.0, 2.5][random.random_range(0..4)])
            .collect();
        let periods = random.random_range(0..5);
        let horizon = Horizon::new(periods).with_terminal(terminal.clone());
        let all = solve(&actions, 0.75, &horizon).unwrap();
        assert_eq!(
            (all.status, all.values_in(periods)),
            (Status::Solved, Some(&terminal[..]))
        );
        assert_eq!(all.pairs_in(periods), None);
        for period in 0..periods {
            for (state, &found) in all.values_in(period).unwrap().iter().enumerate() {
                let taken = &actions[all.pairs_in(period).unwrap()[state]];
                let left = periods - period;
                let wanted = [
                    best(&actions, state, left, &terminal),
                    worth(&actions, taken, left, &terminal),
                ];
                let agrees = |wanted: f64| wanted == found || (wanted - found).abs() < 1e-12;
                assert!(
                    taken.0 == state && wanted.into_iter().all(agrees),
                    "{actions:?}"
                );
            }
        }
        let first = solve(&actions, 0.75, &horizon.first_period_only()).unwrap();
        assert_eq!(
            (&first.values[..], first.pairs_in(0)),
            (&all.values[..n], all.pairs_in(0))
        );
    }
}

#[test]
fn the_first_of_very_many_periods_needs_no_table() {
    let actions = [(0, 1.0, vec![0])];
    let first = solve(&actions, 0.5, &Horizon::new(usize::MAX).first_period_only()).unwrap();
    assert_eq!((first.status, first.values), (Status::Solved, vec![2.0]));
    let error = solve(&actions, 0.5, &Horizon::new(1 << 50))
        .unwrap_err()
        .to_string();
    assert!(
        error.contains("1125899906842624 periods of 1 states need 18014398.5 GB"),
        "{error}"
    );
    assert!(solve(&actions, 0.5, &Horizon::new(usize::MAX)).is_err());
}

#[test]
fn a_run_that_is_cut_short_holds_a_shorter_horizon() {
    let process =
        DecisionProcess::minimizing(&[0], &[1.0], transitions(&[(0, 0.0, vec![0])]), 1.0).unwrap();
    let mut settings = Settings::default();
    settings.time_limit = Some(Duration::from_millis(2));
    let endless = Horizon::new(usize::MAX)
        .with_terminal(vec![0.5])
        .first_period_only();
    let cut = process.solve_finite(&endless, &settings).unwrap();
    assert_eq!(
        (cut.status, cut.values),
        (Status::TimeLimit, vec![cut.report.iterations as f64 + 0.5])
    );

    let overflowing = solve(&[(0, 0.4 * f64::MAX, vec![0])], 1.0, &Horizon::new(9)).unwrap();
    assert_eq!(
        (overflowing.status, overflowing.report.iterations),
        (Status::Stalled, 2)
    );
    assert_eq!(overflowing.values, [0.8 * f64::MAX, 0.4 * f64::MAX, 0.0]);
}

#[test]
fn terminal_values_are_checked() {
    let cases = [
        (vec![0.0, 0.0], "2 terminal values for 1 states"),
        (vec![f64::NAN], "terminal value NaN"),
        (vec![INF], "terminal value inf"),
    ];
    for (terminal, cause) in cases {
        let error = solve(
            &[(0, 1.0, vec![0])],
            1.0,
            &Horizon::new(1).with_terminal(terminal),
        );
        assert!(error.unwrap_err().to_string().contains(cause), "{cause}");
    }
    let forgotten = solve(
        &[(0, 1.0, vec![0])],
        0.0,
        &Horizon::new(1).with_terminal(vec![-INF]),
    );
    assert_eq!(forgotten.unwrap().values, [1.0, -INF]);
}

#[test]
fn an_overflow_is_told_from_a_forbidden_end() {
    let actions = [(0, -1e308, vec![0]), (1, 0.0, vec![1])];
    let status = |periods| {
        let horizon = Horizon::new(periods).with_terminal(vec![0.0, -INF]);
        solve(&actions, 1.0, &horizon).unwrap().status
    };
    assert_eq!([1, 2].map(status), [Status::Solved, Status::Stalled]);
}
