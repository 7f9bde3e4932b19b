//! A histogram beside the probabilities that theory gives its cells.

use crate::estimator::scattering::BATCHES;
use crate::math::dsp::argmax;
use crate::math::stats::{Moments, binomial_p_value, chi_square, kolmogorov_p_value};

/// Kolmogorov's law is that of a large sample, and is not used on fewer rows than this.
const FEWEST_FOR_KOLMOGOROV: u64 = 5;

/// A test of goodness of fit.
#[derive(Clone, Copy)]
pub enum Test {
    KolmogorovSmirnov,
    ChiSquare,
    /// For a law of two cells.
    Binomial,
}

impl Test {
    pub fn name(self) -> &'static str {
        match self {
            Self::KolmogorovSmirnov => "Kolmogorov-Smirnov",
            Self::ChiSquare => "chi-square",
            Self::Binomial => "exact binomial",
        }
    }
}

/// How a run's rows were drawn, which decides their standard errors.
#[derive(Clone, Copy, PartialEq)]
pub enum Rows {
    /// Independently, from the very law that they are compared with.
    Nbpp,
    /// Independently, from a law that the NBPP only approximates.
    OrbitsAtRandomTimes,
    /// Each resembles the one before it.
    OrbitsAtEvenTimes,
}

/// How far what was observed lies from what was expected.
pub struct Distance {
    pub value: f64,
    pub stderr: f64,
}

/// The law of one variable, or the joint law of two. Cells are laid out as `[first][second]`.
pub struct Law {
    /// The boundaries between the first variable's cells. The outermost cells have no end.
    first_edges: Vec<f64>,
    /// Empty unless the law is a joint one.
    second_edges: Vec<f64>,
    probabilities: Vec<f64>,
    /// The CDF at the upper corner of each cell.
    cumulative: Vec<f64>,
    /// `[batch][cell]`. A batch is a run of consecutive rows.
    counts: Vec<Vec<u64>>,
    /// So much of a distance is not held against the draws.
    pub cdf_error: f64,
}

impl Law {
    /// From weights in proportion to the cells' probabilities.
    pub fn on_grid(first_edges: &[f64], second_edges: &[f64], weights: &[f64]) -> Self {
        let total: f64 = weights.iter().sum();
        let probabilities: Vec<_> = weights.iter().map(|weight| weight / total).collect();
        Self {
            first_edges: first_edges.into(),
            second_edges: second_edges.into(),
            cumulative: cumulate(probabilities.clone(), second_edges.len() + 1),
            probabilities,
            counts: vec![vec![0; weights.len()]; BATCHES as usize],
            cdf_error: 0.0,
        }
    }

    fn on_axis(edges: &[f64], weights: &[f64]) -> Self {
        Self::on_grid(edges, &[], weights)
    }

    /// From the CDF at rising points.
    pub fn tabulated(points: &[f64], cdf: &[f64]) -> Self {
        let levels = [&[0.0], cdf, &[1.0]].concat();
        // A CDF that was found by quadrature may fall a little.
        let steps: Vec<_> = levels
            .windows(2)
            .map(|pair| (pair[1] - pair[0]).max(0.0))
            .collect();
        Self::on_axis(points, &steps)
    }

    /// From the probabilities of 0, 1, 2, ...
    pub fn of_counts(pmf: &[f64]) -> Self {
        let edges: Vec<_> = (1..pmf.len()).map(|count| count as f64 - 0.5).collect();
        Self::on_axis(&edges, pmf)
    }

    /// The law of a falling function of this variable.
    pub fn mirrored(&self, function: impl Fn(f64) -> f64) -> Self {
        let edges: Vec<_> = self
            .first_edges
            .iter()
            .rev()
            .copied()
            .map(function)
            .collect();
        let weights: Vec<_> = self.probabilities.iter().rev().copied().collect();
        Self::on_axis(&edges, &weights)
    }

    /// For the law of one variable, like [`Self::quantile`].
    pub fn cdf(&self, value: f64) -> f64 {
        interpolate(&self.first_edges, &self.cumulative, value)
    }

    pub fn quantile(&self, level: f64) -> f64 {
        let levels_at_edges = &self.cumulative[..self.first_edges.len()];
        interpolate(levels_at_edges, &self.first_edges, level)
    }

    /// Counts an observation of one variable.
    pub fn add(&mut self, batch: usize, value: f64) {
        self.add_pair(batch, value, 0.0);
    }

    pub fn add_pair(&mut self, batch: usize, first: f64, second: f64) {
        let row = self.first_edges.partition_point(|&edge| edge < first);
        let column = self.second_edges.partition_point(|&edge| edge < second);
        let cell = row * self.width() + column;
        self.counts[batch][cell] += 1;
    }

    /// How many observations there have been.
    pub fn count(&self) -> u64 {
        self.counts.iter().flatten().sum()
    }

    /// The largest difference between the CDFs, and the standard error of the CDF at that place.
    pub fn distance(&self, rows: Rows) -> Distance {
        let count = self.count() as f64;
        let counts_below = self.cumulate_counts(&self.totals());
        let differences = counts_below
            .iter()
            .zip(&self.cumulative)
            .map(|(below, expected)| (below / count - expected).abs());
        let worst_cell = argmax(differences);

        let observed = counts_below[worst_cell] / count;
        let expected = self.cumulative[worst_cell];
        // Of independent rows, the count below a point is binomial.
        let binomial_stderr = |share: f64| ((share * (1.0 - share)).max(0.0) / count).sqrt();
        let stderr = match rows {
            Rows::Nbpp => binomial_stderr(expected),
            // Their own CDF may be far from the theory's.
            Rows::OrbitsAtRandomTimes => binomial_stderr(observed),
            Rows::OrbitsAtEvenTimes => self.stderr_by_batch_means(worst_cell, observed),
        };
        Distance {
            value: (observed - expected).abs(),
            stderr,
        }
    }

    /// Nothing if there are too few rows to test.
    pub fn p_value(&self, test: Test) -> Option<f64> {
        let count = self.count();
        match test {
            Test::KolmogorovSmirnov if count < FEWEST_FOR_KOLMOGOROV => None,
            Test::KolmogorovSmirnov => {
                let distance = (self.distance(Rows::Nbpp).value - self.cdf_error).max(0.0);
                Some(kolmogorov_p_value(distance, count, self.first_edges.len()))
            }
            Test::ChiSquare => Some(chi_square(&self.totals(), &self.probabilities)?.p_value),
            Test::Binomial if count == 0 => None,
            Test::Binomial => Some(binomial_p_value(
                self.totals()[0],
                count,
                self.probabilities[0],
            )),
        }
    }

    /// The standard error of the CDF that was `observed` at a cell.
    ///
    /// That is a ratio F = b / n of two means over the batches: of the count up to the cell, and of
    /// the whole count. By the delta method, dF = (db - F dn) / n.
    fn stderr_by_batch_means(&self, cell: usize, observed: f64) -> f64 {
        let mut batches = Moments::default();
        for counts in &self.counts {
            let below = self.cumulate_counts(counts)[cell];
            let whole = counts.iter().sum::<u64>() as f64;
            batches.add([below, whole]);
        }
        let [_, mean_whole] = batches.mean();
        batches.standard_error([1.0, -observed]) / mean_whole
    }

    /// The cells along the second variable.
    fn width(&self) -> usize {
        self.second_edges.len() + 1
    }

    /// Each cell's count over all batches.
    fn totals(&self) -> Vec<u64> {
        (0..self.probabilities.len())
            .map(|cell| self.counts.iter().map(|batch| batch[cell]).sum())
            .collect()
    }

    fn cumulate_counts(&self, counts: &[u64]) -> Vec<f64> {
        let cells = counts.iter().map(|&count| count as f64).collect();
        cumulate(cells, self.width())
    }
}

/// The running sums of a table whose rows are `width` long: along each row, then down the columns.
fn cumulate(mut cells: Vec<f64>, width: usize) -> Vec<f64> {
    for row in cells.chunks_mut(width) {
        for column in 1..width {
            row[column] += row[column - 1];
        }
    }
    for cell in width..cells.len() {
        cells[cell] += cells[cell - width];
    }
    cells
}

/// The straight line through the table's two points around `x`, level beyond its ends.
fn interpolate(xs: &[f64], ys: &[f64], x: f64) -> f64 {
    let after = xs
        .partition_point(|&point| point < x)
        .clamp(1, xs.len() - 1);
    let before = after - 1;
    let share = (x - xs[before]) / (xs[after] - xs[before]).max(f64::MIN_POSITIVE);
    ys[before] + (ys[after] - ys[before]) * share.clamp(0.0, 1.0)
}
