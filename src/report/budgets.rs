//! A link budget against elevation, from the CSV of `budget`.

use super::figure::{Colour, Figure, MEGAHERTZ, Points, Style};
use super::losses::style_of;
use super::page::Section;
use crate::support::error::Result;
use crate::support::text::{Table, Text, is_total_row};

const ELEVATION: &str = "elevation_deg";
/// No other table has it.
const FREE_SPACE: &str = "free_space_db";
/// A margin in dB and `_db` follow.
const MARGIN_PREFIX: &str = "exceeded_percent_";

/// A column, and how it is drawn.
type Curve = (&'static str, &'static str, Colour);

/// The colours are those of a run's losses.
const LOSSES: [Curve; 8] = [
    ("atmosphere_db", "atmosphere", Colour::Black),
    ("rain_db", "rain", Colour::Palette(0)),
    ("gas_db", "gas", Colour::Palette(1)),
    ("cloud_db", "cloud", Colour::Palette(2)),
    ("scintillation_db", "scintillation", Colour::Palette(3)),
    ("clutter_db", "clutter, if blocked", Colour::Palette(4)),
    ("noise_rise_db", "noise rise", Colour::Palette(5)),
    ("user_antenna_db", "user's antenna", Colour::Palette(6)),
];

/// The table's rows, each with its line.
struct Sheet<'a> {
    text: &'a Text,
    table: Table<'a>,
    rows: Vec<(usize, Vec<String>)>,
}

impl Sheet<'_> {
    /// An empty cell is NaN, and so is all of a column that is not there.
    fn numbers(&self, name: &str) -> Result<Vec<f64>> {
        let column = self.table.column(name)?;
        let mut numbers = vec![];
        for (line, cells) in &self.rows {
            let located = |why: String| self.text.error_at(*line, format!("{name}: {why}"));
            numbers.push(match column.filter(|&column| !cells[column].is_empty()) {
                Some(column) => self
                    .table
                    .number_in(column, &cells[column])
                    .map_err(located)?,
                None => f64::NAN,
            });
        }
        Ok(numbers)
    }

    /// A column's finite values, in the order of the elevations.
    fn points(&self, name: &str) -> Result<Points> {
        let mut points = Vec::from_iter(
            self.numbers(ELEVATION)?
                .into_iter()
                .zip(self.numbers(name)?),
        );
        points.retain(|(elevation_deg, value)| elevation_deg.is_finite() && value.is_finite());
        points.sort_by(|point, other| point.0.total_cmp(&other.0));
        Ok(points)
    }
}

fn against_elevation(stem: &str, title: &str, y_label: &str) -> Figure {
    Figure::new(stem, title, "Elevation, degrees", y_label)
}

fn add(figure: &mut Figure, label: &str, colour: Colour, points: Points) {
    if !points.is_empty() {
        figure.add(label, style_of(&points), colour, points);
    }
}

fn losses_figure(sheet: &Sheet) -> Result<Figure> {
    let mut figure = against_elevation("budget-losses", "Losses", "Loss, dB");
    for (column, label, colour) in LOSSES {
        let points = sheet.points(column)?;
        if points.iter().any(|&(_, loss_db)| loss_db != 0.0) {
            add(&mut figure, label, colour, points);
        }
    }
    // The palette has no colour left, so it shares that of the other antenna.
    let points = sheet.points("satellite_antenna_db")?;
    if points.iter().any(|&(_, loss_db)| loss_db != 0.0) {
        figure.add(
            "satellite's antenna",
            Style::Rings,
            Colour::Palette(6),
            points,
        );
    }
    // All of the free-space loss would dwarf the rest.
    let mut points = sheet.points(FREE_SPACE)?;
    if let Some(&(_, least_db)) = points.last() {
        for (_, loss_db) in &mut points {
            *loss_db -= least_db;
        }
        let label = format!("free space, over {least_db:.1} dB");
        figure.add(label, Style::Dashed, Colour::Black, points);
    }
    Ok(figure)
}

fn level_figure(sheet: &Sheet) -> Result<Figure> {
    let mut figure = against_elevation("budget-cn", "Carrier to noise", "C/N, dB");
    let blocked = sheet.points("blocked_cn_db")?;
    let label = if blocked.is_empty() {
        ""
    } else {
        "line of sight"
    };
    add(
        &mut figure,
        label,
        Colour::Palette(0),
        sheet.points("cn_db")?,
    );
    add(&mut figure, "blocked", Colour::Palette(1), blocked);
    if figure.series.is_empty() {
        figure.y_label = "C/N0, dBHz".into();
        add(
            &mut figure,
            "",
            Colour::Palette(0),
            sheet.points("cn0_db_hz")?,
        );
    }
    Ok(figure)
}

fn margins_figure(sheet: &Sheet) -> Result<Figure> {
    let y_label = "Time at the elevation, %";
    let mut figure = against_elevation("budget-margins", "Margin exceeded", y_label);
    figure.log_y = true;
    for name in &sheet.table.header {
        if let Some(margin) = name.strip_prefix(MARGIN_PREFIX) {
            let label = format!("{} dB", margin.trim_end_matches("_db"));
            let colour = Colour::Palette(figure.series.len());
            let mut points = sheet.points(name)?;
            points.retain(|&(_, percent)| percent > 0.0);
            add(&mut figure, &label, colour, points);
        }
    }
    Ok(figure)
}

/// Nothing if the text is no budget.
pub fn section(name: &str, text: &Text) -> Result<Option<Section>> {
    let Some(table) = Table::find(text, |name| name == FREE_SPACE) else {
        return Ok(None);
    };
    if table.column(FREE_SPACE)?.is_none() {
        return Ok(None);
    }
    let mut rows = vec![];
    for (line, cells) in table.rows() {
        let cells = cells.map_err(|why| text.error_at(line, why))?;
        if !(cells.iter().all(String::is_empty) || is_total_row(&cells)) {
            rows.push((line, cells));
        }
    }
    let sheet = Sheet { text, table, rows };
    if sheet.points(FREE_SPACE)?.is_empty() {
        let why = format!("a budget needs a row with its {ELEVATION} and {FREE_SPACE}");
        return Err(text.error(why));
    }

    let mut notes = vec!["A link budget. A term that is always 0 is not drawn.".to_owned()];
    if let Some((_, percent)) = sheet.points("weather_percent")?.first() {
        notes.push(format!(
            "The weather is exceeded for {percent} % of a year."
        ));
    }
    if let Some((_, bandwidth_hz)) = sheet.points("bandwidth_hz")?.first() {
        notes.push(format!("C/N is in {} MHz.", bandwidth_hz / MEGAHERTZ));
    }
    let mut figures = vec![
        losses_figure(&sheet)?,
        level_figure(&sheet)?,
        margins_figure(&sheet)?,
    ];
    figures.retain(|figure| !figure.series.is_empty());
    Ok(Some(Section {
        heading: name.into(),
        notes,
        figures,
        ..Section::default()
    }))
}
