//! What a path loses, and how that reaches rows, files, tracks and streams.

mod antennas;
mod atmosphere;
mod environment;

use crate::support::*;
use leochan::{Complex32, Losses, Row, RunFile, Simulation, Stream, Track};

const WEATHER: &str = "atmosphere={rain_rate_mm_h=42,rain_height_km=3.1,vapour_density_g_m3=7.5,\
                       cloud_liquid_kg_m2=0.5,wet_refractivity=50}";
const SURROUNDINGS: &str = "environment={kind='urban',band='ka'}";
const ANTENNAS: &str = "antenna.satellite={pattern='bessel',diameter_m=0.2,pointing='beam_centre'} \
                        antenna.user={pattern='flat_array',diameter_m=0.5,pointing_error_deg=0.5}";

fn every_loss(more: &str) -> String {
    format!("{WEATHER} {SURROUNDINGS} {ANTENNAS} {more}")
}

/// Rows without samples, above a mask of 10 degrees.
fn links(settings: &str, count: u64) -> Vec<Row> {
    rows(
        &format!("waveform= user.min_elevation_deg=10 {settings}"),
        count,
    )
}

/// The losses and the satellite at equal steps of a pass.
fn along_a_track(settings: &str, step_s: f64, steps: u32) -> Vec<(Losses, leochan::Snapshot)> {
    let mut track = Track::new(&scenario(settings)).unwrap();
    let at_step = |step: u32| {
        let snapshot = track.at(f64::from(step) * step_s).unwrap();
        (track.losses(), snapshot)
    };
    (0..steps).map(at_step).collect()
}

#[test]
fn the_snr_in_rx_falls_by_the_total_and_nothing_else_moves() {
    let tone = "waveform={kind='tone',samples=20000} channel.window=aligned fading.model=rayleigh \
                noise={snr_db=70,reference_range_km=550}";
    let clear = rows(tone, 20);
    let lossy = rows(&every_loss(tone), 20);
    let noiseless = rows(&every_loss(&format!("{tone} noise=")), 20);
    for ((clear, lossy), noiseless) in clear.iter().zip(&lossy).zip(&noiseless) {
        let losses = lossy.link.losses;
        let of_air_db = losses.rain_db + losses.gas_db + losses.cloud_db + losses.scintillation_db;
        let sum_db = of_air_db + losses.clutter_db + losses.shadowing_db + losses.antenna_db;
        assert_near("total", losses.total_db, sum_db, 1e-12);
        assert_near("label", lossy.link.snr_db, clear.link.snr_db - sum_db, 1e-9);
        assert_eq!(lossy.link.taps, clear.link.taps);
        assert_eq!(lossy.link.noise_power, clear.link.noise_power);
        assert_eq!(lossy.link.doppler_hz, clear.link.doppler_hz);

        // The noise's power is measured to 0.03 dB.
        let noise = Vec::from_iter(lossy.rx.iter().zip(&noiseless.rx).map(|(a, b)| a - b));
        let signal_power = energy(&noiseless.rx) / lossy.tx.len() as f64;
        let snr_db = db(signal_power / (energy(&noise) / noise.len() as f64));
        let fading_db = db(lossy.link.taps[0].gain_at(0.0).norm_sqr());
        assert_near(
            "measured",
            snr_db - fading_db,
            clear.link.snr_db - sum_db,
            0.13,
        );
    }
}

#[test]
fn losses_show_in_applied_and_leave_truth_and_validate_alone() {
    let folder = Folder::new();
    let settings = "waveform= snapshots=20000 fading.model=rayleigh";
    let lossy = scenario(&every_loss(settings));
    let summary = summary_of(&lossy);
    let truth_db = summary.truth.unwrap().parameters.path_loss_db;
    assert_eq!(
        truth_db,
        truth_of(&scenario(settings)).parameters.path_loss_db
    );

    let run = folder.store("run.h5", &lossy);
    assert_eq!(folder.json("validate run.h5")["passed"], true);
    assert_eq!(folder.json("info run.h5")["format_version"], 2);
    let gains = run.column("snapshots/gain").unwrap();
    let totals_db = run.column("losses/total_db").unwrap();
    // `max` turns the NaN of an outage into 0.
    let unfaded = mean_of(
        gains
            .iter()
            .zip(totals_db)
            .map(|(gain, it)| (gain * 10f64.powf(-it / 10.0)).max(0.0)),
    );
    let applied = summary.applied.unwrap();
    let stderr_db = applied.stderr.unwrap().path_loss_db;
    assert_near(
        "applied",
        applied.parameters.path_loss_db,
        -db(unfaded),
        4.0 * stderr_db,
    );
}

#[test]
fn shards_with_losses_and_their_own_tap_delays_merge_and_export() {
    let folder = Folder::new();
    let run = "run urban-handset --snapshots 30 --set output.keep_iq=2 --set output.channel_times_s=[0,1e-3]";
    folder.merges_from_shards(run);
    RunFile::open(folder.path("merged.h5")).unwrap();

    folder.ok("export merged.h5 -o rows.csv");
    let table = folder.csv("rows.csv");
    let row = Simulation::new(&built_in("urban-handset", ""))
        .unwrap()
        .row(17)
        .unwrap();
    assert_eq!(table["link_tap3_delay_s"][17], row.link.taps[3].delay_s());
    assert_eq!(
        table["losses_shadowing_db"][17],
        row.link.losses.shadowing_db
    );
    assert_eq!(
        table["multipath_delay_spread_s"][17],
        row.link.multipath.unwrap().delay_spread_s
    );
    assert_eq!(table["user_heading_deg"][17], row.snapshot.user_heading_deg);
}

#[test]
fn a_mixture_may_have_losses_in_some_rows_but_not_two_kinds_of_taps() {
    let mixed = rows("waveform= vary={'atmosphere.cloud_liquid_kg_m2'=[0,2]}", 20);
    for row in &mixed {
        assert_eq!(row.link.losses.cloud_db > 0.0, row.varied == [1]);
    }
    Folder::new().refuses(
        "run urban-handset --set vary={'fading.model'=['environment','rayleigh']}",
        &["cannot be mixed"],
    );
}

#[test]
fn a_track_a_stream_and_its_truth_file_have_the_same_losses() {
    let folder = Folder::new();
    let settings = "urban-handset --set user.speed_m_s=30 --set waveform={kind='tone',sample_rate_hz=2e4} \
                    --set atmosphere={rain_rate_mm_h=90,rain_height_km=4,exceeded_percent=0.01}";
    folder.ok(&format!(
        "apply {settings} --duration-s 20 --set channel.window=fixed -o out.cf32"
    ));
    folder.ok(&format!(
        "track {settings} --set time.duration_s=19 -o track.csv"
    ));
    let truth = folder.csv("out.cf32.truth.csv");
    let track = folder.csv("track.csv");
    for name in [
        "losses_total_db",
        "losses_rain_db",
        "losses_line_of_sight",
        "user_latitude_deg",
    ] {
        for second in 0..20 {
            assert_near(name, truth[name][100 * second], track[name][second], 1e-9);
        }
    }
    assert!(track["losses_rain_db"][0] > 0.0);
}

#[test]
fn a_stream_through_changing_surroundings_is_its_response_however_it_is_cut() {
    const RATE_HZ: f64 = 5e4;
    const CYCLES_PER_SAMPLE: f64 = 0.2;
    let settings = "noise= user.speed_m_s=40 channel.window=fixed fading.max_delay_s=1e-4 \
                    environment.kind=dense_urban constellation.selection=random";
    let scenario = built_in("urban-handset", settings);
    let input = tone(CYCLES_PER_SAMPLE, 600_000);
    let Streamed { output, truth } = streamed(&scenario, RATE_HZ, &input, 1 << 16);
    assert!(output == streamed(&scenario, RATE_HZ, &input, 7001).output);
    let has_state = |state| truth.iter().any(|it| it.link.losses.line_of_sight == state);
    assert!(has_state(true) && has_state(false));

    let samples = Vec::from_iter((1000..599_000).step_by(97));
    let times_s = Vec::from_iter(samples.iter().map(|&sample| sample as f64 / RATE_HZ));
    let stream = Stream::new(&scenario, RATE_HZ).unwrap();
    let response = stream
        .frequency_response(&times_s, &[CYCLES_PER_SAMPLE * RATE_HZ])
        .unwrap();
    let pairs = samples.iter().zip(response);
    let pairs: Vec<(Complex32, _)> = pairs
        .map(|(&sample, gain)| (output[sample], gain * to_f64(input[sample])))
        .collect();
    let error_db = error_db(pairs);
    assert!(error_db < -80.0, "{error_db}");
}
