//! The other satellites in view: their draws, their samples and their labels.

use crate::support::*;
use leochan::{Complex32, Complex64, Link, Row, RunFile, Simulation, Stream};
use std::collections::BTreeSet;

const ALL: &str = "interference.satellites=all";

/// The band-limited signal that some samples are an excerpt of. A plain sinc would reach their ends,
/// which the signal does not have. The Gaussian window leaves all below 0.47 fs as it is.
fn windowed_sinc_sum(samples: &[Complex32], position: f64) -> Complex64 {
    let term = |(index, &sample): (usize, &Complex32)| {
        let distance = position - index as f64;
        let angle = std::f64::consts::PI * distance;
        let sinc = if angle == 0.0 {
            1.0
        } else {
            angle.sin() / angle
        };
        to_f64(sample) * sinc * (-(distance / 50.0).powi(2)).exp()
    };
    samples.iter().enumerate().map(term).sum()
}

/// The formula of docs/model.md, summed over the row's link and its others.
fn sum_of_formulas(row: &Row, sample_rate_hz: f64, time_s: f64) -> Complex64 {
    let mut sum = formula(&row.link, &row.tx, sample_rate_hz, time_s);
    for other in &row.others {
        let link = &other.link;
        let u = time_s - link.delay_s;
        let tau = link.delay_s + link.delay_rate * u + link.delay_acceleration * u * u / 2.0;
        let cycles = link.doppler_hz * u + link.doppler_rate_hz_s * u * u / 2.0;
        let carrier =
            link.amplitude * Complex64::cis(link.phase_rad + std::f64::consts::TAU * cycles);
        let sent = |later_s: f64| {
            windowed_sinc_sum(
                &other.tx,
                (time_s - other.tx_start_s - tau - later_s) * sample_rate_hz,
            )
        };
        let faded: Complex64 = link
            .taps
            .iter()
            .map(|tap| tap.gain_at(u) * sent(tap.delay_s()))
            .sum();
        sum += carrier
            * if link.taps.is_empty() {
                sent(0.0)
            } else {
                faded
            };
    }
    sum
}

#[test]
fn noiseless_rx_is_the_sum_of_the_formula_over_all_links() {
    let ofdm = "waveform={kind='ofdm',sample_rate_hz=2e6,symbols=4} channel.window=aligned";
    for (settings, sample_rate_hz) in [
        (String::new(), 1e6),
        (
            format!(
                "{ofdm} fading={{model='ntn_tdl',max_doppler_hz=300}} compensation.model=beam_centre"
            ),
            2e6,
        ),
    ] {
        for row in rows(&format!("{ALL} noise= {settings}"), 2) {
            assert!(row.others.len() > 2);
            let at = |index: usize| {
                sum_of_formulas(
                    &row,
                    sample_rate_hz,
                    row.rx_start_s + index as f64 / sample_rate_hz,
                )
            };
            // The oracle reaches further than the excerpts do.
            let indices = (300..row.rx.len() - 300).step_by(13);
            let error_db = error_db(indices.map(|index| (row.rx[index], at(index))));
            println!("{error_db:.1} dB");
            assert!(error_db < -80.0, "{settings}: {error_db}");
        }
    }
}

#[test]
fn the_serving_link_and_the_noise_stay_and_the_sinr_in_rx_is_its_label() {
    let frames = "waveform={kind='single_carrier',symbols=4096} channel.window=aligned fading.model=rayleigh";
    for constellation in ["paper-equator", "paper-60n-walker"] {
        let rows_of = |more: &str| {
            let settings =
                format!("{frames} noise={{snr_db=10,reference_range_km=550}} snapshots=8 {more}");
            Simulation::new(&built_in(constellation, &settings))
                .unwrap()
                .rows(&[0, 3, 5, 7])
                .unwrap()
        };
        let alone = rows_of("");
        let faint = rows_of("interference.relative_db=-200");
        let clean = rows_of("noise=");
        for (index, row) in rows_of("interference.relative_db=-10").iter().enumerate() {
            assert_eq!(row.link.taps, alone[index].link.taps);
            assert_eq!(row.others.len() + 1, row.snapshot.visible_count as usize);
            let same = faint[index]
                .rx
                .iter()
                .zip(&alone[index].rx)
                .map(|(&it, &other)| (it, to_f64(other)));
            assert!(error_db(same) < -120.0);

            // The others cover the window from end to end, with 4,096 symbols each.
            let rest = Vec::from_iter(
                row.rx
                    .iter()
                    .zip(&clean[index].rx)
                    .map(|(all, wanted)| all - wanted),
            );
            let signal_power = energy(&clean[index].rx) / row.tx.len() as f64;
            let sinr_db = db(signal_power * rest.len() as f64 / energy(&rest));
            assert_near("SINR", sinr_db, row.link.faded_sinr_db.unwrap(), 0.25);
        }
    }
}

#[test]
fn each_other_has_its_own_payload_and_timing() {
    let row = &rows(&format!("{ALL} waveform.kind=ofdm"), 1)[0];
    let preamble = &row.tx[..200];
    let mut openings = BTreeSet::new();
    for other in &row.others {
        let Some(place) = other.tx.windows(200).position(|it| it == preamble) else {
            continue;
        };
        let sent_sample = place as i64 + (other.tx_start_s * 1e6).round() as i64;
        assert!(openings.insert(sent_sample.rem_euclid(row.tx.len() as i64)));
        let length = row.tx.len().min(other.tx.len() - place);
        assert!(length < row.tx.len() || other.tx[place..][..length] != row.tx);
    }
    assert!(openings.len() > 2);
}

#[test]
fn the_others_have_the_law_of_any_visible_satellite() {
    let theory = scenario("").analytic().unwrap();
    let median_s = 2.7e-3;
    for selection in ["random", "nearest", "longest_visible"] {
        let count = if selection == "longest_visible" {
            1500
        } else {
            10_000
        };
        let rows = rows(
            &format!("{ALL} waveform= constellation.selection={selection}"),
            count,
        );
        let mut links: Vec<&Link> = vec![];
        for row in rows.iter().filter(|row| row.snapshot.available) {
            assert!(row.others.is_sorted_by_key(|it| it.link.delay_s));
            assert!(
                selection != "nearest"
                    || row
                        .others
                        .iter()
                        .all(|it| it.link.delay_s > row.link.delay_s)
            );
            links.push(&row.link);
            links.extend(row.others.iter().map(|it| &it.link));
        }
        // All visible satellites together are independent draws, whichever of them serves.
        let near = links.iter().filter(|it| it.delay_s < median_s).count();
        assert_share(selection, near, links.len(), theory.delay_cdf(median_s));
        let receding = links.iter().filter(|it| it.doppler_hz < -1e5).count();
        assert_share(
            selection,
            receding,
            links.len(),
            theory.doppler_cdf(-1e5, leochan::Direction::Any),
        );
    }
}

#[test]
fn reuse_and_a_count_thin_the_others() {
    let all = rows(&format!("{ALL} waveform="), 2000);
    let count = |rows: &[Row]| rows.iter().map(|row| row.others.len()).sum::<usize>();
    assert_share(
        "reuse",
        count(&rows("interference.reuse=3 waveform=", 2000)),
        count(&all),
        1.0 / 3.0,
    );
    for (few, all) in rows("interference.satellites=2 waveform=", 2000)
        .iter()
        .zip(&all)
    {
        assert_eq!(few.others, all.others[..all.others.len().min(2)]);
    }
}

#[test]
fn the_users_antenna_and_compensator_follow_the_serving_satellite() {
    let protractor = "antenna.user={pattern='table',angle_deg=[0,180],gain_db=[0,-180]}";
    let settings = format!("{ALL} waveform= {protractor} compensation.model=ideal");
    let direction = |elevation_deg: f64, azimuth_deg: f64| {
        let (up, level) = elevation_deg.to_radians().sin_cos();
        let (east, north) = azimuth_deg.to_radians().sin_cos();
        nalgebra::Vector3::new(level * east, level * north, up)
    };
    let plain = rows(&format!("{ALL} waveform="), 20);
    for (row, plain) in rows(&settings, 20).iter().zip(plain) {
        let followed = direction(row.snapshot.elevation_deg, row.snapshot.azimuth_deg);
        for (other, plain) in zip_equal(&row.others, &plain.others) {
            let angle_deg = followed
                .angle(&direction(other.elevation_deg(), other.azimuth_deg()))
                .to_degrees();
            assert_near("antenna", other.link.losses.antenna_db, angle_deg, 1e-6);
            assert_near(
                "Doppler",
                other.link.doppler_hz,
                plain.link.doppler_hz - row.snapshot.doppler_hz,
                1e-6,
            );
        }
    }
}

#[test]
fn others_are_stored_padded_and_merge() {
    let folder = Folder::new();
    let settings =
        "--set interference.reuse=2 --set fading.model=rayleigh --set waveform= --snapshots 700";
    folder.merges_from_shards(&format!("run paper-equator {settings}"));
    assert!(
        folder
            .ok("export merged.h5 -o rows.csv")
            .stderr
            .contains("/others")
    );

    let row = rows("interference.reuse=2 fading.model=rayleigh waveform=", 700).remove(650);
    let sinrs_db = RunFile::open(folder.path("whole.h5"))
        .unwrap()
        .column("link/faded_sinr_db")
        .unwrap();
    assert_eq!(Some(sinrs_db[650]), row.link.faded_sinr_db);
    let file = hdf5::File::open(folder.path("whole.h5")).unwrap();
    let amplitudes = file
        .dataset("others/amplitude")
        .unwrap()
        .read_2d::<f64>()
        .unwrap();
    for (place, &amplitude) in amplitudes.row(650).iter().enumerate() {
        assert_eq!(
            amplitude,
            row.others.get(place).map_or(0.0, |it| it.link.amplitude)
        );
    }
    let gains = file
        .dataset("others/tap_gain")
        .unwrap()
        .read_dyn::<Complex64>()
        .unwrap();
    assert_eq!(gains[[650, 1, 0]], row.others[1].link.taps[0].gain_at(0.0));
}

#[test]
fn in_a_stream_the_others_rise_and_set_and_have_the_power_of_their_labels() {
    const RATE_HZ: f64 = 2e4;
    let base = "carrier_hz=1e8 noise={signal_power=4} waveform={kind='single_carrier',sample_rate_hz=2e4,symbols=256}";
    let crowded = scenario(&format!("{base} interference.relative_db=-6"));
    let input = Vec::from_iter(tone(0.01, 1_200_000).iter().map(|it| 2.0 * it));
    let Streamed { output, truth } = streamed(&crowded, RATE_HZ, &input, 1 << 16);
    assert!(
        output[..50_000] == streamed(&crowded, RATE_HZ, &input[..60_000], 777).output[..50_000]
    );

    let ids =
        |piece: &leochan::Piece| BTreeSet::from_iter(piece.others.iter().map(|it| it.satellite_id));
    let (first, last) = (ids(&truth[0]), ids(&truth[truth.len() - 1]));
    assert!(!first.is_subset(&last) && !last.is_subset(&first));
    assert!(
        truth
            .iter()
            .all(|it| it.others.len() + 1 == it.snapshot.visible_count as usize)
    );

    // Five seconds have 25,000 symbols of each.
    let alone = streamed(&scenario(base), RATE_HZ, &input, 1 << 16).output;
    for first in [1000, 500_000, 1_000_000] {
        let span = first..first + 100_000;
        let rest: Vec<Complex32> = span
            .clone()
            .map(|index| output[index] - alone[index])
            .collect();
        let pieces = truth
            .iter()
            .filter(|it| span.contains(&(it.first_sample as usize)));
        let labelled = pieces.map(|it| {
            it.link.amplitude.powi(2) * 4.0 / 10f64.powf(it.link.faded_sinr_db.unwrap() / 10.0)
        });
        assert_near(
            "interference",
            db(energy(&rest) / 1e5),
            db(mean_of(labelled)),
            0.1,
        );
    }
}

#[test]
fn a_row_and_a_stream_have_the_same_others() {
    let settings = "interference.relative_db=-3 constellation.handover=nearer user.min_elevation_deg=0 \
                    constellation.shells.0.satellites=660 compensation.model=beam_centre noise={signal_power=1} \
                    waveform={kind='tone',sample_rate_hz=4e5} receiver.oscillator_ppm=1";
    let scenario = built_in("iridium", settings);
    let row = Simulation::new(&scenario).unwrap().row(0).unwrap();
    let piece = streamed(&scenario, 4e5, &tone(0.0, 8000), 8000)
        .truth
        .remove(0);
    assert!(row.others.len() > 5);
    for (of_row, of_stream) in zip_equal(&row.others, &piece.others) {
        assert_eq!(of_row.satellite_id, of_stream.satellite_id);
        assert_near(
            "amplitude",
            of_stream.link.amplitude / of_row.link.amplitude,
            1.0,
            1e-12,
        );
        assert_near("delay", of_stream.link.delay_s, of_row.link.delay_s, 1e-15);
        assert_near(
            "Doppler",
            of_stream.link.doppler_hz,
            of_row.link.doppler_hz,
            1e-3,
        );
    }
}

#[test]
fn apply_logs_the_others_and_what_cannot_be_done_is_named() {
    let folder = Folder::new();
    folder.ok("apply paper-equator --set interference.satellites=3 --duration-s 0.05 -o out.cf32");
    let pieces = folder.csv("out.cf32.truth.csv")["link_faded_sinr_db"].len();
    assert_eq!(
        folder.csv("out.cf32.truth.others.csv")["doppler_hz"].len(),
        3 * pieces
    );

    let run = format!("run paper-equator --snapshots 2 --set {ALL} --set");
    folder.refuses(
        &format!("{run} channel.direction=uplink"),
        &["interference", "other users"],
    );
    folder.refuses(&format!("{run} compensation.model=ideal"), &["would wrap"]);
    assert!(
        folder
            .ok(&format!("{run} channel.window=aligned"))
            .stderr
            .contains("only part of theirs")
    );
    let refusal = |settings: &str| {
        Stream::new(&scenario(settings), 2e6)
            .err()
            .unwrap()
            .to_string()
    };
    assert!(refusal(ALL).contains("must be the input's"));
    assert!(refusal(&format!("{ALL} waveform=")).contains("needs a [waveform]"));
}

#[test]
fn a_sweep_that_only_wants_the_sinr_has_that_of_the_stored_rows() {
    let folder = Folder::new();
    let settings = "paper-equator-rayleigh --set interference={relative_db=-9,reuse=2,satellites=6} \
                    --set waveform= --set user.speed_m_s=9 --snapshots 3000";
    folder.ok(&format!("run {settings} -o run.h5"));
    let swept = folder.json(&format!("sweep {settings} --measure statistics"));
    let sinrs_db = RunFile::open(folder.path("run.h5"))
        .unwrap()
        .column("link/faded_sinr_db")
        .unwrap();
    // `max` turns the NaN of an outage into 0.
    let capacity = mean_of(
        sinrs_db
            .iter()
            .map(|it| (1.0 + 10f64.powf(it / 10.0)).log2().max(0.0)),
    );
    assert_near(
        "capacity",
        swept["points"][0]["capacity_bit_s_hz"]["drawn"]
            .as_f64()
            .unwrap(),
        capacity,
        1e-12,
    );
}

#[test]
fn an_interfering_tone_is_steady_from_frame_to_frame() {
    let tone = "waveform={kind='tone',samples=300,frequency_hz=1234}";
    let sent = rows(&format!("{ALL} {tone}"), 1)
        .remove(0)
        .others
        .remove(0)
        .tx;
    let step = Complex64::cis(std::f64::consts::TAU * 1234e-6);
    assert!(sent.len() > 900);
    assert!(
        error_db(
            sent.windows(2)
                .map(|pair| (pair[1], to_f64(pair[0]) * step))
        ) < -120.0
    );
}

#[test]
fn a_threshold_that_the_snr_equals_is_not_exceeded_at_any_carrier() {
    let line = "sweep paper-equator --measure statistics --set noise={snr_db=10} --sinr-db 10 \
                --set carrier_hz=30e9 --snapshots 500";
    let coverage = &Folder::new().json(line)["points"][0]["coverage"];
    assert_eq!(coverage["drawn"][0], 0.0);
    assert_eq!(coverage["exact"][0], 0.0);
}

#[test]
fn the_others_truth_is_not_taken_for_a_track_or_for_a_later_streams() {
    let folder = Folder::new();
    let apply = "apply paper-equator --duration-s 0.03 -o s.cf32 --truth t.csv --force";
    folder.ok(&format!("{apply} --set interference.reuse=1"));
    folder.refuses("report t.others.csv -o page.html", &["other satellites"]);
    folder.ok("report t.csv -o page.html");
    assert!(
        folder
            .ok(apply)
            .stderr
            .contains("t.others.csv is of an earlier stream")
    );
}
