//! The parity checks of a quasi-cyclic LDPC code, as both standards have them.

/// One shifted identity in the parity-check matrix: check i of its layer takes in the bit
/// (i + `shift`) mod Z of `column`.
#[derive(Debug, Clone, Copy)]
pub struct Edge {
    pub column: usize,
    pub shift: usize,
}

/// Bits come in columns and checks in layers, of `lifting` each. The information bits are first.
#[derive(Debug, Clone)]
pub struct Graph {
    /// Z.
    pub lifting: usize,
    pub columns: usize,
    pub layers: Vec<Vec<Edge>>,
    /// Whether the very first check lacks its bit of the layer's last edge. DVB-S2's chain of parity
    /// bits begins there, and is otherwise a ring.
    pub opens_a_chain: bool,
}

impl Graph {
    pub fn bits(&self) -> usize {
        self.columns * self.lifting
    }

    /// Overwrites `sums` with each check's sum, modulo 2, of the bits of `word` on `edges`.
    pub fn sum_over<'a>(
        &self,
        edges: impl IntoIterator<Item = &'a Edge>,
        word: &[u8],
        sums: &mut [u8],
    ) {
        sums.fill(0);
        for edge in edges {
            let column = &word[edge.column * self.lifting..][..self.lifting];
            let (head, tail) = column.split_at(edge.shift);
            let (early, late) = sums.split_at_mut(tail.len());
            add_bits(early, tail);
            add_bits(late, head);
        }
    }
}

/// Modulo 2.
pub fn add_bits(sums: &mut [u8], bits: &[u8]) {
    for (sum, bit) in sums.iter_mut().zip(bits) {
        *sum ^= bit;
    }
}

/// The numbers on a line of a table that is compiled in.
pub fn numbers_in(line: &str) -> impl Iterator<Item = usize> {
    line.split(' ').filter_map(|word| word.parse().ok())
}
