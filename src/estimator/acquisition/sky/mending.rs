//! Leads a few paths out of a false optimum, from which no small step goes to the truth.

use super::SkySearch;
use super::joint::Solution;
use super::paths::{COUPLED_LOBES, Paths};
use super::ridges::{are_within, lobes_between, ridge_of, with_ridge_moved};
use crate::estimator::acquisition::fit::Fit;
use crate::math::dsp;
use crate::waveform::probe::LinearChirp;

const MOST_ROUNDS: usize = 8;
/// More paths than this on the same ridges are a tangle, which is quicker to solve anew.
const MOST_ON_TRIAL: usize = 5;

/// An exchange is fitted if its chirps match at least this well, beside those that it replaces.
const PROMISING_SHARE: f64 = 0.97;
/// A ghost that is further from its satellites than this share of a chirp explains too little.
const FURTHEST_SHARE: f64 = 0.5;

/// Two ridges this close may have cancelled.
const CLOSE_LOBES: f64 = 2.5;
/// The moves of two such ridges that are tried, in lobes.
const NUDGES: [[f64; 2]; 8] = [
    [1.0, 1.0],
    [-1.0, -1.0],
    [0.0, 1.0],
    [0.0, -1.0],
    [1.0, 0.0],
    [-1.0, 0.0],
    [1.0, -1.0],
    [-1.0, 1.0],
];
/// They are tried if the two leave less than this share of one's amplitude.
const CANCELLED_SHARE: f64 = 0.5;
/// Such a pair is slid by so many steps to either side, and again by finer ones down to this.
const SLIDE_STEPS: i32 = 32;
const FINEST_SLIDE_LOBES: f64 = 0.4;
/// The nudges are also tried if a place beside the ridge has this many times the noise's power left.
const LEFT_OVER_NOISE: f64 = 8.0;
/// Where that is looked for, in lobes.
const SIDELOBES: [f64; 6] = [-2.5, -1.5, -0.75, 0.75, 1.5, 2.5];
/// A path with less than this share of the other's power only patches that one's error.
const LEAST_POWER_SHARE: f64 = 0.05;
/// Two paths with both ridges this close may be one.
const DOUBLE_LOBES: f64 = 1.0;

fn are_peers([first, second]: [Fit; 2]) -> bool {
    let ratio = first.gain.norm_sqr() / second.gain.norm_sqr();
    (LEAST_POWER_SHARE..LEAST_POWER_SHARE.recip()).contains(&ratio)
}

/// Each pair of indices below `count`.
fn pairs_below(count: usize) -> impl Iterator<Item = [usize; 2]> {
    (0..count).flat_map(|second| (0..second).map(move |first| [first, second]))
}

impl<'a> SkySearch<'a> {
    /// Settles the paths, and mends them until nothing helps.
    pub fn settle_and_mend(&mut self, paths: &mut Paths<'a>) {
        for _ in 0..MOST_ROUNDS {
            self.settle(paths);
            let has_exchanged = self.exchange_chirps(paths);
            let has_nudged = self.nudge_shared_ridges(paths);
            let has_merged = self.merge_doubles(paths);
            if !(has_exchanged || has_nudged || has_merged) {
                return;
            }
        }
        self.settle(paths);
    }

    /// Fits `starts` in place of the paths `replaced`, together with the paths that share their
    /// ridges. Returns whether that was better, and so was kept.
    fn try_instead(&self, paths: &mut Paths<'a>, replaced: &[usize], starts: &[Fit]) -> bool {
        let mut indices = replaced.to_vec();
        let mut fits = starts.to_vec();
        for (index, other) in paths.fits().into_iter().enumerate() {
            let is_near = |start: &Fit| are_within(COUPLED_LOBES, [start, &other], self.chirps);
            if !replaced.contains(&index) && starts.iter().any(is_near) {
                indices.push(index);
                fits.push(other);
            }
        }
        if fits.len() > MOST_ON_TRIAL || !self.may_try() {
            return false;
        }
        let trial = paths.part_from(&indices, &fits);
        let better = trial.filter(|it| self.is_better(it, &paths.part(&indices)));
        better.map(|it| paths.replace_part(&indices, it)).is_some()
    }

    /// Two ghosts, each of one satellite's rising chirp and the other's falling one, explain most of
    /// two satellites that arrive close together. So pairs of paths try each other's falling chirps.
    fn exchange_chirps(&self, paths: &mut Paths<'a>) -> bool {
        let [_, falling] = self.chirps.halves();
        let furthest_samples = FURTHEST_SHARE * falling.samples as f64;
        let mut has_changed = false;
        let mut fits = paths.fits();
        for pair in pairs_below(paths.count()) {
            let old = pair.map(|index| fits[index]);
            let distance = ridge_of(&old[1], falling) - ridge_of(&old[0], falling);
            let new = [
                with_ridge_moved(old[0], distance, falling),
                with_ridge_moved(old[1], -distance, falling),
            ];
            let move_of =
                |to: &Fit| (to.path.parameters.delay - old[0].path.parameters.delay).abs();
            if new.iter().any(|it| move_of(it) > furthest_samples) || !are_peers(old) {
                continue;
            }
            let both = paths.residual_with(&pair);
            let level_of = |pair: [Fit; 2]| -> f64 {
                pair.iter().map(|it| self.level_at(&it.path, &both)).sum()
            };
            if level_of(new) > PROMISING_SHARE * level_of(old)
                && self.try_instead(paths, &pair, &new)
            {
                has_changed = true;
                fits = paths.fits();
            }
        }
        has_changed
    }

    /// Two satellites on one ridge can cancel there, and are then both fitted to a sidelobe. This
    /// tries such pairs a lobe away.
    fn nudge_shared_ridges(&self, paths: &mut Paths<'a>) -> bool {
        let mut has_changed = false;
        let mut fits = paths.fits();
        for chirp in self.chirps.halves() {
            for pair in pairs_below(paths.count()) {
                let old = pair.map(|index| fits[index]);
                if lobes_between(old.each_ref(), chirp, self.chirps) > CLOSE_LOBES
                    || !are_peers(old)
                {
                    continue;
                }
                let cancel = self.cancel_on(chirp, paths, pair);
                if cancel
                    && self.may_try()
                    && self.try_instead(paths, &pair, &self.slid_along(chirp, paths, pair))
                {
                    has_changed = true;
                    fits = paths.fits();
                    continue;
                }
                if !cancel && !self.has_left_over(paths, old[0], chirp) {
                    continue;
                }
                for lobes in NUDGES {
                    let moved = |k: usize| {
                        with_ridge_moved(old[k], lobes[k] / self.chirps.bandwidth, chirp)
                    };
                    if self.try_instead(paths, &pair, &[0, 1].map(moved)) {
                        has_changed = true;
                        fits = paths.fits();
                        break;
                    }
                }
            }
        }
        has_changed
    }

    /// Whether a pair of paths leave little of each other's `chirp`, and so hardly show where it is.
    fn cancel_on(&self, chirp: LinearChirp, paths: &Paths, pair: [usize; 2]) -> bool {
        let fit = paths.fits()[pair[0]];
        let level = self.level_of_chirp(chirp, &fit.path, &paths.residual_with(&pair));
        level < CANCELLED_SHARE * fit.gain.norm() * chirp.samples as f64
    }

    /// A pair that cancels on `chirp` may have that ridge anywhere, but for when their other chirps
    /// begin and end. This moves both to where they explain the most.
    fn slid_along(&self, chirp: LinearChirp, paths: &Paths, pair: [usize; 2]) -> [Fit; 2] {
        let window = paths.residual_with(&pair);
        let fits = paths.fits();
        let mut best = pair.map(|index| fits[index]);
        let mut reach_samples = chirp.samples as f64;
        let finest_samples = FINEST_SLIDE_LOBES / self.chirps.bandwidth;
        while reach_samples > finest_samples {
            let step_samples = (reach_samples / f64::from(SLIDE_STEPS)).max(finest_samples);
            let trials = (-SLIDE_STEPS..=SLIDE_STEPS).filter_map(|step| {
                let moved =
                    best.map(|it| with_ridge_moved(it, f64::from(step) * step_samples, chirp));
                let solution = Solution::with_best_gains(self.reference, &moved, &window)?;
                Some((dsp::energy(&solution.residual), moved))
            });
            best = trials
                .min_by(|a, b| a.0.total_cmp(&b.0))
                .map_or(best, |it| it.1);
            reach_samples = step_samples;
        }
        best
    }

    /// Whether more than noise is left beside a ridge of `fit`.
    fn has_left_over(&self, paths: &Paths, fit: Fit, chirp: LinearChirp) -> bool {
        let least_level = (LEFT_OVER_NOISE * paths.noise_power() * chirp.samples as f64).sqrt();
        SIDELOBES.iter().any(|lobes| {
            let beside = with_ridge_moved(fit, lobes / self.chirps.bandwidth, chirp);
            self.level_of_chirp(chirp, &beside.path, paths.residual()) > least_level
        })
    }

    /// Each of two paths in one place can look needed only because the other has moved aside for
    /// it. So one is tried in place of both.
    fn merge_doubles(&self, paths: &mut Paths<'a>) -> bool {
        let fits = paths.fits();
        pairs_below(fits.len()).any(|pair| {
            let [first, second] = pair.map(|index| fits[index]);
            let coincide = |&chirp: &LinearChirp| {
                lobes_between([&first, &second], chirp, self.chirps) < DOUBLE_LOBES
            };
            let is_first_stronger = first.gain.norm_sqr() > second.gain.norm_sqr();
            let stronger = if is_first_stronger { first } else { second };
            self.chirps.halves().iter().all(coincide) && self.try_instead(paths, &pair, &[stronger])
        })
    }
}
