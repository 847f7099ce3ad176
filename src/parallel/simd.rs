//! Packs in the registers of AVX2 and AVX-512, the choice of a pack for the processor, and prefetches.
//!
//! The compiler makes such vectors from arrays only in some loops. pulp has AVX-512 only by a
//! feature that would also change the sums of faer, and so the results of all other solves.

use super::pack::{MOST_LANES, Pack, Pair};

/// Work that can be done with any kind of pack.
pub(crate) trait WithPack {
    type Output;

    fn run<P: Pack>(self) -> Self::Output;
}

/// Runs the `job` with a pack of 1, 8 or 16 lanes, the fewest that give the `lanes` wanted.
pub(crate) fn with_pack<J: WithPack>(lanes: usize, job: J) -> J::Output {
    debug_assert!(lanes <= MOST_LANES);
    if lanes == 1 {
        return job.run::<f64>();
    }
    #[cfg(target_arch = "x86_64")]
    if is_x86_feature_detected!("avx512f") {
        return with_eight::<x86::Avx512, J>(lanes, job);
    } else if is_x86_feature_detected!("avx2") && is_x86_feature_detected!("fma") {
        return with_eight::<Pair<x86::Avx2>, J>(lanes, job);
    }
    with_eight::<Pair<Pair<Pair<f64>>>, J>(lanes, job)
}

fn with_eight<P: Pack, J: WithPack>(lanes: usize, job: J) -> J::Output {
    if lanes <= P::LANES {
        job.run::<P>()
    } else {
        job.run::<Pair<P>>()
    }
}

/// Asks for the cache line of `items[index]`, and does not wait for it. The index may be out of range.
#[inline(always)]
pub(crate) fn prefetch<T>(items: &[T], index: usize) {
    let address = items.as_ptr().wrapping_add(index);
    #[cfg(target_arch = "x86_64")]
    // SAFETY: every x86-64 processor has SSE, and a prefetch never faults, whatever its address.
    unsafe {
        use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
        _mm_prefetch::<_MM_HINT_T0>(address.cast());
    }
    #[cfg(not(target_arch = "x86_64"))]
    let _ = address;
}

/// Only [`with_pack`] names these types, after it has found their features. So any code that runs
/// with one of them may use its instructions.
#[cfg(target_arch = "x86_64")]
mod x86 {
    use std::arch::x86_64::*;
    use std::mem::transmute;
    use std::ops::{Add, Div, Mul, Sub};

    use crate::parallel::pack::Pack;

    /// Defines a method or an operator by one instruction on the registers of the arguments.
    macro_rules! by_instruction {
        (impl $operator:ident for $pack:ident, $name:ident, $instruction:expr) => {
            impl $operator for $pack {
                type Output = Self;
                by_instruction!($name(other), $instruction);
            }
        };
        ($name:ident($($argument:ident),*), $instruction:expr) => {
            #[inline(always)]
            fn $name(self, $($argument: Self),*) -> Self {
                // SAFETY: the processor has the instruction; see the module.
                Self(unsafe { $instruction(self.0, $($argument.0),*) })
            }
        };
    }

    macro_rules! pack {
        ($pack:ident($register:ty; $lanes:literal), $features:literal,
         [$add:expr, $sub:expr, $mul:expr, $div:expr, $min:expr, $max:expr, $sqrt:expr, $fmadd:expr, $if_below:expr]) => {
            #[derive(Clone, Copy)]
            pub(super) struct $pack($register);

            impl $pack {
                #[inline(always)]
                fn from_array(values: [f64; $lanes]) -> Self {
                    // SAFETY: both hold the same numbers, and any bits are valid.
                    Self(unsafe { transmute::<[f64; $lanes], $register>(values) })
                }

                #[inline(always)]
                fn to_array(self) -> [f64; $lanes] {
                    // SAFETY: as above.
                    unsafe { transmute::<$register, [f64; $lanes]>(self.0) }
                }
            }

            impl From<f64> for $pack {
                #[inline(always)]
                fn from(value: f64) -> Self {
                    Self::from_array([value; $lanes])
                }
            }

            by_instruction!(impl Add for $pack, add, $add);
            by_instruction!(impl Sub for $pack, sub, $sub);
            by_instruction!(impl Mul for $pack, mul, $mul);
            by_instruction!(impl Div for $pack, div, $div);

            impl Pack for $pack {
                const LANES: usize = $lanes;

                #[inline(always)]
                fn lane(&self, lane: usize) -> f64 {
                    self.to_array()[lane]
                }

                #[inline(always)]
                fn from_fn(value: impl Fn(usize) -> f64) -> Self {
                    Self::from_array(std::array::from_fn(value))
                }

                #[inline(always)]
                fn plus_product(self, factor: Self, other: Self) -> Self {
                    // SAFETY: the processor has the instruction; see the module.
                    Self(unsafe { $fmadd(factor.0, other.0, self.0) })
                }

                by_instruction!(if_below(other, then, otherwise), $if_below);
                by_instruction!(least(other), $min);
                by_instruction!(greatest(other), $max);
                by_instruction!(root(), $sqrt);

                #[inline(always)]
                fn vectorised<T>(work: impl FnOnce() -> T) -> T {
                    #[target_feature(enable = $features)]
                    fn with_features<T>(work: impl FnOnce() -> T) -> T {
                        work()
                    }
                    // SAFETY: the processor has the features; see the module.
                    unsafe { with_features(work) }
                }
            }
        };
    }

    pack!(Avx2(__m256d; 4), "avx2,fma", [
        _mm256_add_pd, _mm256_sub_pd, _mm256_mul_pd, _mm256_div_pd,
        _mm256_min_pd, _mm256_max_pd, _mm256_sqrt_pd, _mm256_fmadd_pd, if_below_256
    ]);
    pack!(Avx512(__m512d; 8), "avx512f", [
        _mm512_add_pd, _mm512_sub_pd, _mm512_mul_pd, _mm512_div_pd,
        _mm512_min_pd, _mm512_max_pd, _mm512_sqrt_pd, _mm512_fmadd_pd, if_below_512
    ]);

    #[inline]
    #[target_feature(enable = "avx2")]
    fn if_below_256(a: __m256d, b: __m256d, then: __m256d, otherwise: __m256d) -> __m256d {
        _mm256_blendv_pd(otherwise, then, _mm256_cmp_pd::<_CMP_LT_OQ>(a, b))
    }

    #[inline]
    #[target_feature(enable = "avx512f")]
    fn if_below_512(a: __m512d, b: __m512d, then: __m512d, otherwise: __m512d) -> __m512d {
        _mm512_mask_blend_pd(_mm512_cmp_pd_mask::<_CMP_LT_OQ>(a, b), otherwise, then)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Compares each operation with that of single numbers.
    struct Compare;

    impl WithPack for Compare {
        type Output = ();

        fn run<P: Pack>(self) {
            fn all<P: Pack>([a, b, c]: [P; 3]) -> [P; 9] {
                let picked = a.if_below(b, c, a);
                [
                    a + b,
                    a - b,
                    a * b,
                    a / b,
                    a.plus_product(b, c),
                    picked,
                    a.least(b),
                    a.greatest(b),
                    a.magnitude().root(),
                ]
            }
            let values = [0.1, -3.0, f64::NAN, 7.5, f64::INFINITY, 0.0, 1e-310];
            for shift in 0..values.len() {
                let value = |k: usize, lane: usize| values[(lane + k * shift) % values.len()];
                let packs = all([0, 1, 2].map(|k| P::from_fn(|lane| value(k, lane))));
                for lane in 0..P::LANES {
                    for (pack, single) in packs.iter().zip(all([0, 1, 2].map(|k| value(k, lane)))) {
                        assert!(
                            pack.lane(lane) == single
                                || pack.lane(lane).is_nan() && single.is_nan()
                        );
                    }
                }
            }
        }
    }

    #[test]
    fn every_pack_computes_what_single_numbers_do() {
        [8, 16]
            .into_iter()
            .for_each(|lanes| with_pack(lanes, Compare));
        with_eight::<Pair<Pair<Pair<f64>>>, _>(16, Compare);
        #[cfg(target_arch = "x86_64")]
        if is_x86_feature_detected!("avx2") && is_x86_feature_detected!("fma") {
            Compare.run::<x86::Avx2>();
        }
    }
}
