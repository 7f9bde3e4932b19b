//! A scenario set going: as rows, and as a stream in continuous time.
//!
//! Row i is a pure function of the scenario, its seed, and i.

mod block;
mod channel_grid;
mod columns;
mod component;
mod correction;
pub mod detections;
mod framing;
mod labels;
pub mod level;
mod link_values;
pub mod matching;
mod matrices;
mod others;
mod plan;
mod propagate;
mod radio;
mod reception;
mod span;
mod statistics;
mod stream;
pub mod sweep_level;
pub mod sweep_point;
pub mod sweep_statistics;
mod track;

pub use block::Row;
pub(crate) use block::{Block, Extent, Workspace};
pub(crate) use channel_grid::{ChannelGrid, ChannelPlan, Quantity};
pub(crate) use columns::{Column, Heading, KnownColumn, Storage, VARY_GROUP};
pub(crate) use component::set_up;
pub(crate) use correction::InputSpan;
pub use correction::{Correction, CorrectionOptions, PassEffect};
pub(crate) use framing::{Framing, FramingColumn, IqShape};
pub(crate) use labels::{LabelColumn, Labels, MissingColumn};
pub(crate) use link_values::{link_column, link_values};
pub(crate) use matrices::{LabelMatrix, MatrixShape, OTHERS_COLUMNS};
pub use others::Other;
pub(crate) use plan::{Plan, VariedLabel};
pub use propagate::Propagator;
pub(crate) use span::{sampling_warnings, short_duration_warning};
pub(crate) use statistics::Statistics;
pub(crate) use stream::WIDE_RANGE_RATIO;
pub use stream::{Piece, Stream};
pub use track::Track;
pub(crate) use track::TrackCounts;

use crate::estimator::scattering::Summary;
use crate::sampler::Snapshot;
use crate::scenario::{Job, Scenario};
use crate::support::control::Control;
use crate::support::error::{Error, Result};
use crate::support::keys::instant_value;
use crate::support::parallel::{Blocks, in_order};
use crate::support::text::Instant;
use crate::waveform::{Frames, SAMPLE_RATE_KEY};
use component::Component;
use num_complex::Complex32;
use std::ops::{ControlFlow, Range};
use std::path::PathBuf;

/// A scenario with its inputs read and its filters planned, ready to make any row.
///
/// ```
/// use leochan::{Scenario, Simulation};
///
/// let simulation = Simulation::new(&Scenario::load("paper-equator")?)?;
/// let row = simulation.row(7)?;
/// assert_eq!(row.link.doppler_hz, row.snapshot.doppler_hz);
/// let estimate = simulation.sound(&row.tx, &row.rx, row.rx_start_s)?;
/// assert!((estimate.doppler_hz - row.link.doppler_hz).abs() < 20.0);
/// # Ok::<(), leochan::Error>(())
/// ```
pub struct Simulation {
    pub(crate) scenario: Scenario,
    pub(crate) plan: Plan,
    pub(crate) input_files: Vec<PathBuf>,
    /// One for each of the scenario's combinations.
    components: Vec<Component>,
    /// The warnings that do not depend on what the rows are used for.
    common_warnings: Vec<String>,
    /// Those, and the keys that a run does not use.
    run_warnings: Vec<String>,
}

/// Appends those of `more` that are new.
fn extend_distinct<T: PartialEq>(list: &mut Vec<T>, more: impl IntoIterator<Item = T>) {
    for item in more {
        if !list.contains(&item) {
            list.push(item);
        }
    }
}

/// What all components have, if they agree.
fn common<T: PartialEq>(components: &[Component], value: impl Fn(&Component) -> T) -> Option<T> {
    let first = value(components.first()?);
    components
        .iter()
        .all(|other| value(other) == first)
        .then_some(first)
}

impl Simulation {
    /// Reads the catalogue and the recording, if any, and checks that the settings fit together.
    pub fn new(scenario: &Scenario) -> Result<Self> {
        Self::build(scenario).map_err(|error| scenario.locate(error))
    }

    fn build(scenario: &Scenario) -> Result<Self> {
        let mut components = Component::all_of(scenario)?;
        let plan = Plan::new(scenario, &components)?;
        if scenario.mixture.is_some() {
            for component in &mut components {
                component.place_taps_among(&plan.tap_delays_s);
            }
        }

        // What the input files have settled.
        let mut scenario = scenario.clone();
        if let Some(start) = common(&components, |it| it.constellation.start).flatten() {
            scenario.fill_in("time.start", instant_value(start));
        }
        if let Some(sample_rate_hz) = plan.iq.and_then(|iq| iq.sample_rate_hz) {
            scenario.fill_in(SAMPLE_RATE_KEY, sample_rate_hz.into());
        }

        let mut input_files = vec![];
        let mut warnings = scenario.warnings.clone();
        for component in &components {
            extend_distinct(&mut input_files, component.input_files());
            extend_distinct(&mut warnings, component.warnings());
        }

        let mut simulation = Self {
            scenario,
            plan,
            input_files,
            components,
            common_warnings: warnings,
            run_warnings: vec![],
        };
        simulation.run_warnings = simulation.warnings_for(Job::Run);
        Ok(simulation)
    }

    /// [`Self::warnings`], with the keys that `job` does not use in place of a run's.
    pub(crate) fn warnings_for(&self, job: Job) -> Vec<String> {
        let mut warnings = self.common_warnings.clone();
        if matches!(job, Job::Run | Job::Summary) {
            for radio in self.components.iter().flat_map(|it| &it.radio) {
                extend_distinct(&mut warnings, radio.sounder_doubts.clone());
            }
            warnings.extend(plan::levels_warning(&self.components));
        }
        if job == Job::Sweep
            && self.scenario.ideal_sync
            && self.scenario.channel.phase_noise.is_some()
        {
            warnings.push(
                "receiver.sync = \"ideal\" knows the phase at the frame's arrival, and does not \
                 follow the phase noise from there; \"estimated\" uses the pilots"
                    .into(),
            );
        }
        warnings.extend(self.scenario.idle_keys_warning(job));
        warnings
    }

    /// The choices that the results rest on and do not show.
    pub(crate) fn notes(&self) -> Vec<String> {
        let mut notes = vec![];
        for Component {
            scenario,
            constellation,
            ..
        } in &self.components
        {
            extend_distinct(&mut notes, scenario.start_note(constellation.start));
        }
        if let Some(frames) = self.frames() {
            let samples = frames.samples();
            let rate_hz = frames.sample_rate_hz;
            notes.push(format!("a frame has {samples} samples at {rate_hz} Hz"));
        }
        if self.scenario.mixture.is_some() {
            let mut note = format!("the rows mix {} combinations", self.components.len());
            if let Some(iq) = self.plan.iq {
                note += &format!(", and are padded to {} samples", iq.rx_samples);
            }
            notes.push(note);
        }
        for component in &self.components {
            extend_distinct(&mut notes, component.scenario.noise_reference());
        }
        notes
    }

    /// Passes on the warnings and the notes, as a job does before it starts.
    pub(crate) fn announce(&self, job: Job, control: &Control) {
        control.warn_all(&self.warnings_for(job));
        for note in self.notes() {
            control.note(&note);
        }
        if self.plan.label_groups.losses && matches!(job, Job::Run | Job::Summary) {
            control.note(
                "`applied` has the losses in its path loss and its free-space loss. Those are \
                 means of powers, which weak rows hardly move; `report` and `budget` show those",
            );
        }
    }

    /// The scenario, with the defaults that its input files settle filled in.
    pub fn scenario(&self) -> &Scenario {
        &self.scenario
    }

    /// What may make the rows differ from what the user expects. Jobs pass these on themselves.
    pub fn warnings(&self) -> &[String] {
        &self.run_warnings
    }

    /// The rate of `tx` and `rx`; nothing without a waveform, or if `[vary]` gives rows their own.
    pub fn sample_rate_hz(&self) -> Option<f64> {
        self.plan.iq?.sample_rate_hz
    }

    /// The date of time 0, where the model has one.
    pub(crate) fn start(&self) -> Option<Instant> {
        common(&self.components, |it| it.constellation.start).flatten()
    }

    /// Every file that it reads, none of which an output may replace.
    pub(crate) fn files(&self) -> Vec<PathBuf> {
        [self.scenario.files(), self.input_files.clone()].concat()
    }

    #[inline]
    fn component_of(&self, row: u64) -> &Component {
        &self.components[self.scenario.combination_of(row)]
    }

    /// Nothing without a waveform, or in a mixture.
    pub(crate) fn frames(&self) -> Option<&Frames> {
        match &self.scenario.mixture {
            Some(_) => None,
            None => self.components[0].frames(),
        }
    }

    /// The frame, if every row sends the same one.
    pub(crate) fn shared_tx(&self) -> Option<&[Complex32]> {
        let frames = self.frames().filter(|frames| !frames.differ_by_row())?;
        Some(&frames.known)
    }

    pub(crate) fn require_row(&self, row: u64) -> Result<()> {
        let snapshots = self.scenario.snapshots;
        if row < snapshots {
            return Ok(());
        }
        Err(Error::input(format!(
            "row {row} is beyond the scenario's {snapshots} snapshots"
        )))
    }

    /// One row with its samples, equal to that row of a stored run.
    pub fn row(&self, index: u64) -> Result<Row> {
        Ok(self.rows(&[index])?.remove(0))
    }

    /// Any rows, made on the calling thread. This is quicker than one at a time.
    pub fn rows(&self, indices: &[u64]) -> Result<Vec<Row>> {
        let mut workspace = Workspace::default();
        let mut rows = Vec::with_capacity(indices.len());
        for &index in indices {
            self.require_row(index)?;
            rows.push(self.make_row(index, None, &mut workspace)?);
        }
        Ok(rows)
    }

    /// Calls `visit` with the snapshots of the whole run, block by block and in order.
    pub fn sample(
        &self,
        control: &Control,
        mut visit: impl FnMut(&[Snapshot]) + Send,
    ) -> Result<()> {
        self.announce(Job::Sample, control);
        let blocks = Blocks {
            rows: 0..self.scenario.snapshots,
            // So few stay in the first-level cache while their columns are gathered.
            rows_per_block: 256,
            bytes_per_block: 0,
        };
        let make = |workspace: &mut Workspace, rows: Range<u64>, block: &mut Vec<Snapshot>| {
            block.clear();
            let workspace = &mut workspace.constellation;
            match &self.components[..] {
                [only] => only.draw_snapshots(rows, workspace, block),
                _ => block.extend(rows.map(|row| {
                    self.component_of(row)
                        .draw_geometry(row, workspace)
                        .snapshot
                })),
            }
            Ok(())
        };
        in_order(&blocks, control, make, |block| {
            visit(block);
            Ok(ControlFlow::Continue(()))
        })
    }

    /// The scattering functions of the whole run, without storing anything.
    pub fn summarise(&self, control: &Control) -> Result<Summary> {
        let snapshots = self.scenario.snapshots;
        self.announce(Job::Summary, control);
        let warnings = sampling_warnings(&self.scenario, &self.plan.shells, snapshots);
        control.warn_all(&warnings);
        let mut statistics = Statistics::new(&self.plan, snapshots);
        self.for_each_block_of_columns(0..snapshots, control, |block| {
            statistics.add(&block.labels);
            control.advance(block.rows.end, snapshots);
            Ok(())
        })?;
        Ok(statistics.finish(control))
    }

    /// Makes `rows` in the plan's blocks, with the samples of those below `iq_rows`.
    pub(crate) fn for_each_block(
        &self,
        rows: Range<u64>,
        iq_rows: u64,
        control: &Control,
        visit: impl FnMut(&Block) -> Result<()> + Send,
    ) -> Result<()> {
        let extent_of = |rows: &Range<u64>| {
            let kept_rows = iq_rows.clamp(rows.start, rows.end) - rows.start;
            Extent::as_stored(kept_rows as usize)
        };
        self.for_each_block_to(extent_of, rows, control, visit)
    }

    /// The same without any samples, and without `/others`, which is slow to gather.
    pub(crate) fn for_each_block_of_columns(
        &self,
        rows: Range<u64>,
        control: &Control,
        visit: impl FnMut(&Block) -> Result<()> + Send,
    ) -> Result<()> {
        self.for_each_block_to(|_| Extent::as_received(0), rows, control, visit)
    }

    fn for_each_block_to(
        &self,
        extent_of: impl Fn(&Range<u64>) -> Extent<'static> + Sync,
        rows: Range<u64>,
        control: &Control,
        mut visit: impl FnMut(&Block) -> Result<()> + Send,
    ) -> Result<()> {
        let make = |workspace: &mut Workspace, rows: Range<u64>, block: &mut Block| {
            let extent = Extent {
                sounded: self.plan.sounded,
                ..extent_of(&rows)
            };
            block.rows = rows.clone();
            self.make_block(rows, extent, control, workspace, block)
        };
        in_order(&self.plan.blocks(rows), control, make, |block| {
            visit(block).map(ControlFlow::Continue)
        })
    }
}
