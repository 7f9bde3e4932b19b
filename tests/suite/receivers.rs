//! The reference receivers where the channel, not the noise, sets the error rate.

use crate::support::*;
use leochan::{Complex32, Decoded, Link, Received, Receiver, ReferenceReceiver, Simulation, Sweep};

/// Settings for static NTN-TDL-A without noise, scaled so that its last echo is this late.
fn echoes_until(last_echo_s: f64) -> String {
    const LAST_ECHO_DELAY_SPREADS: f64 = 2.8416;
    let delay_spread_s = last_echo_s / LAST_ECHO_DELAY_SPREADS;
    format!("noise= fading={{model='ntn_tdl',profile='a',delay_spread_s={delay_spread_s:e}}}")
}

/// Echoes within the prefix cause no interference. The limits are those of docs/validation.md.
#[test]
fn echoes_in_three_quarters_of_the_prefix_leave_64_qam_below_1e_4() {
    // Each prefix is its samples over the sample rate.
    for (preset, prefix_s) in [
        ("nr-ntn-s", 36.0 / 7.68e6),
        ("nr-ntn-ka", 90.0 / 153.6e6),
        ("starlink-ku", 48.0 / 360e6),
        ("otfs", 48.0 / 3.84e6),
        ("paper-equator", 32.0 / 1e6),
    ] {
        let echoes = echoes_until(0.75 * prefix_s);
        for kind in ["ofdm", "otfs"] {
            let settings = format!(
                "{echoes} waveform.kind={kind} waveform.modulation=64qam waveform.symbols=8 \
                 receiver.sync=ideal snapshots=500"
            );
            let found = error_rates_of(&built_in(preset, &settings));
            println!(
                "{preset} {kind}: BER {:.1e}, EVM {:.2} %",
                found.ber,
                100.0 * found.evm
            );
            assert!(
                found.ber < 1e-4 && found.evm < 0.01,
                "{preset} {kind}: {found:?}"
            );
        }
    }
}

#[test]
fn estimated_synchronisation_finds_the_free_part_of_the_prefix() {
    // The echoes fill 18 of the prefix's 24 samples. With this many pilots the estimate of the
    // channel is good, and what is left is the doing of the FFT window's place.
    let echoes = echoes_until(18.0 / 7.68e6);
    let settings = format!(
        "{echoes} compensation={{model='ideal'}} waveform.pilot_spacing=2 \
         waveform.cyclic_prefix_samples=24 waveform.modulation=64qam snapshots=300"
    );
    let found = error_rates_of(&built_in("nr-ntn-s", &settings));
    println!(
        "BER {:.1e}, {} of 300 frames wrong",
        found.ber, found.frame_errors
    );
    assert!(found.ber < 2e-3, "{found:?}");
}

/// No point's BER may be above the interval of any point with more noise.
#[test]
fn no_error_rate_rises_with_the_snr() {
    for (preset, settings) in [
        ("otfs", "snapshots=200"),
        ("otfs", "snapshots=100 waveform.modulation=64qam"),
        ("otfs", "snapshots=100 waveform.kind=ofdm"),
        (
            "otfs",
            "snapshots=60 waveform.kind=single_carrier waveform.modulation=16qam \
             fading.delay_spread_s=1e-6",
        ),
        ("nr-ntn-s", "snapshots=100"),
        ("nr-ntn-ka", "snapshots=10"),
        ("starlink-ku", "snapshots=4 waveform.symbols=40"),
        ("lora-iot", "snapshots=40"),
    ] {
        for sync in ["ideal", "estimated"] {
            let scenario = built_in(preset, &format!("{settings} receiver.sync={sync}"));
            let sweep = Sweep::default()
                .precision(0.0)
                .over("noise.ebn0_db", (0..=60).step_by(10));
            let points = sweep.run(&scenario, &quiet()).unwrap();
            for (place, quieter) in points.iter().enumerate() {
                for noisier in &points[..place] {
                    // The interval of a point without errors is too wide to say anything.
                    let limit = if noisier.bit_errors == 0 {
                        1e-5
                    } else {
                        noisier.ber_high
                    };
                    assert!(
                        quieter.ber <= limit,
                        "{preset} {settings} {sync}: {noisier:?}, then {quieter:?}"
                    );
                }
            }
        }
    }
}

#[test]
fn otfs_has_no_errors_without_noise() {
    // An equaliser that allows for noise alone gets 4 of these frames wrong.
    for noise in ["noise.ebn0_db=60", "noise="] {
        let found = error_rates_of(&built_in("otfs", &format!("{noise} snapshots=500")));
        assert_eq!(found.bit_errors, 0, "{noise}");
    }
}

/// A user's receiver that hands the reference's own delay and Doppler back to it, and nothing else.
struct FedBack {
    reference: ReferenceReceiver,
}

impl Receiver for FedBack {
    fn receive(&self, frame: &Received) -> leochan::Result<Decoded> {
        let found = self.reference.synchronise(frame)?;
        let mut estimate = Link::default();
        estimate.delay_s = found.delay_s;
        estimate.doppler_hz = found.doppler_hz;
        estimate.delay_rate = self.reference.delay_rate_at(found.doppler_hz);
        self.reference.demodulate(frame, &estimate)
    }
}

#[test]
fn a_users_synchroniser_gets_what_the_reference_gets() {
    let make_receiver = |simulation: &Simulation| {
        let reference = simulation.receiver()?;
        Ok(FedBack { reference })
    };
    for (preset, settings) in [
        ("otfs", "snapshots=300"),
        ("otfs", "snapshots=100 channel.gain=friis carrier_hz=30e9"),
        ("otfs", "snapshots=100 waveform.kind=ofdm"),
        ("otfs", "snapshots=100 waveform.kind=single_carrier"),
        ("lora-iot", "snapshots=100 noise.snr_db=-15"),
    ] {
        let scenario = built_in(preset, &format!("{settings} receiver.sync=estimated"));
        let sweep = Sweep::default().precision(0.0);
        let points = sweep.run_with(&scenario, &quiet(), make_receiver).unwrap();
        let users_ber = points[0].ber;
        let reference_ber = error_rates_of(&scenario).ber;
        println!("{preset} {settings}: {users_ber:.4} for {reference_ber:.4}");
        // Both have the same frames and noise, so no standard error comes between them.
        assert_near(settings, users_ber / reference_ber, 1.0, 0.02);
    }
}

#[test]
fn samples_that_are_not_finite_are_refused() {
    let simulation = simulation("waveform.kind=ofdm");
    let receiver = simulation.receiver().unwrap();
    let mut row = simulation.row(0).unwrap();
    row.rx[9] = Complex32::new(f32::NAN, 0.0);
    for known_link in [None, Some(&row.link)] {
        let frame = Received::new(&row.rx, row.rx_start_s, known_link);
        let message = receiver.receive(&frame).unwrap_err().to_string();
        assert!(message.contains("rx: sample 9 is not finite"), "{message}");
    }
}
