//! The inner loops, and the choice of instruction set at run time.
//!
//! `pulp` proves that the processor has the instructions, so none of this needs `unsafe`.

mod scalar;
mod vector;

use super::widen;
use num_complex::{Complex32, Complex64};
#[cfg(target_arch = "aarch64")]
use pulp::aarch64::Neon;
#[cfg(target_arch = "x86_64")]
use pulp::x86::{V3, V4};
use pulp::{Arch, WithSimd};
use scalar::Scalar;
use std::sync::OnceLock;
use vector::Vector;

/// Samples that [`Lanes`] makes in one call.
pub const BLOCK: usize = 128;

/// The kernels take taps in whole groups, so a filter's length is a multiple of this.
pub const TAP_MULTIPLE: usize = 32;

/// Adding this rounds an f32 to a whole number, which the sum's lowest bits then hold. Unlike a cast,
/// that is done in vectors.
pub const ROUNDER: f32 = 1.5 * (1 << 23) as f32;

/// Sums of f32 over so many, added in f64, keep their digits at any length.
const SUMMED_SAMPLES: usize = 512;

/// sin(2 pi x) = x P(x^2) for |x| <= 0.5, to 1e-7: a least-squares fit on Chebyshev nodes.
/// These are the coefficients of P, from the highest power down, as Horner's rule takes them.
const SINE_POLYNOMIAL: [f32; 6] = [
    -12.268_762,
    41.203_682,
    -76.579_67,
    81.596_14,
    -41.341_42,
    6.283_182_6,
];

/// An instruction set that this processor has.
///
/// All of them give the same samples, up to rounding.
#[derive(Debug, Clone, Copy)]
pub struct Simd {
    arch: Arch,
    name: &'static str,
}

impl Simd {
    /// Every path this processor can run, the widest first and `scalar` last.
    pub fn available() -> Vec<Self> {
        let mut paths = vec![];
        #[cfg(target_arch = "x86_64")]
        if let Some(simd) = V4::try_new() {
            paths.push(Self {
                arch: Arch::V4(simd),
                name: "avx512",
            });
        }
        #[cfg(target_arch = "x86_64")]
        if let Some(simd) = V3::try_new() {
            paths.push(Self {
                arch: Arch::V3(simd),
                name: "avx2",
            });
        }
        #[cfg(target_arch = "aarch64")]
        if let Some(simd) = Neon::try_new() {
            paths.push(Self {
                arch: Arch::Neon(simd),
                name: "neon",
            });
        }
        paths.push(Self {
            arch: Arch::Scalar,
            name: "scalar",
        });
        paths
    }

    /// The widest path, which is what everything uses by default.
    #[inline]
    pub fn best() -> Self {
        static BEST: OnceLock<Simd> = OnceLock::new();
        *BEST.get_or_init(|| Self::available()[0])
    }

    /// `avx512`, `avx2`, `neon` or `scalar`.
    pub fn name(self) -> &'static str {
        self.name
    }

    /// Runs `kernel`, compiled for this instruction set.
    #[inline]
    pub(crate) fn run<K: Kernel>(self, kernel: K) -> K::Output {
        match self.arch {
            Arch::Scalar => kernel.run(Scalar),
            arch => arch.dispatch(Dispatched(kernel)),
        }
    }
}

/// A loop written once for all instruction sets. `run` must be `#[inline(always)]`, or it is
/// compiled outside the function that enables them.
pub trait Kernel {
    type Output;
    fn run<L: Lanes>(self, lanes: L) -> Self::Output;
}

/// A kernel in the form that `pulp` runs.
struct Dispatched<K>(K);

impl<K: Kernel> WithSimd for Dispatched<K> {
    type Output = K::Output;

    #[inline(always)]
    fn with_simd<S: pulp::Simd>(self, simd: S) -> K::Output {
        let Self(kernel) = self;
        kernel.run(Vector { simd })
    }
}

/// amplitude exp(j 2 pi (phase + frequency t + curvature t^2)), with t in samples from `centre`.
#[derive(Clone, Copy)]
pub struct Carrier {
    pub amplitude: f32,
    /// In cycles.
    pub phase: f32,
    /// In cycles per sample.
    pub frequency: f32,
    /// In cycles per sample squared: half the rate at which the frequency changes.
    pub curvature: f32,
    /// In samples from the block's first.
    pub centre: f32,
}

/// A slope is given for so many samples: one of the widest vectors, which then need not scale it.
pub const SLOPE_SAMPLES: f32 = 8.0;

/// A filter that moves within a block: `taps`, plus t / [`SLOPE_SAMPLES`] times `slope`, which covers
/// the middle half.
#[derive(Clone, Copy)]
pub struct MovingTaps<'a> {
    pub taps: &'a [f32],
    pub slope: Option<&'a [f32]>,
}

/// The operations that each instruction set provides. Tap counts are multiples of
/// [`TAP_MULTIPLE`], and `input` holds [`BLOCK`] samples more than there are taps.
pub trait Lanes: Copy {
    /// a b + c, fused where that is fast.
    fn multiply_add(self, a: f32, b: f32, c: f32) -> f32;

    /// `output[n] += carrier(n) sum_k taps(n)[k] input[n + k]`
    fn add_path(
        self,
        input: &[Complex32],
        filter: MovingTaps,
        carrier: Carrier,
        output: &mut [Complex32; BLOCK],
    );

    /// `output[n] = sum_k taps[k] input[n + k]`
    fn filter(self, input: &[Complex32], taps: &[f32], output: &mut [Complex32; BLOCK]);

    /// `samples[n] *= carrier(n)`
    fn mix(self, carrier: Carrier, samples: &mut [Complex32; BLOCK]);

    /// `sum_n |samples[n]|^2`
    fn energy(self, samples: &[Complex32]) -> f32;

    /// `sum_n conj(a[n]) b[n]`
    fn dot(self, a: &[Complex32], b: &[Complex32]) -> Complex32;
}

/// The polynomial with these coefficients, from the highest power down.
#[inline(always)]
pub fn polynomial<L: Lanes, const N: usize>(lanes: L, coefficients: [f32; N], x: f32) -> f32 {
    let mut sum = coefficients[0];
    for &coefficient in &coefficients[1..] {
        sum = lanes.multiply_add(sum, x, coefficient);
    }
    sum
}

/// sin(2 pi x) for |x| <= 0.5, in a form that the compiler vectorises.
#[inline(always)]
pub fn sine<L: Lanes>(lanes: L, cycles: f32) -> f32 {
    polynomial(lanes, SINE_POLYNOMIAL, cycles * cycles) * cycles
}

/// cos(2 pi x) for |x| <= 0.5. The cosine is even, which keeps the sine's argument in range.
#[inline(always)]
pub fn cosine<L: Lanes>(lanes: L, cycles: f32) -> f32 {
    sine(lanes, 0.25 - cycles.abs())
}

/// `sum_n conj(a[n]) b[n]`, over the shorter of the two.
pub fn dot(simd: Simd, a: &[Complex32], b: &[Complex32]) -> Complex64 {
    let length = a.len().min(b.len());
    simd.run(Dot {
        a: &a[..length],
        b: &b[..length],
    })
}

/// [`dot`] of two equally long signals, for use within another kernel.
pub struct Dot<'a> {
    pub a: &'a [Complex32],
    pub b: &'a [Complex32],
}

impl Kernel for Dot<'_> {
    type Output = Complex64;

    #[inline(always)]
    fn run<L: Lanes>(self, lanes: L) -> Complex64 {
        let mut sum = Complex64::default();
        for (a, b) in self
            .a
            .chunks(SUMMED_SAMPLES)
            .zip(self.b.chunks(SUMMED_SAMPLES))
        {
            sum += widen(lanes.dot(a, b));
        }
        sum
    }
}

/// The sum of the squared magnitudes.
pub fn energy(samples: &[Complex32]) -> f64 {
    Simd::best().run(Energy(samples))
}

/// [`energy`], for use within another kernel.
pub struct Energy<'a>(pub &'a [Complex32]);

impl Kernel for Energy<'_> {
    type Output = f64;

    #[inline(always)]
    fn run<L: Lanes>(self, lanes: L) -> f64 {
        let mut sum = 0.0;
        for chunk in self.0.chunks(SUMMED_SAMPLES) {
            sum += f64::from(lanes.energy(chunk));
        }
        sum
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::math::dsp::{ZERO, narrow, phasor};
    use pulp::Scalar128b;

    /// Calls each operation, and returns all their results in a row.
    struct Everything;

    impl Kernel for Everything {
        type Output = Vec<Complex32>;

        #[inline(always)]
        fn run<L: Lanes>(self, lanes: L) -> Vec<Complex32> {
            let input: Vec<_> = (0..BLOCK + 64)
                .map(|n| narrow(phasor(0.013 * (n * n) as f64)))
                .collect();
            let taps: Vec<_> = (0..64).map(|k| (k as f32 * 0.7).sin() / 8.0).collect();
            let slope: Vec<_> = taps[3..35].iter().map(|tap| tap / 64.0).collect();
            let carrier = Carrier {
                amplitude: 0.7,
                phase: 0.3,
                frequency: -0.021,
                curvature: 1e-4,
                centre: 63.5,
            };

            let mut mixed = [ZERO; BLOCK];
            lanes.filter(&input, &taps, &mut mixed);
            lanes.mix(carrier, &mut mixed);

            let moving = MovingTaps {
                taps: &taps,
                slope: Some(&slope),
            };
            let still = MovingTaps {
                taps: &taps[..32],
                slope: None,
            };
            let mut two_paths = [ZERO; BLOCK];
            lanes.add_path(&input, moving, carrier, &mut two_paths);
            // Its carrier is made in the other way.
            let straighter = Carrier {
                curvature: 2e-9,
                ..carrier
            };
            lanes.add_path(&input[..BLOCK + 32], still, straighter, &mut two_paths);

            let mut results = [mixed, two_paths].concat();
            results.push(lanes.dot(&input[..77], &input[5..82]) / 77.0);
            results.push((lanes.energy(&input[..77]) / 77.0).into());
            results
        }
    }

    #[test]
    fn every_width_agrees_with_the_scalar_path() {
        let expected = Everything.run(Scalar);
        let mut results: Vec<_> = Simd::available()
            .into_iter()
            .map(|simd| simd.run(Everything))
            .collect();
        // NEON's width, in software, so that its indexing is tested on any processor.
        results.push(Everything.run(Vector { simd: Scalar128b }));
        for result in results {
            let worst = result
                .iter()
                .zip(&expected)
                .map(|(a, b)| (a - b).norm())
                .fold(0.0, f32::max);
            assert!(worst < 1e-5, "{worst}");
        }
    }
}
