//! Random selection for many rows, whose serving satellites are placed together.

use super::cover::Cover;
use super::place::{Marked, draw_mark};
use super::strips::{Angles, BATCH, Trigonometry};
use super::{Candidates, Nbpp, Pick};
use crate::math::random::Generator;
use crate::sampler::Sighting;

impl Nbpp {
    /// Appends what [`Self::sight`] gives for each stream under random selection, to the same bits.
    pub fn sight_at_random(
        &self,
        mut streams: impl ExactSizeIterator<Item = Generator>,
        candidates: &mut Candidates,
        sightings: &mut Vec<Sighting>,
    ) {
        while streams.len() > 0 {
            // Step 1: the draws. A satellite in the core of some strips gets only its angles and mark.
            let first = sightings.len();
            let mut angles = [Angles::default(); BATCH];
            let mut unplaced = [None; BATCH];
            for (slot, mut stream) in streams.by_ref().take(BATCH).enumerate() {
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
                        angles[slot] = strips.draw_in_core(stream);
                        unplaced[slot] = Some((strips, draw_mark(stream)));
                        None
                    }
                    Some(Pick::InCoreOf(cover)) => Some(cover.place_in_core(stream)),
                    Some(Pick::Placed(place)) => Some(place),
                    None => None,
                };
                let serving = place.map(|it| self.over_ground(&it.mark(stream)));
                sightings.push(Sighting {
                    visible_count,
                    serving,
                });
            }

            // Step 2: their places.
            let trigonometry = Trigonometry::of(&angles);
            for (slot, sighting) in sightings[first..].iter_mut().enumerate() {
                if let Some((strips, ascending)) = unplaced[slot] {
                    let place = strips.place_in_batch(&trigonometry, slot);
                    sighting.serving = Some(self.over_ground(&Marked { place, ascending }));
                }
            }
        }
    }
}
