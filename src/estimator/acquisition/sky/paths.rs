//! The paths found so far in one window, and what they leave of it.

use super::joint::JointFitter;
use super::replica::{Found, fit_gains, gram_of, inverse_of};
use super::ridges::groups_within;
use crate::estimator::acquisition::fit::{Fit, Fitter};
use crate::estimator::acquisition::likelihood::Workspace;
use crate::estimator::acquisition::{Reference, Search};
use crate::math::dsp;
use crate::waveform::ChirpPair;
use nalgebra::DMatrix;
use num_complex::{Complex32, Complex64};

const MOST_SWEEPS: usize = 20;
/// Paths with ridges this close are fitted together.
pub const COUPLED_LOBES: f64 = 3.0;
/// The fit ends with a sweep that explains less than this share of one sample's noise power. A false
/// path needs tens of times that power.
const CONVERGED_SHARE_OF_NOISE: f64 = 1.0;
/// While paths are missing, it ends sooner: at this share of what is left.
const STALLED_SHARE: f64 = 1e-3;
/// The delay filter errs by -80 dB, so less than this share of the window's power is not resolved.
const LEAST_NOISE_POWER: f64 = 1e-8;

/// How much a path adds to all the others.
pub struct Standing {
    /// With the evidence and the power that follow from that.
    pub fit: Fit,
    /// What would be left unexplained without it, once the others' gains had been fitted again.
    pub energy: f64,
}

#[derive(Clone)]
pub struct Paths<'a> {
    search: &'a Search,
    reference: &'a Reference,
    chirps: ChirpPair,
    /// The window at unit power, less each replica at its fit's gain.
    residual: Vec<Complex32>,
    found: Vec<Found>,
}

impl<'a> Paths<'a> {
    /// `rx` is at unit power.
    pub fn new(
        search: &'a Search,
        reference: &'a Reference,
        chirps: ChirpPair,
        rx: Vec<Complex32>,
    ) -> Self {
        Self {
            search,
            reference,
            chirps,
            residual: rx,
            found: vec![],
        }
    }

    pub fn residual(&self) -> &[Complex32] {
        &self.residual
    }

    pub fn count(&self) -> usize {
        self.found.len()
    }

    /// That of the residual.
    pub fn noise_power(&self) -> f64 {
        (dsp::energy(&self.residual) / self.residual.len() as f64).max(LEAST_NOISE_POWER)
    }

    /// What the fit makes least: the energy that is left, and the gains' penalty.
    pub fn cost(&self) -> f64 {
        dsp::energy(&self.residual) + self.found.iter().map(Found::penalty).sum::<f64>()
    }

    /// That of a fit to the residual. The reference has unit power.
    pub fn standing_of_new(&self, fit: Fit) -> Standing {
        let energy = fit.gain.norm_sqr() * self.reference.samples.len() as f64;
        Standing { fit, energy }
    }

    pub fn fits(&self) -> Vec<Fit> {
        self.found.iter().map(|it| it.fit).collect()
    }

    /// The residual, with some of the paths given back.
    pub fn residual_with(&self, indices: &[usize]) -> Vec<Complex32> {
        let mut window = self.residual.clone();
        for &index in indices {
            let Found { fit, replica } = &self.found[index];
            replica.add_to(&mut window, fit.gain);
        }
        window
    }

    /// Subtracts a path from the residual, at the gain that fits best.
    pub fn add(&mut self, fit: Fit) {
        if let Some(mut found) = Found::new(self.reference, fit, self.residual.len()) {
            let Found { fit, replica } = &mut found;
            fit.gain = replica.correlate(&self.residual) / replica.energy();
            replica.add_to(&mut self.residual, -fit.gain);
            self.found.push(found);
        }
    }

    /// Gives a path back to the residual.
    fn remove(&mut self, index: usize) {
        let Found { fit, replica } = self.found.remove(index);
        replica.add_to(&mut self.residual, fit.gain);
    }

    /// Some of the paths, to be worked on while the rest stay subtracted as they are.
    pub fn part(&self, indices: &[usize]) -> Self {
        Self {
            residual: self.residual.clone(),
            found: indices.iter().map(|&it| self.found[it].clone()).collect(),
            ..*self
        }
    }

    /// The same part with none of its paths found yet.
    pub fn without(&self, indices: &[usize]) -> Self {
        Self {
            residual: self.residual_with(indices),
            found: vec![],
            ..*self
        }
    }

    /// Takes over what has become of a [`Self::part`]. The paths' indices change only if their
    /// number does.
    pub fn replace_part(&mut self, indices: &[usize], part: Self) {
        self.residual = part.residual;
        let mut places = indices.iter().copied();
        for found in part.found {
            match places.next() {
                Some(place) => self.found[place] = found,
                None => self.found.push(found),
            }
        }
        let mut spare = Vec::from_iter(places);
        spare.sort_unstable();
        for &place in spare.iter().rev() {
            self.found.remove(place);
        }
    }

    /// What [`Self::part`] would be with `starts` fitted in place of its paths.
    pub fn part_from(&self, indices: &[usize], starts: &[Fit]) -> Option<Self> {
        let fitter = JointFitter {
            search: self.search,
            reference: self.reference,
            noise_power: self.noise_power(),
        };
        let solution = fitter.fit(starts, &self.residual_with(indices))?;
        Some(Self {
            residual: solution.residual,
            found: solution.found,
            ..*self
        })
    }

    /// Refits all paths until that explains no more, and drops those that do not stay.
    pub fn settle(&mut self, stays: impl Fn(&Standing) -> bool, workspace: &mut Workspace) {
        for _ in 0..MOST_SWEEPS {
            let cost_before = self.cost();
            let count_before = self.count();
            for group in groups_within(COUPLED_LOBES, &self.fits(), self.chirps) {
                self.refit(&group, workspace);
            }
            self.drop_needless(&stays);
            let enough =
                (CONVERGED_SHARE_OF_NOISE * self.noise_power()).max(STALLED_SHARE * self.cost());
            if self.count() == count_before && cost_before - self.cost() < enough {
                break;
            }
        }
    }

    /// Fits a group, with the other paths subtracted.
    fn refit(&mut self, group: &[usize], workspace: &mut Workspace) {
        let starts = Vec::from_iter(group.iter().map(|&it| self.found[it].fit));
        let part = match starts[..] {
            // The fit of one path takes a third of the time.
            [start] => {
                let mut part = self.without(group);
                let fitter = Fitter {
                    search: self.search,
                    reference: self.reference,
                    rx: &part.residual,
                };
                part.add(fitter.refine(start.path, 0..self.reference.samples.len(), workspace));
                Some(part)
            }
            _ => self.part_from(group, &starts),
        };
        if let Some(part) = part.filter(|it| it.count() == group.len()) {
            self.replace_part(group, part);
        }
    }

    /// Fits the gains together. Only one path goes at a time, since two that stand in for each other
    /// both look needless.
    fn drop_needless(&mut self, stays: impl Fn(&Standing) -> bool) {
        let mut gram = gram_of(&self.found);
        loop {
            let inverse_gram = inverse_of(&gram);
            fit_gains(&mut self.found, &inverse_gram, &mut self.residual);
            let standings = self.standings_by(&inverse_gram);
            let going = (0..standings.len()).filter(|&index| !stays(&standings[index]));
            let weakest =
                going.min_by(|&a, &b| standings[a].energy.total_cmp(&standings[b].energy));
            let Some(index) = weakest else {
                return;
            };
            self.remove(index);
            gram = gram.remove_row(index).remove_column(index);
        }
    }

    pub fn standings(&self) -> Vec<Standing> {
        self.standings_by(&inverse_of(&gram_of(&self.found)))
    }

    fn standings_by(&self, inverse_gram: &DMatrix<Complex64>) -> Vec<Standing> {
        let mut standings = vec![];
        for (index, Found { fit, replica }) in self.found.iter().enumerate() {
            let variance_per_noise = inverse_gram[(index, index)].re;
            let energy = fit.gain.norm_sqr() / variance_per_noise;
            let residual_energy = dsp::energy(&self.residual[replica.span.clone()]);
            // As for one path, each fit explains the noise of two samples.
            let free_samples = (replica.span.len() as f64 - 2.0 * self.count() as f64).max(1.0);
            let noise_power = residual_energy / free_samples;
            let fit = Fit {
                power: (energy - 2.0 * noise_power).max(0.0) * variance_per_noise,
                noise_power,
                evidence: free_samples * (energy / residual_energy).ln_1p(),
                ..*fit
            };
            standings.push(Standing { fit, energy });
        }
        standings
    }
}
