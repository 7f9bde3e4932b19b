//! The trait of every demodulator, and what one is given.

use super::{Decoded, Piloted};
use crate::channel::Tap;
use crate::math::dsp::{narrow, phasor};
use crate::support::error::Result;
use crate::waveform::SymbolMapper;
use crate::waveform::soft::SoftSymbol;
use num_complex::Complex32;

/// Turns a synchronised payload into bits: the half of a receiver that depends on the waveform.
///
/// [`Simulation::receiver_with`](crate::Simulation::receiver_with) puts the reference receiver's
/// synchronisation in front of one of your own.
pub trait Demodulator: Send + Sync {
    /// Decodes one payload. It is called from several threads, in no fixed order.
    fn demodulate(&self, payload: &Synchronised) -> Result<Decoded>;
}

/// A user's, whose pilots are its own business.
pub struct OwnDemodulator<D>(pub D);

impl<D: Demodulator> Demodulator for OwnDemodulator<D> {
    fn demodulate(&self, payload: &Synchronised) -> Result<Decoded> {
        self.0.demodulate(payload)
    }
}

impl<D: Demodulator> Piloted for OwnDemodulator<D> {}

/// A payload from which the link's delay and Doppler have been taken off.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub struct Synchronised<'a> {
    /// One for each sample that was sent, on the transmitter's clock.
    pub samples: &'a [Complex32],
    /// Under ideal sync, what is left of the channel: `samples` are then the payload at an
    /// amplitude of 1, through this. Otherwise their power is near 1, and pilots have to show the
    /// gain, the phase and the fading.
    pub channel: Option<ChannelState<'a>>,
    /// The most that an estimated frequency can be off, in cycles per sample: half the resolution
    /// of the preamble.
    pub max_frequency_error: f64,
    /// Whether the result must have soft bits, as it must under `[coding]`.
    pub wants_soft_bits: bool,
}

impl Synchronised<'_> {
    /// From equalised symbols, each with the variance of its error.
    pub(super) fn decide(&self, data: &[SoftSymbol], mapper: &SymbolMapper) -> Decoded {
        let mut decoded = Decoded::from_symbols(data.iter().map(|it| it.mean).collect(), mapper);
        if self.wants_soft_bits {
            let variances = Vec::from_iter(data.iter().map(|it| it.variance));
            decoded.soft_bits = mapper.demapper().soft_bits(&decoded.symbols, &variances);
        }
        decoded
    }
}

/// Perfect knowledge of a row's fading and noise.
#[derive(Debug, Clone, Copy)]
pub struct ChannelState<'a> {
    pub(super) taps: &'a [Tap],
    pub(super) noise_power: f64,
    pub(super) interference_power: f64,
    pub(super) sample_rate_hz: f64,
    /// The taps' time counts from the preamble's arrival.
    pub(super) preamble_samples: usize,
}

impl ChannelState<'_> {
    /// The noise's power in a sample, on the scale of the synchronised samples.
    pub fn noise_power(&self) -> f64 {
        self.noise_power
    }

    /// The power of the other satellites, over that of the payload without its fading. Unlike the
    /// noise, it lies within the waveform's band.
    pub fn interference_power(&self) -> f64 {
        self.interference_power
    }

    /// The fading at a sample of the payload.
    pub fn impulse_response(&self, sample: f64) -> ImpulseResponse {
        if self.taps.is_empty() {
            return ImpulseResponse(vec![Echo {
                gain: Complex32::ONE,
                delay_samples: 0.0,
            }]);
        }
        let time_s = (self.preamble_samples as f64 + sample) / self.sample_rate_hz;
        let echo_of = |tap: &Tap| Echo {
            gain: narrow(tap.gain_at(time_s)),
            delay_samples: tap.delay_s * self.sample_rate_hz,
        };
        ImpulseResponse(self.taps.iter().map(echo_of).collect())
    }
}

/// One path of an [`ImpulseResponse`].
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Echo {
    /// Its complex gain.
    pub gain: Complex32,
    /// How much later than the link's delay it arrives.
    pub delay_samples: f64,
}

/// The fading at one instant.
#[derive(Debug, Clone, PartialEq)]
pub struct ImpulseResponse(Vec<Echo>);

impl ImpulseResponse {
    /// The paths; without fading, one with a gain of 1.
    pub fn echoes(&self) -> &[Echo] {
        &self.0
    }

    /// H(f), the sum of gain * exp(-j 2 pi f delay) over the paths.
    pub fn at_frequency(&self, cycles_per_sample: f64) -> Complex32 {
        let turned = |echo: &Echo| {
            if echo.delay_samples == 0.0 {
                echo.gain
            } else {
                echo.gain * narrow(phasor(-cycles_per_sample * echo.delay_samples))
            }
        };
        self.0.iter().map(turned).sum()
    }
}
