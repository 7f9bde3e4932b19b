//! IQ recordings on disk and in pipes: SigMF, WAV and headerless.
//!
//! Every byte of a recording is used, or known to carry no samples, or named in a warning.

mod decoder;
mod format;
mod name;
mod open;
mod reader;
mod sigmf;
mod signature;
mod source;
mod wav;
mod writer;

pub use format::SampleFormat;
pub use reader::RecordingReader;
pub(crate) use sigmf::{Annotation, Metadata, Removed, SimulatedPass};
pub(crate) use writer::RecordingWriter;

use crate::support::output::extension_of;
use crate::support::text::Instant;
use std::path::Path;

/// What holds the samples.
#[derive(Debug, Clone, Copy, PartialEq)]
enum Container {
    SigmfPair,
    SigmfArchive,
    Wav,
    Headerless,
}

impl Container {
    /// The container that the file's extension names.
    fn of(path: &Path) -> Self {
        match extension_of(path).as_str() {
            sigmf::METADATA_EXTENSION | sigmf::DATA_EXTENSION => Self::SigmfPair,
            "sigmf" => Self::SigmfArchive,
            "wav" | "rf64" => Self::Wav,
            _ => Self::Headerless,
        }
    }
}

/// A stretch of a file.
#[derive(Debug, Clone, Copy, PartialEq)]
struct Span {
    first_byte: u64,
    bytes: u64,
}

impl Span {
    fn end(self) -> u64 {
        self.first_byte.saturating_add(self.bytes)
    }

    /// Leaves out the part of a sample that a recorder had written when it was killed, and says so.
    fn trim_to_whole_samples(&mut self, format: SampleFormat) -> Option<String> {
        let sample_bytes = format.sample_bytes() as u64;
        let spare_bytes = self.bytes % sample_bytes;
        self.bytes -= spare_bytes;
        if spare_bytes == 0 {
            return None;
        }
        Some(format!(
            "the last sample is cut off after {spare_bytes} of its {sample_bytes} bytes, and is \
             left out"
        ))
    }
}

fn total_bytes(spans: &[Span]) -> u64 {
    spans.iter().map(|span| span.bytes).sum()
}

/// What a header or a file's name says about the signal.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
struct Facts {
    sample_rate_hz: Option<f64>,
    centre_frequency_hz: Option<f64>,
    /// When the first sample was taken.
    start: Option<Instant>,
}

/// Where a recording's samples lie, and what its header says of them.
#[derive(Debug, Clone)]
struct Layout {
    format: SampleFormat,
    /// The stretches that hold samples and nothing else, in order. A pipe has none.
    spans: Vec<Span>,
    /// The unused bytes at the top of each number, which a few WAV writers leave.
    top_padding_bytes: usize,
    facts: Facts,
    /// The dates of SigMF's captures. They can be checked only once the sample rate is known.
    timeline: sigmf::Timeline,
    simulated_pass: Option<SimulatedPass>,
    warnings: Vec<String>,
}

impl Layout {
    /// Samples of which nothing more is known.
    fn bare(format: SampleFormat, spans: Vec<Span>) -> Self {
        Self {
            format,
            spans,
            top_padding_bytes: 0,
            facts: Facts::default(),
            timeline: sigmf::Timeline::default(),
            simulated_pass: None,
            warnings: vec![],
        }
    }
}

/// Linux gives a pipe 64 KiB, which makes both ends sleep and wake every 8,192 samples; that costs
/// more than the channel does. Anything that is not a pipe ignores the request.
#[cfg(target_os = "linux")]
fn widen_pipe(pipe: impl std::os::fd::AsFd) {
    let _ = rustix::pipe::fcntl_setpipe_size(pipe, 1 << 20);
}

#[cfg(not(target_os = "linux"))]
fn widen_pipe<T>(_pipe: T) {}
