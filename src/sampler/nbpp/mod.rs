//! The marked non-homogeneous binomial point process of the paper's Definition 1, drawn exactly
//! without drawing every satellite.
//!
//! A satellite's longitude and its argument of latitude w are uniform and independent, which gives
//! its latitude the density of eq. (13). So a rectangle in (w, longitude) has a probability in
//! closed form. The visible cap is covered with thin strips of w, each split into a *core* that is
//! certainly in view and a *rim* that may be. The number of satellites in the cover is binomial.
//! Those in the rim, about one in a hundred, are placed and tested; those in the core need a place
//! only if they are chosen.
//!
//! The uniform binomial process is drawn in the same way. Its cover is the cap itself, all core.

mod batch;
mod cover;
mod place;
mod strips;
mod tables;
mod uniform;

use super::orbit::Orbit;
use super::orbit::time_in_view_s;
use super::{Selection, Serving, Shell, Sighting};
use crate::math::geometry::Site;
use crate::math::random::Generator;
use cover::Cover;
use place::{Marked, Place};
use rand::RngExt;

/// A draw's satellites have no identity.
const NO_ID: i64 = -1;

/// The visible satellites of one draw.
#[derive(Default)]
pub struct Candidates {
    /// Those that have been given a place.
    placed: Vec<Place>,
    /// For each cover, how many more are somewhere in its core.
    in_core: Vec<u64>,
    /// Those that the selection has marked too. Once one is chosen, the three hold the rest.
    marked: Vec<Marked>,
}

impl Candidates {
    #[inline]
    fn count(&self) -> u32 {
        let in_cores: u64 = self.in_core.iter().sum();
        (in_cores + self.placed.len() as u64) as u32
    }
}

/// A candidate that has been chosen.
enum Pick<'a> {
    Placed(Place),
    InCoreOf(&'a Cover),
}

pub struct Nbpp {
    site: Site,
    spin_rad_s: f64,
    /// One for each shell that is ever in view.
    covers: Vec<Cover>,
}

impl Nbpp {
    pub fn new(site: &Site, shells: &[Shell], spin_rad_s: f64) -> Self {
        let mut covers = vec![];
        for (shell_index, shell) in shells.iter().enumerate() {
            if shell.is_ever_visible(site) {
                covers.push(Cover::new(site, *shell, shell_index as i32));
            }
        }
        Self {
            site: site.clone(),
            spin_rad_s,
            covers,
        }
    }

    /// Draws the visible satellites, and picks the one that serves.
    #[inline]
    pub fn sight(
        &self,
        selection: Selection,
        stream: &mut Generator,
        candidates: &mut Candidates,
    ) -> Sighting {
        self.draw_visible(stream, candidates);
        let visible_count = candidates.count();
        if visible_count == 0 {
            return Sighting {
                visible_count,
                serving: None,
            };
        }

        let nearness = |satellite: &Marked| {
            let line_of_sight = satellite.place.position() - self.site.position;
            -line_of_sight.norm_squared()
        };
        let time_left_s = |satellite: &Marked| {
            let orbit = Orbit::through(&satellite.inertial_motion(), self.spin_rad_s);
            time_in_view_s(|after_s| orbit.is_in_view(&self.site, after_s))
        };
        let chosen = match selection {
            Selection::Random => self.pick_at_random(stream, candidates),
            Selection::Nearest => self.pick_best(stream, candidates, nearness),
            Selection::LongestVisible => self.pick_best(stream, candidates, time_left_s),
        };

        Sighting {
            visible_count,
            serving: chosen.map(|satellite| self.over_ground(&satellite)),
        }
    }

    /// Shows `visit` the satellites that the last [`Self::sight`] did not choose.
    #[inline]
    pub fn for_each_other(
        &self,
        stream: &mut Generator,
        candidates: &Candidates,
        mut visit: impl FnMut(&Marked),
    ) {
        candidates.marked.iter().for_each(&mut visit);
        for place in &candidates.placed {
            visit(&place.mark(stream));
        }
        for (cover, &in_core) in self.covers.iter().zip(&candidates.in_core) {
            cover.for_each_in_core(in_core, stream, &mut visit);
        }
    }

    #[inline]
    pub fn over_ground(&self, satellite: &Marked) -> Serving {
        Serving {
            motion: satellite.inertial_motion().seen_spinning(self.spin_rad_s),
            ascending: satellite.ascending,
            shell: satellite.place.shell_index,
            id: NO_ID,
        }
    }

    /// Counts the satellites in each core, and places the visible ones of each rim. A shell's total
    /// then has the binomial law of the paper's eq. (16).
    #[inline(always)]
    fn draw_visible(&self, stream: &mut Generator, candidates: &mut Candidates) {
        candidates.placed.clear();
        candidates.in_core.clear();
        candidates.marked.clear();
        for cover in &self.covers {
            // Go through the cover's satellites: a run of them in the core, one in the rim, ...
            let mut remaining = cover.draw_count(stream);
            let mut in_core = 0;
            loop {
                let run = cover.draw_core_run(remaining, stream);
                in_core += run;
                if run == remaining {
                    break;
                }
                remaining -= run + 1;
                let place = cover.place_in_rim(stream);
                if self.site.clearance_m(&place.position()) >= 0.0 {
                    candidates.placed.push(place);
                }
            }
            candidates.in_core.push(in_core);
        }
    }

    /// Any of the candidates, with equal chances. No other needs a place.
    #[inline]
    fn pick_at_random(
        &self,
        stream: &mut Generator,
        candidates: &mut Candidates,
    ) -> Option<Marked> {
        let place = match self.take_any(stream, candidates)? {
            Pick::Placed(place) => place,
            Pick::InCoreOf(cover) => cover.place_in_core(stream),
        };
        Some(place.mark(stream))
    }

    #[inline(always)]
    fn take_any(&self, stream: &mut Generator, candidates: &mut Candidates) -> Option<Pick<'_>> {
        let pick = stream.random_range(0..candidates.count()) as usize;
        if pick < candidates.placed.len() {
            return Some(Pick::Placed(candidates.placed.swap_remove(pick)));
        }
        // The satellites of the cores are numbered after those, cover by cover.
        let mut rank = (pick - candidates.placed.len()) as u64;
        for (cover, in_core) in self.covers.iter().zip(&mut candidates.in_core) {
            if rank < *in_core {
                *in_core -= 1;
                return Some(Pick::InCoreOf(cover));
            }
            rank -= *in_core;
        }
        None
    }

    /// The candidate of the greatest merit, or the last of several. All are placed, then marked.
    #[inline]
    fn pick_best(
        &self,
        stream: &mut Generator,
        candidates: &mut Candidates,
        merit_of: impl Fn(&Marked) -> f64,
    ) -> Option<Marked> {
        for (cover, &in_core) in self.covers.iter().zip(&candidates.in_core) {
            for _ in 0..in_core {
                candidates.placed.push(cover.place_in_core(stream));
            }
        }
        candidates.in_core.clear();
        let mut best = None;
        let mut best_merit = f64::NEG_INFINITY;
        for (index, place) in candidates.placed.drain(..).enumerate() {
            let satellite = place.mark(stream);
            let merit = merit_of(&satellite);
            if best.is_none() || merit.total_cmp(&best_merit).is_ge() {
                best = Some(index);
                best_merit = merit;
            }
            candidates.marked.push(satellite);
        }
        best.map(|index| candidates.marked.swap_remove(index))
    }
}
