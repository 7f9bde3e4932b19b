//! The fractional-delay filter that renders one propagation path.
//!
//! The output is made in blocks. Each takes its taps from a table, for the delay at its centre,
//! and follows the delay within the block by adding the taps' slope times the time from the centre.

use super::design::KaiserSinc;
use super::kernel::{BLOCK, Kernel, Lanes, MovingTaps, SLOPE_SAMPLES};
use super::mixer::block_carrier;
use super::{Quadratic, Simd, Warp, ZERO, copy_padded};
use num_complex::Complex32;
use std::sync::OnceLock;

const MAX_TAPS: usize = 256;
/// Tabulated fractions of a sample; straight lines between them err by -110 dB.
const PHASES: usize = 512;
/// Furthest the delay may move from a block's centre, in samples. The taps follow it to first
/// order, which then errs by less than -86 dB at the edge of the band.
const MAX_DRIFT_SAMPLES: f64 = 4e-3;
/// Kaiser windows: 100 dB for the filter, and 50 dB for its slope, which is 40 dB weaker.
const TAPS_BETA: f64 = 10.0;
const SLOPE_BETA: f64 = 5.0;
/// Half the filter's transition band, times its number of taps. By Kaiser's rule the whole band is
/// (100 dB - 7.95) / (14.36 taps).
const HALF_TRANSITION_TIMES_TAPS: f64 = 3.2;

/// A windowed-sinc fractional delay.
#[derive(Debug)]
pub struct Interpolator {
    taps: usize,
    /// A row for each fraction from 0 to 1, both included: the taps, and then half as many for
    /// their slope against the fraction.
    table: Vec<f32>,
}

/// The length of a row of the table.
#[inline(always)]
const fn row_length(taps: usize) -> usize {
    taps * 3 / 2
}

impl Interpolator {
    /// The lengths that there are designs for.
    pub const TAP_COUNTS: [usize; 4] = [32, 64, 128, MAX_TAPS];

    /// The shortest interpolator that has at least `taps`, or else the longest.
    pub fn with_taps(taps: usize) -> &'static Self {
        static DESIGNS: [OnceLock<Interpolator>; 4] = [const { OnceLock::new() }; 4];
        let longest = Self::TAP_COUNTS.len() - 1;
        let index = Self::TAP_COUNTS
            .iter()
            .position(|&count| count >= taps)
            .unwrap_or(longest);
        DESIGNS[index].get_or_init(|| Self::design(Self::TAP_COUNTS[index]))
    }

    pub fn standard() -> &'static Self {
        Self::with_taps(32)
    }

    fn design(taps: usize) -> Self {
        /// The step of the central difference that gives the slope.
        const STEP_SAMPLES: f64 = 1e-4;
        /// Keeps that difference inside the window at the outermost taps.
        const MARGIN_SAMPLES: f64 = 0.01;

        let filter = KaiserSinc {
            bandwidth: 1.0,
            half_length_samples: taps as f64 / 2.0,
            beta: TAPS_BETA,
        };
        let short_filter = KaiserSinc {
            bandwidth: 1.0,
            half_length_samples: taps as f64 / 4.0 + MARGIN_SAMPLES,
            beta: SLOPE_BETA,
        };
        let mut table = Vec::with_capacity((PHASES + 1) * row_length(taps));
        for phase in 0..=PHASES {
            let fraction = phase as f64 / PHASES as f64;
            // The wanted instant lies `fraction` beyond the last tap of the first half.
            let offset_of =
                |tap: usize, count: usize| fraction + (count / 2 - 1) as f64 - tap as f64;
            for tap in 0..taps {
                table.push(filter.at(offset_of(tap, taps)) as f32);
            }
            for tap in 0..taps / 2 {
                let offset = offset_of(tap, taps / 2);
                let rise =
                    short_filter.at(offset + STEP_SAMPLES) - short_filter.at(offset - STEP_SAMPLES);
                table.push((rise / (2.0 * STEP_SAMPLES)) as f32);
            }
        }
        Self { taps, table }
    }

    pub fn taps(&self) -> usize {
        self.taps
    }

    /// The error is below -80 dB within this share of the sample rate on either side of zero.
    pub fn accurate_band(&self) -> f64 {
        0.5 - HALF_TRANSITION_TIMES_TAPS / self.taps as f64
    }

    /// The slope of the interpolated signal at each sample, as a central difference.
    pub fn derivative(&self, input: &[Complex32]) -> Vec<Complex32> {
        const STEP_SAMPLES: f64 = 1.0 / 64.0;

        // (x(n + h) - x(n - h)) / 2h is the sum of two paths.
        let mut output = vec![ZERO; input.len()];
        for advance_samples in [STEP_SAMPLES, -STEP_SAMPLES] {
            let warp = Warp {
                amplitude: Quadratic::constant(0.5 / advance_samples),
                ..Warp::delay(Quadratic::constant(-advance_samples))
            };
            self.add(Simd::best(), input, &warp, &mut output);
        }
        output
    }

    /// Whether an amplitude is steady enough, over so many samples, for [`Self::add`], which holds
    /// it over each block.
    #[inline]
    pub fn can_hold(amplitude: &Quadratic, samples: usize) -> bool {
        /// The steps then err by -91 dB.
        const MOST_CHANGE_IN_A_BLOCK: f64 = 1e-4;
        [0.0, samples as f64].into_iter().all(|end| {
            amplitude.slope_at(end).abs() * BLOCK as f64
                <= MOST_CHANGE_IN_A_BLOCK * amplitude.at(end).abs()
        })
    }

    /// Adds one path to `output`. The input is extended with zeros, and silent blocks are skipped.
    pub fn add(&self, simd: Simd, input: &[Complex32], warp: &Warp, output: &mut [Complex32]) {
        // The loop is compiled for each length, so that the compiler can unroll it.
        match self.taps {
            32 => self.add_with_taps::<32>(simd, input, warp, output),
            64 => self.add_with_taps::<64>(simd, input, warp, output),
            128 => self.add_with_taps::<128>(simd, input, warp, output),
            _ => self.add_with_taps::<MAX_TAPS>(simd, input, warp, output),
        }
    }

    #[inline(always)]
    fn add_with_taps<const TAPS: usize>(
        &self,
        simd: Simd,
        input: &[Complex32],
        warp: &Warp,
        output: &mut [Complex32],
    ) {
        simd.run(AddPath::<TAPS> {
            table: &self.table,
            input,
            warp,
            output,
        });
    }
}

struct AddPath<'a, const TAPS: usize> {
    table: &'a [f32],
    input: &'a [Complex32],
    warp: &'a Warp,
    output: &'a mut [Complex32],
}

impl<const TAPS: usize> Kernel for AddPath<'_, TAPS> {
    type Output = ();

    #[inline(always)]
    fn run<L: Lanes>(self, lanes: L) {
        let Self {
            table,
            input,
            warp,
            output,
        } = self;
        let delay = &warp.delay_samples;
        // A parabola is steepest at one of its ends.
        let first_delay_rate = delay.slope_at(0.0);
        let last_delay_rate = delay.slope_at(output.len() as f64);
        let max_delay_rate = first_delay_rate.abs().max(last_delay_rate.abs());
        let block_length = block_length(max_delay_rate, output.len());
        let centre = (block_length - 1) as f64 / 2.0;

        let mut taps = [0.0; TAPS];
        // Only half of this is used, but a length cannot be computed from a generic constant.
        let mut slope = [0.0; TAPS];
        let mut padded_input = [ZERO; BLOCK + MAX_TAPS];
        let mut padded_output = [ZERO; BLOCK];

        for (index, block) in output.chunks_mut(block_length).enumerate() {
            let first = index * block_length;
            let middle = first as f64 + centre;

            // Step 1: find the input that the block reads, under the delay at its middle.
            let position = first as f64 - delay.at(middle);
            let whole_samples = position.floor();
            let start = (whole_samples as i64).saturating_sub(TAPS as i64 / 2 - 1);
            if start >= input.len() as i64 || start <= -((block_length + TAPS) as i64) {
                continue;
            }
            let window = window_at(input, start, &mut padded_input[..BLOCK + TAPS]);

            // Step 2: interpolate the taps between the two rows on either side of the fraction.
            let exact_phase = (position - whole_samples) * PHASES as f64;
            let phase = (exact_phase as usize).min(PHASES - 1);
            let weight = (exact_phase - phase as f64) as f32;
            let two_rows = &table[phase * row_length(TAPS)..][..2 * row_length(TAPS)];
            let (below, above) = two_rows.split_at(row_length(TAPS));
            for tap in 0..TAPS {
                taps[tap] = lanes.multiply_add(above[tap] - below[tap], weight, below[tap]);
            }

            // Step 3: turn their slope against the fraction into one against time.
            let fraction_moved = -delay.slope_at(middle) as f32 * SLOPE_SAMPLES;
            for tap in 0..TAPS / 2 {
                slope[tap] = below[TAPS + tap] * fraction_moved;
            }
            let filter = MovingTaps {
                taps: &taps,
                slope: (max_delay_rate > 0.0).then_some(&slope[..TAPS / 2]),
            };

            // Step 4: filter, mix and add. The kernel takes whole blocks only, so a short one goes
            // through a copy. A single call serves both, since the kernel is inlined.
            let amplitude = warp.amplitude.at(middle);
            let carrier = block_carrier(&warp.phase_cycles, amplitude, first, centre);
            let length = block.len();
            let target = match <&mut [Complex32; BLOCK]>::try_from(&mut *block) {
                Ok(whole_block) => whole_block,
                Err(_) => {
                    copy_padded(block, 0, &mut padded_output);
                    &mut padded_output
                }
            };
            lanes.add_path(window, filter, carrier, target);
            if length < BLOCK {
                block.copy_from_slice(&padded_output[..length]);
            }
        }
    }
}

/// The longest even block in which the delay stays within [`MAX_DRIFT_SAMPLES`] of that at the
/// centre. It is no longer than it takes to cover the output.
#[inline(always)]
fn block_length(max_delay_rate: f64, output_samples: usize) -> usize {
    let within_drift = (2.0 * MAX_DRIFT_SAMPLES / max_delay_rate) as usize;
    let length = within_drift.min(output_samples + 1).clamp(2, BLOCK);
    length - length % 2
}

/// As many samples of `input`, from `start`, as `padded` holds. They are copied into it only if
/// some lie outside the input.
#[inline(always)]
fn window_at<'a>(
    input: &'a [Complex32],
    start: i64,
    padded: &'a mut [Complex32],
) -> &'a [Complex32] {
    if let Ok(start) = usize::try_from(start)
        && let Some(window) = input.get(start..start + padded.len())
    {
        return window;
    }
    copy_padded(input, start, padded);
    padded
}
