use std::fs;

use rand::Rng;
use vlcp::io;
use vlcp::models::Family;
use vlcp::sprs::TriMat;

use crate::common::*;

#[test]
fn any_numbers_read_back_to_the_same_bits() {
    let folder = tempfile::tempdir().unwrap();
    let bits = |values: &[f64]| {
        values
            .iter()
            .map(|value| value.to_bits())
            .collect::<Vec<_>>()
    };
    for (seed, count) in [1, 2, 50, 40_000].into_iter().enumerate() {
        let mut random = seeded(seed as u64);
        let any = std::iter::repeat_with(|| f64::from_bits(random.random()))
            .filter(|value| value.is_finite());
        let values: Vec<f64> = [-0.0, 5e-324, f64::MAX, 1e21, 100.0]
            .into_iter()
            .chain(any)
            .take(count)
            .collect();
        for name in ["v.mtx", "v.csv", "v.txt", "v.npy", "v.MTX.gz"] {
            io::write_vector(folder.path().join(name), &values).unwrap();
            assert_eq!(
                bits(&io::read_vector(folder.path().join(name), None).unwrap()),
                bits(&values),
                "{name}"
            );
        }
        let mut matrix = TriMat::new((count + 3, 7));
        values.iter().enumerate().for_each(|(row, &value)| {
            matrix.add_triplet(row + 1, random.random_range(0..7), value)
        });
        let matrix: vlcp::Matrix = matrix.to_csr::<usize>().to_other_types();
        io::write_matrix(folder.path().join("N.mtx"), &matrix).unwrap();
        assert_eq!(
            io::read_matrix(folder.path().join("N.mtx")).unwrap(),
            matrix
        );
    }
}

#[test]
fn a_folder_holds_exactly_the_last_problem_written() {
    let folder = tempfile::tempdir().unwrap();
    for family in [Family::Torsion, Family::Planted, Family::Obstacle2d] {
        let problem = family.build(6).unwrap();
        io::write_problem(&folder, &problem).unwrap();
        assert_eq!(io::read_problem(&folder).unwrap(), problem);
    }
    let (plain, problem) = (
        folder.path().join("N.mtx"),
        io::read_problem(&folder).unwrap(),
    );
    io::write_matrix(folder.path().join("N.mtx.gz"), problem.matrix()).unwrap();
    fs::remove_file(plain).unwrap();
    assert_eq!(io::read_problem(&folder).unwrap(), problem);
}

#[test]
fn files_that_do_not_fit_together_are_named() {
    let cases: [(&str, &[f64], &str); 6] = [
        ("q.mtx", &[1.0], "1 values, but 16"),
        ("q.mtx", &[INF; 16], "not finite"),
        ("blocks.mtx", &[8.0, 0.0, 4.0, 4.0], "block 2 is empty"),
        ("blocks.mtx", &[4.0, 4.0, 4.0, 3.0], "add up to 15"),
        ("blocks.mtx", &[4.0, 4.0, 4.5, 3.5], "whole"),
        ("upper.mtx", &[1.0, -1.0, INF, 1.0], "variable 2"),
    ];
    for (name, values, cause) in cases {
        let folder = tempfile::tempdir().unwrap();
        io::write_problem(&folder, &Family::Hjb.build(2).unwrap()).unwrap();
        io::write_vector(folder.path().join(name), values).unwrap();
        let error = io::read_problem(&folder).unwrap_err();
        assert!(
            error.path.ends_with(name) && error.cause.contains(cause),
            "{error}"
        );
    }
}

#[test]
fn a_claimed_size_costs_no_memory() {
    let file = tempfile::NamedTempFile::new().unwrap();
    fs::write(
        &file,
        "%%MatrixMarket matrix coordinate real general\n400000000 1 1\n1 1 1\n",
    )
    .unwrap();
    assert!(
        io::read_matrix(&file)
            .unwrap_err()
            .cause
            .contains("only 1 entries")
    );
    assert!(
        io::read_vector(&file, None)
            .unwrap_err()
            .cause
            .contains("only 1 entries")
    );
}

#[test]
fn a_failed_write_leaves_the_earlier_file_whole() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("x.csv");
    io::write_vector(&path, &[1.0]).unwrap();
    let failure = io::write_atomically(&path, |out| {
        out.write_all(&[b'7'; 100_000])
            .and(Err(std::io::ErrorKind::StorageFull.into()))
    });
    assert!(
        failure.is_err()
            && fs::read(&path).unwrap() == b"1\n"
            && fs::read_dir(&folder).unwrap().count() == 1
    );
}

#[test]
fn reading_shows_its_progress_to_the_end_of_each_file() {
    let folder = tempfile::tempdir().unwrap();
    let problem = vlcp::models::Family::Obstacle2d.build(100).unwrap();
    vlcp::io::write_problem(folder.path(), &problem).unwrap();
    let seen = std::cell::RefCell::new(Vec::new());
    let files = vlcp::io::ProblemFiles::in_folder(folder.path()).unwrap();
    let read = files.read_with(|progress| {
        if progress.path.ends_with("N.mtx") {
            seen.borrow_mut()
                .push(progress.bytes as f64 / progress.length.unwrap() as f64);
        }
    });
    let shares = seen.into_inner();
    assert_eq!((read.unwrap(), shares.last()), (problem, Some(&1.0)));
    assert!(shares.is_sorted() && shares.iter().any(|share| (0.2..0.8).contains(share)));
}
