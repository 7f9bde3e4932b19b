//! From samples back to the channel: finding a known signal, sounding a row, and the scattering
//! function of many rows. Nothing here sees a link.

pub mod acquisition;
pub mod cyclic_prefix;
pub mod scattering;
pub mod sounder;
pub mod tracker;
