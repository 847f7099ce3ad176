//! The methods that a user can ask for.

use std::str::FromStr;

use crate::by_name::by_name;

/// The algorithm. One that cannot take a problem gives a [`SolveError::Setting`](crate::SolveError)
/// with the cause. Whatever the method, a status is given only after the same tests.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Method {
    /// Measures N, and tries the methods that suit it in turn, each within a budget of work.
    /// [`explain`](crate::explain) shows which.
    #[default]
    Auto,
    /// Algorithm 3.1 of Fang, Han, Huang and Birbil, with
    /// [`PaperParameters`](crate::PaperParameters).
    Paper,
    /// Entropy smoothing of the scaled problem, finished by active-set steps. For P0 matrices.
    Entropy,
    /// Semismooth Newton steps. For M-matrices, and for any matrix from a start near the solution.
    ActiveSet,
    /// Policy iteration by strongly connected components. It needs a Z-pattern, or signs of the
    /// variables that give one, as in a game.
    #[doc(alias = "policy_iteration")]
    Marching,
    /// A primal-dual interior-point method, which also finds Farkas certificates. For positive
    /// semidefinite matrices, such as those of linear and quadratic programs.
    #[doc(alias = "interior_point")]
    Barrier,
    /// Projected conjugate gradients. It needs a symmetric positive semidefinite matrix.
    #[doc(alias = "projected_cg")]
    Projection,
    /// Block principal pivoting with dense factors. For P-matrices.
    PrincipalPivoting,
    /// Lemke's method on a dense tableau, with restarts. It takes up to 4000 rows.
    #[doc(alias = "lemke")]
    Pivoting,
}

impl Method {
    /// Every method.
    pub const ALL: &'static [Self] = &[
        Self::Auto,
        Self::Paper,
        Self::Entropy,
        Self::ActiveSet,
        Self::Marching,
        Self::Barrier,
        Self::Projection,
        Self::PrincipalPivoting,
        Self::Pivoting,
    ];

    /// The name in reports.
    pub fn name(self) -> &'static str {
        self.names()[0]
    }

    /// The names that [`str::parse`] takes. The first is that in reports.
    pub fn names(self) -> &'static [&'static str] {
        match self {
            Self::Auto => &["auto"],
            Self::Paper => &["paper"],
            Self::Entropy => &["entropy"],
            Self::ActiveSet => &["active_set"],
            Self::Marching => &["marching", "policy_iteration"],
            Self::Barrier => &["barrier", "interior_point"],
            Self::Projection => &["projection", "projected_cg"],
            Self::PrincipalPivoting => &["principal_pivoting"],
            Self::Pivoting => &["pivoting", "lemke"],
        }
    }
}

by_name!(Method);

impl FromStr for Method {
    type Err = String;

    fn from_str(name: &str) -> Result<Self, String> {
        let mut methods = Self::ALL.iter().copied();
        methods
            .find(|method| method.names().contains(&name))
            .ok_or_else(|| {
                let names: Vec<_> = Self::ALL
                    .iter()
                    .map(|method| method.names().join(" or "))
                    .collect();
                format!("unknown method `{name}`; choose from {}", names.join(", "))
            })
    }
}
