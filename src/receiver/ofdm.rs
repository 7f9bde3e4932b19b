//! OFDM: each data cell by itself, or with the subcarriers that leak into it.

use super::carrier::{Piloted, Pilots};
use super::multicarrier::{ChannelEstimator, GridChannel, Leakage, ReceivedGrid, weigh_cells};
use super::pilots::{Observations, interpolate};
use super::{Decoded, Demodulator, Equaliser, Synchronised, downcast};
use crate::math::dsp::ZERO;
use crate::support::error::Result;
use crate::waveform::Waveform;
use crate::waveform::ofdm::OfdmModem;
use crate::waveform::soft::SoftSymbol;
use num_complex::Complex32;
use std::sync::{Arc, OnceLock};

/// Of the iterative equaliser, after its linear start.
const ROUNDS: usize = 3;

struct OfdmDemodulator {
    modem: Arc<OfdmModem>,
    equaliser: Equaliser,
    /// It is planned once it is needed.
    estimator: OnceLock<ChannelEstimator>,
}

pub fn recognise(waveform: &Arc<dyn Waveform>, equaliser: Equaliser) -> Option<Arc<dyn Piloted>> {
    Some(Arc::new(OfdmDemodulator {
        modem: downcast(waveform)?,
        equaliser,
        estimator: OnceLock::new(),
    }))
}

impl Piloted for OfdmDemodulator {
    fn pilots_in(&self, samples: &[Complex32]) -> Option<Pilots> {
        Some(Pilots::of_grid(&self.modem.carriers, samples, |cells| {
            self.observe_comb(cells)
        }))
    }
}

impl Demodulator for OfdmDemodulator {
    fn demodulate(&self, payload: &Synchronised) -> Result<Decoded> {
        let carriers = &self.modem.carriers;
        let grid = ReceivedGrid::new(carriers, payload);
        let known = payload
            .channel
            .map(|state| grid.known_channel(carriers, &state));
        let data = match self.equaliser {
            Equaliser::OneTap => {
                let channel = known.unwrap_or_else(|| self.channel_between_pilots(&grid.cells));
                self.divide(&grid.cells, &channel)
            }
            Equaliser::Mmse => self.detect(&grid, known, 0),
            Equaliser::Iterative => self.detect(&grid, known, ROUNDS),
        };
        Ok(payload.decide(&data, &carriers.mapper))
    }
}

impl OfdmDemodulator {
    /// The places in the grid of some subcarriers of every symbol.
    fn cells_of<'a>(&self, subcarriers: &'a [usize]) -> impl Iterator<Item = usize> + use<'a> {
        let spec = &self.modem.carriers.spec;
        let starts = (0..spec.symbols * spec.subcarriers).step_by(spec.subcarriers);
        starts.flat_map(move |start| subcarriers.iter().map(move |subcarrier| start + subcarrier))
    }

    /// The least-squares estimate of the channel at each pilot.
    fn observe_comb(&self, cells: &[Complex32]) -> Observations {
        let comb = &self.modem.pilot_subcarriers;
        let pilots = self.cells_of(comb).zip(&self.modem.pilots);
        Observations {
            values: pilots
                .map(|(cell, pilot)| cells[cell] * pilot.conj())
                .collect(),
            columns: comb.len(),
        }
    }

    /// Each cell's gain, between those of the pilots on either side of it.
    fn channel_between_pilots(&self, cells: &[Complex32]) -> GridChannel {
        let comb = &self.modem.pilot_subcarriers;
        let spec = &self.modem.carriers.spec;
        let smoothed = self.observe_comb(cells).smoothed();
        let mut gains = Vec::with_capacity(cells.len());
        for at_pilots in smoothed.values.chunks(comb.len()) {
            gains.extend(
                (0..spec.subcarriers).map(|subcarrier| interpolate(comb, at_pilots, subcarrier)),
            );
        }
        GridChannel::steady(gains, smoothed.error_power(), spec.symbols)
    }

    /// Zero forcing, which for a cell by itself is the MMSE estimate without its bias.
    fn divide(&self, cells: &[Complex32], channel: &GridChannel) -> Vec<SoftSymbol> {
        let subcarriers = channel.subcarriers();
        let mut data = Vec::with_capacity(cells.len());
        for (symbol, (cells, gains)) in cells
            .chunks(subcarriers)
            .zip(channel.gains.chunks(subcarriers))
            .enumerate()
        {
            let disturbance = channel.whole_disturbance(symbol) as f32;
            data.extend(
                self.modem
                    .data_subcarriers
                    .iter()
                    .map(|&subcarrier| SoftSymbol {
                        mean: cells[subcarrier] / gains[subcarrier],
                        variance: disturbance / gains[subcarrier].norm_sqr(),
                    }),
            );
        }
        data
    }

    fn estimator(&self) -> &ChannelEstimator {
        let modem = &self.modem;
        self.estimator.get_or_init(|| {
            let loaded = modem
                .pilot_subcarriers
                .iter()
                .chain(&modem.data_subcarriers);
            ChannelEstimator::new(
                &modem.carriers,
                modem.pilot_subcarriers.clone(),
                loaded.copied(),
            )
        })
    }

    /// What is known of the grid beforehand: its pilots, and its empty cells.
    fn prior_beliefs(&self, cells: usize) -> Vec<SoftSymbol> {
        let mut believed = vec![SoftSymbol::known(ZERO); cells];
        for (cell, &pilot) in self
            .cells_of(&self.modem.pilot_subcarriers)
            .zip(&self.modem.pilots)
        {
            believed[cell] = SoftSymbol::known(pilot);
        }
        for cell in self.cells_of(&self.modem.data_subcarriers) {
            believed[cell] = SoftSymbol::UNKNOWN;
        }
        believed
    }

    /// The linear MMSE estimates, and then `rounds` of soft cancellation (Schniter, IEEE Trans. Signal
    /// Process. 52(4), 2004).
    fn detect(
        &self,
        grid: &ReceivedGrid,
        known: Option<GridChannel>,
        rounds: usize,
    ) -> Vec<SoftSymbol> {
        let carriers = &self.modem.carriers;
        let leakage = Leakage::new(carriers, grid);
        let is_known = known.is_some();
        let mut spreads = None;
        let mut channel = known.unwrap_or_else(|| {
            let (channel, found) = self
                .estimator()
                .estimate(&self.observe_comb(&grid.cells).values);
            spreads = Some(found);
            channel
        });
        let data_cells = || self.cells_of(&self.modem.data_subcarriers);
        let equalise = |channel: &GridChannel, believed: &[SoftSymbol]| {
            let evidence = weigh_cells(&leakage, channel, believed);
            Vec::from_iter(data_cells().map(|cell| evidence[cell].estimate(believed[cell])))
        };

        let mut believed = self.prior_beliefs(grid.cells.len());
        let mut data = equalise(&channel, &believed);
        if is_known && !Leakage::matters(&channel) {
            return data;
        }
        for _ in 0..rounds {
            for (cell, estimate) in data_cells().zip(&data) {
                believed[cell] = carriers.mapper.demapper().soft_symbol(*estimate);
            }
            if !is_known {
                self.estimator()
                    .improve(&leakage, &mut channel, &mut spreads, &believed);
            }
            data = equalise(&channel, &believed);
        }
        data
    }
}
