use crate::support::*;
use std::collections::BTreeSet;

const DRAG: &str = " 12000-3";
const TRACK: &str = "track catalog --set user.min_elevation_deg=0 --set time.duration_s=86400 --set time.step_s=60 \
                     --force -o track.csv --set constellation.catalog";

#[rustfmt::skip]
const FIELDS: [(&str, &str); 10] = [
    ("OBJECT_NAME", "SAT A"), ("EPOCH", "2024-01-13T12:00:00.000000"), ("MEAN_MOTION", "15.05"),
    ("ECCENTRICITY", "0.0012"), ("INCLINATION", "53.0"), ("RA_OF_ASC_NODE", "10.0"), ("ARG_OF_PERICENTER", "90.0"),
    ("MEAN_ANOMALY", "270.0"), ("BSTAR", "0.00012"), ("NORAD_CAT_ID", "270000"),
];

/// One orbit in every encoding.
pub fn encodings() -> [(&'static str, String); 7] {
    let joined =
        |each: fn(&str, &str) -> String, separator: &str| FIELDS.map(|(name, value)| each(name, value)).join(separator);
    let lines = tle("T0000", 13.5, 53.0, 10.0, 15.05, DRAG);
    [
        ("two.tle", lines.clone()),
        ("three.tle", format!("SAT A\n{lines}")),
        ("zero.txt", format!("0 SAT A\n{lines}")),
        ("omm.json", format!("[{{\n{}\n}}]\n", joined(|name, value| format!("\"{name}\": \"{value}\""), ",\n"))),
        ("omm.csv", format!("{}\n{}\n", joined(|name, _| name.into(), ","), joined(|_, value| value.into(), ","))),
        (
            "omm.kvn",
            format!(
                "CCSDS_OMM_VERS = 2.0\nCOMMENT a = b\n{}\n",
                joined(|name, value| format!("{name} = {value}"), "\n").replace("53.0", "53.0 [deg]")
            ),
        ),
        (
            "omm.xml",
            format!(
                "<?xml version=\"1.0\"?>\n<ndm><omm><body><segment>\n{}\n</segment></body></omm></ndm>\n",
                joined(|name, value| format!("<{name}>{value}</{name}>"), "\n")
            ),
        ),
    ]
}

pub fn track(folder: &Folder, name: &str, content: impl AsRef<[u8]>) -> String {
    folder.write(name, content);
    folder.ok(&format!("{TRACK}={name}"));
    folder.text("track.csv")
}

fn seen(folder: &Folder, arguments: &str) -> (BTreeSet<i64>, String) {
    let warnings = folder.ok(&format!("{TRACK}={arguments}")).stderr;
    (folder.csv("track.csv")["satellite_id"].iter().map(|&id| id as i64).filter(|&id| id >= 0).collect(), warnings)
}

#[test]
fn every_encoding_gives_the_same_orbit_and_the_full_number() {
    let folder = Folder::new();
    let tracks = encodings().map(|(name, content)| track(&folder, name, content));
    assert!(tracks.iter().all(|track| *track == tracks[0]));
    assert_eq!(seen(&folder, "two.tle").0, [270_000].into());
}

fn three_satellites() -> String {
    let first = tle("00001", 13.0, 53.0, 0.0, 15.05, DRAG);
    format!(
        "STARLINK-1\n{first}{}0 ONEWEB-3\n{}",
        tle("A0002", 14.0, 70.0, 100.0, 14.9, DRAG),
        tle("00003", 17.0, 87.9, 200.0, 13.1, DRAG)
    )
}

#[test]
fn named_and_unnamed_records_mix_and_filters_choose_among_them() {
    let folder = Folder::new();
    folder.write("mixed.tle", three_satellites());
    for (filter, expected) in [
        ("name=", &[1, 3, 100_002][..]),
        ("name=starlink", &[1]),
        ("inclination_deg=[60,90]", &[3, 100_002]),
        ("altitude_km=[1000,1300]", &[3]),
        ("catalog_numbers=[100002]", &[100_002]),
    ] {
        assert_eq!(
            Vec::from_iter(seen(&folder, &format!("mixed.tle --set constellation.filter.{filter}")).0),
            expected,
            "{filter}"
        );
    }
    folder.refuses(
        &format!("{TRACK}=mixed.tle --set constellation.filter.altitude_km=[2000,3000]"),
        &["filter.altitude_km", "matches none of the 3", "altitudes of"],
    );
    folder.ok("run catalog --snapshots 10 --set constellation.catalog=mixed.tle");
    assert!(folder.json("info catalog.h5")["scenario"].as_str().unwrap().contains("start = 2024-01-14T00:00:00Z"));
}

#[test]
fn of_several_sets_the_nearest_epoch_is_used() {
    let folder = Folder::new();
    let sets = [(10.0, 0.0), (13.0, 90.0), (20.0, 180.0)]
        .map(|(day, node_deg)| tle("00007", day, 53.0, node_deg, 15.05, DRAG));
    for (start, nearest) in [("2024-01-11", 0), ("2024-01-15", 1), ("2024-01-18", 2)] {
        let [all, one] = [sets.concat(), sets[nearest].clone()].map(|content| {
            folder.write("sets.tle", content);
            folder.ok(&format!("{TRACK}=sets.tle --set time.start={start}"));
            folder.text("track.csv")
        });
        assert!(all == one, "{start}");
    }
}

#[test]
fn a_damaged_record_names_its_line_or_is_skipped_and_counted() {
    let (folder, whole) = (Folder::new(), three_satellites());
    let without_line = |gone: usize| {
        whole
            .lines()
            .enumerate()
            .filter(|(index, _)| index + 1 != gone)
            .map(|(_, line)| format!("{line}\n"))
            .collect::<String>()
    };
    for (content, line, cause) in [
        (whole.replace(" 70.0000", " 71.0000"), 5, "checksum"),
        (whole[..whole.len() - 20].to_owned(), 8, "69"),
        (whole[..whole.len() - 2].to_owned() + " \n", 8, "69"),
        (without_line(8), 7, "no line 2"),
        (without_line(4), 4, "no line 1"),
        (whole[..whole.len() - 140].to_owned(), 6, "cut off"),
    ] {
        folder.write("damaged.tle", content);
        folder.refuses(&format!("{TRACK}=damaged.tle"), &[&format!("damaged.tle, line {line}:"), cause]);
        let (ids, warnings) = seen(&folder, "damaged.tle --set constellation.skip_damaged=true");
        assert!(ids.len() == 2 && warnings.contains("skipped 1 damaged"), "{warnings}");
    }
    for (name, content) in encodings().into_iter().skip(3) {
        folder.write(name, content.replace("15.05", "fast"));
        folder.refuses(&format!("{TRACK}={name}"), &[&format!("{name}, line"), "MEAN_MOTION"]);
        folder.write(name, &content[..content.find("0.00012").unwrap() + 5]);
        folder.refuses(&format!("{TRACK}={name}"), &[&format!("{name}, line")]);
    }
}

#[test]
fn decayed_and_stale_satellites_are_counted_and_never_come_back() {
    let folder = Folder::new();
    folder.write(
        "old.tle",
        tle("00001", 13.0, 53.0, 0.0, 15.05, DRAG) + &tle("00002", 13.0, 53.0, 9.0, 16.2, " 20000-2"),
    );
    assert_eq!(seen(&folder, "old.tle").0, [1, 2].into());
    for start in ["2024-03-01", "2024-06-01", "2025-01-01"] {
        let (ids, warnings) = seen(&folder, &format!("old.tle --set time.start={start}"));
        assert!(
            ids == [1].into()
                && warnings.contains("1 of 2 satellites have decayed")
                && warnings.contains("2 of 2 element sets are stale"),
            "{warnings}"
        );
    }
}

#[test]
fn an_error_page_is_called_one() {
    let folder = Folder::new();
    for (content, cause) in [
        ("<!DOCTYPE html>\n<html><body>403</body></html>", "error page"),
        ("No GP data found\n", "error message"),
        ("[{\"error\":\"You must log in\"}]", "error message"),
        ("", "empty"),
    ] {
        folder.write("saved.tle", content);
        folder.refuses(&format!("{TRACK}=saved.tle"), &["saved.tle", cause]);
    }
}
