//! The geometry of one row.

use super::sighting::{BATCH_ROWS, MotionBatch, Sighting, SightingBatch};
use crate::math::dsp::{Kernel, Lanes, Simd};
use crate::math::geometry::{Earth, LIGHT_SPEED_M_S, Motion, Site};
use crate::math::trig::angle_rad;

/// The fields of a snapshot that follow from its satellite's motion: of one row, or of a batch.
#[derive(Default)]
struct Measures<T> {
    gain: T,
    delay_s: T,
    doppler_hz: T,
    doppler_rate_hz_s: T,
    elevation_deg: T,
    azimuth_deg: T,
    /// The latitude on a round Earth.
    geocentric_deg: T,
    longitude_deg: T,
}

type Batch = Measures<[f64; BATCH_ROWS]>;

impl Batch {
    #[inline(always)]
    fn get(&self, row: usize) -> Measures<f64> {
        Measures {
            gain: self.gain[row],
            delay_s: self.delay_s[row],
            doppler_hz: self.doppler_hz[row],
            doppler_rate_hz_s: self.doppler_rate_hz_s[row],
            elevation_deg: self.elevation_deg[row],
            azimuth_deg: self.azimuth_deg[row],
            geocentric_deg: self.geocentric_deg[row],
            longitude_deg: self.longitude_deg[row],
        }
    }

    #[inline(always)]
    fn set(&mut self, row: usize, measures: Measures<f64>) {
        self.gain[row] = measures.gain;
        self.delay_s[row] = measures.delay_s;
        self.doppler_hz[row] = measures.doppler_hz;
        self.doppler_rate_hz_s[row] = measures.doppler_rate_hz_s;
        self.elevation_deg[row] = measures.elevation_deg;
        self.azimuth_deg[row] = measures.azimuth_deg;
        self.geocentric_deg[row] = measures.geocentric_deg;
        self.longitude_deg[row] = measures.longitude_deg;
    }
}

/// The serving satellite as the user sees it, before any compensation.
///
/// In an outage `gain` and `direction` are 0, `shell` and `satellite_id` are -1, and the delay,
/// Doppler and angles are NaN.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Snapshot {
    /// Whether any satellite is above the elevation mask.
    pub available: bool,
    /// How many are.
    pub visible_count: u32,
    /// 1 / range^2, in m^-2.
    pub gain: f64,
    /// range / c.
    pub delay_s: f64,
    /// -(f_c / c) times the range rate: positive while the satellite approaches.
    pub doppler_hz: f64,
    /// The derivative of `doppler_hz`.
    pub doppler_rate_hz_s: f64,
    /// Above the horizon.
    pub elevation_deg: f64,
    /// From north through east.
    pub azimuth_deg: f64,
    /// Of the point below the satellite.
    pub satellite_latitude_deg: f64,
    /// Of the point below the satellite, from -180 to 180.
    pub satellite_longitude_deg: f64,
    /// +1 ascending, -1 descending.
    pub direction: i8,
    /// Index of the satellite's shell.
    pub shell: i32,
    /// Since `time.start`; NaN for NBPP snapshots.
    pub time_s: f64,
    /// The catalogue number, or the index in a Walker or drawn constellation; -1 for NBPP
    /// snapshots.
    pub satellite_id: i64,
    /// Where the user is. Only in a pass does that change.
    pub user_latitude_deg: f64,
    /// Likewise.
    pub user_longitude_deg: f64,
    /// The user's speed, which `doppler_hz` and its rate take in.
    pub user_speed_m_s: f64,
    /// From north through east; 0 for a user who stands still.
    pub user_heading_deg: f64,
}

impl Snapshot {
    #[inline]
    fn outage(site: &Site, time_s: f64) -> Self {
        let heading_deg = |heading_rad: f64| heading_rad.to_degrees().rem_euclid(360.0);
        Self {
            available: false,
            visible_count: 0,
            gain: 0.0,
            delay_s: f64::NAN,
            doppler_hz: f64::NAN,
            doppler_rate_hz_s: f64::NAN,
            elevation_deg: f64::NAN,
            azimuth_deg: f64::NAN,
            satellite_latitude_deg: f64::NAN,
            satellite_longitude_deg: f64::NAN,
            direction: 0,
            shell: -1,
            time_s,
            satellite_id: -1,
            user_latitude_deg: site.user.latitude_rad.to_degrees(),
            user_longitude_deg: site.user.longitude_rad.to_degrees(),
            user_speed_m_s: site.velocity.norm(),
            user_heading_deg: site.user.heading_rad.map_or(0.0, heading_deg),
        }
    }

    #[inline]
    pub(crate) fn new(site: &Site, sighting: &Sighting, carrier_hz: f64, time_s: f64) -> Self {
        let motion = sighting.serving.map(|it| it.motion).unwrap_or_default();
        Self::outage(site, time_s).with(site, sighting, measure(site, &motion, carrier_hz))
    }

    /// Appends what [`Self::new`] gives for the batch's row at each of the times, to the same bits.
    pub(crate) fn extend(
        snapshots: &mut Vec<Self>,
        site: &Site,
        sightings: &SightingBatch,
        times_s: &[f64],
        carrier_hz: f64,
    ) {
        let outage = Self::outage(site, f64::NAN);
        let measures = Simd::best().run(MeasureBatch {
            site,
            motions: &sightings.motions,
            carrier_hz,
        });
        snapshots.extend(times_s.iter().enumerate().map(|(row, &time_s)| {
            Self { time_s, ..outage }.with(site, &sightings.get(row), measures.get(row))
        }));
    }

    /// An outage, with the satellite that serves if there is one.
    #[inline(always)]
    fn with(self, site: &Site, sighting: &Sighting, measures: Measures<f64>) -> Self {
        let Some(serving) = &sighting.serving else {
            return self;
        };
        Self {
            available: true,
            visible_count: sighting.visible_count,
            gain: measures.gain,
            delay_s: measures.delay_s,
            doppler_hz: measures.doppler_hz,
            doppler_rate_hz_s: measures.doppler_rate_hz_s,
            elevation_deg: measures.elevation_deg,
            azimuth_deg: measures.azimuth_deg,
            satellite_latitude_deg: match site.earth {
                Earth::Sphere => measures.geocentric_deg,
                earth => earth.latitude_rad(&serving.motion.position).to_degrees(),
            },
            satellite_longitude_deg: measures.longitude_deg,
            direction: if serving.ascending { 1 } else { -1 },
            shell: serving.shell,
            satellite_id: serving.id,
            ..self
        }
    }

    /// The distance to the satellite.
    pub fn range_m(&self) -> f64 {
        self.delay_s * LIGHT_SPEED_M_S
    }
}

/// The gain and the delay are the paper's Propositions 1 and 2, eqs. (7) and (9). The V of its
/// Theorem 1, eq. (11), is the range rate, so the Doppler shift is -(f_c / c) V.
#[inline(always)]
fn measure(site: &Site, motion: &Motion, carrier_hz: f64) -> Measures<f64> {
    let position = &motion.position;
    let range = motion.range_to(&site.motion());
    let look = site.look_angles(position);
    let cycles_per_m = carrier_hz / LIGHT_SPEED_M_S;
    let axis_distance_m = (position.x * position.x + position.y * position.y).sqrt();
    Measures {
        gain: (range.range_m * range.range_m).recip(),
        delay_s: range.range_m / LIGHT_SPEED_M_S,
        doppler_hz: -cycles_per_m * range.rate_m_s,
        doppler_rate_hz_s: -cycles_per_m * range.acceleration_m_s2,
        elevation_deg: look.elevation_rad.to_degrees(),
        azimuth_deg: look.azimuth_rad.to_degrees(),
        geocentric_deg: angle_rad(position.z, axis_distance_m).to_degrees(),
        longitude_deg: angle_rad(position.y, position.x).to_degrees(),
    }
}

struct MeasureBatch<'a> {
    site: &'a Site,
    motions: &'a MotionBatch,
    carrier_hz: f64,
}

impl Kernel for MeasureBatch<'_> {
    type Output = Batch;

    #[inline(always)]
    fn run<L: Lanes>(self, _: L) -> Self::Output {
        let site = self.site.clone();
        let mut measures = Batch::default();
        for row in 0..BATCH_ROWS {
            let motion = self.motions.get(row);
            measures.set(row, measure(&site, &motion, self.carrier_hz));
        }
        measures
    }
}
