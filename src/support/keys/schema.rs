//! Which keys there are, and which one a mistaken key may have meant.

use crate::support::text::nearest;

/// Stands for the index in an array of tables, as in `constellation.shells.#.satellites`.
const ANY_INDEX: &str = "#";

/// The keys that one part declares.
#[derive(Debug)]
pub struct Table {
    /// The dotted name of the table; empty for the root.
    pub path: &'static str,
    /// Where several parts share a table, the key and the word that choose this one.
    pub chosen_by: Option<(&'static str, &'static str)>,
    pub keys: &'static [&'static str],
}

/// Every key, and those that need special care.
#[derive(Debug)]
pub struct Schema {
    /// Dotted names of keys and tables, in the order in which a scenario is stored.
    pub names: Vec<String>,
    /// Keys that exclude one another; overriding one of them replaces the file's choice.
    pub alternatives: &'static [&'static [&'static str]],
    /// Keys that are taken letter for letter. In the others, full-width letters count as ASCII.
    pub free_text_keys: &'static [&'static str],
    /// Keys that name input files. Runs are compared by those files' hashes, not by where they lay.
    pub path_keys: &'static [&'static str],
    /// Keys in which the parts of one run may differ. None of them changes a row.
    pub uncompared_keys: &'static [&'static str],
    /// The one key that takes a date.
    pub date_key: &'static str,
}

pub fn joined(table: &str, key: &str) -> String {
    if table.is_empty() {
        key.into()
    } else {
        format!("{table}.{key}")
    }
}

/// The table of a dotted key, and its last part.
fn split(key: &str) -> (&str, &str) {
    key.rsplit_once('.').unwrap_or(("", key))
}

pub fn is_index(part: &str) -> bool {
    part.parse::<u16>()
        .is_ok_and(|index| index.to_string() == part)
}

/// The key with [`ANY_INDEX`] for each index.
fn pattern_of(key: &str) -> String {
    let parts: Vec<_> = key
        .split('.')
        .map(|part| if is_index(part) { ANY_INDEX } else { part })
        .collect();
    parts.join(".")
}

impl Schema {
    /// The dotted names that `tables` declare, each once.
    pub fn names_of<'a>(tables: impl IntoIterator<Item = &'a Table>) -> Vec<String> {
        let mut names = vec![];
        for table in tables {
            let chooser = table.chosen_by.map(|(key, _)| key);
            let keys = chooser.iter().chain(table.keys);
            let declared = keys.map(|key| joined(table.path, key));
            for name in declared.chain([table.path.into()]) {
                if !names.contains(&name) {
                    names.push(name);
                }
            }
        }
        names
    }

    /// A key's place in the list of all keys.
    pub fn rank(&self, key: &str) -> Option<usize> {
        let pattern = pattern_of(key);
        self.names.iter().position(|name| *name == pattern)
    }

    pub fn knows(&self, key: &str) -> bool {
        !key.contains(ANY_INDEX) && self.rank(key).is_some()
    }

    pub fn is_table(&self, key: &str) -> bool {
        let prefix = format!("{}.", pattern_of(key));
        self.names.iter().any(|name| name.starts_with(&prefix))
    }

    /// What to tell a user who has typed an unknown key; empty if nothing is near.
    pub fn hint_for(&self, key: &str) -> String {
        let pattern = pattern_of(key);
        let Some(meant) = self.nearest_to(&pattern) else {
            return String::new();
        };
        let mut hint = format!("; did you mean {}?", meant.replace(ANY_INDEX, "0"));
        let (table, _) = split(&pattern);
        if self.names.contains(&joined(table, ANY_INDEX)) {
            let item = split(table).1.trim_end_matches('s');
            hint += &format!(" Each {item} is a [[{table}]] table");
        }
        hint
    }

    /// A key of this table that is one letter off, or else the same key in another table, or a like
    /// one in this table, or any like one.
    fn nearest_to(&self, pattern: &str) -> Option<String> {
        let (table, leaf) = split(pattern);
        let names = || self.names.iter().map(String::as_str);
        let siblings = names()
            .map(split)
            .filter(|(parent, _)| *parent == table)
            .map(|(_, sibling)| sibling);
        let misspelt = nearest(leaf, siblings);
        let is_one_letter_off =
            misspelt.is_some_and(|it| strsim::damerau_levenshtein(leaf, it) == 1);
        if !is_one_letter_off && let Some(misplaced) = names().find(|name| split(name).1 == leaf) {
            return Some(misplaced.into());
        }
        if let Some(misspelt) = misspelt {
            return Some(joined(table, misspelt));
        }
        nearest(pattern, names()).map(str::to_owned)
    }
}
