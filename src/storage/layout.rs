//! The groups and arrays of a run, created empty.
//!
//! What is created when depends on the scenario alone, which is why the bytes do too.

use super::hdf::{self, Chunking, attach, create_array, write_array, write_axis, write_index_axis};
use super::header::Header;
use super::numbers::create_column;
use crate::simulation::{FramingColumn, Heading, IqShape, MatrixShape, Plan, VARY_GROUP};
use hdf5::{Dataset, File, Group, H5Type, Hyperslab, Result, SliceOrIndex};
use num_complex::{Complex32, Complex64};
use std::ops::Range;

/// Each group's axis of row indices.
pub(super) const ROW_AXIS: &str = "row";
/// What `/link` has with fading, besides its columns.
pub(super) const TAP_ARRAYS: [&str; 3] = ["tap", "tap_delay_s", "tap_gain"];
/// What `/iq` can have besides the columns of its framing.
const IQ_ARRAYS: [&str; 10] = [
    ROW_AXIS,
    "rx",
    "sample",
    "tx",
    "tx_row",
    "tx_sample",
    "bits",
    "bit",
    "coded_bits",
    "coded_bit",
];
/// Of each column of `/vary`: what its indices stand for, as JSON.
pub(super) const VALUES_ATTRIBUTE: &str = "values";
/// Of `/iq` and `/channel` after a virtual merge: the shards' names, as JSON.
pub(super) const SHARDS_ATTRIBUTE: &str = "shards";
/// Room for a file's own structure and its attributes.
pub const OVERHEAD_BYTES: u64 = 100_000;

/// With full blocks this is 64 MB.
const BLOCKS_PER_CHECKPOINT: u64 = 128;
const MOST_ROWS_PER_CHECKPOINT: u64 = 8192;

// What a virtual array reads as where its shard has gone: never a valid value.
const ABSENT_SAMPLE: Complex32 = Complex32::new(f32::NAN, f32::NAN);
const ABSENT_BIT: u8 = u8::MAX;

/// The arrays and axes of a group that holds only the kept rows, or several values for each row.
/// Other groups get none.
pub(super) fn kept_arrays(plan: &Plan, group: &str) -> Vec<&'static str> {
    let mut names = vec![];
    if group == "iq" {
        names.extend(IQ_ARRAYS);
        if let Some(iq) = &plan.iq {
            names.extend(iq.columns().map(|column| column.name));
        }
    } else if group == "channel" && !plan.channel.grids.is_empty() {
        names.push(ROW_AXIS);
        for grid in &plan.channel.grids {
            names.push(grid.name());
            names.extend(grid.axes().map(|axis| axis.name));
        }
    }
    for shape in MatrixShape::of(plan)
        .iter()
        .filter(|shape| shape.group == group)
    {
        names.extend([ROW_AXIS, shape.name]);
        names.extend(shape.axes.iter().map(|axis| axis.name));
    }
    names
}

/// Labels are written, and the file made consistent, once in this many rows.
pub fn checkpoint_rows(plan: &Plan) -> u64 {
    (BLOCKS_PER_CHECKPOINT * plan.rows_per_block()).min(MOST_ROWS_PER_CHECKPOINT)
}

/// A shard that a virtual merge leaves its samples in.
pub struct SampleSource {
    /// Its path, as seen from the merged file.
    pub name: String,
    pub kept_rows: Range<u64>,
}

/// Where the arrays of samples come from.
#[derive(Clone, Copy)]
pub enum Samples<'a> {
    Written,
    InShards(&'a [SampleSource]),
}

/// All that decides which arrays a run's file has.
pub struct Layout<'a> {
    pub header: &'a Header,
    pub columns: &'a [Heading],
    /// The frame, if all rows send the same one.
    pub shared_tx: Option<&'a [Complex32]>,
    pub samples: Samples<'a>,
}

impl Layout<'_> {
    fn plan(&self) -> &Plan {
        &self.header.plan
    }

    /// About how large the file will be, without compression.
    pub fn file_bytes(&self) -> u64 {
        let plan = self.plan();
        let row_bytes = self.columns.len() * size_of::<f64>()
            + plan.tap_delays_s.len() * size_of::<Complex64>()
            + plan.matrix_row_bytes();
        // Up to three scattering functions.
        let density_bytes = 3 * plan.truth_grid.cells() * size_of::<f64>();
        let other_bytes =
            self.header.row_count() * row_bytes as u64 + density_bytes as u64 + OVERHEAD_BYTES;
        self.sample_bytes().saturating_add(other_bytes)
    }

    fn sample_bytes(&self) -> u64 {
        let plan = self.plan();
        if plan.kept_row_bytes() == 0 || matches!(self.samples, Samples::InShards(_)) {
            return 0;
        }
        // A row has an index and a start besides, and each sample of a shared frame an index.
        let row_bytes = plan.kept_row_bytes() as u64 + 16;
        let shared_frame_bytes = 16 * plan.iq.map_or(0, |iq| iq.tx_samples) as u64;
        // The axes of the samples take about as much as two more rows.
        let kept = self.header.kept_rows();
        (kept.end - kept.start + 2).saturating_mul(row_bytes) + shared_frame_bytes
    }

    /// Writes the root's attributes, and creates every array but the scattering functions.
    pub(super) fn create(&self, file: &File) -> Result<()> {
        self.header.write(file)?;
        for column in self.columns {
            self.create_label_column(file, column)?;
        }
        if !self.plan().tap_delays_s.is_empty() {
            self.create_taps(&self.label_group(file, "link")?)?;
        }
        for shape in MatrixShape::of(self.plan()) {
            self.create_label_matrix(file, &shape)?;
        }
        if let Some(iq) = &self.plan().iq {
            self.create_iq(&file.create_group("iq")?, iq)?;
        }
        if !self.plan().channel.grids.is_empty() {
            self.create_channel(&file.create_group("channel")?)?;
        }
        Ok(())
    }

    /// Labels are written a checkpoint at a time.
    fn label_chunking(&self) -> Chunking {
        Chunking {
            rows: checkpoint_rows(self.plan()) as usize,
            gzip: self.plan().gzip,
        }
    }

    /// Creates the group with its `row` axis, unless it is there.
    fn label_group(&self, file: &File, name: &str) -> Result<Group> {
        if !file.link_exists(name) {
            write_index_axis(&file.create_group(name)?, ROW_AXIS, self.header.rows())?;
        }
        file.group(name)
    }

    fn create_label_column(&self, file: &File, column: &Heading) -> Result<()> {
        let group = self.label_group(file, &column.group)?;
        let row = group.dataset(ROW_AXIS)?;
        let Heading { name, units, .. } = column;
        let chunking = self.label_chunking();
        let dataset = create_column(&group, name, units, column.storage, &row, chunking)?;
        let mut varied = self.plan().varied.iter();
        if let Some(label) = varied.find(|it| column.group == VARY_GROUP && it.key == *name) {
            let json = serde_json::json!(label.values).to_string();
            hdf::set_text(&dataset, VALUES_ATTRIBUTE, &json)?;
        }
        attach(&dataset, &[&row])
    }

    fn create_label_matrix(&self, file: &File, shape: &MatrixShape) -> Result<()> {
        let group = self.label_group(file, shape.group)?;
        let mut axes = vec![group.dataset(ROW_AXIS)?];
        for axis in &shape.axes {
            if !group.link_exists(axis.name) {
                write_index_axis(&group, axis.name, 0..axis.length as u64)?;
            }
            axes.push(group.dataset(axis.name)?);
        }
        let lengths = Vec::from_iter(axes.iter().map(|axis| axis.size()));
        let create = if shape.is_complex {
            create_array::<Complex64>
        } else {
            create_array::<f64>
        };
        let array = create(
            &group,
            shape.name,
            shape.units,
            &lengths,
            self.label_chunking(),
        )?;
        attach(&array, &Vec::from_iter(&axes))
    }

    fn create_taps(&self, link: &Group) -> Result<()> {
        let delays_s = &self.plan().tap_delays_s;
        let tap = write_index_axis(link, "tap", 0..delays_s.len() as u64)?;
        let shape = [self.header.row_count() as usize, delays_s.len()];
        if self.plan().label_groups.multipath {
            let of_rows =
                create_array::<f64>(link, "tap_delay_s", "s", &shape, self.label_chunking())?;
            attach(&of_rows, &[&link.dataset(ROW_AXIS)?, &tap])?;
        } else {
            write_array(link, "tap_delay_s", "s", delays_s, &[&tap])?;
        }
        let gains =
            create_array::<Complex64>(link, "tap_gain", "1", &shape, self.label_chunking())?;
        attach(&gains, &[&link.dataset(ROW_AXIS)?, &tap])
    }

    fn create_iq(&self, group: &Group, iq: &IqShape) -> Result<()> {
        if let Some(sample_rate_hz) = iq.sample_rate_hz {
            hdf::set_attribute(group, "sample_rate_hz", sample_rate_hz)?;
        }
        let row = write_index_axis(group, ROW_AXIS, self.header.iq_rows())?;
        for FramingColumn {
            name,
            units,
            storage,
            ..
        } in iq.columns()
        {
            let column = create_column(group, name, units, *storage, &row, self.label_chunking())?;
            attach(&column, &[&row])?;
        }
        self.name_shards(group)?;

        let matrices = Matrices {
            group,
            row: &row,
            layout: self,
        };
        matrices.create("rx", "sample", iq.rx_samples, ABSENT_SAMPLE)?;
        if let Some(frame) = self.shared_tx {
            let tx_row = write_index_axis(group, "tx_row", 0..1)?;
            let tx_sample = write_index_axis(group, "tx_sample", 0..frame.len() as u64)?;
            return write_array(group, "tx", "1", frame, &[&tx_row, &tx_sample]);
        }
        matrices.create("tx", "tx_sample", iq.tx_samples, ABSENT_SAMPLE)?;
        if iq.bits > 0 {
            matrices.create("bits", "bit", iq.bits, ABSENT_BIT)?;
        }
        if iq.coded_bits > 0 {
            matrices.create("coded_bits", "coded_bit", iq.coded_bits, ABSENT_BIT)?;
        }
        Ok(())
    }

    fn name_shards(&self, group: &Group) -> Result<()> {
        let Samples::InShards(shards) = self.samples else {
            return Ok(());
        };
        let names: Vec<_> = shards.iter().map(|shard| &shard.name).collect();
        hdf::set_text(
            group,
            SHARDS_ATTRIBUTE,
            &serde_json::json!(names).to_string(),
        )
    }

    fn create_channel(&self, group: &Group) -> Result<()> {
        let row = write_index_axis(group, ROW_AXIS, self.header.kept_rows())?;
        self.name_shards(group)?;
        let matrices = Matrices {
            group,
            row: &row,
            layout: self,
        };
        for grid in &self.plan().channel.grids {
            // The taps and the response share their times.
            let [first, second] = grid.axes().map(|axis| match group.dataset(axis.name) {
                Ok(shared) => Ok(shared),
                Err(_) => write_axis(group, axis.name, axis.units, axis.values),
            });
            let axes = [&row, &first?, &second?];
            let shape = axes.map(|axis| axis.size());
            attach(
                &matrices.create_array(grid.name(), &shape, ABSENT_SAMPLE)?,
                &axes,
            )?;
        }
        Ok(())
    }
}

/// Creates the arrays that have many values in each kept row.
struct Matrices<'a> {
    group: &'a Group,
    row: &'a Dataset,
    layout: &'a Layout<'a>,
}

impl Matrices<'_> {
    /// `axis` names the axis along a row, which counts from 0.
    fn create<T: H5Type>(&self, name: &str, axis: &str, width: usize, absent: T) -> Result<()> {
        let dataset = self.create_array(name, &[self.row.size(), width], absent)?;
        let axis = write_index_axis(self.group, axis, 0..width as u64)?;
        attach(&dataset, &[self.row, &axis])
    }

    /// `absent` is the fill value of a virtual array.
    fn create_array<T: H5Type>(&self, name: &str, shape: &[usize], absent: T) -> Result<Dataset> {
        match self.layout.samples {
            Samples::InShards(shards) if self.row.size() > 0 => {
                self.create_virtual(name, shape, absent, shards)
            }
            _ => {
                let plan = self.layout.plan();
                let chunking = Chunking {
                    rows: plan.rows_per_block() as usize,
                    gzip: plan.gzip,
                };
                create_array::<T>(self.group, name, "1", shape, chunking)
            }
        }
    }

    fn create_virtual<T: H5Type>(
        &self,
        name: &str,
        shape: &[usize],
        absent: T,
        shards: &[SampleSource],
    ) -> Result<Dataset> {
        let path = format!("{}/{name}", self.group.name());
        let builder = self.group.new_dataset::<T>();
        let mut builder = builder.obj_track_times(false).fill_value(absent);
        for shard in shards.iter().filter(|shard| !shard.kept_rows.is_empty()) {
            let rows = shard.kept_rows.start as usize..shard.kept_rows.end as usize;
            let mut source_shape = shape.to_vec();
            source_shape[0] = rows.len();
            let mut place = vec![SliceOrIndex::from(..); shape.len()];
            place[0] = rows.into();
            // HDF5 takes a lone % in a source's name for a pattern.
            let file_name = shard.name.replace('%', "%%");
            let place = Hyperslab::from(place);
            builder = builder.virtual_map(file_name, &path, source_shape, .., shape, place);
        }
        let dataset = builder.shape(shape).create(name)?;
        hdf::set_text(&dataset, "units", "1")?;
        Ok(dataset)
    }
}
