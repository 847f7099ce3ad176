//! Times reading and writing a Matrix Market file, for benches/files.py: the file named by the
//! first argument, or else one of 5 million entries.

use std::time::Instant;

use vlcp::{io, models::Family};

fn main() {
    let folder = tempfile::tempdir().unwrap();
    let source = std::env::args()
        .skip(1)
        .find(|argument| !argument.starts_with('-'))
        .map_or_else(
            || {
                let path = folder.path().join("N.mtx");
                io::write_matrix(&path, Family::Mdp.build(208_334).unwrap().matrix()).unwrap();
                path
            },
            Into::into,
        );
    let began = Instant::now();
    let table = io::read_table(&source).unwrap();
    let read = began.elapsed().as_secs_f64();
    io::write_table(folder.path().join("copy.mtx"), &table).unwrap();
    println!(
        "{}",
        serde_json::json!({ "read": read, "write": began.elapsed().as_secs_f64() - read })
    );
}
