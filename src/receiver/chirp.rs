//! Non-coherent detection of chirp symbols.

use super::{Decoded, Demodulator, Piloted, Synchronised};
use crate::math::dsp::{self, FftPair, Quadratic, Simd, argmax, dot};
use crate::support::error::Result;
use crate::waveform::chirp::ChirpModem;
use crate::waveform::soft::{exponentiate, soft_bit};
use num_complex::Complex32;
use std::f64::consts::PI;

/// A second-order loop that follows the Doppler and its rate from symbol to symbol.
#[derive(Default)]
struct FrequencyLoop {
    /// In cycles per sample.
    frequency: f64,
    /// What the frequency gains in a symbol.
    drift: f64,
}

impl FrequencyLoop {
    const PROPORTIONAL_GAIN: f64 = 0.1;
    const INTEGRAL_GAIN: f64 = 0.005;

    /// What is left of the frequency turns a symbol's second half against its first.
    fn update(&mut self, sent: &[Complex32], received: &[Complex32]) {
        let half = sent.len() / 2;
        let early = dot(Simd::best(), &sent[..half], received);
        let late = dot(Simd::best(), &sent[half..], &received[half..]);
        let error = (late * early.conj()).arg() / (PI * sent.len() as f64);
        self.drift += Self::INTEGRAL_GAIN * error;
        self.frequency += Self::PROPORTIONAL_GAIN * error + self.drift;
    }
}

/// Every symbol is a cyclic shift of one chirp, so one cyclic correlation is the whole bank of
/// matched filters.
struct Correlator {
    fft: FftPair,
    base_spectrum: Vec<Complex32>,
    oversampling: usize,
    lags: Vec<Complex32>,
    scratch: Vec<Complex32>,
}

impl Correlator {
    fn new(modem: &ChirpModem) -> Self {
        let fft = FftPair::new(modem.base.len());
        Self {
            base_spectrum: fft.spectrum(&modem.base),
            fft,
            oversampling: modem.oversampling,
            lags: vec![],
            scratch: vec![],
        }
    }

    /// The power at each shift, in whole chips.
    fn powers(&mut self, symbol: &[Complex32]) -> Vec<f32> {
        let length = symbol.len() as f32;
        self.fft
            .spectrum_into(symbol, &mut self.lags, &mut self.scratch);
        for (bin, base) in self.lags.iter_mut().zip(&self.base_spectrum) {
            *bin = bin.conj() * base / length;
        }
        self.fft.inverse(&mut self.lags, &mut self.scratch);
        let at_whole_chips = self.lags.iter().step_by(self.oversampling);
        at_whole_chips.map(Complex32::norm_sqr).collect()
    }
}

/// ln I0(x), within 0.02.
fn log_bessel(x: f32) -> f32 {
    // The series and the asymptote of Abramowitz and Stegun, 9.6.12 and 9.7.1.
    if x < 2.0 {
        let quarter = x * x / 4.0;
        (quarter * (1.0 + quarter / 4.0 * (1.0 + quarter / 9.0))).ln_1p()
    } else {
        x - 0.5 * (2.0 * PI as f32 * x).ln() + 0.125 / x
    }
}

/// With its phase unknown, a shift whose correlation is c has the likelihood I0(2 A |c| / N). The
/// frame's peaks give the amplitude A, and all else the noise N.
fn soft_bits_of(modem: &ChirpModem, powers_by_symbol: &[Vec<f32>]) -> Vec<f32> {
    let symbols = powers_by_symbol.len() as f32;
    let shifts = 1 << modem.spec.spreading_factor;
    let mut peak_power = 0.0;
    let mut other_power = 0.0;
    for powers in powers_by_symbol {
        let peak = argmax(powers.iter().copied());
        peak_power += powers[peak] / symbols;
        other_power += powers[..peak]
            .iter()
            .chain(&powers[peak + 1..])
            .sum::<f32>()
            / symbols;
    }
    let noise_power = (other_power / (shifts - 1) as f32)
        .max(f32::EPSILON * peak_power)
        .max(f32::MIN_POSITIVE);
    let scale = 2.0 * (peak_power - noise_power).max(0.0).sqrt() / noise_power;

    let mut soft_bits = vec![];
    let mut likelihoods = vec![0.0; shifts];
    for powers in powers_by_symbol {
        let greatest = log_bessel(scale * powers.iter().copied().fold(0.0, f32::max).sqrt());
        let nepers = Vec::from_iter(
            powers
                .iter()
                .map(|power| log_bessel(scale * power.sqrt()) - greatest),
        );
        exponentiate(&nepers, &mut likelihoods);
        for place in (0..modem.spec.spreading_factor).rev() {
            soft_bits.push(soft_bit(
                (0..shifts).map(ChirpModem::label_of),
                1 << place,
                &nepers,
                &likelihoods,
            ));
        }
    }
    soft_bits
}

impl Piloted for ChirpModem {}

impl Demodulator for ChirpModem {
    fn demodulate(&self, payload: &Synchronised) -> Result<Decoded> {
        let mut correlator = Correlator::new(self);
        let mut tracker = FrequencyLoop::default();
        let mut bits = vec![];
        let mut powers_by_symbol = vec![];
        let symbols = payload.samples[self.first_sample()..].chunks(self.base.len());
        for symbol in symbols.take(self.spec.symbols) {
            let mut symbol = symbol.to_vec();
            let phase_cycles = Quadratic([0.0, -tracker.frequency, 0.0]);
            dsp::rotate(Simd::best(), &phase_cycles, &mut symbol);
            let powers = correlator.powers(&symbol);
            let shift_chips = argmax(powers.iter().copied());
            if payload.wants_soft_bits {
                powers_by_symbol.push(powers);
            }
            self.push_bits(shift_chips, &mut bits);
            if payload.channel.is_none() {
                tracker.update(&Vec::from_iter(self.symbol(shift_chips)), &symbol);
            }
        }
        Ok(Decoded {
            soft_bits: soft_bits_of(self, &powers_by_symbol),
            ..bits.into()
        })
    }
}
