//! The bounds with the Doppler rate unknown, and the estimator that reads the cyclic prefix.

use crate::support::*;
use leochan::{Estimates, score};
use std::f64::consts::TAU;

#[test]
fn the_wideband_sounder_is_within_1_db_of_its_bound_from_minus_5_to_30_db() {
    for snr_db in (-5..=30).step_by(5) {
        let folder = Folder::new();
        let settings = format!(
            "noise={{snr_db={snr_db}}} snapshots=1500 output.keep_iq=0 channel.window=aligned"
        );
        let run = folder.store("run.h5", &scenario(&settings));
        let scores = score(
            &run,
            &Estimates::read(folder.path("run.h5")).unwrap(),
            &quiet(),
        )
        .unwrap();
        for column in ["delay_s", "doppler_hz"] {
            let errors = &scores[column].overall;
            let [with_prior, unknown] = [errors.crb_rate_prior, errors.crb_unknown_rate]
                .map(|it| 2.0 * db(errors.rmse / it.unwrap()));
            println!(
                "{snr_db} dB, {column}: {with_prior:.2} dB above the bound with the prior, {unknown:.2} without"
            );
            assert!(errors.missing == 0 && with_prior.abs() < 1.0 && unknown < 1.0);
        }
    }
}

/// For a steady envelope of N samples, a parabola's slope at its start has 16 times the variance of a
/// line's, and its curvature the variance 360 / (N^5 SNR) in rad^2 (Peleg and Porat, 1991).
#[test]
fn the_bounds_of_a_steady_envelope_are_the_closed_forms() {
    let folder = Folder::new();
    let settings = "waveform={kind='chirp',symbols=60,preamble_samples=256} noise={snr_db=0} snapshots=4 channel.window=aligned";
    let run = folder.store("run.h5", &scenario(settings));
    let path = folder.write(
        "guess.csv",
        "doppler_hz,doppler_rate_hz_s\n".to_owned() + &"0,0\n".repeat(4),
    );
    let scores = score(&run, &Estimates::read(path).unwrap(), &quiet()).unwrap();

    let doppler = &scores["doppler_hz"].overall;
    assert_near(
        "ratio",
        doppler.crb_unknown_rate.unwrap() / doppler.crb.unwrap(),
        4.0,
        0.05,
    );
    let samples = simulation(settings).row(0).unwrap().tx.len() as f64;
    let rate_hz_s = (360.0 / samples.powi(5)).sqrt() / TAU * 1e12;
    let rate = &scores["doppler_rate_hz_s"].overall;
    assert_near(
        "rate",
        rate.crb_unknown_rate.unwrap() / rate_hz_s,
        1.0,
        0.05,
    );
    assert!(rate.crb.is_none());
}

/// From n pairs at an SNR s, the angle of their correlation has the variance (1 / s + 1 / (2 s^2)) / n
/// (Moose, 1994).
#[test]
fn the_cyclic_prefix_gives_the_doppler_with_the_textbook_variance() {
    let folder = Folder::new();
    folder.ok("run nr-ntn-s -o run.h5 --snapshots 500 --set fading= --set noise={snr_db=5} --set channel.window_jitter_s=2e-5");
    let done = folder.ok("estimate run.h5 --method cyclic_prefix -o found.csv");
    assert!(!done.stderr.contains("wraps"));
    let scores = folder.json("score run.h5 found.csv");
    let figure = |column: &str, name: &str| scores[column][name].as_f64().unwrap();

    let snr = 10f64.powf(0.5);
    let expected_hz = ((1.0 / snr + 0.5 / snr.powi(2)) / (14.0 * 36.0)).sqrt() / TAU * 15e3;
    // An RMS of 500 values has a standard error of 3.2 %.
    assert_near(
        "Doppler",
        figure("doppler_hz", "rmse") / expected_hz,
        1.0,
        0.13,
    );
    assert!(figure("delay_s", "rmse") < 1.0 / 7.68e6 && figure("delay_s", "missing") == 0.0);
    assert!(figure("amplitude", "p90") < 0.1 * folder.csv("found.csv")["amplitude"][0]);
}

#[test]
fn the_cyclic_prefix_says_what_it_cannot_do() {
    let folder = Folder::new();
    folder.ok("run otfs -o wide.h5 --snapshots 20 --set noise={snr_db=-60}");
    let done = folder.ok("estimate wide.h5 --method cyclic_prefix -o noise.csv");
    assert!(
        done.stderr.contains("only within 15000 Hz"),
        "{}",
        done.stderr
    );
    assert!(
        folder.csv("noise.csv")["detected"]
            .iter()
            .all(|&it| it == 0.0)
    );
    folder.ok("run paper-equator -o probe.h5 --snapshots 2");
    folder.refuses(
        "estimate probe.h5 --method cyclic_prefix",
        &["ofdm or otfs"],
    );
    folder.refuses(
        "estimate probe.h5 --method guess",
        &["sounder or cyclic_prefix"],
    );
}
