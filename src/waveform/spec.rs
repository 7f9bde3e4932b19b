//! A waveform as its keys describe it, and the checks of rates and lengths that all kinds share.

use super::{Coding, Frames};
use crate::math::dsp::Interpolator;
use crate::support::error::{Error, Result};
use crate::support::keys::Reader;
use crate::support::limits;
use std::fmt::Debug;
use std::ops::RangeInclusive;
use std::sync::Arc;

pub const SAMPLE_RATE_KEY: &str = "waveform.sample_rate_hz";
pub const SAMPLE_RATES_HZ: RangeInclusive<f64> = 100.0..=1e10;
pub const DEFAULT_SAMPLE_RATE_HZ: f64 = 1e6;
/// Of symbols, chips and subcarriers.
pub const RATES_HZ: RangeInclusive<f64> = 0.1..=1e10;
/// The most of anything in a frame.
pub const LONGEST: u64 = limits::FRAME_SAMPLES as u64;

/// Signals end here, as a share of the sample rate, which leaves their skirts room to fall.
pub const WIDEST_EDGE: f64 = 0.35;
/// Where the skirts have fallen by 80 dB: the edge of the delay filter's accurate band.
pub const STOP_EDGE: f64 = 0.4;

/// A waveform's checked keys. Reading them is cheap; only [`Self::frames`] reads files and fills
/// tables, since many jobs send no frames.
pub trait WaveformSpec: Debug + Send + Sync {
    /// Nothing for a recording or frames from outside, whose band is not known.
    fn band(&self) -> Option<Band>;

    /// Builds the frames, once the band is known to fit.
    fn build(&self, surroundings: &Surroundings) -> Result<Frames>;

    /// The channel code of its frames, which have room for one codeword.
    fn coding(&self) -> Option<&Coding> {
        None
    }

    /// Whether the frames need code that only a program has, as in a scenario that one has stored.
    fn lacks_its_code(&self) -> bool {
        false
    }

    /// Whether the frames are a user's own, and are sent as they are.
    fn is_from_outside(&self) -> bool {
        false
    }

    /// What the Eb of Eb/N0 takes in.
    fn bit_energy_in_words(&self) -> &'static str {
        match self.coding() {
            Some(_) => "before the encoder, without prefix, pilots or preamble",
            None => "without prefix, pilots or preamble",
        }
    }

    /// Its frequency, if it is a tone.
    fn tone_hz(&self) -> Option<f64> {
        None
    }

    /// Whether it is made of OFDM symbols, as OTFS is too.
    fn is_multicarrier(&self) -> bool {
        false
    }

    /// Whether a run sounds its samples unless it is told not to.
    fn is_for_sounding(&self) -> bool {
        false
    }

    /// Whether its ambiguity function has one peak, and no ridge.
    fn separates_delay_from_doppler(&self) -> bool {
        true
    }

    fn frames(&self, surroundings: &Surroundings) -> Result<Frames> {
        if let Some(band) = self.band() {
            band.require_room()?;
        }
        let code = self.coding().map(Coding::build).transpose()?;
        let frames = self.build(surroundings).map_err(|error| {
            // Under a code that key has no say in the frame's length.
            if code.is_some() && error.faulty_key() == Some("waveform.symbols") {
                let why = format!("a codeword makes a frame of more than {LONGEST} samples; use a shorter one, or more bits for each sample");
                return Error::key("coding", why);
            }
            error
        })?;
        Ok(Frames {
            code: code.map(Arc::new),
            ..frames
        })
    }

    /// What to do if a shift of `doppler_hz` would wrap the spectrum.
    fn cure_for_aliasing(&self, doppler_hz: f64) -> String {
        match self.band() {
            Some(band) => format!(
                "Use a sample rate of {} or more",
                band.sample_rate_for_doppler(doppler_hz)
            ),
            None => format!(
                "Resample the recording to {} Hz plus its own bandwidth, lower carrier_hz",
                rounded_up(2.0 * doppler_hz, None)
            ),
        }
    }
}

/// The rest of the scenario, as far as a recording is checked against it.
pub struct Surroundings {
    pub carrier_hz: f64,
    pub delay_filter: &'static Interpolator,
}

/// Where a signal lies within the sample rate.
#[derive(Debug, Clone, Copy)]
pub struct Band {
    pub sample_rate_hz: f64,
    /// Half the occupied bandwidth.
    pub edge_hz: f64,
    /// The sample rates that are suggested are whole multiples of this.
    pub rate_step_hz: Option<f64>,
    /// The bandwidth was left to its default, so it grows with the sample rate.
    pub follows_sample_rate: bool,
}

/// The next multiple of `step_hz`, or else the next number of two digits.
fn rounded_up(rate_hz: f64, step_hz: Option<f64>) -> f64 {
    let step_hz = step_hz.unwrap_or_else(|| 10f64.powi(rate_hz.log10().floor() as i32 - 1));
    (rate_hz / step_hz).ceil() * step_hz
}

impl Band {
    /// The edge in cycles per sample.
    pub fn edge(&self) -> f64 {
        self.edge_hz / self.sample_rate_hz
    }

    fn require_room(&self) -> Result<()> {
        if self.edge() <= WIDEST_EDGE + 1e-12 {
            return Ok(());
        }
        let edge_hz = self.edge_hz;
        let enough_hz = rounded_up(edge_hz / WIDEST_EDGE, self.rate_step_hz);
        let why = format!(
            "the signal reaches {edge_hz:.0} Hz from the carrier, beyond the {WIDEST_EDGE} of the \
             sample rate that keeps it accurate; use {enough_hz} or more"
        );
        Err(Error::key(SAMPLE_RATE_KEY, why))
    }

    /// A sample rate at which the band, shifted by `doppler_hz`, stays below half of it.
    fn sample_rate_for_doppler(&self, doppler_hz: f64) -> f64 {
        let needed_hz = if self.follows_sample_rate {
            // Just under a half, since the subcarriers are a whole number.
            doppler_hz / (0.499 - self.edge())
        } else {
            2.0 * (doppler_hz + self.edge_hz)
        };
        rounded_up(needed_hz, self.rate_step_hz)
    }
}

/// The sample rate, and a numerology's own rate: of symbols, chips or subcarriers.
#[derive(Debug, Clone, Copy)]
pub struct Rates {
    pub sample_rate_hz: f64,
    pub own_hz: f64,
    /// The own rate was not given.
    pub follows_sample_rate: bool,
}

impl Rates {
    /// Whichever of the two is not given follows the other, by `default_oversampling`. Those
    /// defaults fill at most 0.4 of the sample rate, so that 1 MS/s also holds the paper's Doppler.
    pub fn read(reader: &mut Reader, own_key: &str, default_oversampling: f64) -> Result<Self> {
        let given_hz = reader.number(own_key, RATES_HZ)?;
        let default_hz = given_hz.map_or(DEFAULT_SAMPLE_RATE_HZ, |hz| hz * default_oversampling);
        let sample_rate_hz = reader.number_or(SAMPLE_RATE_KEY, SAMPLE_RATES_HZ, default_hz)?;
        Ok(Self {
            sample_rate_hz,
            own_hz: reader.number_or(own_key, RATES_HZ, sample_rate_hz / default_oversampling)?,
            follows_sample_rate: given_hz.is_none(),
        })
    }

    /// The samples in one period of the own rate.
    pub fn oversampling(&self) -> f64 {
        self.sample_rate_hz / self.own_hz
    }

    /// The same, where it has to be a whole number. `own_key` is blamed if it is not.
    pub fn whole_oversampling(&self, own_key: &str) -> Result<usize> {
        let oversampling = self.oversampling();
        if !is_whole(oversampling) {
            let why = format!(
                "the sample rate must be a whole multiple of it; set {SAMPLE_RATE_KEY} = {}",
                self.next_whole_sample_rate_hz()
            );
            return Err(Error::key(own_key, why));
        }
        frame_length(oversampling.round(), own_key)
    }

    pub fn next_whole_sample_rate_hz(&self) -> f64 {
        self.oversampling().ceil() * self.own_hz
    }

    pub fn band(&self, edge_hz: f64) -> Band {
        Band {
            sample_rate_hz: self.sample_rate_hz,
            edge_hz,
            rate_step_hz: (!self.follows_sample_rate).then_some(self.own_hz),
            follows_sample_rate: self.follows_sample_rate,
        }
    }
}

/// To within the rounding of a quotient.
pub fn is_whole(ratio: f64) -> bool {
    (ratio / ratio.round() - 1.0).abs() < 1e-12
}

pub fn read_symbol_count(reader: &mut Reader, default: usize) -> Result<usize> {
    reader.size_or("waveform.symbols", 1..=LONGEST, default)
}

/// Under a code, as many as hold a codeword, at so many bits in each.
pub fn read_or_fit_symbol_count(
    reader: &mut Reader,
    default: usize,
    coding: Option<&Coding>,
    bits_per_symbol: usize,
) -> Result<usize> {
    match coding {
        // A symbol without room is refused when the frames are built.
        Some(coding) => Ok(coding.coded_bits.div_ceil(bits_per_symbol.max(1))),
        None => read_symbol_count(reader, default),
    }
}

pub fn read_pilot_spacing(reader: &mut Reader, default: usize) -> Result<usize> {
    reader.size_or("waveform.pilot_spacing", 2..=4096, default)
}

/// Refuses a frame beyond the limit, before it is allocated. `key` is blamed for it.
pub fn frame_length(samples: f64, key: &str) -> Result<usize> {
    if samples <= LONGEST as f64 {
        return Ok(samples.ceil() as usize);
    }
    let why = format!(
        "the frame would have {samples:.0} samples, and the limit is {LONGEST}; shorten it, or \
         stream it with `leochan apply`"
    );
    Err(Error::key(key, why))
}
