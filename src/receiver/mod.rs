//! From received samples to bits.
//!
//! A [`Receiver`] does all of it. The reference receiver synchronises, and leaves the payload to a
//! [`Demodulator`]. Each built-in demodulator is one file, and one line in [`DEMODULATORS`].

mod chirp;
mod ofdm;
mod otfs;
mod otfs_paths;
mod otfs_pilot;
mod single_carrier;

// What the demodulators share.
mod demodulator;
mod equaliser;
mod multicarrier;
mod pilots;

// What comes before them.
mod carrier;
mod echoes;
mod reference;
mod slips;
mod synchroniser;
mod undo;

pub(crate) use carrier::Piloted;
pub(crate) use demodulator::OwnDemodulator;
pub use demodulator::{ChannelState, Demodulator, Echo, ImpulseResponse, Synchronised};
pub use equaliser::Equaliser;
pub use reference::ReferenceReceiver;
pub(crate) use undo::undo_link;

use crate::channel::Link;
use crate::support::error::Result;
use crate::waveform::chirp::ChirpModem;
use crate::waveform::single_carrier::SingleCarrierModem;
use crate::waveform::{SymbolMapper, Waveform};
use num_complex::Complex32;
use std::any::Any;
use std::sync::Arc;

/// Gives a waveform's demodulator, if the waveform is of one type.
type Recogniser = fn(&Arc<dyn Waveform>, Equaliser) -> Option<Arc<dyn Piloted>>;

const DEMODULATORS: &[Recogniser] = &[
    as_it_is::<SingleCarrierModem>,
    ofdm::recognise,
    otfs::recognise,
    as_it_is::<ChirpModem>,
];

/// Waveforms do not know their receivers, so it is the type that joins the two.
fn downcast<M: Waveform>(waveform: &Arc<dyn Waveform>) -> Option<Arc<M>> {
    let any: Arc<dyn Any + Send + Sync> = waveform.clone();
    any.downcast().ok()
}

/// For a modem that is its own demodulator, and has no choice of equaliser.
fn as_it_is<M: Waveform + Piloted>(
    waveform: &Arc<dyn Waveform>,
    _: Equaliser,
) -> Option<Arc<dyn Piloted>> {
    Some(downcast::<M>(waveform)?)
}

/// The reference demodulator of a built-in waveform.
pub(crate) fn demodulator_of(
    waveform: &Arc<dyn Waveform>,
    equaliser: Equaliser,
) -> Option<Arc<dyn Piloted>> {
    DEMODULATORS
        .iter()
        .find_map(|recognise| recognise(waveform, equaliser))
}

/// One frame as a receiver gets it.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub struct Received<'a> {
    /// The row's index.
    pub row: u64,
    /// The window of samples.
    pub rx: &'a [Complex32],
    /// The time of `rx[0]`; the frame was sent at 0.
    pub rx_start_s: f64,
    /// The truth, given only if `receiver.sync` is `ideal`.
    pub link: Option<&'a Link>,
}

impl<'a> Received<'a> {
    /// A frame from outside a sweep, such as a stored row.
    pub fn new(rx: &'a [Complex32], rx_start_s: f64, link: Option<&'a Link>) -> Self {
        Self {
            row: 0,
            rx,
            rx_start_s,
            link,
        }
    }
}

/// A receiver's decisions on one frame.
#[derive(Debug, Clone, Default, PartialEq)]
#[non_exhaustive]
pub struct Decoded {
    /// The payload, one bit to a byte. Under `[coding]` a receiver gives the information bits, or
    /// leaves them to a sweep, which then decodes `soft_bits`.
    pub bits: Vec<u8>,
    /// The equalised data symbols, for the EVM; may be left empty.
    pub symbols: Vec<Complex32>,
    /// ln(P(0) / P(1)) for each bit that the frame carries; may be left empty.
    pub soft_bits: Vec<f32>,
}

impl Decoded {
    /// Hard decisions on equalised symbols.
    pub fn from_symbols(symbols: Vec<Complex32>, mapper: &SymbolMapper) -> Self {
        Self {
            bits: mapper.decide(&symbols),
            symbols,
            soft_bits: vec![],
        }
    }

    /// Those, and soft bits as [`SymbolMapper::soft_bits`] gives them.
    pub fn from_noisy_symbols(
        symbols: Vec<Complex32>,
        variances: &[f32],
        mapper: &SymbolMapper,
    ) -> Result<Self> {
        Ok(Self {
            soft_bits: mapper.soft_bits(&symbols, variances)?,
            ..Self::from_symbols(symbols, mapper)
        })
    }

    /// Soft bits, and the decision on each.
    pub fn from_soft_bits(soft_bits: Vec<f32>) -> Self {
        Self {
            bits: decisions_on(&soft_bits),
            symbols: vec![],
            soft_bits,
        }
    }
}

/// The likelier value of each bit.
pub(crate) fn decisions_on(soft_bits: &[f32]) -> Vec<u8> {
    soft_bits.iter().map(|&it| u8::from(it < 0.0)).collect()
}

impl From<Vec<u8>> for Decoded {
    fn from(bits: Vec<u8>) -> Self {
        Self {
            bits,
            ..Self::default()
        }
    }
}

/// Turns received samples into bits. `examples/custom_receiver.rs` implements it.
pub trait Receiver: Sync {
    /// Decodes one frame. It is called from several threads, in no fixed order.
    fn receive(&self, frame: &Received) -> Result<Decoded>;

    /// Decodes several frames; worth replacing where they are cheaper together.
    fn receive_batch(&self, frames: &[Received]) -> Result<Vec<Decoded>> {
        frames.iter().map(|frame| self.receive(frame)).collect()
    }
}
