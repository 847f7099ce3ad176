//! Decision processes with no discount, and the queries of model checkers.

use rand::Rng;
use rand_pcg::Pcg64Mcg;
use vlcp::models::{DecisionProcess, Goal, MarkovModel, Policy, Query};
use vlcp::sprs::{CsMat, TriMat};
use vlcp::{Settings, Status};

use crate::common::*;

/// A state, a reward, and successors that are equally likely. With none, the process ends.
type Action = (usize, f64, Vec<usize>);

fn transitions(actions: &[Action]) -> CsMat<f64> {
    let states = actions[actions.len() - 1].0 + 1;
    let mut moves = TriMat::new((actions.len(), states));
    for (j, (_, _, successors)) in actions.iter().enumerate() {
        for &next in successors {
            moves.add_triplet(j, next, 1.0 / successors.len() as f64);
        }
    }
    moves.to_csr()
}

fn states_and_rewards(actions: &[Action]) -> (Vec<usize>, Vec<f64>) {
    actions.iter().map(|action| (action.0, action.1)).unzip()
}

fn maximise(actions: &[Action]) -> Policy {
    let (states, rewards) = states_and_rewards(actions);
    let process = DecisionProcess::new(&states, &rewards, transitions(actions), 1.0);
    process.unwrap().solve(&Settings::default()).unwrap()
}

fn random_actions(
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
fn follow(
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

const HORIZON: usize = 3000;

/// The total reward of `policy`: infinite where it still grows after a long time.
fn total(actions: &[Action], policy: &[usize]) -> Vec<f64> {
    let [early, late] = [HORIZON, 2 * HORIZON].map(|steps| follow(actions, policy, &[], steps));
    let limit = |(&(early, _), &(late, _)): (&(f64, f64), &(f64, f64))| match late - early {
        growth if growth.abs() > 1.0 => growth * INF,
        _ => late,
    };
    early.iter().zip(&late).map(limit).collect()
}

/// For each state, the best `worth` of any policy.
fn best_of_all(actions: &[Action], goal: Goal, worth: impl Fn(&[usize]) -> Vec<f64>) -> Vec<f64> {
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
fn assert_best(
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

const SEEDS: u64 = 100;

#[test]
fn the_policy_attains_the_best_total() {
    for seed in 0..SEEDS {
        let actions = random_actions(&mut seeded(seed), (0, 3), 0);
        assert_best(&actions, &maximise(&actions), Goal::Max, |policy| {
            total(&actions, policy)
        });

        let (states, costs) = states_and_rewards(&actions);
        let process = DecisionProcess::minimizing(&states, &costs, transitions(&actions), 1.0);
        let cheapest = process.unwrap().solve(&Settings::default()).unwrap();
        assert_best(&actions, &cheapest, Goal::Min, |policy| {
            total(&actions, policy)
        });
    }
}

#[test]
fn queries_agree_with_trying_every_policy() {
    for seed in 0..SEEDS {
        let actions = random_actions(&mut seeded(seed), (0, 3), 1);
        let (states, rewards) = states_and_rewards(&actions);
        let model = MarkovModel::new(&states, transitions(&actions)).unwrap();
        let model = model.with_label("goal", &[0]).unwrap();
        let outcomes = |policy: &[usize]| follow(&actions, policy, &[0], HORIZON).into_iter();
        for goal in [Goal::Max, Goal::Min] {
            let reach = Query::new(goal).reaching("goal");
            let found = reach.solve(&model, &Settings::default()).unwrap();
            assert_best(&actions, &found, goal, |policy| {
                outcomes(policy).map(|(_, going)| 1.0 - going).collect()
            });

            let until = reach.with_rewards(rewards.clone());
            let found = until.solve(&model, &Settings::default()).unwrap();
            let reward = |(earned, going): (f64, f64)| if going > 1e-6 { INF } else { earned };
            assert_best(&actions, &found, goal, |policy| {
                outcomes(policy).map(reward).collect()
            });
        }
    }
}

#[test]
fn loops_of_gains_and_losses_are_told_apart() {
    // States 0 and 1 make a loop, which state 1 may leave for `exit`.
    let looping = |gain: f64, exit: f64| {
        maximise(&[(0, gain, vec![1]), (1, exit, vec![]), (1, -2.0, vec![0])])
    };
    let losing = looping(1.0, -5.0);
    assert_eq!(
        (losing.status, losing.values),
        (Status::Solved, vec![-4.0, -5.0])
    );
    let earning = looping(3.0, 5.0);
    assert_eq!((earning.values, earning.pairs), (vec![INF; 2], vec![0, 2]));
    assert!(
        earning
            .report
            .message
            .contains("state 0, counted from 0, is inf")
    );
    let even = looping(2.0, 5.0);
    assert_eq!(
        (even.status, even.values, even.pairs),
        (Status::Solved, vec![7.0, 5.0], vec![0, 1])
    );

    // Going round for ever beats leaving, but has no limit.
    for unsettled in [looping(2.0, -5.0), looping(2.0, -INF)] {
        assert_eq!(unsettled.status, Status::Stalled);
        assert!(unsettled.report.message.contains("cancel"));
    }
    assert_eq!(looping(1.0, -INF).values, [-INF; 2]);
}

#[test]
fn a_gambler_who_may_wait_still_bets() {
    let n = 20_000;
    let mut actions = vec![(0, 0.0, vec![0])];
    for capital in 1..n {
        actions.push((capital, 0.0, vec![capital]));
        actions.push((capital, 0.0, vec![capital - 1, capital + 1]));
    }
    actions.push((n, 1.0, vec![]));
    let policy = maximise(&actions);
    let fair: Vec<f64> = (0..=n).map(|capital| capital as f64 / n as f64).collect();
    assert_close(&policy.values, &fair, 1e-11);
    assert!(policy.actions[1..n].iter().all(|&action| action == 1));
}

#[test]
fn a_limit_ends_the_search_of_the_graph() {
    let mut settings = Settings::default();
    settings.time_limit = Some(std::time::Duration::ZERO);
    let actions = [(0, 1.0, vec![1]), (1, 1.0, vec![])];
    let (states, rewards) = states_and_rewards(&actions);
    let process = DecisionProcess::new(&states, &rewards, transitions(&actions), 1.0);
    assert_eq!(
        process.unwrap().solve(&settings).unwrap().status,
        Status::TimeLimit
    );
}
