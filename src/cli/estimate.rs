//! `leochan estimate`.

use super::arguments::Arguments;
use super::print::{self, Outcome};
use crate::estimator::tracker::{CarrierSignal, TrackerSettings};
use crate::formats::recording::{RecordingReader, SampleFormat};
use crate::jobs::estimate::{EstimateMethod, estimate_by, is_run};
use crate::jobs::track_carrier::{TrackedCarrier, track_carrier};
use crate::support::control::Control;
use crate::support::error::{Error, Result};
use clap::Args;
use std::path::PathBuf;

#[derive(Args)]
pub struct EstimateArguments {
    /// A run in HDF5, or a recording: SigMF, stereo WAV or headerless IQ; - is standard input
    #[arg(value_name = "FILE")]
    file: PathBuf,
    /// Write the estimates, in the form that `score` reads
    #[arg(short, long, value_name = "FILE.csv")]
    output: Option<PathBuf>,
    /// For a run: sounder, or cyclic_prefix for OFDM and OTFS [default: sounder]
    #[arg(long, value_name = "METHOD")]
    method: Option<EstimateMethod>,
    #[command(flatten)]
    recording: RecordingArguments,
}

#[derive(Args)]
#[command(next_help_heading = "For a recording")]
struct RecordingArguments {
    /// tone or bpsk [default: tone]
    #[arg(long, value_name = "KIND")]
    signal: Option<CarrierSignal>,
    /// BPSK's width: the symbol rate times 1 + roll-off
    #[arg(long, value_name = "HZ")]
    bandwidth_hz: Option<f64>,
    /// If the recording states none
    #[arg(long, value_name = "HZ")]
    sample_rate_hz: Option<f64>,
    /// cf32, cs16, cs8, cu8 or a SigMF datatype [default: by extension; cf32 for a pipe]
    #[arg(long, value_name = "FORMAT")]
    input_format: Option<SampleFormat>,
    /// Search this far from the centre [default: the whole band]
    #[arg(long, value_name = "HZ")]
    max_doppler_hz: Option<f64>,
    /// Search Doppler rates up to this [default: 7000]
    #[arg(long, value_name = "HZ_S")]
    max_doppler_rate_hz_s: Option<f64>,
    /// In Hz^2/s^5; 256 times as much doubles the loop's bandwidth [default: 10]
    #[arg(long, value_name = "DENSITY")]
    process_noise: Option<f64>,
}

impl RecordingArguments {
    fn given_flags(&self) -> Vec<&'static str> {
        let flags = [
            ("--signal", self.signal.is_some()),
            ("--bandwidth-hz", self.bandwidth_hz.is_some()),
            ("--sample-rate-hz", self.sample_rate_hz.is_some()),
            ("--input-format", self.input_format.is_some()),
            ("--max-doppler-hz", self.max_doppler_hz.is_some()),
            (
                "--max-doppler-rate-hz-s",
                self.max_doppler_rate_hz_s.is_some(),
            ),
            ("--process-noise", self.process_noise.is_some()),
        ];
        let given = flags.into_iter().filter(|&(_, is_given)| is_given);
        given.map(|(flag, _)| flag).collect()
    }

    fn settings(&self) -> TrackerSettings {
        let default = TrackerSettings::default();
        TrackerSettings {
            signal: self.signal.unwrap_or(default.signal),
            bandwidth_hz: self.bandwidth_hz,
            max_doppler_hz: self.max_doppler_hz,
            max_doppler_rate_hz_s: self
                .max_doppler_rate_hz_s
                .unwrap_or(default.max_doppler_rate_hz_s),
            process_noise: self.process_noise.unwrap_or(default.process_noise),
        }
    }
}

impl EstimateArguments {
    pub fn run(&self, shared: &Arguments, control: &Control) -> Result<Outcome> {
        let output = self.output.as_ref().map(|path| shared.output_at(path));
        let recording = &self.recording;
        if is_run(&self.file) {
            let flags = recording.given_flags().join(", ");
            if !flags.is_empty() {
                let why = format!("this is a run, and only a recording takes {flags}");
                return Err(Error::in_file(&self.file, why));
            }
            let summary = estimate_by(
                self.method.unwrap_or_default(),
                &self.file,
                output.as_ref(),
                control,
            )?;
            return Ok(print::summary(&summary));
        }
        if self.method.is_some() {
            return Err(Error::in_file(
                &self.file,
                "this is a recording, and only a run takes --method",
            ));
        }

        let input = RecordingReader::open(&self.file, recording.input_format)?;
        let settings = recording.settings();
        let tracked = track_carrier(
            input,
            recording.sample_rate_hz,
            &settings,
            output.as_ref(),
            control,
        )?;
        Ok(Outcome::new(&tracked, describe(&tracked)))
    }
}

fn describe(tracked: &TrackedCarrier) -> String {
    let duration_s = tracked.samples as f64 / tracked.sample_rate_hz;
    let first_lock = match tracked.first_lock_s {
        Some(time_s) => format!("{time_s:.2}"),
        None => "none".into(),
    };
    let rows = [
        ("duration, s", format!("{duration_s:.2}")),
        ("rows", tracked.rows.to_string()),
        ("rows in lock", tracked.locked_rows.to_string()),
        ("locks", tracked.locks.to_string()),
        ("first lock, s", first_lock),
    ];
    print::table(
        &rows
            .map(|(name, value)| vec![name.to_string(), value])
            .into(),
    )
}
