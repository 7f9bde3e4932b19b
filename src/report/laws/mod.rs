//! The sections of runs and of analytic results: draws beside their theory.
//!
//! | Module | Gives |
//! |---|---|
//! | `subject` | what one file holds, and its theory |
//! | `draws`, `histogram` | the histograms of a run |
//! | `distributions` | the figures of Doppler, delay and gain |
//! | `link` | the figures of coverage, and of what compensation leaves |
//! | `scattering` | the figures of the scattering functions |
//! | `sky` | the figures of visible satellites, and of Doppler over the cap |

mod distributions;
mod draws;
mod histogram;
mod link;
mod scattering;
mod sky;
mod subject;

pub use subject::Subject;

use super::page::Section;
use super::tables::{self, Rows};
use crate::support::control::Control;
use crate::support::error::Result;
use scattering::DEPTH_DB;
use sky::Heading;

/// An overview of all files, and then a section for each.
pub fn sections(subjects: &[Subject], control: &Control) -> Result<Vec<Section>> {
    if subjects.is_empty() {
        return Ok(vec![]);
    }
    let mut sections = vec![overview(subjects, control)?];
    for subject in subjects {
        sections.push(section_of(subject, control)?);
    }
    Ok(sections)
}

fn overview(subjects: &[Subject], control: &Control) -> Result<Section> {
    let is_comparison = subjects.len() > 1;
    let mut results = vec![];
    for subject in subjects {
        for (name, scattering) in subject.scatterings() {
            let heading = if is_comparison {
                format!("{}: {name}", subject.name)
            } else {
                name.into()
            };
            results.push((heading, scattering));
        }
    }
    let figures = if is_comparison {
        distributions::compared(subjects, control)?
    } else {
        vec![]
    };
    Ok(Section {
        heading: "Global parameters".into(),
        notes: vec!["A value from draws is given ± its standard error.".into()],
        // A row for each result, so that many files make the table longer and not wider.
        table: transposed(&tables::parameters(results)),
        figures,
        scenario: None,
    }
    .showing(&Vec::from_iter(subjects.iter().map(|it| it.name.as_str())).join(", ")))
}

fn transposed(rows: &Rows) -> Rows {
    let column = |index: usize| rows.iter().map(|row| row[index].clone()).collect();
    (0..rows[0].len()).map(column).collect()
}

fn section_of(subject: &Subject, control: &Control) -> Result<Section> {
    let mut figures = scattering::figures(&subject.scatterings());
    figures.extend(distributions::figures(subject, control)?);
    if let Ok(theory) = &subject.theory {
        let truth = subject.summary.truth.as_ref();
        let drawn_mean = truth.and_then(|truth| truth.parameters.mean_visible);
        figures.push(sky::visible_by_latitude(
            theory,
            subject.theory_label,
            drawn_mean,
        ));
        figures.push(sky::doppler_map(theory, Heading::Ascending));
        figures.push(sky::doppler_map(theory, Heading::Descending));
    }
    figures.extend(link::figures(subject));

    let mut notes = vec![
        subject.scenario.description.clone(),
        format!(
            "Scattering functions on like bins share a colour scale of {DEPTH_DB} dB; white bins are \
             empty. The Doppler maps show the shell with the most satellites in view."
        ),
    ];
    match &subject.theory {
        Ok(theory) => {
            let sentences = theory.missing_link_laws().into_iter();
            notes.extend(sentences.map(|sentence| format!("In the theory {sentence}.")));
        }
        Err(why) => notes.push(format!("No theory is drawn. {why}.")),
    }
    notes.extend_from_slice(&subject.column_notes);

    Ok(Section {
        heading: subject.name.clone(),
        notes,
        figures,
        scenario: Some(subject.scenario.to_toml()),
        ..Section::default()
    }
    .showing(&subject.name))
}
