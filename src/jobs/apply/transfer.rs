//! One signal on its way from its source, through a stream, to its writer.

use super::Applied;
use super::logbook::Logbook;
use super::scale::{self, Weakest};
use super::source::Source;
use super::spectrum::SpectrumWatch;
use crate::formats::recording::{Metadata, RecordingWriter, SampleFormat};
use crate::scenario::Scenario;
use crate::simulation::{Stream, level};
use crate::support::control::Control;
use crate::support::error::Result;
use crate::support::output::Output;
use crate::support::parallel;
use chrono::TimeDelta;
use num_complex::Complex32;

/// A block of this length stays in the cache. A pipe gives shorter ones if it has no more.
const LONGEST_BLOCK_SAMPLES: usize = 1 << 15;
/// Waking another thread can take as long as a block does, so the writer gets so many at a time.
const HANDED_OVER_SAMPLES: usize = 1 << 18;
/// About what a second of the truth's file takes.
const TRUTH_BYTES_PER_S: f64 = 35e3;

/// Samples on their way to the writer.
#[derive(Default)]
struct Received {
    samples: Vec<Complex32>,
    /// The factor for integer output, with the block that first knows it.
    scale: Option<f64>,
}

/// Its public methods are the steps of the job, in order.
pub struct Transfer<'a> {
    input: Source,
    stream: Stream,
    format: SampleFormat,
    /// Whether the scale of integer output is still to be found.
    lacks_scale: bool,
    logbook: Logbook,
    back_off_db: f64,
    control: &'a Control,
    spectrum: SpectrumWatch,
    weakest: Weakest,
    samples_read: u64,
    /// How many of the stream's warnings the user has had.
    warnings_passed_on: usize,
}

impl<'a> Transfer<'a> {
    pub fn new(
        input: Source,
        stream: Stream,
        format: SampleFormat,
        logbook: Logbook,
        back_off_db: f64,
        control: &'a Control,
    ) -> Self {
        Self {
            input,
            stream,
            format,
            lacks_scale: format.is_integer(),
            logbook,
            back_off_db,
            control,
            spectrum: SpectrumWatch::default(),
            weakest: Weakest::default(),
            samples_read: 0,
            warnings_passed_on: 0,
        }
    }

    /// Says what the output will rest on.
    pub fn announce(&mut self, scenario: &Scenario) {
        self.pass_on_warnings();
        let control = self.control;
        self.input.announce(scenario, &self.stream, control);
        self.stream.track.note_start(control);
        if let Some(reference) = scenario.noise_reference() {
            control.note(&reference);
        }
    }

    /// Says how large the files will be, if that is known, and refuses what the disk cannot hold.
    pub fn announce_size(&self, output: &Output) -> Result<()> {
        let Some(input_samples) = self.input.samples() else {
            return Ok(());
        };
        if RecordingWriter::is_stream(&output.path) {
            return Ok(());
        }
        // The output goes on until the last sample has arrived.
        let wait_s = (self.stream.expected_bounds().max_delay_s - self.stream.start_s()).max(0.0);
        let output_samples = input_samples as f64 + wait_s * self.sample_rate_hz();
        let mut recording_bytes = output_samples * self.format.sample_bytes() as f64;
        if let Source::Waveform(signal) = &self.input
            && let Some(copy) = &signal.copy
        {
            recording_bytes += input_samples as f64 * copy.format.sample_bytes() as f64;
        }
        let truth_bytes = output_samples / self.sample_rate_hz() * TRUTH_BYTES_PER_S;
        output.announce((recording_bytes + truth_bytes) as u64, self.control)
    }

    /// Settles the level of a file. That of a pipe shows as it is read.
    pub fn find_level(&mut self) -> Result<()> {
        let control = self.control;
        if !self.stream.needs_power {
            if self.stream.given_power.is_some() {
                control.warn("noise.signal_power has no effect without noise or integer output");
            }
        } else if let Some(power) = self.stream.given_power {
            control.note(&format!(
                "the input's level is noise.signal_power = {power}"
            ));
        } else {
            self.measure_level()?;
        }
        Ok(())
    }

    fn measure_level(&mut self) -> Result<()> {
        match &self.input {
            Source::Waveform(signal) => {
                self.stream.given_power = Some(signal.waveform.mean_power());
            }
            Source::Recording(reader) => {
                if let Some(samples) = reader.samples() {
                    let signal = level::of_file(reader, samples, self.control)?;
                    self.stream.given_power = Some(signal.power);
                    self.spectrum = SpectrumWatch::starting_at(signal.first_sample);
                }
            }
        }
        Ok(())
    }

    /// Reads the input to its end, and writes all that comes of it.
    pub fn move_samples(&mut self, writer: &mut RecordingWriter) -> Result<()> {
        let mut write = |received: &Received| {
            writer.scale = received.scale.unwrap_or(writer.scale);
            writer.write(&received.samples)
        };
        // A wait for a pipe's input would hold back the failure of a writer that is left to itself.
        if self.input.samples().is_none() || self.control.thread_count()? == 1 {
            return self.receive_all(0, &mut |received| write(received));
        }
        parallel::pipeline(write, |hand_over| {
            self.receive_all(HANDED_OVER_SAMPLES, hand_over)
        })
    }

    /// Hands the output over whenever it has `least_samples`, and at the end.
    fn receive_all(
        &mut self,
        least_samples: usize,
        hand_over: &mut dyn FnMut(&mut Received) -> Result<()>,
    ) -> Result<()> {
        let mut sent = vec![];
        let mut received = Received::default();
        loop {
            self.control.check()?;
            self.input.read(LONGEST_BLOCK_SAMPLES, &mut sent)?;
            self.samples_read += sent.len() as u64;
            self.spectrum.look_at(&sent, &self.stream, self.control);
            self.propagate(&sent, &mut received.samples)?;
            if received.samples.len() >= least_samples || sent.is_empty() {
                received.scale = self.new_scale();
                hand_over(&mut received)?;
                received.samples.clear();
            }
            self.log_truth()?;
            let total_samples = self.input.samples().unwrap_or(0);
            self.control.advance(self.samples_read, total_samples);
            if sent.is_empty() {
                break;
            }
        }
        // Ctrl-C also stops whatever feeds a pipe, which then looks like a proper end.
        self.control.check()?;
        if let (0, Source::Recording(reader)) = (self.samples_read, &self.input) {
            return Err(reader.error("the recording is empty"));
        }
        Ok(())
    }

    /// Gives the files their names, after warning of what the output has suffered.
    pub fn finish(mut self, writer: RecordingWriter) -> Result<Applied> {
        let applied = self.summary(&writer);
        self.warn_of_harm(&applied);
        let metadata = self.metadata(writer.samples);
        // A full disk must show before either file has taken its name.
        self.logbook.flush()?;
        writer.finish(&metadata)?;
        self.input.finish(&self.stream, self.control)?;
        self.logbook.finish()?;
        Ok(applied)
    }

    fn sample_rate_hz(&self) -> f64 {
        self.stream.channel.sample_rate_hz
    }

    fn pass_on_warnings(&mut self) {
        let warnings = self.stream.warnings();
        self.control.warn_all(&warnings[self.warnings_passed_on..]);
        self.warnings_passed_on = warnings.len();
    }

    /// Appends a block's output to `received`, and says what that has shown. An empty one is the end.
    fn propagate(&mut self, sent: &[Complex32], received: &mut Vec<Complex32>) -> Result<()> {
        let had_level = self.stream.signal_power().is_some();
        if sent.is_empty() {
            self.stream.finish(received)?;
        } else {
            self.stream.push_checked(sent, received)?;
        }
        if !had_level && let Some(power) = self.stream.signal_power() {
            self.control.note(&level::opening_note(power));
        }
        self.pass_on_warnings();
        Ok(())
    }

    /// Integers need the level, so the stream gives no sample before that is known.
    fn new_scale(&mut self) -> Option<f64> {
        let power = self.stream.signal_power().filter(|_| self.lacks_scale)?;
        self.lacks_scale = false;
        Some(scale::for_integers(&self.stream, power, self.back_off_db))
    }

    fn log_truth(&mut self) -> Result<()> {
        for piece in self.stream.take_truth() {
            self.weakest.add(&piece);
            self.logbook.add(&piece)?;
        }
        Ok(())
    }

    /// All but where the truth is, which the caller knows.
    fn summary(&self, writer: &RecordingWriter) -> Applied {
        let track = &self.stream.track;
        Applied {
            input_samples: self.samples_read,
            output_samples: writer.samples,
            sample_rate_hz: self.sample_rate_hz(),
            start_offset_s: track.start_offset_s(),
            start_utc: track.start_utc(),
            handovers: self.logbook.handovers(),
            outage_samples: self.logbook.outage_samples(writer.samples),
            signal_power: self.stream.signal_power(),
            noise_reference: track.scenario.noise_reference(),
            scale: writer.scale,
            clipped_samples: writer.clipped_samples,
            truth: None,
        }
    }

    /// Warns of outages, clipping and coarse rounding.
    fn warn_of_harm(&self, applied: &Applied) {
        if applied.outage_samples > 0 {
            self.control.warn(&format!(
                "no satellite is in view for {:.1} % of the output; --next-rise starts at a pass",
                100.0 * applied.outage_samples as f64 / applied.output_samples as f64
            ));
        }
        if applied.clipped_samples > 0 {
            self.control.warn(&format!(
                "{} of {} samples clipped; raise --back-off-db, or give the signal's own \
                 noise.signal_power",
                applied.clipped_samples, applied.output_samples
            ));
        }
        let format = self.format;
        if format.is_integer()
            && let Some(power) = applied.signal_power
            && let Some(warning) = self.weakest.rounding_warning(format, applied.scale, power)
        {
            self.control.warn(&warning);
        }
    }

    fn metadata(&self, output_samples: u64) -> Metadata {
        let track = &self.stream.track;
        // The date is that of the first output sample, which the aligned window puts after time 0.
        let until_output = TimeDelta::microseconds((self.stream.start_s() * 1e6).round() as i64);
        Metadata {
            description: "A recording as received over a simulated LEO pass".into(),
            carrier_hz: track.scenario.carrier_hz,
            start: track.start.map(|start| start + until_output),
            scenario: track.scenario.to_toml(),
            capture_starts: vec![0],
            annotations: self.logbook.annotations(output_samples),
        }
    }
}
