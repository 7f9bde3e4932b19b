//! A simulator for the radio channel between a user and a LEO mega-constellation.
//!
//! ```text
//! Scenario ---> sampler -----> Snapshot -> Link -+
//!                                                +-> Channel -> rx -> sounder, Receiver -> HDF5
//!                               waveform -> tx --+
//! ```
//!
//! Start from a [`Scenario`]. A [`Simulation`] makes its rows, [`Scenario::analytic`] gives their
//! theory, a [`Sweep`] their error rates, and a [`Stream`] the same channel in continuous time.
//!
//! A scenario comes from TOML, or from the typed values of [`settings`]. A program can also give it
//! a [`Waveform`] or a [`FadingModel`] of its own, and a sweep a [`Demodulator`] or a [`Receiver`].
//!
//! # Conventions
//!
//! - Units are SI and are part of each name. Angles say `_deg` or `_rad`.
//! - Delay is range / c at the same instant. Doppler is positive while the satellite approaches.
//! - `gain` is G = 1 / range^2, in m^-2.
//! - Time 0 is the first transmitted sample. Times, delays and phases are f64; samples are f32.
//! - Row i is a pure function of the scenario, its seed and i, on any number of threads.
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

// A folder imports only from the groups above its own; `tests/suite/layers.rs` holds it to that.
mod support;

mod math;

mod formats;

mod sampler;
mod waveform;

mod channel;

mod estimator;

mod receiver;
mod theory;

mod scenario;

mod simulation;

#[cfg(feature = "hdf5")]
mod storage;

#[cfg(feature = "plots")]
mod report;

mod jobs;

#[cfg(feature = "cli")]
#[doc(hidden)]
pub mod cli;
#[cfg(feature = "python")]
mod python;

pub use channel::fading::environment::Multipath;
pub use channel::fading::{FadingModel, Random, TapLaw};
pub use channel::{Channel, Link, Losses, Tap};
pub use estimator::scattering::{GlobalParameters, Scattering, Summary};
pub use estimator::sounder::Estimate;
pub use estimator::tracker::{CarrierEstimate, CarrierSignal, CarrierTracker, TrackerSettings};
pub use formats::recording::{RecordingReader, SampleFormat};
pub use jobs::apply::{Applied, Apply};
pub use jobs::budget::{Budget, BudgetTerms, LinkBudget, MarginShare};
pub use jobs::correct::{Correct, Corrected};
#[cfg(feature = "emulate")]
pub use jobs::emulate::{Emulate, Emulated, Relayed, Route};
#[cfg(feature = "hdf5")]
pub use jobs::estimate::{EstimateMethod, estimate, estimate_by};
#[cfg(feature = "hdf5")]
pub use jobs::export::{export_csv, export_sigmf};
#[cfg(feature = "hdf5")]
pub use jobs::merge::{merge, merge_virtual};
pub use jobs::passes::{Pass, Passes};
#[cfg(feature = "hdf5")]
pub use jobs::run::Run;
#[cfg(feature = "hdf5")]
pub use jobs::score::{
    Band, DetectionScore, Errors, Estimates, Lock, PassScore, PassScoring, Score, ServiceLock,
    score, score_detections,
};
pub use jobs::sweep::Sweep;
pub use jobs::track_carrier::{TrackedCarrier, track_carrier};
#[cfg(feature = "hdf5")]
pub use jobs::validate::{Check, Validation, validate, validate_against};
pub use math::dsp::Simd;
pub use num_complex::{Complex32, Complex64};
pub use receiver::{
    ChannelState, Decoded, Demodulator, Echo, ImpulseResponse, Received, Receiver,
    ReferenceReceiver, Synchronised,
};
#[cfg(feature = "plots")]
pub use report::{Report, ReportSettings};
pub use sampler::Snapshot;
pub use scenario::{Scenario, ScenarioBuilder, settings};
pub use simulation::sweep_level::{ErrorTarget, TargetLevel};
pub use simulation::sweep_point::SweepPoint;
pub use simulation::sweep_statistics::{DrawnAndExact, StatisticsPoint, SweptStatistics};
pub use simulation::{Correction, CorrectionOptions, PassEffect};
pub use simulation::{Other, Piece, Propagator, Row, Simulation, Stream, Track};
#[cfg(feature = "hdf5")]
pub use storage::{RunFile, Shard};
pub use support::control::Control;
pub use support::error::{Error, ErrorKind, Result};
pub use support::output::Output;
#[cfg(feature = "hdf5")]
pub use theory::own_curve::Against;
pub use theory::{Analytic, Direction};
pub use waveform::outside::Transmitter;
pub use waveform::{Code, Modulation, SymbolMapper, Waveform};
