//! Opening a file as one of ours, and what any of them can tell.

use super::ffi::{self, Mode};
use super::foreign::kind_of;
use super::{hdf, plan};
use crate::channel::LabelGroups;
use crate::scenario::Scenario;
use crate::simulation::Plan;
use crate::support::error::{Error, Result};
use hdf5::types::TypeDescriptor;
use hdf5::{Dataset, File, Group};
use serde::Serialize;
use std::io::Read;
use std::path::{Path, PathBuf};

/// A file has the lowest version that describes it, so that older releases read all that they can.
pub const FIRST_FORMAT: i64 = 1;
/// Padded or normalised rows, which a reader of the first format would take as they are, and
/// `/channel`, coded bits and the optional groups of labels, which its merge would drop.
const NEWEST_FORMAT: i64 = 2;
/// Enough of a file's start to tell its kind.
const OPENING_BYTES: u64 = 512;
/// Groups are listed no deeper, because links can make a loop of them.
const DEEPEST_GROUP: usize = 3;

pub fn format_of(plan: &Plan) -> i64 {
    // A reader of the first format knows no shell without an inclination.
    if plan.shells.iter().any(|it| it.inclination_rad.is_none()) {
        return NEWEST_FORMAT;
    }
    let has_other_samples = plan
        .iq
        .is_some_and(|iq| iq.is_normalised || iq.coded_bits > 0);
    let has_more_labels = plan.label_groups != LabelGroups::default();
    if plan.is_mixture() || has_other_samples || has_more_labels || !plan.channel.grids.is_empty() {
        NEWEST_FORMAT
    } else {
        FIRST_FORMAT
    }
}

/// The command that wrote a file.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Kind {
    Run,
    Analytic,
    Sweep,
}

impl Kind {
    pub fn command(self) -> &'static str {
        match self {
            Self::Run => "run",
            Self::Analytic => "analytic",
            Self::Sweep => "sweep",
        }
    }
}

/// One array of a file, as `info` lists it.
#[derive(Serialize)]
pub struct Array {
    pub path: String,
    pub shape: Vec<usize>,
    #[serde(rename = "type")]
    pub element: String,
    pub units: String,
}

/// An HDF5 file open for reading.
pub struct Stored {
    pub path: PathBuf,
    pub(super) file: File,
}

impl Stored {
    /// An HDF5 file that another program may have written.
    pub fn open_foreign(path: &Path) -> Result<Self> {
        Self::open_any(path, "an HDF5 or a CSV file, under its own extension")
    }

    /// `wanted` says what the command takes, for the case that this is something else.
    fn open_any(path: &Path, wanted: &str) -> Result<Self> {
        let mut opening = vec![];
        std::fs::File::open(path)
            .and_then(|file| file.take(OPENING_BYTES).read_to_end(&mut opening))
            .map_err(|cause| Error::reading(path, cause))?;
        let why = match ffi::open(path, Mode::Read) {
            Ok(file) => {
                let path = path.into();
                return Ok(Self { path, file });
            }
            Err(cause) if opening.starts_with(b"\x89HDF") => format!(
                "this HDF5 file is damaged or cut off, or cannot be opened now ({})",
                hdf::reason(&cause)
            ),
            Err(_) => format!(
                "this is {}, not an HDF5 file; the command takes {wanted}",
                kind_of(path, &opening)
            ),
        };
        Err(Error::in_file(path, why))
    }

    /// A file in a format version that this release knows.
    pub fn open(path: &Path, wanted: &str) -> Result<Self> {
        let stored = Self::open_any(path, wanted)?;
        match (stored.format_version(), stored.text("leochan_version")) {
            (Ok(FIRST_FORMAT), Ok(_)) => Ok(stored),
            (Ok(NEWEST_FORMAT), Ok(_)) if stored.needs_newest_format() => Ok(stored),
            (Ok(version), Ok(writer)) if version > FIRST_FORMAT => Err(stored.error(format!(
                "format version {version}, from leochan {writer}, holds something newer than this \
                 release reads; upgrade leochan"
            ))),
            _ => Err(stored.error(
                "this HDF5 file was not written by leochan: it lacks format_version or \
                 leochan_version",
            )),
        }
    }

    /// Whether its plan shows why it has that version. If not, the reason is one that this release
    /// does not know. A plan that cannot be read is named as damage later.
    fn needs_newest_format(&self) -> bool {
        let plan = self.text("plan").map(|json| plan::from_json(&json));
        match plan {
            Ok(Ok(plan)) => format_of(&plan) == NEWEST_FORMAT,
            _ => self.kind() == Kind::Run,
        }
    }

    pub fn format_version(&self) -> Result<i64> {
        self.read("format_version", |file| {
            file.attr("format_version")?.read_scalar()
        })
    }

    pub fn kind(&self) -> Kind {
        if self.file.link_exists("sweep") {
            Kind::Sweep
        } else if self.file.link_exists("analytic") {
            Kind::Analytic
        } else {
            Kind::Run
        }
    }

    /// A fault in this file.
    pub fn error(&self, why: impl std::fmt::Display) -> Error {
        Error::in_file(&self.path, why)
    }

    /// Runs a read, and calls its failure damage to `what`.
    pub fn read<T>(&self, what: &str, read: impl FnOnce(&File) -> hdf5::Result<T>) -> Result<T> {
        read(&self.file).map_err(|cause| {
            let mut why = hdf::reason(&cause);
            if why.contains("checksum") || why.contains("filter") {
                why = "its checksum does not match".into();
            }
            self.error(format!("{what} is damaged or missing: {why}"))
        })
    }

    /// An attribute of the root.
    pub fn text(&self, name: &str) -> Result<String> {
        self.read(&format!("the attribute {name}"), |file| {
            hdf::text(file, name)
        })
    }

    pub fn scenario(&self) -> Result<Scenario> {
        Scenario::parse_named(&self.path, &self.text("scenario")?)
    }

    /// Every array, whether or not this release knows it.
    pub fn arrays(&self) -> Result<Vec<Array>> {
        let mut arrays = vec![];
        self.read("the list of arrays", |file| list(file, 0, &mut arrays))?;
        Ok(arrays)
    }
}

fn list(group: &Group, depth: usize, arrays: &mut Vec<Array>) -> hdf5::Result<()> {
    for dataset in group.datasets()? {
        arrays.push(Array {
            path: dataset.name(),
            shape: dataset.shape(),
            element: element_name(&dataset)?,
            units: hdf::units(&dataset).unwrap_or_default(),
        });
    }
    if depth < DEEPEST_GROUP {
        for child in group.groups()? {
            list(&child, depth + 1, arrays)?;
        }
    }
    Ok(())
}

fn element_name(dataset: &Dataset) -> hdf5::Result<String> {
    let element = dataset.dtype()?;
    let bits = 8 * element.size();
    Ok(match element.to_descriptor() {
        Ok(TypeDescriptor::Compound(parts))
            if parts.fields.iter().map(|part| &part.name).eq(["r", "i"]) =>
        {
            format!("complex{bits}")
        }
        Ok(TypeDescriptor::VarLenUnicode) => "text".into(),
        Ok(other) => other.to_string(),
        Err(_) => format!("other ({bits} bits)"),
    })
}
