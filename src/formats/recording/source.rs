//! The bytes of a recording's samples, as one stream.

use super::Span;
use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};

/// Up to `count` bytes from `position`; fewer only at the end of the file.
pub(super) fn read_at(mut file: &File, position: u64, count: u64) -> io::Result<Vec<u8>> {
    let mut bytes = vec![];
    file.seek(SeekFrom::Start(position))?;
    file.take(count).read_to_end(&mut bytes)?;
    Ok(bytes)
}

/// Like [`Read::read`], from a position of its own, so that threads can share the file.
#[cfg(unix)]
fn read_from(file: &File, position: u64, buffer: &mut [u8]) -> io::Result<usize> {
    std::os::unix::fs::FileExt::read_at(file, buffer, position)
}

#[cfg(windows)]
fn read_from(file: &File, position: u64, buffer: &mut [u8]) -> io::Result<usize> {
    std::os::windows::fs::FileExt::seek_read(file, buffer, position)
}

/// Fills `buffer` by calls of `read`, until that gives nothing or `is_enough` of the bytes so far.
/// It returns how many bytes it got.
fn fill_by(
    buffer: &mut [u8],
    is_enough: impl Fn(usize) -> bool,
    mut read: impl FnMut(&mut [u8]) -> io::Result<usize>,
) -> io::Result<usize> {
    let mut filled = 0;
    while filled < buffer.len() && !is_enough(filled) {
        match read(&mut buffer[filled..]) {
            Ok(0) => break,
            Ok(count) => filled += count,
            Err(cause) if cause.kind() == io::ErrorKind::Interrupted => {}
            Err(cause) => return Err(cause),
        }
    }
    Ok(filled)
}

/// How far a list of spans has been read.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Progress {
    whole_spans: usize,
    bytes_of_whole_spans: u64,
    /// With those of the span that has been begun.
    bytes: u64,
}

impl Progress {
    /// Moves on to a later place, which is counted in bytes of the spans alone.
    pub fn skip_to(&mut self, bytes: u64) {
        debug_assert!(bytes >= self.bytes);
        self.bytes = bytes;
    }

    /// Fills `buffer` unless the spans end first, and returns how many bytes it got.
    pub fn fill(&mut self, file: &File, spans: &[Span], buffer: &mut [u8]) -> io::Result<usize> {
        fill_by(buffer, |_| false, |rest| self.read(file, spans, rest))
    }

    /// Reads on through `spans`, like [`Read::read`].
    fn read(&mut self, file: &File, spans: &[Span], buffer: &mut [u8]) -> io::Result<usize> {
        while let Some(span) = spans.get(self.whole_spans) {
            let passed_bytes = self.bytes - self.bytes_of_whole_spans;
            if passed_bytes >= span.bytes {
                self.whole_spans += 1;
                self.bytes_of_whole_spans += span.bytes;
                continue;
            }
            let wanted = (span.bytes - passed_bytes).min(buffer.len() as u64) as usize;
            let count = read_from(file, span.first_byte + passed_bytes, &mut buffer[..wanted])?;
            if count == 0 {
                // The file has shrunk since it was opened.
                return Err(io::ErrorKind::UnexpectedEof.into());
            }
            self.bytes += count as u64;
            return Ok(count);
        }
        Ok(0)
    }
}

/// Some stretches of a file, read as if they were all of it.
pub(super) struct SpanReader<'a> {
    file: &'a File,
    spans: &'a [Span],
    progress: Progress,
}

impl<'a> SpanReader<'a> {
    pub fn new(file: &'a File, spans: &'a [Span]) -> Self {
        Self {
            file,
            spans,
            progress: Progress::default(),
        }
    }
}

impl Read for SpanReader<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.progress.read(self.file, self.spans, buffer)
    }
}

pub(super) enum Source {
    File { file: File, progress: Progress },
    Pipe(Box<dyn Read + Send>),
}

impl Source {
    pub fn file(file: File) -> Self {
        Self::File {
            file,
            progress: Progress::default(),
        }
    }

    /// Fills `buffer` unless the samples end first, and returns how many bytes it got. A pipe is
    /// not waited for once it has given a multiple of `enough_bytes`.
    pub fn fill(
        &mut self,
        spans: &[Span],
        buffer: &mut [u8],
        enough_bytes: usize,
    ) -> io::Result<usize> {
        match self {
            Self::File { file, progress } => progress.fill(file, spans, buffer),
            Self::Pipe(pipe) => {
                let is_enough = |filled: usize| filled > 0 && filled.is_multiple_of(enough_bytes);
                fill_by(buffer, is_enough, |rest| pipe.read(rest))
            }
        }
    }

    /// The first `count` bytes of a pipe, which stay to be read. A file gives none.
    pub fn peek_into_pipe(&mut self, count: u64) -> io::Result<Vec<u8>> {
        let mut opening = vec![];
        if let Self::Pipe(pipe) = self {
            pipe.take(count).read_to_end(&mut opening)?;
            let rest = std::mem::replace(pipe, Box::new(io::empty()));
            *pipe = Box::new(io::Cursor::new(opening.clone()).chain(rest));
        }
        Ok(opening)
    }
}
