//! Which points a sweep measures: its grid, and then those that close in on a target. Who measures them,
//! this process or a cluster, makes no difference.

use super::journal::{Journal, fingerprint};
use super::remarks::Remarks;
use super::{Sweep, simulation_at};
use crate::scenario::{Job, Scenario};
use crate::simulation::sweep_point::{Settings, SweepPoint};
use crate::support::control::Control;
use crate::support::error::Result;
use std::collections::BTreeMap;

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

fn doubt_of(index: usize, point: &SweepPoint) -> Option<String> {
    /// Guessing does not get so many of so many bits wrong.
    const INVERTED_BER: f64 = 0.7;
    const FEWEST_BITS: u64 = 200;

    if point.frames == 0 {
        return Some(format!(
            "every row of point {index} is an outage, so it has no error rate; lower \
             user.min_elevation_deg, or for orbits lengthen time.duration_s"
        ));
    }
    (point.raw_ber > INVERTED_BER && point.bits >= FEWEST_BITS).then(|| {
        format!(
            "most bits of point {index} are wrong, so the receiver may be inverting them; a soft bit \
             is ln(P(0) / P(1)), which is positive for a 0"
        )
    })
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
        for (index, point) in points.iter().enumerate() {
            self.control.warn_all(doubt_of(index, point).as_slice());
        }

        if let Some(target) = self.sweep.target {
            for _ in 0..MOST_HALVINGS {
                self.round(&target.midpoints(points), points, &mut measure)?;
            }
            self.control.warn_all(&target.warnings(points));
        }
        Ok(())
    }

    /// Sets every point up, so that a bad one stops the sweep now and not hours in. Each warning and
    /// note is passed on once, however many points share it.
    fn rehearse(&self, grid: &[Settings]) -> Result<()> {
        let mut remarks = Remarks::default();
        for settings in grid {
            self.control.check()?;
            let simulation = simulation_at(self.scenario, settings)?;
            simulation.require_bits("`sweep`")?;
            remarks.add_point(simulation.warnings_for(Job::Sweep), simulation.notes());
        }
        remarks.pass_on(self.control);
        Ok(())
    }

    /// What the journal would know each point by. Nothing without a journal.
    fn fingerprints<'s>(&self, wanted: &'s [Settings]) -> Result<BTreeMap<&'s Settings, String>> {
        let mut fingerprints = BTreeMap::new();
        if self.journal.path().is_some() {
            for settings in wanted {
                self.control.check()?;
                let simulation = simulation_at(self.scenario, settings)?;
                fingerprints.insert(
                    settings,
                    fingerprint(&simulation, self.sweep.precision, self.receiver_name)?,
                );
            }
        }
        Ok(fingerprints)
    }

    /// Those of the points that the journal has.
    fn recall(
        &mut self,
        fingerprints: &BTreeMap<&Settings, String>,
    ) -> BTreeMap<Settings, SweepPoint> {
        let found = fingerprints
            .iter()
            .filter_map(|(settings, it)| self.journal.find(it, settings));
        let kept = BTreeMap::from_iter(found.map(|point| (point.settings.clone(), point)));
        if let Some(path) = self.journal.path().filter(|_| !kept.is_empty()) {
            self.control.note(&format!(
                "{} of {} points are taken from {}",
                kept.len(),
                fingerprints.len(),
                path.display()
            ));
        }
        kept
    }

    /// Appends the `wanted` points in their order: from the journal, or else measured.
    fn round(
        &mut self,
        wanted: &[Settings],
        points: &mut Vec<SweepPoint>,
        measure: &mut impl FnMut(&[Settings], Finish) -> Result<()>,
    ) -> Result<()> {
        let fingerprints = self.fingerprints(wanted)?;
        let mut done = self.recall(&fingerprints);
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
