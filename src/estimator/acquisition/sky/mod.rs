//! Finds every copy of the probe in one window, as when all satellites send it.
//!
//! This is RELAX (Li and Stoica, IEEE Trans. Signal Processing 44(2), 1996): take the strongest path
//! out of what is left, and refit each path with all the others subtracted. A path stays only if the
//! others together cannot stand in for it. `mending` and `tangles` lead out of false optima.

mod joint;
mod mending;
mod paths;
mod replica;
mod ridges;
mod tangles;

use super::fit::{Fit, Fitter};
use super::model::Path;
use super::{Acquirer, Acquisition, Reference, Workspace, normalise, without_doppler_rate};
use crate::math::dsp::{self, Quadratic, Simd};
use crate::waveform::probe::{ChirpPair, LinearChirp};
use num_complex::Complex32;
use paths::{Paths, Standing};
use std::cell::Cell;

/// Of the pairings of the chirps' peaks, so many of the best are fitted.
const FITTED_CANDIDATES: usize = 3;
/// Paths that are still unfound count as noise, and hide the next one. So a path is taken on trial
/// at this false-alarm probability, and judged when the rest have been subtracted.
const TRIAL_PROBABILITY: f64 = 0.01;
/// What is this much weaker than a path that has not been refitted may be only that path's error.
const TRUSTED_SHARE: f64 = 0.4;
/// The delay filter errs by -80 dB, so nothing below this share of the window's energy is a path.
const WEAKEST_SHARE: f64 = 1e-6;
/// Bounds the work where paths are taken and dropped again and again.
const SEARCHES_PER_PATH: usize = 4;
/// Bounds the fits that are spent on leaving false optima, where distortion leaves no true one.
const TRIALS_PER_PATH: usize = 50;
/// Of two explanations, that with one more path must leave this many noise powers less. It is about
/// what the highest peak of noise explains.
const PRICE_OF_A_PATH: f64 = 25.0;

impl Acquirer {
    /// The paths by which `reference` became `rx`, strongest first, and at most `most` of them.
    /// `rx` holds the whole frame at every arrival that was planned for.
    pub fn acquire_all(
        &self,
        reference: &Reference,
        chirps: ChirpPair,
        rx: &[Complex32],
        most: usize,
        workspace: &mut Workspace,
    ) -> Vec<Acquisition> {
        let mut normalised = vec![];
        let rx_rms = normalise(rx, &mut normalised);
        let mut search = SkySearch {
            acquirer: self,
            reference,
            chirps,
            least_energy: WEAKEST_SHARE * dsp::energy(&normalised),
            false_alarm_rate: TRIAL_PROBABILITY.max(self.search.false_alarm_rate),
            trials_left: Cell::new(TRIALS_PER_PATH * most),
            workspace,
        };
        let mut paths = Paths::new(&self.search, reference, chirps, normalised);

        search.take_paths(&mut paths, most);
        // A tangle may have used up the trials that would solve it.
        search.trials_left.set(2 * TRIALS_PER_PATH * most);
        search.untangle(&mut paths, most);

        // Hold each to the false-alarm rate.
        search.false_alarm_rate = self.search.false_alarm_rate;
        if !paths.standings().iter().all(|it| search.stands_out(it)) {
            search.settle(&mut paths);
        }
        let fitter = search.fitter(paths.residual());
        let in_si_units = |standing: &Standing| fitter.in_si_units(&standing.fit, true, rx_rms);
        let withheld = tangles::still_tangled(&paths.fits(), chirps);
        let standings = paths.standings().into_iter().enumerate();
        let trusted = standings.filter(|(index, _)| !withheld.contains(index));
        let mut found = Vec::from_iter(trusted.map(|(_, standing)| in_si_units(&standing)));
        found.sort_by(|a, b| b.power.total_cmp(&a.power));
        found
    }
}

/// The search of one window.
struct SkySearch<'a> {
    acquirer: &'a Acquirer,
    reference: &'a Reference,
    chirps: ChirpPair,
    /// A path must explain more than this, and be less likely than the rate to be noise.
    least_energy: f64,
    false_alarm_rate: f64,
    trials_left: Cell<usize>,
    workspace: &'a mut Workspace,
}

impl<'a> SkySearch<'a> {
    /// Takes paths until what is left is noise, with all of them refitted.
    fn take_paths(&mut self, paths: &mut Paths<'a>, most: usize) {
        let mut strongest_unsettled: f64 = 0.0;
        let mut settled_cost = f64::INFINITY;
        for _ in 0..SEARCHES_PER_PATH * most {
            let candidates = self.candidates_in(paths.residual(), FITTED_CANDIDATES);
            let power_of = |fit: &Fit| fit.gain.norm_sqr();
            let fit = candidates
                .into_iter()
                .max_by(|a, b| power_of(a).total_cmp(&power_of(b)));
            let candidate = paths.standing_of_new(fit.unwrap_or_default());
            let is_trusted = candidate.energy > TRUSTED_SHARE * strongest_unsettled;
            if self.stands_out(&candidate) && is_trusted && paths.count() < most {
                strongest_unsettled = strongest_unsettled.max(candidate.energy);
                paths.add(candidate.fit);
                continue;
            }
            if strongest_unsettled == 0.0 {
                return;
            }
            self.settle_and_mend(paths);
            strongest_unsettled = 0.0;
            // If all that was taken has been dropped, another round would only repeat this one.
            if paths.cost() > settled_cost - paths.noise_power() {
                return;
            }
            settled_cost = paths.cost();
        }
        self.settle(paths);
    }

    /// Counts a fit on trial, unless the window has had its share.
    fn may_try(&self) -> bool {
        let left = self.trials_left.get();
        self.trials_left.set(left.saturating_sub(1));
        left > 0
    }

    fn stands_out(&self, standing: &Standing) -> bool {
        self.test_of_standing()(standing)
    }

    fn test_of_standing(&self) -> impl Fn(&Standing) -> bool + use<'a> {
        let Self {
            acquirer,
            least_energy,
            false_alarm_rate,
            ..
        } = *self;
        move |standing| {
            standing.energy > least_energy
                && acquirer.false_alarm_probability(&standing.fit) < false_alarm_rate
        }
    }

    fn settle(&mut self, paths: &mut Paths) {
        paths.settle(self.test_of_standing(), &mut self.workspace.fit);
    }

    /// Whether `new` explains the same window better than `old`, for the paths that it needs.
    fn is_better(&self, new: &Paths, old: &Paths) -> bool {
        let noise_power = new.noise_power().min(old.noise_power());
        let price = (PRICE_OF_A_PATH * noise_power).max(self.least_energy);
        let more_paths = new.count() as f64 - old.count() as f64;
        new.cost() + price * more_paths < old.cost() - 0.1 * price
    }

    fn fitter<'b>(&self, rx: &'b [Complex32]) -> Fitter<'b>
    where
        'a: 'b,
    {
        Fitter {
            search: &self.acquirer.search,
            reference: self.reference,
            rx,
        }
    }

    /// So many single paths, fitted to `residual`, from the one whose chirps match best on.
    fn candidates_in(&mut self, residual: &[Complex32], count: usize) -> Vec<Fit> {
        let Self { acquirer, .. } = *self;
        let mut starts = vec![];
        for &doppler_rate in &acquirer.doppler_rates {
            let Workspace {
                dechirped, coarse, ..
            } = &mut *self.workspace;
            let steady = without_doppler_rate(residual, doppler_rate, dechirped);
            for location in acquirer.coarse.candidates(steady, coarse) {
                let path = acquirer.starting_path(location, doppler_rate);
                starts.push((self.level_at(&path, residual), path));
            }
        }
        starts.sort_by(|a, b| b.0.total_cmp(&a.0));
        starts.truncate(count);

        let fitter = self.fitter(residual);
        let whole = 0..self.reference.samples.len();
        let refine = |(_, path)| fitter.refine(path, whole.clone(), &mut self.workspace.fit);
        starts.into_iter().map(refine).collect()
    }

    /// The sum of the magnitudes with which the two chirps of `path` match `rx`. A ghost's chirps
    /// have the slopes of real ones but start at other times, so they overlap those only in part.
    fn level_at(&self, path: &Path, rx: &[Complex32]) -> f64 {
        let level_of = |&chirp: &LinearChirp| self.level_of_chirp(chirp, path, rx);
        self.chirps.halves().iter().map(level_of).sum()
    }

    fn level_of_chirp(&self, chirp: LinearChirp, path: &Path, rx: &[Complex32]) -> f64 {
        let simd = Simd::best();
        // Step 1: the delay and the Doppler where the chirp is.
        let start = chirp.first_sample as f64;
        let middle = start + 0.5 * chirp.samples as f64;
        let delay = path.parameters.delay + path.delay_rate() * middle;
        let doppler_rate = path.parameters.doppler_rate;
        let doppler = path.parameters.doppler + doppler_rate * start;

        // Step 2: correlate at a whole sample. To a chirp, the rest of the delay is a Doppler.
        let arrival = (delay.round() as usize).min(self.acquirer.latest_arrival);
        let doppler = doppler + chirp.sweep_rate * (arrival as f64 - delay);
        let mut sent = self.reference.samples[chirp.first_sample..][..chirp.samples].to_vec();
        dsp::rotate(
            simd,
            &Quadratic([0.0, doppler, 0.5 * doppler_rate]),
            &mut sent,
        );
        let arrived = &rx[arrival + chirp.first_sample..][..chirp.samples];
        dsp::dot(simd, &sent, arrived).norm()
    }
}
