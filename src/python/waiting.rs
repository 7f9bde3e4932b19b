//! Long jobs without the GIL, and with Ctrl-C and warnings passed on.

use crate::{Control, Result};
use pyo3::prelude::*;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::time::Duration;

pub fn warn(py: Python, text: &str) -> PyResult<()> {
    py.import("warnings")?.call_method1("warn", (text,)).map(drop)
}

/// Runs `job` on another thread, because only this one is told of signals.
pub fn wait_for<T: Send>(
    py: Python,
    threads: Option<usize>,
    job: impl FnOnce(&Control) -> Result<T> + Send,
) -> PyResult<T> {
    let (cancelled, (warnings, inbox)) = (Arc::new(AtomicBool::new(false)), channel::<String>());
    let control = Control::default()
        .threads(threads.unwrap_or(0))
        .cancel_on(cancelled.clone())
        .on_warning(move |text| drop(warnings.send(text.into())));
    py.detach(move || {
        std::thread::scope(|scope| {
            // The channel closes when the job drops its control, which is how its end is seen.
            let worker = scope.spawn(move || job(&control));
            let mut raised = Ok(());
            loop {
                let warning = match inbox.recv_timeout(Duration::from_millis(50)) {
                    Err(RecvTimeoutError::Disconnected) => break,
                    received => received.ok(),
                };
                raised = raised.and_then(|()| {
                    Python::attach(|py| {
                        py.check_signals().and_then(|()| warning.map_or(Ok(()), |text| warn(py, &text)))
                    })
                });
                cancelled.store(raised.is_err(), Ordering::Relaxed);
            }
            let outcome = worker.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic));
            raised.and_then(|()| Ok(outcome?))
        })
    })
}
