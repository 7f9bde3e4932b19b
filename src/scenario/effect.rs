//! Which keys act on which job, so that none is ignored in silence.

use super::Scenario;
use super::mixture::is_within;
use crate::channel::losses::antenna::Target;
use crate::channel::{Direction, Level};
use crate::sampler::{Sampling, Selection};
use crate::support::keys::varied_key;

/// What a scenario is used for.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Job {
    /// A run that is stored.
    Run,
    /// A run that is only summed up.
    Summary,
    /// Rows on demand.
    Dataset,
    /// The geometry of the rows.
    Sample,
    Sweep,
    /// A sweep of the statistics, whose rows have links but no samples.
    Statistics,
    Analytic,
    /// The part of that which a mixture must leave fixed: all but the laws of the link.
    GeometryTheory,
    Track,
    /// A recording through a pass.
    Apply,
    /// The scenario's waveform through a pass.
    TestSignal,
    /// Samples in memory through a pass.
    Stream,
    /// The list of all passes.
    Passes,
    /// A pass taken out of a recording.
    Correct,
    /// A link budget against elevation.
    Budget,
    /// The same, and the share of the year in which a margin is exceeded.
    BudgetWithMargins,
    /// A pass between two radios.
    #[cfg_attr(not(feature = "emulate"), allow(dead_code))]
    Emulate,
}

impl Job {
    pub fn name(self) -> &'static str {
        match self {
            Self::Run => "`run`",
            Self::Summary => "a run without an output",
            Self::Dataset => "a dataset",
            Self::Sample => "`sample`",
            Self::Sweep => "`sweep`",
            Self::Statistics => "a sweep of the statistics",
            Self::Analytic | Self::GeometryTheory => "`analytic`",
            Self::Track => "`track`",
            Self::Apply | Self::TestSignal => "`apply`",
            Self::Stream => "a stream",
            Self::Passes => "`passes`",
            Self::Correct => "`correct`",
            Self::Budget | Self::BudgetWithMargins => "`budget`",
            Self::Emulate => "`emulate`",
        }
    }

    fn is_run(self) -> bool {
        matches!(self, Self::Run | Self::Summary)
    }

    fn draws_links(self) -> bool {
        self.is_run() || matches!(self, Self::Dataset | Self::Sweep | Self::Statistics)
    }

    fn draws_rows(self) -> bool {
        self.draws_links() || matches!(self, Self::Sample | Self::BudgetWithMargins)
    }

    fn streams(self) -> bool {
        matches!(
            self,
            Self::Apply | Self::TestSignal | Self::Stream | Self::Emulate
        )
    }

    fn follows_passes(self) -> bool {
        self.streams() || self == Self::Track
    }
}

impl Scenario {
    /// One warning that names every key that the user has set and `job` does not use.
    ///
    /// The keys of a built-in scenario are not the user's, and a file that spells a default out
    /// asks for nothing.
    pub(crate) fn idle_keys_warning(&self, job: Job) -> Option<String> {
        self.idle_keys_warning_except(job, None)
    }

    /// The same, for a job that has found a use for one more key.
    pub(crate) fn idle_keys_warning_except(&self, job: Job, used: Option<&str>) -> Option<String> {
        let built_in_text = Self::builtin(&self.source.name.to_string_lossy());
        let is_built_in = built_in_text.is_ok_and(|text| text == self.source.text);
        let effects = self.effects_on(job);
        let mut idle = vec![];
        for (key, entry) in &self.document.entries {
            let is_override = entry.line.is_none();
            let is_chosen = is_override || (!is_built_in && !self.resolved.is_default(key));
            let acts = used == Some(key) || effects.include(varied_key(key).unwrap_or(key));
            // A key that was never read has its warning already.
            if is_chosen && self.resolved.has(key) && !acts {
                idle.push(key.as_str());
            }
        }
        let name = self.source.name.display();
        let place = format!("on {} with these settings", job.name());
        match idle[..] {
            [] => None,
            [key] => Some(format!("{name}: {key} has no effect {place}")),
            _ => Some(format!(
                "{name}: each of these keys has no effect {place}: {}",
                idle.join(", ")
            )),
        }
    }

    /// In a mixture, a key acts if it does so in any combination.
    pub(super) fn effects_on(&self, job: Job) -> Effects {
        let mut lines = self.effect_lines(job);
        for combination in self.combinations() {
            for ((_, acts), (_, acts_here)) in lines.iter_mut().zip(combination.effect_lines(job)) {
                *acts |= acts_here;
            }
        }
        Effects(lines)
    }

    /// Whether each table or key acts on `job`. A key's own line goes before its table's.
    fn effect_lines(&self, job: Job) -> Vec<(&'static str, bool)> {
        let constellation = &self.constellation;
        let has_orbits = self.has_orbits();
        let has_link = job.draws_links() || job.streams();
        // Of a link, the statistics have only the power.
        let is_statistics = job == Job::Statistics;
        let has_phase = has_link && !is_statistics;
        let has_frames = job.draws_links() && !is_statistics && self.waveform.is_some();
        let has_crowd = job.streams() && self.channel.interference.is_some();
        let sends_waveform = has_frames || has_crowd || job == Job::TestSignal;
        let is_tone = self
            .waveform
            .as_ref()
            .is_some_and(|it| it.tone_hz().is_some());
        let has_samples = has_frames || job.streams();
        let is_analytic = matches!(job, Job::Analytic | Job::GeometryTheory);

        // The laws of the link take their keys wherever they exist.
        let has_sinr = self.channel.noise.is_some() || self.channel.interference.is_some();
        let gives_sinr = job == Job::Analytic && has_sinr && self.sinr_model().is_ok();
        let gives_residuals = job == Job::Analytic && self.residual_model().is_ok();
        let sinr_level = self.channel.noise.filter(|_| gives_sinr).map(|it| it.level);
        let sinr_takes_rate = matches!(sinr_level, Some(Level::Budget(_) | Level::Ebn0Db(_)));
        let sinr_takes_waveform = matches!(sinr_level, Some(Level::Ebn0Db(_)))
            || (sinr_takes_rate && self.stated_sample_rate_hz.is_none());

        // A budget takes the waveform only for its sample rate and its energy per bit.
        let is_budget = matches!(job, Job::Budget | Job::BudgetWithMargins);
        let budget_level = self
            .channel
            .noise
            .filter(|_| is_budget || is_statistics)
            .map(|it| it.level);
        let budgets_waveform = budget_level.is_some_and(|level| {
            matches!(level, Level::Ebn0Db(_)) || self.stated_sample_rate_hz.is_none()
        });
        let budgets_fading = is_budget && self.channel.fading.kept_power.is_some();
        let losses = self.channel.losses.as_ref();
        let beam = losses.and_then(|it| it.satellite_antenna.as_ref());
        let aims_at_centre = beam.is_some_and(|it| matches!(it.target, Target::BeamCentre(_)));

        let follows_nearest = job.follows_passes() && constellation.hand_over_to_nearer;
        let selects = !follows_nearest && !matches!(job, Job::Passes | Job::Correct | Job::Budget);
        let picks_at_random = selects && constellation.selection == Selection::Random;
        let has_losses = has_link || ((job == Job::Track || is_budget) && losses.is_some());
        let draws_losses = has_losses && job != Job::Budget;
        let places_beam = has_phase || gives_residuals || (has_losses && aims_at_centre);
        let draws_heading = self.user.speed_m_s > 0.0 && self.user.heading_rad.is_none();
        let draws_anything = !is_analytic
            && job != Job::Budget
            && (has_losses || !has_orbits || picks_at_random || draws_heading);
        let dates_output = matches!(
            job,
            Job::Apply | Job::TestSignal | Job::Track | Job::Passes | Job::Correct | Job::Emulate
        );
        let needs_date = self.catalog().is_some() || dates_output;
        let is_correction = job == Job::Correct;
        let takes_stated_rate = matches!(job, Job::Apply | Job::Correct | Job::Emulate);
        let spans_time = job.draws_rows() && has_orbits;
        // Of the fading, the theory of the geometry has only the delays.
        let needs_taps = has_link || (is_analytic && self.channel.fading.longest_delay_s() > 0.0);
        let writes_samples = matches!(job, Job::Apply | Job::TestSignal);
        let has_level = self.channel.refers_to_power();
        let needs_power = writes_samples || (job.streams() && has_level);
        let needs_power = needs_power || (has_frames && self.takes_outside_frames());
        let is_downlink = self.channel.flight.direction == Direction::Downlink;
        let keeps_rows = matches!(job, Job::Run | Job::Dataset);
        let keeps_channel = keeps_rows && !self.channel_request.is_empty();
        // A dataset gives the taps at any time.
        let shows_variation = has_samples || keeps_channel || job == Job::Dataset;
        // A stored run can be sounded later.
        let may_sound = job == Job::Run || (job == Job::Summary && self.estimator.enabled);

        vec![
            ("description", true),
            ("seed", draws_anything),
            ("snapshots", job.draws_rows()),
            ("carrier_hz", true),
            ("user", true),
            ("user.speed_m_s", !is_budget),
            ("user.heading_deg", !is_budget),
            ("constellation", true),
            ("constellation.selection", selects),
            ("constellation.handover", job.follows_passes()),
            ("time.start", needs_date),
            ("time.start_at_rise", job.follows_passes() || is_correction),
            (
                "time.duration_s",
                spans_time || matches!(job, Job::Track | Job::Passes),
            ),
            (
                "time.sampling",
                spans_time && (!is_budget || self.time.sampling == Sampling::Random),
            ),
            ("time.step_s", job == Job::Track),
            (
                "waveform",
                sends_waveform || budgets_waveform || sinr_takes_waveform,
            ),
            (
                "waveform.samples",
                has_frames || (sends_waveform && !is_tone),
            ),
            (
                "waveform.sample_rate_hz",
                sends_waveform || takes_stated_rate || budget_level.is_some() || sinr_takes_rate,
            ),
            (
                "coding",
                sends_waveform || budgets_waveform || sinr_takes_waveform,
            ),
            (
                "coding.iterations",
                matches!(job, Job::Sweep | Job::Dataset),
            ),
            ("channel", has_link),
            (
                "channel.gain",
                has_link || (gives_sinr && self.channel.interference.is_some()),
            ),
            ("channel.direction", has_link || is_correction || is_budget),
            ("channel.light_time", has_link || is_correction),
            ("channel.window", has_samples),
            ("channel.window_jitter_s", has_frames),
            ("channel.allow_aliasing", has_samples || is_correction),
            ("channel.filter_taps", has_samples || is_correction),
            ("fading", has_link || budgets_fading || gives_sinr),
            ("fading.model", needs_taps || budgets_fading || gives_sinr),
            ("fading.profile", needs_taps),
            ("fading.delay_spread_s", needs_taps),
            ("fading.custom", needs_taps),
            ("fading.max_doppler_hz", shows_variation),
            ("fading.los_doppler_factor", shows_variation),
            ("atmosphere", has_losses),
            (
                "atmosphere.electron_content_tecu",
                has_link || is_correction,
            ),
            ("environment", has_losses),
            ("antenna", has_losses),
            ("antenna.satellite.pointing_error_deg", draws_losses),
            ("antenna.satellite.beam_radius_km", draws_losses),
            ("antenna.user.pointing_error_deg", draws_losses),
            ("transmitter", has_samples),
            ("interference", gives_sinr || has_link),
            ("noise", has_link || is_budget || gives_sinr),
            (
                "noise.system_temperature_k",
                (has_link || is_budget) && (is_downlink || job == Job::Emulate),
            ),
            ("noise.signal_power", needs_power),
            ("compensation", has_phase || gives_residuals),
            ("compensation.model", places_beam),
            ("compensation.offset_km", places_beam),
            (
                "compensation.beam_radius_km",
                places_beam && job != Job::Budget,
            ),
            ("compensation.azimuth_deg", places_beam),
            ("receiver", has_samples),
            ("receiver.oscillator_ppm", has_phase),
            ("receiver.sync", job == Job::Sweep),
            (
                "receiver.equaliser",
                job == Job::Sweep
                    && self
                        .waveform
                        .as_ref()
                        .is_some_and(|it| it.is_multicarrier()),
            ),
            ("estimator", job.is_run() || is_analytic),
            ("estimator.enabled", job.is_run()),
            ("estimator.false_alarm_rate", has_frames && may_sound),
            ("output", job == Job::Run),
            (
                "output.keep_iq",
                job == Job::Run && (has_frames || keeps_channel),
            ),
            ("output.normalise", keeps_rows && has_frames),
            ("output.channel_times_s", keeps_rows),
            ("output.channel_frequencies_hz", keeps_rows),
            ("output.ofdm_response", keeps_rows),
        ]
    }
}

/// Whether each table or key acts on one job.
pub struct Effects(Vec<(&'static str, bool)>);

impl Effects {
    /// Whether a key acts, or anything in a table does.
    pub fn include(&self, key: &str) -> bool {
        let mut lines_within = self.0.iter().filter(|(name, _)| is_within(name, key));
        self.line_for(key) == Some(true) || lines_within.any(|&(_, acts)| acts)
    }

    /// What the line of a key says, or else that of the nearest table above it.
    fn line_for(&self, key: &str) -> Option<bool> {
        match self.0.iter().find(|(name, _)| *name == key) {
            Some(&(_, acts)) => Some(acts),
            None => self.line_for(key.rsplit_once('.')?.0),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::scenario::keys::SCHEMA;

    #[test]
    fn every_key_has_a_line() {
        let effects = Scenario::load("otfs").unwrap().effects_on(Job::Run);
        let names = SCHEMA.names.iter();
        for key in names.filter(|name| !name.is_empty() && !SCHEMA.is_table(name)) {
            assert!(effects.line_for(key).is_some(), "{key}");
        }
    }
}
