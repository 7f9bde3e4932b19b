//! One fading path as it was drawn, and its gain against time.

use crate::math::dsp::phasor;
use crate::support::error::{Error, Result};
use num_complex::Complex64;

/// One sinusoid of a gain that varies.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Ray {
    pub doppler_hz: f64,
    /// Its value at time 0.
    pub weight: Complex64,
}

/// One fading path of a [`Link`](crate::Link).
#[derive(Debug, Clone, PartialEq)]
pub struct Tap {
    pub(crate) delay_s: f64,
    /// At time 0.
    pub(crate) gain: Complex64,
    /// The part of a varying gain that the rays leave.
    pub(super) constant: Complex64,
    /// None for a constant gain. The first is the fastest, or within a sector of it.
    pub(super) rays: Vec<Ray>,
}

impl Tap {
    /// A path that is constant in time.
    pub fn new(delay_s: f64, gain: Complex64) -> Result<Self> {
        if delay_s.is_finite() && gain.is_finite() {
            return Ok(Self::steady(delay_s, gain));
        }
        Err(Error::input(format!(
            "a tap's delay and gain must be finite, not {delay_s} and {gain}"
        )))
    }

    pub(crate) const fn steady(delay_s: f64, gain: Complex64) -> Self {
        Self {
            delay_s,
            gain,
            constant: Complex64::ZERO,
            rays: vec![],
        }
    }

    /// The delay on top of the link's.
    pub fn delay_s(&self) -> f64 {
        self.delay_s
    }

    /// The gain h, `time_s` after the frame arrives.
    pub fn gain_at(&self, time_s: f64) -> Complex64 {
        if !self.varies() {
            return self.gain;
        }
        let add = |sum, ray: &Ray| sum + ray.weight * phasor(ray.doppler_hz * time_s);
        self.rays.iter().fold(self.constant, add)
    }

    /// Moves it to another delay, and multiplies its gain at all times.
    pub(crate) fn reshape(&mut self, delay_s: f64, factor: f64) {
        self.delay_s = delay_s;
        self.gain *= factor;
        self.constant *= factor;
        for ray in &mut self.rays {
            ray.weight *= factor;
        }
    }

    pub(crate) fn frozen_at(&self, time_s: f64) -> Self {
        Self::steady(self.delay_s, self.gain_at(time_s))
    }

    pub(crate) fn varies(&self) -> bool {
        !self.rays.is_empty()
    }
}
