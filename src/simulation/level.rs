//! The input power that a pass's noise and integer scale refer to.
//!
//! It is the mean of the opening stretch, which a pipe shows in time. A file is looked through
//! first, in case its signal comes later.

use crate::formats::recording::RecordingReader;
use crate::math::dsp::{self, PowerProfile, SILENT_POWER, SignalLevel, TOLERATED_DB};
use crate::math::stats::to_db;
use crate::support::control::Control;
use crate::support::error::{Error, Result};
use crate::support::limits;
use crate::support::text::brief;
use num_complex::Complex32;

/// The length of the opening, and of each later stretch that is held against it.
pub const OPENING_SAMPLES: usize = 1 << 16;
/// A stream holds its output back through at most this much silence.
const LONGEST_SILENCE_SAMPLES: usize = 4 * limits::FRAME_SAMPLES;
/// The last stretch of a stream is too short to judge below this.
const FEWEST_JUDGED_SAMPLES: usize = 1024;

fn mean_power(samples: &[Complex32]) -> f64 {
    dsp::energy(samples) / samples.len() as f64
}

/// How many of the samples are silent before the first that is not.
fn leading_silence(samples: &[Complex32]) -> usize {
    samples
        .iter()
        .take_while(|sample| f64::from(sample.norm_sqr()) < SILENT_POWER)
        .count()
}

fn silence_error(samples: u64) -> Error {
    Error::key(
        "noise.signal_power",
        format!(
            "the input's {samples} samples are silent, so they cannot set the level of the noise \
             or of integer output; give the signal's mean power here"
        ),
    )
}

/// A warning if the signal in `profile` is stronger than the level that was taken for it.
fn stronger_warning(profile: &PowerProfile, level_power: f64) -> Option<String> {
    let signal_power = profile.power_against(level_power);
    let excess_db = to_db(signal_power / level_power);
    (excess_db > TOLERATED_DB).then(|| {
        format!(
            "the signal reaches a mean power of {}, {excess_db:.1} dB above the {} that \
             the noise and the scale refer to; if that is not meant, give noise.signal_power",
            brief(signal_power),
            brief(level_power)
        )
    })
}

/// The level of a file, all of which is looked through for it.
pub fn of_file(input: &RecordingReader, samples: u64, control: &Control) -> Result<SignalLevel> {
    // One pass gives both the opening's power and the profile of the whole file.
    let mut profile = PowerProfile::new(samples);
    let mut opening_power = None;
    input.look_through(OPENING_SAMPLES, control, |block| {
        opening_power.get_or_insert_with(|| mean_power(block));
        profile.add(block);
    })?;
    let opening_power = opening_power.ok_or_else(|| input.error("the recording is empty"))?;

    // The opening sets the level, as it would in a pipe, unless the signal comes after it.
    let level = if let Some(signal) = profile.late_signal(opening_power) {
        announce_late_signal(&signal, control);
        signal
    } else if opening_power < SILENT_POWER {
        return Err(silence_error(samples));
    } else {
        control.note(&opening_note(opening_power));
        SignalLevel {
            first_sample: 0,
            power: opening_power,
            is_brief: false,
        }
    };
    if let Some(warning) = stronger_warning(&profile, level.power) {
        control.warn(&warning);
    }
    Ok(level)
}

fn announce_late_signal(signal: &SignalLevel, control: &Control) {
    control.note(&format!(
        "the input opens quietly, so its level is that of the signal from sample {} on, without \
         long pauses: a mean power of {}",
        signal.first_sample,
        brief(signal.power)
    ));
    if signal.is_brief {
        control.warn(
            "the signal that sets the level is very brief; if it is a disturbance, give \
             noise.signal_power",
        );
    }
}

/// Says that the opening has set the level.
pub fn opening_note(power: f64) -> String {
    format!(
        "the input's level is the mean power of its opening (up to {OPENING_SAMPLES} samples): {}",
        brief(power)
    )
}

/// Finds the level of samples that cannot be read twice, and watches that it stays true.
#[derive(Default)]
pub struct Meter {
    /// How many silent samples the input opens with, as far as it has been seen.
    silent_samples: usize,
    power: Option<f64>,
    /// Up to [`OPENING_SAMPLES`] consecutive samples, to be held against the level.
    watched: Option<PowerProfile>,
    has_warned: bool,
}

impl Meter {
    /// The level, once [`Self::measure`] has found it.
    pub fn power(&self) -> Option<f64> {
        self.power
    }

    /// Looks for the level in `input`, which is all that has come so far.
    pub fn measure(
        &mut self,
        input: &[Complex32],
        input_has_ended: bool,
        warnings: &mut Vec<String>,
    ) -> Result<()> {
        // Step 1: where the opening begins. One that would be silent throughout gives way to the
        // samples after the silence.
        self.silent_samples += leading_silence(&input[self.silent_samples..]);
        if self.silent_samples > LONGEST_SILENCE_SAMPLES {
            return Err(silence_error(LONGEST_SILENCE_SAMPLES as u64));
        }
        let skipped_samples = if self.silent_samples >= OPENING_SAMPLES {
            self.silent_samples
        } else {
            0
        };

        // Step 2: its mean power, once all of it is there.
        let signal = &input[skipped_samples..];
        if signal.len() < OPENING_SAMPLES && !input_has_ended {
            return Ok(());
        }
        let (opening, rest) = signal.split_at(signal.len().min(OPENING_SAMPLES));
        let power = mean_power(opening);
        if opening.is_empty() || power < SILENT_POWER {
            return Err(silence_error(input.len() as u64));
        }
        if skipped_samples > 0 {
            warnings.push(format!(
                "the input opens with {skipped_samples} silent samples, so its level is the mean \
                 power of the {} after them, {}; if that is not meant, give noise.signal_power",
                opening.len(),
                brief(power)
            ));
        }
        self.power = Some(power);

        // Step 3: the watch begins with the opening itself, which may be mostly pause.
        self.judge(&PowerProfile::of(opening), warnings);
        self.watch(rest, warnings);
        Ok(())
    }

    /// Takes the samples that follow those measured.
    pub fn watch(&mut self, mut input: &[Complex32], warnings: &mut Vec<String>) {
        while !input.is_empty() && !self.has_warned {
            let stretch = self
                .watched
                .get_or_insert_with(|| PowerProfile::new(OPENING_SAMPLES as u64));
            let room = OPENING_SAMPLES - stretch.samples();
            let (part, rest) = input.split_at(input.len().min(room));
            stretch.add(part);
            if stretch.samples() == OPENING_SAMPLES {
                self.close_stretch(warnings);
            }
            input = rest;
        }
    }

    /// Judges what has been watched since the last time.
    pub fn close_stretch(&mut self, warnings: &mut Vec<String>) {
        if let Some(stretch) = self.watched.take()
            && stretch.samples() >= FEWEST_JUDGED_SAMPLES
        {
            self.judge(&stretch, warnings);
        }
    }

    /// Warns of the first stretch that is stronger than the level.
    fn judge(&mut self, profile: &PowerProfile, warnings: &mut Vec<String>) {
        if let Some(power) = self.power
            && !self.has_warned
            && let Some(warning) = stronger_warning(profile, power)
        {
            warnings.push(warning);
            self.has_warned = true;
        }
    }
}
