//! The matched filter, a gain that follows the fading, and a linear equaliser for echoes.

use super::carrier::{Piloted, Pilots};
use super::pilots::{Observations, interpolate};
use super::{ChannelState, Decoded, Demodulator, ImpulseResponse, Synchronised};
use crate::math::dsp::{self, Simd, ZERO, copy_padded, dot, narrow, widen};
use crate::support::error::Result;
use crate::waveform::single_carrier::SingleCarrierModem;
use crate::waveform::soft::SoftSymbol;
use nalgebra::{SMatrix, SVector};
use num_complex::{Complex32, Complex64};
use std::f64::consts::PI;

/// The equaliser spans this many symbols on either side.
const REACH: usize = 5;
const TAPS: usize = 2 * REACH + 1;
/// The channel's response to a symbol is followed for this many symbols on either side.
const RESPONSE_REACH: usize = 4 * REACH;
/// Symbols between two solutions for a known channel that varies.
const HELD_SYMBOLS: usize = 8;
/// An equaliser is not learnt from fewer symbols.
const FEWEST_TO_LEARN_FROM: usize = 8 * TAPS;
const MOST_ROUNDS_OF_LEARNING: usize = 6;
/// Fewer give its power to no better than a quarter.
const FEWEST_PILOTS_FOR_THE_NOISE: usize = 16;
const ROUNDS_FOR_THE_NOISE: usize = 8;

type Taps = SVector<Complex64, TAPS>;
type Covariance = SMatrix<Complex64, TAPS, TAPS>;

impl Piloted for SingleCarrierModem {
    fn pilots_in(&self, samples: &[Complex32]) -> Option<Pilots> {
        Some(Pilots {
            observed: observe_pilots(self, |slot| self.pulse.matched(samples, slot)),
            first_sample: self.pulse.centre_sample(0),
            step_samples: self.pulse.samples_per_symbol() * self.pilot_spacing as f64,
        })
    }
}

impl Demodulator for SingleCarrierModem {
    fn demodulate(&self, payload: &Synchronised) -> Result<Decoded> {
        // A slot holds a pilot or a data symbol.
        let slots: Vec<_> = (0..self.slots)
            .map(|slot| self.pulse.matched(payload.samples, slot))
            .collect();
        let equalised = match &payload.channel {
            Some(channel) if channel.taps.iter().all(|tap| tap.delay_s == 0.0) => {
                undo_flat_fading(self, &slots, channel)
            }
            Some(channel) => undo_known_echoes(self, &slots, channel),
            None => undo_learnt_echoes(self, follow_pilots(self, &slots)),
        };
        let data_slots = (0..self.slots).filter(|&slot| self.pilot_at(slot).is_none());
        let data = Vec::from_iter(data_slots.map(|slot| equalised[slot]));
        Ok(payload.decide(&data, &self.mapper))
    }
}

/// The power of the noise and the other satellites in a slot.
fn disturbance_of(modem: &SingleCarrierModem, channel: &ChannelState) -> f64 {
    // Their symbols are not timed as ours are, which leaves them this share after the matched filter.
    let passed_share = 1.0 - modem.pulse.spec.rolloff / 4.0;
    channel.noise_power() / modem.pulse.samples_per_symbol()
        + passed_share * channel.interference_power()
}

fn divided(slot: Complex32, gain: Complex32, disturbance: f64) -> SoftSymbol {
    SoftSymbol {
        mean: slot / gain,
        variance: disturbance as f32 / gain.norm_sqr(),
    }
}

fn undo_flat_fading(
    modem: &SingleCarrierModem,
    slots: &[Complex32],
    channel: &ChannelState,
) -> Vec<SoftSymbol> {
    let disturbance = disturbance_of(modem, channel);
    let gain_at = |slot: usize| {
        if channel.taps.is_empty() {
            return Complex32::ONE;
        }
        channel
            .impulse_response(modem.pulse.centre_sample(slot))
            .at_frequency(0.0)
    };
    (0..slots.len())
        .map(|slot| divided(slots[slot], gain_at(slot), disturbance))
        .collect()
}

fn observe_pilots(
    modem: &SingleCarrierModem,
    received_at: impl Fn(usize) -> Complex32,
) -> Observations {
    let pilots = (0..modem.slots)
        .step_by(modem.pilot_spacing)
        .zip(&modem.pilots);
    Observations {
        values: pilots
            .map(|(slot, pilot)| received_at(slot) * pilot.conj())
            .collect(),
        columns: 1,
    }
}

/// Takes off the gain that the pilots show, and with it what phase noise they can follow.
fn follow_pilots(modem: &SingleCarrierModem, slots: &[Complex32]) -> Vec<SoftSymbol> {
    let smoothed = observe_pilots(modem, |slot| slots[slot]).smoothed();
    let pilot_slots: Vec<_> = (0..slots.len()).step_by(modem.pilot_spacing).collect();
    let gain_at = |slot: usize| interpolate(&pilot_slots, &smoothed.values, slot);
    let levelled_under = |disturbance| {
        (0..slots.len()).map(move |slot| divided(slots[slot], gain_at(slot), disturbance))
    };
    if pilot_slots.len() >= FEWEST_PILOTS_FOR_THE_NOISE {
        return levelled_under(smoothed.error_power()).collect();
    }

    // The data show the noise too. Expectation-maximisation comes down to it from the signal's power.
    let demapper = modem.mapper.demapper();
    let mut disturbance = dsp::energy(slots) / slots.len() as f64;
    for _ in 0..ROUNDS_FOR_THE_NOISE {
        let data = levelled_under(disturbance)
            .enumerate()
            .filter(|&(slot, _)| modem.pilot_at(slot).is_none());
        let data_errors = data.map(|(slot, symbol)| {
            let sent = demapper.soft_symbol(symbol);
            f64::from(
                ((symbol.mean - sent.mean).norm_sqr() + sent.variance) * gain_at(slot).norm_sqr(),
            )
        });
        disturbance = (data_errors.sum::<f64>() + smoothed.prediction_error) / slots.len() as f64;
    }
    levelled_under(disturbance).collect()
}

/// What the equaliser sees at a slot.
fn neighbours(slots: &[Complex32], slot: usize) -> Taps {
    let mut window = [ZERO; TAPS];
    copy_padded(slots, slot as i64 - REACH as i64, &mut window);
    window.map(widen).into()
}

fn equalised_at(weights: &Taps, slots: &[Complex32], slot: usize) -> Complex32 {
    narrow(weights.dotc(&neighbours(slots, slot)))
}

/// The Wiener filter R^-1 p, scaled so that the wanted symbol comes through with a gain of 1.
fn unbiased_wiener(covariance: Covariance, wanted: &Taps) -> Option<Taps> {
    // A little loading keeps a channel without noise solvable.
    let loaded = covariance + Covariance::identity() * (covariance.trace() * 1e-9);
    let weights = loaded.cholesky()?.solve(wanted);
    Some(weights / weights.dotc(wanted).conj())
}

/// Both pulse filters together.
fn raised_cosine(time_symbols: f64, rolloff: f64) -> f64 {
    // The offset steps off the formula's removable singularities.
    let t = time_symbols + 1.1e-7;
    (PI * t).sin() / (PI * t) * (PI * rolloff * t).cos() / (1.0 - (2.0 * rolloff * t).powi(2))
}

/// The MMSE equaliser of a known channel, and the variance of the error that it leaves.
fn weights_for(
    modem: &SingleCarrierModem,
    response: &ImpulseResponse,
    disturbance: f64,
) -> (Taps, f32) {
    // What one symbol leaves in each slot round its own.
    let samples_per_symbol = modem.pulse.samples_per_symbol();
    let at_slot = |index: usize| {
        let lag_symbols = index as f64 - RESPONSE_REACH as f64;
        let parts = response.echoes().iter().map(|echo| {
            let time_symbols = lag_symbols - echo.delay_samples / samples_per_symbol;
            widen(echo.gain) * raised_cosine(time_symbols, modem.pulse.spec.rolloff)
        });
        parts.sum()
    };
    let pulse: Vec<Complex64> = (0..=2 * RESPONSE_REACH).map(at_slot).collect();

    // Each symbol shows the equaliser another stretch of that, and the wanted one its middle.
    let signatures = pulse.windows(TAPS).map(Taps::from_column_slice);
    let of_symbols: Covariance = signatures.map(|taps| taps * taps.adjoint()).sum();
    let covariance = of_symbols + Covariance::identity().scale(disturbance);
    let wanted = Taps::from_column_slice(&pulse[RESPONSE_REACH - REACH..][..TAPS]);
    let Some(weights) = unbiased_wiener(covariance, &wanted) else {
        return (Taps::default(), f32::INFINITY);
    };
    // All that comes out, less the symbol itself.
    (
        weights,
        (weights.dotc(&(covariance * weights)).re - 1.0) as f32,
    )
}

fn undo_known_echoes(
    modem: &SingleCarrierModem,
    slots: &[Complex32],
    channel: &ChannelState,
) -> Vec<SoftSymbol> {
    let varies = channel.taps.iter().any(|tap| tap.varies());
    let held_symbols = if varies { HELD_SYMBOLS } else { slots.len() };
    let mut equalised = Vec::with_capacity(slots.len());
    for first in (0..slots.len()).step_by(held_symbols) {
        let middle_sample = modem.pulse.centre_sample(first + held_symbols / 2);
        let response = channel.impulse_response(middle_sample);
        let (weights, variance) = weights_for(modem, &response, disturbance_of(modem, channel));
        let held = first..slots.len().min(first + held_symbols);
        equalised.extend(held.map(|slot| SoftSymbol {
            mean: equalised_at(&weights, slots, slot),
            variance,
        }));
    }
    equalised
}

/// Equalised slots, with what they are taken to be.
struct Attempt {
    equalised: Vec<Complex32>,
    /// Pilots where there are any, and else the nearest points.
    decided: Vec<Complex32>,
    squared_error: f64,
}

impl Attempt {
    fn new(modem: &SingleCarrierModem, equalised: Vec<Complex32>) -> Self {
        let mut decided = Vec::with_capacity(equalised.len());
        let mut squared_error = 0.0;
        for (slot, &symbol) in equalised.iter().enumerate() {
            let pilot = modem.pilot_at(slot);
            let decision = pilot.unwrap_or_else(|| modem.mapper.nearest(symbol));
            squared_error += f64::from((symbol - decision).norm_sqr());
            decided.push(decision);
        }
        Self {
            equalised,
            decided,
            squared_error,
        }
    }
}

/// The slots are stationary, so one lag of their autocorrelation serves a whole diagonal.
fn toeplitz_covariance(slots: &[Complex32]) -> Covariance {
    let lags: Vec<_> = (0..TAPS)
        .map(|lag| dot(Simd::best(), slots, &slots[lag..]))
        .collect();
    Covariance::from_fn(|row, column| {
        if row >= column {
            lags[row - column]
        } else {
            lags[column - row].conj()
        }
    })
}

/// Decision-directed least squares, kept only while it clearly helps.
fn undo_learnt_echoes(
    modem: &SingleCarrierModem,
    mut levelled: Vec<SoftSymbol>,
) -> Vec<SoftSymbol> {
    if levelled.len() < FEWEST_TO_LEARN_FROM {
        return levelled;
    }
    let slots = Vec::from_iter(levelled.iter().map(|it| it.mean));
    let covariance = toeplitz_covariance(&slots);
    // Fitting noise alone would take a share of TAPS / slots off the error.
    let clearly_better = 1.0 - 3.0 * TAPS as f64 / slots.len() as f64;
    let mut best = Attempt::new(modem, slots.clone());
    for _ in 0..MOST_ROUNDS_OF_LEARNING {
        let decisions = best.decided.iter().enumerate();
        let correlation: Taps = decisions
            .map(|(slot, symbol)| neighbours(&slots, slot) * widen(symbol.conj()))
            .sum();
        let wanted = correlation.unscale(dsp::energy(&best.decided));
        let Some(weights) = unbiased_wiener(covariance, &wanted) else {
            break;
        };
        let equalised = (0..slots.len()).map(|slot| equalised_at(&weights, &slots, slot));
        let attempt = Attempt::new(modem, equalised.collect());
        if attempt.squared_error > best.squared_error * clearly_better {
            break;
        }
        best = attempt;
    }

    // Wrong decisions teach it to shrink its symbols, which the pilots show.
    let gain_at_pilots = |values: &[Complex32]| {
        observe_pilots(modem, |slot| values[slot])
            .values
            .iter()
            .sum::<Complex32>()
    };
    let shrinkage = (gain_at_pilots(&best.equalised) / gain_at_pilots(&slots)).norm();
    if shrinkage.is_normal() {
        best.equalised
            .iter_mut()
            .for_each(|symbol| *symbol /= shrinkage);
    }

    // Decisions hide part of the error, so it is the pilots that tell how much of it has gone.
    let error_at_pilots = |values: &[Complex32]| {
        let observed = observe_pilots(modem, |slot| values[slot]).values;
        observed
            .iter()
            .map(|gain| (gain - 1.0).norm_sqr())
            .sum::<f32>()
    };
    let left_share = (error_at_pilots(&best.equalised) / error_at_pilots(&slots)).min(1.0);
    for (symbol, mean) in levelled.iter_mut().zip(best.equalised) {
        symbol.mean = mean;
        symbol.variance *= left_share;
    }
    levelled
}
