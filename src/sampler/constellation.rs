//! The constellation of a scenario, as its user sees it.

use super::envelope::Envelopes;
use super::fleet::{Fleet, VisibilityCaches};
use super::nbpp::{Candidates, Nbpp};
use super::shell::Grouping;
use super::{
    ConstellationSpec, Envelope, Model, Sampling, Schedule, Selection, Serving, Shell, Sighting,
    SightingBatch, TimeSpec, survey,
};
use crate::formats::catalog::Catalog;
use crate::math::course::Course;
use crate::math::geometry::{Earth, Site, User, Vector};
use crate::math::random::{Key, Stage};
use crate::support::error::{Error, Result};
use crate::support::text::Instant;
use std::sync::Arc;

/// One worker's buffers. They save time and change no result.
#[derive(Default)]
pub struct Workspace {
    candidates: Candidates,
    visibility: VisibilityCaches,
    others: Vec<Serving>,
    ranges_m: Vec<f64>,
}

enum Source {
    Nbpp(Box<Nbpp>),
    /// Walker or SGP4.
    Orbits(Arc<Fleet>),
}

pub struct Constellation {
    pub site: Site,
    /// Of the rows, whose user is always at the site.
    pub envelope: Envelope,
    /// Of a pass, in which a moving user may get anywhere.
    pub pass_envelope: Envelope,
    /// The scenario's shells, or for a catalogue those that its satellites fall into.
    pub shells: Vec<Shell>,
    /// The date of time 0, where the model has one.
    pub start: Option<Instant>,
    pub warnings: Vec<String>,
    spec: ConstellationSpec,
    time: TimeSpec,
    source: Source,
}

impl Constellation {
    pub fn new(user: User, spec: &ConstellationSpec, time: &TimeSpec) -> Result<Self> {
        let earth = match spec.model {
            Model::Nbpp(_) | Model::Walker(_) => Earth::Sphere,
            Model::Sgp4(_) => Earth::Wgs84,
        };
        let site = Site::new(user, earth);
        let spin_rad_s = spec.spin_rad_s;

        // Each model gives the first three. Only a catalogue changes the other two.
        let shells: Vec<Shell>;
        let source: Source;
        let envelopes: Envelopes;
        let mut start = time.start;
        let mut warnings = vec![];
        match &spec.model {
            Model::Nbpp(given) => {
                shells = given.clone();
                source = Source::Nbpp(Box::new(Nbpp::new(&site, &shells, spin_rad_s)));
                envelopes = Envelopes::of_shells(&site, &shells, spin_rad_s);
            }
            Model::Walker(patterns) => {
                shells = patterns.iter().map(|(shell, _)| *shell).collect();
                source = Source::Orbits(Arc::new(Fleet::walker(&site, patterns, spin_rad_s)));
                envelopes = Envelopes::of_shells(&site, &shells, spin_rad_s);
            }
            Model::Sgp4(catalog_spec) => {
                let catalog = Catalog::load(catalog_spec, time.start)?;
                let grouping = Grouping::new(&catalog.sets);
                let propagated = Fleet::from_catalog(
                    &site,
                    &catalog,
                    &grouping.shell_of_each,
                    spin_rad_s,
                    time.duration_s,
                )?;
                shells = grouping.shells;
                source = Source::Orbits(Arc::new(propagated.fleet));
                envelopes = propagated.envelopes;
                start = Some(catalog.start);
                warnings.extend(catalog.warnings);
                warnings.extend(propagated.warnings);
            }
        }

        let Envelopes {
            at_site,
            on_equator,
        } = envelopes;
        let at_site = at_site.ok_or_else(|| never_visible(&site, &shells))?;
        let on_course = match on_equator {
            Some(on_equator) if user.speed_m_s > 0.0 => at_site.union(on_equator),
            _ => at_site,
        };
        Ok(Self {
            site,
            envelope: at_site.seen_moving(user.speed_m_s, 0.0),
            pass_envelope: on_course.seen_moving(user.speed_m_s, 0.0),
            shells,
            start,
            warnings,
            spec: spec.clone(),
            time: *time,
            source,
        })
    }

    /// Whether rows are instants on real orbits, and so correlated.
    pub fn has_orbits(&self) -> bool {
        matches!(self.source, Source::Orbits(_))
    }

    /// What the user sees in the row `key`. The NBPP takes no notice of `time_s`.
    #[inline]
    pub fn sight(&self, key: Key, time_s: f64, workspace: &mut Workspace) -> Sighting {
        let mut stream = key.stream(Stage::Satellites);
        let selection = self.spec.selection;
        match &self.source {
            Source::Nbpp(nbpp) => nbpp.sight(selection, &mut stream, &mut workspace.candidates),
            Source::Orbits(fleet) => {
                let cache = workspace.visibility.of(fleet);
                let in_view = match self.time.sampling {
                    Sampling::Even => fleet.in_view(time_s, cache),
                    Sampling::Random => fleet.in_view_out_of_order(time_s, cache),
                };
                let chosen = fleet.select(in_view, time_s, selection, &mut stream);
                Sighting {
                    visible_count: in_view.len() as u32,
                    serving: chosen.and_then(|index| fleet.serving(index, time_s)),
                }
            }
        }
    }

    /// The [`Self::sight`] of each of a batch's rows, which is quicker than one at a time.
    #[inline]
    pub fn sight_batch(
        &self,
        keys: &[Key],
        times_s: &[f64],
        workspace: &mut Workspace,
        sightings: &mut SightingBatch,
    ) {
        if let (Source::Nbpp(nbpp), Selection::Random) = (&self.source, self.spec.selection) {
            return nbpp.sight_at_random(keys, &mut workspace.candidates, sightings);
        }
        for (row, (&key, &time_s)) in keys.iter().zip(times_s).enumerate() {
            sightings.set(row, &self.sight(key, time_s, workspace));
        }
    }

    /// The satellites in view besides `serving`, nearest first. It must follow
    /// the row's [`Self::sight`], whose draws it leaves as they are.
    #[inline]
    pub fn others<'a>(
        &self,
        key: Key,
        time_s: f64,
        serving: &Serving,
        workspace: &'a mut Workspace,
    ) -> &'a [Serving] {
        let others = &mut workspace.others;
        others.clear();
        match &self.source {
            Source::Nbpp(nbpp) => nbpp.for_each_other(
                &mut key.stream(Stage::Others),
                &workspace.candidates,
                |satellite| others.push(nbpp.over_ground(satellite)),
            ),
            Source::Orbits(fleet) => {
                let in_view = workspace.visibility.of(fleet).latest().iter();
                let satellites = in_view.filter_map(|it| fleet.serving(it.index, time_s));
                others.extend(satellites.filter(|it| it.id != serving.id));
            }
        }
        let distance_m2 = |it: &Serving| (it.motion.position - self.site.position).norm_squared();
        others.sort_by(|one, other| distance_m2(one).total_cmp(&distance_m2(other)));
        others
    }

    /// The ranges of the [`Self::others`], which the NBPP gives in a third of the time.
    #[inline]
    pub fn ranges_of_others_m<'a>(
        &self,
        key: Key,
        time_s: f64,
        serving: &Serving,
        workspace: &'a mut Workspace,
    ) -> &'a [f64] {
        let mut ranges_m = std::mem::take(&mut workspace.ranges_m);
        ranges_m.clear();
        let mut add = |position: Vector| ranges_m.push((position - self.site.position).norm());
        match &self.source {
            Source::Nbpp(nbpp) => nbpp.for_each_other(
                &mut key.stream(Stage::Others),
                &workspace.candidates,
                |satellite| add(satellite.place.position()),
            ),
            Source::Orbits(_) => {
                for other in self.others(key, time_s, serving, workspace) {
                    add(other.motion.position);
                }
            }
        }
        sort_rising(&mut ranges_m);
        workspace.ranges_m = ranges_m;
        &workspace.ranges_m
    }

    /// For orbits, a bound on the satellites that a row has in view.
    pub fn most_in_view(&self) -> Option<usize> {
        let Source::Orbits(fleet) = &self.source else {
            return None;
        };
        Some(survey::most_in_view(fleet, self.time.duration_s))
    }

    /// Bounds on the satellites that can serve a row, found by following them over
    /// `time.duration_s`. The NBPP has none but [`Self::envelope`].
    pub fn surveyed_envelope(&self) -> Option<Envelope> {
        let Source::Orbits(fleet) = &self.source else {
            return None;
        };
        let surveyed = survey::of_rows(fleet, self.spec.selection, self.time.duration_s)?;
        let surveyed = surveyed.seen_moving(self.site.user.speed_m_s, 0.0);
        Some(surveyed.intersection(self.envelope))
    }

    /// The serving satellite in continuous time. The NBPP is drawn once and set in motion.
    pub fn schedule(&self, seed: u64, start_at_rise: bool) -> Result<Schedule> {
        let mut schedule = Schedule::new(self.fleet(seed), &self.spec, seed);
        if start_at_rise {
            schedule.start_at_next_rise()?;
        } else {
            schedule.start_now();
        }
        Ok(schedule)
    }

    /// The satellites and the user in continuous time. The NBPP, and a heading that is not given,
    /// are drawn once, from the seed.
    pub fn fleet(&self, seed: u64) -> Arc<Fleet> {
        let mut fleet = match &self.source {
            Source::Orbits(fleet) => Arc::clone(fleet),
            Source::Nbpp(_) => Arc::new(Fleet::drawn(
                &self.site,
                &self.shells,
                self.spec.spin_rad_s,
                seed,
            )),
        };
        if let Some(course) = Course::draw(&self.site, Key::new(seed, 0)) {
            Arc::make_mut(&mut fleet).course = Some(course);
        }
        fleet
    }
}

/// Sorts finite values. A few are put through a network of minima and maxima, since the processor
/// cannot foresee how random values compare.
#[inline]
fn sort_rising(values: &mut [f64]) {
    const FEW: usize = 32;
    if values.len() > FEW {
        return values.sort_unstable_by(f64::total_cmp);
    }
    for end in 1..values.len() {
        let mut largest = values[end];
        for value in &mut values[..end] {
            let smaller = if *value < largest { *value } else { largest };
            largest = if *value > largest { *value } else { largest };
            *value = smaller;
        }
        values[end] = largest;
    }
}

const LATITUDE_KEY: &str = "user.latitude_deg";

/// Whether an error of [`Constellation::new`] is that of [`never_visible`].
pub fn is_never_visible(error: &Error) -> bool {
    error.faulty_key() == Some(LATITUDE_KEY)
}

/// The error for a user beyond the reach of every shell: the last case of the paper's eq. (6).
pub fn never_visible(site: &Site, shells: &[Shell]) -> Error {
    let reach_deg = shells
        .iter()
        .map(|shell| (shell.highest_latitude_rad() + shell.cap_angle_rad(site)).to_degrees())
        .fold(0.0, f64::max);
    let mask_deg = site.user.min_elevation_rad.to_degrees();
    Error::key(
        LATITUDE_KEY,
        format!(
            "no satellite can ever be seen here: above a mask of {mask_deg:.1} degrees the \
             constellation reaches latitude {reach_deg:.2}. Move the user, lower \
             user.min_elevation_deg, or raise the inclination"
        ),
    )
}
