//! Random streams keyed by (seed, row, emitter, stage), so that a row is a pure function of its
//! index and turning one stage on moves no other stage's draws.

use super::dsp::{Kernel, Lanes, Simd};
use rand::rand_core::utils::fill_bytes_via_next_word;
use rand::{RngExt, TryRng};
use rand_distr::StandardNormal;
use std::convert::Infallible;

/// What makes one stream of draws: xoshiro256++, by Blackman and Vigna.
///
/// A row starts tens of streams and takes a few words of each. The `rand_xoshiro` crate, which a
/// test holds this to, takes longer over checking a seed than over those words.
#[derive(Debug, Clone)]
pub struct Generator([u64; 4]);

impl TryRng for Generator {
    type Error = Infallible;

    #[inline]
    fn try_next_u64(&mut self) -> Result<u64, Infallible> {
        let [a, b, c, d] = self.0;
        self.0 = [
            a ^ b ^ d,
            a ^ b ^ c,
            a ^ c ^ (b << 17),
            (b ^ d).rotate_left(45),
        ];
        Ok(a.wrapping_add(d).rotate_left(23).wrapping_add(a))
    }

    #[inline]
    fn try_next_u32(&mut self) -> Result<u32, Infallible> {
        self.try_next_u64().map(|word| (word >> 32) as u32)
    }

    fn try_fill_bytes(&mut self, bytes: &mut [u8]) -> Result<(), Infallible> {
        fill_bytes_via_next_word(bytes, || self.try_next_u64())
    }
}

/// What draws are for. The numbers are part of every user's datasets: never change or reuse one.
#[derive(Debug, Clone, Copy)]
pub enum Stage {
    Satellites = 1,
    Payload = 2,
    Fading = 3,
    NoiseLevel = 4,
    Noise = 5,
    Compensation = 6,
    Oscillator = 7,
    /// The constellation that a track draws once.
    Orbits = 8,
    /// Pilots, which are the same for every seed.
    Pilots = 9,
    /// When an orbit's row is taken, under random sampling.
    Time = 10,
    /// How much earlier an aligned window opens.
    Jitter = 11,
    /// Which value a row takes of a key in `[vary]`.
    Vary = 12,
    /// Which way a moving user goes.
    Heading = 13,
    /// How rare the rain is.
    Rain = 14,
    Scintillation = 15,
    /// The line of sight, the shadowing and the multipath's parameters.
    Environment = 16,
    SatellitePointing = 17,
    UserPointing = 18,
    PhaseNoise = 19,
    /// Where the satellites are that do not serve.
    Others = 20,
    /// Whether one of them is on the channel.
    Reuse = 21,
    /// When its frames begin.
    FrameTiming = 22,
}

/// Whose draws: a row of a run, or a stretch of a stream.
#[derive(Clone, Copy)]
pub struct Key {
    pub seed: u64,
    pub row: u64,
    /// Which of the row's transmitters: 0 is the serving satellite.
    pub emitter: u32,
}

/// SplitMix64's step: a bijection in which each input bit reaches every output bit.
#[inline(always)]
fn mix(word: u64) -> u64 {
    let word = word.wrapping_add(0x9e37_79b9_7f4a_7c15);
    let word = (word ^ (word >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    let word = (word ^ (word >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
    word ^ (word >> 31)
}

impl Key {
    /// For the serving satellite, and for what a row has only once.
    pub fn new(seed: u64, row: u64) -> Self {
        Self {
            seed,
            row,
            emitter: 0,
        }
    }

    /// For the satellite of this rank among those that do not serve.
    #[inline]
    pub fn of_other(self, rank: usize) -> Self {
        Self {
            emitter: rank as u32 + 1,
            ..self
        }
    }

    /// Draws of their own for each name, whichever other names there are.
    pub fn for_name(self, name: &str) -> Self {
        let take_in = |seed: u64, byte: u8| mix(seed ^ u64::from(byte));
        Self {
            seed: name.bytes().fold(mix(self.seed), take_in),
            ..self
        }
    }

    /// Draws of their own for each number.
    pub fn for_index(self, index: u64) -> Self {
        Self {
            seed: mix(mix(self.seed) ^ index),
            ..self
        }
    }

    /// The draws of one stage.
    #[inline(always)]
    pub fn stream(self, stage: Stage) -> Generator {
        // Take in the key a word at a time. Each step can be undone, so distinct keys give
        // distinct states.
        let emitter_and_stage = u64::from(self.emitter) << 32 | stage as u64;
        let seed_hash = mix(self.seed);
        let row_hash = mix(self.row ^ seed_hash);
        let key_hash = mix(emitter_and_stage ^ row_hash);
        // Make every word of the state depend on the whole key. The last two are never both 0.
        Generator([
            mix(seed_hash ^ key_hash),
            mix(row_hash.wrapping_add(key_hash)),
            key_hash,
            mix(key_hash),
        ])
    }

    /// The [`Self::stream`] of each of up to `N` keys. Starting one is a long chain of products, and
    /// here the chains run side by side in vectors.
    #[inline]
    pub fn streams<const N: usize>(keys: &[Self], stage: Stage) -> impl Iterator<Item = Generator> {
        assert!(keys.len() <= N);
        let [a, b, c, d]: [[u64; N]; 4] = Simd::best().run(StartStreams { keys, stage });
        (0..keys.len()).map(move |index| Generator([a[index], b[index], c[index], d[index]]))
    }
}

struct StartStreams<'a, const N: usize> {
    keys: &'a [Key],
    stage: Stage,
}

impl<const N: usize> Kernel for StartStreams<'_, N> {
    /// `[word][key]`
    type Output = [[u64; N]; 4];

    #[inline(always)]
    fn run<L: Lanes>(self, _: L) -> Self::Output {
        let mut words = [[0; N]; 4];
        for (index, key) in self.keys.iter().enumerate().take(N) {
            let [a, b, c, d] = &mut words;
            Generator([a[index], b[index], c[index], d[index]]) = key.stream(self.stage);
        }
        words
    }
}

/// A Gaussian draw of mean 0 and variance 1.
#[inline]
pub fn normal(stream: &mut Generator) -> f64 {
    stream.sample(StandardNormal)
}

/// A setting that is fixed, or drawn uniformly for each row.
#[derive(Debug, Clone, Copy, PartialEq, Default)]
pub struct Interval {
    pub low: f64,
    pub high: f64,
}

impl Interval {
    pub fn draw(self, key: Key, stage: Stage) -> f64 {
        if self.low == self.high {
            self.low
        } else {
            self.low + (self.high - self.low) * key.stream(stage).random::<f64>()
        }
    }

    pub fn low_end(self) -> Self {
        Self {
            high: self.low,
            ..self
        }
    }

    pub fn largest_magnitude(self) -> f64 {
        self.low.abs().max(self.high.abs())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use rand::{Rng, SeedableRng};
    use rand_xoshiro::Xoshiro256PlusPlus;
    use std::collections::BTreeSet;

    #[test]
    fn the_generator_is_the_xoshiro_crates() {
        let mut ours = Key::new(1, 2).stream(Stage::Noise);
        let mut theirs =
            Xoshiro256PlusPlus::from_seed(bytemuck::cast(ours.0.map(u64::to_le_bytes)));
        for _ in 0..100 {
            assert_eq!(ours.next_u64(), theirs.next_u64());
            assert_eq!(ours.next_u32(), theirs.next_u32());
            assert_eq!(ours.random::<[u8; 11]>(), theirs.random::<[u8; 11]>());
        }
    }

    #[test]
    fn each_emitter_and_stage_has_draws_of_its_own() {
        let mut first_draws = BTreeSet::new();
        for row in 0..100 {
            for emitter in 0..100 {
                for stage in [Stage::Satellites, Stage::Fading, Stage::Noise] {
                    let key = Key {
                        seed: 1,
                        row,
                        emitter,
                    };
                    first_draws.insert(key.stream(stage).random::<u64>());
                }
            }
        }
        assert_eq!(first_draws.len(), 30_000);
    }
}
