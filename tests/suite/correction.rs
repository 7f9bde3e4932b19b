//! `correct`: a pass taken out of a recording.

use crate::support::*;
use leochan::{Complex32, Complex64, Correction, CorrectionOptions, RecordingReader, Track};
use rustfft::FftPlanner;
use serde_json::json;
use std::f64::consts::TAU;

const RATE_HZ: f64 = 48e3;
/// A signal that starts and stops at once is not band-limited, so the filters ring there.
const EDGE_SAMPLES: usize = 64;
const AT_RATE: &str = "--set waveform.sample_rate_hz=48e3";

/// One satellite. It has neither a date nor a carrier.
const STATION: &str = "[user]
latitude_deg = 48
longitude_deg = 11
min_elevation_deg = 10
[constellation]
model = 'sgp4'
catalog = 'one.tle'
";
const ELEMENTS: &str = "\
1 90001U 24001A   24013.00000000  .00000000  00000+0  10000-3 0  9990
2 90001  53.0000 100.0000 0001000  90.0000  20.0000 15.06000000    16
";

/// Tones out to 0.38 of the sample rate, which Doppler moves beyond the delay filter's band.
fn chord(samples: usize) -> Vec<Complex32> {
    let value = |index: usize| -> Complex64 {
        let tones = [-0.38, -0.171, 0.013, 0.29, 0.38].iter();
        tones
            .map(|cycles| Complex64::from_polar(0.1, TAU * cycles * index as f64))
            .sum()
    };
    (0..samples).map(value).map(to_sample).collect()
}

/// A folder with `station.toml` and the chord as `tx.cf32`.
fn station() -> (Folder, Vec<Complex32>) {
    let folder = Folder::new();
    folder.write("station.toml", STATION);
    folder.write("one.tle", ELEMENTS);
    let sent = chord(12_000);
    folder.write_samples("tx.cf32", &sent);
    (folder, sent)
}

/// Sends `tx.cf32` through the station's next pass at 437 MHz.
fn apply(folder: &Folder, more: &str) {
    folder.ok(&format!(
        "apply station.toml --next-rise --set carrier_hz=437e6 --set channel.gain=unit {AT_RATE} \
         -i tx.cf32 --force {more}"
    ));
}

fn samples_of(path: impl AsRef<std::path::Path>) -> Vec<Complex32> {
    let mut reader = RecordingReader::open(path, None).unwrap();
    let mut samples = vec![];
    let count = reader.samples().unwrap() as usize;
    reader.read(count, &mut samples).unwrap();
    samples
}

#[track_caller]
fn assert_restored(what: &str, restored: &[Complex32], sent: &[Complex32]) {
    assert!(restored.len() >= sent.len(), "{what}: {}", restored.len());
    let inner = EDGE_SAMPLES..sent.len() - EDGE_SAMPLES;
    let found_db = error_db(inner.map(|index| (restored[index], to_f64(sent[index]))));
    println!("{what}: {found_db:.1} dB");
    assert!(found_db < FILTER_ERROR_DB, "{what}: {found_db:.1} dB");
}

#[test]
fn light_time_is_taken_out_where_it_is_asked_for_and_missed_where_it_is_not() {
    let (folder, sent) = station();
    for direction in ["downlink", "uplink"] {
        let flight = format!("--set channel.light_time=true --set channel.direction={direction}");
        apply(&folder, &format!("{flight} -o rx.sigmf"));
        let line = "correct station.toml -i rx.sigmf -o back.cf32 --force";
        assert!(
            folder
                .ok(line)
                .stderr
                .contains("another channel.light_time")
        );
        assert!(
            !folder
                .ok(&format!("{line} {flight}"))
                .stderr
                .contains("warning")
        );
        assert_restored(direction, &samples_of(folder.path("back.cf32")), &sent);
    }
}

#[test]
fn a_recording_that_went_another_way_gets_a_warning() {
    let folder = Folder::new();
    let send = "apply iridium --next-rise --set waveform={kind='tone',sample_rate_hz=1e5} \
                --duration-s 0.1 -o rx.sigmf --force";
    let correct = |flags: &str| {
        folder
            .ok(&format!("correct iridium --force {flags}"))
            .stderr
    };
    for (setting, flags, phrase) in [
        ("user.min_elevation_deg=12", "", "user.min_elevation_deg is"),
        ("user.altitude_m=900", "", "user.altitude_m is"),
        ("channel.mode=narrowband", "", "channel.mode is"),
        (
            "compensation.model=ideal",
            "--only doppler",
            "with [compensation]",
        ),
    ] {
        folder.ok(&format!("{send} --set {setting}"));
        let warnings = correct(&format!("-i rx.sigmf -o back.cf32 {flags}"));
        assert!(warnings.contains(phrase), "{warnings}");
    }
    folder.ok(send);
    assert!(!correct("-i rx.sigmf -o half.sigmf --only delay").contains("warning"));
    assert!(correct("-i half.sigmf -o back.cf32 --only doppler").contains("Doppler first"));
    assert!(correct("-i half.sigmf -o back.cf32").contains("corrected twice"));
}

fn corrected(mut correction: Correction, input: &[Complex32], block: usize) -> Vec<Complex32> {
    let mut output = vec![];
    for block in input.chunks(block) {
        correction.push(block, &mut output).unwrap();
    }
    correction.finish(&mut output).unwrap();
    output
}

#[test]
fn a_stream_is_undone_however_the_input_is_cut() {
    // At 1 MS/s a piece has two chunks, and the Doppler of 12.7 GHz wraps the outer tones round.
    for (name, rate_hz) in [("iridium", 96e3), ("paper-equator", 1e6)] {
        let scenario = built_in(name, "time.start_at_rise=true channel.gain=unit noise=");
        let sent = chord(30_000);
        let received = streamed(&scenario, rate_hz, &sent, 4096).output;
        let new = || Correction::new(&scenario, rate_hz, CorrectionOptions::default()).unwrap();
        let whole = corrected(new(), &received, received.len());
        assert_restored(name, &whole, &sent);
        for block in [1, 959, 8193] {
            assert!(corrected(new(), &received, block) == whole, "{block}");
        }
    }
}

#[test]
fn the_output_of_apply_brings_its_own_time_and_carrier() {
    let (folder, sent) = station();
    for window in ["fixed", "aligned"] {
        apply(
            &folder,
            &format!("-o rx.sigmf --set channel.window={window}"),
        );
        for flags in ["", "--next-rise", "--next-rise --set time.start=2024-01-13"] {
            let line = format!("correct station.toml -i rx.sigmf -o out.cf32 --force {flags}");
            let done = folder.ok(&line);
            assert!(!done.stderr.contains("warning"), "{}", done.stderr);
            assert!(done.stderr.contains("437000000 Hz, from the recording"));
            assert!(done.stdout.contains("satellite 90001"));
            assert_restored(&line, &samples_of(folder.path("out.cf32")), &sent);
        }

        // The two halves make the whole.
        folder.ok("correct station.toml -i rx.sigmf -o half.sigmf --only doppler --force");
        folder.ok("correct station.toml -i half.sigmf -o out.cf32 --only delay --force");
        let length_of = |name| samples_of(folder.path(name)).len();
        assert_eq!(length_of("half.sigmf"), length_of("rx.sigmf"));
        assert_restored("halves", &samples_of(folder.path("out.cf32")), &sent);
    }
}

#[test]
fn what_a_compensator_has_left_is_taken_out_alone() {
    let (folder, sent) = station();
    for (target, left) in [("delay", "doppler"), ("doppler", "delay")] {
        let compensation = format!("compensation.model=ideal --set compensation.target={target}");
        apply(&folder, &format!("-o rx.sigmf --set {compensation}"));
        let line = "correct station.toml -i rx.sigmf -o out.cf32 --force";
        assert!(folder.ok(line).stderr.contains("with [compensation]"));
        folder.ok(&format!("{line} --only {left}"));
        assert_restored(left, &samples_of(folder.path("out.cf32")), &sent);
    }
}

#[test]
fn pipes_give_what_files_give() {
    let (folder, sent) = station();
    apply(&folder, "-o rx.cf32");
    let line = format!("correct station.toml --next-rise --set carrier_hz=437e6 {AT_RATE}");
    let done = folder.ok(&format!("{line} -i rx.cf32 -o file.cf32"));
    assert!(
        done.stderr
            .contains("neither the scenario nor the recording gives a date")
    );
    let piped = folder.shell(&format!(
        "cat rx.cf32 | leochan {line} -i - -o - > pipe.cf32"
    ));
    assert_eq!(piped.status, 0, "{}", piped.stderr);
    assert!(folder.read("pipe.cf32") == folder.read("file.cf32"));
    assert_restored("pipe", &samples_of(folder.path("pipe.cf32")), &sent);
}

/// The received carrier is written down from a track's delays, and the receiver is tuned below it.
#[test]
fn a_carrier_off_centre_stays_where_it_was_sent() {
    const CARRIER_HZ: f64 = 437e6;
    const OFFSET_HZ: f64 = 9e3;
    let (folder, _) = station();
    let settings = [("time.start_at_rise", "true")];
    let scenario = leochan::Scenario::load_with(folder.path("station.toml"), settings).unwrap();
    let date = Track::new(&scenario).unwrap().start_utc().unwrap();
    let dated = [
        ("time.start_at_rise", "false"),
        ("time.start", date.as_str()),
        ("user.min_elevation_deg", "0"),
    ];
    let mut track = Track::new(&scenario.with(dated).unwrap()).unwrap();
    let mut received = vec![];
    for index in 0..6000 {
        let time_s = index as f64 / RATE_HZ;
        let delay_s = track.at(time_s).unwrap().delay_s;
        let cycles = OFFSET_HZ * time_s - CARRIER_HZ * delay_s;
        received.push(to_sample(Complex64::cis(TAU * cycles.fract())));
    }
    folder.write_samples("rx.sigmf-data", &received);
    let metadata = json!({
        "global": {"core:datatype": "cf32_le", "core:sample_rate": RATE_HZ},
        "captures": [{"core:frequency": CARRIER_HZ - OFFSET_HZ, "core:datetime": date}],
    });
    folder.write("rx.sigmf-meta", metadata.to_string());

    let line = "correct station.toml -i rx.sigmf-meta -o out.cf32 --force";
    for flags in ["", "--set carrier_hz=437e6"] {
        let result = folder.json(&format!("{line} {flags}"));
        assert_eq!(result["start_utc"], date);
        assert_eq!(result["start_source"], "the recording");
        assert_eq!(result["centre_frequency_hz"], CARRIER_HZ - OFFSET_HZ);
        let restored = samples_of(folder.path("out.cf32"));
        assert_restored(flags, &restored, &tone(OFFSET_HZ / RATE_HZ, 5500));
    }

    // The scenario goes first, but not in silence.
    for (flags, phrase) in [
        ("--set carrier_hz=145e6", "does not hold carrier_hz"),
        ("--set time.start=2024-01-13", "the recording is dated"),
        (
            "--set time.start=2024-01-13",
            "below the horizon throughout",
        ),
        ("--set noise.snr_db=3", "has no effect on `correct`"),
    ] {
        let stderr = folder.ok(&format!("{line} {flags}")).stderr;
        assert!(stderr.contains(phrase), "{flags}: {stderr}");
    }
}

#[test]
fn the_satellite_is_followed_below_the_mask() {
    let (folder, sent) = station();
    apply(&folder, "-o rx.sigmf --set user.min_elevation_deg=1");
    let result = folder.json("correct station.toml -i rx.sigmf -o out.cf32");
    assert_near(
        "elevation",
        result["max_elevation_deg"].as_f64().unwrap(),
        1.0,
        0.05,
    );

    // Under another mask only the date is left to go by. Its rounding, and the Earth's angle being
    // worked out afresh from it, move the range by centimetres, which is a fixed turn of the phase.
    let restored = samples_of(folder.path("out.cf32"));
    let pairs = restored.iter().zip(&sent);
    let correlation: Complex32 = pairs.map(|(found, sent)| found * sent.conj()).sum();
    let turn = Complex32::cis(correlation.arg());
    let turned = Vec::from_iter(sent.iter().map(|sample| sample * turn));
    assert_restored("below the mask", &restored, &turned);
}

#[test]
fn among_several_satellites_one_must_be_chosen() {
    let (folder, sent) = station();
    let scenario = "paper-equator-walker --set waveform.sample_rate_hz=1e6 --set noise=";
    folder.ok(&format!(
        "apply {scenario} --set channel.gain=unit -i tx.cf32 -o rx.sigmf"
    ));
    let id = folder.csv("rx.sigmf.truth.csv")["satellite_id"][0];
    let line = format!("correct {scenario} -i rx.sigmf -o out.cf32");
    folder.refuses(
        &line,
        &[
            "several satellites",
            "--satellite-id",
            &format!(" {id} (at "),
        ],
    );
    folder.refuses(
        &format!("{line} --satellite-id 99999"),
        &["no satellite 99999"],
    );
    folder.ok(&format!("{line} --satellite-id {id}"));
    assert_restored("chosen", &samples_of(folder.path("out.cf32")), &sent);

    let done = folder.ok(&format!("{line} --force --satellite {}", id + 1.0));
    assert!(done.stderr.contains(&format!("came from satellite {id}")));
}

#[test]
fn integers_keep_their_level_and_report_what_they_lose() {
    let (folder, _) = station();
    let line = format!("correct iridium --next-rise {AT_RATE} --set carrier_hz=1e8 --force");
    let scaled = |factor: f32| Vec::from_iter(tone(0.1, 3000).iter().map(|it| it * factor));
    folder.write_samples("half.cf32", &scaled(0.5));
    let result = folder.json(&format!("{line} -i half.cf32 -o out.wav"));
    assert_eq!(result["clipped_samples"], 0);
    let level = samples_of(folder.path("out.wav"))[1000].norm();
    assert_near("level", level.into(), 0.5, 1e-4);

    for (factor, phrase) in [(2.0, "samples clipped"), (1e-6, "quantisation")] {
        folder.write_samples("in.cf32", &scaled(factor));
        let stderr = folder.ok(&format!("{line} -i in.cf32 -o out.cs16")).stderr;
        assert!(stderr.contains(phrase), "{stderr}");
    }
}

#[test]
fn what_cannot_be_corrected_is_refused() {
    let (folder, sent) = station();
    folder.write("empty.cf32", "");
    folder.write_samples("short.cf32", &sent[..10]);
    let line = format!("correct station.toml --next-rise --set carrier_hz=437e6 {AT_RATE}");
    for (flags, phrase) in [
        ("-i empty.cf32 -o out.cf32", "empty"),
        ("-i short.cf32 -o out.cf32", "shorter than the delay"),
        ("-i tx.cf32 -o tx.cf32 --force", "tx.cf32"),
        (
            "-i tx.cf32 -o out.cf32 --only phase",
            "\"delay\" or \"doppler\"",
        ),
        (
            "-i tx.cf32 -o out.cf32 --centre-frequency-hz nan",
            "positive",
        ),
        (
            "-i tx.cf32 -o out.cf32 --set carrier_hz=1e10",
            "allow_aliasing",
        ),
    ] {
        folder.refuses(&format!("{line} {flags}"), &[phrase]);
    }
}

/// Twice the rate, by padding the spectrum. Off-air noise fills the band, and the filter does not.
fn oversampled(samples: &[Complex32]) -> Vec<Complex32> {
    let count = samples.len();
    let mut bins = spectrum(samples, count);
    bins.splice(count / 2..count / 2, vec![Complex64::default(); count]);
    let inverse = FftPlanner::new().plan_fft_inverse(2 * count);
    inverse.process(&mut bins);
    Vec::from_iter(bins.iter().map(|bin| to_sample(bin / count as f64)))
}

#[test]
#[ignore = "needs LEOCHAN_TEST_DATA"]
fn off_air_recordings_are_restored() {
    let data = std::env::var("LEOCHAN_TEST_DATA").unwrap();
    for (name, rate_hz, carrier_hz) in [
        ("dmr_call_48k.sigmf-meta", 96e3, 446e6),
        ("modes1.cu8", 4e6, 1090e6),
    ] {
        let (folder, _) = station();
        let sent = oversampled(&samples_of(format!("{data}/iq/{name}")));
        folder.write_samples("tx.cf32", &sent);
        let settings = format!("waveform.sample_rate_hz={rate_hz} --set carrier_hz={carrier_hz}");
        apply(&folder, &format!("-o rx.sigmf --set {settings}"));
        folder.ok("correct station.toml -i rx.sigmf -o out.cf32");
        assert_restored(name, &samples_of(folder.path("out.cf32")), &sent);
    }
}
