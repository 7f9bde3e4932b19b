//! `leochan.sound_all`: every satellite in windows that a user holds.

use super::convert::{Any, matrix, reals_of, samples_of};
use super::scenario::scenario_of;
use super::waiting::wait_for;
use crate::simulation::{Simulation, detections};
use crate::support::error::{Error, Result};
use crate::support::parallel;
use numpy::PyUntypedArrayMethods;
use pyo3::prelude::*;
use pyo3::types::PyDict;

/// Find every satellite's probe in each window of `rx`, which is [row, sample].
///
/// The scenario gives the probe and the limits of the search. It needs [interference] and the
/// fixed window. `rx_start_s` has a value for each row. The result has `amplitude`, `delay_s` and
/// `doppler_hz` as [row, detection], strongest first and padded with an amplitude of 0.
#[pyfunction]
#[pyo3(signature = (scenario, rx, rx_start_s, *, threads=None))]
pub fn sound_all<'py>(
    scenario: Any<'py>,
    rx: Any<'py>,
    rx_start_s: Any<'py>,
    threads: Option<usize>,
) -> PyResult<Bound<'py, PyDict>> {
    let py = rx.py();
    let scenario = scenario_of(&scenario)?;
    let starts_s = reals_of(&rx_start_s, "rx_start_s")?;
    let rx = samples_of(&rx, "rx", 2)?;
    let rows = rx.shape()[0];
    let rx_samples = rx.shape()[1];
    if rows == 0 || starts_s.len() != rows || !starts_s.iter().all(|it| it.is_finite()) {
        let why = "rx must have a row at least, and rx_start_s a finite value for each";
        return Err(Error::input(why).into());
    }
    let rx = rx.as_slice()?;
    let (width, by_row) = wait_for(py, threads, |control| {
        let simulation = Simulation::new(&scenario)?;
        let width = simulation.require_detections()?;
        let tx = simulation.shared_tx().unwrap_or_default();
        let sound_row = |&row: &usize| {
            control.check()?;
            simulation.sound_all(tx, &rx[row * rx_samples..][..rx_samples], starts_s[row])
        };
        let by_row = parallel::map(&Vec::from_iter(0..rows), control, sound_row)?;
        Ok((width, by_row.into_iter().collect::<Result<Vec<_>>>()?))
    })?;

    let found = PyDict::new(py);
    for column in &detections::COLUMNS {
        let mut values = vec![];
        for of_row in &by_row {
            column.append(of_row, width, &mut values);
        }
        found.set_item(column.name, matrix(py, values, rows)?)?;
    }
    Ok(found)
}
