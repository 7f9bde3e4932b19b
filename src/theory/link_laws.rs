//! The laws of `/link` in one form, for the curves, the checks and the figures that show them all.

use super::Analytic;
use super::residual::Tabulated;
use crate::channel::{ChannelSpec, Prediction};
use crate::support::error::Result;

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum LinkQuantity {
    /// In decibels, with every link's fading. Without other satellites it is the SNR.
    Sinr,
    /// In seconds.
    ResidualDelay,
    /// In hertz.
    ResidualDoppler,
}

impl LinkQuantity {
    /// Those that a channel has, whether or not they have a law.
    pub fn all_in(channel: &ChannelSpec) -> Vec<Self> {
        let mut quantities = vec![];
        if channel.noise.is_some() || channel.interference.is_some() {
            quantities.push(Self::Sinr);
        }
        if let Some(compensation) = channel.compensation
            && !matches!(compensation.prediction, Prediction::Ideal)
        {
            if compensation.of_delay {
                quantities.push(Self::ResidualDelay);
            }
            if compensation.of_doppler {
                quantities.push(Self::ResidualDoppler);
            }
        }
        quantities
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Sinr => "SINR",
            Self::ResidualDelay => "residual delay",
            Self::ResidualDoppler => "residual Doppler",
        }
    }
}

/// A law given that a satellite serves.
pub struct LinkLaw<'a> {
    /// All but the tails lies between these.
    pub low: f64,
    pub high: f64,
    pub cdf: Box<dyn Fn(f64) -> f64 + Sync + 'a>,
}

impl<'a> LinkLaw<'a> {
    fn of_table(table: &'a Tabulated) -> Self {
        const TAIL: f64 = 1e-6;
        Self {
            low: table.quantile(TAIL),
            high: table.quantile(1.0 - TAIL),
            cdf: Box::new(|value| table.cdf(value)),
        }
    }

    /// The mean density over a `width` about `value`.
    pub fn density(&self, value: f64, width: f64) -> f64 {
        ((self.cdf)(value + 0.5 * width) - (self.cdf)(value - 0.5 * width)) / width
    }
}

impl Analytic {
    /// The error says why there is none.
    pub(crate) fn link_law(&self, quantity: LinkQuantity) -> Result<LinkLaw<'_>> {
        match quantity {
            LinkQuantity::Sinr => self.sinr_link_law(),
            LinkQuantity::ResidualDelay => self.residual_delay_law().map(LinkLaw::of_table),
            LinkQuantity::ResidualDoppler => self.residual_doppler_law().map(LinkLaw::of_table),
        }
    }

    /// How far off the CDF of a [`Self::link_law`] may be, where rows could show it.
    pub(crate) fn link_law_error(&self, quantity: LinkQuantity) -> f64 {
        match quantity {
            LinkQuantity::Sinr => 0.0,
            LinkQuantity::ResidualDelay | LinkQuantity::ResidualDoppler => {
                self.residual_cdf_error()
            }
        }
    }

    /// For each quantity of the scenario that has no law, a sentence that says why.
    pub(crate) fn missing_link_laws(&self) -> Vec<String> {
        let mut sentences = vec![];
        for &quantity in &self.model.link_quantities {
            let why = match quantity {
                LinkQuantity::Sinr => self.model.sinr.as_ref().err(),
                LinkQuantity::ResidualDelay | LinkQuantity::ResidualDoppler => {
                    self.model.residual.as_ref().err()
                }
            };
            if let Some(why) = why {
                sentences.push(format!("there is no law of the {}: {why}", quantity.name()));
            }
        }
        sentences
    }
}
