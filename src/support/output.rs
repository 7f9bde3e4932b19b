//! Output files that appear under their final name only when whole.

use crate::support::control::Control;
use crate::support::error::{Error, Result};
use std::fmt::Display;
use std::fs::File;
use std::io::{BufWriter, ErrorKind, Write};
use std::path::{Path, PathBuf};
use tempfile::{NamedTempFile, TempPath};

/// Extensions that promise a format. Any other is the user's own business.
const TELLING_EXTENSIONS: [&str; 12] = [
    "h5", "hdf5", "csv", "html", "json", "toml", "pdf", "png", "svg", "mat", "npy", "npz",
];
/// A temporary name repeats this much of the final one, which keeps it within 255 bytes.
const NAME_CHARACTERS: usize = 48;
const BUFFER_BYTES: usize = 1 << 16;

/// What a job writes, other than a recording.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum FileFormat {
    Hdf5,
    Csv,
    Html,
}

impl FileFormat {
    /// The one that a path's extension names.
    pub fn of(path: &Path) -> Option<Self> {
        match extension_of(path).as_str() {
            "h5" | "hdf5" => Some(Self::Hdf5),
            "csv" => Some(Self::Csv),
            "html" => Some(Self::Html),
            _ => None,
        }
    }

    fn extension(self) -> &'static str {
        match self {
            Self::Hdf5 => "h5",
            Self::Csv => "csv",
            Self::Html => "html",
        }
    }
}

/// Where a job writes, and whether it may replace a file that is there.
///
/// ```
/// let output = leochan::Output::new("run.h5").overwrite(true);
/// ```
#[derive(Debug, Clone)]
pub struct Output {
    pub(crate) path: PathBuf,
    pub(crate) overwrite: bool,
}

impl Output {
    /// An output that must not exist yet.
    pub fn new(path: impl Into<PathBuf>) -> Self {
        Self {
            path: path.into(),
            overwrite: false,
        }
    }

    /// Allows an existing file to be replaced, once the new one is whole.
    pub fn overwrite(self, overwrite: bool) -> Self {
        Self { overwrite, ..self }
    }

    /// Another file written under the same permission.
    pub(crate) fn sibling(&self, path: PathBuf) -> Self {
        Self {
            path,
            overwrite: self.overwrite,
        }
    }

    pub(crate) fn folder(&self) -> &Path {
        folder_of(&self.path)
    }

    /// Refuses `-`, and a new file whose extension promises another format than `format`.
    ///
    /// This is for a job that does not know its inputs yet. A file that exists may be one of them,
    /// and is left to [`Self::check_as`].
    pub(crate) fn require_format(&self, format: FileFormat) -> Result<()> {
        if is_pipe(&self.path) {
            return Err(Error::input(
                "only `apply` and `correct` write to a pipe; give the output a file name",
            ));
        }
        if self.path.exists() {
            return Ok(());
        }
        self.require_extension(format)
    }

    /// As [`Self::check`], for a file of this format, whose name must not promise another.
    pub(crate) fn check_as(&self, format: FileFormat, inputs: &[PathBuf]) -> Result<()> {
        self.require_format(format)?;
        // To name an input is the graver mistake, so that is the one to be told.
        if !self.is_among(inputs) {
            self.require_extension(format)?;
        }
        self.check(inputs)
    }

    fn require_extension(&self, format: FileFormat) -> Result<()> {
        let is_misnamed = TELLING_EXTENSIONS.contains(&extension_of(&self.path).as_str())
            && FileFormat::of(&self.path) != Some(format);
        if is_misnamed {
            let why = format!("this command writes .{} files", format.extension());
            return Err(Error::in_file(&self.path, why));
        }
        Ok(())
    }

    /// Refuses a path that may not be written, before any work is done.
    pub(crate) fn check(&self, inputs: &[PathBuf]) -> Result<()> {
        let refuse = |why: &str| Err(Error::in_file(&self.path, why));
        if !self.folder().is_dir() {
            let cause = format!("the folder {} does not exist", self.folder().display());
            return Err(self.failed(cause));
        }
        let Ok(existing) = self.path.canonicalize() else {
            if self.path.file_name().is_none() {
                return refuse("the output needs a file name");
            }
            return Ok(());
        };
        if self.is_among(inputs) {
            refuse("the output is also an input; choose another name")
        } else if !existing.is_file() {
            refuse("the output is a folder or a device, not a file; choose another name")
        } else if self.overwrite {
            Ok(())
        } else {
            Err(self.exists())
        }
    }

    /// Whether it is one of these files, under any name.
    fn is_among(&self, files: &[PathBuf]) -> bool {
        let Ok(existing) = self.path.canonicalize() else {
            return false;
        };
        files
            .iter()
            .any(|file| file.canonicalize().is_ok_and(|file| file == existing))
    }

    fn exists(&self) -> Error {
        Error::in_file(
            &self.path,
            "the file exists; choose another name, or replace it with --force",
        )
    }

    /// Says how large the output will be, and refuses if the disk cannot hold it.
    pub(crate) fn announce(&self, bytes: u64, control: &Control) -> Result<()> {
        self.require_space(bytes)?;
        control.note(&format!(
            "writing about {} to {}",
            human_bytes(bytes),
            self.path.display()
        ));
        Ok(())
    }

    pub(crate) fn require_space(&self, bytes: u64) -> Result<()> {
        // A file system that cannot say will fail the write itself if it is full.
        let Ok(space) = fs4::statvfs(self.folder()) else {
            return Ok(());
        };
        // Some, such as ramfs and many over FUSE, give 0 for a size that they do not know.
        if space.total_space() == 0 || space.available_space() >= bytes {
            return Ok(());
        }
        let needed = human_bytes(bytes);
        let free = human_bytes(space.available_space());
        Err(self.failed(format!(
            "not enough space on the disk: {needed} needed, {free} free"
        )))
    }

    pub(crate) fn failed(&self, cause: impl Display) -> Error {
        Error::writing(&self.path, cause)
    }

    /// A file beside the output that is removed when dropped.
    fn temporary(&self) -> Result<NamedTempFile> {
        let name = self.path.file_name().unwrap_or_default().to_string_lossy();
        let prefix: String = name.chars().take(NAME_CHARACTERS).chain(['.']).collect();
        // Made by hand so that it gets the user's usual permissions, not tempfile's private ones.
        let made = tempfile::Builder::new()
            .prefix(&prefix)
            .suffix(".partial")
            .make_in(self.folder(), |path| File::create_new(path));
        made.map_err(|cause| self.failed(cause))
    }

    /// Syncs a finished file and gives it the final name.
    pub(crate) fn publish(&self, whole: TempPath) -> Result<()> {
        let opened = File::options().write(true).open(&whole);
        opened
            .and_then(|file| file.sync_all())
            .map_err(|cause| self.failed(cause))?;
        let renamed = if self.overwrite {
            whole.persist(&self.path)
        } else {
            whole.persist_noclobber(&self.path)
        };
        renamed.map_err(|failure| match failure.error.kind() {
            ErrorKind::AlreadyExists => self.exists(),
            _ => self.failed(failure.error),
        })
    }

    pub(crate) fn create(&self) -> Result<PendingFile> {
        Ok(PendingFile {
            output: self.clone(),
            writer: BufWriter::with_capacity(BUFFER_BYTES, self.temporary()?),
            put_bytes: 0,
            sent_bytes: 0,
        })
    }

    pub(crate) fn write_whole(&self, bytes: &[u8]) -> Result<()> {
        let mut file = self.create()?;
        file.put(bytes)?;
        file.finish()
    }

    /// For a library that opens files itself: `write` fills and closes one under a temporary name.
    pub(crate) fn write_by_path<T>(&self, write: impl FnOnce(&Path) -> Result<T>) -> Result<T> {
        let temporary = self.temporary()?.into_temp_path();
        let result = write(&temporary)?;
        self.publish(temporary)?;
        Ok(result)
    }
}

/// A file being written under a temporary name.
pub(crate) struct PendingFile {
    output: Output,
    pub writer: BufWriter<NamedTempFile>,
    put_bytes: u64,
    /// Those that the disk has been asked to take.
    sent_bytes: u64,
}

/// Asks the system to start writing a stretch of a file to the disk, and to free the pages of it that
/// are there already. It is only a hint, and is not waited for.
#[cfg(target_os = "linux")]
fn write_behind(file: &File, bytes: std::ops::Range<u64>) {
    let length = std::num::NonZeroU64::new(bytes.end - bytes.start);
    let _ = rustix::fs::fadvise(file, bytes.start, length, rustix::fs::Advice::DontNeed);
}

#[cfg(not(target_os = "linux"))]
fn write_behind(_: &File, _: std::ops::Range<u64>) {}

impl PendingFile {
    pub fn put(&mut self, bytes: &[u8]) -> Result<()> {
        /// The disk takes so much at a time while the job goes on, which leaves the last sync little to do.
        const STRETCH_BYTES: u64 = 16 << 20;
        /// So much before a stretch is advised again, to free its pages for the next. In a virtual
        /// machine, new pages can cost several times as much as the writing.
        const FREED_BYTES: u64 = 4 * STRETCH_BYTES;

        if self.put_bytes >= self.sent_bytes + STRETCH_BYTES {
            write_behind(
                self.writer.get_ref().as_file(),
                self.sent_bytes.saturating_sub(FREED_BYTES)..self.put_bytes,
            );
            self.sent_bytes = self.put_bytes;
        }
        self.put_bytes += bytes.len() as u64;
        self.writer
            .write_all(bytes)
            .map_err(|cause| self.output.failed(cause))
    }

    pub fn flush(&mut self) -> Result<()> {
        self.writer
            .flush()
            .map_err(|cause| self.output.failed(cause))
    }

    /// As [`Self::finish`], but a failure leaves what has been written under the temporary name.
    #[cfg(feature = "emulate")]
    pub fn finish_or_keep(mut self) -> Result<()> {
        let temporary = self.writer.get_mut();
        temporary.disable_cleanup(true);
        let kept = temporary.path().display().to_string();
        self.finish()
            .map_err(|error| error.reworded(format!("{error}. What was written is in {kept}")))
    }

    pub fn finish(self) -> Result<()> {
        let file = self
            .writer
            .into_inner()
            .map_err(|cause| self.output.failed(cause.error()))?;
        self.output.publish(file.into_temp_path())
    }
}

/// Whether `path` stands for standard input or output.
pub(crate) fn is_pipe(path: &Path) -> bool {
    path == Path::new("-")
}

pub(crate) fn folder_of(path: &Path) -> &Path {
    path.parent()
        .filter(|folder| !folder.as_os_str().is_empty())
        .unwrap_or(Path::new("."))
}

/// The extension in lower case, or nothing.
pub(crate) fn extension_of(path: &Path) -> String {
    path.extension()
        .unwrap_or_default()
        .to_string_lossy()
        .to_lowercase()
}

/// The path with more added to its name, after any extension.
pub(crate) fn with_suffix(path: &Path, suffix: &str) -> PathBuf {
    let mut name = path.as_os_str().to_owned();
    name.push(suffix);
    name.into()
}

/// Such as `1.5 MB`.
pub(crate) fn human_bytes(bytes: u64) -> String {
    let power = (bytes.max(1).ilog10() / 3).clamp(1, 5);
    let unit = ["kB", "MB", "GB", "TB", "PB"][power as usize - 1];
    format!("{:.1} {unit}", bytes as f64 / 1000f64.powi(power as i32))
}

#[cfg(all(test, target_os = "linux"))]
mod tests {
    use super::*;

    #[test]
    fn a_file_system_that_reports_no_size_is_not_taken_for_full() {
        // Like ramfs, /proc reports no blocks, and it needs no mounting.
        assert_eq!(fs4::total_space("/proc").unwrap(), 0);
        assert!(Output::new("/proc/out.h5").require_space(1 << 20).is_ok());
        let folder = tempfile::tempdir().unwrap();
        let output = Output::new(folder.path().join("out.h5"));
        assert!(output.require_space(u64::MAX).is_err());
    }
}
