//! The reference receiver in Python, and a Python function as a receiver.

use super::channel_state::ChannelState;
use super::code::Code;
use super::convert::{Any, array_of, matrix, put_links, samples_of, signed_reals_only, vector};
use super::scenario::{Scenario, scenario_of};
use crate::channel::Link;
use crate::receiver::{self, Decoded, Received, Receiver};
use crate::simulation::{IqShape, Plan, Simulation};
use crate::support::error::{Error, Result};
use num_complex::Complex32;
use numpy::{Element, IntoPyArray, PyUntypedArrayMethods};
use pyo3::prelude::*;
use pyo3::types::{PyDict, PyTuple};
use std::sync::{Mutex, PoisonError};

/// The built-in demodulator of a scenario's waveform, for use after your own synchronisation.
#[pyclass(frozen, module = "leochan")]
pub struct ReferenceReceiver(receiver::ReferenceReceiver);

#[pymethods]
impl ReferenceReceiver {
    #[new]
    fn new(scenario: Any) -> PyResult<Self> {
        let py = scenario.py();
        let scenario = scenario_of(&scenario)?;
        let simulation = py.detach(|| Simulation::new(&scenario))?;
        Ok(Self(simulation.receiver()?))
    }

    /// The samples that every frame opens with.
    #[getter]
    fn preamble<'py>(&self, py: Python<'py>) -> Any<'py> {
        self.0.preamble().to_vec().into_pyarray(py).into_any()
    }

    /// The bits of each window in `rx`, given its start and an estimate of its delay and Doppler.
    ///
    /// Every argument has one row for each frame. The pilots take care of amplitude, phase and
    /// noise. `delay_rate` defaults to the time dilation that comes with `doppler_hz` in this
    /// scenario, and `doppler_rate_hz_s` to 0. A frame whose estimate is NaN gets guesses.
    ///
    /// Under [coding] the bits are decoded. `soft` gives ln(P(0) / P(1)) of those that were sent instead.
    #[pyo3(signature = (
        rx, rx_start_s, delay_s, doppler_hz, *, delay_rate=None, doppler_rate_hz_s=None, soft=false
    ))]
    #[expect(clippy::too_many_arguments, reason = "they are Python's keywords")]
    fn demodulate<'py>(
        &self,
        rx: Any<'py>,
        rx_start_s: Vec<f64>,
        delay_s: Vec<f64>,
        doppler_hz: Vec<f64>,
        delay_rate: Option<Vec<f64>>,
        doppler_rate_hz_s: Option<Vec<f64>>,
        soft: bool,
    ) -> PyResult<Any<'py>> {
        let py = rx.py();
        let rx = samples_of(&rx, "rx", 2)?;
        let frames = rx.shape()[0];
        let window_samples = rx.shape()[1];
        let samples = rx.as_slice()?;
        let delay_rate = delay_rate.unwrap_or_else(|| {
            doppler_hz
                .iter()
                .map(|&hz| self.0.delay_rate_at(hz))
                .collect()
        });
        let doppler_rate_hz_s = doppler_rate_hz_s.unwrap_or_else(|| vec![0.0; frames]);
        for (name, values) in [
            ("rx_start_s", &rx_start_s),
            ("delay_s", &delay_s),
            ("doppler_hz", &doppler_hz),
            ("delay_rate", &delay_rate),
            ("doppler_rate_hz_s", &doppler_rate_hz_s),
        ] {
            if values.len() != frames {
                return Err(Error::input(format!(
                    "{name} needs one value for each of the {frames} rows of rx"
                ))
                .into());
            }
        }
        let mut bits = vec![];
        let mut soft_bits = vec![];
        for row in 0..frames {
            py.check_signals()?;
            let link = Link {
                delay_s: delay_s[row],
                delay_rate: delay_rate[row],
                doppler_hz: doppler_hz[row],
                doppler_rate_hz_s: doppler_rate_hz_s[row],
                ..Link::default()
            };
            let window = &samples[row * window_samples..][..window_samples];
            let frame = Received::new(window, rx_start_s[row], None);
            if soft {
                soft_bits.extend(py.detach(|| self.0.soft_bits(&frame, Some(&link)))?);
            } else {
                bits.extend(py.detach(|| self.0.demodulate(&frame, &link))?.bits);
            }
        }
        if soft {
            matrix(py, soft_bits, frames)
        } else {
            matrix(py, bits, frames)
        }
    }
}

/// A Python function as the receiver of one point.
pub struct Callback<'a> {
    function: &'a Py<PyAny>,
    /// What the batches of one point have in common.
    common: Py<PyDict>,
    plan: Plan,
    /// The first exception, to be raised again as it is. The lock also keeps calls from
    /// overlapping.
    raised: &'a Mutex<Option<PyErr>>,
}

impl<'a> Callback<'a> {
    pub fn new(
        function: &'a Py<PyAny>,
        simulation: &Simulation,
        raised: &'a Mutex<Option<PyErr>>,
    ) -> Result<Self> {
        let common = Python::attach(|py| common_entries(py, simulation));
        Ok(Self {
            function,
            common: common.map_err(Error::system)?,
            plan: simulation.plan.clone(),
            raised,
        })
    }

    fn call(&self, py: Python, frames: &[Received]) -> PyResult<Vec<Decoded>> {
        let batch = self.batch_of(py, frames)?;
        let returned = self.function.bind(py).call1((batch,))?;
        decoded_in(returned, self.plan.iq.map_or(0, |iq| iq.bits))
    }

    /// The function's argument.
    fn batch_of<'py>(&self, py: Python<'py>, frames: &[Received]) -> PyResult<Bound<'py, PyDict>> {
        let rows = frames.iter().map(|frame| frame.row as i64);
        let windows: Vec<_> = frames.iter().map(|frame| frame.rx).collect();
        let starts_s = frames.iter().map(|frame| frame.rx_start_s);
        // Frames come with their links only under ideal synchronisation.
        let links: Option<Vec<Link>> = frames.iter().map(|frame| frame.link.cloned()).collect();

        let batch = self.common.bind(py).copy()?;
        batch.set_item("row", vector(py, rows))?;
        batch.set_item("rx", matrix(py, windows.concat(), frames.len())?)?;
        batch.set_item("rx_start_s", vector(py, starts_s))?;
        if let Some(links) = links {
            put_links(&batch, "", &links, self.plan.label_groups)?;
            // `[output]` does not act on what a receiver gets.
            let iq = self.plan.iq.map(|iq| IqShape {
                is_normalised: false,
                ..iq
            });
            let channel = ChannelState::new(links, &self.plan, iq);
            batch.set_item("channel", channel)?;
        }
        Ok(batch)
    }
}

/// The entries that every batch of a point has.
fn common_entries(py: Python, simulation: &Simulation) -> PyResult<Py<PyDict>> {
    let common = PyDict::new(py);
    common.set_item("scenario", Scenario(simulation.scenario.clone()))?;
    // Frames from outside have no preamble and no layout that leochan knows.
    let mut reference = None;
    if !simulation.scenario.takes_outside_frames() {
        reference = Some(ReferenceReceiver(simulation.receiver()?));
    }
    common.set_item("reference", reference)?;
    common.set_item("code", Code::of_simulation(simulation))?;
    common.set_item("sample_rate_hz", simulation.sample_rate_hz())?;
    Ok(common.unbind())
}

/// What the function returned, with a row for each frame: bits, a pair of bits and symbols, or a dict.
fn decoded_in(returned: Any, sent_bits: usize) -> PyResult<Vec<Decoded>> {
    let mut parts = vec![];
    if let Ok(named) = returned.cast::<PyDict>() {
        for (name, values) in named {
            parts.push((name.to_string(), values));
        }
    } else if returned.is_instance_of::<PyTuple>() {
        let (bits, symbols) = returned.extract::<(Any, Any)>()?;
        parts.push(("bits".into(), bits));
        if !symbols.is_none() {
            parts.push(("symbols".into(), symbols));
        }
    } else {
        parts.push(("bits".into(), returned));
    }

    let mut decoded = vec![];
    for (name, values) in parts {
        match name.as_str() {
            "bits" => fill_rows(&mut decoded, &values, &name, |frame, row: &[f64]| {
                frame.bits = row
                    .iter()
                    .map(|&it| hard_bit(it, sent_bits))
                    .collect::<Result<_>>()?;
                Ok(())
            }),
            "soft_bits" => fill_rows(
                &mut decoded,
                &signed_reals_only(values, &name)?,
                &name,
                |frame, row: &[f32]| {
                    frame.soft_bits = row.into();
                    Ok(())
                },
            ),
            "symbols" => fill_rows(&mut decoded, &values, &name, |frame, row: &[Complex32]| {
                frame.symbols = row.into();
                Ok(())
            }),
            _ => Err(Error::input(format!(
                "the receiver's dict takes bits, soft_bits and symbols, not {name}"
            ))
            .into()),
        }?;
    }
    Ok(decoded)
}

/// Gives each frame its row of `values`. The first array says how many frames there are.
fn fill_rows<T: Element>(
    decoded: &mut Vec<Decoded>,
    values: &Any,
    name: &str,
    fill: impl Fn(&mut Decoded, &[T]) -> Result<()>,
) -> PyResult<()> {
    let array = array_of::<T>(values, &format!("the receiver's {name}"), 2)?;
    let rows = array.shape()[0];
    if decoded.is_empty() {
        decoded.resize(rows, Decoded::default());
    } else if rows != decoded.len() {
        let why = format!(
            "the receiver returned {name} for {rows} frames, and the rest for {}",
            decoded.len()
        );
        return Err(Error::input(why).into());
    }
    for (frame, row) in decoded
        .iter_mut()
        .zip(array.as_slice()?.chunks(array.shape()[1].max(1)))
    {
        fill(frame, row)?;
    }
    Ok(())
}

/// Soft values are refused, and not truncated.
fn hard_bit(value: f64, sent_bits: usize) -> Result<u8> {
    if value == 0.0 || value == 1.0 {
        return Ok(value as u8);
    }
    Err(Error::input(format!(
        "the receiver must return {sent_bits} bits for each frame, each 0 or 1; it returned a {value}. Soft bits go in a dict, as soft_bits"
    )))
}

impl Receiver for Callback<'_> {
    fn receive(&self, frame: &Received) -> Result<Decoded> {
        Ok(self.receive_batch(&[*frame])?.pop().unwrap_or_default())
    }

    fn receive_batch(&self, frames: &[Received]) -> Result<Vec<Decoded>> {
        let mut raised = self.raised.lock().unwrap_or_else(PoisonError::into_inner);
        // After an exception the function is not called again.
        if raised.is_none() {
            match Python::attach(|py| self.call(py, frames)) {
                Ok(decoded) => return Ok(decoded),
                Err(exception) => *raised = Some(exception),
            }
        }
        Err(Error::input("the receiver raised an exception"))
    }
}
