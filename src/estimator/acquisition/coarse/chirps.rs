//! The search for a frame that opens with a rising and a falling chirp.
//!
//! To a chirp, a Doppler looks like a shift in time of Doppler / sweep rate. So the rising chirp's
//! correlation peaks at arrival - shift and the falling one's at arrival + shift: their mean gives
//! the arrival, and their distance the Doppler.

use super::peak::{highest, peak_position};
use super::{Limits, Location};
use crate::math::dsp::{self, FftPair, ZERO, argmax, fast_length, narrow, phasor};
use crate::waveform::probe::{ChirpPair, LinearChirp};
use num_complex::Complex32;
use std::array;
use std::ops::RangeInclusive;

/// A band reaches at most this many of the chirp's bandwidths from its centre, since a longer
/// reference gathers more noise.
const HALF_BAND_IN_BANDWIDTHS: f64 = 0.75;
/// These two bound the work and the memory when the chirps are very narrow.
const MAX_BANDS: f64 = 64.0;
const MAX_SHIFT_IN_PAIR_LENGTHS: usize = 8;
/// Room for the whole of a peak at the edge of a band.
const SHIFT_MARGIN_SAMPLES: usize = 4;
/// Noise may move a peak this far from where the other chirp's allows it.
const PAIRING_MARGIN_SAMPLES: usize = 2;
/// Echoes are looked for this far on either side of a peak.
const ECHO_REACH_SAMPLES: usize = 24;
/// Among many arrivals, a peak is tried with so many of the other chirp's highest, down to this
/// share of the first one's power.
const MOST_PARTNERS: usize = 24;
const WEAKEST_PARTNER: f32 = 0.1;

#[derive(Default)]
pub struct Workspace {
    rx_spectrum: Vec<Complex32>,
    correlation: Vec<Complex32>,
    scratch: Vec<Complex32>,
    /// Of the correlation with each chirp. Index `max_shift` stands for sample 0.
    rising_powers: Vec<f32>,
    falling_powers: Vec<f32>,
}

pub struct ChirpSearch {
    fft: FftPair,
    /// Of the rising chirp, in cycles per sample squared.
    sweep_rate: f64,
    /// The largest shift within a band, in samples.
    max_shift: usize,
    latest_arrival: usize,
    /// A Doppler range much wider than the chirp is cut into several.
    bands: Vec<Band>,
}

/// A range of Dopplers, with the frequency response of each chirp's matched filter at its centre.
struct Band {
    /// In cycles per sample.
    centre: f64,
    rising_filter: Vec<Complex32>,
    falling_filter: Vec<Complex32>,
}

#[derive(Clone, Copy)]
enum Slope {
    Rising,
    Falling,
}

/// The conjugate spectrum of a chirp at the Doppler `centre`. It is continued beyond both its ends,
/// so that a shifted copy still matches in full.
fn matched_filter(
    chirp: LinearChirp,
    centre: f64,
    max_shift: usize,
    fft: &FftPair,
) -> Vec<Complex32> {
    let max_shift = max_shift as i64;
    // It is laid early, so that the peaks' indices start from 0.
    let start = chirp.first_sample as i64 - max_shift;
    let mut reference = vec![ZERO; fft.length()];
    for index in -max_shift..chirp.samples as i64 + max_shift {
        let place = (start + index).rem_euclid(fft.length() as i64) as usize;
        let shifted = chirp.at(index as f64) * phasor(centre * index as f64);
        reference[place] = narrow(shifted / chirp.samples as f64);
    }
    let spectrum = fft.spectrum(&reference);
    spectrum.iter().map(Complex32::conj).collect()
}

impl ChirpSearch {
    pub fn new(chirps: ChirpPair, limits: Limits) -> Self {
        let Limits {
            latest_arrival,
            max_doppler,
        } = limits;
        let [rising, falling] = chirps.halves();

        // Step 1: cut the Dopplers into bands.
        let widest_half_band = HALF_BAND_IN_BANDWIDTHS * chirps.bandwidth;
        let band_count = (max_doppler / widest_half_band)
            .ceil()
            .clamp(1.0, MAX_BANDS);
        let half_band = max_doppler / band_count;
        let shift_at_edge = (half_band / rising.sweep_rate) as usize;
        let max_shift =
            (shift_at_edge + SHIFT_MARGIN_SAMPLES).min(MAX_SHIFT_IN_PAIR_LENGTHS * chirps.samples);

        // Step 2: plan a transform that holds the pair, or one continued chirp, at every arrival.
        let continued_samples = chirps.samples / 2 + 2 * max_shift + 2;
        let longest_samples = chirps.samples.max(continued_samples);
        let fft = FftPair::new(fast_length(latest_arrival + longest_samples));

        // Step 3: make each band's filters.
        let mut bands = vec![];
        for index in 0..band_count as usize {
            let centre = (2 * index + 1) as f64 * half_band - max_doppler;
            bands.push(Band {
                centre,
                rising_filter: matched_filter(rising, centre, max_shift, &fft),
                falling_filter: matched_filter(falling, centre, max_shift, &fft),
            });
        }
        Self {
            fft,
            sweep_rate: rising.sweep_rate,
            max_shift,
            latest_arrival,
            bands,
        }
    }

    pub fn doppler_span(&self) -> f64 {
        2.0 * self.max_shift as f64 * self.sweep_rate * self.bands.len() as f64
    }

    pub fn locate(&self, rx: &[Complex32], workspace: &mut Workspace) -> Location {
        self.fft
            .spectrum_into(rx, &mut workspace.rx_spectrum, &mut workspace.scratch);
        let mut best = Location::default();
        // Below any sum of powers, so that the first pair of peaks is taken.
        let mut best_power = -1.0;
        for band in &self.bands {
            self.correlate(band, workspace);
            let rising = workspace.rising_powers.as_slice();
            let falling = workspace.falling_powers.as_slice();
            // In deep noise one chirp's highest peak may be false, so each gets to lead.
            for leader in [Slope::Rising, Slope::Falling] {
                let (leading, other) = match leader {
                    Slope::Rising => (rising, falling),
                    Slope::Falling => (falling, rising),
                };
                let peak = highest(leading);
                let guess = self.highest_partner(peak, other);
                let power = leading[peak] + other[guess];
                if power > best_power {
                    let partner = same_echo(leading, peak, other, guess);
                    let leading_time = self.time_of(leading, peak);
                    let other_time = self.time_of(other, partner);
                    best_power = power;
                    best = match leader {
                        Slope::Rising => self.location(band, leading_time, other_time),
                        Slope::Falling => self.location(band, other_time, leading_time),
                    };
                }
            }
        }
        best
    }

    /// Where the strongest of many arrivals may be: each chirp's highest peak, with each of the other
    /// chirp's that can belong with it. Most are ghosts, made of two arrivals' peaks.
    pub fn pairings(&self, rx: &[Complex32], workspace: &mut Workspace) -> Vec<Location> {
        self.fft
            .spectrum_into(rx, &mut workspace.rx_spectrum, &mut workspace.scratch);
        let mut locations = vec![];
        for band in &self.bands {
            self.correlate(band, workspace);
            let rising = workspace.rising_powers.as_slice();
            let falling = workspace.falling_powers.as_slice();
            for (rising_time, falling_time) in self.paired_times(rising, falling) {
                locations.push(self.location(band, rising_time, falling_time));
            }
            for (falling_time, rising_time) in self.paired_times(falling, rising) {
                locations.push(self.location(band, rising_time, falling_time));
            }
        }
        locations
    }

    /// The time of `leading`'s highest peak, beside that of each of its likely partners in `other`.
    fn paired_times(&self, leading: &[f32], other: &[f32]) -> Vec<(f64, f64)> {
        let peak = highest(leading);
        let least_power = WEAKEST_PARTNER * other[self.highest_partner(peak, other)];
        let is_partner = |&index: &usize| {
            other[index] > least_power
                && other[index] >= other[index.saturating_sub(1)]
                && other[index] >= other[(index + 1).min(other.len() - 1)]
        };
        let mut partners = Vec::from_iter(self.partner_range(peak, other).filter(is_partner));
        partners.sort_by(|&a, &b| other[b].total_cmp(&other[a]));
        partners.truncate(MOST_PARTNERS);
        let leading_time = self.time_of(leading, peak);
        let times = |partner| (leading_time, self.time_of(other, partner));
        partners.into_iter().map(times).collect()
    }

    /// From the workspace's spectrum, fills in its powers for both chirps of `band`.
    fn correlate(&self, band: &Band, workspace: &mut Workspace) {
        let Workspace {
            rx_spectrum,
            correlation,
            scratch,
            rising_powers,
            falling_powers,
        } = workspace;
        let lags = self.latest_arrival + 2 * self.max_shift + 1;
        let mut apply = |filter: &[Complex32], powers: &mut Vec<f32>| {
            dsp::products_into(rx_spectrum, filter, correlation);
            self.fft.inverse(correlation, scratch);
            dsp::powers_into(&correlation[..lags], powers);
        };
        apply(&band.rising_filter, rising_powers);
        apply(&band.falling_filter, falling_powers);
    }

    /// The highest of the `other` chirp's powers that can belong with one chirp's `peak`.
    fn highest_partner(&self, peak: usize, other: &[f32]) -> usize {
        let range = self.partner_range(peak, other);
        *range.start() + highest(&other[range])
    }

    /// The indices of all that can.
    fn partner_range(&self, peak: usize, other: &[f32]) -> RangeInclusive<usize> {
        // The shift is half the distance between the two, and must be within `max_shift`. The
        // arrival is their mean less `max_shift`, and must be from 0 to `latest_arrival`.
        let first = peak.abs_diff(2 * self.max_shift);
        let last_by_shift = peak + 2 * self.max_shift;
        let last_by_arrival = 2 * (self.latest_arrival + self.max_shift) - peak;
        let last = last_by_shift.min(last_by_arrival);

        let first = first.saturating_sub(PAIRING_MARGIN_SAMPLES);
        let last = (last + PAIRING_MARGIN_SAMPLES).min(other.len() - 1);
        first..=last
    }

    /// The time that a peak stands for, in samples.
    fn time_of(&self, powers: &[f32], peak: usize) -> f64 {
        peak_position(powers, peak) - self.max_shift as f64
    }

    fn location(&self, band: &Band, rising_time: f64, falling_time: f64) -> Location {
        let shift_samples = 0.5 * (falling_time - rising_time);
        Location {
            arrival_samples: 0.5 * (rising_time + falling_time),
            doppler: band.centre + shift_samples * self.sweep_rate,
        }
    }
}

/// The peak of `other`, near `guess`, that is the same path as `leading`'s. Under multipath each
/// chirp shows the same echoes but may rank them differently, and pairing two different ones would
/// read their spacing as Doppler. So the two patterns are lined up as wholes.
fn same_echo(leading: &[f32], peak: usize, other: &[f32], guess: usize) -> usize {
    // Step 1: correlate the pattern about the peak with those about each place near the guess.
    let pattern: [f32; 2 * ECHO_REACH_SAMPLES + 1] = centred_on(leading, peak);
    let nearby: [f32; 4 * ECHO_REACH_SAMPLES + 1] = centred_on(other, guess);
    let mut overlaps = [0.0; 2 * ECHO_REACH_SAMPLES + 1];
    for (weight, window) in pattern.iter().zip(nearby.windows(overlaps.len())) {
        for (overlap, power) in overlaps.iter_mut().zip(window) {
            *overlap += weight * power;
        }
    }
    // Step 2: take the highest of the place that fits best and its two neighbours.
    let before_best = (guess + argmax(overlaps))
        .saturating_sub(ECHO_REACH_SAMPLES + 1)
        .min(other.len() - 1);
    before_best + argmax(other[before_best..].iter().take(3))
}

/// The `LENGTH` powers that have `centre` in their middle, with zeros beyond the ends.
fn centred_on<const LENGTH: usize>(powers: &[f32], centre: usize) -> [f32; LENGTH] {
    array::from_fn(|offset| {
        // An index before the start wraps to one beyond the end.
        let index = (centre + offset).wrapping_sub(LENGTH / 2);
        powers.get(index).copied().unwrap_or(0.0)
    })
}
