//! One axis of the Wiener filter: the channel's modes in time, or in frequency, for each spread.
//!
//! A Gaussian spectrum of RMS width s gives two places d apart the correlation exp(-2 pi^2 s^2 d^2).
//! Its eigenvectors at the observed places are the modes.

use nalgebra::DMatrix;
use std::collections::BTreeMap;
use std::f64::consts::PI;
use std::ops::Range;
use std::sync::Arc;

/// A longer axis is filtered in stretches, since the work grows with the cube of their length.
const MOST_OBSERVED: usize = 64;
/// A stretch also sees so many observations of each neighbour.
const OVERLAP: usize = 4;
/// The narrowest spread but 0 turns by this much over a stretch. Each next one is twice as wide.
const NARROWEST_CYCLES: f64 = 0.01;
/// A mode with less than this share of the power is rounding.
const WEAKEST_MODE: f64 = 1e-10;

/// The modes of one stretch under one spread.
pub struct Modes {
    /// The power in each, for a channel of power 1.
    pub powers: Vec<f64>,
    /// `[observation][mode]`, orthonormal.
    pub observed: DMatrix<f64>,
    /// `[place][mode]`: continued to every place.
    pub values: DMatrix<f64>,
    /// Their derivatives by the place.
    pub slopes: DMatrix<f64>,
}

impl Modes {
    /// The `observed` places count from the first of the `places` that are wanted.
    fn new(observed: &[isize], places: usize, spread: f64) -> Self {
        let decay = 2.0 * (PI * spread).powi(2);
        let correlation = |distance: f64| (-decay * distance * distance).exp();
        let count = observed.len();
        let among = DMatrix::from_fn(count, count, |one, other| {
            correlation((observed[one] - observed[other]) as f64)
        });
        let eigen = among.symmetric_eigen();
        let kept = Vec::from_iter(
            (0..count).filter(|&mode| eigen.eigenvalues[mode] > WEAKEST_MODE * count as f64),
        );
        let powers = Vec::from_iter(kept.iter().map(|&mode| eigen.eigenvalues[mode]));
        let vectors = DMatrix::from_fn(count, kept.len(), |row, mode| {
            eigen.eigenvectors[(row, kept[mode])]
        });

        // Nystrom's extension: a mode elsewhere is the correlation with it, over its power.
        let weights = DMatrix::from_fn(count, kept.len(), |row, mode| {
            vectors[(row, mode)] / powers[mode]
        });
        let continued = |function: &dyn Fn(f64) -> f64| {
            let at = |place: usize, row: usize| function((place as isize - observed[row]) as f64);
            DMatrix::from_fn(places, count, at) * &weights
        };
        Self {
            values: continued(&correlation),
            slopes: continued(&|distance| -2.0 * decay * distance * correlation(distance)),
            observed: vectors,
            powers,
        }
    }
}

pub struct Stretch {
    /// Among the axis's observations.
    pub observations: Range<usize>,
    /// Those that it gives the channel at.
    pub places: Range<usize>,
    /// For each of the axis's spreads, from the narrowest.
    pub modes: Arc<[Modes]>,
}

pub struct Axis {
    pub stretches: Vec<Stretch>,
    pub observations: usize,
    pub places: usize,
    pub spreads: usize,
}

impl Axis {
    /// `observed` rises, and lies within `places`. The widest spread turns by at most
    /// `widest_cycles` from one observation to the next.
    pub fn new(observed: &[usize], places: usize, widest_cycles: f64) -> Self {
        let count = observed.len();
        let step = places as f64 / count as f64;
        let narrowest = NARROWEST_CYCLES / count.min(MOST_OBSERVED) as f64;
        let halving = std::iter::successors(Some(widest_cycles), |cycles| Some(cycles / 2.0));
        let mut spreads = Vec::from_iter(
            halving
                .take_while(|&cycles| cycles >= narrowest)
                .map(|cycles| cycles / step),
        );
        spreads.push(0.0);
        spreads.reverse();

        let stretch_count = if count <= MOST_OBSERVED {
            1
        } else {
            count.div_ceil(MOST_OBSERVED - 2 * OVERLAP)
        };
        let first_of = |stretch: usize| stretch * count / stretch_count;
        let first_place_of = |stretch: usize| match stretch {
            0 => 0,
            _ => observed.get(first_of(stretch)).copied().unwrap_or(places),
        };
        // Most stretches are alike.
        let mut modes_by_layout = BTreeMap::<_, Arc<[Modes]>>::new();
        let mut stretches = vec![];
        for stretch in 0..stretch_count {
            let observations = first_of(stretch).saturating_sub(OVERLAP)
                ..count.min(first_of(stretch + 1) + OVERLAP);
            let places = first_place_of(stretch)..first_place_of(stretch + 1);
            let offsets = observed[observations.clone()]
                .iter()
                .map(|&place| place as isize - places.start as isize);
            let modes = modes_by_layout
                .entry((Vec::from_iter(offsets), places.len()))
                .or_insert_with_key(|(offsets, places)| {
                    spreads
                        .iter()
                        .map(|&spread| Modes::new(offsets, *places, spread))
                        .collect()
                });
            stretches.push(Stretch {
                observations,
                places,
                modes: modes.clone(),
            });
        }
        Self {
            stretches,
            observations: count,
            places,
            spreads: spreads.len(),
        }
    }
}
