//! Evaluation, assembly, factorisation, Step 2, and whole solves, sparse against dense.

use std::time::Duration;

use criterion::{Criterion, criterion_group, criterion_main};
use vlcp::kernels::Kernels;
use vlcp::models::Family;
use vlcp::{Backend, Method, Problem, Settings};

fn solved(family: Family, size: usize) -> (Problem, Vec<f64>) {
    let problem = family.build(size).unwrap();
    let x = vlcp::solve(&problem, &Settings::default()).unwrap().x;
    (problem, x)
}

fn backends(wanted: &[Backend]) -> impl Iterator<Item = Backend> {
    wanted
        .iter()
        .copied()
        .filter(|backend| backend.is_built_in())
}

fn evaluation_and_assembly(criterion: &mut Criterion) {
    let (problem, x) = solved(Family::Hjb, 300);
    let mut kernels = Kernels::new(&problem, &x, 0.1, Backend::Auto).unwrap();
    for threads in [1, 2] {
        let pool = rayon::ThreadPoolBuilder::new()
            .num_threads(threads)
            .build()
            .unwrap();
        criterion.bench_function(&format!("evaluation/hjb:300/{threads} threads"), |b| {
            b.iter(|| pool.install(|| kernels.evaluate()))
        });
        criterion.bench_function(&format!("assembly/hjb:300/{threads} threads"), |b| {
            b.iter(|| pool.install(|| kernels.assemble()))
        });
    }
}

fn factorisation(criterion: &mut Criterion) {
    let (problem, x) = solved(Family::Hjb, 200);
    for backend in backends(&[
        Backend::Faer,
        Backend::Umfpack,
        Backend::Klu,
        Backend::Iterative,
    ]) {
        let mut kernels = Kernels::new(&problem, &x, 0.1, backend).unwrap();
        criterion.bench_function(&format!("factorisation/hjb:200/{backend}"), |b| {
            b.iter(|| assert!(kernels.factor()))
        });
    }
}

fn step2(criterion: &mut Criterion) {
    let (problem, x) = solved(Family::Planted, 1000);
    for backend in backends(&[Backend::Faer, Backend::Umfpack, Backend::Dense]) {
        let kernels = Kernels::new(&problem, &x, 1e-10, backend).unwrap();
        criterion.bench_function(&format!("step 2/planted:1000/{backend}"), |b| {
            b.iter(|| kernels.step2().unwrap())
        });
    }
}

fn sparse_against_dense(criterion: &mut Criterion) {
    let problem = Family::Obstacle2d.build(32).unwrap();
    for method in [Method::Auto, Method::Paper] {
        for backend in [Backend::Auto, Backend::Dense] {
            let mut settings = Settings::default();
            (settings.method, settings.backend) = (method, backend);
            let name = format!("solve/obstacle2d:32/method {method}/{backend}");
            criterion.bench_function(&name, |b| {
                b.iter(|| vlcp::solve(&problem, &settings).unwrap())
            });
        }
    }
}

criterion_group! {
    name = benches;
    config = Criterion::default().sample_size(10).warm_up_time(Duration::from_millis(300)).measurement_time(Duration::from_secs(1));
    targets = evaluation_and_assembly, factorisation, step2, sparse_against_dense
}
criterion_main!(benches);
