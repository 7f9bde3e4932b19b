//! A user who travels straight on, at a constant altitude.
//!
//! The user's vertical turns steadily along a great circle. On a sphere so does the user. On the
//! ellipsoid the speed and the heading are exact at the start, and the speed stays within 1 %.

use super::geometry::{Site, User, Vector};
use super::random::{Key, Stage};
use rand::RngExt;
use std::f64::consts::TAU;

/// Bounds a course's speed over its first one, which on the ellipsoid changes by up to 1 %.
pub const SPEED_GROWTH: f64 = 1.02;

#[derive(Debug, Clone)]
pub struct Course {
    /// At time 0.
    pub start: Site,
    /// Where the vertical points a quarter of a turn later.
    quarter_turn: Vector,
    rate_rad_s: f64,
}

impl Course {
    /// Nothing for a user who stands still.
    #[inline]
    pub fn draw(site: &Site, key: Key) -> Option<Self> {
        if site.user.speed_m_s == 0.0 {
            return None;
        }
        let any_heading_rad = || TAU * key.stream(Stage::Heading).random::<f64>();
        Some(Self::new(
            site,
            site.user.heading_rad.unwrap_or_else(any_heading_rad),
        ))
    }

    fn new(site: &Site, heading_rad: f64) -> Self {
        // The vertical turns at the speed over the radius of curvature, which on the ellipsoid
        // differs between north and east.
        let turning_towards = |direction: Vector, share: f64| {
            let radius_m = derivatives(site, direction, 0.0).0.norm();
            direction * (share * site.user.speed_m_s / radius_m)
        };
        let (eastward, northward) = heading_rad.sin_cos();
        let turning = turning_towards(site.north, northward) + turning_towards(site.east, eastward);
        let rate_rad_s = turning.norm();

        let mut start = site.clone();
        start.user.heading_rad = Some(heading_rad);
        (start.velocity, start.acceleration) = derivatives(site, turning, rate_rad_s);
        Self {
            start,
            quarter_turn: turning / rate_rad_s,
            rate_rad_s,
        }
    }

    /// Where the user is at a time, and how it moves there.
    pub fn site_at(&self, time_s: f64) -> Site {
        let (sin, cos) = (self.rate_rad_s * time_s).sin_cos();
        let up = self.start.up * cos + self.quarter_turn * sin;
        let turning = (self.quarter_turn * cos - self.start.up * sin) * self.rate_rad_s;
        let user = User {
            latitude_rad: up.z.atan2(up.xy().norm()),
            longitude_rad: up.y.atan2(up.x),
            ..self.start.user
        };
        let mut site = Site::new(user, self.start.earth);
        (site.velocity, site.acceleration) = derivatives(&site, turning, self.rate_rad_s);
        let heading_rad = site
            .velocity
            .dot(&site.east)
            .atan2(site.velocity.dot(&site.north));
        site.user.heading_rad = Some(heading_rad);
        site
    }

    /// The most that the clearance of a fixed point within `distance_m` changes in a second: the
    /// cone of view both moves and tilts.
    pub fn sweep_limit_m_s(&self, distance_m: f64) -> f64 {
        SPEED_GROWTH * self.start.user.speed_m_s + self.rate_rad_s * distance_m
    }
}

/// The velocity and the acceleration of a site whose vertical n has the derivatives n' = `turning`
/// and n'' = -rate^2 n.
///
/// With D the squared semi-axes, the point at the height h above the ground whose normal is n is
/// D n / s + h n, where s^2 = n . D n.
fn derivatives(site: &Site, turning: Vector, rate_rad_s: f64) -> (Vector, Vector) {
    let squared_axes_m2 = site.earth.squared_axes_m2();
    let stretched = |vector: &Vector| squared_axes_m2.component_mul(vector);
    let bending = site.up * -rate_rad_s.powi(2);

    // s and its derivatives.
    let scale = site.up.dot(&stretched(&site.up)).sqrt();
    let scale_rate = turning.dot(&stretched(&site.up)) / scale;
    let products = bending.dot(&stretched(&site.up)) + turning.dot(&stretched(&turning));
    let scale_acceleration = (products - scale_rate.powi(2)) / scale;

    // The ground point g, from s g = D n.
    let ground = stretched(&site.up) / scale;
    let velocity = (stretched(&turning) - ground * scale_rate) / scale;
    let acceleration =
        (stretched(&bending) - velocity * (2.0 * scale_rate) - ground * scale_acceleration) / scale;
    let height_m = site.user.altitude_m;
    (
        velocity + turning * height_m,
        acceleration + bending * height_m,
    )
}
