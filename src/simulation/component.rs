//! One fixed scenario, set going. A simulation has one, or under `[vary]` one for each combination.

use super::radio::Radio;
use super::short_duration_warning;
use super::{Framing, Other};
use crate::channel::{Link, LinkModel, Sent, Signal, Tap, Travel};
use crate::math::course::Course;
use crate::math::dsp;
use crate::math::geometry::Site;
use crate::math::random::Key;
use crate::sampler::{self, BATCH_ROWS, Constellation, Serving, SightingBatch, Snapshot};
use crate::scenario::{Scenario, is_within};
use crate::support::error::{Error, ErrorKind, Result};
use crate::support::keys::instant_value;
use crate::waveform::{Frames, WaveformSpec};
use num_complex::{Complex32, Complex64};
use std::borrow::Cow;
use std::collections::BTreeMap;
use std::ops::Range;
use std::path::PathBuf;
use std::sync::Arc;

/// The tables that a constellation follows from.
const GEOMETRY_TABLES: [&str; 3] = ["user", "constellation", "time"];
/// A stream has room for a user to leave its beam's centre for longer than any low pass lasts, and
/// for this far at least.
const LONGEST_SERVICE_S: f64 = 1200.0;
const LEAST_TRAVEL_M: f64 = 10e3;

pub struct Component {
    pub scenario: Scenario,
    pub constellation: Arc<Constellation>,
    pub model: LinkModel,
    pub radio: Option<Radio>,
    /// Only in a mixture whose fading differs.
    tap_layout: Option<TapLayout>,
}

/// Where a component's taps lie among those of all components.
struct TapLayout {
    delays_s: Vec<f64>,
    places: Vec<usize>,
}

/// A row's geometry, and the motion that its link follows from.
pub struct Geometry {
    pub snapshot: Snapshot,
    /// Nothing in an outage.
    pub(super) serving: Option<Serving>,
    /// Only for a user who moves.
    course: Option<Course>,
}

/// The other satellites that a window takes in.
pub struct OthersOfRow<'a> {
    pub list: &'a mut [Other],
    /// Whether they keep the samples that they sent.
    pub keep_tx: bool,
}

fn constellation_of(scenario: &Scenario) -> Result<Constellation> {
    Constellation::new(scenario.user, &scenario.constellation, &scenario.time)
        .map_err(|error| scenario.locate(error))
}

fn link_model(scenario: &Scenario, constellation: &Constellation) -> Result<LinkModel> {
    if let Some(fault) = &scenario.curve_files.fault {
        return Err(fault.clone());
    }
    Ok(LinkModel {
        spec: scenario.channel.clone(),
        carrier_hz: scenario.carrier_hz,
        envelope: constellation.envelope,
        travel: Travel {
            speed_m_s: scenario.user.speed_m_s,
            distance_m: 0.0,
        },
    })
}

/// A scenario's constellation and link model for a pass, and the scenario with its start filled in.
pub fn set_up(scenario: &Scenario) -> Result<(Scenario, Constellation, LinkModel)> {
    let constellation = constellation_of(scenario)?;
    let mut model = link_model(scenario, &constellation)?;
    model.envelope = constellation.pass_envelope;
    if model.travel.speed_m_s > 0.0 {
        model.travel.distance_m = LEAST_TRAVEL_M.max(model.travel.speed_m_s * LONGEST_SERVICE_S);
    }
    let mut scenario = scenario.clone();
    if let Some(start) = constellation.start {
        scenario.fill_in("time.start", instant_value(start));
    }
    scenario.warnings.extend_from_slice(&constellation.warnings);
    Ok((scenario, constellation, model))
}

/// Windows are sized for whole orbits wherever that works, so that they do not depend on the time
/// span. Where it does not, the satellites that can serve may still fit: `model` is then narrowed
/// to those.
fn fit_radio(
    scenario: &Scenario,
    spec: &dyn WaveformSpec,
    constellation: &Constellation,
    model: &mut LinkModel,
) -> Result<Radio> {
    let for_whole_orbits = Radio::new(scenario, spec, model);
    if let Err(error) = &for_whole_orbits
        && error.kind() == ErrorKind::Input
        && model.spec.interference.is_none()
        && let Some(envelope) = constellation.surveyed_envelope()
    {
        model.envelope = envelope;
        return Radio::new(scenario, spec, model);
    }
    for_whole_orbits
}

impl Component {
    /// One for each combination, so that a bad one is refused before the first row.
    pub fn all_of(scenario: &Scenario) -> Result<Vec<Self>> {
        let Some(mixture) = &scenario.mixture else {
            let constellation = Arc::new(constellation_of(scenario)?);
            return Ok(vec![Self::new(scenario, constellation)?]);
        };
        // Combinations of one geometry share their constellation, and so read a catalogue once.
        let mut constellations = BTreeMap::new();
        let mut components = vec![];
        for (index, combination) in mixture.combinations.iter().enumerate() {
            let blame = |error: Error| mixture.blame(index, &combination.locate(error));
            let mut geometry = mixture.settings(index);
            geometry.retain(|(key, _)| GEOMETRY_TABLES.iter().any(|table| is_within(key, table)));
            let constellation = match constellations.get(&geometry) {
                Some(shared) => Arc::clone(shared),
                None => Arc::new(constellation_of(combination).map_err(blame)?),
            };
            constellations.insert(geometry, constellation.clone());
            components.push(Self::new(combination, constellation).map_err(blame)?);
        }
        Ok(components)
    }

    fn new(scenario: &Scenario, constellation: Arc<Constellation>) -> Result<Self> {
        let mut model = link_model(scenario, &constellation)?;
        model.spec.fading.require_model()?;
        let radio = match scenario.waveform.as_deref() {
            Some(spec) => Some(fit_radio(scenario, spec, &constellation, &mut model)?),
            None => None,
        };
        let component = Self {
            scenario: scenario.clone(),
            constellation,
            model,
            radio,
            tap_layout: None,
        };
        if let Some(noise) = component.model.spec.noise {
            noise.check(component.sent())?;
        }
        Ok(component)
    }

    fn sent(&self) -> Sent {
        let Some(frames) = self.frames() else {
            return Sent::Nothing;
        };
        let outside_bits = frames.outside.as_ref().map_or(0, |it| it.format.bits);
        if frames.payload.is_some() || outside_bits > 0 {
            Sent::Bits
        } else {
            Sent::Samples
        }
    }

    pub fn frames(&self) -> Option<&Frames> {
        self.radio.as_ref().map(|radio| &*radio.frames)
    }

    pub fn input_files(&self) -> Vec<PathBuf> {
        let mut files = Vec::from_iter(self.scenario.catalog());
        files.extend_from_slice(&self.scenario.curve_files.paths);
        if let Some(frames) = self.frames() {
            files.extend_from_slice(&frames.input_files);
        }
        files
    }

    /// Those that setting it up has added to the scenario's.
    pub fn warnings(&self) -> Vec<String> {
        let mut warnings = self.constellation.warnings.clone();
        if let Some(radio) = &self.radio {
            warnings.extend_from_slice(&radio.warnings);
        }
        warnings.extend(short_duration_warning(
            &self.scenario,
            &self.constellation.shells,
        ));
        warnings
    }

    #[inline]
    pub fn key(&self, row: u64) -> Key {
        Key::new(self.scenario.seed, row)
    }

    /// NaN without orbits.
    #[inline]
    fn time_of(&self, key: Key) -> f64 {
        if self.constellation.has_orbits() {
            self.scenario.time.of_row(key, self.scenario.snapshots)
        } else {
            f64::NAN
        }
    }

    /// Appends the snapshots of [`Self::draw_geometry`], which is quicker for many rows at once.
    pub fn draw_snapshots(
        &self,
        rows: Range<u64>,
        workspace: &mut sampler::Workspace,
        snapshots: &mut Vec<Snapshot>,
    ) {
        let site = &self.constellation.site;
        // A user who moves has another site in each row.
        if site.user.speed_m_s != 0.0 {
            return snapshots.extend(rows.map(|row| self.draw_geometry(row, workspace).snapshot));
        }
        let keys = Vec::from_iter(rows.map(|row| self.key(row)));
        let times_s = Vec::from_iter(keys.iter().map(|&key| self.time_of(key)));
        let mut sightings = SightingBatch::default();
        for (keys, times_s) in keys.chunks(BATCH_ROWS).zip(times_s.chunks(BATCH_ROWS)) {
            self.constellation
                .sight_batch(keys, times_s, workspace, &mut sightings);
            Snapshot::extend(
                snapshots,
                site,
                &sightings,
                times_s,
                self.scenario.carrier_hz,
            );
        }
    }

    #[inline]
    pub fn draw_geometry(&self, row: u64, workspace: &mut sampler::Workspace) -> Geometry {
        let Self {
            scenario,
            constellation,
            ..
        } = self;
        let key = self.key(row);
        let time_s = self.time_of(key);
        let sighting = constellation.sight(key, time_s, workspace);
        let course = Course::draw(&constellation.site, key);
        let user = course.as_ref().map_or(&constellation.site, |it| &it.start);
        Geometry {
            snapshot: Snapshot::new(user, &sighting, scenario.carrier_hz, time_s),
            course,
            serving: sighting.serving,
        }
    }

    /// `own_frame` is the row's frame, if it has one of its own and that has been made.
    #[inline]
    pub fn draw_link(
        &self,
        row: u64,
        geometry: &Geometry,
        own_frame: Option<&[Complex32]>,
        link: &mut Link,
    ) -> Result<()> {
        let signal = self.signal_of(own_frame);
        if signal.power == 0.0 && self.model.spec.noise.is_some() {
            return Err(Error::input(format!(
                "the frame of row {row} is silent, so it cannot set the level of the noise; give \
                 the power that the level refers to as noise.signal_power"
            )));
        }
        let motion = geometry.serving.as_ref().map(|serving| &serving.motion);
        self.model
            .draw(self.key(row), motion, self.user_of(geometry), &signal, link)
    }

    #[inline]
    pub(super) fn user_of<'a>(&'a self, geometry: &'a Geometry) -> &'a Site {
        geometry
            .course
            .as_ref()
            .map_or(&self.constellation.site, |it| &it.start)
    }

    /// Sends a row's frame, and those of its others, through the amplifier and the links into `rx`.
    pub fn receive(
        &self,
        radio: &Radio,
        row: u64,
        link: &Link,
        own_frame: Option<&[Complex32]>,
        others: OthersOfRow,
        rx: &mut [Complex32],
    ) -> Result<Framing> {
        let mut sent = Cow::from(own_frame.unwrap_or(&radio.frames.known));
        if self.model.spec.amplifier.is_some() {
            self.amplify(sent.to_mut(), own_frame);
        }
        let key = self.key(row);
        let rx_start_s = radio.window.start_s(key, link);
        radio.start_window(key, link, &sent, rx_start_s, rx);
        // A payload follows the rank on the channel, which under reuse is not that in view.
        for (rank, other) in others.list.iter_mut().enumerate() {
            self.send_from_other(
                radio,
                key.of_other(rank),
                own_frame,
                rx_start_s,
                rx.len(),
                other,
            )?;
            radio.add_other(other, rx_start_s, rx);
            // The next one then finds its memory in the cache.
            if !others.keep_tx {
                other.tx = vec![];
            }
        }
        Ok(radio.finish_window(key, link, rx_start_s, rx))
    }

    pub(super) fn amplify(&self, sent: &mut [Complex32], own_frame: Option<&[Complex32]>) {
        let Some(amplifier) = &self.model.spec.amplifier else {
            return;
        };
        let mean_power = self.signal_of(own_frame).mean_power;
        // A stated power holds for frames of any level, so their compression has to show.
        if self.scenario.takes_outside_frames() && self.scenario.signal_power.is_some() {
            amplifier.apply(sent, mean_power);
        } else {
            amplifier.apply_keeping_energy(sent, mean_power);
        }
    }

    /// What the noise level refers to.
    #[inline]
    pub(super) fn signal_of(&self, own_frame: Option<&[Complex32]>) -> Signal {
        let frames = self.frames();
        let mean_power = frames.map_or(1.0, |frames| frames.mean_power);
        let mut signal = Signal {
            sample_rate_hz: frames.map_or(f64::NAN, |frames| frames.sample_rate_hz),
            power: own_frame.map_or(mean_power, |frame| dsp::energy(frame) / frame.len() as f64),
            mean_power,
            bit_energy: frames.and_then(Frames::bit_energy).unwrap_or(f64::NAN),
        };
        // Of frames from outside no mean is known, and a batch's would make a row depend on others.
        if let Some(outside) = frames.and_then(|frames| frames.outside.as_ref()) {
            let format = outside.format;
            signal.power = self.scenario.signal_power.unwrap_or(signal.power);
            signal.mean_power = signal.power;
            let energy = signal.power * format.samples as f64;
            signal.bit_energy = format.bit_energy.unwrap_or(energy / format.bits as f64)
                * frames.map_or(1.0, Frames::expansion);
        }
        signal
    }

    /// The delays of its fading paths; without fading, that of the one path.
    pub fn path_delays_s(&self) -> Vec<f64> {
        let profile = self.model.spec.fading.profile();
        profile.iter().map(|tap| tap.delay_s).collect()
    }

    /// Finds its taps among the delays of all components, which are in order and hold its own.
    pub fn place_taps_among(&mut self, delays_s: &[f64]) {
        if delays_s.is_empty() {
            return;
        }
        let mut places = vec![];
        let mut next = 0;
        for own_s in self.path_delays_s() {
            next += delays_s[next..].partition_point(|&delay_s| delay_s < own_s);
            places.push(next);
            next += 1;
        }
        let delays_s = delays_s.into();
        self.tap_layout = Some(TapLayout { delays_s, places });
    }

    /// Gives a link the taps of the whole mixture, with a gain of 0 where it has none of its own.
    pub fn widen_taps(&self, link: &mut Link) {
        let Some(TapLayout { delays_s, places }) = &self.tap_layout else {
            return;
        };
        let silent = |&delay_s: &f64| Tap::steady(delay_s, Complex64::ZERO);
        let mut taps: Vec<_> = delays_s.iter().map(silent).collect();
        for (&place, tap) in places.iter().zip(link.paths()) {
            taps[place] = tap.clone();
        }
        link.taps = taps;
    }
}
