//! The followed satellite's phase and delay, as parabolas over pieces of 10 ms.

use super::CHUNK_SAMPLES;
use crate::channel::{Elapsed, LinkModel, Path, PathDraws};
use crate::math::dsp::{Quadratic, wrap_cycles};
use crate::math::random::Interval;
use crate::sampler::Serving;
use crate::simulation::Track;
use crate::simulation::stream::grid::PIECE_S;
use crate::support::error::{Error, Result};

/// Each step multiplies the error of a time of arrival by the delay rate, which is below 1e-4.
const ARRIVAL_STEPS: usize = 3;

/// Its sample indices count from time 0.
pub struct FollowedPath {
    pub track: Track,
    pub satellite_id: i64,
    pub sample_rate_hz: f64,
    /// Over the chunks whose phase has been asked for.
    pub min_elevation_deg: f64,
    pub max_elevation_deg: f64,
    model: LinkModel,
    draws: PathDraws,
    /// The frequency whose phase comes off, over the carrier.
    share_of_carrier: f64,
    piece_samples: i64,
}

impl FollowedPath {
    /// It follows the satellite that serves in `track`, whose schedule is never advanced.
    pub fn new(
        track: Track,
        mut model: LinkModel,
        sample_rate_hz: f64,
        mixed_hz: f64,
    ) -> Result<Self> {
        // Only the geometry and the ionosphere can be predicted. The amplitude is not used.
        model.spec.compensation = None;
        model.spec.oscillator_ppm = Interval::default();
        model.spec.wideband = true;
        model.spec.losses = None;
        let first = serving_at(&track, 0.0)?;
        let elevation_deg = elevation_deg(&track, 0.0)?;
        Ok(Self {
            satellite_id: first.id,
            sample_rate_hz,
            min_elevation_deg: elevation_deg,
            max_elevation_deg: elevation_deg,
            draws: model.draw_service(track.scenario.seed, &track.schedule),
            share_of_carrier: mixed_hz / model.carrier_hz,
            piece_samples: (PIECE_S * sample_rate_hz).round() as i64,
            track,
            model,
        })
    }

    /// Where the chunk that begins at `first` ends. None crosses the end of a piece.
    pub fn end_of_chunk(&self, first: i64) -> i64 {
        (self.first_of_piece(first) + self.piece_samples).min(first + CHUNK_SAMPLES)
    }

    /// The phase to take off, in cycles, against the input sample counted from `first`.
    pub fn phase_cycles(&mut self, first: i64) -> Result<Quadratic> {
        let time_s = first as f64 / self.sample_rate_hz;
        let elevation_deg = elevation_deg(&self.track, time_s)?;
        self.min_elevation_deg = self.min_elevation_deg.min(elevation_deg);
        self.max_elevation_deg = self.max_elevation_deg.max(elevation_deg);

        let Quadratic([start_cycles, slope, curve]) = self.parabola(first, |time_s| {
            Ok(self.at(time_s)?.phase_cycles.value * self.share_of_carrier)
        })?;
        if slope.abs() > 0.5 && !self.model.spec.allow_aliasing {
            return Err(Error::input(format!(
                "at {time_s:.2} s the Doppler is {:.0} Hz, which a recording at {} Hz cannot hold. \
                 Check the sample rate and carrier_hz or, if the spectrum did wrap, set \
                 channel.allow_aliasing = true",
                slope * self.sample_rate_hz,
                self.sample_rate_hz
            )));
        }
        Ok(Quadratic([wrap_cycles(start_cycles), slope, curve]))
    }

    /// How many samples later a sent sample arrives, against that sample counted from `first`.
    pub fn flight_samples(&self, first: i64) -> Result<Quadratic> {
        self.parabola(first, |sent_s| {
            // The delay belongs to the time of arrival: tau = tau(s + tau).
            let mut delay_s = 0.0;
            for _ in 0..ARRIVAL_STEPS {
                delay_s = self.at(sent_s + delay_s)?.delay_s.value;
            }
            Ok(delay_s * self.sample_rate_hz)
        })
    }

    fn first_of_piece(&self, sample: i64) -> i64 {
        sample.div_euclid(self.piece_samples) * self.piece_samples
    }

    /// Through the values at the start, the middle and the end of the piece that holds `first`,
    /// and against the sample counted from `first`.
    fn parabola(&self, first: i64, value_at: impl Fn(f64) -> Result<f64>) -> Result<Quadratic> {
        let piece_first = self.first_of_piece(first);
        let piece_samples = self.piece_samples as f64;
        let time_s =
            |share: f64| (piece_first as f64 + share * piece_samples) / self.sample_rate_hz;
        let values = [
            value_at(time_s(0.0))?,
            value_at(time_s(0.5))?,
            value_at(time_s(1.0))?,
        ];
        Ok(Quadratic::through(values, piece_samples).about((first - piece_first) as f64))
    }

    /// The path of what is received at `time_s`.
    fn at(&self, time_s: f64) -> Result<Path> {
        let satellite = serving_at(&self.track, time_s)?.motion;
        let user = self.track.schedule.site_at(time_s);
        let elapsed = Elapsed {
            since_draws_s: time_s,
            on_clock_s: time_s,
        };
        Ok(self.model.path(&satellite, &user, elapsed, &self.draws))
    }
}

fn serving_at(track: &Track, time_s: f64) -> Result<Serving> {
    track.schedule.serving(time_s).ok_or_else(|| {
        Error::input(format!(
            "SGP4 does not have the satellite in orbit at {time_s:.2} s; use an element set from \
             nearer the recording's date"
        ))
    })
}

fn elevation_deg(track: &Track, time_s: f64) -> Result<f64> {
    let position = serving_at(track, time_s)?.motion.position;
    let look = track.schedule.site_at(time_s).look_angles(&position);
    Ok(look.elevation_rad.to_degrees())
}
