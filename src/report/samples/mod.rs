//! Pictures of a run's first rows, made from its stored samples.
//!
//! | Module | Gives |
//! |---|---|
//! | `row` | which rows are shown, their labels and their samples |
//! | `spectra` | the spectrum and the spectrogram |
//! | `ambiguity` | the delay-Doppler map |
//! | `constellation` | the equalised symbols |

mod ambiguity;
mod constellation;
mod row;
mod spectra;

pub use row::FirstRows;

use super::figure::{Colour, Figure, HeatMap, Span};
use super::page::Section;
use crate::math::stats::to_db;
use crate::storage::RunFile;
use crate::support::control::Control;
use crate::support::error::Result;
use row::{RowLabels, RowSamples};
use spectra::SPECTRUM_DEPTH_DB;

/// A row takes a few hundred kilobytes of the page.
const MOST_ROWS_ON_PAGE: usize = 6;
/// How far a colour scale reaches below its peak.
const DEPTH_DB: f64 = 40.0;
/// Vermilion, which stands out from every colour of a heat map.
const TRUTH_COLOUR: Colour = Colour::Palette(1);

/// A run with a waveform, and the rows of it that can be shown.
pub struct SampledRun {
    pub name: String,
    pub run: RunFile,
    pub first_rows: FirstRows,
}

/// A section for each run. The more runs there are, the fewer rows each gets.
pub fn sections(runs: &[SampledRun], control: &Control) -> Result<Vec<Section>> {
    let has_rows = |run: &&SampledRun| !run.first_rows.found.is_empty();
    let runs_with_rows = runs.iter().filter(has_rows).count();
    let rows_each = (MOST_ROWS_ON_PAGE / runs_with_rows.max(1)).max(1);
    let mut rows_left = MOST_ROWS_ON_PAGE;
    let mut sections = vec![];
    for run in runs {
        let found = &run.first_rows.found;
        let shown = &found[..found.len().min(rows_each).min(rows_left)];
        rows_left -= shown.len();
        sections.push(run.section(shown, control)?.showing(&run.name));
    }
    Ok(sections)
}

impl SampledRun {
    fn section(&self, shown: &[RowLabels], control: &Control) -> Result<Section> {
        let mut section = Section {
            heading: format!("{}: samples", self.name),
            notes: vec![self.opening_note(shown)],
            ..Section::default()
        };
        for labels in shown {
            control.check()?;
            let samples = match RowSamples::read(&self.run, labels.row) {
                Ok(samples) => samples,
                // The rest of the report needs no samples, so it is still worth having.
                Err(error) => {
                    let warning = format!("no samples are drawn from row {} on", labels.row);
                    control.warn(&format!("{warning}: {error}"));
                    section.notes.push(format!("Here {warning}: {error}."));
                    break;
                }
            };
            if let Some(values) = &samples.varied_values {
                section
                    .notes
                    .push(format!("Row {} has {values}.", labels.row));
            }
            let pictures = Pictures::of(labels, &samples);
            for mut figure in pictures.figures {
                figure.stem = format!("row-{}-{}", labels.row, figure.stem);
                figure.title = format!("{}: {}", labels.name(), figure.title);
                section.figures.push(figure);
            }
            for note in pictures.notes {
                if !section.notes.contains(&note) {
                    section.notes.push(note);
                }
            }
        }
        Ok(section)
    }

    fn opening_note(&self, shown: &[RowLabels]) -> String {
        if self.run.iq_rows().is_empty() {
            "This file keeps no samples; see output.keep_iq.".into()
        } else if self.first_rows.found.is_empty() {
            "Every row that has samples is an outage.".into()
        } else if shown.is_empty() {
            format!(
                "A page shows {MOST_ROWS_ON_PAGE} rows at most. Report this file alone to see its \
                 samples."
            )
        } else {
            format!(
                "The first rows that have samples and are no outage, as stored. The SNR is that \
                 before fading. A colour scale ends {DEPTH_DB} dB below its peak, and a \
                 spectrum is cut off {SPECTRUM_DEPTH_DB} dB below its mean."
            )
        }
    }
}

/// One row's figures, and what the page says about them.
struct Pictures {
    figures: Vec<Figure>,
    notes: Vec<String>,
}

impl Pictures {
    fn of(labels: &RowLabels, samples: &RowSamples) -> Self {
        let link = labels.link.as_ref();
        let mut figures = vec![
            spectra::spectrum(samples, link.ok()),
            spectra::spectrogram(samples, link.ok()),
        ];
        let mut notes = vec![];
        match link {
            Ok(link) => {
                let map = ambiguity::Map::new(samples, link);
                figures.push(map.figure());
                notes.extend(map.notes());
                match constellation::Symbols::equalise(samples, link) {
                    Ok(symbols) => {
                        figures.push(symbols.figure());
                        notes.push(constellation::NOTE.into());
                    }
                    Err(why) => notes.push(format!("No constellation is drawn: {why}.")),
                }
            }
            Err(missing) => notes.push(format!(
                "The truth, the delay-Doppler map and the constellation are not drawn: they need \
                 the column {}.",
                missing.path
            )),
        }
        Self { figures, notes }
    }
}

/// Powers, `[y][x]`, in dB against the largest.
fn heat_map(powers: &[f64], columns: usize) -> HeatMap {
    let peak = powers.iter().copied().fold(f64::MIN_POSITIVE, f64::max);
    let level_db = |power: &f64| to_db(power / peak).max(-DEPTH_DB);
    HeatMap {
        values: powers.iter().map(level_db).collect(),
        columns,
        scale: Span::new(-DEPTH_DB, 0.0),
        label: "Power against the peak, dB",
        is_signed: false,
    }
}
