//! Which satellite a correction follows. It never guesses between two.

use crate::simulation::Track;
use crate::support::error::{Error, Result};

/// A recording is searched for satellites in view at this step, as a track is for handovers.
const SEARCH_STEP_S: f64 = 1.0;
/// The search ends once it has found this many, which is enough for a list.
const MOST_SOUGHT: usize = 20;

/// A satellite at the first time that it was found in view.
struct Candidate {
    id: i64,
    time_s: f64,
    elevation_deg: f64,
}

/// Makes one satellite serve in `track`, and says why that one. `span_s` is the input's length, if
/// it is known.
pub fn choose(track: &mut Track, wanted: Option<i64>, span_s: Option<f64>) -> Result<&'static str> {
    let starts_at_rise = track.scenario.time.start_at_rise;
    if let Some(id) = wanted {
        let is_in_view = |track: &mut Track| in_view(track, 0.0).iter().any(|it| it.id == id);
        if !track.schedule.follow(id) {
            let candidates = in_view(track, span_s.unwrap_or(0.0));
            return Err(Error::input(format!(
                "the scenario has no satellite {id}; in view: {}",
                list(&candidates)
            )));
        }
        if starts_at_rise && !is_in_view(track) {
            return Err(Error::input(format!(
                "time 0 is the next rise of any satellite, and satellite {id} is not in view then; \
                 give time.start in place of --next-rise, or filter the catalogue down to it"
            )));
        }
        return Ok("as chosen");
    }
    if track.schedule.satellite_count() == 1 {
        track.schedule.follow_first();
        return Ok("the scenario's only one");
    }
    if starts_at_rise {
        return Ok("the one that rises at time 0");
    }

    let candidates = in_view(track, span_s.unwrap_or(0.0));
    let when = match span_s {
        Some(_) => "during the recording",
        None => "at time 0",
    };
    match &candidates[..] {
        [only] => {
            track.schedule.follow(only.id);
            Ok("the only one in view")
        }
        [] => Err(Error::input(format!(
            "no satellite is in view {when}; check the date and the user's place, or choose one \
             with --satellite-id ID. `leochan passes` lists the passes"
        ))),
        _ => Err(Error::input(format!(
            "several satellites are in view {when}; choose one with --satellite-id ID: {}",
            list(&candidates)
        ))),
    }
}

/// Those in view at any time from 0 to `span_s`: the earliest first, and then the highest.
fn in_view(track: &mut Track, span_s: f64) -> Vec<Candidate> {
    let mut candidates: Vec<Candidate> = vec![];
    for step in 0..=(span_s / SEARCH_STEP_S).ceil() as u64 {
        let time_s = (step as f64 * SEARCH_STEP_S).min(span_s);
        let mut elevations_deg = track.schedule.elevations_in_view_deg(time_s);
        elevations_deg.sort_by(|one, other| other.1.total_cmp(&one.1));
        for (id, elevation_deg) in elevations_deg {
            if candidates.iter().all(|known| known.id != id) {
                candidates.push(Candidate {
                    id,
                    time_s,
                    elevation_deg,
                });
            }
        }
        if candidates.len() >= MOST_SOUGHT {
            break;
        }
    }
    candidates
}

fn list(candidates: &[Candidate]) -> String {
    if candidates.is_empty() {
        return "none".into();
    }
    let describe = |candidate: &Candidate| {
        if candidate.time_s == 0.0 {
            format!(
                "{} (at {:.1} degrees)",
                candidate.id, candidate.elevation_deg
            )
        } else {
            format!("{} (from {:.0} s)", candidate.id, candidate.time_s)
        }
    };
    Vec::from_iter(candidates.iter().map(describe)).join(", ")
}
