//! Where in the cyclic prefix the FFT window opens.
//!
//! A path that is d samples late leaves the part of the prefix from d on free of the symbol before.
//! The window opens in the middle of what all paths leave free, so that the transmit filter's
//! ringing has room on both sides.

use crate::math::dsp::widen;
use crate::receiver::Echo;
use crate::waveform::multicarrier::Multicarrier;
use num_complex::{Complex32, Complex64};

/// A place that looks cleaner than the middle by fewer standard errors is taken for noise.
const STANDARD_ERRORS: f64 = 6.0;

/// The power of the interference between symbols.
pub fn interference(carriers: &Multicarrier, echoes: &[Echo], opening_samples: usize) -> f64 {
    let of_echo = |echo: &Echo| {
        let leakage = carriers.leakage(opening_samples as f64 - echo.delay_samples);
        f64::from(echo.gain.norm_sqr()) * leakage
    };
    echoes.iter().map(of_echo).sum()
}

/// The opening with the least interference from known echoes; of several, the middle one.
pub fn for_known_echoes(carriers: &Multicarrier, echoes: &[Echo]) -> usize {
    let powers: Vec<f64> = (0..=carriers.spec.prefix_samples)
        .map(|opening| interference(carriers, echoes, opening))
        .collect();
    let least = powers.iter().copied().fold(f64::INFINITY, f64::min);
    let is_least = |power: &f64| *power == least;
    let first = powers.iter().position(is_least).unwrap_or(0);
    let last = powers.iter().rposition(is_least).unwrap_or(0);
    (first + last).div_ceil(2)
}

/// The opening round which the prefix best repeats the symbol's end, which it does where no path
/// brings in another symbol (van de Beek, Sandell and Borjesson, 1997). It is the middle of the
/// prefix unless another place is clearly better.
pub fn from_prefixes(carriers: &Multicarrier, samples: &[Complex32]) -> usize {
    let prefix_samples = carriers.spec.prefix_samples;
    let middle = prefix_samples.div_ceil(2);
    let reach_samples = prefix_samples / 8;
    if reach_samples == 0 {
        return middle;
    }

    // The mismatch within reach of an opening, from running sums.
    let mut sums = vec![0.0];
    for offset in 0..prefix_samples {
        sums.push(sums[offset] + mismatch(carriers, samples, offset));
    }
    let around = |opening: usize| sums[opening + reach_samples] - sums[opening - reach_samples];

    let best = (reach_samples..=prefix_samples - reach_samples)
        .min_by(|&a, &b| around(a).total_cmp(&around(b)))
        .unwrap_or(middle);
    let terms = 2 * reach_samples * carriers.spec.symbols;
    let relative_error = (terms as f64).sqrt().recip();
    if around(middle) > around(best) * (1.0 + STANDARD_ERRORS * relative_error) {
        best
    } else {
        middle
    }
}

/// The squared difference between one sample of each prefix and its twin, whatever the common turn
/// that a frequency error puts between them.
fn mismatch(carriers: &Multicarrier, samples: &[Complex32], offset: usize) -> f64 {
    let mut energy = 0.0;
    let mut correlation = Complex64::default();
    for symbol in 0..carriers.spec.symbols {
        let index = carriers.first_sample(symbol) + offset;
        let in_prefix = widen(samples[index]);
        let twin = widen(samples[index + carriers.fft_samples()]);
        energy += in_prefix.norm_sqr() + twin.norm_sqr();
        correlation += twin * in_prefix.conj();
    }
    energy - 2.0 * correlation.norm()
}
