//! Example problems of any size.

use std::{fmt, str::FromStr};

use super::option::AmericanPut;
use super::{contact, control, grid, navigation, random};
use crate::models::error::{ModelError, require};
use crate::problem::Problem;

/// The most variables in an example.
const LARGEST: usize = 20_000_000;

/// The most variables with sixteen rows each: as many rows as the largest example with four.
const LARGEST_WIDE: usize = LARGEST / 4;

/// The most asset points, whose square sets the rows: about 30 million.
const MOST_ASSET_POINTS: usize = 4000;

/// The most nodes or balls, which have some 200 entries each.
const MOST_BODIES: usize = 1_000_000;

/// The most variables of a dense example.
const LARGEST_DENSE: usize = 20_000;

/// A family of solvable example problems. The size is the side of a grid, or else the number of
/// variables; for [`Family::Savings`] it is a third of them.
///
/// ```
/// let problem = vlcp::models::Family::Hjb.build(10)?;
/// assert_eq!((problem.variables(), problem.row_count()), (100, 400));
/// # Ok::<(), vlcp::models::ModelError>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Family {
    /// A loaded string above a wavy floor; x is the gap.
    Obstacle1d,
    /// The same for a membrane.
    Obstacle2d,
    /// The same in three dimensions.
    Obstacle3d,
    /// A plate above the floor: ill-conditioned, and not an M-matrix.
    Plate,
    /// Elastic-plastic torsion of a square bar: bounds on both sides.
    Torsion,
    /// Control and stopping of a diffusion in the plane: four rows in each block.
    Hjb,
    /// One time step of an [`AmericanPut`]; x is the value above the payoff.
    AmericanOption,
    /// A random decision process with four actions, whose factors fill in.
    Mdp,
    /// Blocks of one to five rows of mixed sign around a degenerate solution.
    Planted,
    /// Slippery steps to a goal among random walls, with a discount of 0.999; x is minus the cost.
    Gridworld,
    /// Least travel time in 16 upwinded directions, without discount; x is minus the time.
    Eikonal,
    /// A household with three levels of income chooses next year's assets. The size is the number
    /// of asset points, and a block has up to that many rows.
    Savings,
    /// A diffusion on a line that may be moved at a fixed cost; x is minus the cost.
    Impulse,
    /// An elastic cube that a ball dents, with three unknowns at each node of the grid.
    Elastic,
    /// A rough surface on an elastic half-space, by boundary elements: dense.
    Rough,
    /// The impulses in a heap of frictionless balls: singular. The size is the balls along an edge.
    Heap,
    /// A game: the least travel time of a boat against the worst gusts. Each cell has a variable for
    /// minus the time, and after it one for the time on each of eight headings. The goal has one.
    Isaacs,
}

impl Family {
    /// Every family.
    pub const ALL: &'static [Self] = &[
        Self::Obstacle1d,
        Self::Obstacle2d,
        Self::Obstacle3d,
        Self::Plate,
        Self::Torsion,
        Self::Hjb,
        Self::AmericanOption,
        Self::Mdp,
        Self::Planted,
        Self::Gridworld,
        Self::Eikonal,
        Self::Savings,
        Self::Impulse,
        Self::Elastic,
        Self::Rough,
        Self::Heap,
        Self::Isaacs,
    ];

    /// The name on the command line.
    pub fn name(self) -> &'static str {
        match self {
            Self::Obstacle1d => "obstacle1d",
            Self::Obstacle2d => "obstacle2d",
            Self::Obstacle3d => "obstacle3d",
            Self::Plate => "plate",
            Self::Torsion => "torsion",
            Self::Hjb => "hjb",
            Self::AmericanOption => "option",
            Self::Mdp => "mdp",
            Self::Planted => "planted",
            Self::Gridworld => "gridworld",
            Self::Eikonal => "eikonal",
            Self::Savings => "savings",
            Self::Impulse => "impulse",
            Self::Elastic => "elastic",
            Self::Rough => "rough",
            Self::Heap => "heap",
            Self::Isaacs => "isaacs",
        }
    }

    /// The member of this size, which is the same in every run.
    pub fn build(self, size: usize) -> Result<Problem, ModelError> {
        let dimensions = match self {
            Self::Obstacle3d | Self::Elastic | Self::Heap => 3,
            Self::Obstacle2d | Self::Plate | Self::Torsion | Self::Hjb => 2,
            Self::Gridworld | Self::Eikonal | Self::Rough | Self::Isaacs => 2,
            _ => 1,
        };
        let (most, unit) = match self {
            Self::Savings => (MOST_ASSET_POINTS, "asset points"),
            Self::Eikonal | Self::Impulse => (LARGEST_WIDE, "variables"),
            Self::Elastic | Self::Heap => (MOST_BODIES, "grid points"),
            Self::Isaacs => (LARGEST / 9, "grid points"),
            Self::Rough => (LARGEST_DENSE, "variables"),
            _ => (LARGEST, "variables"),
        };
        require(
            (1..=most).contains(&size.saturating_pow(dimensions)),
            || format!("{self}:{size} must have from 1 to {most} {unit}"),
        )?;
        Ok(match self {
            Self::Obstacle1d | Self::Obstacle2d | Self::Obstacle3d => {
                grid::obstacle(size, dimensions as usize)?
            }
            Self::Plate => grid::plate(size)?,
            Self::Torsion => grid::torsion(size)?,
            Self::Hjb => grid::hjb(size)?,
            Self::AmericanOption => {
                let step = AmericanPut::new(size).last_step(0.05)?;
                Problem::lcp(step.matrix().clone(), step.slack(step.lower())?)?
            }
            Self::Mdp => random::decision_process(size)?,
            Self::Planted => random::planted(size)?,
            Self::Gridworld => navigation::gridworld(size)?,
            Self::Eikonal => navigation::eikonal(size)?,
            Self::Savings => control::savings(size)?,
            Self::Impulse => control::impulse(size)?,
            Self::Elastic => contact::elastic(size)?,
            Self::Rough => contact::rough(size)?,
            Self::Heap => contact::heap(size)?,
            Self::Isaacs => navigation::isaacs(size)?,
        })
    }
}

impl fmt::Display for Family {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.pad(self.name())
    }
}

impl FromStr for Family {
    type Err = ModelError;

    fn from_str(name: &str) -> Result<Self, ModelError> {
        Self::ALL
            .iter()
            .copied()
            .find(|family| family.name() == name)
            .ok_or_else(|| {
                let names: Vec<_> = Self::ALL.iter().map(|family| family.name()).collect();
                ModelError::Invalid(format!(
                    "unknown family `{name}`; choose from {}",
                    names.join(", ")
                ))
            })
    }
}
