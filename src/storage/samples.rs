//! The samples of a stored run, which after a virtual merge are in its shards.

use super::layout::SHARDS_ATTRIBUTE;
use super::reader::overlap;
use super::{RunFile, Shard, hdf};
use crate::math::dsp::require_usable;
use crate::simulation::{Block, Framing, IqShape};
use crate::support::error::{Error, Result};
use num_complex::Complex32;
use std::ops::Range;
use std::path::PathBuf;
use std::sync::{Mutex, OnceLock, PoisonError};

/// The files that hold the samples of a virtual merge.
#[derive(Default)]
pub(super) struct LinkedShards {
    /// All of them, once they have been checked.
    checked: OnceLock<Result<Vec<LinkedShard>>>,
    /// The one that was read last.
    open: Mutex<Option<Box<RunFile>>>,
}

struct LinkedShard {
    path: PathBuf,
    rows: Range<u64>,
}

pub struct OwnSamples {
    pub rx: Vec<Complex32>,
    pub tx: Vec<Complex32>,
    pub bits: Vec<u8>,
    pub framing: Framing,
}

impl RunFile {
    /// One row's received window as it is stored, which may be padded and normalised, and the time
    /// of its first sample.
    pub fn rx(&self, row: u64) -> Result<(Vec<Complex32>, f64)> {
        self.require_samples(row)?;
        let mut block = Block::default();
        self.read_iq(row..row + 1, &mut block)?;
        Ok((block.rx, block.framings[0].rx_start_s))
    }

    /// One row as it was sent and received: at its own lengths and its own level.
    pub(crate) fn own_samples(&self, row: u64) -> Result<OwnSamples> {
        self.require_samples(row)?;
        let mut block = Block::default();
        self.read_iq(row..row + 1, &mut block)?;
        let framing = block.framings[0];
        let mut tx = self.shared_tx()?.unwrap_or(block.tx);
        tx.truncate(framing.tx_length);
        block.bits.truncate(framing.bit_count);
        let rx = &block.rx[..framing.rx_length];
        Ok(OwnSamples {
            rx: rx
                .iter()
                .map(|sample| sample * framing.rx_scale as f32)
                .collect(),
            tx,
            bits: block.bits,
            framing,
        })
    }

    /// One row's transmitted frame.
    pub fn tx(&self, row: u64) -> Result<Vec<Complex32>> {
        if let Some(frame) = self.shared_tx()? {
            return Ok(frame);
        }
        let iq = self.require_samples(row)?;
        let mut tx = vec![];
        self.append_samples("iq/tx", row..row + 1, iq.tx_samples, &mut tx)?;
        Ok(tx)
    }

    /// The shape of a row's samples, or the reason why it has none.
    pub(crate) fn require_samples(&self, row: u64) -> Result<IqShape> {
        let kept = self.iq_rows();
        let why = match self.plan().iq {
            Some(iq) if kept.contains(&row) => return Ok(iq),
            Some(_) if kept.is_empty() => "it keeps no samples; see output.keep_iq".into(),
            Some(_) => format!(
                "row {row} has no samples; those of rows {} to {} are kept",
                kept.start,
                kept.end - 1
            ),
            None => "the run had no [waveform], so it has no samples".into(),
        };
        Err(self.stored.error(why))
    }

    /// The frame, if every row sends the same one.
    pub(crate) fn shared_tx(&self) -> Result<Option<Vec<Complex32>>> {
        let Some(iq) = self.plan().iq.filter(|iq| iq.shares_frame) else {
            return Ok(None);
        };
        let first_row = self.rows().start;
        let frame = self.array("iq/tx", first_row..first_row + 1, iq.tx_samples)?;
        self.require_usable("iq/tx", first_row, &frame)?;
        Ok(Some(frame))
    }

    /// The framings of those of `rows` that have samples.
    pub(crate) fn framings(&self, rows: Range<u64>) -> Result<Vec<Framing>> {
        let rows = overlap(&rows, &self.iq_rows());
        let Some(iq) = self.plan().iq.filter(|_| !rows.is_empty()) else {
            return Ok(vec![]);
        };
        let mut framings = vec![iq.whole_framing(); (rows.end - rows.start) as usize];
        for column in iq.columns() {
            let mut values = vec![];
            self.append_array(&format!("iq/{}", column.name), rows.clone(), 1, &mut values)?;
            for (framing, value) in framings.iter_mut().zip(values) {
                (column.set)(framing, value);
            }
        }
        let fits = |row: &Framing| {
            (1..=iq.rx_samples).contains(&row.rx_length)
                && (1..=iq.tx_samples).contains(&row.tx_length)
                && row.bit_count <= iq.bits
                && row.coded_bit_count <= iq.coded_bits
        };
        if !framings.iter().all(fits) {
            return Err(self
                .stored
                .error("/iq is damaged: a row's length does not fit its array"));
        }
        Ok(framings)
    }

    /// Appends the channel's state of those of `rows` that have it.
    pub(crate) fn read_channel(&self, rows: Range<u64>, block: &mut Block) -> Result<()> {
        let rows = overlap(&rows, &self.header.kept_rows());
        let grids = &self.plan().channel.grids;
        block.channel.resize(grids.len(), vec![]);
        if !rows.is_empty() {
            for (grid, values) in grids.iter().zip(&mut block.channel) {
                self.append_samples(&grid.path(), rows.clone(), grid.values_per_row(), values)?;
            }
        }
        Ok(())
    }

    /// Appends the framings and the samples of those of `rows` that have any.
    pub(crate) fn read_iq(&self, rows: Range<u64>, block: &mut Block) -> Result<()> {
        let rows = overlap(&rows, &self.iq_rows());
        let Some(iq) = self.plan().iq else {
            return Ok(());
        };
        if rows.is_empty() {
            return Ok(());
        }
        block.framings.extend(self.framings(rows.clone())?);
        let first_sample = block.rx.len();
        self.append_samples("iq/rx", rows.clone(), iq.rx_samples, &mut block.rx)?;
        self.refuse_lost_rows(rows.clone(), &iq, &block.rx[first_sample..])?;
        if !iq.shares_frame {
            self.append_samples("iq/tx", rows.clone(), iq.tx_samples, &mut block.tx)?;
        }
        if iq.bits > 0 {
            self.append_iq("iq/bits", rows.clone(), iq.bits, &mut block.bits)?;
        }
        if iq.coded_bits > 0 {
            self.append_iq("iq/coded_bits", rows, iq.coded_bits, &mut block.coded_bits)?;
        }
        Ok(())
    }

    /// Zeros have a checksum of zero, so a stretch that a copy has lost passes HDF5's own test.
    fn refuse_lost_rows(&self, rows: Range<u64>, iq: &IqShape, rx: &[Complex32]) -> Result<()> {
        /// Samples below its root could round to 0.
        const LEAST_POWER: f64 = 1e-60;

        for (row, samples) in rows.zip(rx.chunks(iq.rx_samples)) {
            if samples.iter().any(|&sample| sample != Complex32::ZERO) {
                continue;
            }
            // A file may lack the labels, and a user's own frame may be silent.
            let label = |path| {
                self.array::<f64>(path, row..row + 1, 1)
                    .map_or(0.0, |it| it[0])
            };
            let signal_power = if iq.shares_frame {
                label("link/amplitude").powi(2)
            } else {
                0.0
            };
            if signal_power + label("link/noise_power") > LEAST_POWER {
                let why = format!(
                    "/iq/rx is damaged: row {row} is all zeros, although it has signal or noise"
                );
                return Err(self.stored.error(why));
            }
        }
        Ok(())
    }

    fn append_samples(
        &self,
        path: &str,
        rows: Range<u64>,
        width: usize,
        samples: &mut Vec<Complex32>,
    ) -> Result<()> {
        let earlier = samples.len();
        self.append_iq(path, rows.clone(), width, samples)?;
        self.require_usable(path, rows.start, &samples[earlier..])
    }

    fn require_usable(&self, path: &str, first_row: u64, samples: &[Complex32]) -> Result<()> {
        require_usable(samples, 0).map_err(|why| {
            let why = format!("/{path}, from row {first_row} on: {why}");
            self.stored.error(why)
        })
    }

    /// Some rows of an array that a virtual merge leaves in the shards. Those are opened here, one
    /// at a time: HDF5 would keep them all open, and give fill values once it could open no more.
    fn append_iq<T: hdf5::H5Type + bytemuck::Pod>(
        &self,
        path: &str,
        rows: Range<u64>,
        width: usize,
        values: &mut Vec<T>,
    ) -> Result<()> {
        let LinkedShards { checked, open } = &self.linked_shards;
        let checked = checked.get_or_init(|| self.check_shards());
        let shards = checked.as_ref().map_err(Error::clone)?;
        if shards.is_empty() {
            return self.append_array(path, rows, width, values);
        }
        let mut open = open.lock().unwrap_or_else(PoisonError::into_inner);
        let first = shards.partition_point(|shard| shard.rows.end <= rows.start);
        let end = shards.partition_point(|shard| shard.rows.start < rows.end);
        for shard in &shards[first..end] {
            let file = match open.take() {
                Some(file) if file.stored.path == shard.path => file,
                _ => Box::new(Self::open(&shard.path)?),
            };
            file.append_array(path, overlap(&rows, &shard.rows), width, values)?;
            *open = Some(file);
        }
        Ok(())
    }

    /// Another file may have taken a shard's name.
    fn check_shards(&self) -> Result<Vec<LinkedShard>> {
        let paths = self.shards();
        let count = paths.len() as u64;
        let mut shards = vec![];
        for (index, path) in (0..).zip(paths) {
            let refuse = |why: &str| {
                let why = format!("its samples are in {}, which {why}", path.display());
                Err(self.stored.error(why))
            };
            if !path.exists() {
                return refuse("is missing");
            }
            let shard = Self::open(&path)?;
            if let Some(why) = shard.header.origin.mismatch(&self.header.origin) {
                return refuse(&format!("is now of another run: {why}"));
            }
            if shard.header.shard != (Shard { index, count }) || !shard.shards().is_empty() {
                return refuse("is now another shard");
            }
            let rows = shard.rows();
            shards.push(LinkedShard { path, rows });
        }
        Ok(shards)
    }

    /// The files that hold the samples of a virtual merge. Any other run has none.
    pub(crate) fn shards(&self) -> Vec<PathBuf> {
        let file = &self.stored.file;
        let group = file.group("iq").or_else(|_| file.group("channel"));
        let Ok(json) = group.and_then(|group| hdf::text(&group, SHARDS_ATTRIBUTE)) else {
            return vec![];
        };
        let names: Vec<String> = serde_json::from_str(&json).unwrap_or_default();
        let beside = |name| self.stored.path.with_file_name(name);
        names.iter().map(beside).collect()
    }

    /// This file and its shards, none of which an output may replace.
    pub(crate) fn files(&self) -> Vec<PathBuf> {
        [vec![self.stored.path.clone()], self.shards()].concat()
    }
}
