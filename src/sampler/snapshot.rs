//! The geometry of one row.

use super::Sighting;
use crate::math::geometry::{LIGHT_SPEED_M_S, Site};
use crate::math::trig::angle_rad;

/// The serving satellite as the user sees it, before any compensation.
///
/// In an outage `gain` and `direction` are 0, `shell` and `satellite_id` are -1, and the delay,
/// Doppler and angles are NaN.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Snapshot {
    /// Whether any satellite is above the elevation mask.
    pub available: bool,
    /// How many are.
    pub visible_count: u32,
    /// 1 / range^2, in m^-2.
    pub gain: f64,
    /// range / c.
    pub delay_s: f64,
    /// -(f_c / c) times the range rate: positive while the satellite approaches.
    pub doppler_hz: f64,
    /// The derivative of `doppler_hz`.
    pub doppler_rate_hz_s: f64,
    /// Above the horizon.
    pub elevation_deg: f64,
    /// From north through east.
    pub azimuth_deg: f64,
    /// Of the point below the satellite.
    pub satellite_latitude_deg: f64,
    /// Of the point below the satellite, from -180 to 180.
    pub satellite_longitude_deg: f64,
    /// +1 ascending, -1 descending.
    pub direction: i8,
    /// Index of the satellite's shell.
    pub shell: i32,
    /// Since `time.start`; NaN for NBPP snapshots.
    pub time_s: f64,
    /// The catalogue number, or the index in a Walker or drawn constellation; -1 for NBPP
    /// snapshots.
    pub satellite_id: i64,
    /// Where the user is. Only in a pass does that change.
    pub user_latitude_deg: f64,
    /// Likewise.
    pub user_longitude_deg: f64,
    /// The user's speed, which `doppler_hz` and its rate take in.
    pub user_speed_m_s: f64,
    /// From north through east; 0 for a user who stands still.
    pub user_heading_deg: f64,
}

impl Snapshot {
    #[inline]
    fn outage(site: &Site, time_s: f64) -> Self {
        let heading_deg = |heading_rad: f64| heading_rad.to_degrees().rem_euclid(360.0);
        Self {
            available: false,
            visible_count: 0,
            gain: 0.0,
            delay_s: f64::NAN,
            doppler_hz: f64::NAN,
            doppler_rate_hz_s: f64::NAN,
            elevation_deg: f64::NAN,
            azimuth_deg: f64::NAN,
            satellite_latitude_deg: f64::NAN,
            satellite_longitude_deg: f64::NAN,
            direction: 0,
            shell: -1,
            time_s,
            satellite_id: -1,
            user_latitude_deg: site.user.latitude_rad.to_degrees(),
            user_longitude_deg: site.user.longitude_rad.to_degrees(),
            user_speed_m_s: site.velocity.norm(),
            user_heading_deg: site.user.heading_rad.map_or(0.0, heading_deg),
        }
    }

    /// The gain and the delay are the paper's Propositions 1 and 2, eqs. (7) and (9). The V of its
    /// Theorem 1, eq. (11), is the range rate, so the Doppler shift is -(f_c / c) V.
    #[inline]
    pub(crate) fn new(site: &Site, sighting: &Sighting, carrier_hz: f64, time_s: f64) -> Self {
        let outage = Self::outage(site, time_s);
        let Some(serving) = &sighting.serving else {
            return outage;
        };
        let position = &serving.motion.position;
        let range = serving.motion.range_to(&site.motion());
        let look = site.look_angles(position);
        let cycles_per_m = carrier_hz / LIGHT_SPEED_M_S;
        Self {
            available: true,
            visible_count: sighting.visible_count,
            gain: range.range_m.powi(-2),
            delay_s: range.range_m / LIGHT_SPEED_M_S,
            doppler_hz: -cycles_per_m * range.rate_m_s,
            doppler_rate_hz_s: -cycles_per_m * range.acceleration_m_s2,
            elevation_deg: look.elevation_rad.to_degrees(),
            azimuth_deg: look.azimuth_rad.to_degrees(),
            satellite_latitude_deg: site.earth.latitude_rad(position).to_degrees(),
            satellite_longitude_deg: angle_rad(position.y, position.x).to_degrees(),
            direction: if serving.ascending { 1 } else { -1 },
            shell: serving.shell,
            satellite_id: serving.id,
            ..outage
        }
    }

    /// The distance to the satellite.
    pub fn range_m(&self) -> f64 {
        self.delay_s * LIGHT_SPEED_M_S
    }
}
