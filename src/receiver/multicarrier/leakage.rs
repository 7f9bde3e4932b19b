//! Interference between subcarriers, from a gain that moves evenly during the FFT window.
//!
//! With x sent, cell k receives gain[k] x[k] + the sum over m of R[k - m] change[m] x[m], where R is
//! the spectrum of a ramp (Mostofi and Cox, IEEE Trans. Wireless Commun. 4(2), 2005).

use super::grid::{GridChannel, ReceivedGrid};
use crate::math::dsp::{ZERO, phasor};
use crate::waveform::multicarrier::Multicarrier;
use crate::waveform::soft::SoftSymbol;
use num_complex::{Complex32, Complex64};

/// Leakage below this share of the disturbance is not worth taking off.
const NEGLIGIBLE_SHARE: f64 = 0.003;

pub struct Leakage<'a> {
    carriers: &'a Multicarrier,
    pub cells: &'a [Complex32],
    /// What the window took from the prefix. The transform has it last.
    moved_samples: usize,
    /// From -1/2 to 1/2 over the window, in the transform's order and with its scale.
    ramp: Vec<f32>,
}

impl<'a> Leakage<'a> {
    pub fn new(carriers: &'a Multicarrier, grid: &'a ReceivedGrid) -> Self {
        let length = carriers.fft_samples() as f32;
        let at = |sample: usize| (sample as f32 - (length - 1.0) / 2.0) / length.powi(2);
        let mut ramp = Vec::from_iter((0..carriers.fft_samples()).map(at));
        let moved_samples = carriers.spec.prefix_samples - grid.opening_samples;
        ramp.rotate_left(moved_samples);
        Self {
            carriers,
            cells: &grid.cells,
            moved_samples,
            ramp,
        }
    }

    /// R, for a cell that lies `distance` subcarriers higher.
    pub fn coefficient(&self, distance: isize) -> Complex64 {
        let length = self.ramp.len() as f64;
        if distance % self.ramp.len() as isize == 0 {
            return Complex64::ZERO;
        }
        let cycles = distance as f64 / length;
        phasor(cycles * self.moved_samples as f64) / (phasor(-cycles) - 1.0) / length
    }

    /// Whether any symbol's is worth taking off.
    pub fn matters(channel: &GridChannel) -> bool {
        (0..channel.disturbances.len()).any(|symbol| matters_in(channel, symbol))
    }

    /// The cells, less what the means of `sent` give through the channel.
    pub fn residual(&self, channel: &GridChannel, sent: &[SoftSymbol]) -> Vec<Complex32> {
        let direct = channel
            .gains
            .iter()
            .zip(sent)
            .map(|(gain, sent)| gain * sent.mean);
        let mut residual = Vec::from_iter(
            self.cells
                .iter()
                .zip(direct)
                .map(|(cell, direct)| cell - direct),
        );

        let subcarriers = channel.subcarriers();
        let fft = &self.carriers.fft;
        let mut bins = vec![];
        let mut scratch = vec![];
        for (symbol, cells) in residual.chunks_mut(subcarriers).enumerate() {
            if !matters_in(channel, symbol) {
                continue;
            }
            // The sum over m is a convolution, so in time it is a product with the ramp.
            let own = symbol * subcarriers..(symbol + 1) * subcarriers;
            let moving = channel.changes[own.clone()].iter().zip(&sent[own]);
            bins.clear();
            bins.extend(moving.map(|(change, sent)| change * sent.mean));
            bins.resize(fft.length(), ZERO);
            fft.inverse(&mut bins, &mut scratch);
            for (sample, ramp) in bins.iter_mut().zip(&self.ramp) {
                *sample *= ramp;
            }
            fft.forward(&mut bins, &mut scratch);
            for (cell, leaked) in cells.iter_mut().zip(&bins) {
                *cell -= leaked;
            }
        }
        residual
    }
}

fn matters_in(channel: &GridChannel, symbol: usize) -> bool {
    channel.leaked_power(symbol) > NEGLIGIBLE_SHARE * channel.disturbances[symbol]
}
