//! The keywords that choose what a sweep measures.

use super::convert::{Any, reals_of};
use crate::jobs::sweep::DEFAULT_SINR_DB;
use crate::support::error::Error;
use crate::support::text::excerpt;
use pyo3::prelude::*;

/// The thresholds of a sweep of the statistics, or nothing for one of error rates.
/// `is_for_errors` is whether a keyword was given that only those have a use for.
pub fn thresholds_of(
    measure: &str,
    sinr_db: Option<&Any>,
    is_for_errors: bool,
) -> PyResult<Option<Vec<f64>>> {
    let refusal = |why: &str| Err(Error::input(why).into());
    match (measure, sinr_db) {
        ("errors", None) => Ok(None),
        ("errors", Some(_)) => refusal("sinr_db needs measure=\"statistics\""),
        ("statistics", _) if is_for_errors => refusal(
            "resume, a target, receiver and precision are for error rates, not for the statistics",
        ),
        ("statistics", None) => Ok(Some(DEFAULT_SINR_DB.into())),
        ("statistics", Some(given)) => {
            let numpy = given.py().import("numpy")?;
            let listed = numpy.call_method1("atleast_1d", (given,))?;
            reals_of(&listed, "sinr_db").map(Some)
        }
        (other, _) => refusal(&format!(
            "measure is \"errors\" or \"statistics\", not {}",
            excerpt(other)
        )),
    }
}
