//! A shortened binary BCH code, as in Lin and Costello, "Error Control Coding", chapter 6.
//!
//! A word's first bit is the coefficient of its highest power of x.

/// Room for the parity of 12 errors in a field of 16 bits. The highest power is the first bit.
type Remainder = [u64; 3];

/// GF(2^m), by the powers of a primitive element alpha.
#[derive(Debug)]
struct Field {
    powers: Vec<u16>,
    logarithms: Vec<u16>,
}

impl Field {
    /// Bit i of `polynomial` is its coefficient of x^i.
    fn new(polynomial: u32) -> Self {
        let size = 1 << polynomial.ilog2();
        let mut powers = vec![];
        let mut logarithms = vec![0; size as usize];
        let mut element = 1;
        for exponent in 0..size - 1 {
            powers.push(element as u16);
            logarithms[element as usize] = exponent as u16;
            element <<= 1;
            if element >= size {
                element ^= polynomial;
            }
        }
        Self { powers, logarithms }
    }

    /// That of alpha.
    fn order(&self) -> usize {
        self.powers.len()
    }

    fn logarithm(&self, element: u16) -> usize {
        self.logarithms[usize::from(element)].into()
    }

    /// `element` times alpha^`exponent`.
    fn turned(&self, element: u16, exponent: usize) -> u16 {
        if element == 0 {
            return 0;
        }
        self.powers[(self.logarithm(element) + exponent) % self.order()]
    }

    fn product(&self, left: u16, right: u16) -> u16 {
        if right == 0 {
            0
        } else {
            self.turned(left, self.logarithm(right))
        }
    }
}

#[derive(Debug)]
pub struct Bch {
    field: Field,
    correctable: usize,
    /// With the parity. It is a whole number of bytes, as the parity is.
    word_bits: usize,
    /// What each byte that leaves the top of the remainder adds to it.
    feedback: Vec<Remainder>,
}

fn shifted_up(remainder: Remainder, bits: u32) -> Remainder {
    let [high, middle, low] = remainder;
    [
        high << bits | middle >> (64 - bits),
        middle << bits | low >> (64 - bits),
        low << bits,
    ]
}

fn sum(left: Remainder, right: Remainder) -> Remainder {
    [0, 1, 2].map(|index| left[index] ^ right[index])
}

fn bit_of(remainder: &Remainder, index: usize) -> u8 {
    (remainder[index / 64] >> (63 - index % 64)) as u8 & 1
}

impl Bch {
    pub fn new(field_polynomial: u32, correctable: usize, word_bits: usize) -> Self {
        let field = Field::new(field_polynomial);

        // The generator has the roots alpha, alpha^3, ..., alpha^(2 t - 1), and their conjugates.
        let mut generator = vec![1];
        for odd in (1..2 * correctable).step_by(2) {
            for doublings in 0..field_polynomial.ilog2() {
                generator.push(0);
                for index in (1..generator.len()).rev() {
                    generator[index] ^= field.turned(generator[index - 1], odd << doublings);
                }
            }
        }
        let mut below_highest = Remainder::default();
        for (index, &coefficient) in generator[1..].iter().enumerate() {
            below_highest[index / 64] |= u64::from(coefficient) << (63 - index % 64);
        }

        let feedback_of = |byte: u64| {
            (0..8).fold([byte << 56, 0, 0], |remainder, _| {
                match bit_of(&remainder, 0) {
                    0 => shifted_up(remainder, 1),
                    _ => sum(shifted_up(remainder, 1), below_highest),
                }
            })
        };
        Self {
            field,
            correctable,
            word_bits,
            feedback: (0..256).map(feedback_of).collect(),
        }
    }

    pub fn word_bits(&self) -> usize {
        self.word_bits
    }

    pub fn parity_bits(&self) -> usize {
        self.correctable * (self.field.order() + 1).ilog2() as usize
    }

    /// The parity of the message in `word`: its remainder modulo the generator.
    fn parity_for(&self, word: &[u8]) -> impl Iterator<Item = u8> + use<> {
        let mut remainder = Remainder::default();
        for bits in word[..self.word_bits - self.parity_bits()].chunks_exact(8) {
            let byte = bits.iter().fold(0, |byte, bit| byte << 1 | bit);
            let leaving = usize::from(byte ^ (remainder[0] >> 56) as u8);
            remainder = sum(shifted_up(remainder, 8), self.feedback[leaving]);
        }
        (0..self.parity_bits()).map(move |index| bit_of(&remainder, index))
    }

    /// Overwrites the end of a word.
    pub fn add_parity(&self, word: &mut [u8]) {
        let parity = self.parity_for(word);
        for (bit, parity_bit) in word[self.word_bits - self.parity_bits()..]
            .iter_mut()
            .zip(parity)
        {
            *bit = parity_bit;
        }
    }

    /// Leaves a word as it is if it has too many errors.
    pub fn correct(&self, word: &mut [u8]) {
        // Step 1: the word's remainder, which has the same values as the errors at the roots.
        let received = &word[self.word_bits - self.parity_bits()..];
        let remainder = Vec::from_iter(self.parity_for(word).zip(received).map(|(a, b)| a ^ b));
        if !remainder.contains(&1) {
            return;
        }
        let at_power = |exponent: usize| {
            let by_horner = |value, &bit: &u8| self.field.turned(value, exponent) ^ u16::from(bit);
            remainder.iter().fold(0, by_horner)
        };
        let syndromes = Vec::from_iter((1..=2 * self.correctable).map(at_power));

        // Step 2: an error at x^p makes alpha^-p a root of the locator (Chien's search).
        let locator = self.locator_of(&syndromes);
        let errors = locator.len() - 1;
        if errors > self.correctable {
            return;
        }
        let is_root = |&power: &usize| {
            let inverse = self.field.order() - power;
            let by_horner = |value, &term: &u16| self.field.turned(value, inverse) ^ term;
            locator.iter().rev().fold(0, by_horner) == 0
        };
        // Most words that get here have far more errors, and the search would take longer than all else.
        if !self.has_all_its_roots(&locator) {
            return;
        }
        let powers = Vec::from_iter((0..self.word_bits).filter(is_root));
        if powers.len() == errors {
            for power in powers {
                word[self.word_bits - 1 - power] ^= 1;
            }
        }
    }

    /// The Berlekamp-Massey algorithm: the shortest recurrence that the syndromes follow, from x^0 on.
    fn locator_of(&self, syndromes: &[u16]) -> Vec<u16> {
        let field = &self.field;
        let mut locator = vec![0; syndromes.len() + 1];
        locator[0] = 1;
        // The locator before its length last changed, over its miss then, and moved on since.
        let mut earlier = locator.clone();
        let mut length = 0;
        for step in 0..syndromes.len() {
            earlier.rotate_right(1);
            let terms = locator.iter().zip(syndromes[..=step].iter().rev());
            let miss = terms.fold(0, |miss, (&a, &b)| miss ^ field.product(a, b));
            if miss == 0 {
                continue;
            }
            let before = locator.clone();
            for (term, &old) in locator.iter_mut().zip(&earlier) {
                *term ^= field.product(old, miss);
            }
            if 2 * length <= step {
                length = step + 1 - length;
                let inverse = field.order() - field.logarithm(miss);
                earlier = before.iter().map(|&it| field.turned(it, inverse)).collect();
            }
        }
        locator.truncate(length + 1);
        locator
    }

    /// Whether a polynomial divides x^(2^m) - x, which is the product of all x - element.
    fn has_all_its_roots(&self, polynomial: &[u16]) -> bool {
        let field = &self.field;
        let degree = polynomial.len() - 1;
        if degree < 2 || polynomial[degree] == 0 {
            return polynomial[degree] != 0;
        }
        let by_highest = field.order() - field.logarithm(polynomial[degree]);
        let mut x = vec![0; degree];
        x[1] = 1;
        let mut power = x.clone();
        for _ in 0..(field.order() + 1).ilog2() {
            let mut square =
                Vec::from_iter(power.iter().flat_map(|&it| [field.product(it, it), 0]));
            for top in (degree..square.len()).rev() {
                let quotient = field.turned(square[top], by_highest);
                for (term, &factor) in square[top - degree..].iter_mut().zip(polynomial) {
                    *term ^= field.product(quotient, factor);
                }
            }
            square.truncate(degree);
            power = square;
        }
        power == x
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::math::random::Key;
    use crate::waveform::draw_bits;

    #[test]
    fn it_corrects_up_to_its_limit_and_leaves_worse_words_alone() {
        for (polynomial, correctable, word_bits) in [
            (0x402b, 12, 3240),
            (0x1002d, 8, 58_320),
            (0x1002d, 10, 43_200),
        ] {
            let code = Bch::new(polynomial, correctable, word_bits);
            let mut sent = vec![0; word_bits];
            draw_bits(Key::new(1, 0), &mut sent);
            code.add_parity(&mut sent);
            let mut received = sent.clone();
            for errors in 1..correctable + 4 {
                // The first is in the parity, and the second is the word's first bit.
                received[(word_bits - 1 + (errors - 1).pow(3)) % word_bits] ^= 1;
                let mut corrected = received.clone();
                code.correct(&mut corrected);
                let expected = if errors <= correctable {
                    &sent
                } else {
                    &received
                };
                assert!(corrected == *expected, "{errors} of {correctable}");
            }
        }
    }
}
