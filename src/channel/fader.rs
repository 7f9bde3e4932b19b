//! Samples times a gain that varies.
//!
//! The gain's rays are summed only at knots, many knots at a time, and a cubic joins each two.

use super::tap::Tap;
use crate::math::dsp::{Kernel, Lanes, Simd, ZERO, cosine, narrow, sine, wrap_cycles};
use num_complex::Complex32;
use std::f64::consts::TAU;

/// Between two knots the fastest ray turns by this much, a quarter of a radian. A cubic then errs
/// by -100 dB.
const CYCLES_BETWEEN_KNOTS: f64 = 0.04;
/// Knots, and samples, that are worked on side by side.
const WIDTH: usize = 16;

/// output[n] += h(start + n / fs) input[n], for a tap whose gain h varies.
pub fn add_faded(
    simd: Simd,
    tap: &Tap,
    start_s: f64,
    sample_rate_hz: f64,
    input: &[Complex32],
    output: &mut [Complex32],
) {
    let fastest_hz = tap.rays[0].doppler_hz.abs();
    let longest_samples = (CYCLES_BETWEEN_KNOTS * sample_rate_hz / fastest_hz) as usize;
    let span_samples = match longest_samples.min(output.len().next_multiple_of(WIDTH)) {
        short @ 0..WIDTH => short.max(1),
        long => long - long % WIDTH,
    };
    simd.run(AddFaded {
        tap,
        start_s,
        span_samples,
        span_s: span_samples as f64 / sample_rate_hz,
        input,
        output,
    });
}

struct AddFaded<'a> {
    tap: &'a Tap,
    start_s: f64,
    /// From one knot to the next.
    span_samples: usize,
    span_s: f64,
    input: &'a [Complex32],
    output: &'a mut [Complex32],
}

/// A complex value for each knot, with its parts apart so that each is a vector.
#[derive(Clone, Copy)]
struct AtKnots {
    re: [f32; WIDTH],
    im: [f32; WIDTH],
}

impl AtKnots {
    #[inline(always)]
    fn all(value: Complex32) -> Self {
        Self {
            re: [value.re; WIDTH],
            im: [value.im; WIDTH],
        }
    }

    #[inline(always)]
    fn at(&self, knot: usize) -> Complex32 {
        Complex32::new(self.re[knot], self.im[knot])
    }
}

struct Knots {
    gains: AtKnots,
    /// For a whole span.
    slopes: AtKnots,
}

impl Knots {
    #[inline(always)]
    fn new<L: Lanes>(lanes: L, tap: &Tap, first_s: f64, span_s: f64) -> Self {
        let mut gains = AtKnots::all(narrow(tap.constant));
        let mut slopes = AtKnots::all(ZERO);
        for ray in &tap.rays {
            // The whole cycles come off in f64, so the time may be long.
            let first_cycles = wrap_cycles(ray.doppler_hz * first_s) as f32;
            let step_cycles = (ray.doppler_hz * span_s) as f32;
            let step_rad = (TAU * ray.doppler_hz * span_s) as f32;
            let weight = narrow(ray.weight);
            for knot in 0..WIDTH {
                let cycles = lanes.multiply_add(knot as f32, step_cycles, first_cycles);
                let cycles = cycles - cycles.round_ties_even();
                let value = weight * Complex32::new(cosine(lanes, cycles), sine(lanes, cycles));
                gains.re[knot] += value.re;
                gains.im[knot] += value.im;
                slopes.re[knot] = lanes.multiply_add(-step_rad, value.im, slopes.re[knot]);
                slopes.im[knot] = lanes.multiply_add(step_rad, value.re, slopes.im[knot]);
            }
        }
        Self { gains, slopes }
    }

    /// Hermite's cubic in x, which has the gains and the slopes of this knot at 0 and of the next at 1.
    /// Its highest power is first.
    #[inline(always)]
    fn cubic_after(&self, knot: usize) -> [Complex32; 4] {
        let rise = self.gains.at(knot + 1) - self.gains.at(knot);
        let first_slope = self.slopes.at(knot);
        let last_slope = self.slopes.at(knot + 1);
        [
            first_slope + last_slope - 2.0 * rise,
            3.0 * rise - 2.0 * first_slope - last_slope,
            first_slope,
            self.gains.at(knot),
        ]
    }
}

#[inline(always)]
fn value_of<L: Lanes>(lanes: L, cubic: [Complex32; 4], x: f32) -> Complex32 {
    let [mut sum, lower_coefficients @ ..] = cubic;
    for coefficient in lower_coefficients {
        sum.re = lanes.multiply_add(sum.re, x, coefficient.re);
        sum.im = lanes.multiply_add(sum.im, x, coefficient.im);
    }
    sum
}

impl Kernel for AddFaded<'_> {
    type Output = ();

    #[inline(always)]
    fn run<L: Lanes>(self, lanes: L) {
        /// The last knot of one batch is the first of the next.
        const SPANS: usize = WIDTH - 1;

        let Self {
            span_samples,
            span_s,
            ..
        } = self;
        let step = (span_samples as f32).recip();
        let batch_samples = SPANS * span_samples;
        let batches = self
            .output
            .chunks_mut(batch_samples)
            .zip(self.input.chunks(batch_samples));
        for (batch, (output, input)) in batches.enumerate() {
            let knots = Knots::new(
                lanes,
                self.tap,
                self.start_s + (batch * SPANS) as f64 * span_s,
                span_s,
            );
            let spans = output
                .chunks_mut(span_samples)
                .zip(input.chunks(span_samples));
            for (knot, (output, input)) in spans.enumerate() {
                let cubic = knots.cubic_after(knot);
                for (index, (output, input)) in output.iter_mut().zip(input).enumerate() {
                    // Only from i32 is there a vector conversion.
                    *output += input * value_of(lanes, cubic, index as i32 as f32 * step);
                }
            }
        }
    }
}
