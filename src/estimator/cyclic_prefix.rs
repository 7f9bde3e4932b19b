//! Delay and Doppler from the cyclic prefixes alone: the maximum-likelihood estimator of van de Beek,
//! Sandell and Borjesson (IEEE Trans. Signal Process. 45(7), 1997), summed over a frame's symbols.
//!
//! It needs neither the preamble nor the data. Its delay is in whole samples, and its Doppler is the
//! frame's mean, modulo the subcarrier spacing.

use super::acquisition::Search;
use super::sounder::Estimate;
use crate::math::dsp::{argmax, widen};
use crate::waveform::Frames;
use crate::waveform::multicarrier::CellGrid;
use num_complex::{Complex32, Complex64};
use std::f64::consts::TAU;

pub struct PrefixEstimator {
    cells: CellGrid,
    search: Search,
    frame_samples: usize,
    payload_amplitude: f64,
}

/// The paper's gamma and Phi: the correlation of prefixes with their twins, and their mean energy.
#[derive(Clone, Copy, Default)]
struct Sums {
    correlation: Complex64,
    energy: f64,
}

impl PrefixEstimator {
    /// Nothing if the frames have no prefixes.
    pub fn new(frames: &Frames, search: Search) -> Option<Self> {
        Some(Self {
            cells: frames.cells.clone().filter(|it| it.prefix_samples > 0)?,
            search,
            frame_samples: frames.samples(),
            payload_amplitude: frames.amplitude.into(),
        })
    }

    pub fn warning(&self) -> Option<String> {
        let reach_hz = 0.5 * self.search.sample_rate_hz / self.cells.fft_samples as f64;
        (self.search.max_doppler_hz > reach_hz).then(|| {
            format!(
                "the cyclic prefix shows a Doppler only within {reach_hz:.0} Hz, half the subcarrier \
                 spacing, and the run's can reach {:.0} Hz; beyond that it wraps",
                self.search.max_doppler_hz
            )
        })
    }

    /// For each sample at which the frame can arrive.
    fn sums_by_arrival(&self, rx: &[Complex32]) -> Vec<Sums> {
        let CellGrid {
            first_sample,
            prefix_samples,
            fft_samples,
            ..
        } = self.cells;
        let mut running = vec![Sums::default()];
        for (index, (&sample, &twin)) in rx.iter().zip(rx.iter().skip(fft_samples)).enumerate() {
            running.push(Sums {
                correlation: running[index].correlation + widen(twin) * widen(sample).conj(),
                energy: running[index].energy
                    + (widen(sample).norm_sqr() + widen(twin).norm_sqr()) / 2.0,
            });
        }
        let at_arrival = |arrival: usize| {
            let mut sums = Sums::default();
            for symbol in 0..self.cells.times_s.len() {
                let start = arrival + first_sample + symbol * (prefix_samples + fft_samples);
                sums.correlation +=
                    running[start + prefix_samples].correlation - running[start].correlation;
                sums.energy += running[start + prefix_samples].energy - running[start].energy;
            }
            sums
        };
        (0..(rx.len() + 1).saturating_sub(self.frame_samples))
            .map(at_arrival)
            .collect()
    }

    pub fn estimate(&self, rx: &[Complex32], rx_start_s: f64) -> Estimate {
        let by_arrival = self.sums_by_arrival(rx);
        // The paper takes rho = SNR / (SNR + 1) as known. Where the correlation peaks, it is
        // |gamma| / Phi.
        let Some(strongest) = by_arrival.get(argmax(
            by_arrival.iter().map(|it| it.correlation.norm_sqr()),
        )) else {
            return Estimate::NOTHING;
        };
        let rho = strongest.correlation.norm() / strongest.energy;
        let arrival = argmax(
            by_arrival
                .iter()
                .map(|it| it.correlation.norm() - rho * it.energy),
        );
        let Sums {
            correlation,
            energy,
        } = by_arrival[arrival];

        // In noise alone, the squared coherence of n pairs exceeds c with the chance (1 - c)^(n - 1).
        let pairs = (self.cells.times_s.len() * self.cells.prefix_samples) as f64;
        let incoherence = (1.0 - correlation.norm_sqr() / energy.powi(2)).clamp(0.0, 1.0);
        let false_alarm_probability = by_arrival.len() as f64 * incoherence.powf(pairs - 1.0);
        if energy <= 0.0 || false_alarm_probability >= self.search.false_alarm_rate {
            return Estimate::NOTHING;
        }
        let sample_rate_hz = self.search.sample_rate_hz;
        Estimate {
            detected: true,
            amplitude: (correlation.norm() / pairs).sqrt() / self.payload_amplitude,
            delay_s: rx_start_s + arrival as f64 / sample_rate_hz,
            doppler_hz: correlation.arg() / TAU * sample_rate_hz / self.cells.fft_samples as f64,
        }
    }
}
