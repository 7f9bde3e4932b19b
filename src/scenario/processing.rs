//! What is done with the received samples: `[estimator]`, `[receiver]` and `[output]`.

use crate::channel::PhaseNoiseModel;
use crate::estimator::scattering::BinCounts;
use crate::receiver::Equaliser;
use crate::support::error::{Error, Result};
use crate::support::keys::{NumberOrRange, Reader, settings, words};
use crate::support::limits;
use crate::waveform::WaveformSpec;
use std::path::Path;

settings! {
    /// The sounder, and the grid of every scattering function.
    pub struct Estimator in "estimator" {
        /// Whether a run sounds its samples.
        enabled: bool,
        /// The probability that noise alone is detected, in each row.
        false_alarm_rate: f64,
        /// The bins along delay.
        delay_bins: u64,
        /// The bins along Doppler.
        doppler_bins: u64,
    }
}

settings! {
    /// The receiver.
    pub struct Receiver in "receiver" {
        /// What a sweep's receiver is told of the link.
        sync: Synchronisation,
        /// How the reference receiver of OFDM or OTFS equalises.
        equaliser: Equaliser,
        /// Its oscillator's error; positive is fast. A range is drawn for each row.
        oscillator_ppm: impl NumberOrRange,
        /// The mask of its phase noise.
        phase_noise: PhaseNoiseModel,
        /// A table's offsets from the carrier.
        offset_hz: &[f64],
        /// Its single-sideband levels.
        level_dbc_hz: &[f64],
        /// In place of those two, a CSV file with such columns.
        table: &Path,
    }
}

/// What a receiver is told of the link.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Synchronisation {
    /// All of it, fading included.
    Ideal,
    /// Nothing.
    Estimated,
}

words!(Synchronisation {
    Ideal = "ideal",
    Estimated = "estimated",
});

settings! {
    /// What a run stores.
    pub struct Output in "output" {
        /// The first rows, whose samples are kept; by default all.
        keep_iq: u64,
        /// Whether the arrays are compressed.
        gzip: bool,
        /// Scales each row of `rx` to a mean power of 1.
        normalise: bool,
        /// Stores the taps at these times after the arrival.
        channel_times_s: &[f64],
        /// Stores the frequency response at these frequencies and those times.
        channel_frequencies_hz: &[f64],
        /// Stores the frequency response on the symbols and subcarriers of OFDM or OTFS.
        ofdm_response: bool,
    }
}

/// Which of the channel's state rows are to carry.
#[derive(Debug, Clone)]
pub struct ChannelRequest {
    pub times_s: Vec<f64>,
    pub frequencies_hz: Vec<f64>,
    pub on_ofdm_grid: bool,
}

impl ChannelRequest {
    pub fn is_empty(&self) -> bool {
        self.times_s.is_empty() && !self.on_ofdm_grid
    }
}

pub fn read_channel_request(reader: &mut Reader) -> Result<ChannelRequest> {
    let request = ChannelRequest {
        times_s: reader.axis("output.channel_times_s", -1e6..=1e6)?,
        frequencies_hz: reader.axis("output.channel_frequencies_hz", -1e10..=1e10)?,
        on_ofdm_grid: reader.added_flag("output.ofdm_response")?,
    };
    if request.times_s.is_empty() && !request.frequencies_hz.is_empty() {
        let why = "needs output.channel_times_s as well; 0 is the arrival";
        return Err(Error::key("output.channel_frequencies_hz", why));
    }
    Ok(request)
}

#[derive(Debug, Clone, Copy)]
pub struct EstimatorSpec {
    pub enabled: bool,
    pub false_alarm_rate: f64,
    pub bins: BinCounts,
}

pub fn read_estimator(
    reader: &mut Reader,
    waveform: Option<&dyn WaveformSpec>,
) -> Result<EstimatorSpec> {
    let by_default = waveform.is_some_and(WaveformSpec::is_for_sounding);
    let spec = EstimatorSpec {
        enabled: reader.flag_or("estimator.enabled", by_default)?,
        false_alarm_rate: reader.number_or("estimator.false_alarm_rate", 1e-15..=0.1, 1e-6)?,
        bins: BinCounts {
            delay: reader.size_or("estimator.delay_bins", 2..=limits::BINS_PER_AXIS, 64)?,
            doppler: reader.size_or("estimator.doppler_bins", 2..=limits::BINS_PER_AXIS, 96)?,
        },
    };
    if spec.enabled && waveform.is_none() {
        let why = "there are no samples to sound; add a [waveform] table";
        return Err(Error::key("estimator.enabled", why));
    }
    Ok(spec)
}
