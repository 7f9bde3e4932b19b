//! The time-frequency grid of a received payload, and the channel in it.

use super::fft_window;
use crate::math::dsp::{self, ZERO, narrow, phasor};
use crate::receiver::{ChannelState, Echo, Synchronised};
use crate::waveform::multicarrier::Multicarrier;
use num_complex::Complex32;

/// The channel's own error, against a cell of power 1. No equaliser counts on less.
pub const LEAST_DISTURBANCE: f64 = 1e-8;
/// A gain that moves evenly by d during a window has a variance of |d|^2 / 12, which leaks.
const LEAKED_SHARE: f64 = 1.0 / 12.0;

pub struct ReceivedGrid {
    pub cells: Vec<Complex32>,
    /// How far into its prefix each window opened.
    pub opening_samples: usize,
}

/// The channel as the FFT windows see it, each gain as a straight line in time.
pub struct GridChannel {
    /// Each cell's mean over its window.
    pub gains: Vec<Complex32>,
    /// How far that moves from the window's start to its end.
    pub changes: Vec<Complex32>,
    /// For each symbol, the power in a cell that neither of them explains.
    pub disturbances: Vec<f64>,
}

impl ReceivedGrid {
    pub fn new(carriers: &Multicarrier, payload: &Synchronised) -> Self {
        let opening_samples = match &payload.channel {
            Some(channel) => {
                // A path that has faded in one symbol may be back in a later one, so several count.
                let symbols = carriers.spec.symbols;
                let mut echoes = vec![];
                for symbol in (0..symbols).step_by(symbols.div_ceil(4)) {
                    let response = channel.impulse_response(carriers.first_sample(symbol) as f64);
                    echoes.extend_from_slice(response.echoes());
                }
                fft_window::for_known_echoes(carriers, &echoes)
            }
            None => fft_window::from_prefixes(carriers, payload.samples),
        };
        Self {
            cells: carriers.grid_in(payload.samples, opening_samples),
            opening_samples,
        }
    }

    pub fn known_channel(&self, carriers: &Multicarrier, state: &ChannelState) -> GridChannel {
        let subcarriers = carriers.spec.subcarriers;
        let window_samples = carriers.fft_samples() as f64;
        let noise_power = state.noise_power() / carriers.cell_energy() + state.interference_power();
        let turns_of = |echo: &Echo| {
            let turn =
                |subcarrier| narrow(phasor(-carriers.frequency(subcarrier) * echo.delay_samples));
            Vec::from_iter((0..subcarriers).map(turn))
        };
        let turns = Vec::from_iter(state.impulse_response(0.0).echoes().iter().map(turns_of));

        let mut channel = GridChannel {
            gains: vec![ZERO; self.cells.len()],
            changes: vec![ZERO; self.cells.len()],
            disturbances: vec![],
        };
        let rows = channel
            .gains
            .chunks_mut(subcarriers)
            .zip(channel.changes.chunks_mut(subcarriers));
        for (symbol, (gains, changes)) in rows.enumerate() {
            // The line through the two Gauss-Legendre nodes is the best over the whole window.
            let opening = carriers.first_sample(symbol) + self.opening_samples;
            let middle = opening as f64 + (window_samples - 1.0) / 2.0;
            let node = window_samples / 12f64.sqrt();
            let early = state.impulse_response(middle - node);
            let late = state.impulse_response(middle + node);

            let mut leaked_power = 0.0;
            for ((early, late), turns) in early.echoes().iter().zip(late.echoes()).zip(&turns) {
                let gain = (early.gain + late.gain) / 2.0;
                let change = (late.gain - early.gain) * 3f32.sqrt();
                add_turned(gains, gain, turns);
                add_turned(changes, change, turns);
                leaked_power += LEAKED_SHARE * f64::from(change.norm_sqr());
            }
            // Under Jakes's spectrum, the bend that the line leaves out leaks this much.
            let of_bend = 0.3 * leaked_power.powi(2);
            let between_symbols =
                fft_window::interference(carriers, early.echoes(), self.opening_samples);
            channel
                .disturbances
                .push(noise_power + between_symbols + of_bend);
        }
        channel
    }
}

fn add_turned(cells: &mut [Complex32], value: Complex32, turns: &[Complex32]) {
    for (cell, turn) in cells.iter_mut().zip(turns) {
        *cell += value * turn;
    }
}

impl GridChannel {
    /// Gains that hold still in each window.
    pub fn steady(gains: Vec<Complex32>, disturbance: f64, symbols: usize) -> Self {
        Self {
            changes: vec![ZERO; gains.len()],
            gains,
            disturbances: vec![disturbance; symbols],
        }
    }

    pub fn subcarriers(&self) -> usize {
        self.gains.len() / self.disturbances.len()
    }

    /// The mean power that leaks into a cell of this symbol from its other subcarriers.
    pub fn leaked_power(&self, symbol: usize) -> f64 {
        let subcarriers = self.subcarriers();
        let changes = &self.changes[symbol * subcarriers..][..subcarriers];
        LEAKED_SHARE * dsp::energy(changes) / subcarriers as f64
    }

    /// For an equaliser that takes that for noise too.
    pub fn whole_disturbance(&self, symbol: usize) -> f64 {
        (self.disturbances[symbol] + self.leaked_power(symbol)).max(LEAST_DISTURBANCE)
    }

    /// For disturbances that were measured with the leakage in them, which is now explained.
    pub fn discount_leakage(&mut self) {
        /// The two are estimates, so their difference is not trusted below this share.
        const LEAST_SHARE: f64 = 0.2;

        let symbols = self.disturbances.len();
        let leaked_power = (0..symbols)
            .map(|symbol| self.leaked_power(symbol))
            .sum::<f64>()
            / symbols as f64;
        for disturbance in &mut self.disturbances {
            *disturbance = (*disturbance - leaked_power).max(LEAST_SHARE * *disturbance);
        }
    }
}
