//! Users' datasets and files must outlive any change here. Nothing in this file may be updated to
//! follow the code, unless the old value was wrong.

use crate::support::*;
use leochan::{Row, RunFile, Track};
use std::path::{Path, PathBuf};

/// The row whose draws are pinned.
fn row(settings: &str) -> Row {
    simulation(settings).row(5).unwrap()
}

/// The real part of the gain of that row's last tap.
fn last_tap(fading: &str, time_s: f64) -> f64 {
    let taps = row(&format!("fading={{{fading}}}")).link.taps;
    taps.last().unwrap().gain_at(time_s).re
}

/// One number that depends on many, and on their order.
fn hash(values: impl Iterator<Item = u64>) -> f64 {
    values.fold(0, |hash, value| (hash * 31 + value) % 1_000_003) as f64
}

/// A draw of each random stage, for seed 1.
fn draws() -> Vec<(&'static str, f64)> {
    // The geometry.
    let random = row("").snapshot;
    let nearest = row("constellation.selection=nearest").snapshot;
    let starlink = snapshots(&built_in("starlink", "snapshots=3000"));
    let skies = starlink
        .iter()
        .map(|at| u64::from(at.visible_count) + at.elevation_deg as u64);
    let walker = snapshots(&built_in("paper-60n-walker", "snapshots=50"));
    let satellite_ids = walker.iter().map(|at| at.satellite_id as u64);
    let at_random_times = snapshots(&built_in("iridium", "snapshots=6 time.sampling=random"));

    // The frame and its channel.
    let ofdm = row("waveform.kind=ofdm channel.gain=unit");
    let bits = ofdm.bits.iter().map(|&bit| u64::from(bit));
    let rayleigh = last_tap("model='rayleigh'", 0.0);
    let shadowed = last_tap("model='shadowed_rician'", 0.0);
    let heavily_shadowed = last_tap("model='shadowed_rician',shadowing='heavy'", 0.0);
    let jakes = last_tap("model='ntn_tdl',max_doppler_hz=100", 0.01);
    let drawn_level = row("noise={snr_db=[0,10]}").link;
    let mostly_noise = "channel.gain=unit noise={snr_db=-20}";
    let noisy_rx = row(mostly_noise).rx;
    let beam_centre = row("compensation.model=beam_centre").link;
    let imperfect = row("compensation.model=imperfect").link;
    let drawn_oscillator = row("compensation.model=ideal receiver.oscillator_ppm=[-1,1]").link;

    // Losses, motion and radios.
    let lossy = |settings: &str| row(settings).link.losses.total_db;
    let rainy = rows(
        "waveform= atmosphere={rain_rate_mm_h=40,rain_height_km=3}",
        200,
    );
    let pointing = "{pattern='bessel',diameter_m=1,pointing_error_deg=0.5}";
    let city = "environment={kind='urban',band='ka'}";
    let multipath = row(&format!("{city} fading.model=environment"))
        .link
        .multipath;
    let [turned, plain] = ["dvb_s2_typical", "none"].map(|mask| {
        row(&format!(
            "channel.gain=unit noise= receiver.phase_noise={mask}"
        ))
        .rx[1000]
    });
    let lossy_track = |settings: &str| {
        let mut track = Track::new(&scenario(settings)).unwrap();
        track.at(1000.0).unwrap();
        track.losses().total_db
    };

    let other = row("interference.reuse=2 waveform.kind=ofdm")
        .others
        .remove(1);

    // Passes.
    let tracked = Track::new(&scenario("")).unwrap().at(1000.0).unwrap();
    let noisy_stream = streamed(&scenario(mostly_noise), 1e6, &tone(0.0, 30_000), 4096).output;

    vec![
        ("satellites", random.doppler_hz),
        ("satellites of many rows", hash(skies)),
        ("nearest satellite", nearest.doppler_hz),
        ("choice among orbits", hash(satellite_ids)),
        ("payload", hash(bits)),
        ("pilots", ofdm.tx[2000].re.into()),
        ("Rayleigh fading", rayleigh),
        ("shadowing", shadowed),
        ("heavy shadowing", heavily_shadowed),
        ("Jakes rays", jakes),
        ("noise level", drawn_level.snr_db),
        ("noise", noisy_rx[3000].im.into()),
        ("beam offset", beam_centre.doppler_hz),
        ("state errors", imperfect.doppler_hz),
        ("oscillator", drawn_oscillator.doppler_hz),
        ("a track's orbits and handovers", tracked.doppler_hz),
        ("a stream's noise", noisy_stream[25_000].re.into()),
        ("a row's random time", at_random_times[5].time_s),
        ("rain", rainy.iter().map(|it| it.link.losses.rain_db).sum()),
        ("scintillation", lossy("atmosphere.wet_refractivity=50")),
        ("surroundings", lossy(city)),
        ("multipath", multipath.unwrap().delay_spread_s),
        (
            "the satellite's pointing",
            lossy(&format!("antenna.satellite={pointing}")),
        ),
        (
            "the user's pointing",
            lossy(&format!("antenna.user={pointing}")),
        ),
        ("heading", row("user.speed_m_s=1").snapshot.user_heading_deg),
        ("phase noise", (turned / plain).arg().into()),
        (
            "a pass's scintillation",
            lossy_track("atmosphere.wet_refractivity=50"),
        ),
        ("a pass's surroundings", lossy_track(city)),
        ("other satellites", other.link.doppler_hz),
        ("their frames", other.tx[3000].re.into()),
    ]
}

#[test]
fn the_draws_of_the_bpp_stay_as_they_are() {
    let uniform = "constellation.model=bpp";
    let drawn = row(uniform).snapshot;
    assert_near("a row", drawn.doppler_hz, -77840.58079522732, 1e-3);
    let tracked = Track::new(&scenario(uniform)).unwrap().at(1000.0).unwrap();
    assert_near("a track", tracked.doppler_hz, -201570.24579479263, 1e-3);
}

#[test]
fn the_draws_of_every_stage_stay_as_they_are() {
    let pinned: &[(&str, f64)] = &[
        ("satellites", -96588.59106681815),
        ("satellites of many rows", 796881.0),
        ("nearest satellite", -6360.673395226098),
        ("choice among orbits", 326579.0),
        ("payload", 908209.0),
        ("pilots", -0.524345874786377),
        ("Rayleigh fading", -0.10327290599112889),
        ("shadowing", 0.8588591817108461),
        ("heavy shadowing", -0.012149257612234579),
        ("Jakes rays", 0.2958511792789684),
        ("noise level", 3.5260309521863675),
        ("noise", -8.059280395507813),
        ("beam offset", 5336.9915410397125),
        ("state errors", -46.64429769453622),
        ("oscillator", -11061.97393779509),
        ("a track's orbits and handovers", 22069.172683492674),
        ("a stream's noise", -2.0073981285095215),
        ("a row's random time", 4305.242048088998),
        ("rain", 7.550607603886299),
        ("scintillation", 0.017163979812727607),
        ("surroundings", 5.6788113465271275),
        ("multipath", 7.460659875730596e-9),
        ("the satellite's pointing", 3.999445641085117),
        ("the user's pointing", 0.11125324166498435),
        ("heading", 105.39140040364727),
        ("phase noise", -0.0601799376308918),
        ("a pass's scintillation", 0.10049097237442017),
        ("a pass's surroundings", 39.63841061347013),
        ("other satellites", 202501.24237595353),
        ("their frames", -1.6438349485397339),
    ];
    let draws = draws();
    let stages =
        |list: &[(&'static str, f64)]| list.iter().map(|(stage, _)| *stage).collect::<Vec<_>>();
    assert_eq!(
        stages(&draws),
        stages(pinned),
        "every draw needs its pinned value"
    );
    for (&(stage, found), &(_, pinned)) in zip_equal(draws.iter(), pinned) {
        // Samples are f32, and agree between processors only to rounding. A hash fits an f32 too,
        // but is whole.
        let is_sample = found == f64::from(found as f32) && found.fract() != 0.0;
        let relative_tolerance = if is_sample { 1e-4 } else { 1e-8 };
        assert_near(stage, found, pinned, pinned.abs() * relative_tolerance);
    }
}

/// A run of 6 rows in the first format, with the samples of 2.
fn format_1() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/data/format-1.h5")
}

#[test]
fn a_format_1_file_opens_whole_in_every_command() {
    let folder = Folder::new();
    std::fs::copy(format_1(), folder.path("old.h5")).unwrap();

    let info = folder.json("info old.h5 --verify");
    assert_eq!(info["format_version"], 1);
    assert_eq!(info["rows"], 6);
    assert_eq!(info["iq_rows"], 2);
    for scattering in ["truth", "applied", "sounded"] {
        assert!(info[scattering]["stderr"]["path_loss_db"].is_f64());
    }

    for command in [
        "estimate old.h5 -o again.csv",
        "validate old.h5",
        "score old.h5 old.h5",
        "report old.h5 -o old.html",
        "export old.h5 -o old.sigmf",
        "merge old.h5 -o copy.h5",
    ] {
        folder.ok(command);
    }

    // The merge kept every bit, and today's sounder finds in the samples what the old one did.
    assert!(arrays(&folder.path("copy.h5"), &ALL_GROUPS) == arrays(&format_1(), &ALL_GROUPS));
    let old = RunFile::open(format_1()).unwrap();
    let stored_hz = old.column("estimates/doppler_hz").unwrap()[0];
    let again_hz = folder.csv("again.csv")["doppler_hz"][0];
    assert_near("sounded again", again_hz, stored_hz, 1.0);
}

#[test]
fn the_scenario_of_a_format_1_file_reruns_to_its_data() {
    let folder = Folder::new();
    let old = RunFile::open(format_1()).unwrap();
    let new = folder.store("new.h5", &old.scenario().unwrap());

    // The first row's samples, noise included.
    let (new_rx, _) = new.rx(0).unwrap();
    let (old_rx, _) = old.rx(0).unwrap();
    let pairs = zip_equal(new_rx, old_rx.into_iter().map(to_f64));
    assert!(error_db(pairs) < FILTER_ERROR_DB);
    drop((old, new));

    // Every label that the old file has, to six digits.
    let groups = ["snapshots", "link"];
    let new_arrays = arrays(&folder.path("new.h5"), &groups);
    for (name, old_array) in &arrays(&format_1(), &groups) {
        for (&new_bits, &old_bits) in zip_equal(&new_arrays[name], old_array) {
            let found = f64::from_bits(new_bits);
            let stored = f64::from_bits(old_bits);
            let are_both_nan = found.is_nan() && stored.is_nan();
            let are_near = (found - stored).abs() <= 1e-6 * stored.abs();
            assert!(are_both_nan || are_near, "{name}: {found}, not {stored}");
        }
    }
}
