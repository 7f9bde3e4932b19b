//! `/detections`: all that the sounder finds in each row, where every satellite sends the probe.

use super::matching::{Cell, nearest_first, truth_by_row};
use super::matrices::MatrixAxis;
use super::{LabelMatrix, Labels, MatrixShape, MissingColumn, Plan};
use crate::estimator::scattering::Accumulator;
use crate::estimator::sounder::{Estimate, SoundingPlan};

pub const GROUP: &str = "detections";
pub const AXIS: &str = "detection";
/// Room for false ones in the fullest row.
const SPARE_DETECTIONS: usize = 4;
/// So many misses or false detections for each satellite go unremarked.
const TOLERATED_SHARE: f64 = 0.01;

/// An array of `/detections`. A row is padded with its value for [`Estimate::NOTHING`].
pub struct DetectionsColumn {
    pub name: &'static str,
    units: &'static str,
    pub value: fn(&Estimate) -> f64,
}

#[rustfmt::skip]
pub const COLUMNS: [DetectionsColumn; 3] = [
    DetectionsColumn { name: "amplitude", units: "1", value: |it| it.amplitude },
    DetectionsColumn { name: "delay_s", units: "s", value: |it| it.delay_s },
    DetectionsColumn { name: "doppler_hz", units: "Hz", value: |it| it.doppler_hz },
];

impl DetectionsColumn {
    /// Appends one row, padded to `width`.
    pub fn append(&self, detections: &[Estimate], width: usize, values: &mut Vec<f64>) {
        let end = values.len() + width;
        values.extend(detections.iter().map(self.value));
        values.resize(end, (self.value)(&Estimate::NOTHING));
    }
}

/// The width that goes with that of `/others`.
pub(super) fn room_beside(most_others: usize) -> usize {
    1 + most_others + SPARE_DETECTIONS
}

/// None unless the run sounds its rows for every satellite.
pub(super) fn shapes(plan: &Plan) -> Vec<MatrixShape> {
    let Some(length) = plan.most_detections.filter(|_| plan.sounded) else {
        return vec![];
    };
    let shape_of = |column: &DetectionsColumn| MatrixShape {
        group: GROUP,
        name: column.name,
        units: column.units,
        axes: vec![MatrixAxis { name: AXIS, length }],
        is_complex: false,
    };
    COLUMNS.iter().map(shape_of).collect()
}

impl LabelMatrix {
    /// Appends a row, if this is an array of `/detections`.
    pub fn add_detections(&mut self, detections: &[Estimate]) {
        if self.shape.group == GROUP
            && let Some(column) = COLUMNS.iter().find(|it| it.name == self.shape.name)
        {
            column.append(detections, self.shape.values_per_row(), &mut self.values);
        }
    }
}

/// How the detections match the satellites, summed over rows.
#[derive(Default)]
pub(super) struct Census {
    satellites: usize,
    missed: usize,
    false_ones: usize,
}

impl Census {
    fn add(&mut self, matched: &[Option<usize>], detections: usize) {
        let found = matched.iter().flatten().count();
        self.satellites += matched.len();
        self.missed += matched.len() - found;
        self.false_ones += detections - found;
    }

    pub fn warnings(&self) -> Vec<String> {
        let satellites = self.satellites as f64;
        let mut warnings = vec![];
        if self.missed as f64 > TOLERATED_SHARE * satellites {
            warnings.push(format!(
                "the sounder missed {} of {} satellites, so `sounded` leans to the strong \
                 ones; raise the SNR or lengthen the probe",
                self.missed, self.satellites
            ));
        }
        if self.false_ones as f64 > TOLERATED_SHARE * satellites {
            warnings.push(format!(
                "the sounder made {} false detections beside {} satellites, so `sounded` \
                 is biased; it takes echoes and distortion for satellites, and at a low SNR pairs \
                 one satellite's rising chirp with another's falling one",
                self.false_ones, self.satellites
            ));
        }
        warnings
    }
}

/// Adds some rows' detections to `sounded`, and counts them.
pub(super) fn accumulate(
    sounded: &mut Accumulator,
    census: &mut Census,
    labels: &Labels,
    sounding: &SoundingPlan,
) -> Result<(), MissingColumn> {
    let amplitude = labels.matrix("detections/amplitude")?;
    let delay_s = labels.matrix("detections/delay_s")?;
    let doppler_hz = labels.matrix("detections/doppler_hz")?;
    let true_delays_s = truth_by_row(labels, "delay_s")?;
    let true_dopplers_hz = truth_by_row(labels, "doppler_hz")?;
    let search = sounding.search;
    let cell = search.chirps.map(|chirps| Cell {
        delay_s: (chirps.bandwidth * search.sample_rate_hz).recip(),
        doppler_hz: search.sample_rate_hz / chirps.samples as f64,
    });
    for row in 0..labels.rows {
        let count = amplitude[row].iter().take_while(|&&it| it > 0.0).count();
        let detections = Vec::from_iter((0..count).map(|index| Estimate {
            detected: true,
            amplitude: amplitude[row][index],
            delay_s: delay_s[row][index],
            doppler_hz: doppler_hz[row][index],
        }));
        sounding.accumulate(&detections, sounded);
        let distance = |satellite: usize, index: usize| {
            let delay_error_s = delay_s[row][index] - true_delays_s[row][satellite];
            let doppler_error_hz = doppler_hz[row][index] - true_dopplers_hz[row][satellite];
            cell.as_ref()?.distance(delay_error_s, doppler_error_hz)
        };
        let indices = Vec::from_iter(0..count);
        census.add(
            &nearest_first(true_delays_s[row].len(), &indices, distance),
            count,
        );
    }
    Ok(())
}
