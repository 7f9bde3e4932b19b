//! Signals, full disks, closed pipes, damaged files and rival runs: none may harm a file or give
//! a wrong one.

#![cfg(unix)]

use crate::support::*;
use leochan::{Control, Output, Run, Simulation};
use serde_json::Value;
use std::process::{Child, Stdio};
use std::sync::Mutex;
use std::sync::mpsc::channel;
use std::time::Duration;

/// Several checkpoints long, and small on the disk.
const LONG: &str = "run paper-equator --snapshots 12000 --set output.keep_iq=2100 \
                    --set waveform.samples=512 --threads 1";

/// The command's status when it cannot write.
const CANNOT_WRITE: i32 = 3;

/// Starts the command, and returns once the file `sign` exists.
fn start_and_wait_for(folder: &Folder, line: &str, sign: &str) -> Child {
    let mut child = folder
        .command(line)
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    while !folder.path(sign).exists() {
        let is_running = child.try_wait().unwrap().is_none();
        assert!(is_running, "it ended before {sign} appeared");
        std::thread::sleep(Duration::from_millis(1));
    }
    child
}

fn signal(folder: &Folder, child: &Child, name: &str) {
    let done = folder.shell(&format!("kill -{name} {}", child.id()));
    assert_eq!(done.status, 0);
}

#[track_caller]
fn assert_same_arrays(folder: &Folder, name: &str, other_name: &str) {
    let arrays_of = |name| arrays(&folder.path(name), &ALL_GROUPS);
    assert!(arrays_of(name) == arrays_of(other_name));
}

#[track_caller]
fn assert_could_not_write(done: &Done, phrases: &[&str]) {
    assert_eq!(done.status, CANNOT_WRITE, "{}", done.stderr);
    for phrase in phrases {
        assert!(done.stderr.contains(phrase), "{phrase}: {}", done.stderr);
    }
}

#[test]
fn a_stopped_run_harms_nothing_and_resumes_to_the_same_data() {
    let folder = Folder::new();
    // Sounding every delay makes rows slow, so the signal arrives long before the end.
    let slow = "run paper-equator --snapshots 40000 --set output.keep_iq=9000 \
                --set waveform={kind='zadoff_chu',symbols=31,root=3} --set channel.window=aligned \
                --set estimator.enabled=true";
    let whole = folder.json(&format!("{slow} -o whole.h5"));
    let replacing = format!("{slow} -o out.h5 --force");
    for (signal_name, status) in [("KILL", -1), ("INT", 130)] {
        // Stopped after its first checkpoint, it leaves the old file as it was.
        folder.write("out.h5", "precious");
        let on_one_thread = format!("{replacing} --threads 1");
        let child = start_and_wait_for(&folder, &on_one_thread, "out.h5.partial/rows");
        signal(&folder, &child, signal_name);
        let stopped = Done::from(child.wait_with_output().unwrap());
        assert_eq!(stopped.status, status, "{}", stopped.stderr);
        assert_eq!(folder.text("out.h5"), "precious");

        // It goes on only under the same scenario, and then as if nothing had happened.
        let other_seed = format!("{replacing} --resume --seed 2");
        folder.refuses(&other_seed, &["seed is 2, not 1"]);
        let resumed = folder.ok(&format!("{replacing} --resume --json"));
        let notes = resumed.stderr;
        assert!(notes.contains("going on from row"), "{notes}");
        let summary: Value = serde_json::from_str(&resumed.stdout).unwrap();
        assert_eq!(summary, whole);
        assert_same_arrays(&folder, "out.h5", "whole.h5");
        assert_eq!(folder.names(), ["out.h5", "whole.h5"]);
    }
    let again = folder.ok(&format!("{slow} -o out.h5 --resume"));
    assert!(again.stderr.contains("already whole"));
}

#[test]
fn a_failed_write_keeps_the_finished_rows_and_a_changed_input_is_refused() {
    let folder = Folder::new();
    folder.write_samples("burst.cf32", &tone(0.1, 2000));
    let run = "run paper-equator --snapshots 5000 --set output.keep_iq=all \
               --set waveform.kind=file --set waveform.path=burst.cf32";
    folder.ok(&format!("{run} -o whole.h5"));
    // A limit on a file's size stands in for a full disk.
    let failed = folder.shell(&format!("ulimit -f 90000; leochan {run} -o out.h5"));
    assert_could_not_write(&failed, &["File too large", "--resume"]);
    assert!(!folder.path("out.h5").exists());

    let resume = format!("{run} -o out.h5 --resume");
    folder.write_samples("burst.cf32", &tone(0.2, 2000));
    folder.refuses(&resume, &["burst.cf32 has changed"]);
    folder.write_samples("burst.cf32", &tone(0.1, 2000));
    assert!(folder.ok(&resume).stderr.contains("going on from row 2048"));
    assert_same_arrays(&folder, "out.h5", "whole.h5");
}

#[test]
fn no_command_leaves_anything_when_its_write_fails() {
    let folder = Folder::new();
    folder.ok("run paper-equator --snapshots 100 -o run.h5");
    folder.write_samples("in.cf32", &tone(0.1, 50_000));
    for (command, name) in [
        ("run paper-equator --snapshots 100", "out.h5"),
        ("analytic paper-equator", "out.h5"),
        ("merge run.h5", "out.h5"),
        ("report run.h5", "out.html"),
        ("track paper-equator", "out.csv"),
        ("export run.h5", "out.sigmf"),
        ("export run.h5", "out.csv"),
        ("apply paper-equator -i in.cf32", "out.wav"),
    ] {
        for limit_kb in [1, 5, 12] {
            folder.write(name, "precious");
            let names_before = folder.names();
            let done = folder.shell(&format!(
                "ulimit -f {limit_kb}; leochan {command} -o {name} --force"
            ));
            let message = done.stderr;
            assert_eq!(done.status, CANNOT_WRITE, "{command}: {message}");
            assert!(message.contains("cannot write"), "{command}: {message}");
            assert_eq!(folder.names(), names_before, "{command}");
            assert_eq!(folder.text(name), "precious", "{command}");
        }
    }
}

#[test]
fn a_sweep_whose_write_fails_keeps_only_its_points() {
    let folder = Folder::new();
    folder.write("out.h5", "precious");
    let line = "sweep otfs --snapshots 2 -o out.h5 --force";
    let done = folder.shell(&format!("ulimit -f 5; leochan {line}"));
    assert_could_not_write(&done, &["cannot write", "kept in out.h5.points"]);
    assert_eq!(folder.names(), ["out.h5", "out.h5.points"]);
    assert_eq!(folder.text("out.h5"), "precious");

    let done = folder.ok(&format!("{line} --resume"));
    assert!(done.stderr.contains("1 of 1 points are taken"));
    assert_eq!(folder.names(), ["out.h5"]);
}

#[test]
fn an_output_too_large_for_the_disk_is_refused_at_once() {
    let folder = Folder::new();
    let done = folder.attempt("run paper-equator --snapshots 1e12 --set output.keep_iq=all");
    assert_could_not_write(&done, &["PB needed"]);
    assert!(folder.names().is_empty());

    // The estimate that this rests on is close.
    let announced = folder.ok("run paper-equator --snapshots 1000").stderr;
    let (_, from_size) = announced.split_once("about ").unwrap();
    let (size, _) = from_size.split_once(" MB").unwrap();
    let stated_bytes = size.parse::<f64>().unwrap() * 1e6;
    let true_bytes = folder.read("paper-equator.h5").len() as f64;
    assert_near("size", stated_bytes / true_bytes, 1.0, 0.05);
}

#[test]
fn a_second_run_to_one_output_is_refused_and_the_first_finishes() {
    let folder = Folder::new();
    let first = start_and_wait_for(
        &folder,
        &format!("{LONG} -o out.h5"),
        "out.h5.partial/unfinished",
    );
    signal(&folder, &first, "STOP");
    folder.refuses(
        "run paper-60n --snapshots 10 -o out.h5 --force",
        &["another run is writing"],
    );
    signal(&folder, &first, "CONT");
    assert_eq!(Done::from(first.wait_with_output().unwrap()).status, 0);
    assert_eq!(folder.json("info out.h5 --verify")["rows"], 12_000);
}

#[test]
fn a_closed_pipe_causes_no_panic() {
    let folder = Folder::new();
    // Samples that cannot be written are a failure.
    folder.write_samples("in.cf32", &tone(0.1, 2_000_000));
    let done = folder.shell(
        "leochan apply paper-equator -i in.cf32 -o - --truth truth.csv | head -c 100 > /dev/null",
    );
    assert_could_not_write(&done, &["Broken pipe"]);
    assert_eq!(folder.names(), ["in.cf32"]);

    // Messages that cannot be written are not.
    let (reader, writer) = std::io::pipe().unwrap();
    drop(reader);
    let status = folder
        .command("run paper-equator --snapshots 10")
        .stdout(writer.try_clone().unwrap())
        .stderr(writer)
        .status()
        .unwrap();
    assert!(status.success());
    assert!(folder.path("paper-equator.h5").exists());
}

#[test]
fn a_stretch_of_zeros_is_not_taken_for_samples() {
    let folder = Folder::new();
    folder.store("run.h5", &scenario("snapshots=40"));
    let file = hdf5::File::open_rw(folder.path("run.h5")).unwrap();
    let rx = file.dataset("iq/rx").unwrap();
    rx.write_raw(&vec![leochan::Complex32::ZERO; rx.size()])
        .unwrap();
    drop(rx);
    file.close().unwrap();
    for command in ["estimate run.h5", "info run.h5 --verify"] {
        folder.refuses(command, &["run.h5", "row 0 is all zeros"]);
    }
}

#[test]
fn a_flipped_byte_is_detected_on_reading() {
    let folder = Folder::new();
    let run = folder.store("run.h5", &scenario("snapshots=40"));
    let whole = folder.read("run.h5");
    // Flips a bit where the file holds `bytes`. Each command that reads them must notice.
    let assert_detected = |bytes: &[u8], commands: &[&str]| {
        let mut windows = whole.windows(bytes.len());
        let position = windows.position(|window| window == bytes).unwrap();
        let mut damaged = whole.clone();
        damaged[position] ^= 1;
        folder.write("bad.h5", damaged);
        for command in commands {
            folder.refuses(command, &["bad.h5", "checksum"]);
        }
        folder.refuses("info bad.h5 --verify", &["bad.h5", "checksum"]);
    };

    let (samples, _) = run.rx(33).unwrap();
    assert_detected(
        bytemuck::cast_slice(&samples[900..904]),
        &[
            "estimate bad.h5",
            "export bad.h5 -o x.sigmf",
            "merge bad.h5 -o x.h5",
        ],
    );
    let labels = run.column("snapshots/doppler_hz").unwrap();
    assert_detected(bytemuck::cast_slice(&labels[5..9]), &["validate bad.h5"]);
}

#[test]
fn a_repeated_task_waits_for_its_first_attempt() {
    let folder = Folder::new();
    let simulation = Simulation::new(&scenario("snapshots=300")).unwrap();
    let output = Output::new(folder.path("out.h5"));

    // The first attempt says when it has begun, and holds still until `hold` is dropped.
    let (say_begun, has_begun) = channel();
    let (hold, held) = channel::<()>();
    let held = Mutex::new(held);
    let first_control = Control::default().threads(1).on_progress(move |_, _| {
        let _ = say_begun.send(());
        let _ = held.lock().unwrap().recv();
    });
    std::thread::scope(|scope| {
        let first = scope.spawn(|| Run::default().store(&simulation, &output, &first_control));
        has_begun.recv().unwrap();

        // An attempt that may not wait is refused.
        let refusal = Run::default()
            .resume(true)
            .store(&simulation, &output, &quiet())
            .unwrap_err();

        // One that may lets the first go on as soon as it is waiting.
        let hold = Mutex::new(Some(hold));
        let second_control = quiet().on_note(move |note| {
            if note.contains("waiting") {
                hold.lock().unwrap().take();
            }
        });
        let second =
            Run::default()
                .resume(true)
                .wait(true)
                .store(&simulation, &output, &second_control);
        // If it never waited, this frees the first attempt, so that the test cannot hang.
        drop(second_control);

        assert!(refusal.to_string().contains("another run is writing"));
        assert_eq!(second.unwrap(), first.join().unwrap().unwrap());
    });
    assert_eq!(folder.names(), ["out.h5"]);
}
