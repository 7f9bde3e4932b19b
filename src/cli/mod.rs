//! The `leochan` command. It is public only so that the binary can call it.

mod apply;
mod arguments;
mod budget;
mod commands;
mod correct;
#[cfg(feature = "emulate")]
mod emulate;
mod estimate;
mod passes;
mod print;
mod report;
mod score;
mod status;
mod sweep;
mod terminal;
mod track;
mod values;

use crate::support::control::print_to_stderr;
use arguments::Arguments;
use clap::Parser;
use std::ffi::OsString;
use terminal::Terminal;

/// Runs the command line, whose first word is the program's name, and gives the exit status.
pub fn main(words: impl IntoIterator<Item = OsString>) -> u8 {
    let arguments = match Arguments::try_parse_from(words) {
        Ok(arguments) => arguments,
        Err(refusal) => {
            let _ = refusal.print();
            // --help and --version end up here too.
            let is_mistake = refusal.use_stderr();
            return if is_mistake {
                status::BAD_INPUT
            } else {
                status::DONE
            };
        }
    };
    let terminal = Terminal::new(arguments.threads);
    let outcome = commands::execute(&arguments, &terminal.control);
    terminal.close();
    let printed = outcome.and_then(|outcome| {
        if arguments.json {
            outcome.print_json()
        } else {
            outcome.print_text()
        }
    });
    match printed {
        Ok(status) => status,
        Err(error) => {
            print_to_stderr(&format!("error: {error}"));
            status::of_error(error.kind())
        }
    }
}
