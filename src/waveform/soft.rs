//! What a noisy symbol says of the point that was sent, and of its bits.
//!
//! Under circular Gaussian noise of variance v, a point x has the likelihood exp(-|y - x|^2 / v).

use num_complex::Complex32;

/// Without noise the likelihoods would have no finite ratio.
const LEAST_VARIANCE: f32 = 1e-9;
/// A point that is this many nepers less likely than another adds nothing to an f32.
const NEGLIGIBLE_NEPERS: f32 = 16.0;
/// Those of 32APSK; a square is taken axis by axis.
const MOST_POINTS: usize = 32;

/// Points among which some of a symbol's bits choose, whatever its other bits are.
#[derive(Debug, Clone)]
struct Choice {
    /// Each with its label.
    points: Vec<(Complex32, usize)>,
    /// Each of those bits' place in the symbol, and its mask in a label.
    bits: Vec<(usize, usize)>,
    /// The parts of a symbol that count: 1 or 0 for each.
    axes: Complex32,
}

#[derive(Debug, Clone)]
pub struct Demapper {
    choices: Vec<Choice>,
    bits_per_symbol: usize,
}

/// What is believed of a symbol.
#[derive(Debug, Clone, Copy)]
pub struct SoftSymbol {
    pub mean: Complex32,
    pub variance: f32,
}

impl SoftSymbol {
    /// Any point of a constellation of unit energy.
    pub const UNKNOWN: Self = Self {
        mean: Complex32::ZERO,
        variance: 1.0,
    };

    pub fn known(value: Complex32) -> Self {
        Self {
            mean: value,
            variance: 0.0,
        }
    }
}

fn masked(value: Complex32, axes: Complex32) -> Complex32 {
    Complex32::new(value.re * axes.re, value.im * axes.im)
}

impl Choice {
    /// Fills in the logarithm of each point's likelihood over the greatest.
    fn weigh<'a>(
        &self,
        symbol: Complex32,
        variance: f32,
        room: &'a mut [f32; MOST_POINTS],
    ) -> &'a mut [f32] {
        let nepers = &mut room[..self.points.len()];
        let symbol = masked(symbol, self.axes);
        let mut greatest = f32::MIN;
        for (neper, (point, _)) in nepers.iter_mut().zip(&self.points) {
            // |y|^2 is the same for all, and would swamp the rest for a large symbol.
            *neper = (2.0 * (symbol * point.conj()).re - point.norm_sqr()) / variance;
            greatest = greatest.max(*neper);
        }
        for neper in nepers.iter_mut() {
            *neper -= greatest;
        }
        nepers
    }
}

fn likelihood(nepers: f32) -> f32 {
    if nepers > -NEGLIGIBLE_NEPERS {
        nepers.exp()
    } else {
        0.0
    }
}

/// ln(P(0) / P(1)) of a bit, from the labels' log-likelihoods. Their greatest is 0, and `likelihoods`
/// has their exponentials.
pub fn soft_bit(
    labels: impl Iterator<Item = usize>,
    mask: usize,
    nepers: &[f32],
    likelihoods: &[f32],
) -> f32 {
    let mut sums = [0.0f32; 2];
    let mut greatest = [f32::MIN; 2];
    for ((label, &neper), likelihood) in labels.zip(nepers).zip(likelihoods) {
        let bit = usize::from(label & mask != 0);
        sums[bit] += likelihood;
        greatest[bit] = greatest[bit].max(neper);
    }
    if sums.contains(&0.0) {
        greatest[0] - greatest[1]
    } else {
        (sums[0] / sums[1]).ln()
    }
}

/// Fills in the likelihoods that [`soft_bit`] wants.
pub fn exponentiate(nepers: &[f32], likelihoods: &mut [f32]) {
    for (likelihood_of_point, &neper) in likelihoods.iter_mut().zip(nepers) {
        *likelihood_of_point = likelihood(neper);
    }
}

/// The variance to reckon with, unless the symbol says nothing.
fn usable_variance(symbol: Complex32, variance: f32) -> Option<f32> {
    // Beyond this a log-likelihood could overflow.
    const LARGEST_SYMBOL: f32 = 1e20;
    (symbol.l1_norm() < LARGEST_SYMBOL && variance.is_finite())
        .then(|| variance.max(LEAST_VARIANCE))
}

impl Demapper {
    /// `points` are by label. In a square each bit moves either I or Q.
    pub fn new(points: &[Complex32], is_square: bool) -> Self {
        let bits_per_symbol = points.len().ilog2() as usize;
        let choice_along = |axes: Complex32| {
            let bits = (0..bits_per_symbol).map(|place| (place, points.len() >> (place + 1)));
            let moves = |&(_, mask): &(usize, usize)| {
                masked(points[mask] - points[0], axes) != Complex32::ZERO
            };
            let bits = Vec::from_iter(bits.filter(moves));
            let own_mask: usize = bits.iter().map(|(_, mask)| mask).sum();
            let labels = (0..points.len()).filter(|label| label & !own_mask == 0);
            Choice {
                points: labels
                    .map(|label| (masked(points[label], axes), label))
                    .collect(),
                bits,
                axes,
            }
        };
        let choices = if is_square {
            vec![choice_along(Complex32::ONE), choice_along(Complex32::I)]
        } else {
            vec![choice_along(Complex32::new(1.0, 1.0))]
        };
        Self {
            choices,
            bits_per_symbol,
        }
    }

    /// `variances` repeats if it is shorter.
    pub fn soft_bits(&self, symbols: &[Complex32], variances: &[f32]) -> Vec<f32> {
        let mut soft_bits = vec![0.0; symbols.len() * self.bits_per_symbol];
        let mut room = [0.0; MOST_POINTS];
        let mut likelihoods = [0.0; MOST_POINTS];
        let observed = symbols.iter().zip(variances.iter().cycle());
        for (of_symbol, (&symbol, &variance)) in
            soft_bits.chunks_mut(self.bits_per_symbol).zip(observed)
        {
            let Some(variance) = usable_variance(symbol, variance) else {
                continue;
            };
            for choice in &self.choices {
                if let ([(zero, _), _], [(place, _)]) = (&choice.points[..], &choice.bits[..]) {
                    // Two opposite points.
                    of_symbol[*place] = 4.0 * (symbol * zero.conj()).re / variance;
                    continue;
                }
                let nepers = choice.weigh(symbol, variance, &mut room);
                exponentiate(nepers, &mut likelihoods);
                for &(place, mask) in &choice.bits {
                    let labels = choice.points.iter().map(|&(_, label)| label);
                    of_symbol[place] = soft_bit(labels, mask, nepers, &likelihoods);
                }
            }
        }
        soft_bits
    }

    /// The mean and the variance of the point that was sent, from a noisy estimate of it.
    pub fn soft_symbol(&self, estimate: SoftSymbol) -> SoftSymbol {
        let symbol = estimate.mean;
        let Some(variance) = usable_variance(symbol, estimate.variance) else {
            return SoftSymbol::UNKNOWN;
        };
        let mut belief = SoftSymbol::known(Complex32::ZERO);
        let mut room = [0.0; MOST_POINTS];
        for choice in &self.choices {
            let weights = choice.weigh(symbol, variance, &mut room);
            let mut total = 0.0;
            let mut sum = Complex32::ZERO;
            for (weight, (point, _)) in weights.iter_mut().zip(&choice.points) {
                *weight = likelihood(*weight);
                total += *weight;
                sum += point * *weight;
            }
            let mean = sum / total;
            let spreads = weights.iter().zip(&choice.points);
            let spread: f32 = spreads
                .map(|(weight, (point, _))| weight * (point - mean).norm_sqr())
                .sum();
            belief.mean += mean;
            belief.variance += spread / total;
        }
        belief
    }
}
