//! `leochan.apply_channel`: given coefficients, applied to a user's own array.

use super::convert::{Any, is_complex, reserved, samples_of};
use super::waiting::warn;
use crate::channel::{Channel, Link, Tap};
use crate::support::error::{Error, Result};
use num_complex::{Complex32, Complex64};
use numpy::{PyArray1, PyArrayMethods, dtype};
use pyo3::prelude::*;
use pyo3::sync::PyOnceLock;
use pyo3::types::PyInt;

pub type Samples<'py> = Bound<'py, PyArray1<Complex32>>;

/// The seed of the noise if none is given.
const DEFAULT_SEED: u64 = 1;

/// Pass a complex array through a channel with the given coefficients, named as in /link.
///
/// `tx` starts at time 0, and the result at `rx_start_s`. By default it lasts until all of `tx`
/// has arrived. `tap_gain` and `tap_delay_s` give fading paths that are constant in time. An
/// outage, whose amplitude is 0 and whose delay is NaN, needs `samples`. Nothing is refused for
/// aliasing.
///
/// The noise is a function of `seed`: an integer, or a NumPy `Generator`, which gives new noise in
/// every call. Without one it is that of seed 1, with a warning.
#[pyfunction]
#[pyo3(signature = (
    tx, sample_rate_hz, *, amplitude=1.0, delay_s=0.0, delay_rate=0.0, delay_acceleration=0.0,
    phase_rad=0.0, doppler_hz=0.0, doppler_rate_hz_s=0.0, noise_power=0.0, tap_gain=None,
    tap_delay_s=None, rx_start_s=0.0, samples=None, seed=None, filter_taps=32
))]
#[expect(clippy::too_many_arguments, reason = "they are Python's keywords")]
pub fn apply_channel<'py>(
    tx: Any<'py>,
    sample_rate_hz: f64,
    #[pyo3(from_py_with = real_amplitude)] amplitude: f64,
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
    samples: Option<i64>,
    seed: Option<Any<'py>>,
    filter_taps: usize,
) -> PyResult<Samples<'py>> {
    let py = tx.py();
    let tx = samples_of(&tx, "tx", 1)?;
    let tx = tx.as_slice()?;
    let channel = Channel::new(sample_rate_hz)?.filter_taps(filter_taps)?;
    let taps = taps_of(
        tap_delay_s.unwrap_or_default(),
        tap_gain.unwrap_or_default(),
    )?;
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
    let samples = match samples {
        Some(samples) => u64::try_from(samples)
            .map_err(|_| Error::input(format!("samples must not be {samples}")))?,
        None => channel.checked_samples_to_hold(&link, tx.len(), rx_start_s)?,
    };

    // What is allowed, but is seldom meant.
    let arrival_sample = link.arrival_sample(rx_start_s, sample_rate_hz);
    if amplitude != 0.0 && samples > 0 && arrival_sample >= samples as f64 {
        warn(
            py,
            "the result ends before tx arrives; ask for more samples, or set rx_start_s near \
             delay_s",
        )?;
    }
    if seed.is_none() && noise_power > 0.0 {
        warn(
            py,
            "without a seed every call adds the same noise; pass \
             seed=numpy.random.default_rng() or a number",
        )?;
    }

    let seed = match seed {
        Some(seed) => noise_seed(&seed)?,
        None => DEFAULT_SEED,
    };
    // Asking for the room first gives leochan's refusal, where NumPy would raise a MemoryError.
    drop(reserved::<Complex32>(samples, "samples")?);
    // Every sample is overwritten, so filling it with zeros would be a pass through memory for nothing.
    static EMPTY: PyOnceLock<Py<PyAny>> = PyOnceLock::new();
    let empty = EMPTY
        .import(py, "numpy", "empty")?
        .call1((samples, dtype::<Complex32>(py)))?;
    let rx: Samples = empty.cast_into()?;
    let mut writable = rx.readwrite();
    let output = writable.as_slice_mut()?;
    py.detach(|| channel.apply(&link, tx, rx_start_s, seed, output))?;
    Ok(rx)
}

fn taps_of(delays_s: Vec<f64>, gains: Vec<Complex64>) -> Result<Vec<Tap>> {
    if gains.len() != delays_s.len() {
        return Err(Error::input(
            "tap_gain and tap_delay_s must be equally long",
        ));
    }
    delays_s
        .into_iter()
        .zip(gains)
        .map(|(delay_s, gain)| Tap::new(delay_s, gain))
        .collect()
}

/// NumPy would drop an imaginary part.
fn real_amplitude(amplitude: &Any) -> PyResult<f64> {
    if is_complex(amplitude)? {
        return Err(Error::input("amplitude must be real; give its angle as phase_rad").into());
    }
    amplitude.extract()
}

/// An integer as it is, or the next draw of a NumPy `Generator`.
fn noise_seed(seed: &Any) -> PyResult<u64> {
    static GENERATOR: PyOnceLock<Py<PyAny>> = PyOnceLock::new();
    if !seed.is_instance_of::<PyInt>()
        && seed.is_instance(GENERATOR.import(seed.py(), "numpy.random", "Generator")?)?
    {
        return seed.call_method1("integers", (i64::MAX,))?.extract();
    }
    let refusal = |_| {
        Error::input(format!(
            "seed must be a whole number of 0 or more or a NumPy Generator, not {seed}"
        ))
    };
    Ok(seed.extract().map_err(refusal)?)
}
