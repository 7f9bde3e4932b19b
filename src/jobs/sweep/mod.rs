//! Error rates, or statistics, over a grid of scenario keys.

mod coverage;
pub mod journal;
mod judge;
mod remarks;
pub mod rounds;
mod statistics;
#[cfg(feature = "hdf5")]
pub mod store;
#[cfg(feature = "hdf5")]
pub mod store_statistics;
mod tally;

pub use statistics::DEFAULT_SINR_DB;

use crate::receiver::Receiver;
use crate::scenario::Scenario;
use crate::simulation::sweep_level::{ErrorTarget, level_key};
use crate::simulation::sweep_point::{Settings, SweepPoint, numeric};
use crate::simulation::{Block, Extent, Simulation, Workspace};
use crate::support::control::Control;
use crate::support::error::{Error, Result};
use crate::support::limits;
use crate::support::parallel::{Blocks, in_order};
use journal::Journal;
use judge::{Outcome, judge_block};
use rounds::{Finish, Rounds};
use std::collections::BTreeSet;
use std::ops::{ControlFlow, Range};
use std::path::PathBuf;
use tally::Tally;

/// A receiver gets this many frames at once, or as many as fit in the bytes.
const LARGEST_BATCH: u64 = 32;
const BATCH_BYTES: usize = 4 << 20;
/// Every point gets this much of the progress bar, however many frames it turns out to need.
const PROGRESS_STEPS_PER_POINT: u64 = 1000;

/// What a journal calls the built-in receiver.
pub const REFERENCE_NAME: &str = "reference";

/// A grid of scenario keys, with the last one varying fastest.
///
/// Each point runs until its interval is within the precision, or for the scenario's `snapshots`.
/// All points share the seed, so they see the same satellites, payloads and noise. On orbits each
/// frame is sent at a random time, as under `time.sampling = "random"`: frames in time order would
/// make a point that stops early describe its first minutes alone.
///
/// ```
/// use leochan::{Control, Scenario, Sweep};
///
/// let scenario = Scenario::load("otfs")?.with([("snapshots", 20)])?;
/// let sweep = Sweep::default().over("noise.ebn0_db", [0, 10]);
/// let points = sweep.run(&scenario, &Control::default())?;
/// assert!(points[1].ber < points[0].ber);
/// # Ok::<(), leochan::Error>(())
/// ```
#[derive(Debug, Clone)]
pub struct Sweep {
    axes: Vec<Axis>,
    precision: f64,
    pub(crate) target: Option<ErrorTarget>,
    journal: Option<PathBuf>,
    receiver_name: String,
}

/// One swept key.
#[derive(Debug, Clone)]
struct Axis {
    key: String,
    values: Vec<String>,
}

/// What a thread keeps from one batch to the next, so that it need not allocate again.
#[derive(Default)]
struct Buffers {
    workspace: Workspace,
    block: Block,
}

impl Default for Sweep {
    fn default() -> Self {
        Self {
            axes: vec![],
            precision: 0.1,
            target: None,
            journal: None,
            receiver_name: REFERENCE_NAME.into(),
        }
    }
}

impl Sweep {
    /// Adds a dotted key and its values.
    pub fn over<V: ToString>(mut self, key: &str, values: impl IntoIterator<Item = V>) -> Self {
        // One beyond the limit is enough to be refused, and the values may have no end.
        let values = values
            .into_iter()
            .take(limits::SWEEP_POINTS + 1)
            .map(|value| value.to_string().trim().to_owned())
            .collect();
        let key = key.trim().to_lowercase();
        self.axes.push(Axis { key, values });
        self
    }

    /// The half-width of the BER's interval, over the BER, at which a point stops. The default is
    /// 0.1; with 0 every point runs all its snapshots.
    pub fn precision(self, precision: f64) -> Self {
        Self { precision, ..self }
    }

    /// Also closes in on the level at which each curve reaches this error rate, with up to six more
    /// points that follow the grid's. [`ErrorTarget::levels`] then reads the levels off the points.
    ///
    /// The level is the last swept key of `[noise]` in decibels, or else the last of any.
    pub fn target(self, target: ErrorTarget) -> Self {
        Self {
            target: Some(target),
            ..self
        }
    }

    /// Keeps each finished point in this file, and takes those from it that an earlier sweep has
    /// finished with the same scenario, files, precision and `receiver_name`.
    ///
    /// Nothing else tells one receiver from another, so give a new name whenever yours changes.
    pub fn journal(self, path: impl Into<PathBuf>, receiver_name: &str) -> Self {
        Self {
            journal: Some(path.into()),
            receiver_name: receiver_name.into(),
            ..self
        }
    }

    /// Sweeps with the waveform's reference receiver.
    pub fn run(&self, scenario: &Scenario, control: &Control) -> Result<Vec<SweepPoint>> {
        self.run_with(scenario, control, Simulation::receiver)
    }

    /// Sweeps with the receiver that `make_receiver` gives for each point's simulation.
    pub fn run_with<R: Receiver>(
        &self,
        scenario: &Scenario,
        control: &Control,
        make_receiver: impl Fn(&Simulation) -> Result<R>,
    ) -> Result<Vec<SweepPoint>> {
        let journal = self.journal.as_deref().map(Journal::open);
        let rounds = Rounds {
            sweep: self,
            scenario,
            control,
            journal: &mut journal.transpose()?.unwrap_or_default(),
            receiver_name: &self.receiver_name,
        };
        let mut points = vec![];
        rounds.run(&mut points, |pending, finish| {
            self.measure(scenario, pending, control, &make_receiver, finish)
        })?;
        Ok(points)
    }

    /// Measures some points in turn, each on all threads.
    pub(crate) fn measure<R: Receiver>(
        &self,
        scenario: &Scenario,
        pending: &[Settings],
        control: &Control,
        make_receiver: impl Fn(&Simulation) -> Result<R>,
        finish: Finish,
    ) -> Result<()> {
        let total_steps = PROGRESS_STEPS_PER_POINT * pending.len() as u64;
        for (index, settings) in pending.iter().enumerate() {
            let simulation = simulation_at(scenario, settings)?;
            let receiver = make_receiver(&simulation)?;
            let advance = |rows: u64| {
                let earlier_steps = PROGRESS_STEPS_PER_POINT * index as u64;
                let own_steps = PROGRESS_STEPS_PER_POINT * rows / simulation.scenario.snapshots;
                control.advance(earlier_steps + own_steps, total_steps);
            };
            let tally = self.count_errors(&simulation, &receiver, control, advance)?;
            finish(tally.point(settings.clone()))?;
        }
        Ok(())
    }

    /// Every file that the scenario or any point reads. Each point is set up to find them, since a
    /// recording's metadata can name more.
    fn input_files(&self, scenario: &Scenario, control: &Control) -> Result<Vec<PathBuf>> {
        self.check()?;
        let mut files = BTreeSet::from_iter(scenario.files());
        for settings in self.grid() {
            control.check()?;
            files.extend(simulation_at(scenario, &settings)?.files());
        }
        Ok(files.into_iter().collect())
    }

    /// Refuses a precision or a grid that makes no sense.
    fn check(&self) -> Result<()> {
        if !(0.0..=1.0).contains(&self.precision) {
            return Err(Error::input(format!(
                "the precision must be between 0 and 1, not {}",
                self.precision
            )));
        }
        let lengths = self.axes.iter().map(|axis| axis.values.len());
        let points = lengths.fold(1, usize::saturating_mul);
        if points > limits::SWEEP_POINTS {
            return Err(Error::input(format!(
                "the sweep has more than the limit of {} points",
                limits::SWEEP_POINTS
            )));
        }
        for (index, axis) in self.axes.iter().enumerate() {
            axis.check_after(&self.axes[..index])?;
        }
        self.target
            .map_or(Ok(()), |target| self.check_target(target))
    }

    fn check_target(&self, target: ErrorTarget) -> Result<()> {
        target.check()?;
        let key = level_key(self.axes.iter().map(|axis| axis.key.as_str()));
        let is_level = |axis: &Axis| {
            Some(axis.key.as_str()) == key
                && axis.values.len() > 1
                && axis.values.iter().all(|it| numeric(it).is_some())
        };
        if self.axes.iter().any(is_level) {
            return Ok(());
        }
        Err(Error::input(
            "a target error rate needs a level that is swept over two numbers or more, such as \
             noise.ebn0_db",
        ))
    }

    /// Every combination of the values, with the last axis varying fastest.
    fn grid(&self) -> Vec<Settings> {
        let mut grid = vec![Settings::new()];
        for axis in &self.axes {
            let mut wider_grid = vec![];
            for settings in &grid {
                for value in &axis.values {
                    let mut settings = settings.clone();
                    settings.push((axis.key.clone(), value.clone()));
                    wider_grid.push(settings);
                }
            }
            grid = wider_grid;
        }
        grid
    }

    /// Receives one point's frames until its BER is precise enough, or its snapshots run out.
    /// `advance` is told how many rows are done.
    fn count_errors(
        &self,
        simulation: &Simulation,
        receiver: &impl Receiver,
        control: &Control,
        advance: impl Fn(u64) + Sync,
    ) -> Result<Tally> {
        // Batches are made and received on any thread...
        let receive = |buffers: &mut Buffers, rows: Range<u64>, outcomes: &mut Vec<Outcome>| {
            let Buffers { workspace, block } = buffers;
            let extent = Extent::as_received((rows.end - rows.start) as usize);
            block.rows = rows.clone();
            simulation.make_block(rows, extent, control, workspace, block)?;
            *outcomes = judge_block(simulation, block, receiver)?;
            Ok(())
        };
        // ...but counted in order, so that where a point stops does not depend on the threads.
        let mut tally = Tally::new(&simulation.require_bits("`sweep`")?.frames);
        in_order(&batches(simulation), control, receive, |outcomes| {
            for outcome in outcomes.iter() {
                tally.add(outcome);
            }
            advance(tally.rows());
            if tally.is_precise(self.precision) {
                Ok(ControlFlow::Break(()))
            } else {
                Ok(ControlFlow::Continue(()))
            }
        })?;
        Ok(tally)
    }
}

impl Axis {
    /// Refuses an axis that is empty, or that would override an earlier one.
    fn check_after(&self, earlier_axes: &[Axis]) -> Result<()> {
        let key = &self.key;
        let is_repeated = earlier_axes.iter().any(|earlier| earlier.key == *key);
        if self.values.is_empty() || is_repeated {
            return Err(Error::input(format!(
                "{key} must be swept once, over at least one value"
            )));
        }
        let table_prefix = format!("{key}.");
        for earlier in earlier_axes {
            if earlier.key.starts_with(&table_prefix) {
                return Err(Error::input(format!(
                    "sweeping the table {key} would undo {}; put the table first",
                    earlier.key
                )));
            }
        }
        Ok(())
    }
}

fn simulation_at(scenario: &Scenario, settings: &Settings) -> Result<Simulation> {
    let scenario = scenario.with(settings.iter().cloned())?;
    scenario.require_fixed("`sweep`", |_| true)?;
    Simulation::new(&scenario.with_independent_rows()?)
}

/// All of a point's rows, in the batches that a receiver gets.
fn batches(simulation: &Simulation) -> Blocks {
    let plan = &simulation.plan;
    let row_bytes = plan.iq.map_or(1, |iq| iq.row_bytes());
    let rows_that_fit = (BATCH_BYTES / row_bytes) as u64;
    let run_blocks = plan.blocks(0..simulation.scenario.snapshots);
    Blocks {
        rows_per_block: rows_that_fit.clamp(1, LARGEST_BATCH),
        // This limits the batches in flight. It is generous, since the receiver needs memory too.
        bytes_per_block: (4 * run_blocks.bytes_per_block).max(BATCH_BYTES),
        ..run_blocks
    }
}
