//! Channels applied to a user's own arrays.

use super::convert::{self, Any, put_links, reserved, samples_of};
use super::scenario::scenario_of;
use super::waiting::warn;
use crate::simulation::Column;
use crate::{Channel, Complex32, Complex64, Error, Link, Tap};
use numpy::{IntoPyArray, PyArray1};
use pyo3::prelude::*;
use pyo3::types::PyDict;

type Samples<'py> = Bound<'py, PyArray1<Complex32>>;

/// Ctrl-C is looked for once in this many samples of a stream.
const STRIDE: usize = 1 << 22;

/// Pass a complex array through a channel with the given coefficients, named as in /link.
///
/// `tx` starts at time 0, and the result at `rx_start_s`. By default it lasts until all of `tx`
/// has arrived. `tap_gain` and `tap_delay_s` give fading paths that are constant in time. The
/// noise is a function of `seed`. Nothing is refused for aliasing.
#[pyfunction]
#[pyo3(signature = (
    tx, sample_rate_hz, *, amplitude=1.0, delay_s=0.0, delay_rate=0.0, delay_acceleration=0.0,
    phase_rad=0.0, doppler_hz=0.0, doppler_rate_hz_s=0.0, noise_power=0.0, tap_gain=None, tap_delay_s=None,
    rx_start_s=0.0, samples=None, seed=1, filter_taps=32
))]
#[expect(clippy::too_many_arguments, reason = "they are Python's keywords")]
pub fn apply_channel<'py>(
    tx: Any<'py>,
    sample_rate_hz: f64,
    amplitude: f64,
    delay_s: f64,
    delay_rate: f64,
    delay_acceleration: f64,
    phase_rad: f64,
    doppler_hz: f64,
    doppler_rate_hz_s: f64,
    noise_power: f64,
    tap_gain: Option<Vec<Complex64>>,
    tap_delay_s: Option<Vec<f64>>,
    rx_start_s: f64,
    samples: Option<u64>,
    seed: u64,
    filter_taps: usize,
) -> PyResult<Samples<'py>> {
    let (py, tx) = (tx.py(), samples_of(&tx, "tx", 1)?);
    let (tx, channel) = (tx.as_slice()?, Channel::new(sample_rate_hz)?.filter_taps(filter_taps)?);
    let (gains, delays_s) = (tap_gain.unwrap_or_default(), tap_delay_s.unwrap_or_default());
    if gains.len() != delays_s.len() {
        return Err(Error::input("tap_gain and tap_delay_s must be equally long").into());
    }
    let taps =
        delays_s.into_iter().zip(gains).map(|(delay_s, gain)| Tap::new(delay_s, gain)).collect::<crate::Result<_>>()?;
    let link = Link {
        amplitude,
        delay_s,
        delay_rate,
        delay_acceleration,
        phase_rad,
        doppler_hz,
        doppler_rate_hz_s,
        noise_power,
        taps,
        ..Link::default()
    };
    let samples = samples.unwrap_or_else(|| channel.samples_to_hold(&link, tx.len(), rx_start_s));
    let mut rx = reserved(samples, "samples")?;
    py.detach(|| {
        rx.resize(samples as usize, Complex32::default());
        channel.apply(&link, tx, rx_start_s, seed, &mut rx)
    })?;
    Ok(rx.into_pyarray(py))
}

/// A scenario's channel in continuous time, block by block.
///
/// The output does not depend on how the input is cut. It lags the input a little, and `finish`
/// gives the rest.
#[pyclass(module = "leochan")]
pub struct Stream(crate::Stream);

#[pymethods]
impl Stream {
    #[new]
    fn new(py: Python, scenario: Any, sample_rate_hz: f64) -> PyResult<Self> {
        let scenario = scenario_of(&scenario)?;
        let stream = py.detach(|| crate::Stream::new(&scenario, sample_rate_hz))?;
        stream.warnings().iter().try_for_each(|text| warn(py, text))?;
        Ok(Self(stream))
    }

    /// The time of the first output sample.
    #[getter]
    fn start_s(&self) -> f64 {
        self.0.start_s()
    }

    /// Take a block of complex input, and return the output that it completes. Ctrl-C ends the stream.
    fn push<'py>(&mut self, py: Python<'py>, samples: Any<'py>) -> PyResult<Samples<'py>> {
        let input = samples_of(&samples, "samples", 1)?;
        let (input, mut output) = (input.as_slice()?, reserved(input.len()? as u64, "samples")?);
        py.detach(|| self.0.check(input))?;
        for block in input.chunks(STRIDE) {
            // Part of the input has gone in and its output is lost, so going on would skip time.
            py.check_signals().inspect_err(|_| _ = self.0.finish(&mut output))?;
            py.detach(|| self.0.push_checked(block, &mut output))?;
        }
        Ok(output.into_pyarray(py))
    }

    /// End the input, and return the rest of the output.
    fn finish<'py>(&mut self, py: Python<'py>) -> PyResult<Samples<'py>> {
        let mut output = vec![];
        py.detach(|| self.0.finish(&mut output))?;
        Ok(output.into_pyarray(py))
    }

    /// The truth since the last call, one entry for each 10 ms and each handover.
    ///
    /// It has `sample`, the columns of /snapshots, and those of /link with `link_` before them.
    fn take_truth<'py>(&mut self, py: Python<'py>) -> PyResult<Bound<'py, PyDict>> {
        let (pieces, truth) = (self.0.take_truth(), PyDict::new(py));
        truth.set_item(
            "sample",
            pieces.iter().map(|piece| piece.first_sample as i64).collect::<Vec<_>>().into_pyarray(py),
        )?;
        let (snapshots, links): (Vec<_>, Vec<_>) = pieces.into_iter().map(|piece| (piece.snapshot, piece.link)).unzip();
        for column in Column::in_group("snapshots") {
            let mut values = vec![];
            column.gather(&snapshots, &[], &[], &mut values);
            truth.set_item(column.name, convert::column(py, column, values))?;
        }
        put_links(&truth, "link_", &links).map(|()| truth)
    }
}
