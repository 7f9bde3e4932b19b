//! The sections of sweeps: error-rate curves, tables and settings.

mod csv;
mod curves;

pub use csv::{is_scenario_key, number_or_nan_in, read_csv};

use super::figure::{Colour, Figure, Series, Span, Style};
use super::page::Section;
use super::tables;
use crate::scenario::Scenario;
use crate::simulation::MissingColumn;
use crate::simulation::sweep_level::ErrorTarget;
use crate::simulation::sweep_point::{SweepPoint, noise_references};
use crate::storage::sweep::StoredSweep;
use crate::support::control::Control;
use curves::{Curve, Measured, axis_key};

/// A sweep, with what the report calls its file.
pub struct NamedSweep {
    pub name: String,
    pub stored: StoredSweep,
}

impl NamedSweep {
    /// Names the plots that it has no curve in. Each one's stem is the name of its column.
    pub fn warn_of_left_out(&self, control: &Control) {
        for stem in ["ber", "fer", "evm"] {
            if self.lacks(stem) {
                let missing = MissingColumn { path: stem.into() };
                let work = format!("its curve in the plot `{stem}`");
                control.warn(&format!("{}: {}", self.name, missing.leaves_out(&work)));
            }
        }
    }

    fn lacks(&self, column: &str) -> bool {
        self.stored.missing.iter().any(|missing| missing == column)
    }

    fn axis_key(&self) -> Option<&str> {
        axis_key(&self.stored.points)
    }

    fn table_section(&self) -> Section {
        Section {
            heading: self.name.clone(),
            table: tables::sweep(&self.stored.points, &self.stored.missing),
            ..Section::default()
        }
    }

    fn levels_section(&self) -> Option<Section> {
        Some(Section {
            heading: format!("Where {} reaches its target", self.name),
            table: tables::levels(&self.stored.points, self.stored.target?),
            ..Section::default()
        })
    }

    /// What a stored sweep rests on. A CSV file does not say.
    pub fn settings_section(&self, scenario: &Scenario) -> Section {
        // A swept key that replaces one of the scenario's may not go with the stored defaults.
        let references = noise_references(scenario, &self.stored.points).unwrap_or_default();
        let start_note = scenario.start_note(scenario.time.start);
        let notes = references.into_iter().chain(start_note);
        Section {
            heading: format!("The settings of {}", self.name),
            notes: notes.map(|note| note + ".").collect(),
            scenario: Some(scenario.to_toml()),
            ..Section::default()
        }
    }
}

/// Sweeps along the same key share their figures; each also gets its table.
pub fn sections(sweeps: &[NamedSweep]) -> Vec<Section> {
    if sweeps.is_empty() {
        return vec![];
    }
    let mut keys_done = vec![];
    let mut figures = vec![];
    for key in sweeps.iter().map(NamedSweep::axis_key) {
        if !keys_done.contains(&key) {
            keys_done.push(key);
            figures.extend(figures_along(key, sweeps));
        }
    }
    let note = "Bars are 95 % intervals. A triangle is the upper bound of a point without errors, \
                which counts each frame as one trial.";
    let mut sections = vec![Section {
        heading: "Error rates".into(),
        notes: vec![note.into()],
        figures,
        ..Section::default()
    }];
    sections.extend(sweeps.iter().filter_map(NamedSweep::levels_section));
    sections.extend(sweeps.iter().map(NamedSweep::table_section));
    sections
}

/// The figures of those sweeps that have `key` along the x axis.
fn figures_along(key: Option<&str>, all_sweeps: &[NamedSweep]) -> Vec<Figure> {
    let sweeps: Vec<_> = all_sweeps
        .iter()
        .filter(|sweep| sweep.axis_key() == key)
        .collect();
    let mut curves = vec![];
    for sweep in &sweeps {
        let file_name = (all_sweeps.len() > 1).then_some(sweep.name.as_str());
        curves.extend(Curve::all_in(&sweep.stored.points, file_name, key));
    }

    let empty_figure = |stem, title, y_label| Figure {
        log_y: true,
        source: Vec::from_iter(sweeps.iter().map(|it| it.name.as_str())).join(", "),
        ..Figure::new(stem, title, key.unwrap_or("Point"), y_label)
    };
    let mut ber = empty_figure("ber", "Bit error rate", "BER");
    let mut fer = empty_figure("fer", "Frame error rate", "FER");
    let mut evm = empty_figure("evm", "Error vector magnitude", "EVM, RMS, %");
    let mut raw_ber = empty_figure("raw_ber", "Bit error rate before the decoder", "Raw BER");
    let mut throughput = Figure {
        log_y: false,
        ..empty_figure("throughput", "Throughput", "Bits of right frames, kbit/s")
    };
    for (index, curve) in curves.iter().enumerate() {
        let colour = Colour::Palette(index);
        curve.add_to(&mut ber, colour, ber_of);
        curve.add_to(&mut fer, colour, fer_of);
        curve.add_to(&mut evm, colour, |point| {
            without_interval(100.0 * point.evm)
        });
        curve.add_to(&mut raw_ber, colour, |point| {
            without_interval(point.raw_ber)
        });
        curve.add_to(&mut throughput, colour, |point| {
            without_interval(point.throughput_bit_s / 1e3)
        });
    }

    for sweep in &sweeps {
        match sweep.stored.target {
            Some(target @ ErrorTarget::Ber(_)) => mark_target(&mut ber, target, sweep),
            Some(target @ ErrorTarget::Fer(_)) => mark_target(&mut fer, target, sweep),
            None => {}
        }
    }

    // Only a figure with something to show is kept.
    let mut figures = vec![];
    for mut figure in [ber, fer] {
        if figure.series.iter().any(shows_upper_bounds) {
            figure.add(
                "no errors: upper bound",
                Style::UpperBounds,
                Colour::Black,
                [],
            );
        }
        cut_off_long_bars(&mut figure);
        if sweeps.iter().any(|sweep| !sweep.lacks(&figure.stem)) {
            figures.push(figure);
        }
    }
    if sweeps
        .iter()
        .flat_map(|it| &it.stored.points)
        .any(SweepPoint::is_coded)
    {
        figures.extend(
            [raw_ber, throughput.with_y_from_zero()]
                .into_iter()
                .filter(shows_a_value),
        );
    }
    figures.extend(Some(evm).filter(shows_a_value));
    figures
}

/// A line at the target's rate, with a ring where each curve reaches it.
fn mark_target(figure: &mut Figure, target: ErrorTarget, sweep: &NamedSweep) {
    let span = Span::around(
        figure
            .series
            .iter()
            .flat_map(|it| &it.points)
            .map(|&(x, _)| x),
    );
    figure.add(
        "",
        Style::Dashed,
        Colour::Black,
        [span.low, span.high].map(|x| (x, target.rate())),
    );
    let levels = target.levels(&sweep.stored.points);
    let on_axis = levels
        .iter()
        .filter(|it| Some(it.key.as_str()) == sweep.axis_key());
    figure.add(
        "reaches the target",
        Style::Rings,
        Colour::Black,
        on_axis.map(|it| (it.level, target.rate())),
    );
}

/// A point with two wrong frames has an interval of many decades, which would flatten the curves.
fn cut_off_long_bars(figure: &mut Figure) {
    let is_marker = |series: &&Series| {
        matches!(
            series.style,
            Style::Dots | Style::UpperBounds | Style::Dashed
        )
    };
    let marked = figure
        .series
        .iter()
        .filter(is_marker)
        .flat_map(|it| &it.points);
    let decades = Span::around(
        marked
            .map(|&(_, rate)| rate.log10())
            .filter(|it| it.is_finite()),
    );
    let whole = figure.y_span();
    let low = whole.low.max(decades.low.floor() - 1.0);
    figure.y_range = Some(Span::new(low, whole.high));
}

fn shows_a_value(figure: &Figure) -> bool {
    let mut points = figure.series.iter().flat_map(|series| &series.points);
    points.any(|&(_, value)| value > 0.0)
}

fn shows_upper_bounds(series: &Series) -> bool {
    series.style == Style::UpperBounds && !series.points.is_empty()
}

fn ber_of(point: &SweepPoint) -> Measured {
    Measured {
        value: point.ber,
        low: point.ber_low,
        high: point.ber_high,
    }
}

fn fer_of(point: &SweepPoint) -> Measured {
    Measured {
        value: point.fer,
        low: point.fer_low,
        high: point.fer_high,
    }
}

fn without_interval(value: f64) -> Measured {
    Measured {
        value,
        low: f64::NAN,
        high: f64::NAN,
    }
}
