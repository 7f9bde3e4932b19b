//! The kernels as plain loops: the fallback, and what the vector ones are tested against.

use super::{BLOCK, Carrier, Lanes, MovingTaps, SLOPE_SAMPLES, cosine, sine};
use num_complex::Complex32;

#[derive(Clone, Copy)]
pub struct Scalar;

fn weighted_sum(input: &[Complex32], taps: &[f32]) -> Complex32 {
    input
        .iter()
        .zip(taps)
        .map(|(sample, tap)| sample * tap)
        .sum()
}

fn carrier_at(carrier: Carrier, index: usize) -> Complex32 {
    let time = index as f32 - carrier.centre;
    let cycles = (carrier.curvature * time + carrier.frequency) * time + carrier.phase;
    let cycles = cycles - cycles.round_ties_even();
    Complex32::new(cosine(Scalar, cycles), sine(Scalar, cycles)) * carrier.amplitude
}

impl Lanes for Scalar {
    #[inline(always)]
    fn multiply_add(self, a: f32, b: f32, c: f32) -> f32 {
        a * b + c
    }

    fn add_path(
        self,
        input: &[Complex32],
        filter: MovingTaps,
        carrier: Carrier,
        output: &mut [Complex32; BLOCK],
    ) {
        for (index, sample) in output.iter_mut().enumerate() {
            let mut delayed = weighted_sum(&input[index..], filter.taps);
            if let Some(slope) = filter.slope {
                let skipped = (filter.taps.len() - slope.len()) / 2;
                let time = index as f32 - carrier.centre;
                delayed += weighted_sum(&input[index + skipped..], slope) * (time / SLOPE_SAMPLES);
            }
            *sample += delayed * carrier_at(carrier, index);
        }
    }

    fn filter(self, input: &[Complex32], taps: &[f32], output: &mut [Complex32; BLOCK]) {
        for (index, sample) in output.iter_mut().enumerate() {
            *sample = weighted_sum(&input[index..], taps);
        }
    }

    fn mix(self, carrier: Carrier, samples: &mut [Complex32; BLOCK]) {
        for (index, sample) in samples.iter_mut().enumerate() {
            *sample *= carrier_at(carrier, index);
        }
    }

    fn energy(self, samples: &[Complex32]) -> f32 {
        samples.iter().map(Complex32::norm_sqr).sum()
    }

    fn dot(self, a: &[Complex32], b: &[Complex32]) -> Complex32 {
        a.iter().zip(b).map(|(a, b)| a.conj() * b).sum()
    }
}
