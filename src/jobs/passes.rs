//! Every pass of every satellite, as a list and as CSV.

use crate::math::geometry::{LIGHT_SPEED_M_S, SECONDS_PER_DAY};
use crate::sampler::{Fleet, SkyPoint, Transit};
use crate::scenario::{Job, Scenario};
use crate::simulation::set_up;
use crate::support::control::Control;
use crate::support::error::{Error, Result};
use crate::support::limits;
use crate::support::output::{FileFormat, Output};
use crate::support::parallel::{Blocks, in_order};
use crate::support::text::{CsvLine, Instant, format_instant, format_instant_after};
use statrs::statistics::Statistics;
use std::ops::{ControlFlow, Range};
use std::sync::Arc;

/// About what a row of the CSV takes.
const ROW_BYTES: u64 = 250;
const SATELLITES_PER_BLOCK: u64 = 8;

/// One satellite's stay above the mask, as far as it lies within `time.duration_s`.
///
/// Times count from `time.start`, and azimuths from north through east.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Pass {
    /// As in a [`Track`](crate::Track): the catalogue number, or the index in the constellation.
    pub satellite_id: i64,
    /// NaN if the satellite is in view from the start.
    pub rise_s: f64,
    /// When it is highest. For a pass that is cut short, that may be where it is cut.
    pub peak_s: f64,
    /// NaN if the satellite is still in view at the end, or when it re-enters.
    pub set_s: f64,
    /// NaN without a rise.
    pub rise_azimuth_deg: f64,
    /// At `peak_s`.
    pub peak_azimuth_deg: f64,
    /// NaN without a set.
    pub set_azimuth_deg: f64,
    /// At `peak_s`.
    pub peak_elevation_deg: f64,
    /// The largest magnitude of the Doppler shift at `carrier_hz`.
    pub max_doppler_hz: f64,
    /// The mask, at which it rises and sets.
    pub min_elevation_deg: f64,
    name: Option<Arc<str>>,
    /// The date of time 0.
    start: Option<Instant>,
    /// When it is first in view, with a rise or without.
    from_s: f64,
}

impl Pass {
    /// The columns that follow `satellite_id`.
    pub const TEXT_COLUMNS: [&str; 4] = ["name", "rise_utc", "peak_utc", "set_utc"];
    /// The columns that follow those of text.
    pub const NUMBER_COLUMNS: [&str; 9] = [
        "rise_s",
        "peak_s",
        "set_s",
        "rise_azimuth_deg",
        "peak_azimuth_deg",
        "set_azimuth_deg",
        "peak_elevation_deg",
        "max_doppler_hz",
        "min_elevation_deg",
    ];

    /// In the order of [`Self::TEXT_COLUMNS`].
    pub fn texts(&self) -> [Option<String>; 4] {
        let name = self.name().map(String::from);
        [name, self.rise_utc(), self.peak_utc(), self.set_utc()]
    }

    /// In the order of [`Self::NUMBER_COLUMNS`].
    pub fn numbers(&self) -> [f64; 9] {
        [
            self.rise_s,
            self.peak_s,
            self.set_s,
            self.rise_azimuth_deg,
            self.peak_azimuth_deg,
            self.set_azimuth_deg,
            self.peak_elevation_deg,
            self.max_doppler_hz,
            self.min_elevation_deg,
        ]
    }

    /// The satellite's name, if a catalogue gives one.
    pub fn name(&self) -> Option<&str> {
        self.name.as_deref()
    }

    /// As ISO 8601, if there is a rise and a date.
    pub fn rise_utc(&self) -> Option<String> {
        format_instant_after(self.start?, self.rise_s)
    }

    /// As ISO 8601, if there is a date.
    pub fn peak_utc(&self) -> Option<String> {
        format_instant_after(self.start?, self.peak_s)
    }

    /// As ISO 8601, if there is a set and a date.
    pub fn set_utc(&self) -> Option<String> {
        format_instant_after(self.start?, self.set_s)
    }
}

/// Finds every pass of every satellite within `time.duration_s` of `time.start`.
///
/// For the NBPP the constellation is the one that a [`Track`](crate::Track) draws from the seed.
///
/// ```
/// use leochan::{Control, Passes, Scenario};
///
/// let scenario = Scenario::load_with("paper-equator", [("time.duration_s", "600")])?;
/// let passes = Passes::new(&scenario)?.find(&Control::default())?;
/// assert!(passes.iter().all(|pass| pass.peak_elevation_deg >= 30.0));
/// # Ok::<(), leochan::Error>(())
/// ```
pub struct Passes {
    scenario: Scenario,
    fleet: Arc<Fleet>,
    start: Option<Instant>,
}

impl Passes {
    /// Reads the catalogue, if there is one.
    pub fn new(scenario: &Scenario) -> Result<Self> {
        scenario.require_fixed_for(Job::Passes)?;
        let idle_keys = scenario.idle_keys_warning(Job::Passes);
        let (mut scenario, constellation, _) = set_up(scenario)?;
        scenario.warnings.extend(idle_keys);
        let fleet = constellation.fleet(scenario.seed);
        Ok(Self {
            scenario,
            fleet,
            start: constellation.start,
        })
    }

    /// The date of time 0 in UTC, as ISO 8601. Only a catalogue or `time.start` gives one.
    pub fn start_utc(&self) -> Option<String> {
        self.start.map(format_instant)
    }

    /// The passes in the order in which they begin. More than five million are refused.
    pub fn find(&self, control: &Control) -> Result<Vec<Pass>> {
        self.find_at_most(limits::PASSES, "", control)
    }

    /// [`Self::find`], and writes the passes as CSV.
    pub fn write_csv(&self, output: &Output, control: &Control) -> Result<Vec<Pass>> {
        self.check_output(output)?;
        let passes = self.find(control)?;
        write_rows(&passes, output, control)?;
        Ok(passes)
    }

    pub(crate) fn check_output(&self, output: &Output) -> Result<()> {
        output.check_as(FileFormat::Csv, &self.scenario.files())?;
        Ok(())
    }

    /// Going by the first day of a few satellites, so that the refusal need not wait for the search.
    fn is_far_beyond(&self, limit: usize) -> bool {
        const TRIED_SATELLITES: usize = 64;
        /// The guess is rough, so what is near the limit is left to the search.
        const MARGIN: f64 = 3.0;
        /// No satellite passes more often than it orbits.
        const MOST_PASSES_IN_A_DAY: f64 = 17.0;

        let satellites = self.fleet.count();
        let satellite_days = satellites as f64 * self.scenario.time.duration_s / SECONDS_PER_DAY;
        let most_for_each = MARGIN * limit as f64 / satellite_days;
        if most_for_each > MOST_PASSES_IN_A_DAY {
            return false;
        }
        let tried = (0..satellites).step_by(satellites.div_ceil(TRIED_SATELLITES));
        let counts = tried.map(|index| self.fleet.transits(index, SECONDS_PER_DAY).len() as f64);
        counts.mean() > most_for_each
    }

    /// `whose_limit` goes into the refusal, after the limit.
    pub(crate) fn find_at_most(
        &self,
        limit: usize,
        whose_limit: &str,
        control: &Control,
    ) -> Result<Vec<Pass>> {
        control.warn_all(&self.scenario.warnings);
        if let Some(note) = self.scenario.start_note(self.start) {
            control.note(&note);
        }
        let carrier_hz = self.scenario.carrier_hz;
        control.note(&format!("Doppler is for carrier_hz = {carrier_hz}"));

        let too_many = || {
            let problem = format!(
                "gives more than {limit} passes, which is the limit{whose_limit}; shorten it, or take \
                 fewer satellites"
            );
            self.scenario.locate(Error::key("time.duration_s", problem))
        };
        if self.is_far_beyond(limit) {
            return Err(too_many());
        }

        let satellites = self.fleet.count() as u64;
        let blocks = Blocks {
            rows: 0..satellites,
            rows_per_block: SATELLITES_PER_BLOCK,
            bytes_per_block: 0,
        };
        let make = |_: &mut (), indices: Range<u64>, block: &mut Vec<Pass>| {
            block.clear();
            for index in indices.map(|index| index as usize) {
                control.check()?;
                let transits = self.fleet.transits(index, self.scenario.time.duration_s);
                block.extend(transits.iter().map(|transit| self.pass(index, transit)));
            }
            Ok(())
        };
        let mut passes = vec![];
        let mut searched = 0;
        in_order(&blocks, control, make, |block| {
            if passes.len() + block.len() > limit {
                return Err(too_many());
            }
            passes.extend_from_slice(block);
            searched = satellites.min(searched + SATELLITES_PER_BLOCK);
            control.advance(searched, satellites);
            Ok(ControlFlow::Continue(()))
        })?;

        // The sort is stable, so passes that begin together stay in the fleet's order.
        passes.sort_by(|pass, other| pass.from_s.total_cmp(&other.from_s));
        if passes.is_empty() {
            control.warn(
                "no satellite is in view at any time; lengthen time.duration_s, or lower \
                 user.min_elevation_deg",
            );
        }
        Ok(passes)
    }

    fn pass(&self, index: usize, transit: &Transit) -> Pass {
        let time_s = |point: Option<SkyPoint>| point.map_or(f64::NAN, |point| point.time_s);
        let azimuth_deg = |point: Option<SkyPoint>| {
            point.map_or(f64::NAN, |point| point.azimuth_rad.to_degrees())
        };
        let cycles_per_m = self.scenario.carrier_hz / LIGHT_SPEED_M_S;
        let mask_deg = self.scenario.user.min_elevation_rad.to_degrees();
        Pass {
            satellite_id: self.fleet.id(index),
            rise_s: time_s(transit.rise),
            peak_s: transit.peak.time_s,
            set_s: time_s(transit.set),
            rise_azimuth_deg: azimuth_deg(transit.rise),
            peak_azimuth_deg: transit.peak.azimuth_rad.to_degrees(),
            set_azimuth_deg: azimuth_deg(transit.set),
            peak_elevation_deg: transit.peak.elevation_rad.to_degrees(),
            max_doppler_hz: cycles_per_m * transit.max_range_rate_m_s,
            // Rounding undoes that of the turn to radians.
            min_elevation_deg: (mask_deg * 1e9).round() / 1e9,
            name: self.fleet.name(index),
            start: self.start,
            from_s: transit.from_s,
        }
    }
}

/// Writes to an output that [`Passes::check_output`] has accepted.
pub fn write_rows(passes: &[Pass], output: &Output, control: &Control) -> Result<()> {
    output.announce(passes.len() as u64 * ROW_BYTES, control)?;
    let mut file = output.create()?;
    let names = ["satellite_id"].into_iter().chain(Pass::TEXT_COLUMNS);
    file.put(CsvLine::header(names.chain(Pass::NUMBER_COLUMNS)).as_bytes())?;
    let mut line = CsvLine::default();
    for pass in passes {
        control.check()?;
        line.number(pass.satellite_id as f64);
        for text in pass.texts() {
            line.text(&text.unwrap_or_default());
        }
        file.put(line.numbers(pass.numbers()).end().as_bytes())?;
    }
    file.finish()
}
