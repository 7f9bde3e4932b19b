//! The checks of `/link`: the SINR, and what compensation leaves of the delay and the Doppler.

use super::AVAILABLE;
use super::checklist::Checklist;
use super::law::{Law, Test};
use super::serving::tabulate_at_quantiles;
use crate::channel::{ChannelSpec, Level};
use crate::estimator::scattering::BATCHES;
use crate::simulation::{Labels, Plan, link_column, link_values};
use crate::storage::RunFile;
use crate::support::control::Control;
use crate::support::error::{Error, Result};
use crate::theory::{Analytic, LinkQuantity};

struct LinkCheck {
    quantity: LinkQuantity,
    /// The error says why there is none.
    law: Result<Law>,
}

pub struct LinkTally<'a> {
    plan: &'a Plan,
    checks: Vec<LinkCheck>,
    /// So far.
    rows: u64,
    rows_per_batch: u64,
}

/// Whether the SINR has a draw of its own in it. If not it follows from the gain and the fading,
/// and its check would repeat theirs.
fn has_own_draw(channel: &ChannelSpec) -> bool {
    let draws_level = channel.noise.is_some_and(|noise| match noise.level {
        Level::SnrDb(range) | Level::Ebn0Db(range) => range.low < range.high,
        Level::Budget(_) => false,
    });
    draws_level || channel.interference.is_some()
}

/// Whether the label of the SINR moves with the power of each row's own frame.
fn follows_payload(channel: &ChannelSpec, plan: &Plan) -> bool {
    let noise_follows_frame = channel
        .noise
        .is_some_and(|noise| matches!(noise.level, Level::SnrDb(_)) && !noise.has_fixed_floor());
    let frames_differ = plan.iq.as_ref().is_some_and(|iq| !iq.shares_frame);
    frames_differ && (channel.interference.is_some() || !noise_follows_frame)
}

impl<'a> LinkTally<'a> {
    /// `theory` is nothing where the serving satellite has no law.
    pub fn new(run: &'a RunFile, theory: Option<&Analytic>, control: &Control) -> Result<Self> {
        let channel = run.scenario()?.channel;
        let mut checks = vec![];
        for quantity in LinkQuantity::all_in(&channel) {
            let is_sinr = quantity == LinkQuantity::Sinr;
            if is_sinr && !has_own_draw(&channel) {
                continue;
            }
            let law = match theory.map(|theory| theory.link_law(quantity)) {
                None => Err(Error::input("longest_visible has no analytic form")),
                Some(Err(why)) => Err(why),
                Some(Ok(_)) if is_sinr && follows_payload(&channel, run.plan()) => {
                    Err(Error::input(
                        "the law is of frames of one power, and these follow their payload; a run \
                     without [waveform], or with the probe, has the check",
                    ))
                }
                Some(Ok(law)) => {
                    let mut law = tabulate_at_quantiles(law.low, law.high, law.cdf, control)?;
                    law.cdf_error = theory.map_or(0.0, |it| it.link_law_error(quantity));
                    Ok(law)
                }
            };
            checks.push(LinkCheck { quantity, law });
        }
        Ok(Self {
            plan: run.plan(),
            checks,
            rows: 0,
            rows_per_batch: run.row_count().div_ceil(BATCHES),
        })
    }

    /// Takes the next rows. A law whose columns they lack stays empty, and is not compared.
    pub fn add(&mut self, labels: &Labels) {
        for LinkCheck { quantity, law } in &mut self.checks {
            if let Ok(law) = law
                && let Ok(available) = labels.get(AVAILABLE)
                && let Ok(values) = link_values(*quantity, labels, self.plan)
            {
                for row in (0..labels.rows).filter(|&row| available[row] != 0.0) {
                    let batch = (self.rows + row as u64) / self.rows_per_batch;
                    law.add(batch as usize, values[row]);
                }
            }
        }
        self.rows += labels.rows as u64;
    }

    pub fn compare(&self, list: &mut Checklist) -> Result<()> {
        for LinkCheck { quantity, law } in &self.checks {
            let needs = [AVAILABLE, link_column(*quantity, self.plan)];
            match law {
                Ok(law) => list.push_law(quantity.name(), &needs, law, Test::KolmogorovSmirnov)?,
                Err(why) => list.leave_out(quantity.name(), &why.to_string()),
            }
        }
        Ok(())
    }
}
