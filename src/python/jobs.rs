//! The commands as functions.

use super::against::OwnLaws;
use super::convert::{self, Any, array_of, as_json};
use super::scenario::scenario_of;
use super::transmitter::scenario_with;
use super::waiting::wait_for;
use crate::jobs;
use crate::jobs::analytic::{store_analytic, theory_of};
use crate::jobs::report::write_report;
use crate::jobs::run::{Run, check_and_announce};
use crate::jobs::score::{Estimates, PassScoring, is_run};
use crate::report::ReportSettings;
use crate::simulation::{Column, Simulation, VARY_GROUP};
use crate::storage::{RunFile, Shard};
use crate::support::error::Error;
use crate::support::output::Output;
use crate::theory::CurveGroup;
use numpy::IntoPyArray;
use pyo3::prelude::*;
use pyo3::types::PyDict;
use std::collections::BTreeMap;
use std::path::PathBuf;

pub fn output_of(path: PathBuf, force: bool) -> Output {
    Output::new(path).overwrite(force)
}

/// Draw the geometry alone: the columns of /snapshots as arrays, and the labels of [vary].
#[pyfunction]
#[pyo3(signature = (scenario, *, threads=None))]
pub fn sample<'py>(
    py: Python<'py>,
    scenario: Any<'py>,
    threads: Option<usize>,
) -> PyResult<Bound<'py, PyDict>> {
    let scenario = scenario_of(&scenario)?;
    let columns = wait_for(py, threads, |control| {
        let simulation = Simulation::new(&scenario)?;
        let mut columns = vec![];
        for column in Column::of(&simulation.plan) {
            if column.group == "snapshots" {
                let mut values = convert::growing_column(column.storage);
                values.reserve(scenario.snapshots, "snapshots")?;
                columns.push((column, values));
            }
        }
        let mut of_block = vec![];
        simulation.sample(control, |snapshots| {
            for (column, values) in &mut columns {
                of_block.clear();
                column.gather(snapshots, &[], &[], &mut of_block);
                values.append(&of_block);
            }
        })?;
        Ok(columns)
    })?;
    let arrays = PyDict::new(py);
    for (column, values) in columns {
        arrays.set_item(column.name, values.into_array(py))?;
    }
    for (place, varied) in scenario.varied_keys().iter().enumerate() {
        let choice = |row| scenario.choices_of(row)[place] as i32;
        let choices = convert::vector(py, (0..scenario.snapshots).map(choice));
        arrays.set_item(format!("{VARY_GROUP}/{}", varied.key), choices)?;
    }
    Ok(arrays)
}

/// Simulate, store in an HDF5 file, and return the summary that `leochan run --json` prints.
///
/// Without an output nothing is stored. `shard=(i, n)` makes part i of n, and `resume` goes on
/// with a run that was stopped. A `transmitter` takes the place of the scenario's waveform.
#[pyfunction]
#[pyo3(signature = (
    scenario, output=None, *, force=false, shard=None, resume=false, threads=None, transmitter=None
))]
pub fn run<'py>(
    scenario: Any<'py>,
    output: Option<PathBuf>,
    force: bool,
    shard: Option<(u64, u64)>,
    resume: bool,
    threads: Option<usize>,
    transmitter: Option<Any<'py>>,
) -> PyResult<Any<'py>> {
    let py = scenario.py();
    let (scenario, raised) = scenario_with(&scenario, transmitter)?;
    let mut run = Run::default().resume(resume);
    if let Some((index, count)) = shard {
        run = run.shard(Shard::new(index, count)?);
    }
    let summary = wait_for(py, threads, |control| {
        if output.is_none() && (shard.is_some() || resume) {
            return Err(Error::input("shard and resume need an output"));
        }
        let simulation = Simulation::new(&scenario)?;
        match output {
            Some(path) => run.store(&simulation, &output_of(path, force), control),
            None => simulation.summarise(control),
        }
    });
    as_json(py, &raised.explain(py, summary)?)
}

/// The global parameters by quadrature, as `leochan analytic --json` prints them.
///
/// The CDFs and PDFs that go to `output`, an .h5 or a .csv, are conditional on a visible satellite.
#[pyfunction]
#[pyo3(signature = (scenario, output=None, *, force=false, threads=None))]
pub fn analytic<'py>(
    scenario: Any<'py>,
    output: Option<PathBuf>,
    force: bool,
    threads: Option<usize>,
) -> PyResult<Any<'py>> {
    let py = scenario.py();
    let scenario = scenario_of(&scenario)?;
    let output = output.map(|path| output_of(path, force));
    let (theory, summary) = wait_for(py, threads, |control| {
        store_analytic(&scenario, output.as_ref(), control)
    })?;
    as_json(py, &theory.to_json(&summary))
}

/// Every analytic CDF and PDF with its axis, named as in the /analytic group of a file.
///
/// The laws of delay, gain and Doppler are conditional on a visible satellite, so each CDF reaches
/// 1. Compare them with the rows whose `available` is true. `coverage`, the chance that `sinr_db` is
/// exceeded, counts an outage as not covered.
#[pyfunction]
#[pyo3(signature = (scenario, *, threads=None))]
pub fn analytic_curves<'py>(
    scenario: Any<'py>,
    threads: Option<usize>,
) -> PyResult<Bound<'py, PyDict>> {
    let py = scenario.py();
    let scenario = scenario_of(&scenario)?;
    let groups = wait_for(py, threads, |control| {
        theory_of(&scenario, control)?.curves(control)
    })?;
    let arrays = PyDict::new(py);
    for CurveGroup { axis, curves } in groups {
        arrays.set_item(axis.name, axis.values.into_pyarray(py))?;
        for curve in curves {
            arrays.set_item(curve.name, curve.values.into_pyarray(py))?;
        }
    }
    Ok(arrays)
}

/// Sound a run's stored samples again, and return the summary.
///
/// Each row's estimate goes to the CSV file `output`, which `score` reads. `method` is "sounder", or
/// "cyclic_prefix" for OFDM and OTFS.
#[pyfunction]
#[pyo3(signature = (file, *, threads=None, method="sounder", output=None, force=false))]
pub fn estimate<'py>(
    py: Python<'py>,
    file: PathBuf,
    threads: Option<usize>,
    method: &str,
    output: Option<PathBuf>,
    force: bool,
) -> PyResult<Any<'py>> {
    let output = output.map(|path| output_of(path, force));
    let summary = wait_for(py, threads, |control| {
        jobs::estimate::estimate_by(method.parse()?, file, output.as_ref(), control)
    })?;
    as_json(py, &summary)
}

/// Test a run's draws against theory. The verdict is under "passed".
///
/// `against` takes the place of leochan's theory. It is a CSV file of a column and its `cdf`, a
/// mapping such as `{"link/snr_db": function}`, or a list of those. A function is called once, with
/// an array of values, and returns the CDF at each, given that there is a satellite.
#[pyfunction]
#[pyo3(signature = (file, *, false_alarm_rate=0.01, threads=None, against=None))]
pub fn validate<'py>(
    py: Python<'py>,
    file: PathBuf,
    false_alarm_rate: f64,
    threads: Option<usize>,
    against: Option<Any<'py>>,
) -> PyResult<Any<'py>> {
    let own = OwnLaws::new(against.as_ref())?;
    let validation = wait_for(py, threads, |control| match &own.laws[..] {
        [] => jobs::validate::validate(file, false_alarm_rate, control),
        laws => jobs::validate::validate_against(file, laws, false_alarm_rate, control),
    });
    as_json(py, &own.explain(validation)?)
}

/// Join the shards of a run, and return its summary. `virtual` leaves the samples in the shards.
#[pyfunction]
#[pyo3(signature = (shards, output, *, r#virtual=false, force=false))]
pub fn merge(
    py: Python<'_>,
    shards: Vec<PathBuf>,
    output: PathBuf,
    r#virtual: bool,
    force: bool,
) -> PyResult<Any<'_>> {
    let join = if r#virtual {
        jobs::merge::merge_virtual
    } else {
        jobs::merge::merge
    };
    let summary = wait_for(py, None, |control| {
        join(&shards, &output_of(output, force), control)
    })?;
    as_json(py, &summary)
}

/// Grade estimates against a run's /link and the Cramer-Rao bound, or against a pass's truth.
///
/// `estimates` is a CSV or HDF5 file, or a mapping from names in /link to arrays with one value
/// for each snapshot. NaN, or a masked value, is a missing estimate.
///
/// Arrays of [row, detection], as `sound` gives them, are matched to /link and /others. The result
/// then counts the satellites that were `found` and `missed`, and the `false_detections`.
///
/// For a pass, `file` is the OUT.truth.csv of `apply`, and the estimates have `time_s` or `sample`.
/// A lock is a time of at least `lock_hold_s` in which a column's error stays within its entry of
/// `lock_within`.
#[pyfunction]
#[pyo3(signature = (file, estimates, *, threads=None, lock_within=None, lock_hold_s=None))]
pub fn score<'py>(
    file: PathBuf,
    estimates: Any<'py>,
    threads: Option<usize>,
    lock_within: Option<BTreeMap<String, f64>>,
    lock_hold_s: Option<f64>,
) -> PyResult<Any<'py>> {
    let py = estimates.py();
    let estimates = match estimates.extract::<PathBuf>() {
        Ok(path) => py.detach(|| Estimates::read(path))?,
        Err(_) => estimates_in(&estimates)?,
    };
    if is_run(&file, lock_within.is_some() || lock_hold_s.is_some())? {
        let run = py.detach(|| RunFile::open(file))?;
        if estimates.are_detections_for(&run) {
            let score = wait_for(py, threads, |control| {
                jobs::score::score_detections(&run, &estimates, control)
            })?;
            return as_json(py, &score);
        }
        let scores = wait_for(py, threads, |control| {
            jobs::score::score(&run, &estimates, control)
        })?;
        return as_json(py, &scores);
    }
    let mut scoring = PassScoring::default();
    for (column, tolerance) in lock_within.unwrap_or_default() {
        scoring = scoring.lock_within(&column, tolerance);
    }
    if let Some(hold_s) = lock_hold_s {
        scoring = scoring.lock_hold_s(hold_s);
    }
    let scores = wait_for(py, threads, |control| {
        scoring.run(file, &estimates, control)
    })?;
    as_json(py, &scores)
}

/// From a mapping of names to arrays, in which a masked value becomes NaN.
fn estimates_in(mapping: &Any) -> PyResult<Estimates> {
    let mut columns = vec![];
    let mut matrices = vec![];
    for item in mapping.call_method0("items")?.try_iter()? {
        let (name, values): (String, Any) = item?.extract()?;
        let filled = mapping
            .py()
            .import("numpy.ma")?
            .call_method1("asarray", (values, "float64"))?
            .call_method1("filled", (f64::NAN,))?;
        let shape: Vec<usize> = filled.getattr("shape")?.extract()?;
        if let [_, width @ (2..)] = shape[..] {
            let values = array_of::<f64>(&filled, &name, 2)?.as_slice()?.to_vec();
            matrices.push((name, width, values));
        } else {
            let values = array_of::<f64>(&filled, &name, 1)?.as_slice()?.to_vec();
            columns.push((name, values));
        }
    }
    let Some((first, per_row, _)) = matrices.first() else {
        return Ok(Estimates::new(columns)?);
    };
    let per_row = *per_row;
    if !columns.is_empty() || matrices.iter().any(|it| it.1 != per_row) {
        let why = format!(
            "{first} must have 1 dimension, or every array the same shape of [row, detection]"
        );
        return Err(Error::input(why).into());
    }
    let columns = matrices.into_iter().map(|(name, _, values)| (name, values));
    Ok(Estimates::of_detections(columns, per_row)?)
}

/// Plot the outputs of the other jobs, and recordings, on one HTML page.
///
/// A `scenario`'s Doppler is drawn over each recording. `sample_rate_hz` is for those that state
/// none. `against` is as for `validate`, and is drawn over each run's draws.
#[pyfunction]
#[pyo3(signature = (
    files, output, *, force=false, scenario=None, sample_rate_hz=None, against=None
))]
pub fn report(
    py: Python,
    files: Vec<PathBuf>,
    output: PathBuf,
    force: bool,
    scenario: Option<Any>,
    sample_rate_hz: Option<f64>,
    against: Option<Any>,
) -> PyResult<()> {
    let own = OwnLaws::new(against.as_ref())?;
    let settings = ReportSettings {
        scenario: scenario.as_ref().map(scenario_of).transpose()?,
        sample_rate_hz,
        input_format: None,
        against: own.laws.clone(),
    };
    own.explain(wait_for(py, None, |control| {
        write_report(&files, &settings, &output_of(output, force), None, control)?;
        Ok(())
    }))
}

/// Raise now what a whole run to this output would raise at its start.
#[pyfunction]
pub fn check_run(
    py: Python,
    scenario: Any,
    output: PathBuf,
    force: bool,
    transmitter: Option<Any>,
) -> PyResult<()> {
    let (scenario, raised) = scenario_with(&scenario, transmitter)?;
    let checked = wait_for(py, None, |control| {
        let simulation = Simulation::new(&scenario)?;
        check_and_announce(&simulation, &output_of(output, force), control)
    });
    raised.explain(py, checked)
}

/// Make one shard, or go on with it, after any other attempt at it has let go.
#[pyfunction]
pub fn run_shard(
    py: Python,
    scenario: Any,
    output: PathBuf,
    shard: (u64, u64),
    threads: usize,
    transmitter: Option<Any>,
) -> PyResult<()> {
    let (scenario, raised) = scenario_with(&scenario, transmitter)?;
    let (index, count) = shard;
    let run = Run::default()
        .shard(Shard::new(index, count)?)
        .resume(true)
        .wait(true);
    let stored = wait_for(py, Some(threads), |control| {
        // The client has had the scenario's warnings, and the merge gives those of the rows.
        let quiet = control.clone().on_warning(|_| ());
        let simulation = Simulation::new(&scenario)?;
        run.store(&simulation, &Output::new(output), &quiet)?;
        Ok(())
    });
    raised.explain(py, stored)
}
