//! Where a path shows in each chirp's correlation.
//!
//! The rising chirp fixes delay - Doppler / k and the falling one delay + Doppler / k, with k the
//! sweep rate: the path's two ridges. Paths interfere only where they have a ridge in common.

use crate::estimator::acquisition::fit::Fit;
use crate::waveform::ChirpPair;
use crate::waveform::probe::LinearChirp;

/// In samples.
pub fn ridge_of(fit: &Fit, chirp: LinearChirp) -> f64 {
    let parameters = fit.path.parameters;
    parameters.delay - parameters.doppler / chirp.sweep_rate
}

/// `fit` with that ridge moved by so many samples, and the other chirp's kept.
pub fn with_ridge_moved(mut fit: Fit, samples: f64, chirp: LinearChirp) -> Fit {
    fit.path.parameters.delay += 0.5 * samples;
    fit.path.parameters.doppler -= 0.5 * samples * chirp.sweep_rate;
    fit.path.origin = fit.path.parameters.delay.round() as i64;
    fit
}

/// The distance between two paths' ridges, in lobes: units of one over the bandwidth. It is infinite
/// if the two chirps do not arrive together.
pub fn lobes_between(fits: [&Fit; 2], chirp: LinearChirp, chirps: ChirpPair) -> f64 {
    let [first, second] = fits;
    let lag_samples = first.path.parameters.delay - second.path.parameters.delay;
    if lag_samples.abs() >= chirp.samples as f64 {
        return f64::INFINITY;
    }
    (ridge_of(first, chirp) - ridge_of(second, chirp)).abs() * chirps.bandwidth
}

/// Whether either pair of ridges is within so many lobes.
pub fn are_within(lobes: f64, fits: [&Fit; 2], chirps: ChirpPair) -> bool {
    let is_close = |&chirp: &LinearChirp| lobes_between(fits, chirp, chirps) <= lobes;
    chirps.halves().iter().any(is_close)
}

/// The indices of `fits`, in the sets that are chained by ridges within so many lobes.
pub fn groups_within(lobes: f64, fits: &[Fit], chirps: ChirpPair) -> Vec<Vec<usize>> {
    let mut groups: Vec<Vec<usize>> = vec![];
    for (index, fit) in fits.iter().enumerate() {
        let is_near = |&other: &usize| are_within(lobes, [fit, &fits[other]], chirps);
        let near = groups.extract_if(.., |group| group.iter().any(is_near));
        let mut joined = Vec::from_iter(near.flatten());
        joined.push(index);
        groups.push(joined);
    }
    groups
}
