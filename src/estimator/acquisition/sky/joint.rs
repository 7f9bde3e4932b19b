//! Fits several paths at once, by Levenberg-Marquardt steps with the gains projected out (Golub and
//! Pereyra, SIAM J. Numer. Anal. 10(2), 1973).
//!
//! Paths that share a chirp pull at each other, and fitted in turn they would take hundreds of rounds.

use super::replica::{Found, GAIN_PENALTY, Replica, fit_gains, gram_of, inverse_of};
use crate::estimator::acquisition::fit::Fit;
use crate::estimator::acquisition::model::{Parameters, Path};
use crate::estimator::acquisition::{Reference, Search};
use crate::math::dsp;
use nalgebra::{DMatrix, DVector};
use num_complex::{Complex32, Complex64};

/// The steps of a fit, times its paths: larger sets are dearer, and are fitted again anyway.
const MOST_STEPS_TIMES_PATHS: usize = 160;
/// No step moves a replica by more than this share of its energy, beyond which it is not linear.
const LARGEST_CHANGE: f64 = 0.3;
/// The damping, as a share of the diagonal: at first, at least, and its factor after each step.
const FIRST_DAMPING: f64 = 1e-4;
const LEAST_DAMPING: f64 = 1e-6;
const DAMPING_FACTOR: f64 = 5.0;
/// The fit ends when a step promises less than this share of one sample's noise power.
const CONVERGED_SHARE_OF_NOISE: f64 = 0.1;
/// It also ends when a step promises less than this share of what it leaves above the noise, since
/// a path is then missing or misplaced.
const STALLED_SHARE: f64 = 1e-4;

pub struct JointFitter<'a> {
    pub search: &'a Search,
    pub reference: &'a Reference,
    /// Of one sample.
    pub noise_power: f64,
}

/// Some paths, and what they leave of the window.
pub struct Solution {
    pub found: Vec<Found>,
    pub residual: Vec<Complex32>,
}

impl Solution {
    /// Nothing if one of the paths lies outside `window`.
    pub fn with_best_gains(
        reference: &Reference,
        fits: &[Fit],
        window: &[Complex32],
    ) -> Option<Self> {
        let found = fits
            .iter()
            .map(|&fit| Found::new(reference, fit, window.len()));
        let mut found: Vec<Found> = found.collect::<Option<_>>()?;
        let mut residual = window.to_vec();
        let inverse_gram = inverse_of(&gram_of(&found));
        fit_gains(&mut found, &inverse_gram, &mut residual);
        Some(Self { found, residual })
    }
}

/// One real unknown: a part of a gain, or a parameter.
struct Unknown {
    /// The derivative of the model by it is `factor` times this one of the signals.
    signal: usize,
    factor: Complex64,
    /// Its present value, and what the cost adds for each unit of its square.
    value: f64,
    penalty: f64,
    path: usize,
    /// Its place among the path's [`Parameters`], unless it is part of the gain.
    parameter: Option<usize>,
}

/// The cost about a solution: it falls by 2 slope . step - step . curvature . step.
struct Linearised {
    unknowns: Vec<Unknown>,
    curvature: DMatrix<f64>,
    slope: DVector<f64>,
}

impl JointFitter<'_> {
    /// Fits `starts` to `window`. Nothing if one of them lies outside it.
    pub fn fit(&self, starts: &[Fit], window: &[Complex32]) -> Option<Solution> {
        let mut best = Solution::with_best_gains(self.reference, starts, window)?;
        let mut cost = self.cost_of(&best);
        let mut damping = FIRST_DAMPING;
        let mut linearised = self.linearise(&best);
        for _ in 0..MOST_STEPS_TIMES_PATHS.div_ceil(starts.len().max(1)) {
            // A damped step promises little even far from the end of a narrow valley.
            let enough = (CONVERGED_SHARE_OF_NOISE * self.noise_power).max(STALLED_SHARE * cost);
            let boldest = linearised.step(LEAST_DAMPING);
            if damping > 1.0 || boldest.is_some_and(|it| linearised.promise_of(&it) < enough) {
                break;
            }
            let trial = linearised.step(damping).and_then(|step| {
                let moved = linearised.moved(&best.found, &step);
                Solution::with_best_gains(self.reference, &moved, window)
            });
            match trial.filter(|it| self.cost_of(it) < cost) {
                Some(better) => {
                    best = better;
                    cost = self.cost_of(&best);
                    damping = (damping / DAMPING_FACTOR).max(LEAST_DAMPING);
                    linearised = self.linearise(&best);
                }
                None => damping *= DAMPING_FACTOR,
            }
        }
        Some(best)
    }

    /// For each parameter that is free, its place and what its prior charges for a unit square.
    fn free_parameters(&self) -> impl Iterator<Item = (usize, f64)> {
        let widths = self.search.prior_widths().to_array().into_iter();
        let free = widths.enumerate().filter(|&(_, width)| width > 0.0);
        free.map(|(place, width)| (place, 0.5 * self.noise_power / width.powi(2)))
    }

    /// The negative log of the posterior, times the noise's power.
    fn cost_of(&self, solution: &Solution) -> f64 {
        let mut cost = dsp::energy(&solution.residual);
        for found in &solution.found {
            let values = found.fit.path.parameters.to_array();
            cost += found.penalty();
            for (place, penalty) in self.free_parameters() {
                cost += penalty * values[place].powi(2);
            }
        }
        cost
    }

    fn linearise(&self, solution: &Solution) -> Linearised {
        // Step 1: the model's derivative by each unknown.
        let mut signals = vec![];
        let mut unknowns = vec![];
        for (path, Found { fit, replica }) in solution.found.iter().enumerate() {
            for (factor, value) in [(Complex64::ONE, fit.gain.re), (Complex64::I, fit.gain.im)] {
                unknowns.push(Unknown {
                    signal: signals.len(),
                    factor,
                    value,
                    penalty: GAIN_PENALTY * replica.energy(),
                    path,
                    parameter: None,
                });
            }
            signals.push(replica.clone());
            let window_samples = solution.residual.len();
            let slope = Replica::new(&self.reference.derivative, &fit.path, window_samples);
            for (place, penalty) in self.free_parameters() {
                unknowns.push(Unknown {
                    signal: signals.len(),
                    factor: fit.gain,
                    value: fit.path.parameters.to_array()[place],
                    penalty,
                    path,
                    parameter: Some(place),
                });
                signals.push(derivative_by(place, &fit.path, replica, &slope));
            }
        }

        // Step 2: their inner products, with each other and with the residual.
        let mut overlaps = DMatrix::zeros(signals.len(), signals.len());
        for (i, signal) in signals.iter().enumerate() {
            for (k, other) in signals[..=i].iter().enumerate() {
                overlaps[(i, k)] = signal.overlap(other);
                overlaps[(k, i)] = overlaps[(i, k)].conj();
            }
        }
        let count = unknowns.len();
        let curvature = DMatrix::from_fn(count, count, |i, k| {
            let (left, right) = (&unknowns[i], &unknowns[k]);
            let product = left.factor.conj() * right.factor * overlaps[(left.signal, right.signal)];
            product.re + if i == k { left.penalty } else { 0.0 }
        });
        let slope = DVector::from_fn(count, |i, _| {
            let unknown = &unknowns[i];
            let correlation = signals[unknown.signal].correlate(&solution.residual);
            (unknown.factor.conj() * correlation).re - unknown.penalty * unknown.value
        });
        Linearised {
            unknowns,
            curvature,
            slope,
        }
    }
}

/// The derivative of `replica` by the parameter at `place`. `slope` is that against time. The phase
/// is held still in the frame's middle, since the gain takes up any turn of the whole.
fn derivative_by(place: usize, path: &Path, replica: &Replica, slope: &Replica) -> Replica {
    let first_time = path.time_of(replica.span.start);
    let middle_time = first_time + 0.5 * replica.span.len() as f64;
    let middle_phase = Path::phase_gradient(middle_time).to_array()[place];
    let pairs = replica.samples.iter().zip(&slope.samples).enumerate();
    let samples = pairs.map(|(index, (sample, slope))| {
        let time = first_time + index as f64;
        let phase = Path::phase_gradient(time).to_array()[place] - middle_phase;
        let advance = path.advance_gradient(time).to_array()[place];
        Complex32::new(-sample.im, sample.re) * phase as f32 + slope * advance as f32
    });
    Replica {
        span: replica.span.clone(),
        samples: samples.collect(),
    }
}

impl Linearised {
    /// Nothing if rounding has outweighed the damping.
    fn step(&self, damping: f64) -> Option<DVector<f64>> {
        // The unknowns' units differ by twenty orders, so solve for them scaled to a unit diagonal.
        let scales = self.curvature.diagonal().map(|it| it.sqrt().recip());
        let count = scales.len();
        let scaled = DMatrix::from_fn(count, count, |i, k| {
            self.curvature[(i, k)] * scales[i] * scales[k] + if i == k { damping } else { 0.0 }
        });
        let scaled_step = scaled.cholesky()?.solve(&self.slope.component_mul(&scales));
        let step = scaled_step.component_mul(&scales);
        step.iter().all(|it| it.is_finite()).then_some(step)
    }

    fn promise_of(&self, step: &DVector<f64>) -> f64 {
        2.0 * self.slope.dot(step) - step.dot(&(&self.curvature * step))
    }

    /// The paths after `step`, or after as much of it as is linear.
    fn moved(&self, found: &[Found], step: &DVector<f64>) -> Vec<Fit> {
        let mut steps = vec![[0.0; Parameters::COUNT]; found.len()];
        for (unknown, &change) in self.unknowns.iter().zip(step) {
            if let Some(place) = unknown.parameter {
                steps[unknown.path][place] = change;
            }
        }
        let steps = Vec::from_iter(steps.into_iter().map(nalgebra::Vector4::from));
        let changes = found.iter().zip(&steps).map(|(found, &step)| {
            let step = Parameters::from_vector(step);
            found.fit.information.change_by(step.delay, step.doppler)
        });
        let share = (LARGEST_CHANGE / changes.fold(0.0, f64::max))
            .sqrt()
            .min(1.0);
        let moved = found.iter().zip(steps).map(|(found, step)| {
            let mut fit = found.fit;
            let parameters = fit.path.parameters.to_vector() + share * step;
            fit.path.parameters = Parameters::from_vector(parameters);
            fit
        });
        moved.collect()
    }
}
