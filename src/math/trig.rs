//! Trigonometry without branches. The processor cannot foresee those of the standard library for
//! random angles, and then spends more time on them than on the arithmetic.

use super::dsp::{Kernel, Lanes, Simd};
use std::f64::consts::{FRAC_2_PI, FRAC_PI_2, PI};

/// What [`FRAC_PI_2`] lacks of pi / 2.
const QUARTER_TURN_REST: f64 = 6.123_233_995_736_766e-17;
/// Adding this rounds to a whole number, which the sum's lowest bits then hold.
const ROUNDER: f64 = 1.5 * (1u64 << 52) as f64;
/// Within pi / 4 of zero, the next term of each Taylor series is below 3e-18.
const TERMS: usize = 8;

/// (-1)^k / (2 k + `offset`)! for k from 1 on.
const fn taylor_coefficients(offset: usize) -> [f64; TERMS] {
    let mut coefficients = [0.0; TERMS];
    let mut coefficient = 1.0;
    let mut index = 0;
    while index < TERMS {
        let power = 2 * (index + 1) + offset;
        coefficient /= -((power * (power - 1)) as f64);
        coefficients[index] = coefficient;
        index += 1;
    }
    coefficients
}

/// The sum of `coefficients[k] x^k` by Estrin's scheme, whose steps wait less for each other.
#[inline(always)]
fn polynomial(x: f64, coefficients: [f64; TERMS]) -> f64 {
    let pair = |k: usize| coefficients[k] + coefficients[k + 1] * x;
    let square = x * x;
    (pair(0) + pair(2) * square) + (pair(4) + pair(6) * square) * (square * square)
}

/// As `f64::sin_cos` to within 3e-16, for an angle within two turns of zero.
#[inline(always)]
pub fn sin_cos(angle_rad: f64) -> (f64, f64) {
    // Step 1: take off whole quarter turns. Up to 8 of them are exact in an f64.
    let rounded = angle_rad * FRAC_2_PI + ROUNDER;
    let quarters = rounded - ROUNDER;
    let rest_rad = (angle_rad - quarters * FRAC_PI_2) - quarters * QUARTER_TURN_REST;

    // Step 2: the series.
    let square = rest_rad * rest_rad;
    let sine = rest_rad + rest_rad * square * polynomial(square, const { taylor_coefficients(1) });
    let cosine = 1.0 + square * polynomial(square, const { taylor_coefficients(0) });

    // Step 3: each quarter turn takes (sin, cos) to (cos, -sin).
    let quarter = rounded.to_bits();
    let swapped_bits = (sine.to_bits() ^ cosine.to_bits()) & (quarter & 1).wrapping_neg();
    let turned = |value: f64, quarter: u64| {
        let sign_bit = (quarter & 2) << 62;
        f64::from_bits(value.to_bits() ^ swapped_bits ^ sign_bit)
    };
    (turned(sine, quarter), turned(cosine, quarter + 1))
}

/// The [`sin_cos`] of each angle, to the same bits, on the widest vectors.
#[inline]
pub fn sines_and_cosines<const N: usize>(angles_rad: &[f64; N]) -> [[f64; N]; 2] {
    Simd::best().run(SinesAndCosines(angles_rad))
}

struct SinesAndCosines<'a, const N: usize>(&'a [f64; N]);

impl<const N: usize> Kernel for SinesAndCosines<'_, N> {
    type Output = [[f64; N]; 2];

    #[inline(always)]
    fn run<L: Lanes>(self, _: L) -> Self::Output {
        let mut sines = [0.0; N];
        let mut cosines = [0.0; N];
        for (index, &angle_rad) in self.0.iter().enumerate() {
            (sines[index], cosines[index]) = sin_cos(angle_rad);
        }
        [sines, cosines]
    }
}

/// As `f64::atan2` to within 5e-16, for finite values. A loop over it runs in vectors.
#[inline(always)]
pub fn angle_rad(y: f64, x: f64) -> f64 {
    /// The tangents of the multiples of pi / 16 up to pi / 4, and of the angle halfway before each.
    const CENTRES: [f64; 4] = [
        0.198912367379658,
        0.41421356237309503,
        0.6681786379192989,
        1.0,
    ];
    const BORDERS: [f64; 4] = [0.0985, 0.3033, 0.5345, 0.8207];
    /// (-1)^k / (2 k + 1) for k from 1 on. Within pi / 32 the next term is below 1e-20.
    const SERIES: [f64; TERMS] = [
        -1.0 / 3.0,
        1.0 / 5.0,
        -1.0 / 7.0,
        1.0 / 9.0,
        -1.0 / 11.0,
        1.0 / 13.0,
        -1.0 / 15.0,
        1.0 / 17.0,
    ];

    // Step 1: mirror the point into the first eighth of the turn.
    let is_steep = y.abs() > x.abs();
    let long = if is_steep { y.abs() } else { x.abs() };
    let short = if is_steep { x.abs() } else { y.abs() };

    // Step 2: turn it back by the nearest multiple of pi / 16, and sum the series for the rest.
    let mut sector = 0.0;
    let mut centre = 0.0;
    for index in 0..BORDERS.len() {
        let is_beyond = short > BORDERS[index] * long;
        sector += if is_beyond { 1.0 } else { 0.0 };
        centre = if is_beyond { CENTRES[index] } else { centre };
    }
    // The last term only keeps the origin from giving NaN.
    let rest = (short - centre * long) / (long + centre * short + f64::MIN_POSITIVE);
    let square = rest * rest;
    let rest_rad = rest + rest * square * polynomial(square, SERIES);
    let mirrored_rad = sector * (PI / 16.0) + rest_rad;

    // Step 3: undo the mirrors.
    let signed_rad = if is_steep == (x < 0.0) {
        mirrored_rad
    } else {
        -mirrored_rad
    };
    let level_axis_rad = if x < 0.0 { PI } else { 0.0 };
    let axis_rad = if is_steep { FRAC_PI_2 } else { level_axis_rad };
    (axis_rad + signed_rad).copysign(y)
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::f64::consts::TAU;

    #[test]
    fn it_agrees_with_the_standard_library_over_two_turns_each_way() {
        for step in -100_000..=100_000 {
            let angle_rad = 2.0 * TAU * f64::from(step) / 100_000.0;
            let (sine, cosine) = sin_cos(angle_rad);
            assert!((sine - angle_rad.sin()).abs() < 3e-16, "{angle_rad}");
            assert!((cosine - angle_rad.cos()).abs() < 3e-16, "{angle_rad}");
            let (y, x) = (7e6 * sine, 7e6 * cosine);
            assert!(
                (super::angle_rad(y, x) - y.atan2(x)).abs() < 5e-16,
                "{angle_rad}"
            );
        }
        assert_eq!(super::angle_rad(0.0, -1.0), PI);
        assert_eq!(super::angle_rad(-1.0, 0.0), -FRAC_PI_2);
        assert_eq!(super::angle_rad(0.0, 0.0), 0.0);
        assert!(super::angle_rad(f64::NAN, 1.0).is_nan());
    }
}
