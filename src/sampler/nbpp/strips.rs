//! The strips that cover one shell's visible cap, and the draws from them.
//!
//! The argument of latitude w is folded into -pi/2..pi/2, where it rises with the latitude. The
//! mark says later which half of its orbit a satellite is on.

use super::place::{Angles, InclinedOrbits, Marked, Place, draw_mark};
use super::tables::{AliasTable, BinomialTable};
use crate::math::geometry::Site;
use crate::math::random::Generator;
use crate::math::trig::sines_and_cosines;
use crate::sampler::Shell;
use rand::RngExt;
use std::f64::consts::{FRAC_PI_2, PI};

const STRIPS: usize = 256;
/// Keeps rounding from putting a point on the wrong side of a strip's bound.
const GUARD_RAD: f64 = 1e-7;

/// The longitudes that are between two distances from the user's, to the east and to the west.
#[derive(Clone, Copy)]
struct Band {
    inner_rad: f64,
    outer_rad: f64,
}

impl Band {
    #[inline]
    fn width_rad(self) -> f64 {
        self.outer_rad - self.inner_rad
    }
}

/// The core or the rim: a band of longitude in each strip.
struct Region {
    bands: Vec<Band>,
    /// Draws a strip by the width of its band.
    strips: AliasTable,
    /// The chance that one satellite is in the region.
    probability: f64,
}

impl Region {
    fn new(bands: Vec<Band>, strip_rad: f64) -> Self {
        let widths_rad: Vec<f64> = bands.iter().map(|band| band.width_rad()).collect();
        // The distance in longitude and the folded w are each uniform over a span of pi.
        let probability = widths_rad.iter().sum::<f64>() / PI * strip_rad / PI;
        Self {
            bands,
            strips: AliasTable::new(widths_rad),
            probability,
        }
    }
}

/// The part of a shell's sphere that is above the mask: the paper's eq. (5).
struct Cap {
    user_latitude_rad: f64,
    /// The paper's sigma_1.
    angle_rad: f64,
}

impl Cap {
    /// Half the cap's width in longitude at one latitude: half of L_1 in the paper's eq. (15). The
    /// clamp gives the other two cases of eq. (39), the whole circle of latitude or none of it.
    fn half_width_rad(&self, sin_latitude: f64) -> f64 {
        // The floor keeps the quotient finite at a pole.
        let cos_latitude = (1.0 - sin_latitude * sin_latitude).sqrt().max(1e-12);
        let sines = self.user_latitude_rad.sin() * sin_latitude;
        let cosines = self.user_latitude_rad.cos() * cos_latitude;
        let cos_half_width = (self.angle_rad.cos() - sines) / cosines;
        cos_half_width.clamp(-1.0, 1.0).acos()
    }

    /// The rim between two latitudes, given by their sines: the longitudes where the cap's edge is.
    fn rim_between(&self, sin_south: f64, sin_north: f64) -> Band {
        // The width has a single peak, so it is least at one of the two latitudes.
        let sin_peak = self.user_latitude_rad.sin() / self.angle_rad.cos();
        let south_rad = self.half_width_rad(sin_south);
        let north_rad = self.half_width_rad(sin_north);
        let peak_rad = self.half_width_rad(sin_peak.max(sin_south).min(sin_north));
        Band {
            inner_rad: (south_rad.min(north_rad) - GUARD_RAD).max(0.0),
            outer_rad: (south_rad.max(north_rad).max(peak_rad) + GUARD_RAD).min(PI),
        }
    }

    /// The w of the cap's southern and northern ends, by sin(latitude) = sin(b) sin(w).
    fn arguments_rad(&self, sin_highest_latitude: f64) -> (f64, f64) {
        if sin_highest_latitude <= 0.0 {
            // On an equatorial orbit every w has the same latitude.
            return (-FRAC_PI_2, FRAC_PI_2);
        }
        let argument_at = |latitude_rad: f64| {
            let sin_latitude = latitude_rad.clamp(-FRAC_PI_2, FRAC_PI_2).sin();
            let sin_argument = sin_latitude / sin_highest_latitude;
            sin_argument.clamp(-1.0, 1.0).asin()
        };
        (
            argument_at(self.user_latitude_rad - self.angle_rad),
            argument_at(self.user_latitude_rad + self.angle_rad),
        )
    }
}

pub struct Strips {
    pub orbits: InclinedOrbits,
    user_longitude_rad: f64,
    /// The w at which the first strip begins.
    first_argument_rad: f64,
    /// The width of each strip in w.
    strip_rad: f64,
    core: Region,
    rim: Region,
    /// The number of satellites in the two together.
    count: BinomialTable,
    /// The chance that a satellite of the cover is in the core.
    core_share: f64,
    ln_core_share: f64,
}

impl Strips {
    pub fn new(site: &Site, shell: Shell, inclination_rad: f64, shell_index: i32) -> Self {
        let cap = Cap {
            user_latitude_rad: site.user.latitude_rad,
            angle_rad: shell.cap_angle_rad(site),
        };

        // Cut the cap's span of w into equal strips.
        let sin_highest_latitude = shell.highest_latitude_rad().sin();
        let (first_argument_rad, last_argument_rad) = cap.arguments_rad(sin_highest_latitude);
        let strip_rad = (last_argument_rad - first_argument_rad) / STRIPS as f64;
        let sin_latitude_at = |edge: usize| {
            let argument_rad = first_argument_rad + strip_rad * edge as f64;
            sin_highest_latitude * argument_rad.sin()
        };

        // In each strip, the core is what lies within the rim.
        let mut core_bands = vec![];
        let mut rim_bands = vec![];
        for strip in 0..STRIPS {
            let rim = cap.rim_between(sin_latitude_at(strip), sin_latitude_at(strip + 1));
            core_bands.push(Band {
                inner_rad: 0.0,
                outer_rad: rim.inner_rad,
            });
            rim_bands.push(rim);
        }
        let core = Region::new(core_bands, strip_rad);
        let rim = Region::new(rim_bands, strip_rad);

        let probability = core.probability + rim.probability;
        let core_share = core.probability / probability;
        let (sin_inclination, cos_inclination) = inclination_rad.sin_cos();
        Self {
            orbits: InclinedOrbits {
                radius_m: shell.radius_m,
                speed_m_s: shell.speed_m_s,
                sin_inclination,
                cos_inclination,
                shell_index,
            },
            user_longitude_rad: site.user.longitude_rad,
            first_argument_rad,
            strip_rad,
            count: BinomialTable::new(shell.satellites, probability),
            core_share,
            ln_core_share: core_share.ln(),
            core,
            rim,
        }
    }

    /// How many of the shell's satellites are in the cover.
    #[inline]
    pub fn draw_count(&self, stream: &mut Generator) -> u64 {
        self.count.draw(stream)
    }

    /// How many of the cover's `remaining` satellites are in the core before the first that is in
    /// the rim. The law is geometric, P(run >= n) = core_share^n, and is drawn by inversion.
    #[inline]
    pub fn draw_core_run(&self, remaining: u64, stream: &mut Generator) -> u64 {
        let uniform: f64 = stream.random();
        // (1 - x)^n >= 1 - n x settles most rows without a logarithm.
        let rim_share = 1.0 - self.core_share;
        if uniform < 1.0 - remaining as f64 * rim_share {
            return remaining;
        }
        let run = (uniform.ln() / self.ln_core_share) as u64;
        run.min(remaining)
    }

    #[inline]
    pub fn place_in_core(&self, stream: &mut Generator) -> Place {
        self.orbits.place_at(self.draw_in_core(stream))
    }

    #[inline]
    pub fn place_in_rim(&self, stream: &mut Generator) -> Place {
        self.orbits.place_at(self.draw_in(&self.rim, stream))
    }

    /// Places and marks so many satellites in the core, one after another.
    #[inline]
    pub fn for_each_in_core(
        &self,
        count: u64,
        stream: &mut Generator,
        mut visit: impl FnMut(&Marked),
    ) {
        /// Satellites are drawn so many at a time, so that their sines and cosines fill vectors.
        const BATCH: usize = 16;

        for first in (0..count as usize).step_by(BATCH) {
            let drawn = BATCH.min(count as usize - first);
            let mut angles_rad = [0.0; 2 * BATCH];
            let mut marks = [false; BATCH];
            for index in 0..drawn {
                let angles = self.draw_in_core(stream);
                angles_rad[index] = angles.argument_rad;
                angles_rad[BATCH + index] = angles.longitude_rad;
                marks[index] = draw_mark(stream);
            }
            let [sines, cosines] = sines_and_cosines(&angles_rad);
            let pair_at = |index: usize| (sines[index], cosines[index]);
            for (index, &ascending) in marks[..drawn].iter().enumerate() {
                let place = self
                    .orbits
                    .place_with(pair_at(index), pair_at(BATCH + index));
                visit(&Marked { place, ascending });
            }
        }
    }

    #[inline(always)]
    pub fn draw_in_core(&self, stream: &mut Generator) -> Angles {
        self.draw_in(&self.core, stream)
    }

    #[inline(always)]
    fn draw_in(&self, region: &Region, stream: &mut Generator) -> Angles {
        // A strip, and a uniform w within it.
        let strip = region.strips.draw(stream);
        let strips_from_first = strip as f64 + stream.random::<f64>();

        // One draw in -1..1 gives both the side of the user and the place across the band.
        let band = region.bands[strip];
        let across = 2.0 * stream.random::<f64>() - 1.0;
        let inner_edge_rad = self.user_longitude_rad + band.inner_rad.copysign(across);
        Angles {
            argument_rad: self.first_argument_rad + self.strip_rad * strips_from_first,
            longitude_rad: inner_edge_rad + band.width_rad() * across,
        }
    }
}
