//! LoRa-style symbols: cyclic shifts of one rising chirp, Gray-coded.

use super::modulation::{from_gray, gray, label_of, push_label};
use super::probe::read_preamble_of_about;
use super::scratch::with_scratch;
use super::spec::{Band, Rates, STOP_EDGE, frame_length, read_or_fit_symbol_count};
use super::{Coding, Frames, Modulation, Surroundings, Waveform, WaveformKind, WaveformSpec};
use crate::math::dsp::{LowPass, narrow, phasor};
use crate::support::error::Result;
use crate::support::keys::{Reader, settings};
use num_complex::Complex32;
use std::sync::Arc;

const BANDWIDTH_KEY: &str = "waveform.bandwidth_hz";
/// The transmit filter passes this share of the sample rate. A chirp of the lowest oversampling, 2,
/// ends at 0.25.
const PASS_EDGE: f64 = 0.3;
/// As in LoRa. Spread symbols are decoded far below the noise, so the preamble must be found there.
const PREAMBLE_SYMBOLS: f64 = 8.0;

settings! {
    /// Chirp spread spectrum, as in LoRa.
    pub struct Chirp in "waveform" where kind = "chirp" {
        /// The rate of `tx` and `rx`: a whole multiple of the bandwidth.
        sample_rate_hz: f64,
        /// The band that each symbol sweeps.
        bandwidth_hz: f64,
        /// The bits in a symbol.
        spreading_factor: u64,
        /// The symbols in a frame.
        symbols: u64,
        /// The length of the probe that opens a frame.
        preamble_samples: u64,
    }
}

pub const KIND: WaveformKind = WaveformKind {
    table: &Chirp::TABLE,
    read,
};

#[derive(Debug, Clone)]
pub struct ChirpSpec {
    /// Its own rate is that of the chips, which is the bandwidth.
    rates: Rates,
    pub spreading_factor: usize,
    coding: Option<Coding>,
    pub symbols: usize,
    preamble_samples: usize,
}

fn read(reader: &mut Reader) -> Result<Arc<dyn WaveformSpec>> {
    let rates = Rates::read(reader, BANDWIDTH_KEY, 4.0)?;
    let spreading_factor = reader.size_or("waveform.spreading_factor", 5..=12, 7)?;
    let preamble_chips = PREAMBLE_SYMBOLS * f64::from(1 << spreading_factor);
    let preamble_samples = preamble_chips * rates.sample_rate_hz / rates.own_hz;
    // A shift's bits are equally safe, so they need no interleaver.
    let coding = Coding::read(reader, Modulation::Bpsk)?;
    Ok(Arc::new(ChirpSpec {
        rates,
        spreading_factor,
        symbols: read_or_fit_symbol_count(reader, 32, coding.as_ref(), spreading_factor)?,
        coding,
        preamble_samples: read_preamble_of_about(reader, preamble_samples)?,
    }))
}

impl WaveformSpec for ChirpSpec {
    fn band(&self) -> Option<Band> {
        Some(self.rates.band(self.rates.own_hz / 2.0))
    }

    fn coding(&self) -> Option<&Coding> {
        self.coding.as_ref()
    }

    fn build(&self, _: &Surroundings) -> Result<Frames> {
        Frames::with_payload(
            self.preamble_samples,
            Arc::new(ChirpModem::new(self.clone())?),
        )
    }
}

pub struct ChirpModem {
    pub spec: ChirpSpec,
    /// The symbol of shift 0.
    pub base: Vec<Complex32>,
    /// Samples per chip.
    pub oversampling: usize,
    /// Removes the skirts that the jumps in frequency cause.
    filter: LowPass,
}

impl ChirpModem {
    fn new(spec: ChirpSpec) -> Result<Self> {
        let oversampling = spec.rates.whole_oversampling(BANDWIDTH_KEY)?;
        let chips = 1 << spec.spreading_factor;
        let symbol_samples = chips * oversampling;
        let payload_samples = symbol_samples as f64 * spec.symbols as f64;
        frame_length(payload_samples, "waveform.symbols")?;
        // The frequency rises from -1/2 to 1/2 cycle per chip.
        let sample = |index: usize| {
            let chip = index as f64 / oversampling as f64;
            narrow(phasor(0.5 * chip * (chip / chips as f64 - 1.0)))
        };
        Ok(Self {
            spec,
            base: (0..symbol_samples).map(sample).collect(),
            oversampling,
            filter: LowPass::new(PASS_EDGE, STOP_EDGE),
        })
    }

    /// The sample at which the first symbol starts.
    pub fn first_sample(&self) -> usize {
        self.filter.delay_samples
    }

    /// A symbol, turned so that it starts and ends at phase 0.
    pub fn symbol(&self, shift_chips: usize) -> impl Iterator<Item = Complex32> + '_ {
        let (head, tail) = self.base.split_at(shift_chips * self.oversampling);
        let turn = tail[0].conj();
        tail.iter().chain(head).map(move |sample| sample * turn)
    }

    /// The bits of a symbol, as a number.
    pub fn label_of(shift_chips: usize) -> usize {
        gray(shift_chips)
    }

    /// Appends the bits that a symbol stands for.
    pub fn push_bits(&self, shift_chips: usize, bits: &mut Vec<u8>) {
        push_label(
            Self::label_of(shift_chips),
            self.spec.spreading_factor,
            bits,
        );
    }

    fn unfiltered_samples(&self) -> usize {
        self.base.len() * self.spec.symbols
    }
}

impl Waveform for ChirpModem {
    fn sample_rate_hz(&self) -> f64 {
        self.spec.rates.sample_rate_hz
    }

    fn bandwidth_hz(&self) -> f64 {
        self.spec.rates.own_hz
    }

    fn samples(&self) -> usize {
        self.unfiltered_samples() + 2 * self.filter.delay_samples
    }

    fn bits(&self) -> usize {
        self.spec.symbols * self.spec.spreading_factor
    }

    fn energy(&self) -> f64 {
        self.unfiltered_samples() as f64
    }

    fn modulate(&self, bits: &[u8], amplitude: f32, samples: &mut [Complex32]) -> Result<()> {
        with_scratch(|scratch| {
            scratch.unfiltered.clear();
            for label_bits in bits.chunks(self.spec.spreading_factor) {
                let symbol = self.symbol(from_gray(label_of(label_bits)));
                let scaled = symbol.map(|sample| sample * amplitude);
                scratch.unfiltered.extend(scaled);
            }
            self.filter.apply(&scratch.unfiltered, samples);
        });
        Ok(())
    }
}
