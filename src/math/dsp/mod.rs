//! Signal processing on plain slices.

mod design;
mod elementwise;
mod fft;
mod interpolator;
mod kernel;
mod mixer;
mod noise;
mod power_profile;
mod quadratic;
mod warp;

pub use design::{LowPass, smooth_edge};
pub use elementwise::{powers_into, products_into, scaled_into};
pub use fft::{FftPair, fast_length, out_of_band_share, signed_bin};
pub use interpolator::Interpolator;
pub use kernel::{Dot, Energy, Kernel, Lanes, ROUNDER, Simd, cosine, dot, energy, sine};
pub use mixer::rotate;
pub use noise::Noise;
pub use power_profile::{PowerProfile, SILENT_POWER, SignalLevel, TOLERATED_DB};
pub use quadratic::Quadratic;
pub use warp::Warp;

use num_complex::{Complex32, Complex64};
use std::f64::consts::TAU;

pub const ZERO: Complex32 = Complex32::new(0.0, 0.0);

/// exp(j 2 pi cycles), with the whole cycles taken off first.
#[inline]
pub fn phasor(cycles: f64) -> Complex64 {
    Complex64::cis(TAU * wrap_cycles(cycles))
}

/// The nearest equivalent phase in -0.5..=0.5 cycles.
#[inline(always)]
pub fn wrap_cycles(cycles: f64) -> f64 {
    cycles - cycles.round_ties_even()
}

/// From f64 to f32.
#[inline(always)]
pub fn narrow(value: Complex64) -> Complex32 {
    Complex32::new(value.re as f32, value.im as f32)
}

/// From f32 to f64.
#[inline(always)]
pub fn widen(value: Complex32) -> Complex64 {
    Complex64::new(value.re.into(), value.im.into())
}

/// Empties `buffer` and fills it with `length` zeros, keeping its allocation.
pub fn reset(buffer: &mut Vec<Complex32>, length: usize) {
    buffer.clear();
    buffer.resize(length, ZERO);
}

/// Copies `source[first..]` into `window`, with zeros wherever that lies outside `source`.
#[inline(always)]
pub fn copy_padded(source: &[Complex32], first: i64, window: &mut [Complex32]) {
    let leading_zeros = first.saturating_neg().clamp(0, window.len() as i64) as usize;
    let skipped = first.clamp(0, source.len() as i64) as usize;
    let source = &source[skipped..];
    let copied = source.len().min(window.len() - leading_zeros);
    window[..leading_zeros].fill(ZERO);
    window[leading_zeros..leading_zeros + copied].copy_from_slice(&source[..copied]);
    window[leading_zeros + copied..].fill(ZERO);
}

/// Index of the largest value, the first of equals; 0 if there is none.
pub fn argmax<T: PartialOrd + Copy>(values: impl IntoIterator<Item = T>) -> usize {
    values
        .into_iter()
        .enumerate()
        .reduce(|(best_index, best), (index, value)| {
            if value > best {
                (index, value)
            } else {
                (best_index, best)
            }
        })
        .map_or(0, |(index, _)| index)
}

/// Offset, within half a step, of the peak of the parabola through three magnitudes.
pub fn parabolic_offset(before: f64, peak: f64, after: f64) -> f64 {
    // At the middle value the slope is (after - before) / 2, and it falls by this in each step.
    let curvature = 2.0 * peak - before - after;
    if curvature > 0.0 {
        (0.5 * (after - before) / curvature).clamp(-0.5, 0.5)
    } else {
        0.0
    }
}

/// Refuses NaN, infinity, and values whose squares would overflow when summed in f32.
pub fn require_usable(samples: &[Complex32], first_index: u64) -> Result<(), String> {
    const LARGEST: f32 = 1e15;
    // Their energy is much quicker to get than each one's size, and shows any such value.
    if energy(samples) < f64::from(LARGEST).powi(2) {
        return Ok(());
    }
    for (index, sample) in (first_index..).zip(samples) {
        if !sample.is_finite() {
            return Err(format!("sample {index} is not finite (NaN or infinity)"));
        }
        if sample.norm() > LARGEST {
            return Err(format!(
                "sample {index} is {sample:e}, beyond the limit of {LARGEST:e}"
            ));
        }
    }
    Ok(())
}
