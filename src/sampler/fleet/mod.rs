//! A fleet of satellites on orbits, and the choice among those in view.

mod catalog;
mod circular;
mod look;
mod passes;
mod visibility;

pub use passes::{SkyPoint, Transit};
pub use visibility::{VisibilityCache, VisibilityCaches};

use super::orbit::{Orbit, time_in_view_s};
use super::{Selection, Serving};
use crate::math::course::Course;
use crate::math::dsp::argmax;
use crate::math::geometry::{SECONDS_PER_DAY, Site};
use crate::math::random::Generator;
use rand::RngExt;
use std::borrow::Cow;
use std::ops::RangeInclusive;
use std::sync::Arc;
use visibility::Visible;

/// Decays and rises are looked for at least this far ahead, since a stream's length is not known.
pub const HORIZON_S: f64 = 30.0 * SECONDS_PER_DAY;

#[derive(Clone)]
struct Satellite {
    orbit: Orbit,
    /// The catalogue number, or else the index in the fleet.
    id: i64,
    /// Only a catalogue may give one.
    name: Option<Arc<str>>,
    shell: i32,
    /// Outside this it is not in orbit.
    life_s: RangeInclusive<f64>,
    /// The most that it accelerates in an inertial frame.
    gravity_limit_m_s2: f64,
}

/// Satellites that keep their identity through time. Methods name one by its index.
#[derive(Clone)]
pub struct Fleet {
    /// Where the user is at time 0.
    pub site: Site,
    /// Only in a pass does a moving user leave the site.
    pub(super) course: Option<Course>,
    satellites: Vec<Satellite>,
}

impl Fleet {
    pub fn count(&self) -> usize {
        self.satellites.len()
    }

    #[inline]
    pub fn site_at(&self, time_s: f64) -> Cow<'_, Site> {
        match &self.course {
            Some(course) => Cow::Owned(course.site_at(time_s)),
            None => Cow::Borrowed(&self.site),
        }
    }

    pub fn id(&self, index: usize) -> i64 {
        self.satellites[index].id
    }

    pub fn name(&self, index: usize) -> Option<Arc<str>> {
        self.satellites[index].name.clone()
    }

    #[inline]
    fn orbit(&self, index: usize) -> &Orbit {
        &self.satellites[index].orbit
    }

    /// A satellite at any time, in view or not; nothing once it has decayed.
    pub fn serving(&self, index: usize, time_s: f64) -> Option<Serving> {
        let satellite = &self.satellites[index];
        let motion = satellite.orbit.motion(time_s)?;
        Some(Serving {
            motion,
            ascending: motion.velocity.z >= 0.0,
            shell: satellite.shell,
            id: satellite.id,
        })
    }

    /// The index of the satellite that `selection` picks from those in view.
    pub fn select(
        &self,
        in_view: &[Visible],
        time_s: f64,
        selection: Selection,
        stream: &mut Generator,
    ) -> Option<usize> {
        if in_view.is_empty() {
            return None;
        }
        let site = self.site_at(time_s);
        let nearness = |satellite: &Visible| {
            let line_of_sight = satellite.motion.position - site.position;
            -line_of_sight.norm_squared()
        };
        let time_left_s = |satellite: &Visible| {
            time_in_view_s(|after_s| self.is_in_view(satellite.index, time_s + after_s))
        };
        let pick = match selection {
            Selection::Random => stream.random_range(0..in_view.len() as u32) as usize,
            Selection::Nearest => argmax(in_view.iter().map(nearness)),
            Selection::LongestVisible => argmax(in_view.iter().map(time_left_s)),
        };
        Some(in_view[pick].index)
    }
}
