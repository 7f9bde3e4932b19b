//! Samples of any length through a moving channel.
//!
//! Time is cut into pieces of 10 ms. Within one, delay and phase are the parabolas through the
//! true range at its start, middle and end, which join up and stay within a micrometre of it. The
//! pieces and the chunks within them are fixed by the sample index alone, so the output does not
//! depend on how the input is cut.
//!
//! `setup` checks that a scenario can be streamed, `input` holds the samples still needed, `grid`
//! says where the pieces begin, `piece` and `passage` work out the channel of one, and `render`
//! applies that a chunk at a time.
//! `crowd` adds the other satellites.
//! `lookup` finds the piece of any sample, and `state` reads the channel from it.

mod crowd;
pub(super) mod grid;
mod input;
mod lookup;
mod passage;
mod piece;
mod render;
mod setup;
mod state;

pub use piece::Piece;
pub use setup::WIDE_RANGE_RATIO;

use super::Track;
use super::level::Meter;
use crate::channel::{Channel, LinkBounds, LinkModel, Oscillator, PhaseNoise, Signal};
use crate::math::dsp;
use crate::math::stats::to_db;
use crate::sampler::Envelope;
use crate::scenario::{Job, Scenario};
use crate::support::error::{Error, Result};
use crate::waveform::Continuous;
use crowd::Crowd;
use input::InputBuffer;
use lookup::Lookup;
use num_complex::Complex32;
use piece::{OpenPiece, ServiceDraws};
use setup::Expected;
use std::sync::Mutex;

/// Of the input so far, on either side of the amplifier.
#[derive(Default)]
struct Energies {
    before: f64,
    after: f64,
}

impl Energies {
    /// A row's frame gets its energy back, but a stream cannot know beforehand what it will lose.
    fn warning(&self) -> Option<String> {
        const NOTICEABLE_DB: f64 = 0.1;
        let change_db = to_db(self.after / self.before);
        (change_db.abs() > NOTICEABLE_DB).then(|| {
            format!(
                "transmitter.amplifier changed the signal's mean power by {change_db:.2} dB, which \
                 link_amplitude and link_snr_db leave out"
            )
        })
    }
}

/// A scenario's channel in continuous time, block by block.
///
/// Output sample n is at [`Self::start_s`] + n / fs. The output runs on until the last input
/// sample has arrived, so it is longer than the input by the delay.
///
/// ```
/// use leochan::{Complex32, Scenario, Stream};
///
/// let mut stream = Stream::new(&Scenario::load("paper-equator")?, 1e6)?;
/// let mut output = vec![];
/// for _ in 0..100 {
///     stream.push(&[Complex32::new(1.0, 0.0); 1000], &mut output)?;
/// }
/// stream.finish(&mut output)?;
/// let delay_s = stream.take_truth()[0].link.delay_s;
/// assert!((output.len() as f64 - 1e5 - delay_s * 1e6).abs() < 30.0);
/// # Ok::<(), leochan::Error>(())
/// ```
pub struct Stream {
    pub(crate) track: Track,
    pub(crate) model: LinkModel,
    pub(crate) channel: Channel,
    oscillator: Oscillator,
    phase_noise: Option<PhaseNoise>,
    /// Of the satellites that will serve, where that may matter; `model` has that of whole orbits.
    pub(crate) surveyed: Option<Envelope>,
    /// The input is known to last into an outage.
    pub(crate) meets_outage: bool,

    /// The input's power, if it is known beforehand. Otherwise the meter finds it, if it is needed.
    pub(crate) given_power: Option<f64>,
    /// The noise, the amplifier or the scale of integer output refers to the input's power.
    pub(crate) needs_power: bool,
    meter: Meter,
    /// Eb, if the input is known to have bits.
    bit_energy: Option<f64>,

    amplified: Energies,
    input: InputBuffer,
    /// How much input is kept from before the moment of the next output sample.
    history_samples: i64,
    input_has_ended: bool,

    /// Like every sample index in this module, these two count from time 0.
    first_output: i64,
    next_output: i64,
    draws: Option<ServiceDraws>,
    piece: Option<OpenPiece>,
    crowd: Option<Crowd>,
    /// For questions about any time. The output never depends on it.
    lookup: Mutex<Lookup>,

    truth: Vec<Piece>,
    warnings: Vec<String>,
}

impl Stream {
    /// The scenario's `[waveform]` is only what other satellites send.
    pub fn new(scenario: &Scenario, sample_rate_hz: f64) -> Result<Self> {
        Self::for_job(scenario, Job::Stream, sample_rate_hz, None)
    }

    /// `input_samples` is the input's length, if it is known.
    pub(crate) fn for_job(
        scenario: &Scenario,
        job: Job,
        sample_rate_hz: f64,
        input_samples: Option<u64>,
    ) -> Result<Self> {
        let input = Expected {
            sample_rate_hz,
            samples: input_samples,
            waveform: None,
        };
        Self::build(scenario, job, &input).map_err(|error| scenario.locate(error))
    }

    /// For so many samples of the scenario's own waveform.
    pub(crate) fn for_waveform(
        scenario: &Scenario,
        waveform: &Continuous,
        samples: u64,
    ) -> Result<Self> {
        let input = Expected {
            sample_rate_hz: waveform.frames.sample_rate_hz,
            samples: Some(samples),
            waveform: Some(waveform),
        };
        Self::build(scenario, Job::TestSignal, &input).map_err(|error| scenario.locate(error))
    }

    /// The time of the first output sample: 0, or with the aligned window just before the arrival.
    pub fn start_s(&self) -> f64 {
        self.first_output as f64 / self.channel.sample_rate_hz
    }

    /// The date of time 0 in UTC, as ISO 8601. Only a catalogue or `time.start` gives one.
    pub fn start_utc(&self) -> Option<String> {
        self.track.start_utc()
    }

    /// What may make the output differ from what the user expects. The input can add to it.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// The pieces begun since the last call. They pile up, 100 to the second, until taken.
    pub fn take_truth(&mut self) -> Vec<Piece> {
        std::mem::take(&mut self.truth)
    }

    /// The power that `snr_db` refers to, once it is known.
    pub fn signal_power(&self) -> Option<f64> {
        self.given_power.or(self.meter.power())
    }

    /// The input as the noise level sees it. It has one power throughout.
    pub(crate) fn signal_with_power(&self, power: f64) -> Signal {
        Signal {
            sample_rate_hz: self.channel.sample_rate_hz,
            power,
            mean_power: power,
            bit_energy: self.bit_energy.unwrap_or(f64::NAN),
        }
    }

    /// About how much more power arrives than the serving satellite's alone, going by time 0.
    pub(crate) fn power_with_others(&self) -> f64 {
        self.model.spec.interference.map_or(1.0, |interference| {
            let in_view = self.track.schedule.without_cache().visible_count(0.0) as usize;
            let others = interference.candidates(in_view.max(1)) as f64;
            1.0 + others * interference.share_on_channel * interference.relative_power
        })
    }

    /// Bounds on the links while the input lasts, as far as that is known.
    pub(crate) fn expected_bounds(&self) -> LinkBounds {
        self.model.within(self.surveyed).bounds()
    }

    /// Takes more input, and appends to `output` all that the input so far determines. With noise
    /// or an amplifier, and no `noise.signal_power`, that is nothing until 65,536 samples have shown
    /// their power, and a signal that later grows stronger adds a warning.
    pub fn push(&mut self, input: &[Complex32], output: &mut Vec<Complex32>) -> Result<()> {
        self.check(input)?;
        self.push_checked(input, output)
    }

    /// Refuses unusable samples, and names them by their place in the whole input.
    pub(crate) fn check(&self, input: &[Complex32]) -> Result<()> {
        dsp::require_usable(input, self.input.end() as u64).map_err(Error::input)
    }

    /// [`Self::push`] for samples that are known to be usable.
    pub(crate) fn push_checked(
        &mut self,
        input: &[Complex32],
        output: &mut Vec<Complex32>,
    ) -> Result<()> {
        if self.input_has_ended {
            return Err(Error::input("the stream has been finished"));
        }
        // The receiver's clock counts the output, and the true one the input.
        let earliest_output = self.next_output - render::SPAN_SAMPLES;
        let being_sent = (earliest_output as f64 / self.oscillator.pace()) as i64;
        self.input.release_before(being_sent - self.history_samples);
        self.input.append(input);
        if self.meter.power().is_some() {
            self.meter.watch(input, &mut self.warnings);
        }
        self.drain(output)
    }

    /// Ends the input, and appends the rest of the output.
    pub fn finish(&mut self, output: &mut Vec<Complex32>) -> Result<()> {
        if self.input_has_ended {
            return Ok(());
        }
        self.input_has_ended = true;
        if self.input.end() == 0 {
            return Ok(());
        }
        self.drain(output)?;
        self.meter.close_stretch(&mut self.warnings);
        self.warnings.extend(self.amplified.warning());
        Ok(())
    }

    /// Appends all the output that the input so far allows.
    fn drain(&mut self, output: &mut Vec<Complex32>) -> Result<()> {
        if self.needs_power && self.signal_power().is_none() {
            // Nothing has come out yet, so the buffer still holds the input from its start.
            self.meter
                .measure(self.input.held(), self.input_has_ended, &mut self.warnings)?;
            if self.meter.power().is_none() {
                return Ok(());
            }
        }
        if let (Some(amplifier), Some(power)) = (&self.model.spec.amplifier, self.signal_power()) {
            let new = self.input.take_new();
            self.amplified.before += dsp::energy(new);
            amplifier.apply(new, power);
            self.amplified.after += dsp::energy(new);
        }
        loop {
            let mut piece = match self.piece.take() {
                Some(piece) if self.next_output < piece.end => piece,
                _ => self.open_piece(self.next_output)?,
            };
            let is_chunk_done = self.render_chunk(&mut piece, output);
            self.piece = Some(piece);
            if !is_chunk_done? {
                return Ok(());
            }
        }
    }
}
