//! The Rust side of `benches/run`: prints the rate of each job named, in units per second.
//!
//! | Job | Unit |
//! |---|---|
//! | `channel`, `noiseless` | samples through one path, with and without noise |
//! | `avx512`, `avx2`, `neon`, `scalar` | `channel` on that instruction set, or NaN without it |
//! | `sounding` | rows sounded |
//! | `rows` | OFDM rows made |

use leochan::{Channel, Complex32, Link, Result, Scenario, Simd, Simulation};
use std::env;
use std::hint::black_box;
use std::process;
use std::time::Instant;

const USUAL_JOBS: [&str; 4] = ["channel", "noiseless", "sounding", "rows"];
/// Those that `Simd` has on some processor.
const INSTRUCTION_SETS: [&str; 4] = ["avx512", "avx2", "neon", "scalar"];
const MEASURED_S: f64 = 0.33;
const BATCH_ROWS: u64 = 64;

// The channel job, as `benches/channel_peers.py` also sets it.
const FRAME_SAMPLES: usize = 65_536;
const SAMPLE_RATE_HZ: f64 = 1e6;
const CARRIER_HZ: f64 = 12.7e9;
const DELAY_S: f64 = 3.5e-6;
const DOPPLER_HZ: f64 = 200e3;
const DOPPLER_RATE_HZ_S: f64 = -2e3;
const NOISE_POWER: f64 = 0.01;

/// Repeats `work`, which returns how many units it did, for [`MEASURED_S`].
fn rate(mut work: impl FnMut() -> Result<usize>) -> Result<f64> {
    // The first round fills caches and tables, and is not timed.
    work()?;
    let start = Instant::now();
    let mut units = 0;
    while start.elapsed().as_secs_f64() < MEASURED_S {
        units += work()?;
    }
    Ok(units as f64 / start.elapsed().as_secs_f64())
}

fn channel(simd: Simd, noise_power: f64) -> Result<f64> {
    let mut link = Link::default();
    link.delay_s = DELAY_S;
    link.delay_rate = -DOPPLER_HZ / CARRIER_HZ;
    link.delay_acceleration = -DOPPLER_RATE_HZ_S / CARRIER_HZ;
    link.doppler_hz = DOPPLER_HZ;
    link.doppler_rate_hz_s = DOPPLER_RATE_HZ_S;
    link.noise_power = noise_power;
    let channel = Channel::new(SAMPLE_RATE_HZ)?.simd(simd);
    let tx: Vec<_> = (0..FRAME_SAMPLES)
        .map(|index| Complex32::cis(0.3 * index as f32))
        .collect();
    let mut rx = tx.clone();
    let rx_start_s = 0.0;
    let seed = 1;
    rate(|| {
        channel.apply(&link, black_box(&tx), rx_start_s, seed, black_box(&mut rx))?;
        Ok(FRAME_SAMPLES)
    })
}

/// NaN if the processor has no instruction set of this name, which `signals.py` then leaves out.
fn channel_on(instruction_set: &str) -> Result<f64> {
    for simd in Simd::available() {
        if simd.name() == instruction_set {
            return channel(simd, NOISE_POWER);
        }
    }
    Ok(f64::NAN)
}

/// The paper's user at the equator, with one key changed.
fn paper_simulation(key: &str, value: &str) -> Result<Simulation> {
    let scenario = Scenario::load_with("paper-equator", [(key, value)])?;
    Simulation::new(&scenario)
}

fn sounding() -> Result<f64> {
    let simulation = paper_simulation("channel.mode", "wideband")?;
    let indices: Vec<u64> = (0..BATCH_ROWS).collect();
    let rows = simulation.rows(&indices)?;
    rate(|| {
        for row in &rows {
            black_box(simulation.sound(&row.tx, &row.rx, row.rx_start_s)?);
        }
        Ok(rows.len())
    })
}

fn rows() -> Result<f64> {
    let simulation = paper_simulation("waveform.kind", "ofdm")?;
    rate(|| {
        // Row by row, Rust reuses warm memory; a whole batch at once would be slower.
        for index in 0..BATCH_ROWS {
            black_box(simulation.row(index)?);
        }
        Ok(BATCH_ROWS as usize)
    })
}

fn measure(job: &str) -> Result<f64> {
    match job {
        "channel" => channel(Simd::best(), NOISE_POWER),
        "noiseless" => channel(Simd::best(), 0.0),
        "sounding" => sounding(),
        "rows" => rows(),
        name if INSTRUCTION_SETS.contains(&name) => channel_on(name),
        unknown => {
            let known = [&USUAL_JOBS[..], &INSTRUCTION_SETS].concat().join(", ");
            eprintln!("there is no job `{unknown}`; choose from {known}");
            process::exit(2)
        }
    }
}

fn main() -> Result<()> {
    // `cargo bench` adds flags of its own.
    let mut jobs: Vec<String> = env::args()
        .skip(1)
        .filter(|word| !word.starts_with('-'))
        .collect();
    if jobs.is_empty() {
        jobs = USUAL_JOBS.map(String::from).to_vec();
    }
    for job in &jobs {
        println!("{job} {:e}", measure(job)?);
    }
    Ok(())
}
