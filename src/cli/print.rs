//! Results as text and as JSON.

use super::status;
use crate::estimator::scattering::Summary;
use crate::jobs::apply::Applied;
use crate::jobs::info::{Description, Reading};
use crate::jobs::score::{Errors, Score};
use crate::jobs::validate::Validation;
use crate::report::tables::{self, Rows};
use crate::support::error::{Error, Result};
use crate::support::text::brief;
use crate::theory::Analytic;
use serde_json::Value;
use std::collections::BTreeMap;
use std::io::{self, Write};

/// What a command prints, and its exit status.
pub struct Outcome {
    json: Value,
    text: String,
    status: u8,
    text_on_stderr: bool,
}

impl Outcome {
    /// A number that is not finite becomes JSON's null.
    pub fn new(result: &impl serde::Serialize, text: String) -> Self {
        Self {
            json: serde_json::to_value(result).unwrap_or_default(),
            text,
            status: status::DONE,
            text_on_stderr: false,
        }
    }

    /// For when standard output may be carrying samples.
    pub fn with_text_on_stderr(self) -> Self {
        Self {
            text_on_stderr: true,
            ..self
        }
    }

    /// Gives the exit status.
    pub fn print_json(&self) -> Result<u8> {
        self.finish(writeln!(io::stdout(), "{:#}", self.json))
    }

    /// Gives the exit status.
    pub fn print_text(&self) -> Result<u8> {
        let written = if self.text_on_stderr {
            write!(io::stderr(), "{}", self.text)
        } else {
            write!(io::stdout(), "{}", self.text)
        };
        self.finish(written)
    }

    fn finish(&self, written: io::Result<()>) -> Result<u8> {
        match written.and_then(|()| io::stdout().flush()) {
            Ok(()) => Ok(self.status),
            // The work is done, and a reader such as `head` has seen all that it wants.
            Err(cause) if cause.kind() == io::ErrorKind::BrokenPipe => Ok(self.status),
            Err(cause) => Err(Error::writing("standard output".as_ref(), cause)),
        }
    }
}

/// The first column to the left, and the others to the right.
pub fn table(rows: &Rows) -> String {
    let mut widths = vec![0; rows[0].len()];
    for row in rows {
        for (width, cell) in widths.iter_mut().zip(row) {
            *width = cell.chars().count().max(*width);
        }
    }
    let mut text = String::new();
    for row in rows {
        let mut line = String::new();
        for (column, (cell, &width)) in row.iter().zip(&widths).enumerate() {
            if column == 0 {
                line += &format!("{cell:width$}");
            } else {
                line += &format!("   {cell:>width$}");
            }
        }
        text += line.trim_end();
        text += "\n";
    }
    text
}

pub fn row<const N: usize>(cells: [&str; N]) -> Vec<String> {
    cells.map(String::from).into()
}

fn parameter_rows(summary: &Summary) -> Rows {
    let columns = summary
        .present()
        .map(|(name, scattering)| (name.into(), scattering));
    tables::parameters(columns)
}

pub fn summary(summary: &Summary) -> Outcome {
    Outcome::new(summary, table(&parameter_rows(summary)))
}

pub fn analytic(theory: &Analytic, summary: &Summary) -> Outcome {
    let (min_delay_s, max_delay_s) = theory.delay_range_s();
    let max_doppler_khz = format!("{:.3}", theory.max_doppler_hz() / 1e3);
    let min_delay_ms = format!("{:.4}", min_delay_s * 1e3);
    let max_delay_ms = format!("{:.4}", max_delay_s * 1e3);
    let mut rows = parameter_rows(summary);
    rows.push(row(["Largest Doppler, kHz", &max_doppler_khz]));
    rows.push(row(["Shortest delay, ms", &min_delay_ms]));
    rows.push(row(["Longest delay, ms", &max_delay_ms]));
    let json = theory.to_json(summary);
    if let Some(capacity) = json["capacity_bit_s_hz"].as_f64() {
        rows.push(row(["Capacity, bit/s/Hz", &format!("{capacity:.4}")]));
    }
    Outcome::new(&json, table(&rows))
}

pub fn validation(validation: &Validation) -> Outcome {
    let why = "orbits are correlated and the NBPP only approximates them";
    checks(validation, why)
}

/// Of `validate --against`.
pub fn own_validation(validation: &Validation) -> Outcome {
    checks(validation, "rows of orbits at even times are correlated")
}

/// `why_correlated` says why rows that are not independent get no verdict.
fn checks(validation: &Validation, why_correlated: &str) -> Outcome {
    /// Those before the test, its p-value and its mark.
    const COLUMNS_WITHOUT_P_VALUES: usize = 3;

    let header = ["check", "distance", "standard error", "test", "p-value", ""];
    let mut rows = vec![row(header)];
    for check in &validation.checks {
        let mark = match check.passed {
            Some(true) => "ok",
            Some(false) => "FAIL",
            None => "",
        };
        rows.push(row([
            &check.name,
            &brief(check.distance),
            &brief(check.stderr),
            check.method,
            &brief(check.p_value.unwrap_or(f64::NAN)),
            mark,
        ]));
    }

    let mut verdict = if let Some(passed) = validation.passed
        && let Some(threshold) = validation.threshold
    {
        let word = if passed { "PASS" } else { "FAIL" };
        format!(
            "{word}: {} rows at a family-wise false-alarm rate of {}, so each p-value must \
             reach {}",
            validation.rows,
            validation.false_alarm_rate,
            brief(threshold)
        )
    } else if validation.independent_rows {
        "No verdict: the NBPP only approximates orbits. The rows are independent, and each p-value \
         is the\nchance that as many rows of the NBPP would differ from its theory by this much. A \
         small one shows\nthat the orbits differ from the NBPP, not that the run is wrong; the \
         distance says by how much."
            .into()
    } else {
        for row in &mut rows {
            row.truncate(COLUMNS_WITHOUT_P_VALUES);
        }
        format!(
            "No verdict: {why_correlated}. Standard errors are by batch means.\nWith \
             time.sampling = \"random\" the rows are independent, and get p-values."
        )
    };
    if !validation.left_out.is_empty() {
        verdict += "\nLeft out, as the warnings explain: ";
        verdict += &validation.left_out.join("; ");
    }

    let mut outcome = Outcome::new(validation, format!("{}\n{verdict}\n", table(&rows)));
    if validation.passed == Some(false) {
        outcome.status = status::VALIDATION_FAILED;
    }
    outcome
}

pub fn scores(scores: &BTreeMap<String, Score>) -> Outcome {
    let blocks: Vec<_> = scores
        .iter()
        .map(|(name, score)| score_text(name, score))
        .collect();
    Outcome::new(scores, blocks.join("\n"))
}

/// The grade of the column `name`: over all rows, and then band by band.
fn score_text(name: &str, score: &Score) -> String {
    // Where no row has a Doppler rate, the sounder knows as much.
    let overall = &score.overall;
    let has_rates = overall
        .crb_rate_prior
        .is_some_and(|it| it > overall.crb.unwrap_or(0.0));
    let line = |label: &str, it: &Errors| {
        if has_rates {
            errors_row(
                label,
                it,
                &[
                    it.crb,
                    it.crb_rate_prior,
                    it.crb_unknown_rate,
                    it.blind_rmse,
                ],
            )
        } else {
            errors_row(label, it, &[it.crb, it.blind_rmse])
        }
    };
    let mut header = row([name, "count", "missing", "bias", "RMSE", "bound"]);
    if has_rates {
        header.extend(row(["prior", "unknown"]));
    }
    header.extend(row(["blind", "median", "90 %", "99 %", "outliers"]));
    let mut rows = vec![header, line("all", &score.overall)];
    for band in &score.by_snr {
        let label = format!("SNR {} to {} dB", band.low, band.high);
        rows.push(line(&label, &band.errors));
    }
    for band in &score.by_elevation {
        let label = format!("elevation {} to {}", band.low, band.high);
        rows.push(line(&label, &band.errors));
    }
    let mut text = table(&rows);
    if has_rates {
        text += "bound, prior, unknown: the Cramer-Rao bound with the Doppler rate known, known in size, and unknown\n";
    }
    if let Some(clue) = score.blind_guess {
        text += &format!("blind: the RMSE of a guess that reads no samples (from: {clue})\n");
    }
    let in_outage = score.estimates_in_outage;
    if in_outage > 0 {
        text += &format!("estimates given for outage rows: {in_outage}\n");
    }
    text
}

/// `yardsticks` stand beside the RMSE.
pub fn errors_row(label: &str, errors: &Errors, yardsticks: &[Option<f64>]) -> Vec<String> {
    let mut cells = row([
        label,
        &errors.count.to_string(),
        &errors.missing.to_string(),
    ]);
    cells.extend([errors.bias, errors.rmse].map(brief));
    cells.extend(yardsticks.iter().map(|it| brief(it.unwrap_or(f64::NAN))));
    cells.extend([errors.p50, errors.p90, errors.p99, errors.outlier_rate].map(brief));
    cells
}

pub fn applied(applied: &Applied, back_off_db: f64) -> Outcome {
    let mut text = format!(
        "{} samples in and {} out at {} Hz, with {} handovers\n",
        applied.input_samples, applied.output_samples, applied.sample_rate_hz, applied.handovers
    );
    if applied.scale != 1.0 {
        text += &format!(
            "scaled by {:.6e} for a back-off of {back_off_db} dB; {} samples clipped\n",
            applied.scale, applied.clipped_samples
        );
    }
    if let Some(path) = &applied.truth {
        text += &format!("the truth is in {path}\n");
    }
    Outcome::new(applied, text)
}

pub fn description(description: &Description, reading: Reading) -> Outcome {
    let mut text = format!(
        "written by `leochan {}`, version {}, in format {}\n",
        description.command, description.leochan_version, description.format_version
    );
    if description.rows > 0 {
        text += &rows_line(description, reading);
    }
    for (path, hash) in &description.input_sha256 {
        text += &format!("input {path}, SHA-256 {hash}\n");
    }

    let mut arrays = vec![row(["array", "shape", "type", "units"])];
    for array in &description.datasets {
        let shape = format!("{:?}", array.shape);
        arrays.push(row([&array.path, &shape, &array.element, &array.units]));
    }
    text += &format!("\n{}\n{}", description.scenario, table(&arrays));

    let has_summary = description.summary.present().next().is_some();
    if has_summary {
        text += &format!("\n{}", table(&parameter_rows(&description.summary)));
    }
    Outcome::new(description, text)
}

/// Such as "shard 0/4: 250 rows, 10 with samples at 1000000 Hz".
fn rows_line(description: &Description, reading: Reading) -> String {
    let mut line = String::new();
    if let Some(shard) = &description.shard {
        line += &format!("shard {shard}: ");
    }
    line += &format!("{} rows", description.rows);
    if let Some(rate_hz) = description.sample_rate_hz {
        line += &format!(", {} with samples at {rate_hz} Hz", description.iq_rows);
    } else if description.iq_rows > 0 {
        line += &format!(", {} with samples at several rates", description.iq_rows);
    }
    if reading == Reading::Everything {
        line += "; every checksum matches";
    }
    line + "\n"
}
