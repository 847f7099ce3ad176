use rand::Rng;
use vlcp::models::DecisionProcess;
use vlcp::sprs::{CsMat, TriMat};
use vlcp::{Settings, Status};

use crate::common::*;

#[test]
fn values_and_policy_match_value_iteration() {
    let (n, mut random) = (120, seeded(4));
    let states: Vec<usize> = (0..n)
        .rev()
        .chain((0..200).map(|_| random.random_range(0..n)))
        .collect();
    let reward = |pair: usize| {
        if pair >= n && pair.is_multiple_of(7) {
            -INF
        } else {
            random.random_range(-1.3..0.7)
        }
    };
    let rewards: Vec<f64> = (0..states.len()).map(reward).collect();
    let next: Vec<[usize; 2]> = states
        .iter()
        .map(|_| [(); 2].map(|()| random.random_range(0..n)))
        .collect();
    let mut moves = TriMat::new((states.len(), n));
    next.iter()
        .enumerate()
        .for_each(|(pair, next)| next.iter().for_each(|&to| moves.add_triplet(pair, to, 0.5)));
    let policy = DecisionProcess::new(&states, &rewards, moves.to_csc::<usize>(), 0.9)
        .unwrap()
        .solve(&Settings::default())
        .unwrap();

    let worth = |pair: usize, values: &[f64]| {
        rewards[pair] + 0.45 * (values[next[pair][0]] + values[next[pair][1]])
    };
    let values = (0..400).fold(vec![0.0; n], |values, _| {
        let mut best = vec![-INF; n];
        states
            .iter()
            .enumerate()
            .for_each(|(pair, &state)| best[state] = worth(pair, &values).max(best[state]));
        best
    });
    assert!(
        policy.status == Status::Solved
            && values.iter().any(|&v| v < 0.0)
            && values.iter().any(|&v| v > 0.0)
    );
    assert_close(&policy.values, &values, 1e-12);
    assert_close(
        &policy
            .pairs
            .iter()
            .map(|&pair| worth(pair, &values))
            .collect::<Vec<_>>(),
        &values,
        1e-12,
    );
    assert!((0..n).all(|state| {
        (0..states.len())
            .filter(|&pair| states[pair] == state)
            .nth(policy.actions[state])
            == Some(policy.pairs[state])
    }));
}

#[test]
fn bad_data_are_named() {
    let refusal = |state, reward, probability, discount| {
        let moves = CsMat::new((1, 1), vec![0, 1], vec![0], vec![probability]);
        DecisionProcess::new(&[state], &[reward], moves, discount)
            .unwrap_err()
            .to_string()
    };
    assert!(
        refusal(0, 1.0, 1.0, 1.5).contains("discount")
            && refusal(1, 1.0, 1.0, 0.5).contains("state 1")
    );
    assert!(
        refusal(0, -INF, 1.0, 0.5).contains("no action")
            && refusal(0, 1.0, -0.1, 0.5).contains("negative")
    );
}

#[test]
fn a_row_of_zeros_is_not_chosen_in_silence_unless_its_action_always_stops() {
    // Action 1 has no successor in state 0, and `in_the_other` some.
    let warnings = |in_the_other: f64| {
        let moves = vlcp::sprs::CsMat::new(
            (4, 2),
            vec![0, 1, 1, 2, 3],
            vec![1, 1, 0],
            vec![1.0, 1.0, in_the_other],
        );
        let process =
            DecisionProcess::minimizing(&[0, 0, 1, 1], &[1.0, 0.0, 6.0, 9.0], moves, 0.9).unwrap();
        let horizon = vlcp::models::Horizon::new(3);
        let finite = process
            .solve_finite(&horizon, &Settings::default())
            .unwrap();
        let policy = process.solve(&Settings::default()).unwrap();
        assert_eq!(finite.report.warnings, policy.report.warnings);
        policy.report.warnings
    };
    assert!(warnings(1.0)[0].contains("state 0, action 1") && warnings(1.0)[0].contains("inf"));
    assert!(warnings(0.0).is_empty());
}
