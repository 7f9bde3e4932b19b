//! A stored run, read back with its checksums verified.

use super::Shard;
use super::hdf::{Stored, read_rows};
use super::header::Header;
use super::writer::checkpoint_rows;
use crate::simulation::{Block, Column, Labels, Plan, Storage};
use crate::{Control, Error, Result, Scenario, Summary};
use num_complex::Complex32;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::OnceLock;

/// The output of `leochan run`, or one of its shards.
///
/// ```no_run
/// let run = leochan::RunFile::open("run.h5")?;
/// let doppler_hz = run.column("link/doppler_hz")?;
/// let first_window = run.rx(0)?;
/// # Ok::<(), leochan::Error>(())
/// ```
pub struct RunFile {
    pub(crate) stored: Stored,
    pub(crate) plan: Plan,
    pub(super) header: Header,
    shards_checked: OnceLock<Result<()>>,
}

impl RunFile {
    /// Refuses a file that is not a run, or is of a newer format.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        Self::from_stored(Stored::open(path.as_ref())?)
    }

    pub(crate) fn from_stored(stored: Stored) -> Result<Self> {
        let header = Header::read(&stored)?;
        Ok(Self { stored, plan: header.plan.clone(), header, shards_checked: OnceLock::new() })
    }

    /// The scenario that made it, with every default filled in.
    pub fn scenario(&self) -> Result<Scenario> {
        self.stored.scenario()
    }

    /// The scattering functions as stored.
    pub fn summary(&self) -> Result<Summary> {
        self.stored.summary()
    }

    /// The rows of the run that it holds: all of them, unless it is a shard.
    pub fn rows(&self) -> Range<u64> {
        self.header.rows()
    }

    /// Those of them that have samples.
    pub fn iq_rows(&self) -> Range<u64> {
        self.header.iq_rows()
    }

    pub(crate) fn row_count(&self) -> u64 {
        self.rows().end - self.rows().start
    }

    /// The NBPP that the scenario is, or that is nearest to it.
    pub(crate) fn analytic_model(&self) -> Result<crate::analytic::Model> {
        Ok(self.scenario()?.analytic_model(self.plan.shells.clone()))
    }

    /// Some rows of an array whose rows are `width` long.
    fn array<T: hdf5::H5Type>(&self, path: &str, rows: Range<u64>, width: usize) -> Result<Vec<T>> {
        let local = |row: u64| (row - self.rows().start) as usize;
        self.stored.read(&format!("/{path}, in rows {} to {},", rows.start, rows.end.saturating_sub(1)), |file| {
            let dataset = file.dataset(path)?;
            if dataset.shape().iter().skip(1).product::<usize>() != width {
                return Err(format!("its rows should be {width} long").into());
            }
            read_rows(&dataset, local(rows.start)..local(rows.end))
        })
    }

    pub(crate) fn values(&self, column: &Column, rows: Range<u64>) -> Result<Vec<f64>> {
        match column.storage {
            Storage::Flag => Ok(self.array::<bool>(&column.path(), rows, 1)?.into_iter().map(f64::from).collect()),
            _ => self.array(&column.path(), rows, 1),
        }
    }

    /// A whole label column, such as `snapshots/delay_s`. Flags are 0 or 1.
    pub fn column(&self, path: &str) -> Result<Vec<f64>> {
        let column = Column::of(&self.plan).find(|column| column.path() == path.trim_start_matches('/'));
        if self.row_count() > crate::limits::ROWS_IN_MEMORY {
            return Err(Error::in_file(
                &self.stored.path,
                format!("more than the {} rows that are read at once; use its shards", crate::limits::ROWS_IN_MEMORY),
            ));
        }
        self.values(
            column.ok_or_else(|| Error::in_file(&self.stored.path, format!("there is no column {path}")))?,
            self.rows(),
        )
    }

    /// One row's received window, and the time of its first sample.
    pub fn rx(&self, row: u64) -> Result<(Vec<Complex32>, f64)> {
        self.require_samples(row)?;
        let mut block = Block::default();
        self.read_iq(row..row + 1, true, &mut block)?;
        Ok((block.rx, block.rx_start_s[0]))
    }

    /// One row's transmitted frame.
    pub fn tx(&self, row: u64) -> Result<Vec<Complex32>> {
        if let Some(frame) = self.shared_tx()? {
            return Ok(frame);
        }
        self.require_samples(row)?;
        self.samples("iq/tx", row..row + 1, self.plan.iq.map_or(0, |iq| iq.tx_samples))
    }

    pub(super) fn require_samples(&self, row: u64) -> Result<()> {
        let kept = self.iq_rows();
        let why = match self.plan.iq {
            _ if kept.contains(&row) => return Ok(()),
            None => "the run had no [waveform], so it has no samples".into(),
            Some(_) if kept.is_empty() => "it keeps no samples; see output.keep_iq".into(),
            Some(_) => format!("row {row} has no samples; those of rows {} to {} are kept", kept.start, kept.end - 1),
        };
        Err(Error::in_file(&self.stored.path, why))
    }

    /// The frame, if every row sends the same one.
    pub(crate) fn shared_tx(&self) -> Result<Option<Vec<Complex32>>> {
        let first = self.rows().start;
        self.plan
            .iq
            .filter(|iq| iq.bits == 0)
            .map(|iq| self.samples("iq/tx", first..first + 1, iq.tx_samples))
            .transpose()
    }

    fn samples(&self, path: &str, rows: Range<u64>, width: usize) -> Result<Vec<Complex32>> {
        self.shards_checked.get_or_init(|| self.check_shards()).clone()?;
        let samples = self.array(path, rows.clone(), width)?;
        let unusable = |why| Error::in_file(&self.stored.path, format!("/{path}, from row {} on: {why}", rows.start));
        crate::dsp::require_usable(&samples, 0).map(|()| samples).map_err(unusable)
    }

    /// HDF5 reads whatever file has a shard's name, even one in the working folder.
    fn check_shards(&self) -> Result<()> {
        let shards = self.shards();
        for (index, path) in (0..).zip(&shards) {
            let refuse = |why: &str| {
                Err(Error::in_file(&self.stored.path, format!("its samples are in {}, which {why}", path.display())))
            };
            if !path.exists() {
                return refuse("is missing");
            }
            let shard = Self::open(path)?;
            if let Some(why) = shard.header.origin.mismatch(&self.header.origin) {
                return refuse(&format!("is now of another run: {why}"));
            }
            if shard.header.shard != (Shard { index, count: shards.len() as u64 }) || !shard.shards().is_empty() {
                return refuse("is now another shard");
            }
        }
        Ok(())
    }

    /// The files that hold the samples of a virtual merge.
    pub(crate) fn shards(&self) -> Vec<PathBuf> {
        let listed =
            self.stored.file.group("iq").and_then(|group| super::hdf::text(&group, "shards")).unwrap_or_default();
        serde_json::from_str::<Vec<String>>(&listed)
            .unwrap_or_default()
            .iter()
            .map(|name| self.stored.path.with_file_name(name))
            .collect()
    }

    /// This file and its shards, none of which an output may replace.
    pub(crate) fn files(&self) -> Vec<PathBuf> {
        [vec![self.stored.path.clone()], self.shards()].concat()
    }

    /// Appends the window starts, and if asked the samples, of those of `rows` that have any.
    pub(super) fn read_iq(&self, rows: Range<u64>, with_samples: bool, block: &mut Block) -> Result<()> {
        let rows = rows.start..rows.end.min(self.iq_rows().end);
        let Some(iq) = self.plan.iq.filter(|_| !rows.is_empty()) else { return Ok(()) };
        block.rx_start_s.extend(self.array::<f64>("iq/rx_start_s", rows.clone(), 1)?);
        if with_samples {
            block.rx.extend(self.samples("iq/rx", rows.clone(), iq.rx_samples)?);
        }
        if with_samples && iq.bits > 0 {
            block.tx.extend(self.samples("iq/tx", rows.clone(), iq.tx_samples)?);
            block.bits.extend(self.array::<u8>("iq/bits", rows, iq.bits)?);
        }
        Ok(())
    }

    pub(crate) fn labels(&self, rows: Range<u64>) -> Result<Labels> {
        let columns = Column::of(&self.plan)
            .map(|column| Ok((column, self.values(column, rows.clone())?)))
            .collect::<Result<_>>()?;
        let taps = self.plan.tap_delays_s.len();
        Ok(Labels { columns, tap_gains: if taps > 0 { self.array("link/tap_gain", rows, taps)? } else { vec![] } })
    }

    /// Visits the labels of all rows in order, a chunk at a time.
    pub(crate) fn for_each_labels(
        &self,
        control: &Control,
        mut visit: impl FnMut(&Labels) -> Result<()>,
    ) -> Result<()> {
        pieces(self.rows(), checkpoint_rows(&self.plan)).try_for_each(|rows| {
            control.check()?;
            control.advance(rows.start - self.rows().start, self.row_count());
            visit(&self.labels(rows)?)
        })
    }
}

/// `rows` in consecutive ranges of `length`.
pub(super) fn pieces(rows: Range<u64>, length: u64) -> impl Iterator<Item = Range<u64>> {
    rows.clone().step_by(length as usize).map(move |first| first..rows.end.min(first + length))
}
