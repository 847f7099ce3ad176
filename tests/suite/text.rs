use vlcp::io::read_vector;

use crate::common::*;

#[test]
fn tables_as_programs_save_them() {
    let texts = [
        "1.5,-2\n3,4.25\n",
        "# from NumPy\n1.5e+00 -2.0e+00\n3.0e+00 4.25e+00\n",
        "   1.5000000e+00\t  -2.0000000e+00\t\r\n   3.0000000e+00\t   4.2500000e+00\t\r\n",
        "\u{feff}Stiffness of the beam\n\nleft,right\n1.5, -2,\n,,\n3, 4.25,\n",
        "a;b\r1,5;-2\r3;4,25",
        "1,5\t\u{2212}2\n3\t4,25\n",
        "name,a,b,note\ntop,1.5,-2,\nfoot,3,4.25,as built\n",
        "sep=|\n1.5|-2\n3|4.25\n",
        "\"a, b\",\"c\"\n\"1,5\",\"-2\"\n\"3\",\"4,25\"\n",
        ",0,1\n0,1.5,-2\n1,3,4.25\n",
        "\"\",\"V1\",\"V2\"\n\"1\",1.5,-2\n\"2\",3,4.25\n",
    ];
    for text in texts {
        assert_eq!(parse(text, "a.csv"), Ok(vec![vec![1.5, -2.0], vec![3.0, 4.25]]), "{text}");
    }
}

#[test]
fn ambiguous_tables_are_refused() {
    let cases = [
        ("1,2,3\n4,,6\n", Some(2), "column 2: the cell is empty"),
        ("1.5,2\n3.5\n", Some(2), "has 1 values"),
        ("n/a,2\n3,4.5\n", Some(1), "neither"),
        (",2\n3,4.5\n", Some(1), "neither"),
        ("#DIV/0!\n3\n", Some(1), "neither"),
        ("about 2\n3\n", Some(1), "neither"),
        ("1.5,2\n3,four\n", Some(2), "column 2: `four`"),
        ("a,b\n1.5,2-\n", Some(2), "minus sign"),
        ("1\nNaN\n", Some(2), "NaN"),
        ("1.5;2\n1,234;4\n", Some(2), "point"),
        ("5\n1,234\n", Some(2), "thousands"),
        ("2\n(1.5)\n", Some(2), "minus sign"),
        ("a,b,c\n1.5,2,\n3,4,\n", None, "names 3 columns"),
        ("a,b\n", Some(1), "not a number"),
        ("", None, "empty"),
    ];
    for (text, line, cause) in cases {
        assert_refused(text, "a.csv", line, cause);
    }
}

#[test]
fn the_needed_length_settles_what_it_can() {
    let folder = tempfile::tempdir().unwrap();
    let read = |text: &str, length| {
        std::fs::write(folder.path().join("q.csv"), text).unwrap();
        read_vector(folder.path().join("q.csv"), Some(length)).map_err(|error| error.cause)
    };
    assert_eq!(read("q\n4,5\n-2,25\n", 2), Ok(vec![4.5, -2.25]));
    assert_eq!(read("4,5\n", 2), Ok(vec![4.0, 5.0]));
    assert_eq!(read("Load case 1\n4\n5\n", 2), Ok(vec![4.0, 5.0]));
    assert!(read("0,5\n1,7\n2,3\n", 3).unwrap_err().contains("row number"));
    assert!(read("1\ninf\n", 2).unwrap_err().contains("not finite"));
}
