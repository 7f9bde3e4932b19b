//! The channel from OTFS's one pilot. The inner half of its guard holds its echoes and little else.

use super::multicarrier::GridChannel;
use super::pilots::{Observations, Smoothed};
use crate::math::dsp::{self, ZERO};
use crate::waveform::otfs::OtfsModem;
use num_complex::Complex32;

/// Whether the symbols follow from their neighbours, as noise would not.
pub fn is_path(observed: &Observations, smoothed: &Smoothed) -> bool {
    const MOST_UNEXPLAINED_SHARE: f64 = 0.8;
    smoothed.prediction_error < MOST_UNEXPLAINED_SHARE * dsp::energy(&observed.values)
}

/// Negative delays come last.
fn delays_within(reach: usize, modem: &OtfsModem) -> impl Iterator<Item = usize> {
    let delays = modem.carriers.spec.subcarriers;
    (0..=reach).chain(delays - reach..delays)
}

/// The pilot's echo at each delay of the guard's inner half: the taps of the channel.
pub fn observe_taps(modem: &OtfsModem, cells: &[Complex32]) -> Observations {
    observe_taps_within(modem.guard_bins / 2, modem, cells)
}

pub fn observe_taps_within(reach: usize, modem: &OtfsModem, cells: &[Complex32]) -> Observations {
    let delays = modem.carriers.spec.subcarriers;
    let mut by_delay = cells.to_vec();
    modem.across_delay.inverse(&mut by_delay, &mut vec![]);
    let scale = ((delays as f32).sqrt() * modem.pilot_amplitude()).recip();
    let symbols = by_delay.chunks(delays);
    Observations {
        values: symbols
            .flat_map(|symbol| delays_within(reach, modem).map(move |delay| symbol[delay] * scale))
            .collect(),
        columns: 2 * reach + 1,
    }
}

/// What the taps leave unexplained is noise and interference. Without `follows_changes` the gains
/// hold still in each window.
pub fn channel_from_pilot(
    modem: &OtfsModem,
    cells: &[Complex32],
    follows_changes: bool,
) -> GridChannel {
    let delays = modem.carriers.spec.subcarriers;
    let symbols = modem.carriers.spec.symbols;

    // The taps, as `[symbol][delay]`.
    let taps = observe_taps(modem, cells);
    let mut gains = vec![ZERO; cells.len()];
    let mut unexplained = 0.0;
    for (column, delay) in delays_within(modem.guard_bins / 2, modem).enumerate() {
        let observed = taps.column(column);
        let smoothed = observed.smoothed();
        if delay == 0 || is_path(&observed, &smoothed) {
            for (symbol, gain) in gains.chunks_mut(delays).zip(smoothed.values) {
                symbol[delay] = gain;
            }
            unexplained += smoothed.prediction_error;
        } else {
            unexplained += dsp::energy(&observed.values);
        }
    }

    // Delay to frequency.
    modem.across_delay.forward(&mut gains, &mut vec![]);
    let tap_variance = unexplained / taps.values.len() as f64;
    let disturbance = tap_variance * f64::from(modem.pilot_amplitude()).powi(2);
    let mut channel = GridChannel::steady(gains, disturbance, symbols);
    if follows_changes && symbols > 1 {
        for (cell, change) in channel.changes.iter_mut().enumerate() {
            // From the symbol before to the one after, where there are such.
            let before = cell.checked_sub(delays).unwrap_or(cell);
            let after = if cell + delays < cells.len() {
                cell + delays
            } else {
                cell
            };
            let slope =
                (channel.gains[after] - channel.gains[before]) / ((after - before) / delays) as f32;
            *change = slope * modem.carriers.window_share();
        }
        channel.discount_leakage();
    }
    channel
}
