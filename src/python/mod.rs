//! The extension module behind the Python package: conversions only, no simulation logic.

mod against;
mod budget;
mod channel_state;
mod code;
mod convert;
mod jobs;
mod measure;
mod passes;
mod receiver;
mod rows;
mod samples;
mod scenario;
mod sounder;
mod stream;
mod sweep;
mod transmitter;
mod waiting;

use crate::cli;
use crate::support::error::{Error, ErrorKind};
use pyo3::exceptions::{PyKeyboardInterrupt, PyOSError, PyValueError};
use pyo3::prelude::*;
use std::ffi::OsString;

pyo3::create_exception!(
    leochan,
    InputError,
    PyValueError,
    "A scenario, an argument or an input file is wrong."
);

impl From<Error> for PyErr {
    fn from(error: Error) -> Self {
        match error.kind() {
            ErrorKind::Input => InputError::new_err(error.to_string()),
            ErrorKind::Io => PyOSError::new_err(error.to_string()),
            ErrorKind::Interrupted => PyKeyboardInterrupt::new_err(error.to_string()),
        }
    }
}

/// Runs the command line and returns its exit status.
#[pyfunction]
fn command(py: Python, words: Vec<OsString>) -> u8 {
    py.detach(|| cli::main(words))
}

#[pymodule]
mod _native {
    #[pymodule_export]
    use super::jobs::{
        analytic, analytic_curves, check_run, estimate, merge, report, run, run_shard, sample,
        score, validate,
    };
    #[pymodule_export]
    use super::passes::{correct, passes, track, track_carrier};
    #[pymodule_export]
    use super::{
        InputError, budget::budget, channel_state::ChannelState, code::Code, command,
        receiver::ReferenceReceiver, rows::GivenRows, rows::Rows, samples::apply_channel,
        scenario::Scenario, sounder::sound_all, stream::Stream, sweep::ErrorSweep, sweep::sweep,
    };

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
}
