//! Games of two players through `models::Game`, against the enumeration of strategies and against
//! value iteration.

use faer::linalg::solvers::Solve;
use rand::Rng;
use rand::seq::SliceRandom;
use rand_pcg::Pcg64Mcg;
use vlcp::models::{Game, ModelError, Strategies};
use vlcp::sprs::TriMat;
use vlcp::{Settings, Status};

use crate::common::{INF, assert_close, on_threads, seeded};

/// A state, a move and a reply, with successors that are equally likely. `None` ends the game.
#[derive(Clone, Debug)]
struct Triple {
    labels: [usize; 3],
    reward: f64,
    successors: Vec<Option<usize>>,
}

impl Triple {
    fn new(labels: [usize; 3], reward: f64, successors: &[usize]) -> Self {
        let successors = successors.iter().copied().map(Some).collect();
        Self {
            labels,
            reward,
            successors,
        }
    }

    fn transitions(&self) -> impl Iterator<Item = (usize, f64)> {
        let share = 1.0 / self.successors.len() as f64;
        let states = self.successors.iter().flatten();
        states.map(move |&next| (next, share))
    }

    fn q_value(&self, discount: f64, values: &[f64]) -> f64 {
        let expected: f64 = self.transitions().map(|(next, p)| p * values[next]).sum();
        self.reward + discount * expected
    }
}

fn count_states(triples: &[Triple]) -> usize {
    triples.iter().map(|t| t.labels[0] + 1).max().unwrap()
}

fn game(triples: &[Triple], discount: f64) -> Result<Game, ModelError> {
    let mut transitions = TriMat::new((triples.len(), count_states(triples)));
    for (k, triple) in triples.iter().enumerate() {
        for (next, p) in triple.transitions() {
            transitions.add_triplet(k, next, p);
        }
    }
    let (labels, rewards): (Vec<_>, Vec<_>) = triples.iter().map(|t| (t.labels, t.reward)).unzip();
    Game::new(&labels, &rewards, transitions.to_csr::<usize>(), discount)
}

fn solve(triples: &[Triple], discount: f64) -> Strategies {
    let game = game(triples, discount).unwrap();
    game.solve(&Settings::default()).unwrap()
}

/// The triples in a random order. Half of the rewards are 0 and the rest small integers, which makes
/// many ties.
fn random_triples(random: &mut Pcg64Mcg, n: usize, (least, most): (i32, i32)) -> Vec<Triple> {
    let mut triples = Vec::new();
    for state in 0..n {
        for a in 0..random.random_range(1..3) {
            for b in 0..random.random_range(1..3) {
                let count = random.random_range(1..3);
                let next = |_| Some(random.random_range(0..=n)).filter(|&next| next < n);
                triples.push(Triple {
                    labels: [state, a, b],
                    successors: (0..count).map(next).collect(),
                    reward: f64::from(
                        random.random_range(least..=most) * random.random_range(0..2),
                    ),
                });
            }
        }
    }
    triples.shuffle(random);
    triples
}

/// Every way to take one of the `choices` of each state.
fn strategies<T: Copy>(choices: &[Vec<T>]) -> Vec<Vec<T>> {
    choices.iter().fold(vec![Vec::new()], |begun, choices| {
        let extend = |begun: &Vec<T>, choice: &T| [begun.as_slice(), &[*choice]].concat();
        let extended = begun
            .iter()
            .map(|b| choices.iter().map(move |c| extend(b, c)));
        extended.flatten().collect()
    })
}

/// The values if each state takes its `chosen` triple.
fn evaluate(chosen: &[&Triple], discount: f64) -> Vec<f64> {
    let n = chosen.len();
    let mut matrix = faer::Mat::<f64>::identity(n, n);
    for (state, triple) in chosen.iter().enumerate() {
        for (next, p) in triple.transitions() {
            matrix[(state, next)] -= discount * p;
        }
    }
    let rewards = faer::Col::from_fn(n, |state| chosen[state].reward);
    matrix
        .partial_piv_lu()
        .solve(rewards)
        .iter()
        .copied()
        .collect()
}

fn each_by(all: impl Iterator<Item = Vec<f64>>, pick: fn(f64, f64) -> f64) -> Vec<f64> {
    let merge = |a: Vec<f64>, b: Vec<f64>| a.into_iter().zip(b).map(|(a, b)| pick(a, b)).collect();
    all.reduce(merge).unwrap()
}

/// What the moves `sigma` guarantee against all strategies of the minimiser.
fn guarantee(triples: &[Triple], sigma: &[usize], discount: f64) -> Vec<f64> {
    let replies = |(state, &a)| {
        triples
            .iter()
            .filter(|t| t.labels[..2] == [state, a])
            .collect()
    };
    let replies: Vec<Vec<&Triple>> = sigma.iter().enumerate().map(replies).collect();
    let all = strategies(&replies).into_iter();
    each_by(all.map(|chosen| evaluate(&chosen, discount)), f64::min)
}

fn by_enumeration(triples: &[Triple], discount: f64) -> Vec<f64> {
    let mut moves = vec![Vec::new(); count_states(triples)];
    for triple in triples.iter().filter(|triple| triple.labels[2] == 0) {
        moves[triple.labels[0]].push(triple.labels[1]);
    }
    let all = strategies(&moves).into_iter();
    each_by(
        all.map(|sigma| guarantee(triples, &sigma, discount)),
        f64::max,
    )
}

/// So many steps of value iteration from 0, on states with at most two moves.
fn by_value_iteration(triples: &[Triple], discount: f64, steps: usize) -> Vec<f64> {
    let mut values = vec![0.0; count_states(triples)];
    for _ in 0..steps {
        let mut worst = vec![[f64::NAN; 2]; values.len()];
        for triple in triples {
            let of_move = &mut worst[triple.labels[0]][triple.labels[1]];
            *of_move = of_move.min(triple.q_value(discount, &values));
        }
        values = worst.into_iter().map(|[a, b]| a.max(b)).collect();
    }
    values
}

fn played<'a>(triples: &'a [Triple], solution: &Strategies) -> Vec<&'a Triple> {
    let chosen: Vec<&Triple> = solution.triples.iter().map(|&k| &triples[k]).collect();
    for (state, triple) in chosen.iter().enumerate() {
        assert_eq!(
            triple.labels,
            [state, solution.sigma[state], solution.tau[state]]
        );
    }
    chosen
}

#[test]
fn tiny_games_agree_with_the_enumeration_of_strategies() {
    let mut random = seeded(1);
    for round in 0..4000 {
        let mut triples = random_triples(&mut random, 1 + round % 5, (-2, 2));
        let discount = [0.5, 0.9, 0.999, 1.0][round % 4];
        if discount == 1.0 {
            triples.iter_mut().for_each(|t| t.successors.push(None));
        }
        let solution = solve(&triples, discount);
        assert_eq!(solution.status, Status::Solved, "{triples:?}");
        let values = by_enumeration(&triples, discount);
        assert_close(&solution.values, &values, 1e-10);
        assert_close(
            &guarantee(&triples, &solution.sigma, discount),
            &values,
            1e-10,
        );
        assert_close(
            &evaluate(&played(&triples, &solution), discount),
            &values,
            1e-10,
        );
    }
}

/// Solves a game that need not end, and holds any values against value iteration and against play by
/// the strategies. Returns whether it was solved.
fn is_solved_rightly(triples: &[Triple]) -> bool {
    let solution = solve(triples, 1.0);
    if solution.status != Status::Solved {
        assert_eq!(solution.status, Status::Stalled);
        assert!(solution.report.message.contains("Use a discount"));
        return false;
    }
    let chosen: Vec<Triple> = played(triples, &solution).into_iter().cloned().collect();
    for (triples, steps) in [(triples, 3000), (triples, 3001), (&chosen, 3000)] {
        let iterates = by_value_iteration(triples, 1.0, steps);
        for (value, iterate) in solution.values.iter().zip(iterates) {
            let agrees = match value.is_finite() {
                true => (value - iterate).abs() < 1e-8,
                false => value.signum() * iterate > 30.0,
            };
            assert!(agrees, "{value} against {iterate} in {triples:?}");
        }
    }
    true
}

#[test]
fn endless_games_with_rewards_of_one_sign_have_the_limit_of_value_iteration() {
    let mut random = seeded(2);
    for round in 0..1000 {
        let triples = random_triples(&mut random, 1 + round % 5, [(0, 2), (-2, 0)][round % 2]);
        assert!(is_solved_rightly(&triples), "{triples:?}");
    }
}

#[test]
fn endless_games_with_rewards_of_both_signs_get_no_wrong_value() {
    let mut random = seeded(3);
    let games = (0..1500).map(|round| random_triples(&mut random, 1 + round % 5, (-2, 2)));
    let solved = games.filter(|triples| is_solved_rightly(triples)).count();
    assert!(solved > 1000, "{solved}");
}

#[test]
fn a_loop_whose_rewards_cancel_has_no_value() {
    let triples = [
        Triple::new([0, 0, 0], 1.0, &[1]),
        Triple::new([0, 1, 0], -5.0, &[]),
        Triple::new([1, 0, 0], -1.0, &[0]),
        Triple::new([1, 0, 1], 5.0, &[]),
    ];
    assert!(!is_solved_rightly(&triples));
}

#[test]
fn a_loop_whose_probabilities_add_up_to_1_but_for_rounding_costs_nothing() {
    let triples = [
        Triple::new([0, 0, 0], 0.0, &[0; 6]),
        Triple::new([0, 1, 0], 1.0, &[1]),
        Triple::new([1, 0, 0], 0.0, &[1; 7]),
        Triple::new([1, 0, 1], 1.0, &[0]),
    ];
    assert!(is_solved_rightly(&triples));
}

#[test]
fn a_large_game_has_the_same_values_on_any_number_of_threads() {
    let triples = random_triples(&mut seeded(4), 30_000, (-2, 2));
    let game = game(&triples, 0.9).unwrap();
    let [one, three] = [1, 3].map(|threads| game.solve(&on_threads(threads)).unwrap());
    assert_eq!(one.status, Status::Solved);
    assert_close(&one.values, &by_value_iteration(&triples, 0.9, 250), 1e-9);
    assert_eq!((one.values, one.triples), (three.values, three.triples));
}

#[test]
fn each_triple_may_have_its_own_discount() {
    let mut random = seeded(5);
    for _ in 0..200 {
        let mut triples = random_triples(&mut random, 4, (-2, 2));
        let game = game(&triples, 0.9).unwrap();
        let mut discounts = Vec::new();
        for triple in &mut triples {
            let (count, ends) = (triple.successors.len(), random.random_range(0..3));
            triple.successors.resize(count + ends, None);
            discounts.push(count as f64 / (count + ends) as f64);
        }
        let game = game.with_discounts(&discounts).unwrap();
        let solution = game.solve(&Settings::default()).unwrap();
        assert_close(&solution.values, &by_enumeration(&triples, 0.9), 1e-10);
    }
}

#[test]
fn infinite_rewards_forbid_moves_and_replies() {
    let triples = [
        Triple::new([0, 0, 0], 9.0, &[]),
        Triple::new([0, 0, 1], -INF, &[]),
        Triple::new([0, 4, 2], INF, &[]),
        Triple::new([0, 4, 7], 3.0, &[]),
    ];
    let found = solve(&triples, 0.5);
    assert_eq!(
        (found.values, found.sigma, found.tau),
        (vec![3.0], vec![4], vec![7])
    );
}

#[test]
fn a_bad_triple_is_named() {
    let good = Triple::new([0, 0, 0], 1.0, &[0]);
    for (reward, cause) in [
        (
            f64::NAN,
            "state 1, move 2, reply 3 (counted from 0) has the reward NaN",
        ),
        (INF, "state 1, move 2 (counted from 0) has no reply"),
        (-INF, "state 1"),
    ] {
        let triples = [Triple::new([1, 2, 3], reward, &[0]), good.clone()];
        let error = game(&triples, 0.5).unwrap_err().to_string();
        assert!(error.contains(cause), "{error}");
    }
    assert!(game(std::slice::from_ref(&good), 1.5).is_err());
    assert!(game(&[good], 0.5).unwrap().with_discounts(&[1.5]).is_err());
}
