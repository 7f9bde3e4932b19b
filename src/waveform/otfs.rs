//! OTFS: data on a delay-Doppler grid, sent through the OFDM modulator.

use super::multicarrier::{GridSpec, MOST_SUBCARRIERS, Multicarrier};
use super::probe::read_preamble_samples;
use super::scratch::{Scratch, with_scratch};
use super::spec::Band;
use super::{
    Coding, Frames, Modulation, Surroundings, SymbolMapper, Waveform, WaveformKind, WaveformSpec,
};
use crate::math::dsp::{self, FftPair};
use crate::support::error::{Error, Result};
use crate::support::keys::{Reader, settings};
use num_complex::Complex32;
use std::ops::Range;
use std::sync::Arc;

const GUARD_KEY: &str = "waveform.guard_delay_bins";

settings! {
    /// OTFS on OFDM symbols, with one pilot.
    pub struct Otfs in "waveform" where kind = "otfs" {
        /// The rate of `tx` and `rx`: a whole multiple of the spacing.
        sample_rate_hz: f64,
        /// The constellation of the data.
        modulation: Modulation,
        /// The OFDM symbols in a frame, and so the Doppler bins.
        symbols: u64,
        /// From one subcarrier to the next.
        subcarrier_spacing_hz: f64,
        /// The subcarriers, and so the delay bins.
        subcarriers: u64,
        /// The length of each symbol's prefix.
        cyclic_prefix_samples: u64,
        /// The empty delays on each side of the pilot.
        guard_delay_bins: u64,
        /// The length of the probe that opens a frame.
        preamble_samples: u64,
    }
}

pub const KIND: WaveformKind = WaveformKind {
    table: &Otfs::TABLE,
    read,
};

#[derive(Debug)]
struct OtfsSpec {
    grid: GridSpec,
    guard_bins: usize,
    preamble_samples: usize,
}

fn read(reader: &mut Reader) -> Result<Arc<dyn WaveformSpec>> {
    let mut grid = GridSpec::read(reader)?;
    let guard_bins = reader.size_or(GUARD_KEY, 0..=MOST_SUBCARRIERS as u64 / 2, 8)?;
    grid.read_symbols(
        reader,
        16,
        grid.subcarriers.saturating_sub(2 * guard_bins + 1),
    )?;
    Ok(Arc::new(OtfsSpec {
        guard_bins,
        preamble_samples: read_preamble_samples(reader, &grid.band)?,
        grid,
    }))
}

impl WaveformSpec for OtfsSpec {
    fn band(&self) -> Option<Band> {
        Some(self.grid.band)
    }

    fn is_multicarrier(&self) -> bool {
        true
    }

    fn coding(&self) -> Option<&Coding> {
        self.grid.coding.as_ref()
    }

    fn build(&self, _: &Surroundings) -> Result<Frames> {
        let modem = OtfsModem::new(self)?;
        Ok(Frames {
            cells: Some(modem.carriers.cells_after(self.preamble_samples)),
            ..Frames::with_payload(self.preamble_samples, Arc::new(modem))?
        })
    }
}

/// The data are `[delay][Doppler]`, with one pilot at (0, 0). The delays within `guard_bins` of it
/// are empty at every Doppler, and the pilot takes their energy.
pub struct OtfsModem {
    pub carriers: Multicarrier,
    pub guard_bins: usize,
    across_doppler: FftPair,
    pub across_delay: FftPair,
}

impl OtfsModem {
    fn new(spec: &OtfsSpec) -> Result<Self> {
        let subcarriers = spec.grid.subcarriers;
        if 2 * spec.guard_bins + 1 >= subcarriers {
            let why = format!(
                "leaves no room for data; with {subcarriers} subcarriers the most is {}",
                subcarriers / 2 - 1
            );
            return Err(Error::key(GUARD_KEY, why));
        }
        Ok(Self {
            carriers: Multicarrier::new(spec.grid.clone(), subcarriers)?,
            guard_bins: spec.guard_bins,
            across_doppler: FftPair::new(spec.grid.symbols),
            across_delay: FftPair::new(subcarriers),
        })
    }

    fn data_delays(&self) -> Range<usize> {
        self.guard_bins + 1..self.carriers.spec.subcarriers - self.guard_bins
    }

    /// The pilot's value in each symbol, once the Doppler axis has been transformed to time.
    pub fn pilot_amplitude(&self) -> f32 {
        ((2 * self.guard_bins + 1) as f32).sqrt()
    }

    /// The time-frequency grid that carries `data`, beside the pilot.
    pub fn grid_of(&self, data: impl Iterator<Item = Complex32>) -> Vec<Complex32> {
        let mut scratch = Scratch::default();
        self.fill_grid(data, &mut scratch);
        let scale = (self.carriers.spec.subcarriers as f32).sqrt().recip();
        scratch.grid.into_iter().map(|cell| cell * scale).collect()
    }

    /// The inverse symplectic Fourier transform of data and pilot, too large by the root of the
    /// number of subcarriers.
    fn fill_grid(&self, symbols_of_data: impl Iterator<Item = Complex32>, scratch: &mut Scratch) {
        let subcarriers = self.carriers.spec.subcarriers;
        let symbols = self.carriers.spec.symbols;

        // Doppler to time, which gives `[delay][symbol]`. The modulator's buffer is still free.
        let data = &mut scratch.unfiltered;
        data.clear();
        data.extend(symbols_of_data);
        self.across_doppler.inverse(data, &mut scratch.fft);

        // Transposed to `[symbol][delay]`, beside the pilot and its guard.
        let doppler_norm = (symbols as f32).sqrt();
        dsp::reset(&mut scratch.grid, subcarriers * symbols);
        for (symbol, cells) in scratch.grid.chunks_mut(subcarriers).enumerate() {
            cells[0] = self.pilot_amplitude().into();
            let data_cells = &mut cells[self.data_delays()];
            for (cell, over_time) in data_cells.iter_mut().zip(data.chunks(symbols)) {
                *cell = over_time[symbol] / doppler_norm;
            }
        }

        // Delay to frequency.
        self.across_delay
            .forward(&mut scratch.grid, &mut scratch.fft);
    }

    /// The data symbols in an equalised time-frequency grid: the symplectic Fourier transform.
    pub fn data_in(&self, mut grid: Vec<Complex32>) -> Vec<Complex32> {
        let subcarriers = self.carriers.spec.subcarriers;
        let scale = (grid.len() as f32).sqrt().recip();
        let mut scratch = vec![];
        self.across_delay.inverse(&mut grid, &mut scratch);
        let mut data = Vec::with_capacity(grid.len());
        for delay in self.data_delays() {
            data.extend(grid.chunks(subcarriers).map(|cells| cells[delay] * scale));
        }
        self.across_doppler.forward(&mut data, &mut scratch);
        data
    }
}

impl Waveform for OtfsModem {
    fn sample_rate_hz(&self) -> f64 {
        self.carriers.spec.band.sample_rate_hz
    }

    fn bandwidth_hz(&self) -> f64 {
        2.0 * self.carriers.spec.band.edge_hz
    }

    fn samples(&self) -> usize {
        self.carriers.payload_samples()
    }

    fn bits(&self) -> usize {
        let data_cells = self.data_delays().len() * self.carriers.spec.symbols;
        data_cells * self.carriers.mapper.bits_per_symbol()
    }

    fn energy(&self) -> f64 {
        self.carriers.payload_energy()
    }

    fn bit_energy(&self) -> f64 {
        self.carriers.bit_energy()
    }

    fn mapper(&self) -> Option<&SymbolMapper> {
        Some(&self.carriers.mapper)
    }

    fn modulate(&self, bits: &[u8], amplitude: f32, samples: &mut [Complex32]) -> Result<()> {
        let delay_norm = (self.carriers.spec.subcarriers as f32).sqrt();
        with_scratch(|scratch| {
            self.fill_grid(self.carriers.mapper.map(bits), scratch);
            self.carriers
                .modulate(amplitude / delay_norm, samples, scratch);
        });
        Ok(())
    }
}
