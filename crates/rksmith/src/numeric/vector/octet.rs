//! Eight single-precision numbers at once, with the shuffles that small matrices need.
//!
//! There is one version in AVX2 instructions and one in plain arrays, for every other processor. They round
//! alike and reorder nothing, so both give the same bits. All of it must be inlined into the job that [`dispatch`] runs.

use super::real::Real;
use std::array::from_fn;
use std::ops::{Add, Div, Mul, Sub};

/// Eight numbers in memory.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[repr(align(32))]
pub(crate) struct Packed(pub(crate) [f32; 8]);

/// The bits of a single that a bfloat16 keeps, and half of the last one.
const HIGH_BITS: u32 = 0xffff_0000;
const ROUNDING: u32 = 0x8000;

/// Methods that make a value take `self` only as proof that the processor has the instructions.
pub(crate) trait Octet: Real {
    fn load(self, values: &Packed) -> Self;
    fn packed(self) -> Packed;
    /// Rounds doubles.
    fn narrow(self, values: &[f64; 8]) -> Self;
    /// values - self, in doubles.
    fn subtracted_from(self, values: &[f64; 8]) -> [f64; 8];
    /// self times factor plus sum, rounded once.
    fn mul_add(self, factor: Self, sum: Self) -> Self;
    /// Rounds this and another to 16 bits each (bfloat16), and holds both in the bits of one.
    fn halved_with(self, other: Self) -> Self;
    /// The two that [`Self::halved_with`] has joined.
    fn unhalved(self) -> [Self; 2];
    fn reversed(self) -> Self;
    /// Exchanges the two halves.
    fn swapped(self) -> Self;
    /// For each k, number k of each half copied over that half.
    fn spread(self) -> [Self; 4];
    fn transposed(rows: [Self; 8]) -> [Self; 8];
    /// Hints that a cache line will be read soon. The address may be any.
    #[inline(always)]
    fn prefetch(self, _address: *const Packed) {}
}

/// Work that is written once for any [`Octet`].
pub(crate) trait WithOctets {
    fn run<O: Octet>(self, zero: O);
}

/// Runs a job with the best instructions at hand, or if `portable` with plain arrays.
pub(crate) fn dispatch(portable: bool, job: impl WithOctets) {
    #[cfg(target_arch = "x86_64")]
    if let Some(simd) = pulp::x86::V3::try_new().filter(|_| !portable) {
        return simd.vectorize(avx::Call(simd, job));
    }
    _ = portable;
    job.run(Packed::default());
}

macro_rules! with_constants {
    ($type:ty) => {
        impl Add<f64> for $type {
            type Output = Self;
            #[inline(always)]
            fn add(self, other: f64) -> Self {
                self + self.constant(other)
            }
        }

        impl Mul<f64> for $type {
            type Output = Self;
            #[inline(always)]
            fn mul(self, other: f64) -> Self {
                self * self.constant(other)
            }
        }
    };
}

macro_rules! portable {
    ($($operator:ident $method:ident),+) => {$(
        impl $operator for Packed {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                Self(from_fn(|k| self.0[k].$method(other.0[k])))
            }
        }
    )+};
}
portable!(Add add, Sub sub, Mul mul, Div div);
with_constants!(Packed);

impl Real for Packed {
    #[inline(always)]
    fn constant(self, value: f64) -> Self {
        Self([value as f32; 8])
    }
    #[inline(always)]
    fn abs(self) -> Self {
        Self(self.0.map(f32::abs))
    }
    #[inline(always)]
    fn sqrt(self) -> Self {
        Self(self.0.map(f32::sqrt))
    }
    #[inline(always)]
    fn max(self, other: Self) -> Self {
        Self(from_fn(|k| {
            if self.0[k] > other.0[k] {
                self.0[k]
            } else {
                other.0[k]
            }
        }))
    }
}

impl Octet for Packed {
    #[inline(always)]
    fn load(self, values: &Packed) -> Self {
        *values
    }
    #[inline(always)]
    fn packed(self) -> Packed {
        self
    }
    #[inline(always)]
    fn narrow(self, values: &[f64; 8]) -> Self {
        Self(values.map(|value| value as f32))
    }
    #[inline(always)]
    fn subtracted_from(self, values: &[f64; 8]) -> [f64; 8] {
        from_fn(|k| values[k] - f64::from(self.0[k]))
    }
    #[inline(always)]
    fn mul_add(self, factor: Self, sum: Self) -> Self {
        Self(from_fn(|k| self.0[k].mul_add(factor.0[k], sum.0[k])))
    }
    #[inline(always)]
    fn halved_with(self, other: Self) -> Self {
        let rounded = |value: f32| value.to_bits().wrapping_add(ROUNDING);
        Self(from_fn(|k| {
            f32::from_bits(rounded(self.0[k]) & HIGH_BITS | rounded(other.0[k]) >> 16)
        }))
    }
    #[inline(always)]
    fn unhalved(self) -> [Self; 2] {
        let bits = self.0.map(f32::to_bits);
        [
            bits.map(|both| both & HIGH_BITS),
            bits.map(|both| both << 16),
        ]
        .map(|part| Self(part.map(f32::from_bits)))
    }
    #[inline(always)]
    fn reversed(self) -> Self {
        Self(from_fn(|k| self.0[7 - k]))
    }
    #[inline(always)]
    fn swapped(self) -> Self {
        Self(from_fn(|k| self.0[k ^ 4]))
    }
    #[inline(always)]
    fn spread(self) -> [Self; 4] {
        from_fn(|chosen| Self(from_fn(|k| self.0[(k & 4) + chosen])))
    }
    #[inline(always)]
    fn transposed(rows: [Self; 8]) -> [Self; 8] {
        from_fn(|i| Self(from_fn(|j| rows[j].0[i])))
    }
}

#[cfg(target_arch = "x86_64")]
mod avx {
    use super::{HIGH_BITS, Octet, Packed, ROUNDING, Real, WithOctets};
    use pulp::x86::V3;
    use std::arch::x86_64::__m256;
    use std::ops::{Add, Div, Mul, Sub};

    #[derive(Clone, Copy)]
    struct Avx(V3, __m256);

    pub(super) struct Call<J>(pub(super) V3, pub(super) J);

    impl<J: WithOctets> pulp::NullaryFnOnce for Call<J> {
        type Output = ();
        #[inline(always)]
        fn call(self) {
            self.1.run(Avx(self.0, self.0.avx._mm256_setzero_ps()));
        }
    }

    macro_rules! lanewise {
        ($($operator:ident $method:ident $instruction:ident),+) => {$(
            impl $operator for Avx {
                type Output = Self;
                #[inline(always)]
                fn $method(self, other: Self) -> Self {
                    Self(self.0, self.0.avx.$instruction(self.1, other.1))
                }
            }
        )+};
    }
    lanewise!(Add add _mm256_add_ps, Sub sub _mm256_sub_ps, Mul mul _mm256_mul_ps, Div div _mm256_div_ps);
    with_constants!(Avx);

    impl Real for Avx {
        #[inline(always)]
        fn constant(self, value: f64) -> Self {
            Self(self.0, self.0.avx._mm256_set1_ps(value as f32))
        }
        #[inline(always)]
        fn abs(self) -> Self {
            Self(
                self.0,
                self.0.avx._mm256_andnot_ps(self.constant(-0.0).1, self.1),
            )
        }
        #[inline(always)]
        fn sqrt(self) -> Self {
            Self(self.0, self.0.avx._mm256_sqrt_ps(self.1))
        }
        #[inline(always)]
        fn max(self, other: Self) -> Self {
            Self(self.0, self.0.avx._mm256_max_ps(self.1, other.1))
        }
    }

    impl Avx {
        #[inline(always)]
        fn permuted<const ORDER: i32>(self) -> Self {
            Self(self.0, self.0.avx._mm256_permute_ps::<ORDER>(self.1))
        }

        #[inline(always)]
        fn halves<const CHOICE: i32>(self, other: Self) -> Self {
            Self(
                self.0,
                self.0.avx._mm256_permute2f128_ps::<CHOICE>(self.1, other.1),
            )
        }

        /// Transposes the 4 x 4 matrix in each half.
        #[inline(always)]
        fn transposed_halves([a, b, c, d]: [Self; 4]) -> [Self; 4] {
            let simd = a.0;
            let avx = a.0.avx;
            let low = [
                avx._mm256_unpacklo_ps(a.1, b.1),
                avx._mm256_unpacklo_ps(c.1, d.1),
            ];
            let high = [
                avx._mm256_unpackhi_ps(a.1, b.1),
                avx._mm256_unpackhi_ps(c.1, d.1),
            ];
            [
                Self(simd, avx._mm256_shuffle_ps::<0x44>(low[0], low[1])),
                Self(simd, avx._mm256_shuffle_ps::<0xee>(low[0], low[1])),
                Self(simd, avx._mm256_shuffle_ps::<0x44>(high[0], high[1])),
                Self(simd, avx._mm256_shuffle_ps::<0xee>(high[0], high[1])),
            ]
        }
    }

    impl Octet for Avx {
        #[inline(always)]
        fn load(self, values: &Packed) -> Self {
            Self(self.0, pulp::cast(values.0))
        }
        #[inline(always)]
        fn packed(self) -> Packed {
            Packed(pulp::cast(self.1))
        }
        #[inline(always)]
        fn narrow(self, values: &[f64; 8]) -> Self {
            let avx = self.0.avx;
            let [low, high] = pulp::cast(*values);
            Self(
                self.0,
                avx._mm256_set_m128(avx._mm256_cvtpd_ps(high), avx._mm256_cvtpd_ps(low)),
            )
        }
        #[inline(always)]
        fn subtracted_from(self, values: &[f64; 8]) -> [f64; 8] {
            let avx = self.0.avx;
            let [low, high] = pulp::cast(*values);
            pulp::cast([
                avx._mm256_sub_pd(low, avx._mm256_cvtps_pd(avx._mm256_castps256_ps128(self.1))),
                avx._mm256_sub_pd(
                    high,
                    avx._mm256_cvtps_pd(avx._mm256_extractf128_ps::<1>(self.1)),
                ),
            ])
        }
        #[inline(always)]
        fn mul_add(self, factor: Self, sum: Self) -> Self {
            Self(self.0, self.0.fma._mm256_fmadd_ps(self.1, factor.1, sum.1))
        }
        #[inline(always)]
        fn halved_with(self, other: Self) -> Self {
            let avx2 = self.0.avx2;
            let high = avx2._mm256_add_epi32(pulp::cast(self.1), pulp::cast([ROUNDING; 8]));
            let low = avx2._mm256_add_epi32(pulp::cast(other.1), pulp::cast([ROUNDING; 8]));
            let both = avx2._mm256_or_si256(
                avx2._mm256_and_si256(high, pulp::cast([HIGH_BITS; 8])),
                avx2._mm256_srli_epi32::<16>(low),
            );
            Self(self.0, pulp::cast(both))
        }
        #[inline(always)]
        fn unhalved(self) -> [Self; 2] {
            let avx2 = self.0.avx2;
            let high = avx2._mm256_and_si256(pulp::cast(self.1), pulp::cast([HIGH_BITS; 8]));
            let low = avx2._mm256_slli_epi32::<16>(pulp::cast(self.1));
            [
                Self(self.0, pulp::cast(high)),
                Self(self.0, pulp::cast(low)),
            ]
        }
        #[inline(always)]
        fn reversed(self) -> Self {
            self.permuted::<0x1b>().swapped()
        }
        #[inline(always)]
        fn swapped(self) -> Self {
            self.halves::<0x01>(self)
        }
        #[inline(always)]
        fn prefetch(self, address: *const Packed) {
            self.0
                .sse
                ._mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T1 }>(address.cast());
        }
        #[inline(always)]
        fn spread(self) -> [Self; 4] {
            [
                self.permuted::<0x00>(),
                self.permuted::<0x55>(),
                self.permuted::<0xaa>(),
                self.permuted::<0xff>(),
            ]
        }
        #[inline(always)]
        fn transposed([a, b, c, d, e, f, g, h]: [Self; 8]) -> [Self; 8] {
            let [a, b, c, d] = Self::transposed_halves([a, b, c, d]);
            let [e, f, g, h] = Self::transposed_halves([e, f, g, h]);
            [
                a.halves::<0x20>(e),
                b.halves::<0x20>(f),
                c.halves::<0x20>(g),
                d.halves::<0x20>(h),
                a.halves::<0x31>(e),
                b.halves::<0x31>(f),
                c.halves::<0x31>(g),
                d.halves::<0x31>(h),
            ]
        }
    }
}
