//! The validation examples of ITU-R Study Group 3, revision 8.3.0.

use super::air::Air;
use super::*;
use crate::channel::losses::AtmosphereKeys;
use crate::support::keys::{Document, Schema};
use crate::support::text::Text;
use serde_json::Value;
use std::sync::LazyLock;

/// Of every example but the layered gas, which ITU gives to six digits.
const TOLERANCE_DB: f64 = 1e-6;

fn examples() -> Value {
    let folder = std::env::var("LEOCHAN_TEST_DATA").expect("LEOCHAN_TEST_DATA is not set");
    let text = std::fs::read_to_string(format!("{folder}/propagation/itu-validation.json"));
    serde_json::from_str(&text.unwrap()).unwrap()
}

/// Checks each of `count` rows, given as a function from a column's name to its number.
fn for_each_row(kind: &str, count: usize, check: impl Fn(&dyn Fn(&str) -> f64) -> (f64, f64)) {
    let examples = examples();
    let rows = examples[kind].as_array().unwrap();
    assert_eq!(rows.len(), count);
    let mut worst: f64 = 0.0;
    for row in rows {
        let (found, expected) = check(&|name| row[name].as_f64().unwrap_or(0.0));
        assert!((found - expected).abs() < TOLERANCE_DB, "{found} for {row}");
        worst = worst.max((found - expected).abs());
    }
    println!("{kind}: off by {worst:e} at most");
}

/// `keys` are the lines of `[atmosphere]`.
fn atmosphere(keys: &str, row: &dyn Fn(&str) -> f64) -> Atmosphere {
    static SCHEMA: LazyLock<Schema> = LazyLock::new(|| Schema {
        names: [
            Schema::names_of([&AtmosphereKeys::TABLE]),
            vec![String::new()],
        ]
        .concat(),
        alternatives: &[],
        free_text_keys: &[],
        path_keys: &[],
        uncompared_keys: &[],
        date_key: "",
    });
    let text = Text::decode(
        "example".as_ref(),
        format!("[atmosphere]\n{keys}").as_bytes(),
    );
    let document = Document::parse(&text.unwrap(), &[], &SCHEMA).unwrap();
    let user = User {
        latitude_rad: row("lat").to_radians(),
        longitude_rad: 0.0,
        altitude_m: 1e3 * row("hs_km"),
        min_elevation_rad: 0.1,
        speed_m_s: 0.0,
        heading_rad: None,
    };
    let mut reader = Reader::new(&document, ".".into());
    Atmosphere::read(&mut reader, &user, 1e9 * row("f_ghz"))
        .unwrap()
        .unwrap()
}

fn exceeded(keys: &str, row: &dyn Fn(&str) -> f64) -> Attenuation {
    atmosphere(keys, row).exceeded(
        Elevation::from_degrees(row("el")),
        Percentage::new(row("p")),
    )
}

#[test]
#[ignore = "needs LEOCHAN_TEST_DATA"]
fn rain() {
    for_each_row("rain", 64, |row| {
        let keys = format!(
            "rain_rate_mm_h={}\nrain_height_km={}\npolarisation_tilt_deg={}",
            row("r001"),
            row("hr_km"),
            row("tilt")
        );
        (exceeded(&keys, row).rain_db, row("a_db"))
    });
}

#[test]
#[ignore = "needs LEOCHAN_TEST_DATA"]
fn scintillation() {
    for_each_row("scintillation", 48, |row| {
        let keys = format!(
            "wet_refractivity={}\nantenna_diameter_m={}\nantenna_efficiency={}",
            row("n_wet"),
            row("d_m"),
            row("eta")
        );
        (exceeded(&keys, row).scintillation_db, row("a_db"))
    });
}

#[test]
#[ignore = "needs LEOCHAN_TEST_DATA"]
fn cloud() {
    for_each_row("cloud", 32, |row| {
        let keys = format!("cloud_liquid_kg_m2={}", row("liquid_kg_m2"));
        (exceeded(&keys, row).cloud_db, row("a_db"))
    });
}

#[test]
#[ignore = "needs LEOCHAN_TEST_DATA"]
fn total() {
    for_each_row("total", 48, |row| {
        let parts = Attenuation {
            rain_db: row("rain"),
            gas_db: row("gas"),
            cloud_db: row("cloud"),
            scintillation_db: row("scint"),
            total_db: 0.0,
        };
        (parts.of_one_percentage().total_db, row("a_db"))
    });
}

#[test]
#[ignore = "needs LEOCHAN_TEST_DATA"]
fn specific_gas_attenuations_as_ratios() {
    let air = |row: &dyn Fn(&str) -> f64| Air::new(row("t_k"), row("total_hpa"), row("rho"));
    for_each_row("gas", 10, |row| {
        (air(row).dry_db_km(row("f_ghz")) / row("gamma_o"), 1.0)
    });
    for_each_row("gas", 10, |row| {
        (air(row).vapour_db_km(row("f_ghz")) / row("gamma_w"), 1.0)
    });
}

/// A station at sea level, on this carrier.
fn at_ghz(frequency_ghz: f64) -> impl Fn(&str) -> f64 {
    move |name| if name == "f_ghz" { frequency_ghz } else { 0.0 }
}

#[test]
fn layered_gas() {
    let atmosphere = atmosphere("vapour_density_g_m3=7.5", &at_ghz(28.0));
    let gas_db = atmosphere
        .exceeded(Elevation::from_degrees(30.0), Percentage::new(1.0))
        .gas_db;
    println!("layered gas: {gas_db}");
    assert!((gas_db - 0.470_811_7).abs() < 1e-4, "{gas_db}");
}

#[test]
fn the_tables_follow_the_formulas() {
    for percent in [0.001, 0.1, 3.0] {
        let keys = format!(
            "rain_rate_mm_h=90\nrain_height_km=5\nvapour_density_g_m3=20\nwet_refractivity=100\n\
             antenna_diameter_m=1\ncloud_liquid_kg_m2=1\nexceeded_percent={percent}"
        );
        let atmosphere = atmosphere(&keys, &at_ghz(30.0));
        let weather = atmosphere.draw(Key::new(1, 0));
        for step in 0..=5000 {
            let elevation = Elevation::from_degrees(90.0 * f64::from(step) / 5000.0);
            let exact = atmosphere.exceeded(elevation, Percentage::new(percent));
            let tabulated = atmosphere.at(elevation, &weather, 0.0);
            let error = (tabulated.total_db / exact.total_db - 1.0).abs();
            assert!(error < 1e-4, "{error} at {} degrees", elevation.degrees());
        }
    }
}
