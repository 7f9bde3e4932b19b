#![no_main]

use leochan::Scenario;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    if let Ok(scenario) = Scenario::load(leochan_fuzz::file("toml", bytes)) {
        let stored = scenario.to_toml();
        assert_eq!(Scenario::parse(&stored).unwrap().to_toml(), stored);
    }
});
