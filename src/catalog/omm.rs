//! Orbit mean-elements messages in JSON, XML, KVN and CSV, all reduced to one set of fields.

use super::{ElementSet, Records};
use crate::text::{Table, Text, excerpt, parse_count, parse_instant, parse_number};
use crate::{Result, limits};
use quick_xml::events::Event;
use serde_json::{Value, value::RawValue};

type Parsed<T> = std::result::Result<T, String>;

const FIELDS: [&str; 15] = [
    "OBJECT_NAME",
    "NORAD_CAT_ID",
    "EPOCH",
    "MEAN_MOTION",
    "ECCENTRICITY",
    "INCLINATION",
    "RA_OF_ASC_NODE",
    "ARG_OF_PERICENTER",
    "MEAN_ANOMALY",
    "BSTAR",
    "EPHEMERIS_TYPE",
    "MEAN_ELEMENT_THEORY",
    "REF_FRAME",
    "TIME_SYSTEM",
    "CENTER_NAME",
];

fn field_index(name: &str) -> Option<usize> {
    FIELDS.iter().position(|field| field.eq_ignore_ascii_case(name.trim()))
}

/// One record: each of [`FIELDS`] that it has, with the line that holds it.
#[derive(Default)]
struct Message {
    line: usize,
    values: [Option<(usize, String)>; FIELDS.len()],
}

impl Message {
    fn at(line: usize) -> Self {
        Self { line, ..Self::default() }
    }

    fn set(&mut self, name: &str, line: usize, value: &str) {
        if let Some(index) = field_index(name).filter(|_| !value.trim().is_empty()) {
            self.values[index] = Some((line, value.trim().into()));
        }
    }

    fn get(&self, name: &str) -> Option<&(usize, String)> {
        self.values[field_index(name)?].as_ref()
    }

    fn parsed<T>(&self, name: &str, parse: impl Fn(&str) -> Parsed<T>) -> std::result::Result<T, (usize, String)> {
        let (line, value) = self.get(name).ok_or_else(|| (self.line, format!("the record lacks {name}")))?;
        parse(value).map_err(|why| (*line, format!("{name}: {why}")))
    }

    fn element_set(&self, number: impl Fn(&str) -> Parsed<f64>) -> std::result::Result<ElementSet, (usize, String)> {
        let required: [(_, &[_]); 5] = [
            ("MEAN_ELEMENT_THEORY", &["SGP4", "SGP/SGP4", "SGP", "SDP4", "TLE"]),
            ("EPHEMERIS_TYPE", &["0", "1", "2", "3", "0.0"]),
            ("REF_FRAME", &["TEME"]),
            ("TIME_SYSTEM", &["UTC"]),
            ("CENTER_NAME", &["EARTH"]),
        ];
        for (name, allowed) in required {
            if let Some((line, value)) =
                self.get(name).filter(|(_, value)| !allowed.contains(&value.to_uppercase().as_str()))
            {
                return Err((*line, format!("{name} is {}, but SGP4 needs {}", excerpt(value), allowed[0])));
            }
        }
        // KVN may put a unit in brackets after a number.
        let number = |name| self.parsed(name, |typed| number(typed.split('[').next().unwrap_or_default().trim()));
        Ok(ElementSet {
            catalog_number: self.parsed("NORAD_CAT_ID", parse_count)?,
            name: self.get("OBJECT_NAME").map(|(_, name)| name.clone()).unwrap_or_default(),
            epoch: self.parsed("EPOCH", parse_instant)?,
            inclination_deg: number("INCLINATION")?,
            ascending_node_deg: number("RA_OF_ASC_NODE")?,
            eccentricity: number("ECCENTRICITY")?,
            perigee_argument_deg: number("ARG_OF_PERICENTER")?,
            mean_anomaly_deg: number("MEAN_ANOMALY")?,
            revolutions_per_day: number("MEAN_MOTION")?,
            drag_per_earth_radius: number("BSTAR")?,
        })
    }

    fn add_to(&self, records: &mut Records, text: &Text, number: impl Fn(&str) -> Parsed<f64>) -> Result<()> {
        match self.element_set(number) {
            Ok(set) => records.add(text, self.line, Ok(set)),
            Err((line, why)) => records.add(text, line, Err(why)),
        }
    }
}

/// Returns false if the text is in none of the four encodings.
pub fn parse(text: &Text, records: &mut Records) -> Result<bool> {
    let is_json = |rest: &str| rest.trim_start_matches(['[', ' ', '\t', '\n']).starts_with(['{', ']']);
    let is_xml = |rest: &str| {
        ["<?xml", "<ndm", "<omm"]
            .iter()
            .any(|tag| rest.get(..tag.len()).is_some_and(|start| start.eq_ignore_ascii_case(tag)))
    };
    let is_assignment = |line: &str| {
        line.split_once('=').is_some_and(|(key, _)| {
            key.trim().eq_ignore_ascii_case("MEAN_MOTION") || key.trim().eq_ignore_ascii_case("CCSDS_OMM_VERS")
        })
    };
    if let Some(document) = text.below_title(is_json) {
        parse_json(&document, records)?;
    } else if let Some(document) = text.below_title(is_xml) {
        parse_xml(&document, records)?;
    } else if text.lines().take(100).any(|(_, line)| is_assignment(line)) {
        parse_kvn(text, records)?;
    } else if let Some(table) = Table::find(text, |name| name == "mean_motion" || name == "norad_cat_id") {
        parse_csv(text, &table, records)?;
    } else {
        return Ok(false);
    }
    Ok(true)
}

fn parse_json(text: &Text, records: &mut Records) -> Result<()> {
    let invalid =
        |cause: serde_json::Error| text.error_at(cause.line(), format!("the JSON is damaged or cut off: {cause}"));
    let whole: &RawValue = serde_json::from_str(&text.content).map_err(invalid)?;
    let items: Vec<&RawValue> = serde_json::from_str(whole.get()).unwrap_or_else(|_| vec![whole]);
    let mut line_of = text.line_counter();
    for item in items {
        let mut message = Message::at(line_of(item.get().as_ptr() as usize - text.content.as_ptr() as usize));
        let object: std::collections::BTreeMap<String, &RawValue> =
            serde_json::from_str(item.get()).unwrap_or_default();
        if let Some(error) = object.get("error") {
            return Err(
                text.error(format!("this is a server's error message, not a catalogue: {}", excerpt(error.get())))
            );
        }
        for (name, value) in object.iter().filter(|(name, _)| field_index(name).is_some()) {
            match serde_json::from_str(value.get()) {
                Ok(Value::String(quoted)) => message.set(name, message.line, &quoted),
                Ok(Value::Null) => {}
                _ => message.set(name, message.line, value.get()),
            }
        }
        message.add_to(records, text, parse_number)?;
    }
    Ok(())
}

fn parse_xml(text: &Text, records: &mut Records) -> Result<()> {
    let mut reader = quick_xml::Reader::from_str(&text.content);
    let mut line_of = text.line_counter();
    let (mut message, mut content, mut depth) = (Message::default(), String::new(), 0);
    loop {
        let event = reader.read_event();
        let line = line_of(reader.buffer_position() as usize);
        match event.map_err(|cause| text.error_at(line, format!("the XML is damaged: {cause}")))? {
            Event::Start(_) if depth == limits::NESTING => {
                return Err(text.error_at(line, format!("nested deeper than the limit of {depth} levels")));
            }
            Event::Start(tag) => {
                if tag.local_name().as_ref().eq_ignore_ascii_case("segment") {
                    message = Message::at(line);
                }
                depth += 1;
                content.clear();
            }
            Event::Text(part) => content.push_str(&part.xml10_content()),
            Event::CData(part) => content.push_str(&part.xml10_content()),
            Event::GeneralRef(name) => {
                let reference = format!("&{};", name.xml10_content());
                content.push_str(&quick_xml::escape::unescape(&reference).map_err(|cause| text.error_at(line, cause))?);
            }
            Event::End(tag) => {
                depth = depth.saturating_sub(1);
                message.set(tag.local_name().as_ref(), line, &content);
                if tag.local_name().as_ref().eq_ignore_ascii_case("segment") {
                    message.add_to(records, text, parse_number)?;
                }
            }
            Event::Eof if depth > 0 => return records.add(text, line, Err("the XML is cut off".into())),
            Event::Eof => return Ok(()),
            _ => {}
        }
    }
}

fn parse_kvn(text: &Text, records: &mut Records) -> Result<()> {
    let mut open: Option<Message> = None;
    let mut last = (0, "");
    for (line, (key, value)) in text.lines().filter_map(|(number, line)| Some((number, line.split_once('=')?))) {
        let opens = key.trim().eq_ignore_ascii_case("CCSDS_OMM_VERS");
        if let Some(message) = open.take_if(|message| opens || message.get(key).is_some()) {
            message.add_to(records, text, parse_number)?;
        }
        if opens || field_index(key).is_some() {
            open.get_or_insert_with(|| Message::at(line)).set(key, line, value);
        }
        last = (line, key);
    }
    // A number cut short still parses, so only the missing line end gives it away.
    let unfinished =
        !text.content.trim_end_matches([' ', '\t']).ends_with('\n') && text.content.lines().count() == last.0;
    match open {
        Some(_) if unfinished && last.1.trim().eq_ignore_ascii_case("BSTAR") => {
            records.add(text, last.0, Err("the file may be cut off within BSTAR; if it is whole, end the line".into()))
        }
        Some(message) => message.add_to(records, text, parse_number),
        None => Ok(()),
    }
}

fn parse_csv(text: &Text, table: &Table, records: &mut Records) -> Result<()> {
    let columns = FIELDS.iter().map(|name| table.column(&name.to_lowercase())).collect::<Result<Vec<_>>>()?;
    for (line, cells) in table.rows() {
        match cells {
            Ok(cells) if cells.iter().all(String::is_empty) => {}
            Ok(cells) => {
                let mut message = Message::at(line);
                for (name, column) in FIELDS.iter().zip(&columns) {
                    message.set(name, line, column.map_or("", |column| &cells[column]));
                }
                message.add_to(records, text, |cell| table.number(cell))?;
            }
            Err(why) => records.add(text, line, Err(why))?,
        }
    }
    Ok(())
}
