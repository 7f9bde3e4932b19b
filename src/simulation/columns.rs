//! The label columns: the one list that files, exports and Python all follow.

use super::{Plan, VariedLabel};
use crate::channel::{LabelGroups, Link};
use crate::estimator::sounder::Estimate;
use crate::sampler::Snapshot;
use Storage::{F64, Flag, I8, I32, I64};
use std::borrow::Cow;

/// The group of the labels of `[vary]`.
pub const VARY_GROUP: &str = "vary";

/// A column's type in a file. In memory every value is an f64, which holds all of them exactly but
/// for integers beyond 2^53. Those are refused when they are read.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Storage {
    Flag,
    I8,
    I16,
    I32,
    I64,
    U8,
    U16,
    U32,
    U64,
    F32,
    F64,
}

/// One value of a kind of row. Each closure has a loop of its own, which saves a call for every row.
trait Field<Row>: Sync {
    fn of(&self, row: &Row) -> f64;
    fn gather(&self, rows: &[Row], values: &mut Vec<f64>);
}

impl<Row, F: Fn(&Row) -> f64 + Sync> Field<Row> for F {
    fn of(&self, row: &Row) -> f64 {
        self(row)
    }

    fn gather(&self, rows: &[Row], values: &mut Vec<f64>) {
        values.extend(rows.iter().map(self));
    }
}

/// Where a row's value comes from.
#[derive(Clone, Copy)]
enum Source {
    Snapshot(&'static dyn Field<Snapshot>),
    Link(&'static dyn Field<Link>),
    Estimate(&'static dyn Field<Estimate>),
}

/// A column that this release knows, and can fill.
pub struct Column {
    pub group: &'static str,
    pub name: &'static str,
    pub units: &'static str,
    pub storage: Storage,
    /// The value of every row in a file from before the column was added, if there is one.
    pub implied: Option<f64>,
    /// Which runs have it.
    is_in: fn(&Plan) -> bool,
    source: Source,
}

/// In the order of a file and of an exported table. `Column::LATER` shows the form of a new one.
#[rustfmt::skip]
const COLUMNS: &[Column] = &[
    snapshot("available", Flag, "1", &|row| row.available.into()),
    snapshot("visible_count", I32, "1", &|row| row.visible_count.into()),
    snapshot("gain", F64, "m^-2", &|row| row.gain),
    snapshot("delay_s", F64, "s", &|row| row.delay_s),
    snapshot("doppler_hz", F64, "Hz", &|row| row.doppler_hz),
    snapshot("doppler_rate_hz_s", F64, "Hz/s", &|row| row.doppler_rate_hz_s),
    snapshot("elevation_deg", F64, "deg", &|row| row.elevation_deg),
    snapshot("azimuth_deg", F64, "deg", &|row| row.azimuth_deg),
    snapshot("satellite_latitude_deg", F64, "deg", &|row| row.satellite_latitude_deg),
    snapshot("satellite_longitude_deg", F64, "deg", &|row| row.satellite_longitude_deg),
    snapshot("direction", I8, "1", &|row| row.direction.into()),
    snapshot("shell", I32, "1", &|row| row.shell.into()),
    orbit("time_s", F64, "s", &|row| row.time_s),
    orbit("satellite_id", I64, "1", &|row| row.satellite_id as f64),
    link("amplitude", F64, "1", &|row| row.amplitude),
    link("delay_s", F64, "s", &|row| row.delay_s),
    link("delay_rate", F64, "s/s", &|row| row.delay_rate),
    link("delay_acceleration", F64, "s/s^2", &|row| row.delay_acceleration),
    link("phase_rad", F64, "rad", &|row| row.phase_rad),
    link("doppler_hz", F64, "Hz", &|row| row.doppler_hz),
    link("doppler_rate_hz_s", F64, "Hz/s", &|row| row.doppler_rate_hz_s),
    link("noise_power", F64, "1", &|row| row.noise_power),
    link("snr_db", F64, "dB", &|row| row.snr_db),
    estimate("detected", Flag, "1", &|row| row.detected.into()),
    estimate("amplitude", F64, "1", &|row| row.amplitude),
    estimate("delay_s", F64, "s", &|row| row.delay_s),
    estimate("doppler_hz", F64, "Hz", &|row| row.doppler_hz),
    user("latitude_deg", "deg", &|row| row.user_latitude_deg),
    user("longitude_deg", "deg", &|row| row.user_longitude_deg),
    user("speed_m_s", "m/s", &|row| row.user_speed_m_s),
    user("heading_deg", "deg", &|row| row.user_heading_deg),
    loss("rain_db", F64, "dB", &|row| row.losses.rain_db),
    loss("gas_db", F64, "dB", &|row| row.losses.gas_db),
    loss("cloud_db", F64, "dB", &|row| row.losses.cloud_db),
    loss("scintillation_db", F64, "dB", &|row| row.losses.scintillation_db),
    loss("clutter_db", F64, "dB", &|row| row.losses.clutter_db),
    loss("shadowing_db", F64, "dB", &|row| row.losses.shadowing_db),
    loss("antenna_db", F64, "dB", &|row| row.losses.antenna_db),
    loss("total_db", F64, "dB", &|row| row.losses.total_db),
    loss("line_of_sight", Flag, "1", &|row| row.losses.line_of_sight.into()),
    multipath("k_factor_db", "dB", &|row| row.multipath.map_or(f64::NAN, |it| it.k_factor_db)),
    multipath("delay_spread_s", "s", &|row| row.multipath.map_or(f64::NAN, |it| it.delay_spread_s)),
];

/// It is in `/link` only beside `/others`, and so comes after the columns that `/link` always has.
const FADED_SINR: &Column = &Column {
    is_in: |plan| plan.label_groups.others,
    ..link("faded_sinr_db", F64, "dB", &|row| {
        row.faded_sinr_db.unwrap_or(f64::NAN)
    })
};

/// A column of the geometry.
const fn snapshot(
    name: &'static str,
    storage: Storage,
    units: &'static str,
    value: &'static (impl Fn(&Snapshot) -> f64 + Sync),
) -> Column {
    Column {
        group: "snapshots",
        name,
        units,
        storage,
        implied: None,
        is_in: |_| true,
        source: Source::Snapshot(value),
    }
}

/// A column of the geometry that only orbits have.
const fn orbit(
    name: &'static str,
    storage: Storage,
    units: &'static str,
    value: &'static (impl Fn(&Snapshot) -> f64 + Sync),
) -> Column {
    Column {
        is_in: |plan| plan.has_orbits,
        ..snapshot(name, storage, units, value)
    }
}

/// A column of what was applied to the signal.
const fn link(
    name: &'static str,
    storage: Storage,
    units: &'static str,
    value: &'static (impl Fn(&Link) -> f64 + Sync),
) -> Column {
    Column {
        group: "link",
        name,
        units,
        storage,
        implied: None,
        is_in: |_| true,
        source: Source::Link(value),
    }
}

/// A column of a user who moves.
const fn user(
    name: &'static str,
    units: &'static str,
    value: &'static (impl Fn(&Snapshot) -> f64 + Sync),
) -> Column {
    Column {
        group: "user",
        is_in: |plan| plan.label_groups.user,
        ..snapshot(name, F64, units, value)
    }
}

/// A column of what the path has lost.
const fn loss(
    name: &'static str,
    storage: Storage,
    units: &'static str,
    value: &'static (impl Fn(&Link) -> f64 + Sync),
) -> Column {
    Column {
        group: "losses",
        is_in: |plan| plan.label_groups.losses,
        ..link(name, storage, units, value)
    }
}

/// A column of fading that the surroundings shape.
const fn multipath(
    name: &'static str,
    units: &'static str,
    value: &'static (impl Fn(&Link) -> f64 + Sync),
) -> Column {
    Column {
        group: "multipath",
        is_in: |plan| plan.label_groups.multipath,
        ..link(name, F64, units, value)
    }
}

/// A column of what the sounder found.
const fn estimate(
    name: &'static str,
    storage: Storage,
    units: &'static str,
    value: &'static (impl Fn(&Estimate) -> f64 + Sync),
) -> Column {
    Column {
        group: "estimates",
        name,
        units,
        storage,
        implied: None,
        is_in: |plan| plan.sounded,
        source: Source::Estimate(value),
    }
}

impl Column {
    /// What a later release might add: a column in a new group, with a value for older files.
    #[cfg(test)]
    pub const LATER: Self = Self {
        group: "later",
        implied: Some(1.5),
        ..link("margin_db", F64, "dB", &|row| row.snr_db)
    };

    /// The columns that this release gives a run.
    pub fn of(plan: &Plan) -> impl Iterator<Item = &'static Self> {
        COLUMNS
            .iter()
            .chain([FADED_SINR])
            .filter(|column| (column.is_in)(plan))
    }

    pub fn in_group(group: &str) -> impl Iterator<Item = &'static Self> {
        COLUMNS.iter().filter(move |column| column.group == group)
    }

    pub fn in_groups(groups: LabelGroups) -> impl Iterator<Item = &'static Self> {
        groups
            .names()
            .flat_map(Self::in_group)
            .chain(groups.others.then_some(FADED_SINR))
    }

    /// Its value in one row; NaN for one of the sounder's.
    pub fn value(&self, snapshot: &Snapshot, link: &Link) -> f64 {
        match self.source {
            Source::Snapshot(field) => field.of(snapshot),
            Source::Link(field) => field.of(link),
            Source::Estimate(_) => f64::NAN,
        }
    }

    pub fn heading(&self) -> Heading {
        Heading {
            group: self.group.into(),
            name: self.name.into(),
            units: self.units.into(),
            storage: self.storage,
        }
    }

    pub fn known(&self) -> KnownColumn {
        KnownColumn {
            heading: self.heading(),
            implied: self.implied,
        }
    }

    /// See [`Heading::flat_name`].
    pub fn flat_name(&self) -> String {
        self.heading().flat_name()
    }

    /// Appends this column's value for each row of the kind that it comes from.
    pub fn gather(
        &self,
        snapshots: &[Snapshot],
        links: &[Link],
        estimates: &[Estimate],
        values: &mut Vec<f64>,
    ) {
        match self.source {
            Source::Snapshot(field) => field.gather(snapshots, values),
            Source::Link(field) => field.gather(links, values),
            Source::Estimate(field) => field.gather(estimates, values),
        }
    }
}

/// A column that this release gives one run: a [`Column`], or the label of a varied key.
#[derive(Debug, Clone)]
pub struct KnownColumn {
    pub heading: Heading,
    pub implied: Option<f64>,
}

impl KnownColumn {
    /// In the order of a file, with the varied keys last.
    pub fn of(plan: &Plan) -> Vec<Self> {
        let of_key = |varied: &VariedLabel| Self {
            heading: Heading {
                group: VARY_GROUP.into(),
                name: varied.key.clone().into(),
                units: "1".into(),
                storage: I32,
            },
            implied: None,
        };
        let fixed = Column::of(plan).map(Column::known);
        fixed.chain(plan.varied.iter().map(of_key)).collect()
    }

    pub fn headings_of(plan: &Plan) -> Vec<Heading> {
        Self::of(plan)
            .into_iter()
            .map(|column| column.heading)
            .collect()
    }
}

/// What describes any column, whether this release knows it or has only found it in a file.
#[derive(Debug, Clone, PartialEq)]
pub struct Heading {
    pub group: Cow<'static, str>,
    pub name: Cow<'static, str>,
    pub units: Cow<'static, str>,
    pub storage: Storage,
}

impl Heading {
    /// Such as `link/delay_s`.
    pub fn path(&self) -> String {
        format!("{}/{}", self.group, self.name)
    }

    pub fn is_at(&self, path: &str) -> bool {
        let name = path.strip_prefix(&*self.group);
        name.and_then(|it| it.strip_prefix('/')) == Some(&self.name)
    }

    /// The name in a flat table: bare for the geometry, else after its group's.
    pub fn flat_name(&self) -> String {
        if self.group == "snapshots" {
            self.name.to_string()
        } else if self.group == VARY_GROUP {
            // Otherwise `vary_noise.snr_db` would pass for decibels.
            format!("{}_{}_index", self.group, self.name)
        } else {
            format!("{}_{}", self.group, self.name)
        }
    }
}
