//! What the points of a sweep have to say, each thing once.

use crate::support::control::Control;
use std::collections::{BTreeMap, BTreeSet};

#[derive(Default)]
pub struct Remarks {
    points: usize,
    /// How many of the points have each.
    warnings: BTreeMap<String, usize>,
    notes: BTreeSet<String>,
}

impl Remarks {
    pub fn add_point(&mut self, warnings: Vec<String>, notes: Vec<String>) {
        self.points += 1;
        for warning in BTreeSet::from_iter(warnings) {
            *self.warnings.entry(warning).or_default() += 1;
        }
        self.notes.extend(notes);
    }

    /// A warning that only some points have says so, since it is false of the others.
    pub fn pass_on(&self, control: &Control) {
        for (warning, &count) in &self.warnings {
            if count == self.points {
                control.warn(warning);
            } else {
                control.warn(&format!(
                    "{warning} (at {count} of the {} points)",
                    self.points
                ));
            }
        }
        for note in &self.notes {
            control.note(note);
        }
    }
}
