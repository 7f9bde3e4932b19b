//! The modulator under OFDM and OTFS: a time-frequency grid to samples with prefixes, and back.

use super::ringing::Ringing;
use super::scratch::Scratch;
use super::spec::{Band, LONGEST, Rates, STOP_EDGE, frame_length, read_or_fit_symbol_count};
use super::{Coding, Modulation, SymbolMapper};
use crate::math::dsp::{self, FftPair, LowPass, ZERO};
use crate::support::error::{Error, Result};
use crate::support::keys::Reader;
use num_complex::Complex32;

const SPACING_KEY: &str = "waveform.subcarrier_spacing_hz";
const SUBCARRIERS_KEY: &str = "waveform.subcarriers";
const PREFIX_KEY: &str = "waveform.cyclic_prefix_samples";
pub const FEWEST_SUBCARRIERS: usize = 4;
pub const MOST_SUBCARRIERS: usize = 65_536;

#[derive(Debug, Clone)]
pub struct GridSpec {
    /// Its own rate is the subcarriers' spacing.
    rates: Rates,
    pub band: Band,
    pub subcarriers: usize,
    pub symbols: usize,
    pub prefix_samples: usize,
    modulation: Modulation,
    pub coding: Option<Coding>,
}

impl GridSpec {
    /// [`Self::read_symbols`] has to follow.
    pub fn read(reader: &mut Reader) -> Result<Self> {
        let rates = Rates::read(reader, SPACING_KEY, 256.0)?;
        let fft_samples = rates.oversampling().round() as usize;
        let subcarriers = reader.size_or(
            SUBCARRIERS_KEY,
            FEWEST_SUBCARRIERS as u64..=MOST_SUBCARRIERS as u64,
            (fft_samples * 3 / 8).clamp(FEWEST_SUBCARRIERS, MOST_SUBCARRIERS),
        )?;
        let band = Band {
            sample_rate_hz: rates.sample_rate_hz,
            edge_hz: rates.own_hz * (subcarriers + 1) as f64 / 2.0,
            rate_step_hz: Some(rates.own_hz),
            follows_sample_rate: rates.follows_sample_rate || !reader.has(SUBCARRIERS_KEY),
        };
        let modulation = reader.choice("waveform.modulation")?;
        Ok(Self {
            rates,
            band,
            subcarriers,
            symbols: 0,
            prefix_samples: reader.size_or(PREFIX_KEY, 0..=LONGEST, fft_samples / 8)?,
            modulation,
            coding: Coding::read(reader, modulation)?,
        })
    }

    /// For symbols that each have so many cells for data.
    pub fn read_symbols(
        &mut self,
        reader: &mut Reader,
        default: usize,
        data_cells: usize,
    ) -> Result<()> {
        let bits = data_cells * self.modulation.bits();
        self.symbols = read_or_fit_symbol_count(reader, default, self.coding.as_ref(), bits)?;
        Ok(())
    }

    /// The subcarriers below the carrier's own.
    pub fn negative_subcarriers(&self) -> usize {
        self.subcarriers / 2
    }
}

/// Where the cells of a frame's grid lie.
#[derive(Debug, Clone, PartialEq)]
pub struct CellGrid {
    /// The middle of each symbol without its prefix, from the start of the frame.
    pub times_s: Vec<f64>,
    /// Of each subcarrier, from the lowest.
    pub frequencies_hz: Vec<f64>,
    /// The sample of the frame at which the first prefix begins.
    pub first_sample: usize,
    pub prefix_samples: usize,
    pub fft_samples: usize,
}

/// A grid is `[symbol][subcarrier]`, from the lowest frequency.
pub struct Multicarrier {
    pub spec: GridSpec,
    pub mapper: SymbolMapper,
    pub fft: FftPair,
    /// Removes the skirts that the symbols' hard edges cause.
    filter: LowPass,
    ringing: Ringing,
    /// Those that carry power.
    loaded_subcarriers: usize,
}

impl Multicarrier {
    pub(super) fn new(spec: GridSpec, loaded_subcarriers: usize) -> Result<Self> {
        let fft_samples = spec.rates.whole_oversampling(SPACING_KEY)?;
        if spec.prefix_samples > fft_samples {
            let why = format!("must be between 0 and the symbol's {fft_samples} samples");
            return Err(Error::key(PREFIX_KEY, why));
        }
        let payload_samples = (fft_samples + spec.prefix_samples) as f64 * spec.symbols as f64;
        frame_length(payload_samples, "waveform.symbols")?;
        let band_edge = (spec.subcarriers + 1) as f64 / 2.0 / fft_samples as f64;
        let filter = LowPass::new(band_edge, STOP_EDGE);
        Ok(Self {
            mapper: Coding::mapper_for(spec.coding.as_ref(), spec.modulation),
            spec,
            fft: FftPair::new(fft_samples),
            ringing: Ringing::new(&filter, band_edge),
            filter,
            loaded_subcarriers,
        })
    }

    /// The samples of a symbol, without its prefix.
    pub fn fft_samples(&self) -> usize {
        self.fft.length()
    }

    /// The samples of a symbol with its prefix.
    pub fn period_samples(&self) -> usize {
        self.fft_samples() + self.spec.prefix_samples
    }

    /// The share of that which the FFT window takes.
    pub fn window_share(&self) -> f32 {
        self.fft_samples() as f32 / self.period_samples() as f32
    }

    fn unfiltered_samples(&self) -> usize {
        self.period_samples() * self.spec.symbols
    }

    pub(super) fn payload_samples(&self) -> usize {
        self.unfiltered_samples() + 2 * self.filter.delay_samples
    }

    /// The payload has a power of 1 while it is on.
    pub(super) fn payload_energy(&self) -> f64 {
        self.unfiltered_samples() as f64
    }

    /// The energy that a grid value of 1 has outside the prefix.
    pub fn cell_energy(&self) -> f64 {
        self.fft_samples() as f64 / self.loaded_subcarriers as f64
    }

    pub(super) fn bit_energy(&self) -> f64 {
        self.cell_energy() / self.mapper.bits_per_symbol() as f64
    }

    /// A subcarrier's frequency in cycles per sample.
    pub fn frequency(&self, subcarrier: usize) -> f64 {
        (subcarrier as f64 - self.spec.negative_subcarriers() as f64) / self.fft_samples() as f64
    }

    /// The sample of the payload at which a symbol's prefix begins.
    pub fn first_sample(&self, symbol: usize) -> usize {
        self.filter.delay_samples + symbol * self.period_samples()
    }

    pub(super) fn cells_after(&self, preamble_samples: usize) -> CellGrid {
        let sample_rate_hz = self.spec.band.sample_rate_hz;
        let time_s = |symbol: usize| {
            let prefix_end =
                preamble_samples + self.first_sample(symbol) + self.spec.prefix_samples;
            (prefix_end as f64 + (self.fft_samples() - 1) as f64 / 2.0) / sample_rate_hz
        };
        let frequency_hz = |subcarrier| self.frequency(subcarrier) * sample_rate_hz;
        CellGrid {
            times_s: (0..self.spec.symbols).map(time_s).collect(),
            frequencies_hz: (0..self.spec.subcarriers).map(frequency_hz).collect(),
            first_sample: preamble_samples + self.first_sample(0),
            prefix_samples: self.spec.prefix_samples,
            fft_samples: self.fft_samples(),
        }
    }

    /// The interference between symbols, over a path's power, when the FFT window opens
    /// `opening_samples` after that path's prefix has begun.
    pub fn leakage(&self, opening_samples: f64) -> f64 {
        let closing_gap_samples = self.spec.prefix_samples as f64 - opening_samples;
        (self.ringing.energy(opening_samples) + self.ringing.energy(closing_gap_samples))
            / self.fft_samples() as f64
    }

    /// Sends `scratch.grid`.
    pub(super) fn modulate(&self, amplitude: f32, output: &mut [Complex32], scratch: &mut Scratch) {
        let fft_samples = self.fft_samples();
        let negative = self.spec.negative_subcarriers();
        let scale = amplitude / (self.loaded_subcarriers as f32).sqrt();
        dsp::reset(&mut scratch.unfiltered, self.unfiltered_samples());
        let periods = scratch.unfiltered.chunks_mut(self.period_samples());
        for (cells, period) in scratch.grid.chunks(self.spec.subcarriers).zip(periods) {
            // The FFT has the negative frequencies last.
            let bins = &mut period[self.spec.prefix_samples..];
            for (bin, cell) in bins.iter_mut().zip(&cells[negative..]) {
                *bin = cell * scale;
            }
            for (bin, cell) in bins[fft_samples - negative..].iter_mut().zip(cells) {
                *bin = cell * scale;
            }
            self.fft.inverse(bins, &mut scratch.fft);
            // The prefix repeats the symbol's end.
            period.copy_within(fft_samples.., 0);
        }
        self.filter.apply(&scratch.unfiltered, output);
    }

    /// The grid in a synchronised payload. Each window opens `opening_samples` into the prefix.
    pub fn grid_in(&self, samples: &[Complex32], opening_samples: usize) -> Vec<Complex32> {
        let fft_samples = self.fft_samples();
        let negative = self.spec.negative_subcarriers();
        let scale = (self.loaded_subcarriers as f32).sqrt() / fft_samples as f32;
        let mut grid = vec![];
        let mut bins = vec![ZERO; fft_samples];
        let mut scratch = vec![];
        for symbol in 0..self.spec.symbols {
            let first = self.first_sample(symbol) + opening_samples;
            bins.copy_from_slice(&samples[first..][..fft_samples]);
            // What the window took from the prefix belongs at the symbol's end.
            bins.rotate_left(self.spec.prefix_samples - opening_samples);
            self.fft.forward(&mut bins, &mut scratch);
            let from_lowest = bins[fft_samples - negative..].iter().chain(&bins);
            let cells = from_lowest.take(self.spec.subcarriers);
            grid.extend(cells.map(|bin| bin * scale));
        }
        grid
    }
}
