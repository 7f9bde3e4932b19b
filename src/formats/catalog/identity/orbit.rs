//! Whether two element sets can describe one satellite.
//!
//! The earlier set is carried to the later epoch with the secular rates that the Earth's flattening
//! causes. What is left over is compared with what drag, manoeuvres and the fit's noise can do.

use crate::formats::catalog::ElementSet;
use crate::math::geometry::{EARTH_RADIUS_M, SECONDS_PER_DAY};
use crate::support::text::Instant;

/// The Earth's flattening term and radius in WGS 72, to which element sets are fitted.
const J2: f64 = 1.082_616e-3;
const EQUATORIAL_RADIUS_KM: f64 = 6378.135;

/// Epochs closer than a minute count as one.
pub const SAME_EPOCH_DAYS: f64 = 1.0 / 1440.0;
/// Two fits to one satellite at one epoch agree within this: 30 km in low orbit.
const REISSUE_DEG: f64 = 0.25;
/// Under two names they must agree within 2 km, or they are taken for a formation.
const RENAMED_REISSUE_DEG: f64 = 0.02;
/// The heights that go with those angles: 5 km and 0.4 km.
const HEIGHT_KM_PER_DEG: f64 = 20.0;
/// More than drag or an electric thruster does.
const CLIMB_KM_PER_DAY: f64 = 25.0;
/// A crewed ship climbs 200 km in a few hours.
const BURN_KM_PER_DAY: f64 = 1000.0;
/// What a height that is unknown between the epochs does to the node.
const NODE_DRIFT_DEG_PER_DAY: f64 = 0.1;
/// What drag and small manoeuvres do along the track, after a day.
const TRACK_DRIFT_DEG: f64 = 0.3;
/// As much as flattening turns any orbit in a day, which elements made by hand often leave out.
const LOOSE_DRIFT_DEG_PER_DAY: f64 = 8.0;
/// No satellite in low orbit has the fuel to change its inclination by this.
const LOW_ORBIT_TURN_DEG: f64 = 3.0;
/// An orbit that is faster than this is low: below about 2,200 km.
const LOW_ORBIT_REVOLUTIONS_PER_DAY: f64 = 11.0;
/// Sets from a transfer orbit and from after its burn are at least this far apart.
pub const TRANSFER_DAYS: f64 = 1.0 / 24.0;
/// A transfer orbit is more eccentric than this.
const TRANSFER_ECCENTRICITY: f64 = 0.05;
/// Its burn changes the semi-major axis by more than this share.
const TRANSFER_AXIS_SHARE: f64 = 0.005;
/// Each orbit's apogee, stretched by this, reaches the other's perigee.
const TRANSFER_REACH: f64 = 1.02;

/// How much two sets may differ, from least to most.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Slack {
    /// As two issues of one epoch do.
    Reissue,
    /// As real sets of one satellite do, but for large manoeuvres.
    Tight,
    /// Also as a history that was made by hand does.
    Loose,
    /// Also as sets from before and after a large manoeuvre do.
    Burn,
}

/// An element set, with what comparing it needs.
pub struct MeanOrbit<'a> {
    /// Its place among the file's records.
    pub index: usize,
    pub set: &'a ElementSet,
    pub designator: &'a str,
    pub epoch_days: f64,
    radius_km: f64,
    cos_inclination: f64,
    sin_inclination: f64,
    node_rate_deg_day: f64,
    perigee_rate_deg_day: f64,
}

/// To -180 to 180 degrees.
fn wrapped_deg(angle_deg: f64) -> f64 {
    let turns = (angle_deg / 360.0 + 0.5f64.copysign(angle_deg)) as i64;
    angle_deg - 360.0 * turns as f64
}

impl<'a> MeanOrbit<'a> {
    pub fn new(index: usize, set: &'a ElementSet, designator: &'a str) -> Self {
        let radius_km = set.altitude_km() + EARTH_RADIUS_M / 1e3;
        let semi_latus_rectum_km = radius_km * (1.0 - set.eccentricity.powi(2));
        let (sin_inclination, cos_inclination) = set.inclination_deg.to_radians().sin_cos();
        // First-order secular rates, with k = 1.5 J2 (R / p)² n: the node turns at -k cos i, and
        // the perigee at k (2 - 2.5 sin² i). A Kozai mean motion already is the mean anomaly's.
        let flattening_deg_day = 1.5
            * J2
            * (EQUATORIAL_RADIUS_KM / semi_latus_rectum_km).powi(2)
            * 360.0
            * set.revolutions_per_day;
        Self {
            index,
            set,
            designator,
            epoch_days: (set.epoch - Instant::default()).as_seconds_f64() / SECONDS_PER_DAY,
            radius_km,
            cos_inclination,
            sin_inclination,
            node_rate_deg_day: -flattening_deg_day * cos_inclination,
            perigee_rate_deg_day: flattening_deg_day * (2.0 - 2.5 * sin_inclination.powi(2)),
        }
    }

    pub fn days_from(&self, other: &Self) -> f64 {
        (self.epoch_days - other.epoch_days).abs()
    }

    /// A missing name or designator differs from none.
    pub fn is_labelled_unlike(&self, other: &Self) -> bool {
        let differ = |own: &str, other: &str| !own.is_empty() && !other.is_empty() && own != other;
        differ(&self.set.name, &other.set.name) || differ(self.designator, other.designator)
    }

    /// One component of the plane's normal. It differs by no more than the angle between two
    /// planes.
    pub fn plane_key_deg(&self) -> f64 {
        (self.sin_inclination * self.set.ascending_node_deg.to_radians().sin()).to_degrees()
    }

    /// True if no time would suffice to get from one orbit to the other.
    pub fn is_out_of_reach(&self, other: &Self) -> bool {
        let is_low = |orbit: &Self| orbit.set.revolutions_per_day > LOW_ORBIT_REVOLUTIONS_PER_DAY;
        let turn_deg = (self.set.inclination_deg - other.set.inclination_deg).abs();
        is_low(self) && is_low(other) && turn_deg > LOW_ORBIT_TURN_DEG
    }

    /// A burn between eccentric orbits can change every element at once.
    pub fn may_be_transfer(&self, other: &Self) -> bool {
        let perigee_km = |orbit: &Self| orbit.radius_km * (1.0 - orbit.set.eccentricity);
        let apogee_km = |orbit: &Self| orbit.radius_km * (1.0 + orbit.set.eccentricity);
        let reaches =
            |lower: &Self, upper: &Self| TRANSFER_REACH * apogee_km(lower) >= perigee_km(upper);
        self.set.eccentricity.max(other.set.eccentricity) > TRANSFER_ECCENTRICITY
            && self.days_from(other) >= TRANSFER_DAYS
            && self.height_gap_km(other) > TRANSFER_AXIS_SHARE * self.radius_km
            && reaches(self, other)
            && reaches(other, self)
    }

    /// How far an angle has moved from `self` to `other`, beyond what its rate explains.
    fn surplus_deg(
        &self,
        other: &Self,
        angle_deg: impl Fn(&Self) -> f64,
        rate_deg_day: impl Fn(&Self) -> f64,
    ) -> f64 {
        let mean_rate_deg_day = 0.5 * (rate_deg_day(self) + rate_deg_day(other));
        let expected_deg = mean_rate_deg_day * (other.epoch_days - self.epoch_days);
        wrapped_deg(angle_deg(other) - angle_deg(self) - expected_deg)
    }

    fn node_surplus_deg(&self, other: &Self) -> f64 {
        self.surplus_deg(
            other,
            |orbit| orbit.set.ascending_node_deg,
            |orbit| orbit.node_rate_deg_day,
        )
    }

    fn height_gap_km(&self, other: &Self) -> f64 {
        (self.radius_km - other.radius_km).abs()
    }

    /// The angle between the planes, if it is small. The spherical law of cosines for their normals
    /// then becomes gap² = Δi² + ΔΩ² sin i₁ sin i₂.
    fn plane_gap_deg(&self, other: &Self) -> f64 {
        let tilt_deg = self.set.inclination_deg - other.set.inclination_deg;
        let node_deg = self.node_surplus_deg(other);
        let node_term_deg2 = node_deg.powi(2) * self.sin_inclination * other.sin_inclination;
        (tilt_deg.powi(2) + node_term_deg2).sqrt()
    }

    /// An angle in the plane is counted from the node, so it moves when the node does.
    fn in_plane_gap_deg(&self, other: &Self, surplus_deg: f64) -> f64 {
        wrapped_deg(surplus_deg + self.node_surplus_deg(other) * self.cos_inclination)
    }

    /// The gap along the track, in the mean argument of latitude.
    fn track_gap_deg(&self, other: &Self) -> f64 {
        let surplus_deg = self.surplus_deg(
            other,
            |orbit| orbit.set.perigee_argument_deg + orbit.set.mean_anomaly_deg,
            |orbit| orbit.perigee_rate_deg_day + 360.0 * orbit.set.revolutions_per_day,
        );
        self.in_plane_gap_deg(other, surplus_deg).abs()
    }

    /// How far the difference between the eccentricity vectors moves the satellite.
    fn shape_gap_deg(&self, other: &Self) -> f64 {
        let surplus_deg = self.surplus_deg(
            other,
            |orbit| orbit.set.perigee_argument_deg,
            |orbit| orbit.perigee_rate_deg_day,
        );
        // In axes along and across this set's perigee.
        let turn_rad = self.in_plane_gap_deg(other, surplus_deg).to_radians();
        let (sin, cos) = turn_rad.sin_cos();
        let along = other.set.eccentricity * cos - self.set.eccentricity;
        let across = other.set.eccentricity * sin;
        along.hypot(across).to_degrees()
    }

    /// How much of a gap between the planes the time between the epochs can explain.
    fn plane_drift_deg(&self, other: &Self, slack: Slack) -> f64 {
        let days = self.days_from(other);
        let loose_deg = if slack >= Slack::Loose {
            LOOSE_DRIFT_DEG_PER_DAY * days.min(1.0)
        } else {
            0.0
        };
        let rate_gap_deg_day = (self.node_rate_deg_day - other.node_rate_deg_day).abs();
        loose_deg + (NODE_DRIFT_DEG_PER_DAY + rate_gap_deg_day) * days
    }

    /// How much of a gap along the track the time between the epochs can explain.
    fn track_drift_deg(&self, other: &Self, slack: Slack) -> f64 {
        let days = self.days_from(other);
        let loose_deg = if slack >= Slack::Loose {
            LOOSE_DRIFT_DEG_PER_DAY * days
        } else {
            0.0
        };
        // The mean motion may have changed at any time between the epochs, or gone further and
        // back.
        let manoeuvre_deg =
            360.0 * (self.set.revolutions_per_day - other.set.revolutions_per_day).abs() * days;
        loose_deg + manoeuvre_deg + TRACK_DRIFT_DEG * days * days.max(1.0)
    }

    pub fn shares_plane_with(&self, other: &Self) -> bool {
        self.plane_gap_deg(other) <= REISSUE_DEG + self.plane_drift_deg(other, Slack::Loose)
    }

    /// Roughly how far apart the two sets put the satellite.
    pub fn distance_deg(&self, other: &Self) -> f64 {
        let height_deg = self.height_gap_km(other) / HEIGHT_KM_PER_DEG;
        self.plane_gap_deg(other)
            + self.track_gap_deg(other)
            + self.shape_gap_deg(other)
            + height_deg
    }

    /// Whether the two sets can be of one satellite.
    pub fn fits(&self, other: &Self, slack: Slack) -> bool {
        if slack == Slack::Reissue && self.days_from(other) > SAME_EPOCH_DAYS {
            return false;
        }
        let climb_km_per_day = if slack == Slack::Burn {
            BURN_KM_PER_DAY
        } else {
            CLIMB_KM_PER_DAY
        };
        let climb_km = climb_km_per_day * self.days_from(other);
        let fits_within = |noise_deg: f64| {
            self.plane_gap_deg(other) <= noise_deg + self.plane_drift_deg(other, slack)
                && self.track_gap_deg(other) <= noise_deg + self.track_drift_deg(other, slack)
                && self.height_gap_km(other) <= HEIGHT_KM_PER_DEG * noise_deg + climb_km
                && self.shape_gap_deg(other) <= noise_deg + (climb_km / self.radius_km).to_degrees()
        };
        if !fits_within(REISSUE_DEG) {
            return slack == Slack::Burn && self.may_be_transfer(other);
        }
        !self.is_out_of_reach(other)
            && (!self.is_labelled_unlike(other) || fits_within(RENAMED_REISSUE_DEG))
    }
}
