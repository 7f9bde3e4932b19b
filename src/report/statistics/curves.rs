//! A sweep's statistics as curves: the draws as dots, and the theory as lines.

use super::{NumericKey, Quantity};
use crate::report::figure::{Colour, Figure, Span, Style};
use crate::simulation::sweep_statistics::{DrawnAndExact, StatisticsPoint, SweptStatistics};

/// The palette has no more colours.
const MOST_CURVES: usize = 7;

struct Curve {
    label: String,
    points: Vec<(f64, DrawnAndExact)>,
}

/// The coverage of each point, or of some that are spread over the sweep. At a single threshold,
/// several points are better compared [`along_key`].
pub fn against_threshold(swept: &SweptStatistics) -> Option<Figure> {
    if swept.sinr_db.is_empty() || (swept.sinr_db.len() == 1 && swept.points.len() > 1) {
        return None;
    }
    let curve_of = |point: &StatisticsPoint| Curve {
        label: label_of(point, None),
        points: (swept.sinr_db.iter().copied().zip(point.coverage.clone())).collect(),
    };
    let figure = Figure {
        y_range: Some(Span::new(0.0, 1.02)),
        ..Figure::new("coverage", "Coverage", "SINR threshold, dB", "Coverage")
    };
    Some(with_curves(
        figure,
        swept.points.iter().map(curve_of).collect(),
    ))
}

/// Along the key with the most values, or else along the points' numbers. Nothing for one point.
pub fn along_key(
    swept: &SweptStatistics,
    keys: &[NumericKey],
    quantity: &Quantity,
) -> Option<Figure> {
    if swept.points.len() < 2 {
        return None;
    }
    let key = keys.iter().max_by_key(|key| key.levels().len());
    let key_name = key.map(|key| key.name);
    let mut curves: Vec<Curve> = vec![];
    for (index, (point, &value)) in swept.points.iter().zip(&quantity.values).enumerate() {
        let label = label_of(point, key_name);
        let x = key.map_or((index + 1) as f64, |key| key.values[index]);
        match curves.iter_mut().find(|curve| curve.label == label) {
            Some(curve) => curve.points.push((x, value)),
            None => curves.push(Curve {
                label,
                points: vec![(x, value)],
            }),
        }
    }
    let x_label = key_name.unwrap_or("Point, in the order of the legend");
    let mut figure = Figure::new(&quantity.stem, &quantity.title, x_label, quantity.label);
    // Rounding, in a quantity that is 0 throughout, would fill the figure.
    let is_nothing = |it: &DrawnAndExact| it.drawn == 0.0 && it.exact.abs() < 1e-9;
    if quantity.values.iter().all(is_nothing) {
        figure.y_range = Some(Span::new(0.0, 1.0));
    }
    Some(with_curves(figure, curves))
}

fn with_curves(mut figure: Figure, curves: Vec<Curve>) -> Figure {
    let count = curves.len();
    let stride = count.div_ceil(MOST_CURVES);
    if curves
        .iter()
        .flat_map(|it| &it.points)
        .any(|(_, it)| it.exact.is_finite())
    {
        figure.title += ": dots drawn, lines exact";
    }
    if stride > 1 {
        figure.title += &format!(" ({} of {count} curves)", count.div_ceil(stride));
    }
    for (index, mut curve) in curves.into_iter().step_by(stride).enumerate() {
        curve
            .points
            .sort_by(|(x, _), (other, _)| x.total_cmp(other));
        curve.add_to(&mut figure, Colour::Palette(index));
    }
    figure
}

impl Curve {
    fn add_to(&self, figure: &mut Figure, colour: Colour) {
        let drawn = self.points.iter().map(|&(x, it)| (x, it.drawn));
        let exact = match self.points[..] {
            // A line of one point would not show.
            [(x, it)] => vec![(x - 0.3, it.exact), (x + 0.3, it.exact)],
            _ => self.points.iter().map(|&(x, it)| (x, it.exact)).collect(),
        };
        // The NaN lifts the pen between bars.
        let bar = |&(x, it): &(f64, DrawnAndExact)| {
            [-2.0, 2.0, f64::NAN].map(|errors| (x, it.drawn + errors * it.stderr))
        };
        let lacks_theory = |(_, it): &(f64, DrawnAndExact)| it.exact.is_nan() && !it.drawn.is_nan();
        if self.points.iter().any(lacks_theory) {
            figure.add("", Style::Dashed, colour, drawn.clone());
        }
        figure.add("", Style::Line, colour, exact);
        figure.add(&self.label, Style::Dots, colour, drawn);
        figure.add("", Style::Line, colour, self.points.iter().flat_map(bar));
    }
}

/// Names every setting but that of the x axis, by the last part of its key.
fn label_of(point: &StatisticsPoint, axis_key: Option<&str>) -> String {
    let mut parts = vec![];
    for (key, value) in &point.settings {
        if Some(key.as_str()) != axis_key {
            let short_key = key.rsplit('.').next().unwrap_or(key);
            parts.push(format!("{short_key} = {value}"));
        }
    }
    parts.join(", ")
}
