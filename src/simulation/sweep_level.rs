//! The level at which a sweep's curves reach a target error rate.

use super::sweep_point::{Settings, SweepPoint, numeric, settings_as_map, swept_keys};
use crate::support::error::{Error, Result};
use serde::Serialize;

/// Between two rates that differ by no more than this factor, a straight line on a logarithmic axis
/// is close enough.
const CLOSE_RATIO: f64 = 2.5;

/// An error rate whose level a [`Sweep`](crate::Sweep) is to find.
#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum ErrorTarget {
    /// A bit error rate.
    Ber(f64),
    /// A frame error rate.
    Fer(f64),
}

/// Where one curve reaches the target. What its points do not show is NaN.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct TargetLevel {
    /// The other swept keys, which set the curve apart.
    #[serde(flatten, serialize_with = "settings_as_map")]
    pub settings: Vec<(String, String)>,
    /// The key that the level is a value of.
    pub key: String,
    /// From here on the rate is within the target.
    pub level: f64,
    /// The lower end of its 95 % interval: the two ends are where those of the rate's reach the target.
    pub level_low: f64,
    /// The upper end.
    pub level_high: f64,
}

/// Among swept keys, the last noise level, or else the last in decibels.
pub(crate) fn level_key<'a>(keys: impl Iterator<Item = &'a str>) -> Option<&'a str> {
    let in_db = Vec::from_iter(keys.filter(|key| key.contains("_db")));
    let of_noise = in_db.iter().rfind(|key| key.starts_with("noise."));
    of_noise.or(in_db.last()).copied()
}

/// An error rate at one level, with its interval.
#[derive(Clone, Copy)]
struct Sample {
    level: f64,
    rate: f64,
    low: f64,
    high: f64,
}

/// The points that differ only in their level.
struct Curve {
    /// Of any of them, and the place of the level among those.
    settings: Settings,
    place: usize,
    /// From the end with the most errors.
    samples: Vec<Sample>,
}

impl ErrorTarget {
    pub(crate) const NAMES: [&str; 2] = ["ber", "fer"];

    /// From the two flags or keywords, of which one may be given.
    #[cfg(feature = "hdf5")]
    pub(crate) fn one_of(ber: Option<f64>, fer: Option<f64>) -> Result<Option<Self>> {
        if ber.is_some() && fer.is_some() {
            return Err(Error::input("give a target BER or a target FER, not both"));
        }
        Ok(ber.map(Self::Ber).or(fer.map(Self::Fer)))
    }

    pub(crate) fn name(self) -> &'static str {
        let [ber, fer] = Self::NAMES;
        match self {
            Self::Ber(_) => ber,
            Self::Fer(_) => fer,
        }
    }

    pub(crate) fn rate(self) -> f64 {
        let (Self::Ber(rate) | Self::Fer(rate)) = self;
        rate
    }

    pub(crate) fn check(self) -> Result<()> {
        let rate = self.rate();
        if rate > 0.0 && rate < 1.0 {
            return Ok(());
        }
        Err(Error::input(format!(
            "a target error rate must be above 0 and below 1, not {rate}"
        )))
    }

    /// One for each curve among a sweep's points.
    pub fn levels(self, points: &[SweepPoint]) -> Vec<TargetLevel> {
        self.curves(points)
            .iter()
            .map(|curve| curve.level_at(self.rate()))
            .collect()
    }

    /// For each curve whose level is missing, or less sure than it looks.
    pub(crate) fn warnings(self, points: &[SweepPoint]) -> Vec<String> {
        self.curves(points)
            .iter()
            .filter_map(|curve| curve.warning(self.rate()))
            .collect()
    }

    /// A point in the middle of each crossing that is not yet narrow enough.
    pub(crate) fn midpoints(self, points: &[SweepPoint]) -> Vec<Settings> {
        let midpoint_of = |mut curve: Curve| {
            let (above, below) = curve.crossing(self.rate(), |it| it.rate)?;
            // Rounded, so that it prints as it would be typed.
            let level = (above.level.midpoint(below.level) * 1e6).round() / 1e6;
            curve.settings[curve.place].1 = level.to_string();
            (above.rate > CLOSE_RATIO * below.rate).then_some(curve.settings)
        };
        self.curves(points)
            .into_iter()
            .filter_map(midpoint_of)
            .collect()
    }

    fn sample(self, point: &SweepPoint, level: f64) -> Sample {
        let [rate, low, high] = match self {
            Self::Ber(_) => [point.ber, point.ber_low, point.ber_high],
            Self::Fer(_) => [point.fer, point.fer_low, point.fer_high],
        };
        Sample {
            level,
            rate,
            low,
            high,
        }
    }

    fn curves(self, points: &[SweepPoint]) -> Vec<Curve> {
        let key = level_key(swept_keys(points));
        let Some(place) = swept_keys(points).position(|it| Some(it) == key) else {
            return vec![];
        };
        let mut curves: Vec<Curve> = vec![];
        for point in points {
            let mut settings = point.settings.clone();
            let level = settings
                .get_mut(place)
                .and_then(|(_, value)| numeric(&std::mem::take(value)));
            let samples = level
                .map(|level| self.sample(point, level))
                .filter(|it| !it.rate.is_nan());
            match curves.iter_mut().find(|curve| curve.settings == settings) {
                Some(curve) => curve.samples.extend(samples),
                None => curves.push(Curve {
                    settings,
                    place,
                    samples: samples.into_iter().collect(),
                }),
            }
        }
        for Curve { samples, .. } in &mut curves {
            samples.sort_by(|one, other| one.level.total_cmp(&other.level));
            // A level such as an interferer's makes things worse as it rises.
            if samples.first().map(|it| it.rate) < samples.last().map(|it| it.rate) {
                samples.reverse();
            }
        }
        curves
    }
}

impl Curve {
    /// The last sample that is above the target, and the one after it.
    fn crossing(&self, target: f64, rate_of: fn(&Sample) -> f64) -> Option<(Sample, Sample)> {
        let last_above = self.samples.iter().rposition(|it| rate_of(it) > target)?;
        Some((self.samples[last_above], *self.samples.get(last_above + 1)?))
    }

    /// The first two samples between which the interval's upper end falls to the target for good.
    ///
    /// A later point without errors may have a higher upper end, for want of frames. That is no
    /// evidence that the curve rises again.
    fn cautious_crossing(&self, target: f64) -> Option<(Sample, Sample)> {
        let last_above = self.samples.iter().rposition(|it| it.rate > target);
        let mut pairs = self.samples[last_above.unwrap_or(0)..].windows(2);
        let pair = pairs.find(|pair| pair[0].high > target && pair[1].high <= target)?;
        Some((pair[0], pair[1]))
    }

    fn level_at(&self, target: f64) -> TargetLevel {
        let cautious = self
            .cautious_crossing(target)
            .and_then(|pair| interpolated(pair, target, |it| it.high));
        // Where the lower end falls to 0, it may do so at once.
        let hopeful = self.crossing(target, |it| it.low).map(|pair @ (above, _)| {
            interpolated(pair, target, |it| it.low).unwrap_or(above.level)
        });
        let level = self
            .crossing(target, |it| it.rate)
            .and_then(|pair @ (above, below)| {
                // No errors in too few frames do not show that the target is reached.
                let middle = cautious.map(|_| above.level.midpoint(below.level));
                interpolated(pair, target, |it| it.rate).or(middle)
            });

        let is_rising = self.samples.is_sorted_by_key(|it| it.level);
        let (low, high) = if is_rising {
            (hopeful, cautious)
        } else {
            (cautious, hopeful)
        };
        let mut settings = self.settings.clone();
        let (key, _) = settings.remove(self.place);
        TargetLevel {
            settings,
            key,
            level: level.unwrap_or(f64::NAN),
            level_low: low.unwrap_or(f64::NAN),
            level_high: high.unwrap_or(f64::NAN),
        }
    }

    fn warning(&self, target: f64) -> Option<String> {
        let found = self.level_at(target);
        let crossing = self.crossing(target, |it| it.rate);
        let doubt = match crossing {
            None => format!("the points do not show where the target is reached; sweep {} further", found.key),
            Some(_) if found.level.is_nan() => {
                "the points do not show where the target is reached; so low a rate needs more snapshots".into()
            }
            Some((above, below)) if below.rate == 0.0 => format!(
                "the level is only the middle of {} and {}, since the second has no errors; raise the snapshots",
                above.level, below.level
            ),
            Some(_) if found.level_low.is_nan() || found.level_high.is_nan() => format!(
                "the interval of the target's level is open at one end; sweep {} further, or raise the snapshots",
                found.key
            ),
            Some(_) => return None,
        };
        let curve = found
            .settings
            .iter()
            .map(|(key, value)| format!("at {key} = {value}, "));
        Some(String::from_iter(curve) + &doubt)
    }
}

/// Where a straight line on a logarithmic axis reaches the target. Nothing if it would end at 0.
fn interpolated(
    (above, below): (Sample, Sample),
    target: f64,
    rate_of: fn(&Sample) -> f64,
) -> Option<f64> {
    let share = (rate_of(&above) / target).ln() / (rate_of(&above) / rate_of(&below)).ln();
    (rate_of(&below) > 0.0).then_some(above.level + share * (below.level - above.level))
}
