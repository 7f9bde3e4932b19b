//! The `plan` attribute of a run.
//!
//! The names and the order of these fields are part of the file format, while those of the working
//! structs are free to change. A field that is added needs a default that is true of older files.
//! Fields that this release does not know are passed over.

use crate::channel::LabelGroups;
use crate::estimator::acquisition::Search;
use crate::estimator::scattering::Grid;
use crate::estimator::sounder::SoundingPlan;
use crate::math::stats::Axis;
use crate::sampler::Shell;
use crate::simulation::{ChannelGrid, ChannelPlan, IqShape, Plan, Quantity, VariedLabel};
use crate::waveform::ChirpPair;
use serde::{Deserialize, Serialize};

pub fn to_json(plan: &Plan) -> serde_json::Result<String> {
    serde_json::to_string(&StoredPlan::from(plan.clone()))
}

pub fn from_json(json: &str) -> serde_json::Result<Plan> {
    serde_json::from_str::<StoredPlan>(json).map(Plan::from)
}

#[derive(Serialize, Deserialize)]
struct StoredPlan {
    snapshots: u64,
    /// Null if the rows differ in it, but never absent.
    #[serde(deserialize_with = "Option::deserialize")]
    carrier_hz: Option<f64>,
    #[serde(default)]
    power_per_gain: Option<f64>,
    has_orbits: bool,
    shells: Vec<StoredShell>,
    #[serde(default)]
    tap_delays_s: Vec<f64>,
    truth_grid: StoredGrid,
    #[serde(default)]
    applied_grid: Option<StoredGrid>,
    #[serde(default)]
    iq: Option<StoredIq>,
    #[serde(default)]
    sounding: Option<StoredSounding>,
    #[serde(default)]
    sounded: bool,
    #[serde(default)]
    gzip: bool,
    // The rest is left out at its default, so that a run without it is stored as it always was.
    #[serde(default, skip_serializing_if = "is_false")]
    has_random_times: bool,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    varied: Vec<StoredVaried>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    channel: Option<StoredChannel>,
    #[serde(default, skip_serializing_if = "is_false")]
    has_moving_user: bool,
    #[serde(default, skip_serializing_if = "is_false")]
    has_losses: bool,
    #[serde(default, skip_serializing_if = "is_false")]
    has_multipath: bool,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    most_others: Option<usize>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    most_detections: Option<usize>,
}

fn is_zero(count: &usize) -> bool {
    *count == 0
}

fn is_false(flag: &bool) -> bool {
    !flag
}

#[derive(Serialize, Deserialize)]
struct StoredVaried {
    key: String,
    values: Vec<serde_json::Value>,
}

#[derive(Serialize, Deserialize)]
struct StoredChannel {
    rows: u64,
    grids: Vec<StoredChannelGrid>,
}

#[derive(Serialize, Deserialize)]
struct StoredChannelGrid {
    quantity: StoredQuantity,
    times_s: Vec<f64>,
    points: Vec<f64>,
}

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
enum StoredQuantity {
    Taps,
    NumberedTaps,
    Response,
    OfdmResponse,
}

#[derive(Serialize, Deserialize)]
struct StoredShell {
    satellites: u64,
    radius_m: f64,
    /// Null in the uniform process, but never absent.
    #[serde(deserialize_with = "Option::deserialize")]
    inclination_rad: Option<f64>,
    speed_m_s: f64,
}

#[derive(Serialize, Deserialize)]
struct StoredGrid {
    delay_s: StoredAxis,
    doppler_hz: StoredAxis,
}

#[derive(Serialize, Deserialize)]
struct StoredAxis {
    low: f64,
    high: f64,
    bins: usize,
}

#[derive(Serialize, Deserialize)]
struct StoredIq {
    rows: u64,
    rx_samples: usize,
    tx_samples: usize,
    bits: usize,
    #[serde(default, skip_serializing_if = "is_zero")]
    coded_bits: usize,
    /// Null if the rows differ in it.
    sample_rate_hz: Option<f64>,
    #[serde(default, skip_serializing_if = "is_false")]
    padded: bool,
    #[serde(default, skip_serializing_if = "is_false")]
    normalised: bool,
}

#[derive(Serialize, Deserialize)]
struct StoredSounding {
    search: StoredSearch,
    grid: StoredGrid,
    carrier_hz: f64,
    #[serde(default)]
    power_per_gain: Option<f64>,
    correlated_rows: bool,
}

#[derive(Serialize, Deserialize)]
struct StoredSearch {
    sample_rate_hz: f64,
    max_doppler_hz: f64,
    max_doppler_rate_hz_s: f64,
    delay_rate_per_hz: f64,
    max_free_delay_rate: f64,
    false_alarm_rate: f64,
    #[serde(default)]
    chirps: Option<StoredChirps>,
}

#[derive(Serialize, Deserialize)]
struct StoredChirps {
    samples: usize,
    bandwidth: f64,
}

impl From<Plan> for StoredPlan {
    fn from(plan: Plan) -> Self {
        Self {
            snapshots: plan.snapshots,
            carrier_hz: plan.carrier_hz,
            power_per_gain: plan.power_per_gain,
            has_orbits: plan.has_orbits,
            shells: plan.shells.into_iter().map(Into::into).collect(),
            tap_delays_s: plan.tap_delays_s,
            truth_grid: plan.truth_grid.into(),
            applied_grid: plan.applied_grid.map(Into::into),
            iq: plan.iq.map(Into::into),
            sounding: plan.sounding.map(Into::into),
            sounded: plan.sounded,
            gzip: plan.gzip,
            has_random_times: plan.has_random_times,
            varied: plan
                .varied
                .into_iter()
                .map(|VariedLabel { key, values }| StoredVaried { key, values })
                .collect(),
            channel: (!plan.channel.grids.is_empty()).then(|| plan.channel.into()),
            has_moving_user: plan.label_groups.user,
            has_losses: plan.label_groups.losses,
            has_multipath: plan.label_groups.multipath,
            most_others: plan.most_others,
            most_detections: plan.most_detections,
        }
    }
}

impl From<StoredPlan> for Plan {
    fn from(stored: StoredPlan) -> Self {
        Self {
            snapshots: stored.snapshots,
            carrier_hz: stored.carrier_hz,
            power_per_gain: stored.power_per_gain,
            has_orbits: stored.has_orbits,
            shells: stored.shells.into_iter().map(Into::into).collect(),
            tap_delays_s: stored.tap_delays_s,
            truth_grid: stored.truth_grid.into(),
            applied_grid: stored.applied_grid.map(Into::into),
            iq: stored.iq.map(Into::into),
            sounding: stored.sounding.map(Into::into),
            sounded: stored.sounded,
            gzip: stored.gzip,
            has_random_times: stored.has_random_times,
            varied: stored
                .varied
                .into_iter()
                .map(|StoredVaried { key, values }| VariedLabel { key, values })
                .collect(),
            channel: stored.channel.map(Into::into).unwrap_or_default(),
            label_groups: LabelGroups {
                user: stored.has_moving_user,
                losses: stored.has_losses,
                multipath: stored.has_multipath,
                others: stored.most_others.is_some(),
            },
            most_others: stored.most_others,
            most_detections: stored.most_detections,
        }
    }
}

impl From<ChannelPlan> for StoredChannel {
    fn from(plan: ChannelPlan) -> Self {
        let stored = |grid: ChannelGrid| StoredChannelGrid {
            quantity: match grid.quantity {
                Quantity::Taps => StoredQuantity::Taps,
                Quantity::NumberedTaps => StoredQuantity::NumberedTaps,
                Quantity::Response => StoredQuantity::Response,
                Quantity::OfdmResponse => StoredQuantity::OfdmResponse,
            },
            times_s: grid.times_s,
            points: grid.points,
        };
        Self {
            rows: plan.rows,
            grids: plan.grids.into_iter().map(stored).collect(),
        }
    }
}

impl From<StoredChannel> for ChannelPlan {
    fn from(stored: StoredChannel) -> Self {
        let working = |grid: StoredChannelGrid| ChannelGrid {
            quantity: match grid.quantity {
                StoredQuantity::Taps => Quantity::Taps,
                StoredQuantity::NumberedTaps => Quantity::NumberedTaps,
                StoredQuantity::Response => Quantity::Response,
                StoredQuantity::OfdmResponse => Quantity::OfdmResponse,
            },
            times_s: grid.times_s,
            points: grid.points,
        };
        Self {
            rows: stored.rows,
            grids: stored.grids.into_iter().map(working).collect(),
        }
    }
}

impl From<Shell> for StoredShell {
    fn from(shell: Shell) -> Self {
        Self {
            satellites: shell.satellites,
            radius_m: shell.radius_m,
            inclination_rad: shell.inclination_rad,
            speed_m_s: shell.speed_m_s,
        }
    }
}

impl From<StoredShell> for Shell {
    fn from(stored: StoredShell) -> Self {
        Self {
            satellites: stored.satellites,
            radius_m: stored.radius_m,
            inclination_rad: stored.inclination_rad,
            speed_m_s: stored.speed_m_s,
        }
    }
}

impl From<Grid> for StoredGrid {
    fn from(grid: Grid) -> Self {
        Self {
            delay_s: grid.delay_s.into(),
            doppler_hz: grid.doppler_hz.into(),
        }
    }
}

impl From<StoredGrid> for Grid {
    fn from(stored: StoredGrid) -> Self {
        Self {
            delay_s: stored.delay_s.into(),
            doppler_hz: stored.doppler_hz.into(),
        }
    }
}

impl From<Axis> for StoredAxis {
    fn from(axis: Axis) -> Self {
        Self {
            low: axis.low,
            high: axis.high,
            bins: axis.bins,
        }
    }
}

impl From<StoredAxis> for Axis {
    fn from(stored: StoredAxis) -> Self {
        Self {
            low: stored.low,
            high: stored.high,
            bins: stored.bins,
        }
    }
}

impl From<IqShape> for StoredIq {
    fn from(iq: IqShape) -> Self {
        Self {
            rows: iq.rows,
            rx_samples: iq.rx_samples,
            tx_samples: iq.tx_samples,
            bits: iq.bits,
            coded_bits: iq.coded_bits,
            sample_rate_hz: iq.sample_rate_hz,
            padded: iq.is_padded,
            normalised: iq.is_normalised,
        }
    }
}

impl From<StoredIq> for IqShape {
    fn from(stored: StoredIq) -> Self {
        Self {
            rows: stored.rows,
            rx_samples: stored.rx_samples,
            tx_samples: stored.tx_samples,
            bits: stored.bits,
            coded_bits: stored.coded_bits,
            sample_rate_hz: stored.sample_rate_hz,
            shares_frame: stored.bits == 0 && !stored.padded,
            is_padded: stored.padded,
            is_normalised: stored.normalised,
        }
    }
}

impl From<SoundingPlan> for StoredSounding {
    fn from(sounding: SoundingPlan) -> Self {
        Self {
            search: sounding.search.into(),
            grid: sounding.grid.into(),
            carrier_hz: sounding.carrier_hz,
            power_per_gain: sounding.power_per_gain,
            correlated_rows: sounding.correlated_rows,
        }
    }
}

impl From<StoredSounding> for SoundingPlan {
    fn from(stored: StoredSounding) -> Self {
        Self {
            search: stored.search.into(),
            grid: stored.grid.into(),
            carrier_hz: stored.carrier_hz,
            power_per_gain: stored.power_per_gain,
            correlated_rows: stored.correlated_rows,
        }
    }
}

impl From<Search> for StoredSearch {
    fn from(search: Search) -> Self {
        Self {
            sample_rate_hz: search.sample_rate_hz,
            max_doppler_hz: search.max_doppler_hz,
            max_doppler_rate_hz_s: search.max_doppler_rate_hz_s,
            delay_rate_per_hz: search.delay_rate_per_hz,
            max_free_delay_rate: search.max_free_delay_rate,
            false_alarm_rate: search.false_alarm_rate,
            chirps: search.chirps.map(Into::into),
        }
    }
}

impl From<StoredSearch> for Search {
    fn from(stored: StoredSearch) -> Self {
        Self {
            sample_rate_hz: stored.sample_rate_hz,
            max_doppler_hz: stored.max_doppler_hz,
            max_doppler_rate_hz_s: stored.max_doppler_rate_hz_s,
            delay_rate_per_hz: stored.delay_rate_per_hz,
            max_free_delay_rate: stored.max_free_delay_rate,
            false_alarm_rate: stored.false_alarm_rate,
            chirps: stored.chirps.map(Into::into),
        }
    }
}

impl From<ChirpPair> for StoredChirps {
    fn from(chirps: ChirpPair) -> Self {
        Self {
            samples: chirps.samples,
            bandwidth: chirps.bandwidth,
        }
    }
}

impl From<StoredChirps> for ChirpPair {
    fn from(stored: StoredChirps) -> Self {
        Self {
            samples: stored.samples,
            bandwidth: stored.bandwidth,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::storage::Stored;
    use serde_json::{Value, json};
    use std::path::Path;

    /// Every optional part is in it.
    fn released_plan() -> String {
        let path = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/data/format-1.h5");
        Stored::open(&path, "").unwrap().text("plan").unwrap()
    }

    #[test]
    fn a_released_plan_is_written_back_as_it_was() {
        let json = released_plan();
        assert_eq!(to_json(&from_json(&json).unwrap()).unwrap(), json);
    }

    #[test]
    fn unknown_fields_are_passed_over() {
        let mut later: Value = serde_json::from_str(&released_plan()).unwrap();
        later["emitters"] = json!([1, 2]);
        later["sounding"]["search"]["paths"] = json!(3);
        let plan = from_json(&later.to_string()).unwrap();
        assert_eq!(to_json(&plan).unwrap(), released_plan());
    }

    #[test]
    fn only_what_is_optional_may_be_absent() {
        let mut fields: serde_json::Map<_, _> = serde_json::from_str(&released_plan()).unwrap();
        let required = "snapshots carrier_hz has_orbits shells truth_grid";
        fields.retain(|name, _| required.split(' ').any(|kept| kept == name));
        let plan = from_json(&json!(fields).to_string()).unwrap();
        assert!(plan.iq.is_none() && plan.tap_delays_s.is_empty() && !plan.sounded);

        for name in required.split(' ') {
            let mut fewer = fields.clone();
            fewer.remove(name);
            let refusal = from_json(&json!(fewer).to_string()).unwrap_err();
            assert!(refusal.to_string().contains(name));
        }
    }
}
