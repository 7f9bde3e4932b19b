//! Reads a sweep back from its CSV file, which a spreadsheet may have saved again.

use crate::simulation::sweep_point::{RESULT_COLUMNS, ResultColumn, SweepPoint};
use crate::storage::sweep::StoredSweep;
use crate::support::error::Result;
use crate::support::limits;
use crate::support::text::{Table, Text, excerpt, is_total_row};

/// The error says what is wrong, but not where.
type Parsed<T> = std::result::Result<T, String>;

/// The points of a sweep's CSV file; nothing if the text is some other table.
pub fn read_csv(text: &Text) -> Result<Option<StoredSweep>> {
    let Some(table) = Table::find(text, |name| name == "ber_high") else {
        return Ok(None);
    };
    let layout = Layout::of(&table, text)?;

    let mut points = vec![];
    for (line, cells) in table.rows() {
        let located = |why: String| text.error_at(line, why);
        let cells = cells.map_err(located)?;
        let is_blank = cells.iter().all(|cell| cell.is_empty() || cell == "-");
        if is_blank || is_total_row(&cells) {
            continue;
        }
        if points.len() == limits::SWEEP_POINTS {
            let why = format!("more than the limit of {} points", limits::SWEEP_POINTS);
            return Err(located(why));
        }
        points.push(layout.point_in(&table, &cells).map_err(located)?);
    }
    if points.is_empty() {
        return Err(text.error("the sweep has no rows below its header"));
    }
    Ok(Some(StoredSweep {
        points,
        missing: vec![],
        target: None,
    }))
}

/// Where the parts of a point stand in a row.
struct Layout {
    /// Holds the results that the file has no column for, and implies.
    implied: SweepPoint,
    /// Each other result, with its column.
    results: Vec<(&'static ResultColumn, usize)>,
    setting_columns: Vec<usize>,
}

impl Layout {
    fn of(table: &Table, text: &Text) -> Result<Self> {
        let mut implied = SweepPoint::blank(vec![]);
        let mut results = vec![];
        for result in RESULT_COLUMNS {
            if let Some(column) = table.column(result.name)? {
                results.push((result, column));
            } else if let Some(value) = result.implied {
                (result.set)(&mut implied, value);
            } else {
                return Err(text.error(format!("the sweep lacks its column {}", result.name)));
            }
        }

        // The swept keys stand before the results. Where columns were moved, their names give them
        // away.
        let first_result = results.iter().map(|&(_, column)| column).min().unwrap_or(0);
        let mut setting_columns = vec![];
        for (column, name) in table.header.iter().enumerate() {
            if !name.is_empty() && (column < first_result || is_scenario_key(name)) {
                setting_columns.push(column);
            }
        }
        Ok(Self {
            implied,
            results,
            setting_columns,
        })
    }

    fn point_in(&self, table: &Table, cells: &[String]) -> Parsed<SweepPoint> {
        let mut point = self.implied.clone();
        for &(result, column) in &self.results {
            let cell = &cells[column];
            let value = if result.is_count() {
                count_in(table, column, cell)
            } else {
                number_or_nan_in(table, column, cell)
            };
            let value = value.map_err(|why| format!("{}: {why}", result.name))?;
            (result.set)(&mut point, value);
        }
        for &column in &self.setting_columns {
            // A number gets one spelling, whatever the file's decimal mark.
            let value = match table.number_in(column, &cells[column]) {
                Ok(number) => number.to_string(),
                Err(_) => cells[column].clone(),
            };
            point.settings.push((table.header[column].clone(), value));
        }
        Ok(point)
    }
}

pub fn is_scenario_key(name: &str) -> bool {
    name.contains('.') || ["carrier_hz", "seed", "snapshots"].contains(&name)
}

/// pandas saves NaN as an empty cell.
pub fn number_or_nan_in(table: &Table, column: usize, cell: &str) -> Parsed<f64> {
    if cell.is_empty() {
        return Ok(f64::NAN);
    }
    table.number_in(column, cell)
}

fn count_in(table: &Table, column: usize, cell: &str) -> Parsed<f64> {
    // A count has no fraction, so in 11,060 the mark groups thousands. 11,000 could still be 11.
    if let Some((thousands, rest)) = cell.split_once([',', '.'])
        && rest.len() == 3
        && rest != "000"
        && let Ok(count) = format!("{thousands}{rest}").parse::<u64>()
    {
        return Ok(count as f64);
    }
    let number = number_or_nan_in(table, column, cell)?;
    if number >= 0.0 && number.fract() == 0.0 {
        Ok(number)
    } else {
        Err(format!(
            "{} is not a whole number of 0 or more",
            excerpt(cell)
        ))
    }
}
