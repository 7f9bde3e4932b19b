//! The parts that only a scenario with a waveform has.

use super::{Framing, Other};
use crate::channel::{Amplifier, Channel, Link, LinkModel, PhaseNoise, Window};
use crate::estimator::acquisition::Search;
use crate::estimator::sounder::{self, Sounder};
use crate::math::dsp::Interpolator;
use crate::math::random::Key;
use crate::scenario::Scenario;
use crate::support::error::Result;
use crate::waveform::{
    Frames, Surroundings, WaveformSpec, band_warning, pause_warning, wrap_warning,
};
use num_complex::Complex32;
use std::sync::Arc;

/// Over a longer frame a satellite's Doppler is no straight line.
const LONGEST_STRAIGHT_FRAME_S: f64 = 5.0;

pub struct Radio {
    pub frames: Arc<Frames>,
    pub window: Window,
    /// Where the sounder and the receivers look for a frame.
    pub search: Search,
    pub sounder: Option<Sounder>,
    /// Every satellite sends the probe, once and at time 0.
    pub sounds_the_sky: bool,
    /// The window then holds all of them, and the sounder looks for each.
    pub finds_all: bool,
    pub warnings: Vec<String>,
    /// Warnings that only matter where the rows are sounded.
    pub sounder_doubts: Vec<String>,
    channel: Channel,
    /// Each row has one of this kind.
    phase_noise: Option<PhaseNoise>,
}

impl Radio {
    pub fn new(scenario: &Scenario, spec: &dyn WaveformSpec, model: &LinkModel) -> Result<Self> {
        let frames = spec.frames(&Surroundings {
            carrier_hz: scenario.carrier_hz,
            delay_filter: Interpolator::with_taps(model.spec.filter_taps),
        })?;
        let sample_rate_hz = frames.sample_rate_hz;
        let band_edge_hz = spec.band().map_or(0.0, |band| band.edge_hz);
        model.check_aliasing(sample_rate_hz, band_edge_hz, |doppler_hz| {
            spec.cure_for_aliasing(doppler_hz)
        })?;
        let window = Window::new(model, frames.samples(), sample_rate_hz)?;
        let search = search_for(&frames, model, scenario.estimator.false_alarm_rate);

        let mut warnings = frame_warnings(&frames, spec, model);
        if model.spec.amplifier.is_some() {
            warnings.extend(Amplifier::folding_warning(band_edge_hz, sample_rate_hz));
        }
        let sounds_the_sky = model.spec.interference.is_some() && spec.is_for_sounding();
        let finds_all = sounder::finds_all(spec, &model.spec);
        if sounds_the_sky && !finds_all {
            warnings.push(
                "every satellite sends the probe at time 0, and a window that is aligned or \
                 compensated in delay holds only part of theirs, so rx has less interference than \
                 its labels"
                    .into(),
            );
        }
        let mask = model.spec.phase_noise.as_ref();
        let mut sounder = None;
        let mut sounder_doubts = vec![];
        // Frames that are given with each batch are never sounded.
        let are_given = frames.outside.as_ref().is_some_and(|it| it.are_given);
        if scenario.estimator.enabled && !are_given {
            let any_frame = frames.frame(Key::new(0, 0))?;
            sounder = Some(Sounder::new(search, &any_frame, window.samples)?);
            let selection = scenario.constellation.selection;
            sounder_doubts =
                sounder::doubts(spec, &model.spec, selection, &search, frames.samples());
        }
        Ok(Self {
            frames: Arc::new(frames),
            window,
            search,
            sounder,
            sounds_the_sky,
            finds_all,
            warnings,
            sounder_doubts,
            phase_noise: mask.map(|mask| PhaseNoise::new(mask, sample_rate_hz, Key::new(0, 0))),
            channel: Channel::new(sample_rate_hz)?.filter_taps(model.spec.filter_taps)?,
        })
    }

    /// Fills a row's `rx`, which may be longer than the window, with the noise and the serving link.
    pub fn start_window(
        &self,
        key: Key,
        link: &Link,
        tx: &[Complex32],
        rx_start_s: f64,
        rx: &mut [Complex32],
    ) {
        self.channel.apply_drawn(link, tx, rx_start_s, key, rx);
    }

    pub fn add_other(&self, other: &Other, rx_start_s: f64, rx: &mut [Complex32]) {
        let channel = &self.channel;
        channel.add_to_window(
            &channel.arrival(&other.link, &other.tx, other.tx_start_s, rx_start_s),
            rx,
        );
    }

    /// Gives `rx` the receiver's phase noise, and says how it is to be read.
    pub fn finish_window(
        &self,
        key: Key,
        link: &Link,
        rx_start_s: f64,
        rx: &mut [Complex32],
    ) -> Framing {
        if let Some(kind) = &self.phase_noise {
            // It counts from the arrival, so that the link's phase is the true one there.
            let mut phase_noise = kind.redrawn(key);
            let arrival = link.arrival_sample(rx_start_s, self.frames.sample_rate_hz);
            let reference_rad = phase_noise.phase_rad(arrival.round() as i64);
            phase_noise.turn(0, reference_rad, rx);
        }
        Framing {
            rx_start_s,
            rx_scale: 1.0,
            sample_rate_hz: self.frames.sample_rate_hz,
            rx_length: self.window.samples,
            tx_length: self.frames.samples(),
            bit_count: self.frames.bits(),
            coded_bit_count: self.frames.coded_bits(),
        }
    }

    /// Warnings if the spectrum of a user's samples is too wide for the filter or the Doppler.
    pub fn spectrum_warnings(&self, samples: &[Complex32], model: &LinkModel) -> Vec<String> {
        let mut warnings = Vec::from_iter(band_warning(samples, self.channel.interpolator));
        warnings.extend(aliasing_warning(samples, &self.frames, model));
        warnings
    }
}

fn aliasing_warning(samples: &[Complex32], frames: &Frames, model: &LinkModel) -> Option<String> {
    if model.spec.allow_aliasing {
        return None;
    }
    wrap_warning(samples, frames.sample_rate_hz, model.max_shift_hz())
}

fn search_for(frames: &Frames, model: &LinkModel, false_alarm_rate: f64) -> Search {
    let bounds = model.bounds();
    let mut search = Search {
        sample_rate_hz: frames.sample_rate_hz,
        max_doppler_hz: model.max_shift_hz(),
        max_doppler_rate_hz_s: bounds.max_doppler_rate_hz_s,
        delay_rate_per_hz: 0.0,
        max_free_delay_rate: 0.0,
        false_alarm_rate,
        chirps: frames.chirps,
    };
    // Time dilation follows from the Doppler unless only one of the two is compensated.
    let compensation = model.spec.compensation;
    let is_one_compensated = compensation.is_some_and(|it| it.of_delay != it.of_doppler);
    if model.spec.wideband && !is_one_compensated {
        search.delay_rate_per_hz = -1.0 / model.carrier_hz;
    } else {
        search.max_free_delay_rate = bounds.max_delay_rate;
    }
    search
}

fn frame_warnings(frames: &Frames, spec: &dyn WaveformSpec, model: &LinkModel) -> Vec<String> {
    let mut warnings = frames.warnings.clone();
    if let Some(outside) = &frames.outside {
        warnings.extend(aliasing_warning(outside.examples(), frames, model));
    } else if spec.band().is_none() {
        // A recording.
        warnings.extend(aliasing_warning(&frames.known, frames, model));
        if model.spec.noise.is_some() {
            warnings.extend(pause_warning(&frames.known, frames.mean_power));
        }
    }
    let frame_s = frames.samples() as f64 / frames.sample_rate_hz;
    if frame_s > LONGEST_STRAIGHT_FRAME_S {
        warnings.push(format!(
            "the frame lasts {frame_s:.1} s, but a snapshot's Doppler is constant or a straight \
             line; `leochan apply` follows the orbit"
        ));
    }
    warnings
}
