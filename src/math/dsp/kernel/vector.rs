//! The kernels for any vector width, on interleaved complex samples.
//!
//! A block is made a tile at a time: a few vectors of output, which stay in registers until they
//! are finished. Loops over a tile have constant bounds, so that the compiler unrolls them. In
//! `pulp`'s names, `_e` means that a product and a sum are fused where that is fast.

use super::scalar::Scalar;
use super::{BLOCK, Carrier, Lanes, MovingTaps, ROUNDER, SINE_POLYNOMIAL, SLOPE_SAMPLES};
use bytemuck::{cast, cast_slice, cast_slice_mut};
use num_complex::Complex32;
use pulp::Simd;
use std::hint::black_box;

/// Output vectors held in registers at once: enough to hide the latency of two FMA units.
const TILE: usize = 8;

/// Up to this curvature, in cycles per sample squared, a block's carrier is a product of two short
/// ones. The term that this leaves out is below -105 dB.
const MOST_SEPARABLE_CURVATURE: f32 = 4e-9;

/// Each float's sample index within the widest vector.
static SAMPLE_INDEX: [f32; 16] = {
    let mut table = [0.0; 16];
    let mut index = 0;
    while index < table.len() {
        table[index] = (index / 2) as f32;
        index += 1;
    }
    table
};

/// A quarter cycle ahead in the real parts, so that one sine polynomial gives cosine and sine.
static QUADRATURE_CYCLES: [[f32; 2]; 8] = [[0.25, 0.0]; 8];

/// A block of samples that can be cast to vectors of any width.
#[repr(align(64))]
struct AlignedBlock([Complex32; BLOCK]);

#[derive(Clone, Copy)]
pub struct Vector<S> {
    pub simd: S,
}

impl<S: Simd> Vector<S> {
    /// Complex samples in a vector, and in a tile.
    const SAMPLES: usize = S::F32_LANES / 2;
    const TILE_SAMPLES: usize = TILE * Self::SAMPLES;
    /// Taps that share their loads of the input. Only AVX-512 has the registers for four, which at 8
    /// samples to a vector take in all of the shortest filter.
    const TAP_GROUP: usize = if Self::SAMPLES >= 8 { 4 } else { 2 };

    /// The output of [`MovingTaps`] over a tile, whose first vector has these `times`.
    ///
    /// Taps one vector apart read the same unaligned input vectors, so they go in groups and each load
    /// serves the whole group. A moving tap is stepped on from one vector to the next, which takes an
    /// addition where filtering with its slope would take a product and loads of its own.
    #[inline(always)]
    fn filtered(
        self,
        input: &[Complex32],
        taps: &[f32],
        slope: &[f32],
        times: S::f32s,
    ) -> [S::f32s; TILE] {
        let simd = self.simd;
        let step = Self::SAMPLES;
        let first_moving = (taps.len() - slope.len()) / 2;
        let times = simd.mul_f32s(times, simd.splat_f32s(SLOPE_SAMPLES.recip()));
        let mut tile = [simd.splat_f32s(0.0); TILE];
        for (group, taps) in taps.chunks_exact(Self::TAP_GROUP * step).enumerate() {
            let group_start = group * Self::TAP_GROUP * step;
            let input = &input[group_start..][..(TILE + Self::TAP_GROUP) * step];
            for offset in 0..step {
                // The taps at `offset`, `offset + step` and so on all read these vectors.
                let window: &[S::f32s] =
                    cast_slice(&input[offset..offset + (TILE + Self::TAP_GROUP - 1) * step]);
                for member in 0..Self::TAP_GROUP {
                    let mut tap = simd.splat_f32s(taps[offset + member * step]);
                    let window = &window[member..][..TILE];
                    // A place before the first moving tap wraps to one beyond the last.
                    let place = (group_start + member * step).wrapping_sub(first_moving);
                    if place < slope.len() {
                        let slope = simd.splat_f32s(slope[place + offset]);
                        let rise =
                            simd.mul_f32s(slope, simd.splat_f32s(step as f32 / SLOPE_SAMPLES));
                        tap = simd.mul_add_e_f32s(slope, times, tap);
                        for index in 0..TILE {
                            tile[index] = simd.mul_add_e_f32s(window[index], tap, tile[index]);
                            tap = simd.add_f32s(tap, rise);
                        }
                    } else {
                        for index in 0..TILE {
                            tile[index] = simd.mul_add_e_f32s(window[index], tap, tile[index]);
                        }
                    }
                }
            }
        }
        tile
    }

    /// The time of each float of the vector whose first sample is at `first_time`.
    #[inline(always)]
    fn times(self, first_time: f32) -> S::f32s {
        let indices: S::f32s = cast_slice(&SAMPLE_INDEX[..S::F32_LANES])[0];
        self.simd
            .add_f32s(indices, self.simd.splat_f32s(first_time))
    }

    /// The carrier at these times.
    #[inline(always)]
    fn carrier_at(self, carrier: Carrier, times: S::f32s) -> S::f32s {
        let simd = self.simd;
        // Step 1: the phase, within half a cycle of zero.
        let quadrature: S::f32s = cast_slice(&QUADRATURE_CYCLES[..Self::SAMPLES])[0];
        let phase = simd.add_f32s(simd.splat_f32s(carrier.phase), quadrature);
        let mean_frequency = simd.mul_add_e_f32s(
            simd.splat_f32s(carrier.curvature),
            times,
            simd.splat_f32s(carrier.frequency),
        );
        let cycles = simd.mul_add_e_f32s(mean_frequency, times, phase);
        let rounder = simd.splat_f32s(ROUNDER);
        let cycles = simd.sub_f32s(
            cycles,
            simd.sub_f32s(simd.add_f32s(cycles, rounder), rounder),
        );

        // Step 2: its sine, with the amplitude folded into the polynomial.
        let [highest_coefficient, lower_coefficients @ ..] = SINE_POLYNOMIAL;
        let square = simd.mul_f32s(cycles, cycles);
        let mut sum = simd.splat_f32s(highest_coefficient * carrier.amplitude);
        for coefficient in lower_coefficients {
            sum = simd.mul_add_e_f32s(
                sum,
                square,
                simd.splat_f32s(coefficient * carrier.amplitude),
            );
        }
        simd.mul_f32s(sum, cycles)
    }

    /// Fills a block's vectors with its carrier.
    #[inline(always)]
    fn fill_with_carrier(self, carrier: Carrier, values: &mut [S::f32s]) {
        let simd = self.simd;
        let step = Self::SAMPLES as f32;
        if carrier.curvature.abs() > MOST_SEPARABLE_CURVATURE {
            for (index, value) in values.iter_mut().enumerate() {
                *value = self.carrier_at(carrier, self.times(index as f32 * step - carrier.centre));
            }
            return;
        }

        // Step 1: the carrier over one vector in the middle.
        let middle_index = (values.len() - 1) as f32 / 2.0;
        let middle = self.carrier_at(carrier, self.times(middle_index * step - carrier.centre));
        let turned: S::f32s = cast(simd.mul_e_c32s(cast(middle), simd.splat_c32s(Complex32::I)));

        // Step 2: that times how far it turns from there to each vector.
        let middle_time = (BLOCK - 1) as f32 / 2.0 - carrier.centre;
        let turning = Carrier {
            amplitude: 1.0,
            phase: 0.0,
            frequency: carrier.frequency + 2.0 * carrier.curvature * middle_time,
            ..carrier
        };
        for (group, values) in values.chunks_exact_mut(Self::SAMPLES).enumerate() {
            let vectors_away = self.times(group as f32 * step - middle_index);
            let turns =
                [self.carrier_at(turning, simd.mul_f32s(vectors_away, simd.splat_f32s(step)))];
            // Read from memory, a value is spread over a vector for nothing; from a register it is not.
            let turns = black_box(&turns);
            for (value, turn) in values.iter_mut().zip(cast_slice::<_, Complex32>(turns)) {
                let in_phase = simd.mul_f32s(middle, simd.splat_f32s(turn.re));
                *value = simd.mul_add_e_f32s(turned, simd.splat_f32s(turn.im), in_phase);
            }
        }
    }
}

impl<S: Simd> Lanes for Vector<S> {
    #[inline(always)]
    fn multiply_add(self, a: f32, b: f32, c: f32) -> f32 {
        a.mul_add(b, c)
    }

    #[inline(always)]
    fn add_path(
        self,
        input: &[Complex32],
        filter: MovingTaps,
        carrier: Carrier,
        output: &mut [Complex32; BLOCK],
    ) {
        let simd = self.simd;
        let mut carriers = AlignedBlock([Complex32::ZERO; BLOCK]);
        self.fill_with_carrier(carrier, cast_slice_mut(&mut carriers.0));
        for first in (0..BLOCK).step_by(Self::TILE_SAMPLES) {
            let times = self.times(first as f32 - carrier.centre);
            // With a call for each case, the compiler knows which taps move.
            let tile = match filter.slope {
                Some(slope) => self.filtered(&input[first..], filter.taps, slope, times),
                None => self.filtered(&input[first..], filter.taps, &[], times),
            };
            let carrier: &[S::c32s] = cast_slice(&carriers.0[first..][..Self::TILE_SAMPLES]);
            let output: &mut [S::c32s] = cast_slice_mut(&mut output[first..][..Self::TILE_SAMPLES]);
            for index in 0..TILE {
                output[index] =
                    simd.mul_add_e_c32s(cast(tile[index]), carrier[index], output[index]);
            }
        }
    }

    #[inline(always)]
    fn filter(self, input: &[Complex32], taps: &[f32], output: &mut [Complex32; BLOCK]) {
        for first in (0..BLOCK).step_by(Self::TILE_SAMPLES) {
            let tile = self.filtered(&input[first..], taps, &[], self.times(0.0));
            output[first..][..Self::TILE_SAMPLES].copy_from_slice(cast_slice(&tile));
        }
    }

    #[inline(always)]
    fn mix(self, carrier: Carrier, samples: &mut [Complex32; BLOCK]) {
        let mut carriers = AlignedBlock([Complex32::ZERO; BLOCK]);
        self.fill_with_carrier(carrier, cast_slice_mut(&mut carriers.0));
        let samples: &mut [S::c32s] = cast_slice_mut(samples);
        for (sample, &carrier) in samples.iter_mut().zip(cast_slice(&carriers.0)) {
            *sample = self.simd.mul_e_c32s(*sample, carrier);
        }
    }

    #[inline(always)]
    fn energy(self, samples: &[Complex32]) -> f32 {
        /// So many sums that no addition need wait for another.
        const SUMS: usize = 4;

        let simd = self.simd;
        let (grouped, rest) =
            samples.split_at(samples.len() - samples.len() % (SUMS * Self::SAMPLES));
        let mut sums = [simd.splat_f32s(0.0); SUMS];
        for group in cast_slice::<_, S::f32s>(grouped).chunks_exact(SUMS) {
            for index in 0..SUMS {
                sums[index] = simd.mul_add_e_f32s(group[index], group[index], sums[index]);
            }
        }
        let [a, b, c, d] = sums;
        simd.reduce_sum_f32s(simd.add_f32s(simd.add_f32s(a, b), simd.add_f32s(c, d)))
            + Scalar.energy(rest)
    }

    #[inline(always)]
    fn dot(self, a: &[Complex32], b: &[Complex32]) -> Complex32 {
        let simd = self.simd;
        // Take the vectors in pairs, into two sums, so that one addition need not wait for another.
        let paired = a.len() - a.len() % (2 * Self::SAMPLES);
        let a_vectors: &[S::c32s] = cast_slice(&a[..paired]);
        let b_vectors: &[S::c32s] = cast_slice(&b[..paired]);
        let mut sums = [simd.splat_c32s(Complex32::default()); 2];
        for (a, b) in a_vectors.chunks_exact(2).zip(b_vectors.chunks_exact(2)) {
            for index in 0..2 {
                sums[index] = simd.add_c32s(sums[index], simd.conj_mul_e_c32s(a[index], b[index]));
            }
        }
        let [even_sum, odd_sum] = sums;
        let paired_sum = simd.reduce_sum_c32s(simd.add_c32s(even_sum, odd_sum));
        paired_sum + Scalar.dot(&a[paired..], &b[paired..])
    }
}
