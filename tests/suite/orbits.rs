//! Constellations that move: where their satellites are, and which of them serves.

use crate::support::*;
use leochan::{GlobalParameters, Scenario, Simulation, Snapshot, Track};
use std::collections::BTreeSet;

/// Published global parameters of a channel, which have only two to four digits.
pub struct Figures {
    pub path_loss_db: f64,
    pub mean_delay_ms: f64,
    pub rms_delay_spread_ms: f64,
    pub rms_doppler_spread_khz: f64,
}

/// Holds a run to the path loss within 0.1 dB, and to the other figures within 2 %.
pub fn assert_figures(scenario: &Scenario, expected: Figures) -> GlobalParameters {
    let found = truth_of(scenario).parameters;
    println!("{found:?}");
    assert_near("path loss", found.path_loss_db, expected.path_loss_db, 0.1);

    let delay_ratio = found.mean_delay_s * 1e3 / expected.mean_delay_ms;
    let delay_spread_ratio = found.rms_delay_spread_s * 1e3 / expected.rms_delay_spread_ms;
    let doppler_spread_ratio = found.rms_doppler_spread_hz / 1e3 / expected.rms_doppler_spread_khz;
    assert_near("mean delay", delay_ratio, 1.0, 0.02);
    assert_near("delay spread", delay_spread_ratio, 1.0, 0.02);
    assert_near("Doppler spread", doppler_spread_ratio, 1.0, 0.02);
    found
}

/// A row made on its own propagates every satellite; a run skips those that cannot be in view.
pub fn assert_skipping_changes_nothing(scenario: &Scenario) {
    let simulation = Simulation::new(scenario).unwrap();
    let run = snapshots(scenario);
    assert!(run.iter().any(|at| at.available));
    for (index, in_run) in (0..).zip(run) {
        let alone = simulation.row(index).unwrap().snapshot;
        // As text, in which the NaNs of an outage are equal.
        assert_eq!(format!("{in_run:?}"), format!("{alone:?}"));
    }
}

/// A run places its satellites in batches, which a row on its own does not.
#[test]
fn a_run_of_the_nbpp_has_the_same_bits_as_its_rows_alone() {
    let sampled = |settings: &str| {
        let scenario = built_in("starlink", &format!("waveform= snapshots=3001 {settings}"));
        assert_skipping_changes_nothing(&scenario);
        snapshots(&scenario)
    };
    let spinning = sampled("constellation.earth_rotation=true");
    assert!(BTreeSet::from_iter(spinning.iter().map(|it| it.shell)).len() > 2);
    let sparse = sampled("user.min_elevation_deg=75");
    assert!(sparse.iter().any(|it| !it.available));
    sampled("constellation.selection=nearest");
    assert_skipping_changes_nothing(&scenario("waveform= snapshots=300 constellation.model=bpp"));
}

/// The columns "Circular Orbits" of the paper's table of global channel parameters.
#[test]
fn walker_gives_the_papers_circular_figures() {
    let equator = built_in("paper-equator-walker", "");
    let equator_figures = Figures {
        path_loss_db: 117.6,
        mean_delay_ms: 2.5,
        rms_delay_spread_ms: 0.43,
        rms_doppler_spread_khz: 134.2,
    };
    assert_figures(&equator, equator_figures);
    let north = built_in("paper-60n-walker", "");
    let north_figures = Figures {
        path_loss_db: 122.6,
        mean_delay_ms: 4.4,
        rms_delay_spread_ms: 0.80,
        rms_doppler_spread_khz: 138.0,
    };
    assert_figures(&north, north_figures);
}

/// The oracle is spherical trigonometry on circular orbits. The tolerances allow for rounding.
#[test]
fn walker_satellites_are_where_the_pattern_puts_them() {
    // The shell of `iridium`, with another phasing.
    const PLANES: f64 = 6.0;
    const PER_PLANE: f64 = 11.0;
    const PHASING: f64 = 2.0;
    let inclination_rad = 86.4f64.to_radians();
    let radius_m = EARTH_RADIUS_M + 780e3;
    let mean_motion_rad_s = (EARTH_MU_M3_S2 / radius_m.powi(3)).sqrt();

    for (pattern, span_of_nodes_deg) in [("delta", 360.0), ("star", 180.0)] {
        let settings = format!(
            "snapshots=500 constellation.shells.0.pattern={pattern} \
             constellation.shells.0.phasing={PHASING}"
        );
        let all = snapshots(&built_in("iridium", &settings));
        for at in all.iter().filter(|at| at.available) {
            // The satellite's place in the pattern.
            let plane = (at.satellite_id / PER_PLANE as i64) as f64;
            let slot = (at.satellite_id % PER_PLANE as i64) as f64;
            let node_rad = (plane * span_of_nodes_deg / PLANES).to_radians();
            let phase_of_plane_deg = plane * PHASING * 360.0 / (PLANES * PER_PLANE);
            let start_deg = slot * 360.0 / PER_PLANE + phase_of_plane_deg;

            // The point below it, from its argument of latitude.
            let argument_rad = start_deg.to_radians() + at.time_s * mean_motion_rad_s;
            let latitude_rad = (inclination_rad.sin() * argument_rad.sin()).asin();
            let past_node_rad =
                (inclination_rad.cos() * argument_rad.sin()).atan2(argument_rad.cos());
            let longitude_rad = node_rad + past_node_rad - EARTH_SPIN_RAD_S * at.time_s;

            let latitude_deg = latitude_rad.to_degrees();
            assert_near("latitude", at.satellite_latitude_deg, latitude_deg, 1e-8);
            // The sine of half the difference is 0 at any whole number of turns.
            let difference_rad = at.satellite_longitude_deg.to_radians() - longitude_rad;
            assert_near("longitude", (difference_rad / 2.0).sin(), 0.0, 1e-9);
            assert_eq!(f64::from(at.direction), argument_rad.cos().signum());
        }
    }
}

/// Ninety satellites on low and medium orbits, at inclinations of 20 to 109 degrees, with drag.
fn mixed_catalogue() -> String {
    let mut catalogue = String::new();
    for index in 0..90 {
        catalogue += &tle(Elements {
            number: &format!("{:05}", index + 1),
            day: 13.0,
            inclination_deg: 20.0 + f64::from(index),
            node_deg: f64::from(index * 37 % 360),
            revolutions_per_day: [15.9, 13.0, 2.0][index as usize % 3],
            drag: " 10000-3",
        });
    }
    catalogue
}

#[test]
fn skipping_hidden_satellites_changes_no_result() {
    let folder = Folder::new();
    let path = folder.write("mixed.tle", mixed_catalogue());
    for selection in ["random", "nearest", "longest_visible"] {
        let walker =
            format!("snapshots=100 time.duration_s=900 constellation.selection={selection}");
        assert_skipping_changes_nothing(&built_in("paper-60n-walker", &walker));

        let sgp4 = format!(
            "snapshots=600 time.duration_s=9000 constellation.selection={selection} \
             user.min_elevation_deg=0 constellation.catalog={}",
            path.display()
        );
        assert_skipping_changes_nothing(&built_in("catalog", &sgp4));
    }
}

/// The satellite with which a track starts.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct FirstService {
    satellite_id: i64,
    /// The first whole second at which it no longer serves.
    ends_s: u32,
    /// How many satellites it was chosen from.
    visible_count: u32,
}

fn first_service(settings: &str) -> FirstService {
    let mut track = Track::new(&built_in("paper-equator-walker", settings)).unwrap();
    let start = track.at(0.0).unwrap();
    let mut ends_s: u32 = 1;
    while track.at(ends_s.into()).unwrap().satellite_id == start.satellite_id {
        ends_s += 1;
    }
    FirstService {
        satellite_id: start.satellite_id,
        ends_s,
        visible_count: start.visible_count,
    }
}

#[test]
fn longest_visible_picks_the_satellite_that_sets_last() {
    // Over many seeds, random selection follows each visible satellite until it sets.
    let candidates: BTreeSet<_> = (0..150)
        .map(|seed| first_service(&format!("user.latitude_deg=20 seed={seed}")))
        .collect();
    let chosen = first_service("user.latitude_deg=20 constellation.selection=longest_visible");
    assert_eq!(candidates.len(), chosen.visible_count as usize);
    let latest_s = candidates.iter().map(|service| service.ends_s).max();
    assert_eq!(Some(chosen.ends_s), latest_s);

    // The NBPP's snapshots choose as a constellation drawn whole and set in motion does.
    let settings = "waveform= constellation.selection=longest_visible \
                    constellation.shells.0.satellites=500 user.latitude_deg=45";
    let start_of_track = |seed: u32| {
        let scenario = scenario(&format!("{settings} seed={seed}"));
        Track::new(&scenario).unwrap().at(0.0).unwrap()
    };
    let mean_doppler = |all: Vec<Snapshot>| {
        mean_and_stderr(all.iter().filter(|at| at.available).map(|at| at.doppler_hz))
    };
    let (whole_hz, whole_stderr_hz) = mean_doppler((0..2000).map(start_of_track).collect());
    let (thinned_hz, thinned_stderr_hz) = mean_doppler(snapshots(&scenario(settings)));
    // The satellite with the most time left is mostly still approaching; a random one gives 0.
    assert!(thinned_hz > 5e4);
    let stderr_hz = whole_stderr_hz.hypot(thinned_stderr_hz);
    assert_near("mean Doppler", whole_hz, thinned_hz, 4.0 * stderr_hz);
}
