//! The reference receiver: it finds the frame, undoes the link, and calls a demodulator and the decoder.

use super::carrier::Piloted;
use super::synchroniser::Synchroniser;
use super::{ChannelState, Decoded, Received, Receiver, Synchronised};
use crate::channel::Link;
use crate::estimator::acquisition::Search;
use crate::math::dsp;
use crate::math::stats::from_db;
use crate::support::error::{Error, Result};
use crate::waveform::Frames;
use num_complex::Complex32;
use std::sync::Arc;

/// The built-in receiver of a scenario's waveform, from
/// [`Simulation::receiver`](crate::Simulation::receiver).
///
/// Given a link it uses all of it, fading included. Otherwise it finds the preamble over delay and
/// Doppler, resamples, follows the carrier on the pilots, and equalises from them. Under `[coding]`
/// it also decodes, and gives the information bits beside the soft bits.
pub struct ReferenceReceiver {
    frames: Arc<Frames>,
    demodulator: Arc<dyn Piloted>,
    synchroniser: Synchroniser,
}

fn require_usable(frame: &Received) -> Result<()> {
    dsp::require_usable(frame.rx, 0).map_err(|why| Error::input(format!("rx: {why}")))
}

/// The other satellites' power over the serving one's without its fading, from the labels.
fn interference_power(link: &Link) -> f64 {
    let Some(sinr_db) = link.faded_sinr_db else {
        return 0.0;
    };
    let with_noise = link.faded_power() / link.amplitude.powi(2) / from_db(sinr_db);
    (with_noise - from_db(-link.snr_db)).max(0.0)
}

impl ReferenceReceiver {
    pub(crate) fn new(
        frames: Arc<Frames>,
        demodulator: Arc<dyn Piloted>,
        search: Search,
        rx_samples: usize,
    ) -> Self {
        Self {
            synchroniser: Synchroniser::new(&frames, search, rx_samples),
            frames,
            demodulator,
        }
    }

    /// The preamble that every frame opens with.
    pub fn preamble(&self) -> &[Complex32] {
        &self.frames.known
    }

    /// The link as the preamble shows it, unless the pilots clearly show another Doppler. The best
    /// match is taken, detected or not. The amplitude, the phase and the noise are those of one path.
    pub fn synchronise(&self, frame: &Received) -> Result<Link> {
        require_usable(frame)?;
        self.synchroniser.acquire(frame, &*self.demodulator)
    }

    /// The delay rate that comes with a Doppler shift in this scenario: time dilation, or 0 where
    /// the mode or the compensation sets the two apart. [`Self::synchronise`] uses it too.
    pub fn delay_rate_at(&self, doppler_hz: f64) -> f64 {
        self.synchroniser.delay_rate_at(doppler_hz)
    }

    /// Undoes an estimate of the link, and leaves the rest to the pilots. This is where a
    /// synchroniser plugs in.
    ///
    /// The delay, the Doppler and, for long frames, the delay's rate have to be close. The amplitude,
    /// the phase and the noise power play no part. An estimate that is not finite gives a frame of
    /// guesses, so that a synchroniser's failure counts as errors.
    pub fn demodulate(&self, frame: &Received, estimate: &Link) -> Result<Decoded> {
        require_usable(frame)?;
        self.decode(self.with_estimate(frame, estimate, self.frames.code.is_some())?)
    }

    /// ln(P(0) / P(1)) for each bit that the frame carries, before any decoder.
    ///
    /// It undoes an `estimate` as [`Self::demodulate`] does, and without one works as
    /// [`Receiver::receive`] does.
    pub fn soft_bits(&self, frame: &Received, estimate: Option<&Link>) -> Result<Vec<f32>> {
        require_usable(frame)?;
        let mut decoded = match estimate {
            Some(estimate) => self.with_estimate(frame, estimate, true)?,
            None => self.by_itself(frame, true)?,
        };
        self.trim_soft_bits(&mut decoded)?;
        Ok(decoded.soft_bits)
    }

    fn by_itself(&self, frame: &Received, wants_soft_bits: bool) -> Result<Decoded> {
        let Some(link) = frame.link else {
            let estimate = self.synchroniser.acquire(frame, &*self.demodulator)?;
            return self.with_estimate(frame, &estimate, wants_soft_bits);
        };
        let amplitude = link.amplitude * f64::from(self.frames.amplitude);
        let channel = ChannelState {
            taps: &link.taps,
            noise_power: link.noise_power / amplitude.powi(2),
            interference_power: interference_power(link),
            sample_rate_hz: self.frames.sample_rate_hz,
            preamble_samples: self.preamble().len(),
        };
        let samples = self.synchroniser.undo(frame, link, amplitude);
        self.hand_over(&samples, Some(channel), wants_soft_bits)
    }

    fn with_estimate(
        &self,
        frame: &Received,
        estimate: &Link,
        wants_soft_bits: bool,
    ) -> Result<Decoded> {
        let samples = self
            .synchroniser
            .follow(frame, estimate, &*self.demodulator);
        self.hand_over(&samples, None, wants_soft_bits)
    }

    fn hand_over(
        &self,
        samples: &[Complex32],
        channel: Option<ChannelState>,
        wants_soft_bits: bool,
    ) -> Result<Decoded> {
        self.demodulator.demodulate(&Synchronised {
            samples,
            channel,
            max_frequency_error: self.synchroniser.max_frequency_error(),
            wants_soft_bits,
        })
    }

    /// Drops those of the padding after a codeword.
    fn trim_soft_bits(&self, decoded: &mut Decoded) -> Result<()> {
        let carried_bits = self.frames.carried_bits();
        if decoded.soft_bits.len() != carried_bits {
            return Err(Error::input(format!(
                "a decoder needs {carried_bits} soft bits from the demodulator, which gave {}; see \
                 Decoded::from_noisy_symbols",
                decoded.soft_bits.len()
            )));
        }
        if let Some(code) = &self.frames.code {
            decoded.soft_bits.truncate(code.coded_bits());
        }
        Ok(())
    }

    fn decode(&self, mut decoded: Decoded) -> Result<Decoded> {
        if let Some(code) = &self.frames.code {
            self.trim_soft_bits(&mut decoded)?;
            decoded.bits = code.decode(&decoded.soft_bits)?;
        }
        Ok(decoded)
    }
}

impl Receiver for ReferenceReceiver {
    fn receive(&self, frame: &Received) -> Result<Decoded> {
        require_usable(frame)?;
        self.decode(self.by_itself(frame, self.frames.code.is_some())?)
    }
}
