//! Finds a known signal in received samples: the sounder, and a receiver's preamble search.
//!
//! It sees samples and the limits of its search, never a link. A coarse search gives a starting
//! point, and Gauss-Newton steps take that to the maximum of the likelihood.
//!
//! Inside this folder time is in samples: a Doppler is in cycles per sample, and a Doppler rate in
//! cycles per sample squared, unless its name says `_hz`.

mod bound;
mod coarse;
mod fit;
mod likelihood;
mod model;
mod sky;

pub use bound::{Bound, VarianceBounds, cramer_rao_bound};

use crate::math::dsp::{self, Interpolator, Quadratic, Simd};
use crate::support::error::{Error, Result};
use crate::waveform::ChirpPair;
use coarse::{Coarse, Limits, Location};
use fit::{Fit, Fitter};
use model::{Parameters, Path};
use num_complex::{Complex32, Complex64};
use std::cell::RefCell;
use std::f64::consts::PI;
use std::ops::Range;

/// The phase that an unknown Doppler rate may add at the ends of a stretch searched coherently.
/// At t samples from the stretch's middle, it adds pi rate t^2.
const TOLERATED_RAD: f64 = 1.0;
/// Limits on the segment of an exhaustive search, whose work grows with its length.
const SHORTEST_SEARCHED_SAMPLES: usize = 16;
const LONGEST_SEARCHED_SAMPLES: usize = 8192;
/// The most Doppler rates to try on either side of zero. Each costs a search and a fit.
const MAX_RATE_STEPS: f64 = 100.0;

/// What is known of the channel beforehand.
#[derive(Debug, Clone, Copy)]
pub struct Search {
    pub sample_rate_hz: f64,
    pub max_doppler_hz: f64,
    pub max_doppler_rate_hz_s: f64,
    /// The delay rate that comes with 1 Hz of Doppler: -1 / f_c where the two are tied, else 0.
    pub delay_rate_per_hz: f64,
    /// How large a delay rate can be that is not tied to the Doppler.
    pub max_free_delay_rate: f64,
    pub false_alarm_rate: f64,
    /// The probe that frames open with, if they do.
    pub chirps: Option<ChirpPair>,
}

impl Search {
    /// In cycles per sample. Beyond half a cycle a Doppler only repeats one within it.
    fn max_doppler(&self) -> f64 {
        (self.max_doppler_hz / self.sample_rate_hz).min(0.5)
    }

    /// In cycles per sample squared.
    fn max_doppler_rate(&self) -> f64 {
        self.max_doppler_rate_hz_s / self.sample_rate_hz.powi(2)
    }

    /// The two rates have priors, so a frame too short to show them does not pay for them. That of the
    /// Doppler rate has the variance of a uniform law within its bound, which is close to a sky's.
    fn prior_widths(&self) -> Parameters {
        Parameters {
            delay: f64::INFINITY,
            doppler: f64::INFINITY,
            doppler_rate: self.max_doppler_rate() / 3f64.sqrt(),
            free_delay_rate: self.max_free_delay_rate,
        }
    }

    /// The delay rate that comes with a Doppler of one cycle per sample.
    fn delay_rate_per_doppler(&self) -> f64 {
        self.delay_rate_per_hz * self.sample_rate_hz
    }
}

/// The best single path. Times are from the first received sample.
#[derive(Debug, Clone, Copy)]
pub struct Acquisition {
    pub detected: bool,
    pub arrival_s: f64,
    pub delay_rate: f64,
    pub doppler_hz: f64,
    pub doppler_rate_hz_s: f64,
    /// At arrival.
    pub gain: Complex64,
    /// |gain|^2, less what noise adds to it.
    pub power: f64,
    pub noise_power: f64,
}

/// Buffers that one acquisition hands on to the next.
#[derive(Default)]
pub struct Workspace {
    coarse: coarse::Workspace,
    fit: likelihood::Workspace,
    /// The received samples at unit power.
    normalised: Vec<Complex32>,
    /// The searched ones, with a trial Doppler rate taken off.
    dechirped: Vec<Complex32>,
}

impl Workspace {
    /// Lends `work` this thread's own, which keeps its largest buffers. New ones for each window would
    /// add half to the time.
    pub fn of_thread<T>(work: impl FnOnce(&mut Self) -> T) -> T {
        thread_local!(static WORKSPACE: RefCell<Workspace> = RefCell::default());
        WORKSPACE.with_borrow_mut(work)
    }
}

/// A search that is planned for one frame and one window.
pub struct Acquirer {
    search: Search,
    /// The part of the frame that the coarse search and the detection use.
    segment: Range<usize>,
    /// The samples of the window at which the frame can arrive are 0 to this.
    latest_arrival: usize,
    /// Doppler rates to try, in cycles per sample squared.
    doppler_rates: Vec<f64>,
    coarse: Coarse,
}

/// A transmitted frame at unit power, with its derivative.
pub struct Reference {
    samples: Vec<Complex32>,
    derivative: Vec<Complex32>,
    rms: f64,
}

/// Replaces `normalised` with `samples` at unit power, so that no product leaves the range of f32.
/// Returns the RMS level that they had.
fn normalise(samples: &[Complex32], normalised: &mut Vec<Complex32>) -> f64 {
    let rms = (dsp::energy(samples) / samples.len().max(1) as f64).sqrt();
    let scale = if rms > 0.0 { rms.recip() as f32 } else { 0.0 };
    dsp::scaled_into(samples, scale, normalised);
    rms
}

impl Reference {
    pub fn new(frame: &[Complex32]) -> Self {
        let mut samples = vec![];
        let rms = normalise(frame, &mut samples);
        Self {
            derivative: Interpolator::standard().derivative(&samples),
            samples,
            rms,
        }
    }
}

impl Acquirer {
    /// Plans for frames like `reference`, which can arrive up to `latest_arrival` samples late.
    pub fn new(search: Search, reference: &Reference, latest_arrival: usize) -> Result<Self> {
        let frame = &reference.samples;
        match search.chirps {
            Some(chirps) if opens_with(frame, &chirps) => {
                Self::by_chirps(search, chirps, latest_arrival)
            }
            _ => Ok(Self::exhaustive(search, frame, latest_arrival)),
        }
    }

    /// Searches for the opening chirps, at as many Doppler rates as it takes.
    fn by_chirps(search: Search, chirps: ChirpPair, latest_arrival: usize) -> Result<Self> {
        // Between the two chirps a Doppler rate only looks like a delay, which the fit sorts out;
        // it is within each chirp that it blurs the peak. The nearest trial is half a step off.
        let half_chirp_samples = chirps.samples as f64 / 4.0;
        let rate_step = 2.0 * TOLERATED_RAD / (PI * half_chirp_samples.powi(2));
        let steps = (search.max_doppler_rate() / rate_step).round();
        if steps > MAX_RATE_STEPS {
            // The steps grow as the square of the length.
            let longest = (chirps.samples as f64 * (MAX_RATE_STEPS / steps).sqrt()) as usize;
            return Err(Error::input(format!(
                "the Doppler changes too much during a probe or preamble of {} samples for it to \
                 be found; use at most {longest}",
                chirps.samples
            )));
        }
        let doppler_rates = (-(steps as i32)..=steps as i32)
            .map(|step| f64::from(step) * rate_step)
            .collect();
        // A trial rate is taken off from the window's start, which moves a late frame's Doppler.
        let doppler_drift = if steps > 0.0 {
            search.max_doppler_rate() * (latest_arrival + chirps.samples) as f64
        } else {
            0.0
        };
        let limits = Limits {
            latest_arrival,
            max_doppler: search.max_doppler() + doppler_drift,
        };
        Ok(Self {
            search,
            segment: 0..chirps.samples,
            latest_arrival,
            doppler_rates,
            coarse: Coarse::by_chirps(chirps, limits),
        })
    }

    /// Searches for a segment of `frame` that is too short for the Doppler rate to matter.
    fn exhaustive(search: Search, frame: &[Complex32], latest_arrival: usize) -> Self {
        let max_doppler_rate = search.max_doppler_rate();
        let coherent_samples = (2.0 * (TOLERATED_RAD / (PI * max_doppler_rate)).sqrt()) as usize;
        let segment_samples = coherent_samples
            .clamp(SHORTEST_SEARCHED_SAMPLES, LONGEST_SEARCHED_SAMPLES)
            .min(frame.len());
        let segment = loudest_segment(frame, segment_samples);
        let limits = Limits {
            latest_arrival,
            max_doppler: search.max_doppler() + max_doppler_rate * segment.end as f64,
        };
        Self {
            search,
            coarse: Coarse::exhaustive(&frame[segment.clone()], limits),
            segment,
            latest_arrival,
            doppler_rates: vec![0.0],
        }
    }

    /// Whether the plan holds for any frame with the same opening.
    pub fn is_quick(&self) -> bool {
        matches!(self.coarse, Coarse::Chirps(_))
    }

    /// The path by which `reference` most likely became `rx`.
    pub fn acquire(
        &self,
        reference: &Reference,
        rx: &[Complex32],
        workspace: &mut Workspace,
    ) -> Acquisition {
        let rx_rms = normalise(rx, &mut workspace.normalised);
        let rx = workspace.normalised.as_slice();
        let fitter = Fitter {
            search: &self.search,
            reference,
            rx,
        };

        // Step 1: find and fit the segment under each trial Doppler rate, and keep the best.
        let first_searched = self.segment.start.min(rx.len());
        let end_searched = (self.segment.end + self.latest_arrival).min(rx.len());
        let searched = &rx[first_searched..end_searched];
        let mut best = Fit::default();
        for &doppler_rate in &self.doppler_rates {
            let steady = without_doppler_rate(searched, doppler_rate, &mut workspace.dechirped);
            let location = self.coarse.locate(steady, &mut workspace.coarse);
            let path = self.starting_path(location, doppler_rate);
            let candidate = fitter.refine(path, self.segment.clone(), &mut workspace.fit);
            if candidate.evidence >= best.evidence {
                best = candidate;
            }
        }

        // Step 2: decide whether it stands out of the noise.
        let detected = self.false_alarm_probability(&best) < self.search.false_alarm_rate;

        // Step 3: widen the fit to the whole frame. Each fit predicts the phase well enough to
        // start the next, over a stretch three times as long.
        let frame_samples = reference.samples.len();
        let mut segment = self.segment.clone();
        while detected && segment.len() < frame_samples {
            let start = segment.start.saturating_sub(segment.len());
            let end = (segment.end + segment.len()).min(frame_samples);
            segment = start..end;
            best = fitter.refine(best.path, segment.clone(), &mut workspace.fit);
        }
        fitter.in_si_units(&best, detected, rx_rms)
    }

    /// The path that the coarse search saw at `location`, with `doppler_rate` taken off.
    fn starting_path(&self, location: Location, doppler_rate: f64) -> Path {
        // Put back the Doppler that the trial rate had taken off by the time of arrival.
        let doppler = location.doppler + doppler_rate * location.arrival_samples;
        // The search saw the delay at the segment's middle, where time dilation has moved it.
        let delay_rate_per_doppler = self.search.delay_rate_per_doppler();
        let middle = 0.5 * (self.segment.start + self.segment.end) as f64;
        let delay = location.arrival_samples - delay_rate_per_doppler * doppler * middle;
        Path {
            origin: delay.round() as i64,
            delay_rate_per_doppler,
            parameters: Parameters {
                delay,
                doppler,
                doppler_rate,
                free_delay_rate: 0.0,
            },
        }
    }

    /// The chance that noise alone gives this much evidence somewhere in the searched rectangle:
    /// the expected Euler characteristic of a chi-square field of two degrees of freedom.
    ///
    /// At a level u that is exp(-u) (1 + L1 sqrt(u / pi) + L2 (2 u - 1) / (2 pi)). L1 is half the
    /// rectangle's perimeter and L2 its area, with the Fisher information as the measure of length.
    fn false_alarm_probability(&self, fit: &Fit) -> f64 {
        let level = fit.evidence;
        let delay_span = (self.latest_arrival + 1) as f64;
        let doppler_span = self.coarse.doppler_span();
        let delay_side = delay_span * fit.information.delay.max(0.0).sqrt();
        let doppler_side = doppler_span * fit.information.doppler.max(0.0).sqrt();
        let area = delay_span * doppler_span * fit.information.determinant().max(0.0).sqrt();

        let edge_term = (delay_side + doppler_side) * (level / PI).sqrt();
        let area_term = area * (2.0 * level - 1.0).max(0.0) / (2.0 * PI);
        // Each trial Doppler rate is one more chance.
        let trials = self.doppler_rates.len() as f64;
        trials * (-level).exp() * (1.0 + edge_term + area_term)
    }
}

/// `samples` with a Doppler rate taken off, from their first on. `buffer` holds the copy, if any.
fn without_doppler_rate<'a>(
    samples: &'a [Complex32],
    doppler_rate: f64,
    buffer: &'a mut Vec<Complex32>,
) -> &'a [Complex32] {
    if doppler_rate == 0.0 {
        return samples;
    }
    buffer.clear();
    buffer.extend_from_slice(samples);
    let phase_cycles = Quadratic([0.0, 0.0, -0.5 * doppler_rate]);
    dsp::rotate(Simd::best(), &phase_cycles, buffer);
    buffer
}

/// Whether `frame` begins with `chirps`, at any level and phase.
fn opens_with(frame: &[Complex32], chirps: &ChirpPair) -> bool {
    /// The least share of the opening's energy that the chirps must explain.
    const LEAST_MATCH: f64 = 0.99;

    let Some(opening) = frame.get(..chirps.samples) else {
        return false;
    };
    let probe = chirps.samples();
    let correlation = dsp::dot(Simd::best(), &probe, opening);
    correlation.norm_sqr() > LEAST_MATCH * dsp::energy(&probe) * dsp::energy(opening)
}

/// The stretch of `length` samples with the most energy, to within an eighth of that length.
fn loudest_segment(frame: &[Complex32], length: usize) -> Range<usize> {
    let step = length.div_ceil(8);
    let energies = frame.windows(length).step_by(step).map(dsp::energy);
    let first = step * dsp::argmax(energies);
    first..first + length
}
