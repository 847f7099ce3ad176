use std::ops::ControlFlow;

use vlcp::models::{AmericanPut, Family};
use vlcp::{Backend, Method, Settings, Solver, Status};

use crate::common::*;

fn solver(family: Family, size: usize) -> Solver {
    Solver::new(family.build(size).unwrap(), Settings::default()).unwrap()
}

#[test]
fn updates_give_the_answers_of_fresh_solves() {
    for family in [Family::Obstacle2d, Family::Plate, Family::Hjb] {
        let plain = family.build(18).unwrap();
        for problem in [disguise(&plain, &mut seeded(5)), plain] {
            let (n, mut solver) = (
                problem.variables(),
                Solver::new(problem.clone(), Settings::default()).unwrap(),
            );
            let top = largest(&solver.solve().unwrap().x);
            for round in 0..6 {
                let factor = 1.1 + 0.2 * f64::from(round);
                match round % 3 {
                    0 => solver.update_q(
                        &problem
                            .q()
                            .iter()
                            .enumerate()
                            .map(|(j, q)| q * factor.powi(j as i32 % 2))
                            .collect::<Vec<_>>(),
                    ),
                    1 => solver.update_values(
                        &problem
                            .matrix()
                            .data()
                            .iter()
                            .map(|v| v * factor)
                            .collect::<Vec<_>>(),
                    ),
                    _ => solver.update_bounds(&vec![0.0; n], &vec![0.2 * factor * top; n]),
                }
                .unwrap();
                let (warm, fresh) = (solver.solve().unwrap(), solved(solver.problem()));
                assert_eq!(warm.status, Status::Solved);
                let relative = |x: &[f64]| x.iter().map(|x| x / top).collect::<Vec<_>>();
                assert_close(&relative(&warm.x), &relative(&fresh.x), 1e-6);
            }
        }
    }
}

#[test]
fn a_close_start_skips_the_continuation() {
    let mut solver = solver(Family::Plate, 30);
    let cold = solver.solve().unwrap();
    assert_eq!(solver.solve().unwrap().report.iterations, 0);
    solver
        .update_q(
            &solver
                .problem()
                .q()
                .iter()
                .map(|q| q + 1.0)
                .collect::<Vec<_>>(),
        )
        .unwrap();
    assert!(work(&solver.solve().unwrap()) < 0.5 * work(&cold));
}

#[test]
fn time_steps_need_few_systems() {
    let mut solver = Solver::new(
        AmericanPut::new(2000).last_step(0.005).unwrap(),
        Settings::default(),
    )
    .unwrap();
    let step = |_| {
        let solution = solver.solve().unwrap();
        assert_eq!(solution.status, Status::Solved);
        solver
            .update_q(&solution.x.iter().map(|value| -value).collect::<Vec<_>>())
            .unwrap();
        solution.report.iterations
    };
    assert!((0..200).map(step).sum::<usize>() <= 400);
}

#[test]
fn a_bad_update_changes_nothing() {
    let mut solver = solver(Family::Obstacle1d, 3);
    let before = solver.problem().clone();
    assert!(
        solver.update_q(&[1.0, f64::NAN, 1.0]).is_err() && solver.update_values(&[1.0]).is_err()
    );
    assert!(
        solver.update_bounds(&[1.0; 3], &[2.0, 0.0, 2.0]).is_err()
            && solver.set_start(&[INF; 3]).is_err()
    );
    assert_eq!(solver.problem(), &before);
}

#[test]
fn a_callback_sees_each_iteration_and_can_stop() {
    let (mut solver, mut seen) = (solver(Family::Hjb, 30), Vec::new());
    let stopped = solver.solve_with(|iteration| {
        seen.push(iteration.number);
        if iteration.number == 3 {
            ControlFlow::Break(())
        } else {
            ControlFlow::Continue(())
        }
    });
    assert_eq!(
        (stopped.unwrap().status, seen),
        (Status::Interrupted, vec![1, 2, 3])
    );
    assert_eq!(solver.solve().unwrap().status, Status::Solved);
}

#[test]
fn solvers_on_threads_are_independent() {
    let alone = solver(Family::Hjb, 60).solve().unwrap().x;
    let threads = [(); 3]
        .map(|()| solver(Family::Hjb, 60))
        .map(|mut solver| std::thread::spawn(move || solver.solve().unwrap().x));
    assert!(
        threads
            .into_iter()
            .all(|thread| thread.join().unwrap() == alone)
    );
}

#[test]
fn a_warm_solve_sees_a_change_that_large_numbers_could_hide() {
    let mut solver = Solver::new(
        problem(&[[1.0, 0.0], [0.0, 1.0]], &[-3e10, -2e-3], &[1, 1]),
        Settings::default(),
    )
    .unwrap();
    solver.solve().unwrap();
    solver.update_q(&[-3e10, -7e-3]).unwrap();
    assert_each_close(&solver.solve().unwrap().x, &[3e10, 7e-3], 1e-15);

    // The old answer of this rod still passes the test, but a cold solve does better.
    let mut solver = Solver::new(diffusion(200, 1e2, 1.0, 1.0, -1.0), Settings::default()).unwrap();
    let old = solver.solve().unwrap().x;
    solver.update_q(&[-1.0 - 5e-7; 200]).unwrap();
    assert!(solver.problem().residual(&old).unwrap().passes(1e-12));
    assert_close(&solver.solve().unwrap().x, &[1.0 + 5e-7; 200], 2e-8);
}

#[test]
fn no_start_does_worse_than_none() {
    for (family, method) in [
        (Family::Obstacle2d, Method::Auto),
        (Family::Plate, Method::Auto),
        (Family::Mdp, Method::Auto),
        (Family::Obstacle1d, Method::Paper),
    ] {
        let mut solver =
            Solver::new(family.build(16).unwrap(), settings(method, Backend::Auto)).unwrap();
        let cold = solver.solve().unwrap().x;
        for start in [1e300, -1e300, 1e-300] {
            solver.set_start(&vec![start; cold.len()]).unwrap();
            let warm = solver.solve().unwrap();
            assert_eq!(warm.status, Status::Solved, "{family} from {start:e}");
            assert_close(&warm.x, &cold, 1e-8);
        }
        solver
            .update_q(&vec![0.0; solver.problem().row_count()])
            .unwrap();
        let unloaded = solver.solve().unwrap();
        assert_eq!(
            (unloaded.status, largest(&unloaded.x)),
            (Status::Solved, 0.0),
            "{family}"
        );
    }
}

#[test]
fn a_run_that_is_stopped_at_once_keeps_its_start() {
    let mut settings = Settings::default();
    settings.time_limit = Some(std::time::Duration::ZERO);
    let mut solver = Solver::new(Family::Obstacle1d.build(3).unwrap(), settings).unwrap();
    solver.set_start(&[1.0, 2.0, 3.0]).unwrap();
    let solution = solver.solve().unwrap();
    assert_eq!(
        (solution.status, solution.x),
        (Status::TimeLimit, vec![1.0, 2.0, 3.0])
    );
}
