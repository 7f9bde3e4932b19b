//! Geometry, signal processing, root-finding, statistics and keyed random streams.

pub mod banded;
pub mod course;
pub mod dsp;
pub mod geometry;
pub mod random;
pub mod solve;
pub mod stats;
pub mod trig;
pub mod waves;
