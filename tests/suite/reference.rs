//! Global parameters from an independent quadrature, good to 8 digits.

use crate::support::scenario;
use leochan::{GlobalParameters, Scenario};

pub struct Case {
    pub name: &'static str,
    settings: &'static str,
    /// In the order of [`values`].
    pub expected: [f64; 8],
}

pub fn values(of: &GlobalParameters) -> [f64; 8] {
    let visible = of.mean_visible.unwrap_or(f64::NAN);
    [
        of.availability,
        visible,
        of.path_loss_db,
        of.mean_delay_s,
        of.rms_delay_spread_s,
        of.mean_doppler_hz,
        of.rms_doppler_spread_hz,
        of.channel_spread,
    ]
}

impl Case {
    pub fn geometry(&self) -> Scenario {
        scenario(&format!("waveform= {}", self.settings))
    }
}

#[rustfmt::skip]
pub const CASES: [Case; 6] = [
    Case {
        name: "paper-equator",
        settings: "user.latitude_deg=0 user.min_elevation_deg=30",
        expected: [0.99994596, 9.8105972, 117.62453, 0.0025015467, 0.0004252283, 0.0, 134486.2, 114.37468],
    },
    Case {
        name: "paper-60n",
        settings: "user.latitude_deg=60 user.min_elevation_deg=10",
        expected: [1.0, 51.71196, 122.66052, 0.0044604085, 0.0007973691, 0.0, 137978.36, 220.03936],
    },
    Case {
        name: "user-at-inclination",
        settings: "user.latitude_deg=53 user.min_elevation_deg=30",
        expected: [1.0, 25.610968, 117.21825, 0.0023835368, 0.00042732938, 0.0, 142797.46, 122.0431],
    },
    Case {
        name: "half-the-time-in-outage",
        settings: "user.latitude_deg=60 user.min_elevation_deg=30",
        expected: [0.48618341, 0.66581894, 123.01157, 0.0032896881, 1.2581897e-05, 0.0, 23931.963, 0.602219],
    },
    Case {
        name: "kepler-speed-rotating-earth",
        settings: "user.latitude_deg=0 user.min_elevation_deg=30 constellation.earth_rotation=true carrier_hz=12.7e9 \
                   constellation.shells.0={satellites=3168,altitude_km=550,inclination_deg=53}",
        expected: [0.99994596, 9.8105972, 117.62453, 0.0025015467, 0.0004252283, 0.0, 134592.36, 114.46496],
    },
    Case {
        name: "cap-over-the-pole",
        settings: "user.latitude_deg=80 user.min_elevation_deg=10 constellation.earth_rotation=true carrier_hz=12e9 \
                   constellation.shells.0={satellites=648,altitude_km=1200,inclination_deg=87.9}",
        expected: [1.0, 82.49711, 125.64337, 0.0061802454, 0.001614885, 0.0, 147583.32, 476.6602],
    },
];
