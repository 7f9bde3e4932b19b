//! Each known column is taken out of a released file in turn.

use super::*;

/// What `truth` is made from, under `/snapshots`.
const OF_TRUTH: [&str; 4] = ["available", "gain", "delay_s", "doppler_hz"];

fn shards_without(path: &str) -> Folder {
    let folder = with_released_files();
    for shard in SHARDS {
        remove(&folder, shard, path);
    }
    folder
}

/// The columns that are in a file, without those that it only implies.
fn stored_paths(folder: &Folder, name: &str) -> Vec<String> {
    let mut paths = column_paths(folder, name);
    let arrays = arrays(&folder.path(name), &ALL_GROUPS);
    paths.retain(|path| arrays.contains_key(&format!("/{path}")));
    paths
}

/// Every column of the released shards, and of the released unfinished run.
fn known_paths() -> Vec<String> {
    let paths = stored_paths(&with_released_files(), SHARDS[0]);
    assert_eq!(paths.len(), 25);
    paths
}

/// A summary as it should be once the column at `path` is gone.
fn summary_without(mut summary: Value, path: &str) -> Value {
    let parts = summary.as_object_mut().unwrap();
    match path.split_once('/').unwrap() {
        ("snapshots", "visible_count") => {
            let truth = parts["truth"].as_object_mut().unwrap();
            truth.remove("mean_visible");
            let stderr = truth["stderr"].as_object_mut().unwrap();
            stderr.remove("mean_visible");
        }
        ("snapshots", name) if OF_TRUTH.contains(&name) => drop(parts.remove("truth")),
        ("estimates", _) => drop(parts.remove("sounded")),
        _ => {}
    }
    summary
}

#[test]
fn a_file_without_a_column_is_described_sounded_and_exported() {
    let whole = with_released_files();
    let sounded = whole.json("estimate shard-0.h5");
    whole.ok("export shard-0.h5 -o labels.csv");
    let all_labels = whole.csv("labels.csv");
    for path in &known_paths() {
        let folder = shards_without(path);
        let lacks = ["shard-0.h5", "lacks", path];
        warns(&folder, "info shard-0.h5", &lacks);
        warns(&folder, "info shard-0.h5 --verify", &lacks);
        assert_eq!(warns(&folder, "estimate shard-0.h5", &lacks), sounded);

        warns(&folder, "export shard-0.h5 -o labels.csv", &lacks);
        let mut expected = all_labels.clone();
        expected.remove(&flat_name(path)).unwrap();
        let labels = folder.csv("labels.csv");
        assert_eq!(labels.len(), expected.len(), "{path}");
        for (name, values) in expected {
            // As text, because NaN is not equal to itself.
            assert_eq!(format!("{:?}", labels[&name]), format!("{values:?}"));
        }
        warns(&folder, "export shard-0.h5 -o rows.sigmf-meta", &lacks);
        let key = format!("\"leochan:{}\"", flat_name(path));
        assert!(!folder.text("rows.sigmf-meta").contains(&key), "{path}");

        let run = RunFile::open(folder.path("shard-0.h5")).unwrap();
        assert!(run.column(path).unwrap_err().to_string().contains(path));
    }
}

#[test]
fn shards_without_a_column_merge_unless_only_one_lacks_it() {
    let whole = with_released_files();
    let summary = whole.json("merge shard-0.h5 shard-1.h5 -o merged.h5");
    let all_arrays = arrays(&whole.path("merged.h5"), &ALL_GROUPS[..4]);
    for path in &known_paths() {
        let folder = shards_without(path);
        let mut expected = all_arrays.clone();
        expected.remove(&format!("/{path}")).unwrap();
        for (name, flag) in [("merged.h5", ""), ("linked.h5", "--virtual")] {
            let line = format!("merge shard-0.h5 shard-1.h5 -o {name} {flag}");
            let found = warns(&folder, &line, &["lacks", path]);
            assert_eq!(found, summary_without(summary.clone(), path), "{path}");
            assert!(arrays(&folder.path(name), &ALL_GROUPS[..4]) == expected);
            warns(&folder, &format!("info {name} --verify"), &["lacks", path]);
        }

        folder.write("shard-1.h5", whole.read("shard-1.h5"));
        for shards in ["shard-0.h5 shard-1.h5", "shard-1.h5 shard-0.h5"] {
            let line = format!("merge {shards} -o out.h5");
            folder.refuses(&line, &["shard-0.h5", "shard-1.h5", path]);
        }
    }
}

#[test]
fn score_leaves_out_what_needs_a_missing_column() {
    let estimates = "delay_s,doppler_hz\n0.002,1\n0.002,2\n0.002,3\n";
    let line = "score shard-0.h5 estimates.csv";
    let whole = with_released_files();
    whole.write("estimates.csv", estimates);
    let all_scores = whole.json(line);
    for path in &known_paths() {
        let folder = shards_without(path);
        folder.write("estimates.csv", estimates);
        let without = |work: &str| warns(&folder, line, &[work, "left out", path]);
        match path.as_str() {
            "snapshots/available" => folder.refuses(line, &["no column snapshots/available"]),
            "snapshots/elevation_deg" => {
                let scores = without("by_elevation");
                assert_eq!(scores["delay_s"]["by_elevation"], json!([]));
            }
            "link/snr_db" => assert_eq!(without("by_snr")["delay_s"]["by_snr"], json!([])),
            "link/amplitude" | "link/noise_power" => {
                let scores = without("Cramer-Rao");
                assert!(scores["delay_s"]["crb"].is_null());
                assert_eq!(scores["delay_s"]["rmse"], all_scores["delay_s"]["rmse"]);
            }
            "link/delay_s" => {
                let rest = json!({ "doppler_hz": all_scores["doppler_hz"] });
                assert_eq!(without("score of delay_s"), rest);
                folder.write("estimates.csv", "delay_s\n1\n2\n3\n");
                folder.refuses(line, &["no column link/delay_s"]);
            }
            "link/doppler_hz" => assert!(without("doppler_hz").get("doppler_hz").is_none()),
            "link/doppler_rate_hz_s" => {
                let scores = without("crb_rate_prior");
                assert!(scores["delay_s"]["crb_rate_prior"].is_null());
                assert_eq!(scores["delay_s"]["crb"], all_scores["delay_s"]["crb"]);
            }
            _ => assert_eq!(warns(&folder, line, &["lacks", path]), all_scores),
        }
    }
}

#[test]
fn validate_leaves_out_the_checks_that_need_a_missing_column() {
    let whole = with_released_files().json("validate shard-0.h5");
    assert!(whole.get("left_out").is_none());
    let all_checks = whole["checks"].as_array().unwrap();
    for path in &known_paths() {
        let done = shards_without(path).ok("validate shard-0.h5 --json");
        assert_warning(&done, &["lacks", path]);
        let found: Value = serde_json::from_str(&done.stdout).unwrap();
        let left_out = found["left_out"].as_array().cloned().unwrap_or_default();
        let count = match path.trim_start_matches("snapshots/") {
            "available" => all_checks.len() - 1,
            "visible_count" => 2,
            "direction" => 3,
            // Each of these also takes the seven global parameters with it.
            "gain" => 2 + 7,
            "delay_s" => 3 + 7,
            "doppler_hz" => 4 + 7,
            _ => 0,
        };
        assert_eq!(left_out.len(), count, "{path}: {left_out:?}");

        // Every other check is as it was.
        let mut checks = found["checks"].as_array().unwrap().iter();
        for expected in all_checks {
            if left_out.contains(&expected["name"]) {
                let name = format!("`{}`", expected["name"].as_str().unwrap());
                assert_warning(&done, &[&name, "left out", path]);
            } else {
                assert_eq!(checks.next(), Some(expected), "{path}");
            }
        }
    }
}

#[test]
fn report_leaves_out_the_histograms_that_need_a_missing_column() {
    for path in &known_paths() {
        let folder = shards_without(path);
        let done = folder.ok("report shard-0.h5 -o page.html");
        assert_warning(&done, &["lacks", path]);
        assert!(folder.text("page.html").contains(path));
        let plots: &[&str] = match path.trim_start_matches("snapshots/") {
            "gain" => &["`gain-cdf`"],
            "delay_s" => &["`delay-pdf`"],
            "doppler_hz" => &["`doppler-pdf`", "`doppler-pdf-by-direction`"],
            "direction" => &["`doppler-pdf-by-direction`"],
            _ => &[],
        };
        assert_eq!(done.stderr.matches("left out").count(), plots.len());
        for plot in plots {
            assert_warning(&done, &[plot, "left out", path]);
        }
    }
}

#[test]
fn an_unfinished_run_goes_on_with_the_columns_that_it_has() {
    let line = format!("{STOPPED} --resume -o resumed.h5");
    let whole = with_unfinished_run();
    let summary = whole.json(&line);
    let all_arrays = arrays(&whole.path("resumed.h5"), &ALL_GROUPS[..4]);
    for path in &known_paths() {
        let folder = with_unfinished_run();
        remove(&folder, UNFINISHED, path);
        let done = folder.ok(&format!("{line} --json"));
        assert!(done.stderr.contains("going on from row 128"), "{path}");
        assert_warning(&done, &["lacks", path]);
        let found: Value = serde_json::from_str(&done.stdout).unwrap();
        assert_eq!(found, summary_without(summary.clone(), path), "{path}");

        let mut expected = all_arrays.clone();
        expected.remove(&format!("/{path}")).unwrap();
        assert!(arrays(&folder.path("resumed.h5"), &ALL_GROUPS[..4]) == expected);
        // It now counts as whole.
        assert_eq!(warns(&folder, &line, &["lacks", path]), found);
    }
}

#[test]
fn a_run_of_orbits_opens_without_any_of_its_groups_of_columns() {
    let whole = include_bytes!("../../data/format-1.h5");
    let folder = Folder::new();
    folder.write("old.h5", whole);
    let paths = stored_paths(&folder, "old.h5");
    assert!(paths.contains(&"snapshots/satellite_id".into()));

    // `applied` needs /link, and the other summaries do not.
    remove(&folder, "old.h5", "link/amplitude");
    let summary = warns(
        &folder,
        "merge old.h5 -o copy.h5",
        &["`applied`", "link/amplitude"],
    );
    assert!(summary.get("applied").is_none() && summary.get("truth").is_some());

    folder.write("old.h5", whole);
    edit(&folder, "old.h5", |file| {
        for path in &paths {
            file.unlink(path).unwrap();
        }
        file.unlink("snapshots").unwrap();
        file.unlink("estimates").unwrap();
    });
    for line in [
        "info old.h5 --verify",
        "estimate old.h5",
        "export old.h5 -o labels.csv",
        "export old.h5 -o rows.sigmf",
        "merge old.h5 -o copy.h5",
        "merge old.h5 -o linked.h5 --virtual",
        "report old.h5 copy.h5 -o page.html",
    ] {
        warns(&folder, line, &["snapshots/time_s", "estimates/detected"]);
    }
    assert_eq!(folder.csv("labels.csv")["row"].len(), 6);
    folder.refuses("validate old.h5", &["no column snapshots/available"]);
}

#[test]
fn a_known_column_in_the_wrong_form_is_not_taken_for_absent() {
    let folder = with_released_files();
    edit(&folder, "shard-0.h5", |file| {
        file.unlink("link/snr_db").unwrap();
        add(file, "link/snr_db", &[1.0; SHARD_ROWS - 1]);
    });
    folder.refuses("info shard-0.h5 --verify", &["link/snr_db", "damaged"]);
    edit(&folder, "shard-1.h5", |file| {
        file.unlink("link/delay_s").unwrap();
        set_text(
            &add(file, "link/delay_s", &[2.0; SHARD_ROWS]),
            "units",
            "ms",
        );
    });
    warns(&folder, "info shard-1.h5", &["link/delay_s", "`ms`", "`s`"]);
}
