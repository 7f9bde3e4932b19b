//! Every key of a scenario, gathered from the parts that declare them.

use super::settings::{
    Antenna, Atmosphere, Channel, Compensation, Constellation, Environment, Estimator, Filter,
    Interference, Noise, Output, Receiver, SatelliteAntenna, Shell, Time, Transmitter, User,
    UserAntenna,
};
use crate::channel::fading;
use crate::math::random::Interval;
use crate::support::keys::{self, Schema, Table};
use crate::waveform;
use std::ops::RangeInclusive;
use std::sync::LazyLock;

/// The keys outside any table, which [`ScenarioBuilder`](super::ScenarioBuilder) sets itself.
const ROOT: Table = Table {
    path: "",
    chosen_by: None,
    keys: &["description", "seed", "snapshots", "carrier_hz"],
};

/// In the order in which a scenario is stored.
fn tables() -> Vec<&'static Table> {
    let mut tables = vec![
        &ROOT,
        &User::TABLE,
        &Constellation::TABLE,
        &Filter::TABLE,
        &Shell::TABLE,
        &Time::TABLE,
    ];
    tables.extend(waveform::KINDS.iter().map(|kind| kind.table));
    tables.extend([&waveform::custom::TABLE, &waveform::outside::TABLE]);
    tables.extend(waveform::coding::CODES.iter().map(|code| code.table));
    tables.push(&Channel::TABLE);
    tables.extend(fading::MODELS.iter().map(|model| model.table));
    tables.extend([
        &fading::custom::TABLE,
        &Atmosphere::TABLE,
        &Environment::TABLE,
        &Antenna::TABLE,
        &SatelliteAntenna::TABLE,
        &UserAntenna::TABLE,
        &Transmitter::TABLE,
        &Interference::TABLE,
        &Noise::TABLE,
        &Compensation::TABLE,
        &Estimator::TABLE,
        &Receiver::TABLE,
        &Output::TABLE,
    ]);
    tables
}

pub static SCHEMA: LazyLock<Schema> = LazyLock::new(|| Schema {
    names: Schema::names_of(tables()),
    alternatives: &[
        &["noise.snr_db", "noise.ebn0_db", "noise.eirp_dbw"],
        &["compensation.offset_km", "compensation.beam_radius_km"],
        &[
            "antenna.satellite.offset_km",
            "antenna.satellite.beam_radius_km",
        ],
    ],
    free_text_keys: &[
        "description",
        "constellation.catalog",
        "constellation.filter.name",
        "waveform.path",
        "antenna.satellite.table",
        "antenna.user.table",
        "transmitter.table",
        "receiver.table",
    ],
    path_keys: &[
        "constellation.catalog",
        "waveform.path",
        "antenna.satellite.table",
        "antenna.user.table",
        "transmitter.table",
        "receiver.table",
    ],
    // Some built-in scenarios name an equaliser, and named none in the first release. Its shards and
    // unfinished runs of them must still match.
    uncompared_keys: &["receiver.equaliser"],
    date_key: "time.start",
});

/// The keys in which two stored scenarios differ, so that they are not parts of one run.
pub fn differences(first: &str, second: &str) -> Vec<String> {
    keys::differences(first, second, &SCHEMA)
}

pub fn interval(range: RangeInclusive<f64>) -> Interval {
    let (low, high) = range.into_inner();
    Interval { low, high }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_equaliser_is_no_difference() {
        let released = "seed = 1\n[receiver]\nsync = 'ideal'\n";
        let later = format!("{released}equaliser = 'iterative'\n");
        assert!(differences(released, &later).is_empty());
        let reseeded = later.replace("seed = 1", "seed = 2");
        assert_eq!(differences(released, &reseeded), ["seed is 1, not 2"]);
    }

    #[test]
    fn a_slip_of_one_letter_is_likelier_than_the_wrong_table() {
        assert_eq!(
            SCHEMA.hint_for("compensation.mode"),
            "; did you mean compensation.model?"
        );
        assert_eq!(SCHEMA.hint_for("user.mode"), "; did you mean channel.mode?");
    }

    #[test]
    fn the_manual_lists_every_key() {
        let manual = include_str!("../../docs/scenarios.md");
        for name in SCHEMA.names.iter().filter(|name| !SCHEMA.is_table(name)) {
            let key = name.rsplit('.').next().unwrap();
            assert!(
                key.is_empty() || manual.contains(&format!("`{key}`")),
                "{name}"
            );
        }
    }
}
