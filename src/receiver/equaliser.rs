//! The choice of `receiver.equaliser`.

use crate::support::keys::words;

/// How the reference receiver of OFDM or OTFS undoes the channel.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Equaliser {
    /// One weight for each cell, from averaged pilots.
    OneTap,
    /// Linear, across the subcarriers that leak into each other. OFDM's pilots are Wiener-filtered.
    Mmse,
    /// That in rounds. Each cancels what the last has decided, and estimates the channel from it.
    Iterative,
}

words!(Equaliser {
    OneTap = "one_tap",
    Mmse = "mmse",
    Iterative = "iterative",
});
