//! What `solved` promises for a nonlinear problem, in any units.

use rand::Rng;
use rand_pcg::Pcg64Mcg;
use vlcp::{Function, NonlinearProblem, Settings, Solution, Status};

use crate::common::{INF, seeded};
use crate::nonlinear::Exact;

/// The value and the gradient of each row at (x, y), for a parameter between 1 and 3.
type Rows = fn(f64, f64, f64) -> [(f64, [f64; 2]); 2];

/// A name, the rows, and the lower bound of both variables.
type Model = (&'static str, Rows, f64);

const WITHOUT_SOLUTION: [Model; 15] = [
    (
        "a steep root on a bound",
        |x, y, a| {
            let slope = 0.3 * a * x * y.max(1e-200).powf(0.3 * a - 1.0);
            [
                (x * y.powf(0.3 * a) - 1.0, [y.powf(0.3 * a), slope]),
                (1.0, [0.0; 2]),
            ]
        },
        0.0,
    ),
    (
        "a root beside a bound",
        |x, y, a| {
            let root = y.powf(0.25 * a);
            [
                (x * root - 1.0, [root, 0.25 * a * x * root / y]),
                (y + 1.0, [0.0, 1.0]),
            ]
        },
        0.0,
    ),
    (
        "opposite inequalities",
        |x, y, a| [(x - y - a, [1.0, -1.0]), (y - x - 1.0, [-1.0, 1.0])],
        0.0,
    ),
    (
        "parallel equations",
        |x, y, a| [(x - a - y, [1.0, -1.0]), (x - y, [1.0, -1.0])],
        -INF,
    ),
    (
        "a slight contradiction",
        |x, y, a| [(x + y - 2.0, [1.0; 2]), (x + y - 2.0 - 1e-9 * a, [1.0; 2])],
        -INF,
    ),
    (
        "parallel curves",
        |x, y, a| [(x * y - 1.0, [y, x]), (x * y - 1.0 - a, [y, x])],
        -INF,
    ),
    (
        "a power that tends to 0",
        |x, y, a| {
            let power = (1.0 + x).powf(-a);
            [
                (-power - y, [a * power / (1.0 + x), -1.0]),
                (1.0 + y, [0.0, 1.0]),
            ]
        },
        0.0,
    ),
    (
        "the same beside a free 0",
        |x, y, a| {
            let power = (1.0 + x * x).powf(-a);
            [
                (power + y, [-2.0 * a * x * power / (1.0 + x * x), 1.0]),
                (y, [0.0, 1.0]),
            ]
        },
        -INF,
    ),
    (
        "the same below rounding",
        |x, y, a| {
            [
                (y - a / (1.0 + x) - 1.0, [a / (1.0 + x).powi(2), 1.0]),
                (y - 1.0, [0.0, 1.0]),
            ]
        },
        0.0,
    ),
    (
        "an exponential below rounding",
        |x, y, a| {
            let decay = (-a * x).exp();
            [(decay + y - 1.0, [-a * decay, 1.0]), (y - 1.0, [0.0, 1.0])]
        },
        -INF,
    ),
    (
        "an exponential that underflows",
        |x, y, a| {
            let decay = (-a * x).exp();
            [(decay - y, [-a * decay, -1.0]), (y, [0.0, 1.0])]
        },
        -INF,
    ),
    (
        "a value that underflows first",
        |x, y, a| {
            let bell = (-a * x * x).exp();
            let flushed = if bell < 1e-200 { 0.0 } else { bell };
            [(flushed, [-2.0 * a * x * bell, 0.0]), (y - x, [-1.0, 1.0])]
        },
        -INF,
    ),
    (
        "saturation",
        |x, y, a| {
            [
                ((a * x).tanh() - 1.0, [a / (a * x).cosh().powi(2), 0.0]),
                (y - 2.0, [0.0, 1.0]),
            ]
        },
        -INF,
    ),
    (
        "a parabola above 0",
        |x, y, a| {
            [
                (x * x + 1e-3 * a * y, [2.0 * x, 1e-3 * a]),
                (y - 1.0, [0.0, 1.0]),
            ]
        },
        -INF,
    ),
    (
        "a hyperbola and its asymptote",
        |x, y, a| [(x * y - a, [y, x]), (y, [0.0, 1.0])],
        -INF,
    ),
];

const SINGULAR: [Model; 5] = [
    (
        "no numeraire",
        |x, y, a| {
            [
                (a - y / x, [y / (x * x), -x.recip()]),
                (1.0 - a * x / y, [-a / y, a * x / (y * y)]),
            ]
        },
        0.0,
    ),
    (
        "one equation twice",
        |x, y, a| [(x * y - a, [y, x]), (0.3 * (x * y - a), [0.3 * y, 0.3 * x])],
        -INF,
    ),
    (
        "a triple root",
        |x, y, a| {
            [
                ((x - a).powi(3), [3.0 * (x - a).powi(2), 0.0]),
                (y - x, [-1.0, 1.0]),
            ]
        },
        -INF,
    ),
    (
        "a double root at 0",
        |x, y, a| [(x * x, [2.0 * x, 0.0]), (y - a + x, [1.0, 1.0])],
        -INF,
    ),
    (
        "a ramp",
        |x, y, a| {
            [
                ((x - 0.2).max(0.0), [f64::from(x > 0.2), 0.0]),
                (y - a, [0.0, 1.0]),
            ]
        },
        -INF,
    ),
];

/// Solves the model with each row and variable in a random unit of up to so many `decades`, beside
/// an equation of its own.
fn solve((_, rows, lower): Model, decades: (f64, f64), random: &mut Pcg64Mcg) -> Solution {
    let mut unit = |decades: f64| 10f64.powf(decades * random.random_range(-1.0..1.0));
    let (of_rows, of_variables) = ([decades.0; 3].map(&mut unit), [decades.1; 3].map(&mut unit));
    let a = random.random_range(1.0..3.0);
    let at = |v: &[f64]| {
        let [x, y, z] = [0, 1, 2].map(|i| v[i] / of_variables[i]);
        let [first, second] = rows(x, y, a).map(|(value, [dx, dy])| (value, [dx, dy, 0.0]));
        [first, second, (z * z * z - 2.0, [0.0, 0.0, 3.0 * z * z])]
    };
    let values = |v: &[f64]| (0..3).map(|j| of_rows[j] * at(v)[j].0).collect::<Vec<_>>();
    let row = |v: &[f64], j: usize| {
        (0..3)
            .map(|c| of_rows[j] * at(v)[j].1[c] / of_variables[c])
            .collect()
    };
    let start = of_variables.map(|unit| unit * random.random_range(0.5..2.0));
    let is_exact = random.random_bool(0.75);
    if is_exact {
        from(
            Exact(values, |v: &[f64]| (0..3).map(|j| row(v, j)).collect()),
            lower,
            &start,
        )
    } else {
        from(
            |v: &[f64], slack: &mut [f64]| slack.copy_from_slice(&values(v)),
            lower,
            &start,
        )
    }
}

fn from(function: impl Function, lower: f64, start: &[f64]) -> Solution {
    let n = start.len();
    let mut problem = NonlinearProblem::new(function, &vec![1; n]).unwrap();
    problem.set_bounds(&vec![lower; n], &vec![INF; n]).unwrap();
    problem.solve(start, &Settings::default()).unwrap()
}

/// The name and the trial of each run whose status `is_wrong`.
fn failures(models: &[Model], decades: &[(f64, f64)], is_wrong: fn(Status) -> bool) -> Vec<String> {
    let mut found = Vec::new();
    for &model in models {
        for trial in 0..60 {
            let solution = solve(
                model,
                decades[trial % decades.len()],
                &mut seeded(trial as u64),
            );
            if is_wrong(solution.status) {
                found.push(format!(
                    "{} {trial}: {:?} {}",
                    model.0, solution.x, solution.report.message
                ));
            }
        }
    }
    found
}

#[test]
fn a_problem_without_a_solution_is_never_solved() {
    let decades = [(0.0, 0.0), (12.0, 0.0), (0.0, 12.0), (12.0, 12.0)];
    let solved = failures(&WITHOUT_SOLUTION, &decades, |status| {
        status == Status::Solved
    });
    assert!(solved.is_empty(), "{solved:#?}");
}

#[test]
fn a_singular_problem_with_a_solution_stays_solved() {
    let decades = [(0.0, 0.0), (6.0, 0.0), (6.0, 2.0)];
    let unsolved = failures(&SINGULAR, &decades, |status| status != Status::Solved);
    assert!(unsolved.is_empty(), "{unsolved:#?}");
}

#[test]
fn a_variable_counts_as_on_its_bound_only_if_it_is() {
    let mut settings = Settings::default();
    settings.max_iterations = 0;
    let function = |x: &[f64], slack: &mut [f64]| slack[0] = x[0];
    let mut problem = NonlinearProblem::new(function, &[1]).unwrap();
    problem.set_bounds(&[1.0], &[INF]).unwrap();
    let near = problem.solve(&[1.0 + 1e-12], &settings).unwrap();
    assert!(near.status != Status::Solved && near.report.message.contains("near its bound"));
    assert_eq!(
        problem
            .solve(&[1.0 + 1e-12], &Settings::default())
            .unwrap()
            .x,
        [1.0]
    );
}

#[test]
fn a_solution_that_decays_below_the_rounding_of_its_largest_values_is_solved() {
    let (side, reaction) = (60, 2.0);
    let rows = |u: &[f64], slack: &mut [f64]| {
        for (i, slack) in slack.iter_mut().enumerate() {
            let near = [i.wrapping_sub(1), i + 1, i.wrapping_sub(side), i + side];
            let around: f64 = near.iter().filter_map(|&c| u.get(c)).sum();
            *slack = (4.0 + reaction + u[i] * u[i]) * u[i] - around - f64::from(i == 0);
        }
    };
    let n = side * side;
    let mut pattern = vlcp::sprs::TriMat::new((n, n));
    for i in 0..n {
        let near = [i, i.wrapping_sub(1), i + 1, i.wrapping_sub(side), i + side];
        near.into_iter()
            .filter(|&c| c < n)
            .for_each(|c| pattern.add_triplet(i, c, 1.0));
    }
    let problem = NonlinearProblem::new(rows, &vec![1; n]).unwrap();
    let mut problem = problem.with_pattern(pattern.to_csr::<usize>()).unwrap();
    for lower in [0.0, -INF] {
        problem.set_bounds(&vec![lower; n], &vec![INF; n]).unwrap();
        let solution = problem.solve(&vec![1.0; n], &Settings::default()).unwrap();
        assert_eq!(
            solution.status,
            Status::Solved,
            "{}",
            solution.report.message
        );
        assert!(solution.x[n - 1].abs() < 1e-12 && solution.report.attempts.len() == 1);
    }
}
