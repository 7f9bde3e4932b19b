//! TOML or typed values in, the other modules' checked parameters out.

mod analytic;
mod builder;
mod builtin;
mod channel;
mod code;
mod constellation;
mod effect;
mod keys;
mod link_theory;
mod mixture;
mod processing;
pub mod settings;
mod waveform;

pub use builder::ScenarioBuilder;
pub(crate) use effect::Job;
pub(crate) use keys::differences;
pub(crate) use mixture::is_within;
pub(crate) use processing::ChannelRequest;

use crate::channel::ChannelSpec;
use crate::channel::fading::custom::CustomFading;
use crate::math::geometry::User;
use crate::receiver::Equaliser;
use crate::sampler::{ConstellationSpec, Model, Sampling, TimeSpec};
use crate::support::error::{Error, Result};
use crate::support::keys::{CurveFiles, Document, Reader, Resolved};
use crate::support::limits;
use crate::support::output::folder_of;
use crate::support::text::{Instant, Text, format_instant, nearest};
use crate::waveform::WaveformSpec;
use crate::waveform::custom::CustomWaveform;
use crate::waveform::outside::CheckedTransmitter;
use mixture::Mixture;
use processing::{EstimatorSpec, Synchronisation};
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::path::{Path, PathBuf};
use std::sync::Arc;

/// Where a scenario came from: enough to read it again with other overrides.
#[derive(Debug, Clone)]
pub(crate) struct Source {
    pub name: PathBuf,
    /// Relative paths start here.
    pub folder: PathBuf,
    pub text: String,
    pub overrides: Vec<(String, String)>,
}

fn absolute(folder: &Path) -> PathBuf {
    std::path::absolute(folder).unwrap_or_else(|_| folder.into())
}

fn unread_warning(document: &Document, key: &str) -> String {
    let why = "has no effect with the other settings";
    document.refusal(key, why).to_string()
}

impl Source {
    fn in_working_folder(name: &Path, text: &str) -> Self {
        Self {
            name: name.into(),
            folder: absolute(".".as_ref()),
            text: text.into(),
            overrides: vec![],
        }
    }

    /// A file or, if there is none of that name, a built-in scenario.
    fn find(name: &Path) -> Result<Self> {
        if !name.exists() || name.is_dir() {
            let text = Scenario::builtin(&name.to_string_lossy())?;
            return Ok(Self::in_working_folder(name, text));
        }
        Ok(Self {
            name: name.into(),
            folder: absolute(folder_of(name)),
            text: Text::read(name, limits::SCENARIO_BYTES)?.content,
            overrides: vec![],
        })
    }

    fn add_overrides<K: AsRef<str>, V: ToString>(
        &mut self,
        overrides: impl IntoIterator<Item = (K, V)>,
    ) {
        for (key, value) in overrides {
            self.overrides
                .push((key.as_ref().into(), value.to_string()));
        }
    }
}

/// The code that a program has given a scenario, which no text can hold.
#[derive(Debug, Clone, Default)]
struct CustomParts {
    waveform: Option<Arc<CustomWaveform>>,
    transmitter: Option<Arc<CheckedTransmitter>>,
    fading: Option<Arc<CustomFading>>,
}

/// A checked description of what to simulate. `docs/scenarios.md` lists its keys, and
/// [`ScenarioBuilder`] takes them as typed values.
///
/// ```
/// use leochan::Scenario;
///
/// let scenario = Scenario::load("paper-equator")?.with([("user.latitude_deg", "45")])?;
/// assert!(scenario.to_toml().contains("latitude_deg = 45.0"));
/// # Ok::<(), leochan::Error>(())
/// ```
#[derive(Debug, Clone)]
pub struct Scenario {
    pub(crate) source: Source,
    pub(crate) description: String,
    pub(crate) seed: u64,
    pub(crate) snapshots: u64,
    pub(crate) carrier_hz: f64,
    pub(crate) user: User,
    pub(crate) constellation: ConstellationSpec,
    pub(crate) time: TimeSpec,
    pub(crate) waveform: Option<Arc<dyn WaveformSpec>>,
    /// The sample rate, if the scenario states one.
    pub(crate) stated_sample_rate_hz: Option<f64>,
    pub(crate) channel: ChannelSpec,
    pub(crate) signal_power: Option<f64>,
    pub(crate) estimator: EstimatorSpec,
    pub(crate) ideal_sync: bool,
    pub(crate) equaliser: Equaliser,
    pub(crate) keep_iq: u64,
    pub(crate) gzip: bool,
    pub(crate) normalise: bool,
    pub(crate) channel_request: ChannelRequest,
    pub(crate) warnings: Vec<String>,
    /// With `[vary]`. The fields above are then those of the first combination.
    pub(crate) mixture: Option<Arc<Mixture>>,
    pub(crate) curve_files: CurveFiles,
    /// Given but, with the other settings, never read.
    unread_keys: Vec<String>,
    custom: CustomParts,
    document: Document,
    resolved: Resolved,
}

// No shared reference can change it. Its trait objects would take these two traits away, and
// programs that call `catch_unwind` rely on them.
impl UnwindSafe for Scenario {}
impl RefUnwindSafe for Scenario {}

impl Scenario {
    /// Reads a TOML file or, if there is none of that name, a built-in scenario.
    pub fn load(name: impl AsRef<Path>) -> Result<Self> {
        Self::from_source(Source::find(name.as_ref())?)
    }

    /// Like [`Self::load`], with the overrides of [`Self::with`] in place before anything is
    /// checked.
    pub fn load_with<K: AsRef<str>, V: ToString>(
        name: impl AsRef<Path>,
        overrides: impl IntoIterator<Item = (K, V)>,
    ) -> Result<Self> {
        let mut source = Source::find(name.as_ref())?;
        source.add_overrides(overrides);
        Self::from_source(source)
    }

    /// Parses TOML text. Relative paths start from the working folder.
    pub fn parse(toml: &str) -> Result<Self> {
        Self::parse_named("scenario".as_ref(), toml)
    }

    pub(crate) fn parse_named(name: &Path, toml: &str) -> Result<Self> {
        Self::from_source(Source::in_working_folder(name, toml))
    }

    /// A copy with dotted keys set to TOML values or bare words. An empty value removes a key or
    /// a whole table.
    pub fn with<K: AsRef<str>, V: ToString>(
        &self,
        overrides: impl IntoIterator<Item = (K, V)>,
    ) -> Result<Self> {
        let mut source = self.source.clone();
        source.add_overrides(overrides);
        Self::assemble(source, self.custom.clone())
    }

    /// The names of the built-in scenarios.
    pub fn builtin_names() -> Vec<&'static str> {
        builtin::SCENARIOS.iter().map(|(name, _)| *name).collect()
    }

    /// The commented text of a built-in scenario.
    pub fn builtin(name: &str) -> Result<&'static str> {
        let lower = name.to_lowercase();
        if let Some((_, text)) = builtin::SCENARIOS.iter().find(|(known, _)| *known == lower) {
            return Ok(text);
        }
        let hint = match nearest(&lower, Self::builtin_names()) {
            Some(known) => format!("did you mean {known}? "),
            None => String::new(),
        };
        Err(Error::input(format!(
            "{name}: no such file or built-in scenario; {hint}`leochan scenarios` lists them"
        )))
    }

    /// The scenario with every default and override filled in.
    pub fn to_toml(&self) -> String {
        self.resolved.to_toml()
    }

    /// The number of rows in a run.
    pub fn snapshots(&self) -> u64 {
        self.snapshots
    }

    pub(crate) fn from_source(source: Source) -> Result<Self> {
        Self::assemble(source, CustomParts::default())
    }

    fn assemble(source: Source, custom: CustomParts) -> Result<Self> {
        let document = Self::parse_document(&source)?;
        let varied_keys = mixture::varied_keys(&document, &source.folder)?;
        if !varied_keys.is_empty() {
            return mixture::read(source, &custom, document, varied_keys);
        }
        let mut scenario = Self::read(source, custom, &document)?;
        for key in &scenario.unread_keys {
            scenario.warnings.push(unread_warning(&document, key));
        }
        Ok(scenario)
    }

    fn parse_document(source: &Source) -> Result<Document> {
        let text = Text::decode(&source.name, source.text.as_bytes())?;
        Document::parse(&text, &source.overrides, &keys::SCHEMA)
    }

    /// Reads a document without `[vary]`.
    fn read(source: Source, custom: CustomParts, document: &Document) -> Result<Self> {
        Self::read_keys(source, custom, document).map_err(|error| document.locate(error))
    }

    fn read_keys(source: Source, custom: CustomParts, document: &Document) -> Result<Self> {
        let mut reader = Reader::new(document, source.folder.clone());
        let description = reader.text("description")?.unwrap_or_default();
        let seed = reader.count_or("seed", 0..=i64::MAX as u64, 1)?;
        let snapshots = reader.count_or("snapshots", 1..=limits::SNAPSHOTS, 20_000)?;
        let carrier_hz = reader.number_or("carrier_hz", 1e6..=1e12, 12.7e9)?;
        let user = constellation::read_user(&mut reader)?;
        let constellation = constellation::read_constellation(&mut reader)?;
        let time = constellation::read_time(&mut reader)?;
        let waveform = waveform::read(&mut reader, &custom)?;
        let stated_sample_rate_hz = waveform::read_stated_sample_rate_hz(&mut reader)?;
        let channel = channel::read(
            &mut reader,
            &custom,
            &user,
            carrier_hz,
            constellation.spin_rad_s,
        )?;
        let signal_power = reader.number("noise.signal_power", 1e-30..=1e30)?;
        let estimator = processing::read_estimator(&mut reader, waveform.as_deref())?;
        let sync: Synchronisation = reader.choice("receiver.sync")?;
        let equaliser = reader.added_choice("receiver.equaliser")?;
        let keep_iq = reader.count_or_all("output.keep_iq")?.min(snapshots);
        let gzip = reader.flag_or("output.gzip", false)?;
        let normalise = reader.added_flag("output.normalise")?;
        let channel_request = processing::read_channel_request(&mut reader)?;
        let reading = reader.finish();
        Ok(Self {
            source,
            description,
            seed,
            snapshots,
            carrier_hz,
            user,
            constellation,
            time,
            waveform,
            stated_sample_rate_hz,
            channel,
            signal_power,
            estimator,
            ideal_sync: sync == Synchronisation::Ideal,
            equaliser,
            keep_iq,
            gzip,
            normalise,
            channel_request,
            warnings: reading.warnings,
            mixture: None,
            curve_files: reading.curve_files,
            unread_keys: reading.unread_keys,
            custom,
            document: document.clone(),
            resolved: reading.resolved,
        })
    }

    /// Adds the file and line to an error about a key.
    pub(crate) fn locate(&self, error: Error) -> Error {
        self.document.locate(error)
    }

    /// Whether the text or an override gives a key, which may then still hold its default.
    pub(crate) fn states(&self, key: &str) -> bool {
        self.document.has(key)
    }

    /// Records a default that only an input file could settle.
    pub(crate) fn fill_in(&mut self, key: &str, value: toml::Value) {
        if !self.mixture.as_ref().is_some_and(|it| it.covers(key)) {
            self.resolved.set(key, value);
        }
    }

    pub(crate) fn has_orbits(&self) -> bool {
        !matches!(self.constellation.model, Model::Nbpp(_))
    }

    /// The same scenario, with rows that are independent of one another.
    pub(crate) fn with_independent_rows(self) -> Result<Self> {
        const SAMPLING_KEY: &str = "time.sampling";
        if !self.has_orbits() || self.time.sampling == Sampling::Random {
            return Ok(self);
        }
        let mut independent = self.with([(SAMPLING_KEY, "random")])?;
        if self.document.has(SAMPLING_KEY) {
            let why =
                "\"even\" has no effect on `sweep`, whose intervals need frames at random times";
            let warning = self.document.refusal(SAMPLING_KEY, why);
            independent.warnings.push(warning.to_string());
        }
        Ok(independent)
    }

    /// Says which date `time.start` is, where that matters: `start` is the one in force.
    pub(crate) fn start_note(&self, start: Option<Instant>) -> Option<String> {
        // Only a catalogue's orbits depend on the date.
        self.catalog()?;
        let source = match self.time.start {
            Some(_) => "time.start",
            None => "the catalogue's median epoch, since time.start is not given",
        };
        Some(format!("time 0 is {}: {source}", format_instant(start?)))
    }

    /// What the noise level refers to, in words, if there is noise.
    pub(crate) fn noise_reference(&self) -> Option<String> {
        let waveform = self.waveform.as_deref();
        let bit_energy = waveform.map_or("", WaveformSpec::bit_energy_in_words);
        let mut reference = self.channel.noise?.reference(bit_energy);
        if self.channel.losses.is_some() {
            reference += "; that is for a clear path, and the losses lower it";
        }
        if self.takes_outside_frames() {
            reference += match self.signal_power {
                Some(_) => "; the signal's power is taken to be noise.signal_power",
                None => "; the signal's power is that of each frame",
            };
        }
        Some(reference)
    }

    pub(crate) fn takes_outside_frames(&self) -> bool {
        self.waveform
            .as_ref()
            .is_some_and(|spec| spec.is_from_outside())
    }

    pub(crate) fn catalog(&self) -> Option<PathBuf> {
        match &self.constellation.model {
            Model::Sgp4(catalog) => Some(catalog.path.clone()),
            Model::Nbpp(_) | Model::Walker(_) => None,
        }
    }

    /// The files that the scenario is read from or names, which no output may replace.
    pub(crate) fn files(&self) -> Vec<PathBuf> {
        let mut files = vec![self.source.name.clone()];
        for combination in self.combinations() {
            files.extend(combination.resolved.paths());
        }
        files.sort();
        files.dedup();
        files
    }
}
