//! The main job: simulate and store.

use crate::estimator::scattering::Summary;
use crate::scenario::Job;
use crate::simulation::{Block, KnownColumn, Simulation, Statistics, sampling_warnings};
use crate::storage::header::Header;
use crate::storage::layout::{Layout, OVERHEAD_BYTES, Samples, checkpoint_rows};
use crate::storage::partial::Partial;
use crate::storage::resume::{Progress, reopen, require_same};
use crate::storage::writer::Writer;
use crate::storage::{RunFile, Shard};
use crate::support::control::Control;
use crate::support::error::{Error, Result};
use crate::support::output::{FileFormat, Output};
use std::time::Duration;

/// How often a waiting run asks whether the other one has let go.
const POLL_INTERVAL: Duration = Duration::from_millis(100);
/// About what the labels of a row take on the disk.
const LABEL_BYTES_PER_ROW: u64 = 300;

/// The settings of `leochan run`.
///
/// A run that stops early keeps its finished rows in a folder named after the output with
/// `.partial` added, and the same run started again goes on from there.
///
/// ```
/// use leochan::{Control, Output, Run, Scenario, Simulation};
///
/// let scenario = Scenario::load("paper-equator")?.with([("snapshots", 100)])?;
/// let folder = tempfile::tempdir().unwrap();
/// let output = Output::new(folder.path().join("run.h5"));
/// let simulation = Simulation::new(&scenario)?;
/// let summary = Run::default().store(&simulation, &output, &Control::default())?;
/// assert!(summary.sounded.is_some());
/// # Ok::<(), leochan::Error>(())
/// ```
#[derive(Debug, Clone, Copy, Default)]
pub struct Run {
    shard: Shard,
    resume: bool,
    wait: bool,
}

impl Run {
    /// Makes one shard instead of the whole run.
    pub fn shard(self, shard: Shard) -> Self {
        Self { shard, ..self }
    }

    /// Insists on going on: finished rows are never thrown away, even where the output may be
    /// overwritten, and an output that is already whole counts as done.
    pub fn resume(self, resume: bool) -> Self {
        Self { resume, ..self }
    }

    /// Waits for another run that is writing the same output, instead of refusing. With
    /// [`Self::resume`], a task can then be repeated while its first attempt is still ending.
    pub fn wait(self, wait: bool) -> Self {
        Self { wait, ..self }
    }

    /// Simulates, and streams the rows to `output`.
    pub fn store(
        &self,
        simulation: &Simulation,
        output: &Output,
        control: &Control,
    ) -> Result<Summary> {
        output.require_format(FileFormat::Hdf5)?;
        let header = Header::new(simulation, self.shard)?;
        if self.shard.count > header.plan.snapshots {
            return Err(Error::input(format!(
                "{} shards are more than the {} snapshots",
                self.shard.count, header.plan.snapshots
            )));
        }
        // Too many threads are refused before anything is written.
        control.thread_count()?;
        if let Some(summary) = self.already_whole(&header, output, control)? {
            return Ok(summary);
        }
        check_and_announce(simulation, output, control)?;
        control.warn_all(&sampling_warnings(
            &simulation.scenario,
            &header.plan.shells,
            header.row_count(),
        ));

        let mut partial = self.claim(output, control)?;
        // The run that held the claim before may have finished the output.
        if let Some(summary) = self.already_whole(&header, output, control)? {
            return Ok(summary);
        }
        let reopened = if self.resume || !output.overwrite {
            reopen(&partial, &header, output, control)?
        } else {
            None
        };
        fill(simulation, &header, reopened, &mut partial, output, control)
            .map_err(|error| with_way_on(error, &mut partial))
    }

    /// The summary of an output that counts as done.
    fn already_whole(
        &self,
        header: &Header,
        output: &Output,
        control: &Control,
    ) -> Result<Option<Summary>> {
        if !self.resume || !output.path.is_file() {
            return Ok(None);
        }
        let whole = match open_same_run(header, output) {
            Ok(whole) => whole,
            Err(_) if output.overwrite => return Ok(None),
            Err(error) => return Err(error),
        };
        let summary = whole.summary()?;
        whole.warn_of_columns(control)?;
        control.note(&format!("{} is already whole", output.path.display()));
        Ok(Some(summary))
    }

    fn claim(&self, output: &Output, control: &Control) -> Result<Partial> {
        if let Some(partial) = Partial::claim(output)? {
            return Ok(partial);
        }
        if !self.wait {
            let why = "another run is writing this output; choose another name";
            return Err(Error::in_file(&output.path, why));
        }
        control.note(&format!(
            "waiting for another run that is writing {}",
            output.path.display()
        ));
        loop {
            control.check()?;
            std::thread::sleep(POLL_INTERVAL);
            if let Some(partial) = Partial::claim(output)? {
                return Ok(partial);
            }
        }
    }
}

/// Refuses an output that the run may not write, and passes on its warnings and notes. A run that
/// is spread over a cluster does this once, before it makes any shard.
pub fn check_and_announce(
    simulation: &Simulation,
    output: &Output,
    control: &Control,
) -> Result<()> {
    output.check_as(FileFormat::Hdf5, &simulation.files())?;
    simulation.announce(Job::Run, control);
    Ok(())
}

fn open_same_run(wanted: &Header, output: &Output) -> Result<RunFile> {
    let run = RunFile::open(&output.path)?;
    require_same(&run.header, wanted, output)?;
    Ok(run)
}

/// Adds to an error how the run can go on, unless it has no finished rows.
fn with_way_on(error: Error, partial: &mut Partial) -> Error {
    if partial.settle().is_ok() && partial.finished_rows() == 0 {
        return error;
    }
    error.reworded(format!(
        "{error}. The finished rows are kept in {}; --resume goes on from them",
        partial.folder.display()
    ))
}

/// Makes and writes the rows that are not yet finished, and publishes the file.
fn fill(
    simulation: &Simulation,
    header: &Header,
    reopened: Option<Progress>,
    partial: &mut Partial,
    output: &Output,
    control: &Control,
) -> Result<Summary> {
    let columns = KnownColumn::headings_of(&header.plan);
    let layout = Layout {
        header,
        columns: &columns,
        shared_tx: simulation.shared_tx(),
        samples: Samples::Written,
    };

    // Compression only helps, but by how much is not known beforehand.
    let present_bytes = partial.data().metadata().map_or(0, |file| file.len());
    let further_bytes = layout.file_bytes().saturating_sub(present_bytes).max(1);
    output.announce(further_bytes, control)?;
    let Progress {
        mut writer,
        finished_rows,
        mut statistics,
    } = match reopened {
        Some(progress) => progress,
        None => start_afresh(&layout, partial, output)?,
    };

    let rows = header.rows();
    let rows_to_make = rows.start + finished_rows..rows.end;
    simulation.for_each_block(rows_to_make, header.kept_rows().end, control, |block| {
        let rows_so_far = block.rows.end - rows.start;
        require_space_for(block, header, output)?;
        statistics.add(&block.labels);
        let is_checkpoint = writer.append(block)?;
        if is_checkpoint {
            partial.record(rows_so_far)?;
        }
        control.advance(rows_so_far, header.row_count());
        Ok(())
    })?;

    let summary = statistics.finish(control);
    writer.finish(&summary)?;
    partial.publish()?;
    Ok(summary)
}

fn start_afresh(layout: &Layout, partial: &Partial, output: &Output) -> Result<Progress> {
    partial.forget_rows();
    Ok(Progress {
        writer: Writer::create(&partial.data(), layout, output)?,
        finished_rows: 0,
        statistics: Statistics::new(&layout.header.plan, layout.header.row_count()),
    })
}

/// Stopping short of a full disk leaves HDF5 the room to close the file in order.
fn require_space_for(block: &Block, header: &Header, output: &Output) -> Result<()> {
    let checkpoint_rows = checkpoint_rows(&header.plan);
    let rows_before = block.rows.start - header.rows().start;
    // Labels alone are written once for each checkpoint, so one look at the disk is enough.
    let channel_bytes: usize = block
        .channel
        .iter()
        .map(|values| size_of_val(&values[..]))
        .sum();
    if block.rx.is_empty() && channel_bytes == 0 && !rows_before.is_multiple_of(checkpoint_rows) {
        return Ok(());
    }
    let sample_bytes = size_of_val(&block.rx[..])
        + size_of_val(&block.tx[..])
        + block.bits.len()
        + block.coded_bits.len();
    let label_bytes = checkpoint_rows.min(header.row_count()) * LABEL_BYTES_PER_ROW;
    output.require_space((sample_bytes + channel_bytes) as u64 + label_bytes + OVERHEAD_BYTES)
}
