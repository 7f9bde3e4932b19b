//! OFDM and OTFS: one tap for each cell of the time-frequency grid.

use super::pilots::{Observations, interpolate, unwind};
use super::{Knowledge, response};
use crate::channel::Link;
use crate::dsp::{self, ZERO};
use crate::waveform::{Multicarrier, Ofdm, Otfs};
use num_complex::Complex32;

/// The known response of each cell, taken at the middle of its symbol.
fn known_responses(carriers: &Multicarrier, link: &Link, knowledge: &Knowledge) -> Vec<Complex32> {
    let of_symbol = |symbol| {
        let paths = knowledge.paths(link, carriers.centre_sample(symbol));
        (0..carriers.spec.subcarriers).map(move |subcarrier| response(&paths, carriers.frequency(subcarrier)))
    };
    (0..carriers.spec.symbols).flat_map(of_symbol).collect()
}

/// Takes the rotation that `observe` shows off the grid.
fn refine_frequency(
    carriers: &Multicarrier,
    grid: &mut [Complex32],
    knowledge: &Knowledge,
    observe: impl Fn(&[Complex32]) -> Observations,
) {
    let limit = knowledge.frequency_doubt() * (carriers.centre_sample(1) - carriers.centre_sample(0));
    unwind(grid, carriers.spec.subcarriers, observe(grid).frequency(limit));
}

/// Zero forcing, which for hard decisions on single cells is the best there is.
pub fn equalise_ofdm(modem: &Ofdm, samples: &[Complex32], knowledge: &Knowledge) -> Vec<Complex32> {
    let Ofdm { carriers, pilot_subcarriers, data_subcarriers, pilots } = modem;
    let (width, columns) = (carriers.spec.subcarriers, pilot_subcarriers.len());
    let mut grid = carriers.demodulate(samples);
    let responses = knowledge.ideal.map(|link| known_responses(carriers, link, knowledge)).unwrap_or_else(|| {
        let observe = |grid: &[Complex32]| {
            let cells =
                grid.chunks(width).flat_map(|cells| pilot_subcarriers.iter().map(|&subcarrier| cells[subcarrier]));
            Observations { values: cells.zip(pilots).map(|(cell, pilot)| cell * pilot.conj()).collect(), columns }
        };
        refine_frequency(carriers, &mut grid, knowledge, observe);
        let (smooth, _) = observe(&grid).smoothed();
        smooth
            .values
            .chunks(columns)
            .flat_map(|at_pilots| (0..width).map(|subcarrier| interpolate(pilot_subcarriers, at_pilots, subcarrier)))
            .collect()
    });
    let symbols = grid.chunks(width).zip(responses.chunks(width));
    symbols
        .flat_map(|(cells, responses)| {
            data_subcarriers.iter().map(|&subcarrier| cells[subcarrier] / responses[subcarrier])
        })
        .collect()
}

/// Each cell is weighted for least mean square error, and the data are then freed of its bias.
pub fn equalise_otfs(modem: &Otfs, samples: &[Complex32], knowledge: &Knowledge) -> Vec<Complex32> {
    let mut grid = modem.carriers.demodulate(samples);
    let responses = match knowledge.ideal {
        Some(link) => known_responses(&modem.carriers, link, knowledge),
        None => responses_from_pilot(modem, &mut grid, knowledge),
    };
    let noise = (knowledge.noise_power / modem.carriers.cell_energy()) as f32;
    let bias = (responses.iter().map(|gain| f64::from(gain.norm_sqr() / (gain.norm_sqr() + noise))).sum::<f64>()
        / grid.len() as f64) as f32;
    grid.iter_mut().zip(&responses).for_each(|(cell, gain)| *cell *= gain.conj() / ((gain.norm_sqr() + noise) * bias));
    modem.data_of(grid)
}

/// The guard holds the pilot's echoes and little else: each delay in it, against time, is one tap.
fn responses_from_pilot(modem: &Otfs, grid: &mut [Complex32], knowledge: &Knowledge) -> Vec<Complex32> {
    let width = modem.carriers.spec.subcarriers;
    let by_delay = |grid: &[Complex32]| {
        let mut echoes = grid.to_vec();
        modem.across_delay.inverse(&mut echoes, &mut vec![]);
        echoes
    };
    let scale = ((width as f32).sqrt() * modem.pilot_amplitude()).recip();
    let tap = |echoes: &[Complex32], delay: usize| Observations {
        values: echoes.chunks(width).map(|delays| delays[delay] * scale).collect(),
        columns: 1,
    };
    refine_frequency(&modem.carriers, grid, knowledge, |grid| tap(&by_delay(grid), 0));
    let echoes = by_delay(grid);
    let mut responses = vec![ZERO; grid.len()];
    for delay in (0..=modem.guard / 2).chain(width - modem.guard / 2..width) {
        let observed = tap(&echoes, delay);
        let (smooth, error) = observed.smoothed();
        // A delay counts as a path if its values can be predicted better than by zero.
        if delay == 0 || error < 0.8 * dsp::energy(&observed.values) {
            responses.chunks_mut(width).zip(smooth.values).for_each(|(delays, gain)| delays[delay] = gain);
        }
    }
    modem.across_delay.forward(&mut responses, &mut vec![]);
    responses
}
