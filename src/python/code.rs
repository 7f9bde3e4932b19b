//! `leochan.Code`.

use super::convert::{Any, array_of, is_complex, reals_only, setting, signed_reals_only};
use super::scenario::scenario_of;
use crate::simulation::Simulation;
use crate::support::error::{Error, Result};
use crate::waveform;
use num_complex::Complex32;
use numpy::{Element, IntoPyArray, PyArrayMethods, PyUntypedArrayMethods};
use pyo3::prelude::*;
use pyo3::types::{PyDict, PyTuple};
use std::sync::Arc;

type Keys = Vec<(String, String)>;

/// A channel code by itself. The keywords are the keys of [coding], and `modulation`.
///
/// Every method works along the last axis of an array of any shape, and lets go of the GIL. A soft bit
/// is ln(P(0) / P(1)). It pickles.
#[pyclass(frozen, module = "leochan")]
pub struct Code {
    code: Arc<waveform::Code>,
}

/// An array's values in order, and its shape, which has at least one axis.
fn values_of<T: Element + Copy>(array: &Any, name: &str) -> PyResult<(Vec<T>, Vec<usize>)> {
    let dimensions: usize = array
        .py()
        .import("numpy")?
        .call_method1("ndim", (array,))?
        .extract()?;
    let array = array_of::<T>(array, name, dimensions.max(1))?;
    Ok((array.as_slice()?.into(), array.shape().into()))
}

fn bits_of(array: Any) -> PyResult<(Vec<u8>, Vec<usize>)> {
    let (values, shape) = values_of::<f32>(&reals_only(array, "bits")?, "bits")?;
    if let Some(value) = values.iter().find(|&&it| it != 0.0 && it != 1.0) {
        return Err(Error::input(format!("a bit is 0 or 1, not {value}")).into());
    }
    Ok((values.into_iter().map(|it| it as u8).collect(), shape))
}

/// What a method does to each stretch of the last axis.
struct Rowwise<'a> {
    name: &'a str,
    shape: Vec<usize>,
    taken: usize,
    given: usize,
}

impl Rowwise<'_> {
    fn apply<'py, T: Sync, R: Element>(
        mut self,
        py: Python<'py>,
        values: &[T],
        work: impl Fn(usize, &[T]) -> Result<Vec<R>> + Sync,
    ) -> PyResult<Any<'py>> {
        let length = self.shape.pop().unwrap_or(0);
        if length != self.taken {
            let why = format!(
                "the last axis of {} must be {} long, not {length}",
                self.name, self.taken
            );
            return Err(Error::input(why).into());
        }
        let mut results = vec![];
        for (index, row) in values.chunks(length.max(1)).enumerate() {
            py.check_signals()?;
            results.extend(py.detach(|| work(index, row))?);
        }
        self.shape.push(self.given);
        Ok(results.into_pyarray(py).reshape(self.shape)?.into_any())
    }
}

impl Code {
    pub fn of_simulation(simulation: &Simulation) -> Option<Self> {
        simulation.code().map(|code| Self { code })
    }
}

#[pymethods]
impl Code {
    #[new]
    #[pyo3(signature = (code="nr_ldpc", **keys))]
    fn new(code: &str, keys: Option<Bound<PyDict>>) -> PyResult<Self> {
        let mut settings: Keys = vec![("coding.code".into(), code.into())];
        for (key, value) in keys.into_iter().flatten() {
            settings.push((format!("coding.{key}"), setting(&value)?));
        }
        Ok(Self {
            code: waveform::Code::from_keys(settings)?.into(),
        })
    }

    /// The code of a scenario's frames.
    #[staticmethod]
    fn of(scenario: Any) -> PyResult<Self> {
        let py = scenario.py();
        let scenario = scenario_of(&scenario)?;
        scenario.require_fixed("`Code.of`", |_| true)?;
        let coding = scenario
            .coding()?
            .ok_or_else(|| Error::input("the scenario has no [coding]"))?;
        Ok(Self {
            code: py.detach(|| coding.build())?.into(),
        })
    }

    /// What `encode` takes.
    #[getter]
    fn information_bits(&self) -> usize {
        self.code.information_bits()
    }

    /// What it gives.
    #[getter]
    fn coded_bits(&self) -> usize {
        self.code.coded_bits()
    }

    /// Codewords, in the order in which their bits are sent.
    fn encode<'py>(&self, bits: Any<'py>) -> PyResult<Any<'py>> {
        let py = bits.py();
        let (bits, shape) = bits_of(bits)?;
        let rows = Rowwise {
            name: "bits",
            shape,
            taken: self.information_bits(),
            given: self.coded_bits(),
        };
        rows.apply(py, &bits, |_, row| self.code.encode(row))
    }

    /// The information bits. Where decoding fails they are the decoder's last guess.
    fn decode<'py>(&self, soft_bits: Any<'py>) -> PyResult<Any<'py>> {
        let py = soft_bits.py();
        let (soft_bits, shape) =
            values_of::<f32>(&signed_reals_only(soft_bits, "soft_bits")?, "soft_bits")?;
        let rows = Rowwise {
            name: "soft_bits",
            shape,
            taken: self.coded_bits(),
            given: self.information_bits(),
        };
        rows.apply(py, &soft_bits, |_, row| self.code.decode(row))
    }

    /// The symbols of coded bits, with the standard's labels and a mean energy of 1.
    fn map<'py>(&self, coded_bits: Any<'py>) -> PyResult<Any<'py>> {
        let py = coded_bits.py();
        let (bits, shape) = bits_of(coded_bits)?;
        let mapper = self.code.mapper();
        let rows = Rowwise {
            name: "coded_bits",
            shape,
            taken: self.coded_bits(),
            given: self.coded_bits() / mapper.bits_per_symbol(),
        };
        rows.apply(py, &bits, |_, row| Ok(mapper.map(row).collect()))
    }

    /// The soft bits of noisy symbols. `variance` is the noise's mean square: one value, or any array
    /// that broadcasts to the symbols.
    fn soft_bits<'py>(&self, symbols: Any<'py>, variance: Any<'py>) -> PyResult<Any<'py>> {
        let py = symbols.py();
        let mapper = self.code.mapper();
        if mapper.bits_per_symbol() > 1 && !is_complex(&symbols)? {
            return Err(Error::input("symbols is real-valued, which only BPSK's may be").into());
        }
        let (symbols, shape) = values_of::<Complex32>(&symbols, "symbols")?;
        let variance = py.import("numpy")?.call_method1(
            "broadcast_to",
            (reals_only(variance, "variance")?, PyTuple::new(py, &shape)?),
        );
        let variance = variance.map_err(|_| {
            Error::input(format!(
                "variance does not broadcast to the symbols' shape {shape:?}"
            ))
        })?;
        let (variances, _) = values_of::<f32>(&variance, "variance")?;
        let taken = self.coded_bits() / mapper.bits_per_symbol();
        let rows = Rowwise {
            name: "symbols",
            shape,
            taken,
            given: self.coded_bits(),
        };
        rows.apply(py, &symbols, |index, row| {
            mapper.soft_bits(row, &variances[index * taken..][..taken])
        })
    }

    fn __repr__(&self) -> String {
        let keys = self
            .code
            .keys()
            .iter()
            .map(|(key, value)| format!("{key} = {value}"));
        format!(
            "<leochan.Code of {} bits in {}: {}>",
            self.information_bits(),
            self.coded_bits(),
            Vec::from_iter(keys).join(", ")
        )
    }

    fn __getnewargs_ex__<'py>(
        &self,
        py: Python<'py>,
    ) -> PyResult<(Bound<'py, PyTuple>, Bound<'py, PyDict>)> {
        let keys = PyDict::new(py);
        for (key, value) in self.code.keys() {
            keys.set_item(key, value)?;
        }
        Ok((PyTuple::empty(py), keys))
    }
}
