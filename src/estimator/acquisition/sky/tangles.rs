//! Solves anew the sets of paths that look like wrong ones with patches for their errors.
//!
//! Enough patches leave only noise, as the truth does, but the truth needs fewer paths.

use super::SkySearch;
use super::paths::Paths;
use super::ridges::{are_within, groups_within, lobes_between};
use crate::estimator::acquisition::fit::Fit;
use crate::waveform::ChirpPair;

/// A patch lies within this distance of a ridge that it patches.
const PATCHED_LOBES: f64 = 4.0;
/// It has less than this share of the power of its set's strongest path.
const PATCH_POWER_SHARE: f64 = 0.4;
/// A chirp this close to another path's may be that one's.
const BORROWED_LOBES: f64 = 1.5;
/// Of real satellites in one set, hardly ever do more than this many, or a quarter, share both.
const MOST_SHARING_BY_CHANCE: usize = 3;
/// A neighbour with more than this share of a path's power can have put it in the wrong place.
const RIVAL_POWER_SHARE: f64 = 0.1;
/// The search keeps so many partial solutions, and goes on from each with so many candidates.
const BEAM_WIDTH: usize = 4;
const BRANCHES: usize = 6;
/// Partial solutions whose costs differ by less than this share are the same.
const SAME_COST_SHARE: f64 = 1e-3;
/// More satellites than this are hardly ever in one tangle.
const MOST_TANGLED: usize = 6;
/// Each round mends one tangle, or takes it a step nearer.
const MOST_ROUNDS: usize = 6;

/// Whether the path at `index` may have borrowed both its chirps from others, as a ghost does.
fn shares_both_chirps(fits: &[Fit], index: usize, chirps: ChirpPair) -> bool {
    chirps.halves().iter().all(|&chirp| {
        let lobes_to = |other: usize| lobes_between([&fits[index], &fits[other]], chirp, chirps);
        (0..fits.len()).any(|other| other != index && lobes_to(other) < BORROWED_LOBES)
    })
}

/// The sets that have a weak path, or one that shares both its chirps.
fn suspects_among(fits: &[Fit], chirps: ChirpPair) -> Vec<Vec<usize>> {
    let is_suspect = |group: &Vec<usize>| {
        let powers = || group.iter().map(|&index| fits[index].gain.norm_sqr());
        let strongest = powers().fold(0.0, f64::max);
        powers().any(|power| power < PATCH_POWER_SHARE * strongest)
            || group
                .iter()
                .any(|&index| shares_both_chirps(fits, index, chirps))
    };
    let groups = groups_within(PATCHED_LOBES, fits, chirps).into_iter();
    groups.filter(is_suspect).collect()
}

/// The paths of the tangles that could not be solved. It is better to miss them than to report
/// them. One that outweighs all near it is right whatever they are.
pub fn still_tangled(fits: &[Fit], chirps: ChirpPair) -> Vec<usize> {
    let is_tangle = |group: &Vec<usize>| {
        let sharing = group
            .iter()
            .filter(|&&it| shares_both_chirps(fits, it, chirps));
        sharing.count() > MOST_SHARING_BY_CHANCE.max(group.len() / 4)
    };
    let is_in_doubt = |&index: &usize| {
        let is_rival = |(other, fit): (usize, &Fit)| {
            other != index
                && are_within(PATCHED_LOBES, [&fits[index], fit], chirps)
                && fit.gain.norm_sqr() > RIVAL_POWER_SHARE * fits[index].gain.norm_sqr()
        };
        fits.iter().enumerate().any(is_rival)
    };
    let groups = groups_within(PATCHED_LOBES, fits, chirps).into_iter();
    groups
        .filter(is_tangle)
        .flatten()
        .filter(is_in_doubt)
        .collect()
}

impl<'a> SkySearch<'a> {
    /// `paths` leave only noise, or are as many as `most`.
    pub fn untangle(&mut self, paths: &mut Paths<'a>, most: usize) {
        for _ in 0..MOST_ROUNDS {
            let mut suspects = suspects_among(&paths.fits(), self.chirps);
            if suspects.len() > 1 {
                // Ghosts and their patches can span several sets.
                suspects.push(suspects.concat());
            }
            if !suspects.iter().any(|set| self.solve_anew(paths, set)) {
                return;
            }
            self.settle_and_mend(paths);
            self.take_paths(paths, most);
        }
    }

    /// Replaces a set of paths if others do better, and says whether they did.
    fn solve_anew(&mut self, paths: &mut Paths<'a>, set: &[usize]) -> bool {
        let old = paths.part(set);
        let mut new = self.by_beam_search(paths.without(set), &old);
        if new.is_none() && set.len() > MOST_TANGLED {
            let mut again = paths.without(set);
            self.take_paths(&mut again, set.len());
            new = self.is_better(&again, &old).then_some(again);
        }
        new.map(|it| paths.replace_part(set, it)).is_some()
    }

    /// Looks for fewer paths that do as well as `old`, adding one at a time to `empty`.
    fn by_beam_search(&mut self, empty: Paths<'a>, old: &Paths) -> Option<Paths<'a>> {
        let mut beam = vec![empty];
        for _ in 0..MOST_TANGLED.min(old.count() - 1) {
            let mut grown = vec![];
            for partial in &beam {
                let all = Vec::from_iter(0..partial.count());
                for candidate in self.candidates_in(partial.residual(), BRANCHES) {
                    if !self.may_try() {
                        return None;
                    }
                    let starts = [partial.fits(), vec![candidate]].concat();
                    grown.extend(partial.part_from(&all, &starts));
                }
            }
            beam = cheapest_of(grown);
            for partial in &beam {
                let mut mended = partial.clone();
                self.settle_and_mend(&mut mended);
                if self.is_better(&mended, old) {
                    return Some(mended);
                }
            }
        }
        None
    }
}

fn cheapest_of(mut partials: Vec<Paths>) -> Vec<Paths> {
    partials.sort_by(|a, b| a.cost().total_cmp(&b.cost()));
    partials.dedup_by(|later, earlier| later.cost() < earlier.cost() * (1.0 + SAME_COST_SHARE));
    partials.truncate(BEAM_WIDTH);
    partials
}
