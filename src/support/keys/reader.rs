//! Typed, range-checked reading of keys. Whatever is read is recorded, defaults included, so the
//! stored scenario cannot drift from the one that ran.

use super::document::{Document, Typed};
use super::judge::{
    count_within, counts_in_words, is_spelling_of, number_within, numbers_in_words,
};
use super::resolved::{Resolved, instant_value};
use super::schema::Table;
use super::settings::Words;
use crate::support::error::{Error, Result};
use crate::support::limits;
use crate::support::text::{Instant, excerpt, parse_count, parse_instant, parse_value_list};
use std::ops::RangeInclusive;
use std::path::PathBuf;
use toml::Value;

/// One of the parts that share a table, such as a waveform: its keys, and how to read them.
pub struct Kind<T> {
    pub table: &'static Table,
    pub read: fn(&mut Reader) -> Result<T>,
}

pub struct Reader<'a> {
    pub document: &'a Document,
    /// Relative paths start here.
    folder: PathBuf,
    resolved: Resolved,
    warnings: Vec<String>,
    /// Tables whose keys need no warning if they are not read.
    excused: Vec<&'static str>,
    curve_files: CurveFiles,
}

/// The files that curves are read from.
#[derive(Debug, Clone, Default)]
pub struct CurveFiles {
    pub paths: Vec<PathBuf>,
    /// Why one of them could not be used.
    pub fault: Option<Error>,
}

/// What reading a whole scenario has found.
pub struct Reading {
    pub resolved: Resolved,
    pub warnings: Vec<String>,
    /// Given but, with the other settings, never read.
    pub unread_keys: Vec<String>,
    pub curve_files: CurveFiles,
}

impl<'a> Reader<'a> {
    pub fn new(document: &'a Document, folder: PathBuf) -> Self {
        Self {
            document,
            folder,
            resolved: Resolved::new(document.schema),
            warnings: vec![],
            excused: vec![],
            curve_files: CurveFiles::default(),
        }
    }

    /// Lets a table go unread without a warning, since no user has typed it.
    pub fn excuse(&mut self, table: &Table) {
        self.excused.push(table.path);
    }

    pub fn warn(&mut self, warning: &str) {
        self.warnings.push(warning.into());
    }

    pub fn finish(self) -> Reading {
        let mut unread_keys = vec![];
        for (key, entry) in &self.document.entries {
            let is_excused = self.excused.iter().any(|table| key.starts_with(table));
            if !matches!(entry.value, Typed::Table) && !self.resolved.has(key) && !is_excused {
                unread_keys.push(key.clone());
            }
        }
        Reading {
            resolved: self.resolved,
            warnings: self.warnings,
            unread_keys,
            curve_files: self.curve_files,
        }
    }

    /// Notes a file that has been read, and keeps its error if it has one.
    pub(super) fn take_input_file<T>(&mut self, path: PathBuf, content: Result<T>) -> Option<T> {
        self.curve_files.paths.push(path);
        content
            .map_err(|error| self.curve_files.fault.get_or_insert(error))
            .ok()
    }

    /// A number that another part has read, for a default that follows from it.
    pub fn earlier_number(&self, key: &str) -> Option<f64> {
        self.resolved.get(key)?.as_float()
    }

    /// Whether the scenario gives a key or a table.
    pub fn has(&self, key: &str) -> bool {
        self.document.has(key)
    }

    fn typed(&self, key: &str) -> Option<&'a Typed> {
        self.document.entries.get(key).map(|entry| &entry.value)
    }

    fn scalar(&self, key: &str) -> Result<Option<&'a str>> {
        match self.typed(key) {
            None => Ok(None),
            Some(Typed::Scalar(typed)) => Ok(Some(typed)),
            Some(Typed::List(_) | Typed::Varied(_) | Typed::Table) => Err(Error::key(
                key,
                "takes a single value, not a list or a table",
            )),
        }
    }

    /// Each item of a list, parsed. A single value is a list of one.
    fn list<T>(&self, key: &str, parse: impl Fn(&str) -> Result<T>) -> Result<Option<Vec<T>>> {
        let items = match self.typed(key) {
            None => return Ok(None),
            Some(Typed::List(items)) => items.iter().map(String::as_str).collect(),
            Some(_) => Vec::from_iter(self.scalar(key)?),
        };
        let parsed: Result<_> = items.into_iter().map(parse).collect();
        parsed.map(Some)
    }

    fn record(&mut self, key: &str, value: impl Into<Value>) {
        self.resolved.set(key, value.into());
    }

    /// Records a value that has a default.
    fn record_against<T: PartialEq + Into<Value>>(&mut self, key: &str, value: T, default: T) {
        if value == default {
            self.resolved.mark_as_default(key);
        }
        self.record(key, value);
    }

    pub fn number(&mut self, key: &str, range: RangeInclusive<f64>) -> Result<Option<f64>> {
        let Some(typed) = self.scalar(key)? else {
            return Ok(None);
        };
        let number = number_within(key, typed, &range)?;
        self.record(key, number);
        Ok(Some(number))
    }

    /// The default is checked too, since it may follow from other keys.
    pub fn number_or(
        &mut self,
        key: &str,
        range: RangeInclusive<f64>,
        default: f64,
    ) -> Result<f64> {
        let default_text = default.to_string();
        let number = number_within(key, self.scalar(key)?.unwrap_or(&default_text), &range)?;
        self.record_against(key, number, default);
        Ok(number)
    }

    /// A number that is written in a way of its own.
    pub fn parsed_or(
        &mut self,
        key: &str,
        default: f64,
        parse: impl Fn(&str) -> Result<f64>,
    ) -> Result<f64> {
        let number = self.scalar(key)?.map_or(Ok(default), parse)?;
        self.record_against(key, number, default);
        Ok(number)
    }

    pub fn required_number(&mut self, key: &str, range: RangeInclusive<f64>) -> Result<f64> {
        let missing = format!("is missing; give {}", numbers_in_words(&range));
        self.number(key, range)?
            .ok_or_else(|| Error::key(key, missing))
    }

    pub fn required_numbers(&mut self, key: &str, range: RangeInclusive<f64>) -> Result<Vec<f64>> {
        let numbers = self
            .list(key, |typed| number_within(key, typed, &range))?
            .ok_or_else(|| Error::key(key, "is missing; give a list of numbers"))?;
        self.record(key, numbers.clone());
        Ok(numbers)
    }

    /// The points of an axis: a list, or a string that is written as for `--over`.
    pub fn axis(&mut self, key: &str, range: RangeInclusive<f64>) -> Result<Vec<f64>> {
        let parse = |typed: &str| -> Result<Vec<f64>> {
            let items = parse_value_list(typed).map_err(|why| Error::key(key, why))?;
            items
                .iter()
                .map(|item| number_within(key, item, &range))
                .collect()
        };
        let Some(parts) = self.list(key, parse)? else {
            return Ok(vec![]);
        };
        let numbers = parts.concat();
        if numbers.is_empty() {
            return Err(Error::key(key, "needs at least one number"));
        }
        self.record(key, numbers.clone());
        Ok(numbers)
    }

    /// One number, or `[low, high]`.
    pub fn range(
        &mut self,
        key: &str,
        allowed: RangeInclusive<f64>,
    ) -> Result<Option<RangeInclusive<f64>>> {
        let Some(numbers) = self.list(key, |typed| number_within(key, typed, &allowed))? else {
            return Ok(None);
        };
        match numbers[..] {
            [number] => {
                self.record(key, number);
                Ok(Some(number..=number))
            }
            [low, high] if low <= high => {
                self.record(key, numbers);
                Ok(Some(low..=high))
            }
            _ => Err(Error::key(
                key,
                "must be one number, or [low, high] with low first",
            )),
        }
    }

    pub fn range_or_zero(
        &mut self,
        key: &str,
        allowed: RangeInclusive<f64>,
    ) -> Result<RangeInclusive<f64>> {
        let range = self.range(key, allowed)?.unwrap_or(0.0..=0.0);
        if range == (0.0..=0.0) {
            self.record_against(key, 0.0, 0.0);
        }
        Ok(range)
    }

    pub fn required_count(&mut self, key: &str, range: RangeInclusive<u64>) -> Result<u64> {
        let Some(typed) = self.scalar(key)? else {
            let why = format!("is missing; give {}", counts_in_words(&range));
            return Err(Error::key(key, why));
        };
        let count = count_within(key, typed, &range)?;
        self.record(key, count as i64);
        Ok(count)
    }

    pub fn count_or(&mut self, key: &str, range: RangeInclusive<u64>, default: u64) -> Result<u64> {
        let default_text = default.to_string();
        let count = count_within(key, self.scalar(key)?.unwrap_or(&default_text), &range)?;
        self.record_against(key, count as i64, default as i64);
        Ok(count)
    }

    /// A count that sizes something in memory.
    pub fn size_or(
        &mut self,
        key: &str,
        range: RangeInclusive<u64>,
        default: usize,
    ) -> Result<usize> {
        Ok(self.count_or(key, range, default as u64)? as usize)
    }

    /// A number of rows, or by default "all", which reads as `u64::MAX`.
    pub fn count_or_all(&mut self, key: &str) -> Result<u64> {
        let typed = self.scalar(key)?;
        if typed.is_none_or(|typed| typed.trim().eq_ignore_ascii_case("all")) {
            self.record_against(key, "all", "all");
            return Ok(u64::MAX);
        }
        self.required_count(key, 0..=limits::SNAPSHOTS)
    }

    pub fn counts(&mut self, key: &str) -> Result<Option<Vec<u64>>> {
        // TOML's integers are signed.
        let parse = |typed: &str| match parse_count(typed) {
            Ok(count) => Ok(count.min(i64::MAX as u64)),
            Err(why) => Err(Error::key(key, why)),
        };
        let Some(counts) = self.list(key, parse)? else {
            return Ok(None);
        };
        let signed: Vec<_> = counts.iter().map(|&count| count as i64).collect();
        self.record(key, signed);
        Ok(Some(counts))
    }

    pub fn flag_or(&mut self, key: &str, default: bool) -> Result<bool> {
        let flag = match self.scalar(key)? {
            None => default,
            Some(typed) => typed.trim().to_lowercase().parse().map_err(|_| {
                let why = format!("must be true or false, not {}", excerpt(typed));
                Error::key(key, why)
            })?,
        };
        self.record_against(key, flag, default);
        Ok(flag)
    }

    /// A flag that is off by default, and is stored only if given; see [`Self::added_choice`].
    pub fn added_flag(&mut self, key: &str) -> Result<bool> {
        Ok(self.has(key) && self.flag_or(key, false)?)
    }

    /// One of `choices`, the first by default.
    fn one_of<T: Copy>(&mut self, key: &str, choices: &[(&str, T)]) -> Result<T> {
        let (default_word, _) = choices[0];
        let typed = self.scalar(key)?.unwrap_or(default_word);
        let found = choices.iter().find(|(word, _)| is_spelling_of(word, typed));
        let Some(&(word, meaning)) = found else {
            let words: Vec<_> = choices.iter().map(|(word, _)| *word).collect();
            let words = words.join(", ");
            let why = format!("must be one of {words}, not {}", excerpt(typed));
            return Err(Error::key(key, why));
        };
        self.record_against(key, word, default_word);
        Ok(meaning)
    }

    pub fn choice<T: Words>(&mut self, key: &str) -> Result<T> {
        self.one_of(key, T::WORDS)
    }

    /// A choice that release 0.1.0 does not have, and whose default is what that release does. The
    /// default is not stored, since runs resume and merge only if their stored scenarios are equal.
    pub fn added_choice<T: Words>(&mut self, key: &str) -> Result<T> {
        if self.has(key) {
            return self.choice(key);
        }
        let (_, default) = T::WORDS[0];
        Ok(default)
    }

    /// Reads the keys of the kind that `key` chooses, which by default is the first.
    pub fn kind<T>(&mut self, key: &str, kinds: &[Kind<T>]) -> Result<T> {
        let choices: Vec<_> = kinds
            .iter()
            .filter_map(|kind| kind.table.chosen_by.map(|(_, word)| (word, kind)))
            .collect();
        let kind = self.one_of(key, &choices)?;
        (kind.read)(self)
    }

    /// Whether `key` is this very word. Only then has it been read.
    pub fn is_word(&mut self, key: &str, word: &str) -> Result<bool> {
        let is_word = self.scalar(key)? == Some(word);
        if is_word {
            self.record(key, word);
        }
        Ok(is_word)
    }

    pub fn text(&mut self, key: &str) -> Result<Option<String>> {
        let Some(typed) = self.scalar(key)? else {
            return Ok(None);
        };
        // HDF5 ends a text at its first NUL.
        let text = typed.trim().replace('\0', " ");
        self.record(key, text.as_str());
        Ok(Some(text))
    }

    /// Made absolute, so that the stored scenario reruns from any folder.
    pub fn required_path(&mut self, key: &str) -> Result<PathBuf> {
        let typed = self
            .text(key)?
            .ok_or_else(|| Error::key(key, "is missing; give the path of a file"))?;
        let path = self.folder.join(typed);
        self.record(key, path.to_string_lossy().as_ref());
        Ok(path)
    }

    pub fn instant(&mut self, key: &str) -> Result<Option<Instant>> {
        let Some(typed) = self.scalar(key)? else {
            return Ok(None);
        };
        let instant = parse_instant(typed).map_err(|why| Error::key(key, why))?;
        self.record(key, instant_value(instant));
        Ok(Some(instant))
    }
}
