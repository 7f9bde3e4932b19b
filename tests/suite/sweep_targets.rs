//! Sweeps that close in on a target, and that go on after a stop.

use crate::support::*;
use leochan::{Control, ErrorTarget, Scenario, Simulation, Sweep, SweepPoint};
use std::sync::atomic::{AtomicUsize, Ordering};

/// erfc(sqrt(Eb/N0)) / 2 is 1e-2 here.
const QPSK_AT_ONE_PERCENT_DB: f64 = 4.3232;
const SWEEP: &str =
    "sweep nr-ntn-coded --snapshots 60 --set fading= --set coding.information_bits=200";

fn short_frames(settings: &str) -> Scenario {
    scenario(&format!(
        "waveform={{kind='ofdm',symbols=2,preamble_samples=256}} channel.window=aligned noise={{ebn0_db=0}} {settings}"
    ))
}

#[test]
fn the_interval_of_a_level_covers_the_closed_forms() {
    const SEEDS: usize = 100;
    let target = ErrorTarget::Ber(1e-2);
    let sweep = Sweep::default()
        .over("noise.ebn0_db", [0, 3, 6, 9])
        .target(target);
    let mut covered = 0;
    let mut widths_db = vec![];
    let mut levels_db = vec![];
    for seed in 0..SEEDS {
        let points = sweep
            .run(
                &short_frames(&format!("snapshots=64 seed={seed}")),
                &quiet().threads(1),
            )
            .unwrap();
        let found = target.levels(&points).remove(0);
        covered +=
            usize::from((found.level_low..found.level_high).contains(&QPSK_AT_ONE_PERCENT_DB));
        widths_db.push(found.level_high - found.level_low);
        levels_db.push(found.level);
    }
    let (mean_db, stderr_db) = mean_and_stderr(levels_db);
    let width_db = mean_of(widths_db);
    println!(
        "{covered} of {SEEDS} cover; {mean_db:.3} +- {stderr_db:.3} dB, {width_db:.2} dB wide"
    );
    assert_share("coverage", covered, SEEDS, 0.95);
    assert_near("level", mean_db, QPSK_AT_ONE_PERCENT_DB, 4.0 * stderr_db);
    // A 95 % interval is 3.92 standard deviations wide.
    assert_near(
        "width",
        width_db / (stderr_db * (SEEDS as f64).sqrt()),
        3.92,
        1.2,
    );
}

#[test]
fn a_level_that_does_harm_is_found_too() {
    let target = ErrorTarget::Ber(1e-2);
    let sweep = Sweep::default()
        .over("interference.relative_db", [-40, -20, 0])
        .target(target);
    let points = sweep
        .run(
            &short_frames("snapshots=40 noise.ebn0_db=30 interference={}"),
            &quiet(),
        )
        .unwrap();
    let found = target.levels(&points).remove(0);
    assert!(
        -40.0 < found.level_low && found.level_low < found.level && found.level < found.level_high,
        "{found:?}"
    );
    for point in points {
        assert_eq!(
            point.ber > 1e-2,
            point.settings[0].1.parse::<f64>().unwrap() > found.level
        );
    }
}

#[test]
fn levels_are_printed_stored_and_reported() {
    let folder = Folder::new();
    let line = format!(
        "{SWEEP} --over noise.ebn0_db=-2,8 --over waveform.modulation=qpsk,16qam --target-fer 0.3"
    );
    let result = folder.json(&format!("{line} -o levels.h5"));
    assert_eq!(result["target"]["fer"], 0.3);
    assert_eq!(result["levels"][1]["waveform.modulation"], "16qam");
    let levels = [0, 1].map(|curve| result["levels"][curve]["level"].as_f64().unwrap());
    assert!(levels[0] + 1.0 < levels[1], "{levels:?}");
    assert!(result["points"].as_array().unwrap().len() > 4);

    let file = hdf5::File::open(folder.path("levels.h5")).unwrap();
    assert_eq!(
        file.dataset("levels/level")
            .unwrap()
            .read_raw::<f64>()
            .unwrap(),
        levels
    );
    folder.ok("report levels.h5 -o levels.html");
    let page = folder.text("levels.html");
    for phrase in [
        "reaches its target",
        &format!("{:.2}", levels[0]),
        "before the decoder",
        "Throughput",
    ] {
        assert!(page.contains(phrase), "{phrase}");
    }
    assert_eq!(folder.names(), ["levels.h5", "levels.html"]);
}

#[test]
fn a_level_that_the_points_do_not_show_is_null() {
    let folder = Folder::new();
    // The first range stops short. In the second, 60 frames are too few for the target.
    for flags in [
        "--over noise.ebn0_db=-4,-3 --target-fer 0.1",
        "--over noise.ebn0_db=-4,8 --target-fer 1e-6",
    ] {
        let done = folder.ok(&format!("{SWEEP} {flags} --json"));
        assert!(
            done.stderr.contains("do not show where") && done.stdout.contains("\"level\": null"),
            "{}",
            done.stdout
        );
    }
    let steep = folder.ok(&format!(
        "{SWEEP} --over noise.ebn0_db=-100,150 --target-fer 0.1"
    ));
    assert!(
        steep.stderr.contains("only the middle of"),
        "{}",
        steep.stderr
    );
    folder.refuses(&format!("{SWEEP} --target-fer 0.1"), &["needs a level"]);
    folder.refuses(
        &format!("{SWEEP} --over noise.ebn0_db=1,2 --target-ber 0"),
        &["above 0"],
    );
    folder.refuses(
        &format!("{SWEEP} --target-fer 0.1 --target-ber 0.1"),
        &["not both"],
    );
    folder.refuses(
        &format!("{SWEEP} --measure statistics --target-fer 0.1"),
        &["--target-fer"],
    );
    folder.refuses(&format!("{SWEEP} --resume"), &["needs an output"]);
}

/// The points, unless more than `most` have to be measured, and how many were.
fn measuring_at_most(
    most: usize,
    sweep: &Sweep,
    scenario: &Scenario,
) -> (Option<Vec<SweepPoint>>, usize) {
    let measured = AtomicUsize::new(0);
    let make_receiver = |simulation: &Simulation| {
        if measured.fetch_add(1, Ordering::Relaxed) < most {
            simulation.receiver()
        } else {
            // It has no data, and so no receiver.
            crate::support::simulation("").receiver()
        }
    };
    let points = sweep
        .run_with(scenario, &Control::default(), make_receiver)
        .ok();
    (points, measured.into_inner())
}

#[test]
fn a_stopped_sweep_goes_on_to_the_same_points() {
    let folder = Folder::new();
    let short = short_frames("snapshots=50");
    let plain = Sweep::default()
        .over("noise.ebn0_db", [0, 4, 12])
        .target(ErrorTarget::Ber(1e-3));
    let whole = plain.run(&short, &quiet()).unwrap();
    let kept = plain.journal(folder.path("kept"), "mine");

    assert_eq!(measuring_at_most(4, &kept, &short).0, None);
    // A kill cuts the last line short.
    let journal = folder.read("kept");
    folder.write("kept", &journal[..journal.len() - 70]);
    assert_eq!(
        measuring_at_most(99, &kept, &short),
        (Some(whole.clone()), whole.len() - 3)
    );
    assert_eq!(measuring_at_most(0, &kept, &short), (Some(whole), 0));

    // Nothing that was measured under other settings, or by another receiver, is taken.
    let renamed = kept.clone().journal(folder.path("kept"), "changed");
    assert_eq!(measuring_at_most(0, &renamed, &short).0, None);
    assert_eq!(
        measuring_at_most(0, &kept, &short_frames("snapshots=50 seed=2")).0,
        None
    );
    assert_eq!(measuring_at_most(0, &kept.precision(0.2), &short).0, None);
}

#[test]
fn another_file_is_not_taken_for_the_journal() {
    let folder = Folder::new();
    folder.write("out.csv.points", "mine");
    folder.refuses(
        &format!("{SWEEP} -o out.csv --force"),
        &["out.csv.points", "another file"],
    );
    assert_eq!(folder.text("out.csv.points"), "mine");
}

#[test]
fn the_command_goes_on_after_a_kill() {
    let folder = Folder::new();
    let line = "sweep nr-ntn-coded --precision 0 --over snapshots=5,6,400";
    let mut child = folder
        .command(&format!("{line} -o out.csv"))
        .stderr(std::process::Stdio::null())
        .spawn()
        .unwrap();
    // The heading comes first, and a point is whole once the next has begun.
    let has_a_whole_point = |journal: String| journal.lines().count() > 2;
    while !std::fs::read_to_string(folder.path("out.csv.points")).is_ok_and(has_a_whole_point) {
        assert!(child.try_wait().unwrap().is_none());
        std::thread::sleep(std::time::Duration::from_millis(2));
    }
    child.kill().unwrap();
    child.wait().unwrap();

    let done = folder.ok(&format!("{line} -o out.csv"));
    assert!(
        done.stderr
            .contains("of 3 points are taken from out.csv.points"),
        "{}",
        done.stderr
    );
    folder.ok(&format!("{line} -o whole.csv"));
    assert_eq!(folder.text("out.csv"), folder.text("whole.csv"));
    assert_eq!(folder.names(), ["out.csv", "whole.csv"]);
}
