//! The sounder: delay, Doppler and amplitude from the transmitted and received samples alone.

use crate::channel::ChannelSpec;
use crate::estimator::acquisition::{Acquirer, Acquisition, Reference, Search, Workspace};
use crate::estimator::scattering::{Accumulator, Arrival, Grid};
use crate::sampler::Selection;
use crate::support::error::Result;
use crate::waveform::WaveformSpec;
use num_complex::Complex32;

/// The sounder's result for one row. Without a detection `amplitude` is 0 and the rest NaN.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Estimate {
    /// Whether the frame stood out of the noise at the scenario's false-alarm rate.
    pub detected: bool,
    /// Of the path, fading included, with the noise's bias taken out of its square.
    pub amplitude: f64,
    /// When the first sample arrived.
    pub delay_s: f64,
    /// The frequency shift at that moment.
    pub doppler_hz: f64,
}

impl Estimate {
    pub(crate) const NOTHING: Self = Self {
        detected: false,
        amplitude: 0.0,
        delay_s: f64::NAN,
        doppler_hz: f64::NAN,
    };

    /// Of a row's detections, which are in that order.
    pub(crate) fn strongest_of(detections: &[Self]) -> Self {
        detections.first().copied().unwrap_or(Self::NOTHING)
    }

    fn of(found: &Acquisition, rx_start_s: f64) -> Self {
        Self {
            detected: true,
            amplitude: found.power.sqrt(),
            delay_s: rx_start_s + found.arrival_s,
            doppler_hz: found.doppler_hz,
        }
    }
}

/// All that sounding needs besides the samples.
#[derive(Debug, Clone, Copy)]
pub(crate) struct SoundingPlan {
    pub search: Search,
    pub grid: Grid,
    pub carrier_hz: f64,
    /// amplitude^2 over the paper's gain G, or nothing under unit gain.
    pub power_per_gain: Option<f64>,
    pub correlated_rows: bool,
}

impl SoundingPlan {
    pub fn accumulator(&self, rows: u64) -> Accumulator {
        Accumulator::new(
            self.grid,
            self.power_per_gain.map(|_| self.carrier_hz),
            self.correlated_rows.then_some(rows),
        )
    }

    /// Adds one row. Each of its n detections counts 1 / n, the chance that random selection makes
    /// it the serving satellite.
    pub fn accumulate(&self, estimates: &[Estimate], accumulator: &mut Accumulator) {
        let detections = || estimates.iter().filter(|it| it.detected);
        let count = detections().count() as f64;
        let arrivals = detections().map(|it| Arrival {
            power: it.amplitude.powi(2) / self.power_per_gain.unwrap_or(1.0) / count,
            delay_s: it.delay_s,
            doppler_hz: it.doppler_hz,
        });
        // The samples do not show how many satellites are visible.
        accumulator.add(0, arrivals);
    }
}

pub(crate) struct Sounder {
    search: Search,
    latest_arrival: usize,
    reference: Reference,
    acquirer: Acquirer,
}

impl Sounder {
    /// Plans for windows of `rx_samples` that each hold a whole frame like `tx`.
    pub fn new(search: Search, tx: &[Complex32], rx_samples: usize) -> Result<Self> {
        let reference = Reference::new(tx);
        let latest_arrival = rx_samples.saturating_sub(tx.len());
        Ok(Self {
            search,
            latest_arrival,
            acquirer: Acquirer::new(search, &reference, latest_arrival)?,
            reference,
        })
    }

    /// Whether a row takes microseconds, not a search over every delay.
    pub fn is_quick(&self) -> bool {
        self.acquirer.is_quick()
    }

    /// `own_tx` is the row's frame, if it is not the one planned for.
    pub fn sound(
        &self,
        own_tx: Option<&[Complex32]>,
        rx: &[Complex32],
        rx_start_s: f64,
        workspace: &mut Workspace,
    ) -> Result<Estimate> {
        let found = match own_tx.map(Reference::new) {
            None => self.acquirer.acquire(&self.reference, rx, workspace),
            Some(reference) if self.is_quick() => self.acquirer.acquire(&reference, rx, workspace),
            Some(reference) => Acquirer::new(self.search, &reference, self.latest_arrival)?
                .acquire(&reference, rx, workspace),
        };
        Ok(if found.detected {
            Estimate::of(&found, rx_start_s)
        } else {
            Estimate::NOTHING
        })
    }

    /// Every copy of the planned frame, which is the probe: strongest first, and at most `most`.
    pub fn sound_all(
        &self,
        rx: &[Complex32],
        rx_start_s: f64,
        most: usize,
        workspace: &mut Workspace,
    ) -> Vec<Estimate> {
        let acquire_all = |chirps| {
            self.acquirer
                .acquire_all(&self.reference, chirps, rx, most, workspace)
        };
        let found = self.search.chirps.map(acquire_all);
        found
            .iter()
            .flatten()
            .map(|it| Estimate::of(it, rx_start_s))
            .collect()
    }
}

/// Whether every satellite sends the probe, into a window that holds all of them.
pub(crate) fn finds_all(waveform: &dyn WaveformSpec, channel: &ChannelSpec) -> bool {
    let follows_serving = channel.aligned || channel.compensation.is_some_and(|it| it.of_delay);
    channel.interference.is_some() && waveform.is_for_sounding() && !follows_serving
}

/// Why, among other satellites, `sounded` may not be the serving one's scattering function.
fn doubts_among_others(
    waveform: &dyn WaveformSpec,
    channel: &ChannelSpec,
    selection: Selection,
) -> Vec<String> {
    let Some(interference) = channel.interference else {
        return vec![];
    };
    if !finds_all(waveform, channel) {
        let warning = "`sounded` may be biased: the sounder fits one path, and may take another \
                       satellite for the serving one; it finds all only with the probe in the \
                       fixed window, without delay compensation";
        return vec![warning.into()];
    }
    let losses = channel.losses.as_ref();
    let has_user_antenna = losses.is_some_and(|it| it.user_antenna.is_some());
    let causes = [
        (selection != Selection::Random, "constellation.selection"),
        (
            interference.relative_power != 1.0,
            "interference.relative_db",
        ),
        (interference.nearest.is_some(), "interference.satellites"),
        (channel.compensation.is_some(), "[compensation]"),
        (has_user_antenna, "the user's antenna"),
    ];
    let causes = Vec::from_iter(causes.iter().filter(|it| it.0).map(|it| it.1));
    if causes.is_empty() {
        return vec![];
    }
    vec![format!(
        "`sounded` is of a satellite picked at random from those detected, and the serving one may \
         differ from that through {}",
        causes.join(" and ")
    )]
}

/// Warnings for the ways in which a scenario is not one steady, unambiguous path.
pub(crate) fn doubts(
    waveform: &dyn WaveformSpec,
    channel: &ChannelSpec,
    selection: Selection,
    search: &Search,
    frame_samples: usize,
) -> Vec<String> {
    // Of a cycle across the band, or during the frame.
    const NOTICEABLE_CYCLES: f64 = 0.05;
    let bandwidth_hz = match waveform.band() {
        Some(band) => 2.0 * band.edge_hz,
        None => search.sample_rate_hz,
    };
    let fading = &channel.fading;
    let mut doubts = vec![];
    if search.max_doppler_hz > search.sample_rate_hz / 2.0 {
        doubts.push("the Doppler wraps at this sample rate");
    }
    if !waveform.separates_delay_from_doppler() {
        doubts.push("this waveform does not separate delay from Doppler well");
    }
    if fading.delay_moments().variance_s2.sqrt() * bandwidth_hz > NOTICEABLE_CYCLES {
        doubts
            .push("the sounder fits one path, and the fading has several that the signal resolves");
    }
    if fading.max_doppler_hz * frame_samples as f64 > NOTICEABLE_CYCLES * search.sample_rate_hz {
        doubts.push("the sounder fits a steady path, and the fading changes within a frame");
    }
    if fading.shaped_by.is_some() && fading.longest_delay_s() * bandwidth_hz > NOTICEABLE_CYCLES {
        doubts
            .push("the sounder fits one path, and some rows draw echoes that the signal resolves");
    }
    if channel.phase_noise.is_some() {
        doubts.push("the sounder takes phase noise for Doppler");
    }
    let warning = |why| format!("`sounded` may be biased: {why}");
    let mut warnings = Vec::from_iter(doubts.into_iter().map(warning));
    if finds_all(waveform, channel) && !warnings.is_empty() {
        warnings.push(
            "the sounder then takes seconds over each row of several satellites; set \
             estimator.enabled = false if only the samples are wanted"
                .into(),
        );
    }
    warnings.extend(doubts_among_others(waveform, channel, selection));
    warnings
}
