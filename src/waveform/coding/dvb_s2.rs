//! The BCH code, the LDPC code and the bit interleaver of DVB-S2 (ETSI EN 302 307-1, section 5.3).

use super::bch::Bch;
use super::graph::{Edge, Graph, numbers_in};
use super::rate::{RATE_KEY, parse_rate, read_rate};
use super::{CodeKind, CodeSpec, Construction, Encoder, ITERATIONS};
use crate::support::error::{Error, Result};
use crate::support::keys::{Reader, Value, settings, words};
use crate::waveform::Modulation;
use crate::waveform::modulation::{Labelling, SymbolMapper};
use std::sync::Arc;

const LIFTING: usize = 360;
/// A rate may be written with two decimals.
const RATE_TOLERANCE: f64 = 0.005;

settings! {
    /// The BCH and LDPC codes of DVB-S2.
    pub struct DvbS2 in "coding" where code = "dvb_s2" {
        /// One of the standard's, from 1/4 to 9/10.
        rate: f64,
        /// The length of a codeword.
        frame: DvbFrame,
        /// False leaves the LDPC code alone.
        bch: bool,
        /// The most that the decoder runs.
        iterations: u64,
        /// What the bits are interleaved for, where the waveform is your own.
        modulation: Modulation,
    }
}

/// The length of a codeword of DVB-S2.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum DvbFrame {
    /// 64,800 bits.
    Normal,
    /// 16,200 bits.
    Short,
}

words!(DvbFrame {
    Normal = "normal",
    Short = "short",
});

impl DvbFrame {
    fn bits(self) -> usize {
        match self {
            Self::Normal => 64_800,
            Self::Short => 16_200,
        }
    }

    /// Each rate's name, and its lines of addresses.
    fn tables(self) -> impl Iterator<Item = (&'static str, &'static str)> {
        let text = match self {
            Self::Normal => include_str!("tables/dvb_s2_normal.txt"),
            Self::Short => include_str!("tables/dvb_s2_short.txt"),
        };
        let sections = text.split("\nrate ").skip(1);
        sections.filter_map(|section| section.split_once('\n'))
    }
}

pub const KIND: CodeKind = CodeKind {
    table: &DvbS2::TABLE,
    read,
};

#[derive(Debug)]
struct DvbSpec {
    frame: DvbFrame,
    /// As the standard names it. A short frame's true rate is up to a fifth lower.
    rate: &'static str,
    addresses: &'static str,
    has_bch: bool,
    iterations: usize,
}

fn read(reader: &mut Reader) -> Result<Arc<dyn CodeSpec>> {
    let wanted = read_rate(reader)?;
    let frame: DvbFrame = reader.choice("coding.frame")?;
    let is_wanted =
        |name: &str| parse_rate(name).is_some_and(|it| (it - wanted).abs() < RATE_TOLERANCE);
    let Some((rate, addresses)) = frame.tables().find(|(name, _)| is_wanted(name.trim())) else {
        let names = Vec::from_iter(frame.tables().map(|(name, _)| name.trim()));
        let why = format!(
            "must be one of {} for this coding.frame, not {wanted}",
            names.join(", ")
        );
        return Err(Error::key(RATE_KEY, why));
    };
    Ok(Arc::new(DvbSpec {
        frame,
        rate: rate.trim(),
        addresses,
        has_bch: reader.flag_or("coding.bch", true)?,
        iterations: reader.size_or("coding.iterations", ITERATIONS, 50)?,
    }))
}

impl DvbSpec {
    /// Tables 5a, 5b, 6a and 6b.
    fn bch(&self, ldpc_information_bits: usize) -> Bch {
        let (field_polynomial, correctable) = match (self.frame, self.rate) {
            (DvbFrame::Short, _) => (0x402b, 12),
            (DvbFrame::Normal, "8/9" | "9/10") => (0x1002d, 8),
            (DvbFrame::Normal, "2/3" | "5/6") => (0x1002d, 10),
            (DvbFrame::Normal, _) => (0x1002d, 12),
        };
        Bch::new(field_polynomial, correctable, ldpc_information_bits)
    }

    /// Check c is in the layer c mod q, and its parity bit in that layer's own column. Each next bit of
    /// a line is then in the next check of the same layer.
    fn graph(&self) -> Graph {
        let columns = self.frame.bits() / LIFTING;
        let first_parity = self.addresses.lines().count();
        let layer_count = columns - first_parity;
        let mut layers = vec![vec![]; layer_count];
        for (column, line) in self.addresses.lines().enumerate() {
            for check in numbers_in(line) {
                let shift = (LIFTING - check / layer_count) % LIFTING;
                layers[check % layer_count].push(Edge { column, shift });
            }
        }
        for (index, edges) in layers.iter_mut().enumerate() {
            let column = first_parity + index;
            edges.push(Edge { column, shift: 0 });
            // A check also has the parity bit of the one before it.
            edges.push(match index {
                0 => Edge {
                    column: columns - 1,
                    shift: LIFTING - 1,
                },
                _ => Edge {
                    column: column - 1,
                    shift: 0,
                },
            });
        }
        Graph {
            lifting: LIFTING,
            columns,
            layers,
            opens_a_chain: true,
        }
    }
}

impl CodeSpec for DvbSpec {
    fn coded_bits(&self, modulation: Modulation) -> Result<usize> {
        if matches!(
            modulation,
            Modulation::Qam16 | Modulation::Qam64 | Modulation::Qam256
        ) {
            let why = "dvb_s2 has no interleaver for QAM; use a modulation of bpsk, qpsk, 8psk, 16apsk \
                       or 32apsk, or nr_ldpc";
            return Err(Error::key("coding.code", why));
        }
        Ok(self.frame.bits())
    }

    /// Table 12.
    fn warning(&self, modulation: Modulation) -> Option<String> {
        let lowest_rate = match modulation {
            Modulation::Psk8 => "3/5",
            Modulation::Apsk16 => "2/3",
            Modulation::Apsk32 => "3/4",
            _ => return None,
        };
        let is_listed = parse_rate(self.rate) >= parse_rate(lowest_rate)
            && (modulation, self.rate) != (Modulation::Psk8, "4/5");
        (!is_listed).then(|| {
            format!(
                "DVB-S2 has no mode with {} at the rate {}",
                modulation.to_toml(),
                self.rate
            )
        })
    }

    fn construct(&self, modulation: Modulation) -> Result<Construction> {
        let count = self.coded_bits(modulation)?;
        let graph = self.graph();
        let layer_count = graph.layers.len();
        let systematic_bits = count - layer_count * LIFTING;
        let in_graph = |bit: usize| match bit.checked_sub(systematic_bits) {
            None => bit,
            Some(check) => systematic_bits + check % layer_count * LIFTING + check / layer_count,
        };

        // Section 5.3.3: write a column for each bit of a symbol, and read the rows.
        let width = if modulation.bits() > 2 {
            modulation.bits()
        } else {
            1
        };
        let is_reversed = modulation == Modulation::Psk8 && self.rate == "3/5";
        let interleaved = |index: usize| {
            let column = if is_reversed {
                width - 1 - index % width
            } else {
                index % width
            };
            in_graph(column * (count / width) + index / width) as u32
        };

        let outer = self.has_bch.then(|| self.bch(systematic_bits));
        Ok(Construction {
            graph,
            encoder: Box::new(DvbEncoder),
            information_bits: systematic_bits - outer.as_ref().map_or(0, Bch::parity_bits),
            outer,
            fillers: 0..0,
            sent: (0..count).map(interleaved).collect(),
            iterations: self.iterations,
        })
    }

    fn keys(&self) -> Vec<(&'static str, String)> {
        vec![
            ("code", "dvb_s2".into()),
            ("rate", self.rate.into()),
            ("frame", self.frame.to_toml()),
            ("bch", self.has_bch.to_string()),
            ("iterations", self.iterations.to_string()),
        ]
    }

    fn mapper(&self, modulation: Modulation) -> SymbolMapper {
        let rate = parse_rate(self.rate).unwrap_or_default();
        SymbolMapper::labelled(modulation, Labelling::DvbS2 { rate })
    }
}

#[derive(Debug)]
struct DvbEncoder;

impl Encoder for DvbEncoder {
    /// Each parity bit is the one before it, plus its check's information bits.
    fn add_parity(&self, graph: &Graph, word: &mut [u8]) {
        let first_parity = graph.columns - graph.layers.len();
        let (information, parity) = word.split_at_mut(first_parity * LIFTING);
        for (edges, sums) in graph.layers.iter().zip(parity.chunks_mut(LIFTING)) {
            let of_information = edges.iter().filter(|it| it.column < first_parity);
            graph.sum_over(of_information, information, sums);
        }
        let mut before = 0;
        for lane in 0..LIFTING {
            for bit in parity[lane..].iter_mut().step_by(LIFTING) {
                *bit ^= before;
                before = *bit;
            }
        }
    }
}
