//! A block of a recording's bytes, made into samples that are fit for use.

use super::Layout;
use crate::math::dsp::{ZERO, require_usable};
use crate::support::error::{Error, Result};
use num_complex::Complex32;
use std::io;
use std::ops::Range;
use std::path::Path;

/// Unlike a reader it has no place in the recording, so threads can share it.
pub(super) struct Decoder<'a> {
    pub layout: &'a Layout,
    /// What messages call the recording.
    pub path: &'a Path,
}

impl Decoder<'_> {
    pub fn require_whole_samples(&self, bytes: u64) -> Result<()> {
        let format = self.layout.format;
        let sample_bytes = format.sample_bytes() as u64;
        let spare = bytes % sample_bytes;
        if spare == 0 {
            return Ok(());
        }
        let why = format!(
            "the last sample is cut off: {spare} of the {sample_bytes} bytes of a {format} \
             sample; check the format, or trim the file"
        );
        Err(Error::in_file(self.path, why))
    }

    /// Replaces `block` with as many of `samples` as `fill` gives the bytes of. Those that need
    /// converting go through `stored`.
    pub fn read(
        &self,
        samples: Range<u64>,
        fill: impl FnOnce(&mut [u8]) -> io::Result<usize>,
        stored: &mut Vec<u8>,
        block: &mut Vec<Complex32>,
    ) -> Result<()> {
        // Fetch the bytes, straight into the block if they need no conversion.
        let format = self.layout.format;
        let count = (samples.end - samples.start) as usize;
        block.resize(count, ZERO);
        let target = if format.is_native() {
            bytemuck::cast_slice_mut(block)
        } else {
            stored.resize(count * format.sample_bytes(), 0);
            &mut stored[..]
        };
        let filled = fill(target).map_err(|cause| Error::reading(self.path, cause))?;
        self.require_whole_samples(filled as u64)?;
        block.truncate(filled / format.sample_bytes());

        // Convert and check them.
        if self.layout.top_padding_bytes > 0 {
            format.drop_top_padding(stored, self.layout.top_padding_bytes);
        }
        if !format.is_native() {
            format.decode(stored, block);
        }
        require_usable(block, samples.start).map_err(|why| {
            Error::in_file(
                self.path,
                format!("{why}; the recording is damaged, or is not {format}"),
            )
        })
    }
}
