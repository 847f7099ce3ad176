use std::io::{Cursor, Write};

use crate::common::*;

fn npy(descr: &str, shape: &str, data: &[u8]) -> Vec<u8> {
    let header = format!("{{'descr': '{descr}', 'fortran_order': False, 'shape': ({shape}), }}\n");
    [
        b"\x93NUMPY\x01\x00",
        &(header.len() as u16).to_le_bytes()[..],
        header.as_bytes(),
        data,
    ]
    .concat()
}

fn integers(shape: &str, values: &[i32]) -> Vec<u8> {
    npy(
        "<i4",
        shape,
        &values
            .iter()
            .flat_map(|value| value.to_le_bytes())
            .collect::<Vec<_>>(),
    )
}

fn list(values: &[i32]) -> Vec<u8> {
    integers(&format!("{},", values.len()), values)
}

fn npz(format: &str, members: &[(&str, Vec<u8>)]) -> Vec<u8> {
    let mut zip = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for (name, bytes) in [
        ("format", npy("|S3", "", format.as_bytes())),
        ("shape", list(&[2, 2])),
    ]
    .iter()
    .chain(members)
    {
        zip.start_file(
            format!("{name}.npy"),
            zip::write::SimpleFileOptions::default(),
        )
        .unwrap();
        zip.write_all(bytes).unwrap();
    }
    zip.finish().unwrap().into_inner()
}

#[test]
fn arrays_and_sparse_layouts() {
    let files = [
        integers("2, 2", &[1, -2, 0, 3]),
        npy(
            ">f4",
            "2L, 2L",
            [1f32, -2.0, 0.0, 3.0].map(f32::to_be_bytes).as_flattened(),
        ),
        npz(
            "csr",
            &[
                ("indptr", list(&[0, 2, 3])),
                ("indices", list(&[1, 0, 1])),
                ("data", list(&[-2, 1, 3])),
            ],
        ),
        npz(
            "csc",
            &[
                ("indptr", list(&[0, 1, 3])),
                ("indices", list(&[0, 0, 1])),
                ("data", list(&[1, -2, 3])),
            ],
        ),
        npz(
            "bsr",
            &[
                ("indptr", list(&[0, 1])),
                ("indices", list(&[0])),
                ("data", integers("1, 2, 2", &[1, -2, 0, 3])),
            ],
        ),
        npz(
            "coo",
            &[
                ("row", list(&[0, 0, 1, 1])),
                ("col", list(&[0, 1, 1, 1])),
                ("data", list(&[1, -2, 1, 2])),
            ],
        ),
        npz(
            "dia",
            &[
                ("offsets", list(&[0, 1])),
                ("data", integers("2, 2", &[1, 3, 9, -2])),
            ],
        ),
    ];
    for file in files {
        assert_eq!(parse(file, "a").unwrap(), [[1.0, -2.0], [0.0, 3.0]]);
    }
}

#[test]
fn bad_arrays_are_refused() {
    let cases = [
        (integers("900000000,", &[1]), "after 1 of"),
        (integers("99999999999, 99999999999", &[]), "limit"),
        (integers("1,", &[1, 2]), "more data"),
        (integers("1, 1, 1", &[1]), "3 dimensions"),
        (npy("<c16", "1,", &[0; 16]), "complex"),
        (npy("|O", "1,", &[]), "pickled"),
        (npy("<f8", "1,", &f64::NAN.to_le_bytes()), "NaN"),
        (
            npz(
                "csr",
                &[
                    ("indptr", list(&[0, 5, 1])),
                    ("indices", list(&[0])),
                    ("data", list(&[1])),
                ],
            ),
            "do not match",
        ),
        (
            npz(
                "coo",
                &[
                    ("row", list(&[2])),
                    ("col", list(&[0])),
                    ("data", list(&[1])),
                ],
            ),
            "outside",
        ),
    ];
    for (file, cause) in cases {
        assert_refused(file, "a.npz", None, cause);
    }
}
