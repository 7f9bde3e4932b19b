//! Gray-mapped constellations of unit mean energy. A symbol's first bit is its label's highest.

use super::soft::Demapper;
use crate::math::dsp::{argmax, narrow, phasor};
use crate::math::random::{Key, Stage};
use crate::support::error::{Error, Result};
use crate::support::keys::words;
use num_complex::{Complex32, Complex64};
use rand::Rng;

/// A constellation.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Modulation {
    /// 2 bits, on the diagonals.
    Qpsk,
    /// 1 bit, on the real axis.
    Bpsk,
    /// 3 bits.
    Psk8,
    /// 4 bits.
    Qam16,
    /// 6 bits.
    Qam64,
    /// 8 bits.
    Qam256,
    /// 4 bits, on the two rings of DVB-S2.
    Apsk16,
    /// 5 bits, on the three rings of DVB-S2.
    Apsk32,
}

words!(Modulation {
    Qpsk = "qpsk",
    Bpsk = "bpsk",
    Psk8 = "8psk",
    Qam16 = "16qam",
    Qam64 = "64qam",
    Qam256 = "256qam",
    Apsk16 = "16apsk",
    Apsk32 = "32apsk",
});

/// How a constellation's points lie.
#[derive(Debug, Clone, Copy)]
enum Shape {
    Circle {
        points: usize,
    },
    /// The first half of the bits choose I, and the rest Q.
    Square {
        side: usize,
    },
    /// DVB-S2's labels. Rings of 4, 12 and 16 points admit no perfect Gray code; neighbours on the
    /// first two differ in one bit.
    Rings {
        radii: [f64; 3],
        /// By label: the ring, and the angle in 48ths of a turn.
        points: &'static [(usize, i32)],
    },
}

/// Whose labels the points have. A standard's interleaver counts on its own.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Labelling {
    Own,
    /// TS 38.211, section 5.1, for QAM.
    Nr,
    /// EN 302 307-1, section 5.4, where the radii follow the code's rate.
    DvbS2 {
        rate: f64,
    },
}

#[rustfmt::skip]
const DVB_PSK8: &[(usize, i32)] = &[
    (0, 6), (0, 0), (0, 24), (0, -18), (0, 12), (0, -6), (0, 18), (0, -12),
];

#[rustfmt::skip]
const APSK16: &[(usize, i32)] = &[
    (1, 6), (1, -6), (1, 18), (1, -18), (1, 2), (1, -2), (1, 22), (1, -22),
    (1, 10), (1, -10), (1, 14), (1, -14), (0, 6), (0, -6), (0, 18), (0, -18),
];

#[rustfmt::skip]
const APSK32: &[(usize, i32)] = &[
    (1, 6), (1, 10), (1, -6), (1, -10), (1, 18), (1, 14), (1, -18), (1, -14),
    (2, 3), (2, 9), (2, -6), (2, -12), (2, 18), (2, 12), (2, -21), (2, -15),
    (1, 2), (0, 6), (1, -2), (0, -6), (1, 22), (0, 18), (1, -22), (0, -18),
    (2, 0), (2, 6), (2, -3), (2, -9), (2, 21), (2, 15), (2, 24), (2, -18),
];

/// EN 302 307-1, tables 9 and 10: a code rate, 16APSK's outer radius, and 32APSK's two. Lower rates
/// take the first that the standard has.
const APSK_RADII: [(f64, f64, [f64; 2]); 6] = [
    (2.0 / 3.0, 3.15, [2.84, 5.27]),
    (3.0 / 4.0, 2.85, [2.84, 5.27]),
    (4.0 / 5.0, 2.75, [2.72, 4.87]),
    (5.0 / 6.0, 2.70, [2.64, 4.64]),
    (8.0 / 9.0, 2.60, [2.54, 4.33]),
    (9.0 / 10.0, 2.57, [2.53, 4.30]),
];

impl Modulation {
    /// Of a symbol.
    pub(crate) fn bits(self) -> usize {
        match self {
            Self::Bpsk => 1,
            Self::Qpsk => 2,
            Self::Psk8 => 3,
            Self::Qam16 | Self::Apsk16 => 4,
            Self::Apsk32 => 5,
            Self::Qam64 => 6,
            Self::Qam256 => 8,
        }
    }

    fn shape(self, labelling: Labelling) -> Shape {
        let dvb_rate = match labelling {
            Labelling::DvbS2 { rate } => Some(rate),
            Labelling::Own | Labelling::Nr => None,
        };
        let of_rate = APSK_RADII
            .into_iter()
            .rfind(|it| it.0 <= dvb_rate.unwrap_or(0.75));
        let (_, outer, [middle_of_32, outer_of_32]) = of_rate.unwrap_or(APSK_RADII[0]);
        let rings = |radii, points| Shape::Rings { radii, points };
        match self {
            Self::Psk8 if dvb_rate.is_some() => rings([1.0; 3], DVB_PSK8),
            Self::Bpsk | Self::Psk8 => Shape::Circle {
                points: 1 << self.bits(),
            },
            Self::Qpsk | Self::Qam16 | Self::Qam64 | Self::Qam256 => Shape::Square {
                side: 1 << (self.bits() / 2),
            },
            Self::Apsk16 => rings([1.0, outer, outer], APSK16),
            Self::Apsk32 => rings([1.0, middle_of_32, outer_of_32], APSK32),
        }
    }
}

/// NR's label for one of ours. There the bits of I and Q take turns, and all but the signs are inverted.
fn nr_label(own_label: usize, bits: usize) -> usize {
    (0..bits).fold(0, |label, place| {
        let own_place = place / 2 + place % 2 * bits / 2;
        let bit = own_label >> (bits - 1 - own_place) & 1;
        label << 1 | (bit ^ usize::from(place >= 2))
    })
}

impl Shape {
    /// By label, at any scale.
    fn points(self) -> Vec<Complex64> {
        match self {
            Self::Circle { points } => (0..points)
                .map(|label| phasor(from_gray(label) as f64 / points as f64))
                .collect(),
            Self::Square { side } => {
                let level = |label: usize| (side - 1) as f64 - 2.0 * from_gray(label) as f64;
                (0..side * side)
                    .map(|label| Complex64::new(level(label / side), level(label % side)))
                    .collect()
            }
            Self::Rings { radii, points } => points
                .iter()
                .map(|&(ring, angle)| phasor(f64::from(angle) / 48.0) * radii[ring])
                .collect(),
        }
    }
}

pub fn gray(position: usize) -> usize {
    position ^ (position >> 1)
}

/// The position whose Gray code is `label`, which has at most 16 bits.
pub fn from_gray(label: usize) -> usize {
    (0..16).fold(0, |position, shift| position ^ (label >> shift))
}

#[inline]
pub fn label_of(bits: &[u8]) -> usize {
    bits.iter()
        .fold(0, |label, &bit| label << 1 | usize::from(bit & 1))
}

pub fn push_label(label: usize, width_bits: usize, bits: &mut Vec<u8>) {
    let highest_first = (0..width_bits).rev();
    bits.extend(highest_first.map(|place| (label >> place) as u8 & 1));
}

/// QPSK pilots, the same in every frame of every scenario.
pub fn pilots(count: usize) -> Vec<Complex32> {
    let mut stream = Key::new(0, 0).stream(Stage::Pilots);
    let mut pilot = || {
        let quadrant = stream.next_u64() >> 62;
        narrow(phasor(0.125 + 0.25 * quadrant as f64))
    };
    (0..count).map(|_| pilot()).collect()
}

/// Maps bits to the Gray-coded symbols of a constellation of unit mean energy, and back.
///
/// ```
/// use leochan::{Modulation, SymbolMapper};
///
/// let mapper = SymbolMapper::new(Modulation::Qam16);
/// let bits = [0, 1, 1, 0, 1, 1, 0, 0];
/// let symbols: Vec<_> = mapper.map(&bits).collect();
/// assert_eq!(mapper.decide(&symbols), bits);
/// ```
#[derive(Debug, Clone)]
pub struct SymbolMapper {
    shape: Shape,
    /// By label.
    points: Vec<Complex32>,
    bits_per_symbol: usize,
    /// The label of each of the shape's points.
    labels: Vec<usize>,
    demapper: Demapper,
}

impl SymbolMapper {
    /// The mapping that the built-in waveforms use.
    pub fn new(modulation: Modulation) -> Self {
        Self::labelled(modulation, Labelling::Own)
    }

    pub(crate) fn labelled(modulation: Modulation, labelling: Labelling) -> Self {
        let shape = modulation.shape(labelling);
        let points = shape.points();
        let energy: f64 = points.iter().map(Complex64::norm_sqr).sum();
        let rms = (energy / points.len() as f64).sqrt();
        let is_square = matches!(shape, Shape::Square { .. });
        let mut labels = Vec::from_iter(0..points.len());
        let mut by_label = vec![Complex32::ZERO; points.len()];
        for (label, point) in labels.iter_mut().zip(points) {
            if is_square && labelling == Labelling::Nr {
                *label = nr_label(*label, modulation.bits());
            }
            by_label[*label] = narrow(point / rms);
        }
        Self {
            shape,
            demapper: Demapper::new(&by_label, is_square),
            points: by_label,
            bits_per_symbol: modulation.bits(),
            labels,
        }
    }

    /// The bits that one symbol carries.
    pub fn bits_per_symbol(&self) -> usize {
        self.bits_per_symbol
    }

    /// A symbol for each whole group of bits, which are 0 or 1.
    #[inline]
    pub fn map<'a>(&'a self, bits: &'a [u8]) -> impl Iterator<Item = Complex32> + 'a {
        bits.chunks_exact(self.bits_per_symbol)
            .map(|group| self.points[label_of(group)])
    }

    /// The bits of the point that is nearest to each symbol.
    pub fn decide(&self, symbols: &[Complex32]) -> Vec<u8> {
        let mut bits = Vec::with_capacity(symbols.len() * self.bits_per_symbol);
        for &symbol in symbols {
            push_label(self.nearest_label(symbol), self.bits_per_symbol, &mut bits);
        }
        bits
    }

    /// ln(P(0) / P(1)) for each bit of each symbol, under circular Gaussian noise. `variances` has the
    /// mean square of that noise in each symbol, or one value for all.
    ///
    /// A symbol that is not finite, or whose variance is infinite, says nothing, and gives zeros.
    pub fn soft_bits(&self, symbols: &[Complex32], variances: &[f32]) -> Result<Vec<f32>> {
        if variances.len() != symbols.len() && variances.len() != 1 {
            return Err(Error::input(format!(
                "give one variance, or one for each of the {} symbols, not {}",
                symbols.len(),
                variances.len()
            )));
        }
        if let Some(variance) = variances.iter().find(|it| it.is_nan() || **it < 0.0) {
            return Err(Error::input(format!(
                "a variance must be 0 or more, not {variance}"
            )));
        }
        Ok(self.demapper.soft_bits(symbols, variances))
    }

    pub(crate) fn demapper(&self) -> &Demapper {
        &self.demapper
    }

    pub(crate) fn nearest(&self, symbol: Complex32) -> Complex32 {
        self.points[self.nearest_label(symbol)]
    }

    fn nearest_label(&self, symbol: Complex32) -> usize {
        let Shape::Square { side } = self.shape else {
            return argmax(self.points.iter().map(|point| -(point - symbol).norm_sqr()));
        };
        // Each axis is sliced by itself. The first point is the upper right corner.
        let corner = self.points[self.labels[0]].re;
        let slice = |part: f32| {
            let position = (1.0 - part / corner) * (side - 1) as f32 / 2.0 + 0.5;
            gray((position as usize).min(side - 1))
        };
        self.labels[slice(symbol.re) * side + slice(symbol.im)]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn nearest_neighbours_differ_in_one_bit() {
        use Modulation::{Apsk16, Bpsk, Psk8, Qam16, Qam64, Qam256, Qpsk};
        for modulation in [Bpsk, Psk8, Qpsk, Qam16, Qam64, Qam256, Apsk16] {
            let mapper = SymbolMapper::new(modulation);
            for (label, point) in mapper.points.iter().enumerate() {
                assert_eq!(mapper.nearest_label(*point), label);
                let others = (0..mapper.points.len()).filter(|&other| other != label);
                let distance = |other: usize| (mapper.points[other] - point).norm();
                let least = others.clone().map(distance).fold(f32::MAX, f32::min);
                for neighbour in others.filter(|&other| distance(other) <= least * 1.001) {
                    let differing_bits = (neighbour ^ label).count_ones();
                    assert_eq!(differing_bits, 1, "{modulation:?} {label}");
                }
            }
        }
    }
}
