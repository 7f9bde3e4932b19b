//! The result at one point of a sweep, and its forms as JSON and CSV.

use super::sweep_level::ErrorTarget;
use crate::scenario::Scenario;
use crate::simulation::Storage;
use crate::support::error::Result;
use crate::support::text::{CsvLine, parse_number};
use serde::Serialize;
use serde_json::{Value, json};
use std::collections::BTreeSet;

/// Each swept key with its value at one point.
pub(crate) type Settings = Vec<(String, String)>;

/// The result at one point of the grid. Rates leave outage rows out, and are NaN without frames.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct SweepPoint {
    /// Each swept key with its value here.
    #[serde(flatten, serialize_with = "settings_as_map")]
    pub settings: Vec<(String, String)>,
    /// Frames received.
    pub frames: u64,
    /// Rows without a satellite.
    pub outages: u64,
    /// Payload bits sent.
    pub bits: u64,
    /// Those that came out wrong.
    pub bit_errors: u64,
    /// The bit error rate.
    pub ber: f64,
    /// The lower end of its 95 % interval, which takes the frame as the unit.
    pub ber_low: f64,
    /// The upper end; above 0 even without errors.
    pub ber_high: f64,
    /// Frames with any wrong bit.
    pub frame_errors: u64,
    /// The frame error rate.
    pub fer: f64,
    /// The lower end of its 95 % interval.
    pub fer_low: f64,
    /// The upper end.
    pub fer_high: f64,
    /// The RMS error of the equalised symbols over their RMS size; NaN if the receiver gives none.
    pub evm: f64,
    /// The bit error rate before the decoder: `ber` without a code, and NaN if a receiver that decodes
    /// gives no soft bits.
    pub raw_ber: f64,
    /// The bits of the frames without error, over the time that all rows take, outages and preambles
    /// included.
    pub throughput_bit_s: f64,
}

/// One of a sweep's results, as a column of its files.
pub(crate) struct ResultColumn {
    pub name: &'static str,
    pub units: &'static str,
    pub storage: Storage,
    /// The value at every point of a file from before the column was added, if there is one.
    pub implied: Option<f64>,
    pub get: fn(&SweepPoint) -> f64,
    pub set: fn(&mut SweepPoint, f64),
}

impl ResultColumn {
    pub fn is_count(&self) -> bool {
        self.storage == Storage::I64
    }
}

/// The column of a field of [`SweepPoint`] that counts something.
macro_rules! count {
    ($field:ident) => {
        ResultColumn {
            name: stringify!($field),
            units: "1",
            storage: Storage::I64,
            implied: None,
            get: |point| point.$field as f64,
            set: |point, value| point.$field = value as u64,
        }
    };
}

/// The column of a field of [`SweepPoint`] that is a real number.
macro_rules! real {
    ($field:ident in $units:literal) => {
        ResultColumn {
            name: stringify!($field),
            units: $units,
            storage: Storage::F64,
            implied: None,
            get: |point| point.$field,
            set: |point, value| point.$field = value,
        }
    };
}

/// In the order of a file.
pub(crate) const RESULT_COLUMNS: &[ResultColumn] = &[
    count!(frames),
    count!(outages),
    count!(bits),
    count!(bit_errors),
    real!(ber in "1"),
    real!(ber_low in "1"),
    real!(ber_high in "1"),
    count!(frame_errors),
    real!(fer in "1"),
    real!(fer_low in "1"),
    real!(fer_high in "1"),
    real!(evm in "1"),
    ResultColumn {
        implied: Some(f64::NAN),
        ..real!(raw_ber in "1")
    },
    ResultColumn {
        implied: Some(f64::NAN),
        ..real!(throughput_bit_s in "bit/s")
    },
];

/// A setting that is a finite number, as that number.
pub(crate) fn numeric(setting: &str) -> Option<f64> {
    parse_number(setting)
        .ok()
        .filter(|number| number.is_finite())
}

/// The keys that were swept, which are the same at every point.
pub(crate) fn swept_keys(points: &[SweepPoint]) -> impl Iterator<Item = &str> {
    let settings = points.first().map_or(&[][..], |point| &point.settings);
    settings.iter().map(|(key, _)| key.as_str())
}

/// What the noise levels of the points refer to.
pub(crate) fn noise_references(
    scenario: &Scenario,
    points: &[SweepPoint],
) -> Result<BTreeSet<String>> {
    let mut references = BTreeSet::new();
    for point in points {
        let at_point = scenario.with(point.settings.iter().cloned())?;
        references.extend(at_point.noise_reference());
    }
    Ok(references)
}

/// A setting in the JSON type that it reads as, or else as text.
pub(super) fn typed(setting: &str) -> Value {
    if let Ok(value) = serde_json::from_str(setting) {
        value
    } else if let Some(number) = numeric(setting) {
        number.into()
    } else {
        setting.into()
    }
}

pub(super) fn settings_as_map<S: serde::Serializer>(
    settings: &[(String, String)],
    out: S,
) -> std::result::Result<S::Ok, S::Error> {
    out.collect_map(settings.iter().map(|(key, setting)| (key, typed(setting))))
}

impl SweepPoint {
    /// A point without frames, for a reader to fill through [`RESULT_COLUMNS`].
    pub(crate) fn blank(settings: Vec<(String, String)>) -> Self {
        Self {
            settings,
            frames: 0,
            outages: 0,
            bits: 0,
            bit_errors: 0,
            ber: f64::NAN,
            ber_low: f64::NAN,
            ber_high: f64::NAN,
            frame_errors: 0,
            fer: f64::NAN,
            fer_low: f64::NAN,
            fer_high: f64::NAN,
            evm: f64::NAN,
            raw_ber: f64::NAN,
            throughput_bit_s: f64::NAN,
        }
    }

    /// Whether it shows what a decoder did. One without a code has the same rate before and after.
    #[cfg(feature = "plots")]
    pub(crate) fn is_coded(&self) -> bool {
        !self.raw_ber.is_nan() && self.raw_ber != self.ber
    }

    /// In the order of [`RESULT_COLUMNS`].
    pub(crate) fn results(&self) -> Vec<f64> {
        RESULT_COLUMNS
            .iter()
            .map(|column| (column.get)(self))
            .collect()
    }

    /// Nothing if they are not as many as [`Self::results`] gives.
    pub(crate) fn from_results(settings: Settings, results: &[f64]) -> Option<Self> {
        let mut point = Self::blank(settings);
        for (column, &value) in RESULT_COLUMNS.iter().zip(results) {
            (column.set)(&mut point, value);
        }
        (results.len() == RESULT_COLUMNS.len()).then_some(point)
    }

    /// The points of a sweep of `scenario`, what their noise levels refer to, and where they reach
    /// the target.
    pub(crate) fn to_json(
        points: &[Self],
        scenario: &Scenario,
        target: Option<ErrorTarget>,
    ) -> Result<Value> {
        let references = noise_references(scenario, points)?;
        let mut result = json!({ "points": points, "noise_reference": references });
        if let Some(target) = target {
            result["target"] = json!(target);
            result["levels"] = json!(target.levels(points));
        }
        Ok(result)
    }

    pub(crate) fn to_csv(points: &[Self]) -> String {
        let result_names = RESULT_COLUMNS.iter().map(|column| column.name);
        let mut csv = CsvLine::header(swept_keys(points).chain(result_names));
        let mut line = CsvLine::default();
        for point in points {
            for (_, setting) in &point.settings {
                match numeric(setting) {
                    Some(number) => line.number(number),
                    None => line.text(setting),
                };
            }
            for column in RESULT_COLUMNS {
                line.number((column.get)(point));
            }
            csv += &line.end();
        }
        csv
    }
}
