//! Samples into any recording, block by block.

use super::reader::headerless_format;
use super::{Container, Metadata, SampleFormat, is_pipe, wav, widen_pipe};
use crate::output::PendingFile;
use crate::{Error, Output, Result};
use num_complex::Complex32;
use std::fs::File;
use std::io::{Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

const TAR_BLOCK_BYTES: u64 = 512;

enum Sink {
    File(PendingFile),
    Pipe(File),
}

/// Writes a recording that gets its name only when [`Self::finish`] has made it whole.
pub struct RecordingWriter {
    output: Output,
    container: Container,
    sink: Sink,
    pub format: SampleFormat,
    sample_rate_hz: f64,
    /// Samples are multiplied by this; an integer format's full scale is 1.
    pub scale: f64,
    pub samples: u64,
    pub clipped_samples: u64,
    bytes: Vec<u8>,
}

/// Standard output without its line buffering, which would search the samples for newlines.
fn raw_stdout() -> std::io::Result<File> {
    #[cfg(unix)]
    return Ok(std::os::fd::AsFd::as_fd(&std::io::stdout()).try_clone_to_owned()?.into());
    #[cfg(windows)]
    return Ok(std::os::windows::io::AsHandle::as_handle(&std::io::stdout()).try_clone_to_owned()?.into());
}

fn is_named_pipe(path: &Path) -> bool {
    path.metadata().is_ok_and(|metadata| !metadata.is_file() && !metadata.is_dir())
}

impl RecordingWriter {
    /// Whether `path` is standard output, a named pipe or a device.
    pub fn is_stream(path: &Path) -> bool {
        is_pipe(path) || is_named_pipe(path)
    }

    pub fn create(
        output: &Output,
        format: Option<SampleFormat>,
        sample_rate_hz: f64,
        inputs: &[PathBuf],
    ) -> Result<Self> {
        let path = &output.path;
        let container = Container::of(path);
        let format = match container {
            Container::Headerless => headerless_format(path, format, "--output-format")?,
            Container::Wav => format.unwrap_or(SampleFormat::CS16),
            Container::SigmfPair | Container::SigmfArchive => format.unwrap_or(SampleFormat::CF32),
        };
        let mut output = output.clone();
        let sink = if container == Container::Headerless && Self::is_stream(path) {
            let pipe = if is_pipe(path) { raw_stdout() } else { File::options().write(true).open(path) };
            Sink::Pipe(pipe.inspect(|pipe| widen_pipe(pipe)).map_err(|cause| output.failed(cause))?)
        } else {
            if container == Container::SigmfPair {
                output.sibling(path.with_extension("sigmf-meta")).check(inputs)?;
                output = output.sibling(path.with_extension("sigmf-data"));
            }
            output.check(inputs)?;
            Sink::File(output.create()?)
        };
        if is_pipe(&output.path) {
            output.path = "standard output".into();
        }
        let mut writer = Self {
            output,
            container,
            sink,
            format,
            sample_rate_hz,
            scale: 1.0,
            samples: 0,
            clipped_samples: 0,
            bytes: vec![],
        };
        let header = writer.header()?;
        writer.sink.put(&header, &writer.output)?;
        Ok(writer)
    }

    fn data_bytes(&self) -> u64 {
        self.samples * self.format.sample_bytes() as u64
    }

    /// What goes before the samples. It is written again once their number is known.
    fn header(&self) -> Result<Vec<u8>> {
        match self.container {
            Container::Wav => wav::header(self.format, self.sample_rate_hz, self.data_bytes())
                .map_err(|why| Error::in_file(&self.output.path, why)),
            Container::SigmfArchive => self.tar_header("sigmf-data", self.data_bytes()),
            _ => Ok(vec![]),
        }
    }

    fn tar_header(&self, extension: &str, bytes: u64) -> Result<Vec<u8>> {
        let stem = self.output.path.file_stem().unwrap_or_default().to_string_lossy();
        let mut header = tar::Header::new_ustar();
        header
            .set_path(format!("{stem}/{stem}.{extension}"))
            .map_err(|cause| Error::in_file(&self.output.path, cause))?;
        header.set_size(bytes);
        header.set_mode(0o644);
        header.set_cksum();
        Ok(header.as_bytes().to_vec())
    }

    pub fn write(&mut self, samples: &[Complex32]) -> Result<()> {
        self.samples += samples.len() as u64;
        if self.format.is_native() && self.scale == 1.0 {
            return self.sink.put(bytemuck::cast_slice(samples), &self.output);
        }
        self.clipped_samples += self.format.encode(samples, self.scale, &mut self.bytes);
        self.sink.put(&self.bytes, &self.output)
    }

    pub fn finish(mut self, metadata: &Metadata) -> Result<()> {
        let json = metadata.to_json(self.format, self.sample_rate_hz, self.scale);
        if self.container == Container::SigmfArchive {
            let padding = |bytes: u64| vec![0; (bytes.next_multiple_of(TAR_BLOCK_BYTES) - bytes) as usize];
            let json_bytes = json.len() as u64;
            let end_marker = vec![0; 2 * TAR_BLOCK_BYTES as usize];
            let tail = [
                padding(self.data_bytes()),
                self.tar_header("sigmf-meta", json_bytes)?,
                json.clone(),
                padding(json_bytes),
                end_marker,
            ];
            self.sink.put(&tail.concat(), &self.output)?;
        }
        let header = self.header()?;
        let Sink::File(mut data) = self.sink else { return Ok(()) };
        data.writer.seek(SeekFrom::Start(0)).map_err(|cause| self.output.failed(cause))?;
        data.put(&header)?;
        if self.container != Container::SigmfPair {
            return data.finish();
        }
        // Both files are on the disk before either replaces an older one.
        let mut description = self.output.sibling(self.output.path.with_extension("sigmf-meta")).create()?;
        description.put(&json)?;
        description.flush()?;
        data.finish()?;
        description.finish()
    }
}

impl Sink {
    fn put(&mut self, bytes: &[u8], output: &Output) -> Result<()> {
        match self {
            Self::File(file) => file.put(bytes),
            Self::Pipe(pipe) => pipe.write_all(bytes).map_err(|cause| output.failed(cause)),
        }
    }
}
