use rand::seq::SliceRandom;
use rand::{Rng, SeedableRng};
use rand_pcg::Pcg64Mcg;
use vlcp::io::{FileError, parse_table};
use vlcp::sprs::TriMat;
use vlcp::{Backend, Method, Problem, Settings, Solution, Status};

pub const INF: f64 = f64::INFINITY;

pub type Dense = Vec<Vec<f64>>;

pub fn seeded(seed: u64) -> Pcg64Mcg {
    Pcg64Mcg::seed_from_u64(seed)
}

pub fn problem<R: AsRef<[f64]>>(rows: &[R], q: &[f64], blocks: &[usize]) -> Problem {
    let mut matrix = TriMat::new((rows.len(), blocks.len()));
    for (j, row) in rows.iter().enumerate() {
        row.as_ref()
            .iter()
            .enumerate()
            .filter(|entry| *entry.1 != 0.0)
            .for_each(|(c, &v)| matrix.add_triplet(j, c, v));
    }
    Problem::new(matrix.to_csr::<usize>(), q.to_vec(), blocks).unwrap()
}

/// The entries of N in a matrix of this shape.
pub fn entries_of(problem: &Problem, shape: (usize, usize)) -> TriMat<f64> {
    let mut matrix = TriMat::new(shape);
    for (&v, (j, c)) in problem.matrix() {
        matrix.add_triplet(j as usize, c as usize, v);
    }
    matrix
}

/// The problem with more entries in N, given as (row, column, value).
pub fn with_entries(problem: &Problem, entries: &[(usize, usize, f64)]) -> Problem {
    let mut matrix = entries_of(problem, problem.matrix().shape());
    for &(j, c, v) in entries {
        matrix.add_triplet(j, c, v);
    }
    let changed = Problem::new(
        matrix.to_csr::<usize>(),
        problem.q().to_vec(),
        &problem.block_sizes(),
    )
    .unwrap();
    changed
        .with_bounds(problem.lower(), problem.upper())
        .unwrap()
}

/// The problem with one more variable, tied to nothing, which is `value` if that is positive.
pub fn beside(problem: &Problem, value: f64) -> Problem {
    let (m, n) = problem.matrix().shape();
    let mut matrix = entries_of(problem, (m + 1, n + 1));
    matrix.add_triplet(m, n, 1.0);
    let blocks = [problem.block_sizes(), vec![1]].concat();
    let joined = Problem::new(
        matrix.to_csr::<usize>(),
        [problem.q(), &[-value]].concat(),
        &blocks,
    )
    .unwrap();
    joined
        .with_bounds(
            &[problem.lower(), &[0.0]].concat(),
            &[problem.upper(), &[INF]].concat(),
        )
        .unwrap()
}

/// `−conductivity · u″ + decay · u + load` on the unit interval. The first and last diagonal
/// entries of the second difference are `ends`: 2 holds the ends at 0, and 1 insulates them.
pub fn diffusion(points: usize, conductivity: f64, ends: f64, decay: f64, load: f64) -> Problem {
    let link = conductivity * ((points + 1) as f64).powi(2);
    let mut matrix = TriMat::new((points, points));
    for i in 0..points {
        matrix.add_triplet(
            i,
            i,
            link * if i == 0 || i + 1 == points { ends } else { 2.0 } + decay,
        );
        if i > 0 {
            matrix.add_triplet(i, i - 1, -link);
            matrix.add_triplet(i - 1, i, -link);
        }
    }
    Problem::lcp(matrix.to_csr::<usize>(), vec![load; points]).unwrap()
}

pub fn settings(method: Method, backend: Backend) -> Settings {
    let mut settings = Settings::default();
    (settings.method, settings.backend) = (method, backend);
    settings
}

/// Solves, and tests the answer by the definition, without the library's own measure.
#[track_caller]
pub fn solved_with(problem: &Problem, settings: &Settings) -> Solution {
    let solution = vlcp::solve(problem, settings).unwrap();
    assert_eq!(solution.status, Status::Solved, "{:?}", solution.report);
    let (x, size) = (&solution.x, largest(&solution.x).max(1e-300));
    for i in 0..x.len() {
        let relative = |j: usize| {
            let row = problem.matrix().outer_view(j).unwrap();
            let slack = row.iter().map(|(c, v)| v * x[c]).sum::<f64>() + problem.q()[j];
            slack
                / (row.iter().map(|(_, v)| v.abs()).sum::<f64>() * size
                    + problem.q()[j].abs()
                    + 1e-300)
        };
        let (above, below) = (
            (x[i] - problem.lower()[i]) / size,
            (x[i] - problem.upper()[i]) / size,
        );
        assert!(
            above >= 0.0
                && below <= 0.0
                && problem
                    .block(i)
                    .map(relative)
                    .fold(above, f64::min)
                    .max(below)
                    .abs()
                    <= 1e-12
        );
    }
    solution
}

#[track_caller]
pub fn solved(problem: &Problem) -> Solution {
    solved_with(problem, &Settings::default())
}

pub fn largest(values: &[f64]) -> f64 {
    values.iter().fold(0.0, |top, value| value.abs().max(top))
}

#[track_caller]
pub fn assert_close(found: &[f64], wanted: &[f64], tolerance: f64) {
    assert_eq!(found.len(), wanted.len());
    let gap = found
        .iter()
        .zip(wanted)
        .map(|(a, b)| (a - b).abs())
        .max_by(f64::total_cmp)
        .unwrap_or(0.0);
    assert!(
        gap <= tolerance * largest(wanted).max(1.0),
        "off by {gap:e}"
    );
}

/// [`assert_close`] for each value by itself, so that a large one hides nothing.
#[track_caller]
pub fn assert_each_close(found: &[f64], wanted: &[f64], tolerance: f64) {
    assert_eq!(found.len(), wanted.len());
    for (&found, &wanted) in found.iter().zip(wanted) {
        assert_close(&[found], &[wanted], tolerance);
    }
}

/// The same problem with rows over 8 decades, columns over 4, q of any size, and all in another
/// order.
pub fn disguise(problem: &Problem, random: &mut Pcg64Mcg) -> Problem {
    let n = problem.variables();
    let mut order: Vec<usize> = (0..n).collect();
    order.shuffle(random);
    let (size, mut place) = (10f64.powf(random.random_range(-19.0..12.0)), vec![0; n]);
    let units: Vec<f64> = (0..n)
        .map(|_| 10f64.powf(random.random_range(-2.0..2.0)))
        .collect();
    order.iter().enumerate().for_each(|(k, &i)| place[i] = k);
    let (mut matrix, mut q) = (TriMat::new(problem.matrix().shape()), Vec::new());
    for j in order.iter().flat_map(|&i| problem.block(i).rev()) {
        let scale = 10f64.powf(random.random_range(-4.0..4.0));
        problem
            .matrix()
            .outer_view(j)
            .unwrap()
            .iter()
            .for_each(|(c, v)| matrix.add_triplet(q.len(), place[c], v * scale * units[c]));
        q.push(problem.q()[j] * scale * size);
    }
    let blocks: Vec<usize> = order.iter().map(|&i| problem.block(i).len()).collect();
    let [lower, upper] = [problem.lower(), problem.upper()].map(|bounds| {
        order
            .iter()
            .map(|&i| bounds[i] * size / units[i])
            .collect::<Vec<_>>()
    });
    Problem::new(matrix.to_csr::<usize>(), q, &blocks)
        .unwrap()
        .with_bounds(&lower, &upper)
        .unwrap()
}

/// A solution with x ≥ 0, by trying every choice of a row or the bound in each block.
pub fn enumerate(rows: &Dense, q: &[f64], blocks: &[usize]) -> Option<Vec<f64>> {
    use faer::linalg::solvers::Solve;
    let (n, whole) = (blocks.len(), problem(rows, q, blocks));
    (0..blocks.iter().map(|size| size + 1).product()).find_map(|mut code: usize| {
        let mut next = |i| {
            let choice = code % (blocks[i] + 1);
            code /= blocks[i] + 1;
            whole.block(i).nth(choice)
        };
        let chosen: Vec<Option<usize>> = (0..n).map(&mut next).collect();
        let matrix = faer::Mat::from_fn(n, n, |i, c| {
            chosen[i].map_or(f64::from(i == c), |j| rows[j][c])
        });
        let x = matrix
            .partial_piv_lu()
            .solve(faer::Col::from_fn(n, |i| chosen[i].map_or(0.0, |j| -q[j])));
        let x: Vec<f64> = x.iter().map(|x| x.max(0.0)).collect();
        whole.residual(&x).unwrap().passes(1e-12).then_some(x)
    })
}

/// The rows of the table in `bytes`.
pub fn parse(bytes: impl AsRef<[u8]>, name: &str) -> Result<Dense, FileError> {
    let table = parse_table(bytes.as_ref(), name)?;
    let mut rows = vec![vec![0.0; table.shape().1]; table.shape().0];
    table
        .entries()
        .for_each(|(row, column, value)| rows[row][column] += value);
    Ok(rows)
}

#[track_caller]
pub fn assert_refused(bytes: impl AsRef<[u8]>, name: &str, line: Option<usize>, cause: &str) {
    let error = parse_table(bytes.as_ref(), name).unwrap_err();
    assert!(
        error.line == line && error.cause.contains(cause) && error.to_string().starts_with(name),
        "{error}"
    );
}

/// The multiplications of all attempts.
pub fn work(solution: &Solution) -> f64 {
    solution.report.attempts.iter().map(|made| made.work).sum()
}

pub fn on_threads(count: usize) -> Settings {
    let mut settings = Settings::default();
    settings.threads = Some(count);
    settings
}
