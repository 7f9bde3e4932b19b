//! A code's rate, as a fraction or as a number.

use crate::support::error::{Error, Result};
use crate::support::keys::Reader;
use crate::support::text::{excerpt, parse_number};
use std::ops::RangeInclusive;

pub const RATE_KEY: &str = "coding.rate";
const RATES: RangeInclusive<f64> = 0.01..=0.96;

/// "3/4" or "0.75".
pub fn parse_rate(text: &str) -> Option<f64> {
    match text.split_once('/') {
        Some((above, below)) => Some(parse_number(above).ok()? / parse_number(below).ok()?),
        None => parse_number(text).ok(),
    }
}

/// It is stored as a number, however it was written.
pub fn read_rate(reader: &mut Reader) -> Result<f64> {
    reader.parsed_or(RATE_KEY, 0.5, |typed| {
        parse_rate(typed)
            .filter(|it| RATES.contains(it))
            .ok_or_else(|| {
                let why = format!(
                    "must be a fraction such as \"3/4\", or a number, from {} to {}, not {}",
                    RATES.start(),
                    RATES.end(),
                    excerpt(typed)
                );
                Error::key(RATE_KEY, why)
            })
    })
}
