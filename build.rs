//! With the feature `suitesparse`, finds SuiteSparse and links SPQR, which suitesparse_sys cannot.

use std::env;
use std::path::{Path, PathBuf};

const ADVICE: &str = "Install SuiteSparse (Debian and Ubuntu: libsuitesparse-dev libopenblas-dev libclang-dev; \
    Fedora: suitesparse-devel clang-devel; Homebrew: suite-sparse), or set SUITESPARSE_INCLUDE_DIR and \
    SUITESPARSE_LIBRARY_DIR to its folders.";

/// The folder in `variable`, or else the first of `usual`, that holds every one of `wanted`.
fn find(
    variable: &str,
    usual: &[PathBuf],
    wanted: &[&str],
    holds: fn(&Path, &str) -> bool,
) -> Result<PathBuf, String> {
    println!("cargo::rerun-if-env-changed={variable}");
    let folders =
        env::var_os(variable).map_or_else(|| usual.to_vec(), |folder| vec![folder.into()]);
    let found = folders
        .iter()
        .find(|folder| wanted.iter().all(|name| holds(folder, name)));
    found
        .cloned()
        .ok_or_else(|| format!("{} not found in {folders:?}.", wanted.join(", ")))
}

fn link_suitesparse() -> Result<(), String> {
    let under = |ends: &[&str]| -> Vec<PathBuf> {
        let prefixes = ["/usr", "/usr/local", "/opt/homebrew"];
        prefixes
            .iter()
            .flat_map(|prefix| ends.iter().map(move |end| Path::new(prefix).join(end)))
            .collect()
    };
    let headers = ["klu.h", "umfpack.h", "SuiteSparseQR_C.h"];
    find(
        "SUITESPARSE_INCLUDE_DIR",
        &under(&["include/suitesparse", "include"]),
        &headers,
        |folder, name| folder.join(name).exists(),
    )?;

    let multiarch = format!(
        "lib/{}-linux-gnu",
        env::var("CARGO_CFG_TARGET_ARCH").unwrap_or_default()
    );
    let has_library = |folder: &Path, name: &str| {
        [
            format!("lib{name}.so"),
            format!("lib{name}.dylib"),
            format!("{name}.lib"),
        ]
        .iter()
        .any(|file| folder.join(file).exists())
    };
    let libraries = ["klu", "umfpack", "cholmod", "spqr"];
    let folder = find(
        "SUITESPARSE_LIBRARY_DIR",
        &under(&[&multiarch, "lib64", "lib"]),
        &libraries,
        has_library,
    )?;
    println!("cargo::rustc-link-search=native={}", folder.display());
    println!("cargo::rustc-link-lib=spqr");
    Ok(())
}

fn main() {
    println!("cargo::rerun-if-changed=build.rs");
    if env::var_os("CARGO_FEATURE_SUITESPARSE").is_some()
        && let Err(cause) = link_suitesparse()
    {
        println!("cargo::error={cause} {ADVICE}");
    }
}
