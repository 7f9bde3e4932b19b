//! `leochan.sweep`, and what `leochan.dask.sweep` is built on.

use super::convert::{Any, as_json, setting};
use super::jobs::output_of;
use super::measure::thresholds_of;
use super::receiver::Callback;
use super::transmitter::{Raised, scenario_with};
use super::waiting::wait_for;
use crate::jobs::sweep::Sweep;
use crate::jobs::sweep::rounds::Finish;
use crate::jobs::sweep::store::{Resuming, store_sweep};
use crate::jobs::sweep::store_statistics::store_statistics;
use crate::scenario::{Scenario, is_within};
use crate::simulation::Simulation;
use crate::simulation::sweep_level::ErrorTarget;
use crate::simulation::sweep_point::{Settings, SweepPoint};
use crate::support::control::Control;
use crate::support::error::{Error, Result};
use crate::support::limits;
use crate::support::output::Output;
use pyo3::prelude::*;
use pyo3::types::PyString;
use std::path::PathBuf;
use std::sync::{Mutex, PoisonError};

/// A sweep of error rates, as Python asks for it.
#[pyclass(frozen, module = "leochan._native")]
pub struct ErrorSweep {
    sweep: Sweep,
    scenario: Scenario,
    receiver: Option<Py<PyAny>>,
    /// The first exception of the receiver or the cluster, and that of the transmitter.
    raised: Mutex<Option<PyErr>>,
    raised_in_sending: Raised,
}

#[pymethods]
impl ErrorSweep {
    #[new]
    #[pyo3(signature = (scenario, over, receiver, precision, transmitter, target_ber=None, target_fer=None))]
    fn new(
        scenario: Any,
        over: Option<Any>,
        receiver: Option<Py<PyAny>>,
        precision: Option<f64>,
        transmitter: Option<Any>,
        target_ber: Option<f64>,
        target_fer: Option<f64>,
    ) -> PyResult<Self> {
        let (scenario, raised_in_sending) = scenario_with(&scenario, transmitter)?;
        let mut sweep = Sweep::default();
        sweep.target = ErrorTarget::one_of(target_ber, target_fer)?;
        if let Some(precision) = precision {
            sweep = sweep.precision(precision);
        }
        if let Some(over) = over {
            for item in over.call_method0("items")?.try_iter()? {
                let (key, values): (String, Any) = item?.extract()?;
                if scenario.takes_outside_frames()
                    && is_within(&key.trim().to_lowercase(), "waveform")
                {
                    let why = format!(
                        "the transmitter takes the place of [waveform], so {key} cannot be swept"
                    );
                    return Err(Error::input(why).into());
                }
                sweep = sweep.over(&key, swept_values(&key, &values)?);
            }
        }
        Ok(Self {
            sweep,
            scenario,
            receiver,
            raised: Mutex::default(),
            raised_in_sending,
        })
    }

    /// The results of one point, for a worker to send back.
    fn measure_point(&self, py: Python, settings: Settings, threads: usize) -> PyResult<Vec<f64>> {
        let mut results = vec![];
        let measured = wait_for(py, Some(threads), |control| {
            self.measure_here(&[settings], control, &mut |point| {
                results = point.results();
                Ok(())
            })
        });
        self.explain(py, measured)?;
        Ok(results)
    }

    /// Leaves the points to `spread(pending)`, which yields each one's settings and results, and None
    /// while it waits.
    fn run_on<'py>(
        &self,
        spread: Any<'py>,
        output: Option<PathBuf>,
        force: bool,
        resume: bool,
    ) -> PyResult<Any<'py>> {
        let py = spread.py();
        let spread = spread.unbind();
        let outputs = Vec::from_iter(output.map(|path| output_of(path, force)));
        self.run(py, &outputs, resume, None, |pending, control, finish| {
            let arrivals =
                self.call_python(|py| Ok(spread.bind(py).call1((pending,))?.try_iter()?.unbind()))?;
            let next = |py: Python| {
                arrivals
                    .bind(py)
                    .clone()
                    .next()
                    .map(|it| it?.extract::<Option<(Settings, Vec<f64>)>>())
                    .transpose()
            };
            while let Some(arrival) = self.call_python(next)? {
                if let Some((settings, results)) = arrival {
                    let point = SweepPoint::from_results(settings, &results);
                    finish(
                        point.ok_or_else(|| {
                            Error::input("a worker has another version of leochan")
                        })?,
                    )?;
                }
                control.check()?;
            }
            Ok(())
        })
    }
}

impl ErrorSweep {
    fn measure_here(&self, pending: &[Settings], control: &Control, finish: Finish) -> Result<()> {
        let Self {
            sweep, scenario, ..
        } = self;
        match &self.receiver {
            None => sweep.measure(scenario, pending, control, Simulation::receiver, finish),
            Some(function) => sweep.measure(
                scenario,
                pending,
                control,
                |point| Callback::new(function, point, &self.raised),
                finish,
            ),
        }
    }

    /// From the job's thread. An exception is kept, to be raised again as it is.
    fn call_python<T>(&self, call: impl FnOnce(Python) -> PyResult<T>) -> Result<T> {
        Python::attach(call).map_err(|exception| {
            *self.raised.lock().unwrap_or_else(PoisonError::into_inner) = Some(exception);
            Error::input("a point raised an exception")
        })
    }

    /// The user's own exception says more than the error that it caused.
    fn explain<T>(&self, py: Python, result: PyResult<T>) -> PyResult<T> {
        match self
            .raised
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
            .take()
        {
            Some(exception) => Err(exception),
            None => self.raised_in_sending.explain(py, result),
        }
    }

    fn run<'py>(
        &self,
        py: Python<'py>,
        outputs: &[Output],
        resume: bool,
        threads: Option<usize>,
        measure: impl Fn(&[Settings], &Control, Finish) -> Result<()> + Sync,
    ) -> PyResult<Any<'py>> {
        let receiver_name = self
            .receiver
            .as_ref()
            .map(|it| name_of(it.bind(py)))
            .transpose()?;
        let resuming = Resuming {
            insists: resume,
            own_receiver: receiver_name.as_deref(),
        };
        let mut finished = vec![];
        let points = wait_for(py, threads, |control| {
            store_sweep(
                &self.sweep,
                &self.scenario,
                outputs,
                &resuming,
                control,
                |rounds| {
                    rounds.run(&mut finished, |pending, finish| {
                        measure(pending, control, finish)
                    })?;
                    Ok(finished.clone())
                },
            )
        });
        match self.explain(py, points) {
            Ok(points) => as_json(
                py,
                &SweepPoint::to_json(&points, &self.scenario, self.sweep.target)?,
            ),
            Err(exception) => {
                // An exception that takes no attributes is still the one to raise.
                let _ = attach_points(exception.value(py), &finished);
                Err(exception)
            }
        }
    }
}

/// That of a function, or of another callable's class.
fn name_of(receiver: &Any) -> PyResult<String> {
    let name = receiver
        .getattr("__qualname__")
        .or_else(|_| receiver.get_type().getattr("__qualname__"))?;
    Ok(format!("python {name}"))
}

/// Measure error rates over a grid, and return what `leochan sweep --json` prints.
///
/// `over` maps dotted keys to their values. `receiver(batch)` returns the bits, one row for each
/// frame; a pair of bits and equalised symbols; or a dict of `bits`, `soft_bits` and `symbols`, of
/// which soft bits alone are decoded by the scenario's `code`. The batch is a dict of `rx`, `rx_start_s`,
/// `row`, `sample_rate_hz`, the point's `scenario`, its `reference` receiver, and under ideal
/// synchronisation the columns of /link and `channel`, the frames' `ChannelState`. Calls never
/// overlap, but come from worker threads. A `transmitter` takes the place of the scenario's
/// waveform, and needs a receiver; `reference` is then None.
///
/// `target_ber` or `target_fer` also finds the swept level at which each curve reaches that rate.
///
/// Finished points are kept beside `output`, and the same call goes on from them. With `force` or a
/// `receiver`, whose code may have changed, that takes `resume`. An exception that stops the sweep has the points that were done as `finished_points`.
///
/// `measure="statistics"` gives each point's global parameters, capacity and coverage at the
/// thresholds `sinr_db` instead, drawn and exact. `precision` is for error rates, and 0.1 by default.
#[pyfunction]
#[pyo3(signature = (
    scenario, over=None, receiver=None, *, precision=None, output=None, force=false, threads=None,
    transmitter=None, measure="errors", sinr_db=None, target_ber=None, target_fer=None, resume=false
))]
#[expect(clippy::too_many_arguments, reason = "they are Python's keywords")]
pub fn sweep<'py>(
    scenario: Any<'py>,
    over: Option<Any<'py>>,
    receiver: Option<Py<PyAny>>,
    precision: Option<f64>,
    output: Option<PathBuf>,
    force: bool,
    threads: Option<usize>,
    transmitter: Option<Any<'py>>,
    measure: &str,
    sinr_db: Option<Any<'py>>,
    target_ber: Option<f64>,
    target_fer: Option<f64>,
    resume: bool,
) -> PyResult<Any<'py>> {
    let py = scenario.py();
    let is_for_errors =
        receiver.is_some() || resume || precision.or(target_ber).or(target_fer).is_some();
    let thresholds_db = thresholds_of(measure, sinr_db.as_ref(), is_for_errors)?;
    let asked = ErrorSweep::new(
        scenario,
        over,
        receiver,
        precision,
        transmitter,
        target_ber,
        target_fer,
    )?;
    let outputs = Vec::from_iter(output.map(|path| output_of(path, force)));
    if let Some(sinr_db) = thresholds_db {
        let swept = wait_for(py, threads, |control| {
            store_statistics(&asked.sweep, &asked.scenario, &sinr_db, &outputs, control)
        });
        return as_json(py, &asked.explain(py, swept)?.to_json());
    }
    asked.run(py, &outputs, resume, threads, |pending, control, finish| {
        asked.measure_here(pending, control, finish)
    })
}

/// Hands the finished points over with the exception that has stopped a sweep.
fn attach_points(exception: &Any, finished: &[SweepPoint]) -> PyResult<()> {
    exception.setattr("finished_points", as_json(exception.py(), &finished)?)?;
    if !finished.is_empty() {
        let count = finished.len();
        let note = format!("this exception's `finished_points` has the {count} that were done");
        exception.call_method1("add_note", (note,))?;
    }
    Ok(())
}

/// The values of one key, as `--over` would take them.
fn swept_values(key: &str, values: &Any) -> PyResult<Vec<String>> {
    if values.is_instance_of::<PyString>() {
        let why = format!("the values of {key} must be a list, not a string");
        return Err(Error::input(why).into());
    }
    // The iterator may be endless. One value too many is enough for the sweep to refuse it.
    let mut settings = vec![];
    for value in values.try_iter()?.take(limits::SWEEP_POINTS + 1) {
        settings.push(setting(&value?)?);
    }
    Ok(settings)
}
