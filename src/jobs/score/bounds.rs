//! The Cramer-Rao bounds of a stored run's rows.

use crate::estimator::acquisition::{Bound, VarianceBounds, cramer_rao_bound};
use crate::math::dsp::Interpolator;
use crate::math::random::Key;
use crate::storage::RunFile;
use crate::support::control::Control;
use crate::support::error::Result;
use crate::support::parallel;
use crate::waveform::Surroundings;

const AMPLITUDE: &str = "link/amplitude";
const NOISE_POWER: &str = "link/noise_power";

/// One for each row. A row has none without noise, without a signal, or if its frame is not known.
type RowBounds = Vec<Option<VarianceBounds>>;

/// Each row's bounds on delay and Doppler: those of one steady path of the row's total power.
pub fn variance_bounds(run: &RunFile, control: &Control) -> Result<RowBounds> {
    if !run.allows("the Cramer-Rao bound", &[AMPLITUDE, NOISE_POWER], control)? {
        return Ok(vec![None; run.row_count() as usize]);
    }
    let noise_ratios = noise_to_signal_ratios(run, control)?;
    let unit_bounds = bounds_at_unit_snr(run, control)?;

    let at_own_snr =
        |(bounds, ratio): (Option<VarianceBounds>, Option<f64>)| Some(bounds?.with_noise(ratio?));
    Ok(unit_bounds
        .into_iter()
        .zip(noise_ratios)
        .map(at_own_snr)
        .collect())
}

/// The bounds on the variance of one column in one row. NaN where there is none.
#[derive(Clone, Copy)]
pub struct ColumnBounds {
    pub known_rate: f64,
    pub unknown_rate: f64,
    pub rate_prior: f64,
}

impl ColumnBounds {
    pub const NONE: Self = Self {
        known_rate: f64::NAN,
        unknown_rate: f64::NAN,
        rate_prior: f64::NAN,
    };

    /// `rate_prior_hz2_s2` is the mean square of the run's Doppler rates.
    pub fn of(name: &str, bounds: &VarianceBounds, rate_prior_hz2_s2: f64) -> Self {
        let under_each = |bound: Bound| Self {
            known_rate: bound.known_rate,
            unknown_rate: bounds.with_rate_prior(bound, f64::INFINITY),
            rate_prior: bounds.with_rate_prior(bound, rate_prior_hz2_s2),
        };
        match name {
            "delay_s" => under_each(bounds.delay),
            "doppler_hz" => under_each(bounds.doppler),
            "doppler_rate_hz_s" => Self {
                known_rate: f64::NAN,
                ..under_each(Bound {
                    known_rate: 0.0,
                    per_rate: 1.0,
                })
            },
            _ => Self::NONE,
        }
    }
}

/// 1 / SNR of each row that has both noise and a signal, with its fading.
fn noise_to_signal_ratios(run: &RunFile, control: &Control) -> Result<Vec<Option<f64>>> {
    let mut ratios = vec![];
    run.for_each_labels(control, |labels| {
        let column = |path| labels.get(path).map_err(|missing| run.lacks(&missing));
        let amplitude = column(AMPLITUDE)?;
        let noise_power = column(NOISE_POWER)?;
        for row in 0..labels.rows {
            let fading_power = labels.fading_power(row, &run.plan().tap_delays_s);
            let ratio = noise_power[row] / (amplitude[row].powi(2) * fading_power);
            ratios.push(ratio.is_normal().then_some(ratio));
        }
        Ok(())
    })?;
    Ok(ratios)
}

/// The bounds that each row's frame would give at an SNR of 1.
fn bounds_at_unit_snr(run: &RunFile, control: &Control) -> Result<RowBounds> {
    let row_count = run.row_count() as usize;
    let scenario = run.scenario()?;
    let Some(iq) = run.plan().iq else {
        return Ok(vec![None; row_count]);
    };
    if let (Some(frame), Some(sample_rate_hz)) = (run.shared_tx()?, iq.sample_rate_hz) {
        let bounds = cramer_rao_bound(&frame, sample_rate_hz);
        return Ok(vec![Some(bounds); row_count]);
    }
    if run.iq_rows() == run.rows() && run.plan().is_mixture() {
        return bounds_of_stored_frames(run, control);
    }

    // Frames with a payload are made again, since those of most rows may not have been kept.
    let mut frames_by_combination = vec![];
    for combination in scenario.combinations() {
        let Some(waveform) = combination
            .waveform
            .as_ref()
            .filter(|it| !it.lacks_its_code())
        else {
            return bounds_of_stored_frames(run, control);
        };
        frames_by_combination.push(waveform.frames(&Surroundings {
            carrier_hz: combination.carrier_hz,
            delay_filter: Interpolator::standard(),
        })?);
    }
    let rows: Vec<_> = run.rows().collect();
    let bounds = parallel::map(&rows, control, |&row| {
        let frames = &frames_by_combination[scenario.combination_of(row)];
        let frame = frames.frame(Key::new(scenario.seed, row))?;
        Ok(Some(cramer_rao_bound(&frame, frames.sample_rate_hz)))
    })?;
    bounds.into_iter().collect()
}

/// This needs neither the program nor the recordings that the frames came from.
fn bounds_of_stored_frames(run: &RunFile, control: &Control) -> Result<RowBounds> {
    let mut bounds = vec![];
    for row in run.iq_rows() {
        control.check()?;
        let own = run.own_samples(row)?;
        bounds.push(Some(cramer_rao_bound(&own.tx, own.framing.sample_rate_hz)));
    }
    let row_count = run.row_count() as usize;
    if bounds.len() < row_count {
        control.warn(&format!(
            "only the {} rows whose frames are stored have a Cramer-Rao bound, so it is left out \
             wherever others are scored; see output.keep_iq",
            bounds.len()
        ));
    }
    bounds.resize(row_count, None);
    Ok(bounds)
}
