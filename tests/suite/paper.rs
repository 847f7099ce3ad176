use vlcp::models::Family;
use vlcp::{Backend, Method, Problem, Settings, SolveError, Solver, Status, Termination};

use crate::common::*;

fn paper() -> Settings {
    settings(Method::Paper, Backend::Faer)
}

/// The ending of a run whose start lies near `x`, so that Step 2 acts before any Newton step.
fn ending_from(problem: Problem, x: &[f64]) -> (Termination, Option<(usize, usize, usize)>) {
    let mut solver = Solver::new(problem, paper()).unwrap();
    solver
        .set_start(&x.iter().map(|x| x + 1e-3).collect::<Vec<_>>())
        .unwrap();
    let solution = solver.solve().unwrap();
    let report = solution.report.paper.unwrap();
    assert!(
        solution.report.iterations == 0 && report.initial_norm > 1e-4 && report.final_norm < 1e-14
    );
    (
        report.termination.unwrap(),
        report
            .reduced_system
            .map(|system| (system.rows, system.columns, system.rank)),
    )
}

#[test]
fn each_case_of_step_2() {
    let lcp = |q: [f64; 2]| problem(&[[2.0, 1.0], [1.0, 2.0]], &q, &[1, 1]);
    assert_eq!(
        ending_from(lcp([-2.0, 1.0]), &[1.0, 0.0]),
        (Termination::CaseI, Some((1, 1, 1)))
    );
    assert_eq!(
        ending_from(lcp([-3.0, -3.0]), &[1.0, 1.0]),
        (Termination::CaseII, Some((2, 2, 2)))
    );
    assert_eq!(
        ending_from(lcp([1.0, 0.0]), &[0.0, 0.0]),
        (Termination::CaseIII, None)
    );
    assert_eq!(
        ending_from(lcp([0.0, 0.0]), &[0.0, 0.0]),
        (Termination::CaseIV, None)
    );
}

#[test]
fn step_2_takes_tall_and_deficient_systems() {
    let tall = problem(
        &[[1.0, 0.0], [2.0, 1.0], [0.0, 1.0]],
        &[-1.0, -2.0, 1.0],
        &[2, 1],
    );
    assert_eq!(
        ending_from(tall, &[1.0, 0.0]),
        (Termination::CaseI, Some((2, 1, 1)))
    );
    let deficient = problem(&[[1.0, 1.0], [1.0, 1.0]], &[-2.0, -2.0], &[1, 1]);
    assert_eq!(
        ending_from(deficient, &[0.5, 1.5]),
        (Termination::CaseII, Some((2, 2, 1)))
    );
}

#[test]
fn step_1_accepts_the_default_start() {
    let report = solved_with(&problem(&[[3.0]], &[-3.0], &[1]), &paper()).report;
    assert_eq!(
        (report.iterations, report.paper.unwrap().termination),
        (0, Some(Termination::Step1))
    );
}

#[test]
fn ends_exactly_with_and_without_strict_complementarity() {
    for (family, size, most) in [
        (Family::Obstacle2d, 20, 10),
        (Family::Hjb, 16, 12),
        (Family::Mdp, 300, 8),
        (Family::Planted, 800, 10),
    ] {
        let report = solved_with(&family.build(size).unwrap(), &paper()).report;
        assert!(
            report.iterations <= most && report.residual < 1e-13,
            "{family}: {report:?}"
        );
        if family == Family::Planted {
            let (paper, system) = report
                .paper
                .map(|paper| (paper.termination, paper.reduced_system.unwrap()))
                .unwrap();
            assert!(
                paper == Some(Termination::CaseI)
                    && system.rows > system.columns
                    && system.rank == system.columns
            );
        }
    }
}

#[test]
fn a_singular_jacobian_is_survived() {
    solved_with(
        &problem(&[[1.0, 1.0], [1.0, 1.0]], &[-10.0, -10.0], &[1, 1]),
        &paper(),
    );
    let hopeless = vlcp::solve(&problem(&[[0.0]], &[-1.0], &[1]), &paper()).unwrap();
    assert!(hopeless.status == Status::Stalled && hopeless.x[0].is_finite());
}

#[test]
fn parameters_are_used_and_checked() {
    let (problem, mut settings) = (Family::Obstacle2d.build(8).unwrap(), paper());
    let usual = solved_with(&problem, &settings).report;
    (settings.paper.mu0, settings.paper.p) = (0.5, 2.0);
    assert_ne!(
        solved_with(&problem, &settings).report.paper.unwrap().mu,
        usual.paper.unwrap().mu
    );
    let refusal = |problem: &Problem, settings: &Settings| match vlcp::solve(problem, settings) {
        Err(SolveError::Setting(cause)) => cause,
        other => panic!("{other:?}"),
    };
    assert!(refusal(&Family::Torsion.build(3).unwrap(), &settings).contains("upper bounds"));
    settings.paper.beta = Some(1e-9);
    assert!(refusal(&problem, &settings).contains("beta"));
    settings.paper.alpha1 = 1.0;
    assert!(refusal(&problem, &settings).contains("alpha1"));
}
