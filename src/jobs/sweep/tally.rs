//! The running totals of one point.

use super::judge::Outcome;
use crate::math::stats::{ConfidenceInterval, Moments, clustered_interval};
use crate::simulation::sweep_point::{Settings, SweepPoint};
use crate::waveform::Frames;

/// A point may not stop on its precision before this many frames are wrong: with fewer, the
/// variance between frames is too poorly known to stop on.
const FEWEST_FRAME_ERRORS: u64 = 50;

/// The totals of one point so far.
#[derive(Default)]
pub struct Tally {
    bits_per_frame: u64,
    /// Before the decoder.
    raw_bits_per_frame: u64,
    /// With its preamble.
    frame_s: f64,
    raw_bit_errors: f64,
    outages: u64,
    bit_errors: u64,
    frame_errors: u64,
    /// Of each frame's share of wrong bits. Errors cluster in frames, so the frame is the trial.
    wrong_bit_shares: Moments<1>,
    /// Of 1 for each wrong frame and 0 for each right one.
    wrong_frames: Moments<1>,
    /// The frames' mean square errors, summed.
    square_error: f64,
}

impl Tally {
    pub fn new(frames: &Frames) -> Self {
        Self {
            bits_per_frame: frames.bits() as u64,
            raw_bits_per_frame: frames.bits().max(frames.coded_bits()) as u64,
            frame_s: frames.samples() as f64 / frames.sample_rate_hz,
            ..Self::default()
        }
    }

    fn frames(&self) -> u64 {
        self.wrong_bit_shares.count
    }

    /// Frames and outages together.
    pub fn rows(&self) -> u64 {
        self.outages + self.frames()
    }

    pub fn add(&mut self, outcome: &Outcome) {
        match *outcome {
            Outcome::Outage => self.outages += 1,
            Outcome::Frame {
                bit_errors,
                raw_bit_errors,
                mean_square_error,
            } => {
                let is_wrong = bit_errors > 0;
                let wrong_bit_share = bit_errors as f64 / self.bits_per_frame as f64;
                self.bit_errors += bit_errors;
                self.raw_bit_errors += raw_bit_errors;
                self.frame_errors += u64::from(is_wrong);
                self.wrong_bit_shares.add([wrong_bit_share]);
                self.wrong_frames.add([f64::from(is_wrong)]);
                self.square_error += mean_square_error;
            }
        }
    }

    /// Whether the half-width of the BER's interval is at most `precision` times the BER. With a
    /// precision of 0 it never is.
    pub fn is_precise(&self, precision: f64) -> bool {
        let may_stop = precision > 0.0 && self.frame_errors >= FEWEST_FRAME_ERRORS;
        if !may_stop {
            return false;
        }
        let interval = self.ber_interval();
        let [ber] = self.wrong_bit_shares.mean();
        (interval.high - interval.low) / 2.0 <= precision * ber
    }

    fn ber_interval(&self) -> ConfidenceInterval {
        clustered_interval(
            &self.wrong_bit_shares,
            self.frame_errors,
            self.bits_per_frame,
        )
    }

    pub fn point(&self, settings: Settings) -> SweepPoint {
        let frames = self.frames();
        let bits = frames * self.bits_per_frame;
        let ber_interval = self.ber_interval();
        let fer_interval = clustered_interval(&self.wrong_frames, self.frame_errors, 1);
        let delivered_bits = (frames - self.frame_errors) * self.bits_per_frame;
        SweepPoint {
            settings,
            frames,
            outages: self.outages,
            bits,
            bit_errors: self.bit_errors,
            ber: self.bit_errors as f64 / bits as f64,
            // Every wrong frame has at least one wrong bit.
            ber_low: ber_interval
                .low
                .max(fer_interval.low / self.bits_per_frame as f64),
            ber_high: ber_interval.high,
            frame_errors: self.frame_errors,
            fer: self.frame_errors as f64 / frames as f64,
            fer_low: fer_interval.low,
            fer_high: fer_interval.high,
            // The symbols sent have a mean power of 1.
            evm: (self.square_error / frames as f64).sqrt(),
            raw_ber: self.raw_bit_errors / (frames * self.raw_bits_per_frame) as f64,
            throughput_bit_s: delivered_bits as f64 / (self.rows() as f64 * self.frame_s),
        }
    }
}
