//! Global parameters, coverage and capacity over a grid, drawn and exact.

use super::coverage::{CoverageTally, Mean};
use super::remarks::Remarks;
use super::{PROGRESS_STEPS_PER_POINT, Settings, Sweep};
use crate::estimator::scattering::{GlobalParameters, RawMoments};
use crate::sampler::{Constellation, is_never_visible};
use crate::scenario::{Job, Scenario};
use crate::simulation::sweep_statistics::{
    DrawnAndExact, MOST_THRESHOLDS, StatisticsPoint, SweptStatistics,
};
use crate::simulation::{Block, Extent, Simulation, Statistics, Workspace, sampling_warnings};
use crate::support::control::Control;
use crate::support::error::{Error, ErrorKind, Result};
use crate::support::parallel::in_order;
use crate::waveform::Frames;
use std::ops::{ControlFlow, Range};

/// The thresholds where the command or Python is given none.
pub const DEFAULT_SINR_DB: [f64; 7] = [-10.0, -5.0, 0.0, 5.0, 10.0, 15.0, 20.0];

/// Where no frames are made, a block's size need not leave room for them.
const ROWS_PER_BLOCK_OF_LABELS: u64 = 512;

impl Sweep {
    /// Gives each point's global parameters, its ergodic capacity and its coverage at the
    /// thresholds `sinr_db`, from all its `snapshots` and from theory. The rows are those of `run`,
    /// without their samples, and the precision plays no part.
    ///
    /// ```
    /// use leochan::{Control, Scenario, Sweep};
    ///
    /// let scenario = Scenario::load("paper-equator-rayleigh")?;
    /// let sweep = Sweep::default().over("user.latitude_deg", [0, 80]);
    /// let swept = sweep.statistics(&scenario, &[10.0], &Control::default())?;
    /// let coverage = swept.points[0].coverage[0];
    /// assert!((coverage.drawn - coverage.exact).abs() < 4.0 * coverage.stderr);
    /// assert_eq!(swept.points[1].truth.availability, 0.0);
    /// # Ok::<(), leochan::Error>(())
    /// ```
    pub fn statistics(
        &self,
        scenario: &Scenario,
        sinr_db: &[f64],
        control: &Control,
    ) -> Result<SweptStatistics> {
        if self.target.is_some() || self.journal.is_some() {
            return Err(Error::input(
                "a target and a journal are for error rates, not for the statistics",
            ));
        }
        self.check()?;
        let mut swept = SweptStatistics::new(rising_thresholds(sinr_db)?, vec![]);
        let grid = self.grid();
        rehearse(scenario, &grid, control)?;

        let total_steps = PROGRESS_STEPS_PER_POINT * grid.len() as u64;
        for (index, settings) in grid.into_iter().enumerate() {
            control.check()?;
            let SetUpPoint {
                scenario,
                simulation,
            } = SetUpPoint::new(scenario, &settings)?;
            let advance = |rows: u64| {
                let earlier_steps = PROGRESS_STEPS_PER_POINT * index as u64;
                let own_steps = PROGRESS_STEPS_PER_POINT * rows / scenario.snapshots;
                control.advance(earlier_steps + own_steps, total_steps);
            };
            let point = match &simulation {
                Some(simulation) => {
                    let mut point = drawn(simulation, &swept.sinr_db, control, advance)?;
                    let outcome = add_theory(&mut point, &scenario, &swept.sinr_db, control);
                    point.no_theory = reason_in(outcome)?;
                    point
                }
                None => never_covered(&scenario, swept.sinr_db.len()),
            };
            swept.noise_references.extend(scenario.noise_reference());
            swept.points.push(StatisticsPoint { settings, ..point });
        }
        Ok(swept)
    }
}

fn rising_thresholds(sinr_db: &[f64]) -> Result<Vec<f64>> {
    const FURTHEST_DB: f64 = 300.0;
    if !(1..=MOST_THRESHOLDS).contains(&sinr_db.len()) {
        return Err(Error::input(format!(
            "give between 1 and {MOST_THRESHOLDS} SINR thresholds, not {}",
            sinr_db.len()
        )));
    }
    let allowed = -FURTHEST_DB..=FURTHEST_DB;
    if let Some(db) = sinr_db.iter().find(|db| !allowed.contains(db)) {
        return Err(Error::input(format!(
            "an SINR threshold must be between -{FURTHEST_DB} and {FURTHEST_DB} dB, not {db}"
        )));
    }
    // Adding 0 turns -0 into 0.
    let mut rising = Vec::from_iter(sinr_db.iter().map(|db| db + 0.0));
    rising.sort_by(f64::total_cmp);
    rising.dedup();
    Ok(rising)
}

/// One point, set up.
pub(super) struct SetUpPoint {
    pub scenario: Scenario,
    /// Nothing where no satellite can ever be seen.
    pub simulation: Option<Simulation>,
}

impl SetUpPoint {
    pub fn new(scenario: &Scenario, settings: &Settings) -> Result<Self> {
        let scenario = scenario.with(settings.iter().cloned())?;
        scenario.require_fixed("`sweep`", |_| true)?;
        let is_out_of_reach = || {
            let made = Constellation::new(scenario.user, &scenario.constellation, &scenario.time);
            made.is_err_and(|error| is_never_visible(&error))
        };
        // No sample is made, so none can wrap or be sounded.
        let mut without_samples = scenario.clone();
        without_samples.channel.allow_aliasing = true;
        without_samples.estimator.enabled = false;
        let simulation = match Simulation::new(&without_samples) {
            Ok(mut simulation) => {
                // Only `truth` is wanted.
                simulation.plan.sounded = false;
                simulation.plan.applied_grid = None;
                Some(simulation)
            }
            Err(_) if is_out_of_reach() => None,
            Err(error) => return Err(error),
        };
        Ok(Self {
            scenario,
            simulation,
        })
    }

    fn warnings(&self) -> Vec<String> {
        let scenario = &self.scenario;
        let Some(simulation) = &self.simulation else {
            let idle = scenario.idle_keys_warning(Job::Statistics);
            return scenario.warnings.iter().cloned().chain(idle).collect();
        };
        let mut warnings = simulation.warnings_for(Job::Statistics);
        if simulation
            .frames()
            .is_some_and(|frames| frames.differ_by_row())
        {
            warnings.push(
                "the drawn SINR has each frame's own power, and the exact one the mean power; for \
                 short frames they differ a little"
                    .into(),
            );
        }
        let shells = &simulation.plan.shells;
        warnings.extend(sampling_warnings(scenario, shells, scenario.snapshots));
        if !scenario.has_orbits() && scenario.user.speed_m_s > 0.0 {
            warnings.push("the exact Doppler is that of a user at rest".into());
        }
        if !scenario.has_orbits() && scenario.channel.fading.shaped_by.is_some() {
            warnings.push("the exact delays leave out those of the fading \"environment\"".into());
        }
        warnings
    }

    fn notes(&self) -> Vec<String> {
        let Some(simulation) = &self.simulation else {
            return vec!["at some points no satellite can ever be seen".into()];
        };
        let mut notes = simulation.notes();
        if self.scenario.channel.noise.is_none() {
            notes.push(
                "without [noise], a satellite that has the channel to itself has an infinite \
                 SINR: it covers at every threshold, and the capacity is infinite"
                    .into(),
            );
        }
        notes
    }
}

/// Sets every point up, so that a bad one stops the sweep now, and says each thing once.
fn rehearse(scenario: &Scenario, grid: &[Settings], control: &Control) -> Result<()> {
    let mut remarks = Remarks::default();
    for settings in grid {
        control.check()?;
        let point = SetUpPoint::new(scenario, settings)?;
        remarks.add_point(point.warnings(), point.notes());
    }
    remarks.pass_on(control);
    Ok(())
}

/// A point without its settings and its theory. `advance` is told how many rows are done.
fn drawn(
    simulation: &Simulation,
    sinr_db: &[f64],
    control: &Control,
    advance: impl Fn(u64) + Sync,
) -> Result<StatisticsPoint> {
    let plan = &simulation.plan;
    let rows = plan.snapshots;
    let incomplete = || Error::system("the rows lack a column that the statistics need");
    let mut statistics = Statistics::new(plan, rows);
    let mut tally = CoverageTally::new(sinr_db, rows, plan.has_independent_rows());
    // Without samples, and without the arrays of `/others` that a run would gather.
    let make = |workspace: &mut Workspace, rows: Range<u64>, block: &mut Block| {
        block.rows = rows.clone();
        simulation.make_block(rows, Extent::as_received(0), control, workspace, block)
    };
    let mut blocks = plan.blocks(0..rows);
    if !simulation.frames().is_some_and(Frames::differ_by_row) {
        blocks.rows_per_block = ROWS_PER_BLOCK_OF_LABELS;
    }
    in_order(&blocks, control, make, |block| {
        statistics.add(&block.labels);
        for sinr_db in block.labels.faded_sinr_db(plan).map_err(|_| incomplete())? {
            tally.add(sinr_db);
        }
        advance(block.rows.end);
        Ok(ControlFlow::Continue(()))
    })?;

    let truth = statistics.truth().ok_or_else(incomplete)?;
    let unknown = GlobalParameters::from_values([None; 9]);
    let without_theory = |mean: Mean| DrawnAndExact {
        drawn: mean.value,
        stderr: mean.stderr,
        exact: f64::NAN,
    };
    Ok(StatisticsPoint {
        settings: vec![],
        truth: truth.parameters,
        stderr: truth.stderr.unwrap_or(unknown),
        analytic: None,
        capacity_bit_s_hz: without_theory(tally.capacity_bit_s_hz()),
        coverage: tally.coverage().into_iter().map(without_theory).collect(),
        no_theory: None,
        extremes: vec![],
    })
}

/// Fills in the exact values for as far as there is a theory. The error says why there is no more.
fn add_theory(
    point: &mut StatisticsPoint,
    scenario: &Scenario,
    sinr_db: &[f64],
    control: &Control,
) -> Result<()> {
    let theory = scenario.analytic()?;
    point.analytic = Some(theory.parameters());
    point.extremes = theory.extremes().into();
    for (coverage, &threshold_db) in point.coverage.iter_mut().zip(sinr_db) {
        control.check()?;
        coverage.exact = theory.coverage(threshold_db)?;
    }
    point.capacity_bit_s_hz.exact = theory.capacity_bit_s_hz()?;
    Ok(())
}

/// The theory's refusal of a scenario is a result. Any other error stops the sweep.
fn reason_in(outcome: Result<()>) -> Result<Option<String>> {
    match outcome {
        Ok(()) => Ok(None),
        Err(error) if error.kind() == ErrorKind::Input => Ok(Some(error.to_string())),
        Err(error) => Err(error),
    }
}

/// Every row would be an outage, whatever the model, so the zeros are exact too.
fn never_covered(scenario: &Scenario, thresholds: usize) -> StatisticsPoint {
    let outages = RawMoments::default();
    let parameters = GlobalParameters::from_moments(outages, 0.0, Some(scenario.carrier_hz));
    let zero = DrawnAndExact::from_values([0.0; 3]);
    StatisticsPoint {
        settings: vec![],
        truth: parameters,
        stderr: GlobalParameters {
            availability: 0.0,
            mean_visible: Some(0.0),
            ..GlobalParameters::from_values([None; 9])
        },
        analytic: Some(parameters),
        capacity_bit_s_hz: zero,
        coverage: vec![zero; thresholds],
        no_theory: None,
        extremes: ["min_delay_s", "max_delay_s", "max_doppler_hz"]
            .map(|name| (name, f64::NAN))
            .into(),
    }
}
