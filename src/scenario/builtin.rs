//! The files in `scenarios/`, compiled in.

macro_rules! scenarios {
    ($($name:literal),* $(,)?) => {
        &[$(($name, include_str!(concat!("../../scenarios/", $name, ".toml")))),*]
    };
}

pub const SCENARIOS: &[(&str, &str)] = scenarios![
    "paper-equator",
    "paper-60n",
    "paper-equator-rayleigh",
    "paper-equator-walker",
    "paper-60n-walker",
    "starlink",
    "oneweb",
    "iridium",
    "leo-600",
    "catalog",
    "nr-ntn-s",
    "nr-ntn-ka",
    "nr-ntn-coded",
    "dvb-s2-ku",
    "starlink-ku",
    "lora-iot",
    "otfs",
    "mixed",
    "ka-rain",
    "urban-handset",
    "aircraft",
];
