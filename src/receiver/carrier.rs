//! The carrier through a frame: what its pilots show of the Doppler, and of its rate.
//!
//! A frequency is measured in each of a few blocks, and a line is drawn through them. The blocks need
//! not be coherent with each other, so fading and phase noise do no harm.

use super::Demodulator;
use super::pilots::Observations;
use crate::math::dsp::{self, Quadratic, Simd};
use crate::waveform::multicarrier::Multicarrier;
use num_complex::Complex32;
use std::f64::consts::PI;

/// A stretch is measured in so many blocks, and the next stretch is so many times as long.
const BLOCKS: usize = 3;
/// The phase that an unknown rate may add at the ends of the first blocks.
const TOLERATED_RAD: f64 = 1.0;
const FEWEST_PILOTS_IN_A_BLOCK: usize = 4;

/// A demodulator that knows where its waveform has pilots.
pub trait Piloted: Demodulator {
    /// Nothing if there are none.
    fn pilots_in(&self, _samples: &[Complex32]) -> Option<Pilots> {
        None
    }

    /// The symbols whose prefixes have to show what the pilots cannot: see [`super::slips`].
    fn prefixed_symbols(&self) -> Option<&Multicarrier> {
        None
    }
}

pub fn take_off(cycles_per_sample: f64, samples: &mut [Complex32]) {
    dsp::rotate(
        Simd::best(),
        &Quadratic([0.0, -cycles_per_sample, 0.0]),
        samples,
    );
}

/// The channel at a payload's pilots, and when they were sent.
pub struct Pilots {
    pub observed: Observations,
    /// In samples of the payload.
    pub first_sample: f64,
    pub step_samples: f64,
}

/// The highest point of the pilots' spectrum.
#[derive(Clone, Copy)]
pub struct Peak {
    /// In cycles per sample.
    pub frequency: f64,
    pub power: f64,
}

/// A straight line of frequency against the payload's samples.
pub struct Drift {
    /// The sample at which it is best known.
    pub centre_sample: f64,
    /// There, in cycles per sample.
    pub frequency: f64,
    /// In cycles per sample squared.
    pub rate: f64,
}

impl Pilots {
    /// `observe` finds them in the cells of a time-frequency grid.
    pub fn of_grid(
        carriers: &Multicarrier,
        samples: &[Complex32],
        observe: impl Fn(&[Complex32]) -> Observations,
    ) -> Self {
        let step_samples = carriers.period_samples() as f64;
        Self {
            observed: observe(&carriers.grid_in(samples, carriers.spec.prefix_samples.div_ceil(2))),
            first_sample: carriers.first_sample(0) as f64 + step_samples / 2.0,
            step_samples,
        }
    }

    /// Over the whole payload, within `limit` cycles per sample.
    pub fn peak(&self, limit: f64) -> Peak {
        let rotation = self.observed.rotation(limit * self.step_samples);
        Peak {
            frequency: rotation.cycles_per_step / self.step_samples,
            power: rotation.power,
        }
    }

    /// The lengths, in steps, of the growing stretches over which the rate is to be measured. There are
    /// none if the frame is too short for a rate of `max_rate` to matter.
    pub fn stretches(&self, max_rate: f64) -> Vec<usize> {
        // At t samples from a block's middle, a rate adds pi rate t^2.
        let coherent_samples = 2.0 * (TOLERATED_RAD / (PI * max_rate)).sqrt();
        let is_needed = |&steps: &usize| {
            steps as f64 * self.step_samples > coherent_samples
                && steps >= BLOCKS * FEWEST_PILOTS_IN_A_BLOCK
        };
        let shrinking =
            std::iter::successors(Some(self.observed.times()), |steps| Some(steps / BLOCKS));
        let mut stretches = Vec::from_iter(shrinking.take_while(is_needed));
        stretches.reverse();
        stretches
    }

    /// The line through the first `steps`. No block is further off than `limit`, in cycles per sample.
    pub fn drift(&self, steps: usize, limit: f64) -> Option<Drift> {
        let blocks = Vec::from_iter((0..BLOCKS).map(|block| {
            let times = block * steps / BLOCKS..(block + 1) * steps / BLOCKS;
            let middle = (times.start + times.end - 1) as f64 / 2.0;
            (
                middle,
                self.observed
                    .during(times)
                    .rotation(limit * self.step_samples),
            )
        }));

        // Least squares, in which a block that has faded counts for little.
        let total_power: f64 = blocks.iter().map(|(_, rotation)| rotation.power).sum();
        let mean = |value: &dyn Fn(f64, f64) -> f64| {
            let weighted = blocks
                .iter()
                .map(|(time, it)| it.power * value(*time, it.cycles_per_step));
            weighted.sum::<f64>() / total_power
        };
        let centre = mean(&|time, _| time);
        let slope = mean(&|time, cycles| (time - centre) * cycles)
            / mean(&|time, _| (time - centre).powi(2));
        slope.is_finite().then(|| Drift {
            centre_sample: self.first_sample + centre * self.step_samples,
            frequency: mean(&|_, cycles| cycles) / self.step_samples,
            rate: slope / self.step_samples.powi(2),
        })
    }
}
