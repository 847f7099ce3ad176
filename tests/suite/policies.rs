//! Small random decision processes, and their values by trying every policy.

use rand::Rng;
use rand_pcg::Pcg64Mcg;
use vlcp::Status;
use vlcp::models::{Goal, Policy};
use vlcp::sprs::{CsMat, TriMat};

/// A state, a reward, and successors that are equally likely. With none, the process ends.
pub type Action = (usize, f64, Vec<usize>);

pub fn transitions(actions: &[Action]) -> CsMat<f64> {
    let states = actions[actions.len() - 1].0 + 1;
    let mut moves = TriMat::new((actions.len(), states));
    for (j, (_, _, successors)) in actions.iter().enumerate() {
        for &next in successors {
            moves.add_triplet(j, next, 1.0 / successors.len() as f64);
        }
    }
    moves.to_csr()
}

pub fn states_and_rewards(actions: &[Action]) -> (Vec<usize>, Vec<f64>) {
    actions.iter().map(|action| (action.0, action.1)).unzip()
}

pub fn random_actions(
    random: &mut Pcg64Mcg,
    rewards: (i32, i32),
    fewest_successors: usize,
) -> Vec<Action> {
    let n = random.random_range(1..7);
    let mut actions = Vec::new();
    for state in 0..n {
        for _ in 0..random.random_range(1..3) {
            let count = random.random_range(fewest_successors..4);
            let successors = (0..count).map(|_| random.random_range(0..n)).collect();
            let reward = random.random_range(rewards.0..=rewards.1) * random.random_range(0..2);
            actions.push((state, reward.into(), successors));
        }
    }
    actions
}

/// The expected reward of the first so many steps of `policy`, which ends at the `targets`, and the
/// chance of going on for longer.
pub fn follow(
    actions: &[Action],
    policy: &[usize],
    targets: &[usize],
    steps: usize,
) -> Vec<(f64, f64)> {
    let mut outcomes = vec![(0.0, 1.0); policy.len()];
    for _ in 0..steps {
        let next = |&j: &usize| {
            let (state, reward, successors) = &actions[j];
            let share = 1.0 / successors.len() as f64;
            let add = |sum: (f64, f64), &next: &usize| {
                let (earned, going): (f64, f64) = outcomes[next];
                (sum.0 + share * earned, sum.1 + share * going)
            };
            match targets.contains(state) {
                true => (0.0, 0.0),
                false => successors.iter().fold((*reward, 0.0), add),
            }
        };
        outcomes = policy.iter().map(next).collect();
    }
    outcomes
}

/// For each state, the best `worth` of any policy.
pub fn best_of_all(
    actions: &[Action],
    goal: Goal,
    worth: impl Fn(&[usize]) -> Vec<f64>,
) -> Vec<f64> {
    let mut policies = vec![Vec::new()];
    for state in 0..=actions[actions.len() - 1].0 {
        let own = (0..actions.len()).filter(|&j| actions[j].0 == state);
        let extended = own.flat_map(|j| {
            policies
                .iter()
                .map(move |policy| [&policy[..], &[j]].concat())
        });
        policies = extended.collect();
    }
    let better = if goal == Goal::Max {
        f64::max
    } else {
        f64::min
    };
    let combine =
        |a: Vec<f64>, b: Vec<f64>| a.into_iter().zip(b).map(|(a, b)| better(a, b)).collect();
    policies
        .iter()
        .map(|policy| worth(policy))
        .reduce(combine)
        .unwrap()
}

#[track_caller]
pub fn assert_best(
    actions: &[Action],
    found: &Policy,
    goal: Goal,
    worth: impl Fn(&[usize]) -> Vec<f64>,
) {
    let agree = |values: Vec<f64>| {
        (values.iter().zip(&found.values)).all(|(a, b)| a == b || (a - b).abs() < 1e-6)
    };
    let context = format!("{goal:?} of {actions:?}: {found:?}");
    assert_eq!(found.status, Status::Solved, "{context}");
    assert!(agree(worth(&found.pairs)), "not attained: {context}");
    assert!(
        agree(best_of_all(actions, goal, worth)),
        "not the best: {context}"
    );
    let has_infinite = found.values.iter().any(|value| value.is_infinite());
    assert_eq!(found.report.infinite.is_some(), has_infinite);
}
