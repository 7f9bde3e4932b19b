//! The shape of a run. That of a mixture holds every one of its combinations.

use super::component::Component;
use super::{ChannelPlan, IqShape, MatrixShape, common, detections};
use crate::channel::{LabelGroups, LinkBounds, LinkModel};
use crate::estimator::scattering::{Grid, Support};
use crate::estimator::sounder::SoundingPlan;
use crate::sampler::{Sampling, Shell};
use crate::scenario::Scenario;
use crate::support::error::{Error, Result};
use crate::support::keys::VARY_TABLE;
use crate::support::limits;
use crate::support::parallel::Blocks;
use std::ops::Range;

/// Small enough for a block's samples to stay in the second-level cache until they are written.
const BLOCK_BYTES: usize = 1 << 19;
const MOST_ROWS_PER_BLOCK: usize = 1024;
/// Sounding a long window takes several more buffers of its size.
const MEMORY_FACTOR_OF_SOUNDING: usize = 10;

/// A key of `[vary]`. A row's label is an index into its values.
#[derive(Debug, Clone)]
pub struct VariedLabel {
    pub key: String,
    pub values: Vec<serde_json::Value>,
}

/// What follows from a scenario and its input files. A run stores a copy, so that its file can be
/// sounded, merged and validated without those inputs.
#[derive(Debug, Clone)]
pub struct Plan {
    /// Of the whole run, also in a shard.
    pub snapshots: u64,
    /// Nothing if the rows differ in it.
    pub carrier_hz: Option<f64>,
    /// amplitude^2 over the paper's gain G, or nothing under unit gain.
    pub power_per_gain: Option<f64>,
    pub has_orbits: bool,
    /// Whether the rows of orbits are each taken at a random time.
    pub has_random_times: bool,
    /// In a mixture, those of the first combination.
    pub shells: Vec<Shell>,
    /// Empty without fading. Zeros where each row has its own, under `label_groups.multipath`.
    pub tap_delays_s: Vec<f64>,
    pub label_groups: LabelGroups,
    /// The width of `/others`; nothing without `[interference]`.
    pub most_others: Option<usize>,
    /// The width of `/detections`; nothing unless the sounder can look for every satellite.
    pub most_detections: Option<usize>,
    pub truth_grid: Grid,
    /// Only where the links differ from the geometry.
    pub applied_grid: Option<Grid>,
    /// Only with a waveform, like `sounding`.
    pub iq: Option<IqShape>,
    pub sounding: Option<SoundingPlan>,
    /// Whether the run itself sounds its rows.
    pub sounded: bool,
    pub gzip: bool,
    pub varied: Vec<VariedLabel>,
    pub channel: ChannelPlan,
}

impl Plan {
    pub(super) fn new(scenario: &Scenario, components: &[Component]) -> Result<Self> {
        let first = &components[0];
        let tap_delays_s = tap_delays_of(components)?;
        let mut most_others = None;
        for component in components {
            most_others = most_others.max(component.most_others()?);
        }
        let finds_all = components
            .iter()
            .flat_map(|it| &it.radio)
            .any(|it| it.finds_all);
        let has_random_times = |it: &Component| it.scenario.time.sampling == Sampling::Random;
        let mut with_orbits = components
            .iter()
            .filter(|it| it.scenario.has_orbits())
            .peekable();
        let has_orbits = with_orbits.peek().is_some();
        let mut plan = Self {
            snapshots: scenario.snapshots,
            carrier_hz: common(components, |it| it.scenario.carrier_hz),
            power_per_gain: first.model.power_per_gain(),
            has_orbits,
            has_random_times: has_orbits && with_orbits.all(has_random_times),
            shells: first.constellation.shells.clone(),
            channel: ChannelPlan::new(scenario, components, &tap_delays_s)?,
            tap_delays_s,
            label_groups: label_groups_of(components)?,
            most_others,
            most_detections: most_others
                .filter(|_| finds_all)
                .map(detections::room_beside),
            truth_grid: grid_of(components, LinkModel::geometry_bounds),
            applied_grid: None,
            iq: iq_shape(scenario, components),
            sounding: None,
            sounded: scenario.estimator.enabled,
            gzip: scenario.gzip,
            varied: varied_labels(scenario)?,
        };
        if have_one_level(components) {
            if differ_from_geometry(components) {
                plan.applied_grid = Some(grid_of(components, LinkModel::bounds));
            }
            plan.sounding = first.radio.as_ref().map(|radio| SoundingPlan {
                search: radio.search,
                grid: plan.applied_grid.unwrap_or(plan.truth_grid),
                carrier_hz: first.scenario.carrier_hz,
                power_per_gain: plan.power_per_gain,
                correlated_rows: !plan.has_independent_rows(),
            });
        }
        Ok(plan)
    }

    pub fn has_independent_rows(&self) -> bool {
        !self.has_orbits || self.has_random_times
    }

    pub fn is_mixture(&self) -> bool {
        !self.varied.is_empty()
    }

    /// The run's first rows, whose samples and channel state are kept.
    pub fn kept_rows(&self) -> u64 {
        self.iq.map_or(self.channel.rows, |iq| iq.rows)
    }

    /// A power of two that depends on the scenario alone.
    pub fn rows_per_block(&self) -> u64 {
        let rows_that_fit = BLOCK_BYTES / (self.kept_row_bytes() + self.matrix_row_bytes()).max(1);
        1 << rows_that_fit.clamp(1, MOST_ROWS_PER_BLOCK).ilog2()
    }

    /// Cuts rows into blocks of [`Self::rows_per_block`].
    pub fn blocks(&self, rows: Range<u64>) -> Blocks {
        let rows_per_block = self.rows_per_block();
        let mut bytes_per_block = rows_per_block as usize * self.kept_row_bytes();
        if self.sounded {
            bytes_per_block *= MEMORY_FACTOR_OF_SOUNDING;
        }
        Blocks {
            rows,
            rows_per_block,
            bytes_per_block,
        }
    }

    /// What a row's labels with several values take.
    pub fn matrix_row_bytes(&self) -> usize {
        let numbers: usize = MatrixShape::of(self)
            .iter()
            .map(MatrixShape::numbers_per_row)
            .sum();
        numbers * size_of::<f64>()
    }

    /// What a row's samples and channel state take.
    pub fn kept_row_bytes(&self) -> usize {
        self.iq.map_or(0, |iq| iq.row_bytes()) + self.channel.row_bytes()
    }
}

/// Whether an amplitude means the same in every row, so that their powers can be added.
fn have_one_level(components: &[Component]) -> bool {
    common(components, |it| {
        (it.scenario.carrier_hz, it.model.power_per_gain())
    })
    .is_some()
}

fn differ_from_geometry(components: &[Component]) -> bool {
    components
        .iter()
        .any(|it| it.model.spec.differs_from_geometry())
}

/// A warning if a mixture has to go without a summary that its combinations would each have.
pub(super) fn levels_warning(components: &[Component]) -> Option<String> {
    let is_missed = differ_from_geometry(components) || components[0].scenario.estimator.enabled;
    (is_missed && !have_one_level(components)).then(|| {
        "the summary has no `applied` or `sounded`, since [vary] mixes carriers or gains; each \
         row still has its own labels"
            .into()
    })
}

/// A grid that holds the `bounds` of every component.
fn grid_of(components: &[Component], bounds: fn(&LinkModel) -> LinkBounds) -> Grid {
    let mut support = Support {
        min_delay_s: f64::INFINITY,
        max_delay_s: f64::NEG_INFINITY,
        max_doppler_hz: 0.0,
    };
    for component in components {
        let own = bounds(&component.model);
        support.min_delay_s = support.min_delay_s.min(own.min_delay_s);
        support.max_delay_s = support.max_delay_s.max(own.max_delay_s);
        support.max_doppler_hz = support.max_doppler_hz.max(own.max_doppler_hz);
    }
    Grid::new(support, components[0].scenario.estimator.bins)
}

/// Those that any component has.
fn label_groups_of(components: &[Component]) -> Result<LabelGroups> {
    let Some(multipath) = common(components, |it| it.model.label_groups().multipath) else {
        let why = "the fading \"environment\" cannot be mixed with other models, since its taps \
                   have other delays in every row; vary environment.kind instead";
        return Err(Error::key(VARY_TABLE, why));
    };
    let mut groups = components.iter().map(|it| it.model.label_groups());
    Ok(LabelGroups {
        user: groups.clone().any(|it| it.user),
        others: groups.clone().any(|it| it.others),
        losses: groups.any(|it| it.losses),
        multipath,
    })
}

/// Every delay at which any component has a tap, as often as one has it, in order.
fn tap_delays_of(components: &[Component]) -> Result<Vec<f64>> {
    let mut delays_s: Vec<f64> = vec![];
    if components
        .iter()
        .all(|it| it.model.spec.fading.taps.is_empty())
    {
        return Ok(delays_s);
    }
    for component in components {
        for at_one_delay in component.path_delays_s().chunk_by(|a, b| a == b) {
            let present = delays_s.iter().filter(|&&it| it == at_one_delay[0]).count();
            delays_s.extend(at_one_delay.iter().skip(present));
        }
        if delays_s.len() > limits::MIXED_TAPS {
            let most = limits::MIXED_TAPS;
            let why = format!("its fading models have more than the limit of {most} distinct taps");
            return Err(Error::key(VARY_TABLE, why));
        }
    }
    delays_s.sort_by(f64::total_cmp);
    Ok(delays_s)
}

fn iq_shape(scenario: &Scenario, components: &[Component]) -> Option<IqShape> {
    let is_padded = scenario.mixture.is_some();
    let mut shape = IqShape {
        rows: scenario.keep_iq,
        rx_samples: 0,
        tx_samples: 0,
        bits: 0,
        coded_bits: 0,
        sample_rate_hz: common(components, |it| Some(it.frames()?.sample_rate_hz)).flatten(),
        shares_frame: !is_padded && !components[0].frames()?.differ_by_row(),
        is_padded,
        is_normalised: scenario.normalise,
    };
    for component in components {
        let radio = component.radio.as_ref()?;
        shape.rx_samples = shape.rx_samples.max(radio.window.samples);
        shape.tx_samples = shape.tx_samples.max(radio.frames.samples());
        shape.bits = shape.bits.max(radio.frames.bits());
        shape.coded_bits = shape.coded_bits.max(radio.frames.coded_bits());
    }
    Some(shape)
}

fn varied_labels(scenario: &Scenario) -> Result<Vec<VariedLabel>> {
    let mut labels = vec![];
    for varied in scenario.varied_keys() {
        let values = varied.values.iter().map(serde_json::to_value);
        labels.push(VariedLabel {
            key: varied.key.clone(),
            values: values
                .collect::<serde_json::Result<_>>()
                .map_err(Error::system)?,
        });
    }
    Ok(labels)
}
