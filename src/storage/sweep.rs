//! A sweep in a file: one array along `point` for each swept key and each result.

use super::Stored;
use super::hdf::{self, Chunking, attach, read_bounded, write_array, write_index_axis};
use super::header::Origin;
use super::inventory::named;
use super::numbers::{create_column, write_column};
use crate::simulation::sweep_level::{ErrorTarget, TargetLevel};
use crate::simulation::sweep_point::{RESULT_COLUMNS, SweepPoint, numeric, swept_keys};
use crate::support::control::Control;
use crate::support::error::Result;
use crate::support::limits;
use crate::support::output::Output;
use hdf5::types::VarLenUnicode;
use hdf5::{Dataset, Group};

pub(super) const MOST_POINTS: u64 = limits::SWEEP_POINTS as u64;

/// The ends of scenario keys, each with the unit that it names. The first that fits counts.
const UNIT_SUFFIXES: [(&str, &str); 11] = [
    ("_km_s", "km/s"),
    ("_m_s", "m/s"),
    ("_db_k", "dB/K"),
    ("_dbw", "dBW"),
    ("_db", "dB"),
    ("_hz", "Hz"),
    ("_deg", "deg"),
    ("_km", "km"),
    ("_m", "m"),
    ("_s", "s"),
    ("_ppm", "ppm"),
];

/// A sweep as a file has it.
pub struct StoredSweep {
    pub points: Vec<SweepPoint>,
    /// The results that the file neither has nor implies. Their fields in `points` mean nothing.
    pub missing: Vec<String>,
    pub target: Option<ErrorTarget>,
}

pub fn write_sweep(
    output: &Output,
    origin: &Origin,
    points: &[SweepPoint],
    target: Option<ErrorTarget>,
) -> Result<()> {
    origin.write_file(output, |file| {
        let group = file.create_group("sweep")?;
        write_points(&group, points)?;
        if let Some(target) = target {
            hdf::set_attribute(&group, &target_attribute(target.name()), target.rate())?;
            write_levels(&file.create_group("levels")?, &target.levels(points))?;
        }
        Ok(())
    })
}

fn target_attribute(rate_name: &str) -> String {
    format!("target_{rate_name}")
}

/// One array along `curve` for each other swept key, and for the level with its interval.
fn write_levels(group: &Group, levels: &[TargetLevel]) -> hdf5::Result<()> {
    let Some(first) = levels.first() else {
        return Ok(());
    };
    let axis = write_index_axis(group, "curve", 0..levels.len() as u64)?;
    hdf::set_text(group, "key", &first.key)?;
    for (index, (key, _)) in first.settings.iter().enumerate() {
        let settings = Vec::from_iter(levels.iter().map(|it| it.settings[index].1.as_str()));
        write_settings(group, key, &settings, &axis)?;
    }
    let write = |name: &str, get: fn(&TargetLevel) -> f64| {
        write_array(
            group,
            name,
            units_of(&first.key),
            &Vec::from_iter(levels.iter().map(get)),
            &[&axis],
        )
    };
    write("level", |it| it.level)?;
    write("level_low", |it| it.level_low)?;
    write("level_high", |it| it.level_high)
}

fn write_points(group: &Group, points: &[SweepPoint]) -> hdf5::Result<()> {
    let axis = write_index_axis(group, "point", 0..points.len() as u64)?;
    let keys: Vec<_> = swept_keys(points).collect();
    hdf::set_text(group, "keys", &keys.join(" "))?;
    for (index, key) in keys.into_iter().enumerate() {
        let mut settings = vec![];
        for point in points {
            let (_, setting) = &point.settings[index];
            settings.push(setting.as_str());
        }
        write_settings(group, key, &settings, &axis)?;
    }
    for column in RESULT_COLUMNS {
        let values: Vec<_> = points.iter().map(column.get).collect();
        let storage = column.storage;
        let chunking = Chunking::PLAIN;
        let dataset = create_column(group, column.name, column.units, storage, &axis, chunking)?;
        write_column(&dataset, storage, 0, &values)?;
        attach(&dataset, &[&axis])?;
    }
    Ok(())
}

/// One key's value at each point: as numbers if all of them are, and otherwise as text.
pub(super) fn write_settings(
    group: &Group,
    key: &str,
    settings: &[&str],
    axis: &Dataset,
) -> hdf5::Result<()> {
    let numbers: Option<Vec<f64>> = settings.iter().copied().map(numeric).collect();
    if let Some(numbers) = numbers {
        return write_array(group, key, units_of(key), &numbers, &[axis]);
    }
    write_texts(group, key, settings, axis)
}

pub(super) fn write_texts(
    group: &Group,
    name: &str,
    values: &[&str],
    axis: &Dataset,
) -> hdf5::Result<()> {
    let mut texts = vec![];
    for value in values {
        texts.push(hdf::unicode(value)?);
    }
    let builder = group.new_dataset_builder().obj_track_times(false);
    attach(&builder.with_data(&texts).create(name)?, &[axis])
}

pub(super) fn units_of(key: &str) -> &'static str {
    UNIT_SUFFIXES
        .iter()
        .find(|(suffix, _)| key.ends_with(suffix))
        .map_or("1", |(_, units)| units)
}

impl Stored {
    /// Warns of the results that it lacks. Those that this release does not know are passed over.
    pub fn sweep(&self, control: &Control) -> Result<StoredSweep> {
        let sweep = self.read("/sweep", |file| read_points(&file.group("sweep")?))?;
        if !sweep.missing.is_empty() {
            let columns = named("column", &sweep.missing);
            control.warn(&format!("{}: it lacks {columns}", self.path.display()));
        }
        Ok(sweep)
    }
}

fn read_points(group: &Group) -> hdf5::Result<StoredSweep> {
    let count = read_bounded::<i64>(group, "point", MOST_POINTS)?.len();
    let mut points = vec![SweepPoint::blank(vec![]); count];
    for key in hdf::text(group, "keys")?.split_whitespace() {
        let settings = one_for_each(&points, read_settings(group, key)?)?;
        for (point, setting) in points.iter_mut().zip(settings) {
            point.settings.push((key.into(), setting));
        }
    }

    let names = group.member_names()?;
    let mut missing = vec![];
    for column in RESULT_COLUMNS {
        let values = if names.iter().any(|name| name == column.name) {
            one_for_each(&points, read_bounded(group, column.name, MOST_POINTS)?)?
        } else if let Some(value) = column.implied {
            vec![value; count]
        } else {
            missing.push(column.name.into());
            continue;
        };
        for (point, value) in points.iter_mut().zip(values) {
            (column.set)(point, value);
        }
    }
    let [ber, fer] = ErrorTarget::NAMES.map(|name| {
        group
            .attr(&target_attribute(name))
            .and_then(|it| it.read_scalar())
            .ok()
    });
    let target = ErrorTarget::one_of(ber, fer).map_err(|error| error.to_string())?;
    Ok(StoredSweep {
        points,
        missing,
        target,
    })
}

fn one_for_each<T>(points: &[SweepPoint], values: Vec<T>) -> hdf5::Result<Vec<T>> {
    if values.len() != points.len() {
        return Err("its columns differ in length".into());
    }
    Ok(values)
}

pub(super) fn read_settings(group: &Group, key: &str) -> hdf5::Result<Vec<String>> {
    if let Ok(numbers) = read_bounded::<f64>(group, key, MOST_POINTS) {
        return Ok(numbers.iter().map(f64::to_string).collect());
    }
    let texts = read_bounded::<VarLenUnicode>(group, key, MOST_POINTS)?;
    let settings = texts.iter().map(|text| hdf::lossy(text.as_bytes()));
    Ok(settings.collect())
}
