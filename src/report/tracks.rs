//! Passes against time and across the sky, from the CSV of `track` or the truth of `apply`.

use super::figure::{Colour, Figure, KILOHERTZ, MILLISECOND, Style};
use super::losses::{TERMS, add_terms};
use super::page::Section;
use super::sky::{self, Bearing};
use crate::support::error::Result;
use crate::support::text::{Table, Text, is_total_row};

/// More passes than this would be a blur.
const MOST_PASSES: usize = 12;
const POINTS_PER_PASS: usize = 400;
/// The `satellite_id` of an outage.
const NO_SATELLITE: f64 = -1.0;
/// Those that a track must have, in the order of the fields of [`Row`].
const COLUMNS: [&str; 6] = [
    "time_s",
    "satellite_id",
    "elevation_deg",
    "doppler_hz",
    "delay_s",
    "doppler_rate_hz_s",
];

struct Row {
    time_s: f64,
    satellite_id: f64,
    elevation_deg: f64,
    doppler_hz: f64,
    delay_s: f64,
    doppler_rate_hz_s: f64,
    /// NaN if the table has no such column.
    azimuth_deg: f64,
    /// In the order of [`TERMS`], and likewise.
    losses_db: [f64; TERMS.len()],
}

impl Row {
    /// `columns` are the places among the cells of [`COLUMNS`], of the azimuth and of the losses.
    /// An empty cell is NaN, and so is a column that has no place.
    fn parse(
        table: &Table,
        columns: &[Option<usize>],
        cells: &[String],
    ) -> std::result::Result<Self, String> {
        let mut numbers = [f64::NAN; COLUMNS.len() + 1 + TERMS.len()];
        for (number, &column) in numbers.iter_mut().zip(columns) {
            if let Some(column) = column
                && !cells[column].is_empty()
            {
                let named = |why| format!("{}: {why}", table.header[column]);
                *number = table.number_in(column, &cells[column]).map_err(named)?;
            }
        }
        let [
            time_s,
            satellite_id,
            elevation_deg,
            doppler_hz,
            delay_s,
            doppler_rate_hz_s,
            azimuth_deg,
            losses_db @ ..,
        ] = numbers;
        if !(time_s.is_finite() && satellite_id.is_finite()) {
            let why = "a row needs its time_s and its satellite_id, which is -1 in an outage";
            return Err(why.into());
        }
        Ok(Self {
            time_s,
            satellite_id,
            elevation_deg,
            doppler_hz,
            delay_s,
            doppler_rate_hz_s,
            azimuth_deg,
            losses_db,
        })
    }
}

/// The rows in which one satellite serves without a break. There is at least one.
type Pass = Vec<Row>;

/// The passes at the start of a track.
#[derive(Default)]
struct FirstPasses {
    passes: Vec<Pass>,
    more_follow: bool,
}

impl FirstPasses {
    fn read(text: &Text) -> Result<Self> {
        let refusal = || {
            text.error(format!(
                "this is not a list of passes, and neither a sweep nor a track, which has the \
                 columns {}",
                COLUMNS.join(", ")
            ))
        };
        let table = Table::find(text, |name| name == "satellite_id").ok_or_else(refusal)?;
        let has_column = |wanted: &str| Table::find(text, |name| name == wanted).is_some();
        if has_column("amplitude") && has_column("sample") && !has_column("link_amplitude") {
            return Err(text.error(
                "this is the truth of a stream's other satellites, which `report` does not draw; \
                 give it the serving one's, whose name lacks `.others`",
            ));
        }
        let mut columns = vec![];
        for name in COLUMNS {
            columns.push(Some(table.column(name)?.ok_or_else(refusal)?));
        }
        columns.push(table.column("azimuth_deg")?);
        for term in TERMS {
            columns.push(table.column(&format!("losses_{}", term.column))?);
        }

        let mut first = Self::default();
        let mut previous_id = NO_SATELLITE;
        let mut has_rows = false;
        for (line, cells) in table.rows() {
            let located = |why: String| text.error_at(line, why);
            let cells = cells.map_err(located)?;
            if cells.iter().all(String::is_empty) || is_total_row(&cells) {
                continue;
            }
            let row = Row::parse(&table, &columns, &cells).map_err(located)?;
            has_rows = true;

            let is_outage = row.satellite_id < 0.0;
            let is_same_satellite = row.satellite_id == previous_id;
            previous_id = row.satellite_id;
            if is_outage {
                continue;
            }
            if is_same_satellite && let Some(pass) = first.passes.last_mut() {
                pass.push(row);
            } else if first.passes.len() < MOST_PASSES {
                first.passes.push(vec![row]);
            } else {
                first.more_follow = true;
                break;
            }
        }
        if !has_rows {
            return Err(text.error("the track has no rows below its header"));
        }
        Ok(first)
    }
}

/// One quantity against time.
struct Plot {
    stem: &'static str,
    title: &'static str,
    unit: &'static str,
    value: fn(&Row) -> f64,
    /// The colours are the same in every plot, so one legend is enough.
    has_legend: bool,
}

const PLOTS: [Plot; 4] = [
    Plot {
        stem: "pass-elevation",
        title: "Elevation",
        unit: "degrees",
        value: |row| row.elevation_deg,
        has_legend: true,
    },
    Plot {
        stem: "pass-doppler",
        title: "Doppler",
        unit: "kHz",
        value: |row| row.doppler_hz / KILOHERTZ,
        has_legend: false,
    },
    Plot {
        stem: "pass-delay",
        title: "Delay",
        unit: "ms",
        value: |row| row.delay_s / MILLISECOND,
        has_legend: false,
    },
    Plot {
        stem: "pass-doppler-rate",
        title: "Doppler rate",
        unit: "kHz/s",
        value: |row| row.doppler_rate_hz_s / KILOHERTZ,
        has_legend: false,
    },
];

impl Plot {
    fn figure(&self, passes: &[Pass]) -> Figure {
        let y_label = format!("{}, {}", self.title, self.unit);
        let mut figure = Figure::new(self.stem, self.title, "Time, s", &y_label);
        for (index, pass) in passes.iter().enumerate() {
            let label = if self.has_legend {
                format!("satellite {}", pass[0].satellite_id)
            } else {
                String::new()
            };
            let points = thinned(pass).map(|row| (row.time_s, (self.value)(row)));
            figure.add(label, style_of(pass), Colour::Palette(index), points);
        }
        figure
    }
}

fn style_of(pass: &Pass) -> Style {
    if pass.len() > 1 {
        Style::Line
    } else {
        Style::Dots
    }
}

/// The last row is added, so that a thinned pass still ends where it does.
fn thinned(pass: &Pass) -> impl Iterator<Item = &Row> {
    let stride = pass.len().div_ceil(POINTS_PER_PASS);
    pass.iter().step_by(stride).chain(pass.last())
}

fn sky_figure(passes: &[Pass]) -> Figure {
    let place_of = |row: &Row| {
        let bearing = Bearing {
            azimuth_deg: row.azimuth_deg,
            elevation_deg: row.elevation_deg,
        };
        bearing.place()
    };
    let mut figure = sky::figure("pass-sky", "Sky");
    for (index, pass) in passes.iter().enumerate() {
        let label = format!("satellite {}", pass[0].satellite_id);
        let colour = Colour::Palette(index);
        figure.add(label, style_of(pass), colour, thinned(pass).map(place_of));
        figure.add("", Style::Rings, colour, [place_of(&pass[0])]);
    }
    figure.add("begins to serve", Style::Rings, Colour::Black, []);
    figure
}

/// Nothing for a table without losses.
fn losses_figure(passes: &[Pass]) -> Option<Figure> {
    let mut figure = Figure::new("pass-losses", "Losses", "Time, s", "Loss, dB");
    add_terms(&mut figure, |term| {
        let mut points = vec![];
        for pass in passes {
            points.extend(thinned(pass).map(|row| (row.time_s, row.losses_db[term])));
            points.push((f64::NAN, f64::NAN));
        }
        points
    });
    (!figure.series.is_empty()).then_some(figure)
}

pub fn section(name: &str, text: &Text) -> Result<Section> {
    let FirstPasses {
        passes,
        more_follow,
    } = FirstPasses::read(text)?;
    let summary = if passes.is_empty() {
        "No satellite is in view at any time."
    } else {
        "The colour changes at each handover, and a gap is an outage."
    };
    let mut note = format!("{summary} ");
    if more_follow {
        note += &format!("The first {MOST_PASSES} passes are shown.");
    }
    let mut notes = vec![note];
    let mut figures: Vec<_> = PLOTS.iter().map(|plot| plot.figure(&passes)).collect();
    let mut rows = passes.iter().flatten();
    if rows.any(|row| row.azimuth_deg.is_finite()) {
        figures.push(sky_figure(&passes));
    } else if !passes.is_empty() {
        notes.push("There is no sky plot, since the table gives no azimuth_deg.".into());
    }
    if let Some(figure) = losses_figure(&passes) {
        figures.push(figure);
        notes.push("The losses have a colour for each term, and break at handovers.".into());
    }
    Ok(Section {
        heading: name.into(),
        notes,
        figures,
        ..Section::default()
    })
}
