//! Two- and three-line element sets. The `sgp4` crate's readers drop a cut-off last record in
//! silence and reject blank lines, so records are split and checked here.

use super::{ElementSet, Records};
use crate::Result;
use crate::text::{Text, excerpt};
use chrono::{NaiveDate, TimeDelta};
use std::ops::Range;

const LINE_LENGTH: usize = 69;
/// A name line holds 24 characters after its optional `0 `.
const NAME_LENGTH: usize = 26;

type Parsed<T> = std::result::Result<T, String>;

/// Also one that is cut short or damaged, but not a title such as `1 January 2024`.
fn is_element_line(line: &str, number: char) -> bool {
    let Some(rest) = line.strip_prefix(number).filter(|rest| rest.is_empty() || rest.starts_with(' ')) else {
        return false;
    };
    line.len() > 60 || rest.chars().skip(2).take(4).all(|c| c.is_ascii_digit() || c == ' ')
}

pub fn parse(text: &Text, records: &mut Records) -> Result<()> {
    let mut lines = text.lines().filter(|(_, line)| !line.starts_with('#')).peekable();
    // The lines since the last record: its successor's name comes last, and any others are stray.
    let (mut name, mut loose_lines) = (None::<(usize, &str)>, 0);
    let (mut stray_lines, mut has_names) = (0, false);
    while let Some((number, line)) = lines.next() {
        if is_element_line(line, '1') {
            let name = name.take().map(|(_, name)| name.strip_prefix("0 ").unwrap_or(name).trim());
            match (columns(line), lines.next_if(|(_, next)| is_element_line(next, '2'))) {
                (Err(why), _) => records.add(text, number, Err(why))?,
                (_, None) => {
                    records.add(text, number, Err("line 1 of an element set has no line 2 after it".into()))?
                }
                (Ok(first), Some((second_number, second))) => {
                    match (first_line(first, name.unwrap_or_default()), columns(second)) {
                        (Err(why), _) => records.add(text, number, Err(why))?,
                        (Ok(set), second) => {
                            records.add(text, second_number, second.and_then(|second| second_line(second, set)))?
                        }
                    }
                }
            }
            // What stands above the first record is a title.
            stray_lines += if records.sets.len() > 1 { loose_lines.max(1) - 1 } else { 0 };
            (loose_lines, has_names) = (0, has_names || name.is_some());
        } else if is_element_line(line, '2') {
            records.add(text, number, Err("line 2 of an element set has no line 1 before it".into()))?;
            (name, loose_lines) = (None, 0);
        } else {
            (name, loose_lines) = (Some((number, line)), loose_lines + 1);
        }
    }
    match name {
        Some((number, line)) if loose_lines == 1 && has_names && line.len() <= NAME_LENGTH => {
            records.add(text, number, Err(format!("the file is cut off: {} has no element lines", excerpt(line))))?;
        }
        _ => stray_lines += loose_lines,
    }
    if stray_lines > 0 {
        records
            .warnings
            .push(format!("{}: passed over {stray_lines} lines that belong to no element set", text.path.display()));
    }
    Ok(())
}

/// The 69 columns of a line, once its checksum holds. Remarks may follow them after a space.
fn columns(line: &str) -> Parsed<&str> {
    let Some((columns, _)) = line
        .split_at_checked(LINE_LENGTH)
        .filter(|(columns, rest)| columns.is_ascii() && !rest.starts_with(|c: char| !c.is_whitespace()))
    else {
        return Err(format!(
            "an element line has {LINE_LENGTH} ASCII columns, and this one has {} characters",
            line.chars().count()
        ));
    };
    let (body, stated) = columns.split_at(LINE_LENGTH - 1);
    let checksum = body.chars().map(|c| c.to_digit(10).unwrap_or(u32::from(c == '-'))).sum::<u32>() % 10;
    if stated.parse() == Ok(checksum) {
        Ok(columns)
    } else {
        Err(format!("the checksum is `{stated}`, but the line adds up to {checksum}"))
    }
}

fn number(typed: &str, what: &str) -> Parsed<f64> {
    typed.trim().parse().map_err(|_| format!("the {what} {} is not a number", excerpt(typed)))
}

/// Five digits, or Alpha-5: a letter for 10 to 33, without I and O, and four digits.
fn catalog_number(line: &str) -> Parsed<u64> {
    let typed = line[2..7].trim().to_uppercase();
    let lettered = || {
        let (letter, digits) = typed.split_at_checked(1).filter(|(_, digits)| digits.len() == 4)?;
        Some(("ABCDEFGHJKLMNPQRSTUVWXYZ".find(letter)? as u64 + 10) * 10_000 + digits.parse::<u64>().ok()?)
    };
    typed.parse().ok().or_else(lettered).ok_or_else(|| format!("`{typed}` is not a catalogue number"))
}

fn first_line(line: &str, name: &str) -> Parsed<ElementSet> {
    if &line[62..63] == "4" {
        return Err("these are SGP4-XP elements, which SGP4 cannot propagate".into());
    }
    let (year, day) = (number(&line[18..20], "epoch year")? as i32, number(&line[20..32], "epoch day")?);
    let new_year =
        NaiveDate::from_yo_opt(year + if year < 57 { 2000 } else { 1900 }, 1).filter(|_| (0.0..367.0).contains(&day));
    let new_year = new_year.ok_or_else(|| format!("the epoch day {day} is not a day of the year"))?;
    let drag = format!("{}0.{}e{}", line[53..54].trim(), line[54..59].replace(' ', "0"), line[59..61].trim());
    Ok(ElementSet {
        catalog_number: catalog_number(line)?,
        name: name.into(),
        epoch: crate::text::Instant::from(new_year) + TimeDelta::microseconds(((day - 1.0) * 86_400e6).round() as i64),
        drag_per_earth_radius: if line[53..61].trim().is_empty() { 0.0 } else { number(&drag, "drag term")? },
        inclination_deg: 0.0,
        ascending_node_deg: 0.0,
        eccentricity: 0.0,
        perigee_argument_deg: 0.0,
        mean_anomaly_deg: 0.0,
        revolutions_per_day: 0.0,
    })
}

fn second_line(line: &str, set: ElementSet) -> Parsed<ElementSet> {
    if catalog_number(line)? != set.catalog_number {
        return Err(format!(
            "line 2 is for object {}, but line 1 is for {}",
            catalog_number(line)?,
            set.catalog_number
        ));
    }
    let field = |columns: Range<usize>, what| number(&line[columns], what);
    Ok(ElementSet {
        inclination_deg: field(8..16, "inclination")?,
        ascending_node_deg: field(17..25, "ascending node")?,
        eccentricity: number(&format!("0.{}", line[26..33].replace(' ', "0")), "eccentricity")?,
        perigee_argument_deg: field(34..42, "argument of perigee")?,
        mean_anomaly_deg: field(43..51, "mean anomaly")?,
        revolutions_per_day: field(52..63, "mean motion")?,
        ..set
    })
}
