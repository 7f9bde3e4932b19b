//! The reference receiver's synchronisation: the link from the preamble, and then from the pilots.

use super::carrier::{Drift, Piloted, take_off};
use super::echoes::EchoSearch;
use super::slips::slip_of;
use super::{Received, undo_link};
use crate::channel::Link;
use crate::estimator::acquisition::{Acquirer, Reference, Search, Workspace};
use crate::math::dsp;
use crate::math::stats::to_db;
use crate::support::error::{Error, Result};
use crate::waveform::Frames;
use num_complex::Complex32;
use std::ops::Range;

pub struct Synchroniser {
    search: Search,
    preamble: Reference,
    /// A search that cannot be planned is an error only once it is needed.
    acquirer: Result<Acquirer>,
    echoes: Option<EchoSearch>,
    /// Its place in the frame.
    payload: Range<usize>,
}

/// The pilots find the gain, so any level near 1 will do.
fn rms_of(frame: &Received) -> f64 {
    (dsp::energy(frame.rx) / frame.rx.len() as f64).sqrt()
}

impl Synchroniser {
    pub fn new(frames: &Frames, search: Search, rx_samples: usize) -> Self {
        let preamble = Reference::new(&frames.known);
        let latest_arrival = rx_samples.saturating_sub(frames.samples());
        Self {
            search,
            acquirer: Acquirer::new(search, &preamble, latest_arrival),
            preamble,
            echoes: frames.chirps.map(EchoSearch::new),
            payload: frames.known.len()..frames.samples(),
        }
    }

    pub fn delay_rate_at(&self, doppler_hz: f64) -> f64 {
        self.search.delay_rate_per_hz * doppler_hz
    }

    /// Half the resolution of the preamble, in cycles per sample.
    pub fn max_frequency_error(&self) -> f64 {
        0.5 / self.payload.start as f64
    }

    /// The link as the preamble shows it, unless the pilots clearly show another Doppler.
    pub fn acquire(&self, frame: &Received, demodulator: &dyn Piloted) -> Result<Link> {
        let acquirer = self.acquirer.as_ref().map_err(Error::clone)?;
        let found =
            Workspace::of_thread(|workspace| acquirer.acquire(&self.preamble, frame.rx, workspace));
        let mut link = Link {
            amplitude: found.gain.norm(),
            delay_s: frame.rx_start_s + found.arrival_s,
            delay_rate: found.delay_rate,
            phase_rad: found.gain.arg(),
            doppler_hz: found.doppler_hz,
            doppler_rate_hz_s: found.doppler_rate_hz_s,
            noise_power: found.noise_power,
            snr_db: to_db(found.power / found.noise_power),
            ..Link::default()
        };
        let rms = rms_of(frame);
        self.allow_for_echoes(frame, rms, &mut link);
        let samples = self.undo(frame, &link, rms);
        if let Some(slip) = slip_of(&samples, demodulator, self.max_frequency_error()) {
            self.shift_doppler(&mut link, slip * self.search.sample_rate_hz);
        }
        Ok(link)
    }

    fn allow_for_echoes(&self, frame: &Received, rms: f64, link: &mut Link) {
        let Some(echoes) = &self.echoes else {
            return;
        };
        let sample_rate_hz = self.search.sample_rate_hz;
        let early = Link {
            delay_s: link.delay_s - echoes.reach_samples as f64 / sample_rate_hz,
            ..link.clone()
        };
        let stretch = 0..self.payload.start + 2 * echoes.reach_samples;
        let samples = undo_link(frame, &early, rms, sample_rate_hz, stretch);
        if rms > 0.0
            && let Some(shift) = echoes.resolve(&samples, link.noise_power / rms.powi(2))
        {
            link.delay_s += shift.delay_samples / sample_rate_hz;
            self.shift_doppler(link, shift.doppler * sample_rate_hz);
        }
    }

    fn shift_doppler(&self, link: &mut Link, shift_hz: f64) {
        link.doppler_hz += shift_hz;
        link.delay_rate += self.delay_rate_at(shift_hz);
    }

    /// The payload, back on the transmitter's clock and divided by `amplitude`.
    pub fn undo(&self, frame: &Received, link: &Link, amplitude: f64) -> Vec<Complex32> {
        undo_link(
            frame,
            link,
            amplitude,
            self.search.sample_rate_hz,
            self.payload.clone(),
        )
    }

    /// The same for an estimate, whose Doppler and rate are first improved on the pilots.
    pub fn follow(
        &self,
        frame: &Received,
        estimate: &Link,
        demodulator: &dyn Piloted,
    ) -> Vec<Complex32> {
        let rms = rms_of(frame);
        let mut samples = self.undo(frame, estimate, rms);
        let Some(mut pilots) = demodulator.pilots_in(&samples) else {
            return samples;
        };

        // Each stretch gives the rate well enough to hold the carrier through the next.
        let max_rate = self.search.max_doppler_rate_hz_s / self.search.sample_rate_hz.powi(2);
        let stretches = pilots.stretches(max_rate);
        let first_samples = stretches
            .first()
            .map_or(0.0, |&steps| steps as f64 * pilots.step_samples);
        let limit = self.max_frequency_error() + 2.0 * max_rate * first_samples;
        let mut link = estimate.clone();
        for steps in stretches {
            if let Some(drift) = pilots.drift(steps, limit) {
                self.add_drift(&mut link, &drift);
                samples = self.undo(frame, &link, rms);
                pilots = demodulator.pilots_in(&samples).unwrap_or(pilots);
            }
        }

        // What is left stretches the frame too little to resample it for.
        take_off(
            pilots.peak(self.max_frequency_error()).frequency,
            &mut samples,
        );
        samples
    }

    fn add_drift(&self, link: &mut Link, drift: &Drift) {
        let sample_rate_hz = self.search.sample_rate_hz;
        let most_hz_s = self.search.max_doppler_rate_hz_s;
        let rate_hz_s = (link.doppler_rate_hz_s + drift.rate * sample_rate_hz.powi(2))
            .clamp(-most_hz_s, most_hz_s);
        let centre_s = (self.payload.start as f64 + drift.centre_sample) / sample_rate_hz;
        let shift_hz =
            drift.frequency * sample_rate_hz - (rate_hz_s - link.doppler_rate_hz_s) * centre_s;
        self.shift_doppler(link, shift_hz);
        link.doppler_rate_hz_s = rate_hz_s;
        if self.search.delay_rate_per_hz != 0.0 {
            link.delay_acceleration = self.search.delay_rate_per_hz * rate_hz_s;
        }
    }
}
