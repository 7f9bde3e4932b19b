//! Symbols on root-raised-cosine pulses, with pilots among them.

use super::modulation::pilots;
use super::probe::read_preamble_samples;
use super::pulse::{Pulse, PulseSpec};
use super::spec::{Band, read_or_fit_symbol_count, read_pilot_spacing};
use super::{
    Coding, Frames, Modulation, Surroundings, SymbolMapper, Waveform, WaveformKind, WaveformSpec,
};
use crate::support::error::Result;
use crate::support::keys::{Reader, settings};
use num_complex::Complex32;
use std::sync::Arc;

settings! {
    /// Symbols on root-raised-cosine pulses.
    pub struct SingleCarrier in "waveform" where kind = "single_carrier" {
        /// The rate of `tx` and `rx`.
        sample_rate_hz: f64,
        /// The constellation of the data.
        modulation: Modulation,
        /// The data symbols in a frame.
        symbols: u64,
        /// The rate of data and pilots together.
        symbol_rate_hz: f64,
        /// The pulses' excess bandwidth.
        rolloff: f64,
        /// One symbol in this many is a pilot.
        pilot_spacing: u64,
        /// The length of the probe that opens a frame.
        preamble_samples: u64,
    }
}

pub const KIND: WaveformKind = WaveformKind {
    table: &SingleCarrier::TABLE,
    read,
};

#[derive(Debug)]
struct SingleCarrierSpec {
    pulse: PulseSpec,
    data_symbols: usize,
    modulation: Modulation,
    coding: Option<Coding>,
    pilot_spacing: usize,
    preamble_samples: usize,
}

fn read(reader: &mut Reader) -> Result<Arc<dyn WaveformSpec>> {
    let pulse = PulseSpec::read(reader)?;
    let modulation: Modulation = reader.choice("waveform.modulation")?;
    let coding = Coding::read(reader, modulation)?;
    Ok(Arc::new(SingleCarrierSpec {
        pulse,
        data_symbols: read_or_fit_symbol_count(reader, 1024, coding.as_ref(), modulation.bits())?,
        modulation,
        coding,
        pilot_spacing: read_pilot_spacing(reader, 16)?,
        preamble_samples: read_preamble_samples(reader, &pulse.band())?,
    }))
}

impl WaveformSpec for SingleCarrierSpec {
    fn band(&self) -> Option<Band> {
        Some(self.pulse.band())
    }

    fn coding(&self) -> Option<&Coding> {
        self.coding.as_ref()
    }

    fn build(&self, _: &Surroundings) -> Result<Frames> {
        let pulse = Pulse::new(self.pulse)?;
        let pilot_count = self.data_symbols / (self.pilot_spacing - 1) + 1;
        let slots = self.data_symbols + pilot_count;
        let modem = SingleCarrierModem {
            samples: pulse.samples_for(slots)?,
            pulse,
            mapper: Coding::mapper_for(self.coding(), self.modulation),
            pilots: pilots(pilot_count),
            pilot_spacing: self.pilot_spacing,
            slots,
        };
        Frames::with_payload(self.preamble_samples, Arc::new(modem))
    }
}

/// Every `pilot_spacing`-th symbol is a pilot, from the first on; the data fill the rest.
pub struct SingleCarrierModem {
    pub pulse: Pulse,
    pub mapper: SymbolMapper,
    pub pilots: Vec<Complex32>,
    pub pilot_spacing: usize,
    /// Data and pilots together.
    pub slots: usize,
    samples: usize,
}

impl SingleCarrierModem {
    pub fn pilot_at(&self, slot: usize) -> Option<Complex32> {
        slot.is_multiple_of(self.pilot_spacing)
            .then(|| self.pilots[slot / self.pilot_spacing])
    }
}

impl Waveform for SingleCarrierModem {
    fn sample_rate_hz(&self) -> f64 {
        self.pulse.spec.rates.sample_rate_hz
    }

    fn bandwidth_hz(&self) -> f64 {
        2.0 * self.pulse.spec.band().edge_hz
    }

    fn samples(&self) -> usize {
        self.samples
    }

    fn bits(&self) -> usize {
        (self.slots - self.pilots.len()) * self.mapper.bits_per_symbol()
    }

    fn energy(&self) -> f64 {
        self.slots as f64 * self.pulse.samples_per_symbol()
    }

    fn bit_energy(&self) -> f64 {
        self.pulse.samples_per_symbol() / self.mapper.bits_per_symbol() as f64
    }

    fn mapper(&self) -> Option<&SymbolMapper> {
        Some(&self.mapper)
    }

    fn modulate(&self, bits: &[u8], amplitude: f32, samples: &mut [Complex32]) -> Result<()> {
        let mut data = self.mapper.map(bits);
        let symbols = (0..self.slots)
            .map_while(|slot| self.pilot_at(slot).or_else(|| data.next()))
            .map(|symbol| symbol * amplitude);
        self.pulse.shape(symbols, samples);
        Ok(())
    }
}
