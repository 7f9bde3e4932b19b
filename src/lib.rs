//! A simulator for the radio channel between a user and a LEO mega-constellation.
//!
//! ```text
//! Scenario -> constellation -> Snapshot -> Link -+
//!                                                +-> Channel -> rx -> sounder, Receiver -> HDF5
//!                               waveform -> tx --+
//! ```
//!
//! Start from a [`Scenario`]. A [`Simulation`] makes its rows, [`Scenario::analytic`] gives their
//! theory, a [`Sweep`] their error rates, and a [`Stream`] the same channel in continuous time.
//!
//! # Conventions
//!
//! - Units are SI and are part of each name. Angles say `_deg` or `_rad`.
//! - Delay is range / c at the same instant. Doppler is positive while the satellite approaches.
//! - `gain` is G = 1 / range^2, in m^-2.
//! - Time 0 is the first transmitted sample. Times, delays and phases are f64; samples are f32.
//! - Row i is a pure function of the scenario, its seed and i. The number of threads changes nothing.
//! - A snapshot without a satellite is an outage. It stays a row, and counts in every average.
//!
//! # Features
//!
//! `hdf5` adds storage, validation and scoring, `plots` the report, and `cli` (the default) the
//! command. Without them the crate is pure Rust.

#![warn(missing_docs)]
#![deny(unsafe_code)]
// Without the command, some of the crate's own helpers have no caller.
#![cfg_attr(not(feature = "cli"), allow(dead_code, unused_imports))]

// No module imports from a group below its own.
mod control;
mod error;
mod limits;
mod output;
mod parallel;
mod text;

mod dsp;
mod geometry;
mod random;
mod stats;

mod catalog;
mod recording;
mod scattering;

mod constellation;
mod waveform;

mod acquisition;
mod channel;

mod analytic;
mod estimator;
mod receiver;

mod scenario;

mod simulation;

mod pass;
mod sweep;

#[cfg(feature = "hdf5")]
mod storage;
mod tables;

#[cfg(feature = "hdf5")]
mod score;
#[cfg(feature = "hdf5")]
mod validation;

#[cfg(feature = "plots")]
mod report;

#[cfg(feature = "cli")]
#[doc(hidden)]
pub mod cli;
#[cfg(feature = "python")]
mod python;

pub use analytic::{Analytic, Direction};
pub use channel::{Channel, Link, Tap};
pub use constellation::Snapshot;
pub use control::Control;
pub use dsp::Simd;
pub use error::{Error, ErrorKind, Result};
pub use estimator::Estimate;
pub use num_complex::{Complex32, Complex64};
pub use output::Output;
pub use pass::{Applied, Apply, Piece, Stream, Track};
pub use receiver::{Decoded, Received, Receiver, ReferenceReceiver};
pub use recording::{RecordingReader, SampleFormat};
#[cfg(feature = "plots")]
pub use report::Report;
pub use scattering::{GlobalParameters, Scattering, Summary};
pub use scenario::Scenario;
#[cfg(feature = "hdf5")]
pub use score::{Band, Errors, Estimates, Score, score};
pub use simulation::{Row, Simulation};
#[cfg(feature = "hdf5")]
pub use storage::{Run, RunFile, Shard, estimate, export_csv, export_sigmf, merge, merge_virtual};
pub use sweep::{Sweep, SweepPoint};
#[cfg(feature = "hdf5")]
pub use validation::{Check, Validation, validate};
