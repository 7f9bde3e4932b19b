//! Each command as calls to the library.

use super::arguments::{Arguments, Command, ScenarioArguments};
use super::print::{self, Outcome};
use crate::jobs::analytic::store_analytic;
use crate::jobs::export::export;
use crate::jobs::info::{Reading, describe};
use crate::jobs::merge::{merge, merge_virtual};
use crate::jobs::run::Run;
use crate::jobs::validate::{validate, validate_against};
use crate::scenario::Scenario;
use crate::simulation::Simulation;
use crate::storage::{RunFile, Shard};
use crate::support::control::Control;
use crate::support::error::Result;
use crate::theory::own_curve::Against;
use serde_json::json;
use std::path::PathBuf;

pub fn execute(arguments: &Arguments, control: &Control) -> Result<Outcome> {
    let output_at = |path: &PathBuf| arguments.output_at(path);
    match &arguments.command {
        Command::Run {
            scenario,
            output,
            shard,
            resume,
        } => {
            let simulation = Simulation::new(&scenario.load([])?)?;
            let path = output.clone().unwrap_or(default_name(scenario, *shard));
            let run = Run::default()
                .shard(shard.unwrap_or_default())
                .resume(*resume);
            let summary = run.store(&simulation, &output_at(&path), control)?;
            Ok(print::summary(&summary))
        }
        Command::Estimate(command) => command.run(arguments, control),
        Command::Analytic { scenario, output } => {
            let output = output.as_ref().map(output_at);
            let (theory, summary) = store_analytic(&scenario.load([])?, output.as_ref(), control)?;
            Ok(print::analytic(&theory, &summary))
        }
        Command::Validate {
            file,
            false_alarm_rate,
            against,
        } if !against.is_empty() => {
            let laws = Vec::from_iter(against.iter().map(Against::file));
            let validation = validate_against(file, &laws, *false_alarm_rate, control)?;
            Ok(print::own_validation(&validation))
        }
        Command::Validate {
            file,
            false_alarm_rate,
            ..
        } => {
            let validation = validate(file, *false_alarm_rate, control)?;
            Ok(print::validation(&validation))
        }
        Command::Report(command) => command.run(arguments, control),
        Command::Sweep(command) => command.run(arguments, control),
        Command::Budget(command) => command.run(arguments, control),
        Command::Score(command) => command.run(control),
        Command::Track(command) => command.run(arguments, control),
        Command::Apply(command) => command.run(arguments, control),
        Command::Passes(command) => command.run(arguments, control),
        Command::Correct(command) => command.run(arguments, control),
        #[cfg(feature = "emulate")]
        Command::Emulate(command) => command.run(arguments, control),
        Command::Export { file, output, rows } => {
            let count = export(&RunFile::open(file)?, rows, &output_at(output), control)?;
            let text = format!("wrote {count} rows to {}\n", output.display());
            Ok(Outcome::new(&json!({ "rows": count }), text))
        }
        Command::Merge {
            shards,
            output,
            is_virtual,
        } => {
            let join = if *is_virtual { merge_virtual } else { merge };
            let summary = join(shards, &output_at(output), control)?;
            Ok(print::summary(&summary))
        }
        Command::Info { file, verify } => {
            let reading = if *verify {
                Reading::Everything
            } else {
                Reading::Structure
            };
            let description = describe(file, reading, control)?;
            Ok(print::description(&description, reading))
        }
        Command::Scenarios { name: Some(name) } => {
            let text = Scenario::builtin(name)?;
            let json = json!({ "name": name, "toml": text });
            Ok(Outcome::new(&json, text.into()))
        }
        Command::Scenarios { name: None } => list_scenarios(),
    }
}

/// Where a run goes without `-o`.
fn default_name(scenario: &ScenarioArguments, shard: Option<Shard>) -> PathBuf {
    let stem = scenario.name.file_stem().unwrap_or_default().display();
    match shard {
        Some(Shard { index, count }) => format!("{stem}-{index}-of-{count}.h5").into(),
        None => format!("{stem}.h5").into(),
    }
}

fn list_scenarios() -> Result<Outcome> {
    let mut listed = vec![];
    let mut text = String::new();
    for name in Scenario::builtin_names() {
        let description = Scenario::parse(Scenario::builtin(name)?)?.description;
        text += &format!("{name:24}{description}\n");
        listed.push(json!({ "name": name, "description": description }));
    }
    Ok(Outcome::new(&json!({ "scenarios": listed }), text))
}
