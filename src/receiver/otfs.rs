//! OTFS: the time-frequency grid is equalised for least mean square error (MMSE), once or in rounds.
//!
//! Interference counts as noise does. Without it the weights of faded cells would grow as the noise
//! falls, and spread what leaks into those cells over all the data.
//!
//! The rounds are expectation propagation between the two domains (Li, Yuan, Wei and Yuan, arXiv
//! 2101.03822). Each passes on only what it has added to what it was told.

use super::carrier::{Piloted, Pilots};
use super::multicarrier::{ChannelEstimator, GridChannel, Leakage, ReceivedGrid, weigh_cells};
use super::otfs_paths::PathEstimator;
use super::otfs_pilot::{channel_from_pilot, observe_taps};
use super::{Decoded, Demodulator, Equaliser, Synchronised, downcast};
use crate::math::dsp::ZERO;
use crate::support::error::Result;
use crate::waveform::Waveform;
use crate::waveform::multicarrier::Multicarrier;
use crate::waveform::otfs::OtfsModem;
use crate::waveform::soft::SoftSymbol;
use num_complex::Complex32;
use std::sync::{Arc, OnceLock};

const MOST_ROUNDS: usize = 10;
/// An estimated channel is improved so often, however sure the decisions seem.
const FEWEST_ROUNDS_OF_ESTIMATION: usize = 2;
/// The rounds end when the doubt in all the data together is below this...
const SETTLED_VARIANCE: f32 = 1e-3;
/// ...or when a round leaves more than this share of it.
const STALLED_SHARE: f32 = 0.97;
/// The decisions are taken to leave at most this share of the doubt, so that what they add is finite.
const MOST_LEFT_SHARE: f32 = 0.9;

struct OtfsDemodulator {
    modem: Arc<OtfsModem>,
    equaliser: Equaliser,
    /// These are planned once they are needed.
    paths: OnceLock<Option<PathEstimator>>,
    estimator: OnceLock<ChannelEstimator>,
}

/// The data symbols. Each is spread over all cells, so they share one variance.
struct Data {
    means: Vec<Complex32>,
    variance: f32,
}

pub fn recognise(waveform: &Arc<dyn Waveform>, equaliser: Equaliser) -> Option<Arc<dyn Piloted>> {
    Some(Arc::new(OtfsDemodulator {
        modem: downcast(waveform)?,
        equaliser,
        paths: OnceLock::new(),
        estimator: OnceLock::new(),
    }))
}

impl Piloted for OtfsDemodulator {
    fn prefixed_symbols(&self) -> Option<&Multicarrier> {
        Some(&self.modem.carriers)
    }

    fn pilots_in(&self, samples: &[Complex32]) -> Option<Pilots> {
        Some(Pilots::of_grid(&self.modem.carriers, samples, |cells| {
            observe_taps(&self.modem, cells)
        }))
    }
}

impl Demodulator for OtfsDemodulator {
    fn demodulate(&self, payload: &Synchronised) -> Result<Decoded> {
        let carriers = &self.modem.carriers;
        let grid = ReceivedGrid::new(carriers, payload);
        let channel = match &payload.channel {
            Some(state) => grid.known_channel(carriers, state),
            None => self.estimated_channel(&grid),
        };
        let leakage = || Leakage::new(carriers, &grid);
        let data = match self.equaliser {
            Equaliser::OneTap => self.weigh_singly(&grid.cells, &channel),
            Equaliser::Mmse => self.equalise(&leakage(), &channel, &self.unknown_data()),
            Equaliser::Iterative => self.iterate(&leakage(), channel, payload.channel.is_some()),
        };
        Ok(payload.decide(&Vec::from_iter(data.symbols()), &carriers.mapper))
    }
}

impl Data {
    fn symbols(&self) -> impl Iterator<Item = SoftSymbol> {
        let variance = self.variance;
        self.means
            .iter()
            .map(move |&mean| SoftSymbol { mean, variance })
    }

    /// What these decisions add to the `equalised` data that they were made from.
    fn apart_from(&self, equalised: &Self) -> Self {
        let left_share = (self.variance / equalised.variance).min(MOST_LEFT_SHARE);
        let pairs = self.means.iter().zip(&equalised.means);
        Self {
            means: pairs
                .map(|(decided, equalised)| (decided - equalised * left_share) / (1.0 - left_share))
                .collect(),
            variance: self.variance / (1.0 - left_share),
        }
    }
}

impl OtfsDemodulator {
    fn estimated_channel(&self, grid: &ReceivedGrid) -> GridChannel {
        let cells = &grid.cells;
        if self.equaliser == Equaliser::OneTap {
            return channel_from_pilot(&self.modem, cells, false);
        }
        let paths = self.paths.get_or_init(|| PathEstimator::new(&self.modem));
        let by_paths = paths
            .as_ref()
            .and_then(|it| it.estimate(&self.modem, cells));
        let mut channel = by_paths.unwrap_or_else(|| channel_from_pilot(&self.modem, cells, true));

        // In time the pilot is a pulse at the end of each prefix, and shows the channel of that moment.
        let carriers = &self.modem.carriers;
        let into_window = (carriers.spec.prefix_samples as f32 - grid.opening_samples as f32)
            / carriers.fft_samples() as f32;
        for (gain, change) in channel.gains.iter_mut().zip(&channel.changes) {
            *gain += change * (0.5 - into_window);
        }
        channel
    }

    fn unknown_data(&self) -> Data {
        Data {
            means: vec![ZERO; self.modem.bits() / self.modem.carriers.mapper.bits_per_symbol()],
            variance: 1.0,
        }
    }

    /// w = conj(H) / (|H|^2 + N) in each cell.
    fn weigh_singly(&self, cells: &[Complex32], channel: &GridChannel) -> Data {
        let subcarriers = channel.subcarriers();
        let mut weighted = Vec::with_capacity(cells.len());
        let mut stopped = 0.0;
        for (symbol, (cells, gains)) in cells
            .chunks(subcarriers)
            .zip(channel.gains.chunks(subcarriers))
            .enumerate()
        {
            let disturbance = channel.whole_disturbance(symbol) as f32;
            for (cell, gain) in cells.iter().zip(gains) {
                let power = gain.norm_sqr() + disturbance;
                weighted.push(cell * gain.conj() / power);
                stopped += f64::from(disturbance / power);
            }
        }
        // A data symbol comes through with the mean of w H.
        let stopped_share = stopped / cells.len() as f64;
        let bias = (1.0 - stopped_share) as f32;
        Data {
            means: self
                .modem
                .data_in(weighted)
                .into_iter()
                .map(|it| it / bias)
                .collect(),
            variance: stopped_share as f32 / bias,
        }
    }

    /// The time-frequency grid that `data` stand for.
    fn cells_of(&self, data: &Data, variance: f32) -> Vec<SoftSymbol> {
        let means = self.modem.grid_of(data.means.iter().copied());
        means
            .into_iter()
            .map(|mean| SoftSymbol { mean, variance })
            .collect()
    }

    fn equalise(&self, leakage: &Leakage, channel: &GridChannel, believed: &Data) -> Data {
        let evidence = weigh_cells(
            leakage,
            channel,
            &self.cells_of(believed, believed.variance),
        );
        let precision = evidence.iter().map(|it| it.precision).sum::<f64>() / evidence.len() as f64;
        let pulls = self
            .modem
            .data_in(evidence.iter().map(|it| it.pull).collect());
        let moved = believed.means.iter().zip(pulls);
        Data {
            means: moved
                .map(|(mean, pull)| mean + pull / precision as f32)
                .collect(),
            variance: (precision.recip() - f64::from(believed.variance))
                .max(f32::MIN_POSITIVE.into()) as f32,
        }
    }

    fn decide_softly(&self, equalised: &Data) -> Data {
        let demapper = self.modem.carriers.mapper.demapper();
        let decided = Vec::from_iter(equalised.symbols().map(|it| demapper.soft_symbol(it)));
        Data {
            means: decided.iter().map(|it| it.mean).collect(),
            variance: decided.iter().map(|it| it.variance).sum::<f32>() / decided.len() as f32,
        }
    }

    fn estimator(&self) -> &ChannelEstimator {
        self.estimator.get_or_init(|| {
            // Close enough for echoes as late as the guard is long.
            let subcarriers = self.modem.carriers.spec.subcarriers;
            let step = (subcarriers / (4 * self.modem.guard_bins.max(2))).max(1);
            let observed = (step / 2..subcarriers).step_by(step).collect();
            ChannelEstimator::new(&self.modem.carriers, observed, 0..subcarriers)
        })
    }

    fn iterate(&self, leakage: &Leakage, mut channel: GridChannel, is_known: bool) -> Data {
        let mut equalised = self.equalise(leakage, &channel, &self.unknown_data());
        let data_count = equalised.means.len() as f32;
        let mut spreads = None;
        let mut earlier_variance = f32::INFINITY;
        for round in 0..MOST_ROUNDS {
            let decided = self.decide_softly(&equalised);
            let is_settled = decided.variance * data_count < SETTLED_VARIANCE;
            let has_stalled = decided.variance > STALLED_SHARE * earlier_variance;
            let may_end = is_known || round >= FEWEST_ROUNDS_OF_ESTIMATION;
            if !equalised.variance.is_finite() || (may_end && (is_settled || has_stalled)) {
                break;
            }
            earlier_variance = decided.variance;

            if !is_known {
                // The pilot and its guard are in no doubt.
                let variance = decided.variance * data_count / channel.gains.len() as f32;
                self.estimator().improve(
                    leakage,
                    &mut channel,
                    &mut spreads,
                    &self.cells_of(&decided, variance),
                );
            }
            equalised = self.equalise(leakage, &channel, &decided.apart_from(&equalised));
        }
        equalised
    }
}
