//! Plain loops over samples, compiled for the widest vectors.

use super::{Kernel, Lanes, Simd, ZERO};
use num_complex::Complex32;

/// `output[n] = function(inputs[n])`
struct Map<'a, I, T, F> {
    inputs: I,
    function: F,
    output: &'a mut [T],
}

impl<I: Iterator, T, F: Fn(I::Item) -> T> Kernel for Map<'_, I, T, F> {
    type Output = ();

    #[inline(always)]
    fn run<L: Lanes>(self, _: L) {
        for (output, input) in self.output.iter_mut().zip(self.inputs) {
            *output = (self.function)(input);
        }
    }
}

/// Replaces `products` with those of two equally long signals.
pub fn products_into(a: &[Complex32], b: &[Complex32], products: &mut Vec<Complex32>) {
    products.resize(a.len(), ZERO);
    Simd::best().run(Map {
        inputs: a.iter().zip(b),
        function: |(a, b)| a * b,
        output: products,
    });
}

/// Replaces `scaled` with the samples times a factor.
pub fn scaled_into(samples: &[Complex32], factor: f32, scaled: &mut Vec<Complex32>) {
    scaled.resize(samples.len(), ZERO);
    Simd::best().run(Map {
        inputs: samples.iter(),
        function: |sample| sample * factor,
        output: scaled,
    });
}

/// Replaces `powers` with the squared magnitudes.
pub fn powers_into(samples: &[Complex32], powers: &mut Vec<f32>) {
    powers.resize(samples.len(), 0.0);
    Simd::best().run(Map {
        inputs: samples.iter(),
        function: Complex32::norm_sqr,
        output: powers,
    });
}
