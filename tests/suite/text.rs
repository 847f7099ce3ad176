use rand::{Rng, seq::IndexedRandom};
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
        assert_eq!(
            parse(text, "a.csv"),
            Ok(vec![vec![1.5, -2.0], vec![3.0, 4.25]]),
            "{text}"
        );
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
    assert_eq!(read("x\n3 4\n7 5\n", 2), Ok(vec![4.0, 5.0]));
    assert_eq!(read("4\n#####\n5\n", 2), Ok(vec![4.0, 5.0]));
    assert!(read("4\n#####\n5\n", 3).unwrap_err().contains("too narrow"));
    assert!(
        read("0,5\n1,7\n2,3\n", 3)
            .unwrap_err()
            .contains("row number")
    );
    assert!(read("1\ninf\n", 2).unwrap_err().contains("not finite"));
}

#[test]
fn row_labels_are_not_values() {
    let texts = [
        // pandas: to_csv with its separators and kinds of index, then to_string.
        ",a,b\n3,1.5,-2\n7,3,4.25\n",
        ",0,1\n12,1.5,-2\n5,3,4.25\n",
        ",a,b\n0.5,1.5,-2\n0.5,3,4.25\n",
        ",a,b\n2020-01-31,1.5,-2\n2020-02-29,3,4.25\n",
        ",,a,b\n0,0,1.5,-2\n0,1,3,4.25\n",
        ",Unnamed: 0,a,b\n0,3,1.5,-2\n1,7,3,4.25\n",
        ",a,b,note\n3,1.5,-2,\n7,3,4.25,as built\n",
        "a,b\n3,1.5,-2\n7,3,4.25\n",
        "left end,right end\n3,1.5,-2\n7,3,4.25\n",
        "0,1\n3,1.5,-2\n7,3,4.25\n",
        "\tleft end\tright end\n3\t1.5\t-2\n7\t3\t4.25\n",
        "\t0\t1\n3\t1.5\t-2\n7\t3\t4.25\n",
        " a b\n3 1.5 -2\n7 3 4.25\n",
        "\"\",\"a\",\"b\"\n\"3\",\"1.5\",\"-2\"\n\"7\",\"3\",\"4.25\"\n",
        "     0     1\n3  1.5 -2.00\n17 3.0  4.25\n",
        // R: write.table, write.csv and write.csv2.
        "\"V1\" \"V2\"\n\"3\" 1.5 -2\n\"7\" 3 4.25\n",
        "\"a\" \"b\"\n\"row 1\" 1.5 -2\n\"1.1\" 3 4.25\n",
        "\"a\" \"b\" \"kind\"\n\"3\" 1.5 -2 \"x y\"\n\"7\" 3 4.25 \"z\"\n",
        "\"3\" 1.5 -2\n\"7\" 3 4.25\n",
        "V1 V2\n3 1.5 -2\n7 3 4.25\n",
        "a\tb\n3\t1.5\t-2\n7\t3\t4.25\n",
        "\"\" \"a\" \"b\"\n\"3\" 1.5 -2\n\"7\" 3 4.25\n",
        "\"\",\"1990\",\"2000\"\n\"3\",1.5,-2\n\"7\",3,4.25\n",
        "\"\";\"a\";\"b\"\n\"3\";1,5;-2\n\"7\";3;4,25\n",
    ];
    for text in texts {
        assert_eq!(
            parse(text, "a.csv"),
            Ok(vec![vec![1.5, -2.0], vec![3.0, 4.25]]),
            "{text}"
        );
    }
    assert_eq!(
        parse("\"x\"\n\"2\" 1.5\n\"5\" 3\n", "a.txt"),
        Ok(vec![vec![1.5], vec![3.0]])
    );
    assert_eq!(
        parse(",0\n2,15\n5,3\n", "a.csv"),
        Ok(vec![vec![15.0], vec![3.0]])
    );
}

#[test]
fn a_title_does_not_make_labels_of_the_first_column() {
    let texts = [
        "Stiffness\n4,1\n1,3\n",
        "Stiffness\n\n4 1\n1 3\n",
        "\"Stiffness, in kN\"\n4,1\n1,3\n",
        "\ta\tb\n\t4\t1\n\t1\t3\n",
        "#####\n# Stiffness\n#####\n4,1\n1,3\n,\n,\n",
    ];
    for text in texts {
        assert_eq!(
            parse(text, "a.csv"),
            Ok(vec![vec![4.0, 1.0], vec![1.0, 3.0]]),
            "{text}"
        );
    }
    assert_eq!(
        parse("Two rows\n0.5 1 2\n3 4 5\n", "a.txt"),
        Ok(vec![vec![0.5, 1.0, 2.0], vec![3.0, 4.0, 5.0]])
    );
    assert_eq!(
        parse("\"1,5\",2\n\"3,5\",4\n", "a.csv"),
        Ok(vec![vec![1.5, 2.0], vec![3.5, 4.0]])
    );
    assert_eq!(
        parse("####\n# loads\n####\n4\n1\n", "a.txt"),
        Ok(vec![vec![4.0], vec![1.0]])
    );
    assert_refused(
        "Two rows\n1 1 2\n3 4 5\n",
        "a.txt",
        Some(1),
        "may be a title",
    );
    assert_refused(
        "x\n0.0,7\n0.5,4\n1.0,5\n",
        "a.csv",
        Some(1),
        "may be a title",
    );
}

#[test]
fn lost_rows_are_named() {
    let cases = [
        ("1.5,2\n,\n3,4\n", 2, "row is empty"),
        ("a;b\n;\n3;4\n", 2, "row is empty"),
        ("1\t2\n\t\n3\t4\n", 2, "row is empty"),
        (",a,b\nfirst,,\n7,3,4\n", 2, "0 values"),
        ("1.5\n#######\n3\n", 2, "too narrow"),
        ("#######\n3\n", 1, "too narrow"),
        ("1.5,2\n3,4\n#######,5\n", 3, "too narrow"),
        ("1.5 2\n### ###\n3 4\n", 2, "too narrow"),
        ("1.5,####\n3,####\n", 1, "column 2: `####`"),
    ];
    for (text, line, cause) in cases {
        assert_refused(text, "a.csv", Some(line), cause);
    }
}

#[test]
fn any_text_is_read_or_refused_with_a_cause() {
    let pieces = [
        "0",
        "1",
        "2.5",
        "a",
        "V1",
        "\"",
        "\"1\"",
        ",",
        ",",
        ";",
        "\t",
        " ",
        "\n",
        "\n",
        "###",
        "#",
        "Unnamed: 0",
    ];
    let random = &mut seeded(0);
    let mut read = 0;
    for _ in 0..100_000 {
        let text: String = (0..random.random_range(1..16))
            .map(|_| *pieces.choose(random).unwrap())
            .collect();
        match parse(&text, "a.csv") {
            Ok(rows) => read += usize::from(!rows.is_empty()),
            Err(error) => assert!(!error.cause.is_empty(), "{text:?}"),
        }
    }
    assert!(read > 1000);
}
