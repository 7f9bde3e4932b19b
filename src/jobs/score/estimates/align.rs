//! Which entry of the estimates belongs to which row of a run.

use super::{DETECTED, EstimatedColumn, Estimates, ROW, is_scored};
use crate::storage::RunFile;
use crate::support::control::Control;
use crate::support::error::{Error, Result};

/// For each of a run's rows, its entry among the estimates if it has one.
type Entries = Vec<Option<usize>>;

impl Estimates {
    /// The scored columns, each with one value for every row of `run`.
    pub(in crate::jobs::score) fn aligned_with(
        &self,
        run: &RunFile,
        control: &Control,
    ) -> Result<Vec<EstimatedColumn>> {
        self.warn(&[], control);
        let mut entries = match self.column(ROW) {
            Some(row_numbers) => self.entries_by_number(row_numbers, run)?,
            None => self.entries_in_order(run)?,
        };

        let with_samples = rows_with_samples(run);
        let without_samples = &entries[with_samples..];
        if !without_samples.is_empty() && without_samples.iter().all(Option::is_none) {
            control.warn(&format!(
                "only the first {with_samples} rows have samples (output.keep_iq); the other {} \
                 count as missing",
                without_samples.len()
            ));
        }

        // An entry without a detection counts as none.
        if let Some(detected) = self.column(DETECTED) {
            for entry in &mut entries {
                entry.take_if(|entry| detected[*entry] == 0.0);
            }
        }

        let mut aligned = vec![];
        for column in &self.columns {
            if is_scored(&column.name) {
                let value_of = |entry: &Option<usize>| match *entry {
                    Some(entry) => column.values[entry],
                    None => f64::NAN,
                };
                aligned.push(EstimatedColumn {
                    name: column.name.clone(),
                    values: entries.iter().map(value_of).collect(),
                });
            }
        }
        Ok(aligned)
    }

    /// Where each entry says which row it is for.
    fn entries_by_number(&self, row_numbers: &[f64], run: &RunFile) -> Result<Entries> {
        let mut entries = vec![None; run.row_count() as usize];
        for (entry, &row) in row_numbers.iter().enumerate() {
            if self.is_blank(entry) {
                continue;
            }
            let index = self.index_of_row(row, run)?;
            if entries[index].is_some() {
                let why = format!(
                    "row {row} is given twice; several satellites of one row need a column `detection`"
                );
                return Err(Error::in_file(&self.source, why));
            }
            entries[index] = Some(entry);
        }
        Ok(entries)
    }

    /// The place in `run`'s file of the row with this number.
    pub(super) fn index_of_row(&self, row: f64, run: &RunFile) -> Result<usize> {
        let rows = run.rows();
        if row.fract() != 0.0 || row < 0.0 || !rows.contains(&(row as u64)) {
            let last = rows.end - 1;
            let why = format!(
                "there is no row {row}: the run has rows {} to {last}",
                rows.start
            );
            return Err(Error::in_file(&self.source, why));
        }
        Ok((row as u64 - rows.start) as usize)
    }

    /// Without row numbers there must be an entry for every row, or for every row with samples.
    fn entries_in_order(&self, run: &RunFile) -> Result<Entries> {
        let row_count = run.row_count() as usize;
        let given = self.entry_count();
        // Spreadsheets leave rows of empty cells at the end, so blank entries there may be surplus.
        let last_filled = (0..given).rfind(|&entry| !self.is_blank(entry));
        let filled = last_filled.map_or(0, |last| last + 1);
        let could_be = |count: usize| count > 0 && (filled..=given).contains(&count);
        if !could_be(row_count) && !could_be(rows_with_samples(run)) {
            let why = format!(
                "{given} rows of estimates for {row_count} snapshots; give one for each, with NaN \
                 where there is none, or add a column `row`"
            );
            return Err(Error::in_file(&self.source, why));
        }
        let mut entries: Entries = (0..filled).map(Some).collect();
        entries.resize(row_count, None);
        Ok(entries)
    }

    pub(super) fn is_blank(&self, entry: usize) -> bool {
        self.columns
            .iter()
            .all(|column| column.values[entry].is_nan())
    }
}

/// They are the first rows of the file.
pub(super) fn rows_with_samples(run: &RunFile) -> usize {
    (run.iq_rows().end - run.rows().start) as usize
}
