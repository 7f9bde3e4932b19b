//! A stored run, read back with its checksums verified. Its samples are read in `samples.rs`.

use super::Stored;
use super::chunks::RowReader;
use super::hdf::read_rows;
use super::header::Header;
use super::inventory::{FileColumn, Inventory, Status};
use super::layout::checkpoint_rows;
use super::numbers::{may_be_rounded, read_column};
use super::samples::LinkedShards;
use crate::estimator::scattering::Summary;
use crate::scenario::Scenario;
use crate::simulation::{
    Block, KnownColumn, LabelColumn, LabelMatrix, Labels, MatrixShape, MissingColumn, Plan,
    sampling_warnings, short_duration_warning,
};
use crate::support::control::Control;
use crate::support::error::{Error, Result};
use crate::support::limits;
use crate::theory::Model;
use hdf5::Dataset;
use num_complex::Complex64;
use std::collections::btree_map::{BTreeMap, Entry};
use std::ops::Range;
use std::path::Path;
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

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
    pub(crate) header: Header,
    /// The columns that this release would give the run.
    known_columns: Vec<KnownColumn>,
    /// Taken when it is first needed: a shard that is opened for its samples can do without.
    inventory: OnceLock<Result<Inventory>>,
    pub(super) linked_shards: LinkedShards,
    open_arrays: Mutex<BTreeMap<String, Arc<RowReader>>>,
}

impl RunFile {
    /// Refuses a file that is not a run, or is of a newer format.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        let wanted = "the .h5 file that `leochan run` writes";
        Self::from_stored(Stored::open(path.as_ref(), wanted)?)
    }

    pub(crate) fn from_stored(stored: Stored) -> Result<Self> {
        let header = Header::read(&stored)?;
        Ok(Self {
            stored,
            known_columns: KnownColumn::of(&header.plan),
            header,
            inventory: OnceLock::new(),
            linked_shards: LinkedShards::default(),
            open_arrays: Mutex::default(),
        })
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

    /// Every path that [`Self::column`] takes, also those that this release does not write.
    pub fn column_paths(&self) -> Result<Vec<String>> {
        let columns = self.inventory()?.columns.iter();
        Ok(columns.map(|column| column.heading.path()).collect())
    }

    /// A whole label column, such as `snapshots/delay_s`. Flags are 0 or 1.
    ///
    /// A file from before the column was added gives the value that it implies, if there is one.
    /// Integers that an f64 may not hold exactly are refused.
    pub fn column(&self, path: &str) -> Result<Vec<f64>> {
        if self.row_count() > limits::ROWS_IN_MEMORY {
            return Err(self.stored.error(format!(
                "more than the {} rows that are read at once; use its shards",
                limits::ROWS_IN_MEMORY
            )));
        }
        match self.inventory()?.column(path.trim_start_matches('/')) {
            Some(column) => self.exact_values(column, self.rows()),
            None => Err(self.stored.error(format!("there is no column {path}"))),
        }
    }

    pub(crate) fn plan(&self) -> &Plan {
        &self.header.plan
    }

    pub(crate) fn row_count(&self) -> u64 {
        self.header.row_count()
    }

    /// Why the statistics of `rows` of its rows may not be those of the long term.
    pub(crate) fn span_warnings(&self, rows: u64) -> Result<Vec<String>> {
        let scenario = self.scenario()?;
        let shells = &self.plan().shells;
        let mut warnings = sampling_warnings(&scenario, shells, rows);
        for fixed in scenario.combinations() {
            let found = short_duration_warning(fixed, shells);
            warnings.extend(found.filter(|warning| !warnings.contains(warning)));
        }
        Ok(warnings)
    }

    /// The NBPP that the scenario is, or that is nearest to it.
    pub(crate) fn analytic_model(&self) -> Result<Model> {
        let scenario = self.scenario()?;
        scenario.require_one_law()?;
        Ok(scenario.analytic_model(self.plan().shells.clone()))
    }

    pub(crate) fn inventory(&self) -> Result<&Inventory> {
        let inventory = self.inventory.get_or_init(|| {
            self.stored.read("the list of columns", |file| {
                Inventory::take(file, &self.header, &self.known_columns)
            })
        });
        inventory.as_ref().map_err(Error::clone)
    }

    /// A warning about this file.
    pub(crate) fn warn(&self, text: &str, control: &Control) {
        control.warn(&format!("{}: {text}", self.stored.path.display()));
    }

    /// Names the known columns that it lacks. Every job does this first.
    pub(crate) fn warn_of_columns(&self, control: &Control) -> Result<()> {
        for warning in self.inventory()?.warnings() {
            self.warn(&warning, control);
        }
        Ok(())
    }

    /// Whether it has or implies all the columns that `work` needs. If not, a warning says so.
    pub(crate) fn allows(&self, work: &str, needs: &[&str], control: &Control) -> Result<bool> {
        for &path in needs {
            if self.inventory()?.column(path).is_none() {
                let missing = MissingColumn { path: path.into() };
                self.warn(&missing.leaves_out(work), control);
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// The error of work that cannot do without a column.
    pub(crate) fn lacks(&self, missing: &MissingColumn) -> Error {
        let why = format!("there is no column {}", missing.path);
        self.stored.error(why)
    }

    /// Runs `read` on some rows of an array whose rows are `width` long.
    fn read_array<T>(
        &self,
        path: &str,
        rows: Range<u64>,
        width: usize,
        read: impl FnOnce(&Dataset, Range<usize>) -> hdf5::Result<T>,
    ) -> Result<T> {
        self.read_places(path, rows, |file, places| {
            let dataset = file.dataset(path)?;
            require_width(dataset.shape().iter().skip(1).product(), width)?;
            read(&dataset, places)
        })
    }

    /// Appends rows of an array that is read block after block, and so is kept open.
    pub(super) fn append_array<T: hdf5::H5Type + bytemuck::Pod>(
        &self,
        path: &str,
        rows: Range<u64>,
        width: usize,
        values: &mut Vec<T>,
    ) -> Result<()> {
        self.read_places(path, rows, |file, places| {
            let mut open = self
                .open_arrays
                .lock()
                .unwrap_or_else(PoisonError::into_inner);
            let reader = Arc::clone(match open.entry(path.into()) {
                Entry::Occupied(entry) => entry.into_mut(),
                Entry::Vacant(entry) => entry.insert(RowReader::new(file.dataset(path)?).into()),
            });
            drop(open);
            require_width(reader.width(), width)?;
            reader.append(places, values)
        })
    }

    /// Gives `read` the places of some rows in this file, and names them if it fails.
    fn read_places<T>(
        &self,
        path: &str,
        rows: Range<u64>,
        read: impl FnOnce(&hdf5::File, Range<usize>) -> hdf5::Result<T>,
    ) -> Result<T> {
        let last_row = rows.end.saturating_sub(1);
        let what = format!("/{path}, in rows {} to {last_row},", rows.start);
        let place_of = |row: u64| (row - self.rows().start) as usize;
        self.stored.read(&what, |file| {
            read(file, place_of(rows.start)..place_of(rows.end))
        })
    }

    /// Some rows of an array whose rows are `width` long.
    pub(super) fn array<T: hdf5::H5Type>(
        &self,
        path: &str,
        rows: Range<u64>,
        width: usize,
    ) -> Result<Vec<T>> {
        self.read_array(path, rows, width, read_rows)
    }

    fn values(&self, column: &FileColumn, rows: Range<u64>) -> Result<Vec<f64>> {
        if let Status::Implied(value) = column.status {
            return Ok(vec![value; (rows.end - rows.start) as usize]);
        }
        self.read_array(&column.heading.path(), rows, 1, |dataset, places| {
            read_column(dataset, column.heading.storage, places)
        })
    }

    fn exact_values(&self, column: &FileColumn, rows: Range<u64>) -> Result<Vec<f64>> {
        let values = self.values(column, rows)?;
        // A known column was an f64 before it was stored.
        if column.status == Status::Unknown && may_be_rounded(column.heading.storage, &values) {
            return Err(self.stored.error(format!(
                "the column {} has integers of 2^53 or beyond, which leochan cannot carry \
                 exactly; remove it, or split it into two columns",
                column.heading.path()
            )));
        }
        Ok(values)
    }

    fn tap_gains(&self, rows: Range<u64>) -> Result<Vec<Complex64>> {
        match self.plan().tap_delays_s.len() {
            0 => Ok(vec![]),
            taps => self.array("link/tap_gain", rows, taps),
        }
    }

    fn tap_delays_s(&self, rows: Range<u64>) -> Result<Vec<f64>> {
        if !self.plan().label_groups.multipath {
            return Ok(vec![]);
        }
        self.array("link/tap_delay_s", rows, self.plan().tap_delays_s.len())
    }

    pub(crate) fn matrices(&self, rows: Range<u64>) -> Result<Vec<LabelMatrix>> {
        let mut matrices = vec![];
        for shape in MatrixShape::of(self.plan()) {
            let path = shape.path();
            let width = shape.values_per_row();
            let values = if shape.is_complex {
                bytemuck::cast_slice(&self.array::<Complex64>(&path, rows.clone(), width)?).into()
            } else {
                self.array(&path, rows.clone(), width)?
            };
            matrices.push(LabelMatrix { shape, values });
        }
        Ok(matrices)
    }

    fn labels(&self, rows: Range<u64>, is_wanted: fn(&FileColumn) -> bool) -> Result<Labels> {
        let mut columns = vec![];
        for column in &self.inventory()?.columns {
            if is_wanted(column) {
                columns.push(LabelColumn {
                    heading: column.heading.clone(),
                    values: self.exact_values(column, rows.clone())?,
                });
            }
        }
        Ok(Labels {
            rows: (rows.end - rows.start) as usize,
            columns,
            tap_gains: self.tap_gains(rows.clone())?,
            tap_delays_s: self.tap_delays_s(rows.clone())?,
            matrices: self.matrices(rows)?,
        })
    }

    /// Every column of the [`Self::inventory`], in its order.
    pub(crate) fn all_labels(&self, rows: Range<u64>) -> Result<Labels> {
        self.labels(rows, |_| true)
    }

    /// The columns that this release can make use of.
    pub(crate) fn known_labels(&self, rows: Range<u64>) -> Result<Labels> {
        self.labels(rows, |column| column.status != Status::Unknown)
    }

    /// Visits all rows in order, in the pieces in which labels are stored.
    fn for_each_piece(
        &self,
        control: &Control,
        mut visit: impl FnMut(Range<u64>) -> Result<()>,
    ) -> Result<()> {
        for rows in pieces(self.rows(), checkpoint_rows(self.plan())) {
            control.check()?;
            control.advance(rows.start - self.rows().start, self.row_count());
            visit(rows)?;
        }
        Ok(())
    }

    /// Visits the known labels of all rows in order, a chunk at a time.
    pub(crate) fn for_each_labels(
        &self,
        control: &Control,
        mut visit: impl FnMut(&Labels) -> Result<()>,
    ) -> Result<()> {
        self.for_each_piece(control, |rows| visit(&self.known_labels(rows)?))
    }

    /// The same for a comparison with theory, whose user stands still.
    pub(crate) fn for_each_labels_at_rest(
        &self,
        control: &Control,
        mut visit: impl FnMut(&Labels) -> Result<()>,
    ) -> Result<()> {
        let plan = self.plan();
        let Some(carrier_hz) = plan.carrier_hz.filter(|_| plan.label_groups.user) else {
            return self.for_each_labels(control, visit);
        };
        let what = "the theory is of a user at rest, so the user's own part is taken out of each \
                    Doppler shift that is compared with it";
        control.note(what);
        self.for_each_piece(control, |rows| {
            let mut labels = self.known_labels(rows)?;
            labels.put_user_at_rest(carrier_hz).map_err(|missing| {
                self.stored.error(format!(
                    "{what}, and that needs the column {}",
                    missing.path
                ))
            })?;
            visit(&labels)
        })
    }

    /// Reads every label and every sample, and so tests their checksums.
    pub(crate) fn verify(&self, control: &Control) -> Result<()> {
        let inventory = self.inventory()?;
        if let Some(warning) = inventory.other_arrays_warning("verified") {
            self.warn(&warning, control);
        }
        self.shared_tx()?;
        self.for_each_piece(control, |rows| {
            for column in &inventory.columns {
                self.values(column, rows.clone())?;
            }
            self.tap_gains(rows.clone())?;
            self.tap_delays_s(rows.clone())?;
            self.matrices(rows)?;
            Ok(())
        })?;
        for rows in pieces(self.header.kept_rows(), self.plan().rows_per_block()) {
            control.check()?;
            self.read_channel(rows.clone(), &mut Block::default())?;
            self.read_iq(rows, &mut Block::default())?;
        }
        Ok(())
    }
}

/// `rows` in consecutive ranges of `length`.
pub(crate) fn pieces(rows: Range<u64>, length: u64) -> impl Iterator<Item = Range<u64>> {
    rows.clone()
        .step_by(length as usize)
        .map(move |first| first..rows.end.min(first + length))
}

/// The rows that two ranges share.
pub(crate) fn overlap(a: &Range<u64>, b: &Range<u64>) -> Range<u64> {
    a.start.max(b.start)..a.end.min(b.end)
}

fn require_width(found: usize, width: usize) -> hdf5::Result<()> {
    if found == width {
        return Ok(());
    }
    Err(format!("its rows should be {width} long").into())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::simulation::Column;
    use crate::storage::ffi::{self, Mode};
    use crate::storage::hdf::{write_array, write_index_axis};

    const LATER_PATH: &str = "later/margin_db";

    /// One of the released shards of three rows, as read by a release that knows one more column.
    /// `stored` are that column's values, if the shard is to have it.
    fn shard_in_later_release(folder: &Path, index: u64, stored: Option<[f64; 3]>) -> RunFile {
        let name = format!("shard-{index}.h5");
        let released = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/data/release-0.1.0");
        let path = folder.join(&name);
        std::fs::write(&path, std::fs::read(released.join(&name)).unwrap()).unwrap();
        if let Some(values) = stored {
            let file = ffi::open(&path, Mode::Update).unwrap();
            let group = file.create_group("later").unwrap();
            let axis = write_index_axis(&group, "row", 3 * index..3 * index + 3).unwrap();
            write_array(&group, "margin_db", "dB", &values, &[&axis]).unwrap();
        }
        let mut run = RunFile::open(&path).unwrap();
        run.known_columns.push(Column::LATER.known());
        run
    }

    #[test]
    fn an_older_file_implies_the_value_of_a_later_column() {
        let folder = tempfile::tempdir().unwrap();
        let older = shard_in_later_release(folder.path(), 0, None);
        assert_eq!(older.column(LATER_PATH).unwrap(), [1.5; 3]);
        for labels in [older.known_labels(1..3), older.all_labels(1..3)] {
            assert_eq!(labels.unwrap().get(LATER_PATH).unwrap(), [1.5; 2]);
        }
        let inventory = older.inventory().unwrap();
        assert!(inventory.warnings().is_empty());
        // A merge of such files, or a resumed one, does not gain the column.
        assert!(!inventory.stored().contains(&Column::LATER.heading()));

        let later = shard_in_later_release(folder.path(), 1, Some([4.0, 5.0, 6.0]));
        assert_eq!(later.column(LATER_PATH).unwrap(), [4.0, 5.0, 6.0]);
    }

    #[test]
    fn an_implied_value_settles_shards_whose_columns_differ() {
        let folder = tempfile::tempdir().unwrap();
        let older = shard_in_later_release(folder.path(), 0, None);
        let later = shard_in_later_release(folder.path(), 1, Some([4.0, 5.0, 6.0]));
        for (first, second) in [(&older, &later), (&later, &older)] {
            let mut joined = first.inventory().unwrap().clone();
            joined.join(second.inventory().unwrap()).unwrap();
            assert_eq!(joined.stored().last(), Some(&Column::LATER.heading()));
        }
        let mut labels = older.all_labels(0..3).unwrap();
        labels.append(&later.all_labels(3..6).unwrap());
        let expected = [1.5, 1.5, 1.5, 4.0, 5.0, 6.0];
        assert_eq!(labels.get(LATER_PATH).unwrap(), expected);
    }
}
