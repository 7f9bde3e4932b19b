//! The truth of a stream, as a CSV file and as annotations.

use crate::channel::{LabelGroups, LinkModel};
use crate::formats::recording::Annotation;
use crate::simulation::{Column, OTHERS_COLUMNS, Piece, Track};
use crate::support::error::Result;
use crate::support::output::{Output, PendingFile};
use crate::support::text::CsvLine;
use std::path::PathBuf;

/// The truth's file, with a line for each piece, and the services that the pieces belong to.
pub struct Logbook {
    file: Option<PendingFile>,
    /// With `[interference]`: a line for each other satellite of each piece.
    others_file: Option<PendingFile>,
    label_groups: LabelGroups,
    services: Vec<Service>,
}

/// A stretch of the output for which one satellite serves, or none does.
struct Service {
    /// Negative in an outage.
    satellite_id: i64,
    start_s: f64,
    first_sample: u64,
    /// It took over straight from another satellite.
    is_handover: bool,
}

impl Service {
    fn is_outage(&self) -> bool {
        self.satellite_id < 0
    }

    fn label(&self) -> String {
        if self.is_outage() {
            "outage".into()
        } else if self.is_handover {
            format!("handover to {}", self.satellite_id)
        } else {
            format!("satellite {}", self.satellite_id)
        }
    }
}

impl Logbook {
    /// Without an `output` it keeps only the services.
    pub fn new(output: Option<&Output>, model: &LinkModel) -> Result<Self> {
        let mut file = output.map(Output::create).transpose()?;
        if let Some(file) = &mut file {
            file.put(CsvLine::header(column_names(model)).as_bytes())?;
        }
        let of_others = output.filter(|_| model.label_groups().others);
        Ok(Self {
            file,
            others_file: of_others
                .map(|truth| create_others_file(truth, model))
                .transpose()?,
            label_groups: model.label_groups(),
            services: vec![],
        })
    }

    pub fn add(&mut self, piece: &Piece) -> Result<()> {
        let satellite_id = piece.snapshot.satellite_id;
        let previous = self.services.last();
        if previous.is_none_or(|previous| previous.satellite_id != satellite_id) {
            let follows_satellite = previous.is_some_and(|previous| !previous.is_outage());
            self.services.push(Service {
                satellite_id,
                start_s: piece.snapshot.time_s,
                first_sample: piece.first_sample,
                is_handover: follows_satellite && satellite_id >= 0,
            });
        }
        if let Some(file) = &mut self.file {
            let line = CsvLine::default()
                .numbers(column_values(piece, self.label_groups))
                .end();
            file.put(line.as_bytes())?;
        }
        if let Some(file) = &mut self.others_file {
            for other in &piece.others {
                let mut line = CsvLine::default();
                line.numbers([piece.snapshot.time_s, piece.first_sample as f64]);
                line.numbers(OTHERS_COLUMNS.iter().map(|column| (column.value)(other)));
                for tap in &other.link.taps {
                    line.numbers([tap.gain.re, tap.gain.im, tap.delay_s]);
                }
                file.put(line.end().as_bytes())?;
            }
        }
        Ok(())
    }

    pub fn handovers(&self) -> u64 {
        let handovers = self.services.iter().filter(|service| service.is_handover);
        handovers.count() as u64
    }

    pub fn outage_samples(&self, output_samples: u64) -> u64 {
        (0..self.services.len())
            .filter(|&index| self.services[index].is_outage())
            .map(|index| self.samples_of(index, output_samples))
            .sum()
    }

    /// One for each serving satellite and each outage.
    pub fn annotations(&self, output_samples: u64) -> Vec<Annotation> {
        let mut annotations = vec![];
        for (index, service) in self.services.iter().enumerate() {
            annotations.push(Annotation {
                first_sample: service.first_sample,
                samples: self.samples_of(index, output_samples),
                label: service.label(),
                values: vec![
                    ("time_s".into(), service.start_s),
                    ("satellite_id".into(), service.satellite_id as f64),
                ],
            });
        }
        annotations
    }

    /// A service lasts until the next, or to the end of the output.
    fn samples_of(&self, index: usize, output_samples: u64) -> u64 {
        let end = match self.services.get(index + 1) {
            Some(next) => next.first_sample,
            None => output_samples,
        };
        end - self.services[index].first_sample
    }

    /// Writes out what the file still holds back.
    pub fn flush(&mut self) -> Result<()> {
        for file in self.file.iter_mut().chain(&mut self.others_file) {
            file.flush()?;
        }
        Ok(())
    }

    /// As [`Self::finish`], for a log that cannot be made again.
    #[cfg(feature = "emulate")]
    pub fn finish_or_keep(self) -> Result<()> {
        let of_others = self.others_file.map_or(Ok(()), PendingFile::finish_or_keep);
        self.file
            .map_or(Ok(()), PendingFile::finish_or_keep)
            .and(of_others)
    }

    /// Gives the file its name.
    pub fn finish(self) -> Result<()> {
        for file in self.file.into_iter().chain(self.others_file) {
            file.finish()?;
        }
        Ok(())
    }
}

/// Beside the truth, with `others.csv` in place of its `csv`.
fn others_path(truth: &Output) -> PathBuf {
    truth.path.with_extension("others.csv")
}

/// A warning if an earlier stream's other satellites would seem to be this one's.
pub fn stale_others_warning(truth: &Output, model: &LinkModel) -> Option<String> {
    let path = others_path(truth);
    let why = "is of an earlier stream; this one has no other satellites";
    (!model.label_groups().others && path.exists()).then(|| format!("{} {why}", path.display()))
}

fn create_others_file(truth: &Output, model: &LinkModel) -> Result<PendingFile> {
    let output = Output::new(others_path(truth)).overwrite(truth.overwrite);
    output.check(&[])?;
    let mut names = vec!["time_s".to_owned(), "sample".to_owned()];
    names.extend(OTHERS_COLUMNS.iter().map(|column| column.name.into()));
    for tap in 0..model.spec.fading.taps.len() {
        names.extend(["real", "imag", "delay_s"].map(|part| format!("tap{tap}_{part}")));
    }
    let mut file = output.create()?;
    file.put(CsvLine::header(names).as_bytes())?;
    Ok(file)
}

/// A track's columns, the piece's first sample, the link, each tap, and what only some scenarios
/// have.
fn column_names(model: &LinkModel) -> Vec<String> {
    let groups = model.label_groups();
    let mut names = Vec::from(Track::COLUMNS.map(String::from));
    names.push("sample".into());
    names.extend(Column::in_group("link").map(Column::flat_name));
    for tap in 0..model.spec.fading.taps.len() {
        names.push(format!("link_tap{tap}_real"));
        names.push(format!("link_tap{tap}_imag"));
        if groups.multipath {
            names.push(format!("link_tap{tap}_delay_s"));
        }
    }
    names.extend(Column::in_groups(groups).map(Column::flat_name));
    names
}

/// In the order of [`column_names`].
fn column_values(piece: &Piece, groups: LabelGroups) -> Vec<f64> {
    let value_of = |column: &Column| column.value(&piece.snapshot, &piece.link);
    let mut values = Vec::from(Track::columns_of(&piece.snapshot));
    values.push(piece.first_sample as f64);
    values.extend(Column::in_group("link").map(value_of));
    for tap in &piece.link.taps {
        values.extend([tap.gain.re, tap.gain.im]);
        if groups.multipath {
            values.push(tap.delay_s);
        }
    }
    values.extend(Column::in_groups(groups).map(value_of));
    values
}
