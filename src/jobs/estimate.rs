//! Stored samples, sounded again.

use crate::estimator::acquisition::{Search, Workspace};
use crate::estimator::cyclic_prefix::PrefixEstimator;
use crate::estimator::scattering::{Summary, VisibleCount};
use crate::estimator::sounder::{Estimate, Sounder, doubts};
use crate::math::dsp::Interpolator;
use crate::scenario::Scenario;
use crate::simulation::{Block, Column, IqShape, detections};
use crate::storage::RunFile;
use crate::support::control::Control;
use crate::support::error::{Error, Result};
use crate::support::output::{FileFormat, Output, PendingFile, extension_of};
use crate::support::parallel::in_order;
use crate::support::text::{CsvLine, excerpt};
use crate::waveform::Surroundings;
use num_complex::Complex32;
use std::fs::File;
use std::io::Read;
use std::ops::{ControlFlow, Range};
use std::path::Path;
use std::str::FromStr;

/// How [`estimate_by`] finds each row's delay and Doppler.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum EstimateMethod {
    /// By the likelihood of the whole frame that was sent.
    #[default]
    Sounder,
    /// By the cyclic prefixes of OFDM or OTFS alone.
    CyclicPrefix,
}

impl FromStr for EstimateMethod {
    type Err = Error;

    fn from_str(word: &str) -> Result<Self> {
        match word.trim().to_lowercase().replace('-', "_").as_str() {
            "sounder" => Ok(Self::Sounder),
            "cyclic_prefix" => Ok(Self::CyclicPrefix),
            _ => Err(Error::input(format!(
                "the method is sounder or cyclic_prefix, not {}",
                excerpt(word)
            ))),
        }
    }
}

/// A method, planned for one run.
enum Estimator {
    Sounder(Box<Sounder>),
    CyclicPrefix(PrefixEstimator),
}

impl Estimator {
    /// With warnings of what it will get wrong.
    fn new(
        method: EstimateMethod,
        scenario: &Scenario,
        search: Search,
        frame: &[Complex32],
        iq: &IqShape,
    ) -> Result<(Self, Vec<String>)> {
        let waveform = scenario.waveform.as_deref();
        if method == EstimateMethod::Sounder {
            let selection = scenario.constellation.selection;
            let warnings =
                waveform.map(|it| doubts(it, &scenario.channel, selection, &search, frame.len()));
            let sounder = Sounder::new(search, frame, iq.rx_samples)?;
            return Ok((Self::Sounder(sounder.into()), warnings.unwrap_or_default()));
        }
        let surroundings = Surroundings {
            carrier_hz: scenario.carrier_hz,
            delay_filter: Interpolator::standard(),
        };
        let multicarrier = waveform.filter(|it| it.is_multicarrier());
        let frames = multicarrier
            .map(|it| it.frames(&surroundings))
            .transpose()?;
        let Some(estimator) = frames.and_then(|frames| PrefixEstimator::new(&frames, search))
        else {
            return Err(Error::input(
                "the method cyclic_prefix needs a run of ofdm or otfs, with a cyclic prefix",
            ));
        };
        let warnings = Vec::from_iter(estimator.warning());
        Ok((Self::CyclicPrefix(estimator), warnings))
    }
}

/// Whether a file is for [`estimate`], by its name or its first bytes, and so is no recording.
pub(crate) fn is_run(path: &Path) -> bool {
    const HDF5_SIGNATURE: [u8; 8] = *b"\x89HDF\r\n\x1a\n";

    // A table, a page or a scenario is no recording, and opening it as a run says what it is.
    if FileFormat::of(path).is_some() || extension_of(path) == "toml" {
        return true;
    }
    // A look into a named pipe would take samples from it.
    if !path.is_file() {
        return false;
    }
    let mut opening = [0; HDF5_SIGNATURE.len()];
    let read = File::open(path).and_then(|mut file| file.read_exact(&mut opening));
    read.is_ok() && opening == HDF5_SIGNATURE
}

/// Sounds the samples that a run has kept, using only `/iq` and the root's attributes. The file
/// is not changed; each row's estimate goes to `csv`, if given, in a form that `score` reads.
/// Where every satellite sent the probe, that has a line for each detection.
///
/// ```no_run
/// let sounded = leochan::estimate("run.h5", None, &leochan::Control::default())?.sounded;
/// # Ok::<(), leochan::Error>(())
/// ```
pub fn estimate(
    path: impl AsRef<Path>,
    csv: Option<&Output>,
    control: &Control,
) -> Result<Summary> {
    estimate_by(EstimateMethod::Sounder, path, csv, control)
}

/// As [`estimate`], by either method.
pub fn estimate_by(
    method: EstimateMethod,
    path: impl AsRef<Path>,
    csv: Option<&Output>,
    control: &Control,
) -> Result<Summary> {
    if let Some(csv) = csv {
        csv.require_format(FileFormat::Csv)?;
    }
    let run = RunFile::open(path)?;
    let rows = run.iq_rows();
    let row_count = run.header.iq_row_count();
    let iq = run.require_samples(rows.start)?;
    if run.plan().is_mixture() {
        return Err(run.stored.error(
            "`estimate` cannot take a mixture of [vary]. Run it with estimator.enabled = true, \
             which sounds each row as its own combination and stores /estimates",
        ));
    }
    let Some(sounding) = run.plan().sounding else {
        return Err(run.stored.error("its plan lacks the sounder's settings"));
    };
    if let Some(csv) = csv {
        csv.check_as(FileFormat::Csv, &run.files())?;
    }
    let frame = run.tx(rows.start)?;
    let (estimator, warnings) =
        Estimator::new(method, &run.scenario()?, sounding.search, &frame, &iq)?;
    run.warn_of_columns(control)?;
    control.warn_all(&run.span_warnings(row_count)?);
    control.warn_all(&warnings);

    // Sound the blocks on all threads, and take their estimates in order.
    let most = run.plan().most_detections;
    let create = |csv| EstimateTable::create(csv, most.is_some());
    let mut table = csv.map(create).transpose()?;
    let mut accumulator = sounding.accumulator(row_count);
    let mut done = 0;
    let make = |(workspace, block): &mut (Workspace, Block),
                rows: Range<u64>,
                estimates: &mut Vec<Vec<Estimate>>| {
        block.clear_samples();
        run.read_iq(rows, block)?;
        *estimates = sound_block(&estimator, most, block, &iq, workspace, control)?;
        Ok(())
    };
    let blocks = run.plan().blocks(rows.clone());
    in_order(&blocks, control, make, |estimates| {
        for of_row in estimates {
            sounding.accumulate(of_row, &mut accumulator);
            if let Some(table) = &mut table {
                table.add(rows.start + done, of_row)?;
            }
            done += 1;
        }
        control.advance(done, row_count);
        Ok(ControlFlow::Continue(()))
    })?;
    if let Some(table) = table {
        table.file.finish()?;
    }

    control.note(&format!("sounded the {row_count} rows that have samples"));
    Ok(Summary {
        sounded: Some(accumulator.finish(VisibleCount::Unknown)),
        ..Summary::default()
    })
}

/// Each row's estimate, or with `most_detections` all its detections.
fn sound_block(
    estimator: &Estimator,
    most_detections: Option<usize>,
    block: &Block,
    iq: &IqShape,
    workspace: &mut Workspace,
    control: &Control,
) -> Result<Vec<Vec<Estimate>>> {
    // There are none where every row sends the frame that the sounder was planned for.
    let mut own_frames = block.tx.chunks(iq.tx_samples);
    let mut estimates = Vec::with_capacity(block.framings.len());
    for (rx, framing) in block.rx.chunks(iq.rx_samples).zip(&block.framings) {
        control.check()?;
        let mut found = match (estimator, most_detections) {
            (Estimator::Sounder(sounder), Some(most)) => {
                sounder.sound_all(rx, framing.rx_start_s, most, workspace)
            }
            (Estimator::Sounder(sounder), None) => {
                vec![sounder.sound(own_frames.next(), rx, framing.rx_start_s, workspace)?]
            }
            (Estimator::CyclicPrefix(estimator), _) => {
                vec![estimator.estimate(rx, framing.rx_start_s)]
            }
        };
        for estimate in &mut found {
            estimate.amplitude *= framing.rx_scale;
        }
        estimates.push(found);
    }
    Ok(estimates)
}

/// A CSV file of each row's index and the columns of `/estimates`.
struct EstimateTable {
    file: PendingFile,
    /// Whether a row has a line for each detection, and those are numbered.
    has_detections: bool,
}

impl EstimateTable {
    fn create(output: &Output, has_detections: bool) -> Result<Self> {
        let mut names = vec!["row"];
        if has_detections {
            names.push(detections::AXIS);
        }
        names.extend(Column::in_group("estimates").map(|column| column.name));
        let mut file = output.create()?;
        file.put(CsvLine::header(names).as_bytes())?;
        Ok(Self {
            file,
            has_detections,
        })
    }

    /// A row without any detection still has a line.
    fn add(&mut self, row: u64, estimates: &[Estimate]) -> Result<()> {
        let lines = if estimates.is_empty() {
            &[Estimate::NOTHING]
        } else {
            estimates
        };
        for (index, estimate) in lines.iter().enumerate() {
            let mut values = vec![row as f64];
            if self.has_detections {
                values.push(index as f64);
            }
            for column in Column::in_group("estimates") {
                column.gather(&[], &[], &[*estimate], &mut values);
            }
            let line = CsvLine::default().numbers(values).end();
            self.file.put(line.as_bytes())?;
        }
        Ok(())
    }
}
