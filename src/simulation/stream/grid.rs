//! Where a stream's pieces begin and end.

use super::Stream;
use crate::sampler::Schedule;

/// A correction has pieces as long, so that its parabolas for the phase are the stream's.
pub const PIECE_S: f64 = 0.01;

/// The output samples against true time, and the pieces that they are cut into.
#[derive(Clone, Copy)]
pub struct Grid {
    /// The length of a piece that no handover cuts short.
    pub piece_samples: i64,
    /// Output samples in a true second, which the receiver's oscillator makes more or fewer.
    pub true_rate_hz: f64,
}

impl Stream {
    pub(super) fn grid(&self) -> Grid {
        Grid {
            piece_samples: (PIECE_S * self.channel.sample_rate_hz).round() as i64,
            true_rate_hz: self.channel.sample_rate_hz * self.oscillator.pace(),
        }
    }
}

impl Grid {
    /// The true time whose service an output sample has. Before time 0 that is the first one.
    pub fn true_s(self, sample: i64) -> f64 {
        (sample as f64 / self.true_rate_hz).max(0.0)
    }

    /// The last multiple of a piece's usual length at or before a sample.
    pub fn usual_first(self, sample: i64) -> i64 {
        sample.div_euclid(self.piece_samples) * self.piece_samples
    }

    /// A piece ends at the next multiple of its usual length, or at a handover before that.
    pub fn end_of_piece(self, schedule: &mut Schedule, first: i64) -> i64 {
        let usual_end = self.usual_first(first) + self.piece_samples;
        match schedule.end_by(usual_end as f64 / self.true_rate_hz) {
            Some(handover_s) => {
                let first_after_handover = (handover_s * self.true_rate_hz).ceil() as i64;
                first_after_handover.clamp(first + 1, usual_end)
            }
            None => usual_end,
        }
    }
}
