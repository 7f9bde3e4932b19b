//! A fleet from a catalogue of element sets, with warnings of those that cannot be trusted.

use super::{Fleet, HORIZON_S, Satellite};
use crate::formats::catalog::Catalog;
use crate::math::geometry::{SECONDS_PER_DAY, Site};
use crate::sampler::Envelope;
use crate::sampler::envelope::Envelopes;
use crate::sampler::orbit::Orbit;
use crate::sampler::propagator::{Propagator, State};
use crate::support::error::{Error, Result};
use crate::support::text::format_instant;

/// A low orbit's element set is tens of kilometres out after this long.
const STALE_DAYS: f64 = 14.0;

/// At the poles, where it is strongest. Nothing in orbit feels more.
const SURFACE_GRAVITY_M_S2: f64 = 9.84;

/// What comes of a catalogue.
pub struct Propagated {
    pub fleet: Fleet,
    pub envelopes: Envelopes,
    pub warnings: Vec<String>,
}

impl Fleet {
    /// `shell_of_each` has the index of each element set's shell.
    pub fn from_catalog(
        site: &Site,
        catalog: &Catalog,
        shell_of_each: &[i32],
        spin_rad_s: f64,
        duration_s: f64,
    ) -> Result<Propagated> {
        let mut satellites = vec![];
        let mut envelopes = Envelopes::default();
        let equator = site.on_equator();
        let mut doubts = Doubts::default();
        let mut any_in_orbit = false;
        for (set, &shell) in catalog.sets.iter().zip(shell_of_each) {
            let Some(propagator) = Propagator::new(set, catalog.start) else {
                doubts.decayed += 1;
                continue;
            };
            let propagator = propagator.with_life(set, duration_s.max(HORIZON_S));
            doubts.count(&propagator, duration_s);
            for state in sample_states(&propagator, duration_s) {
                any_in_orbit = true;
                if let Some(bounds) = Envelope::of_ellipse(site, &state, spin_rad_s) {
                    bounds.add_to(&mut envelopes.at_site);
                }
                if let Some(bounds) = Envelope::of_ellipse(&equator, &state, spin_rad_s) {
                    bounds.add_to(&mut envelopes.on_equator);
                }
            }
            let name = set.name.trim();
            satellites.push(Satellite {
                name: (!name.is_empty()).then(|| name.into()),
                life_s: propagator.life_s.clone(),
                gravity_limit_m_s2: SURFACE_GRAVITY_M_S2,
                orbit: Orbit::propagated(propagator, catalog.start, spin_rad_s),
                id: set.catalog_number as i64,
                shell,
            });
        }
        if !any_in_orbit {
            return Err(none_in_orbit(catalog));
        }
        Ok(Propagated {
            fleet: Self {
                site: site.clone(),
                course: None,
                satellites,
            },
            envelopes,
            warnings: doubts.warnings(catalog),
        })
    }
}

/// A satellite's states at the start, the middle and the end of the simulated time that it spends
/// in orbit. Drag shrinks the orbit, so one state would not bound it.
fn sample_states(propagator: &Propagator, duration_s: f64) -> Vec<State> {
    let first_s = propagator.life_s.start().max(0.0);
    let last_s = propagator.life_s.end().min(duration_s);
    if first_s > last_s {
        return vec![];
    }
    let middle_s = 0.5 * (first_s + last_s);
    [first_s, middle_s, last_s]
        .into_iter()
        .filter_map(|time_s| propagator.state(time_s))
        .collect()
}

fn none_in_orbit(catalog: &Catalog) -> Error {
    let total = catalog.sets.len();
    let start = format_instant(catalog.start);
    let epoch = format_instant(catalog.sets[0].epoch);
    Error::key(
        "time.start",
        format!(
            "SGP4 has none of the {total} satellites in orbit at {start}; choose a time near their \
             epochs, such as {epoch}"
        ),
    )
}

/// How many element sets deserve a warning.
#[derive(Default)]
struct Doubts {
    /// Not in orbit for all the simulated time.
    decayed: usize,
    /// Used more than [`STALE_DAYS`] from their epoch.
    stale: usize,
}

impl Doubts {
    fn count(&mut self, propagator: &Propagator, duration_s: f64) {
        if *propagator.life_s.start() > 0.0 || *propagator.life_s.end() < duration_s {
            self.decayed += 1;
        }
        let farthest_from_epoch_s = propagator.age_s.abs().max(propagator.age_s + duration_s);
        if farthest_from_epoch_s > STALE_DAYS * SECONDS_PER_DAY {
            self.stale += 1;
        }
    }

    fn warnings(self, catalog: &Catalog) -> Vec<String> {
        let Self { decayed, stale } = self;
        let total = catalog.sets.len();
        let mut warnings = vec![];
        if decayed > 0 {
            warnings.push(format!(
                "{decayed} of {total} satellites have decayed, or do so within the simulated time, \
                 and are left out from then on"
            ));
        }
        if stale > 0 {
            let start = format_instant(catalog.start);
            warnings.push(format!(
                "{stale} of {total} element sets are stale: used more than {STALE_DAYS} days from \
                 their epoch (time.start is {start})"
            ));
        }
        warnings
    }
}
