//! Whole frames from outside: a user's transmitter makes them, or they are given with each batch.
//!
//! They are sent as they are, without a preamble or scaling. A stored scenario holds their sizes,
//! and a transmitter's name and fingerprint, so that its rows are never joined to another's.

use super::frames::{draw_bits, fingerprint};
use super::spec::{Band, LONGEST, SAMPLE_RATE_KEY, SAMPLE_RATES_HZ};
use super::{Coding, Frames, Surroundings, WaveformSpec, band_warning};
use crate::math::dsp;
use crate::math::random::Key;
use crate::support::error::{Error, Result};
use crate::support::keys::{Reader, Table, Value};
use num_complex::Complex32;
use std::fmt;
use std::sync::Arc;

/// The `waveform.kind` of such frames.
pub const WORD: &str = "outside";
pub const TABLE: Table = Table {
    path: "waveform.outside",
    chosen_by: None,
    keys: &["name", "samples", "bits", "bit_energy", "fingerprint"],
};
const NAME_KEY: &str = "waveform.outside.name";
const SAMPLES_KEY: &str = "waveform.outside.samples";
const BITS_KEY: &str = "waveform.outside.bits";
const BIT_ENERGY_KEY: &str = "waveform.outside.bit_energy";
const FINGERPRINT_KEY: &str = "waveform.outside.fingerprint";

/// The densest constellations in use carry 12 bits.
const MOST_BITS: u64 = 16 * LONGEST;
/// The frames of the first call, which shows their length.
const TRIAL_FRAMES: usize = 3;

/// Turns batches of bits into whole frames, which are sent as they are.
///
/// [`ScenarioBuilder::transmitter`](crate::ScenarioBuilder::transmitter) takes one. It is what
/// Python's `Transmitter` is built on. For a payload behind the usual preamble, implement
/// [`Waveform`](crate::Waveform) instead.
pub trait Transmitter: Send + Sync {
    /// The rate of its samples, and so of `tx` and `rx`.
    fn sample_rate_hz(&self) -> f64;

    /// The bits in a frame. Under `[coding]` they are one codeword.
    fn bits(&self) -> usize;

    /// The Eb of `noise.ebn0_db`, as a sum of squared samples. By default it is each frame's energy
    /// over its bits. Under `[coding]` it is still that of one of these, and is divided by the rate.
    fn bit_energy(&self) -> Option<f64> {
        None
    }

    /// Appends a frame for each row of `bits`, which are `[row][bit]`, each 0 or 1.
    ///
    /// All frames must have one length, and each must follow from its own bits alone. It is called
    /// from several threads, with any number of rows.
    fn modulate(&self, bits: &[u8], frames: &mut Vec<Complex32>) -> Result<()>;
}

/// What all frames from outside have in common.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct FrameFormat {
    pub sample_rate_hz: f64,
    pub samples: usize,
    /// 0 if they are not known.
    pub bits: usize,
    pub bit_energy: Option<f64>,
}

impl FrameFormat {
    /// The overrides that make such frames a scenario's waveform.
    pub fn overrides(&self, name: &str) -> Vec<(&'static str, String)> {
        let mut overrides = vec![
            ("waveform", String::new()),
            ("waveform.kind", WORD.to_toml()),
            (SAMPLE_RATE_KEY, self.sample_rate_hz.to_toml()),
            (NAME_KEY, name.to_toml()),
            (SAMPLES_KEY, self.samples.to_string()),
            (BITS_KEY, self.bits.to_string()),
        ];
        if let Some(bit_energy) = self.bit_energy {
            overrides.push((BIT_ENERGY_KEY, bit_energy.to_toml()));
        }
        overrides
    }

    fn read(reader: &mut Reader) -> Result<Self> {
        Ok(Self {
            sample_rate_hz: reader.required_number(SAMPLE_RATE_KEY, SAMPLE_RATES_HZ)?,
            samples: reader.required_count(SAMPLES_KEY, 1..=LONGEST)? as usize,
            bits: reader.required_count(BITS_KEY, 0..=MOST_BITS)? as usize,
            bit_energy: reader.number(BIT_ENERGY_KEY, 1e-30..=1e30)?,
        })
    }
}

/// A user's transmitter, whose every batch is checked.
pub struct CheckedTransmitter {
    name: String,
    code: Box<dyn Transmitter>,
    format: FrameFormat,
    /// A few frames, one after another.
    trial: Vec<Complex32>,
    fingerprint: String,
    /// Whether a frame came out the same alone as in a batch.
    is_repeatable: bool,
}

impl fmt::Debug for CheckedTransmitter {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        write!(out, "{} ({})", self.name, self.fingerprint)
    }
}

fn fault_of(name: &str, why: impl fmt::Display) -> Error {
    Error::input(format!("the transmitter {name}: {why}"))
}

impl CheckedTransmitter {
    pub fn new(name: &str, code: Box<dyn Transmitter>) -> Result<Self> {
        let bit_count = code.bits();
        if !(1..=MOST_BITS).contains(&(bit_count as u64)) {
            let why = format!("its bits must be between 1 and {MOST_BITS}, not {bit_count}");
            return Err(fault_of(name, why));
        }

        // A first batch shows how long the frames are.
        let mut bits = vec![0; TRIAL_FRAMES * bit_count];
        for (row, row_bits) in (0..).zip(bits.chunks_mut(bit_count)) {
            draw_bits(Key::new(0, row), row_bits);
        }
        let mut trial = vec![];
        code.modulate(&bits, &mut trial)
            .map_err(|error| error.reworded(fault_of(name, &error)))?;
        let format = FrameFormat {
            sample_rate_hz: code.sample_rate_hz(),
            samples: trial.len() / TRIAL_FRAMES,
            bits: bit_count,
            bit_energy: code.bit_energy(),
        };
        if !(1..=LONGEST).contains(&(format.samples as u64)) {
            let why = format!(
                "a frame must have 1 to {LONGEST} samples, not {}",
                format.samples
            );
            return Err(fault_of(name, why));
        }
        let mut transmitter = Self {
            name: name.into(),
            code,
            format,
            trial,
            fingerprint: String::new(),
            is_repeatable: false,
        };
        transmitter.check(TRIAL_FRAMES, &transmitter.trial)?;

        // The first frame again, by itself.
        let mut alone = vec![];
        transmitter.transmit(&bits[..bit_count], &mut alone)?;
        let energy = dsp::energy(&alone);
        let differences = alone.iter().zip(&transmitter.trial).map(|(a, b)| a - b);
        transmitter.is_repeatable = dsp::energy(&Vec::from_iter(differences)) <= 1e-8 * energy;
        transmitter.fingerprint = format!("energy {energy:.3e}, {}", fingerprint(&alone, energy));
        Ok(transmitter)
    }

    /// The overrides that make it a scenario's waveform.
    pub fn overrides(&self) -> Vec<(&'static str, String)> {
        let mut overrides = self.format.overrides(&self.name);
        overrides.push((FINGERPRINT_KEY, self.fingerprint.as_str().to_toml()));
        overrides
    }

    fn transmit(&self, bits: &[u8], frames: &mut Vec<Complex32>) -> Result<()> {
        frames.clear();
        self.code
            .modulate(bits, frames)
            .map_err(|error| error.reworded(fault_of(&self.name, &error)))?;
        self.check(bits.len() / self.format.bits, frames)
    }

    fn check(&self, rows: usize, frames: &[Complex32]) -> Result<()> {
        let samples = self.format.samples;
        if frames.len() != rows * samples {
            let why = format!(
                "all frames must be equally long, but after frames of {samples} samples it gave \
                 {} samples for {rows} rows",
                frames.len()
            );
            return Err(fault_of(&self.name, why));
        }
        for frame in frames.chunks(samples) {
            dsp::require_usable(frame, 0)
                .map_err(|why| fault_of(&self.name, format!("in a frame, {why}")))?;
        }
        Ok(())
    }
}

/// The frames of a scenario whose waveform is from outside.
#[derive(Debug, Clone)]
pub struct OutsideFrames {
    name: String,
    pub format: FrameFormat,
    /// Nothing where the frames are given, or where the scenario comes from a file.
    transmitter: Option<Arc<CheckedTransmitter>>,
    /// They come with each batch, so that no bits are drawn.
    pub are_given: bool,
    coding: Option<Coding>,
}

impl OutsideFrames {
    pub(super) fn drawn_bits(&self) -> usize {
        if self.are_given { 0 } else { self.format.bits }
    }

    /// Some of the transmitter's frames; none where they are given.
    pub fn examples(&self) -> &[Complex32] {
        self.transmitter.as_ref().map_or(&[], |it| &it.trial)
    }

    /// Replaces `frames` with one for each row of `bits`.
    pub fn transmit(&self, bits: &[u8], frames: &mut Vec<Complex32>) -> Result<()> {
        match &self.transmitter {
            Some(transmitter) => transmitter.transmit(bits, frames),
            None => Err(self.absence()),
        }
    }

    fn absence(&self) -> Error {
        let why = format!(
            "these frames came from outside, from {}; only a program that gives the same \
             transmitter can make them again",
            self.name
        );
        Error::key("waveform.kind", why)
    }
}

pub fn read(
    reader: &mut Reader,
    transmitter: Option<&Arc<CheckedTransmitter>>,
) -> Result<Arc<dyn WaveformSpec>> {
    let Some(name) = reader.text(NAME_KEY)? else {
        let why = "is `outside` only where a program gives a Transmitter";
        return Err(Error::key("waveform.kind", why));
    };
    let format = FrameFormat::read(reader)?;
    let fingerprint = reader.text(FINGERPRINT_KEY)?;
    if let Some(transmitter) = transmitter
        && (transmitter.format != format || fingerprint.as_ref() != Some(&transmitter.fingerprint))
    {
        let why = format!(
            "does not match the transmitter {}, which alone sets it. To replace the transmitter of \
             a stored scenario, remove its table `waveform` first",
            transmitter.name
        );
        return Err(Error::key("waveform", why));
    }
    // Frames that are given have their bits in them already.
    let coding = match fingerprint {
        Some(_) => Coding::read_for_own_frames(reader, &name, Some(format.bits))?,
        None => None,
    };
    Ok(Arc::new(OutsideFrames {
        coding,
        name,
        format,
        transmitter: transmitter.cloned(),
        are_given: fingerprint.is_none(),
    }))
}

impl WaveformSpec for OutsideFrames {
    fn band(&self) -> Option<Band> {
        None
    }

    fn lacks_its_code(&self) -> bool {
        self.transmitter.is_none() && !self.are_given
    }

    fn is_from_outside(&self) -> bool {
        true
    }

    fn bit_energy_in_words(&self) -> &'static str {
        match self.format.bit_energy {
            Some(_) => "with the bit_energy that was given",
            None => "with all of a frame's energy shared among its bits",
        }
    }

    fn cure_for_aliasing(&self, doppler_hz: f64) -> String {
        let needed_hz = (2.0 * doppler_hz).ceil();
        format!(
            "Oversample the frames to {needed_hz} Hz plus their own bandwidth, lower carrier_hz"
        )
    }

    fn coding(&self) -> Option<&Coding> {
        self.coding.as_ref()
    }

    fn build(&self, surroundings: &Surroundings) -> Result<Frames> {
        if self.lacks_its_code() {
            return Err(self.absence());
        }
        let mut warnings = Vec::from_iter(band_warning(self.examples(), surroundings.delay_filter));
        if self
            .transmitter
            .as_ref()
            .is_some_and(|it| !it.is_repeatable)
        {
            warnings.push(format!(
                "the transmitter {} gave another frame for the same bits, so it is random or \
                 depends on its batch; threads, shards and datasets will not give the same rows",
                self.name
            ));
        }
        Ok(Frames {
            outside: Some(self.clone()),
            warnings,
            ..Frames::unscaled(self.format.sample_rate_hz, vec![], 1.0)
        })
    }
}
