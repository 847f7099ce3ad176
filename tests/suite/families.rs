use vlcp::Active;
use vlcp::models::Family;

use crate::common::*;

const CONTROL: [Family; 4] = [
    Family::Gridworld,
    Family::Eikonal,
    Family::Savings,
    Family::Impulse,
];

#[test]
fn control_problems_are_free_and_solvable_from_the_least_size() {
    for family in CONTROL {
        for size in 1..=5 {
            let problem = family.build(size).unwrap();
            assert!(problem.lower().iter().all(|&bound| bound == -INF));
            solved(&problem);
        }
        assert_eq!(family.name().parse(), Ok(family));
        assert!(family.build(0).is_err() && family.build(usize::MAX).is_err());
    }
    let error = Family::Savings.build(4001).unwrap_err();
    assert!(error.to_string().contains("4000 asset points"));
}

#[test]
fn a_robot_needs_at_least_the_steps_to_the_goal() {
    let x = solved(&Family::Gridworld.build(11).unwrap()).x;
    for (cell, value) in x.iter().enumerate() {
        let steps = (cell / 11).abs_diff(5) + (cell % 11).abs_diff(5);
        let least = 1000.0 * (1.0 - 0.999f64.powi(steps as i32));
        assert!((least - 1e-9..1000.0 + 1e-6).contains(&-value), "{cell}");
    }
    assert!(x.iter().filter(|&&value| value > -50.0).count() > 100);
}

#[test]
fn travel_times_lie_between_those_at_the_extreme_speeds() {
    let x = solved(&Family::Eikonal.build(11).unwrap()).x;
    for (cell, value) in x.iter().enumerate() {
        let across = (cell % 11).abs_diff(5) as f64 / 11.0;
        let down = (cell / 11).abs_diff(5) as f64 / 11.0;
        let times = across.hypot(down) / 1.7 - 1e-12..(across + down) / 0.3 + 1e-12;
        assert!(times.contains(&-value), "{cell}");
    }
}

#[test]
fn a_household_gains_from_assets_and_income() {
    let x = solved(&Family::Savings.build(40).unwrap()).x;
    assert!(x.chunks(3).all(<[f64]>::is_sorted));
    assert!(x.iter().step_by(3).is_sorted());
}

#[test]
fn a_stock_is_left_alone_in_one_band_around_zero() {
    let active = solved(&Family::Impulse.build(100).unwrap()).active;
    let mut runs: Vec<bool> = active.iter().map(|row| *row == Active::Row(0)).collect();
    assert!(runs[50]);
    runs.dedup();
    assert_eq!(runs, [false, true, false]);
}
