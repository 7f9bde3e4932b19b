//! A scenario's tables as typed values, for [`ScenarioBuilder::set`](crate::ScenarioBuilder::set).
//!
//! Each type is a table, or one choice of `waveform.kind`, `coding.code` or `fading.model`, and has a method for
//! each of its keys. A key that is not set has the default that `docs/scenarios.md` lists.

pub use super::channel::{
    Channel, ChannelMode, Compensation, CompensationModel, CompensationTarget, Noise, WindowMode,
};
pub use super::constellation::{
    Constellation, ConstellationModel, Filter, Handover, Shell, Time, User, WalkerKind,
};
pub use super::processing::{Estimator, Output, Receiver, Synchronisation};
pub use crate::channel::InterferenceKeys as Interference;
pub use crate::channel::fading::NoFading;
pub use crate::channel::fading::environment::EnvironmentFading;
pub use crate::channel::fading::ntn_tdl::{NtnTdl, TdlProfile};
pub use crate::channel::fading::rayleigh::Rayleigh;
pub use crate::channel::fading::rician::Rician;
pub use crate::channel::fading::shadowed_rician::{ShadowedRician, Shadowing};
pub use crate::channel::losses::AtmosphereKeys as Atmosphere;
pub use crate::channel::losses::antenna::{
    AntennaKeys as Antenna, AntennaPattern, SatelliteAntenna, SatellitePointing, UserAntenna,
    UserPointing,
};
pub use crate::channel::losses::environment::{
    Band, EnvironmentKeys as Environment, EnvironmentKind,
};
pub use crate::channel::{AmplifierModel, PhaseNoiseModel, TransmitterKeys as Transmitter};
pub use crate::channel::{Direction, Gain};
pub use crate::formats::catalog::Checksums;
pub use crate::receiver::Equaliser;
pub use crate::sampler::{Sampling, Selection};
pub use crate::support::keys::{NumberOrRange, Settings};
pub use crate::waveform::Modulation;
pub use crate::waveform::chirp::Chirp;
pub use crate::waveform::coding::dvb_s2::{DvbFrame, DvbS2};
pub use crate::waveform::coding::nr::NrLdpc;
pub use crate::waveform::ofdm::Ofdm;
pub use crate::waveform::otfs::Otfs;
pub use crate::waveform::probe::Probe;
pub use crate::waveform::recorded::Recording;
pub use crate::waveform::single_carrier::SingleCarrier;
pub use crate::waveform::tone::Tone;
pub use crate::waveform::zadoff_chu::ZadoffChu;
