//! The command line's grammar. The doc comments are its help.

use super::apply::ApplyArguments;
use super::budget::BudgetArguments;
use super::correct::CorrectArguments;
#[cfg(feature = "emulate")]
use super::emulate::EmulateArguments;
use super::estimate::EstimateArguments;
use super::passes::PassesArguments;
use super::report::ReportArguments;
use super::score::ScoreArguments;
use super::sweep::SweepArguments;
use super::track::TrackArguments;
use super::values::{parse_rows, parse_setting};
use crate::scenario::Scenario;
use crate::storage::Shard;
use crate::support::error::Result;
use crate::support::limits;
use crate::support::output::Output;
use clap::{Args, Parser, Subcommand};
use std::ops::Range;
use std::path::{Path, PathBuf};

/// Simulates the radio channel between a user and a LEO mega-constellation.
#[derive(Parser)]
#[command(
    name = "leochan",
    bin_name = "leochan",
    version,
    after_help = "Exit status: 0 done, 1 a validation failed, 2 bad usage or input, \
                  3 an I/O failure, 130 interrupted."
)]
pub struct Arguments {
    #[command(subcommand)]
    pub command: Command,
    /// Print one JSON document on standard output, and nothing else
    #[arg(long, global = true, help_heading = "Shared options")]
    pub json: bool,
    /// Replace outputs that exist
    #[arg(long, global = true, help_heading = "Shared options")]
    pub force: bool,
    /// Threads to use; no result depends on it [default: one for each core]
    #[arg(long, global = true, value_name = "N", help_heading = "Shared options")]
    #[arg(value_parser = clap::value_parser!(u64).range(0..=limits::THREADS as u64))]
    pub threads: Option<u64>,
}

impl Arguments {
    pub fn output_at(&self, path: &Path) -> Output {
        Output::new(path).overwrite(self.force)
    }
}

#[derive(Args)]
pub struct ScenarioArguments {
    /// A TOML file, or the name of a built-in scenario
    #[arg(value_name = "SCENARIO")]
    pub name: PathBuf,
    /// Override a dotted key, such as user.latitude_deg=45; an empty value removes it
    #[arg(long = "set", value_name = "KEY=VALUE", value_parser = parse_setting)]
    settings: Vec<(String, String)>,
    /// Short for --set seed=N
    #[arg(long, value_name = "N", allow_hyphen_values = true)]
    seed: Option<String>,
    /// Short for --set snapshots=N
    #[arg(long, value_name = "N", allow_hyphen_values = true)]
    snapshots: Option<String>,
}

impl ScenarioArguments {
    /// `more` are overrides that other flags stand for.
    pub fn load(&self, more: impl IntoIterator<Item = (String, String)>) -> Result<Scenario> {
        let mut overrides = self.settings.clone();
        if let Some(seed) = &self.seed {
            overrides.push(("seed".into(), seed.clone()));
        }
        if let Some(snapshots) = &self.snapshots {
            overrides.push(("snapshots".into(), snapshots.clone()));
        }
        overrides.extend(more);
        Scenario::load_with(&self.name, overrides)
    }
}

#[derive(Args)]
pub struct PassArguments {
    #[command(flatten)]
    scenario: ScenarioArguments,
    /// Start when the next satellite rises; short for --set time.start_at_rise=true
    #[arg(long)]
    next_rise: bool,
}

impl PassArguments {
    pub fn load(&self) -> Result<Scenario> {
        let mut overrides = vec![];
        if self.next_rise {
            overrides.push(("time.start_at_rise".into(), "true".into()));
        }
        self.scenario.load(overrides)
    }
}

#[derive(Subcommand)]
pub enum Command {
    /// Sample, transmit, apply the channel, sound it and store it
    Run {
        #[command(flatten)]
        scenario: ScenarioArguments,
        /// [default: the scenario's name with .h5]
        #[arg(short, long, value_name = "FILE.h5")]
        output: Option<PathBuf>,
        /// Make only part I of N, counted from 0; `merge` joins the parts
        #[arg(long, value_name = "I/N")]
        shard: Option<Shard>,
        /// Go on with a run that was stopped; if it is whole already, do nothing
        #[arg(long)]
        resume: bool,
    },
    /// Sound a run's stored samples again, or track a recording
    Estimate(EstimateArguments),
    /// Work out the paper's results by quadrature
    Analytic {
        #[command(flatten)]
        scenario: ScenarioArguments,
        /// Store the scattering function and every CDF and PDF (.h5), or the curves alone (.csv)
        #[arg(short, long, value_name = "FILE")]
        output: Option<PathBuf>,
    },
    /// Test a run's draws against theory
    Validate {
        #[arg(value_name = "FILE.h5")]
        file: PathBuf,
        /// The chance of failing correct draws, for all checks together
        #[arg(long, value_name = "P", default_value_t = 0.01)]
        false_alarm_rate: f64,
        /// Test your own law instead: a table of a stored column, such as delay_s, and `cdf` or
        /// `coverage`; may be repeated
        #[arg(long, value_name = "FILE.csv")]
        against: Vec<PathBuf>,
    },
    /// Plot the outputs of other commands, and recordings, on one page
    Report(ReportArguments),
    /// Measure error rates, or statistics and coverage, over a grid of scenario keys
    Sweep(SweepArguments),
    /// Print the link budget against elevation, and how often a margin is exceeded
    Budget(BudgetArguments),
    /// Grade your estimates against the truth of a run or a pass
    Score(ScoreArguments),
    /// Write the serving satellite against time
    Track(TrackArguments),
    /// Stream a recording, or a test signal, through a pass
    Apply(ApplyArguments),
    /// List every pass of every satellite
    Passes(PassesArguments),
    /// Take a pass's delay and Doppler out of a recording
    Correct(CorrectArguments),
    /// Stand between two radios over ZeroMQ, as one pass
    #[cfg(feature = "emulate")]
    Emulate(EmulateArguments),
    /// Write a run's rows as SigMF, or its labels as CSV
    Export {
        #[arg(value_name = "FILE.h5")]
        file: PathBuf,
        /// A .sigmf-meta, .sigmf or .csv file
        #[arg(short, long, value_name = "OUT")]
        output: PathBuf,
        /// Such as 3,7,10:20, where 10:20 ends before 20 [default: all; for SigMF, all with
        /// samples]
        #[arg(long, value_name = "ROWS", value_delimiter = ',', value_parser = parse_rows)]
        rows: Vec<Range<u64>>,
    },
    /// Join the shards of a run
    Merge {
        #[arg(value_name = "SHARD.h5", required = true)]
        shards: Vec<PathBuf>,
        #[arg(short, long, value_name = "FILE.h5")]
        output: PathBuf,
        /// Leave the samples in the shards, which must then stay beside the output
        #[arg(long = "virtual")]
        is_virtual: bool,
    },
    /// Describe a file
    Info {
        #[arg(value_name = "FILE.h5")]
        file: PathBuf,
        /// Read all of a run, to test every checksum
        #[arg(long)]
        verify: bool,
    },
    /// List the built-in scenarios, or print one
    Scenarios { name: Option<String> },
}
