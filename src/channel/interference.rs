//! The other satellites in view, as far as they share the channel.

use super::Direction;
use crate::math::random::{Key, Stage};
use crate::math::stats::from_db;
use crate::support::error::{Error, Result};
use crate::support::keys::{Reader, settings};
use rand::RngExt;

settings! {
    /// The other satellites in view, which send on the same channel.
    pub struct InterferenceKeys in "interference" {
        /// Only so many of the nearest; by default all.
        satellites: u64,
        /// Their power over the serving one's, on top of the antennas' patterns.
        relative_db: f64,
        /// Each is on this channel with the probability 1 / `reuse`.
        reuse: f64,
    }
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Interference {
    /// Only so many of the nearest can be on the channel. Without it, all can.
    pub nearest: Option<u64>,
    /// The factor on each one's power.
    pub relative_power: f64,
    /// The chance that each is on the channel.
    pub share_on_channel: f64,
}

impl Interference {
    pub fn read(reader: &mut Reader, direction: Direction) -> Result<Option<Self>> {
        if !reader.has("interference") {
            return Ok(None);
        }
        if direction == Direction::Uplink {
            let why = "is of other satellites, and on the uplink it is other users who interfere; \
                       remove it, or channel.direction";
            return Err(Error::key("interference", why));
        }
        let satellites = reader.count_or_all("interference.satellites")?;
        let relative_db = reader.number_or("interference.relative_db", -200.0..=100.0, 0.0)?;
        Ok(Some(Self {
            nearest: (satellites != u64::MAX).then_some(satellites),
            relative_power: from_db(relative_db),
            share_on_channel: reader
                .number_or("interference.reuse", 1.0..=1e6, 1.0)?
                .recip(),
        }))
    }

    /// How many of so many others, nearest first, can be on the channel.
    #[inline]
    pub fn candidates(&self, others: usize) -> usize {
        self.nearest
            .map_or(others, |nearest| nearest.min(others as u64) as usize)
    }

    /// Of a row's others, nearest first, those on the channel, each with the key of its own draws.
    #[inline]
    pub fn on_channel<T>(self, row_key: Key, others: &[T]) -> impl Iterator<Item = (Key, &T)> {
        let keys = (0..self.candidates(others.len())).map(move |rank| row_key.of_other(rank));
        keys.zip(others)
            .filter(move |(key, _)| self.is_on_channel(*key))
    }

    /// `key` has the satellite as its emitter.
    #[inline]
    pub fn is_on_channel(&self, key: Key) -> bool {
        self.share_on_channel == 1.0
            || key.stream(Stage::Reuse).random::<f64>() < self.share_on_channel
    }
}
