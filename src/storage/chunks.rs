//! Blocks of samples written and read as finished chunks. HDF5's own path allocates, copies twice and
//! checksums a word at a time, which together cost more than making or sounding
//! the samples. Whatever is not one plain chunk is still left to HDF5.

use super::{ffi, hdf};
use crate::math::dsp::{Kernel, Lanes, Simd};
use hdf5::filters::Filter;
use hdf5::types::TypeDescriptor;
use hdf5::{Dataset, Datatype, H5Type, Result};
use std::ops::Range;

/// Words that are summed side by side.
const LANES: usize = 32;
/// Steps before a lane's second sum could overflow 32 bits.
const STEPS: usize = 256;
/// Ones'-complement sums of 16 bits are sums modulo this.
const MODULUS: u64 = 65_535;

/// Fletcher-32 as HDF5 defines it: over big-endian 16-bit words, in ones' complement.
///
/// The first sum is that of the words, and the second that of the first's running values.
struct Fletcher<'a>(&'a [u8]);

impl Kernel for Fletcher<'_> {
    type Output = u32;

    #[inline(always)]
    fn run<L: Lanes>(self, _: L) -> u32 {
        let mut first = 0u64;
        let mut second = 0u64;
        // A multiple of the modulus counts as 65,535 and not as 0, unless every word is 0.
        let mut has_nonzero_word = false;
        let (whole_steps, rest) = self.0.as_chunks::<{ 2 * LANES }>();
        for steps in whole_steps.chunks(STEPS) {
            let mut sums = [0u32; LANES];
            let mut sums_of_sums = [0u32; LANES];
            for step in steps {
                let words: [u16; LANES] = bytemuck::cast(*step);
                for lane in 0..LANES {
                    sums[lane] += u32::from(u16::from_le(words[lane]));
                    sums_of_sums[lane] += sums[lane];
                }
            }
            // A word counts in the second sum once for itself and once for each word after it.
            second += first * (steps.len() * LANES) as u64;
            for lane in 0..LANES {
                first += u64::from(sums[lane]);
                second += LANES as u64 * u64::from(sums_of_sums[lane])
                    - lane as u64 * u64::from(sums[lane]);
            }
            has_nonzero_word |= first > 0;
            first %= MODULUS;
            second %= MODULUS;
        }
        // An odd byte at the end is padded with 0.
        for word in rest.chunks(2) {
            let high_byte = word.get(1).copied().unwrap_or(0);
            first += u64::from(u16::from_le_bytes([word[0], high_byte]));
            second += first;
        }
        if has_nonzero_word || first > 0 {
            big_endian_sum(second) << 16 | big_endian_sum(first)
        } else {
            0
        }
    }
}

/// Folds a sum of little-endian words into 1 to 65,535, and makes it that of big-endian ones:
/// swapping the bytes of every word swaps those of a ones'-complement sum.
#[inline(always)]
fn big_endian_sum(sum: u64) -> u32 {
    let folded = ((sum + MODULUS - 1) % MODULUS + 1) as u16;
    folded.swap_bytes().into()
}

/// Writes one block's rows, from row `first` on. `buffer` is scratch space.
pub fn write_chunks<T: H5Type + bytemuck::Pod>(
    dataset: &Dataset,
    first: usize,
    values: &[T],
    buffer: &mut Vec<u8>,
) -> Result<()> {
    // Anything but uncompressed rows that make up one row of chunks is left to HDF5.
    let shape = dataset.shape();
    let chunk_shape = dataset.chunk().unwrap_or_default();
    let (&[_, width], &[chunk_rows, chunk_width]) = (&shape[..], &chunk_shape[..]) else {
        return hdf::write_rows(dataset, first, values);
    };
    if dataset.filters() != [Filter::Fletcher32]
        || !first.is_multiple_of(chunk_rows)
        || values.len() > chunk_rows * width
    {
        return hdf::write_rows(dataset, first, values);
    }

    let row_bytes = chunk_width * size_of::<T>();
    for first_column in (0..width).step_by(chunk_width) {
        let columns = first_column..width.min(first_column + chunk_width);
        // A chunk that reaches beyond the array is stored whole, padded with zeros.
        buffer.clear();
        for row in values.chunks(width) {
            buffer.extend_from_slice(bytemuck::cast_slice(&row[columns.clone()]));
            buffer.resize(buffer.len().next_multiple_of(row_bytes), 0);
        }
        buffer.resize(chunk_rows * row_bytes, 0);
        let checksum = Simd::best().run(Fletcher(buffer));
        buffer.extend(checksum.to_le_bytes());
        ffi::write_chunk(dataset, [first, first_column], buffer)?;
    }
    Ok(())
}

/// An array that stays open, since asking HDF5 about it takes a tenth of the time of sounding its rows.
pub struct RowReader {
    dataset: Dataset,
    shape: Vec<usize>,
    /// How many whole rows a chunk has, if it is uncompressed and has a checksum.
    rows_per_chunk: Option<usize>,
    stored_type: Option<TypeDescriptor>,
}

impl RowReader {
    pub fn new(dataset: Dataset) -> Self {
        let shape = dataset.shape();
        let rows_per_chunk = match (&shape[..], &dataset.chunk().unwrap_or_default()[..]) {
            (&[_, width], &[rows, chunk_width]) if chunk_width == width => Some(rows),
            _ => None,
        };
        // A description leaves out the order of the bytes, which the comparison of types has.
        let stored_type = dataset.dtype().ok().and_then(|stored| {
            let description = stored.to_descriptor().ok()?;
            (Datatype::from_descriptor(&description).ok()? == stored).then_some(description)
        });
        Self {
            rows_per_chunk: rows_per_chunk.filter(|_| dataset.filters() == [Filter::Fletcher32]),
            stored_type,
            dataset,
            shape,
        }
    }

    /// The values in a row.
    pub fn width(&self) -> usize {
        self.shape.iter().skip(1).product()
    }

    pub fn append<T: H5Type + bytemuck::Pod>(
        &self,
        rows: Range<usize>,
        values: &mut Vec<T>,
    ) -> Result<()> {
        let earlier = values.len();
        if self.append_chunk(&rows, values).is_none() {
            // HDF5 reads whatever else there may be, and says what is wrong with a damaged chunk.
            values.truncate(earlier);
            values.extend(hdf::read_rows::<T>(&self.dataset, rows)?);
        }
        Ok(())
    }

    /// Only rows that make up one sound chunk of this very type.
    fn append_chunk<T: H5Type + bytemuck::Pod>(
        &self,
        rows: &Range<usize>,
        values: &mut Vec<T>,
    ) -> Option<()> {
        const CHECKSUM_BYTES: usize = 4;

        let is_one_chunk = self.rows_per_chunk? == rows.len()
            && rows.start.is_multiple_of(rows.len())
            && rows.end <= self.shape[0];
        if !is_one_chunk || *self.stored_type.as_ref()? != T::type_descriptor() {
            return None;
        }
        let first = values.len();
        let count = rows.len() * self.width();
        values.resize(
            first + count + CHECKSUM_BYTES.div_ceil(size_of::<T>()),
            T::zeroed(),
        );
        let stored = &mut bytemuck::cast_slice_mut(&mut values[first..])
            [..count * size_of::<T>() + CHECKSUM_BYTES];
        ffi::read_chunk(&self.dataset, [rows.start, 0], stored).ok()?;
        let (content, checksum) = stored.split_last_chunk()?;
        let is_sound = Simd::best().run(Fletcher(content)) == u32::from_le_bytes(*checksum);
        values.truncate(first + count);
        is_sound.then_some(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use hdf::{Chunking, create_array};

    #[test]
    fn hdf5_accepts_the_checksum_of_any_length_and_content() {
        const ROWS: usize = 5;
        const CHUNKING: Chunking = Chunking {
            rows: 3,
            gzip: false,
        };
        let folder = tempfile::tempdir().unwrap();
        let file = ffi::open(&folder.path().join("chunks.h5"), ffi::Mode::Create).unwrap();
        let patterns: [fn(usize) -> u8; 4] = [
            |_| 0,
            |_| 255,
            |index| (index * index / 7) as u8,
            |index| if index < 2 { 255 } else { 0 },
        ];
        for width in [1, 2, 63, 64, 65, 5461, 16_384, 70_001] {
            for (number, pattern) in patterns.into_iter().enumerate() {
                let case = format!("width {width}, pattern {number}");
                let dataset = create_array::<u8>(&file, &case, "1", &[ROWS, width], CHUNKING);
                let dataset = dataset.unwrap();
                let values: Vec<_> = (0..ROWS * width).map(pattern).collect();
                for (block, values) in values.chunks(CHUNKING.rows * width).enumerate() {
                    write_chunks(&dataset, CHUNKING.rows * block, values, &mut vec![]).unwrap();
                }
                assert!(dataset.read_raw::<u8>().unwrap() == values, "{case}");

                let is_narrow = dataset.chunk().unwrap()[1] == width;
                let reader = RowReader::new(dataset);
                let is_direct = reader
                    .append_chunk(&(0..CHUNKING.rows), &mut vec![0u8])
                    .is_some();
                assert_eq!(is_direct, is_narrow, "{case}");
                let mut read: Vec<u8> = vec![];
                for rows in [0..CHUNKING.rows, CHUNKING.rows..ROWS] {
                    reader.append(rows, &mut read).unwrap();
                }
                assert!(read == values, "{case}");

                let checksum = Simd::best().run(Fletcher(&values));
                for simd in Simd::available() {
                    assert_eq!(simd.run(Fletcher(&values)), checksum, "{case}");
                }
            }
        }
    }
}
