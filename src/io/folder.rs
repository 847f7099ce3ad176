//! A problem from its files, and back.

use std::fs;
use std::path::{Path, PathBuf};

use super::error::FileError;
use super::number::Purpose;
use super::output::{write_matrix, write_vector};
use super::progress::{ReadProgress, UNWATCHED};
use super::read::Reader;
use crate::problem::{Problem, ProblemError};

/// Where the block sizes come from.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Blocks {
    /// One size for each block.
    File(PathBuf),
    /// The same size for all.
    Uniform(usize),
}

/// Where a bound comes from.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Bound {
    /// One value for each variable.
    File(PathBuf),
    /// The same value for all.
    Uniform(f64),
}

/// The files of a problem.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct ProblemFiles {
    /// Matrices with their vectors: N and q, or square matrices of which block i takes each row i.
    pub parts: Vec<(PathBuf, PathBuf)>,
    /// The block sizes of a single N; all 1 if absent.
    pub blocks: Option<Blocks>,
    /// The lower bounds; 0 if absent.
    pub lower: Option<Bound>,
    /// The upper bounds; +∞ if absent.
    pub upper: Option<Bound>,
}

/// Reads a problem folder: `N.mtx`, `q.mtx` and, if present, `blocks.mtx`, `lower.mtx` and
/// `upper.mtx`.
pub fn read_problem(folder: impl AsRef<Path>) -> Result<Problem, FileError> {
    ProblemFiles::in_folder(folder)?.read()
}

/// Writes a problem folder, creating it if needed and replacing any problem in it.
pub fn write_problem(folder: impl AsRef<Path>, problem: &Problem) -> Result<(), FileError> {
    let folder = folder.as_ref();
    fs::create_dir_all(folder)
        .map_err(|cause| FileError::new(folder, format!("cannot create: {cause}")))?;
    write_matrix(folder.join("N.mtx"), problem.matrix())?;
    write_vector(folder.join("q.mtx"), problem.q())?;
    let sizes: Vec<f64> = problem
        .block_sizes()
        .into_iter()
        .map(|size| size as f64)
        .collect();
    let optional = [
        ("blocks", &sizes[..], 1.0),
        ("lower", problem.lower(), 0.0),
        ("upper", problem.upper(), f64::INFINITY),
    ];
    for (name, values, default) in optional {
        // A file left by another problem must not apply to this one.
        if values.iter().any(|&value| value != default) || find(folder, name).is_some() {
            write_vector(folder.join(format!("{name}.mtx")), values)?;
        }
    }
    Ok(())
}

/// `NAME.mtx`, or else `NAME.mtx.gz`. A broken link counts, so that it is reported and not ignored.
fn find(folder: &Path, name: &str) -> Option<PathBuf> {
    let paths = ["mtx", "mtx.gz"].map(|extension| folder.join(format!("{name}.{extension}")));
    paths
        .into_iter()
        .find(|path| path.symlink_metadata().is_ok())
}

impl ProblemFiles {
    /// The files of a problem folder. Each may be gzipped, as `N.mtx.gz`.
    pub fn in_folder(folder: impl AsRef<Path>) -> Result<Self, FileError> {
        let folder = folder.as_ref();
        if !folder.is_dir() {
            let cause = if folder.exists() {
                "is not a folder; name single files with --matrix and --q"
            } else {
                "no such folder"
            };
            return Err(FileError::new(folder, cause));
        }
        let required = |name: &str| {
            let cause = "no such file; a problem folder holds N.mtx and q.mtx";
            find(folder, name)
                .ok_or_else(|| FileError::new(&folder.join(format!("{name}.mtx")), cause))
        };
        Ok(Self {
            parts: vec![(required("N")?, required("q")?)],
            blocks: find(folder, "blocks").map(Blocks::File),
            lower: find(folder, "lower").map(Bound::File),
            upper: find(folder, "upper").map(Bound::File),
        })
    }

    /// Every file that [`ProblemFiles::read`] opens.
    pub fn paths(&self) -> impl Iterator<Item = &Path> {
        let blocks = self.blocks.iter().filter_map(|blocks| {
            if let Blocks::File(path) = blocks {
                Some(path)
            } else {
                None
            }
        });
        let bounds = self.lower.iter().chain(&self.upper).filter_map(|bound| {
            if let Bound::File(path) = bound {
                Some(path)
            } else {
                None
            }
        });
        self.parts
            .iter()
            .flat_map(|(matrix, q)| [matrix, q])
            .chain(blocks)
            .chain(bounds)
            .map(PathBuf::as_path)
    }

    /// Reads the files and checks that they fit together.
    pub fn read(&self) -> Result<Problem, FileError> {
        self.read_with(UNWATCHED)
    }

    /// [`ProblemFiles::read`] with a `watch` that sees the progress, many times in a second.
    pub fn read_with(&self, watch: impl Fn(ReadProgress<'_>)) -> Result<Problem, FileError> {
        let reader = Reader(&watch);
        let mut problem = match &self.parts[..] {
            [] => return Err(FileError::new(Path::new("--matrix"), "no matrix was given")),
            [(matrix, q)] => self.read_single(reader, matrix, q)?,
            [(first, _), ..] if self.blocks.is_some() => {
                return Err(FileError::new(
                    first,
                    "stacked matrices set the blocks themselves; leave out --blocks",
                ));
            }
            parts => read_stack(reader, parts)?,
        };
        if self.lower.is_some() || self.upper.is_some() {
            let n = problem.variables();
            let lower = read_bound(reader, &self.lower, 0.0, n)?;
            let upper = read_bound(reader, &self.upper, f64::INFINITY, n)?;
            let source = match (&self.lower, &self.upper) {
                (_, Some(Bound::File(path))) | (Some(Bound::File(path)), _) => path,
                _ => Path::new("--lower and --upper"),
            };
            problem
                .set_bounds(&lower, &upper)
                .map_err(|cause| FileError::new(source, cause))?;
        }
        Ok(problem)
    }

    fn read_single(
        &self,
        reader: Reader<'_>,
        matrix_path: &Path,
        q_path: &Path,
    ) -> Result<Problem, FileError> {
        let matrix = reader.matrix(matrix_path)?;
        let (rows, columns) = matrix.shape();
        let q = reader
            .vector(q_path, Some(rows))
            .map_err(|error| against(error, matrix_path, (rows, columns)))?;
        let (sizes, source) = match &self.blocks {
            None if rows != columns => {
                let cause = format!(
                    "{}; give them with --blocks or in blocks.mtx",
                    ProblemError::NotSquare { rows, columns }
                );
                return Err(FileError::new(matrix_path, cause));
            }
            None => (vec![1; columns], matrix_path),
            Some(Blocks::Uniform(size)) => (vec![*size; columns], Path::new("--blocks")),
            Some(Blocks::File(path)) => (
                read_sizes(reader, path, columns)
                    .map_err(|error| against(error, matrix_path, (rows, columns)))?,
                &**path,
            ),
        };
        Problem::new(matrix, q, &sizes).map_err(|cause| match cause {
            ProblemError::EmptyBlock { .. } | ProblemError::BlockTotal { .. } => {
                FileError::new(source, cause)
            }
            ProblemError::VectorEntry { .. } => FileError::new(q_path, cause),
            _ => FileError::new(matrix_path, cause),
        })
    }
}

/// Adds the matrix's shape to an error about a vector as a whole.
fn against(mut error: FileError, matrix: &Path, (rows, columns): (usize, usize)) -> FileError {
    if error.cause.ends_with("needed") {
        error.cause += &format!(" ({} is {rows} x {columns})", matrix.display());
    }
    error
}

fn read_stack(reader: Reader<'_>, paths: &[(PathBuf, PathBuf)]) -> Result<Problem, FileError> {
    let mut parts = Vec::new();
    let mut size = None;
    for (matrix_path, q_path) in paths {
        let matrix = reader.matrix(matrix_path)?;
        let (rows, columns) = matrix.shape();
        let n = *size.get_or_insert(columns);
        if (rows, columns) != (n, n) {
            return Err(FileError::new(
                matrix_path,
                format!("is {rows} x {columns}, but stacking needs {n} x {n}"),
            ));
        }
        let q = reader
            .vector(q_path, Some(n))
            .map_err(|error| against(error, matrix_path, (n, n)))?;
        parts.push((matrix, q));
    }
    Problem::stacked(parts).map_err(|cause| FileError::new(&paths[0].0, cause))
}

fn read_sizes(reader: Reader<'_>, path: &Path, count: usize) -> Result<Vec<usize>, FileError> {
    let sizes = reader.vector(path, Some(count))?;
    match sizes
        .iter()
        .position(|&size| size < 0.0 || size.fract() != 0.0)
    {
        Some(k) => Err(FileError::new(
            path,
            format!(
                "block {} has size {}, not a positive whole number",
                k + 1,
                sizes[k]
            ),
        )),
        None => Ok(sizes.into_iter().map(|size| size as usize).collect()),
    }
}

fn read_bound(
    reader: Reader<'_>,
    bound: &Option<Bound>,
    default: f64,
    count: usize,
) -> Result<Vec<f64>, FileError> {
    let length = Some(count);
    match bound {
        None => Ok(vec![default; count]),
        Some(Bound::Uniform(value)) => Ok(vec![*value; count]),
        Some(Bound::File(path)) => reader.read(
            path,
            Purpose {
                finite: false,
                length,
            },
            |table| table.into_vector(length),
        ),
    }
}
