//! `leochan correct`.

use super::arguments::{Arguments, PassArguments};
use super::print::Outcome;
use crate::formats::recording::{RecordingReader, RecordingWriter, SampleFormat};
use crate::jobs::correct::{Correct, Corrected};
use crate::simulation::{CorrectionOptions, PassEffect};
use crate::support::control::Control;
use crate::support::error::{Error, Result};
use crate::support::output::is_pipe;
use clap::Args;
use std::path::PathBuf;

#[derive(Args)]
pub struct CorrectArguments {
    #[command(flatten)]
    pass: PassArguments,
    /// SigMF, stereo WAV or headerless IQ; - is standard input
    #[arg(short, long, value_name = "IN")]
    input: PathBuf,
    /// The same kinds, by extension; - is standard output
    #[arg(short, long, value_name = "OUT")]
    output: PathBuf,
    /// Take out just one of the two [default: both]
    #[arg(long, value_name = "delay|doppler")]
    only: Option<PassEffect>,
    /// A catalogue number, or an id of `passes` [default: the only one in view]
    #[arg(long, alias = "satellite", value_name = "ID")]
    satellite_id: Option<i64>,
    /// What the receiver was tuned to [default: as the recording says, or else the carrier]
    #[arg(long, value_name = "HZ")]
    centre_frequency_hz: Option<f64>,
    /// cf32, cs16, cs8, cu8 or a SigMF datatype [default: by extension; cf32 for a pipe]
    #[arg(long, value_name = "FORMAT")]
    input_format: Option<SampleFormat>,
    /// [default: by extension; cf32 for SigMF and pipes, cs16 for WAV]
    #[arg(long, value_name = "FORMAT")]
    output_format: Option<SampleFormat>,
}

impl CorrectArguments {
    pub fn run(&self, shared: &Arguments, control: &Control) -> Result<Outcome> {
        if shared.json && is_pipe(&self.output) {
            return Err(Error::input(
                "--json and -o - both want standard output; write the samples to a file or a \
                 named pipe",
            ));
        }
        let correct = Correct {
            options: CorrectionOptions {
                only: self.only,
                satellite_id: self.satellite_id,
                centre_frequency_hz: self.centre_frequency_hz,
            },
            output_format: self.output_format,
        };
        let scenario = self.pass.load()?;
        let input = RecordingReader::open(&self.input, self.input_format)?;
        let corrected = correct.run(&scenario, input, &shared.output_at(&self.output), control)?;
        let outcome = Outcome::new(&corrected, text_of(&corrected));
        if RecordingWriter::is_stream(&self.output) {
            return Ok(outcome.with_text_on_stderr());
        }
        Ok(outcome)
    }
}

fn text_of(corrected: &Corrected) -> String {
    format!(
        "{} samples in and {} out at {} Hz, corrected for satellite {} at elevations of {:.1} to \
         {:.1} degrees\n",
        corrected.input_samples,
        corrected.output_samples,
        corrected.sample_rate_hz,
        corrected.satellite_id,
        corrected.min_elevation_deg,
        corrected.max_elevation_deg
    )
}
