use std::sync::{Arc, atomic::AtomicBool};
use std::time::Duration;

use vlcp::models::Family;
use vlcp::{Active, Backend, Method, Problem, Settings, Status, Strategy};

use crate::common::*;

#[test]
fn steps_stay_few_on_large_problems() {
    let cases = [
        (Family::Obstacle1d, 20_000, 10),
        (Family::Obstacle2d, 300, 12),
        (Family::Hjb, 300, 16),
        (Family::Torsion, 100, 10),
        (Family::Plate, 40, 14),
        (Family::Mdp, 20_000, 8),
    ];
    for (family, size, most) in cases {
        let report = solved(&family.build(size).unwrap()).report;
        assert!(report.factorizations <= most, "{family}: {report:?}");
    }
}

#[test]
fn units_and_order_do_not_matter() {
    for (seed, &family) in Family::ALL.iter().enumerate() {
        let size = [
            600, 24, 8, 16, 24, 20, 400, 500, 500, 16, 16, 40, 200, 5, 12, 4, 10,
        ][seed];
        let problem = family.build(size).unwrap();
        let (plain, disguised) = (
            solved(&problem).report,
            solved(&disguise(&problem, &mut seeded(seed as u64))).report,
        );
        // Marching is chosen only where the variables share a unit, as values do.
        let is_comparable = plain.finished_by != Strategy::Marching;
        assert!(
            !is_comparable || disguised.iterations <= 2 * plain.iterations + 6,
            "{family}: {plain:?} {disguised:?}"
        );
    }
}

#[test]
fn tiny_and_tied_cases() {
    for method in [Method::Auto, Method::Paper] {
        let x = |rows: &[&[f64]], q: &[f64], blocks: &[usize]| {
            solved_with(&problem(rows, q, blocks), &settings(method, Backend::Auto)).x
        };
        assert!(x(&[], &[], &[]).is_empty());
        assert_close(&x(&[&[2.0]], &[-1.0], &[1]), &[0.5], 1e-14);
        assert_eq!(
            x(&[&[2.0, -1.0], &[-1.0, 2.0]], &[0.0, 0.0], &[1, 1]),
            [0.0, 0.0]
        );
        assert_close(
            &x(&[&[2.0, 1.0], &[1.0, 2.0]], &[-3.0, -3.0], &[1, 1]),
            &[1.0, 1.0],
            1e-12,
        );
        assert_close(
            &x(&[&[1.0, 0.0], &[0.0, 0.0]], &[-2.0, 1.0], &[1, 1]),
            &[2.0, 0.0],
            1e-14,
        );
        assert_close(
            &x(&[&[3.0], &[3.0], &[3.0]], &[-6.0; 3], &[3]),
            &[2.0],
            1e-14,
        );
    }
}

#[test]
fn bounds_of_every_kind() {
    let identity: Dense = (0..5)
        .map(|i| (0..5).map(|c| f64::from(i == c)).collect())
        .collect();
    let boxed = problem(&identity, &[5.0, -5.0, 3.0, -9.0, -0.5], &[1; 5]);
    let solution = solved(
        &boxed
            .with_bounds(&[-2.0, 0.0, -1e20, 4.0, 0.0], &[INF, 1.0, 1e30, 4.0, 1.0])
            .unwrap(),
    );
    assert_close(&solution.x, &[-2.0, 1.0, -3.0, 4.0, 0.5], 1e-14);
    assert_eq!(
        solution.active,
        [
            Active::Lower,
            Active::Upper,
            Active::Row(0),
            Active::Upper,
            Active::Row(0)
        ]
    );
}

#[test]
fn the_report_names_the_strategy() {
    let finisher = |problem| solved(&problem).report.finished_by;
    assert_eq!(finisher(problem(&[[1.0]], &[1.0], &[1])), Strategy::Start);
    assert_eq!(
        finisher(Family::Hjb.build(10).unwrap()),
        Strategy::ActiveSet
    );
    assert_eq!(
        finisher(Family::Plate.build(20).unwrap()),
        Strategy::Entropy
    );
    assert_eq!(
        finisher(problem(&[[0.0, -1.0], [1.0, 0.0]], &[2.0, -3.0], &[1, 1])),
        Strategy::Barrier
    );
}

#[test]
fn limits_keep_the_best_point() {
    let problem = Family::Hjb.build(40).unwrap();
    for method in [Method::Auto, Method::Paper] {
        let run = |change: fn(&mut Settings)| {
            let mut settings = settings(method, Backend::Auto);
            change(&mut settings);
            let solution = vlcp::solve(&problem, &settings).unwrap();
            let residual = problem.residual(&solution.x).unwrap();
            assert!(residual.within_bounds && residual.backward == solution.report.residual);
            assert!(solution.report.message.contains("Worst blocks"));
            (
                solution.status,
                solution.report.iterations,
                residual.backward,
            )
        };
        let (late, cut) = (
            run(|s| s.time_limit = Some(Duration::ZERO)),
            run(|s| s.max_iterations = 5),
        );
        assert_eq!(
            (late.0, late.1, cut.0, cut.1),
            (Status::TimeLimit, 0, Status::IterationLimit, 5)
        );
        assert!(cut.2 < late.2);
        assert_eq!(
            run(|s| s.interrupt = Some(Arc::new(AtomicBool::new(true)))).0,
            Status::Interrupted
        );
    }
}

#[test]
fn a_huge_point_does_not_pass() {
    let residual = problem(&[[1.0, -1.0], [-1.0, 1.0]], &[-1.0, -1.0], &[1, 1])
        .residual(&[1e15, 1e15])
        .unwrap();
    assert!(residual.backward < 1e-12 && !residual.passes(1e-12));
}

#[test]
fn a_far_bound_does_not_keep_a_plate_from_the_entropy_path() {
    let plate = Family::Plate.build(20).unwrap();
    let capped = plate
        .clone()
        .with_bounds(plate.lower(), &[1e15; 400])
        .unwrap();
    let last = *solved(&capped).report.attempts.last().unwrap();
    assert_eq!(
        (last.strategy, last.variant),
        (Strategy::Entropy, vlcp::Variant::WithoutIdle)
    );
}

#[test]
fn a_smooth_dense_kernel_in_a_box_takes_few_factorisations() {
    let n = 300;
    let kernel = |i: usize, c: usize| (-(i.abs_diff(c) as f64 / 15.0).powi(2)).exp();
    let row = |i: usize| (0..n).map(move |c| kernel(i, c) + 1e-7 * f64::from(i == c));
    let rows: Vec<Vec<f64>> = (0..n).map(|i| row(i).collect()).collect();
    let pattern = |c: usize| 1.3 * (c as f64 / 20.0).sin() + 0.3 * ((c * c) as f64).sin();
    let load = |i: usize| -row(i).zip(0..).map(|(v, c)| v * pattern(c)).sum::<f64>();
    let q: Vec<f64> = (0..n).map(load).collect();
    let boxed = problem(&rows, &q, &vec![1; n]).with_bounds(&vec![-1.0; n], &vec![1.0; n]);
    let report = solved(&boxed.unwrap()).report;
    assert!(report.factorizations < 45, "{report:?}");
}

#[test]
fn variables_without_a_load_are_free_from_the_first_step() {
    // A source in a corner of a mesh, whose second neighbours have entries of the wrong sign.
    let side = 80;
    let n = side * side;
    let mut entries = sprs::TriMat::new((n, n));
    for i in 0..n {
        entries.add_triplet(i, i, 3.92);
        for (place, stride) in [(i % side, 1), (i / side, side)] {
            for (distance, value) in [(1, -1.0), (2, 0.02)] {
                if place >= distance {
                    entries.add_triplet(i, i - distance * stride, value);
                    entries.add_triplet(i - distance * stride, i, value);
                }
            }
        }
    }
    let q = (0..n).map(|i| -f64::from(i == 0)).collect();
    let report = solved(&Problem::lcp(entries.to_csr::<usize>(), q).unwrap()).report;
    assert!(report.iterations <= 2, "{report:?}");
}
