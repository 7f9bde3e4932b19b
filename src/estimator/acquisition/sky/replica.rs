//! One path as it arrives, and the least-squares gains of several.

use crate::estimator::acquisition::Reference;
use crate::estimator::acquisition::fit::Fit;
use crate::estimator::acquisition::model::Path;
use crate::math::dsp::{self, Interpolator, Simd, ZERO, dot, narrow};
use nalgebra::{DMatrix, DVector};
use num_complex::{Complex32, Complex64};
use std::ops::Range;

/// A replica is rendered this far beyond the frame's ends, for a delay between two samples.
const MARGIN_SAMPLES: i64 = 16;
/// A fit is charged this share of each path's energy. Otherwise two paths in one place could take
/// huge and opposite gains, which the samples hardly tell from moderate ones.
pub const GAIN_PENALTY: f64 = 1e-5;

/// A signal that covers part of the window.
#[derive(Clone)]
pub struct Replica {
    /// The received samples that it covers.
    pub span: Range<usize>,
    pub samples: Vec<Complex32>,
}

impl Replica {
    /// `sent` as `path` delivers it, at a gain of 1.
    pub fn new(sent: &[Complex32], path: &Path, rx_samples: usize) -> Self {
        let place = |offset: i64| (path.origin + offset).clamp(0, rx_samples as i64) as usize;
        let span = place(-MARGIN_SAMPLES)..place(sent.len() as i64 + MARGIN_SAMPLES);
        let mut samples = vec![ZERO; span.len()];
        let warp = path.warp_from(span.start);
        Interpolator::standard().add(Simd::best(), sent, &warp, &mut samples);
        Self { span, samples }
    }

    pub fn energy(&self) -> f64 {
        dsp::energy(&self.samples)
    }

    pub fn add_to(&self, window: &mut [Complex32], gain: Complex64) {
        let gain = narrow(gain);
        for (sum, sample) in window[self.span.clone()].iter_mut().zip(&self.samples) {
            *sum += sample * gain;
        }
    }

    /// `<self, window>`
    pub fn correlate(&self, window: &[Complex32]) -> Complex64 {
        dot(Simd::best(), &self.samples, &window[self.span.clone()])
    }

    /// `<self, other>`
    pub fn overlap(&self, other: &Self) -> Complex64 {
        let first = self.span.start.max(other.span.start);
        let end = self.span.end.min(other.span.end);
        if first >= end {
            return Complex64::ZERO;
        }
        let ours = &self.samples[first - self.span.start..end - self.span.start];
        let theirs = &other.samples[first - other.span.start..end - other.span.start];
        dot(Simd::best(), ours, theirs)
    }
}

/// A path, and the frame as it delivers it.
#[derive(Clone)]
pub struct Found {
    pub fit: Fit,
    pub replica: Replica,
}

impl Found {
    /// At a gain of 0. Nothing if the path misses the window.
    pub fn new(reference: &Reference, fit: Fit, rx_samples: usize) -> Option<Self> {
        let replica = Replica::new(&reference.samples, &fit.path, rx_samples);
        let fit = Fit {
            gain: Complex64::ZERO,
            ..fit
        };
        replica
            .energy()
            .is_normal()
            .then_some(Self { fit, replica })
    }

    pub fn power(&self) -> f64 {
        self.fit.gain.norm_sqr()
    }

    /// What [`GAIN_PENALTY`] charges for it.
    pub fn penalty(&self) -> f64 {
        GAIN_PENALTY * self.power() * self.replica.energy()
    }
}

/// The replicas' inner products, with the penalty on the diagonal.
pub fn gram_of(found: &[Found]) -> DMatrix<Complex64> {
    let mut gram = DMatrix::zeros(found.len(), found.len());
    for (i, Found { replica, .. }) in found.iter().enumerate() {
        // The factorisation reads only the lower triangle.
        for (k, other) in found[..i].iter().enumerate() {
            gram[(i, k)] = replica.overlap(&other.replica);
        }
        gram[(i, i)] = Complex64::from(replica.energy() * (1.0 + GAIN_PENALTY));
    }
    gram
}

/// Times the noise's power, it is the covariance of the gains.
pub fn inverse_of(gram: &DMatrix<Complex64>) -> DMatrix<Complex64> {
    match gram.clone().cholesky() {
        Some(factors) => factors.inverse(),
        // Rounding has outweighed the penalty, so take each path by itself.
        None => DMatrix::from_diagonal(&gram.diagonal().map(|energy| energy.inv())),
    }
}

/// Fits all gains at once, and keeps `residual` what the paths leave.
pub fn fit_gains(
    found: &mut [Found],
    inverse_gram: &DMatrix<Complex64>,
    residual: &mut [Complex32],
) {
    let slope_of = |Found { fit, replica }: &Found| {
        replica.correlate(residual) - GAIN_PENALTY * replica.energy() * fit.gain
    };
    let changes = inverse_gram * DVector::from_iterator(found.len(), found.iter().map(slope_of));
    for (Found { fit, replica }, &change) in found.iter_mut().zip(&changes) {
        fit.gain += change;
        replica.add_to(residual, -change);
    }
}
