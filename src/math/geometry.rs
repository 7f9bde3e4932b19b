//! Frames and the line of sight. Vectors are in metres, in a frame fixed to the Earth.

use super::trig::angle_rad;
use nalgebra::Vector3;
use std::f64::consts::{PI, TAU};

pub const LIGHT_SPEED_M_S: f64 = 299_792_458.0;
pub const SECONDS_PER_DAY: f64 = 86_400.0;
/// The Earth's gravitational parameter GM.
pub const EARTH_MU_M3_S2: f64 = 3.986_004_418e14;
pub const EARTH_SPIN_RAD_S: f64 = 7.292_115e-5;
/// The mean radius, which is that of [`Earth::Sphere`].
pub const EARTH_RADIUS_M: f64 = 6_371_000.0;
/// The ellipsoid's radius at the equator.
const WGS84_RADIUS_M: f64 = 6_378_137.0;
const WGS84_FLATTENING: f64 = 1.0 / 298.257_223_563;
const WGS84_ECCENTRICITY_SQUARED: f64 = WGS84_FLATTENING * (2.0 - WGS84_FLATTENING);
/// Each step cuts the error of a geodetic latitude by about the eccentricity squared, 1 / 150.
const GEODETIC_STEPS: usize = 5;

pub type Vector = Vector3<f64>;

/// Where the user is, as a scenario gives it.
#[derive(Debug, Clone, Copy)]
pub struct User {
    pub latitude_rad: f64,
    pub longitude_rad: f64,
    pub altitude_m: f64,
    pub min_elevation_rad: f64,
    /// Over the ground, at a constant altitude.
    pub speed_m_s: f64,
    /// From north through east. Without one, it is drawn.
    pub heading_rad: Option<f64>,
}

/// The shape of the ground.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Earth {
    Sphere,
    Wgs84,
}

impl Earth {
    /// The squares of its semi-axes, along x, y and z.
    pub(super) fn squared_axes_m2(self) -> Vector {
        match self {
            Self::Sphere => Vector::repeat(EARTH_RADIUS_M.powi(2)),
            Self::Wgs84 => {
                Vector::new(1.0, 1.0, 1.0 - WGS84_ECCENTRICITY_SQUARED) * WGS84_RADIUS_M.powi(2)
            }
        }
    }

    /// Latitude of the point below `position`: geodetic on the ellipsoid.
    #[inline]
    pub fn latitude_rad(self, position: &Vector) -> f64 {
        let axis_distance_m = position.xy().norm();
        let mut latitude_rad = angle_rad(position.z, axis_distance_m);
        if self == Earth::Wgs84 {
            // The ellipsoid's normal meets the axis e^2 N sin(latitude) below the centre, and the
            // latitude is the angle of `position` as seen from there.
            for _ in 0..GEODETIC_STEPS {
                let below_centre_m = WGS84_ECCENTRICITY_SQUARED
                    * prime_vertical_m(latitude_rad)
                    * latitude_rad.sin();
                latitude_rad = (position.z + below_centre_m).atan2(axis_distance_m);
            }
        }
        latitude_rad
    }
}

/// N, the length of the ellipsoid's normal from the ground to the axis.
fn prime_vertical_m(latitude_rad: f64) -> f64 {
    WGS84_RADIUS_M / (1.0 - WGS84_ECCENTRICITY_SQUARED * latitude_rad.sin().powi(2)).sqrt()
}

/// A satellite's motion at one instant.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Motion {
    pub position: Vector,
    pub velocity: Vector,
    pub acceleration: Vector,
}

impl Motion {
    /// Inertial motion as seen from a frame that coincides with it now and spins about z.
    ///
    /// With w the spin, v' = v - w x r and a' = a - 2 w x v' - w x (w x r): the last two terms are
    /// the Coriolis and the centrifugal acceleration.
    #[inline(always)]
    pub fn seen_spinning(self, spin_rad_s: f64) -> Self {
        let spin_cross =
            |vector: &Vector| Vector::new(-spin_rad_s * vector.y, spin_rad_s * vector.x, 0.0);
        let frame_velocity = spin_cross(&self.position);
        let velocity = self.velocity - frame_velocity;
        Self {
            velocity,
            acceleration: self.acceleration
                - 2.0 * spin_cross(&velocity)
                - spin_cross(&frame_velocity),
            ..self
        }
    }

    /// The motion `elapsed_s` later, if the acceleration holds.
    pub fn after(&self, elapsed_s: f64) -> Self {
        let velocity = self.velocity + self.acceleration * elapsed_s;
        Self {
            position: self.position + (self.velocity + velocity) * (0.5 * elapsed_s),
            velocity,
            acceleration: self.acceleration,
        }
    }

    /// The same vectors in axes turned by `angle_rad` about z.
    #[inline]
    pub fn in_axes_turned(self, angle_rad: f64) -> Self {
        let (sin, cos) = angle_rad.sin_cos();
        let turn = |v: Vector| Vector::new(cos * v.x + sin * v.y, cos * v.y - sin * v.x, v.z);
        Self {
            position: turn(self.position),
            velocity: turn(self.velocity),
            acceleration: turn(self.acceleration),
        }
    }

    /// The range between two things that may both move, and its first two derivatives.
    #[inline(always)]
    pub fn range_to(&self, other: &Self) -> Range {
        let relative = Self {
            position: self.position,
            velocity: self.velocity - other.velocity,
            acceleration: self.acceleration - other.acceleration,
        };
        relative.range_from(&other.position)
    }

    /// Range from a fixed point, and its first two derivatives.
    #[inline(always)]
    pub fn range_from(&self, point: &Vector) -> Range {
        // With s the line of sight, differentiate d^2 = s . s once, d d' = s . v, and again,
        // d'^2 + d d'' = v . v + s . a.
        let sight = self.position - point;
        let range_m = sight.norm();
        let rate_m_s = sight.dot(&self.velocity) / range_m;
        let acceleration_m_s2 = (self.velocity.norm_squared() + sight.dot(&self.acceleration)
            - rate_m_s * rate_m_s)
            / range_m;
        Range {
            range_m,
            rate_m_s,
            acceleration_m_s2,
        }
    }
}

/// A distance and its first two derivatives against time.
#[derive(Debug, Clone, Copy, Default)]
pub struct Range {
    pub range_m: f64,
    pub rate_m_s: f64,
    pub acceleration_m_s2: f64,
}

impl Range {
    /// This and a multiple of another.
    #[inline]
    pub fn plus(self, factor: f64, other: Self) -> Self {
        Self {
            range_m: self.range_m + factor * other.range_m,
            rate_m_s: self.rate_m_s + factor * other.rate_m_s,
            acceleration_m_s2: self.acceleration_m_s2 + factor * other.acceleration_m_s2,
        }
    }
}

/// The user's place and local axes.
#[derive(Debug, Clone)]
pub struct Site {
    pub user: User,
    pub earth: Earth,
    pub position: Vector,
    pub up: Vector,
    pub east: Vector,
    pub north: Vector,
    /// Both are 0 until a [`Course`](super::course::Course) sets the user going.
    pub velocity: Vector,
    pub acceleration: Vector,
    sin_mask: f64,
    cos_mask: f64,
}

/// A direction in the user's sky.
#[derive(Debug, Clone, Copy)]
pub struct LookAngles {
    pub elevation_rad: f64,
    /// From north through east, in 0..2 pi.
    pub azimuth_rad: f64,
}

impl Site {
    pub fn new(user: User, earth: Earth) -> Self {
        let (sin_lat, cos_lat) = user.latitude_rad.sin_cos();
        let (sin_lon, cos_lon) = user.longitude_rad.sin_cos();
        let (sin_mask, cos_mask) = user.min_elevation_rad.sin_cos();
        let up = Vector::new(cos_lat * cos_lon, cos_lat * sin_lon, sin_lat);
        let east = Vector::new(-sin_lon, cos_lon, 0.0);
        let position = match earth {
            Earth::Sphere => up * (EARTH_RADIUS_M + user.altitude_m),
            Earth::Wgs84 => {
                // Go up the normal from where it meets the axis, below the centre.
                let radius_m = prime_vertical_m(user.latitude_rad);
                up * (radius_m + user.altitude_m)
                    - Vector::z() * (WGS84_ECCENTRICITY_SQUARED * radius_m * sin_lat)
            }
        };
        Self {
            user,
            earth,
            position,
            up,
            east,
            north: up.cross(&east),
            velocity: Vector::zeros(),
            acceleration: Vector::zeros(),
            sin_mask,
            cos_mask,
        }
    }

    /// The same user, at latitude 0.
    pub fn on_equator(&self) -> Self {
        let user = User {
            latitude_rad: 0.0,
            ..self.user
        };
        Self::new(user, self.earth)
    }

    #[inline]
    pub fn motion(&self) -> Motion {
        Motion {
            position: self.position,
            velocity: self.velocity,
            acceleration: self.acceleration,
        }
    }

    /// Height of a point above the plane that touches the cone of the elevation mask nearest to
    /// it. The point is in view if this is not negative, and otherwise at least this far from it.
    #[inline]
    pub fn clearance_m(&self, point: &Vector) -> f64 {
        let sight = point - self.position;
        let height_m = sight.dot(&self.up);
        let horizontal_m = (sight.norm_squared() - height_m * height_m).max(0.0).sqrt();
        height_m * self.cos_mask - horizontal_m * self.sin_mask
    }

    /// Where the user sees a point in the sky.
    #[inline(always)]
    pub fn look_angles(&self, point: &Vector) -> LookAngles {
        let sight = point - self.position;
        let east_m = sight.dot(&self.east);
        let north_m = sight.dot(&self.north);
        let horizontal_m = (east_m * east_m + north_m * north_m).sqrt();
        let elevation_rad = angle_rad(sight.dot(&self.up), horizontal_m);
        let signed_rad = angle_rad(east_m, north_m);
        let azimuth_rad = signed_rad + TAU * f64::from(signed_rad < 0.0);
        LookAngles {
            elevation_rad,
            azimuth_rad,
        }
    }

    /// The point at the user's height, `distance_m` away along the ground.
    pub fn displaced(&self, distance_m: f64, azimuth_rad: f64) -> Vector {
        let radius_m = self.position.norm();
        let (sin, cos) = (distance_m / radius_m).sin_cos();
        let heading = self.north * azimuth_rad.cos() + self.east * azimuth_rad.sin();
        self.position + (heading * sin + self.up * (cos - 1.0)) * radius_m
    }
}

/// Angle at the Earth's centre between a user and a satellite seen at `elevation_rad`.
///
/// In their triangle, the law of sines gives R cos(angle + elevation) = r cos(elevation).
pub fn central_angle_rad(user_radius_m: f64, orbit_radius_m: f64, elevation_rad: f64) -> f64 {
    (user_radius_m * elevation_rad.cos() / orbit_radius_m).acos() - elevation_rad
}

/// The paper's user-satellite distance, d = sqrt(r^2 + R^2 - 2 r R cos sigma).
///
/// It is written as d^2 = (R - r)^2 + r R (2 sin(sigma / 2))^2 to keep its digits near the zenith.
pub fn slant_range_m(user_radius_m: f64, orbit_radius_m: f64, central_angle_rad: f64) -> f64 {
    let chord = 2.0 * (central_angle_rad / 2.0).sin();
    ((orbit_radius_m - user_radius_m).powi(2) + user_radius_m * orbit_radius_m * chord * chord)
        .sqrt()
}

/// Friis's factor on the power gain 1 / d^2: (lambda / 4 pi)^2.
pub fn friis_factor_m2(carrier_hz: f64) -> f64 {
    (LIGHT_SPEED_M_S / carrier_hz / (4.0 * PI)).powi(2)
}
