//! A row's equalised symbols, over the points that were sent.

use super::TRUTH_COLOUR;
use super::row::RowSamples;
use crate::channel::Link;
use crate::estimator::acquisition::Search;
use crate::math::dsp::{Interpolator, widen};
use crate::receiver::{Received, ReferenceReceiver, demodulator_of};
use crate::report::figure::{Colour, Figure, Span, Style};
use crate::support::error::{Error, Result};
use crate::support::text::brief;
use crate::waveform::{Frames, Surroundings};
use num_complex::Complex32;
use std::collections::BTreeMap;
use std::sync::Arc;

pub const NOTE: &str = "A constellation is from the reference receiver, which is given the true \
                        delay and Doppler and equalises from the pilots. The EVM is of all the \
                        row's symbols.";
/// Each is an element of the SVG.
const MOST_DRAWN: usize = 1500;
const OF_A_PROGRAM: &str =
    "the waveform is a program's own, and the file does not hold its receiver";

pub struct Symbols {
    sent: Vec<Complex32>,
    equalised: Vec<Complex32>,
}

impl Symbols {
    /// The error says why the row has none. No catalogue or recording is read.
    pub fn equalise(row: &RowSamples, link: &Link) -> Result<Self> {
        let no_data = || Error::input("the waveform carries no data symbols");
        let scenario = &row.scenario;
        let spec = scenario.waveform.as_ref().ok_or_else(no_data)?;
        if spec.lacks_its_code() {
            return Err(Error::input(OF_A_PROGRAM));
        }
        if row.bits.is_empty() {
            return Err(no_data());
        }

        // The modem.
        let frames = Arc::new(spec.frames(&Surroundings {
            carrier_hz: scenario.carrier_hz,
            delay_filter: Interpolator::with_taps(scenario.channel.filter_taps),
        })?);
        let payload = frames.payload.as_ref().ok_or_else(no_data)?;
        let demodulator = demodulator_of(payload, scenario.equaliser)
            .ok_or_else(|| Error::input(OF_A_PROGRAM))?;
        let Some(mapper) = payload.mapper() else {
            return Err(Error::input("the waveform does not map its bits to points"));
        };
        if frames.samples() != row.tx.len() || frames.bits() != row.bits.len() {
            return Err(Error::input("the stored frame is not its scenario's"));
        }

        // A file has the fading at one instant only, so the pilots have to show it.
        let search = no_search(&frames);
        let receiver = ReferenceReceiver::new(frames.clone(), demodulator, search, row.tx.len());
        let decoded = receiver.demodulate(&Received::new(&row.rx, row.rx_start_s, None), link)?;
        Ok(Self {
            sent: mapper.map(&frames.carried(&row.bits)?).collect(),
            equalised: decoded.symbols,
        })
    }

    /// The RMS error, against a constellation of unit power, as a sweep gives it.
    fn evm(&self) -> f64 {
        let pairs = self.equalised.iter().zip(&self.sent);
        let errors = pairs.map(|(equalised, sent)| widen(equalised - sent).norm_sqr());
        (errors.sum::<f64>() / self.sent.len() as f64).sqrt()
    }

    pub fn figure(&self) -> Figure {
        /// The axes hold any constellation of unit power, and do not follow a few wild symbols.
        const REACH: f64 = 2.0;

        let point_of = |symbol: &Complex32| (f64::from(symbol.re), f64::from(symbol.im));
        let title = format!("constellation, EVM {} %", brief(100.0 * self.evm()));
        let mut figure = Figure {
            x_range: Some(Span::new(-REACH, REACH)),
            y_range: Some(Span::new(-REACH, REACH)),
            is_square: true,
            ..Figure::new(
                "constellation",
                title,
                "In-phase, in units of the sent RMS",
                "Quadrature, in units of the sent RMS",
            )
        };

        // Symbols from all of the frame.
        let count = self.equalised.len();
        let tried = count.min(MOST_DRAWN);
        let points: Vec<_> = (0..tried as u64)
            .map(|index| (index * count as u64 / tried as u64) as usize)
            .map(|index| point_of(&self.equalised[index]))
            .filter(|(x, y)| x.abs() < REACH && y.abs() < REACH)
            .collect();
        let label = format!("equalised, {} of {count}", points.len());
        figure.add(label, Style::Specks, Colour::Palette(0), points);

        // Each point that was sent, once.
        let mut distinct = BTreeMap::new();
        for symbol in &self.sent {
            distinct.insert((symbol.re.to_bits(), symbol.im.to_bits()), point_of(symbol));
        }
        figure.add("sent", Style::Rings, TRUTH_COLOUR, distinct.into_values());
        figure
    }
}

/// For a receiver that is told where the frame is.
fn no_search(frames: &Frames) -> Search {
    Search {
        sample_rate_hz: frames.sample_rate_hz,
        max_doppler_hz: 0.0,
        max_doppler_rate_hz_s: 0.0,
        delay_rate_per_hz: 0.0,
        max_free_delay_rate: 0.0,
        false_alarm_rate: 0.5,
        chirps: frames.chirps,
    }
}
