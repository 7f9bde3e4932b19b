//! The coverage, and the densities of what compensation leaves, with their theory where it exists.

use super::histogram::Histogram;
use super::subject::Subject;
use crate::math::stats::{Axis, spaced};
use crate::report::figure::{Colour, Figure, KILOHERTZ, MICROSECOND, Points, Style};
use crate::simulation::{Labels, Plan, link_values};
use crate::theory::{Analytic, LinkLaw, LinkQuantity};

const THEORY_POINTS: usize = 200;
const PDF_BINS: usize = 64;
/// No span is known beforehand, so values are kept. So many leave an error too small to see.
const MOST_ROWS: u64 = 1 << 20;

/// One quantity in a run's rows, or in evenly spread ones of a long run.
pub struct LinkDraws {
    quantity: LinkQuantity,
    stride: u64,
    rows_seen: u64,
    /// NaN in an outage.
    values: Vec<f64>,
}

impl LinkDraws {
    pub fn new(quantity: LinkQuantity, rows: u64) -> Self {
        Self {
            quantity,
            stride: rows.div_ceil(MOST_ROWS).max(1),
            rows_seen: 0,
            values: vec![],
        }
    }

    pub fn add(&mut self, labels: &Labels, plan: &Plan) {
        for value in link_values(self.quantity, labels, plan).unwrap_or_default() {
            if self.rows_seen.is_multiple_of(self.stride) {
                self.values.push(value);
            }
            self.rows_seen += 1;
        }
    }

    /// Rising.
    fn finite_values(&self) -> Vec<f64> {
        let mut values = self.values.clone();
        values.retain(|value| value.is_finite());
        values.sort_by(f64::total_cmp);
        values
    }

    /// The share of all rows above each SINR.
    fn coverage(&self) -> Points {
        const STEPS: usize = 400;
        /// A few deep fades would take up most of the axis.
        const TAIL: f64 = 1e-3;

        let sinrs_db = self.finite_values();
        let Some(&high_db) = sinrs_db.last() else {
            return vec![];
        };
        let low_db = sinrs_db[(TAIL * sinrs_db.len() as f64) as usize];
        let served = self.values.iter().filter(|value| !value.is_nan()).count();
        let point = |sinr_db: f64| {
            let covered = served - sinrs_db.partition_point(|&it| it <= sinr_db);
            (sinr_db, covered as f64 / self.values.len() as f64)
        };
        let thresholds_db = spaced(low_db - 1.0, high_db + 1.0, STEPS);
        thresholds_db.into_iter().map(point).collect()
    }

    /// Nothing if all rows have one value.
    fn pdf(&self, unit: f64) -> Points {
        let values = self.finite_values();
        let (&[low, .., high], true) = (&values[..], values.first() < values.last()) else {
            return vec![];
        };
        let bins = PDF_BINS;
        let mut histogram = Histogram::new(Axis { low, high, bins });
        for value in values {
            histogram.add(value);
        }
        histogram.pdf(unit)
    }
}

/// One for each quantity of which there are draws or a law.
pub fn figures(subject: &Subject) -> Vec<Figure> {
    let mut figures = vec![];
    for quantity in LinkQuantity::all_in(&subject.scenario.channel) {
        let draws = subject.link_draws.iter().find(|it| it.quantity == quantity);
        let theory = subject.theory.as_ref().ok();
        let law = theory.and_then(|theory| theory.link_law(quantity).ok());
        let (mut figure, unit) = axes(quantity, subject.scenario.channel.interference.is_some());

        let (style, points) = match quantity {
            LinkQuantity::Sinr => (Style::Line, draws.map(LinkDraws::coverage)),
            _ => (Style::Filled, draws.map(|draws| draws.pdf(unit))),
        };
        if let Some(points) = points.filter(|points| !points.is_empty()) {
            figure.add("draws", style, Colour::Palette(0), points);
        }
        if let Some((theory, law)) = theory.zip(law) {
            let (style, points) = match quantity {
                LinkQuantity::Sinr => (Style::Dashed, coverage(theory, &law)),
                _ => (Style::Line, pdf(&law, unit)),
            };
            figure.add(subject.theory_label, style, Colour::Black, points);
        }
        if !figure.series.is_empty() {
            figures.push(figure.with_y_from_zero());
        }
    }
    figures
}

/// An empty figure, and the unit of its x axis.
fn axes(quantity: LinkQuantity, has_others: bool) -> (Figure, f64) {
    match quantity {
        LinkQuantity::Sinr => {
            let x_label = if has_others { "SINR, dB" } else { "SNR, dB" };
            let y_label = "Chance that it is exceeded";
            (Figure::new("coverage", "Coverage", x_label, y_label), 1.0)
        }
        LinkQuantity::ResidualDelay => {
            let title = "Delay left by compensation";
            let y_label = "Density, per \u{b5}s";
            let figure = Figure::new("residual-delay-pdf", title, "Delay, \u{b5}s", y_label);
            (figure, MICROSECOND)
        }
        LinkQuantity::ResidualDoppler => {
            let title = "Doppler shift left by compensation";
            let y_label = "Density, per kHz";
            let figure = Figure::new("residual-doppler-pdf", title, "Doppler, kHz", y_label);
            (figure, KILOHERTZ)
        }
    }
}

fn coverage(theory: &Analytic, law: &LinkLaw) -> Points {
    let thresholds_db = spaced(law.low, law.high, THEORY_POINTS).into_iter();
    let point = |sinr_db| Some((sinr_db, theory.coverage(sinr_db).ok()?));
    thresholds_db.filter_map(point).collect()
}

/// Each point is the mean over two of the draws' bins. Over less, the error of the CDF shows as a ripple.
fn pdf(law: &LinkLaw, unit: f64) -> Points {
    let width = 2.0 * (law.high - law.low) / PDF_BINS as f64;
    let values = spaced(law.low, law.high, THEORY_POINTS).into_iter();
    let point = |value: f64| (value / unit, law.density(value, width) * unit);
    values.map(point).collect()
}
