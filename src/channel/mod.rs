//! From geometry to a link, and a link applied to samples.

mod amplifier;
mod apply;
mod beam;
mod compensation;
mod fader;
pub mod fading;
mod flight;
mod interference;
mod ionosphere;
mod link;
pub mod losses;
mod model;
mod noise;
mod path;
mod phase_noise;
mod response;
mod tap;
mod window;

pub use amplifier::{Amplifier, AmplifierModel, TransmitterKeys};
pub use apply::{Arrival, CHUNK_SAMPLES, Channel, NoiseSource, require_tap_count};
pub use beam::BeamCentre;
pub use compensation::{Compensation, Mismatch, Prediction, Travel};
pub use fading::Fading;
pub use flight::{Direction, Flight};
pub use interference::{Interference, InterferenceKeys};
pub use ionosphere::Ionosphere;
pub use link::Link;
pub use losses::{LossModel, Losses};
pub use model::{ChannelSpec, Gain, LabelGroups, LinkBounds, LinkModel};
pub use noise::{Budget, Level, NoiseSpec, Sent, Signal};
pub use path::{Elapsed, Oscillator, Path, PathDraws};
pub use phase_noise::{Mask, PhaseNoise, PhaseNoiseModel};
pub use tap::Tap;
pub use window::Window;
