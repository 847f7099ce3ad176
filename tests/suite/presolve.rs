//! Problems written in other forms, and the smaller problems that they are solved by.

use vlcp::models::Family;
use vlcp::{Backend, Method, Sensitivity, Settings, Solver, Status, Variant};

use crate::common::*;
use crate::forms::*;

#[test]
fn other_forms_and_their_combinations_come_back_to_the_plain_one() {
    let forms: [fn(Blocks) -> Blocks; 5] = [
        Blocks::with_bounds_as_rows,
        Blocks::with_slacks,
        |blocks| blocks.with_multipliers().with_slacks(),
        |blocks| blocks.with_bounds_as_rows().with_slacks(),
        |blocks| blocks.with_slacks().with_slacks(),
    ];
    for (family, size) in [
        (Family::Obstacle2d, 20),
        (Family::Torsion, 16),
        (Family::Hjb, 14),
        (Family::Plate, 14),
    ] {
        let plain = family.build(size).unwrap();
        let wanted = solved(&plain).x;
        for (k, form) in forms.iter().enumerate() {
            let problem = form(Blocks::of(&plain)).problem();
            let found = vlcp::explain(&problem).diagnosis;
            let sizes = found.presolved_variables.zip(found.presolved_rows);
            assert_eq!(
                sizes,
                Some((plain.variables(), plain.row_count())),
                "{family}, form {k}"
            );
            let solution = solved(&problem);
            assert_eq!(
                variants(&solution),
                [Variant::Presolved],
                "{family}, form {k}"
            );
            assert_close(&solution.x[..wanted.len()], &wanted, 1e-8);
            solved(&disguise(&problem, &mut seeded(k as u64)));
        }
    }
}

#[test]
fn duplicate_rows_go_if_they_hide_a_square_matrix() {
    let rows_left = |blocks: Blocks| vlcp::explain(&blocks.problem()).diagnosis.presolved_rows;
    let doubled = blocks(Family::Obstacle2d, 20).with_duplicates();
    assert_eq!(rows_left(doubled.clone()), Some(400));
    assert_close(
        &solved(&doubled.problem()).x,
        &solved(&Family::Obstacle2d.build(20).unwrap()).x,
        1e-10,
    );
    assert_eq!(rows_left(blocks(Family::Hjb, 14).with_duplicates()), None);
}

#[test]
fn a_monotone_problem_is_found_under_repeated_rows_and_nested_forms() {
    // A skew-symmetric matrix with a small diagonal is strongly monotone, and far from dominant.
    let n = 60;
    let block = |i: usize| {
        let mut entries = vec![(i, 0.01)];
        for distance in [1, 7] {
            entries.extend([((i + distance) % n, 1.0), ((i + n - distance) % n, -1.0)]);
        }
        (vec![(entries, (i as f64).sin())], 0.0, INF)
    };
    let plain = Blocks((0..n).map(block).collect());
    let wanted = solved(&plain.problem()).x;
    let forms: [fn(Blocks) -> Blocks; 3] = [
        |blocks| blocks.with_duplicates().with_duplicates(),
        |blocks| blocks.with_slacks().with_duplicates(),
        |blocks| blocks.with_multipliers().with_slacks().with_duplicates(),
    ];
    for (k, form) in forms.iter().enumerate() {
        let solution = solved(&form(plain.clone()).problem());
        assert_close(&solution.x[..n], &wanted, 1e-8);
        assert_eq!(variants(&solution), [Variant::Presolved], "form {k}");
        assert!(solution.report.iterations <= 60, "form {k}");
    }
}

#[test]
fn a_few_fixed_variables_are_removed_unless_the_matrix_is_dominant() {
    let left = |family, fixed: usize| {
        let mut blocks = blocks(family, 20);
        blocks.0[..fixed]
            .iter_mut()
            .for_each(|block| (block.1, block.2) = (0.5, 0.5));
        solved(&blocks.problem());
        vlcp::explain(&blocks.problem())
            .diagnosis
            .presolved_variables
    };
    assert_eq!(
        [0, 4, 12].map(|fixed| left(Family::Obstacle2d, fixed)),
        [None, None, Some(388)]
    );
    assert_eq!(
        [0, 4].map(|fixed| left(Family::Plate, fixed)),
        [None, Some(396)]
    );
}

#[test]
fn a_certificate_comes_back_with_the_rows_that_were_bounds() {
    // The sum of two variables has to be below that of their lower bounds, which only rows state.
    let mut contradictory = blocks(Family::Obstacle2d, 12);
    let floor = contradictory.0[0].1 + contradictory.0[1].1;
    contradictory.0[1]
        .0
        .push((vec![(0, -1.0), (1, -1.0)], floor - 1.0));
    for form in [Blocks::with_bounds_as_rows, Blocks::with_multipliers] {
        let problem = form(contradictory.clone()).with_slacks().problem();
        let solution = vlcp::solve(&problem, &Settings::default()).unwrap();
        assert_eq!(
            solution.status,
            Status::Infeasible,
            "{:?}",
            solution.report.attempts
        );
        assert!(problem.is_refuted_by(solution.certificate.as_ref().unwrap()));
        let variants = variants(&solution);
        assert!(variants[0] == Variant::Presolved && !variants.contains(&Variant::Whole));
    }
}

#[test]
fn starts_updates_and_derivatives_hold_through_the_presolve() {
    let plain = Family::Obstacle2d.build(24).unwrap();
    let n = plain.variables();
    let problem = Blocks::of(&plain).with_multipliers().problem();
    let mut solver = Solver::new(problem.clone(), Settings::default()).unwrap();
    let cold = solver.solve().unwrap();
    assert!(solver.solve().unwrap().report.iterations <= 1);

    let mut along = vec![0.0; problem.row_count()];
    along[n..].fill(-1.0);
    let derivative = Sensitivity::new(&problem, &cold, &Settings::default())
        .unwrap()
        .forward(Some(&along), None)
        .unwrap();
    let raised: Vec<f64> = problem
        .q()
        .iter()
        .zip(&along)
        .map(|(q, along)| q + 1e-7 * along)
        .collect();
    solver.update_q(&raised).unwrap();
    let warm = solver.solve().unwrap();
    assert!(work(&warm) < work(&cold));
    let difference: Vec<f64> = (0..n).map(|i| (warm.x[i] - cold.x[i]) / 1e-7).collect();
    assert_close(&difference, &derivative[..n], 1e-3);

    let values: Vec<f64> = problem
        .matrix()
        .data()
        .iter()
        .map(|value| 1.5 * value)
        .collect();
    solver.update_values(&values).unwrap();
    assert_close(
        &solver.solve().unwrap().x[..n],
        &solved(solver.problem()).x[..n],
        1e-9,
    );
    // A multiplier with two bounds is no longer removed.
    let mut upper = problem.upper().to_vec();
    upper[n..n + 50].fill(1.0);
    solver.update_bounds(problem.lower(), &upper).unwrap();
    assert_close(
        &solver.solve().unwrap().x[..n],
        &solved(solver.problem()).x[..n],
        1e-9,
    );
}

#[test]
fn each_large_part_gets_its_own_method() {
    let both = blocks(Family::Plate, 30)
        .beside(blocks(Family::Obstacle2d, 14))
        .problem();
    let solution = solved(&both);
    assert_eq!(vlcp::explain(&both).diagnosis.parts, 2);
    assert!(
        variants(&solution).ends_with(&[Variant::Part]),
        "{:?}",
        solution.report.attempts
    );
    assert_close(
        &solution.x[900..],
        &solved(&Family::Obstacle2d.build(14).unwrap()).x,
        1e-9,
    );
}

#[test]
fn a_dense_row_and_column_are_set_aside_once_they_are_long() {
    for (size, border) in [(9, 0), (40, 1)] {
        let membrane = Family::Obstacle2d.build(size).unwrap();
        let mean = solved(&membrane).x.iter().sum::<f64>() / (size * size) as f64;
        for change in [-0.01, 0.05] {
            let problem = Blocks::of(&membrane).with_mean(mean + change).problem();
            assert_eq!(vlcp::explain(&problem).diagnosis.border, border);
            let solution = solved(&problem);
            assert_eq!(
                variants(&solution) == [Variant::WithoutBorder],
                border == 1,
                "{:?}",
                solution.report.attempts
            );
        }
    }
}

#[test]
fn the_border_of_a_random_graph_stays() {
    let n = 3001;
    let node = |i: usize| (vec![(vec![(i, 7.0)], (i as f64).sin())], 0.0, INF);
    let mut network = Blocks((0..n).map(node).collect());
    for i in 0..n {
        for other in [7, 131, 1009].map(|factor| (factor * i + 1) % n) {
            network.0[i].0[0].0.push((other, -1.0));
            network.0[other].0[0].0.push((i, -1.0));
        }
    }
    let problem = network.with_mean(0.5).problem();
    assert_eq!(vlcp::explain(&problem).diagnosis.border, 1);
    assert!(!variants(&solved(&problem)).contains(&Variant::WithoutBorder));
}

#[test]
fn a_body_with_few_contacts_is_factored_once_for_all_loads() {
    let body = Family::Elastic.build(8).unwrap();
    let wanted = solved_with(&body, &settings(Method::Barrier, Backend::Auto)).x;
    let mut solver = Solver::new(body.clone(), Settings::default()).unwrap();
    let first = solver.solve().unwrap();
    assert_eq!(variants(&first), [Variant::Condensed]);
    assert_close(&first.x, &wanted, 1e-9);

    let lowered: Vec<f64> = body.lower().iter().map(|bound| bound - 1e-3).collect();
    solver.update_bounds(&lowered, body.upper()).unwrap();
    let second = solver.solve().unwrap();
    assert_eq!(second.status, Status::Solved);
    assert!(second.report.factorizations <= second.report.iterations);
    assert!(work(&second) < 10.0 * work(&first));
    let stiffer: Vec<f64> = body
        .matrix()
        .data()
        .iter()
        .map(|value| 2.0 * value)
        .collect();
    solver.update_values(&stiffer).unwrap();
    assert_close(
        &solver.solve().unwrap().x,
        &solved(solver.problem()).x,
        1e-9,
    );
    let all_bounded: Vec<f64> = lowered.iter().map(|bound| bound.max(-10.0)).collect();
    solver.update_bounds(&all_bounded, body.upper()).unwrap();
    assert_eq!(solver.solve().unwrap().status, Status::Solved);
}

#[test]
fn a_chain_that_only_contact_holds_up_is_condensed_too() {
    // Springs on a ring with chords carry a weight, and two constraints with multipliers hold them.
    let n = 1500;
    let node = |i: usize| {
        let links = [1, 40, n - 40, n - 1].map(|step| ((i + step) % n, -1.0));
        (vec![([&links[..], &[(i, 4.0)]].concat(), 1e-3)], -INF, INF)
    };
    let mut ring = Blocks((0..n).map(node).collect());
    for (first, gap) in [(0, 0.0), (700, 0.01)] {
        let multiplier = ring.0.len();
        ring.0[first..first + 2]
            .iter_mut()
            .for_each(|block| block.0[0].0.push((multiplier, -0.5)));
        ring.0
            .push((vec![(vec![(first, 0.5), (first + 1, 0.5)], gap)], 0.0, INF));
    }
    let solution = solved(&ring.problem());
    assert_eq!(
        variants(&solution).last(),
        Some(&Variant::Condensed),
        "{:?}",
        solution.report.attempts
    );
    assert_close(&[solution.x[n] + solution.x[n + 1]], &[1.5], 1e-9);
}

#[test]
fn limits_hold_across_a_nested_run() {
    let problem = blocks(Family::Obstacle2d, 30).with_slacks().problem();
    let mut limited = Settings::default();
    limited.max_iterations = 2;
    let solution = vlcp::solve(&problem, &limited).unwrap();
    assert_eq!(
        (solution.status, solution.report.iterations),
        (Status::IterationLimit, 2)
    );
}

#[test]
fn a_constant_that_is_rounding_beside_fixed_variables_refutes_nothing() {
    let mut noisy = blocks(Family::Plate, 12);
    let fixed = noisy.0.len();
    noisy.0[0].0[0].0.push((fixed, 1.0));
    noisy.0.push((vec![(vec![(fixed, 1.0)], 0.0)], 0.0, 0.0));
    noisy.0.push((vec![(vec![(fixed, 2.0)], 2e-20)], -INF, INF));
    assert_eq!(variants(&solved(&noisy.problem())), [Variant::Presolved]);
}
