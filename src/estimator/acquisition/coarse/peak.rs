//! The highest peak in a row of powers, to a fraction of a step.

use crate::math::dsp::{Kernel, Lanes, Simd, argmax, parabolic_offset};

/// Index of the largest power.
pub fn highest(powers: &[f32]) -> usize {
    Simd::best().run(Highest(powers))
}

struct Highest<'a>(&'a [f32]);

impl Kernel for Highest<'_> {
    type Output = usize;

    #[inline(always)]
    fn run<L: Lanes>(self, _: L) -> usize {
        const GROUP: usize = 64;

        // Find the group first. Powers order as their bits do, and integer maxima vectorise.
        let mut first = 0;
        let mut highest_bits = i32::MIN;
        for (index, group) in self.0.chunks(GROUP).enumerate() {
            let mut bits = i32::MIN;
            for power in group {
                bits = bits.max(power.to_bits() as i32);
            }
            if bits > highest_bits {
                highest_bits = bits;
                first = index * GROUP;
            }
        }
        first + argmax(self.0[first..].iter().take(GROUP))
    }
}

/// How far the true peak lies from the middle one of three neighbouring powers.
pub fn peak_offset(powers: [f32; 3]) -> f64 {
    let [before, peak, after] = powers.map(|power| f64::from(power).sqrt());
    parabolic_offset(before, peak, after)
}

/// The position of the peak near `index`. At either end a power stands for its missing neighbour.
pub fn peak_position(powers: &[f32], index: usize) -> f64 {
    let before = powers[index.saturating_sub(1)];
    let after = powers[(index + 1).min(powers.len() - 1)];
    index as f64 + peak_offset([before, powers[index], after])
}
