#![no_main]

use leochan::{Against, Control, Output, Report, Run, Scenario, Simulation, validate_against};
use std::path::PathBuf;
use std::sync::LazyLock;

fn quiet() -> Control {
    Control::default().threads(1).on_warning(|_| {})
}

static RUN: LazyLock<PathBuf> = LazyLock::new(|| {
    let scenario =
        Scenario::load_with("paper-equator", [("snapshots", "20"), ("waveform", "")]).unwrap();
    let path = leochan_fuzz::file("h5", &[]);
    let output = Output::new(&path).overwrite(true);
    Run::default()
        .store(&Simulation::new(&scenario).unwrap(), &output, &quiet())
        .unwrap();
    path
});

// A CSV file as `report` takes it, of a sweep, a budget, passes or a track; and as a user's own law.
libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let path = leochan_fuzz::file("csv", bytes);
    let _ = Report::new(&[&path], &quiet());
    let _ = validate_against(&*RUN, &[Against::file(path)], 0.01, &quiet());
});
