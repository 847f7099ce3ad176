//! Threads stand in for ranks. A rank that misses a collective call fails the test.

use std::cell::RefCell;
use std::sync::mpsc::{Receiver, Sender, channel};
use std::time::Duration;

use super::piece::{Piece, PieceData};
use super::ranks::Ranks;
use super::run::{Answer, solve};
use crate::linalg::{Backend, Square, Symmetry, System, Usage};
use crate::models::Family;
use crate::sparse::Csr;
use crate::{Method, Problem, Settings, Status};

/// Values at a row and a column of the whole problem.
type Message = Vec<(usize, usize, f64)>;

struct Thread {
    to: Vec<Sender<Message>>,
    from: Vec<Receiver<Message>>,
    numbers: Vec<usize>,
    own: std::ops::Range<usize>,
    matrix: RefCell<Csr>,
}

impl Thread {
    /// The messages of all ranks, in their order.
    fn gather(&self, own: impl Iterator<Item = (usize, usize, f64)>) -> Message {
        let own: Message = own.collect();
        self.to
            .iter()
            .for_each(|rank| rank.send(own.clone()).unwrap());
        let wait = |rank: &Receiver<Message>| rank.recv_timeout(Duration::from_secs(600)).unwrap();
        self.from.iter().flat_map(wait).collect()
    }

    fn values(&self, own: impl Iterator<Item = f64>) -> Vec<f64> {
        self.gather(own.map(|value| (0, 0, value)))
            .iter()
            .map(|entry| entry.2)
            .collect()
    }
}

impl Ranks for Thread {
    fn max(&self, value: f64) -> f64 {
        self.values([value].into_iter())
            .into_iter()
            .fold(f64::MIN, f64::max)
    }

    fn sum(&self, value: f64) -> f64 {
        self.values([value].into_iter()).iter().sum()
    }

    fn share(&self, values: &mut [f64]) {
        let all = self.values(values[self.own.clone()].iter().copied());
        values
            .iter_mut()
            .zip(&self.numbers)
            .for_each(|(value, &i)| *value = all[i]);
    }

    fn share_max(&self, values: &mut [f64]) {
        for (i, _, other) in
            self.gather(self.numbers.iter().zip(&*values).map(|(&i, &v)| (i, 0, v)))
        {
            if let Ok(k) = self.numbers.binary_search(&i) {
                values[k] = values[k].max(other);
            }
        }
    }

    fn set_matrix(&self, rows: Csr, _: bool) {
        let entries = self.own.clone().enumerate().flat_map(|(k, i)| {
            rows.rows()
                .row(k)
                .map(move |(c, v)| (self.numbers[i], self.numbers[c], v))
        });
        let mut whole = Csr::default();
        for row in self.gather(entries).chunk_by(|a, b| a.0 == b.0) {
            whole.push_summed(&mut row.iter().map(|&(_, c, v)| (c, v)).collect());
            whole.width += 1;
        }
        self.matrix.replace(whole);
    }

    fn solve(&self, rhs: Vec<f64>, forcing: f64) -> Result<Vec<f64>, String> {
        let rhs = self.values(rhs.into_iter());
        let matrix = self.matrix.borrow();
        let square = Square::new(matrix.rows(), Symmetry::General);
        let (mut system, mut usage) = (System::new(Backend::Faer), Usage::default());
        let mut x = vec![0.0; rhs.len()];
        let factored = system.factor(square, &mut usage);
        let solved =
            factored.and_then(|()| system.solve(square, &rhs, &mut x, forcing, &mut usage));
        solved.map_err(|cause| cause.to_string())?;
        Ok(self.own.clone().map(|i| x[self.numbers[i]]).collect())
    }

    fn halted(&self) -> Option<Status> {
        None
    }
}

fn piece_of(problem: &Problem, first: usize, end: usize) -> Piece {
    let rows = problem.starts()[first] as usize..problem.starts()[end] as usize;
    let matrix = problem.rows().pick(rows.clone());
    let wide = |indices: &[u32]| indices.iter().map(|&k| i64::from(k)).collect::<Vec<_>>();
    let data = PieceData {
        first: first as i64,
        offsets: &wide(&matrix.offsets),
        columns: &wide(&matrix.columns),
        values: &matrix.values,
        q: &problem.q()[rows],
        blocks: &problem.block_sizes()[first..end],
        lower: &problem.lower()[first..end],
        upper: &problem.upper()[first..end],
    };
    Piece::new(&data).unwrap()
}

/// The answer of three ranks, of which the second is empty, with the x of all.
fn across_ranks(problem: &Problem, settings: &Settings) -> Answer {
    let n = problem.variables();
    let mut to: [Vec<_>; 3] = Default::default();
    let from = [(); 3].map(|()| {
        let (senders, receivers): (Vec<_>, Vec<_>) = (0..3).map(|_| channel()).unzip();
        to.iter_mut()
            .zip(senders)
            .for_each(|(rank, sender)| rank.push(sender));
        receivers
    });
    let ranges = [(0, n / 3), (n / 3, n / 3), (n / 3, n)];
    let answers: Vec<Answer> = std::thread::scope(|scope| {
        let start = |((to, from), (first, end))| {
            scope.spawn(move || {
                let mut piece = piece_of(problem, first, end);
                let numbers = piece.numbers.iter().map(|&i| i as usize).collect();
                let ranks = Thread {
                    to,
                    from,
                    numbers,
                    own: piece.own.clone(),
                    matrix: RefCell::default(),
                };
                solve(&mut piece, None, settings, &ranks)
            })
        };
        let threads: Vec<_> = to.into_iter().zip(from).zip(ranges).map(start).collect();
        threads
            .into_iter()
            .map(|thread| thread.join().unwrap())
            .collect()
    });
    let join = |mut all: Answer, next: Answer| {
        assert_eq!((all.status, all.iterations), (next.status, next.iterations));
        all.x.extend(next.x);
        all
    };
    answers.into_iter().reduce(join).unwrap()
}

#[test]
fn ranks_solve_what_one_machine_does() {
    for family in [
        Family::Obstacle2d,
        Family::Torsion,
        Family::Hjb,
        Family::Plate,
    ] {
        let problem = family.build(20).unwrap();
        let answer = across_ranks(&problem, &Settings::default());
        assert!(
            answer.status == Status::Solved && answer.iterations <= 20,
            "{}",
            answer.message
        );
        assert!(problem.residual(&answer.x).unwrap().passes(1e-12));
    }
}

#[test]
fn ranks_end_together_at_a_limit_and_where_there_is_no_solution() {
    let limited = Settings {
        max_iterations: 2,
        ..Settings::default()
    };
    let answer = across_ranks(&Family::Plate.build(20).unwrap(), &limited);
    assert_eq!(
        (answer.status, answer.iterations),
        (Status::IterationLimit, 2)
    );
    let cycle = [1.0, -1.0, 0.0, 0.0, 1.0, -1.0, -1.0, 0.0, 1.0];
    let infeasible = Problem::dense(&cycle, vec![-1.0; 3], &[1; 3]).unwrap();
    assert_eq!(
        across_ranks(&infeasible, &Settings::default()).status,
        Status::Stalled
    );
}

#[test]
fn either_method_can_be_named() {
    let problem = Family::Obstacle2d.build(20).unwrap();
    let steps = [Method::ActiveSet, Method::Entropy].map(|method| {
        let answer = across_ranks(
            &problem,
            &Settings {
                method,
                ..Settings::default()
            },
        );
        assert_eq!(answer.status, Status::Solved);
        answer.iterations
    });
    assert!(steps[0] < steps[1], "{steps:?}");
}
