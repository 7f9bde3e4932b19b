//! Running the command in a scratch folder.

use super::scenarios::quiet;
use leochan::{Complex32, Output, Run, RunFile, Scenario, Simulation};
use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::process::{self, Command};
use std::{env, fs};
use tempfile::TempDir;

const EXECUTABLE: &str = env!("CARGO_BIN_EXE_leochan");

/// What a finished command left.
pub struct Done {
    /// The exit status, or -1 after a signal.
    pub status: i32,
    pub stdout: String,
    pub stderr: String,
}

impl From<process::Output> for Done {
    fn from(output: process::Output) -> Self {
        let text = |bytes: &[u8]| String::from_utf8_lossy(bytes).into_owned();
        Self {
            status: output.status.code().unwrap_or(-1),
            stdout: text(&output.stdout),
            stderr: text(&output.stderr),
        }
    }
}

/// A scratch folder in which the command runs. Dropping it removes it.
pub struct Folder {
    directory: TempDir,
}

/// Its files.
impl Folder {
    pub fn new() -> Self {
        Self {
            directory: tempfile::tempdir().unwrap(),
        }
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.directory.path().join(name)
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) -> PathBuf {
        let path = self.path(name);
        fs::write(&path, content).unwrap();
        path
    }

    /// Writes raw `cf32`.
    pub fn write_samples(&self, name: &str, samples: &[Complex32]) -> PathBuf {
        self.write(name, bytemuck::cast_slice(samples))
    }

    /// Runs a scenario into a file through the library, and opens that file.
    pub fn store(&self, name: &str, scenario: &Scenario) -> RunFile {
        let simulation = Simulation::new(scenario).unwrap();
        let output = Output::new(self.path(name)).overwrite(true);
        Run::default()
            .store(&simulation, &output, &quiet())
            .unwrap();
        RunFile::open(self.path(name)).unwrap()
    }

    pub fn read(&self, name: &str) -> Vec<u8> {
        fs::read(self.path(name)).unwrap()
    }

    pub fn text(&self, name: &str) -> String {
        String::from_utf8(self.read(name)).unwrap()
    }

    /// The columns of a CSV file of numbers, by name.
    pub fn csv(&self, name: &str) -> HashMap<String, Vec<f64>> {
        let text = self.text(name);
        let lines: Vec<Vec<_>> = text.lines().map(|line| line.split(',').collect()).collect();
        let (header, rows) = lines.split_first().unwrap();
        let mut columns = HashMap::new();
        for (column, heading) in header.iter().enumerate() {
            let values = rows.iter().map(|cells| cells[column].parse().unwrap());
            columns.insert(heading.to_string(), values.collect());
        }
        columns
    }

    /// The names of its entries, sorted.
    pub fn names(&self) -> Vec<String> {
        let entries = self.directory.path().read_dir().unwrap();
        let mut names: Vec<_> = entries
            .map(|entry| entry.unwrap().file_name().into_string().unwrap())
            .collect();
        names.sort();
        names
    }
}

/// The command. But for `shell`, a `line` is its arguments, separated by spaces and never quoted.
impl Folder {
    /// The command, not yet started.
    pub fn command(&self, line: &str) -> Command {
        let mut command = Command::new(EXECUTABLE);
        command
            .current_dir(self.directory.path())
            .args(line.split_whitespace());
        command
    }

    /// Runs a shell line, in which `leochan` is the command under test.
    pub fn shell(&self, line: &str) -> Done {
        let binaries = Path::new(EXECUTABLE).parent().unwrap();
        let path = format!("{}:{}", binaries.display(), env::var("PATH").unwrap());
        Command::new("bash")
            .args(["-o", "pipefail", "-c", line])
            .env("PATH", path)
            .current_dir(self.directory.path())
            .output()
            .unwrap()
            .into()
    }

    /// Runs the command, which may fail.
    pub fn attempt(&self, line: &str) -> Done {
        self.command(line).output().unwrap().into()
    }

    /// Runs the command, which must succeed.
    #[track_caller]
    pub fn ok(&self, line: &str) -> Done {
        let done = self.attempt(line);
        assert_eq!(done.status, 0, "{line}: {}", done.stderr);
        done
    }

    /// What the command prints with `--json`. It must succeed.
    #[track_caller]
    pub fn json(&self, line: &str) -> serde_json::Value {
        let done = self.ok(&format!("{line} --json"));
        serde_json::from_str(&done.stdout).unwrap()
    }

    /// Makes `run` whole and in two shards, which must merge to the same bytes and verify. It leaves
    /// `whole.h5` and `merged.h5`.
    #[track_caller]
    pub fn merges_from_shards(&self, run: &str) {
        self.ok(&format!("{run} -o whole.h5"));
        self.ok(&format!("{run} --shard 0/2 -o a.h5"));
        self.ok(&format!("{run} --shard 1/2 -o b.h5"));
        self.ok("merge a.h5 b.h5 -o merged.h5");
        assert!(self.read("whole.h5") == self.read("merged.h5"));
        assert!(
            !self
                .ok("info merged.h5 --verify")
                .stderr
                .contains("warning")
        );
    }

    /// The command must exit with status 2, say all of `phrases`, and leave nothing behind.
    #[track_caller]
    pub fn refuses(&self, line: &str, phrases: &[&str]) {
        let names_before = self.names();
        let done = self.attempt(line);
        let says_all = phrases.iter().all(|phrase| done.stderr.contains(phrase));
        assert!(
            done.status == 2 && says_all,
            "{line}: status {}, {}",
            done.status,
            done.stderr
        );
        assert_eq!(self.names(), names_before, "{line}");
        assert_eq!(done.stdout, "", "{line}");
    }
}
