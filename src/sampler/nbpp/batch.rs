//! Random selection for many rows, whose serving satellites are placed together.

use super::cover::Cover;
use super::place::{Angles, InclinedOrbits, Marked, draw_mark};
use super::{Candidates, NO_ID, Nbpp, Pick};
use crate::math::dsp::{Kernel, Lanes, Simd};
use crate::math::geometry::Motion;
use crate::math::random::{Key, Stage};
use crate::sampler::sighting::{BATCH_ROWS, Identity, MotionBatch, Sighting, SightingBatch};

/// For each row, what it takes to place its satellite in the core of some strips.
struct Unplaced {
    radius_m: [f64; BATCH_ROWS],
    speed_m_s: [f64; BATCH_ROWS],
    sin_inclination: [f64; BATCH_ROWS],
    cos_inclination: [f64; BATCH_ROWS],
    argument_rad: [f64; BATCH_ROWS],
    longitude_rad: [f64; BATCH_ROWS],
    ascending: [bool; BATCH_ROWS],
}

impl Unplaced {
    const NONE: Self = Self {
        radius_m: [0.0; BATCH_ROWS],
        speed_m_s: [0.0; BATCH_ROWS],
        sin_inclination: [0.0; BATCH_ROWS],
        cos_inclination: [0.0; BATCH_ROWS],
        argument_rad: [0.0; BATCH_ROWS],
        longitude_rad: [0.0; BATCH_ROWS],
        ascending: [false; BATCH_ROWS],
    };

    #[inline(always)]
    fn set(&mut self, row: usize, orbits: &InclinedOrbits, angles: Angles, ascending: bool) {
        self.radius_m[row] = orbits.radius_m;
        self.speed_m_s[row] = orbits.speed_m_s;
        self.sin_inclination[row] = orbits.sin_inclination;
        self.cos_inclination[row] = orbits.cos_inclination;
        self.argument_rad[row] = angles.argument_rad;
        self.longitude_rad[row] = angles.longitude_rad;
        self.ascending[row] = ascending;
    }

    #[inline(always)]
    fn inertial_motion(&self, row: usize) -> Motion {
        let orbits = InclinedOrbits {
            radius_m: self.radius_m[row],
            speed_m_s: self.speed_m_s[row],
            sin_inclination: self.sin_inclination[row],
            cos_inclination: self.cos_inclination[row],
            // It plays no part in the motion.
            shell_index: 0,
        };
        let angles = Angles {
            argument_rad: self.argument_rad[row],
            longitude_rad: self.longitude_rad[row],
        };
        let satellite = Marked {
            place: orbits.place_at(angles),
            ascending: self.ascending[row],
        };
        satellite.inertial_motion()
    }
}

/// Works out every row's motion over the ground.
struct SetInMotion<'a> {
    unplaced: &'a Unplaced,
    spin_rad_s: f64,
    motions: &'a mut MotionBatch,
}

impl Kernel for SetInMotion<'_> {
    type Output = ();

    #[inline(always)]
    fn run<L: Lanes>(self, _: L) {
        for row in 0..BATCH_ROWS {
            let inertial = self.unplaced.inertial_motion(row);
            self.motions
                .set(row, &inertial.seen_spinning(self.spin_rad_s));
        }
    }
}

impl Nbpp {
    /// What [`Self::sight`] gives for each of a batch's keys under random selection, to the same bits.
    pub fn sight_at_random(
        &self,
        keys: &[Key],
        candidates: &mut Candidates,
        sightings: &mut SightingBatch,
    ) {
        // Step 1: the generators.
        let streams = Key::streams::<BATCH_ROWS>(keys, Stage::Satellites);

        // Step 2: the draws. A satellite in the core of some strips gets only its angles and mark.
        let mut unplaced = Unplaced::NONE;
        let mut placed_rows = vec![];
        for (row, mut stream) in streams.enumerate() {
            let stream = &mut stream;
            self.draw_visible(stream, candidates);
            let visible_count = candidates.count();
            let pick = if visible_count > 0 {
                self.take_any(stream, candidates)
            } else {
                None
            };
            let place = match pick {
                Some(Pick::InCoreOf(Cover::Strips(strips))) => {
                    let angles = strips.draw_in_core(stream);
                    let ascending = draw_mark(stream);
                    unplaced.set(row, &strips.orbits, angles, ascending);
                    sightings.visible_counts[row] = visible_count;
                    sightings.serving[row] = Some(Identity {
                        ascending,
                        shell: strips.orbits.shell_index,
                        id: NO_ID,
                    });
                    continue;
                }
                Some(Pick::InCoreOf(cover)) => Some(cover.place_in_core(stream)),
                Some(Pick::Placed(place)) => Some(place),
                None => None,
            };
            let sighting = Sighting {
                visible_count,
                serving: place.map(|it| self.over_ground(&it.mark(stream))),
            };
            placed_rows.push((row, sighting));
        }

        // Step 3: their motions. The kernel overwrites every row, so the others are put in after it.
        Simd::best().run(SetInMotion {
            unplaced: &unplaced,
            spin_rad_s: self.spin_rad_s,
            motions: &mut sightings.motions,
        });
        for (row, sighting) in &placed_rows {
            sightings.set(*row, sighting);
        }
    }
}
