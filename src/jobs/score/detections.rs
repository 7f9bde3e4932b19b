//! Detections matched to all the satellites of their rows.

use super::errors::{Errors, RowError, outlier_size};
use super::{Estimates, error_of};
use crate::scenario::Scenario;
use crate::simulation::matching::{Cell, nearest_first, truth_by_row};
use crate::simulation::{Column, OTHERS_COLUMNS};
use crate::storage::RunFile;
use crate::support::control::Control;
use crate::support::error::Result;
use serde::Serialize;
use std::collections::BTreeMap;

/// The truth is read so many rows at a time.
const BLOCK_ROWS: usize = 1024;

/// How well detections match the satellites of `/link` and `/others`.
#[derive(Debug, Clone, Default, Serialize)]
#[non_exhaustive]
pub struct DetectionScore {
    /// The rows that were scored, outages included.
    pub rows: u64,
    /// Those on the channel in these rows, the serving ones included.
    pub satellites: u64,
    /// Satellites that a detection matches.
    pub found: u64,
    /// Satellites that none matches.
    pub missed: u64,
    /// The serving ones among those.
    pub missed_serving: u64,
    /// Detections that match no satellite, or only one that a nearer detection has.
    pub false_detections: u64,
    /// A match is within this of the true delay: one over the signal's bandwidth.
    pub delay_tolerance_s: f64,
    /// And within this of the true Doppler: one over the frame's duration.
    pub doppler_tolerance_hz: f64,
    /// For each estimated column, the errors of the matches. A missed satellite is `missing`.
    pub errors: BTreeMap<String, Errors>,
}

/// Matches each row's detections to its satellites by `delay_s` and `doppler_hz`, one to one and
/// the nearest pairs first. The run must have `[interference]`.
///
/// ```no_run
/// use leochan::{Control, Estimates, RunFile, score_detections};
///
/// let run = RunFile::open("sky.h5")?;
/// let score = score_detections(&run, &Estimates::read("sky.h5")?, &Control::default())?;
/// println!("{} of {} found", score.found, score.satellites);
/// # Ok::<(), leochan::Error>(())
/// ```
pub fn score_detections(
    run: &RunFile,
    estimates: &Estimates,
    control: &Control,
) -> Result<DetectionScore> {
    if run.plan().most_others.is_none() {
        return Err(estimates.error(
            "several detections for each row need a run with [interference]; give one value for \
             each snapshot",
        ));
    }
    let (Some(delays_s), Some(dopplers_hz)) = (
        estimates.values_of("delay_s"),
        estimates.values_of("doppler_hz"),
    ) else {
        return Err(estimates.error("detections are matched by delay_s and doppler_hz; give both"));
    };
    let mut pairs = delays_s.iter().zip(dopplers_hz);
    if let Some(entry) = pairs.position(|(a, b)| a.is_finite() != b.is_finite()) {
        control.warn(&format!(
            "detection {entry}, counting through all rows from 0, has only one of delay_s and \
             doppler_hz; such ones match no satellite"
        ));
    }
    run.warn_of_columns(control)?;
    if !run.plan().tap_delays_s.is_empty() {
        control.warn(
            "the run has fading, which the amplitude and phase of /link and /others leave out",
        );
    }
    let graded = Vec::from_iter(graded_names());
    let by_row = estimates.detections_by_row(run, &graded, control)?;
    let cell = cell_of(run)?;
    let mut score = DetectionScore {
        rows: by_row.len() as u64,
        delay_tolerance_s: cell.delay_s,
        doppler_tolerance_hz: cell.doppler_hz,
        ..DetectionScore::default()
    };
    let mut columns = vec![];
    for name in graded {
        if let Some(values) = estimates.values_of(name) {
            columns.push((name, values, vec![]));
        }
    }

    for (block, by_row) in by_row.chunks(BLOCK_ROWS).enumerate() {
        control.check()?;
        let first = run.rows().start + (block * BLOCK_ROWS) as u64;
        let labels = run.known_labels(first..first + by_row.len() as u64)?;
        let truth_of = |name| truth_by_row(&labels, name).map_err(|missing| run.lacks(&missing));
        let true_delays_s = truth_of("delay_s")?;
        let true_dopplers_hz = truth_of("doppler_hz")?;

        // Step 1: for each satellite of each row, the entry that matches it.
        let mut matches = vec![];
        for (row, entries) in by_row.iter().enumerate() {
            let distance = |satellite: usize, entry: usize| {
                cell.distance(
                    delays_s[entry] - true_delays_s[row][satellite],
                    dopplers_hz[entry] - true_dopplers_hz[row][satellite],
                )
            };
            let matched = nearest_first(true_delays_s[row].len(), entries, distance);
            score.count(&matched, entries.len());
            matches.push(matched);
        }

        // Step 2: the errors of those.
        for (name, values, errors) in &mut columns {
            for (row, (truth, matched)) in truth_of(name)?.iter().zip(&matches).enumerate() {
                for (&true_value, entry) in truth.iter().zip(matched) {
                    let estimate = entry.map_or(f64::NAN, |entry| values[entry]);
                    let error = error_of(name, estimate, true_value);
                    errors.push(RowError::without_bounds(block * BLOCK_ROWS + row, error));
                }
            }
        }
    }
    for (name, _, errors) in columns {
        let errors = Errors::of(&errors, outlier_size(&errors));
        score.errors.insert(name.into(), errors);
    }
    if score.found == 0 && score.false_detections > 0 {
        control.warn(
            "no detection matches a satellite; delay_s is in seconds since the frame was \
             sent, and doppler_hz in hertz",
        );
    }
    Ok(score)
}

impl DetectionScore {
    /// Adds a row, whose serving satellite is its first.
    fn count(&mut self, matched: &[Option<usize>], detections: usize) {
        let found = matched.iter().flatten().count();
        self.satellites += matched.len() as u64;
        self.found += found as u64;
        self.missed += (matched.len() - found) as u64;
        self.missed_serving += u64::from(matched.first() == Some(&None));
        self.false_detections += (detections - found) as u64;
    }
}

/// The columns that both `/link` and `/others` have.
fn graded_names() -> impl Iterator<Item = &'static str> {
    let names = OTHERS_COLUMNS.iter().map(|column| column.name);
    names.filter(|&name| Column::in_group("link").any(|column| column.name == name))
}

/// What the run's frame resolves.
fn cell_of(run: &RunFile) -> Result<Cell> {
    let frame = run
        .plan()
        .iq
        .and_then(|iq| Some((iq.tx_samples, iq.sample_rate_hz?)));
    let Some((tx_samples, sample_rate_hz)) = frame else {
        let why = "matching detections needs a [waveform], at one sample rate in all rows";
        return Err(run.stored.error(why));
    };
    let bandwidth_hz = |scenario: &Scenario| {
        let band = scenario.waveform.as_deref().and_then(|it| it.band());
        band.map_or(sample_rate_hz, |band| 2.0 * band.edge_hz)
    };
    // A mixture is held to its widest band and its longest frame.
    let scenario = run.scenario()?;
    let widest_hz = scenario
        .combinations()
        .iter()
        .map(bandwidth_hz)
        .fold(0.0, f64::max);
    Ok(Cell {
        delay_s: widest_hz.recip(),
        doppler_hz: sample_rate_hz / tx_samples as f64,
    })
}
