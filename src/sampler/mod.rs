//! The NBPP, Walker and SGP4 constellations behind one interface, and the choice of satellite.
//!
//! A [`Constellation`] gives the satellite that serves each row, and a [`Schedule`] follows the
//! serving satellite through its handovers.
//!
//! "The paper" is McBain, Hong and Viterbo, "Stochastic Channel Models for Satellite
//! Mega-Constellations". Its symbols are used here: r and R are the radii of the user and the
//! orbit, d is the range, sigma the central angle between the two, and b the inclination.

mod constellation;
mod envelope;
mod fleet;
mod nbpp;
mod orbit;
mod propagator;
mod schedule;
mod shell;
mod sighting;
mod snapshot;
mod spec;
mod survey;

pub use constellation::{Constellation, Workspace, is_never_visible, never_visible};
pub use envelope::Envelope;
pub use fleet::{Fleet, SkyPoint, Transit};
pub use schedule::Schedule;
pub use shell::{Shell, WalkerPattern};
pub use sighting::{BATCH_ROWS, Serving, Sighting, SightingBatch};
pub use snapshot::Snapshot;
pub use spec::{ConstellationSpec, Model, Sampling, Selection, TimeSpec};
