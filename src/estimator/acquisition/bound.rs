//! The Cramer-Rao bound, which the fit should reach.

use crate::math::dsp::{FftPair, fast_length, signed_bin, widen};
use num_complex::{Complex32, Complex64};
use std::f64::consts::TAU;

/// Zeros after the frame, for the derivative to ring out in.
const PADDING_SAMPLES: usize = 64;

/// The unknowns, as rows and columns of the Gram matrix.
const GAIN: usize = 0;
const DELAY: usize = 1;
const DOPPLER: usize = 2;
const RATE: usize = 3;

/// The least variances that unbiased estimates can have, at the frame's arrival.
#[derive(Debug, Clone, Copy)]
pub struct VarianceBounds {
    /// In s^2.
    pub delay: Bound,
    /// In Hz^2.
    pub doppler: Bound,
    /// That of the Doppler rate itself.
    pub rate_hz2_s2: f64,
}

/// One parameter's, whatever is known of the Doppler rate.
#[derive(Debug, Clone, Copy)]
pub struct Bound {
    /// With the rate known.
    pub known_rate: f64,
    /// What the best estimate is off by, for each Hz/s that the rate is.
    pub per_rate: f64,
}

impl VarianceBounds {
    /// The Fisher information is in proportion to the SNR, and a bound is its inverse.
    pub fn with_noise(mut self, noise_ratio: f64) -> Self {
        self.delay.known_rate *= noise_ratio;
        self.doppler.known_rate *= noise_ratio;
        self.rate_hz2_s2 *= noise_ratio;
        self
    }

    /// Where the rate has a normal prior of this variance, which may be infinite (Van Trees, Detection,
    /// Estimation, and Modulation Theory I, section 2.4).
    pub fn with_rate_prior(&self, bound: Bound, prior_hz2_s2: f64) -> f64 {
        let rate_variance = (self.rate_hz2_s2.recip() + prior_hz2_s2.recip()).recip();
        bound.known_rate + bound.per_rate.powi(2) * rate_variance
    }
}

/// The Cramer-Rao bounds when delay, Doppler and a complex gain are unknown, for a gain of 1 and a
/// noise power of 1.
pub fn cramer_rao_bound(frame: &[Complex32], sample_rate_hz: f64) -> VarianceBounds {
    // Step 1: the inner products of the derivatives of
    // gain s(n - delay) exp(j 2 pi doppler n + j pi rate n^2).
    let mut gram = [[Complex64::default(); 4]; 4];
    for (index, slope) in exact_derivative(frame).into_iter().enumerate() {
        let sample = widen(frame.get(index).copied().unwrap_or_default());
        let by_gain = sample;
        let by_delay = -widen(slope);
        let by_doppler = sample * Complex64::new(0.0, TAU * index as f64);
        let by_rate = by_doppler * (index as f64 / 2.0);
        let derivatives = [by_gain, by_delay, by_doppler, by_rate];
        for (row, left) in gram.iter_mut().zip(derivatives) {
            for (product, right) in row.iter_mut().zip(derivatives) {
                *product += left.conj() * right;
            }
        }
    }

    // Step 2: in complex white noise of power 1, the Fisher information is twice their real part.
    // The unknown gain takes away whatever is parallel to the frame itself.
    let information = |i: usize, k: usize| {
        let parallel = gram[i][GAIN] * gram[GAIN][k] / gram[GAIN][GAIN];
        2.0 * (gram[i][k] - parallel).re
    };

    // Step 3: with the rate known, the bounds are the diagonal of the inverse of its first two rows.
    let cross = information(DELAY, DOPPLER);
    let determinant = information(DELAY, DELAY) * information(DOPPLER, DOPPLER) - cross.powi(2);
    let bound_of = |own: usize, other: usize| Bound {
        known_rate: information(other, other) / determinant,
        per_rate: (information(other, other) * information(own, RATE)
            - cross * information(other, RATE))
            / determinant,
    };
    let delay = bound_of(DELAY, DOPPLER);
    let doppler = bound_of(DOPPLER, DELAY);

    // Step 4: of the rate, only what those two cannot mimic is information.
    let mimicked =
        delay.per_rate * information(DELAY, RATE) + doppler.per_rate * information(DOPPLER, RATE);
    let in_unit = |bound: Bound, unit: f64| Bound {
        known_rate: bound.known_rate * unit.powi(2),
        per_rate: bound.per_rate * unit / sample_rate_hz.powi(2),
    };
    VarianceBounds {
        delay: in_unit(delay, sample_rate_hz.recip()),
        doppler: in_unit(doppler, sample_rate_hz),
        rate_hz2_s2: sample_rate_hz.powi(4) / (information(RATE, RATE) - mimicked),
    }
}

/// The derivative of the frame's sinc sum, exact at every frequency. It is longer than the frame.
fn exact_derivative(frame: &[Complex32]) -> Vec<Complex32> {
    let length = fast_length(frame.len() + PADDING_SAMPLES);
    let fft = FftPair::new(length);
    let mut values = fft.spectrum(frame);
    for (bin, value) in values.iter_mut().enumerate() {
        // j 2 pi f, and one more division by the length because the transforms are not scaled.
        let factor = TAU * signed_bin(bin, length) as f64 / (length as f64).powi(2);
        *value *= Complex32::new(0.0, factor as f32);
    }
    fft.inverse(&mut values, &mut vec![]);
    values
}
