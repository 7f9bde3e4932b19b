//! One satellite of the NBPP: its position, and its motion once it has a mark.

use crate::math::geometry::{Motion, Vector};
use crate::math::random::Generator;
use crate::sampler::Shell;
use rand::RngExt;

/// The mark A of the paper's Definition 1: ascending or descending, with equal chances.
#[inline]
pub fn draw_mark(stream: &mut Generator) -> bool {
    stream.random()
}

/// A satellite that has a position but no direction mark yet.
#[derive(Clone, Copy)]
pub struct Place {
    pub shell: Shell,
    pub shell_index: i32,
    /// The local axes at the satellite: r and theta of the paper's eq. (1).
    pub up: Vector,
    pub east: Vector,
    /// Of the paper's direction angle beta, from east towards north, for an ascending satellite.
    pub cos_heading: f64,
    pub sin_heading: f64,
}

impl Place {
    #[inline]
    pub fn position(&self) -> Vector {
        self.up * self.shell.radius_m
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
    #[inline]
    pub fn inertial_motion(&self) -> Motion {
        let place = &self.place;
        let radius_m = place.shell.radius_m;
        let speed_m_s = place.shell.speed_m_s;
        let north = place.up.cross(&place.east);
        // A branch on the mark would be foreseen only half of the time.
        let northward = place.sin_heading * f64::from(2 * i8::from(self.ascending) - 1);
        Motion {
            position: place.position(),
            velocity: (place.east * place.cos_heading + north * northward) * speed_m_s,
            acceleration: place.up * (-speed_m_s * speed_m_s / radius_m),
        }
    }
}
