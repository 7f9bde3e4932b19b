//! The points of a sweep, sorted into curves and added to figures.

use crate::report::figure::{Colour, Figure, Style};
use crate::simulation::sweep_point::{SweepPoint, numeric};

/// The key along the x axis: a noise level if there is one, else the last that is a number.
pub fn axis_key(points: &[SweepPoint]) -> Option<&str> {
    let mut numeric_keys = vec![];
    for (index, (key, _)) in points.first()?.settings.iter().enumerate() {
        let has_number = |point: &SweepPoint| {
            let (_, value) = &point.settings[index];
            numeric(value).is_some()
        };
        if points.iter().all(has_number) {
            numeric_keys.push(key.as_str());
        }
    }
    let noise_key = numeric_keys.iter().rfind(|key| key.starts_with("noise."));
    noise_key.or(numeric_keys.last()).copied()
}

/// A result with its 95 % interval, whose ends are NaN if it has none.
pub struct Measured {
    pub value: f64,
    pub low: f64,
    pub high: f64,
}

/// The points that differ only in the key along the x axis.
pub struct Curve<'a> {
    label: String,
    /// Each with its x, which rises.
    points: Vec<(f64, &'a SweepPoint)>,
}

impl<'a> Curve<'a> {
    /// The labels start with `file_name`. Without an `axis_key`, x is a point's number.
    pub fn all_in(
        points: &'a [SweepPoint],
        file_name: Option<&str>,
        axis_key: Option<&str>,
    ) -> Vec<Self> {
        let mut curves: Vec<Self> = vec![];
        for (index, point) in points.iter().enumerate() {
            let label = label_of(point, file_name, axis_key);
            let x = x_of(point, axis_key).unwrap_or(index as f64);
            match curves.iter_mut().find(|curve| curve.label == label) {
                Some(curve) => curve.points.push((x, point)),
                None => curves.push(Self {
                    label,
                    points: vec![(x, point)],
                }),
            }
        }
        for curve in &mut curves {
            curve
                .points
                .sort_by(|(x, _), (other_x, _)| x.total_cmp(other_x));
        }
        curves
    }

    /// Adds one result of each point: a line with dots, and the intervals.
    pub fn add_to(&self, figure: &mut Figure, colour: Colour, result: fn(&SweepPoint) -> Measured) {
        let mut values = vec![];
        let mut bars = vec![];
        let mut upper_bounds = vec![];
        for &(x, point) in &self.points {
            let Measured { value, low, high } = result(point);
            values.push((x, value));
            if value > 0.0 {
                // The NaN lifts the pen between bars.
                bars.extend([(x, low), (x, high), (x, f64::NAN)]);
            } else if value == 0.0 {
                // A logarithmic axis has no place for the value itself.
                upper_bounds.push((x, high));
            }
        }
        let style = if colour.is_repeated() {
            Style::Dashed
        } else {
            Style::Line
        };
        figure.add(&self.label, style, colour, values.clone());
        figure.add("", Style::Dots, colour, values);
        figure.add("", Style::Line, colour, bars);
        figure.add("", Style::UpperBounds, colour, upper_bounds);
    }
}

fn x_of(point: &SweepPoint, axis_key: Option<&str>) -> Option<f64> {
    let axis_key = axis_key?;
    let (_, value) = point.settings.iter().find(|(key, _)| key == axis_key)?;
    numeric(value)
}

/// Names every setting but that of the x axis, by the last part of its key.
fn label_of(point: &SweepPoint, file_name: Option<&str>, axis_key: Option<&str>) -> String {
    let mut parts = Vec::from_iter(file_name.map(String::from));
    for (key, value) in &point.settings {
        if Some(key.as_str()) != axis_key {
            let short_key = key.rsplit('.').next().unwrap_or(key);
            parts.push(format!("{short_key} = {value}"));
        }
    }
    parts.join(", ")
}
