//! Lemke's method on a dense tableau, for problems outside P0 that are small enough.
//!
//! It works on the square form of Cottle and Dantzig, with one weight for each row, from the usual
//! basis and then from seeded random ones. The basis that it finds is polished by the exact finish.

use rand::{Rng, SeedableRng};
use rand_pcg::Pcg64Mcg;

use super::active_set::{Choice, Effort};
use super::stage::{Stage, Tools};
use crate::parallel;
use crate::problem::{Problem, max_abs};
use crate::solver::monitor::{Flow, Monitor};
use crate::solver::report::Strategy;

/// The most pairs in a tableau.
const LARGEST: usize = 4000;

/// The tableau entries that may be updated in all, and the most pivots and attempts.
const BUDGET: f64 = 2e10;
const MOST_PIVOTS: f64 = 5e5;
const MOST_ATTEMPTS: usize = 20_000;

/// Stands in for a missing lower bound, in equilibrated units.
const FAR_BELOW: f64 = -1e5;

/// `basic[r] = rhs[r] + Σ entry(r, c) · nonbasic[c]`. For k below `size`, variable k is slack k and
/// `size + k` is its weight; `2 · size` is the artificial variable.
#[derive(Clone)]
struct Tableau {
    size: usize,
    /// Row by row: `size` columns, the artificial column, and the right-hand side.
    entries: Vec<f64>,
    basic: Vec<usize>,
    nonbasic: Vec<usize>,
}

pub(super) fn search(stage: &mut Stage<'_, '_>, tools: &mut Tools) -> Flow {
    let problem = stage.problem;
    let capped: Vec<usize> = (0..problem.variables()).filter(|&i| problem.upper()[i].is_finite()).collect();
    let size = problem.row_count() + capped.len();
    if size > LARGEST {
        return Ok(());
    }
    let base: Vec<f64> = problem
        .lower()
        .iter()
        .zip(problem.upper())
        .map(|(&l, &u)| if l.is_finite() { l } else { u.min(0.0) + FAR_BELOW })
        .collect();
    let first = Tableau::new(problem, &base, &capped);
    let (mut random, mut work, mut polished) = (Pcg64Mcg::seed_from_u64(1), 0.0, 0);
    for attempt in 0..MOST_ATTEMPTS {
        let mut tableau = first.clone();
        // Every other attempt of the first few keeps the usual basis, which suits copositive matrices.
        let is_usual = attempt < 8 && attempt % 2 == 0;
        let exchanges = if is_usual { 0 } else { random.random_range(0..=size.min(60)) };
        // A variable without a lower bound belongs in the basis, so random bases begin with those.
        let mut unbounded = (0..problem.variables()).filter(|&i| !is_usual && !problem.lower()[i].is_finite());
        let mut exchange = |row: usize| stage.monitor.poll().is_ok() && tableau.exchange(row);
        let ready = unbounded.all(|i| exchange(random.random_range(problem.block(i))))
            && (0..exchanges).all(|_| exchange(random.random_range(0..size)));
        stage.monitor.poll()?;
        let (found, pivots) = if ready { tableau.lemke(&mut random, attempt, stage.monitor)? } else { (false, 0) };
        let is_real =
            |(x, _): &(Vec<f64>, _)| (0..x.len()).all(|i| problem.lower()[i].is_finite() || x[i] > base[i] + 1.0);
        if let Some((mut x, guess)) = found.then(|| tableau.read(problem, &base, &capped)).filter(is_real) {
            stage.monitor.begin_iteration()?;
            stage.step_to(&x, Strategy::Pivoting, 0.0, 1.0)?;
            stage.credit = Some(Strategy::Pivoting);
            tools.active_set.run(stage, &mut x, Some(&guess), Effort::Warm)?;
            polished += 1;
        }
        work += ((pivots + exchanges + 1) * size * size) as f64;
        if work > BUDGET.min(MOST_PIVOTS * (size * size) as f64) || polished == 20 {
            break;
        }
    }
    Ok(())
}

impl Tableau {
    /// Slack j is `s_j + v_i` at `x = base + Σ weights`; further slacks are `upper_i − x_i`, with weight `v_i`.
    fn new(problem: &Problem, base: &[f64], capped: &[usize]) -> Self {
        let (m, size) = (problem.row_count(), problem.row_count() + capped.len());
        let (width, rows) = (size + 2, problem.rows());
        let mut entries = vec![0.0; size * width];
        for (j, row) in entries.chunks_exact_mut(width).take(m).enumerate() {
            rows.row(j).for_each(|(c, v)| row[problem.block(c)].fill(v));
            row[size + 1] = rows.dot(j, base) + problem.q()[j];
        }
        for (&i, k) in capped.iter().zip(m..) {
            problem.block(i).for_each(|j| (entries[j * width + k], entries[k * width + j]) = (1.0, -1.0));
            entries[k * width + size + 1] = problem.upper()[i] - base[i];
        }
        Self { size, entries, basic: (0..size).collect(), nonbasic: (size..=2 * size).collect() }
    }

    fn at(&self, row: usize, column: usize) -> f64 {
        self.entries[row * (self.size + 2) + column]
    }

    /// The column of the partner of `variable`, if that is nonbasic.
    fn partner_column(&self, variable: usize) -> Option<usize> {
        self.nonbasic.iter().position(|&other| other == (variable + self.size) % (2 * self.size))
    }

    /// Exchanges a basic variable with a nonbasic one, and returns the one that left.
    fn pivot(&mut self, row: usize, column: usize) -> usize {
        let (width, pivot) = (self.size + 2, self.at(row, column));
        let mut solved: Vec<f64> = self.entries[row * width..][..width].iter().map(|entry| -entry / pivot).collect();
        solved[column] = pivot.recip();
        let mut rows: Vec<_> = self.entries.chunks_exact_mut(width).filter(|row| row[column] != 0.0).collect();
        let update = |_, rows: &mut [&mut [f64]]| {
            for row in rows {
                let factor = std::mem::take(&mut row[column]);
                row.iter_mut().zip(&solved).for_each(|(entry, solved)| *entry += factor * solved);
            }
        };
        parallel::reduce_by(100_000 / width, rows.len(), &mut rows[..], update, |(), ()| ());
        self.entries[row * width..][..width].copy_from_slice(&solved);
        std::mem::swap(&mut self.basic[row], &mut self.nonbasic[column]);
        self.nonbasic[column]
    }

    /// Moves to another complementary basis by a chain of pivots that ends in `row`.
    fn exchange(&mut self, row: usize) -> bool {
        let mut variable = self.basic[row];
        for _ in 0..self.size.min(8) {
            let Some(column) = self.partner_column(variable) else { return false };
            let size = |r: usize| self.at(r, column).abs();
            let largest = (0..self.size).fold(row, |best, r| if size(r) > size(best) { r } else { best });
            if size(largest) < 1e-9 {
                return variable == self.basic[row];
            }
            if size(row) >= 1e-3 * size(largest) {
                self.pivot(row, column);
                return true;
            }
            variable = self.pivot(largest, column);
        }
        false
    }

    /// Follows Lemke's path from the current basis. Returns whether it ended at a solution, and its pivots.
    fn lemke(&mut self, random: &mut Pcg64Mcg, attempt: usize, monitor: &Monitor<'_>) -> Flow<(bool, usize)> {
        let (size, rhs) = (self.size, self.size + 1);
        // A random shift of the right-hand side breaks ties, so the path cannot cycle.
        let shift = [1e-9, 1e-11, 1e-7][attempt / 2 % 3];
        for row in self.entries.chunks_exact_mut(size + 2) {
            row[size] = if attempt == 0 { 1.0 } else { random.random_range(0.1..1.0) };
            row[rhs] += shift * random.random_range(0.5..1.0);
        }
        let need = |r: usize| self.at(r, rhs) / self.at(r, size);
        let worst = (0..size).min_by(|&a, &b| need(a).total_cmp(&need(b))).filter(|&r| need(r) < 0.0);
        let Some(artificial_row) = worst else { return Ok((true, 0)) };
        let mut left = self.pivot(artificial_row, size);
        let (most, mut column) = (200 + 20 * size, Vec::new());
        for pivots in 1..most {
            monitor.poll()?;
            let Some(entering) = self.partner_column(left) else { return Ok((false, pivots)) };
            column.clear();
            column.extend((0..size).map(|r| self.at(r, entering)));
            let floor = 1e-11 * max_abs(&column).max(1.0);
            let ratio = |r: usize| self.at(r, rhs).max(0.0) / -column[r];
            let blocking = (0..size).filter(|&r| column[r] < -floor).min_by(|&a, &b| ratio(a).total_cmp(&ratio(b)));
            let Some(row) = blocking else { return Ok((self.at(artificial_row, rhs) < 1e3 * shift, pivots)) };
            left = self.pivot(row, entering);
            if row == artificial_row {
                return Ok((true, pivots));
            }
        }
        Ok((false, most))
    }

    /// The point of the current basis, and what is active there.
    fn read(&self, problem: &Problem, base: &[f64], capped: &[usize]) -> (Vec<f64>, Vec<Choice>) {
        let mut weights = vec![None; self.size + 1];
        for (r, &variable) in self.basic.iter().enumerate().filter(|(_, variable)| **variable >= self.size) {
            weights[variable - self.size] = Some(self.at(r, self.size + 1));
        }
        let (mut x, mut guess) = (base.to_vec(), vec![Choice::LOWER; base.len()]);
        for i in 0..x.len() {
            x[i] += problem.block(i).filter_map(|j| weights[j]).sum::<f64>();
            guess[i] = problem.block(i).find(|&j| weights[j].is_some()).map_or(Choice::LOWER, Choice::of_row);
        }
        capped
            .iter()
            .zip(&weights[problem.row_count()..])
            .filter(|pair| pair.1.is_some())
            .for_each(|(&i, _)| guess[i] = Choice::UPPER);
        (x, guess)
    }
}
