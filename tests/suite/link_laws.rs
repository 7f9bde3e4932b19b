//! The laws of `/link` in `validate`, `analytic` and `report`.

use crate::columns::assert_warning;
use crate::support::*;
use leochan::{Scenario, Validation, validate};

const CHECKS: [&str; 3] = ["SINR", "residual delay", "residual Doppler"];
const SKY: &str = "waveform= fading.model=rayleigh constellation.selection=nearest \
                   interference.relative_db=-20 compensation.model=beam_centre \
                   compensation.offset_km=20";

fn sky(settings: &str) -> Scenario {
    scenario(&format!("{SKY} {settings}"))
}

fn sky_flags() -> String {
    let settings = Vec::from_iter(SKY.split_whitespace());
    format!("paper-equator --set {}", settings.join(" --set "))
}

fn validated(folder: &Folder, false_alarm_rate: f64) -> Validation {
    validate(folder.path("run.h5"), false_alarm_rate, &quiet()).unwrap()
}

#[test]
fn a_wrong_interference_or_beam_fails_its_own_check() {
    let folder = Folder::new();
    folder.store("run.h5", &sky(""));
    let right = validated(&folder, 0.01);
    assert_eq!(right.passed, Some(true), "{right:#?}");
    for (wrong, column, name) in [
        ("interference.relative_db=-19", "faded_sinr_db", CHECKS[0]),
        ("interference.relative_db=-21", "faded_sinr_db", CHECKS[0]),
        ("compensation.offset_km=22", "delay_s", CHECKS[1]),
        ("compensation.offset_km=18", "doppler_hz", CHECKS[2]),
    ] {
        let path = format!("link/{column}");
        let values = folder.store("wrong.h5", &sky(wrong)).column(&path).unwrap();
        folder.store("run.h5", &sky(""));
        let file = hdf5::File::open_rw(folder.path("run.h5")).unwrap();
        file.dataset(&path).unwrap().write_raw(&values).unwrap();
        drop(file);

        let validation = validated(&folder, 0.01);
        let failures = validation
            .checks
            .iter()
            .filter(|it| it.passed == Some(false));
        assert_eq!(
            Vec::from_iter(failures.map(|it| &it.name)),
            [name],
            "{wrong}"
        );
        assert_eq!(validation.passed, Some(false));
    }
}

/// The verdict keeps its rate if the p-values of right draws are uniform.
#[test]
fn right_draws_give_uniform_p_values() {
    const SEEDS: usize = 20;
    let folder = Folder::new();
    let mut p_values = [const { vec![] }; 3];
    for seed in 1..=SEEDS {
        folder.store("run.h5", &sky(&format!("seed={seed}")));
        let checks = validated(&folder, 0.05).checks;
        for (name, found) in zip_equal(CHECKS, &mut p_values) {
            let check = checks.iter().find(|check| check.name == name).unwrap();
            found.push(check.p_value.unwrap());
        }
    }
    for (name, found) in zip_equal(CHECKS, p_values) {
        let stderr = (12.0 * SEEDS as f64).sqrt().recip();
        assert_near(name, mean_of(found), 0.5, 4.0 * stderr);
    }
}

#[test]
fn an_equatorial_shell_raises_no_false_alarm_in_the_residuals() {
    let folder = Folder::new();
    let settings = "waveform= snapshots=200000 user.min_elevation_deg=5 \
                    constellation.shells.0={satellites=200,altitude_km=550,inclination_deg=0} \
                    compensation={model='beam_centre',offset_km=25,azimuth_deg=90}";
    folder.store("run.h5", &scenario(settings));
    let validation = validated(&folder, 0.01);
    assert_eq!(validation.passed, Some(true), "{validation:#?}");
}

#[test]
fn a_check_without_a_law_is_left_out_by_name() {
    let folder = Folder::new();
    let run = format!("run {} --snapshots 50 -o run.h5 --force", sky_flags());
    let chirp = "waveform.kind=chirp --set output.keep_iq=0 --set channel.allow_aliasing=true";
    for (setting, left_out, cause) in [
        ("interference.satellites=2", &CHECKS[..1], "a count"),
        (chirp, &CHECKS[..1], "payload"),
        ("receiver.oscillator_ppm=1", &CHECKS[1..], "oscillator"),
    ] {
        folder.ok(&format!("{run} --set {setting}"));
        let done = folder.ok("validate run.h5 --json");
        assert_warning(&done, &[left_out[0], "left out", cause]);
        let found: serde_json::Value = serde_json::from_str(&done.stdout).unwrap();
        assert_eq!(found["left_out"], serde_json::json!(left_out));
    }
}

#[test]
fn a_range_of_levels_and_an_infinite_sinr_pass() {
    let folder = Folder::new();
    for settings in [
        "noise.snr_db=[0,9] fading.model=rician",
        "noise= fading.model=rayleigh interference.reuse=9",
    ] {
        folder.store("run.h5", &scenario(&format!("waveform= {settings}")));
        let checks = validated(&folder, 0.01).checks;
        let check = checks.iter().find(|check| check.name == "SINR").unwrap();
        assert_eq!(check.passed, Some(true), "{settings}: {check:?}");
    }
}

#[test]
fn analytic_saves_the_same_curves_in_both_formats() {
    let folder = Folder::new();
    let printed = folder.json(&format!("analytic {} -o curves.csv", sky_flags()));
    let done = folder.ok(&format!("analytic {} -o curves.h5", sky_flags()));
    let theory = sky("").analytic().unwrap();
    let capacity = theory.capacity_bit_s_hz().unwrap();
    let in_json = printed["capacity_bit_s_hz"].as_f64().unwrap();
    assert_near("capacity", in_json, capacity, 1e-12);
    assert!(done.stdout.contains(&format!("{capacity:.4}")));

    let file = hdf5::File::open(folder.path("curves.h5")).unwrap();
    let group = file.group("analytic").unwrap();
    let stored = |name: &str| group.dataset(name).unwrap().read_raw::<f64>().unwrap();
    let text = folder.text("curves.csv");
    let lines: Vec<Vec<_>> = text.lines().map(|line| line.split(',').collect()).collect();
    assert_eq!(lines[0].len(), group.member_names().unwrap().len());
    for (column, name) in lines[0].iter().enumerate() {
        let cells = lines[1..].iter().map(|cells| cells[column]);
        let filled = cells.take_while(|cell| !cell.is_empty());
        let values: Vec<f64> = filled.map(|cell| cell.parse().unwrap()).collect();
        assert_eq!(values, stored(name), "{name}");
    }
    for (sinr_db, coverage) in zip_equal(stored("sinr_db"), stored("coverage")) {
        assert_near(
            "coverage",
            coverage,
            theory.coverage(sinr_db).unwrap(),
            1e-12,
        );
    }
    for (stem, unit) in [("residual_delay", "s"), ("residual_doppler", "hz")] {
        let axis = stored(&format!("{stem}_{unit}"));
        let area = stored(&format!("{stem}_pdf")).iter().sum::<f64>() * (axis[1] - axis[0]);
        assert_near(stem, area, 1.0, 1e-5);
    }
}

#[test]
fn analytic_says_which_law_it_lacks_and_gives_the_rest() {
    let folder = Folder::new();
    for (scenario, cause) in [
        ("ka-rain", "[atmosphere]"),
        ("paper-equator --set vary.noise.snr_db=0,10", "mixture"),
    ] {
        let done = folder.ok(&format!("analytic {scenario} -o curves.csv --force"));
        assert_warning(&done, &["no law of the SINR", cause]);
        assert!(!done.stdout.contains("Capacity"));
        let text = folder.text("curves.csv");
        assert!(text.contains("delay_cdf") && !text.contains("coverage"));
    }
}

#[test]
fn report_draws_the_theory_over_the_draws() {
    const DRAWS: &str = "#0072B2";
    const THEORY: &str = "#000000";
    let folder = Folder::new();
    // Half the rows are outages.
    folder.store("run.h5", &sky("constellation.shells.0.satellites=200"));
    folder.ok("report run.h5 -o page.html --figures .");
    let svg = |stem: &str| {
        let ending = format!("-{stem}.svg");
        let name = folder.names().into_iter().find(|it| it.ends_with(&ending));
        folder.text(&name.unwrap())
    };
    for stem in ["residual-delay-pdf", "residual-doppler-pdf"] {
        let lines = svg_lines(&svg(stem), THEORY);
        assert!(lines.iter().any(|line| line.len() > 50), "{stem}");
        assert!(svg(stem).contains("draws"));
    }

    // Four standard errors are 3 % of the curve's height.
    let lines = svg_lines(&svg("coverage"), DRAWS);
    let drawn = lines.into_iter().max_by_key(Vec::len).unwrap();
    let (left, top) = drawn[0];
    let (right, bottom) = drawn[drawn.len() - 1];
    let near_curve = |&(x, y): &(f64, f64)| {
        let after = drawn.iter().find(|point| point.0 >= x);
        x > left && x < right && (after.unwrap().1 - y).abs() < 0.03 * (bottom - top)
    };
    let dashes = svg_lines(&svg("coverage"), THEORY).concat();
    let mut followed = dashes.into_iter().filter(near_curve);
    let is_on_slope = |y: f64| ((y - top) / (bottom - top) - 0.5).abs() < 0.2;
    assert!(followed.any(|(_, y)| is_on_slope(y)));
}

#[test]
fn report_says_why_it_draws_no_theory_of_the_sinr() {
    let folder = Folder::new();
    folder.store("run.h5", &sky("snapshots=99 interference.satellites=1"));
    folder.ok("report run.h5 -o page.html");
    let page = folder.text("page.html");
    assert!(page.contains("no law of the SINR") && page.contains("Coverage"));
}
