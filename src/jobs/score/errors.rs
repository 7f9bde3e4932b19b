//! The statistics of some rows' errors: overall, and in bands.

use super::bounds::ColumnBounds;
use serde::Serialize;
use std::collections::BTreeMap;

/// An error this many times the median one is an outlier: 6.7 sigma, were the errors normal.
const OUTLIER_FACTOR: f64 = 10.0;

/// The errors, estimate less truth, over some rows that have a satellite.
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct Errors {
    /// Rows with an estimate.
    pub count: u64,
    /// Rows without one. They count in `outlier_rate`.
    pub missing: u64,
    /// The mean error.
    pub bias: f64,
    /// The root of the mean squared error.
    pub rmse: f64,
    /// The root of the mean Cramer-Rao bound of the same rows; for delay and Doppler in noise.
    /// It takes the Doppler rate as known.
    pub crb: Option<f64>,
    /// The same with nothing known of the Doppler rate; for that rate too.
    pub crb_unknown_rate: Option<f64>,
    /// The same where only its size is known: under a normal prior about 0, as wide as the RMS of
    /// the run's true rates.
    pub crb_rate_prior: Option<f64>,
    /// The RMSE, on the same rows, of a guess that reads no samples. It needs two rows with a
    /// finite truth.
    pub blind_rmse: Option<f64>,
    /// The median absolute error.
    pub p50: f64,
    /// The 90th percentile of the absolute error.
    pub p90: f64,
    /// The 99th.
    pub p99: f64,
    /// The share of rows that are missing, or wrong by over ten times the column's median
    /// absolute error. Where there is a bound, each error is first divided by its row's, and
    /// one that is over ten times the bound and a tenth of the truth's spread counts as well.
    pub outlier_rate: f64,
}

/// The errors within a band of SNR, elevation or time.
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct Band {
    /// Its lower edge, in dB, degrees or seconds.
    pub low: f64,
    /// Its upper edge, which belongs to the next band.
    pub high: f64,
    /// The errors within it.
    #[serde(flatten)]
    pub errors: Errors,
}

/// The error of one row in one column.
#[derive(Clone, Copy)]
pub(super) struct RowError {
    /// Counted from the file's first.
    row: usize,
    /// NaN where the estimate is missing.
    error: f64,
    /// That of the guess that reads no samples; NaN where there is none.
    blind_error: f64,
    bounds: ColumnBounds,
    /// Far beyond the bound, and a fair share of the truth's own spread. The median cannot show
    /// this where most estimates are wrong.
    is_gross: bool,
}

impl RowError {
    /// `truth_spread` is the standard deviation of the column's true values.
    pub fn new(
        row: usize,
        error: f64,
        blind_error: f64,
        bounds: ColumnBounds,
        truth_spread: f64,
    ) -> Self {
        let is_beyond_bound = error.abs() > OUTLIER_FACTOR * bounds.known_rate.sqrt();
        let is_gross = is_beyond_bound && error.abs() > truth_spread / OUTLIER_FACTOR;
        Self {
            row,
            error,
            blind_error,
            bounds,
            is_gross,
        }
    }

    /// With neither a Cramer-Rao bound nor a blind guess.
    pub fn without_bounds(row: usize, error: f64) -> Self {
        Self::new(row, error, f64::NAN, ColumnBounds::NONE, f64::NAN)
    }

    /// The absolute error, over the root of the bound where there is one.
    fn size(&self) -> f64 {
        let bound = self.bounds.known_rate;
        self.error.abs() / if bound.is_nan() { 1.0 } else { bound.sqrt() }
    }
}

/// The size beyond which one of a column's errors is an outlier.
pub(super) fn outlier_size(rows: &[RowError]) -> f64 {
    let sizes = sorted_without_nan(rows.iter().map(RowError::size));
    OUTLIER_FACTOR * quantile(&sizes, 0.5)
}

impl Errors {
    pub(super) fn of(rows: &[RowError], outlier_size: f64) -> Self {
        let estimated = || rows.iter().filter(|row| !row.error.is_nan());
        let magnitudes = sorted_without_nan(rows.iter().map(|row| row.error.abs()));
        let count = magnitudes.len();

        let error_sum: f64 = estimated().map(|row| row.error).sum();
        let square_sum: f64 = magnitudes.iter().map(|error| error * error).sum();
        // Nothing if any row lacks a bound.
        let root_mean = |bound_of: fn(&ColumnBounds) -> f64| {
            let sum: f64 = estimated().map(|row| bound_of(&row.bounds)).sum();
            Some((sum / count as f64).sqrt()).filter(|it| !it.is_nan())
        };
        let blind_square_sum: f64 = estimated().map(|row| row.blind_error.powi(2)).sum();
        let blind_rmse = (blind_square_sum / count as f64).sqrt();
        let inliers = estimated()
            .filter(|row| row.size() <= outlier_size && !row.is_gross)
            .count();
        Self {
            count: count as u64,
            missing: (rows.len() - count) as u64,
            bias: error_sum / count as f64,
            rmse: (square_sum / count as f64).sqrt(),
            crb: root_mean(|it| it.known_rate),
            crb_unknown_rate: root_mean(|it| it.unknown_rate),
            crb_rate_prior: root_mean(|it| it.rate_prior),
            blind_rmse: blind_rmse.is_finite().then_some(blind_rmse),
            p50: quantile(&magnitudes, 0.5),
            p90: quantile(&magnitudes, 0.9),
            p99: quantile(&magnitudes, 0.99),
            outlier_rate: 1.0 - inliers as f64 / rows.len() as f64,
        }
    }
}

/// The errors in each band of `labels`, which has a value for every row of the file. Bands are
/// `width` wide, and empty ones are left out.
pub(super) fn bands(rows: &[RowError], labels: &[f64], width: f64, outlier_size: f64) -> Vec<Band> {
    /// Keeps a label of 19.999999999 dB in the band that starts at 20.
    const NUDGE: f64 = 1e-9;

    let mut rows_by_band: BTreeMap<i64, Vec<RowError>> = BTreeMap::new();
    for row in rows {
        let label = labels[row.row];
        if label.is_finite() {
            let band = (label / width + NUDGE).floor() as i64;
            rows_by_band.entry(band).or_default().push(*row);
        }
    }
    rows_by_band
        .into_iter()
        .map(|(band, rows)| Band {
            low: band as f64 * width,
            high: (band + 1) as f64 * width,
            errors: Errors::of(&rows, outlier_size),
        })
        .collect()
}

fn sorted_without_nan(values: impl Iterator<Item = f64>) -> Vec<f64> {
    let mut values: Vec<_> = values.filter(|value| !value.is_nan()).collect();
    values.sort_by(f64::total_cmp);
    values
}

/// On the straight line between the two nearest values. NaN if there are none.
fn quantile(sorted: &[f64], level: f64) -> f64 {
    if sorted.is_empty() {
        return f64::NAN;
    }
    let place = level * (sorted.len() - 1) as f64;
    let below = sorted[place as usize];
    let above = sorted[place.ceil() as usize];
    below + (above - below) * place.fract()
}
