//! One number of each of several problems, side by side in the lanes of vector registers.

use std::ops::{Add, Div, Mul, Sub};

/// The lanes of the widest pack. An operation in an elimination waits for the one before it, and a
/// second register of AVX-512 fills that time. More would crowd the cache.
pub(crate) const MOST_LANES: usize = 16;

/// Something that holds or not in each lane.
pub(crate) type Mask = [bool; MOST_LANES];

/// Numbers on which each operation acts lane by lane. So no result depends on the kind of pack. A
/// number converts to the pack that has it in all lanes.
pub(crate) trait Pack:
    Copy + From<f64> + Add<Output = Self> + Sub<Output = Self> + Mul<Output = Self> + Div<Output = Self>
{
    const LANES: usize;

    /// The pack with `value(l)` in lane l.
    fn from_fn(value: impl Fn(usize) -> f64) -> Self;

    fn lane(&self, lane: usize) -> f64;

    /// `self + factor · other`, with one rounding.
    fn plus_product(self, factor: Self, other: Self) -> Self;

    /// `then` where `self < other`, and `otherwise` elsewhere, also at a NaN.
    fn if_below(self, other: Self, then: Self, otherwise: Self) -> Self;

    /// The smaller number, or the `other` if either is NaN.
    fn least(self, other: Self) -> Self;

    /// The larger number, or the `other` if either is NaN.
    fn greatest(self, other: Self) -> Self;

    fn root(self) -> Self;

    /// Runs `work`, which must be marked `#[inline(always)]`, with the instructions for such packs.
    fn vectorised<T>(work: impl FnOnce() -> T) -> T;

    #[inline(always)]
    fn zero() -> Self {
        Self::from(0.0)
    }

    /// `self + factor · other`, with the same factor in all lanes.
    #[inline(always)]
    fn plus(self, factor: f64, other: Self) -> Self {
        self.plus_product(Self::from(factor), other)
    }

    #[inline(always)]
    fn negated(self) -> Self {
        Self::zero() - self
    }

    #[inline(always)]
    fn magnitude(self) -> Self {
        self.greatest(self.negated())
    }
}

/// The values of one `lane`.
pub(crate) fn lane_of<P: Pack>(packs: &[P], lane: usize) -> Vec<f64> {
    packs.iter().map(|pack| pack.lane(lane)).collect()
}

impl Pack for f64 {
    const LANES: usize = 1;

    fn lane(&self, _: usize) -> f64 {
        *self
    }

    fn from_fn(value: impl Fn(usize) -> f64) -> Self {
        value(0)
    }

    #[inline(always)]
    fn plus_product(self, factor: Self, other: Self) -> Self {
        factor.mul_add(other, self)
    }

    #[inline(always)]
    fn if_below(self, other: Self, then: Self, otherwise: Self) -> Self {
        if self < other { then } else { otherwise }
    }

    #[inline(always)]
    fn least(self, other: Self) -> Self {
        self.if_below(other, self, other)
    }

    #[inline(always)]
    fn greatest(self, other: Self) -> Self {
        other.if_below(self, self, other)
    }

    #[inline(always)]
    fn root(self) -> Self {
        self.sqrt()
    }

    #[inline(always)]
    fn vectorised<T>(work: impl FnOnce() -> T) -> T {
        pulp::Arch::new().dispatch(work)
    }
}

/// Two packs as one of twice the lanes.
#[derive(Clone, Copy)]
pub(super) struct Pair<P>([P; 2]);

/// Defines a method or an operator of a [`Pair`] by that of its halves.
macro_rules! by_halves {
    (impl $operator:ident, $name:ident) => {
        impl<P: Pack> $operator for Pair<P> {
            type Output = Self;
            by_halves!($name(other));
        }
    };
    ($name:ident($($argument:ident),*)) => {
        #[inline(always)]
        fn $name(self, $($argument: Self),*) -> Self {
            Self([self.0[0].$name($($argument.0[0]),*), self.0[1].$name($($argument.0[1]),*)])
        }
    };
}

by_halves!(impl Add, add);
by_halves!(impl Sub, sub);
by_halves!(impl Mul, mul);
by_halves!(impl Div, div);

impl<P: Pack> From<f64> for Pair<P> {
    #[inline(always)]
    fn from(value: f64) -> Self {
        Self([P::from(value); 2])
    }
}

impl<P: Pack> Pack for Pair<P> {
    const LANES: usize = 2 * P::LANES;

    #[inline(always)]
    fn lane(&self, lane: usize) -> f64 {
        self.0[lane / P::LANES].lane(lane % P::LANES)
    }

    #[inline(always)]
    fn from_fn(value: impl Fn(usize) -> f64) -> Self {
        Self([
            P::from_fn(&value),
            P::from_fn(|lane| value(P::LANES + lane)),
        ])
    }

    by_halves!(plus_product(factor, other));
    by_halves!(if_below(other, then, otherwise));
    by_halves!(least(other));
    by_halves!(greatest(other));
    by_halves!(root());

    #[inline(always)]
    fn vectorised<T>(work: impl FnOnce() -> T) -> T {
        P::vectorised(work)
    }
}
