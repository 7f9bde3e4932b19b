//! `leochan sweep`.

use super::arguments::{Arguments, ScenarioArguments};
use super::print::{Outcome, table};
use super::values::{Numbers, SweptKey, parse_numbers, parse_swept_key};
use crate::jobs::sweep::store::{Resuming, store_sweep};
use crate::jobs::sweep::store_statistics::store_statistics;
use crate::jobs::sweep::{DEFAULT_SINR_DB, Sweep};
use crate::report::statistics;
use crate::report::tables::{self, Rows};
use crate::simulation::Simulation;
use crate::simulation::sweep_level::ErrorTarget;
use crate::simulation::sweep_point::SweepPoint;
use crate::simulation::sweep_statistics::SweptStatistics;
use crate::support::control::Control;
use crate::support::error::{Error, Result};
use clap::{Args, ValueEnum};
use std::path::PathBuf;

/// More quantities go into another table, below.
const QUANTITIES_PER_TABLE: usize = 4;

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Measure {
    /// Bit and frame error rates
    Errors,
    /// Global parameters, coverage and capacity, drawn and exact
    Statistics,
}

#[derive(Args)]
pub struct SweepArguments {
    #[command(flatten)]
    scenario: ScenarioArguments,
    /// KEY=V1,V2,... or KEY=START:STEP:STOP; repeat it for a grid
    #[arg(long, value_name = "KEY=VALUES", value_parser = parse_swept_key)]
    over: Vec<SweptKey>,
    /// What to measure at each point
    #[arg(long, value_enum, default_value_t = Measure::Errors)]
    measure: Measure,
    /// Stop a point when its 95 % interval is within this share of its BER; --snapshots is the
    /// limit [default: 0.1]
    #[arg(long, value_name = "SHARE")]
    precision: Option<f64>,
    /// Also find the swept level at which the bit error rate falls to this
    #[arg(long, value_name = "RATE")]
    target_ber: Option<f64>,
    /// The same for the frame error rate, which under a code is the block error rate
    #[arg(long, value_name = "RATE")]
    target_fer: Option<f64>,
    /// Go on from the finished points of a stopped sweep, even with --force
    #[arg(long)]
    resume: bool,
    /// The thresholds of the coverage; a list or a range [default: -10:5:20]
    #[arg(long, value_name = "VALUES", value_parser = parse_numbers, allow_hyphen_values = true)]
    sinr_db: Option<Numbers>,
    /// A .csv or .h5 file; may be repeated
    #[arg(short, long, value_name = "FILE")]
    output: Vec<PathBuf>,
}

impl SweepArguments {
    pub fn run(&self, shared: &Arguments, control: &Control) -> Result<Outcome> {
        self.check()?;
        let outputs = Vec::from_iter(self.output.iter().map(|path| shared.output_at(path)));
        let mut sweep = Sweep::default();
        if let Some(precision) = self.precision {
            sweep = sweep.precision(precision);
        }
        sweep.target = ErrorTarget::one_of(self.target_ber, self.target_fer)?;
        let mut first_point = vec![];
        for SweptKey { key, values } in &self.over {
            sweep = sweep.over(key, values);
            first_point.push((key.clone(), values[0].clone()));
        }
        // The scenario need not be whole without the keys that are swept.
        let scenario = self.scenario.load(first_point)?;

        if self.measure == Measure::Statistics {
            let sinr_db = self.sinr_db.as_ref();
            let sinr_db = sinr_db.map_or(&DEFAULT_SINR_DB[..], |Numbers(given)| given);
            let swept = store_statistics(&sweep, &scenario, sinr_db, &outputs, control)?;
            return Ok(Outcome::new(&swept.to_json(), statistics_text(&swept)));
        }
        let resuming = Resuming {
            insists: self.resume,
            own_receiver: None,
        };
        let points = store_sweep(&sweep, &scenario, &outputs, &resuming, control, |rounds| {
            let mut points = vec![];
            rounds.run(&mut points, |pending, finish| {
                sweep.measure(&scenario, pending, control, Simulation::receiver, finish)
            })?;
            Ok(points)
        })?;
        let mut text = table(&tables::sweep(&points, &[]));
        if let Some(target) = sweep.target {
            text += &format!("\n{}", table(&tables::levels(&points, target)));
        }
        Ok(Outcome::new(
            &SweepPoint::to_json(&points, &scenario, sweep.target)?,
            text,
        ))
    }

    /// Refuses a flag of the other measure.
    fn check(&self) -> Result<()> {
        match self.measure {
            Measure::Errors if self.sinr_db.is_some() => {
                Err(Error::input("--sinr-db needs --measure statistics"))
            }
            Measure::Statistics if self.precision.is_some() => Err(Error::input(
                "--precision is for error rates; --snapshots sets that of the statistics",
            )),
            Measure::Statistics if self.resume || self.target_ber.or(self.target_fer).is_some() => {
                Err(Error::input(
                    "--resume, --target-ber and --target-fer are for error rates, not for --measure statistics",
                ))
            }
            Measure::Errors | Measure::Statistics => Ok(()),
        }
    }
}

fn statistics_text(swept: &SweptStatistics) -> String {
    let rows = statistics::table(swept);
    // The keys, and whether a row is drawn or exact.
    let leading = swept.keys().len() + 1;
    let mut parts = vec![];
    for first in (leading..rows[0].len()).step_by(QUANTITIES_PER_TABLE) {
        let shown = first..rows[0].len().min(first + QUANTITIES_PER_TABLE);
        let cut = |row: &Vec<String>| [&row[..leading], &row[shown.clone()]].concat();
        parts.push(table(&Rows::from_iter(rows.iter().map(cut))));
    }
    parts.extend(statistics::reasons(swept).into_iter().map(|it| it + "\n"));
    parts.join("\n")
}
