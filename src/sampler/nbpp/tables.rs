//! Discrete laws that are tabulated once and drawn in constant time.

use crate::math::random::Generator;
use rand::distr::{Distribution, Uniform};
use rand_distr::weighted::AliasableWeight;
use statrs::distribution::{Binomial, Discrete};
use std::hint::select_unpredictable;

/// One of the table's equally likely columns. It gives its own index up to `own_share`, and `alias`
/// for the rest of its height.
#[derive(Clone, Copy)]
struct Column {
    own_share: f64,
    alias: usize,
}

/// Draws an index by its weight, in constant time, by the alias method of Walker and Vose.
///
/// Its draws are those of `rand_distr`, which a test holds it to. That crate's table branches on
/// each draw, which the processor cannot foresee.
pub struct AliasTable {
    columns: Vec<Column>,
    /// Of the column, and of the height within it. Nothing where all weights are zero.
    laws: Option<(Uniform<u32>, Uniform<f64>)>,
}

impl AliasTable {
    /// No weight may be negative.
    pub fn new(weights: Vec<f64>) -> Self {
        debug_assert!(!weights.iter().any(|&weight| weight < 0.0));
        // Scaled by their number, the weights have their sum for a mean: the height of a column.
        let height = <f64 as AliasableWeight>::sum(&weights);
        let count = weights.len();
        let mut shares = Vec::from_iter(weights.iter().map(|weight| weight * count as f64));

        // Each short column is topped up from a tall one, which may then be short itself.
        let (mut short, mut tall): (Vec<_>, Vec<_>) =
            (0..count).partition(|&index| shares[index] < height);
        let whole = |alias| Column {
            own_share: height,
            alias,
        };
        let mut columns = Vec::from_iter((0..count).map(whole));
        while let (Some(taker), Some(giver)) = (short.pop(), tall.pop()) {
            columns[taker] = Column {
                own_share: shares[taker],
                alias: giver,
            };
            shares[giver] = shares[giver] - height + shares[taker];
            if shares[giver] < height {
                short.push(giver);
            } else {
                tall.push(giver);
            }
        }

        let column_law = Uniform::new(0, count as u32).ok();
        Self {
            columns,
            laws: column_law.zip(Uniform::new(0.0, height).ok()),
        }
    }

    /// Where all weights are zero it gives 0.
    #[inline(always)]
    pub fn draw(&self, stream: &mut Generator) -> usize {
        let Some((column_law, height_law)) = &self.laws else {
            return 0;
        };
        let index = column_law.sample(stream) as usize;
        let Column { own_share, alias } = self.columns[index];
        select_unpredictable(height_law.sample(stream) < own_share, index, alias)
    }
}

/// A binomial law, tabulated about its mean.
pub struct BinomialTable {
    fewest: u64,
    excess: AliasTable,
}

impl BinomialTable {
    pub fn new(trials: u64, probability: f64) -> Self {
        // Counts further out than this have less than 1e-25 of the probability between them.
        let mean = probability * trials as f64;
        let spread = 12.0 * mean.sqrt() + 30.0;
        let fewest = (mean - spread).max(0.0) as u64;
        let most = trials.min((mean + spread) as u64);

        let law = Binomial::new(probability, trials).ok();
        let pmf = |count| law.map_or(0.0, |law| law.pmf(count));
        Self {
            fewest,
            excess: AliasTable::new((fewest..=most).map(pmf).collect()),
        }
    }

    #[inline(always)]
    pub fn draw(&self, stream: &mut Generator) -> u64 {
        self.fewest + self.excess.draw(stream) as u64
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::math::random::{Key, Stage};
    use rand::{Rng, RngExt};
    use rand_distr::weighted::WeightedAliasIndex;

    #[test]
    fn the_alias_table_draws_as_the_library_does() {
        let mut stream = Key::new(1, 0).stream(Stage::Satellites);
        let mut cases = vec![vec![0.3], vec![0.1; 256], vec![0.0, 1e-300, 0.0]];
        for count in [2, 3, 33, 79, 256, 1000] {
            for skew in [1, 3, 40] {
                let weights =
                    (0..count).map(|_| stream.random_range(-0.2..1f64).max(0.0).powi(skew));
                cases.push(weights.chain([0.5]).collect());
            }
        }
        for weights in cases {
            let ours = AliasTable::new(weights.clone());
            let theirs = WeightedAliasIndex::new(weights).unwrap();
            let mut twin = stream.clone();
            for _ in 0..100_000 {
                assert_eq!(ours.draw(&mut stream), theirs.sample(&mut twin));
            }
            assert_eq!(stream.next_u64(), twin.next_u64());
        }
    }

    #[test]
    fn without_any_weight_it_gives_0_and_draws_nothing() {
        let mut stream = Key::new(1, 0).stream(Stage::Satellites);
        let mut twin = stream.clone();
        for weights in [vec![], vec![0.0; 5], vec![1.0, f64::NAN]] {
            assert_eq!(AliasTable::new(weights).draw(&mut stream), 0);
        }
        assert_eq!(stream.next_u64(), twin.next_u64());
    }
}
