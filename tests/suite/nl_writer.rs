//! Writes models as `.nl` files, the way that modelling languages do.

use std::fmt::Write;
use std::path::PathBuf;

use tempfile::TempDir;
use vlcp::Problem;
use vlcp::io::{FileError, read_nl};
use vlcp::models::MixedModel;

use crate::common::INF;

/// A sum of terms and a constant.
#[derive(Clone)]
pub struct Sum(pub Vec<(usize, f64)>, pub f64);

impl Sum {
    pub fn of_row(problem: &Problem, j: usize) -> Self {
        let row = problem.matrix().outer_view(j).unwrap();
        Self(row.iter().map(|(c, &v)| (c, v)).collect(), problem.q()[j])
    }

    pub fn times(&self, factor: f64) -> Self {
        let terms = self.0.iter().map(|&(c, v)| (c, factor * v));
        Self(terms.collect(), factor * self.1)
    }
}

#[derive(Default)]
pub struct Draft {
    pub bounds: Vec<(f64, f64)>,
    /// Each row with the variable that it is complementary to; the others are 0.
    pub rows: Vec<(Sum, Option<usize>)>,
}

impl Draft {
    pub fn with_free_variables(count: usize) -> Self {
        Self {
            bounds: vec![(-INF, INF); count],
            rows: Vec::new(),
        }
    }

    pub fn equation(&mut self, sum: Sum) {
        self.rows.push((sum, None));
    }

    /// A new variable within `bounds` that an equation sets to `sum`.
    pub fn define(&mut self, sum: &Sum, bounds: (f64, f64)) -> usize {
        let mut equation = sum.times(-1.0);
        equation.0.push((self.bounds.len(), 1.0));
        self.equation(equation);
        self.bounds.push(bounds);
        self.bounds.len() - 1
    }

    /// `sum ⟂ variable`, through a helper.
    pub fn complement(&mut self, sum: &Sum, variable: usize) {
        let helper = self.define(sum, (-INF, INF));
        self.rows
            .push((Sum(vec![(helper, 1.0)], 0.0), Some(variable)));
    }

    /// `first ≥ 0 ⟂ second ≥ 0`, through a helper and a slack.
    pub fn complement_sums(&mut self, first: &Sum, second: &Sum) {
        let slack = self.define(second, (0.0, INF));
        self.complement(first, slack);
    }

    pub fn text(&self) -> String {
        let entries: usize = self.rows.iter().map(|(sum, _)| sum.0.len()).sum();
        let mut text = header(self.bounds.len(), self.rows.len(), entries);
        text += "r\n";
        for (_, partner) in &self.rows {
            text += &partner.map_or("4 0\n".into(), |i| format!("5 1 {}\n", i + 1));
        }
        text += "b\n";
        for (lower, upper) in &self.bounds {
            writeln!(text, "0 {lower:e} {upper:e}").unwrap();
        }
        for (j, (Sum(terms, constant), _)) in self.rows.iter().enumerate() {
            writeln!(text, "C{j}\nn{constant:e}\nJ{j} {}", terms.len()).unwrap();
            for (c, v) in terms {
                writeln!(text, "{c} {v:e}").unwrap();
            }
        }
        text
    }

    pub fn model(&self) -> MixedModel {
        read(self.text()).unwrap()
    }
}

/// A header with one objective and two defined variables, neither of which need be stated.
pub fn header(variables: usize, rows: usize, entries: usize) -> String {
    format!(
        "g3 1 1 0\t# a test\n {variables} {rows} 1 0 0\n 0 0\n 0 0\n 0 0 0\n 0 0 0 1\n 0 0 0 0 0\n \
         {entries} 0\n 0 0\n 0 2 0 0 0\n"
    )
}

pub fn save(folder: &TempDir, name: &str, bytes: impl AsRef<[u8]>) -> PathBuf {
    let path = folder.path().join(name);
    std::fs::write(&path, bytes).unwrap();
    path
}

pub fn read(bytes: impl AsRef<[u8]>) -> Result<MixedModel, FileError> {
    read_nl(save(&tempfile::tempdir().unwrap(), "model.nl", bytes))
}

/// `2x − y − 1 ⟂ x ≥ 0` and `x + y = 5`, whose solution is (2, 3).
pub fn small() -> String {
    header(2, 2, 4)
        + "C0\nn-1\nC1\nn0\nr\n5 1 1\n4 5\nb\n2 0\n3\nk1\n2\nJ0 2\n0 2\n1 -1\nJ1 2\n0 1\n1 1\n"
}

/// [`small`] as a binary file, with a suffix and a constant that is a product.
pub fn small_binary(is_big_endian: bool) -> Vec<u8> {
    let arithmetic = if is_big_endian {
        " 0 0 2 1"
    } else {
        " 0 0 1 1"
    };
    let header = header(2, 2, 4).replacen('g', "b", 1);
    let mut bytes = header.replace(" 0 0 0 1", arithmetic).into_bytes();
    let records = "'S 4 1 2 'ab 0 .5 'C 0 'o 2 'n .5 'l -2 'r '5 1 1 '4 5. 'b '2 0. '3 \
                   'J 0 2 0 2. 1 -1. 'J 1 2 0 1. 1 1.";
    for word in records.split(' ') {
        if let Some(letters) = word.strip_prefix('\'') {
            bytes.extend(letters.bytes());
            continue;
        }
        let mut number = match word.parse::<i32>() {
            Ok(integer) => integer.to_le_bytes().to_vec(),
            Err(_) => word.parse::<f64>().unwrap().to_le_bytes().to_vec(),
        };
        if is_big_endian {
            number.reverse();
        }
        bytes.extend(number);
    }
    bytes
}
