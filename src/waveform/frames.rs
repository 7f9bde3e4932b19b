//! The frames that the rows of a run send.

use super::multicarrier::CellGrid;
use super::outside::OutsideFrames;
use super::spec::frame_length;
use super::{ChirpPair, Code, Waveform};
use crate::math::dsp::{self, ZERO, phasor, widen};
use crate::math::random::{Key, Stage};
use crate::support::error::Result;
use num_complex::{Complex32, Complex64};
use rand::Rng;
use std::borrow::Cow;
use std::path::PathBuf;
use std::sync::Arc;

pub struct Frames {
    pub sample_rate_hz: f64,
    /// What every frame has: the preamble if there is a payload, or else all of it.
    pub known: Vec<Complex32>,
    pub payload: Option<Arc<dyn Waveform>>,
    /// In place of both, if whole frames come from a user.
    pub outside: Option<OutsideFrames>,
    /// Between a row's bits and the payload, or the transmitter.
    pub code: Option<Arc<Code>>,
    /// Where the cells of OFDM and OTFS lie.
    pub cells: Option<CellGrid>,
    /// The factor that gives the frames their mean power.
    pub amplitude: f32,
    /// The probe that the frame opens with, if it does.
    pub chirps: Option<ChirpPair>,
    /// Averaged over payloads.
    pub mean_power: f64,
    pub input_files: Vec<PathBuf>,
    pub warnings: Vec<String>,
}

/// Overwrites `bits` with a row's payload, one bit to a byte.
pub fn draw_bits(key: Key, bits: &mut [u8]) {
    let mut stream = key.stream(Stage::Payload);
    for run in bits.chunks_mut(64) {
        let word = stream.next_u64();
        for (place, bit) in run.iter_mut().enumerate() {
            *bit = (word >> place) as u8 & 1;
        }
    }
}

/// Some samples' correlation with a chirp, over the root of `energy`, to three decimals. A hash of
/// them would differ between processors, which round an FFT differently.
pub fn fingerprint(samples: &[Complex32], energy: f64) -> String {
    const GOLDEN_RATIO: f64 = 1.618_033_988_749_895;
    let mut correlation = Complex64::ZERO;
    for (index, &sample) in samples.iter().enumerate() {
        correlation += widen(sample) * phasor(GOLDEN_RATIO * (index as f64).powi(2));
    }
    let thousandths = |part: f64| (1e3 * part / energy.sqrt()).round() as i64;
    format!(
        "check {} {}",
        thousandths(correlation.re),
        thousandths(correlation.im)
    )
}

impl Frames {
    /// Every row sends these samples, at their own level.
    pub(super) fn unscaled(sample_rate_hz: f64, known: Vec<Complex32>, mean_power: f64) -> Self {
        Self {
            sample_rate_hz,
            known,
            payload: None,
            outside: None,
            code: None,
            cells: None,
            amplitude: 1.0,
            chirps: None,
            mean_power,
            input_files: vec![],
            warnings: vec![],
        }
    }

    /// Every row sends these samples, scaled to a mean power of 1.
    pub(super) fn fixed(sample_rate_hz: f64, known: Vec<Complex32>) -> Self {
        Self::unscaled(sample_rate_hz, known, 1.0).scaled_to_unit_power()
    }

    /// Every row sends a probe as wide as the payload, and then bits of its own.
    pub(super) fn with_payload(
        preamble_samples: usize,
        payload: Arc<dyn Waveform>,
    ) -> Result<Self> {
        let samples = preamble_samples + payload.samples();
        frame_length(samples as f64, "waveform.symbols")?;
        // A built-in payload has a power of 1 while it is on.
        Ok(Self::with_preamble(preamble_samples, 1.0, payload))
    }

    /// The same, for a payload whose RMS is `payload_rms`. The preamble is made as strong.
    pub(super) fn with_preamble(
        preamble_samples: usize,
        payload_rms: f32,
        payload: Arc<dyn Waveform>,
    ) -> Self {
        let sample_rate_hz = payload.sample_rate_hz();
        let preamble = ChirpPair {
            samples: preamble_samples,
            bandwidth: payload.bandwidth_hz() / sample_rate_hz,
        };
        let known = preamble
            .samples()
            .iter()
            .map(|sample| sample * payload_rms)
            .collect();
        let frames = Self {
            payload: Some(payload),
            chirps: Some(preamble),
            ..Self::unscaled(sample_rate_hz, known, 1.0)
        };
        frames.scaled_to_unit_power()
    }

    fn scaled_to_unit_power(mut self) -> Self {
        let payload_energy = self.payload.as_deref().map_or(0.0, Waveform::energy);
        let energy = dsp::energy(&self.known) + payload_energy;
        self.amplitude = (self.samples() as f64 / energy).sqrt() as f32;
        for sample in &mut self.known {
            *sample *= self.amplitude;
        }
        self
    }

    pub fn samples(&self) -> usize {
        match &self.outside {
            Some(outside) => outside.format.samples,
            None => self.known.len() + self.payload.as_deref().map_or(0, Waveform::samples),
        }
    }

    /// Those that are drawn for each row: under a code, the information bits.
    pub fn bits(&self) -> usize {
        self.code
            .as_ref()
            .map_or(self.carried_bits(), |code| code.information_bits())
    }

    /// Those of a codeword; 0 without a code.
    pub fn coded_bits(&self) -> usize {
        self.code.as_ref().map_or(0, |code| code.coded_bits())
    }

    /// Coded bits for each information bit; 1 without a code.
    pub fn expansion(&self) -> f64 {
        self.code.as_ref().map_or(1.0, |code| {
            code.coded_bits() as f64 / code.information_bits() as f64
        })
    }

    /// What a frame carries for a row's bits. A codeword is followed by padding up to the end of its
    /// last symbol, which is the same in every frame.
    pub fn carried<'a>(&self, bits: &'a [u8]) -> Result<Cow<'a, [u8]>> {
        let Some(code) = &self.code else {
            return Ok(bits.into());
        };
        let mut carried = code.encode(bits)?;
        carried.resize(self.carried_bits(), 0);
        draw_bits(Key::new(0, 0), &mut carried[code.coded_bits()..]);
        Ok(carried.into())
    }

    /// Those that the modulator takes.
    pub fn carried_bits(&self) -> usize {
        match &self.outside {
            Some(outside) => outside.drawn_bits(),
            None => self.payload.as_deref().map_or(0, Waveform::bits),
        }
    }

    /// Whether each row sends a frame of its own.
    pub fn differ_by_row(&self) -> bool {
        self.payload.is_some() || self.outside.is_some()
    }

    /// Eb as a sum of squared samples.
    pub fn bit_energy(&self) -> Option<f64> {
        let of_carried = self.payload.as_ref()?.bit_energy() * f64::from(self.amplitude).powi(2);
        Some(of_carried * self.expansion())
    }

    /// Writes a row's bits and its [`Self::coded_bits`], one to a byte, and its frame, unless that comes
    /// from outside.
    pub fn transmit(
        &self,
        key: Key,
        bits: &mut [u8],
        coded_bits: &mut [u8],
        frame: &mut [Complex32],
    ) -> Result<()> {
        let (opening, rest) = frame.split_at_mut(self.known.len());
        opening.copy_from_slice(&self.known);
        if let Some(payload) = &self.payload {
            draw_bits(key, bits);
            let carried = self.carried(bits)?;
            coded_bits.copy_from_slice(&carried[..self.coded_bits()]);
            payload.modulate(&carried, self.amplitude, rest)?;
        }
        Ok(())
    }

    /// A row's frame in a buffer of its own.
    pub fn frame(&self, key: Key) -> Result<Vec<Complex32>> {
        if let Some(outside) = &self.outside {
            let mut bits = vec![0; self.bits()];
            draw_bits(key, &mut bits);
            let mut frame = vec![];
            outside.transmit(&self.carried(&bits)?, &mut frame)?;
            return Ok(frame);
        }
        let mut frame = vec![ZERO; self.samples()];
        self.transmit(
            key,
            &mut vec![0; self.bits()],
            &mut vec![0; self.coded_bits()],
            &mut frame,
        )?;
        Ok(frame)
    }
}
