//! The values in force, defaults included: the scenario as it is stored.

use super::schema::{Schema, is_index, joined};
use super::varied::varied_key;
use crate::support::text::{Instant, format_instant};
use std::collections::BTreeSet;
use std::path::PathBuf;
use toml::{Table, Value};

#[derive(Debug, Clone)]
pub struct Resolved {
    schema: &'static Schema,
    values: Vec<(String, Value)>,
    /// The keys whose value is the default, given or not.
    at_default: BTreeSet<String>,
}

impl Resolved {
    pub fn new(schema: &'static Schema) -> Self {
        Self {
            schema,
            values: vec![],
            at_default: BTreeSet::new(),
        }
    }

    pub fn set(&mut self, key: &str, value: Value) {
        match self.values.iter_mut().find(|(known, _)| known == key) {
            Some((_, old)) => *old = value,
            None => self.values.push((key.into(), value)),
        }
    }

    pub fn mark_as_default(&mut self, key: &str) {
        self.at_default.insert(key.into());
    }

    pub fn get(&self, key: &str) -> Option<&Value> {
        let (_, value) = self.values.iter().find(|(known, _)| known == key)?;
        Some(value)
    }

    pub fn iter(&self) -> impl Iterator<Item = (&str, &Value)> {
        self.values.iter().map(|(key, value)| (key.as_str(), value))
    }

    pub fn has(&self, key: &str) -> bool {
        self.get(key).is_some()
    }

    pub fn is_default(&self, key: &str) -> bool {
        self.at_default.contains(key)
    }

    /// The input files that it names.
    pub fn paths(&self) -> impl Iterator<Item = PathBuf> + '_ {
        self.values
            .iter()
            .filter(|(key, _)| self.schema.path_keys.contains(&key.as_str()))
            .filter_map(|(_, value)| value.as_str().map(PathBuf::from))
    }

    pub fn to_toml(&self) -> String {
        // In a fixed order, so that the stored scenario stores itself again when it is rerun.
        let mut values: Vec<_> = self.values.iter().collect();
        values.sort_by_cached_key(|(key, _)| self.schema.rank(key).unwrap_or(usize::MAX));
        let mut root = Table::new();
        for (key, value) in values {
            insert_dotted(&mut root, key, value.clone());
        }
        restore_arrays(&mut root);
        root.to_string()
    }
}

fn insert_dotted(table: &mut Table, key: &str, value: Value) {
    let Some((name, rest)) = key.split_once('.') else {
        table.insert(key.into(), value);
        return;
    };
    let Value::Table(inner) = table.entry(name).or_insert_with(|| Table::new().into()) else {
        return;
    };
    if varied_key(key).is_some() {
        // A varied key keeps its dots.
        inner.insert(rest.into(), value);
    } else {
        insert_dotted(inner, rest, value);
    }
}

/// Turns each table whose keys are indices back into an array of tables.
fn restore_arrays(table: &mut Table) {
    for (_, value) in table.iter_mut() {
        let Value::Table(inner) = value else { continue };
        if inner.keys().all(|key| is_index(key)) {
            *value = Value::Array(inner.values().cloned().collect());
        } else {
            restore_arrays(inner);
        }
    }
}

pub fn instant_value(instant: Instant) -> Value {
    let text = format_instant(instant);
    text.parse().map_or(Value::String(text), Value::Datetime)
}

/// The keys in which two stored scenarios differ, apart from where their input files lay and the
/// schema's `uncompared_keys`.
pub fn differences(first: &str, second: &str, schema: &Schema) -> Vec<String> {
    let parse = |text: &str| text.parse::<Table>().ok().map(Value::Table);
    let mut comparison = Comparison {
        schema,
        differences: vec![],
    };
    comparison.compare("", parse(first).as_ref(), parse(second).as_ref());
    comparison.differences
}

struct Comparison<'a> {
    schema: &'a Schema,
    differences: Vec<String>,
}

impl Comparison<'_> {
    fn compare(&mut self, key: &str, first: Option<&Value>, second: Option<&Value>) {
        let is_left_out =
            self.schema.path_keys.contains(&key) || self.schema.uncompared_keys.contains(&key);
        if first == second || is_left_out {
            return;
        }
        match (first, second) {
            (Some(Value::Table(first)), Some(Value::Table(second))) => {
                let only_in_second = second.keys().filter(|name| !first.contains_key(*name));
                for name in first.keys().chain(only_in_second) {
                    self.compare(&joined(key, name), first.get(name), second.get(name));
                }
            }
            (Some(Value::Array(first)), Some(Value::Array(second)))
                if first.len() == second.len() =>
            {
                for (index, (first, second)) in first.iter().zip(second).enumerate() {
                    self.compare(&joined(key, &index.to_string()), Some(first), Some(second));
                }
            }
            _ => {
                let shown = |value: Option<&Value>| value.map_or("absent".into(), Value::to_string);
                let difference = format!("{key} is {}, not {}", shown(first), shown(second));
                self.differences.push(difference);
            }
        }
    }
}
