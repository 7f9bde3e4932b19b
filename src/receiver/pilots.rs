//! Fine frequency and channel estimates from pilots.

use crate::math::dsp::{FftPair, argmax, narrow, parabolic_offset, signed_bin, widen};
use num_complex::{Complex32, Complex64};
use std::ops::Range;

/// What pilots showed of the channel, `[time][column]`, at equal steps in time.
pub struct Observations {
    pub values: Vec<Complex32>,
    pub columns: usize,
}

/// Observations with less noise.
pub struct Smoothed {
    pub values: Vec<Complex32>,
    /// The summed squared error with which each pilot follows from its neighbours.
    pub prediction_error: f64,
}

impl Smoothed {
    /// The mean square by which a symbol differs from what they predict: its noise and their own.
    pub fn error_power(&self) -> f64 {
        self.prediction_error / self.values.len() as f64
    }
}

/// The peak of a periodogram.
#[derive(Default)]
pub struct Rotation {
    pub cycles_per_step: f64,
    pub power: f64,
}

impl Observations {
    pub fn times(&self) -> usize {
        self.values.len() / self.columns
    }

    pub fn during(&self, times: Range<usize>) -> Self {
        Self {
            values: self.values[times.start * self.columns..times.end * self.columns].into(),
            columns: self.columns,
        }
    }

    pub fn column(&self, column: usize) -> Self {
        Self {
            values: self.values[column..]
                .iter()
                .step_by(self.columns)
                .copied()
                .collect(),
            columns: 1,
        }
    }

    /// The one that all columns have in common, within `limit` cycles per step.
    pub fn rotation(&self, limit: f64) -> Rotation {
        if self.times() < 2 {
            return Rotation::default();
        }
        let powers = self.periodogram();
        let length = powers.len();
        let limit_bins = (limit * length as f64).ceil();
        let peak = argmax(powers.iter().enumerate().map(|(bin, &power)| {
            let is_allowed = signed_bin(bin, length).abs() as f64 <= limit_bins;
            if is_allowed { power } else { -1.0 }
        }));
        let magnitude = |bin: usize| powers[bin % length].sqrt();
        let offset = parabolic_offset(
            magnitude(peak + length - 1),
            magnitude(peak),
            magnitude(peak + 1),
        );
        Rotation {
            cycles_per_step: (signed_bin(peak, length) as f64 + offset) / length as f64,
            power: powers[peak],
        }
    }

    /// Along time, summed over the columns, and padded fourfold so that a parabola fits its peak.
    fn periodogram(&self) -> Vec<f64> {
        let fft = FftPair::new((4 * self.times()).next_power_of_two());
        let mut powers = vec![0.0; fft.length()];
        let mut spectrum = vec![];
        let mut scratch = vec![];
        for column in 0..self.columns {
            fft.spectrum_into(&self.column(column).values, &mut spectrum, &mut scratch);
            for (power, bin) in powers.iter_mut().zip(&spectrum) {
                *power += widen(*bin).norm_sqr();
            }
        }
        powers
    }

    /// Averages over the box that best predicts each pilot from the others (leave-one-out
    /// cross-validation), so that neither the noise level nor the coherence has to be known.
    pub fn smoothed(&self) -> Smoothed {
        let table = SummedAreaTable::new(self);
        let prediction_error = |reach: Reach| {
            let errors = table.boxes(reach).zip(&self.values).map(|(around, value)| {
                let from_others = (around.sum - widen(*value)) / (around.count - 1.0);
                (from_others - widen(*value)).norm_sqr()
            });
            errors.sum::<f64>()
        };
        // The first box holds a pilot alone, and predicts nothing.
        let candidates = Reach::candidates(self.times(), self.columns).skip(1);
        let (prediction_error, best) = candidates
            .map(|reach| (prediction_error(reach), reach))
            .min_by(|(first, _), (second, _)| first.total_cmp(second))
            .unwrap_or_default();
        let means = table.boxes(best).map(|around| around.sum / around.count);
        Smoothed {
            values: means.map(narrow).collect(),
            prediction_error,
        }
    }
}

/// How many pilots a box takes in on each side of its centre.
#[derive(Clone, Copy, Default)]
struct Reach {
    times: usize,
    columns: usize,
}

impl Reach {
    /// 0, 1, 2, 4 and so on along each axis, until the box holds all of it.
    fn candidates(times: usize, columns: usize) -> impl Iterator<Item = Self> {
        let doubling = |count: usize| {
            std::iter::successors(Some(0), move |&reach| {
                (reach + 1 < count).then_some((2 * reach).max(1))
            })
        };
        doubling(times)
            .flat_map(move |times| doubling(columns).map(move |columns| Self { times, columns }))
    }
}

/// The pilots in a box.
struct BoxSum {
    sum: Complex64,
    count: f64,
}

/// At each corner, the sum of all values before and to the left of it. Any box's sum then takes
/// four of them.
struct SummedAreaTable {
    sums: Vec<Complex64>,
    times: usize,
    columns: usize,
}

impl SummedAreaTable {
    fn new(observations: &Observations) -> Self {
        let times = observations.times();
        let columns = observations.columns;
        let mut table = Self {
            sums: vec![Complex64::default(); (times + 1) * (columns + 1)],
            times,
            columns,
        };
        for (time, values) in observations.values.chunks(columns).enumerate() {
            for (column, value) in values.iter().enumerate() {
                let sum = widen(*value) + table.at(time, column + 1) + table.at(time + 1, column)
                    - table.at(time, column);
                table.sums[(time + 1) * (columns + 1) + column + 1] = sum;
            }
        }
        table
    }

    #[inline]
    fn at(&self, time: usize, column: usize) -> Complex64 {
        self.sums[time * (self.columns + 1) + column]
    }

    #[inline]
    fn within(&self, times: Range<usize>, columns: Range<usize>) -> BoxSum {
        BoxSum {
            sum: self.at(times.end, columns.end)
                - self.at(times.start, columns.end)
                - self.at(times.end, columns.start)
                + self.at(times.start, columns.start),
            count: (times.len() * columns.len()) as f64,
        }
    }

    /// The box round each pilot in turn, cut off at the edges.
    fn boxes(&self, reach: Reach) -> impl Iterator<Item = BoxSum> {
        let around = |centre: usize, reach: usize, count: usize| {
            centre.saturating_sub(reach)..(centre + reach + 1).min(count)
        };
        (0..self.times).flat_map(move |time| {
            (0..self.columns).map(move |column| {
                self.within(
                    around(time, reach.times, self.times),
                    around(column, reach.columns, self.columns),
                )
            })
        })
    }
}

/// The straight line through the two `values` whose rising `places` enclose `place`. After the last
/// place, its value.
pub fn interpolate(places: &[usize], values: &[Complex32], place: usize) -> Complex32 {
    let after = places.partition_point(|&other| other <= place);
    let before = after - 1;
    if after == places.len() {
        return values[before];
    }
    let share = (place - places[before]) as f32 / (places[after] - places[before]) as f32;
    values[before] + (values[after] - values[before]) * share
}
