//! The laws of what beam-centre compensation leaves of the delay and of the Doppler shift.
//!
//! The paper's conclusion (Section VI) proposes V - V_0 for this, and gives no law. It depends on
//! the orbit, the place along it, and the beam's centre. Along an orbit it is taken as straight
//! between near points, which leaves a continuous integrand over the rest, for a lattice rule.
//!
//! | Module | Gives |
//! |---|---|
//! | `orbits` | the orbits on which a satellite can serve, as vectors |
//! | `spread` | a CDF made of many short uniform laws |

mod orbits;
mod spread;

use super::Analytic;
use super::serving::ServingShell;
use crate::channel::{BeamCentre, ChannelSpec, Prediction};
use crate::math::geometry::{LIGHT_SPEED_M_S, Motion, User, Vector};
use crate::math::stats::spaced;
use crate::support::error::{Error, Result};
use orbits::Orbit;
use spread::Spread;
pub(super) use spread::Tabulated;
use std::f64::consts::TAU;

/// A Korobov lattice (Sloan and Joe, "Lattice Methods for Multiple Integration", chapter 4): the
/// size is prime, and the generator holds the powers of a multiplier with a small P_2.
const LATTICE_POINTS: usize = 32_749;
const GENERATOR: [usize; 4] = [1, 4798, 31_006, 20_830];
/// Every so-manyth point is looked at first, to find where the laws lie.
const PILOT_STRIDE: usize = 7;
/// The straight pieces of one pass.
const PIECES: usize = 64;
/// A CDF is right to this.
const CDF_ERROR: f64 = 2e-4;
/// Near the equator all passes of a shell look alike, so their pieces' errors do not average out.
/// They then get more pieces, and the CDF still has a larger error.
const ALIKE_BELOW_INCLINATION_DEG: f64 = 15.0;
const PIECES_OF_ALIKE: usize = 512;
const CDF_ERROR_OF_ALIKE: f64 = 1.5e-3;

/// The compensation whose residuals have a law.
#[derive(Debug, Clone, Copy)]
pub struct ResidualModel {
    centre: BeamCentre,
    of_delay: bool,
    of_doppler: bool,
}

impl ResidualModel {
    /// The error says why the residuals have no law. Light-time and the uplink's advance scale
    /// them by 5e-5 at most, and are left out.
    pub fn new(channel: &ChannelSpec, user: &User) -> Result<Self> {
        let refuse = |key: &str, case: &str| {
            let why = format!("the residual delay and Doppler have no analytic form {case}");
            Err(Error::key(key, why))
        };
        let with_centre = channel.compensation.map(|it| (it, it.prediction));
        let Some((compensation, Prediction::BeamCentre(centre))) = with_centre else {
            return refuse("compensation.model", "but for \"beam_centre\"");
        };
        if centre.offset_m == 0.0 {
            return refuse(
                "compensation",
                "at the beam's very centre, where they are 0",
            );
        }
        if user.speed_m_s > 0.0 {
            return refuse("user.speed_m_s", "for a user who moves");
        }
        if channel.oscillator_ppm.largest_magnitude() > 0.0 {
            return refuse("receiver.oscillator_ppm", "with an oscillator's error");
        }
        if channel.ionosphere.is_some() {
            return refuse("atmosphere.electron_content_tecu", "with the ionosphere");
        }
        Ok(Self {
            centre,
            of_delay: compensation.of_delay,
            of_doppler: compensation.of_doppler,
        })
    }
}

/// A delay in seconds and a Doppler shift in hertz, or something for each of them.
type Pair<T> = [T; 2];

pub(super) struct ResidualLaws(Pair<Tabulated>);

impl ResidualLaws {
    fn new(theory: &Analytic, centre: BeamCentre) -> Self {
        let mut lows = [f64::MAX; 2];
        let mut highs = [f64::MIN; 2];
        theory.for_each_piece(centre, PILOT_STRIDE, |_, from, to| {
            for index in 0..2 {
                lows[index] = lows[index].min(from[index]).min(to[index]);
                highs[index] = highs[index].max(from[index]).max(to[index]);
            }
        });
        let mut spreads = [0, 1].map(|index| Spread::around(lows[index], highs[index]));
        theory.for_each_piece(centre, 1, |probability, from, to| {
            for (index, spread) in spreads.iter_mut().enumerate() {
                spread.add(probability, from[index], to[index]);
            }
        });
        Self(spreads.map(Spread::tabulated))
    }
}

fn has_alike_passes(shell: &ServingShell) -> bool {
    let inclination_rad = shell.view.shell.inclination_rad;
    inclination_rad.is_some_and(|it| it.sin() < ALIKE_BELOW_INCLINATION_DEG.to_radians().sin())
}

/// Where a pass is cut, from -1 to 1. The nearest satellite is seldom far from the middle.
fn cuts_of_pass(shell: &ServingShell) -> Vec<f64> {
    let crowding = if shell.has_constant_weight() {
        0.0
    } else {
        0.7
    };
    let crowded = |even: f64| (1.0 - crowding) * even + crowding * even.powi(3);
    let pieces = if has_alike_passes(shell) {
        PIECES_OF_ALIKE
    } else {
        PIECES
    };
    spaced(-1.0, 1.0, pieces + 1)
        .into_iter()
        .map(crowded)
        .collect()
}

impl Analytic {
    /// Visits each piece of a pass with its probability, and the residuals at its two ends.
    fn for_each_piece(
        &self,
        centre: BeamCentre,
        stride: usize,
        mut visit: impl FnMut(f64, Pair<f64>, Pair<f64>),
    ) {
        for shell in &self.serving {
            let cuts = cuts_of_pass(shell);
            for point in (0..LATTICE_POINTS).step_by(stride) {
                let coordinate = |step: usize| {
                    ((point * step % LATTICE_POINTS) as f64 + 0.5) / LATTICE_POINTS as f64
                };
                let [across, of_turn, of_area, of_headings] = GENERATOR.map(coordinate);
                let orbit = Orbit::new(shell, &self.site, across, of_headings);
                let centre = self.centre_at(centre, of_turn, of_area);
                let residuals_at = |u| self.residuals(&orbit.motion(u), &centre);

                let mut from_rad = -orbit.half_length_rad;
                let mut from = residuals_at(from_rad);
                for cut in &cuts[1..] {
                    let to_rad = cut * orbit.half_length_rad;
                    let to = residuals_at(to_rad);
                    let weight = shell.weight(orbit.range_m(0.5 * (from_rad + to_rad)));
                    visit(orbit.density * (to_rad - from_rad) * weight, from, to);
                    from_rad = to_rad;
                    from = to;
                }
            }
        }
    }

    /// The beam's centre for two numbers that are uniform from 0 to 1.
    fn centre_at(&self, centre: BeamCentre, of_turn: f64, of_area: f64) -> Vector {
        // Folding keeps the law, and makes the integrand periodic, as a lattice rule wants it.
        let folded = 1.0 - (2.0 * of_area - 1.0).abs();
        let share = if centre.within { folded.sqrt() } else { 1.0 };
        let azimuth_rad = centre.azimuth_rad.unwrap_or(TAU * of_turn);
        self.site.displaced(share * centre.offset_m, azimuth_rad)
    }

    /// The delay and the Doppler shift at the user, less those at the beam's centre.
    fn residuals(&self, satellite: &Motion, centre: &Vector) -> Pair<f64> {
        let seen_from = |place: &Vector| {
            let sight = satellite.position - place;
            let range_m = sight.norm();
            (range_m, sight.dot(&satellite.velocity) / range_m)
        };
        let (range_m, rate_m_s) = seen_from(&self.site.position);
        let (predicted_m, predicted_m_s) = seen_from(centre);
        [
            (range_m - predicted_m) / LIGHT_SPEED_M_S,
            (predicted_m_s - rate_m_s) * self.model.carrier_hz / LIGHT_SPEED_M_S,
        ]
    }

    fn residual_laws(&self, is_left: impl Fn(&ResidualModel) -> bool) -> Result<&ResidualLaws> {
        let model = self.model.residual.as_ref().map_err(Error::clone)?;
        if !is_left(model) {
            let why = "leaves this uncompensated, so its law is that of the geometry";
            return Err(Error::key("compensation.target", why));
        }
        let laws = || ResidualLaws::new(self, model.centre);
        Ok(self.residual_laws.get_or_init(laws))
    }

    /// How far off the two laws' CDFs may be.
    pub(super) fn residual_cdf_error(&self) -> f64 {
        if self.serving.iter().any(has_alike_passes) {
            CDF_ERROR_OF_ALIKE
        } else {
            CDF_ERROR
        }
    }

    pub(super) fn residual_delay_law(&self) -> Result<&Tabulated> {
        let ResidualLaws([delay, _]) = self.residual_laws(|model| model.of_delay)?;
        Ok(delay)
    }

    pub(super) fn residual_doppler_law(&self) -> Result<&Tabulated> {
        let ResidualLaws([_, doppler]) = self.residual_laws(|model| model.of_doppler)?;
        Ok(doppler)
    }

    /// P(the delay that beam-centre compensation leaves <= `delay_s`), given that a satellite is in
    /// view. The error says why a scenario has no such theory.
    pub fn residual_delay_cdf(&self, delay_s: f64) -> Result<f64> {
        Ok(self.residual_delay_law()?.cdf(delay_s))
    }

    /// The same for the Doppler shift: the law of the paper's V - V_0 (Section VI).
    pub fn residual_doppler_cdf(&self, doppler_hz: f64) -> Result<f64> {
        Ok(self.residual_doppler_law()?.cdf(doppler_hz))
    }
}
