//! The long-run average reward.

use std::time::Duration;

use rand::Rng;
use vlcp::models::{DecisionProcess, Goal, Policy};
use vlcp::sprs::{CsMat, TriMat};
use vlcp::{Backend, Settings, Status};

use crate::common::*;
use crate::policies::*;

/// A state, a reward, and the successors with their probabilities.
type Pair = (usize, f64, Vec<(usize, f64)>);

fn process(pairs: &[Pair]) -> DecisionProcess {
    let mut moves = TriMat::new((pairs.len(), pairs[pairs.len() - 1].0 + 1));
    for (j, (_, _, row)) in pairs.iter().enumerate() {
        row.iter()
            .for_each(|&(next, p)| moves.add_triplet(j, next, p));
    }
    let (states, rewards): (Vec<_>, Vec<_>) = pairs.iter().map(|pair| (pair.0, pair.1)).unzip();
    DecisionProcess::new(&states, &rewards, moves.to_csr::<usize>(), 1.0).unwrap()
}

#[track_caller]
fn average(pairs: &[Pair]) -> Policy {
    let policy = process(pairs).solve_average(&Settings::default()).unwrap();
    assert_eq!(policy.status, Status::Solved, "{}", policy.report.message);
    policy
}

/// The gain of `policy`: its rewards under a high power of `(I + P) / 2`, which is not periodic.
fn gain(actions: &[Action], policy: &[usize]) -> Vec<f64> {
    let n = policy.len();
    let mut power = vec![vec![0.0; n]; n];
    for (state, &j) in policy.iter().enumerate() {
        power[state][state] += 0.5;
        for &next in &actions[j].2 {
            power[state][next] += 0.5 / actions[j].2.len() as f64;
        }
    }
    for _ in 0..20 {
        let entry = |i: usize, c: usize| (0..n).map(|k| power[i][k] * power[k][c]).sum();
        power = (0..n)
            .map(|i| (0..n).map(|c| entry(i, c)).collect())
            .collect();
    }
    let mean = |row: &Vec<f64>| row.iter().zip(policy).map(|(p, &j)| p * actions[j].1).sum();
    power.iter().map(mean).collect()
}

/// Both optimality equations, with equality for the policy's own actions.
#[track_caller]
fn assert_equations(actions: &[Action], found: &Policy, sign: f64) {
    let (g, h) = (&found.values, found.bias.as_ref().unwrap());
    for (j, (state, reward, successors)) in actions.iter().enumerate() {
        let mean = |v: &[f64]| {
            successors.iter().map(|&next| v[next]).sum::<f64>() / successors.len() as f64
        };
        let first = sign * (mean(g) - g[*state]);
        let second = sign * (reward + mean(h) - g[*state] - h[*state]);
        let holds = match found.pairs[*state] == j {
            true => first.abs() < 1e-10 && second.abs() < 1e-9,
            false => first < -1e-9 || first < 1e-10 && second < 1e-9,
        };
        assert!(holds, "pair {j} of {actions:?}: {found:?}");
    }
}

#[test]
fn the_gain_is_the_best_of_every_policy() {
    let mut random = seeded(24);
    let mut multichain = 0;
    for _ in 0..1500 {
        let mut actions = random_actions(&mut random, (-3, 3), 1);
        // Fewer successors make periodic chains and several recurrent classes.
        let most = random.random_range(1..4);
        actions
            .iter_mut()
            .for_each(|action| action.2.truncate(most));
        let (states, rewards) = states_and_rewards(&actions);
        for (goal, sign) in [(Goal::Max, 1.0), (Goal::Min, -1.0)] {
            let build = match goal {
                Goal::Max => DecisionProcess::new,
                Goal::Min => DecisionProcess::minimizing,
            };
            let process = build(&states, &rewards, transitions(&actions), 1.0).unwrap();
            let found = process.solve_average(&Settings::default()).unwrap();
            assert_best(&actions, &found, goal, |policy| gain(&actions, policy));
            assert_equations(&actions, &found, sign);
            multichain += usize::from(found.values.iter().any(|&gain| gain != found.values[0]));
        }
    }
    assert!(multichain > 300, "{multichain}");
}

#[test]
fn a_huge_penalty_hides_no_small_difference() {
    let policy = average(&[
        (0, 1.0, vec![(0, 1.0)]),
        (0, 0.0, vec![(1, 1.0)]),
        (0, 5.0, vec![(1, 0.5), (2, 0.5)]),
        (1, 1.000_001, vec![(1, 1.0)]),
        (1, -1e18, vec![(0, 1.0)]),
        (2, -1e15, vec![(2, 1.0)]),
    ]);
    assert_eq!(policy.values, [1.000_001, 1.000_001, -1e15]);
    assert_eq!(policy.actions, [1, 0, 0]);
}

#[test]
fn a_way_out_after_a_huge_penalty_leaves_the_digits_of_the_bias() {
    // States 1 and 2 reach state 0 only by the penalty, or state 3, whose gain is the same.
    let policy = average(&[
        (0, 0.3, vec![(0, 1.0)]),
        (0, 0.0, vec![(1, 1.0)]),
        (1, 0.1, vec![(2, 1.0)]),
        (2, -1e12, vec![(0, 1.0)]),
        (2, 0.0, vec![(3, 1.0)]),
        (3, 0.3, vec![(3, 1.0)]),
    ]);
    assert_close(&policy.values, &[0.3; 4], 1e-15);
}

#[test]
fn an_action_that_loses_gain_slowly_is_not_taken_for_a_tie() {
    let leak = 1e-11;
    let policy = average(&[
        (0, 2.0, vec![(0, 1.0 - leak), (2, leak)]),
        (0, 0.0, vec![(1, 1.0)]),
        (1, 1.0, vec![(1, 1.0)]),
        (2, 0.0, vec![(2, 1.0)]),
    ]);
    assert_eq!((policy.values[0], policy.actions[0]), (1.0, 1));
    assert!(policy.report.warnings[0].contains("times the gain"));
}

#[test]
fn rare_transitions_set_the_gain() {
    // The chain changes between two cycles, and leaves the second 1000 times less often.
    for rare in [1e-6, 1e-10, 1e-14] {
        let policy = average(&[
            (0, 1.0, vec![(1, 1.0)]),
            (1, 1.0, vec![(0, 1.0 - rare), (2, rare)]),
            (2, 0.0, vec![(3, 1.0)]),
            (3, 0.0, vec![(2, 1.0 - 1e-3 * rare), (0, 1e-3 * rare)]),
        ]);
        assert_close(&policy.values, &[1.0 / 1001.0; 4], 1e-11);
    }
}

#[test]
fn a_tiny_gain_is_kept_unless_rewards_have_cancelled() {
    let rare = average(&[
        (0, 0.0, vec![(1, 1.0)]),
        (1, 0.0, vec![(0, 1.0), (2, 1e-20)]),
        (2, 1.0, vec![(0, 1.0)]),
    ]);
    assert!((rare.values[0] / 5e-21 - 1.0).abs() < 1e-9);
    let cycle = [0.1, 0.0, 0.2, 0.0, -0.3, 0.0, 0.0].into_iter().enumerate();
    let cycle: Vec<Pair> = cycle
        .map(|(state, reward)| (state, reward, vec![((state + 1) % 7, 1.0)]))
        .collect();
    assert_eq!(average(&cycle).values, [0.0; 7]);
}

#[test]
fn a_gain_of_exactly_zero_is_found_where_most_rewards_are_zero() {
    let mut random = seeded(7);
    for _ in 0..3000 {
        let actions = random_actions(&mut random, (-2, 0), 1);
        let (states, rewards) = states_and_rewards(&actions);
        let process = DecisionProcess::new(&states, &rewards, transitions(&actions), 1.0).unwrap();
        let found = process.solve_average(&Settings::default()).unwrap();
        assert!(
            found.status == Status::Solved && found.report.warnings.is_empty(),
            "{actions:?}: {found:?}"
        );
        assert_equations(&actions, &found, 1.0);
    }
}

/// A queue that admits or rejects each arrival, with the reward 10 and a holding cost.
fn admission(room: usize) -> Vec<Pair> {
    let pairs = |jobs: usize| {
        let (served, cost) = ((jobs.saturating_sub(1), 0.45), 0.01 * jobs as f64);
        let admit = (jobs, 5.5 - cost, vec![(jobs + 1, 0.55), served]);
        let reject = (jobs, -cost, vec![(jobs, 0.55), served]);
        [reject].into_iter().chain((jobs < room).then_some(admit))
    };
    (0..=room).flat_map(pairs).collect()
}

#[test]
fn admission_control_has_naors_threshold_on_every_back_end() {
    let gain_of = |threshold: i32| {
        let weight = |jobs| (0.55f64 / 0.45).powi(jobs);
        let reward = |jobs| f64::from(jobs < threshold) * 5.5 - 0.01 * f64::from(jobs);
        let total: f64 = (0..=threshold).map(weight).sum();
        (0..=threshold)
            .map(|jobs| weight(jobs) * reward(jobs))
            .sum::<f64>()
            / total
    };
    let best = (1..100)
        .max_by(|&a, &b| gain_of(a).total_cmp(&gain_of(b)))
        .unwrap();
    for (room, backend) in [
        (50, Backend::Dense),
        (20_000, Backend::Auto),
        (2000, Backend::Faer),
        (2000, Backend::Iterative),
    ] {
        let settings = settings(vlcp::Method::Auto, backend);
        let policy = process(&admission(room)).solve_average(&settings).unwrap();
        assert_eq!(policy.status, Status::Solved, "{backend}");
        assert_close(&policy.values[..1], &[gain_of(best)], 1e-9);
        assert_eq!(policy.actions.iter().sum::<usize>(), best as usize);
    }
}

#[test]
fn a_slippery_grid_with_traps_is_solved() {
    // The best policies keep so far from the bad traps that most gains differ only by rounding.
    let side = 60;
    let mut random = seeded(3);
    let mut actions = Vec::new();
    for state in 0..side * side {
        let (x, y) = (state / side, state % side);
        let near = [(x + 1, y), (x.max(1) - 1, y), (x, y + 1), (x, y.max(1) - 1)];
        let near = near.map(|(x, y)| x.min(side - 1) * side + y.min(side - 1));
        if random.random_bool(0.01) {
            actions.push((state, random.random(), vec![(state, 1.0)]));
            continue;
        }
        for aim in near {
            let slips = near.map(|next| (next, 0.025));
            actions.push((state, -1.0, [&[(aim, 0.9)], &slips[..]].concat()));
        }
    }
    let policy = average(&actions);
    let taken: Vec<Pair> = policy.pairs.iter().map(|&j| actions[j].clone()).collect();
    assert_close(&average(&taken).values, &policy.values, 1e-8);
}

#[test]
fn limits_end_the_run() {
    let process = process(&admission(2000));
    let status = |change: &dyn Fn(&mut Settings)| {
        let mut settings = Settings::default();
        change(&mut settings);
        process.solve_average(&settings).unwrap().status
    };
    assert_eq!(
        status(&|settings| settings.max_iterations = 1),
        Status::IterationLimit
    );
    assert_eq!(
        status(&|settings| settings.time_limit = Some(Duration::ZERO)),
        Status::TimeLimit
    );
    let flag = std::sync::Arc::new(std::sync::atomic::AtomicBool::new(true));
    assert_eq!(
        status(&|settings| settings.interrupt = Some(flag.clone())),
        Status::Interrupted
    );
}

#[test]
fn rewards_that_overflow_are_not_solved() {
    let pairs = [
        (0, f64::MAX, vec![(1, 1.0)]),
        (1, f64::MAX, vec![(2, 1.0)]),
        (2, -f64::MAX, vec![(2, 1.0)]),
    ];
    let policy = process(&pairs).solve_average(&Settings::default()).unwrap();
    assert_eq!(policy.status, Status::Stalled);
}

#[test]
fn a_process_that_ends_or_has_a_discount_is_refused() {
    let cause = |p: f64, discount| {
        let moves = CsMat::new((2, 1), vec![0, 1, 2], vec![0, 0], vec![1.0, p]);
        let process = DecisionProcess::new(&[0, 0], &[1.0, 2.0], moves, discount).unwrap();
        process
            .solve_average(&Settings::default())
            .err()
            .map(|error| error.to_string())
    };
    assert!(
        cause(0.9, 1.0)
            .unwrap()
            .contains("state 0, action 1 (counted from 0) add up to 0.9")
    );
    assert!(cause(1.0, 0.9).unwrap().contains("discount of 1"));
    assert_eq!(cause(1.0 - 1e-7, 1.0), None);
}

#[test]
fn a_long_walk_with_random_rewards_takes_few_steps() {
    let (n, mut random) = (20_000usize, seeded(1));
    let mut pairs = Vec::new();
    for state in 0..n {
        for up in [0.3, 0.7] {
            let moves = vec![((state + 1).min(n - 1), up), (state.max(1) - 1, 1.0 - up)];
            pairs.push((state, random.random(), moves));
        }
    }
    let policy = average(&pairs);
    assert!(policy.report.iterations <= 20, "{:?}", policy.report);
}

/// Two stocks, of which the first grows with probability 0.4 and else the second. The larger first
/// may be traded against the second, or both dumped. A forbidden action pays the `fine` and leads to
/// state 0, which earns nothing for ever.
fn stocks(cost: f64, fine: f64) -> Vec<Pair> {
    const LEVELS: usize = 40;
    let state = |first: usize, second: usize| 1 + first * LEVELS + second;
    let mut pairs = vec![(0, 0.0, vec![(0, 1.0)])];
    for (first, second) in (0..LEVELS * LEVELS).map(|k| (k / LEVELS, k % LEVELS)) {
        let growth = vec![
            (state(first + 1, second), 0.4),
            (state(first, second + 1), 0.6),
        ];
        let wait = (first.max(second) + 1 < LEVELS).then_some((0.0, growth));
        let trade = first.checked_sub(second + 1).map(|left| {
            let reward = (1.0 - cost) * (second + 1) as f64;
            (reward, vec![(state(left, 0), 1.0)])
        });
        let dump = (second > 0).then(|| (-cost * second as f64, vec![(state(0, 0), 1.0)]));
        for action in [wait, trade, dump] {
            let (reward, moves) = action.unwrap_or((-fine, vec![(0, 1.0)]));
            pairs.push((state(first, second), reward, moves));
        }
    }
    pairs
}

#[test]
fn a_fine_that_leads_to_a_trap_is_paid_only_to_escape_a_negative_gain() {
    for cost in [0.4, 0.5, 0.8] {
        let [fined, forbidden] = [1e5, INF].map(|fine| average(&stocks(cost, fine)));
        let wanted = forbidden.values[1].max(0.0);
        assert!((fined.values[1] - wanted).abs() < 1e-10, "{cost}");
        assert!(fined.report.iterations <= 40, "{:?}", fined.report);
    }
}

/// Four sets of 500 states with random transitions, and the probability `weak` of a step to any state.
fn clusters(weak: f64) -> Vec<Pair> {
    let (size, mut random) = (500, seeded(2));
    let mut pairs = Vec::new();
    for state in (0..4 * size).flat_map(|state| [state; 2]) {
        let first = state / size * size;
        let within = [(); 4].map(|()| (first + random.random_range(0..size), (1.0 - weak) / 4.0));
        let moves = [&within[..], &[(random.random_range(0..4 * size), weak)]].concat();
        pairs.push((state, random.random::<f64>() + (state / size) as f64, moves));
    }
    pairs
}

#[test]
fn a_nearly_decomposable_process_is_aggregated() {
    // As the links weaken, the gain tends to a limit.
    let [often, rare, rarer] = [1e-7, 1e-9, 1e-12].map(|weak| average(&clusters(weak)));
    assert_close(&often.values, &rare.values, 1e-6);
    assert!(rarer.report.warnings[0].contains("another policy"));
    assert_eq!(rare.report.factorizations + rarer.report.factorizations, 0);
    // Elimination finds the same gain for that policy.
    let pairs = clusters(1e-12);
    let taken: Vec<Pair> = rarer.pairs.iter().map(|&j| pairs[j].clone()).collect();
    assert_close(&[stationary_gain(&taken)], &rarer.values[..1], 1e-9);
    assert!(average(&clusters(0.01)).report.iterations <= 20);
}

/// The gain of an irreducible `chain` by Grassmann, Taksar and Heyman's elimination.
fn stationary_gain(chain: &[Pair]) -> f64 {
    let n = chain.len();
    let mut rows = vec![vec![0.0; n]; n];
    for (state, _, moves) in chain {
        moves.iter().for_each(|&(next, p)| rows[*state][next] += p);
    }
    // The reward and the time until the next state that is not yet eliminated.
    let mut totals: Vec<(f64, f64)> = chain.iter().map(|pair| (pair.1, 1.0)).collect();
    for k in (1..n).rev() {
        let (last, leaving) = (rows[k].clone(), rows[k][..k].iter().sum::<f64>());
        for i in 0..k {
            let share = rows[i][k] / leaving;
            if share > 0.0 {
                rows[i][..k]
                    .iter_mut()
                    .zip(&last)
                    .for_each(|(p, onward)| *p += share * onward);
                totals[i] = (
                    totals[i].0 + share * totals[k].0,
                    totals[i].1 + share * totals[k].1,
                );
            }
        }
    }
    totals[0].0 / totals[0].1
}
