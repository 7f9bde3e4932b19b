//! Values into and out of Python.

use crate::channel::{LabelGroups, Link};
use crate::simulation::{Column, LabelMatrix, Storage};
use crate::support::error::{Error, Result};
use crate::support::keys::as_list_item;
use crate::support::limits;
use num_complex::Complex32;
use num_complex::Complex64;
use numpy::{
    Element, IntoPyArray, PyArrayDyn, PyArrayMethods, PyReadonlyArrayDyn, PyUntypedArrayMethods,
};
use pyo3::prelude::*;
use pyo3::types::{IntoPyDict, PyBool, PyDict, PyList, PyString, PyTuple};

pub type Any<'py> = Bound<'py, PyAny>;

/// A result as the command's `--json` prints it.
pub fn as_json<'py>(py: Python<'py>, result: &impl serde::Serialize) -> PyResult<Any<'py>> {
    let json = py.import("json")?;
    let text = serde_json::to_string(result).map_err(Error::system)?;
    json.call_method1("loads", (text,))
}

/// A value as `--set` would take it. None removes the key.
pub fn setting(value: &Any) -> PyResult<String> {
    // NumPy's arrays and numbers become Python's own.
    if value.hasattr("tolist")? {
        return setting(&value.call_method0("tolist")?);
    }
    if value.is_none() {
        Ok(String::new())
    } else if value.is_instance_of::<PyList>() || value.is_instance_of::<PyTuple>() {
        list_setting(value)
    } else if let Ok(table) = value.cast::<PyDict>() {
        table_setting(table)
    } else if value.is_instance_of::<PyBool>() {
        Ok(value.to_string().to_lowercase())
    } else {
        Ok(value.to_string())
    }
}

fn list_setting(list: &Any) -> PyResult<String> {
    let mut items = vec![];
    for item in list.try_iter()? {
        items.push(as_list_item(&setting(&item?)?));
    }
    Ok(format!("[{}]", items.join(", ")))
}

/// An inline table of TOML, in which strings need their quotes.
fn table_setting(table: &Bound<PyDict>) -> PyResult<String> {
    let mut entries = vec![];
    for (key, value) in table.iter() {
        let text = if value.is_instance_of::<PyString>() {
            toml::Value::from(value.to_string()).to_string()
        } else {
            setting(&value)?
        };
        entries.push(format!("{key} = {text}"));
    }
    Ok(format!("{{{}}}", entries.join(", ")))
}

/// Whether a number or an array is of a complex type.
pub fn is_complex(value: &Any) -> PyResult<bool> {
    let numpy = value.py().import("numpy")?;
    numpy.call_method1("iscomplexobj", (value,))?.is_truthy()
}

fn has_masked_values(value: &Any) -> PyResult<bool> {
    let masked_arrays = value.py().import("numpy.ma")?;
    masked_arrays
        .call_method1("is_masked", (value,))?
        .is_truthy()
}

/// The array itself if it is contiguous and of the type, and otherwise a copy that is.
pub fn array_of<'py, T: Element>(
    value: &Any<'py>,
    name: &str,
    dimensions: usize,
) -> PyResult<PyReadonlyArrayDyn<'py, T>> {
    let py = value.py();
    if has_masked_values(value)? {
        return Err(Error::input(format!("{name} has masked values; fill them first")).into());
    }
    // C-contiguous and aligned, so that it can be read as a slice.
    let keywords = [("requirements", "CA")].into_py_dict(py)?;
    let arguments = (value, numpy::dtype::<T>(py));
    let array = py
        .import("numpy")?
        .call_method("require", arguments, Some(&keywords))?;
    let found: usize = array.getattr("ndim")?.extract()?;
    if found != dimensions {
        return Err(Error::input(format!(
            "{name} must be {dimensions}-dimensional, not {found}-dimensional"
        ))
        .into());
    }
    array.extract()
}

/// A one-dimensional array of real numbers. It is copied, since it is read without the GIL.
pub fn reals_of(value: &Any, name: &str) -> PyResult<Vec<f64>> {
    Ok(array_of::<f64>(&reals_only(value.clone(), name)?, name, 1)?
        .as_slice()?
        .to_vec())
}

/// Refuses complex values, of which NumPy would keep the real part.
pub fn reals_only<'py>(value: Any<'py>, name: &str) -> PyResult<Any<'py>> {
    if is_complex(&value)? {
        return Err(Error::input(format!("{name} must be real")).into());
    }
    Ok(value)
}

/// Samples, refusing real ones, which NumPy would convert in silence.
pub fn samples_of<'py>(
    value: &Any<'py>,
    name: &str,
    dimensions: usize,
) -> PyResult<PyReadonlyArrayDyn<'py, Complex32>> {
    // Asking NumPy about an array that is already right takes as long as a short frame's channel.
    if let Ok(array) = value.cast_exact::<PyArrayDyn<Complex32>>()
        && array.ndim() == dimensions
        && array.is_c_contiguous()
        && array.is_aligned()
    {
        return Ok(array.try_readonly()?);
    }
    let is_empty = value.len().is_ok_and(|length| length == 0);
    if !is_empty && !is_complex(value)? {
        return Err(Error::input(format!(
            "{name} is real-valued; the channel needs complex baseband (I and Q)"
        ))
        .into());
    }
    array_of(value, name, dimensions)
}

/// A one-dimensional array of the values.
pub fn vector<T: Element>(py: Python<'_>, values: impl Iterator<Item = T>) -> Any<'_> {
    let values: Vec<T> = values.collect();
    values.into_pyarray(py).into_any()
}

/// Hands the vector's memory to NumPy as `rows` equal rows.
pub fn matrix<T: Element>(py: Python<'_>, values: Vec<T>, rows: usize) -> PyResult<Any<'_>> {
    let width = values.len() / rows.max(1);
    Ok(values.into_pyarray(py).reshape([rows, width])?.into_any())
}

/// A label column, in the type that files hold it in.
pub fn column<'py>(py: Python<'py>, storage: Storage, values: Vec<f64>) -> Any<'py> {
    if storage == Storage::F64 {
        return values.into_pyarray(py).into_any();
    }
    let mut column = growing_column(storage);
    column.append(&values);
    column.into_array(py)
}

/// A column that is gathered in its own type.
pub trait GrowingColumn: Send {
    /// Makes room for all its rows, or refuses `what` they are.
    fn reserve(&mut self, rows: u64, what: &str) -> Result<()>;
    fn append(&mut self, values: &[f64]);
    fn into_array<'py>(self: Box<Self>, py: Python<'py>) -> Any<'py>;
}

struct Typed<T, F> {
    values: Vec<T>,
    convert: F,
}

impl<T: Element, F: Fn(f64) -> T + Send> GrowingColumn for Typed<T, F> {
    fn reserve(&mut self, rows: u64, what: &str) -> Result<()> {
        self.values = reserved(rows, what)?;
        Ok(())
    }

    fn append(&mut self, values: &[f64]) {
        self.values
            .extend(values.iter().map(|&value| (self.convert)(value)));
    }

    fn into_array<'py>(self: Box<Self>, py: Python<'py>) -> Any<'py> {
        self.values.into_pyarray(py).into_any()
    }
}

pub fn growing_column(storage: Storage) -> Box<dyn GrowingColumn> {
    fn of<T: Element + 'static>(
        convert: impl Fn(f64) -> T + Send + 'static,
    ) -> Box<dyn GrowingColumn> {
        Box::new(Typed {
            values: vec![],
            convert,
        })
    }
    match storage {
        Storage::Flag => of(|value| value != 0.0),
        Storage::I8 => of(|value| value as i8),
        Storage::I16 => of(|value| value as i16),
        Storage::I32 => of(|value| value as i32),
        Storage::I64 => of(|value| value as i64),
        Storage::U8 => of(|value| value as u8),
        Storage::U16 => of(|value| value as u16),
        Storage::U32 => of(|value| value as u32),
        Storage::U64 => of(|value| value as u64),
        Storage::F32 => of(|value| value as f32),
        Storage::F64 => of(|value| value),
    }
}

/// Puts the columns of `/link` into `target`, with `prefix` before each name.
pub fn put_links(
    target: &Bound<PyDict>,
    prefix: &str,
    links: &[Link],
    groups: LabelGroups,
) -> PyResult<()> {
    let py = target.py();
    for link_column in Column::in_group("link") {
        let mut values = vec![];
        link_column.gather(&[], links, &[], &mut values);
        let name = format!("{prefix}{}", link_column.name);
        target.set_item(name, values.into_pyarray(py))?;
    }
    if groups.others {
        let sinrs_db = links
            .iter()
            .map(|link| link.faded_sinr_db.unwrap_or(f64::NAN));
        target.set_item(format!("{prefix}faded_sinr_db"), vector(py, sinrs_db))?;
    }
    if let Some(first) = links.first()
        && !first.taps.is_empty()
    {
        let gains = links
            .iter()
            .flat_map(|link| link.taps.iter().map(|tap| tap.gain))
            .collect();
        target.set_item(format!("{prefix}tap_gain"), matrix(py, gains, links.len())?)?;
        let delays_s = if groups.multipath {
            own_tap_delays_s(py, links)?
        } else {
            vector(py, first.taps.iter().map(|tap| tap.delay_s))
        };
        target.set_item(format!("{prefix}tap_delay_s"), delays_s)?;
    }
    Ok(())
}

/// Labels with several values for each of so many rows.
pub fn label_matrix(py: Python<'_>, matrix: LabelMatrix, rows: usize) -> PyResult<Any<'_>> {
    let mut shape = vec![rows];
    shape.extend(matrix.shape.axes.iter().map(|axis| axis.length));
    if matrix.shape.is_complex {
        let values: Vec<Complex64> = bytemuck::cast_slice(&matrix.values).into();
        return Ok(values.into_pyarray(py).reshape(shape)?.into_any());
    }
    Ok(matrix.values.into_pyarray(py).reshape(shape)?.into_any())
}

/// As [row, tap].
pub fn own_tap_delays_s<'py>(py: Python<'py>, links: &[Link]) -> PyResult<Any<'py>> {
    let taps = links.iter().flat_map(|link| &link.taps);
    matrix(py, taps.map(|tap| tap.delay_s).collect(), links.len())
}

/// An empty vector with room for `count` values, or an error where Rust would abort.
pub fn reserved<T>(count: u64, what: &str) -> Result<Vec<T>> {
    let mut values = vec![];
    let bytes = count.saturating_mul(size_of::<T>() as u64);
    let fits = bytes <= limits::ARRAY_BYTES && values.try_reserve_exact(count as usize).is_ok();
    if fits {
        Ok(values)
    } else {
        Err(Error::input(format!(
            "{count} {what} are too many to hold in memory; ask for fewer at a time"
        )))
    }
}

/// Refuses the types that hard bits come in, and in which `1 - 2 * bits` wraps round.
pub fn signed_reals_only<'py>(value: Any<'py>, name: &str) -> PyResult<Any<'py>> {
    let array = value
        .py()
        .import("numpy")?
        .call_method1("asarray", (&value,))?;
    let dtype = array.getattr("dtype")?;
    if matches!(dtype.getattr("kind")?.extract()?, 'b' | 'u') {
        let why = format!(
            "{name} are {dtype}, which has no sign; a soft bit is ln(P(0) / P(1)), such as 10 - 20.0 * bit"
        );
        return Err(Error::input(why).into());
    }
    reals_only(value, name)
}
