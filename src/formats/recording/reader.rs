//! Samples out of any recording, block by block.

use super::decoder::Decoder;
use super::name::{Name, resembled_rate_hz};
use super::open::{Hints, Opened, Origin, open};
use super::signature::{self, Signature};
use super::source::{Progress, Source};
use super::{Layout, SampleFormat, SimulatedPass, total_bytes};
use crate::support::control::Control;
use crate::support::error::{Error, Result};
use crate::support::output::is_pipe;
use crate::support::parallel::{Blocks, in_order};
use crate::support::text::{Instant, format_instant};
use num_complex::Complex32;
use std::fmt::Display;
use std::ops::{ControlFlow, Range};
use std::path::{Path, PathBuf};

/// A recording's frequency may differ from the carrier by this share, as when it is tuned beside
/// it.
const CARRIER_TOLERANCE: f64 = 0.01;

/// Reads a SigMF pair or archive, a stereo WAV file, or headerless IQ from a file or a pipe.
///
/// ```no_run
/// let mut recording = leochan::RecordingReader::open("burst.sigmf-meta", None)?;
/// for warning in recording.warnings() {
///     eprintln!("{warning}");
/// }
/// let mut block = vec![];
/// while recording.read(4096, &mut block)? > 0 {}
/// # Ok::<(), leochan::Error>(())
/// ```
pub struct RecordingReader {
    /// What messages call the recording.
    path: PathBuf,
    source: Source,
    layout: Layout,
    format_origin: Origin,
    /// What the file's name says; nothing, unless a known program gave it.
    name: Name,
    pub(crate) files: Vec<PathBuf>,
    warnings: Vec<String>,
    /// Unknown for a pipe.
    samples: Option<u64>,
    samples_read: u64,
    /// A block as it is stored, before it is converted.
    bytes: Vec<u8>,
}

impl RecordingReader {
    /// Opens a recording; `-` is standard input. `format` is for headerless samples whose
    /// name does not say theirs.
    ///
    /// A SigMF recording with a `core:sha512` is read once here, to check it.
    pub fn open(path: impl AsRef<Path>, format: Option<SampleFormat>) -> Result<Self> {
        let path = path.as_ref();
        let name = Name::of(path);
        let hints = Hints {
            given: format,
            name: name.as_ref(),
        };
        let Opened {
            source,
            layout,
            format_origin,
            files,
        } = open(path, hints)?;
        let data_bytes = total_bytes(&layout.spans);
        let samples = match source {
            Source::File { .. } => Some(data_bytes / layout.format.sample_bytes() as u64),
            Source::Pipe(_) => None,
        };
        let mut reader = Self {
            path: if is_pipe(path) {
                "standard input".into()
            } else {
                path.into()
            },
            source,
            layout,
            format_origin,
            name: name.unwrap_or_default(),
            files,
            warnings: vec![],
            samples,
            samples_read: 0,
            bytes: vec![],
        };
        reader.decoder().require_whole_samples(data_bytes)?;
        reader.warnings = reader.find_warnings()?;
        Ok(reader)
    }

    fn find_warnings(&self) -> Result<Vec<String>> {
        let mut warnings = self.layout.warnings.clone();
        warnings.extend(self.name.disagreements(&self.layout.facts));
        if self.name.is_audio {
            let program = self.name.program;
            warnings.push(format!(
                "{program} gives such names to demodulated audio, but it is read as I and Q"
            ));
        }
        if let Some(sample_rate_hz) = self.sample_rate_hz() {
            warnings.extend(self.check_dates(sample_rate_hz)?);
        }
        Ok(warnings.iter().map(|warning| self.about(warning)).collect())
    }

    /// Refuses captures whose dates show a gap, and gives a warning where they may.
    fn check_dates(&self, sample_rate_hz: f64) -> Result<Option<String>> {
        self.layout
            .timeline
            .check(sample_rate_hz)
            .map_err(|why| self.error(why))
    }

    fn decoder(&self) -> Decoder<'_> {
        Decoder {
            layout: &self.layout,
            path: &self.path,
        }
    }

    /// Puts the recording's name before a warning.
    fn about(&self, warning: &str) -> String {
        format!("{}: {warning}", self.path.display())
    }

    pub(crate) fn error(&self, message: impl Display) -> Error {
        Error::in_file(&self.path, message)
    }

    /// The sample rate, if the recording's header or name states one.
    pub fn sample_rate_hz(&self) -> Option<f64> {
        self.layout
            .facts
            .sample_rate_hz
            .or(self.name.facts.sample_rate_hz)
    }

    fn rate_origin(&self) -> Origin {
        match self.layout.facts.sample_rate_hz {
            Some(_) => Origin::Header,
            None => Origin::Name {
                program: self.name.program,
            },
        }
    }

    /// What is doubtful about the recording itself, such as a length that its header gets wrong.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// When the first sample was taken, if the recording says. It is in UTC, except from an SDR++
    /// name, whose local time is given as it stands.
    pub(crate) fn start(&self) -> Option<Instant> {
        self.layout.facts.start.or(self.name.facts.start)
    }

    /// Whether [`Self::start`] is in the recorder's local time.
    pub(crate) fn is_dated_in_local_time(&self) -> bool {
        self.layout.facts.start.is_none() && self.name.is_local_time
    }

    /// What the receiver was tuned to, if the recording says.
    pub(crate) fn centre_frequency_hz(&self) -> Option<f64> {
        let in_header_hz = self.layout.facts.centre_frequency_hz;
        let recorded_hz = in_header_hz.or(self.name.facts.centre_frequency_hz)?;
        // A frequency of 0 stands for baseband.
        (recorded_hz > 0.0).then_some(recorded_hz)
    }

    /// The pass that it went through, if it is from `apply`.
    pub(crate) fn simulated_pass(&self) -> Option<&SimulatedPass> {
        self.layout.simulated_pass.as_ref()
    }

    /// The recording's sample rate, or else `fallback_hz`.
    pub(crate) fn sample_rate_or(&self, fallback_hz: Option<f64>) -> Result<f64> {
        let Some(rate_hz) = self.sample_rate_hz().or(fallback_hz) else {
            let why = "the sample rate is missing; give it as waveform.sample_rate_hz";
            return Err(self.error(why));
        };
        if !(100.0..=1e10).contains(&rate_hz) {
            return Err(self.error(format!(
                "its sample rate of {rate_hz} Hz is outside the allowed range of 100 to 1e10"
            )));
        }
        self.check_dates(rate_hz)?;
        Ok(rate_hz)
    }

    /// What may make the samples differ from what a scenario with this sample rate and carrier
    /// expects.
    pub(crate) fn warnings_for(&self, stated_rate_hz: Option<f64>, carrier_hz: f64) -> Vec<String> {
        let mut warnings = self.warnings_at(stated_rate_hz);
        warnings.extend(self.carrier_warning(carrier_hz));
        warnings
    }

    /// The same, for a job that judges the frequency itself.
    pub(crate) fn warnings_at(&self, stated_rate_hz: Option<f64>) -> Vec<String> {
        let mut warnings = self.warnings.clone();
        if let Some(rate_hz) = stated_rate_hz {
            warnings.extend(self.rate_warning(rate_hz));
            warnings.extend(self.resemblance_warning(rate_hz));
        }
        warnings
    }

    fn rate_warning(&self, stated_hz: f64) -> Option<String> {
        let Some(recorded_hz) = self.sample_rate_hz() else {
            // Only now can the captures' dates be checked; `sample_rate_or` has refused a clear
            // gap.
            let warning = self.check_dates(stated_hz).ok().flatten()?;
            return Some(self.about(&warning));
        };
        if recorded_hz == stated_hz {
            return None;
        }
        let unused = format!(
            "waveform.sample_rate_hz = {stated_hz} is not used: the recording states {recorded_hz}"
        );
        Some(match self.rate_origin() {
            Origin::Name { program } => {
                format!("{unused} in its {program} name; rename the file if that is wrong")
            }
            _ => unused,
        })
    }

    /// A name that is only like a known program's states no rate, but may cast doubt on one.
    fn resemblance_warning(&self, stated_hz: f64) -> Option<String> {
        if self.sample_rate_hz().is_some() {
            return None;
        }
        let named_hz = resembled_rate_hz(&self.path)?;
        if named_hz == stated_hz {
            return None;
        }
        Some(self.about(&format!(
            "its name suggests {named_hz} Hz, but it is read at waveform.sample_rate_hz = \
             {stated_hz}"
        )))
    }

    fn carrier_warning(&self, carrier_hz: f64) -> Option<String> {
        let recorded_hz = self.centre_frequency_hz()?;
        if (recorded_hz / carrier_hz - 1.0).abs() <= CARRIER_TOLERANCE {
            return None;
        }
        let path = self.path.display();
        Some(format!(
            "{path} was recorded at {recorded_hz} Hz, but Doppler follows carrier_hz = {carrier_hz}"
        ))
    }

    /// How the recording is read at `sample_rate_hz`, and what says so.
    pub(crate) fn note(&self, sample_rate_hz: f64) -> String {
        let rate_origin = match self.sample_rate_hz() {
            Some(_) => self.rate_origin().to_string(),
            None => {
                "from waveform.sample_rate_hz, since the recording states no sample rate".into()
            }
        };
        let path = self.path.display();
        let format = self.layout.format;
        let mut note = format!("reading {path} as {format} at {sample_rate_hz} Hz, {rate_origin}");
        note += &format!("; the format is {}", self.format_origin);
        if let Some(start) = self.start() {
            let caveat = if self.is_dated_in_local_time() {
                " if the recorder's local time is UTC"
            } else {
                ""
            };
            note += &format!("; it is dated {}{caveat}", format_instant(start));
        }
        note
    }

    /// The number of samples, unless they come from a pipe.
    pub fn samples(&self) -> Option<u64> {
        self.samples
    }

    /// Replaces `block` with the next `count` samples, or as many as are left, and returns how
    /// many.
    pub fn read(&mut self, count: usize, block: &mut Vec<Complex32>) -> Result<usize> {
        self.read_in_multiples(count, count, block)
    }

    /// As [`Self::read`], but from a pipe it takes the samples that have come, once there are any.
    pub(crate) fn read_promptly(
        &mut self,
        count: usize,
        block: &mut Vec<Complex32>,
    ) -> Result<usize> {
        self.read_in_multiples(count, 1, block)
    }

    fn read_in_multiples(
        &mut self,
        count: usize,
        enough_samples: usize,
        block: &mut Vec<Complex32>,
    ) -> Result<usize> {
        if self.samples_read == 0 {
            self.refuse_header_in_pipe()?;
        }
        let decoder = Decoder {
            layout: &self.layout,
            path: &self.path,
        };
        let enough_bytes = enough_samples * self.layout.format.sample_bytes();
        let fill = |bytes: &mut [u8]| self.source.fill(&self.layout.spans, bytes, enough_bytes);
        let samples = self.samples_read..self.samples_read + count as u64;
        decoder.read(samples, fill, &mut self.bytes, block)?;
        self.samples_read += block.len() as u64;
        Ok(block.len())
    }

    /// Shows `visit` all of a file in order, `count` samples at a time, and leaves the place of
    /// [`Self::read`] as it is. A pipe cannot be read twice, and shows nothing.
    pub(crate) fn look_through(
        &self,
        count: usize,
        control: &Control,
        mut visit: impl FnMut(&[Complex32]) + Send,
    ) -> Result<()> {
        /// The visits take turns, so more would only hold blocks in memory.
        const MOST_THREADS: usize = 2;

        let (Source::File { file, .. }, Some(samples)) = (&self.source, self.samples) else {
            return Ok(());
        };
        let decoder = self.decoder();
        let sample_bytes = self.layout.format.sample_bytes() as u64;
        let blocks = Blocks {
            rows: 0..samples,
            rows_per_block: count as u64,
            bytes_per_block: count * size_of::<Complex32>(),
        };
        // Each worker's blocks come in rising order.
        let read = |(progress, stored): &mut (Progress, Vec<u8>),
                    samples: Range<u64>,
                    block: &mut Vec<Complex32>| {
            progress.skip_to(samples.start * sample_bytes);
            let fill = |bytes: &mut [u8]| progress.fill(file, &decoder.layout.spans, bytes);
            decoder.read(samples, fill, stored, block)
        };
        let threads = control.thread_count()?.min(MOST_THREADS);
        in_order(&blocks, &control.clone().threads(threads), read, |block| {
            visit(block);
            Ok(ControlFlow::Continue(()))
        })
    }

    /// A pipe is not looked into when it is opened: the program that feeds it may be waiting for
    /// our output to be opened first.
    fn refuse_header_in_pipe(&mut self) -> Result<()> {
        let opening = self
            .source
            .peek_into_pipe(signature::OPENING_BYTES)
            .map_err(|cause| Error::reading(&self.path, cause))?;
        match Signature::of(&opening) {
            Some(signature) => Err(self.error(signature.refusal())),
            None => Ok(()),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::formats::recording::Span;

    #[test]
    fn looking_through_gives_every_span_in_order_and_moves_nothing() {
        let file = tempfile::Builder::new().suffix(".cs8").tempfile().unwrap();
        let bytes = Vec::from_iter((0..100_000u32).map(|index| (index % 127) as u8));
        std::fs::write(&file, &bytes).unwrap();
        // Their lengths go from nothing to several blocks.
        let spans = Vec::from_iter((0..1000).map(|index| Span {
            first_byte: 100 * index,
            bytes: 2 * (index % 41),
        }));
        let stored = spans
            .iter()
            .flat_map(|it| bytes[it.first_byte as usize..it.end() as usize].chunks(2));
        let expected =
            Vec::from_iter(stored.map(|it| Complex32::new(it[0].into(), it[1].into()) / 128.0));

        let mut reader = RecordingReader::open(&file, None).unwrap();
        reader.layout.spans = spans;
        reader.samples = Some(expected.len() as u64);
        let mut block = vec![];
        for (threads, read_before) in [(1, 0), (2, 5)] {
            let mut seen = vec![];
            let control = Control::default().threads(threads);
            reader
                .look_through(7, &control, |block| seen.extend_from_slice(block))
                .unwrap();
            assert_eq!(seen, expected);
            reader.read(5, &mut block).unwrap();
            assert_eq!(block, expected[read_before..][..5]);
        }
    }
}
