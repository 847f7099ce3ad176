#![no_main]

use std::time::Duration;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| check(bytes));

/// Any input gives an error with a cause, or a model whose solve ends with a finite x that can be
/// written as its answer. Its expressions can be differentiated, and are defined at a solution.
fn check(bytes: &[u8]) {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("input.nl");
    std::fs::write(&path, bytes).unwrap();
    let read = vlcp::io::NlFile::open(&path).and_then(|file| Ok((file.model()?, file)));
    match read {
        Err(error) => assert!(!error.cause.is_empty()),
        Ok((model, file)) => {
            let mut settings = vlcp::Settings::default();
            settings.max_iterations = 30;
            settings.time_limit = Some(Duration::from_secs(1));
            let vlcp::Solution { status, x, .. } = model.solve(&settings).unwrap();
            let checked = model.check(&x, &settings).unwrap();
            if status == vlcp::Status::Solved {
                assert!(model.is_within_bounds(&x) && checked.report.residual.is_finite());
            }
            if let Some(problem) = model.first_problem() {
                assert!(problem.variables() <= model.variables());
            }
            assert!(x.len() == model.variables() && x.iter().all(|value| value.is_finite()));
            file.write_answer(path.with_extension("sol"), (0, ""), &x)
                .unwrap();
        }
    }
}
