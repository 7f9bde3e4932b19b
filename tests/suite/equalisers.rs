//! What the equalisers and the synchroniser gain. The figures are those of docs/receivers.md.

use crate::support::*;
use leochan::{Received, Simulation, SweepPoint};

fn in_otfs_preset(settings: &str) -> SweepPoint {
    let found = error_rates_of(&built_in("otfs", settings));
    println!("{settings}: BER {:.2e}, EVM {:.3}", found.ber, found.evm);
    found
}

/// This has no oracle: it keeps the table true, to its two digits.
#[test]
fn the_manuals_table_of_equalisers_is_true() {
    let manual = include_str!("../../docs/receivers.md");
    for kind in ["OTFS", "OFDM"] {
        for sync in ["ideal", "estimated"] {
            let start = format!("| {kind}, {sync} sync |");
            let cells = manual
                .lines()
                .find_map(|line| line.strip_prefix(&start))
                .unwrap();
            for (equaliser, cell) in ["one_tap", "mmse", "iterative"]
                .into_iter()
                .zip(cells.split('|'))
            {
                let chosen = format!(
                    "waveform.kind={} receiver={{sync='{sync}',equaliser='{equaliser}'}}",
                    kind.to_lowercase()
                );
                let found = in_otfs_preset(&format!("{chosen} noise.ebn0_db=12 snapshots=1000"));
                assert_near(
                    &chosen,
                    found.ber / cell.trim().parse::<f64>().unwrap(),
                    1.0,
                    0.05,
                );
            }
        }
    }
}

#[test]
fn estimated_otfs_is_within_2_db_of_ideal_at_1e_3_and_has_no_floor_above_1e_4() {
    assert!(in_otfs_preset("noise.ebn0_db=9.5 snapshots=1000").ber > 1e-3);
    assert!(in_otfs_preset("noise.ebn0_db=11.5 snapshots=1000 receiver.sync=estimated").ber < 1e-3);
    assert!(in_otfs_preset("noise.ebn0_db=25 snapshots=1000 receiver.sync=estimated").ber < 1e-4);
}

/// It needs the echoes' tails, and the channel at the middle of each window and not at the pilot.
#[test]
fn estimated_otfs_has_no_floor_at_64_qam_either() {
    for equaliser in ["mmse", "iterative"] {
        let settings = format!(
            "waveform.modulation=64qam noise.ebn0_db=40 snapshots=100 receiver={{sync='estimated',equaliser='{equaliser}'}}"
        );
        assert!(in_otfs_preset(&settings).ber < 1e-3);
    }
}

/// QPSK at 7 dB has a BER of 7.7e-4, and 0.2 dB lower one of 1.0e-3.
#[test]
fn fitting_paths_costs_little_where_there_is_only_one() {
    let settings =
        "fading= noise.ebn0_db=7 snapshots=300 receiver={sync='estimated',equaliser='mmse'}";
    assert!(in_otfs_preset(settings).ber < 1.0e-3);
}

#[test]
fn counting_the_leakage_lowers_ofdms_floor_over_tenfold() {
    let floor = |equaliser: &str| {
        in_otfs_preset(&format!(
            "waveform.kind=ofdm noise= snapshots=200 receiver.equaliser={equaliser}"
        ))
        .ber
    };
    let one_tap = floor("one_tap");
    assert!(one_tap > 5e-4);
    assert!(floor("mmse") < one_tap / 10.0);
    assert!(floor("iterative") < one_tap / 100.0);
}

/// What the pilots cost is read against the same frames under ideal sync.
#[test]
fn wiener_filtering_brings_ofdm_close_to_a_known_channel() {
    let ber = |settings: &str| {
        in_otfs_preset(&format!(
            "waveform.kind=ofdm noise.ebn0_db=20 snapshots=200 {settings}"
        ))
        .ber
    };
    let known = ber("receiver.equaliser=one_tap");
    assert!(ber("receiver.sync=estimated receiver.equaliser=one_tap") > 1.5 * known);
    assert!(ber("receiver.sync=estimated receiver.equaliser=mmse") < 1.2 * known);
    assert!(ber("receiver.sync=estimated receiver.equaliser=iterative") < known);
}

/// Grids at the edges of what the keys allow, and one that takes many tiles.
#[test]
fn every_equaliser_decodes_any_grid_in_little_noise() {
    for grid in [
        "waveform={kind='ofdm',subcarriers=4,symbols=1}",
        "waveform={kind='ofdm',symbols=150,pilot_spacing=2,subcarriers=150,empty_centre_subcarriers=5}",
        "waveform={kind='ofdm',cyclic_prefix_samples=0,pilot_spacing=4096}",
        "waveform={kind='otfs',symbols=1,guard_delay_bins=1}",
        "waveform={kind='otfs',symbols=70,guard_delay_bins=40}",
    ] {
        for equaliser in ["mmse", "iterative"] {
            for sync in ["ideal", "estimated"] {
                let settings = format!(
                    "{grid} compensation.model=ideal noise={{ebn0_db=25}} snapshots=3 receiver={{equaliser='{equaliser}',sync='{sync}'}}"
                );
                let found = error_rates_of(&scenario(&settings));
                assert!(
                    found.bit_errors == 0 && found.evm < 0.2,
                    "{settings}: {found:?}"
                );
            }
        }
    }
}

/// Pairing two echoes of NTN-TDL-A that are 3 samples apart would be 11 kHz off.
#[test]
fn echoes_of_equal_strength_are_not_taken_for_doppler() {
    for kind in ["ofdm", "otfs", "single_carrier"] {
        let settings = format!(
            "waveform.kind={kind} fading={{model='ntn_tdl',profile='a',delay_spread_s=8e-7}} noise.ebn0_db=20"
        );
        let simulation = Simulation::new(&built_in("otfs", &settings)).unwrap();
        let receiver = simulation.receiver().unwrap();
        for row in simulation.rows(&Vec::from_iter(0..300)).unwrap() {
            let found = receiver
                .synchronise(&Received::new(&row.rx, row.rx_start_s, None))
                .unwrap();
            // Within half the preamble's resolution the pilots take over.
            let tolerance_hz = 0.5 * 3.84e6 / receiver.preamble().len() as f64;
            assert_near(kind, found.doppler_hz, row.link.doppler_hz, tolerance_hz);
        }
    }
}

/// In half a second the Doppler moves by up to 2 kHz, half the subcarriers' spacing.
#[test]
fn the_doppler_rate_is_followed_through_a_long_frame() {
    for waveform in [
        "{kind='ofdm',symbols=1700}",
        "{kind='otfs',symbols=1700}",
        "{kind='single_carrier',symbols=120000}",
    ] {
        let ber = |sync: &str| {
            let settings = format!(
                "waveform={waveform} channel.window=aligned noise={{ebn0_db=5}} snapshots=3 receiver.sync={sync}"
            );
            error_rates_of(&scenario(&settings)).ber
        };
        let ratio = ber("estimated") / ber("ideal");
        println!("{waveform}: {ratio:.3} times the errors");
        // At this level, 0.2 dB more noise gives 1.18 times as many.
        assert!(ratio < 1.18, "{waveform}: {ratio}");
    }
}

/// The code's threshold is at 3.65 dB.
#[test]
fn phase_noise_is_followed_through_a_dvb_frame() {
    let noisy = "receiver.phase_noise=dvb_s2_critical noise.ebn0_db=4.15 snapshots=12";
    assert_eq!(
        error_rates_of(&built_in("dvb-s2-ku", noisy)).frame_errors,
        0
    );
    let unfollowed = error_rates_of(&built_in(
        "dvb-s2-ku",
        &format!("{noisy} receiver.sync=ideal"),
    ));
    assert!(unfollowed.fer > 0.5);
}
