//! Waterfalls of recordings, with the true or the predicted Doppler over them.
//!
//! | Module | Gives |
//! |---|---|
//! | `truth`, `prediction` | a `curve`, from the truth of `apply` or from a scenario |
//! | `spectrogram` | power against frequency and time |
//! | `waterfall` | the figures |

mod curve;
mod prediction;
mod spectrogram;
mod truth;
mod tuning;
mod waterfall;

use super::ReportSettings;
use super::figure::Span;
use super::page::Section;
use crate::formats::recording::{RecordingReader, SampleFormat};
use crate::support::control::Control;
use crate::support::error::{ErrorKind, Result};
use crate::support::output::{extension_of, is_pipe, with_suffix};
use crate::support::text::{brief, format_instant};
use curve::Curve;
use std::path::{Path, PathBuf};
use truth::Truth;
use tuning::Tuning;

const TRUTH_SUFFIX: &str = ".truth.csv";
/// Two sample rates that differ by less than this share are the same, but for a header's rounding.
const RATE_TOLERANCE: f64 = 1e-5;

fn has_header(path: &Path) -> bool {
    let extension = extension_of(path);
    extension.starts_with("sigmf") || ["wav", "rf64"].contains(&extension.as_str())
}

/// Whether a file that is no CSV is to be read as a recording, and not as HDF5.
pub fn is_recording(path: &Path, settings: &ReportSettings) -> bool {
    // With the rest of their names, these tell the format of Gqrx's and SatDump's files.
    const RECORDERS_EXTENSIONS: [&str; 5] = ["raw", "f32", "s16", "s8", "u8"];
    let extension = extension_of(path);
    let names_format = extension.parse::<SampleFormat>().is_ok()
        || RECORDERS_EXTENSIONS.contains(&extension.as_str());
    let is_hdf5 = ["h5", "hdf5", "hdf"].contains(&extension.as_str());
    let has_given_format = settings.input_format.is_some() && !is_hdf5;
    has_header(path) || names_format || has_given_format || is_pipe(path)
}

/// How much time and bandwidth a recording holds.
#[derive(Clone, Copy)]
struct Extent {
    samples: u64,
    sample_rate_hz: f64,
}

impl Extent {
    fn duration_s(self) -> f64 {
        self.samples as f64 / self.sample_rate_hz
    }

    fn band_hz(self) -> Span {
        Span::new(-self.sample_rate_hz / 2.0, self.sample_rate_hz / 2.0)
    }

    fn has_rate(self, rate_hz: f64) -> bool {
        (rate_hz / self.sample_rate_hz - 1.0).abs() < RATE_TOLERANCE
    }
}

/// What is said of one recording. The page has all of it, since it outlives the terminal.
struct Remarks<'a> {
    name: &'a str,
    control: &'a Control,
    on_page: Vec<String>,
}

impl Remarks<'_> {
    /// For the page alone.
    fn explain(&mut self, text: &str) {
        let mut characters = text.chars();
        let first = characters.next().unwrap_or_default().to_uppercase();
        let rest = characters.as_str();
        self.on_page.push(format!("{first}{rest}."));
    }

    fn note(&mut self, text: &str) {
        self.control.note(&format!("{}: {text}", self.name));
        self.explain(text);
    }

    fn warn(&mut self, text: &str) {
        self.control.warn(&format!("{}: {text}", self.name));
        self.on_page.push(format!("Warning: {text}."));
    }
}

/// The recordings among a report's files, and the truths that may be theirs.
#[derive(Default)]
pub struct Recordings {
    recordings: Vec<Recording>,
    given_truths: Vec<PathBuf>,
}

impl Recordings {
    pub fn add(&mut self, name: String, path: &Path, settings: &ReportSettings) -> Result<()> {
        let reader = RecordingReader::open(path, settings.input_format)?;
        let samples = match reader.samples() {
            Some(0) => return Err(reader.error("the recording is empty")),
            Some(samples) => samples,
            None => {
                let why = "a waterfall needs the recording's length; save the samples as a file";
                return Err(reader.error(why));
            }
        };
        self.recordings.push(Recording {
            name,
            path: path.into(),
            tuning: Tuning::of(&reader),
            reader,
            samples,
        });
        Ok(())
    }

    /// Keeps a track's CSV in mind, if it is the truth of `apply`.
    pub fn offer_truth(&mut self, path: &Path) {
        if Truth::is_at(path) {
            self.given_truths.push(path.into());
        }
    }

    pub fn is_empty(&self) -> bool {
        self.recordings.is_empty()
    }

    pub fn has_headerless(&self) -> bool {
        self.recordings.iter().any(|it| !has_header(&it.path))
    }

    /// A truth among the files goes before one that lies beside the recording.
    fn truth_path(&self, recording: &Recording) -> Option<PathBuf> {
        let usual_paths = recording.usual_truth_paths();
        let has_usual_name = |path: &&PathBuf| {
            let mut usual_names = usual_paths.iter().map(|usual| usual.file_name());
            usual_names.any(|name| name == path.file_name())
        };
        // A truth that lies beside a recording of its name belongs to that one.
        let lies_beside = |path: &Path, recording: &Recording| {
            let real_path = path.canonicalize().ok();
            let mut usual_paths = recording.usual_truth_paths().into_iter();
            usual_paths.any(|usual| usual.canonicalize().ok() == real_path)
        };
        let is_free = |path: &&PathBuf| !self.recordings.iter().any(|it| lies_beside(path, it));
        let is_only_pair = self.recordings.len() == 1 && self.given_truths.len() == 1;

        let given = || self.given_truths.iter();
        given()
            .find(|path| is_only_pair || lies_beside(path, recording))
            .or_else(|| given().filter(is_free).find(has_usual_name))
            .or_else(|| usual_paths.iter().find(|path| path.is_file()))
            .cloned()
    }

    pub fn into_sections(
        self,
        settings: &ReportSettings,
        control: &Control,
    ) -> Result<Vec<Section>> {
        let truth_path_of = |recording| self.truth_path(recording);
        let truth_paths: Vec<_> = self.recordings.iter().map(truth_path_of).collect();
        for path in &self.given_truths {
            if !self.is_empty() && !truth_paths.iter().flatten().any(|used| used == path) {
                control.warn(&format!(
                    "{} is drawn over no recording; among several, the truth of OUT must be named \
                     OUT{TRUTH_SUFFIX}",
                    path.display()
                ));
            }
        }
        let pairs = self.recordings.into_iter().zip(truth_paths);
        pairs
            .map(|(recording, truth)| recording.section(truth.as_deref(), settings, control))
            .collect()
    }
}

struct Recording {
    name: String,
    path: PathBuf,
    reader: RecordingReader,
    tuning: Tuning,
    /// At least one.
    samples: u64,
}

impl Recording {
    /// Where `apply` puts the truth. It may have been given either name of a SigMF pair.
    fn usual_truth_paths(&self) -> Vec<PathBuf> {
        let names = std::iter::once(&self.path).chain(&self.reader.files);
        names.map(|path| with_suffix(path, TRUTH_SUFFIX)).collect()
    }

    fn section(
        mut self,
        truth_path: Option<&Path>,
        settings: &ReportSettings,
        control: &Control,
    ) -> Result<Section> {
        let mut remarks = Remarks {
            name: &self.name,
            control,
            on_page: vec![],
        };
        for warning in self.reader.warnings() {
            control.warn(warning);
            remarks.on_page.push(format!("Warning: {warning}."));
        }

        // Step 1: the truth, which may give the sample rate. The samples can be drawn without it.
        let truth = match truth_path.map(|path| Truth::read(path, self.samples, control)) {
            Some(Err(error)) if error.kind() != ErrorKind::Interrupted => {
                remarks.warn(&format!("no true Doppler is drawn: {error}"));
                None
            }
            other => other.transpose()?,
        };
        let extent = self.extent(truth.as_ref(), settings, &mut remarks)?;

        // Step 2: the curves.
        let mut curves = vec![];
        if let Some(truth) = &truth {
            curves.extend(true_curve(truth, extent, &mut remarks));
        }
        if let Some(scenario) = &settings.scenario {
            let predicted = prediction::predict(scenario, self.tuning, extent, &mut remarks)?;
            curves.extend(predicted);
        } else if truth_path.is_none() {
            remarks.note(&format!(
                "no Doppler is drawn: there is no {}{TRUTH_SUFFIX} beside the recording or among \
                 the files, and no --scenario to predict it from",
                self.name
            ));
        }

        // Step 3: the samples.
        let figures = waterfall::figures(&mut self.reader, extent, &curves, &mut remarks)?;
        Ok(Section {
            heading: self.name.clone(),
            notes: remarks.on_page,
            figures,
            ..Section::default()
        }
        .showing(&self.name))
    }

    /// Settles the sample rate, and says what the recording holds.
    fn extent(
        &self,
        truth: Option<&Truth>,
        settings: &ReportSettings,
        remarks: &mut Remarks,
    ) -> Result<Extent> {
        const FLAG: &str = "--sample-rate-hz";
        const KEY: &str = "waveform.sample_rate_hz";
        let scenario = settings.scenario.as_ref();
        let scenario_rate_hz = scenario.and_then(|scenario| scenario.stated_sample_rate_hz);
        let sources = [
            ("the recording", self.reader.sample_rate_hz()),
            (FLAG, settings.sample_rate_hz),
            ("the truth", truth.and_then(Truth::sample_rate_hz)),
            (KEY, scenario_rate_hz),
        ];
        let Some((origin, rate_hz)) = sources.into_iter().find(|(_, rate)| rate.is_some()) else {
            let why = format!("the sample rate is missing; give it as {FLAG}");
            return Err(self.reader.error(why));
        };
        let sample_rate_hz = self.reader.sample_rate_or(rate_hz)?;
        let extent = Extent {
            samples: self.samples,
            sample_rate_hz,
        };

        let mut summary = format!(
            "{} samples over {} s. The rate of {sample_rate_hz} Hz is from {origin}",
            self.samples,
            brief(extent.duration_s())
        );
        if let Some(centre_hz) = self.tuning.centre_frequency_hz {
            summary += &format!(". The centre frequency is {centre_hz} Hz");
        }
        if let Some(start) = self.tuning.start {
            summary += &format!(". It is dated {}", format_instant(start));
            if self.tuning.is_local_time {
                summary += " if the recorder's local time is UTC";
            }
        }
        remarks.note(&summary);

        let unused = |source| format!("{source} has no effect: the sample rate is from {origin}");
        if settings.sample_rate_hz.is_some() && origin != FLAG {
            remarks.warn(&unused(FLAG));
        }
        if scenario_rate_hz.is_some_and(|rate_hz| !extent.has_rate(rate_hz)) {
            remarks.warn(&unused(KEY));
        }
        Ok(extent)
    }
}

/// Nothing if the truth is not this recording's, or has no satellite.
fn true_curve(truth: &Truth, extent: Extent, remarks: &mut Remarks) -> Option<Curve> {
    let path = truth.path.display();
    if let Some(rate_hz) = truth.sample_rate_hz()
        && !extent.has_rate(rate_hz)
    {
        remarks.warn(&format!(
            "no true Doppler is drawn: {path} is the truth of a recording at {rate_hz} Hz"
        ));
        return None;
    }
    if !truth.ends_with(extent) {
        remarks.warn(&format!(
            "{path} does not end where the recording does, and may be the truth of another; it \
             is drawn from the first sample on"
        ));
    }
    let mut curve = truth.curve(extent);
    if curve.is_empty() {
        remarks.note(&format!(
            "no true Doppler is drawn: {path} has no satellite in view"
        ));
        return None;
    }
    remarks.note(&format!(
        "the true Doppler is link_doppler_hz of {path}, which includes any compensation and \
         oscillator error. It follows {}, and breaks at handovers and outages",
        curve.satellites()
    ));
    if curve.leaves(extent.band_hz()) {
        remarks.explain("it wraps at half the sample rate, as the samples do");
        curve.alias(extent.sample_rate_hz);
    }
    Some(curve)
}
