//! A sweep's finished points, kept in a file so that a stopped sweep can go on.
//!
//! A line has the hash of all that a point rests on, its results, and the hash of those words. So a
//! point is never taken for another, and a line that a kill has cut short is passed over.

use crate::simulation::Simulation;
use crate::simulation::sweep_point::{Settings, SweepPoint};
use crate::support::error::{Error, Result};
use crate::support::text::sha256;
use std::collections::BTreeMap;
use std::fs::File;
use std::io::{ErrorKind, Write};
use std::path::{Path, PathBuf};

/// A journal opens with this, so that no other file is taken for one.
const HEADING: &str = "# The finished points of a leochan sweep";

/// The default keeps nothing.
#[derive(Default)]
pub struct Journal {
    path: Option<PathBuf>,
    entries: BTreeMap<String, Entry>,
    /// The file's points have been discarded, and go when the first new one comes.
    is_stale: bool,
}

/// How many points a journal has.
#[cfg(feature = "hdf5")]
pub struct Counts {
    pub of_this_sweep: usize,
    pub of_others: usize,
}

struct Entry {
    results: Vec<f64>,
    /// Whether this sweep has asked for it.
    is_wanted: bool,
}

fn hash_of(text: &str) -> String {
    // Reading from memory does not fail.
    sha256(text.as_bytes()).unwrap_or_default()
}

fn entry_in(line: &str) -> Option<(String, Entry)> {
    let (content, hash) = line.trim().rsplit_once(' ')?;
    let mut words = (hash_of(content) == hash).then(|| content.split(' '))?;
    let fingerprint = words.next()?.into();
    let entry = Entry {
        results: words.map(|word| word.parse().ok()).collect::<Option<_>>()?,
        is_wanted: false,
    };
    Some((fingerprint, entry))
}

/// Of a point's scenario and files, and of how it is measured.
pub fn fingerprint(simulation: &Simulation, precision: f64, receiver_name: &str) -> Result<String> {
    let version = env!("CARGO_PKG_VERSION");
    let mut text = format!(
        "{version} {precision} {receiver_name}\n{}",
        simulation.scenario.to_toml()
    );
    for path in &simulation.input_files {
        text += &File::open(path)
            .and_then(sha256)
            .map_err(|cause| Error::reading(path, cause))?;
    }
    Ok(hash_of(&text))
}

impl Journal {
    /// The file is made once there is a point to keep.
    pub fn open(path: &Path) -> Result<Self> {
        let bytes = match std::fs::read(path) {
            Err(cause) if cause.kind() == ErrorKind::NotFound => vec![],
            read => read.map_err(|cause| Error::reading(path, cause))?,
        };
        let text = String::from_utf8_lossy(&bytes);
        let has_heading = text.starts_with(HEADING);
        if !has_heading && !HEADING.starts_with(&*text) {
            let why = "a sweep would keep its finished points here, but this is another file";
            return Err(Error::in_file(path, why));
        }
        Ok(Self {
            path: Some(path.into()),
            entries: text.lines().filter_map(entry_in).collect(),
            is_stale: !has_heading,
        })
    }

    #[cfg(feature = "hdf5")]
    pub fn discard_points(&mut self) {
        self.entries.clear();
        self.is_stale = true;
    }

    pub fn path(&self) -> Option<&Path> {
        self.path.as_deref()
    }

    pub fn find(&mut self, fingerprint: &str, settings: &Settings) -> Option<SweepPoint> {
        let entry = self.entries.get_mut(fingerprint)?;
        entry.is_wanted = true;
        SweepPoint::from_results(settings.clone(), &entry.results)
    }

    pub fn add(&mut self, fingerprint: &str, point: &SweepPoint) -> Result<()> {
        let Some(path) = &self.path else {
            return Ok(());
        };
        let results = point.results();
        let content = fingerprint.to_owned()
            + &String::from_iter(results.iter().map(|it| format!(" {it:e}")));
        // The line before may lack its end.
        let line = format!("\n{content} {}", hash_of(&content));
        let append = || {
            let mut file = File::options().create(true).append(true).open(path)?;
            if self.is_stale {
                file.set_len(0)?;
                file.write_all(HEADING.as_bytes())?;
            }
            file.write_all(line.as_bytes())?;
            file.sync_data()
        };
        append().map_err(|cause| Error::writing(path, cause))?;
        self.is_stale = false;
        self.entries.insert(
            fingerprint.into(),
            Entry {
                results,
                is_wanted: true,
            },
        );
        Ok(())
    }

    #[cfg(feature = "hdf5")]
    pub fn counts(&self) -> Counts {
        let of_this_sweep = self.entries.values().filter(|it| it.is_wanted).count();
        Counts {
            of_this_sweep,
            of_others: self.entries.len() - of_this_sweep,
        }
    }
}
