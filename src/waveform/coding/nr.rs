//! The LDPC code of 5G NR, for one code block and the redundancy version 0 (3GPP TS 38.212).

use super::graph::{Edge, Graph, add_bits, numbers_in};
use super::rate::{RATE_KEY, read_rate};
use super::{CodeKind, CodeSpec, Construction, Encoder, ITERATIONS};
use crate::support::error::{Error, Result};
use crate::support::keys::{Reader, settings};
use crate::waveform::Modulation;
use crate::waveform::modulation::{Labelling, SymbolMapper};
use std::sync::Arc;

const BITS_KEY: &str = "coding.information_bits";
const GRAPH_KEY: &str = "coding.base_graph";
/// Table 5.3.2-1: a set of liftings is one of these times a power of two.
const LEAST_LIFTINGS: [usize; 8] = [2, 3, 5, 7, 9, 11, 13, 15];
const LARGEST_LIFTING: usize = 384;
/// The first columns are never sent.
const PUNCTURED_COLUMNS: usize = 2;
/// The layers whose parity columns depend on each other.
const CORE_LAYERS: usize = 4;

settings! {
    /// The LDPC code of 5G NR.
    pub struct NrLdpc in "coding" where code = "nr_ldpc" {
        /// Information bits over coded bits.
        rate: f64,
        /// What enters the encoder.
        information_bits: u64,
        /// 1 or 2; by default the standard's choice.
        base_graph: u64,
        /// The most that the decoder runs.
        iterations: u64,
        /// What the bits are interleaved for, where the waveform is your own.
        modulation: Modulation,
    }
}

pub const KIND: CodeKind = CodeKind {
    table: &NrLdpc::TABLE,
    read,
};

#[derive(Debug)]
struct BaseGraph {
    table: &'static str,
    information_columns: usize,
    columns: usize,
}

const BASE_GRAPHS: [BaseGraph; 2] = [
    BaseGraph {
        table: include_str!("tables/nr_base_graph_1.txt"),
        information_columns: 22,
        columns: 68,
    },
    BaseGraph {
        table: include_str!("tables/nr_base_graph_2.txt"),
        information_columns: 10,
        columns: 52,
    },
];

#[derive(Debug)]
struct NrSpec {
    information_bits: usize,
    rate: f64,
    /// 1 or 2.
    base_graph: usize,
    iterations: usize,
}

fn read(reader: &mut Reader) -> Result<Arc<dyn CodeSpec>> {
    let most_bits = |graph: &BaseGraph| graph.information_columns * LARGEST_LIFTING;
    let rate = read_rate(reader)?;
    let information_bits = reader.size_or(BITS_KEY, 12..=most_bits(&BASE_GRAPHS[0]) as u64, 512)?;

    // Section 7.2.2, whose sizes are before the 16 bits of the CRC.
    let fits_second = information_bits <= most_bits(&BASE_GRAPHS[1]);
    let takes_second = information_bits <= 292 + 16 || (fits_second && rate <= 0.67);
    let base_graph = reader.size_or(GRAPH_KEY, 1..=2, if takes_second { 2 } else { 1 })?;
    if base_graph == 2 && !fits_second {
        let why = format!("base graph 2 takes at most {}", most_bits(&BASE_GRAPHS[1]));
        return Err(Error::key(BITS_KEY, why));
    }
    Ok(Arc::new(NrSpec {
        information_bits,
        rate,
        base_graph,
        iterations: reader.size_or("coding.iterations", ITERATIONS, 20)?,
    }))
}

impl NrSpec {
    /// Section 5.2.2: the least lifting that holds the bits, with the index of its set.
    fn lifting(&self) -> (usize, usize) {
        let used_columns = match (self.base_graph, self.information_bits) {
            (1, _) => 22,
            (_, 641..) => 10,
            (_, 561..) => 9,
            (_, 193..) => 8,
            _ => 6,
        };
        let needed = self.information_bits.div_ceil(used_columns);
        let of_set = |(set, least): (usize, usize)| {
            (least * needed.div_ceil(least).next_power_of_two(), set)
        };
        LEAST_LIFTINGS
            .into_iter()
            .enumerate()
            .map(of_set)
            .min()
            .unwrap_or_default()
    }
}

impl CodeSpec for NrSpec {
    fn coded_bits(&self, modulation: Modulation) -> Result<usize> {
        let symbols = self.information_bits as f64 / self.rate / modulation.bits() as f64;
        // A rate such as 1/3 is not exact.
        Ok((symbols - 1e-6).ceil() as usize * modulation.bits())
    }

    fn construct(&self, modulation: Modulation) -> Result<Construction> {
        let base = &BASE_GRAPHS[self.base_graph - 1];
        let (lifting, set) = self.lifting();
        let fillers = self.information_bits..base.information_columns * lifting;

        // Section 5.4.2.1: go round the circular buffer, past the fillers.
        let count = self.coded_bits(modulation)?;
        let buffer = (PUNCTURED_COLUMNS * lifting..base.columns * lifting)
            .filter(|it| !fillers.contains(it));
        let selected = Vec::from_iter(buffer.cycle().take(count));
        // Section 5.4.2.2: write them into a row for each bit of a symbol, and read the columns.
        let rows = modulation.bits();
        let interleaved =
            |index: usize| selected[index % rows * (count / rows) + index / rows] as u32;

        // A check tells nothing if its own parity bit is not sent.
        let sent_columns = selected.iter().max().map_or(0, |last| last / lifting + 1);
        let columns = sent_columns.max(base.information_columns + CORE_LAYERS);
        let mut layers = vec![vec![]; columns - base.information_columns];
        for line in base.table.lines().filter(|line| !line.starts_with('#')) {
            let numbers = Vec::from_iter(numbers_in(line));
            if let Some(layer) = layers.get_mut(numbers[0]) {
                layer.push(Edge {
                    column: numbers[1],
                    shift: numbers[2 + set] % lifting,
                });
            }
        }
        Ok(Construction {
            graph: Graph {
                lifting,
                columns,
                layers,
                opens_a_chain: false,
            },
            encoder: Box::new(NrEncoder),
            information_bits: self.information_bits,
            outer: None,
            fillers,
            sent: (0..count).map(interleaved).collect(),
            iterations: self.iterations,
        })
    }

    fn keys(&self) -> Vec<(&'static str, String)> {
        vec![
            ("code", "nr_ldpc".into()),
            ("rate", self.rate.to_string()),
            ("information_bits", self.information_bits.to_string()),
            ("base_graph", self.base_graph.to_string()),
            ("iterations", self.iterations.to_string()),
        ]
    }

    fn mapper(&self, modulation: Modulation) -> SymbolMapper {
        SymbolMapper::labelled(modulation, Labelling::Nr)
    }

    fn undecodable(&self) -> Error {
        let why = "leaves too few parity bits for this size and base graph to decode even without \
                   noise; lower it, or raise coding.iterations";
        Error::key(RATE_KEY, why)
    }
}

#[derive(Debug)]
struct NrEncoder;

impl Encoder for NrEncoder {
    fn add_parity(&self, graph: &Graph, word: &mut [u8]) {
        let lifting = graph.lifting;
        let first_parity = graph.columns - graph.layers.len();
        let mut sums = vec![0; lifting];

        // Step 1: in the sum of the core's layers all parity cancels, but for one rotation of the
        // first column. Of that column's three shifts two are equal.
        let core = || graph.layers[..CORE_LAYERS].iter().flatten();
        graph.sum_over(
            core().filter(|it| it.column < first_parity),
            word,
            &mut sums,
        );
        let of_first = core().filter(|it| it.column == first_parity);
        sums.rotate_right(of_first.fold(0, |odd_one, edge| odd_one ^ edge.shift));
        add_bits(&mut word[first_parity * lifting..], &sums);

        // Step 2: each layer but the core's last has one more column, its last and unshifted.
        for (index, edges) in graph.layers.iter().enumerate() {
            if let Some((own, known)) = edges.split_last().filter(|_| index + 1 != CORE_LAYERS) {
                graph.sum_over(known, word, &mut sums);
                add_bits(&mut word[own.column * lifting..], &sums);
            }
        }
    }
}
