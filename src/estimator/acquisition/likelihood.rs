//! How well a path explains the received samples, and how that changes with its parameters.
//!
//! The samples are r = gain s + white noise, where the replica s is the frame as the path delivers
//! it. Write `<a, b>` for the sum of conj(a) b, and b_i for the derivative of s by parameter i.
//! The best gain is `<s, r> / <s, s>`, and the likelihood then grows with the energy that it
//! explains, `|<s, r>|^2 / <s, s>`.

use super::Reference;
use super::model::{Parameters, Path};
use crate::math::dsp::{self, Dot, Energy, Interpolator, Kernel, Lanes, Simd};
use nalgebra::{Matrix4, Vector4};
use num_complex::{Complex32, Complex64};
use std::ops::Range;

/// Time is taken as constant within each of this many parts of the fitted stretch. That costs
/// 0.1 % of the information, and turns all the sums into plain inner products.
const PARTS: usize = 32;
/// An inner product is quickest over a multiple of this many samples.
const ALIGNMENT_SAMPLES: usize = 16;

#[derive(Default)]
pub struct Workspace {
    replica: Vec<Complex32>,
    /// The frame's derivative against time, through the same path.
    derivative: Vec<Complex32>,
}

/// The inner products from which all else follows.
#[derive(Default)]
pub struct Correlations {
    /// `<s, s>`
    pub replica_energy: f64,
    /// `<s, r>`
    replica_rx: Complex64,
    /// `<s, b_i>`
    replica_gradient: [Complex64; Parameters::COUNT],
    /// `<b_i, r>`
    gradient_rx: [Complex64; Parameters::COUNT],
    /// `Re <b_i, b_k>`
    gradient_gram: Matrix4<f64>,
}

impl Correlations {
    /// Over the samples `span` of `rx`.
    pub fn new(
        reference: &Reference,
        path: &Path,
        rx: &[Complex32],
        span: Range<usize>,
        workspace: &mut Workspace,
    ) -> Self {
        let simd = Simd::best();

        // Step 1: send the frame and its derivative through the path.
        let warp = path.warp_from(span.start);
        let render = |source: &[Complex32], target: &mut Vec<Complex32>| {
            dsp::reset(target, span.len());
            Interpolator::standard().add(simd, source, &warp, target);
        };
        render(&reference.samples, &mut workspace.replica);
        render(&reference.derivative, &mut workspace.derivative);

        // Step 2: sum over the parts, each at the time of its middle.
        let first_time = path.time_of(span.start);
        let part_samples = part_samples(span.len());
        let parts = workspace
            .replica
            .chunks(part_samples)
            .zip(workspace.derivative.chunks(part_samples))
            .zip(rx[span].chunks(part_samples));
        let mut sums = Self::default();
        for (index, ((replica, derivative), rx)) in parts.enumerate() {
            let time =
                first_time + (index * part_samples) as f64 + (replica.len() - 1) as f64 / 2.0;
            let part = simd.run(Signals {
                replica,
                derivative,
                rx,
            });
            sums.add(&part, path, time);
        }
        sums
    }

    /// A parameter turns the replica's phase and advances it in time. So with d the replica of the
    /// frame's derivative, b_i = j phase_i s + advance_i d; each sum below multiplies that out.
    #[inline]
    fn add(&mut self, part: &Part, path: &Path, time: f64) {
        let phase = Path::phase_gradient(time).to_array();
        let advance = path.advance_gradient(time).to_array();
        self.replica_energy += part.replica_energy;
        self.replica_rx += part.replica_rx;
        for i in 0..Parameters::COUNT {
            self.replica_gradient[i] += Complex64::new(0.0, phase[i] * part.replica_energy)
                + advance[i] * part.replica_derivative;
            self.gradient_rx[i] +=
                Complex64::new(0.0, -phase[i]) * part.replica_rx + advance[i] * part.derivative_rx;
            for k in 0..Parameters::COUNT {
                self.gradient_gram[(i, k)] += phase[i] * phase[k] * part.replica_energy
                    + advance[i] * advance[k] * part.derivative_energy
                    + (phase[i] * advance[k] + phase[k] * advance[i]) * part.replica_derivative.im;
            }
        }
    }

    /// The gain that fits best.
    pub fn gain(&self) -> Complex64 {
        self.replica_rx / self.replica_energy
    }

    /// The energy of the replica at that gain.
    pub fn explained_energy(&self) -> f64 {
        self.gain().norm_sqr() * self.replica_energy
    }

    /// The Fisher information of the parameters, over 2 E / N0. The gain is solved for, so only the
    /// part of each b_i that is orthogonal to the replica counts.
    pub fn information(&self) -> Matrix4<f64> {
        Matrix4::from_fn(|i, k| {
            let parallel = (self.replica_gradient[i].conj() * self.replica_gradient[k]).re
                / self.replica_energy;
            (self.gradient_gram[(i, k)] - parallel) / self.replica_energy
        })
    }

    /// The gradient of the log-likelihood, over 2 E / N0: `Re <gain b_i, r - gain s> / E`.
    pub fn score(&self) -> Vector4<f64> {
        let gain = self.gain();
        let explained_energy = self.explained_energy();
        Vector4::from_fn(|i, _| {
            let with_residual = self.gradient_rx[i] - gain * self.replica_gradient[i].conj();
            (gain.conj() * with_residual).re / explained_energy
        })
    }

    /// The best gain once the parameters have moved by `step`. That turns the replica as a whole,
    /// and the gain turns back by as much.
    pub fn gain_after(&self, step: &Vector4<f64>) -> Complex64 {
        let turn_rad: f64 = (0..Parameters::COUNT)
            .map(|i| step[i] * self.replica_gradient[i].im / self.replica_energy)
            .sum();
        self.gain() * Complex64::cis(-turn_rad)
    }
}

/// The inner products of the replica, its derivative against time and the samples, over one part.
struct Part {
    replica_energy: f64,
    replica_derivative: Complex64,
    derivative_energy: f64,
    replica_rx: Complex64,
    derivative_rx: Complex64,
}

/// One part of each. A part is short, so its products share one call.
struct Signals<'a> {
    replica: &'a [Complex32],
    derivative: &'a [Complex32],
    rx: &'a [Complex32],
}

impl Kernel for Signals<'_> {
    type Output = Part;

    #[inline(always)]
    fn run<L: Lanes>(self, lanes: L) -> Part {
        let Self {
            replica,
            derivative,
            rx,
        } = self;
        Part {
            replica_energy: Energy(replica).run(lanes),
            replica_derivative: Dot {
                a: replica,
                b: derivative,
            }
            .run(lanes),
            derivative_energy: Energy(derivative).run(lanes),
            replica_rx: Dot { a: replica, b: rx }.run(lanes),
            derivative_rx: Dot {
                a: derivative,
                b: rx,
            }
            .run(lanes),
        }
    }
}

/// The length of the parts of a stretch. Short parts are not aligned, which would leave too few.
fn part_samples(stretch_samples: usize) -> usize {
    let samples = stretch_samples.div_ceil(PARTS).max(1);
    if stretch_samples >= ALIGNMENT_SAMPLES * PARTS {
        samples.next_multiple_of(ALIGNMENT_SAMPLES)
    } else {
        samples
    }
}
