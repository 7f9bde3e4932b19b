//! Rows on demand: `leochan.Dataset`, and `leochan.propagate`.

use super::channel_state::ChannelState;
use super::convert::{self, Any, as_json, matrix, put_links, reserved, samples_of};
use super::scenario::scenario_of;
use super::transmitter::{Raised, scenario_with};
use super::waiting::{wait_for, warn};
use crate::scenario::Job;
use crate::simulation::{
    Block, Extent, LabelColumn, Propagator, Simulation, VARY_GROUP, Workspace,
};
use crate::support::control::Control;
use crate::support::error::Result;
use num_complex::Complex32;
use numpy::{IntoPyArray, PyArrayMethods};
use pyo3::prelude::*;
use pyo3::types::PyDict;
use std::sync::Mutex;

/// A batch smaller than this is done before Ctrl-C would be missed, so it gets no thread.
const BRIEF_BYTES: usize = 64 << 20;
/// About what a row's labels take.
const LABEL_ROW_BYTES: usize = 256;

/// Runs `job` without the GIL, and if it has many bytes to make, so that Ctrl-C stops it.
fn detached<T: Send>(
    py: Python,
    bytes: usize,
    job: impl FnOnce(&Control) -> Result<T> + Send,
) -> PyResult<T> {
    if bytes < BRIEF_BYTES {
        Ok(py.detach(|| job(&Control::default()))?)
    } else {
        wait_for(py, None, job)
    }
}

/// What both a dataset and `propagate` need for a batch.
struct Request<'a> {
    simulation: &'a Simulation,
    /// Only ever tried, never waited for: after a fork its holder may not exist.
    workspace: &'a Mutex<Workspace>,
    indices: &'a [u64],
    given_tx: Option<&'a [Complex32]>,
    /// Whether the batch has the columns of `/snapshots`.
    geometry: bool,
}

impl Request<'_> {
    fn make(&self, control: &Control) -> Result<Block> {
        for &index in self.indices {
            self.simulation.require_row(index)?;
        }
        let plan = &self.simulation.plan;
        let room = |per_row: usize| reserved((self.indices.len() * per_row) as u64, "samples");
        let mut block = Block::default();
        if let Some(iq) = plan.iq {
            block.rx = room(iq.rx_samples)?;
            if self.given_tx.is_none() {
                block.tx = room(iq.own_tx_samples())?;
            }
        }
        for grid in &plan.channel.grids {
            block.channel.push(room(grid.values_per_row())?);
        }
        let mut kept = self.workspace.try_lock();
        let mut spare = Workspace::default();
        let workspace = kept.as_deref_mut().unwrap_or(&mut spare);
        let extent = Extent {
            given_tx: self.given_tx,
            ..Extent::as_stored(self.indices.len())
        };
        let rows = self.indices.iter().copied();
        self.simulation
            .make_block(rows, extent, control, workspace, &mut block)?;
        Ok(block)
    }

    /// The rows as arrays that are named as in a file. Given frames are left to the caller.
    fn batch<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyDict>> {
        let plan = &self.simulation.plan;
        let count = self.indices.len();
        let bytes = count * (plan.kept_row_bytes() + plan.matrix_row_bytes() + LABEL_ROW_BYTES);
        let block = detached(py, bytes, |control| self.make(control))?;

        let batch = PyDict::new(py);
        put_links(&batch, "", &block.links, plan.label_groups)?;
        for LabelColumn { heading, values } in block.labels.columns {
            let is_optional = plan.label_groups.names().any(|name| heading.group == name);
            if heading.group == VARY_GROUP
                || is_optional
                || (self.geometry && heading.group == "snapshots")
            {
                batch.set_item(heading.path(), convert::column(py, heading.storage, values))?;
            }
        }
        for matrix in block
            .labels
            .matrices
            .into_iter()
            .filter(|it| it.shape.group == "others")
        {
            batch.set_item(
                matrix.shape.path(),
                convert::label_matrix(py, matrix, count)?,
            )?;
        }
        if let Some(iq) = plan.iq {
            batch.set_item("rx", matrix(py, block.rx, count)?)?;
            for column in iq.columns() {
                let values = block.framings.iter().map(column.get).collect();
                batch.set_item(column.name, convert::column(py, column.storage, values))?;
            }
            let tx = match self.simulation.shared_tx() {
                Some(frame) => matrix(py, frame.to_vec(), 1)?,
                None => matrix(py, block.tx, count)?,
            };
            batch.set_item("tx", tx)?;
            if iq.bits > 0 {
                batch.set_item("bits", matrix(py, block.bits, count)?)?;
            }
            if iq.coded_bits > 0 {
                batch.set_item("coded_bits", matrix(py, block.coded_bits, count)?)?;
            }
        }
        for (grid, values) in plan.channel.grids.iter().zip(block.channel) {
            let [first, second] = grid.axes().map(|axis| axis.values.len());
            batch.set_item(
                grid.path(),
                values.into_pyarray(py).reshape([count, first, second])?,
            )?;
        }
        Ok(batch)
    }
}

#[pyclass(frozen, module = "leochan._native")]
pub struct Rows {
    simulation: Simulation,
    workspace: Mutex<Workspace>,
    raised: Raised,
}

#[pymethods]
impl Rows {
    #[new]
    #[pyo3(signature = (scenario, transmitter=None))]
    fn new(py: Python, scenario: Any, transmitter: Option<Any>) -> PyResult<Self> {
        let (scenario, raised) = scenario_with(&scenario, transmitter)?;
        let simulation = py.detach(|| Simulation::new(&scenario));
        let simulation = raised.explain(py, simulation.map_err(PyErr::from))?;
        for text in simulation.warnings_for(Job::Dataset) {
            warn(py, &text)?;
        }
        Ok(Self {
            simulation,
            workspace: Mutex::default(),
            raised,
        })
    }

    #[getter]
    fn sample_rate_hz(&self) -> Option<f64> {
        self.simulation.sample_rate_hz()
    }

    /// Whether a batch's `tx` has one row for all.
    #[getter]
    fn shares_tx(&self) -> bool {
        self.simulation.shared_tx().is_some()
    }

    #[getter]
    fn vary<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyDict>> {
        let values_by_key = PyDict::new(py);
        for varied in &self.simulation.plan.varied {
            values_by_key.set_item(&varied.key, as_json(py, &varied.values)?)?;
        }
        Ok(values_by_key)
    }

    #[getter]
    fn channel_axes<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyDict>> {
        let axes = PyDict::new(py);
        for axis in self
            .simulation
            .plan
            .channel
            .grids
            .iter()
            .flat_map(|grid| grid.axes())
        {
            axes.set_item(axis.name, axis.values.to_vec().into_pyarray(py))?;
        }
        Ok(axes)
    }

    fn batch<'py>(
        &self,
        py: Python<'py>,
        indices: Vec<u64>,
        geometry: bool,
    ) -> PyResult<Bound<'py, PyDict>> {
        let request = Request {
            simulation: &self.simulation,
            workspace: &self.workspace,
            indices: &indices,
            given_tx: None,
            geometry,
        };
        self.raised.explain(py, request.batch(py))
    }

    fn channel(&self, py: Python, indices: Vec<u64>) -> PyResult<ChannelState> {
        let plan = &self.simulation.plan;
        // With its rays, a tap takes about this much.
        let bytes = indices.len() * (LABEL_ROW_BYTES + 2048 * plan.tap_delays_s.len());
        let links = detached(py, bytes, |control| {
            self.simulation.links(&indices, control)
        })?;
        Ok(ChannelState::new(links, plan, plan.iq))
    }
}

/// A scenario, set up for given frames of one rate and length.
#[pyclass(frozen, module = "leochan._native")]
pub struct GivenRows {
    propagator: Propagator,
    workspace: Mutex<Workspace>,
}

#[pymethods]
impl GivenRows {
    #[new]
    fn new(
        py: Python,
        scenario: Any,
        sample_rate_hz: f64,
        samples: usize,
        bits: Option<usize>,
    ) -> PyResult<Self> {
        let scenario = scenario_of(&scenario)?;
        Ok(Self {
            propagator: py.detach(|| Propagator::new(&scenario, sample_rate_hz, samples, bits))?,
            workspace: Mutex::default(),
        })
    }

    fn batch<'py>(
        &self,
        tx: Any<'py>,
        indices: Vec<u64>,
        geometry: bool,
    ) -> PyResult<Bound<'py, PyDict>> {
        let py = tx.py();
        let tx = samples_of(&tx, "tx", 2)?;
        let frames = tx.as_slice()?;
        for text in py.detach(|| self.propagator.check(&indices, frames))? {
            warn(py, &text)?;
        }
        let request = Request {
            simulation: &self.propagator.simulation,
            workspace: &self.workspace,
            indices: &indices,
            given_tx: Some(frames),
            geometry,
        };
        let batch = request.batch(py)?;
        batch.set_item("tx", tx.as_any())?;
        Ok(batch)
    }
}
