//! Updates of a problem that the presolve reduces.

use rand::Rng;
use vlcp::kernels::Preparation;
use vlcp::models::Family;
use vlcp::{Problem, Solver, Status, Variant};

use crate::common::*;
use crate::forms::*;

/// An obstacle problem with both bounds in each form that a rule undoes.
fn reducible_forms() -> [Problem; 5] {
    let mut plain = blocks(Family::Obstacle2d, 12);
    plain
        .0
        .iter_mut()
        .for_each(|block| block.2 = block.1.abs() + 1.0);
    let mut fixed = plain.clone();
    fixed
        .0
        .iter_mut()
        .step_by(5)
        .for_each(|block| block.2 = block.1);
    let forms = [
        plain.clone().with_bounds_as_rows(),
        plain.clone().with_multipliers(),
        plain.clone().with_slacks(),
        plain.with_duplicates().with_bounds_as_rows(),
        fixed,
    ];
    forms.map(|form| form.problem())
}

#[test]
fn a_reduction_is_replayed_for_a_new_q() {
    for problem in reducible_forms() {
        let mut solver = Solver::new(problem.clone(), on_threads(1)).unwrap();
        solver.solve().unwrap();
        let searches = Preparation::PresolveSearch.so_far();
        let q: Vec<f64> = problem.q().iter().map(|q| 1.1 * q).collect();
        solver.update_q(&q).unwrap();
        solver.clear_start();
        let solution = solver.solve().unwrap();
        assert_eq!(Preparation::PresolveSearch.so_far(), searches);
        assert_eq!(variants(&solution), [Variant::Presolved]);
        assert_eq!(solution.x, solved_with(solver.problem(), &on_threads(1)).x);
    }
}

#[test]
fn random_updates_agree_with_fresh_solves_also_where_they_undo_a_reduction() {
    let mut random = seeded(32);
    for problem in reducible_forms() {
        let mut solver = Solver::new(problem.clone(), on_threads(1)).unwrap();
        for _ in 0..40 {
            let (mut lower, mut upper) = (problem.lower().to_vec(), problem.upper().to_vec());
            let size = [0.0, 1e-3, 0.3][random.random_range(0..3)];
            let q = problem
                .q()
                .iter()
                .map(|q| q * (1.0 + size * random.random_range(-1.0..1.0)));
            solver.update_q(&q.collect::<Vec<_>>()).unwrap();
            // Among the first variables, those of the mesh, some are fixed, freed or given a bound.
            for _ in 0..random.random_range(0..3) {
                let i = random.random_range(0..144);
                (lower[i], upper[i]) =
                    [(0.5, 0.5), (-INF, INF), (0.1, INF)][random.random_range(0..3)];
            }
            solver.update_bounds(&lower, &upper).unwrap();
            if random.random_bool(0.2) {
                let factor = random.random_range(0.9..1.1);
                let values = problem.matrix().data().iter().map(|value| factor * value);
                solver.update_values(&values.collect::<Vec<_>>()).unwrap();
            }
            if random.random_bool(0.3) {
                solver.clear_start();
            }
            let (kept, fresh) = (
                solver.solve().unwrap(),
                vlcp::solve(solver.problem(), &on_threads(1)).unwrap(),
            );
            assert_eq!(kept.status, fresh.status);
            if fresh.status == Status::Solved {
                assert_close(&kept.x[..144], &fresh.x[..144], 1e-8);
            }
        }
    }
}
