//! A user's mistakes are refused, with their place and their cure.

use crate::support::*;

/// The least that a scenario needs. Tests rely on the numbers of its lines.
pub const MINIMAL: &str = "\
snapshots = 10
[user]
latitude_deg = 45
[constellation]
[[constellation.shells]]
satellites = 1000
altitude_km = 550
inclination_deg = 53
";

#[test]
fn a_bad_scenario_names_its_file_line_key_and_range() {
    let folder = Folder::new();
    let refuses = |scenario: String, phrases: &[&str]| {
        folder.write("mine.toml", scenario);
        folder.refuses("run mine.toml", &[&["mine.toml"], phrases].concat());
    };
    #[rustfmt::skip]
    let replacements: [(&str, &str, &[&str]); 14] = [
        ("= 45", "= 91", &["line 3", "user.latitude_deg", "between -90 and 90"]),
        ("= 45", "= nan", &["line 3", "NaN"]),
        ("= 45", "= -inf", &["line 3", "between"]),
        ("= 45", "= 45,5", &["line 3", "decimal point"]),
        ("= 45", "= [1, 2]", &["line 3", "single value"]),
        ("= 45", "= 80", &["line 3", "can ever be seen", "min_elevation_deg"]),
        ("= 550", "= 550000", &["line 7", "altitude_km", "not metres", "550?"]),
        ("= 1000", "= 10.5", &["line 6", "whole number"]),
        ("snapshots = 10", "carrier_hz = 12.7", &["line 1", "12.7 GHz as 12.7e9"]),
        ("latitude_deg", "lattitude_deg", &["line 3", "did you mean user.latitude_deg"]),
        ("latitude_deg", "latitude", &["line 3", "did you mean user.latitude_deg"]),
        ("latitude_deg", "seed", &["line 3", "did you mean seed"]),
        ("[user]", "[usr]", &["line 2", "did you mean user"]),
        ("altitude_km = 550\n", "", &["line 5", "altitude_km", "missing"]),
    ];
    for (right, wrong, phrases) in replacements {
        refuses(MINIMAL.replace(right, wrong), phrases);
    }

    // Lines that are put in after the heading of [constellation], or as tables before it.
    let heading = "[constellation]";
    for (line, phrases) in [
        (
            "model = \"poisson\"",
            ["line 5", "one of nbpp, walker, sgp4"],
        ),
        ("model = \"walker\"", ["planes", "missing"]),
    ] {
        refuses(
            MINIMAL.replace(heading, &format!("{heading}\n{line}")),
            &phrases,
        );
    }
    for (tables, phrases) in [
        ("[noise]", ["line 4", "exactly one of"]),
        (
            "[time]\nstart = \"01/02/2024\"",
            ["line 5", "day and month"],
        ),
        ("[waveform]\nsample_rate_hz = 1e5", ["line 5", "wrap"]),
        ("[waveform]\n[noise]\nebn0_db = 3", ["line 6", "bits"]),
    ] {
        refuses(
            MINIMAL.replace(heading, &format!("{tables}\n{heading}")),
            &phrases,
        );
    }

    // Mistakes on the command line.
    folder.refuses("run paper-equatr", &["did you mean paper-equator"]);
    folder.refuses(
        "run paper-equator --set user.latitude_deg=100",
        &["override", "between -90 and 90"],
    );
    folder.refuses("run paper-equator -o out.csv", &["writes .h5"]);
    folder.refuses(
        "sweep otfs --over noise.ebn0_db=0:10:2",
        &["START:STEP:STOP"],
    );
    folder.refuses(
        "sweep otfs --over noise.ebn0_db=0,10 --over noise={snr_db=3}",
        &["would undo"],
    );
    folder.refuses("run paper-equator --shard 3/3", &["counts from 0"]);
}

#[test]
fn a_key_without_effect_gets_a_warning() {
    let warnings = Folder::new()
        .ok("run paper-equator --snapshots 2 --set fading.k_factor_db=3")
        .stderr;
    assert!(
        warnings.contains("fading.k_factor_db: has no effect"),
        "{warnings}"
    );
}

#[test]
fn an_output_never_replaces_an_input_or_an_existing_file_unasked() {
    let folder = Folder::new();
    folder.write("mine.toml", MINIMAL);
    folder.write_samples("in.cf32", &tone(0.1, 100));
    folder.ok("apply paper-equator -i in.cf32 -o pair.sigmf-meta");
    folder.ok("run mine.toml -o run.h5");
    for command in [
        "run mine.toml -o ./mine.toml",
        "apply paper-equator -i in.cf32 -o in.cf32",
        "apply paper-equator -i pair.sigmf-meta -o pair.sigmf-data",
        "report run.h5 -o run.h5",
        "merge run.h5 -o run.h5",
        "track mine.toml -o mine.toml",
    ] {
        folder.refuses(&format!("{command} --force"), &["also an input"]);
    }
    folder.refuses(
        "apply paper-equator -i in.cf32 -o new.sigmf-meta --truth new.sigmf-data --force",
        &["name of its own"],
    );
    folder.refuses("run run.h5", &["HDF5 file, where a text"]);
    for command in [
        "run mine.toml -o run.h5",
        "analytic mine.toml -o run.h5",
        "track mine.toml -o in.cf32",
        "sweep otfs -o run.h5",
        "apply paper-equator -i in.cf32 -o pair.sigmf-data",
    ] {
        folder.refuses(command, &["exists", "--force"]);
    }
}

#[test]
fn a_sweep_never_replaces_the_input_of_a_later_point() {
    let folder = Folder::new();
    let elements = "NORAD_CAT_ID,EPOCH,MEAN_MOTION,ECCENTRICITY,INCLINATION,RA_OF_ASC_NODE,\
                    ARG_OF_PERICENTER,MEAN_ANOMALY,BSTAR\n\
                    1,2024-01-13T12:00:00,15,0.001,80,0,90,270,0.0001\n";
    for name in ["a.csv", "b.csv", "unused.csv"] {
        folder.write(name, elements);
    }
    let sweep = "sweep catalog --snapshots 1 --set waveform.kind=ofdm --force \
                 --over constellation.catalog=a.csv,b.csv";
    for name in ["a.csv", "b.csv"] {
        folder.refuses(&format!("{sweep} -o {name}"), &[name, "also an input"]);
        assert_eq!(folder.text(name), elements);
    }
    folder.ok(&format!("{sweep} -o unused.csv"));
    assert_ne!(folder.text("unused.csv"), elements);
}

#[test]
fn a_file_that_exists_is_not_replaced_by_one_of_another_format() {
    let folder = Folder::new();
    folder.ok("run paper-equator --snapshots 1 -o run.h5");
    folder.write("notes.json", "{}");
    for (command, extension) in [
        ("run paper-equator --snapshots 1", ".h5"),
        ("analytic paper-equator", ".h5"),
        ("merge run.h5", ".h5"),
        ("estimate run.h5", ".csv"),
        ("report run.h5", ".html"),
        ("track paper-equator", ".csv"),
    ] {
        // Without --force too, since the advice to add it would lead nowhere.
        for flag in ["", " --force"] {
            let line = format!("{command} -o notes.json{flag}");
            folder.refuses(&line, &[&format!("writes {extension} files")]);
            assert_eq!(folder.text("notes.json"), "{}");
        }
    }
}

fn set_format_version(folder: &Folder, name: &str, version: i32) {
    let file = hdf5::File::open_rw(folder.path(name)).unwrap();
    let attribute = file.attr("format_version").unwrap();
    attribute.write_scalar(&version).unwrap();
}

#[test]
fn foreign_newer_and_damaged_files_are_called_that() {
    let folder = Folder::new();
    folder.ok("run paper-equator --snapshots 10 -o newer.h5");
    folder.write("cut.h5", &folder.read("newer.h5")[..50_000]);
    folder.write("text.h5", "hello");
    set_format_version(&folder, "newer.h5", 2);
    hdf5::File::create(folder.path("foreign.h5")).unwrap();
    for (name, cause) in [
        ("newer.h5", "upgrade leochan"),
        ("foreign.h5", "not written by leochan"),
        ("cut.h5", "damaged"),
        ("text.h5", "not an HDF5 file"),
        ("absent.h5", "cannot read"),
    ] {
        for command in [
            "info",
            "estimate",
            "validate",
            "report -o out.html",
            "export -o out.csv",
            "merge -o out.h5",
        ] {
            folder.refuses(&format!("{command} {name}"), &[name, cause]);
        }
    }
    folder.ok("analytic paper-equator -o theory.h5");
    folder.refuses("validate theory.h5", &["leochan analytic", "no rows"]);
}

/// A folder with files that are too large or too deeply nested, and with a small `run.h5`.
#[cfg(target_os = "linux")]
fn with_oversized_files() -> Folder {
    let folder = Folder::new();
    for name in [
        "huge.toml",
        "huge.tle",
        "huge.cf32",
        "huge.csv",
        "huge.sigmf-meta",
    ] {
        // These 8 GiB are a hole, which takes no room on the disk.
        let file = std::fs::File::create(folder.path(name)).unwrap();
        file.set_len(8 << 30).unwrap();
    }
    folder.write("deep.toml", format!("seed = {}", "[".repeat(100_000)));
    folder.write("dotted.toml", format!("{}a = 1", "a.".repeat(100_000)));
    folder.write("deep.xml", "<ndm>".repeat(100_000));
    folder.write("deep.sigmf-meta", "[".repeat(100_000));
    folder.ok("run paper-equator --snapshots 2 -o run.h5");
    folder
}

#[cfg(target_os = "linux")]
#[test]
fn limits_are_refused_at_once_within_a_gigabyte() {
    let folder = with_oversized_files();
    let within_a_gigabyte =
        |command: &str| folder.shell(&format!("ulimit -v 1000000; leochan {command}"));
    let refuses = |command: &str, cause: &str| {
        let done = within_a_gigabyte(command);
        assert_eq!(done.status, 2, "{command}: {}", done.stderr);
        assert!(done.stderr.contains(cause), "{command}: {}", done.stderr);
    };
    let run_with = |settings: &str| {
        let flags = settings.replace(' ', " --set ");
        format!("run paper-equator --set {flags}")
    };

    #[rustfmt::skip]
    let commands = [
        ("run huge.toml", "limit"),
        ("run deep.toml", "recurs"),
        ("run dotted.toml", "recurs"),
        ("score run.h5 huge.csv", "limit"),
        ("run catalog --set constellation.catalog=huge.tle", "limit"),
        ("run catalog --set constellation.catalog=deep.xml", "limit"),
        ("apply paper-equator -i huge.sigmf-meta -o out.cf32", "limit"),
        ("apply paper-equator -i deep.sigmf-meta -o out.cf32", "limit"),
        ("sweep otfs --over seed=1:1:1e9", "at most"),
        ("sweep otfs --over seed=1:1:200 --over noise.ebn0_db=1:1:200", "limit"),
        ("track paper-equator --set time.step_s=1e-6 -o out.csv", "limit"),
        ("passes starlink --set time.duration_s=1e8", "limit"),
        ("budget ka-rain --margin-db 0:0.001:9", "at most 256"),
        ("sweep paper-equator --measure statistics --sinr-db 1:0.001:9", "and 256"),
        ("apply paper-equator --duration-s 1e12 -o out.cf32", "between"),
        ("run mixed --set vary.user.latitude_deg=0:0.01:50", "limit"),
        ("sweep nr-ntn-coded --set coding.information_bits=1e9", "between"),
    ];
    for (command, cause) in commands {
        refuses(command, cause);
    }
    #[rustfmt::skip]
    let runs = [
        ("waveform.kind=file waveform.path=huge.cf32", "limit"),
        ("waveform.samples=1e9", "between"),
        ("waveform.sample_rate_hz=1e10", "limit"),
        ("waveform.kind=ofdm waveform.symbols=4e6", "limit"),
        ("waveform.kind=otfs waveform.subcarrier_spacing_hz=0.1", "limit"),
        ("waveform.kind=single_carrier waveform.symbol_rate_hz=0.1", "limit"),
        ("waveform.kind=chirp waveform.bandwidth_hz=1", "limit"),
        ("constellation.shells.0.satellites=1e9", "between"),
        ("constellation.shells.999.satellites=1", "between"),
        ("estimator.delay_bins=1e6", "between"),
        ("interference.reuse=1 constellation.shells.0.satellites=1e6 user.min_elevation_deg=0", "limit"),
        ("interference.reuse=1 waveform.kind=ofdm waveform.symbols=14000", "limit"),
    ];
    for (settings, cause) in runs {
        refuses(&run_with(settings), cause);
    }

    // What is just inside the limits also runs within that memory.
    let many_satellites = "track paper-equator -o out.csv --set time.duration_s=9 \
                           --set constellation.shells.0.satellites=1e6";
    for command in [
        &run_with("snapshots=3 output.keep_iq=1 waveform.samples=4e6 channel.mode=narrowband"),
        &run_with("snapshots=3 estimator.delay_bins=2048 estimator.doppler_bins=2048"),
        many_satellites,
    ] {
        let done = within_a_gigabyte(&format!("{command} --force --threads 2"));
        assert_eq!(done.status, 0, "{command}: {}", done.stderr);
    }
}
