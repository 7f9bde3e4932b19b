//! One satellite of the NBPP: its position, and its motion once it has a mark.

use crate::math::geometry::{Motion, Vector};
use crate::math::random::Generator;
use crate::math::trig::sin_cos;
use rand::RngExt;

/// The mark A of the paper's Definition 1: ascending or descending, with equal chances.
#[inline]
pub fn draw_mark(stream: &mut Generator) -> bool {
    stream.random()
}

/// A satellite that has a position but no direction mark yet.
#[derive(Clone, Copy)]
pub struct Place {
    pub radius_m: f64,
    pub speed_m_s: f64,
    pub shell_index: i32,
    /// The local axes at the satellite: r and theta of the paper's eq. (1).
    pub up: Vector,
    pub east: Vector,
    /// Of the paper's direction angle beta, from east towards north, for an ascending satellite.
    pub cos_heading: f64,
    pub sin_heading: f64,
}

impl Place {
    #[inline(always)]
    pub fn position(&self) -> Vector {
        self.up * self.radius_m
    }

    #[inline]
    pub fn mark(&self, stream: &mut Generator) -> Marked {
        Marked {
            place: *self,
            ascending: draw_mark(stream),
        }
    }
}

#[derive(Clone, Copy)]
pub struct Marked {
    pub place: Place,
    pub ascending: bool,
}

impl Marked {
    /// The velocity is the paper's eq. (33), and the acceleration that of a circle, v^2 / R.
    #[inline(always)]
    pub fn inertial_motion(&self) -> Motion {
        let place = &self.place;
        let speed_m_s = place.speed_m_s;
        let north = place.up.cross(&place.east);
        // A branch on the mark would be foreseen only half of the time.
        let northward = place.sin_heading * f64::from(2 * i8::from(self.ascending) - 1);
        Motion {
            position: place.position(),
            velocity: (place.east * place.cos_heading + north * northward) * speed_m_s,
            acceleration: place.up * (-speed_m_s * speed_m_s / place.radius_m),
        }
    }
}

/// Where a satellite is on a shell of inclined orbits.
#[derive(Clone, Copy)]
pub struct Angles {
    /// The argument of latitude w, folded into -pi/2..pi/2.
    pub argument_rad: f64,
    pub longitude_rad: f64,
}

/// What the orbits of an inclined shell have in common.
#[derive(Clone, Copy)]
pub struct InclinedOrbits {
    pub radius_m: f64,
    pub speed_m_s: f64,
    pub sin_inclination: f64,
    pub cos_inclination: f64,
    pub shell_index: i32,
}

impl InclinedOrbits {
    #[inline(always)]
    pub fn place_at(&self, angles: Angles) -> Place {
        self.place_with(sin_cos(angles.argument_rad), sin_cos(angles.longitude_rad))
    }

    /// From the sine and the cosine of each of the [`Angles`].
    #[inline(always)]
    pub fn place_with(&self, argument: (f64, f64), longitude: (f64, f64)) -> Place {
        let (sin_argument, cos_argument) = argument;
        let (sin_lon, cos_lon) = longitude;

        // The cosine comes from a sum of squares, which keeps its digits near a pole.
        let sin_lat = self.sin_inclination * sin_argument;
        let cos_lat =
            (cos_argument * cos_argument + (self.cos_inclination * sin_argument).powi(2)).sqrt();
        Place {
            radius_m: self.radius_m,
            speed_m_s: self.speed_m_s,
            shell_index: self.shell_index,
            up: Vector::new(cos_lat * cos_lon, cos_lat * sin_lon, sin_lat),
            east: Vector::new(-sin_lon, cos_lon, 0.0),
            // The paper's Theorem 1, eq. (12): cos(beta) = cos(b) / cos(latitude).
            cos_heading: self.cos_inclination / cos_lat,
            sin_heading: self.sin_inclination * cos_argument / cos_lat,
        }
    }
}
