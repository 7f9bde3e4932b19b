//! The paper's integrals against another quadrature, closed forms and the sampler's draws.

use crate::reference::{Parameter, cases};
use crate::support::*;
use leochan::{Analytic, Direction, Snapshot};
use std::f64::consts::PI;

/// Settings that take the model beyond the paper's two users.
pub const EXTENSIONS: [&str; 6] = [
    // The southern hemisphere, on an Earth that turns.
    "user.latitude_deg=-60 user.min_elevation_deg=10 constellation.earth_rotation=true",
    // The nearest satellite in place of a random one.
    "user.latitude_deg=50 constellation.selection=nearest constellation.earth_rotation=true",
    // The pole under polar orbits, with long echoes.
    "user.latitude_deg=90 constellation.shells.0.inclination_deg=90 \
     fading.model=ntn_tdl fading.delay_spread_s=5e-5",
    // A few high satellites, down to the horizon.
    "user.min_elevation_deg=0 constellation.earth_rotation=true \
     constellation.shells.0={satellites=9,altitude_km=20000,inclination_deg=55} \
     fading.model=rician",
    // Two shells, of which one is retrograde.
    "user.latitude_deg=40 constellation.shells.0.satellites=300 \
     constellation.shells.1={satellites=99,altitude_km=1200,inclination_deg=97} \
     fading.model=shadowed_rician",
    // The nearest of two shells, of which only one passes overhead.
    "user.latitude_deg=56 constellation.selection=nearest \
     constellation.shells.1={satellites=400,altitude_km=700,inclination_deg=70} \
     fading.model=rayleigh",
];

#[test]
fn global_parameters_match_the_reference_to_its_eight_digits() {
    for case in &cases() {
        let found = case.geometry().analytic().unwrap().parameters();
        let relative_errors = Parameter::ALL.map(|parameter| {
            // The mean Doppler is 0, so its error is held against the Doppler's spread.
            let size = match parameter {
                Parameter::MeanDoppler => case.expected(Parameter::RmsDopplerSpread),
                _ => case.expected(parameter),
            };
            ((parameter.of(&found) - case.expected(parameter)) / size).abs()
        });
        let worst = relative_errors.into_iter().fold(0.0, strict_max);
        println!("{}: worst relative error {worst:.1e}", case.name);
        // Rounding to eight digits alone can cost up to 5e-8.
        assert!(
            relative_errors.iter().all(|error| *error < 4.5e-8),
            "{}: {relative_errors:?}",
            case.name
        );
    }
}

#[test]
fn the_extremes_match_the_closed_forms() {
    // At the equator both extremes belong to a pass overhead. Its range rate at the mask is
    // v r cos(elevation) / R, for the radii r of the Earth and R of the orbit.
    let equator = scenario("").analytic().unwrap();
    let at_mask_hz = CARRIER_HZ / LIGHT_M_S * 7290.0 * 6371.0 / 6921.0 * 30f64.to_radians().cos();
    let (shortest_s, _) = equator.delay_range_s();
    assert_near("Doppler", equator.max_doppler_hz(), at_mask_hz, 1e-3);
    assert_near("delay", shortest_s, 550e3 / LIGHT_M_S, 1e-15);

    // At latitude 60 the paper gives 246.8 kHz. The delays are its Proposition 2 at the mask, and
    // 7 degrees away, where the orbits end. Each figure holds to its last digit.
    let north = built_in("paper-60n", "").analytic().unwrap();
    let (shortest_s, longest_s) = north.delay_range_s();
    assert_near("Doppler", north.max_doppler_hz(), 246_830.0, 10.0);
    assert_near("delay", shortest_s, 3.268e-3, 1e-6);
    assert_near("delay", longest_s, 6.055e-3, 1e-6);
}

/// The paper's Theorem 2 by the midpoint rule: the chance that a satellite at an inclination of
/// 53 degrees is within the central angle `sigma_rad` of the user.
///
/// It is the share of the satellite's circle of latitude that lies in the cap, averaged over the
/// argument of latitude. That is uniform, so the poles of the latitude's density do not appear.
fn p_cap_by_midpoints(latitude_deg: f64, sigma_rad: f64) -> f64 {
    const STEPS: u32 = 400_000;
    let (sin_user, cos_user) = latitude_deg.to_radians().sin_cos();
    let half_arcs_rad = (0..STEPS).map(|step| {
        let argument_rad = PI * ((f64::from(step) + 0.5) / f64::from(STEPS) - 0.5);
        let sin_latitude = 53f64.to_radians().sin() * argument_rad.sin();
        let cos_latitude = (1.0 - sin_latitude * sin_latitude).sqrt();
        // The spherical law of cosines, solved for the longitude of the cap's edge.
        let cos_half_arc = (sigma_rad.cos() - sin_user * sin_latitude) / (cos_user * cos_latitude);
        cos_half_arc.clamp(-1.0, 1.0).acos()
    });
    half_arcs_rad.sum::<f64>() / f64::from(STEPS) / PI
}

#[test]
fn p_cap_matches_the_papers_integral_over_latitude() {
    for (latitude_deg, sigma_rad) in [(0.0, 0.1), (50.0, 0.2), (60.0, 0.25), (-30.0, 0.05)] {
        let settings = format!("user.latitude_deg={latitude_deg} user.min_elevation_deg=10");
        let theory = scenario(&settings).analytic().unwrap();
        let p_cap = |sigma_rad: f64| theory.cap_probability(0, sigma_rad).unwrap();
        let expected = p_cap_by_midpoints(latitude_deg, sigma_rad);
        // The integrand has a corner at the cap's edge, which costs the midpoint rule digits.
        assert_near("p_cap", p_cap(sigma_rad) / expected, 1.0, 1e-5);

        // Lemma 1 is the derivative with respect to cos(sigma); this is a central difference.
        let wider_rad = sigma_rad + 1e-5;
        let narrower_rad = sigma_rad - 1e-5;
        let slope =
            (p_cap(wider_rad) - p_cap(narrower_rad)) / (wider_rad.cos() - narrower_rad.cos());
        let derivative = theory.cap_probability_derivative(0, sigma_rad).unwrap();
        assert_near("derivative", derivative / slope, 1.0, 1e-6);
    }
}

/// A distribution, and the ends of its support.
struct Law<'a> {
    name: &'a str,
    low: f64,
    high: f64,
    cdf: &'a dyn Fn(f64) -> f64,
    pdf: &'a dyn Fn(f64) -> f64,
}

impl Law<'_> {
    /// Compares the PDF with a central difference of the CDF, at five places.
    ///
    /// Both are scaled to a support of width 1, on which a density is about 1, so that one
    /// tolerance serves every law.
    fn assert_pdf_is_slope_of_cdf(&self, settings: &str) {
        const STEP_SHARE: f64 = 1e-4;
        let width = self.high - self.low;
        let step = STEP_SHARE * width;
        for share in [0.03, 0.21, 0.43, 0.77, 0.96] {
            let x = self.low + share * width;
            let slope = ((self.cdf)(x + step) - (self.cdf)(x - step)) / (2.0 * STEP_SHARE);
            let what = format!("{} at {x} in {settings}", self.name);
            assert_near(&what, (self.pdf)(x) * width, slope, 2e-3);
        }
    }
}

#[test]
fn each_pdf_is_the_slope_of_its_cdf() {
    for settings in EXTENSIONS.into_iter().chain([""]) {
        let theory = scenario(settings).analytic().unwrap();
        let (shortest_s, longest_s) = theory.delay_range_s();
        let delay = Law {
            name: "delay",
            low: shortest_s,
            high: longest_s,
            cdf: &|delay_s| theory.delay_cdf(delay_s),
            pdf: &|delay_s| theory.delay_pdf(delay_s),
        };
        delay.assert_pdf_is_slope_of_cdf(settings);

        let gain = Law {
            name: "gain",
            low: (longest_s * LIGHT_M_S).powi(-2),
            high: (shortest_s * LIGHT_M_S).powi(-2),
            cdf: &|gain| theory.gain_cdf(gain),
            pdf: &|gain| theory.gain_pdf(gain),
        };
        gain.assert_pdf_is_slope_of_cdf(settings);

        let max_doppler_hz = theory.max_doppler_hz();
        for direction in [Direction::Any, Direction::Ascending, Direction::Descending] {
            let doppler = Law {
                name: "Doppler",
                low: -max_doppler_hz,
                high: max_doppler_hz,
                cdf: &|doppler_hz| theory.doppler_cdf(doppler_hz, direction),
                pdf: &|doppler_hz| theory.doppler_pdf(doppler_hz, direction),
            };
            doppler.assert_pdf_is_slope_of_cdf(settings);
        }
    }
}

/// Holds each law, at the values of the snapshot `point`, against its frequency in `all`.
fn assert_laws_match_at(what: &str, theory: &Analytic, all: &[Snapshot], point: &Snapshot) {
    let served: Vec<_> = all.iter().filter(|at| at.available).collect();

    // Delay and Doppler jointly, given the direction: the paper's Corollary 1.
    for (direction, mark) in [(Direction::Ascending, 1), (Direction::Descending, -1)] {
        let marked = || served.iter().filter(|at| at.direction == mark);
        let below = marked()
            .filter(|at| at.delay_s < point.delay_s && at.doppler_hz < point.doppler_hz)
            .count();
        let expected = theory.joint_cdf(point.delay_s, point.doppler_hz, direction);
        assert_share(what, below, marked().count(), expected);
    }

    // The gain: Theorem 3.
    let weaker = served.iter().filter(|at| at.gain <= point.gain).count();
    assert_share(what, weaker, served.len(), theory.gain_cdf(point.gain));

    // Under Rayleigh fading a gain G becomes exponential, and is below y with chance 1 - e^(-y/G).
    let chances = served.iter().map(|at| 1.0 - (-point.gain / at.gain).exp());
    assert_mean("Rayleigh", chances, theory.rayleigh_gain_cdf(point.gain));

    // The number in view, which alone is not conditional on a satellite.
    let count = point.visible_count;
    let as_many = all.iter().filter(|at| at.visible_count == count).count();
    let expected = theory.visible_count_pmf()[count as usize];
    assert_share(what, as_many, all.len(), expected);
}

#[test]
fn the_laws_match_the_draws_in_every_extension() {
    for settings in EXTENSIONS {
        let scenario = scenario(&format!("waveform= snapshots=400000 {settings}"));
        let theory = scenario.analytic().unwrap();
        let all = snapshots(&scenario);
        let served = || all.iter().filter(|at| at.available);

        // The first few draws are places at which the laws are sure to have some mass.
        for point in served().take(6) {
            assert_laws_match_at(settings, &theory, &all, point);
        }
        let largest_doppler_hz = served().map(|at| at.doppler_hz.abs()).fold(0.0, strict_max);
        assert!(largest_doppler_hz <= theory.max_doppler_hz());

        let truth = truth_of(&scenario);
        let stderr = truth.stderr.unwrap();
        let expected = theory.parameters();
        for parameter in Parameter::ALL {
            // A run without an outage shows no standard error of its availability.
            if parameter == Parameter::Availability {
                continue;
            }
            assert_near(
                settings,
                parameter.of(&truth.parameters),
                parameter.of(&expected),
                4.0 * parameter.of(&stderr),
            );
        }
    }
}

/// The paper's Theorem 6 against a histogram of the draws.
#[test]
fn scattering_functions_integrate_to_the_mean_power_and_agree_bin_by_bin() {
    const ROWS: f64 = 2e6;
    const DOPPLER_BINS: usize = 16;
    let settings = format!(
        "waveform= snapshots={ROWS:e} estimator={{delay_bins=12,doppler_bins={DOPPLER_BINS}}}"
    );
    let scenario = built_in("paper-60n", &settings);
    let theory = scenario.analytic().unwrap().scattering();
    let truth = truth_of(&scenario);
    assert_eq!(theory.delay_s, truth.delay_s);
    assert_eq!(theory.doppler_hz, truth.doppler_hz);

    let delay_step_s = truth.delay_s[1] - truth.delay_s[0];
    let doppler_step_hz = truth.doppler_hz[1] - truth.doppler_hz[0];
    let cell_area = delay_step_s * doppler_step_hz;
    for scattering in [&theory, &truth] {
        let mean_power = scattering.density.iter().sum::<f64>() * cell_area;
        let path_loss_db = scattering.parameters.path_loss_db;
        assert_near("power", -db(mean_power), path_loss_db, 1e-5);
    }

    for (cell, (expected, found)) in zip_equal(&theory.density, &truth.density).enumerate() {
        let gain = (truth.delay_s[cell / DOPPLER_BINS] * LIGHT_M_S).powi(-2);
        let density_of_one_row = gain / cell_area / ROWS;
        // A cell's count is Poisson. There are 192 cells, hence more than four standard errors,
        // and two rows besides for those that are nearly empty.
        let stderr = (expected * density_of_one_row).sqrt();
        let tolerance = 4.5 * stderr + 2.0 * density_of_one_row;
        assert_near("density", *found, *expected, tolerance);
    }
}

#[test]
fn a_scenario_without_an_analytic_form_is_told_so() {
    let folder = Folder::new();
    for scenario in [
        "paper-equator-walker",
        "catalog",
        "paper-equator --set constellation.selection=longest_visible",
    ] {
        let line = format!("analytic {scenario} -o theory.h5");
        folder.refuses(&line, &["no analytic form"]);
    }
    // This one has a form, but is warned that its compensation is no part of it.
    let warnings = folder.ok("analytic nr-ntn-s").stderr;
    assert!(warnings.contains("compensation"));
}

/// At the pole, under polar orbits, a satellite's central angle is uniform from 0 to pi.
#[test]
fn the_nearest_satellite_has_its_law_where_the_orbits_crowd_overhead() {
    const SATELLITES: i32 = 648;
    const STEPS: usize = 100_000;
    let orbit_m = EARTH_RADIUS_M + 1200e3;
    let settings = "waveform= user.latitude_deg=90 constellation.selection=nearest \
                    constellation.shells.0={satellites=648,altitude_km=1200,inclination_deg=90}";
    let mut gain = 0.0;
    for step in 0..STEPS {
        let quantile = (step as f64 + 0.5) / STEPS as f64;
        let angle_rad = PI * (1.0 - quantile.powf(f64::from(SATELLITES).recip()));
        let range_m2 = orbit_m.powi(2) + EARTH_RADIUS_M.powi(2)
            - 2.0 * orbit_m * EARTH_RADIUS_M * angle_rad.cos();
        gain += range_m2.recip() / STEPS as f64;
    }
    let found = scenario(settings).analytic().unwrap().parameters();
    assert_near("path loss", found.path_loss_db, -db(gain), 1e-4);
}
