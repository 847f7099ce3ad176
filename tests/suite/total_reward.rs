//! Decision processes with no discount, and the queries of model checkers.

use vlcp::models::{DecisionProcess, Goal, MarkovModel, Policy, Query};
use vlcp::{Settings, Status};

use crate::common::*;
use crate::policies::*;

fn maximise(actions: &[Action]) -> Policy {
    let (states, rewards) = states_and_rewards(actions);
    let process = DecisionProcess::new(&states, &rewards, transitions(actions), 1.0);
    process.unwrap().solve(&Settings::default()).unwrap()
}

const SEEDS: u64 = 100;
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
