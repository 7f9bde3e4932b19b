//! The satellites of a row that are on the channel and do not serve.

use super::component::{Component, Geometry};
use super::radio::Radio;
use crate::channel::{Elapsed, Link, Signal};
use crate::math::geometry::{Site, Vector};
use crate::math::random::Key;
use crate::math::stats::to_db;
use crate::sampler::{self, Selection, Serving};
use crate::support::error::{Error, Result};
use crate::support::limits;
use crate::theory::{self, Analytic};
use crate::waveform::Train;
use num_complex::Complex32;

/// A row of the NBPP has more satellites than there is room for this rarely.
const NEGLIGIBLE_PROBABILITY: f64 = 1e-13;

/// Another satellite on the channel.
///
/// It adds the formula of [`Link`], without noise, where x is `tx` from `tx_start_s` on.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Other {
    /// As in a [`Snapshot`](crate::Snapshot).
    pub satellite_id: i64,
    /// What was applied, `interference.relative_db` included.
    pub link: Link,
    /// What it sent, as far as that reaches a row's window. It is empty in a stream.
    pub tx: Vec<Complex32>,
    /// When it sent `tx[0]`.
    pub tx_start_s: f64,
    /// From the user to it: east, north and up. The angles follow on request, since they are slow.
    sight_m: Vector,
}

impl Other {
    #[inline]
    pub(super) fn new(satellite: &Serving, user: &Site, link: Link) -> Self {
        let sight = satellite.motion.position - user.position;
        Self {
            satellite_id: satellite.id,
            link,
            tx: vec![],
            tx_start_s: 0.0,
            sight_m: Vector::new(
                sight.dot(&user.east),
                sight.dot(&user.north),
                sight.dot(&user.up),
            ),
        }
    }

    /// Its distance from the user.
    pub fn range_m(&self) -> f64 {
        self.sight_m.norm()
    }

    /// Above the horizon.
    pub fn elevation_deg(&self) -> f64 {
        self.sight_m.z.atan2(self.sight_m.xy().norm()).to_degrees()
    }

    /// From north through east.
    pub fn azimuth_deg(&self) -> f64 {
        self.sight_m
            .x
            .atan2(self.sight_m.y)
            .to_degrees()
            .rem_euclid(360.0)
    }
}

/// NaN in an outage. The others' payloads are their own, so they count at the mean power.
#[inline]
pub fn faded_sinr_db(link: &Link, others: &[Other], signal: &Signal) -> f64 {
    sinr_db(
        link,
        others.iter().map(|it| it.link.faded_power()).sum(),
        signal,
    )
}

/// `others_gain` is the sum of the others' power gains.
#[inline]
fn sinr_db(link: &Link, others_gain: f64, signal: &Signal) -> f64 {
    if link.amplitude == 0.0 {
        return f64::NAN;
    }
    to_db(link.faded_power() * signal.power / (link.noise_power + others_gain * signal.mean_power))
}

impl Component {
    /// The room that a row needs for its others; nothing without `[interference]`.
    pub fn most_others(&self) -> Result<Option<usize>> {
        let Some(interference) = self.model.spec.interference else {
            return Ok(None);
        };
        let most_in_view = match self.constellation.most_in_view() {
            Some(count) => count,
            None => self.most_drawn()?,
        };
        let most = interference.candidates(most_in_view.saturating_sub(1));
        if most > limits::OTHERS {
            let why = format!(
                "a row may have {most}, and the limit is {}; give a count of the nearest",
                limits::OTHERS
            );
            return Err(Error::key("interference.satellites", why));
        }
        let window_samples = self.radio.as_ref().map_or(0, |it| it.window.samples);
        if most * window_samples > limits::SAMPLES_OF_OTHERS {
            let why = format!(
                "up to {most} would each send {window_samples} samples in a row, and the limit for \
                 all is {}; give a count of the nearest, or use a shorter window",
                limits::SAMPLES_OF_OTHERS
            );
            return Err(Error::key("interference.satellites", why));
        }
        // An array of no width could not be stored.
        Ok(Some(most.max(1)))
    }

    fn most_drawn(&self) -> Result<usize> {
        let model = theory::Model {
            selection: Selection::Random,
            ..self
                .scenario
                .analytic_model(self.constellation.shells.clone())
        };
        let mut pmf = Analytic::new(model)?.visible_count_pmf();
        let mut beyond = 0.0;
        while let Some(probability) = pmf.pop() {
            beyond += probability;
            if beyond > NEGLIGIBLE_PROBABILITY {
                break;
            }
        }
        Ok(pmf.len())
    }

    /// Replaces `others` with the row's, nearest first, and labels `link` with the SINR. It must
    /// follow the row's [`Self::draw_geometry`].
    pub fn draw_others(
        &self,
        row: u64,
        geometry: &Geometry,
        own_frame: Option<&[Complex32]>,
        link: &mut Link,
        workspace: &mut sampler::Workspace,
        others: &mut Vec<Other>,
    ) -> Result<()> {
        others.clear();
        let signal = self.signal_of(own_frame);
        if let (Some(interference), Some(serving)) =
            (self.model.spec.interference, &geometry.serving)
        {
            let row_key = self.key(row);
            let user = self.user_of(geometry);
            let shared = self.model.draw_path(row_key, user);
            let at_mean_power = Signal {
                power: signal.mean_power,
                ..signal
            };
            let in_view =
                self.constellation
                    .others(row_key, geometry.snapshot.time_s, serving, workspace);
            for (key, satellite) in interference.on_channel(row_key, in_view) {
                let mut taps = vec![];
                self.model.spec.fading.draw(key, &mut taps)?;
                let draws = self.model.draw_beside(&shared, key, user, None);
                let mut path = self.model.path_beside(
                    &satellite.motion,
                    &serving.motion,
                    user,
                    Elapsed::default(),
                    &draws,
                );
                path.amplitude *= interference.relative_power.sqrt();
                let link = self
                    .model
                    .link_along(&path, taps, &at_mean_power, link.noise_power);
                others.push(Other::new(satellite, user, link));
            }
        }
        link.faded_sinr_db = Some(faded_sinr_db(link, others, &signal));
        Ok(())
    }

    /// The label of [`Self::draw_others`] without the others' delays and phases, which take most of
    /// its time. It is only for a scenario without losses.
    pub fn draw_sinr_alone(
        &self,
        row: u64,
        geometry: &Geometry,
        own_frame: Option<&[Complex32]>,
        link: &mut Link,
        workspace: &mut sampler::Workspace,
    ) -> Result<()> {
        let mut others_gain = 0.0;
        if let (Some(interference), Some(serving)) =
            (self.model.spec.interference, &geometry.serving)
        {
            let row_key = self.key(row);
            let time_s = geometry.snapshot.time_s;
            let ranges_m = self
                .constellation
                .ranges_of_others_m(row_key, time_s, serving, workspace);
            for (key, &range_m) in interference.on_channel(row_key, ranges_m) {
                let amplitude = self.model.amplitude_before_losses(range_m)
                    * interference.relative_power.sqrt();
                others_gain += amplitude.powi(2) * self.model.spec.fading.draw_power(key)?;
            }
        }
        link.faded_sinr_db = Some(sinr_db(link, others_gain, &self.signal_of(own_frame)));
        Ok(())
    }

    /// Gives the other satellite with the draws of `key` what it sends during a window.
    pub(super) fn send_from_other(
        &self,
        radio: &Radio,
        key: Key,
        own_frame: Option<&[Complex32]>,
        rx_start_s: f64,
        rx_samples: usize,
        other: &mut Other,
    ) -> Result<()> {
        /// Besides the filter's reach, for rounding.
        const SPARE_SAMPLES: f64 = 2.0;

        let frames = &radio.frames;
        let are_given = frames.outside.as_ref().is_some_and(|it| it.are_given);
        let repeated = own_frame.filter(|_| are_given);
        let tone_hz = self.scenario.waveform.as_ref().and_then(|it| it.tone_hz());
        let tone = tone_hz.map(|hz| hz / frames.sample_rate_hz);
        let reach_samples = (self.model.spec.filter_taps / 2) as f64 + SPARE_SAMPLES;
        let echo_samples = self.model.spec.fading.longest_delay_s() * frames.sample_rate_hz;
        if radio.sounds_the_sky {
            other.tx = frames.known.clone();
        } else {
            let delay_samples = other
                .link
                .warp(rx_start_s, frames.sample_rate_hz)
                .delay_samples;
            let source = |sample: f64| sample - delay_samples.at(sample);
            let first = (source(0.0) - reach_samples - echo_samples).floor() as i64;
            let end = (source(rx_samples as f64) + reach_samples).ceil() as i64;
            let mut train = Train::new(key, frames.samples(), tone);
            other.tx = train.samples(first..end, frames, repeated)?;
            other.tx_start_s = first as f64 / frames.sample_rate_hz;
        }
        self.amplify(&mut other.tx, own_frame);
        Ok(())
    }
}
