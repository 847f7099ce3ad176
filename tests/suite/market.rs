use std::io::Write;

use crate::common::*;

const PLAIN: &str =
    "%%MatrixMarket matrix coordinate real general\n% note\n2 3 3\n1 1 1.5\n2 3 -200\n1 2 0.25\n";

fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut packer = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::default());
    packer.write_all(bytes).unwrap();
    packer.finish().unwrap()
}

fn with_banner(kind: &str, rest: &str) -> String {
    format!("%%MatrixMarket {kind}\n{rest}")
}

#[test]
fn files_as_tools_write_them() {
    let utf16 = |to_bytes: fn(u16) -> [u8; 2], mark: &str| {
        format!("{mark}{PLAIN}")
            .encode_utf16()
            .flat_map(to_bytes)
            .collect::<Vec<_>>()
    };
    let texts = [
        PLAIN.to_uppercase(),
        format!("\u{feff}{PLAIN}"),
        PLAIN.replace('\n', "\r\n"),
        PLAIN.replace('\n', "\r"),
        PLAIN.replace(' ', "\t").replace('\n', " \n\n  "),
        PLAIN.trim_end().replace("1.5\n", "1.5 % first\n% more\n"),
        PLAIN
            .replace("-200", "-0.2D+03")
            .replace("0.25", &format!("0.25{}", "0".repeat(5000))),
        PLAIN.replace("2 3 3\n1 1 1.5", "2 3 4\n1.0 1e0 +1\n1 1 .5"),
    ];
    let latin = [
        &PLAIN.as_bytes()[..48],
        b"\xe9\xff",
        &PLAIN.as_bytes()[48..],
    ]
    .concat();
    let binary = [
        latin,
        utf16(u16::to_le_bytes, "\u{feff}"),
        utf16(u16::to_be_bytes, "\u{feff}"),
        utf16(u16::to_le_bytes, ""),
        gzip(PLAIN.as_bytes()),
    ];
    for bytes in texts.map(String::into_bytes).into_iter().chain(binary) {
        assert_eq!(
            parse(bytes, "N").unwrap(),
            [[1.5, 0.25, 0.0], [0.0, 0.0, -200.0]]
        );
    }
}

#[test]
fn layouts_fields_and_symmetries() {
    let read = |kind, rest| parse(with_banner(kind, rest), "a.mtx").unwrap();
    assert_eq!(
        read("matrix array integer general", "2 2\n1\n2\n3\n4\n"),
        [[1.0, 3.0], [2.0, 4.0]]
    );
    assert_eq!(
        read("matrix array real symmetric", "2 2\n1\n2\n3\n"),
        [[1.0, 2.0], [2.0, 3.0]]
    );
    assert_eq!(
        read("matrix array real skew-symmetric", "2 2\n5\n"),
        [[0.0, -5.0], [5.0, 0.0]]
    );
    assert_eq!(
        read("matrix coordinate pattern symmetric", "2 2 2\n1 1\n2 1\n"),
        [[1.0, 1.0], [1.0, 0.0]]
    );
    assert_eq!(
        read("matrix coordinate real skew-symmetric", "2 2 1\n2 1 3\n"),
        [[0.0, -3.0], [3.0, 0.0]]
    );
    assert_eq!(
        read("vector coordinate real general", "2 1\n2 0.5-100\n"),
        [[0.0], [0.5e-100]]
    );
}

#[test]
fn errors_name_line_and_cause() {
    let cases = [
        ("real", "complex", 1, "complex"),
        ("%%MatrixMarket", "%%Matrix", 1, "banner"),
        ("2 3 3", "2 3", 3, "size line"),
        ("2 3 3", "2 3 4000000000", 3, "limit"),
        ("2 3 3", "4000000000 3 3", 3, "limit"),
        ("2 3 3", "2 3 900000000", 6, "after 3 of the 900000000"),
        ("2 3 3", "2 3 2", 6, "more entries"),
        ("1 1 1.5", "0 0 1.5", 4, "zero-based"),
        ("2 3 -200", "2 4 -200", 5, "out of the range"),
        ("-200", "nan", 5, "NaN"),
        ("-200", "1e999", 5, "too large"),
        ("1.5", "1,5", 4, "decimal point"),
        ("1.5", "1.5 0", 4, "3 fields"),
        ("real", "integer", 4, "not an integer"),
    ];
    for (from, to, line, cause) in cases {
        assert_refused(PLAIN.replace(from, to), "N.mtx", Some(line), cause);
    }
    assert_refused(
        with_banner("matrix coordinate real symmetric", "2 2 2\n1 2 1\n2 1 1\n"),
        "N.mtx",
        None,
        "one triangle",
    );
}

#[test]
fn lines_are_counted_across_pieces() {
    let body = "1.25\r\n".repeat(900_000);
    assert_refused(
        with_banner(
            "matrix array real general",
            &format!("900002 1\r\n{body}x\r\n1"),
        ),
        "q.mtx",
        Some(900_003),
        "`x`",
    );
    assert_refused(
        with_banner("matrix array real general", &format!("800000 1\r\n{body}")),
        "q.mtx",
        Some(800_003),
        "more entries",
    );
}

#[test]
fn endless_and_damaged_input_is_refused() {
    assert_refused(
        format!("{PLAIN}{}", " ".repeat(3 << 20)),
        "N.mtx",
        Some(7),
        "longer than the limit",
    );
    let comments = gzip(format!("%{}\n", " ".repeat(1 << 19)).as_bytes());
    assert_refused(
        [gzip(&PLAIN.as_bytes()[..46]), comments.repeat(400)].concat(),
        "N.mtx.gz",
        None,
        "expand more than",
    );
    let packed = gzip(PLAIN.as_bytes());
    assert_refused(&packed[..packed.len() - 6], "N.mtx.gz", None, "cut short");
}
