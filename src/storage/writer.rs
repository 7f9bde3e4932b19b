//! A run's rows into its file, in flat memory.
//!
//! What is written when depends on the scenario alone, which is why the bytes do too.

use super::chunks::write_chunks;
use super::ffi::{self, Mode};
use super::hdf::{write_failure, write_rows};
use super::header::Header;
use super::layout::{Layout, checkpoint_rows};
use super::numbers::write_column;
use super::summary::write_summary;
use crate::estimator::scattering::Summary;
use crate::simulation::{Block, Framing, FramingColumn, Heading, LabelMatrix, Labels, Plan};
use crate::support::error::Result;
use crate::support::output::Output;
use hdf5::{Dataset, File};
use num_complex::Complex64;
use std::ops::Range;
use std::path::Path;

/// Takes a run's blocks in order.
pub struct Writer {
    file: File,
    /// What the user calls the file, for errors.
    output: Output,
    rows: Range<u64>,
    checkpoint_rows: usize,
    arrays: Arrays,
    /// What has come since the last checkpoint.
    pending_labels: Labels,
    pending_framings: Vec<Framing>,
    chunk_buffer: Vec<u8>,
}

/// The arrays that grow with the rows.
struct Arrays {
    columns: Vec<(Heading, Dataset)>,
    tap_gain: OptionalArray,
    /// Written only where each row has its own.
    tap_delay_s: OptionalArray,
    framing: Vec<(&'static FramingColumn, Dataset)>,
    /// One for each of the plan's grids.
    channel: Vec<Dataset>,
    rx: OptionalArray,
    tx: OptionalArray,
    bits: OptionalArray,
    coded_bits: OptionalArray,
}

impl Arrays {
    fn open(file: &File, plan: &Plan, headings: &[Heading]) -> hdf5::Result<Self> {
        let mut columns = vec![];
        for heading in headings {
            columns.push((heading.clone(), file.dataset(&heading.path())?));
        }
        let mut framing = vec![];
        for column in plan.iq.iter().flat_map(|iq| iq.columns()) {
            framing.push((column, file.dataset(&format!("iq/{}", column.name))?));
        }
        let mut channel = vec![];
        for grid in &plan.channel.grids {
            channel.push(file.dataset(&grid.path())?);
        }
        Ok(Self {
            columns,
            framing,
            channel,
            tap_gain: OptionalArray::open(file, "link/tap_gain"),
            tap_delay_s: OptionalArray::open(file, "link/tap_delay_s"),
            rx: OptionalArray::open(file, "iq/rx"),
            tx: OptionalArray::open(file, "iq/tx"),
            bits: OptionalArray::open(file, "iq/bits"),
            coded_bits: OptionalArray::open(file, "iq/coded_bits"),
        })
    }
}

/// An array that a run has only if it has values for it.
struct OptionalArray {
    path: &'static str,
    dataset: Option<Dataset>,
}

impl OptionalArray {
    fn open(file: &File, path: &'static str) -> Self {
        let dataset = file.dataset(path).ok();
        Self { path, dataset }
    }

    /// Where `values` go: nowhere if there are none, and otherwise the array has to exist.
    fn place_for<T>(&self, values: &[T]) -> hdf5::Result<Option<&Dataset>> {
        match &self.dataset {
            _ if values.is_empty() => Ok(None),
            Some(dataset) => Ok(Some(dataset)),
            None => Err(format!("the array {} is missing from the file", self.path).into()),
        }
    }
}

impl Writer {
    /// Begins a file at `path`, which is to become `output`.
    pub fn create(path: &Path, layout: &Layout, output: &Output) -> Result<Self> {
        let failed = |cause| write_failure(output, &cause);
        let file = ffi::open(path, Mode::Create).map_err(failed)?;
        layout.create(&file).map_err(failed)?;
        Self::go_on_with(file, layout.header, layout.columns, output)
    }

    /// Writes to a file that has its arrays. Of the labels, only `columns` are stored.
    pub(super) fn go_on_with(
        file: File,
        header: &Header,
        columns: &[Heading],
        output: &Output,
    ) -> Result<Self> {
        Ok(Self {
            arrays: Arrays::open(&file, &header.plan, columns)
                .map_err(|cause| write_failure(output, &cause))?,
            file,
            output: output.clone(),
            rows: header.rows(),
            checkpoint_rows: checkpoint_rows(&header.plan) as usize,
            pending_labels: Labels::default(),
            pending_framings: vec![],
            chunk_buffer: vec![],
        })
    }

    /// Takes the next block. Returns true at a checkpoint: the file then holds all rows so far,
    /// and HDF5 leaves its structure on the disk alone until the next one.
    pub fn append(&mut self, block: &Block) -> Result<bool> {
        self.write_samples(block)
            .map_err(|cause| write_failure(&self.output, &cause))?;
        self.pending_labels.append(&block.labels);
        self.pending_framings.extend_from_slice(&block.framings);
        let is_checkpoint =
            self.pending_labels.rows >= self.checkpoint_rows || block.rows.end >= self.rows.end;
        if is_checkpoint {
            self.write_pending(block.rows.end)
                .map_err(|cause| write_failure(&self.output, &cause))?;
        }
        Ok(is_checkpoint)
    }

    fn write_samples(&mut self, block: &Block) -> hdf5::Result<()> {
        let first = (block.rows.start - self.rows.start) as usize;
        if let Some(dataset) = self.arrays.rx.place_for(&block.rx)? {
            write_chunks(dataset, first, &block.rx, &mut self.chunk_buffer)?;
        }
        if let Some(dataset) = self.arrays.tx.place_for(&block.tx)? {
            write_chunks(dataset, first, &block.tx, &mut self.chunk_buffer)?;
        }
        for (array, bits) in [
            (&self.arrays.bits, &block.bits),
            (&self.arrays.coded_bits, &block.coded_bits),
        ] {
            if let Some(dataset) = array.place_for(bits)? {
                write_chunks(dataset, first, bits, &mut self.chunk_buffer)?;
            }
        }
        for (dataset, values) in self.arrays.channel.iter().zip(&block.channel) {
            write_rows(dataset, first, values)?;
        }
        Ok(())
    }

    /// Writes the labels and framings of the rows that lead up to `end_row`, and flushes.
    fn write_pending(&mut self, end_row: u64) -> hdf5::Result<()> {
        let labels = &self.pending_labels;
        let first = (end_row - self.rows.start) as usize - labels.rows;
        for (heading, dataset) in &self.arrays.columns {
            let values = labels
                .get(&heading.path())
                .map_err(|missing| format!("there are no values for {}", missing.path))?;
            write_column(dataset, heading.storage, first, values)?;
        }
        if let Some(dataset) = self.arrays.tap_gain.place_for(&labels.tap_gains)? {
            write_rows(dataset, first, &labels.tap_gains)?;
        }
        if let Some(dataset) = self.arrays.tap_delay_s.place_for(&labels.tap_delays_s)? {
            write_rows(dataset, first, &labels.tap_delays_s)?;
        }
        for LabelMatrix { shape, values } in &labels.matrices {
            let dataset = self.file.dataset(&shape.path())?;
            if shape.is_complex {
                write_rows::<Complex64>(&dataset, first, bytemuck::cast_slice(values))?;
            } else {
                write_rows(&dataset, first, values)?;
            }
        }
        for (column, dataset) in &self.arrays.framing {
            let values: Vec<_> = self.pending_framings.iter().map(column.get).collect();
            write_column(dataset, column.storage, first, &values)?;
        }
        self.pending_labels.clear();
        self.pending_framings.clear();
        self.file.flush()
    }

    /// Adds the scattering functions and closes the file.
    pub fn finish(self, summary: &Summary) -> Result<()> {
        drop(self.arrays);
        close_with(self.file, summary).map_err(|cause| write_failure(&self.output, &cause))
    }
}

fn close_with(file: File, summary: &Summary) -> hdf5::Result<()> {
    // A run can be stopped between this and its renaming.
    if file.link_exists("scattering") {
        file.unlink("scattering")?;
    }
    write_summary(&file, summary)?;
    file.flush()?;
    file.close()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::scenario::Scenario;
    use crate::simulation::Simulation;
    use crate::storage::Shard;
    use num_complex::Complex32;

    #[test]
    fn samples_with_no_array_to_go_to_are_refused() {
        let folder = tempfile::tempdir().unwrap();
        let output = Output::new(folder.path().join("empty.h5"));
        let file = ffi::open(&output.path, Mode::Create).unwrap();
        let simulation = Simulation::new(&Scenario::load("paper-equator").unwrap()).unwrap();
        let header = Header::new(&simulation, Shard::default()).unwrap();
        let group = file.create_group("iq").unwrap();
        group.new_dataset::<f64>().create("rx_start_s").unwrap();
        let mut writer = Writer::go_on_with(file, &header, &[], &output).unwrap();
        let block = Block {
            rows: 0..1,
            rx: vec![Complex32::new(1.0, 0.0)],
            ..Block::default()
        };
        let refusal = writer.append(&block).unwrap_err();
        assert!(refusal.to_string().contains("iq/rx is missing"));
    }
}
