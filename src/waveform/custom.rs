//! A waveform that a program defines, checked against what it says of itself.
//!
//! A stored scenario cannot hold code. It holds the waveform's name and a fingerprint, so that its
//! rows are never joined to another waveform's, and its band, so that the file can be read.

use super::frames::{draw_bits, fingerprint};
use super::probe::read_preamble_samples;
use super::spec::{
    Band, LONGEST, RATES_HZ, SAMPLE_RATE_KEY, SAMPLE_RATES_HZ, WIDEST_EDGE, frame_length,
};
use super::{Coding, Frames, Surroundings, SymbolMapper, Waveform, WaveformSpec, band_warning};
use crate::math::dsp::{self, ZERO};
use crate::math::random::Key;
use crate::math::stats::Moments;
use crate::support::error::{Error, Result};
use crate::support::keys::{Reader, Table, Value};
use num_complex::Complex32;
use std::fmt;
use std::sync::Arc;

/// The `waveform.kind` of such a waveform.
pub const WORD: &str = "custom";
pub const TABLE: Table = Table {
    path: "waveform.custom",
    chosen_by: None,
    keys: &["name", "fingerprint"],
};
const NAME_KEY: &str = "waveform.custom.name";
const FINGERPRINT_KEY: &str = "waveform.custom.fingerprint";
const BANDWIDTH_KEY: &str = "waveform.bandwidth_hz";

/// The payloads over which the energy is measured.
const TRIAL_PAYLOADS: u64 = 32;
/// The share by which an energy may be off, as a transmit filter's loss would put it.
const ENERGY_TOLERANCE: f64 = 0.02;

/// No prefixes and pilots leave the bits less of the energy; a slip of units does.
const LEAST_SHARE_OF_BITS: f64 = 0.01;

/// A program's waveform, whose answers are taken once and whose samples are checked.
pub struct CustomWaveform {
    name: String,
    code: Box<dyn Waveform>,
    sample_rate_hz: f64,
    bandwidth_hz: f64,
    samples: usize,
    bits: usize,
    energy: f64,
    bit_energy: f64,
    fingerprint: String,
}

impl fmt::Debug for CustomWaveform {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        write!(out, "{} ({})", self.name, self.fingerprint)
    }
}

impl CustomWaveform {
    pub fn new(name: &str, code: Box<dyn Waveform>) -> Result<Self> {
        let mut waveform = Self {
            name: name.into(),
            sample_rate_hz: code.sample_rate_hz(),
            bandwidth_hz: code.bandwidth_hz(),
            samples: code.samples(),
            bits: code.bits(),
            energy: code.energy(),
            bit_energy: code.bit_energy(),
            code,
            fingerprint: String::new(),
        };
        waveform.check_sizes()?;
        waveform.check_amplitude()?;
        waveform.check_energy()?;
        waveform.fingerprint = waveform.take_fingerprint()?;
        Ok(waveform)
    }

    /// The overrides that make it a scenario's waveform.
    pub fn overrides(&self) -> Vec<(&'static str, String)> {
        vec![
            ("waveform", String::new()),
            ("waveform.kind", WORD.to_toml()),
            (SAMPLE_RATE_KEY, self.sample_rate_hz.to_toml()),
            (BANDWIDTH_KEY, self.bandwidth_hz.to_toml()),
            (NAME_KEY, self.name.as_str().to_toml()),
            (FINGERPRINT_KEY, self.fingerprint.as_str().to_toml()),
        ]
    }

    fn error(&self, why: impl fmt::Display) -> Error {
        Error::input(format!("the waveform {}: {why}", self.name))
    }

    fn trial_payload(&self, index: u64, amplitude: f32) -> Result<Vec<Complex32>> {
        let mut bits = vec![0; self.bits];
        draw_bits(Key::new(0, index), &mut bits);
        let mut samples = vec![ZERO; self.samples];
        self.modulate(&bits, amplitude, &mut samples)?;
        Ok(samples)
    }

    fn check_sizes(&self) -> Result<()> {
        // The densest constellations in use carry 12 bits.
        let most_bits = 16 * LONGEST;
        let counts = [
            ("samples", self.samples, LONGEST),
            ("bits", self.bits, most_bits),
        ];
        for (method, count, most) in counts {
            if !(1..=most).contains(&(count as u64)) {
                let why = format!("{method}() must be between 1 and {most}, not {count}");
                return Err(self.error(why));
            }
        }
        let positives = [
            ("sample_rate_hz", self.sample_rate_hz),
            ("bandwidth_hz", self.bandwidth_hz),
            ("energy", self.energy),
            ("bit_energy", self.bit_energy),
        ];
        for (method, value) in positives {
            if !(value.is_normal() && value > 0.0) {
                let why = format!("{method}() must be a positive number, not {value}");
                return Err(self.error(why));
            }
        }
        let widest_hz = 2.0 * WIDEST_EDGE * self.sample_rate_hz;
        if self.bandwidth_hz > widest_hz * (1.0 + 1e-12) {
            return Err(self.error(format!(
                "bandwidth_hz() is {}, and the channel is accurate up to {widest_hz:.0} at this \
                 sample_rate_hz(); oversample it",
                self.bandwidth_hz
            )));
        }
        if let Some(group) = self.mapper().map(SymbolMapper::bits_per_symbol)
            && !self.bits.is_multiple_of(group)
        {
            let bits = self.bits;
            let why = format!("its {bits} bits are no whole number of {group}-bit symbols");
            return Err(self.error(why));
        }
        Ok(())
    }

    /// An amplitude that is ignored would put every Eb/N0 off, with nothing to show it.
    fn check_amplitude(&self) -> Result<()> {
        let whole = self.trial_payload(0, 1.0)?;
        let halved = self.trial_payload(0, 0.5)?;
        let differences = whole
            .iter()
            .zip(halved)
            .map(|(whole, half)| whole - 2.0 * half);
        if dsp::energy(&Vec::from_iter(differences)) > 1e-8 * dsp::energy(&whole) {
            return Err(self.error(
                "modulate() must multiply its samples by `amplitude`, and give the same ones for \
                 the same bits",
            ));
        }
        Ok(())
    }

    fn check_energy(&self) -> Result<()> {
        let mut energies = Moments::<1>::default();
        for index in 0..TRIAL_PAYLOADS {
            energies.add([dsp::energy(&self.trial_payload(index, 1.0)?)]);
        }
        let [measured] = energies.mean();
        let allowed = ENERGY_TOLERANCE * measured + 6.0 * energies.standard_error([1.0]);
        if (self.energy - measured).abs() > allowed {
            return Err(self.error(format!(
                "energy() is {:.4e}, but its payloads have a mean energy of {measured:.4e}",
                self.energy
            )));
        }
        let share_of_bits = self.bit_energy * self.bits as f64 / self.energy;
        if !(LEAST_SHARE_OF_BITS..=1.0 + ENERGY_TOLERANCE).contains(&share_of_bits) {
            return Err(self.error(format!(
                "bit_energy() is {:.4e}, so its {} bits would have {share_of_bits:.2e} times its \
                 energy(); both are sums of squared samples",
                self.bit_energy, self.bits
            )));
        }
        Ok(())
    }

    fn take_fingerprint(&self) -> Result<String> {
        let check = fingerprint(&self.trial_payload(0, 1.0)?, self.energy);
        let Self {
            samples,
            bits,
            bit_energy,
            ..
        } = self;
        Ok(format!(
            "{samples} samples, {bits} bits, Eb {bit_energy:.5e}, {check}"
        ))
    }
}

impl Waveform for CustomWaveform {
    fn sample_rate_hz(&self) -> f64 {
        self.sample_rate_hz
    }

    fn bandwidth_hz(&self) -> f64 {
        self.bandwidth_hz
    }

    fn samples(&self) -> usize {
        self.samples
    }

    fn bits(&self) -> usize {
        self.bits
    }

    fn energy(&self) -> f64 {
        self.energy
    }

    fn bit_energy(&self) -> f64 {
        self.bit_energy
    }

    fn mapper(&self) -> Option<&SymbolMapper> {
        self.code.mapper()
    }

    fn modulate(&self, bits: &[u8], amplitude: f32, samples: &mut [Complex32]) -> Result<()> {
        // What it leaves unwritten must not be an earlier row's.
        samples.fill(ZERO);
        self.code
            .modulate(bits, amplitude, samples)
            .map_err(|error| error.reworded(self.error(&error)))?;
        dsp::require_usable(samples, 0).map_err(|why| self.error(why))
    }
}

#[derive(Debug)]
struct CustomSpec {
    name: String,
    band: Band,
    preamble_samples: usize,
    coding: Option<Coding>,
    /// Nothing where the scenario comes from a file.
    waveform: Option<Arc<CustomWaveform>>,
}

pub fn read(
    reader: &mut Reader,
    waveform: Option<&Arc<CustomWaveform>>,
) -> Result<Arc<dyn WaveformSpec>> {
    let Some(name) = reader.text(NAME_KEY)? else {
        let why = "is `custom` only where a Rust program gives one to ScenarioBuilder::waveform";
        return Err(Error::key("waveform.kind", why));
    };
    let fingerprint = reader.text(FINGERPRINT_KEY)?.unwrap_or_default();
    let sample_rate_hz = reader.required_number(SAMPLE_RATE_KEY, SAMPLE_RATES_HZ)?;
    let bandwidth_hz = reader.required_number(BANDWIDTH_KEY, RATES_HZ)?;
    if let Some(waveform) = waveform {
        let agreements = [
            (SAMPLE_RATE_KEY, sample_rate_hz == waveform.sample_rate_hz),
            (BANDWIDTH_KEY, bandwidth_hz == waveform.bandwidth_hz),
            (FINGERPRINT_KEY, fingerprint == waveform.fingerprint),
        ];
        if let Some((key, _)) = agreements.into_iter().find(|(_, agrees)| !agrees) {
            let why = format!(
                "does not match the program's waveform {name}, which alone sets it. To replace the \
                 waveform of a stored scenario, remove its table `waveform` first"
            );
            return Err(Error::key(key, why));
        }
    }
    let band = Band {
        sample_rate_hz,
        edge_hz: bandwidth_hz / 2.0,
        rate_step_hz: None,
        follows_sample_rate: false,
    };
    Ok(Arc::new(CustomSpec {
        coding: Coding::read_for_own_frames(reader, &name, waveform.map(|it| it.bits))?,
        name,
        band,
        preamble_samples: read_preamble_samples(reader, &band)?,
        waveform: waveform.cloned(),
    }))
}

impl WaveformSpec for CustomSpec {
    fn band(&self) -> Option<Band> {
        Some(self.band)
    }

    fn bit_energy_in_words(&self) -> &'static str {
        "as the waveform's bit_energy() counts it"
    }

    fn lacks_its_code(&self) -> bool {
        self.waveform.is_none()
    }

    fn coding(&self) -> Option<&Coding> {
        self.coding.as_ref()
    }

    fn build(&self, surroundings: &Surroundings) -> Result<Frames> {
        let name = &self.name;
        let Some(waveform) = &self.waveform else {
            let why = format!(
                "the waveform {name} was defined by a Rust program, and only that can send it, \
                 through ScenarioBuilder::waveform"
            );
            return Err(Error::key("waveform.kind", why));
        };
        frame_length((self.preamble_samples + waveform.samples) as f64, NAME_KEY)?;
        let rms = (waveform.energy / waveform.samples as f64).sqrt() as f32;
        let mut frames = Frames::with_preamble(self.preamble_samples, rms, waveform.clone());

        // The check for aliasing and the preamble both rest on the bandwidth that it states. Hard
        // edges of symbols put a little energy beyond any band, so only much is worth a warning.
        let payload = waveform.trial_payload(0, 1.0)?;
        let share = dsp::out_of_band_share(&payload, self.band.edge());
        if share > 0.1 {
            frames.warnings.push(format!(
                "{:.0} % of the energy of the waveform {name} lies outside its bandwidth_hz(), \
                 which must be centred on the carrier",
                100.0 * share
            ));
        }
        let inaccuracy = band_warning(&payload, surroundings.delay_filter);
        frames.warnings.extend(inaccuracy);
        Ok(frames)
    }
}
