//! Conditions on labels, and queries with "until" and with a bound on the steps.

use vlcp::Settings;
use vlcp::models::{Goal, MarkovModel, Query};
use vlcp::sprs::CsMat;

use crate::common::*;
use crate::policies::*;

/// Eight absorbing states, whose binary digits are the labels `a`, `b` and `c`.
fn digits() -> MarkovModel {
    let states: Vec<usize> = (0..8).collect();
    let labels: [(&str, &[usize]); 5] = [
        ("a", &[1, 3, 5, 7]),
        ("b", &[2, 3, 6, 7]),
        ("c", &[4, 5, 6, 7]),
        ("(s = 2)", &[2]),
        ("max(s, 6) = 7", &[7]),
    ];
    let model = MarkovModel::new(&states, CsMat::eye(8)).unwrap();
    labels.iter().fold(model, |model, (name, states)| {
        model.with_label(name, states).unwrap()
    })
}

fn satisfying(condition: &str) -> Result<Vec<usize>, String> {
    let query = Query::new(Goal::Max).reaching_where(condition).within(0);
    let policy = query
        .solve(&digits(), &Settings::default())
        .map_err(|error| error.to_string())?;
    Ok((0..8)
        .filter(|&state| policy.values[state] == 1.0)
        .collect())
}

#[test]
fn not_binds_before_and_and_that_before_or() {
    let cases: [(&str, &[usize]); 10] = [
        ("a & !b", &[1, 5]),
        ("!a&b|c&a", &[2, 5, 6, 7]),
        ("a & (b, c)", &[3, 5, 7]),
        (" ! ( a | b ) ", &[0, 4]),
        ("!!a & \"b\"", &[3, 7]),
        ("true & !(false | a | c)", &[0, 2]),
        ("init | deadlock", &[0]),
        ("max(s, 6) = 7", &[7]),
        ("(s = 2), a", &[1, 2, 3, 5, 7]),
        ("b & !\"(s = 2)\"", &[3, 6, 7]),
    ];
    for (condition, states) in cases {
        assert_eq!(satisfying(condition).as_deref(), Ok(states), "{condition}");
    }
}

#[test]
fn an_error_points_at_its_place() {
    let expected = "at character 4 of the condition: a label is missing\n    a && b\n       ^";
    assert_eq!(satisfying("a && b").unwrap_err(), expected);
    let cases = [
        ("", 1, "a label is missing"),
        ("a & (b", 7, "`)` is missing"),
        ("a) | b", 2, "not opened"),
        ("a !b", 3, "`&`, `|` or `,` is missing"),
        ("a | \"b", 5, "not closed"),
        ("a | é & b", 5, "there is no label `é`"),
    ];
    for (condition, place, cause) in cases {
        let error = satisfying(condition).unwrap_err();
        assert!(
            error.starts_with(&format!("at character {place} ")) && error.contains(cause),
            "{error}"
        );
    }
}

#[test]
fn only_brackets_have_a_limit() {
    let nested = |depth: usize| satisfying(&format!("{}a{}", "(".repeat(depth), ")".repeat(depth)));
    assert_eq!(nested(100), satisfying("a"));
    for depth in [101, 100_000] {
        let error = nested(depth).unwrap_err();
        assert!(
            error.contains("more than 100 deep") && error.len() < 300,
            "{error}"
        );
    }
    assert_eq!(
        satisfying(&format!("{}a", "!".repeat(100_001))),
        satisfying("!a")
    );
    assert_eq!(satisfying(&["a"; 50_000].join("&")), satisfying("a"));
}

#[test]
fn until_is_the_best_of_every_policy_and_the_limit_of_bounded_steps() {
    let mut random = seeded(8);
    for _ in 0..150 {
        let mut actions = random_actions(&mut random, (0, 0), 1);
        let last = actions[actions.len() - 1].0;
        let model = MarkovModel::new(&states_and_rewards(&actions).0, transitions(&actions));
        // The goal counts although it is also to be avoided.
        let model = model.unwrap().with_label("goal", &[last]).unwrap();
        let model = model.with_label("bad", &[last / 2, last]).unwrap();
        for action in actions
            .iter_mut()
            .filter(|action| [last / 2, last].contains(&action.0))
        {
            *action = (action.0, f64::from(action.0 == last), Vec::new());
        }
        let probability = |policy: &[usize]| {
            follow(&actions, policy, &[], 3000)
                .iter()
                .map(|found| found.0)
                .collect()
        };
        for goal in [Goal::Max, Goal::Min] {
            let until = Query::new(goal).reaching("goal").avoiding("bad");
            let found = until.solve(&model, &Settings::default()).unwrap();
            assert_best(&actions, &found, goal, probability);
            let bounded = until
                .within(3000)
                .solve(&model, &Settings::default())
                .unwrap();
            assert_close(&bounded.values, &found.values, 1e-9);
        }
    }
}

#[test]
fn parts_that_make_no_sense_together_are_refused() {
    let query = || Query::new(Goal::Max);
    let cases = [
        (query().avoiding("a"), "needs a label to reach"),
        (query().on_average(), "or rewards"),
        (
            query().reaching("a").avoiding("b").counting_steps(),
            "only in a probability",
        ),
        (
            query().reaching("a").counting_steps().on_average(),
            "of rewards or of the time",
        ),
        (query().counting_steps().on_average().within(3), "no bound"),
        (
            query().counting_steps().on_average().discounted(0.5),
            "no discount",
        ),
        (
            query().reaching("a").counting_steps().within(3),
            "not with both",
        ),
    ];
    for (query, cause) in cases {
        let error = query.solve(&digits(), &Settings::default()).unwrap_err();
        assert!(error.to_string().contains(cause), "{error}");
    }
}
