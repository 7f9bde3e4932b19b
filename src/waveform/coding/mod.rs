//! Channel codes: from information bits to the coded bits of a frame, and back from soft bits.
//!
//! Each standard is one file, with its keys, its graph and its encoder, and one line in [`CODES`]. They
//! share the decoder.

pub mod dvb_s2;
pub mod nr;

// What the standards share.
mod bch;
mod check_rule;
mod decoder;
mod graph;
mod rate;

use super::{Modulation, SymbolMapper, draw_bits};
use crate::math::dsp::Simd;
use crate::math::random::Key;
use crate::support::error::{Error, Result};
use crate::support::keys::{Kind, Reader, Value};
use bch::Bch;
use decoder::Decoder;
use graph::Graph;
use std::fmt::Debug;
use std::ops::{Range, RangeInclusive};
use std::panic::RefUnwindSafe;
use std::sync::Arc;

type CodeKind = Kind<Arc<dyn CodeSpec>>;

/// What `coding.code` chooses from; the first is the default.
pub const CODES: &[CodeKind] = &[nr::KIND, dvb_s2::KIND];

const MODULATION_KEY: &str = "coding.modulation";
const ITERATIONS: RangeInclusive<u64> = 1..=1000;

/// A standard's checked keys. Reading them is cheap.
pub trait CodeSpec: Debug + Send + Sync {
    /// The error says why the code does not go with this modulation.
    fn coded_bits(&self, modulation: Modulation) -> Result<usize>;

    fn construct(&self, modulation: Modulation) -> Result<Construction>;

    /// The keys that give it again, without their table.
    fn keys(&self) -> Vec<(&'static str, String)>;

    /// With the standard's labels.
    fn mapper(&self, modulation: Modulation) -> SymbolMapper;

    /// What is not the standard's, with this modulation.
    fn warning(&self, _: Modulation) -> Option<String> {
        None
    }

    /// What to say if the bits that are sent do not determine the rest.
    fn undecodable(&self) -> Error {
        Error::key(
            "coding.iterations",
            "is too few to decode even without noise",
        )
    }
}

trait Encoder: Debug + Send + Sync + RefUnwindSafe {
    /// Fills in the parity bits of `word`, which are 0 so far.
    fn add_parity(&self, graph: &Graph, word: &mut [u8]);
}

/// All that sets one code apart.
#[derive(Debug)]
pub struct Construction {
    graph: Graph,
    encoder: Box<dyn Encoder>,
    information_bits: usize,
    /// Its parity follows the information bits.
    outer: Option<Bch>,
    /// Bits of the graph that are always 0.
    fillers: Range<usize>,
    /// For each coded bit, which of the graph's it is.
    sent: Vec<u32>,
    iterations: usize,
}

/// `[coding]`, for one modulation.
#[derive(Debug, Clone)]
pub struct Coding {
    spec: Arc<dyn CodeSpec>,
    modulation: Modulation,
    pub coded_bits: usize,
}

impl Coding {
    /// Nothing without the table.
    pub fn read(reader: &mut Reader, modulation: Modulation) -> Result<Option<Self>> {
        if !reader.has("coding") {
            return Ok(None);
        }
        if reader.has(MODULATION_KEY) && reader.choice::<Modulation>(MODULATION_KEY)? != modulation
        {
            let why = "differs from the waveform's. It is for frames of your own: remove it, or [waveform]";
            return Err(Error::key(MODULATION_KEY, why));
        }
        let spec = reader.kind("coding.code", CODES)?;
        if let Some(warning) = spec.warning(modulation) {
            reader.warn(&warning);
        }
        Ok(Some(Self {
            coded_bits: spec.coded_bits(modulation)?,
            spec,
            modulation,
        }))
    }

    /// For a code by itself, whose modulation is BPSK unless it is stated.
    pub fn read_with_modulation(reader: &mut Reader) -> Result<Option<Self>> {
        let modulation = if reader.has(MODULATION_KEY) {
            reader.choice(MODULATION_KEY)?
        } else {
            Modulation::Bpsk
        };
        Self::read(reader, modulation)
    }

    /// For a user's frames, whose `bits` must be one codeword.
    pub fn read_for_own_frames(
        reader: &mut Reader,
        name: &str,
        bits: Option<usize>,
    ) -> Result<Option<Self>> {
        // A default could differ from what the user maps the bits to, and only the error rate would show it.
        if reader.has("coding") && !reader.has(MODULATION_KEY) {
            let why = format!(
                "is needed, to say what the bits of {name} are interleaved for; bpsk leaves them in order"
            );
            return Err(Error::key(MODULATION_KEY, why));
        }
        let coding = Self::read_with_modulation(reader)?;
        if let (Some(coding), Some(bits)) = (&coding, bits)
            && bits != coding.coded_bits
        {
            let coded_bits = coding.coded_bits;
            let why =
                format!("a codeword has {coded_bits} bits, and a frame of {name} takes {bits}");
            return Err(Error::key("coding", why));
        }
        Ok(coding)
    }

    /// The constellation of a frame, which under a code is its standard's.
    pub fn mapper_for(coding: Option<&Self>, modulation: Modulation) -> SymbolMapper {
        coding.map_or_else(
            || SymbolMapper::new(modulation),
            |it| it.spec.mapper(modulation),
        )
    }

    pub fn build(&self) -> Result<Code> {
        let parts = self.spec.construct(self.modulation)?;
        let code = Code {
            decoder: Decoder::new(&parts.graph, &parts.sent, parts.fillers.clone()),
            mapper: self.spec.mapper(self.modulation),
            parts,
            keys: [
                self.spec.keys(),
                vec![("modulation", self.modulation.to_toml())],
            ]
            .concat(),
        };

        // A high rate can puncture so much that no noise is low enough.
        let mut bits = vec![0; code.information_bits()];
        for row in 0..4 {
            draw_bits(Key::new(0, row), &mut bits);
            let sure = |bit: u8| {
                if bit == 0 {
                    f32::INFINITY
                } else {
                    f32::NEG_INFINITY
                }
            };
            let soft_bits = Vec::from_iter(code.encode(&bits)?.into_iter().map(sure));
            if code.decode(&soft_bits)? != bits {
                return Err(self.spec.undecodable());
            }
        }
        Ok(code)
    }
}

/// A channel code, with its rate matching and its interleaver. Bits take a byte each.
///
/// ```
/// use leochan::{Code, Modulation, settings::NrLdpc};
///
/// let keys = NrLdpc::default().information_bits(512).rate(0.5);
/// let code = Code::new(keys.modulation(Modulation::Qam16))?;
/// let bits = vec![1; code.information_bits()];
/// let symbols: Vec<_> = code.mapper().map(&code.encode(&bits)?).collect();
/// let soft_bits = code.mapper().soft_bits(&symbols, &[0.1])?;
/// assert_eq!(code.decode(&soft_bits)?, bits);
/// # Ok::<(), leochan::Error>(())
/// ```
#[derive(Debug)]
pub struct Code {
    parts: Construction,
    decoder: Decoder,
    mapper: SymbolMapper,
    keys: Vec<(&'static str, String)>,
}

impl Code {
    /// What [`Self::encode`] takes.
    pub fn information_bits(&self) -> usize {
        self.parts.information_bits
    }

    /// What it gives.
    pub fn coded_bits(&self) -> usize {
        self.parts.sent.len()
    }

    /// The constellation that the coded bits are interleaved for, with the standard's labels.
    pub fn mapper(&self) -> &SymbolMapper {
        &self.mapper
    }

    /// The keys of `[coding]` that give this code, with its `modulation`.
    pub fn keys(&self) -> &[(&'static str, String)] {
        &self.keys
    }

    /// One codeword, in the order in which it is sent.
    pub fn encode(&self, bits: &[u8]) -> Result<Vec<u8>> {
        let parts = &self.parts;
        if bits.len() != parts.information_bits || bits.iter().fold(0, |any, bit| any | bit) > 1 {
            return Err(Error::input(format!(
                "the code takes {} bits, each 0 or 1, and was given {} values up to {}",
                parts.information_bits,
                bits.len(),
                bits.iter().max().unwrap_or(&0)
            )));
        }
        let mut word = bits.to_vec();
        word.resize(parts.graph.bits(), 0);
        if let Some(outer) = &parts.outer {
            outer.add_parity(&mut word);
        }
        parts.encoder.add_parity(&parts.graph, &mut word);
        Ok(parts.sent.iter().map(|&bit| word[bit as usize]).collect())
    }

    /// The information bits, from ln(P(0) / P(1)) for each coded bit. Where decoding fails they are
    /// the decoder's last guess.
    pub fn decode(&self, soft_bits: &[f32]) -> Result<Vec<u8>> {
        self.decode_on(Simd::best(), soft_bits)
    }

    /// The same on one of [`Simd::available`]. All give the same bits.
    pub fn decode_on(&self, simd: Simd, soft_bits: &[f32]) -> Result<Vec<u8>> {
        let parts = &self.parts;
        if soft_bits.len() != self.coded_bits() {
            return Err(Error::input(format!(
                "the code takes {} soft bits, not {}",
                self.coded_bits(),
                soft_bits.len()
            )));
        }
        require_numbers(soft_bits)?;
        let mut bits = vec![
            0;
            parts
                .outer
                .as_ref()
                .map_or(parts.information_bits, Bch::word_bits)
        ];
        self.decoder
            .decode(simd, soft_bits, parts.iterations, &mut bits);
        if let Some(outer) = &parts.outer {
            outer.correct(&mut bits);
        }
        bits.truncate(parts.information_bits);
        Ok(bits)
    }
}

pub fn require_numbers(soft_bits: &[f32]) -> Result<()> {
    // Without an early exit the loop runs in vectors.
    if soft_bits.iter().fold(false, |any, it| any | it.is_nan()) {
        return Err(Error::input(
            "a soft bit is NaN; give 0 for a bit of which nothing is known",
        ));
    }
    Ok(())
}
