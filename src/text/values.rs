//! Numbers, counts and dates as people type them.

use super::excerpt;
use chrono::{DateTime, Datelike, NaiveDate, NaiveDateTime};

/// A moment in UTC.
pub type Instant = NaiveDateTime;

/// A number, NaN and infinity included.
pub fn parse_number(typed: &str) -> Result<f64, String> {
    typed.trim().parse().map_err(|_| {
        let hint = if typed.contains(',') { "; write a decimal point, and no thousands separator" } else { "" };
        format!("{} is not a number{hint}", excerpt(typed))
    })
}

/// A whole number that is not negative, which may be typed `1e6` or `20000.0`.
pub fn parse_count(typed: &str) -> Result<u64, String> {
    typed.trim().parse().or_else(|_| match parse_number(typed)? {
        // Above 2^53 a float no longer says which whole number was meant.
        number if (0.0..9e15).contains(&number) && number.fract() == 0.0 => Ok(number as u64),
        _ => Err(format!("{} is not a whole number of 0 or more", excerpt(typed))),
    })
}

/// An ISO 8601 date, with or without a time and an offset. Without an offset it is UTC.
pub fn parse_instant(typed: &str) -> Result<Instant, String> {
    let upper = typed.trim().to_uppercase();
    let bare = upper.trim_end_matches("UTC").trim_end_matches('Z').trim_end();
    let year_first = bare.bytes().take(4).filter(u8::is_ascii_digit).count() == 4;
    let plain = bare.replacen(' ', "T", 1).replace(' ', "").replace('/', "-").replace(',', ".");
    let with_offset = ["%Y-%m-%dT%H:%M:%S%.f%#z", "%Y-%m-%dT%H:%M%#z"]
        .iter()
        .find_map(|format| DateTime::parse_from_str(&plain, format).ok());
    let instant = with_offset
        .map(|moment| moment.naive_utc())
        .or_else(|| {
            ["%Y-%m-%dT%H:%M:%S%.f", "%Y-%m-%dT%H:%M", "%Y-%jT%H:%M:%S%.f"]
                .iter()
                .find_map(|format| Instant::parse_from_str(&plain, format).ok())
        })
        .or_else(|| NaiveDate::parse_from_str(&plain, "%Y-%m-%d").ok().map(Instant::from));
    match instant {
        Some(instant) if year_first && (1950..2200).contains(&instant.year()) => Ok(instant),
        Some(_) if year_first => Err(format!("{} is outside the years 1950 to 2199", excerpt(typed))),
        _ => Err(format!(
            "{} is not a date with the year first, so day and month could be confused; write it as \
             2024-01-13T00:00:00Z",
            excerpt(typed)
        )),
    }
}

pub fn format_instant(instant: Instant) -> String {
    instant.format("%Y-%m-%dT%H:%M:%S%.fZ").to_string()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn spellings_of_one_instant_agree() {
        for typed in [
            "2024-01-13",
            "2024-01-13T00:00:00Z",
            "2024-01-13 00:00",
            "2024-01-13t00:00:00.000z",
            "2024-01-13T02:00:00+02:00",
            "2024-01-12 19:00:00 -0500",
            "2024/01/13 00:00:00 UTC",
            "2024-013T00:00:00",
        ] {
            assert_eq!(parse_instant(typed).map(format_instant).as_deref(), Ok("2024-01-13T00:00:00Z"), "{typed}");
        }
    }

    #[test]
    fn ambiguous_dates_and_fractional_counts_are_refused() {
        for typed in ["01/02/2024", "01-02-24", "13.01.2024", "2024-13-01"] {
            assert!(parse_instant(typed).is_err(), "{typed}");
        }
        assert_eq!(parse_count("1e6"), Ok(1_000_000));
        for typed in ["1.5", "-1", "nan", "1,000", "1e30"] {
            assert!(parse_count(typed).is_err(), "{typed}");
        }
    }
}
