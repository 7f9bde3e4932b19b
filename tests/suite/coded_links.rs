//! `[coding]` in rows, files, receivers and sweeps.

use crate::support::*;
use leochan::{
    Decoded, Demodulator, Received, Receiver, ReferenceReceiver, Simulation, Sweep, Synchronised,
};
use statrs::function::erf::erfc;

const NR: &str = "coding={code='nr_ldpc',information_bits=512,rate='1/2'}";
const CLEAR: &str = "channel.window=aligned compensation.model=ideal";

/// Eb counts information bits, so a coded bit has half of it.
#[test]
fn a_whole_link_has_the_codes_own_error_rates() {
    for kind in ["single_carrier", "ofdm", "otfs"] {
        let settings = format!(
            "{NR} {CLEAR} waveform.kind={kind} noise={{ebn0_db=1.25}} coding.iterations=11 snapshots=600"
        );
        let found = error_rates_of(&scenario(&settings));
        assert_eq!(found.bits, 600 * 512);
        let raw_ber = 0.5 * erfc((0.5 * 10f64.powf(0.125)).sqrt());
        assert_share(
            kind,
            (found.raw_ber * 600.0 * 1024.0).round() as usize,
            600 * 1024,
            raw_ber,
        );
        // AFF3CT's, for 20 flooding iterations.
        assert_share(kind, found.frame_errors as usize, 600, 0.233);

        let frame_s = simulation(&settings).row(0).unwrap().tx.len() as f64 / 1e6;
        assert_near(
            "throughput",
            found.throughput_bit_s,
            (1.0 - found.fer) * 512.0 / frame_s,
            1e-6,
        );
    }
}

#[test]
fn every_waveform_and_code_decodes_under_both_kinds_of_sync() {
    let dvb = "coding={code='dvb_s2',frame='short',rate='3/5'}";
    for settings in [
        format!("{NR} waveform.kind=chirp"),
        format!("{NR} waveform.kind=ofdm waveform.modulation=256qam"),
        format!("{NR} waveform.kind=otfs waveform.modulation=32apsk receiver.equaliser=iterative"),
        format!("{dvb} waveform.kind=single_carrier waveform.modulation=8psk"),
        format!("{dvb} waveform.kind=ofdm waveform.modulation=16apsk receiver.equaliser=mmse"),
    ] {
        for level in ["noise={ebn0_db=12}", "noise="] {
            for sync in ["ideal", "estimated"] {
                let found = error_rates_of(&scenario(&format!(
                    "{settings} {level} receiver.sync={sync} snapshots=4"
                )));
                assert_eq!(found.bit_errors, 0, "{settings} {level} {sync}");
            }
        }
    }
}

#[test]
fn the_coded_presets_work_at_their_own_levels() {
    let nr = error_rates_of(&built_in("nr-ntn-coded", "snapshots=200"));
    assert!(nr.fer < 0.05 && nr.raw_ber > 0.01, "{nr:?}");
    let dvb = error_rates_of(&built_in("dvb-s2-ku", "snapshots=10"));
    assert!(dvb.fer == 0.0 && dvb.raw_ber > 0.05, "{dvb:?}");
}

/// A soft bit L says that its sign is wrong with the chance 1 / (1 + exp(|L|)). Those chances must add up
/// to the errors that there are.
#[test]
fn soft_bits_foretell_their_own_errors() {
    let among_others = "interference.relative_db=-12 noise.ebn0_db=30 fading= waveform.symbols=8";
    let mut cases = vec![
        ("lora-iot", "noise.snr_db=-19".to_owned()),
        (
            "otfs",
            "waveform.kind=single_carrier fading.delay_spread_s=1e-6 fading.max_doppler_hz=0 noise.ebn0_db=6"
                .into(),
        ),
        (
            "otfs",
            "waveform.kind=single_carrier fading={model='rayleigh',max_doppler_hz=500} noise.ebn0_db=6".into(),
        ),
        (
            "otfs",
            format!("waveform.kind=ofdm waveform.modulation=16qam {among_others}"),
        ),
    ];
    for equaliser in ["one_tap", "mmse", "iterative"] {
        let chosen = format!("receiver.equaliser={equaliser}");
        cases.push(("otfs", format!("{chosen} noise.ebn0_db=6")));
        cases.push((
            "otfs",
            format!("{chosen} waveform.kind=ofdm waveform.modulation=16qam"),
        ));
    }
    for (preset, settings) in cases {
        let simulation = Simulation::new(&built_in(preset, &settings)).unwrap();
        let receiver = simulation.receiver().unwrap();
        let rows = simulation.rows(&Vec::from_iter(0..40)).unwrap();
        for is_ideal in [true, false] {
            let mut errors = 0.0;
            let mut foretold = 0.0;
            for row in rows.iter().filter(|row| row.snapshot.available) {
                let frame = Received::new(&row.rx, row.rx_start_s, is_ideal.then_some(&row.link));
                for (soft_bit, &bit) in receiver
                    .soft_bits(&frame, None)
                    .unwrap()
                    .iter()
                    .zip(&row.bits)
                {
                    errors += f64::from(u8::from(*soft_bit < 0.0) != bit);
                    foretold += 1.0 / (1.0 + f64::from(soft_bit.abs()).exp());
                }
            }
            println!("{settings}, ideal {is_ideal}: {errors} errors, {foretold:.0} foretold");
            // A decoder loses next to nothing by so much.
            assert!(
                errors > 100.0 && (0.6..1.5).contains(&(foretold / errors)),
                "{settings}"
            );
        }
    }
}

/// QPSK's soft bits have the mean size 4 Eb/N0, here 25.
#[test]
fn a_frame_with_one_pilot_still_has_soft_bits_on_their_scale() {
    let simulation = simulation(&format!(
        "{CLEAR} waveform={{kind='single_carrier',symbols=30,pilot_spacing=41}} noise={{ebn0_db=8}}"
    ));
    let receiver = simulation.receiver().unwrap();
    let sizes = simulation
        .rows(&Vec::from_iter(0..200))
        .unwrap()
        .into_iter()
        .flat_map(|row| {
            let frame = Received::new(&row.rx, row.rx_start_s, None);
            receiver.soft_bits(&frame, Some(&row.link)).unwrap()
        });
    // A gain from one pilot is as noisy as a symbol, which halves them.
    let size = mean_of(sizes.map(|it| f64::from(it.abs())));
    assert!((10.0..25.0).contains(&size), "{size}");
}

/// Symbols with a gain of 1 have the EVM 1 / sqrt(Es/N0), which a receiver can only add to.
#[test]
fn wrong_decisions_do_not_flatter_the_evm() {
    let settings = "waveform.modulation=qpsk coding.rate=1/2 noise.ebn0_db=0 snapshots=40";
    let evm = |sync: &str| {
        error_rates_of(&built_in(
            "dvb-s2-ku",
            &format!("{settings} receiver.sync={sync}"),
        ))
        .evm
    };
    // The pilots of so many frames give the gain to 0.4 %.
    assert_near("EVM", evm("estimated") / evm("ideal"), 1.01, 0.02);
}

/// A user's receiver, which changes what the reference gives.
struct Altered(ReferenceReceiver, fn(Decoded) -> Decoded);

impl Receiver for Altered {
    fn receive(&self, frame: &Received) -> leochan::Result<Decoded> {
        self.0.receive(frame).map(self.1)
    }
}

struct HardOnly;

impl Demodulator for HardOnly {
    fn demodulate(&self, _: &Synchronised) -> leochan::Result<Decoded> {
        Ok(vec![0; 1024].into())
    }
}

#[test]
fn a_users_receiver_gives_soft_bits_or_decodes_them_itself() {
    let coded = scenario(&format!(
        "{NR} {CLEAR} waveform.kind=ofdm noise={{ebn0_db=1}} snapshots=30"
    ));
    let with = |alter| {
        Sweep::default().run_with(&coded, &quiet(), |it| Ok(Altered(it.receiver()?, alter)))
    };
    let reference = error_rates_of(&coded);

    let soft = with(|it| Decoded::from_soft_bits(it.soft_bits))
        .unwrap()
        .remove(0);
    assert_eq!(
        (soft.bit_errors, soft.raw_ber),
        (reference.bit_errors, reference.raw_ber)
    );
    let decoded = with(|it| it.bits.into()).unwrap().remove(0);
    assert!(decoded.bit_errors == reference.bit_errors && decoded.raw_ber.is_nan());

    let refusals = [
        (
            with(|it| Decoded::from_soft_bits(it.soft_bits).bits.into()),
            "1024 soft bits for each frame, or the 512",
        ),
        (with(|_| Decoded::from_soft_bits(vec![1.0; 7])), "not 7"),
        (
            with(|_| Decoded::from_soft_bits(vec![f32::NAN; 1024])),
            "NaN",
        ),
        (
            Sweep::default().run_with(&coded, &quiet(), |it| it.receiver_with(HardOnly)),
            "soft bits from the demodulator",
        ),
    ];
    let hard = with(|it| {
        Decoded::from_soft_bits(it.soft_bits.iter().map(|&it| f32::from(it < 0.0)).collect())
    });
    assert!(hard.unwrap_err().to_string().contains("between 0 and 1"));
    for (result, phrase) in refusals {
        let message = result.unwrap_err().to_string();
        assert!(message.contains(phrase), "{message}");
    }
}

#[test]
fn files_hold_both_kinds_of_bits() {
    let folder = Folder::new();
    folder.merges_from_shards("run nr-ntn-coded --snapshots 6");
    let file = hdf5::File::open(folder.path("whole.h5")).unwrap();
    assert_eq!(
        file.attr("format_version")
            .unwrap()
            .read_scalar::<i64>()
            .unwrap(),
        2
    );
    let read = |name| file.dataset(name).unwrap().read_raw::<u8>().unwrap();
    let code = Simulation::new(&built_in("nr-ntn-coded", ""))
        .unwrap()
        .code()
        .unwrap();
    let encoded = Vec::from_iter(
        read("iq/bits")
            .chunks(2988)
            .flat_map(|bits| code.encode(bits).unwrap()),
    );
    assert!(encoded.len() == 6 * 5976 && read("iq/coded_bits") == encoded);
    folder.ok("report whole.h5 -o whole.html");
    assert!(folder.text("whole.html").contains("constellation, EVM"));
}

#[test]
fn a_mixture_pads_each_rows_codeword() {
    let mixture = rows(
        &format!("{NR} waveform.kind=ofdm vary={{'coding.rate'=['1/2','2/3']}}"),
        12,
    );
    for row in &mixture {
        assert_eq!(row.coded_bit_count, [1024, 768][row.varied[0]]);
        assert!(
            row.coded_bits[row.coded_bit_count..]
                .iter()
                .all(|&bit| bit == 0)
        );
    }
    assert!(mixture.iter().any(|row| row.coded_bit_count == 768));
}

#[test]
fn keys_that_do_not_go_with_a_code_are_named() {
    let folder = Folder::new();
    folder.refuses(
        "run paper-equator --set coding.rate=0.5",
        &["coding", "needs a waveform with data"],
    );
    folder.refuses(
        "run nr-ntn-coded --set coding.rate=3/2",
        &["coding.rate", "fraction"],
    );
    folder.refuses(
        "run nr-ntn-coded --set coding.modulation=16qam",
        &["coding.modulation", "differs"],
    );
    folder.refuses(
        "run lora-iot --set coding.code=dvb_s2 --set waveform.spreading_factor=12",
        &["coding", "a codeword makes"],
    );
    let unlisted = folder.ok("sweep dvb-s2-ku --snapshots 1 --set coding.rate=1/2");
    assert!(unlisted.stderr.contains("DVB-S2 has no mode"));
    for idle in ["waveform.symbols=3", "coding.frame=short"] {
        let done = folder.ok(&format!("sweep nr-ntn-coded --snapshots 1 --set {idle}"));
        assert!(
            done.stderr.contains(idle.split('=').next().unwrap()),
            "{}",
            done.stderr
        );
    }
}
