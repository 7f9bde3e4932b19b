//! Element sets from TLE and OMM files, and the choice among them.

mod omm;
mod tle;

use crate::geometry::{EARTH_MU_M3_S2, EARTH_RADIUS_M};
use crate::random::Interval;
use crate::text::{Instant, Text};
use crate::{Error, Result, limits};
use std::collections::BTreeMap;
use std::path::PathBuf;

/// One satellite's SGP4 mean elements.
#[derive(Debug, Clone, PartialEq)]
pub struct ElementSet {
    pub catalog_number: u64,
    pub name: String,
    pub epoch: Instant,
    pub inclination_deg: f64,
    pub ascending_node_deg: f64,
    pub eccentricity: f64,
    pub perigee_argument_deg: f64,
    pub mean_anomaly_deg: f64,
    pub revolutions_per_day: f64,
    pub drag_per_earth_radius: f64,
}

impl ElementSet {
    /// Semi-major axis less the mean Earth radius.
    pub fn altitude_km(&self) -> f64 {
        let rate_rad_s = self.revolutions_per_day * std::f64::consts::TAU / 86_400.0;
        ((EARTH_MU_M3_S2 / (rate_rad_s * rate_rad_s)).cbrt() - EARTH_RADIUS_M) / 1e3
    }

    fn checked(self) -> std::result::Result<Self, String> {
        for (name, value, low, high) in [
            ("inclination", self.inclination_deg, 0.0, 180.0),
            ("ascending node", self.ascending_node_deg, -360.0, 360.0),
            ("eccentricity", self.eccentricity, 0.0, 0.999_999_9),
            ("argument of perigee", self.perigee_argument_deg, -360.0, 360.0),
            ("mean anomaly", self.mean_anomaly_deg, -360.0, 360.0),
            ("mean motion", self.revolutions_per_day, 0.01, 20.0),
            ("drag term", self.drag_per_earth_radius, -1e3, 1e3),
            ("catalogue number", self.catalog_number as f64, 0.0, 1e15),
        ] {
            if !(low..=high).contains(&value) {
                return Err(format!("the {name} is {value}, outside {low} to {high}"));
            }
        }
        Ok(self)
    }
}

/// The records of a file, as its parser hands them over.
#[derive(Default)]
pub struct Records {
    pub sets: Vec<ElementSet>,
    pub warnings: Vec<String>,
    skip_damaged: bool,
    damaged: usize,
    first_damage: Option<Error>,
}

impl Records {
    /// Parses any of the formats, which it tells apart by their content.
    pub fn parse(text: &Text, skip_damaged: bool) -> Result<Self> {
        let mut records = Self { skip_damaged, ..Self::default() };
        if !omm::parse(text, &mut records)? {
            tle::parse(text, &mut records)?;
        }
        if let Some(first) = &records.first_damage {
            records.warnings.push(format!("skipped {} damaged records; the first: {first}", records.damaged));
        }
        if records.sets.is_empty() {
            let opening = text
                .lines()
                .next()
                .map_or("it is empty".into(), |(_, line)| format!("it begins {}", crate::text::excerpt(line)));
            return Err(records.first_damage.unwrap_or_else(|| {
                text.error(format!("no TLE or OMM records; {opening}. It may be a server's error message"))
            }));
        }
        Ok(records)
    }

    fn add(&mut self, text: &Text, line: usize, parsed: std::result::Result<ElementSet, String>) -> Result<()> {
        match parsed.and_then(ElementSet::checked) {
            Ok(_) if self.sets.len() == limits::CATALOG_RECORDS => {
                return Err(text.error(format!("more than the limit of {} records", limits::CATALOG_RECORDS)));
            }
            Ok(set) => self.sets.push(set),
            Err(why) if self.skip_damaged => {
                self.damaged += 1;
                self.first_damage.get_or_insert_with(|| text.error_at(line, why));
            }
            Err(why) => {
                return Err(
                    text.error_at(line, format!("{why} (constellation.skip_damaged = true skips such records)"))
                );
            }
        }
        Ok(())
    }
}

#[derive(Debug, Clone, Default)]
pub struct Filter {
    pub inclination_deg: Option<Interval>,
    pub altitude_km: Option<Interval>,
    pub catalog_numbers: Option<Vec<u64>>,
    /// Part of the name, in any letter case.
    pub name: Option<String>,
}

impl Filter {
    /// Whether `set` passes each condition, by the condition's key.
    fn verdicts(&self, set: &ElementSet) -> [(&'static str, bool); 4] {
        let within =
            |range: Option<Interval>, value| range.is_none_or(|range| (range.low..=range.high).contains(&value));
        [
            ("inclination_deg", within(self.inclination_deg, set.inclination_deg)),
            ("altitude_km", within(self.altitude_km, set.altitude_km())),
            (
                "catalog_numbers",
                self.catalog_numbers.as_ref().is_none_or(|numbers| numbers.contains(&set.catalog_number)),
            ),
            ("name", self.name.as_ref().is_none_or(|name| set.name.to_lowercase().contains(&name.to_lowercase()))),
        ]
    }

    fn accepts(&self, set: &ElementSet) -> bool {
        self.verdicts(set).iter().all(|(_, passed)| *passed)
    }

    fn matched_nothing(&self, sets: &[ElementSet]) -> Error {
        let culprit = (0..4).find(|&index| sets.iter().all(|set| !self.verdicts(set)[index].1));
        let key = culprit.map_or("constellation.filter".into(), |index| {
            format!("constellation.filter.{}", self.verdicts(&sets[0])[index].0)
        });
        let span = |value: fn(&ElementSet) -> f64| {
            let (low, high) = sets
                .iter()
                .map(value)
                .fold((f64::MAX, f64::MIN), |(low, high), value| (low.min(value), high.max(value)));
            format!("{low:.1} to {high:.1}")
        };
        let example = format!("number {}, named {}", sets[0].catalog_number, crate::text::excerpt(&sets[0].name));
        Error::key(
            &key,
            format!(
                "matches none of the {} records; widen it. They have inclinations of {} degrees and altitudes of {} \
                 km, and the first is {example}",
                sets.len(),
                span(|set| set.inclination_deg),
                span(ElementSet::altitude_km)
            ),
        )
    }
}

#[derive(Debug, Clone)]
pub struct CatalogSpec {
    pub path: PathBuf,
    pub filter: Filter,
    pub skip_damaged: bool,
}

/// One element set for each chosen satellite, by rising catalogue number.
pub struct Catalog {
    pub sets: Vec<ElementSet>,
    pub start: Instant,
    pub warnings: Vec<String>,
}

impl Catalog {
    /// Without a `start`, takes the median epoch of the records that pass the filter.
    pub fn load(spec: &CatalogSpec, start: Option<Instant>) -> Result<Self> {
        let Records { sets, mut warnings, .. } =
            Records::parse(&Text::read(&spec.path, limits::CATALOG_BYTES)?, spec.skip_damaged)?;
        let mut epochs: Vec<_> = sets.iter().filter(|set| spec.filter.accepts(set)).map(|set| set.epoch).collect();
        epochs.sort();
        let median = *epochs.get(epochs.len() / 2).ok_or_else(|| spec.filter.matched_nothing(&sets))?;
        let start = start.unwrap_or(median);
        let mut nearest = BTreeMap::new();
        for set in &sets {
            let kept = nearest.entry(set.catalog_number).or_insert(set);
            if ((set.epoch - start).abs(), set.epoch) < ((kept.epoch - start).abs(), kept.epoch) {
                *kept = set;
            }
        }
        let absent: Vec<_> =
            spec.filter.catalog_numbers.iter().flatten().filter(|number| !nearest.contains_key(number)).collect();
        if !absent.is_empty() {
            warnings
                .push(format!("constellation.filter.catalog_numbers: {absent:?} are not in {}", spec.path.display()));
        }
        let chosen: Vec<_> = nearest.into_values().filter(|set| spec.filter.accepts(set)).cloned().collect();
        if chosen.is_empty() {
            return Err(spec.filter.matched_nothing(&sets));
        }
        Ok(Self { sets: chosen, start, warnings })
    }
}
