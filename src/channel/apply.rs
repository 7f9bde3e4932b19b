//! A link applied to samples.

use super::fader::add_faded;
use super::{Link, Tap};
use crate::math::dsp::{self, Interpolator, Noise, Quadratic, Simd, Warp, ZERO};
use crate::math::random::{Key, Stage};
use crate::support::error::{Error, Result};
use num_complex::Complex32;
use std::f64::consts::TAU;

/// Samples given noise and then every path while they are in the first-level cache.
pub const CHUNK_SAMPLES: usize = 2048;

/// Beyond this the squares of samples would overflow an f32.
const MAX_AMPLITUDE: f64 = 1e15;
const MAX_TIME_S: f64 = 1e6;
/// The most that the delay filter follows: some 80 times a low orbit's.
const MAX_DELAY_RATE: f64 = 2e-3;

/// The receiver's noise over a stretch of samples.
#[derive(Clone)]
pub struct NoiseSource {
    generator: Noise,
    pub power: f64,
}

impl NoiseSource {
    pub fn new(key: Key, power: f64) -> Self {
        Self {
            generator: Noise::new(&mut key.stream(Stage::Noise)),
            power,
        }
    }
}

/// One transmitter's signal, and how it arrives in a window.
#[derive(Clone, Copy)]
pub struct Arrival<'a> {
    pub sent: &'a [Complex32],
    /// The path without fading, against the window's sample.
    pub warp: Warp,
    pub taps: &'a [Tap],
    /// The time of the window's first sample on the taps' own clock.
    pub taps_start_s: f64,
}

/// Applies a [`Link`] to complex baseband samples.
///
/// The error is below -80 dB for signals within 0.4 of the sample rate on either side of zero.
///
/// ```
/// use leochan::{Channel, Complex32, Link};
///
/// let mut link = Link::default();
/// link.delay_s = 3e-6;
/// link.amplitude = 0.5;
/// let mut rx = vec![Complex32::default(); 8];
/// Channel::new(1e6)?.apply(&link, &[Complex32::new(1.0, 0.0)], 0.0, 1, &mut rx)?;
/// assert!((rx[3] - 0.5).norm() < 1e-4);
/// # Ok::<(), leochan::Error>(())
/// ```
#[derive(Debug, Clone, Copy)]
pub struct Channel {
    pub(crate) sample_rate_hz: f64,
    pub(crate) interpolator: &'static Interpolator,
    simd: Simd,
}

/// Refuses a length that the delay filter has no design for.
pub fn require_tap_count(taps: usize) -> Result<()> {
    if Interpolator::TAP_COUNTS.contains(&taps) {
        return Ok(());
    }
    Err(Error::key(
        "channel.filter_taps",
        format!("must be one of {:?}, not {taps}", Interpolator::TAP_COUNTS),
    ))
}

impl Channel {
    /// A channel with a 32-tap filter on the widest instruction set.
    pub fn new(sample_rate_hz: f64) -> Result<Self> {
        if !(sample_rate_hz > 0.0 && sample_rate_hz.is_finite()) {
            return Err(Error::input(format!(
                "sample_rate_hz must be a positive number, not {sample_rate_hz}"
            )));
        }
        Ok(Self {
            sample_rate_hz,
            interpolator: Interpolator::standard(),
            simd: Simd::best(),
        })
    }

    /// Widens the accurate band to 0.5 - 3.2 / `taps` of the sample rate.
    pub fn filter_taps(self, taps: usize) -> Result<Self> {
        require_tap_count(taps)?;
        Ok(Self {
            interpolator: Interpolator::with_taps(taps),
            ..self
        })
    }

    /// Uses one of [`Simd::available`].
    pub fn simd(self, simd: Simd) -> Self {
        Self { simd, ..self }
    }

    /// Overwrites `rx` with y(`rx_start_s` + n / fs), where `tx` starts at time 0 and is zero
    /// outside its length. The noise is a function of `noise_seed`.
    pub fn apply(
        &self,
        link: &Link,
        tx: &[Complex32],
        rx_start_s: f64,
        noise_seed: u64,
        rx: &mut [Complex32],
    ) -> Result<()> {
        self.check(link, rx_start_s, rx.len())?;
        dsp::require_usable(tx, 0).map_err(Error::input)?;
        self.apply_drawn(link, tx, rx_start_s, Key::new(noise_seed, 0), rx);
        Ok(())
    }

    /// Refuses coefficients that cannot be applied over `rx_samples`.
    fn check(&self, link: &Link, rx_start_s: f64, rx_samples: usize) -> Result<()> {
        if !(0.0..1e30).contains(&link.noise_power) {
            return Err(Error::input(format!(
                "noise_power must be between 0 and 1e30, not {}",
                link.noise_power
            )));
        }
        // An outage has no other coefficients.
        if link.amplitude == 0.0 {
            return Ok(());
        }
        let within = |name: &str, value: f64, limit: f64| {
            if value.abs() <= limit {
                Ok(())
            } else {
                Err(Error::input(format!(
                    "{name} must be within +-{limit:e}, not {value}"
                )))
            }
        };
        let most_acceleration = MAX_DELAY_RATE * self.sample_rate_hz / rx_samples as f64;
        let most_sweep_hz_s = 1e-2 * self.sample_rate_hz.powi(2);
        within("amplitude", link.amplitude, MAX_AMPLITUDE)?;
        within("delay_s", link.delay_s, MAX_TIME_S)?;
        within("rx_start_s", rx_start_s, MAX_TIME_S)?;
        within("delay_rate", link.delay_rate, MAX_DELAY_RATE)?;
        within(
            "delay_acceleration",
            link.delay_acceleration,
            most_acceleration,
        )?;
        within("phase_rad", link.phase_rad, 1e12)?;
        within("doppler_hz", link.doppler_hz, 1e12)?;
        within("doppler_rate_hz_s", link.doppler_rate_hz_s, most_sweep_hz_s)?;
        for tap in &link.taps {
            let amplitude = link.amplitude * tap.gain.norm();
            within("tap_delay_s", tap.delay_s, MAX_TIME_S)?;
            within("amplitude times tap_gain", amplitude, MAX_AMPLITUDE)?;
        }
        Ok(())
    }

    /// As [`Self::samples_to_hold`], but an error where the coefficients give no such number.
    #[cfg(feature = "python")]
    pub(crate) fn checked_samples_to_hold(
        &self,
        link: &Link,
        tx_samples: usize,
        rx_start_s: f64,
    ) -> Result<u64> {
        self.check(link, rx_start_s, tx_samples.max(1))?;
        let timing = [
            ("delay_s", link.delay_s),
            ("delay_rate", link.delay_rate),
            ("delay_acceleration", link.delay_acceleration),
            ("rx_start_s", rx_start_s),
        ];
        if let Some((name, value)) = timing.iter().find(|(_, value)| !value.is_finite()) {
            return Err(Error::input(format!(
                "{name} is {value}, as in an outage, so nothing says how long the result is; \
                 give `samples` to get that much noise"
            )));
        }
        match self.samples_to_hold(link, tx_samples, rx_start_s) {
            0 if tx_samples > 0 => Err(Error::input(format!(
                "with delay_s = {}, all of tx has arrived before rx_start_s = {rx_start_s}",
                link.delay_s
            ))),
            samples => Ok(samples),
        }
    }

    /// How many samples from `rx_start_s` on it takes for all of a frame to arrive.
    pub fn samples_to_hold(&self, link: &Link, tx_samples: usize, rx_start_s: f64) -> u64 {
        let longest_s = link.taps.iter().map(|tap| tap.delay_s).fold(0.0, f64::max);
        let last_sent = tx_samples as f64 + longest_s * self.sample_rate_hz;
        let end = link
            .warp(rx_start_s, self.sample_rate_hz)
            .arrival_of(last_sent);
        // A whole number that rounding has nudged up needs no more.
        (end - 1e-6).ceil() as u64
    }

    /// [`Self::apply`] for a link that was drawn, and so needs no checks.
    pub(crate) fn apply_drawn(
        &self,
        link: &Link,
        tx: &[Complex32],
        rx_start_s: f64,
        key: Key,
        rx: &mut [Complex32],
    ) {
        let arrival = (link.amplitude != 0.0).then(|| self.arrival(link, tx, 0.0, rx_start_s));
        let mut noise = NoiseSource::new(key, link.noise_power);
        self.render(&mut noise, arrival.as_slice(), rx);
    }

    /// How samples that were sent from `sent_s` on arrive in a window.
    pub(crate) fn arrival<'a>(
        &self,
        link: &'a Link,
        sent: &'a [Complex32],
        sent_s: f64,
        rx_start_s: f64,
    ) -> Arrival<'a> {
        let mut warp = link.warp(rx_start_s, self.sample_rate_hz);
        warp.delay_samples = warp.delay_samples.plus(sent_s * self.sample_rate_hz);
        Arrival {
            sent,
            warp,
            taps: &link.taps,
            taps_start_s: rx_start_s - link.delay_s,
        }
    }

    /// Overwrites `window` with noise, and adds each arrival to it.
    pub(crate) fn render(
        &self,
        noise: &mut NoiseSource,
        arrivals: &[Arrival],
        window: &mut [Complex32],
    ) {
        for (index, chunk) in window.chunks_mut(CHUNK_SAMPLES).enumerate() {
            self.render_chunk(noise, arrivals, index * CHUNK_SAMPLES, chunk);
        }
    }

    /// Adds one more arrival to a window.
    pub(crate) fn add_to_window(&self, arrival: &Arrival, window: &mut [Complex32]) {
        for (index, chunk) in window.chunks_mut(CHUNK_SAMPLES).enumerate() {
            self.add(arrival, index * CHUNK_SAMPLES, chunk);
        }
    }

    /// [`Self::render`] for up to [`CHUNK_SAMPLES`], from `first_sample` of the window on.
    pub(crate) fn render_chunk(
        &self,
        noise: &mut NoiseSource,
        arrivals: &[Arrival],
        first_sample: usize,
        chunk: &mut [Complex32],
    ) {
        self.fill_with_noise(noise, chunk);
        for arrival in arrivals {
            self.add(arrival, first_sample, chunk);
        }
    }

    fn fill_with_noise(&self, noise: &mut NoiseSource, chunk: &mut [Complex32]) {
        if noise.power > 0.0 {
            noise.generator.fill(self.simd, noise.power, chunk);
        } else {
            chunk.fill(ZERO);
        }
    }

    /// Adds each tap's copy of an arrival to the chunk that begins at `first_sample` of the window.
    fn add(&self, arrival: &Arrival, first_sample: usize, chunk: &mut [Complex32]) {
        let warp = arrival.warp.starting_at(first_sample);
        if arrival.taps.is_empty() {
            self.add_path(arrival.sent, &warp, chunk);
        }
        for tap in arrival.taps {
            let mut echo = Warp {
                delay_samples: warp.delay_samples.plus(tap.delay_s * self.sample_rate_hz),
                ..warp
            };
            if tap.varies() {
                let mut unfaded = [ZERO; CHUNK_SAMPLES];
                self.add_path(arrival.sent, &echo, &mut unfaded[..chunk.len()]);
                let start_s = arrival.taps_start_s + first_sample as f64 / self.sample_rate_hz;
                add_faded(
                    self.simd,
                    tap,
                    start_s,
                    self.sample_rate_hz,
                    &unfaded,
                    chunk,
                );
            } else {
                // A steady gain joins the carrier's amplitude and phase, and so costs nothing.
                echo.amplitude = echo.amplitude.times(tap.gain.norm());
                echo.phase_cycles = echo.phase_cycles.plus(tap.gain.arg() / TAU);
                self.add_path(arrival.sent, &echo, chunk);
            }
        }
    }

    /// The filter holds the amplitude over each of its blocks. One that changes too quickly for
    /// that, as behind a building's edge, is applied sample by sample.
    #[inline]
    fn add_path(&self, sent: &[Complex32], warp: &Warp, chunk: &mut [Complex32]) {
        if Interpolator::can_hold(&warp.amplitude, chunk.len()) {
            return self.interpolator.add(self.simd, sent, warp, chunk);
        }
        let level = Warp {
            amplitude: Quadratic::constant(1.0),
            ..*warp
        };
        let mut unscaled = vec![ZERO; chunk.len()];
        self.interpolator
            .add(self.simd, sent, &level, &mut unscaled);
        for (index, (sum, sample)) in chunk.iter_mut().zip(unscaled).enumerate() {
            *sum += sample * warp.amplitude.at(index as f64) as f32;
        }
    }
}
