//! The channel codes by themselves: published error rates, soft bits and refusals. Their codewords are
//! compared with other encoders' in python/tests/test_coding.py.

use crate::support::*;
use leochan::settings::{DvbFrame, DvbS2, NrLdpc};
use leochan::{Code, Complex32, Modulation, Simd, SymbolMapper};
use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;
use rand_xoshiro::Xoshiro256PlusPlus;

fn random_bits(count: usize, random: &mut Xoshiro256PlusPlus) -> Vec<u8> {
    (0..count).map(|_| random.random::<bool>().into()).collect()
}

fn with_noise(
    symbols: &[Complex32],
    variance: f32,
    random: &mut Xoshiro256PlusPlus,
) -> Vec<Complex32> {
    let deviation = (variance / 2.0).sqrt();
    let mut part = || deviation * random.sample::<f32, _>(StandardNormal);
    symbols
        .iter()
        .map(|symbol| symbol + Complex32::new(part(), part()))
        .collect()
}

fn wrong_frames(code: &Code, esn0_db: f64, frames: usize) -> usize {
    /// Encoding would otherwise take a good part of the time.
    const FRAMES_PER_WORD: usize = 50;

    let mut random = Xoshiro256PlusPlus::seed_from_u64(1);
    let variance = 10f64.powf(-esn0_db / 10.0) as f32;
    let mut bits = vec![];
    let mut symbols = vec![];
    let mut wrong = 0;
    for frame in 0..frames {
        if frame % FRAMES_PER_WORD == 0 {
            bits = random_bits(code.information_bits(), &mut random);
            symbols = code.mapper().map(&code.encode(&bits).unwrap()).collect();
        }
        let soft_bits = code
            .mapper()
            .soft_bits(&with_noise(&symbols, variance, &mut random), &[variance]);
        wrong += usize::from(code.decode(&soft_bits.unwrap()).unwrap() != bits);
    }
    wrong
}

/// `curve` is Eb/N0 in dB against the frame error rate. Ours must pass each point within 0.1 dB: 0.1 dB
/// above it the rate is lower, and 0.1 dB below it higher. Gray QPSK is two channels of BPSK.
fn assert_follows(code: &Code, curve: &[(f64, f64)], expected_errors: f64) {
    let bits_per_symbol = 2.0 * code.information_bits() as f64 / code.coded_bits() as f64;
    for &(ebn0_db, published) in curve {
        let frames = (expected_errors / published) as usize;
        let rate_at = |offset_db: f64, frames: usize| {
            wrong_frames(code, ebn0_db + offset_db + db(bits_per_symbol), frames) as f64
                / frames as f64
        };
        // With more noise, fewer frames give as many errors.
        let noisier = rate_at(-0.1, frames / 2);
        let quieter = rate_at(0.1, frames);
        println!("{ebn0_db} dB: {published} lies between {noisier:.2e} and {quieter:.2e}");
        assert!(quieter < published && published < noisier);
    }
}

/// A layered iteration does the work of nearly two flooding ones.
fn nr_as_with_20_flooding_iterations(information_bits: u64) -> Code {
    let keys = NrLdpc::default()
        .information_bits(information_bits)
        .rate(0.5);
    Code::new(keys.iterations(11).modulation(Modulation::Qpsk)).unwrap()
}

// The curves are AFF3CT's, by sum-product.

#[test]
fn a_short_nr_code_follows_its_published_curve() {
    let curve = [(1.25, 0.233), (1.5, 0.0623), (1.75, 0.0169), (2.0, 2.8e-3)];
    assert_follows(&nr_as_with_20_flooding_iterations(512), &curve, 150.0);
}

#[test]
fn a_long_nr_code_follows_its_published_curve() {
    let curve = [(1.0, 0.388), (1.1, 0.134), (1.2, 0.0218)];
    assert_follows(&nr_as_with_20_flooding_iterations(6144), &curve, 60.0);
    assert_follows(
        &nr_as_with_20_flooding_iterations(6144),
        &[(1.3, 1.9e-3)],
        8.0,
    );
}

#[test]
fn a_short_dvb_code_follows_its_published_curve() {
    let keys = DvbS2::default()
        .frame(DvbFrame::Short)
        .rate(0.75)
        .bch(false);
    let code = Code::new(keys.modulation(Modulation::Qpsk)).unwrap();
    assert_eq!(code.information_bits(), 11_880);
    assert_follows(&code, &[(2.3, 0.0307), (2.4, 1.9e-3)], 8.0);
}

/// EN 302 307-1, table 13.
#[test]
fn dvb_has_no_error_in_1000_frames_a_fifth_of_a_db_above_its_thresholds() {
    for (modulation, rate, threshold_db) in [
        (Modulation::Qpsk, 0.25, -2.35),
        (Modulation::Qpsk, 0.5, 1.00),
        (Modulation::Qpsk, 0.75, 4.03),
        (Modulation::Psk8, 2.0 / 3.0, 6.62),
        (Modulation::Apsk16, 0.75, 10.21),
        (Modulation::Apsk32, 0.75, 12.73),
    ] {
        let code = Code::new(DvbS2::default().rate(rate).modulation(modulation)).unwrap();
        assert_eq!(
            wrong_frames(&code, threshold_db + 0.2, 1000),
            0,
            "{modulation:?} {rate}"
        );
        assert_eq!(
            wrong_frames(&code, threshold_db - 0.8, 3),
            3,
            "{modulation:?} {rate}"
        );
    }
}

#[test]
fn every_instruction_set_gives_the_same_bits_even_where_decoding_fails() {
    let mut random = Xoshiro256PlusPlus::seed_from_u64(2);
    let codes = [
        Code::new(NrLdpc::default().information_bits(40).rate(0.1)),
        Code::new(NrLdpc::default().information_bits(3000).rate(0.8)),
        Code::new(
            DvbS2::default()
                .frame(DvbFrame::Short)
                .rate(0.6)
                .iterations(5),
        ),
    ];
    for code in codes.map(Result::unwrap) {
        let soft_bits =
            Vec::from_iter((0..code.coded_bits()).map(|_| random.random_range(-3.0..4.0)));
        for simd in Simd::available() {
            assert_eq!(
                code.decode_on(simd, &soft_bits).unwrap(),
                code.decode(&soft_bits).unwrap()
            );
        }
    }
}

#[test]
fn soft_bits_are_the_sums_over_all_points() {
    use Modulation::*;
    let mut random = Xoshiro256PlusPlus::seed_from_u64(3);
    for modulation in [Bpsk, Qpsk, Psk8, Qam16, Qam64, Qam256, Apsk16, Apsk32] {
        let of_nr = Code::new(NrLdpc::default().modulation(modulation)).unwrap();
        for mapper in [&SymbolMapper::new(modulation), of_nr.mapper()] {
            let width = mapper.bits_per_symbol();
            let labels =
                Vec::from_iter((0..1 << width).map(|label| {
                    Vec::from_iter((0..width).map(|place| (label >> place & 1) as u8))
                }));
            let points = Vec::from_iter(mapper.map(&labels.concat()));
            let received = with_noise(&points, 0.1, &mut random);
            let variances = Vec::from_iter(received.iter().map(|_| random.random_range(0.05..1.0)));
            let soft_bits = mapper.soft_bits(&received, &variances).unwrap();

            for (index, &found) in soft_bits.iter().enumerate() {
                let mut sums = [0.0; 2];
                for (label, &point) in labels.iter().zip(&points) {
                    let distance = to_f64(received[index / width] - point).norm_sqr();
                    sums[usize::from(label[index % width])] +=
                        (-distance / f64::from(variances[index / width])).exp();
                }
                let exact = (sums[0] / sums[1]).ln();
                // Far points are left out once the bit is in no doubt.
                let tolerance = if exact.abs() < 8.0 {
                    2e-3
                } else {
                    0.1 * exact.abs()
                };
                assert_near(&format!("{modulation:?}"), found.into(), exact, tolerance);
            }
        }
    }
}

#[test]
fn what_a_code_cannot_take_is_refused_by_name() {
    let code = Code::new(NrLdpc::default()).unwrap();
    let refusals = [
        (code.encode(&[0; 511]).unwrap_err(), "takes 512 bits"),
        (code.encode(&[2; 512]).unwrap_err(), "each 0 or 1"),
        (code.decode(&[0.0; 1000]).unwrap_err(), "1024 soft bits"),
        (code.decode(&[f32::NAN; 1024]).unwrap_err(), "NaN"),
        (
            Code::new(NrLdpc::default().information_bits(9000)).unwrap_err(),
            "coding.information_bits",
        ),
        (
            Code::new(NrLdpc::default().information_bits(4000).base_graph(2)).unwrap_err(),
            "3840",
        ),
        (
            Code::new(NrLdpc::default().information_bits(20).rate(0.96)).unwrap_err(),
            "too few parity bits",
        ),
        (
            Code::new(DvbS2::default().rate(0.7)).unwrap_err(),
            "2/3, 3/4",
        ),
        (
            Code::new(DvbS2::default().frame(DvbFrame::Short).rate(0.9)).unwrap_err(),
            "coding.frame",
        ),
        (
            Code::new(DvbS2::default().modulation(Modulation::Qam16)).unwrap_err(),
            "no interleaver for QAM",
        ),
    ];
    for (error, phrase) in refusals {
        assert!(error.to_string().contains(phrase), "{error}");
    }
}
