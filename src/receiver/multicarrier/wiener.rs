//! The two-dimensional Wiener filter of a channel (Hoeher, Kaiser and Robertson, ICASSP 1997).
//!
//! It is told neither the delay spread, the Doppler spread nor the noise: it takes those under which
//! the frame's own observations are likeliest. In the modes of both axes the channel's parts are
//! independent, so the filter is one factor for each.

use super::kernel::{Axis, Modes, Stretch};
use crate::math::dsp::{ZERO, argmax};
use nalgebra::DMatrix;
use num_complex::Complex32;

/// In cycles from one observation to the next. Phase noise can leave symbols unrelated, but nothing
/// could be interpolated between unrelated subcarriers.
const WIDEST_DOPPLER_SPREAD: f64 = 0.4;
const WIDEST_DELAY_SPREAD: f64 = 0.25;
/// So many tiles of a large grid are enough to choose the spreads on.
const MOST_TILES_TO_CHOOSE_ON: usize = 6;
const ROUNDS_FOR_THE_NOISE: usize = 5;
/// Against the observations' power: their rounding, and the least that is left to the channel.
const LEAST_NOISE: f64 = 1e-10;
const LEAST_CHANNEL: f64 = 0.01;

pub struct Wiener {
    time: Axis,
    frequency: Axis,
}

/// Indices into each axis's spreads.
#[derive(Clone, Copy)]
pub struct Spreads {
    doppler: usize,
    delay: usize,
}

pub struct Filtered {
    pub gains: Vec<Complex32>,
    /// Their derivatives, per symbol.
    pub slopes: Vec<Complex32>,
    pub spreads: Spreads,
    /// That of an observation.
    pub noise_power: f64,
    /// The share of it that stays in the gains.
    pub passed_share: f64,
}

/// The real and the imaginary parts of a complex matrix, since the modes are real.
type Parts = [DMatrix<f64>; 2];

/// The observations of one stretch of each axis.
struct Tile<'a> {
    time: &'a Stretch,
    frequency: &'a Stretch,
    observed: Parts,
}

impl Tile<'_> {
    fn modes(&self, spreads: Spreads) -> (&Modes, &Modes) {
        (
            &self.time.modes[spreads.doppler],
            &self.frequency.modes[spreads.delay],
        )
    }

    /// `[mode in time][mode in frequency]`
    fn in_modes(&self, spreads: Spreads) -> Parts {
        let (time, frequency) = self.modes(spreads);
        let across_time = time.observed.transpose();
        self.observed
            .each_ref()
            .map(|part| &across_time * part * &frequency.observed)
    }
}

/// The powers that fit the observations best, under some spreads.
struct Fit {
    channel_power: f64,
    noise_power: f64,
    passed_share: f64,
    log_likelihood: f64,
}

impl Fit {
    fn new(tiles: &[&Tile], spreads: Spreads) -> Self {
        // Step 1: each mode's expected power and the energy found in it. The rest is noise.
        let mut modes = vec![];
        let mut energy = f64::MIN_POSITIVE.sqrt();
        let mut count = 0.0;
        for tile in tiles {
            let (time, frequency) = tile.modes(spreads);
            let [real, imaginary] = tile.in_modes(spreads);
            let powers = frequency
                .powers
                .iter()
                .flat_map(|across| time.powers.iter().map(move |along| along * across));
            let energies = real
                .iter()
                .zip(&imaginary)
                .map(|(re, im)| re * re + im * im);
            modes.extend(powers.zip(energies));
            energy += tile.observed.iter().map(DMatrix::norm_squared).sum::<f64>();
            count += tile.observed[0].len() as f64;
        }
        let rest_count = count - modes.len() as f64;
        let rest_energy = (energy - modes.iter().map(|(_, energy)| energy).sum::<f64>()).max(0.0);

        // Step 2: the noise is what the filter leaves, over the share of it that the filter stops.
        let power = energy / count;
        let channel_beside = |noise_power: f64| (power - noise_power).max(LEAST_CHANNEL * power);
        let mut noise_power = 0.1 * power;
        let mut stopped = count;
        for _ in 0..ROUNDS_FOR_THE_NOISE {
            let channel_power = channel_beside(noise_power);
            let mut left = rest_energy;
            stopped = rest_count;
            for (mode_power, energy) in &modes {
                let share = noise_power / (channel_power * mode_power + noise_power);
                left += share * share * energy;
                stopped += share;
            }
            noise_power = (left / stopped).clamp(LEAST_NOISE * power, power);
        }

        // Step 3: each mode is a complex Gaussian.
        let channel_power = channel_beside(noise_power);
        let mut log_likelihood = -rest_count * noise_power.ln() - rest_energy / noise_power;
        for (mode_power, energy) in &modes {
            let variance = channel_power * mode_power + noise_power;
            log_likelihood -= variance.ln() + energy / variance;
        }
        Self {
            channel_power,
            noise_power,
            passed_share: 1.0 - stopped / count,
            log_likelihood,
        }
    }
}

impl Wiener {
    /// For a grid in which every symbol is observed on the same subcarriers.
    pub fn new(symbols: usize, subcarriers: usize, observed_subcarriers: &[usize]) -> Self {
        Self {
            time: Axis::new(&Vec::from_iter(0..symbols), symbols, WIDEST_DOPPLER_SPREAD),
            frequency: Axis::new(observed_subcarriers, subcarriers, WIDEST_DELAY_SPREAD),
        }
    }

    /// `observed` is `[symbol][observed subcarrier]`. The search may start from `earlier` spreads.
    pub fn filter(&self, observed: &[Complex32], earlier: Option<Spreads>) -> Filtered {
        let tiles = self.tiles(observed);
        let some_tiles = Vec::from_iter(
            tiles
                .iter()
                .step_by(tiles.len().div_ceil(MOST_TILES_TO_CHOOSE_ON)),
        );
        let spreads = self.likeliest_spreads(&some_tiles, earlier);
        let fit = Fit::new(&some_tiles, spreads);

        let cells = self.time.places * self.frequency.places;
        let mut gains = vec![ZERO; cells];
        let mut slopes = vec![ZERO; cells];
        for tile in &tiles {
            let (time, frequency) = tile.modes(spreads);
            let passed = DMatrix::from_fn(
                time.powers.len(),
                frequency.powers.len(),
                |along, across| {
                    let power = fit.channel_power * time.powers[along] * frequency.powers[across];
                    power / (power + fit.noise_power)
                },
            );
            let to_subcarriers = frequency.values.transpose();
            let by_subcarrier = tile
                .in_modes(spreads)
                .map(|part| part.component_mul(&passed) * &to_subcarriers);
            self.put(
                tile,
                by_subcarrier.each_ref().map(|part| &time.values * part),
                &mut gains,
            );
            self.put(
                tile,
                by_subcarrier.each_ref().map(|part| &time.slopes * part),
                &mut slopes,
            );
        }
        Filtered {
            gains,
            slopes,
            spreads,
            noise_power: fit.noise_power,
            passed_share: fit.passed_share,
        }
    }

    fn tiles(&self, observed: &[Complex32]) -> Vec<Tile<'_>> {
        let mut tiles = vec![];
        for time in &self.time.stretches {
            for frequency in &self.frequency.stretches {
                let corner = time.observations.start * self.frequency.observations
                    + frequency.observations.start;
                let part = |take: fn(Complex32) -> f32| {
                    DMatrix::from_fn(
                        time.observations.len(),
                        frequency.observations.len(),
                        |row, column| {
                            take(observed[corner + row * self.frequency.observations + column])
                                .into()
                        },
                    )
                };
                tiles.push(Tile {
                    time,
                    frequency,
                    observed: [part(|it| it.re), part(|it| it.im)],
                });
            }
        }
        tiles
    }

    /// One axis at a time. A weak late echo makes a second peak, so at first every spread is tried.
    fn likeliest_spreads(&self, tiles: &[&Tile], earlier: Option<Spreads>) -> Spreads {
        let best_of = |count: usize, near: Option<usize>, with: &dyn Fn(usize) -> Spreads| {
            let tried = near.map_or(0..count, |it| it.saturating_sub(1)..count.min(it + 3));
            with(tried.start + argmax(tried.map(|it| Fit::new(tiles, with(it)).log_likelihood)))
        };
        let doppler = earlier.map_or(self.time.spreads - 1, |it| it.doppler);
        let rough = best_of(
            self.frequency.spreads,
            earlier.map(|it| it.delay),
            &|delay| Spreads { doppler, delay },
        );
        let spreads = best_of(
            self.time.spreads,
            earlier.map(|it| it.doppler),
            &|doppler| Spreads { doppler, ..rough },
        );
        if earlier.is_some() {
            return spreads;
        }
        // Averaging over time may have brought out an echo.
        best_of(self.frequency.spreads, None, &|delay| Spreads {
            delay,
            ..spreads
        })
    }

    fn put(&self, tile: &Tile, [real, imaginary]: Parts, grid: &mut [Complex32]) {
        for (row, symbol) in tile.time.places.clone().enumerate() {
            let cells = &mut grid[symbol * self.frequency.places..][tile.frequency.places.clone()];
            for (column, cell) in cells.iter_mut().enumerate() {
                *cell = Complex32::new(real[(row, column)] as f32, imaginary[(row, column)] as f32);
            }
        }
    }
}
