//! Fading of unit mean power.
//!
//! Each model is one file, with its keys, their checks and its law, and one line in [`MODELS`].
//! The models give the taps at one instant; how they vary in time is shared.

pub mod custom;
pub mod environment;
pub mod ntn_tdl;
pub mod rayleigh;
pub mod rician;
pub mod shadowed_rician;

// What the models share.
mod jakes;
mod law;
mod random;

pub use law::{FadingModel, TapLaw};
pub use random::Random;

use super::tap::{Ray, Tap};
use crate::math::geometry::LIGHT_SPEED_M_S;
use crate::math::random::{Key, Stage};
use crate::support::error::{Error, Result};
use crate::support::keys::{Kind, Reader, settings};
use num_complex::Complex64;
use std::fmt;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::sync::Arc;

type FadingKind = Kind<Fading>;

/// What `fading.model` chooses from; the first is the default.
pub const MODELS: &[FadingKind] = &[
    NONE,
    rayleigh::KIND,
    rician::KIND,
    shadowed_rician::KIND,
    ntn_tdl::KIND,
    environment::KIND,
];

/// With a mean power of at most 1, a larger amplitude is a fault of the model.
const LARGEST_STEADY_PART: f64 = 1e6;

settings! {
    /// No fading: one path, with a gain of 1.
    pub struct NoFading in "fading" where model = "none" {}
}

const NONE: FadingKind = FadingKind {
    table: &NoFading::TABLE,
    read: |_| Ok(Fading::default()),
};

/// P(|h|^2 <= power) for a tap.
pub type PowerCdf = Arc<dyn Fn(&TapLaw, f64) -> f64 + Send + Sync>;

/// A model, with its taps scaled to unit power and the way that they vary. The default has no taps:
/// no fading.
#[derive(Clone, Default)]
pub struct Fading {
    model: Option<Arc<dyn FadingModel>>,
    /// In order of delay.
    pub taps: Vec<TapLaw>,
    /// The edge of the Jakes spectrum; 0 holds the taps constant.
    pub max_doppler_hz: f64,
    /// The Doppler of a line of sight, over `max_doppler_hz`.
    los_doppler_factor: f64,
    /// A mean power that is kept as a loss or gain in the amplitude.
    pub kept_power: Option<f64>,
    /// Where the model has one, `validate` tests the draws against it.
    pub power_cdf: Option<PowerCdf>,
    /// Where the surroundings set each row's own delays and powers, in place of those of `taps`.
    pub shaped_by: Option<environment::Profiles>,
}

// It is never changed once read. Without these, the trait objects would take the two traits from
// every public type that holds it.
impl UnwindSafe for Fading {}
impl RefUnwindSafe for Fading {}

impl fmt::Debug for Fading {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.debug_struct("Fading")
            .field("taps", &self.taps)
            .field("max_doppler_hz", &self.max_doppler_hz)
            .finish_non_exhaustive()
    }
}

/// The extra delay of the taps, weighted by their power.
pub struct DelayMoments {
    pub mean_s: f64,
    pub variance_s2: f64,
}

impl Fading {
    fn new(model: impl FadingModel + 'static) -> Self {
        Self {
            taps: law::normalised(model.taps()),
            model: Some(Arc::new(model)),
            ..Self::default()
        }
    }

    fn with_power_cdf(self, cdf: impl Fn(&TapLaw, f64) -> f64 + Send + Sync + 'static) -> Self {
        Self {
            power_cdf: Some(Arc::new(cdf)),
            ..self
        }
    }

    /// Reads the keys that make the taps vary, with the model's default for a line of sight.
    fn read_variation(mut self, reader: &mut Reader, mut los_doppler_factor: f64) -> Result<Self> {
        const FACTOR_KEY: &str = "fading.los_doppler_factor";
        let speed_m_s = reader.earlier_number("user.speed_m_s").unwrap_or(0.0);
        let carrier_hz = reader.earlier_number("carrier_hz").unwrap_or(0.0);
        let by_speed_hz = speed_m_s * carrier_hz / LIGHT_SPEED_M_S;
        self.max_doppler_hz = reader.number_or("fading.max_doppler_hz", 0.0..=1e6, by_speed_hz)?;
        if speed_m_s > 0.0 {
            // The link's own Doppler already has what the user's motion does to the line of sight.
            los_doppler_factor = 0.0;
        }
        let has_line_of_sight = self.taps.iter().any(|tap| tap.steady_power > 0.0);
        // A default of 0 is left out of the stored scenario, which then still matches older shards.
        let has_factor = los_doppler_factor != 0.0 || reader.has(FACTOR_KEY);
        if self.max_doppler_hz > 0.0 && has_line_of_sight && has_factor {
            self.los_doppler_factor =
                reader.number_or(FACTOR_KEY, -1.0..=1.0, los_doppler_factor)?;
        }
        let has_scatter = self.taps.iter().any(|tap| tap.scattered_power > 0.0);
        if self.max_doppler_hz > 0.0 && !has_scatter && self.los_doppler_factor == 0.0 {
            reader.warn("fading.max_doppler_hz has no effect: this model has no scattered part");
        }
        Ok(self)
    }

    pub fn longest_delay_s(&self) -> f64 {
        match &self.shaped_by {
            Some(profiles) => profiles.max_delay_s,
            None => self.taps.last().map_or(0.0, |tap| tap.delay_s),
        }
    }

    /// The power delay profile: the taps or, without fading, the one path.
    pub fn profile(&self) -> &[TapLaw] {
        const DIRECT_PATH: &[TapLaw] = &[TapLaw::new(0.0).steady_power(1.0)];
        if self.taps.is_empty() {
            DIRECT_PATH
        } else {
            &self.taps
        }
    }

    pub fn delay_moments(&self) -> DelayMoments {
        let moment = |order: i32| -> f64 {
            let terms = self.taps.iter();
            terms.map(|tap| tap.power() * tap.delay_s.powi(order)).sum()
        };
        DelayMoments {
            mean_s: moment(1),
            variance_s2: moment(2) - moment(1).powi(2),
        }
    }

    /// Refuses a model whose code is not at hand, as in a scenario that was stored by a program.
    pub fn require_model(&self) -> Result<()> {
        if self.model.is_some() || self.taps.is_empty() {
            return Ok(());
        }
        let why = "this model was defined by a Rust program, and only that can draw it, through \
                   ScenarioBuilder::fading";
        Err(Error::key("fading.model", why))
    }

    /// Replaces `taps` with a draw.
    #[inline]
    pub fn draw(&self, key: Key, taps: &mut Vec<Tap>) -> Result<()> {
        taps.clear();
        match &self.model {
            Some(model) => self.draw_from(&**model, key, taps),
            None => self.require_model(),
        }
    }

    /// The power at time 0 of the taps that [`Self::draw`] gives, as in `Link::faded_power`.
    #[inline]
    pub fn draw_power(&self, key: Key) -> Result<f64> {
        let Some(model) = &self.model else {
            return self.require_model().map(|()| 1.0);
        };
        let mut random = Random::new(key.stream(Stage::Fading));
        let mut power = 0.0;
        for path in self
            .taps
            .chunk_by(|one, other| one.delay_s == other.delay_s)
        {
            let mut gain = Complex64::ZERO;
            for law in path {
                let scattered = random.complex_normal(law.scattered_power);
                gain += scattered + draw_steady(&**model, law, &mut random)?;
            }
            power += gain.norm_sqr();
        }
        Ok(power)
    }

    fn draw_from(&self, model: &dyn FadingModel, key: Key, taps: &mut Vec<Tap>) -> Result<()> {
        let mut random = Random::new(key.stream(Stage::Fading));

        // All gains at time 0 come first, so that they are the same with and without variation.
        let varies = self.max_doppler_hz != 0.0;
        let mut scattered_parts = vec![];
        for law in &self.taps {
            let scattered = random.complex_normal(law.scattered_power);
            let steady = draw_steady(model, law, &mut random)?;
            if varies {
                scattered_parts.push(scattered);
            }
            taps.push(Tap {
                delay_s: law.delay_s,
                gain: scattered + steady,
                constant: steady,
                rays: vec![],
            });
        }
        if !varies {
            return Ok(());
        }

        // Then the rays that each gain is the sum of.
        let los_doppler_hz = self.los_doppler_factor * self.max_doppler_hz;
        for ((tap, law), scattered) in taps.iter_mut().zip(&self.taps).zip(scattered_parts) {
            if law.scattered_power > 0.0 {
                let power = law.scattered_power;
                tap.rays = jakes::rays(power, scattered, self.max_doppler_hz, &mut random);
            }
            if tap.constant != Complex64::ZERO && los_doppler_hz != 0.0 {
                tap.rays.push(Ray {
                    doppler_hz: los_doppler_hz,
                    weight: std::mem::take(&mut tap.constant),
                });
            }
        }
        Ok(())
    }
}

#[inline]
fn draw_steady(model: &dyn FadingModel, law: &TapLaw, random: &mut Random) -> Result<Complex64> {
    let steady = model.draw_steady(law, random);
    if steady.l1_norm() <= LARGEST_STEADY_PART {
        return Ok(steady);
    }
    Err(Error::input(format!(
        "the fading model's draw_steady() gave {steady} for a steady power of {}",
        law.steady_power
    )))
}
