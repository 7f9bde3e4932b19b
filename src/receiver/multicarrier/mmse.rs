//! The linear estimate of least mean square error (MMSE) of each cell, from those that it leaks into.
//!
//! A symbol's cells are y = G x + noise, and x is believed to have some mean and the variances V. With
//! C = G V G^H + noise and g a column of G, the cells pull that part of x by g^H C^-1 (y - G mean),
//! with the precision g^H C^-1 g (Tuechler, Singer and Koetter, IEEE Trans. Signal Process. 50(3), 2002).
//! G is cut to a band, and what leaks further counts as noise.

use super::grid::{GridChannel, LEAST_DISTURBANCE};
use super::leakage::Leakage;
use crate::math::banded::{Banded, inner};
use crate::math::dsp::{narrow, widen};
use crate::waveform::soft::SoftSymbol;
use num_complex::{Complex32, Complex64};
use std::f64::consts::PI;

/// The band reaches so many subcarriers at most, which hold 93 % of the leakage.
const MOST_REACH: usize = 8;
/// It is just wide enough to leave this share of the disturbance outside.
const TOLERATED_SHARE: f64 = 0.1;

/// What the received cells say of one that was sent.
#[derive(Clone, Copy)]
pub struct Evidence {
    pub pull: Complex32,
    pub precision: f64,
}

impl Evidence {
    /// The cell without bias, and the variance of its error. Neither rests on what was `believed`
    /// of this cell itself.
    pub fn estimate(&self, believed: SoftSymbol) -> SoftSymbol {
        SoftSymbol {
            mean: believed.mean + self.pull / self.precision as f32,
            variance: (self.precision.recip() - f64::from(believed.variance)).max(0.0) as f32,
        }
    }
}

/// The share of the leakage that lands further away than `reach`. It falls as 1 / distance^2.
fn share_beyond(reach: usize) -> f64 {
    let within: f64 = (1..=reach).map(|distance| (distance as f64).powi(-2)).sum();
    1.0 - within * 6.0 / (PI * PI)
}

pub fn weigh_cells(
    leakage: &Leakage,
    channel: &GridChannel,
    believed: &[SoftSymbol],
) -> Vec<Evidence> {
    let residual = leakage.residual(channel, believed);
    let subcarriers = channel.subcarriers();
    let mut band = Band::new(leakage);
    let mut evidence = Vec::with_capacity(residual.len());
    for (index, &disturbance) in channel.disturbances.iter().enumerate() {
        let own = index * subcarriers..(index + 1) * subcarriers;
        let symbol = Symbol {
            gains: &channel.gains[own.clone()],
            changes: &channel.changes[own.clone()],
            believed: &believed[own.clone()],
            residual: &residual[own],
        };

        // Only what is still in doubt leaks.
        let variances = || symbol.believed.iter().map(|it| f64::from(it.variance));
        let leaked_power = channel.leaked_power(index);
        let worst_power = leaked_power * variances().fold(0.0, f64::max);
        let is_enough =
            |&reach: &usize| worst_power * share_beyond(reach) <= TOLERATED_SHARE * disturbance;
        let reach = (0..MOST_REACH).find(is_enough).unwrap_or(MOST_REACH);
        let mean_power = leaked_power * variances().sum::<f64>() / subcarriers as f64;
        let noise_power = (disturbance + mean_power * share_beyond(reach)).max(LEAST_DISTURBANCE);

        if reach == 0 {
            symbol.weigh_singly(noise_power, &mut evidence);
        } else {
            band.weigh(&symbol, reach, noise_power, &mut evidence);
        }
    }
    evidence
}

/// One value for each subcarrier.
struct Symbol<'a> {
    gains: &'a [Complex32],
    changes: &'a [Complex32],
    believed: &'a [SoftSymbol],
    residual: &'a [Complex32],
}

impl Symbol<'_> {
    /// Where G is diagonal.
    fn weigh_singly(&self, noise_power: f64, evidence: &mut Vec<Evidence>) {
        for ((&gain, believed), &residual) in
            self.gains.iter().zip(self.believed).zip(self.residual)
        {
            let gain = widen(gain);
            let covariance = gain.norm_sqr() * f64::from(believed.variance) + noise_power;
            evidence.push(Evidence {
                pull: narrow(gain.conj() * widen(residual) / covariance),
                precision: gain.norm_sqr() / covariance,
            });
        }
    }
}

struct Band {
    /// R, from `MOST_REACH` below to as far above.
    coefficients: Vec<Complex64>,
    covariance: Banded,
    column: Vec<Complex64>,
}

impl Band {
    fn new(leakage: &Leakage) -> Self {
        let distances = -(MOST_REACH as isize)..=MOST_REACH as isize;
        Self {
            coefficients: distances.map(|it| leakage.coefficient(it)).collect(),
            covariance: Banded::default(),
            column: vec![],
        }
    }

    /// Fills in the band's part of a column of G, and returns its first row.
    fn fill_column(&mut self, symbol: &Symbol, subcarrier: usize, reach: usize) -> usize {
        let first = subcarrier.saturating_sub(reach);
        let end = symbol.gains.len().min(subcarrier + reach + 1);
        let coefficients = &self.coefficients[MOST_REACH + first - subcarrier..][..end - first];
        let change = widen(symbol.changes[subcarrier]);
        self.column.clear();
        self.column
            .extend(coefficients.iter().map(|it| it * change));
        self.column[subcarrier - first] = widen(symbol.gains[subcarrier]);
        first
    }

    fn weigh(
        &mut self,
        symbol: &Symbol,
        reach: usize,
        noise_power: f64,
        evidence: &mut Vec<Evidence>,
    ) {
        let subcarriers = symbol.gains.len();
        self.covariance
            .reset(subcarriers, 2 * reach + 1, noise_power);
        for (subcarrier, believed) in symbol.believed.iter().enumerate() {
            let first = self.fill_column(symbol, subcarrier, reach);
            self.covariance
                .add_outer(first, &self.column, believed.variance.into());
        }

        let mut whitened = Vec::from_iter(symbol.residual.iter().copied().map(widen));
        self.covariance.solve_and_invert(&mut whitened);

        for subcarrier in 0..subcarriers {
            let first = self.fill_column(symbol, subcarrier, reach);
            evidence.push(Evidence {
                pull: narrow(inner(&self.column, &whitened[first..])),
                precision: self.covariance.quadratic_form(first, &self.column),
            });
        }
    }
}
