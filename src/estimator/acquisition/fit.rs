//! The maximum-likelihood fit of one path, by Gauss-Newton steps.
//!
//! A step's size is measured by how far it moves the replica: step . information . step is the
//! energy of the change, as a share of the replica's own.

use super::likelihood::{Correlations, Workspace};
use super::model::{Parameters, Path};
use super::{Acquisition, Reference, Search};
use crate::math::dsp::{self, phasor};
use nalgebra::{Matrix4, Vector4};
use num_complex::{Complex32, Complex64};
use std::ops::Range;

const MAX_STEPS: usize = 12;
/// Fewer samples leave too little to tell the noise from the path.
const FEWEST_SAMPLES: usize = 4;
/// A step that moves the replica further than this has left the region where it is linear.
const LARGEST_CHANGE: f64 = 0.3;
/// The fit ends with a step that moves the replica less than this, and that leaves an error of less
/// than this share of the noise's power.
const CONVERGED_CHANGE: f64 = 1e-2;
const CONVERGED_SHARE_OF_NOISE: f64 = 0.01;
/// What a step adds to the explained energy is predicted, not measured. It is believed up to this
/// share.
const LARGEST_PREDICTED_RISE: f64 = 0.01;
/// Sums of f32 do not resolve a residual below this share of the received energy.
const SMALLEST_RESIDUAL: f64 = 1e-7;
/// Added to a unit diagonal, so that parameters which the signal cannot tell apart, as delay and
/// Doppler for a single chirp, still give a step.
const RIDGE: f64 = 1e-9;

/// A fitted path. Gain and powers are for the frame and the samples at unit power.
#[derive(Debug, Clone, Copy, Default)]
pub struct Fit {
    pub path: Path,
    /// At the path's origin.
    pub gain: Complex64,
    pub power: f64,
    pub noise_power: f64,
    /// -ln of the chance that noise alone matches a given replica this well.
    pub evidence: f64,
    pub information: Information,
}

/// The Fisher information of delay and Doppler, over 2 E / N0. It says how fast the replica
/// decorrelates with each.
#[derive(Debug, Clone, Copy, Default)]
pub struct Information {
    pub delay: f64,
    pub doppler: f64,
    pub cross: f64,
}

impl Information {
    /// Delay and Doppler are the first two of the parameters.
    fn from_matrix(matrix: &Matrix4<f64>) -> Self {
        Self {
            delay: matrix[(0, 0)],
            doppler: matrix[(1, 1)],
            cross: matrix[(0, 1)],
        }
    }

    /// The energy by which a small step moves the replica, as a share of its own.
    pub fn change_by(&self, delay: f64, doppler: f64) -> f64 {
        self.delay * delay * delay
            + 2.0 * self.cross * delay * doppler
            + self.doppler * doppler * doppler
    }

    pub fn determinant(&self) -> f64 {
        self.delay * self.doppler - self.cross * self.cross
    }
}

pub struct Fitter<'a> {
    pub search: &'a Search,
    pub reference: &'a Reference,
    /// At unit power.
    pub rx: &'a [Complex32],
}

impl Fitter<'_> {
    /// Improves `path` over the samples that `segment` of the frame falls on. Where there is
    /// nothing to fit, it comes back as it is, with no evidence.
    pub fn refine(&self, mut path: Path, segment: Range<usize>, workspace: &mut Workspace) -> Fit {
        let span = self.received_span(&path, segment);
        let count = span.len() as f64;
        let rx_energy = dsp::energy(&self.rx[span.clone()]);
        let residual_after = |explained_energy: f64| {
            (rx_energy - explained_energy).max(SMALLEST_RESIDUAL * rx_energy)
        };
        let prior_widths = self.search.prior_widths();
        let mut fit = Fit {
            path,
            ..Fit::default()
        };
        for _ in 0..MAX_STEPS {
            // Step 1: linearise about the present path.
            let sums = Correlations::new(self.reference, &path, self.rx, span.clone(), workspace);
            let explained_energy = sums.explained_energy();
            if !explained_energy.is_normal() || span.len() < FEWEST_SAMPLES {
                break;
            }
            let information = sums.information();
            let score = sums.score();
            let change_by = |step: Vector4<f64>| step.dot(&(information * step));

            // Step 2: move. Information and score are over 2 E / N0, so the prior must be too.
            let prior = Prior {
                widths: prior_widths,
                weight: residual_after(explained_energy) / count / (2.0 * explained_energy),
            };
            let parameters = path.parameters.to_vector();
            let full_step = gauss_newton_step(&information, &score, &parameters, &prior);
            let full_change = change_by(full_step);
            let step = full_step * (LARGEST_CHANGE / full_change).sqrt().min(1.0);
            path.parameters = Parameters::from_vector(parameters + step);

            // Step 3: predict the fit there, which saves rendering the replica once more.
            let rise = 2.0 * step.dot(&score) - change_by(step);
            let explained_energy =
                explained_energy * (1.0 + rise.clamp(0.0, LARGEST_PREDICTED_RISE));
            let residual_energy = residual_after(explained_energy);
            // The fit explains the noise of two samples as well: one for the complex gain, and half
            // for each of delay and Doppler.
            let noise_power = residual_energy / (count - 2.0);
            fit = Fit {
                path,
                gain: sums.gain_after(&step),
                power: ((explained_energy - 2.0 * noise_power) / sums.replica_energy).max(0.0),
                noise_power,
                // In noise alone, P(residual / rx_energy < x) = x^(count - 1).
                evidence: -(count - 1.0) * (residual_energy / rx_energy).ln(),
                information: Information::from_matrix(&information),
            };

            // What a step leaves is of the order of its square.
            let error_energy = full_change * full_change * explained_energy;
            if full_change < CONVERGED_CHANGE
                && error_energy < CONVERGED_SHARE_OF_NOISE * noise_power
            {
                break;
            }
        }
        fit
    }

    /// The received samples that `segment` of the frame falls on.
    fn received_span(&self, path: &Path, segment: Range<usize>) -> Range<usize> {
        let place =
            |sent: usize| (path.origin + sent as i64).clamp(0, self.rx.len() as i64) as usize;
        place(segment.start)..place(segment.end)
    }

    /// `fit` at the moment of arrival, for received samples whose level was `rx_rms`.
    pub fn in_si_units(&self, fit: &Fit, detected: bool, rx_rms: f64) -> Acquisition {
        let Parameters {
            delay,
            doppler,
            doppler_rate,
            ..
        } = fit.path.parameters;
        let delay_rate = fit.path.delay_rate();
        // The parameters hold at the origin, and the frame arrives this many samples after it.
        let arrival_time = delay - fit.path.origin as f64;
        let sample_rate_hz = self.search.sample_rate_hz;
        let scale = rx_rms / self.reference.rms;
        Acquisition {
            detected,
            arrival_s: (delay + delay_rate * arrival_time) / sample_rate_hz,
            delay_rate,
            doppler_hz: (doppler + doppler_rate * arrival_time) * sample_rate_hz,
            doppler_rate_hz_s: doppler_rate * sample_rate_hz.powi(2),
            gain: fit.gain * phasor(doppler * arrival_time) * scale,
            power: fit.power * scale * scale,
            noise_power: fit.noise_power * rx_rms * rx_rms,
        }
    }
}

/// Independent Gaussian priors about zero.
struct Prior {
    /// The standard deviations. Infinity leaves a parameter free, and 0 holds it still.
    widths: Parameters,
    /// What the priors count for against the likelihood.
    weight: f64,
}

/// With P the prior's precision, solves (information + P) step = score - P parameters. The step is
/// zero if that has no solution.
fn gauss_newton_step(
    information: &Matrix4<f64>,
    score: &Vector4<f64>,
    parameters: &Vector4<f64>,
    prior: &Prior,
) -> Vector4<f64> {
    let widths = prior.widths.to_array();
    let precision = Vector4::from_fn(|i, _| {
        if widths[i] > 0.0 {
            prior.weight / widths[i].powi(2)
        } else {
            0.0
        }
    });
    let curvature = information + Matrix4::from_diagonal(&precision);
    let gradient = score - precision.component_mul(parameters);

    // The parameters' units differ by twenty orders, so solve for them scaled to a unit diagonal.
    // A scale of 0 takes a parameter out.
    let scales = Vector4::from_fn(|i, _| {
        if widths[i] > 0.0 && curvature[(i, i)] > 0.0 {
            curvature[(i, i)].sqrt().recip()
        } else {
            0.0
        }
    });
    let scaled_curvature = Matrix4::from_fn(|i, k| {
        if i == k {
            1.0 + RIDGE
        } else {
            curvature[(i, k)] * scales[i] * scales[k]
        }
    });
    let Some(factors) = scaled_curvature.cholesky() else {
        return Vector4::zeros();
    };
    let scaled_step = factors.solve(&gradient.component_mul(&scales));
    scaled_step.component_mul(&scales)
}
