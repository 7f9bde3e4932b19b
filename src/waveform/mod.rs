//! Transmitted frames.
//!
//! A data frame is a preamble, which is a short probe, and then the payload. Every built-in frame
//! has a mean power of 1 (on average over payloads) and less than -80 dB of its energy beyond
//! 0.4 of the sample rate.
//!
//! Each kind is one file, with its keys, their checks and its samples, and one line in [`KINDS`].

pub mod chirp;
pub mod coding;
mod continuous;
pub mod custom;
pub mod ofdm;
pub mod otfs;
pub mod outside;
pub mod probe;
pub mod recorded;
pub mod single_carrier;
pub mod tone;
pub mod zadoff_chu;

// What the kinds share.
mod frames;
mod modulation;
pub mod multicarrier;
mod payload;
mod pulse;
mod ringing;
mod scratch;
pub mod soft;
mod spec;
mod train;

pub use coding::{Code, Coding};
pub use continuous::Continuous;
pub use frames::{Frames, draw_bits};
pub use modulation::{Modulation, SymbolMapper};
pub use payload::Waveform;
pub use probe::ChirpPair;
pub use recorded::{band_warning, pause_warning, wrap_warning};
pub use spec::{SAMPLE_RATE_KEY, SAMPLE_RATES_HZ, Surroundings, WaveformSpec};
pub use train::Train;

use crate::support::keys::Kind;
use std::sync::Arc;

type WaveformKind = Kind<Arc<dyn WaveformSpec>>;

/// What `waveform.kind` chooses from; the first is the default.
pub const KINDS: &[WaveformKind] = &[
    probe::KIND,
    recorded::KIND,
    single_carrier::KIND,
    ofdm::KIND,
    otfs::KIND,
    chirp::KIND,
    zadoff_chu::KIND,
    tone::KIND,
];
