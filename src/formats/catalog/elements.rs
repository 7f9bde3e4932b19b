//! One element set, and what it must satisfy in any format.

use crate::math::geometry::{EARTH_MU_M3_S2, EARTH_RADIUS_M, SECONDS_PER_DAY};
use crate::support::text::{Instant, excerpt, parse_count};
use std::f64::consts::TAU;
use std::ops::RangeInclusive;

/// How the refusal of another theory's elements begins.
const EPHEMERIS_TYPE: &str = "ephemeris type";

/// A value, or why a record does not give it.
pub(super) type Parsed<T> = std::result::Result<T, String>;

/// One satellite's SGP4 mean elements.
#[derive(Debug, Clone, PartialEq)]
pub struct ElementSet {
    /// In a [`Catalog`](super::Catalog) no two are equal, so this is the satellite's id.
    pub catalog_number: u64,
    pub name: String,
    pub epoch: Instant,
    pub inclination_deg: f64,
    pub ascending_node_deg: f64,
    pub eccentricity: f64,
    pub perigee_argument_deg: f64,
    pub mean_anomaly_deg: f64,
    pub revolutions_per_day: f64,
    /// SGP4's B*.
    pub drag_per_earth_radius: f64,
}

impl ElementSet {
    /// Semi-major axis less the mean Earth radius, by Kepler's third law: a³ n² = μ.
    pub fn altitude_km(&self) -> f64 {
        let rate_rad_s = self.revolutions_per_day * TAU / SECONDS_PER_DAY;
        let semi_major_axis_m = (EARTH_MU_M3_S2 / (rate_rad_s * rate_rad_s)).cbrt();
        (semi_major_axis_m - EARTH_RADIUS_M) / 1e3
    }

    pub(super) fn check_ranges(&self) -> Parsed<()> {
        let check_angle = |name, angle_deg| check_range(name, angle_deg, -360.0..=360.0);
        check_range("inclination", self.inclination_deg, 0.0..=180.0)?;
        check_angle("ascending node", self.ascending_node_deg)?;
        check_range("eccentricity", self.eccentricity, 0.0..=0.999_999_9)?;
        check_angle("argument of perigee", self.perigee_argument_deg)?;
        check_angle("mean anomaly", self.mean_anomaly_deg)?;
        check_range("mean motion", self.revolutions_per_day, 0.01..=20.0)?;
        check_range("drag term", self.drag_per_earth_radius, -1e3..=1e3)?;
        check_range("catalogue number", self.catalog_number as f64, 0.0..=1e15)
    }
}

fn check_range(name: &str, value: f64, allowed: RangeInclusive<f64>) -> Parsed<()> {
    if allowed.contains(&value) {
        return Ok(());
    }
    let (low, high) = allowed.into_inner();
    Err(format!("the {name} is {value}, outside {low} to {high}"))
}

/// Digits, or Alpha-5: a letter for 10 to 33, without I and O, and four digits. A blank is 0.
pub(super) fn parse_catalog_number(typed: &str) -> Parsed<u64> {
    let typed = typed.trim();
    if typed.is_empty() {
        return Ok(0);
    }
    typed
        .parse()
        .ok()
        .or_else(|| parse_alpha_5(typed))
        .ok_or_else(|| format!("{} is not a catalogue number", excerpt(typed)))
}

fn parse_alpha_5(typed: &str) -> Option<u64> {
    const LETTERS: &str = "ABCDEFGHJKLMNPQRSTUVWXYZ";
    let (letter, digits) = typed.split_at_checked(1)?;
    if digits.len() != 4 {
        return None;
    }
    let ten_thousands = 10 + LETTERS.find(&letter.to_uppercase())? as u64;
    Some(ten_thousands * 10_000 + digits.parse::<u64>().ok()?)
}

/// Only type 0, that of all public element sets, is SGP4 with a Kozai mean motion. The other types
/// are named as in CCSDS 502.0-B-3, 4.2.4.7, and in the older list of Spacetrack Report No. 3.
pub(super) fn check_ephemeris_type(typed: &str) -> Parsed<()> {
    if typed.trim().is_empty() {
        return Ok(());
    }
    let theory = match parse_count(typed) {
        Ok(0) => return Ok(()),
        Ok(1) => "SGP elements",
        Ok(2) => "elements with a Brouwer mean motion",
        Ok(3) => "PPT3 elements (SDP4 in an older list)",
        Ok(4) => "SGP4-XP elements",
        Ok(5) => "SDP8 elements",
        Ok(6) => "osculating elements for special perturbations (SP)",
        _ => "elements of an unknown theory",
    };
    Err(format!(
        "{EPHEMERIS_TYPE} {} stands for {theory}, but SGP4 needs type 0, with a Kozai mean \
         motion; get the elements as type 0",
        excerpt(typed.trim()).trim_matches('`')
    ))
}

/// Whether a refusal is that of [`check_ephemeris_type`].
pub(super) fn is_about_ephemeris_type(why: &str) -> bool {
    why.starts_with(EPHEMERIS_TYPE)
}
