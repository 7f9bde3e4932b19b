//! Sounding every satellite at once, and scoring that.

use crate::support::*;
use leochan::{Estimates, GlobalParameters, Row, Simulation, score, score_detections};
use serde_json::Value;

const SKY: &str = "interference={}";

#[derive(Debug, Default)]
struct Count {
    satellites: usize,
    missed: usize,
    false_ones: usize,
    rows_with_false_ones: usize,
}

/// Matches without `score`, and more strictly: to a fifth of what the probe resolves.
fn count(settings: &str, rows: impl IntoIterator<Item = u64>) -> Count {
    let simulation = simulation(&format!("{SKY} snapshots=1000000 {settings}"));
    let mut count = Count::default();
    for index in rows {
        let Row {
            link,
            others,
            tx,
            rx,
            rx_start_s,
            ..
        } = simulation.row(index).unwrap();
        let mut left = simulation.sound_all(&tx, &rx, rx_start_s).unwrap();
        assert!(left.is_sorted_by(|a, b| a.amplitude >= b.amplitude));
        let links = others.iter().map(|it| &it.link).chain([&link]);
        for link in links.filter(|it| it.amplitude > 0.0) {
            let matching = left.iter().position(|it| {
                (it.delay_s - link.delay_s).abs() < 0.5e-6
                    && (it.doppler_hz - link.doppler_hz).abs() < 100.0
            });
            count.satellites += 1;
            match matching {
                Some(place) => drop(left.remove(place)),
                None => count.missed += 1,
            }
        }
        count.false_ones += left.len();
        count.rows_with_false_ones += usize::from(!left.is_empty());
    }
    println!("{settings}: {count:?}");
    count
}

#[test]
fn crowds_fades_and_weak_satellites_are_found() {
    let cases = [
        ("user.min_elevation_deg=9", 10, 45),
        ("fading.model=rayleigh", 40, 8),
        ("noise=", 20, 8),
        ("noise.snr_db=-5 channel.mode=narrowband", 40, 8),
        ("interference.relative_db=-30 noise.snr_db=30", 20, 8),
        ("waveform.samples=32768", 3, 5),
    ];
    let counts = cases.map(|(settings, rows, _)| count(settings, 0..rows));
    for ((settings, rows, least_in_a_row), count) in cases.into_iter().zip(counts) {
        assert!(
            count.satellites as u64 >= rows * least_in_a_row,
            "{settings}: {count:?}"
        );
        assert!(
            100 * count.missed <= count.satellites,
            "{settings}: {count:?}"
        );
        assert_eq!(count.false_ones, 0, "{settings}: {count:?}");
    }
}

#[test]
fn satellites_whose_chirps_coincide_are_told_apart() {
    let on_one_ridge = [162, 488, 897];
    let cancelling_on_it = [189, 372, 12_809];
    let nearly_in_one_place = [487, 696, 1966];
    let making_ghosts = [243, 415, 437, 542, 969, 7983, 36_673];
    let rows = [
        &on_one_ridge[..],
        &cancelling_on_it,
        &nearly_in_one_place,
        &making_ghosts,
    ];
    let count = count("", rows.concat());
    assert_eq!((count.missed, count.false_ones), (0, 0));
}

#[test]
fn a_tangle_that_cannot_be_solved_is_withheld() {
    for row in [100_773, 106_785, 107_861] {
        let count = count("", [row]);
        assert_eq!(count.false_ones, 0);
        // The satellites outside the tangle are still reported.
        assert!(count.missed < count.satellites, "{count:?}");
    }
}

#[test]
fn rows_with_false_detections_keep_to_a_rate_of_one_in_ten() {
    const ROWS: u64 = 400;
    const RATE: f64 = 0.1;
    let count = count(&format!("estimator.false_alarm_rate={RATE}"), 0..ROWS);
    let expected = RATE * ROWS as f64;
    assert!(
        (count.rows_with_false_ones as f64) < expected + 4.0 * expected.sqrt(),
        "{count:?}"
    );
}

#[test]
fn the_papers_sky_is_found_and_gives_the_theorys_scattering_function() {
    let folder = Folder::new();
    let sky = scenario(&format!("{SKY} snapshots=1000 output.keep_iq=0"));
    let run = folder.store("sky.h5", &sky);
    let estimates = Estimates::read(folder.path("sky.h5")).unwrap();
    let graded = score_detections(&run, &estimates, &quiet()).unwrap();
    println!("{graded:?}");
    let visible: f64 = run.column("snapshots/visible_count").unwrap().iter().sum();
    assert_eq!(graded.satellites, visible as u64);
    assert!(graded.found as f64 >= 0.99 * visible);
    let refusal = score(&run, &estimates, &quiet()).unwrap_err();
    assert!(refusal.to_string().contains("score_detections"));

    assert_eq!(graded.false_detections, 0);

    let sounded = run.summary().unwrap().sounded.unwrap();
    let exact = scenario("").analytic().unwrap().parameters();
    let parameters: [fn(&GlobalParameters) -> f64; 6] = [
        |it| it.path_loss_db,
        |it| it.mean_delay_s,
        |it| it.rms_delay_spread_s,
        |it| it.mean_doppler_hz,
        |it| it.rms_doppler_spread_hz,
        |it| it.channel_spread,
    ];
    for (index, of) in parameters.iter().enumerate() {
        let stderr = of(sounded.stderr.as_ref().unwrap());
        println!(
            "{:.2} standard errors",
            (of(&sounded.parameters) - of(&exact)) / stderr
        );
        assert_near(
            &format!("parameter {index}"),
            of(&sounded.parameters),
            of(&exact),
            4.0 * stderr,
        );
    }
}

#[test]
fn estimate_repeats_the_runs_detections_and_shards_merge_to_them() {
    let folder = Folder::new();
    let run =
        "run paper-equator --snapshots 12 --set interference.reuse=2 --set output.normalise=true";
    let stored = folder.json(&format!("{run} -o sky.h5"));
    let again = folder.json("estimate sky.h5 -o found.csv");
    let loss_db = |summary: &Value| summary["sounded"]["path_loss_db"].as_f64().unwrap();
    assert_near("path loss", loss_db(&again), loss_db(&stored), 1e-4);
    let of_run = folder.json("score sky.h5 sky.h5");
    let of_table = folder.json("score sky.h5 found.csv");
    assert_eq!(of_run["found"], of_run["satellites"]);
    assert_eq!(of_table["found"], of_run["found"]);
    assert!(
        folder
            .ok("score sky.h5 found.csv")
            .stdout
            .contains("0 false detections")
    );

    folder.ok(&format!("{run} --shard 0/2 -o a.h5"));
    folder.ok(&format!("{run} --shard 1/2 -o b.h5"));
    folder.ok("merge a.h5 b.h5 -o merged.h5");
    let groups = ["detections", "estimates", "scattering/sounded"];
    let whole = arrays(&folder.path("sky.h5"), &groups);
    assert_eq!(arrays(&folder.path("merged.h5"), &groups), whole);
    let width = whole["/detections/detection"].len();
    let strongest = whole["/detections/delay_s"].iter().step_by(width);
    assert!(strongest.eq(&whole["/estimates/delay_s"]));
}

#[test]
fn score_counts_planted_misses_doubles_and_ghosts() {
    let folder = Folder::new();
    let settings = format!("{SKY} estimator.enabled=false snapshots=3");
    folder.store("sky.h5", &scenario(&settings));
    let mut table = String::from("row,detection,delay_s,doppler_hz\n");
    let mut others = 0;
    for row in rows(&settings, 3) {
        let mut add = |delay_s: f64, doppler_hz: f64| {
            table += &format!("{},0,{delay_s},{doppler_hz}\n", row.index);
        };
        // The serving satellite is just out of reach, and one other is found twice.
        add(row.link.delay_s + 2.6e-6, row.link.doppler_hz);
        add(
            row.others[0].link.delay_s,
            row.others[0].link.doppler_hz - 300.0,
        );
        for other in &row.others {
            add(other.link.delay_s, other.link.doppler_hz + 7.0);
        }
        others += row.others.len();
    }
    folder.write("found.csv", table);
    let graded = folder.json("score sky.h5 found.csv");
    assert_eq!(graded["found"], others);
    assert_eq!(graded["missed"], 3);
    assert_eq!(graded["missed_serving"], 3);
    assert_eq!(graded["false_detections"], 6);
    assert_near(
        "bias",
        graded["errors"]["doppler_hz"]["bias"].as_f64().unwrap(),
        7.0,
        1e-6,
    );

    folder.write("no-rows.csv", "detection,delay_s,doppler_hz\n0,0.002,0\n");
    folder.refuses("score sky.h5 no-rows.csv", &["`row`"]);
    folder.write("no-doppler.csv", "row,detection,delay_s\n0,0,0.002\n");
    folder.refuses("score sky.h5 no-doppler.csv", &["doppler_hz"]);
}

#[test]
fn it_warns_where_sounded_is_not_the_serving_satellites() {
    let warnings = |settings: &str| {
        let simulation = Simulation::new(&scenario(&format!("{SKY} {settings}"))).unwrap();
        simulation.warnings().join("\n")
    };
    assert_eq!(warnings("interference.reuse=3"), "");
    for (settings, phrase) in [
        (
            "constellation.selection=nearest",
            "through constellation.selection",
        ),
        (
            "interference.relative_db=-3",
            "through interference.relative_db",
        ),
        (
            "interference.satellites=2",
            "through interference.satellites",
        ),
        ("channel.window=aligned", "may take another satellite"),
        (
            "waveform.kind=ofdm estimator.enabled=true",
            "may take another satellite",
        ),
    ] {
        assert!(warnings(settings).contains(phrase), "{settings}");
    }
    let folder = Folder::new();
    let faint = folder.ok("run paper-equator --snapshots 5 --set interference.relative_db=-60");
    assert!(faint.stderr.contains("the sounder missed"));

    let ghostly = "run paper-equator -o faint.h5 --snapshots 200 --set interference.reuse=1 --set noise.snr_db=-12";
    assert!(
        folder
            .ok(ghostly)
            .stderr
            .contains("false detections beside")
    );

    let alone = simulation("");
    let row = alone.row(0).unwrap();
    let refusal = alone
        .sound_all(&row.tx, &row.rx, row.rx_start_s)
        .unwrap_err();
    assert!(refusal.to_string().contains("[interference]"));
}
