//! A sweep with its outputs, which are checked before it begins.

use super::journal::{Counts, Journal};
use super::rounds::Rounds;
use super::{REFERENCE_NAME, Sweep};
use crate::scenario::Scenario;
use crate::simulation::set_up;
use crate::simulation::sweep_point::{SweepPoint, swept_keys};
use crate::storage::header::Origin;
use crate::storage::sweep::write_sweep;
use crate::support::control::Control;
use crate::support::error::{Error, Result};
use crate::support::output::{FileFormat, Output, with_suffix};
use std::path::PathBuf;

/// How a sweep with outputs treats the points that an earlier one has left.
pub struct Resuming<'a> {
    /// Uses them even where the outputs are to be replaced, or the receiver is the user's.
    pub insists: bool,
    /// That of the user's receiver. Its code may have changed, which nothing here can see.
    pub own_receiver: Option<&'a str>,
}

/// Runs a sweep, and stores it as CSV or HDF5, going by each output's extension. Until then its points
/// are kept beside the first. `run` runs the rounds, with whichever receiver the caller has.
pub fn store_sweep(
    sweep: &Sweep,
    scenario: &Scenario,
    outputs: &[Output],
    resuming: &Resuming,
    control: &Control,
    run: impl FnOnce(Rounds) -> Result<Vec<SweepPoint>>,
) -> Result<Vec<SweepPoint>> {
    for output in outputs {
        check_output(output, || sweep.input_files(scenario, control))?;
    }
    let mut origin = Origin::new(scenario, scenario.catalog().as_slice())?;
    let mut journal = resuming.journal_beside(outputs.first())?;
    let rounds = Rounds {
        sweep,
        scenario,
        control,
        journal: &mut journal,
        receiver_name: resuming.own_receiver.unwrap_or(REFERENCE_NAME),
    };
    let stored = run(rounds).and_then(|points| {
        for output in outputs {
            if FileFormat::of(&output.path) == Some(FileFormat::Csv) {
                output.write_whole(SweepPoint::to_csv(&points).as_bytes())?;
            } else {
                origin.scenario = as_swept(scenario, &points, control)?.to_toml();
                write_sweep(output, &origin, &points, sweep.target)?;
            }
        }
        Ok(points)
    });
    close(&journal, stored, control)
}

impl Resuming<'_> {
    fn journal_beside(&self, output: Option<&Output>) -> Result<Journal> {
        let Some(output) = output else {
            if self.insists {
                return Err(Error::input(
                    "resuming needs an output, beside which the finished points are kept",
                ));
            }
            return Ok(Journal::default());
        };
        let path = with_suffix(&output.path, ".points");
        let mut journal = Journal::open(&path)?;
        if self.insists {
            return Ok(journal);
        }
        if output.overwrite {
            journal.discard_points();
        } else if self.own_receiver.is_some() && journal.counts().of_others > 0 {
            let why = "has the finished points of a stopped sweep. Give resume=True if your receiver is \
                       unchanged, or force=True to measure them again";
            return Err(Error::in_file(&path, why));
        }
        Ok(journal)
    }
}

/// Removes the journal once nothing in it is needed, and otherwise says where it is.
fn close<T>(journal: &Journal, stored: Result<T>, control: &Control) -> Result<T> {
    let Some(path) = journal.path().filter(|path| path.exists()) else {
        return stored;
    };
    let place = path.display();
    let Counts {
        of_this_sweep,
        of_others,
    } = journal.counts();
    match &stored {
        Err(_) if of_this_sweep == 0 => {}
        Err(error) => {
            return Err(error.reworded(format!(
                "{error}. The finished points, {of_this_sweep} so far, are kept in {place}; --resume goes on from them"
            )));
        }
        Ok(_) if of_others > 0 => {
            control.warn(&format!(
                "{place} is left, since it has points of other settings"
            ));
        }
        Ok(_) => {
            if let Err(cause) = std::fs::remove_file(path) {
                control.warn(&format!("{place} could not be removed: {cause}"));
            }
        }
    }
    stored
}

pub(super) fn check_output(
    output: &Output,
    find_inputs: impl FnOnce() -> Result<Vec<PathBuf>>,
) -> Result<()> {
    let format = FileFormat::of(&output.path);
    if !matches!(format, Some(FileFormat::Csv | FileFormat::Hdf5)) {
        let why = "a sweep is written to a .csv or an .h5 file";
        return Err(Error::in_file(&output.path, why));
    }
    // Finding the inputs takes time, and a new file cannot be one of them.
    let inputs = if output.path.exists() {
        find_inputs()?
    } else {
        vec![]
    };
    output.check(&inputs)
}

/// The scenario with what its sweep has settled: the sampling and, unless the catalogue is swept
/// too, time 0.
fn as_swept(scenario: &Scenario, points: &[SweepPoint], control: &Control) -> Result<Scenario> {
    let independent = scenario.clone().with_independent_rows()?;
    if independent.catalog().is_none() || swept_keys(points).any(moves_start) {
        return Ok(independent);
    }
    // Python's scenario need not work without the swept keys. It then gets those of the first
    // point, as the command's always does.
    let at_first_point = || {
        let settings = points.iter().take(1).flat_map(|point| &point.settings);
        with_start(&independent.with(settings.cloned())?)
    };
    match with_start(&independent).or_else(|_| at_first_point()) {
        Ok(settled) => Ok(settled),
        // The catalogue has gone during the sweep, which is no reason to lose the results.
        Err(error) => {
            control.warn(&format!(
                "the stored scenario does not say when time 0 is: {error}"
            ));
            Ok(independent)
        }
    }
}

/// Whether sweeping a key may move time 0.
pub(super) fn moves_start(key: &str) -> bool {
    key.starts_with("constellation") || matches!(key, "time" | "time.start")
}

fn with_start(scenario: &Scenario) -> Result<Scenario> {
    let (with_start, ..) = set_up(scenario)?;
    Ok(with_start)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn time_0_is_settled_where_the_scenario_works_only_with_its_swept_keys() {
        let folder = tempfile::tempdir().unwrap();
        let catalog = folder.path().join("equatorial.csv");
        let elements = "NORAD_CAT_ID,EPOCH,MEAN_MOTION,ECCENTRICITY,INCLINATION,RA_OF_ASC_NODE,\
                        ARG_OF_PERICENTER,MEAN_ANOMALY,BSTAR\n\
                        1,2024-01-13T12:00:00,15,0.001,10,0,90,270,0.0001\n";
        std::fs::write(&catalog, elements).unwrap();
        let settings = [
            ("constellation.catalog", catalog.to_str().unwrap()),
            ("user.latitude_deg", "80"),
        ];
        let scenario = Scenario::load_with("catalog", settings).unwrap();
        assert!(set_up(&scenario).is_err());

        let point = SweepPoint::blank(vec![("user.latitude_deg".into(), "0".into())]);
        let stored = as_swept(&scenario, &[point], &Control::default()).unwrap();
        assert!(stored.to_toml().contains("2024-01-13"));
    }
}
