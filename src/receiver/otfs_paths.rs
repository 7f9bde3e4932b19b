//! The channel from OTFS's pilot, where echoes lie between the delay bins.
//!
//! Such an echo has tails that reach every delay. They carry the pilot out of its guard, and the data
//! into it. So the whole guard is taken as a sum of paths on a finer grid, each with what it lets in of
//! the data. The paths' powers are those under which the frame is likeliest (sparse Bayesian learning;
//! Wipf and Rao, IEEE Trans. Signal Process. 55(7), 2007), and a Wiener filter then gives the channel.

use super::multicarrier::{GridChannel, Wiener};
use super::otfs_pilot::{is_path, observe_taps_within};
use super::pilots::Observations;
use crate::math::dsp::{self, ZERO, narrow, phasor, widen};
use crate::waveform::otfs::OtfsModem;
use nalgebra::DMatrix;
use num_complex::{Complex32, Complex64};

/// The work grows with the cube of the guard, and the tails matter less in a wide one.
const WIDEST_GUARD_BINS: usize = 24;
/// Fewer tell too little of the powers.
const FEWEST_SYMBOLS: usize = 4;
const PATHS_PER_BIN: usize = 4;
const ROUNDS: usize = 16;
/// Against the pilot's power, which keeps a frame without noise solvable.
const LEAST_NOISE: f64 = 1e-8;
/// Even averaging over the frame cannot bring a mode with a lower SNR out of the noise.
const WEAKEST_MODE: f64 = 0.02;
/// Noise alone can look like a mode of up to this SNR.
const SUREST_MODE: f64 = 2.0;

type Matrix = DMatrix<Complex64>;

pub struct PathEstimator {
    /// Of each path at a gain of 1: `[subcarrier][path]`.
    responses: Matrix,
    /// Its echo of the pilot: `[delay in the guard][path]`.
    echoes: Matrix,
    /// The covariance in the guard of what it lets in of the data.
    leaks: Vec<Matrix>,
    over_time: Wiener,
}

/// What a frame is taken to have.
struct Powers {
    of_paths: Vec<f64>,
    /// In one delay, against the pilot.
    of_noise: f64,
}

/// A direction in the guard, in which the channel is independent of that in the others.
struct Mode {
    /// In each symbol, with a disturbance of power 1.
    observed: Observations,
    snr: f64,
    /// What a value of 1 stands for on each subcarrier.
    response: Vec<Complex32>,
}

impl PathEstimator {
    /// Nothing for a grid that it does not suit.
    pub fn new(modem: &OtfsModem) -> Option<Self> {
        let guard = modem.guard_bins;
        let subcarriers = modem.carriers.spec.subcarriers;
        let symbols = modem.carriers.spec.symbols;
        if !(2..=WIDEST_GUARD_BINS).contains(&guard) || symbols < FEWEST_SYMBOLS {
            return None;
        }
        // The paths span the inner half of the guard.
        let path_count = guard * PATHS_PER_BIN + 1;
        let responses = Matrix::from_fn(subcarriers, path_count, |subcarrier, path| {
            let delay_bins = path as f64 / PATHS_PER_BIN as f64 - guard as f64 / 2.0;
            phasor(-delay_bins * subcarrier as f64 / subcarriers as f64)
        });
        let delays = Vec::from_iter((0..=guard).chain(subcarriers - guard..subcarriers));
        let mut echoes = Matrix::zeros(delays.len(), path_count);
        let mut leaks = vec![];
        for (path, response) in responses.column_iter().enumerate() {
            let mut taps =
                Vec::from_iter(response.iter().map(|&it| narrow(it / subcarriers as f64)));
            modem.across_delay.inverse(&mut taps, &mut vec![]);
            let within_guard = Matrix::from_fn(delays.len(), delays.len(), |to, from| {
                widen(taps[(delays[to] + subcarriers - delays[from]) % subcarriers])
            });
            echoes.set_column(path, &within_guard.column(0));
            // A path keeps all energy, so the data bring what the guard's own delays do not.
            let leak = Matrix::identity(delays.len(), delays.len())
                - &within_guard * within_guard.adjoint();
            leaks.push(leak.unscale(f64::from(modem.pilot_amplitude()).powi(2)));
        }
        Some(Self {
            responses,
            echoes,
            leaks,
            over_time: Wiener::new(symbols, 1, &[0]),
        })
    }

    /// Nothing for cells that hold no signal.
    pub fn estimate(&self, modem: &OtfsModem, cells: &[Complex32]) -> Option<GridChannel> {
        let taps = observe_taps_within(modem.guard_bins, modem, cells);
        let symbols = taps.times();
        let observed = Matrix::from_iterator(
            taps.columns,
            symbols,
            taps.values.iter().map(|&it| widen(it)),
        );
        let powers =
            self.likeliest_powers(&(&observed * observed.adjoint()).unscale(symbols as f64))?;

        let subcarriers = self.responses.nrows();
        let mut channel = GridChannel::steady(vec![ZERO; cells.len()], 0.0, symbols);
        let mut error_power: f64 = powers.of_paths.iter().sum();
        for mode in self.modes(&powers, &observed)? {
            if mode.snr < SUREST_MODE && !is_path(&mode.observed, &mode.observed.smoothed()) {
                continue;
            }
            let filtered = self.over_time.filter(&mode.observed.values, None);
            for (cell, (gain, change)) in channel
                .gains
                .iter_mut()
                .zip(&mut channel.changes)
                .enumerate()
            {
                let response = mode.response[cell % subcarriers];
                *gain += filtered.gains[cell / subcarriers] * response;
                *change +=
                    filtered.slopes[cell / subcarriers] * response * modem.carriers.window_share();
            }
            let mean_square = dsp::energy(&mode.response) / subcarriers as f64;
            error_power -= (mode.snr - filtered.passed_share).max(0.0) * mean_square;
        }
        let noise_power = powers.of_noise * f64::from(modem.pilot_amplitude()).powi(2);
        channel
            .disturbances
            .fill(noise_power + error_power.max(0.0));
        channel.discount_leakage();
        Some(channel)
    }

    /// The covariance of the noise and of the data in the guard.
    fn disturbance(&self, powers: &Powers) -> Matrix {
        let delays = self.echoes.nrows();
        let mut sum = Matrix::identity(delays, delays).scale(powers.of_noise);
        for (leak, &power) in self.leaks.iter().zip(&powers.of_paths) {
            sum.zip_apply(leak, |sum, leak| *sum += leak * power);
        }
        sum
    }

    /// Each round scales a power by what is found in its direction, over what is expected there.
    fn likeliest_powers(&self, covariance: &Matrix) -> Option<Powers> {
        let total = Some(covariance.trace().re).filter(|it| it.is_normal())?;
        let mut powers = Powers {
            of_paths: vec![total / self.leaks.len() as f64; self.leaks.len()],
            of_noise: 0.1 * total / covariance.nrows() as f64,
        };
        for _ in 0..ROUNDS {
            let echoes = scaled_by_amplitudes(&self.echoes, &powers);
            let expected = (self.disturbance(&powers) + &echoes * echoes.adjoint())
                .cholesky()?
                .inverse();
            let found = &expected * covariance * &expected;
            let [found_in_paths, expected_in_paths] =
                [&found, &expected].map(|it| self.along_each_path(it));
            for (path, power) in powers.of_paths.iter_mut().enumerate() {
                *power *= (found_in_paths[path] / expected_in_paths[path]).max(0.0);
            }
            powers.of_noise =
                (powers.of_noise * found.trace().re / expected.trace().re).max(LEAST_NOISE * total);
        }
        Some(powers)
    }

    /// The trace of `matrix` times the covariance that each path gives.
    fn along_each_path(&self, matrix: &Matrix) -> Vec<f64> {
        let products = matrix * &self.echoes;
        let of_path = |(path, leak): (usize, &Matrix)| {
            (self.echoes.column(path).dotc(&products.column(path)) + leak.dotc(matrix)).re
        };
        self.leaks.iter().enumerate().map(of_path).collect()
    }

    /// `observed` is `[delay in the guard][symbol]`.
    fn modes(&self, powers: &Powers, observed: &Matrix) -> Option<Vec<Mode>> {
        let root = self.disturbance(powers).cholesky()?.l();
        let echoes = root.solve_lower_triangular(&scaled_by_amplitudes(&self.echoes, powers))?;
        let observed = root.solve_lower_triangular(observed)?;
        let to_subcarriers = scaled_by_amplitudes(&self.responses, powers) * echoes.adjoint();
        let eigen = (&echoes * echoes.adjoint()).symmetric_eigen();
        let directions = eigen.eigenvectors.column_iter().zip(&eigen.eigenvalues);
        let modes = directions
            .filter(|&(_, &snr)| snr > WEAKEST_MODE)
            .map(|(direction, &snr)| Mode {
                observed: Observations {
                    values: (direction.adjoint() * &observed)
                        .iter()
                        .map(|&it| narrow(it))
                        .collect(),
                    columns: 1,
                },
                snr,
                response: (&to_subcarriers * direction)
                    .iter()
                    .map(|it| narrow(it / snr))
                    .collect(),
            });
        Some(modes.collect())
    }
}

/// Each path's column, times the root of its power.
fn scaled_by_amplitudes(by_path: &Matrix, powers: &Powers) -> Matrix {
    let mut scaled = by_path.clone();
    for (mut column, power) in scaled.column_iter_mut().zip(&powers.of_paths) {
        column.scale_mut(power.sqrt());
    }
    scaled
}
