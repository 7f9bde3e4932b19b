//! Results as rows of text, for the terminal and the report. The first row is the header.

use super::figure::{KILOHERTZ, MILLISECOND};
use crate::estimator::scattering::Scattering;
use crate::simulation::sweep_level::ErrorTarget;
use crate::simulation::sweep_point::{SweepPoint, swept_keys};
use crate::support::text::{brief, fixed};

pub type Rows = Vec<Vec<String>>;

/// How a global parameter is printed.
struct Parameter {
    label: &'static str,
    /// The label's unit, in the unit that the value is held in.
    unit: f64,
    /// For a value without a standard error.
    decimals: usize,
}

impl Parameter {
    const fn new(label: &'static str, unit: f64, decimals: usize) -> Self {
        Self {
            label,
            unit,
            decimals,
        }
    }

    /// A value to the second digit of its standard error.
    fn cell(&self, value: Option<f64>, stderr: Option<f64>) -> String {
        /// Beyond this, powers of ten are easier to read.
        const MOST_DECIMALS: f64 = 8.0;

        let value = value.unwrap_or(f64::NAN) / self.unit;
        let stderr = stderr.unwrap_or(0.0) / self.unit;
        if value.is_nan() {
            return "-".into();
        }
        if !stderr.is_normal() {
            return fixed(value, self.decimals);
        }
        let decimals = (1.0 - stderr.log10().floor()).max(0.0);
        if decimals > MOST_DECIMALS {
            return format!("{value:.8e} \u{b1} {stderr:.1e}");
        }
        let decimals = decimals as usize;
        format!(
            "{} \u{b1} {}",
            fixed(value, decimals),
            fixed(stderr, decimals)
        )
    }
}

/// A value to the second digit of its standard error, or without one to four decimals.
pub fn with_stderr(value: f64, stderr: f64) -> String {
    Parameter::new("", 1.0, 4).cell(Some(value), Some(stderr))
}

/// In the order of the parameters' `values`.
const PARAMETERS: [Parameter; 9] = [
    Parameter::new("Availability", 1.0, 6),
    Parameter::new("Path loss, dB", 1.0, 3),
    Parameter::new("Free-space loss, dB", 1.0, 3),
    Parameter::new("Mean delay, ms", MILLISECOND, 4),
    Parameter::new("RMS delay spread, ms", MILLISECOND, 4),
    Parameter::new("Mean Doppler, kHz", KILOHERTZ, 3),
    Parameter::new("RMS Doppler spread, kHz", KILOHERTZ, 3),
    Parameter::new("Channel spread", 1.0, 3),
    Parameter::new("Mean visible", 1.0, 3),
];

/// A row for each global parameter, and a column for each named scattering function.
pub fn parameters<'a>(columns: impl IntoIterator<Item = (String, &'a Scattering)>) -> Rows {
    let (names, scatterings): (Vec<_>, Vec<_>) = columns.into_iter().unzip();
    let mut header = vec![String::new()];
    header.extend(names);

    let mut rows = vec![header];
    for (index, parameter) in PARAMETERS.iter().enumerate() {
        let mut row = vec![parameter.label.into()];
        for scattering in &scatterings {
            let value = scattering.parameters.values()[index];
            let stderr = scattering.stderr.and_then(|stderr| stderr.values()[index]);
            row.push(parameter.cell(value, stderr));
        }
        rows.push(row);
    }
    rows
}

/// A row for each point. The results that are `missing` from a file get a dash.
pub fn sweep(points: &[SweepPoint], missing: &[String]) -> Rows {
    let result_labels = [
        "frames",
        "outages",
        "bit errors",
        "BER",
        "95 % interval",
        "FER",
        "EVM, %",
    ];
    let has_raw_ber = points.iter().any(SweepPoint::is_coded);
    let has_throughput = points.iter().any(|it| !it.throughput_bit_s.is_nan());
    let header = swept_keys(points)
        .chain(result_labels)
        .chain(has_raw_ber.then_some("raw BER"))
        .chain(has_throughput.then_some("kbit/s"))
        .map(String::from);
    // A rate that is missing is NaN, which is printed as a dash. A count has no such value.
    let count = |name: &str, value: u64| {
        if missing.iter().any(|missing| missing == name) {
            "-".into()
        } else {
            value.to_string()
        }
    };

    let mut rows = vec![header.collect()];
    for point in points {
        let settings = point.settings.iter().map(|(_, value)| value.clone());
        let results = [
            count("frames", point.frames),
            count("outages", point.outages),
            count("bit_errors", point.bit_errors),
            brief(point.ber),
            format!("{} to {}", brief(point.ber_low), brief(point.ber_high)),
            brief(point.fer),
            brief(100.0 * point.evm),
        ];
        let mut row = Vec::from_iter(settings.chain(results));
        if has_raw_ber {
            row.push(brief(point.raw_ber));
        }
        if has_throughput {
            row.push(fixed(point.throughput_bit_s / 1e3, 1));
        }
        rows.push(row);
    }
    rows
}

/// A row for each curve, with the level at which it reaches the target.
pub fn levels(points: &[SweepPoint], target: ErrorTarget) -> Rows {
    let cell = |level: f64| {
        if level.is_nan() {
            "-".into()
        } else {
            fixed(level, 2)
        }
    };
    let mut rows = Rows::new();
    for level in target.levels(points) {
        let (mut header, mut row): (Vec<_>, Vec<_>) = level.settings.into_iter().unzip();
        if rows.is_empty() {
            let rate_name = target.name().to_uppercase();
            header.push(format!(
                "{} for a {rate_name} of {}",
                level.key,
                brief(target.rate())
            ));
            header.push("95 % interval".into());
            rows.push(header);
        }
        row.push(cell(level.level));
        row.push(format!(
            "{} to {}",
            cell(level.level_low),
            cell(level.level_high)
        ));
        rows.push(row);
    }
    rows
}
