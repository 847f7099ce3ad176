//! The committed header is the one that the code gives.

use std::path::Path;

#[test]
fn the_header_is_up_to_date() {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR"));
    let generated = cbindgen::Builder::new()
        .with_config(cbindgen::Config::from_root_or_default(folder))
        .with_src(folder.join("src/lib.rs"))
        .generate()
        .unwrap();
    let path = folder.join("include/vlcp.h");
    if std::env::var_os("VLCP_RENEW_HEADER").is_some() {
        generated.write_to_file(&path);
    }
    let mut wanted = Vec::new();
    generated.write(&mut wanted);
    assert!(std::fs::read(path).unwrap() == wanted, "run `make header`");
}
