//! A Doppler that the preamble has got wrong by whole cycles over its length.
//!
//! A notch in the channel, or a fade between the two chirps, can cause that, and the preamble alone
//! cannot tell. The payload lasts longer, and overrules it where its evidence is clear.
//!
//! Pilots turn alike at Dopplers that are their own rate apart. At the wrong one OFDM's lie on other
//! subcarriers, and are lost. OTFS's fills all subcarriers, so there the prefixes decide.

use super::carrier::{Peak, Piloted, Pilots, take_off};
use crate::math::dsp::{self, Simd, dot, phasor};
use crate::waveform::multicarrier::Multicarrier;
use num_complex::{Complex32, Complex64};
use std::f64::consts::TAU;

/// How far the search goes: in cycles over the preamble, and in the pilots' own rate.
const MOST_CYCLES: f64 = 5.0;
const ALIASES: [f64; 4] = [-1.0, 1.0, -2.0, 2.0];
/// Evidence is clear if it is better by this factor, and by so many times what noise gives.
const CLEAR_RATIO: f64 = 2.0;
const CLEAR_DEVIATIONS: f64 = 8.0;

/// What is left in `samples`, in cycles per sample. Nothing if it is within `usual_error`, which is
/// half a cycle over the preamble.
pub fn slip_of(samples: &[Complex32], demodulator: &dyn Piloted, usual_error: f64) -> Option<f64> {
    let pilots = demodulator.pilots_in(samples)?;
    let limit = 2.0 * MOST_CYCLES * usual_error;
    let usual = pilots.peak(usual_error);
    let highest = pilots.peak(limit);
    let found = if is_clearly_higher(&pilots, &highest, &usual) {
        highest
    } else {
        usual
    };

    let all_aliases = ALIASES.map(|turns| turns / pilots.step_samples);
    let aliases = Vec::from_iter(
        all_aliases
            .into_iter()
            .filter(|it| (found.frequency + it).abs() <= limit),
    );
    let alias = match demodulator.prefixed_symbols() {
        Some(carriers) => alias_by_prefixes(carriers, samples, &pilots, found, &aliases),
        None => alias_by_pilots(demodulator, samples, &pilots, found, &aliases),
    };
    Some(found.frequency + alias).filter(|&it| it != usual.frequency)
}

fn is_clearly_higher(pilots: &Pilots, one: &Peak, other: &Peak) -> bool {
    let deviation = dsp::energy(&pilots.observed.values) / (pilots.observed.columns as f64).sqrt();
    one.power > CLEAR_RATIO * other.power && one.power - other.power > CLEAR_DEVIATIONS * deviation
}

/// The alias under which the pilots are strongest, or 0.
fn alias_by_pilots(
    demodulator: &dyn Piloted,
    samples: &[Complex32],
    pilots: &Pilots,
    found: Peak,
    aliases: &[f64],
) -> f64 {
    let greatest_power = pilots.observed.times() as f64 * dsp::energy(&pilots.observed.values);
    let mut best = found;
    let mut best_alias = 0.0;
    for &alias in aliases {
        if CLEAR_RATIO * best.power > greatest_power {
            break;
        }
        let mut shifted = samples.to_vec();
        take_off(found.frequency + alias, &mut shifted);
        if let Some(there) = demodulator
            .pilots_in(&shifted)
            .map(|it| it.peak(0.5 / it.step_samples))
            && is_clearly_higher(pilots, &there, &best)
        {
            best = there;
            best_alias = alias + there.frequency;
        }
    }
    best_alias
}

/// The alias that turns each prefix against its symbol's end as it is turned, or 0.
fn alias_by_prefixes(
    carriers: &Multicarrier,
    samples: &[Complex32],
    pilots: &Pilots,
    found: Peak,
    aliases: &[f64],
) -> f64 {
    let lag_samples = carriers.fft_samples();
    let mut correlation = Complex64::ZERO;
    let mut energy = 0.0;
    for symbol in 0..carriers.spec.symbols {
        let from_prefix = &samples[carriers.first_sample(symbol)..];
        let prefix = &from_prefix[..carriers.spec.prefix_samples];
        correlation += dot(Simd::best(), prefix, &from_prefix[lag_samples..]);
        energy += dsp::energy(prefix);
    }
    let pairs = (carriers.spec.symbols * carriers.spec.prefix_samples) as f64;
    let deviation_rad = energy / pairs.sqrt() / correlation.norm();

    // Under fading the prefixes show the mean Doppler, so the pilots' mean is wanted too, not their peak.
    let observed = &pilots.observed;
    let later = observed.values.get(observed.columns..).unwrap_or_default();
    let step_turn = dot(Simd::best(), &observed.values[..later.len()], later)
        * phasor(-found.frequency * pilots.step_samples);
    let mean_frequency = found.frequency + step_turn.arg() / TAU / pilots.step_samples;
    let misfit_rad = |alias: f64| {
        (correlation * phasor(-(mean_frequency + alias) * lag_samples as f64))
            .arg()
            .abs()
    };

    let is_clearly_better = |&alias: &f64| {
        misfit_rad(0.0) > CLEAR_RATIO * misfit_rad(alias)
            && misfit_rad(0.0) > CLEAR_DEVIATIONS * deviation_rad
    };
    let better = aliases.iter().copied().filter(is_clearly_better);
    better
        .min_by(|&one, &other| misfit_rad(one).total_cmp(&misfit_rad(other)))
        .filter(|_| !later.is_empty())
        .unwrap_or(0.0)
}
