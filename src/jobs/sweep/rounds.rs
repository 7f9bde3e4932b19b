//! Which points a sweep measures: its grid, and then those that close in on a target. Who measures them,
//! this process or a cluster, makes no difference.

use super::journal::{Journal, fingerprint};
use super::{Sweep, simulation_at};
use crate::scenario::{Job, Scenario};
use crate::simulation::sweep_point::{Settings, SweepPoint};
use crate::support::control::Control;
use crate::support::error::Result;
use std::collections::{BTreeMap, BTreeSet};

/// A crossing is halved at most so often.
const MOST_HALVINGS: usize = 6;

/// Takes each point as it is finished.
pub type Finish<'a> = &'a mut dyn FnMut(SweepPoint) -> Result<()>;

/// One sweep under way.
pub struct Rounds<'a> {
    pub sweep: &'a Sweep,
    pub scenario: &'a Scenario,
    pub control: &'a Control,
    pub journal: &'a mut Journal,
    /// What tells this receiver's points from another's.
    pub receiver_name: &'a str,
}

impl Rounds<'_> {
    /// `measure` finishes every point that it is given, in any order. After an error, `points` holds
    /// those that were finished.
    pub fn run(
        mut self,
        points: &mut Vec<SweepPoint>,
        mut measure: impl FnMut(&[Settings], Finish) -> Result<()>,
    ) -> Result<()> {
        self.sweep.check()?;
        let grid = self.sweep.grid();
        self.rehearse(&grid)?;
        self.round(&grid, points, &mut measure)?;
        for (index, _) in points
            .iter()
            .enumerate()
            .filter(|(_, point)| point.frames == 0)
        {
            self.control.warn(&format!(
                "every row of point {index} is an outage, so it has no error rate; lower \
                 user.min_elevation_deg, or for orbits lengthen time.duration_s"
            ));
        }

        if let Some(target) = self.sweep.target {
            for _ in 0..MOST_HALVINGS {
                self.round(&target.midpoints(points), points, &mut measure)?;
            }
            for level in target.levels(points) {
                self.control.warn_all(level.warning().as_slice());
            }
        }
        Ok(())
    }

    /// Sets every point up, so that a bad one stops the sweep now and not hours in. Each warning and
    /// note is passed on once, however many points share it.
    fn rehearse(&self, grid: &[Settings]) -> Result<()> {
        let mut warnings = BTreeSet::new();
        let mut notes = BTreeSet::new();
        for settings in grid {
            self.control.check()?;
            let simulation = simulation_at(self.scenario, settings)?;
            simulation.require_bits("`sweep`")?;
            warnings.extend(simulation.warnings_for(Job::Sweep));
            notes.extend(simulation.notes());
        }
        for warning in &warnings {
            self.control.warn(warning);
        }
        for note in &notes {
            self.control.note(note);
        }
        Ok(())
    }

    /// Appends the `wanted` points in their order: from the journal, or else measured.
    fn round(
        &mut self,
        wanted: &[Settings],
        points: &mut Vec<SweepPoint>,
        measure: &mut impl FnMut(&[Settings], Finish) -> Result<()>,
    ) -> Result<()> {
        let mut fingerprints = BTreeMap::new();
        let mut done = BTreeMap::new();
        if let Some(path) = self.journal.path().map(ToOwned::to_owned) {
            for settings in wanted {
                self.control.check()?;
                let simulation = simulation_at(self.scenario, settings)?;
                let fingerprint =
                    fingerprint(&simulation, self.sweep.precision, self.receiver_name)?;
                done.extend(
                    self.journal
                        .find(&fingerprint, settings)
                        .map(|point| (settings.clone(), point)),
                );
                fingerprints.insert(settings, fingerprint);
            }
            if !done.is_empty() {
                self.control.note(&format!(
                    "{} of {} points are taken from {}",
                    done.len(),
                    wanted.len(),
                    path.display()
                ));
            }
        }

        let pending = Vec::from_iter(wanted.iter().filter(|it| !done.contains_key(*it)).cloned());
        let measured = measure(&pending, &mut |point| {
            let kept = fingerprints
                .get(&point.settings)
                .map_or(Ok(()), |it| self.journal.add(it, &point));
            done.insert(point.settings.clone(), point);
            kept
        });
        points.extend(
            wanted
                .iter()
                .filter_map(|settings| done.get(settings).cloned()),
        );
        measured
    }
}
