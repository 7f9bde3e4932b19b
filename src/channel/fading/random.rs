//! The random numbers that a fading model draws from.

use crate::math::random::{Generator, normal};
use num_complex::Complex64;
use rand::RngExt;
use rand_distr::Gamma;

/// A row's own random numbers for its fading. They follow from the seed and the row alone.
#[derive(Debug)]
pub struct Random(Generator);

impl Random {
    pub(super) fn new(stream: Generator) -> Self {
        Self(stream)
    }

    /// Uniform between 0 and 1, and never 1.
    pub fn uniform(&mut self) -> f64 {
        self.0.random()
    }

    /// Gaussian, with mean 0 and variance 1.
    #[inline]
    pub fn normal(&mut self) -> f64 {
        normal(&mut self.0)
    }

    /// Circular complex Gaussian, with this mean square.
    #[inline]
    pub fn complex_normal(&mut self, power: f64) -> Complex64 {
        Complex64::new(self.normal(), self.normal()) * (power / 2.0).sqrt()
    }

    /// Gamma, with the mean `shape * scale`; NaN unless both are positive.
    pub fn gamma(&mut self, shape: f64, scale: f64) -> f64 {
        Gamma::new(shape, scale).map_or(f64::NAN, |law| self.0.sample(law))
    }
}
