//! A recording or a test signal streamed through a pass, with its truth written beside it.

mod logbook;
mod scale;
mod source;
mod spectrum;
mod transfer;

use crate::formats::recording::{RecordingReader, RecordingWriter, SampleFormat};
use crate::math::stats::from_db;
use crate::scenario::{Job, Scenario};
use crate::simulation::Stream;
use crate::support::control::Control;
use crate::support::error::{Error, Result};
use crate::support::output::{Output, extension_of, with_suffix};
pub(super) use logbook::Logbook;
use serde::Serialize;
use source::{Source, TestSignal};
use std::path::{Path, PathBuf};
use transfer::Transfer;

/// The settings of `leochan apply`. [`Stream`] does the same on samples in memory.
///
/// ```no_run
/// use leochan::{Apply, Control, Output, RecordingReader, Scenario};
///
/// let input = RecordingReader::open("burst.sigmf-meta", None)?;
/// let scenario = Scenario::load("leo-600")?;
/// Apply::default().run(&scenario, input, &Output::new("rx.sigmf"), &Control::default())?;
/// # Ok::<(), leochan::Error>(())
/// ```
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Apply {
    /// By default the one that the extension names: `cf32` for SigMF and pipes, `cs16` for WAV.
    pub output_format: Option<SampleFormat>,
    /// For integer output, how far below full scale the RMS of signal and noise lies when the
    /// satellite is at its nearest. The default is 12.
    pub back_off_db: f64,
    /// By default the output's name with `.truth.csv` added; for a pipe, none.
    pub truth: Option<PathBuf>,
}

impl Default for Apply {
    fn default() -> Self {
        Self {
            output_format: None,
            back_off_db: 12.0,
            truth: None,
        }
    }
}

/// What [`Apply::run`] did.
#[derive(Debug, Clone, Default, Serialize)]
#[non_exhaustive]
pub struct Applied {
    /// Samples sent.
    pub input_samples: u64,
    /// Samples written.
    pub output_samples: u64,
    /// Of both.
    pub sample_rate_hz: f64,
    /// How long after `time.start` the first input sample is sent.
    pub start_offset_s: f64,
    /// That moment in UTC, if a catalogue or `time.start` gives a date.
    pub start_utc: Option<String>,
    /// Changes from one satellite straight to another.
    pub handovers: u64,
    /// Output samples without a satellite.
    pub outage_samples: u64,
    /// The input power that the noise and the scale refer to, if either needed it.
    pub signal_power: Option<f64>,
    /// What the noise level refers to, in words.
    pub noise_reference: Option<String>,
    /// The output is the received signal times this: 1, unless it is in integers.
    pub scale: f64,
    /// Samples that did not fit the integers.
    pub clipped_samples: u64,
    /// Where the truth is.
    pub truth: Option<String>,
}

impl Apply {
    /// Streams `input` to `output`, whose path may be `-` for standard output.
    pub fn run(
        &self,
        scenario: &Scenario,
        input: RecordingReader,
        output: &Output,
        control: &Control,
    ) -> Result<Applied> {
        self.check_back_off()?;
        let sample_rate_hz = input.sample_rate_or(scenario.stated_sample_rate_hz)?;
        let stream = Stream::for_job(scenario, Job::Apply, sample_rate_hz, input.samples())?;
        let inputs = [scenario.files(), input.files.clone()].concat();
        let source = Source::Recording(input.into());
        self.transfer(scenario, source, stream, &inputs, output, control)
    }

    /// Streams the scenario's own waveform for `duration_s`, and keeps what was sent in `sent`.
    ///
    /// Frame i is the `tx` of row i, and the frames follow one another directly. A tone is steady.
    pub fn send_waveform(
        &self,
        scenario: &Scenario,
        duration_s: f64,
        output: &Output,
        sent: Option<&Path>,
        control: &Control,
    ) -> Result<Applied> {
        self.check_back_off()?;
        let mut signal = TestSignal::new(scenario, duration_s).map_err(|it| scenario.locate(it))?;
        let stream = Stream::for_waveform(scenario, &signal.waveform, signal.samples)?;
        let frames = &signal.waveform.frames;
        let inputs = [scenario.files(), frames.input_files.clone()].concat();
        if let Some(path) = sent {
            let kept = output.sibling(path.into());
            let truth = self.truth_output(output, &inputs)?;
            if is_same_recording(&kept, output) || truth.is_some_and(|it| is_same_file(&kept, &it))
            {
                return Err(Error::in_file(path, "what is sent needs a name of its own"));
            }
            // The output's format stands in only where this name gives none.
            let create =
                |format| RecordingWriter::create(&kept, format, frames.sample_rate_hz, &inputs);
            let mut copy = create(None).or_else(|_| create(self.output_format))?;
            if copy.format.is_integer() {
                let power = signal.waveform.mean_power() * from_db(self.back_off_db);
                copy.scale = power.sqrt().recip();
                control.note(&format!("{} is scaled by {:e}", path.display(), copy.scale));
            }
            signal.copy = Some(copy);
        }
        let source = Source::Waveform(signal.into());
        self.transfer(scenario, source, stream, &inputs, output, control)
    }

    fn check_back_off(&self) -> Result<()> {
        if (0.0..=100.0).contains(&self.back_off_db) {
            return Ok(());
        }
        Err(Error::input(format!(
            "the back-off must be between 0 and 100 dB, not {}",
            self.back_off_db
        )))
    }

    fn transfer(
        &self,
        scenario: &Scenario,
        input: Source,
        mut stream: Stream,
        inputs: &[PathBuf],
        output: &Output,
        control: &Control,
    ) -> Result<Applied> {
        // The outputs are checked before the first sample is read.
        let sample_rate_hz = stream.channel.sample_rate_hz;
        let mut writer =
            RecordingWriter::create(output, self.output_format, sample_rate_hz, inputs)?;
        let truth = self.truth_output(output, inputs)?;
        stream.needs_power |= writer.format.is_integer();
        let stale = truth
            .as_ref()
            .and_then(|it| logbook::stale_others_warning(it, &stream.model));
        control.warn_all(stale.as_slice());
        let logbook = Logbook::new(truth.as_ref(), &stream.model)?;

        let mut transfer = Transfer::new(
            input,
            stream,
            writer.format,
            logbook,
            self.back_off_db,
            control,
        );
        transfer.announce(scenario);
        transfer.announce_size(output)?;
        let locate = |error| scenario.locate(error);
        transfer.find_level().map_err(locate)?;
        transfer.move_samples(&mut writer).map_err(locate)?;
        Ok(Applied {
            truth: truth.map(|truth| truth.path.display().to_string()),
            ..transfer.finish(writer)?
        })
    }

    /// Where the truth goes, if anywhere.
    fn truth_output(&self, output: &Output, inputs: &[PathBuf]) -> Result<Option<Output>> {
        let truth = match &self.truth {
            Some(path) => output.sibling(path.clone()),
            None if RecordingWriter::is_stream(&output.path) => return Ok(None),
            None => output.sibling(with_suffix(&output.path, ".truth.csv")),
        };
        // A SigMF recording is two files, and the truth must be neither.
        let is_named_as_sigmf = extension_of(&truth.path).starts_with("sigmf");
        if is_same_file(&truth, output) || is_named_as_sigmf {
            return Err(Error::in_file(
                &truth.path,
                "the truth is CSV, and needs a name of its own",
            ));
        }
        truth.check(inputs)?;
        Ok(Some(truth))
    }
}

/// Neither file need exist yet, so only their folders can be resolved.
pub(super) fn is_same_file(one: &Output, other: &Output) -> bool {
    let real_folder = |output: &Output| output.folder().canonicalize().ok();
    real_folder(one) == real_folder(other) && one.path.file_name() == other.path.file_name()
}

/// A SigMF pair goes by either of its two names.
fn is_same_recording(one: &Output, other: &Output) -> bool {
    let by_one_name = |output: &Output| match extension_of(&output.path).as_str() {
        "sigmf-meta" => output.sibling(output.path.with_extension("sigmf-data")),
        _ => output.clone(),
    };
    is_same_file(&by_one_name(one), &by_one_name(other))
}
