//! One HTML page of figures and tables, which needs nothing from the network.

mod against;
mod budgets;
mod draw;
mod figure;
mod laws;
mod losses;
mod page;
mod passes;
mod recordings;
mod samples;
mod settings;
mod sky;
pub mod statistics;
mod sweeps;
pub mod tables;
mod tracks;

pub use settings::ReportSettings;

use crate::storage::{Kind, RunFile, Stored};
use crate::support::control::Control;
use crate::support::error::{Error, Result};
use crate::support::limits;
use crate::support::output::{FileFormat, Output, extension_of};
use crate::support::text::Text;
use figure::Figure;
use laws::Subject;
use losses::RunLosses;
use page::{DrawnFigure, Section};
use recordings::Recordings;
use samples::{FirstRows, SampledRun};
use std::path::{Path, PathBuf};
use sweeps::NamedSweep;

/// More curves than this cannot be told apart.
const MOST_FILES: usize = 32;

/// Plots of the outputs of `run`, `analytic`, `sweep`, `budget`, `track` and `passes`, and of
/// recordings. Several runs or sweeps give a comparison.
///
/// ```no_run
/// use leochan::{Control, Output, Report};
///
/// Report::new(&["run.h5"], &Control::default())?.write_html(&Output::new("run.html"))?;
/// # Ok::<(), leochan::Error>(())
/// ```
pub struct Report {
    inputs: Vec<PathBuf>,
    sections: Vec<Section>,
}

impl Report {
    /// Reads the files and works out the theory that goes with them.
    pub fn new(files: &[impl AsRef<Path>], control: &Control) -> Result<Self> {
        Self::with_settings(files, &ReportSettings::default(), control)
    }

    /// The same, with what recordings and lists of passes do not say themselves.
    pub fn with_settings(
        files: &[impl AsRef<Path>],
        settings: &ReportSettings,
        control: &Control,
    ) -> Result<Self> {
        settings.check()?;
        let inputs: Vec<PathBuf> = files.iter().map(|file| file.as_ref().into()).collect();
        if !(1..=MOST_FILES).contains(&inputs.len()) {
            return Err(Error::input(format!(
                "a report takes between 1 and {MOST_FILES} files, not {}",
                inputs.len()
            )));
        }
        let mut contents = Contents::default();
        for path in &inputs {
            let name = short_name(path, &inputs);
            if extension_of(path) == "csv" {
                contents.read_csv(name, path, settings)?;
            } else if recordings::is_recording(path, settings) {
                contents.recordings.add(name, path, settings)?;
            } else {
                contents.read_hdf5(name, path, settings, control)?;
            }
        }
        contents.warn_of_idle(settings, control);
        let sections = contents.into_sections(settings, control)?;
        let inputs = settings.inputs_with(&inputs);
        Ok(Self { inputs, sections })
    }

    /// Each figure with a file stem that no other has.
    fn figures(&self) -> impl Iterator<Item = (String, &Figure)> {
        self.sections
            .iter()
            .flat_map(|section| &section.figures)
            .zip(1..)
            .map(|(figure, number)| (format!("{number:02}-{}", figure.stem), figure))
    }

    /// Writes the page. Each figure on it can be saved as SVG or PNG.
    pub fn write_html(&self, output: &Output) -> Result<()> {
        output.check_as(FileFormat::Html, &self.inputs)?;
        let mut drawn = vec![];
        for (stem, figure) in self.figures() {
            let svg = draw::svg(figure)?;
            drawn.push(DrawnFigure { stem, svg });
        }
        output.write_whole(page::html(&self.sections, drawn).as_bytes())
    }

    /// Writes every figure as SVG and as PNG into the folder that `folder` names, and lists them.
    pub fn write_figures(&self, folder: &Output) -> Result<Vec<PathBuf>> {
        std::fs::create_dir_all(&folder.path).map_err(|cause| folder.failed(cause))?;
        let output_for = |stem: &str, extension: &str| {
            folder.sibling(folder.path.join(stem).with_extension(extension))
        };
        // No file is written unless all may be.
        for (stem, _) in self.figures() {
            output_for(&stem, "svg").check(&self.inputs)?;
            output_for(&stem, "png").check(&self.inputs)?;
        }
        let mut written = vec![];
        for (stem, figure) in self.figures() {
            let svg = output_for(&stem, "svg");
            svg.write_whole(draw::svg(figure)?.as_bytes())?;
            let png = output_for(&stem, "png");
            png.write_whole(&draw::png(figure)?)?;
            written.extend([svg.path, png.path]);
        }
        Ok(written)
    }
}

/// The name of a file, or its whole path if another input has that name too.
fn short_name(path: &Path, inputs: &[PathBuf]) -> String {
    let same_name = inputs
        .iter()
        .filter(|other| other.file_name() == path.file_name());
    let is_unique = same_name.count() == 1;
    let name = match path.file_name() {
        Some(file_name) if is_unique => file_name,
        _ => path.as_os_str(),
    };
    name.to_string_lossy().into_owned()
}

/// What the files hold, by kind and in the order of the page.
#[derive(Default)]
struct Contents {
    subjects: Vec<Subject>,
    sweeps: Vec<NamedSweep>,
    sweep_settings: Vec<Section>,
    statistics: Vec<Section>,
    budgets: Vec<Section>,
    tracks: Vec<Section>,
    pass_lists: Vec<Section>,
    recordings: Recordings,
    /// Late, so that the numbers of the figures above do not depend on the samples.
    sampled_runs: Vec<SampledRun>,
    /// Last, so that losses and noise move no other figure's number.
    losses: Vec<Section>,
    own_laws: Vec<Section>,
}

impl Contents {
    fn read_csv(&mut self, name: String, path: &Path, settings: &ReportSettings) -> Result<()> {
        let text = Text::read(path, limits::TABLE_BYTES)?;
        if let Some(stored) = sweeps::read_csv(&text)? {
            self.sweeps.push(NamedSweep { name, stored });
        } else if let Some(swept) = statistics::read_csv(&text)? {
            self.statistics
                .push(statistics::section(&name, &swept, None).showing(&name));
        } else if let Some(budget) = budgets::section(&name, &text)? {
            self.budgets.push(budget.showing(&name));
        } else if let Some(list) = passes::section(&name, &text, settings.scenario.as_ref())? {
            self.pass_lists.push(list.showing(&name));
        } else {
            self.tracks
                .push(tracks::section(&name, &text)?.showing(&name));
            self.recordings.offer_truth(path);
        }
        Ok(())
    }

    fn read_hdf5(
        &mut self,
        name: String,
        path: &Path,
        settings: &ReportSettings,
        control: &Control,
    ) -> Result<()> {
        let accepted = "the .h5 files of `run`, `analytic` and `sweep`, the .csv files of \
                        `sweep`, `track` and `passes`, that of `budget`, and recordings, which \
                        need --input-format if their extension names no format";
        let file = Stored::open(path, accepted)?;
        if file.kind() == Kind::Sweep
            && let Some(swept) = file.swept_statistics()?
        {
            let section = statistics::section(&name, &swept, Some(&file.scenario()?));
            self.statistics.push(section.showing(&name));
        } else if file.kind() == Kind::Sweep {
            let stored = file.sweep(control)?;
            let sweep = NamedSweep { name, stored };
            sweep.warn_of_left_out(control);
            let settings = sweep.settings_section(&file.scenario()?);
            self.sweep_settings.push(settings);
            self.sweeps.push(sweep);
        } else if file.kind() == Kind::Analytic {
            self.subjects.push(Subject::of_analytic(name, &file)?);
        } else {
            let run = RunFile::from_stored(file)?;
            let own_laws = against::section(&name, &run, &settings.against, control)?;
            self.own_laws
                .extend(own_laws.into_iter().map(|it| it.showing(&name)));
            self.read_run(name, run, control)?;
        }
        Ok(())
    }

    fn read_run(&mut self, name: String, run: RunFile, control: &Control) -> Result<()> {
        let mut first_rows = FirstRows::new(&run);
        let mut losses = RunLosses::new(&run, control)?;
        let subject = Subject::of_run(name.clone(), &run, control, |labels| {
            first_rows.add(labels);
            losses.add(labels);
        })?;
        self.losses
            .extend(losses.section(&name).map(|it| it.showing(&name)));
        let has_waveform = subject.scenario.waveform.is_some();
        self.subjects.push(subject);
        if has_waveform {
            self.sampled_runs.push(SampledRun {
                name,
                run,
                first_rows,
            });
        }
        Ok(())
    }

    /// Warns of the settings that no file has a use for.
    fn warn_of_idle(&self, settings: &ReportSettings, control: &Control) {
        if !settings.against.is_empty() && self.own_laws.is_empty() {
            control.warn("--against has no effect without the .h5 file of a run");
        }
        if settings.input_format.is_some() && !self.recordings.has_headerless() {
            control.warn("--input-format has no effect without a headerless recording");
        }
        if !self.recordings.is_empty() {
            return;
        }
        if settings.sample_rate_hz.is_some() {
            control.warn("--sample-rate-hz has no effect without a recording");
        }
        if settings.scenario.is_some() {
            if self.pass_lists.is_empty() {
                control.warn("--scenario has no effect without a recording or a list of passes");
            } else {
                control.note("of the scenario, a list of passes uses only user.min_elevation_deg");
            }
        }
    }

    fn into_sections(self, settings: &ReportSettings, control: &Control) -> Result<Vec<Section>> {
        let mut sections = laws::sections(&self.subjects, control)?;
        sections.extend(sweeps::sections(&self.sweeps));
        sections.extend(self.sweep_settings);
        sections.extend(self.statistics);
        sections.extend(self.budgets);
        sections.extend(self.tracks);
        sections.extend(self.pass_lists);
        sections.extend(self.recordings.into_sections(settings, control)?);
        sections.extend(samples::sections(&self.sampled_runs, control)?);
        sections.extend(self.losses);
        sections.extend(self.own_laws);
        Ok(sections)
    }
}
