//! The channel of a grid: from its pilots, and again from what has been decided of its data.

use super::grid::GridChannel;
use super::leakage::Leakage;
use super::wiener::{Filtered, Spreads, Wiener};
use crate::math::dsp;
use crate::waveform::multicarrier::Multicarrier;
use crate::waveform::soft::SoftSymbol;
use num_complex::Complex32;

/// Doubtful decisions tell less than pilots would, so the step is lengthened, but by no more than
/// the inverse of this: a longer one would overshoot in the strong cells.
const LEAST_INFORMATION: f64 = 0.6;

pub struct ChannelEstimator {
    wiener: Wiener,
    observed_subcarriers: Vec<usize>,
    /// For each of those, the subcarriers that carry something and lie nearest to it.
    groups: Vec<Vec<usize>>,
    /// The FFT window's share of a symbol.
    window_share: f32,
}

impl ChannelEstimator {
    /// Both lists rise.
    pub fn new(
        carriers: &Multicarrier,
        observed_subcarriers: Vec<usize>,
        loaded_subcarriers: impl Iterator<Item = usize>,
    ) -> Self {
        let borders = Vec::from_iter(
            observed_subcarriers
                .windows(2)
                .map(|pair| pair[0].midpoint(pair[1])),
        );
        let mut groups = vec![vec![]; observed_subcarriers.len()];
        for subcarrier in loaded_subcarriers {
            groups[borders.partition_point(|&border| border < subcarrier)].push(subcarrier);
        }
        Self {
            wiener: Wiener::new(
                carriers.spec.symbols,
                carriers.spec.subcarriers,
                &observed_subcarriers,
            ),
            observed_subcarriers,
            groups,
            window_share: carriers.window_share(),
        }
    }

    fn channel_of(&self, filtered: Filtered, disturbance: f64, symbols: usize) -> GridChannel {
        GridChannel {
            gains: filtered.gains,
            changes: filtered
                .slopes
                .iter()
                .map(|slope| slope * self.window_share)
                .collect(),
            disturbances: vec![disturbance; symbols],
        }
    }

    /// `observed` is the channel at the pilots, with their noise.
    pub fn estimate(&self, observed: &[Complex32]) -> (GridChannel, Spreads) {
        let filtered = self.wiener.filter(observed, None);
        let spreads = filtered.spreads;
        // The estimate's own error disturbs the data too.
        let disturbance = filtered.noise_power * (1.0 + filtered.passed_share);
        let mut channel =
            self.channel_of(filtered, disturbance, observed.len() / self.groups.len());
        channel.discount_leakage();
        (channel, spreads)
    }

    /// One step of expectation-maximisation (Dempster, Laird and Rubin, 1977), in which the cells
    /// that are `decided` serve as pilots.
    pub fn improve(
        &self,
        leakage: &Leakage,
        channel: &mut GridChannel,
        spreads: &mut Option<Spreads>,
        decided: &[SoftSymbol],
    ) {
        let subcarriers = channel.subcarriers();
        let symbols = channel.disturbances.len();

        // Step 1: the slope of each cell's likelihood by its gain.
        let residual = leakage.residual(channel, decided);
        let cells = residual.iter().zip(decided).zip(&channel.gains);
        let scores =
            Vec::from_iter(cells.map(|((residual, sent), gain)| {
                residual * sent.mean.conj() - gain * sent.variance
            }));
        let score_power = dsp::energy(&scores) / scores.len() as f64;
        let information =
            score_power / unexplained_power(&residual, channel, decided).max(f64::MIN_POSITIVE);
        let step = information.clamp(LEAST_INFORMATION, 1.0).recip() as f32;

        // Step 2: each group's mean of that moves the gain at its observed subcarrier.
        let mut observed = Vec::with_capacity(symbols * self.groups.len());
        for first in (0..scores.len()).step_by(subcarriers) {
            for (&centre, group) in self.observed_subcarriers.iter().zip(&self.groups) {
                let cells = || group.iter().map(|subcarrier| first + subcarrier);
                let score: Complex32 = cells().map(|cell| scores[cell]).sum();
                // OTFS's cells differ in energy. A strong group would overshoot, and a weak one is noisy.
                let energy: f32 = cells().map(|cell| decided[cell].mean.norm_sqr()).sum();
                observed.push(
                    channel.gains[first + centre] + score * step / energy.max(group.len() as f32),
                );
            }
        }
        let filtered = self.wiener.filter(&observed, *spreads);
        *spreads = Some(filtered.spreads);
        let fitted_share = filtered.passed_share * observed.len() as f64 / scores.len() as f64;
        let earlier_disturbance = channel.disturbances[0];
        *channel = self.channel_of(filtered, earlier_disturbance, symbols);

        // Step 3: the fit has taken some of the noise for channel, which hides it and adds an error.
        let residual = leakage.residual(channel, decided);
        let disturbance =
            unexplained_power(&residual, channel, decided) * (1.0 + 2.0 * fitted_share);
        channel.disturbances.fill(disturbance);
    }
}

/// The mean of |y - G x|^2 over all that x may be.
fn unexplained_power(residual: &[Complex32], channel: &GridChannel, decided: &[SoftSymbol]) -> f64 {
    let cells = residual.iter().zip(decided).zip(&channel.gains);
    let powers = cells.map(|((residual, sent), gain)| {
        f64::from(residual.norm_sqr() + gain.norm_sqr() * sent.variance)
    });
    powers.sum::<f64>() / residual.len() as f64
}
