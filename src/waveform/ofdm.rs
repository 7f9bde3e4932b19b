//! CP-OFDM with a comb of pilots.

use super::modulation::pilots;
use super::multicarrier::{FEWEST_SUBCARRIERS, GridSpec, MOST_SUBCARRIERS, Multicarrier};
use super::probe::read_preamble_samples;
use super::scratch::with_scratch;
use super::spec::{Band, read_pilot_spacing};
use super::{
    Coding, Frames, Modulation, Surroundings, SymbolMapper, Waveform, WaveformKind, WaveformSpec,
};
use crate::math::dsp;
use crate::support::error::{Error, Result};
use crate::support::keys::{Reader, settings};
use num_complex::Complex32;
use std::sync::Arc;

const EMPTY_CENTRE_KEY: &str = "waveform.empty_centre_subcarriers";

settings! {
    /// OFDM with a cyclic prefix and a comb of pilots.
    pub struct Ofdm in "waveform" where kind = "ofdm" {
        /// The rate of `tx` and `rx`: a whole multiple of the spacing.
        sample_rate_hz: f64,
        /// The constellation of the data.
        modulation: Modulation,
        /// The OFDM symbols in a frame.
        symbols: u64,
        /// From one subcarrier to the next.
        subcarrier_spacing_hz: f64,
        /// Data, pilots and the empty centre together.
        subcarriers: u64,
        /// Those round the carrier that stay empty.
        empty_centre_subcarriers: u64,
        /// The length of each symbol's prefix.
        cyclic_prefix_samples: u64,
        /// One subcarrier in this many is a pilot.
        pilot_spacing: u64,
        /// The length of the probe that opens a frame.
        preamble_samples: u64,
    }
}

pub const KIND: WaveformKind = WaveformKind {
    table: &Ofdm::TABLE,
    read,
};

#[derive(Debug)]
struct OfdmSpec {
    grid: GridSpec,
    pilot_spacing: usize,
    empty_subcarriers: usize,
    preamble_samples: usize,
}

fn read(reader: &mut Reader) -> Result<Arc<dyn WaveformSpec>> {
    let mut grid = GridSpec::read(reader)?;
    let pilot_spacing = read_pilot_spacing(reader, 6)?;
    let empty_subcarriers = reader.size_or(EMPTY_CENTRE_KEY, 0..=MOST_SUBCARRIERS as u64, 0)?;
    let loaded = grid.subcarriers.saturating_sub(empty_subcarriers);
    let data_cells = (0..loaded).filter(|&place| !is_pilot(place, loaded, pilot_spacing));
    grid.read_symbols(reader, 14, data_cells.count())?;
    Ok(Arc::new(OfdmSpec {
        pilot_spacing,
        empty_subcarriers,
        preamble_samples: read_preamble_samples(reader, &grid.band)?,
        grid,
    }))
}

/// By its place among the `loaded` subcarriers.
fn is_pilot(place: usize, loaded: usize, pilot_spacing: usize) -> bool {
    place.is_multiple_of(pilot_spacing) || place + 1 == loaded
}

impl WaveformSpec for OfdmSpec {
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
        let modem = OfdmModem::new(self)?;
        Ok(Frames {
            cells: Some(modem.carriers.cells_after(self.preamble_samples)),
            ..Frames::with_payload(self.preamble_samples, Arc::new(modem))?
        })
    }
}

/// Every symbol has pilots on the same subcarriers: each `pilot_spacing`-th in use, and the last.
pub struct OfdmModem {
    pub carriers: Multicarrier,
    pub pilot_subcarriers: Vec<usize>,
    pub data_subcarriers: Vec<usize>,
    /// `[symbol][pilot]`
    pub pilots: Vec<Complex32>,
}

impl OfdmModem {
    fn new(spec: &OfdmSpec) -> Result<Self> {
        let subcarriers = spec.grid.subcarriers;
        if spec.empty_subcarriers + FEWEST_SUBCARRIERS > subcarriers {
            let why = format!(
                "must leave at least {FEWEST_SUBCARRIERS} of the {subcarriers} subcarriers"
            );
            return Err(Error::key(EMPTY_CENTRE_KEY, why));
        }
        let loaded = subcarriers - spec.empty_subcarriers;
        let carriers = Multicarrier::new(spec.grid.clone(), loaded)?;

        let first_empty = spec.grid.negative_subcarriers() - spec.empty_subcarriers / 2;
        let in_use = (0..first_empty).chain(first_empty + spec.empty_subcarriers..subcarriers);
        let mut pilot_subcarriers = vec![];
        let mut data_subcarriers = vec![];
        for (place, subcarrier) in in_use.enumerate() {
            if is_pilot(place, loaded, spec.pilot_spacing) {
                pilot_subcarriers.push(subcarrier);
            } else {
                data_subcarriers.push(subcarrier);
            }
        }
        Ok(Self {
            carriers,
            pilots: pilots(pilot_subcarriers.len() * spec.grid.symbols),
            pilot_subcarriers,
            data_subcarriers,
        })
    }

    fn fill_grid(&self, bits: &[u8], grid: &mut Vec<Complex32>) {
        let spec = &self.carriers.spec;
        dsp::reset(grid, spec.subcarriers * spec.symbols);
        let mut data = self.carriers.mapper.map(bits);
        let mut pilots = self.pilots.iter();
        for cells in grid.chunks_mut(spec.subcarriers) {
            for (&subcarrier, symbol) in self.data_subcarriers.iter().zip(&mut data) {
                cells[subcarrier] = symbol;
            }
            for (&subcarrier, pilot) in self.pilot_subcarriers.iter().zip(&mut pilots) {
                cells[subcarrier] = *pilot;
            }
        }
    }
}

impl Waveform for OfdmModem {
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
        let data_cells = self.data_subcarriers.len() * self.carriers.spec.symbols;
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
        with_scratch(|scratch| {
            self.fill_grid(bits, &mut scratch.grid);
            self.carriers.modulate(amplitude, samples, scratch);
        });
        Ok(())
    }
}
