//! Bounds on what any visible satellite can do. Windows, searches and histograms are sized by them.

use super::Shell;
use super::propagator::State;
use crate::math::course::SPEED_GROWTH;
use crate::math::geometry::{
    EARTH_MU_M3_S2, EARTH_RADIUS_M, Motion, Site, central_angle_rad, slant_range_m,
};
use std::f64::consts::PI;

/// No satellite is pulled harder than this.
const SURFACE_GRAVITY_M_S2: f64 = 10.0;
/// No satellite is taken to come nearer to the user, which keeps v^2 / d finite.
const LEAST_RANGE_M: f64 = 20e3;

/// The bounds on the range's derivatives are on their size, whatever their sign.
#[derive(Debug, Clone, Copy)]
pub struct Envelope {
    pub min_range_m: f64,
    pub max_range_m: f64,
    pub max_range_rate_m_s: f64,
    pub max_range_acceleration_m_s2: f64,
    /// Relative to the user.
    pub max_speed_m_s: f64,
}

/// Each is nothing if no satellite can ever be in view there.
#[derive(Default)]
pub struct Envelopes {
    pub at_site: Option<Envelope>,
    /// The worst place for a user who travels: every orbit passes overhead, and the ground is
    /// highest and fastest.
    pub on_equator: Option<Envelope>,
}

impl Envelopes {
    pub fn of_shells(site: &Site, shells: &[Shell], spin_rad_s: f64) -> Self {
        Self {
            at_site: Envelope::of_shells(site, shells, spin_rad_s),
            on_equator: Envelope::of_shells(&site.on_equator(), shells, spin_rad_s),
        }
    }
}

impl Envelope {
    /// Bounds on the satellites of both.
    pub fn union(self, other: Self) -> Self {
        Self {
            min_range_m: self.min_range_m.min(other.min_range_m),
            max_range_m: self.max_range_m.max(other.max_range_m),
            max_range_rate_m_s: self.max_range_rate_m_s.max(other.max_range_rate_m_s),
            max_range_acceleration_m_s2: self
                .max_range_acceleration_m_s2
                .max(other.max_range_acceleration_m_s2),
            max_speed_m_s: self.max_speed_m_s.max(other.max_speed_m_s),
        }
    }

    /// Widens a union that starts from nothing.
    pub(super) fn add_to(self, union: &mut Option<Self>) {
        *union = match *union {
            Some(so_far) => Some(so_far.union(self)),
            None => Some(self),
        };
    }

    /// The tighter of each pair of bounds on the same satellites.
    pub fn intersection(self, other: Self) -> Self {
        Self {
            min_range_m: self.min_range_m.max(other.min_range_m),
            max_range_m: self.max_range_m.min(other.max_range_m),
            max_range_rate_m_s: self.max_range_rate_m_s.min(other.max_range_rate_m_s),
            max_range_acceleration_m_s2: self
                .max_range_acceleration_m_s2
                .min(other.max_range_acceleration_m_s2),
            max_speed_m_s: self.max_speed_m_s.min(other.max_speed_m_s),
        }
    }

    /// The same satellites, seen by a user who moves at `speed_m_s` for up to `travel_s`.
    pub fn seen_moving(self, speed_m_s: f64, travel_s: f64) -> Self {
        if speed_m_s == 0.0 {
            return self;
        }
        let speed_m_s = SPEED_GROWTH * speed_m_s;
        let max_speed_m_s = self.max_speed_m_s + speed_m_s;
        let min_range_m = (self.min_range_m - speed_m_s * travel_s).max(LEAST_RANGE_M);
        let by_turning_m_s2 =
            max_speed_m_s.powi(2) / min_range_m - self.max_speed_m_s.powi(2) / self.min_range_m;
        let centripetal_m_s2 = speed_m_s.powi(2) / EARTH_RADIUS_M;
        Self {
            min_range_m,
            max_range_m: self.max_range_m + speed_m_s * travel_s,
            max_range_rate_m_s: self.max_range_rate_m_s + speed_m_s,
            max_range_acceleration_m_s2: self.max_range_acceleration_m_s2
                + by_turning_m_s2
                + centripetal_m_s2,
            max_speed_m_s,
        }
    }

    /// For one satellite, from `reach_s` before its `motion` until `reach_s` after. The reach may
    /// be two minutes at most.
    pub(super) fn around(site: &Site, motion: &Motion, reach_s: f64) -> Self {
        /// The acceleration changes by less than a quarter in that time.
        const ACCELERATION_GROWTH: f64 = 1.25;
        /// For a satellite that now hangs almost still over the ground.
        const ACCELERATION_SLACK_M_S2: f64 = 1e-3;
        /// SGP4's velocity is not quite its position's derivative.
        const SPEED_SLACK_M_S: f64 = 0.5;

        // Each bound is the present value, plus the reach times a bound on its derivative.
        let now = motion.range_from(&site.position);
        let acceleration_m_s2 =
            ACCELERATION_GROWTH * motion.acceleration.norm() + ACCELERATION_SLACK_M_S2;
        let max_speed_m_s = motion.velocity.norm() + acceleration_m_s2 * reach_s + SPEED_SLACK_M_S;
        let nearest_m = (now.range_m - max_speed_m_s * reach_s).max(LEAST_RANGE_M);
        let max_range_acceleration_m_s2 =
            range_acceleration_bound_m_s2(max_speed_m_s, nearest_m, acceleration_m_s2);
        let rate_m_s = now.rate_m_s.abs() + max_range_acceleration_m_s2 * reach_s + SPEED_SLACK_M_S;
        let max_range_rate_m_s = rate_m_s.min(max_speed_m_s);
        Self {
            min_range_m: (now.range_m - max_range_rate_m_s * reach_s).max(nearest_m),
            max_range_m: now.range_m + max_range_rate_m_s * reach_s,
            max_range_rate_m_s,
            max_range_acceleration_m_s2,
            max_speed_m_s,
        }
    }

    /// Nothing, if no shell is ever in view.
    pub fn of_shells(site: &Site, shells: &[Shell], spin_rad_s: f64) -> Option<Self> {
        shells
            .iter()
            .filter(|shell| shell.is_ever_visible(site))
            .map(|shell| Self::of_shell(site, shell, spin_rad_s))
            .reduce(Self::union)
    }

    fn of_shell(site: &Site, shell: &Shell, spin_rad_s: f64) -> Self {
        // The paper's eq. (4), at the central angles of its eq. (6).
        let user_radius_m = site.position.norm();
        let nearest_rad = shell.nearest_angle_rad(site);
        let cap_rad = shell.cap_angle_rad(site);
        let min_range_m = slant_range_m(user_radius_m, shell.radius_m, nearest_rad);
        let max_range_m = slant_range_m(user_radius_m, shell.radius_m, cap_rad);
        // The fastest satellites of a uniform shell go west along the equator.
        let inclination_rad = shell.inclination_rad.unwrap_or(PI);
        let max_speed_m_s =
            ground_speed_m_s(shell.speed_m_s, shell.radius_m, inclination_rad, spin_rad_s);

        // The derivative of eq. (4) is d' = r R sin(sigma) sigma' / d, which is largest at the
        // mask. One bound is a pass straight overhead, where R sigma' is the speed over the ground.
        let overhead_m_s = max_speed_m_s * user_radius_m * cap_rad.sin() / max_range_m;

        // The other is the nearest pass there is, in the inertial frame, plus the user's own speed.
        // On it R sin(sigma) sigma' = v sqrt(cos^2(sigma_min) - cos^2(sigma)).
        let sweep = (nearest_rad.cos().powi(2) - cap_rad.cos().powi(2)).sqrt();
        let nearest_pass_m_s = shell.speed_m_s * user_radius_m * sweep / max_range_m;
        let user_speed_m_s = spin_rad_s * site.position.xy().norm();
        let user_share_m_s = user_speed_m_s * site.user.min_elevation_rad.cos();

        Self {
            min_range_m,
            max_range_m,
            max_range_rate_m_s: overhead_m_s.min(nearest_pass_m_s + user_share_m_s),
            max_range_acceleration_m_s2: range_acceleration_bound_m_s2(
                max_speed_m_s,
                min_range_m,
                SURFACE_GRAVITY_M_S2,
            ),
            max_speed_m_s,
        }
    }

    /// For the ellipse through an inertial state, with room for what SGP4 adds to it. Nothing, if
    /// it is never in view.
    pub(super) fn of_ellipse(site: &Site, state: &State, spin_rad_s: f64) -> Option<Self> {
        /// The ellipsoid's vertical leans up to 0.19 degrees from the radius.
        const LEAN_RAD: f64 = 0.0035;
        /// Room for SGP4's perturbations of the ellipse.
        const PERIGEE_FACTOR: f64 = 0.994;
        const APOGEE_FACTOR: f64 = 1.006;
        const ECCENTRICITY_SLACK: f64 = 0.003;

        // The radii of the perigee and the apogee are p / (1 + e) and p / (1 - e).
        let Ellipse {
            momentum_m2_s,
            semi_latus_rectum_m,
            eccentricity,
            inclination_rad,
        } = Ellipse::through(state);
        let user_radius_m = site.position.norm();
        let lowest_m = (PERIGEE_FACTOR * semi_latus_rectum_m / (1.0 + eccentricity))
            .max(user_radius_m + LEAST_RANGE_M);
        let highest_m = (APOGEE_FACTOR * semi_latus_rectum_m / (1.0 - eccentricity)).max(lowest_m);

        // The cap is widest at the apogee. The paper's eq. (6) says whether the orbit meets it.
        let mask_rad = site.user.min_elevation_rad - LEAN_RAD;
        let cap_rad = central_angle_rad(user_radius_m, highest_m, mask_rad);
        let highest_latitude_rad = inclination_rad.min(PI - inclination_rad);
        let nearest_rad = site.user.latitude_rad.abs() - highest_latitude_rad;
        if nearest_rad > cap_rad + 2.0 * LEAN_RAD {
            return None;
        }

        // The inertial speed is h / R across the radius, and at most e mu / h along it.
        let horizontal_m_s = |radius_m: f64| {
            let inertial_m_s = momentum_m2_s / radius_m;
            ground_speed_m_s(inertial_m_s, radius_m, inclination_rad, spin_rad_s)
        };
        let at_lowest_m_s = horizontal_m_s(lowest_m);
        let at_highest_m_s = horizontal_m_s(highest_m);
        let radial_m_s = EARTH_MU_M3_S2 / momentum_m2_s * (eccentricity + ECCENTRICITY_SLACK);
        let max_speed_m_s = at_lowest_m_s.max(at_highest_m_s) + radial_m_s;

        // At a fixed radius, d' = r R sin(sigma) sigma' / d = r cos(elevation) sigma'.
        let angular_rate_rad_s = (at_lowest_m_s / lowest_m).max(at_highest_m_s / highest_m);
        let max_range_rate_m_s = angular_rate_rad_s * user_radius_m * mask_rad.cos() + radial_m_s;

        let min_range_m = lowest_m - user_radius_m;
        Some(Self {
            min_range_m,
            max_range_m: slant_range_m(user_radius_m, highest_m, cap_rad),
            max_range_rate_m_s,
            max_range_acceleration_m_s2: range_acceleration_bound_m_s2(
                max_speed_m_s,
                min_range_m,
                SURFACE_GRAVITY_M_S2,
            ),
            max_speed_m_s,
        })
    }
}

/// The size and shape of a Keplerian orbit.
struct Ellipse {
    /// The angular momentum for a unit of mass, h.
    momentum_m2_s: f64,
    /// p = h^2 / mu
    semi_latus_rectum_m: f64,
    eccentricity: f64,
    inclination_rad: f64,
}

impl Ellipse {
    /// The osculating ellipse, from the two vectors that are constant on it.
    fn through(state: &State) -> Self {
        /// Keeps the apogee finite.
        const LARGEST_ECCENTRICITY: f64 = 0.999;

        let momentum = state.position.cross(&state.velocity);
        let eccentricity_vector =
            state.velocity.cross(&momentum) / EARTH_MU_M3_S2 - state.position.normalize();
        Self {
            momentum_m2_s: momentum.norm(),
            semi_latus_rectum_m: momentum.norm_squared() / EARTH_MU_M3_S2,
            eccentricity: eccentricity_vector.norm().min(LARGEST_ECCENTRICITY),
            inclination_rad: (momentum.z / momentum.norm()).clamp(-1.0, 1.0).acos(),
        }
    }
}

/// d'' = (v^2 - d'^2) / d plus the acceleration along the line of sight, so at most v^2 / d + a.
fn range_acceleration_bound_m_s2(speed_m_s: f64, range_m: f64, acceleration_m_s2: f64) -> f64 {
    speed_m_s.powi(2) / range_m + acceleration_m_s2
}

/// The largest speed over the ground, by the law of cosines at the equator. The eastward speed
/// times cos(latitude) is v cos(b) all round an orbit (the paper's eq. (12)), so only the ground's
/// own speed changes with the latitude.
fn ground_speed_m_s(speed_m_s: f64, radius_m: f64, inclination_rad: f64, spin_rad_s: f64) -> f64 {
    let frame_m_s = spin_rad_s * radius_m;
    let square_m2_s2 =
        speed_m_s.powi(2) - 2.0 * speed_m_s * frame_m_s * inclination_rad.cos() + frame_m_s.powi(2);
    square_m2_s2.max(0.0).sqrt()
}
