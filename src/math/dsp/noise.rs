//! White complex Gaussian noise, sixteen samples at a time.

use super::kernel::{Kernel, Lanes, polynomial};
use super::{Simd, ZERO};
use crate::math::random::Generator;
use num_complex::Complex32;
use rand::Rng;
use std::f32::consts::{LN_2, SQRT_2};

/// Fixed whatever the vector width, so that every processor makes the same draws.
const LANES: usize = 16;
/// Samples made at a time. Each takes two words, one for its radius and one for its angle.
const BATCH: usize = ROWS * LANES;
const ROWS: usize = 8;

/// Sixteen xoshiro128++ generators side by side, feeding the Box-Muller transform.
///
/// The radius comes from 31 bits, so each component reaches 6.6 standard deviations.
#[derive(Clone)]
pub struct Noise {
    /// `[word][generator]`, so that the same word of all generators is one vector.
    state: [[u32; LANES]; 4],
}

impl Noise {
    pub fn new(stream: &mut Generator) -> Self {
        let mut state = [[0; LANES]; 4];
        for word in state.as_flattened_mut() {
            *word = stream.next_u32();
        }
        Self { state }
    }

    /// Overwrites `output` with noise of mean square `power`. Calls continue one another as long
    /// as their lengths are multiples of 128.
    pub fn fill(&mut self, simd: Simd, power: f64, output: &mut [Complex32]) {
        simd.run(Fill {
            noise: self,
            amplitude: power.sqrt() as f32,
            output,
        });
    }

    /// The next output of every generator: one step of xoshiro128++. A test holds it to the
    /// `rand_xoshiro` crate's.
    #[inline(always)]
    fn next_words(&mut self) -> [u32; LANES] {
        let [s0, s1, s2, s3] = &mut self.state;
        let mut words = [0; LANES];
        for lane in 0..LANES {
            words[lane] = s0[lane]
                .wrapping_add(s3[lane])
                .rotate_left(7)
                .wrapping_add(s0[lane]);
            let shifted = s1[lane] << 9;
            s2[lane] ^= s0[lane];
            s3[lane] ^= s1[lane];
            s1[lane] ^= s2[lane];
            s0[lane] ^= s3[lane];
            s2[lane] ^= shifted;
            s3[lane] = s3[lane].rotate_left(11);
        }
        words
    }
}

/// A unit exponential draw, -ln(u) for u = (top 31 bits + 1/2) / 2^31, in a form that the compiler
/// vectorises.
#[inline(always)]
fn exponential<L: Lanes>(lanes: L, word: u32) -> f32 {
    /// The f32 nearest to sqrt(1/2).
    const ROOT_HALF_BITS: i32 = 0x3f35_04f3;
    const MANTISSA_BITS: i32 = 23;
    const MANTISSA_MASK: i32 = (1 << MANTISSA_BITS) - 1;
    /// 2 atanh r = r P(r^2) for |r| < 0.172, to 1.2e-7 of itself: a least-squares fit on Chebyshev nodes.
    const ATANH_POLYNOMIAL: [f32; 3] = [0.412_966_1, 0.666_522_2, 2.000_000_2];

    // Step 1: write u as 2^exponent m, with m in 0.707..1.414. The cast goes through i32 because AVX2
    // converts only signed integers.
    let scaled = (word >> 1) as i32 as f32 + 0.5;
    let bits = scaled.to_bits() as i32 - (ROOT_HALF_BITS + (31 << MANTISSA_BITS));
    let exponent = bits >> MANTISSA_BITS;
    let mantissa = f32::from_bits(((bits & MANTISSA_MASK) + ROOT_HALF_BITS) as u32);

    // Step 2: -ln u = -exponent ln 2 + 2 atanh r, for r = (1 - m) / (1 + m).
    let ratio = (1.0 - mantissa) / (1.0 + mantissa);
    let series = polynomial(lanes, ATANH_POLYNOMIAL, ratio * ratio);
    lanes.multiply_add(exponent as f32, -LN_2, series * ratio)
}

/// `radius` exp(j 2 pi x), for |x| <= 0.5. The half angle needs shorter polynomials, which share a square.
#[inline(always)]
fn from_polar<L: Lanes>(lanes: L, radius: f32, cycles: f32) -> Complex32 {
    /// sqrt(2) sin(pi x) = x S(x^2) to 1e-6, and sqrt(2) cos(pi x) = C(x^2) to 1e-7, fitted likewise.
    const HALF_SINE: [f32; 4] = [-0.784_335_4, 3.594_771_1, -7.307_441, 4.442_868];
    const HALF_COSINE: [f32; 5] = [0.310_688_02, -1.883_557_9, 5.739_460_5, -6.978_851, SQRT_2];

    let square = cycles * cycles;
    let sine = cycles * polynomial(lanes, HALF_SINE, square);
    let cosine = polynomial(lanes, HALF_COSINE, square);
    let scaled_sine = radius * sine;
    Complex32::new(
        lanes.multiply_add(-scaled_sine, sine, radius),
        scaled_sine * cosine,
    )
}

struct Fill<'a> {
    noise: &'a mut Noise,
    amplitude: f32,
    output: &'a mut [Complex32],
}

impl Kernel for Fill<'_> {
    type Output = ();

    #[inline(always)]
    fn run<L: Lanes>(self, lanes: L) {
        // Box and Muller: a complex Gaussian has an exponential power and a uniform angle. Each step
        // of the generators waits for the one before, so the arithmetic is done in between: on the
        // radii while the angles are drawn, and on the angles while the next batch's radii are.
        let mut ahead = self.noise.clone();
        let mut words = [[0; LANES]; ROWS];
        for row in &mut words {
            *row = ahead.next_words();
        }
        let mut radii = [[0.0; LANES]; ROWS];
        let mut last_batch = [ZERO; BATCH];
        for output in self.output.chunks_mut(BATCH) {
            for (radii, words) in radii.iter_mut().zip(&mut words) {
                for lane in 0..LANES {
                    radii[lane] = exponential(lanes, words[lane]).sqrt() * self.amplitude;
                }
                *words = ahead.next_words();
            }
            // The state is kept as it is here, before the radii of a batch that may never be wanted.
            *self.noise = ahead.clone();

            let is_whole = output.len() == BATCH;
            let batch = if is_whole {
                &mut *output
            } else {
                &mut last_batch
            };
            let (rows, _) = batch.as_chunks_mut::<LANES>();
            for ((samples, radii), words) in rows.iter_mut().zip(&radii).zip(&mut words) {
                for lane in 0..LANES {
                    // Read as signed, a word spans -0.5..0.5 cycles.
                    let cycles = words[lane] as i32 as f32 * 0.5f32.powi(32);
                    samples[lane] = from_polar(lanes, radii[lane], cycles);
                }
                *words = ahead.next_words();
            }
            if !is_whole {
                output.copy_from_slice(&last_batch[..output.len()]);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::math::dsp::{FftPair, ZERO, phasor, widen};
    use crate::math::random::{Key, Stage};
    use crate::math::stats::{binomial_p_value, chi_square, normal_p_value};
    use num_complex::Complex64;
    use rand::SeedableRng;
    use rand_xoshiro::Xoshiro128PlusPlus;
    use std::f32::consts::TAU;

    fn noise() -> Noise {
        Noise::new(&mut Key::new(1, 0).stream(Stage::Noise))
    }

    #[test]
    fn every_path_is_box_muller_on_the_library_generator() {
        let mut generators: Vec<_> = (0..LANES)
            .map(|lane| {
                let state = noise().state.map(|word| word[lane].to_le_bytes());
                Xoshiro128PlusPlus::from_seed(bytemuck::cast(state))
            })
            .collect();
        let words: Vec<_> = (0..2 * BATCH * 50)
            .map(|index| generators[index % LANES].next_u32())
            .collect();
        // Each call begins with a new batch, and goes on from the one before.
        let lengths = [BATCH, 0, 2 * BATCH, 37, BATCH + 1, 1, 43 * BATCH];
        for simd in Simd::available() {
            let mut noise = noise();
            let mut samples = vec![];
            let mut first = 0;
            for length in lengths {
                let mut output = vec![ZERO; length];
                noise.fill(simd, 4.0, &mut output);
                samples.extend((first..).zip(output));
                first += length.next_multiple_of(BATCH);
            }
            for (index, sample) in samples {
                // A batch takes all its radii first, and then all its angles.
                let place = 2 * (index / BATCH) * BATCH + index % BATCH;
                let radius_word = words[place];
                let angle_word = words[place + BATCH];
                let uniform = (f64::from(radius_word >> 1) + 0.5) / 2f64.powi(31);
                let radius = 2.0 * (-uniform.ln()).sqrt();
                let expected = phasor(f64::from(angle_word) / 2f64.powi(32)) * radius;
                assert!(
                    (widen(sample) - expected).norm() < 2e-5,
                    "{}: {sample} {expected}",
                    simd.name()
                );
            }
        }
    }

    #[test]
    fn tails_are_gaussian_out_to_five_and_a_half_sigma() {
        const ROUNDS: usize = 1 << 16;
        const SIGMAS: [f32; 5] = [3.0, 4.0, 4.5, 5.0, 5.5];
        let mut noise = noise();
        let mut samples = vec![ZERO; 1 << 14];
        let mut counts_beyond = [0u64; SIGMAS.len()];
        for _ in 0..ROUNDS {
            // A power of 2 gives each component a variance of 1.
            noise.fill(Simd::best(), 2.0, &mut samples);
            let components: &[f32] = bytemuck::cast_slice(&samples);
            for component in components.iter().filter(|value| value.abs() > SIGMAS[0]) {
                for (count, level) in counts_beyond.iter_mut().zip(SIGMAS) {
                    *count += u64::from(component.abs() > level);
                }
            }
        }
        let component_count = (ROUNDS * 2 * samples.len()) as f64;
        for (count, level) in counts_beyond.into_iter().zip(SIGMAS) {
            let expected = normal_p_value(level.into()) * component_count;
            assert!(
                (count as f64 - expected).abs() < 4.0 * expected.sqrt(),
                "{level} sigma: {count}, not {expected}"
            );
        }
    }

    #[test]
    fn noise_is_white_and_circular() {
        let mut samples = vec![ZERO; 1 << 22];
        noise().fill(Simd::best(), 1.0, &mut samples);

        // E[a conj(b)] is 1 at lag 0 and otherwise 0, and E[a b] is always 0.
        let count = samples.len() as f64;
        let standard_error = count.sqrt().recip();
        for lag in 0..=260 {
            let mut covariance = Complex64::default();
            let mut relation = Complex64::default();
            for (&a, &b) in samples.iter().zip(&samples[lag..]) {
                covariance += widen(a) * widen(b).conj();
                relation += widen(a) * widen(b);
            }
            assert!(
                (covariance / count - f64::from(lag == 0)).norm() < 4.0 * standard_error,
                "covariance at {lag}"
            );
            // A sample's square has twice the variance of a product of two samples.
            let widening = if lag == 0 { 2f64.sqrt() } else { 1.0 };
            assert!(
                (relation / count).norm() < 4.0 * standard_error * widening,
                "relation at {lag}"
            );
        }

        // The angle is uniform.
        let mut sectors = [0; 64];
        for sample in &samples {
            let cycles = sample.arg() / TAU + 0.5;
            sectors[(cycles * 64.0) as usize % 64] += 1;
        }
        let p_value = chi_square(&sectors, &[1.0 / 64.0; 64]).unwrap().p_value;
        assert!(p_value > 1e-4);

        // A spur would lift a bin of the periodogram above its exponential law.
        let spectrum = FftPair::new(samples.len()).spectrum(&samples);
        let high = spectrum
            .iter()
            .filter(|bin| bin.norm_sqr() > 12.0 * samples.len() as f32)
            .count();
        assert!(
            binomial_p_value(high as u64, samples.len() as u64, (-12f64).exp()) > 1e-4,
            "{high}"
        );
    }
}
