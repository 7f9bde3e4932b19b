//! `sweep --measure statistics`.

use crate::support::*;
use leochan::{Row, Simulation, Sweep};
use serde_json::Value;

const SWEEP: &str = "sweep paper-equator-rayleigh --measure statistics";

fn number(value: &Value) -> f64 {
    value.as_f64().unwrap()
}

#[test]
fn a_point_has_what_run_and_analytic_print() {
    let folder = Folder::new();
    let swept = folder.json(&format!(
        "{SWEEP} --snapshots 300 --over user.latitude_deg=0,58,80"
    ));
    let at_58 = "paper-equator-rayleigh --snapshots 300 --set user.latitude_deg=58";
    let point = &swept["points"][1];
    assert_eq!(point["user.latitude_deg"], 58);
    assert_eq!(
        point["truth"],
        folder.json(&format!("run {at_58}"))["truth"]
    );
    let analytic = folder.json(&format!("analytic {at_58}"));
    assert_eq!(point["analytic"], analytic["analytic"]);
    assert!(point["no_theory"].is_null());

    let never = &swept["points"][2];
    for zero in [
        &never["truth"]["availability"],
        &never["analytic"]["availability"],
        &never["coverage"]["drawn"][0],
        &never["capacity_bit_s_hz"]["exact"],
    ] {
        assert_eq!(number(zero), 0.0);
    }
    assert!(never["truth"]["mean_delay_s"].is_null());
}

#[test]
fn coverage_and_capacity_are_those_of_a_naive_loop() {
    const ROWS: u64 = 2000;
    let sinr = |row: &Row| match row.snapshot.available {
        true => 10f64.powf(row.link.snr_db / 10.0) * row.link.taps[0].gain_at(0.0).norm_sqr(),
        false => 0.0,
    };
    let common = [("waveform", ""), ("output", ""), ("snapshots", "2000")];
    let scenario = built_in("paper-equator-rayleigh", "").with(common).unwrap();
    let scenario = scenario.with([("user.latitude_deg", 59.5)]).unwrap();
    let orbits = [
        ("constellation.model", "walker"),
        (
            "constellation.shells",
            "[{satellites=220,planes=11,altitude_km=550,inclination_deg=70}]",
        ),
    ];
    // Rows of orbits are correlated, so their error is that of 20 batch means.
    for (scenario, rows_per_batch) in [(scenario.with(orbits).unwrap(), 100), (scenario, 1)] {
        let swept = Sweep::default().statistics(&scenario, &[15.0, 5.0], &quiet());
        let point = swept.unwrap().points.remove(0);
        assert!((0.1..0.99).contains(&point.truth.availability));
        assert_eq!(point.analytic.is_some(), rows_per_batch == 1);
        assert_eq!(point.no_theory.is_some(), rows_per_batch > 1);

        let simulation = Simulation::new(&scenario).unwrap();
        let rows = simulation.rows(&Vec::from_iter(0..ROWS)).unwrap();
        let check = |found: leochan::DrawnAndExact, of_sinr: &dyn Fn(f64) -> f64| {
            let batch_mean = |batch: &[Row]| mean_of(batch.iter().map(sinr).map(of_sinr));
            let (mean, stderr) = mean_and_stderr(rows.chunks(rows_per_batch).map(batch_mean));
            assert_near("mean", found.drawn, mean, 1e-9);
            assert_near("standard error", found.stderr, stderr, 1e-9);
        };
        check(point.coverage[0], &|it| f64::from(it > 10f64.powf(0.5)));
        check(point.coverage[1], &|it| f64::from(it > 10f64.powf(1.5)));
        check(point.capacity_bit_s_hz, &|it| (1.0 + it).log2());
    }
}

#[test]
fn the_draws_agree_with_the_theory_under_interference() {
    let swept = Folder::new().json(&format!(
        "{SWEEP} --over constellation.selection=nearest,random \
         --over interference.relative_db=0,-20 --sinr-db -10:5:0"
    ));
    let points = swept["points"].as_array().unwrap();
    for point in points {
        let coverage = &point["coverage"];
        let capacity = &point["capacity_bit_s_hz"];
        let kinds = ["drawn", "stderr", "exact"];
        let mut results = vec![kinds.map(|kind| number(&capacity[kind]))];
        results.extend((0..3).map(|index| kinds.map(|kind| number(&coverage[kind][index]))));
        for [drawn, stderr, exact] in results {
            assert_near("drawn", drawn, exact, 4.0 * stderr);
        }
    }
    assert!(number(&points[0]["coverage"]["drawn"][2]) < 0.1);
    assert!(number(&points[1]["coverage"]["drawn"][2]) > 0.9);
}

#[test]
fn both_files_hold_the_results_and_give_the_same_maps() {
    let folder = Folder::new();
    let swept = folder.json(&format!(
        "{SWEEP} --snapshots 200 --over user.min_elevation_deg=20,40 \
         --over user.latitude_deg=80,0,30 --sinr-db -2.5,10 -o s.csv -o s.h5"
    ));
    let text = folder.text("s.csv");
    let lines = Vec::from_iter(text.lines().map(|line| Vec::from_iter(line.split(','))));
    let cell = |name: &str| {
        let column = lines[0].iter().position(|it| *it == name).unwrap();
        lines[3][column].parse::<f64>().unwrap()
    };
    let point = &swept["points"][2];
    for (name, expected) in [
        ("coverage_at_10_db", &point["coverage"]["drawn"][1]),
        ("coverage_at_-2.5_db_exact", &point["coverage"]["exact"][0]),
        (
            "path_loss_db_stderr",
            &point["truth"]["stderr"]["path_loss_db"],
        ),
    ] {
        assert_near(name, cell(name), number(expected), 1e-12);
    }

    folder.ok("info s.h5");
    let results = |name: &str| {
        folder.ok(&format!("report {name} -o {name}.html"));
        let page = folder.text(&format!("{name}.html"));
        // Each figure names its file.
        assert!(page.matches(name).count() > page.matches("<svg").count());
        let page = page.replace(name, "");
        assert!(page.contains("Coverage at 10 dB: exact"), "{name}");
        let between = |start, end| {
            let range = page.find(start).unwrap()..page.rfind(end).unwrap();
            page[range].to_owned()
        };
        [between("<table", "</table>"), between("<svg", "</svg>")]
    };
    assert!(results("s.csv") == results("s.h5"));
}

#[test]
fn mistakes_are_refused_and_idle_keys_named() {
    let folder = Folder::new();
    folder.refuses("sweep otfs --sinr-db 0", &["--measure statistics"]);
    for (flags, phrase) in [
        ("--precision 0.2", "--snapshots"),
        ("--sinr-db nan", "threshold"),
        ("--sinr-db 0:0.1:30", "256"),
        ("-o s.txt", ".csv"),
        ("--over user.latitude_deg=0,100", "user.latitude_deg"),
    ] {
        folder.refuses(&format!("{SWEEP} {flags}"), &[phrase]);
    }
    let idle = "--snapshots 10 --over channel.window=fixed,aligned";
    let done = folder.ok(&format!("{SWEEP} {idle}"));
    assert!(done.stderr.contains("channel.window has no effect"));
}

#[test]
fn a_warning_that_is_true_of_some_points_says_of_how_many() {
    let folder = Folder::new();
    let sweep = format!("{SWEEP} --snapshots 50 --sinr-db 10 --over user.latitude_deg=0,30");
    let of_some = folder.ok(&format!(
        "{sweep} --over constellation.model=nbpp,bpp -o some.h5"
    ));
    let warning = "inclination_deg: has no effect with the other settings";
    assert!(
        of_some
            .stderr
            .contains(&format!("{warning} (at 2 of the 4 points)\n"))
    );
    let of_all = folder.ok(&format!("{sweep} --set constellation.model=bpp"));
    assert!(of_all.stderr.contains(&format!("{warning}\n")));

    // One threshold makes no curve against the threshold.
    folder.ok("report some.h5 -o some.html");
    let page = folder.text("some.html");
    assert!(page.contains("Coverage at 10 dB") && !page.contains("SINR threshold, dB"));
}
