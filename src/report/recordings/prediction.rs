//! The Doppler that a scenario predicts for a recording.

use super::curve::{CURVE_STEPS, Curve};
use super::tuning::Tuning;
use super::{Extent, Remarks};
use crate::report::figure::{Colour, MEGAHERTZ};
use crate::scenario::{Job, Scenario};
use crate::simulation::Track;
use crate::support::error::Result;
use crate::support::text::format_instant;
use chrono::TimeDelta;

/// Pink, which no heat map has.
const COLOUR: Colour = Colour::Palette(3);

/// Nothing if no part of the curve can be drawn. The remarks say what it rests on.
pub fn predict(
    scenario: &Scenario,
    tuning: Tuning,
    extent: Extent,
    remarks: &mut Remarks,
) -> Result<Option<Curve>> {
    // Step 1: the scenario, completed from the recording.
    let mut overrides = vec![];
    overrides.extend(date_override(scenario, tuning, remarks));
    overrides.extend(carrier_override(scenario, tuning, remarks));
    let completed = scenario.with(overrides)?;
    let mut track = Track::new(&completed)?;
    pass_on_warnings(&completed, &track, remarks);
    check_start(&track, tuning, remarks);
    let offset_hz = carrier_offset_hz(completed.carrier_hz, tuning, extent, remarks);

    // Step 2: the curve.
    let mut curve = Curve::new("predicted Doppler", COLOUR);
    let mut most_in_view = 0;
    for step in 0..=CURVE_STEPS {
        remarks.control.check()?;
        let time_s = step as f64 / CURVE_STEPS as f64 * extent.duration_s();
        let snapshot = track.at(time_s)?;
        curve.add(
            snapshot.satellite_id,
            time_s,
            offset_hz + snapshot.doppler_hz,
        );
        most_in_view = most_in_view.max(snapshot.visible_count);
    }

    // Step 3: what it shows.
    if curve.is_empty() {
        remarks.warn(
            "no predicted Doppler is drawn: no satellite of the scenario is above \
             user.min_elevation_deg while the recording lasts",
        );
        return Ok(None);
    }
    remarks.note(&format!(
        "the predicted Doppler is that of {} in {}, at a carrier of {} MHz. It is drawn while the \
         satellite is above {:.1} degrees",
        curve.satellites(),
        scenario.source.name.display(),
        completed.carrier_hz / MEGAHERTZ,
        completed.user.min_elevation_rad.to_degrees()
    ));
    if most_in_view > 1 {
        remarks.warn(&format!(
            "up to {most_in_view} satellites are in view, and the prediction follows the one that \
             serves; for a catalogue, constellation.filter chooses another"
        ));
    }
    if curve.leaves(extent.band_hz()) {
        remarks.warn("the predicted Doppler is not drawn where it is outside the recorded band");
        curve.cut_to(extent.band_hz());
    }
    let is_in_band = curve.frequencies_hz().next().is_some();
    Ok(is_in_band.then_some(curve))
}

/// The recording's date, if the orbits depend on one and the scenario does not choose its start.
fn date_override(
    scenario: &Scenario,
    tuning: Tuning,
    remarks: &mut Remarks,
) -> Option<(&'static str, String)> {
    if scenario.catalog().is_none() {
        remarks.note("the first sample is put at the scenario's time 0: its orbits have no date");
        return None;
    }
    if scenario.time.start.is_some() || scenario.time.start_at_rise {
        return None;
    }
    let Some(start) = tuning.start else {
        remarks.warn(
            "neither the recording nor the scenario has a date, so the prediction starts at the \
             catalogue's median epoch; give time.start",
        );
        return None;
    };
    remarks.note("the date is the recording's, since the scenario gives no time.start");
    if tuning.is_local_time {
        remarks.warn(
            "the date in its name is the recorder's local time, and is taken as UTC; if it is \
             not, give time.start",
        );
    }
    Some(("time.start", format_instant(start)))
}

fn carrier_override(
    scenario: &Scenario,
    tuning: Tuning,
    remarks: &mut Remarks,
) -> Option<(&'static str, String)> {
    if scenario.states("carrier_hz") {
        return None;
    }
    let Some(centre_hz) = tuning.centre_frequency_hz else {
        remarks.warn(&format!(
            "neither the recording nor the scenario has a frequency, so the prediction is for the \
             default of {} Hz; give carrier_hz",
            scenario.carrier_hz
        ));
        return None;
    };
    remarks.note(
        "the carrier is the recording's centre frequency, since the scenario gives no carrier_hz",
    );
    Some(("carrier_hz", centre_hz.to_string()))
}

/// Those of the track, but for the keys that act differently here: the sample rate may be used,
/// and the recording sets the span and the step.
fn pass_on_warnings(scenario: &Scenario, track: &Track, remarks: &mut Remarks) {
    let control = remarks.control;
    let idle_on_track = scenario.idle_keys_warning(Job::Track);
    for warning in track.warnings() {
        if Some(warning) != idle_on_track.as_ref() {
            remarks.warn(warning);
        }
    }
    if let Some(idle) =
        scenario.idle_keys_warning_except(Job::Track, Some("waveform.sample_rate_hz"))
    {
        control.warn(&idle.replace(Job::Track.name(), "`report`"));
    }
    for (key, _) in &scenario.source.overrides {
        if ["time.duration_s", "time.step_s"].contains(&key.as_str()) {
            control.warn(&format!(
                "{key} has no effect on `report`, which predicts for as long as the recording lasts"
            ));
        }
    }
}

/// Says when the prediction starts, and warns if the recording does not.
fn check_start(track: &Track, tuning: Tuning, remarks: &mut Remarks) {
    if track.scenario.time.start_at_rise {
        let wait_s = track.start_offset_s();
        remarks.note(&format!("time 0 is the next rise, after {wait_s:.3} s"));
    }
    let Some(start) = track.start else {
        return;
    };
    let date = format_instant(start);
    match tuning.start {
        Some(recorded) if (recorded - start).abs() >= TimeDelta::seconds(1) => {
            remarks.warn(&format!(
                "the recording is dated {}, but the prediction starts at {date}; time.start \
                 chooses that",
                format_instant(recorded)
            ));
        }
        _ => remarks.note(&format!("the prediction starts at {date}")),
    }
}

/// Where in the band the carrier lies without any Doppler.
fn carrier_offset_hz(
    carrier_hz: f64,
    tuning: Tuning,
    extent: Extent,
    remarks: &mut Remarks,
) -> f64 {
    let centre_hz = tuning.centre_frequency_hz.unwrap_or(carrier_hz);
    let offset_hz = carrier_hz - centre_hz;
    if offset_hz.abs() > extent.band_hz().high {
        remarks.warn(&format!(
            "carrier_hz = {carrier_hz} is outside the band recorded at {centre_hz} Hz, so its \
             Doppler is drawn about the centre, as behind a converter"
        ));
        return 0.0;
    }
    if offset_hz != 0.0 {
        remarks.note(&format!(
            "the carrier is {offset_hz:+.1} Hz from the recording's centre, and the predicted \
             curve is moved by as much"
        ));
    }
    offset_hz
}
