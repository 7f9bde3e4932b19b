//! A scenario's own sounder and receivers, for samples that a user holds.

use super::Simulation;
use super::radio::Radio;
use crate::estimator::acquisition::Workspace;
use crate::estimator::sounder::{Estimate, Sounder};
use crate::math::dsp::require_usable;
use crate::receiver::{Demodulator, OwnDemodulator, Piloted, ReferenceReceiver, demodulator_of};
use crate::support::error::{Error, Result};
use crate::waveform::{Code, Frames, Waveform};
use num_complex::Complex32;
use std::sync::Arc;

impl Simulation {
    /// Sounds one window of samples. It needs `estimator.enabled`, which the probe has by default.
    ///
    /// Where [`Self::sound_all`] applies, this is the strongest of its detections.
    pub fn sound(&self, tx: &[Complex32], rx: &[Complex32], rx_start_s: f64) -> Result<Estimate> {
        if self.plan.most_detections.is_some() {
            return Ok(Estimate::strongest_of(&self.sound_all(tx, rx, rx_start_s)?));
        }
        let (sounder, frames) = self.sounder_for(tx, rx)?;
        let own_tx = frames.differ_by_row().then_some(tx);
        Workspace::of_thread(|workspace| sounder.sound(own_tx, rx, rx_start_s, workspace))
    }

    /// Finds every satellite's probe in one window of samples, strongest first. It needs
    /// `[interference]`, the probe and the fixed window, without delay compensation.
    pub fn sound_all(
        &self,
        tx: &[Complex32],
        rx: &[Complex32],
        rx_start_s: f64,
    ) -> Result<Vec<Estimate>> {
        let (sounder, _) = self.sounder_for(tx, rx)?;
        let most = self.require_detections()?;
        Ok(sounder.sound_all(rx, rx_start_s, most, &mut Default::default()))
    }

    /// The most detections that a window can give.
    pub(crate) fn require_detections(&self) -> Result<usize> {
        self.plan.most_detections.ok_or_else(|| {
            Error::input(
                "sounding every satellite needs [interference], the probe and the fixed window, \
                 without delay compensation",
            )
        })
    }

    /// Refuses samples that are not of this scenario's shape.
    fn sounder_for(&self, tx: &[Complex32], rx: &[Complex32]) -> Result<(&Sounder, &Frames)> {
        self.scenario.require_fixed("`sound`", |_| true)?;
        let Some(Radio {
            sounder: Some(sounder),
            frames,
            window,
            ..
        }) = &self.components[0].radio
        else {
            let why = "must be true, with a waveform, to sound samples";
            return Err(Error::key("estimator.enabled", why));
        };
        let is_own_frame = tx.len() == frames.samples() && tx.starts_with(&frames.known);
        if !is_own_frame || rx.len() != window.samples {
            return Err(Error::input(format!(
                "sounding needs this scenario's frame of {} samples and a window of {}",
                frames.samples(),
                window.samples
            )));
        }
        require_usable(tx, 0).map_err(Error::input)?;
        require_usable(rx, 0).map_err(Error::input)?;
        Ok((sounder, frames))
    }

    /// The code of `[coding]`. Nothing without the table, or in a mixture.
    pub fn code(&self) -> Option<Arc<Code>> {
        self.frames()?.code.clone()
    }

    /// The reference receiver of the scenario's waveform, which must be a built-in one with data.
    pub fn receiver(&self) -> Result<ReferenceReceiver> {
        let (_, payload) = self.require_data()?;
        let Some(demodulator) = demodulator_of(payload, self.scenario.equaliser) else {
            return Err(Error::input(
                "a waveform of your own has no reference demodulator; give one to \
                 Simulation::receiver_with, and sweep with Sweep::run_with",
            ));
        };
        self.receiver_around(demodulator)
    }

    /// The reference receiver's synchronisation, in front of a demodulator of your own.
    pub fn receiver_with(
        &self,
        demodulator: impl Demodulator + 'static,
    ) -> Result<ReferenceReceiver> {
        self.receiver_around(Arc::new(OwnDemodulator(demodulator)))
    }

    fn receiver_around(&self, demodulator: Arc<dyn Piloted>) -> Result<ReferenceReceiver> {
        let (radio, _) = self.require_data()?;
        Ok(ReferenceReceiver::new(
            radio.frames.clone(),
            demodulator,
            radio.search,
            radio.window.samples,
        ))
    }

    /// Refuses a scenario whose frames carry no bits, or not always as many.
    pub(crate) fn require_bits(&self, work: &str) -> Result<&Radio> {
        self.scenario.require_fixed(work, |_| true)?;
        if let Some(radio) = &self.components[0].radio
            && radio.frames.bits() > 0
        {
            return Ok(radio);
        }
        let why = "error rates need a waveform with data: single_carrier, ofdm, otfs or chirp; \
                   coverage and global parameters need a sweep with --measure statistics";
        Err(self.scenario.locate(Error::key("waveform.kind", why)))
    }

    fn require_data(&self) -> Result<(&Radio, &Arc<dyn Waveform>)> {
        let radio = self.require_bits("a reference receiver")?;
        let Some(payload) = &radio.frames.payload else {
            return Err(Error::input(
                "frames from a transmitter have no reference receiver; give the sweep your own",
            ));
        };
        Ok((radio, payload))
    }
}
