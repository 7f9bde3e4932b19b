//! A user's estimates against the truth, beside the Cramer-Rao bound and a blind guess.
//!
//! | Module | Job |
//! |---|---|
//! | `estimates` | reads the estimates, and lines them up with the run's rows |
//! | `bounds` | each row's Cramer-Rao bound |
//! | `blind` | the best guess that reads no samples |
//! | `errors` | the statistics of some rows' errors |
//! | `detections` | several estimates for each row, matched to all its satellites |
//! | `pass` | the same for a tracker over a pass, with its locks |

mod blind;
mod bounds;
mod detections;
mod errors;
mod estimates;
mod pass;

pub use detections::{DetectionScore, score_detections};
pub use errors::{Band, Errors};
pub use estimates::Estimates;
pub use pass::{Lock, PassScore, PassScoring, ServiceLock};

use crate::estimator::acquisition::VarianceBounds;
use crate::math::dsp::wrap_cycles;
use crate::scenario::Scenario;
use crate::simulation::MissingColumn;
use crate::storage::RunFile;
use crate::support::control::Control;
use crate::support::error::{Error, Result};
use crate::support::output::{FileFormat, with_suffix};
use blind::{BlindGuess, Clues};
use bounds::{ColumnBounds, variance_bounds};
use errors::{RowError, bands, outlier_size};
use estimates::EstimatedColumn;
use serde::Serialize;
use statrs::statistics::Statistics;
use std::collections::BTreeMap;
use std::f64::consts::TAU;
use std::fs::File;
use std::io::Read;
use std::path::Path;

const SNR_BAND_DB: f64 = 5.0;
const ELEVATION_BAND_DEG: f64 = 10.0;
/// The column whose values lie on a circle.
const PHASE: &str = "phase_rad";
/// The first bytes of a pass's truth.
const PASS_OPENING: &[u8; 7] = b"time_s,";

/// The grade of one column.
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct Score {
    /// Over all rows.
    #[serde(flatten)]
    pub overall: Errors,
    /// What the guess of `blind_rmse` was made from: `mean`, `rx_start_s` or `row`.
    pub blind_guess: Option<&'static str>,
    /// Estimates given for rows that hold no signal.
    pub estimates_in_outage: u64,
    /// In bands of 5 dB.
    pub by_snr: Vec<Band>,
    /// In bands of 10 degrees.
    pub by_elevation: Vec<Band>,
}

/// Grades each column of `estimates` against the `/link` column of its name.
///
/// It warns where a guess that reads no samples is nearly as good.
///
/// ```no_run
/// use leochan::{Control, Estimates, RunFile, score};
///
/// let run = RunFile::open("run.h5")?;
/// let scores = score(&run, &Estimates::read("estimates.csv")?, &Control::default())?;
/// println!("{}", scores["doppler_hz"].overall.rmse);
/// # Ok::<(), leochan::Error>(())
/// ```
pub fn score(
    run: &RunFile,
    estimates: &Estimates,
    control: &Control,
) -> Result<BTreeMap<String, Score>> {
    if estimates.are_detections_for(run) {
        return Err(estimates.error("these are detections, which `score_detections` grades"));
    }
    run.warn_of_columns(control)?;
    let available = run.column("snapshots/available")?;
    let snr_db = column_for(run, "`by_snr`", "link/snr_db", control)?;
    let elevation_deg = column_for(run, "`by_elevation`", "snapshots/elevation_deg", control)?;
    let columns = with_truth(run, estimates.aligned_with(run, control)?, control)?;
    if !run.plan().tap_delays_s.is_empty() {
        control.warn(
            "the run has fading, which /link's amplitude and phase leave out; the bound is that of \
             one steady path",
        );
    }
    let has_radios =
        |it: &Scenario| it.channel.amplifier.is_some() || it.channel.phase_noise.is_some();
    if run
        .scenario()
        .is_ok_and(|it| it.combinations().iter().any(has_radios))
    {
        control.warn("the run has imperfect radios, which /link and the bound leave out");
    }
    if run.plan().most_others.is_some() {
        control
            .warn("the run has other satellites, which the bound and the bands of SNR leave out");
    }
    let rates_hz_s = column_for(run, "`crb_rate_prior`", "link/doppler_rate_hz_s", control)?;
    let served_rates = rates_hz_s.into_iter().flatten().filter(|it| it.is_finite());
    let conditions = Conditions {
        rate_prior_hz2_s2: served_rates.map(|it| it * it).mean(),
        available,
        snr_db,
        elevation_deg,
        bounds: variance_bounds(run, control)?,
    };
    let clues = Clues::of(run, control)?;

    let mut scores = BTreeMap::new();
    for column in columns {
        control.check()?;
        let truth = run.column(&column.path_of_truth())?;
        let guess = clues.guess(&column, &truth, &conditions.available);
        let score = conditions.grade(&column, &truth, &guess);
        control.warn_all(clues.unseen_starts_warning(&column).as_slice());
        control.warn_all(guess.warning(&column.name, &score.overall).as_slice());
        scores.insert(column.name, score);
    }
    Ok(scores)
}

/// Whether a file of truth is a run's, and not a pass's. A run has no locks to be asked about.
pub fn is_run(truth: &Path, asks_for_locks: bool) -> Result<bool> {
    // `apply --truth` takes any name. Whatever else is no run gets called by its kind when opened.
    let mut opening = [0; PASS_OPENING.len()];
    let read = File::open(truth).and_then(|mut file| file.read_exact(&mut opening));
    let opens_as_pass = read.is_ok() && opening == *PASS_OPENING;
    let is_run = !opens_as_pass && FileFormat::of(truth) != Some(FileFormat::Csv);
    let beside = with_suffix(truth, ".truth.csv");
    if is_run && beside.is_file() {
        let why = format!(
            "this is a pass's output; `score` takes its truth, {}",
            beside.display()
        );
        return Err(Error::in_file(truth, why));
    }
    if is_run && asks_for_locks {
        let why = "a lock's tolerance and hold are for a pass, and a run's rows have no lock";
        return Err(Error::in_file(truth, why));
    }
    Ok(is_run)
}

/// What is known of each row, whichever column is graded.
struct Conditions {
    /// 0 for an outage.
    available: Vec<f64>,
    snr_db: Option<Vec<f64>>,
    elevation_deg: Option<Vec<f64>>,
    bounds: Vec<Option<VarianceBounds>>,
    /// The mean square of the true Doppler rates.
    rate_prior_hz2_s2: f64,
}

impl Conditions {
    fn grade(&self, column: &EstimatedColumn, truth: &[f64], guess: &BlindGuess) -> Score {
        let finite_truth = truth.iter().filter(|value| value.is_finite());
        let truth_spread = finite_truth.population_std_dev();

        let mut rows = vec![];
        let mut estimates_in_outage = 0;
        for (row, &true_value) in truth.iter().enumerate() {
            let estimate = column.values[row];
            if self.available[row] != 0.0 {
                let error = error_of(&column.name, estimate, true_value);
                let of_column =
                    |bounds| ColumnBounds::of(&column.name, &bounds, self.rate_prior_hz2_s2);
                let bound = self.bounds[row].map_or(ColumnBounds::NONE, of_column);
                let blind_error = guess.errors[row];
                rows.push(RowError::new(row, error, blind_error, bound, truth_spread));
            } else if estimate.is_finite() && estimate != true_value {
                // To repeat an outage's own label, such as an amplitude of 0, claims no signal.
                estimates_in_outage += 1;
            }
        }

        let outlier_size = outlier_size(&rows);
        let bands_by = |labels: &Option<Vec<f64>>, width| match labels {
            Some(labels) => bands(&rows, labels, width, outlier_size),
            None => vec![],
        };
        let overall = Errors::of(&rows, outlier_size);
        Score {
            blind_guess: overall.blind_rmse.map(|_| guess.word()),
            overall,
            estimates_in_outage,
            by_snr: bands_by(&self.snr_db, SNR_BAND_DB),
            by_elevation: bands_by(&self.elevation_deg, ELEVATION_BAND_DEG),
        }
    }
}

/// The estimate less the truth, or NaN without an estimate. A phase's is within half a turn.
fn error_of(name: &str, estimate: f64, truth: f64) -> f64 {
    if !estimate.is_finite() {
        f64::NAN
    } else if name == PHASE {
        TAU * wrap_cycles((estimate - truth) / TAU)
    } else {
        estimate - truth
    }
}

/// The column that some `work` needs. If the run lacks it, a warning says that this is left out.
fn column_for(
    run: &RunFile,
    work: &str,
    path: &str,
    control: &Control,
) -> Result<Option<Vec<f64>>> {
    if run.allows(work, &[path], control)? {
        run.column(path).map(Some)
    } else {
        Ok(None)
    }
}

/// Those of the estimated columns whose truth the run has. There has to be one.
fn with_truth(
    run: &RunFile,
    estimated: Vec<EstimatedColumn>,
    control: &Control,
) -> Result<Vec<EstimatedColumn>> {
    let mut kept = vec![];
    let mut missing = None;
    for column in estimated {
        let path = column.path_of_truth();
        if run.allows(&format!("the score of {}", column.name), &[&path], control)? {
            kept.push(column);
        } else {
            missing = Some(MissingColumn { path });
        }
    }
    match missing {
        Some(missing) if kept.is_empty() => Err(run.lacks(&missing)),
        _ => Ok(kept),
    }
}
