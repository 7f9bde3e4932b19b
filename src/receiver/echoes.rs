//! The Doppler of a preamble that arrives by several paths.
//!
//! A fit of one path may pair one echo's rising chirp with another's falling one, and take their
//! spacing for Doppler. Here the impulse response is left free: the Doppler is that at which the matched
//! filter gathers the most energy over all delays, since only there do both chirps show the same echoes.

use crate::math::dsp::{self, FftPair, Simd, ZERO, argmax, dot, parabolic_offset, signed_bin};
use crate::waveform::ChirpPair;
use num_complex::Complex32;
use std::f64::consts::PI;

/// Echoes are looked for so many times 1 / bandwidth on either side. Pairing two that far apart puts
/// the Doppler off by as many cycles over the preamble.
const REACH: usize = 32;
/// The preamble is summed in so many blocks, which are then transformed with this padding.
const BLOCKS: usize = 4 * REACH;
const PADDING: usize = 4;
/// Energy is believed when it is so many standard deviations above what noise gives.
const DEVIATIONS: f64 = 4.0;

pub struct EchoSearch {
    /// With an energy of 1.
    preamble: Vec<Complex32>,
    /// Between two delays that are tried, and from the middle one to the last.
    step_samples: usize,
    pub reach_samples: usize,
    /// One path's energy over all those delays, against that at its own.
    path_width: f64,
    fft: FftPair,
}

/// What to add to a first estimate.
pub struct Shift {
    pub delay_samples: f64,
    /// In cycles per sample.
    pub doppler: f64,
}

impl EchoSearch {
    pub fn new(chirps: ChirpPair) -> Self {
        let mut preamble = chirps.samples();
        let norm = dsp::energy(&preamble).sqrt() as f32;
        for sample in &mut preamble {
            *sample /= norm;
        }
        let step_samples = ((0.5 / chirps.bandwidth) as usize).max(1);
        let reach_samples = ((REACH as f64 / chirps.bandwidth) as usize).min(chirps.samples / 4);
        let mut search = Self {
            preamble,
            step_samples,
            reach_samples: reach_samples.next_multiple_of(step_samples),
            path_width: 1.0,
            fft: FftPair::new(PADDING * BLOCKS),
        };
        let margin = vec![ZERO; search.reach_samples];
        let alone = [&margin[..], &search.preamble, &margin].concat();
        search.path_width = search.powers_by_delay(&alone).iter().sum();
        search
    }

    fn windows<'a>(
        &self,
        samples: &'a [Complex32],
    ) -> impl Iterator<Item = &'a [Complex32]> + use<'a> {
        samples
            .windows(self.preamble.len())
            .step_by(self.step_samples)
    }

    fn powers_by_delay(&self, samples: &[Complex32]) -> Vec<f64> {
        self.windows(samples)
            .map(|window| dot(Simd::best(), &self.preamble, window).norm_sqr())
            .collect()
    }

    /// `samples` are the preamble under a first estimate, with the reach on both sides. Nothing if that
    /// estimate is as good as any. The delay is that of the strongest echo.
    pub fn resolve(&self, samples: &[Complex32], noise_power: f64) -> Option<Shift> {
        // Step 1: one path and noise leave nothing to mend.
        let powers = self.powers_by_delay(samples);
        let cells = powers.len() as f64 / self.path_width;
        let margin = DEVIATIONS * cells.sqrt() * noise_power;
        let energy = powers.iter().sum::<f64>() / self.path_width;
        if energy - powers[powers.len() / 2] <= cells * noise_power + margin {
            return None;
        }

        // Step 2: the Doppler with the most energy.
        let block_samples = self.preamble.len().div_ceil(BLOCKS);
        let length = self.fft.length();
        let by_delay = self.spectra(samples, block_samples);
        let energy_at = |bin: usize| {
            let bin = bin % length;
            // A block's sum passes a Doppler only in part.
            let angle = PI * signed_bin(bin, length) as f64 / length as f64;
            let passed = if bin == 0 {
                1.0
            } else {
                angle.sin() / (block_samples as f64 * (angle / block_samples as f64).sin())
            };
            let powers = by_delay
                .chunks(length)
                .map(|bins| f64::from(bins[bin].norm_sqr()));
            (powers.sum::<f64>() / self.path_width - cells * noise_power) / passed.powi(2)
        };
        let bins = Vec::from_iter(length - length / 4..=length + length / 4);
        let peak = bins[argmax(bins.iter().map(|&bin| energy_at(bin)))];
        if energy_at(peak) - energy_at(0) <= margin {
            return None;
        }
        let offset = parabolic_offset(energy_at(peak - 1), energy_at(peak), energy_at(peak + 1));

        // Step 3: the strongest delay there.
        let magnitudes = Vec::from_iter(
            by_delay
                .chunks(length)
                .map(|bins| f64::from(bins[peak % length].norm())),
        );
        let strongest = argmax(magnitudes.iter().copied()).clamp(1, magnitudes.len() - 2);
        let fraction = parabolic_offset(
            magnitudes[strongest - 1],
            magnitudes[strongest],
            magnitudes[strongest + 1],
        );
        Some(Shift {
            delay_samples: (strongest as f64 + fraction) * self.step_samples as f64
                - self.reach_samples as f64,
            doppler: (peak as f64 - length as f64 + offset) / (length * block_samples) as f64,
        })
    }

    /// The matched filter's output, as `[delay][Doppler]`.
    fn spectra(&self, samples: &[Complex32], block_samples: usize) -> Vec<Complex32> {
        let mut spectra = vec![];
        for window in self.windows(samples) {
            let end = spectra.len() + self.fft.length();
            let blocks = self
                .preamble
                .chunks(block_samples)
                .zip(window.chunks(block_samples));
            spectra.extend(blocks.map(|(sent, received)| {
                sent.iter()
                    .zip(received)
                    .map(|(sent, received)| sent.conj() * received)
                    .sum::<Complex32>()
            }));
            spectra.resize(end, ZERO);
        }
        self.fft.forward(&mut spectra, &mut vec![]);
        spectra
    }
}
