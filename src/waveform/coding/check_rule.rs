//! What a parity check tells each of its bits, for many checks at once.
//!
//! This is the A-min* rule (Jones, Valles, Smith and Villasenor, MILCOM 2003). The least certain bit
//! gets the exact sum-product message, and the others that of all bits together.
//!
//! A belief is ln(P(0) / P(1)) as an i16. The loops run over a fixed number of lanes, and the compiler
//! turns each into a few vector instructions.

/// The checks that are worked on at once: two of the widest vectors, so that one need not wait.
pub const LANES: usize = 64;
pub type Beliefs = [i16; LANES];

/// A ratio of e is this many steps of a belief.
pub const STEPS_PER_NEPER: f32 = 76.0;
/// No message is surer, so that the 30 which a bit can have do not overflow an i16.
pub const SUREST_MESSAGE: u16 = 1050;

/// ln(1 + exp(-x)) is taken as (REACH - x)^2 / 2^SHIFT up to x = REACH. That is within 0.05 nepers.
const REACH: u16 = 232;
const SHIFT: u32 = 10;

/// The certainty of the sum of two bits, modulo 2, from theirs:
/// min(a, b) - ln(1 + exp(-|a - b|)) + ln(1 + exp(-(a + b))).
#[inline(always)]
fn of_sum(a: u16, b: u16) -> u16 {
    let least = a.min(b);
    let near = REACH.saturating_sub(a.max(b) - least);
    let far = REACH.saturating_sub(a.saturating_add(b));
    let correction = near.wrapping_mul(near).wrapping_sub(far.wrapping_mul(far)) >> SHIFT;
    least.saturating_sub(correction)
}

/// What some checks have heard from their bits.
#[derive(Clone, Copy)]
#[repr(align(64))]
pub struct Checks {
    /// The sign is that of the product of all beliefs.
    signs: Beliefs,
    least: [u16; LANES],
    /// The certainty of the sum of all bits but the least certain.
    of_rest: [u16; LANES],
    /// That of all. It holds once [`Self::close`] has been called.
    of_all: [u16; LANES],
}

impl Checks {
    pub const UNHEARD: Self = Self {
        signs: [0; LANES],
        least: [u16::MAX; LANES],
        of_rest: [u16::MAX; LANES],
        of_all: [0; LANES],
    };

    #[inline(always)]
    pub fn hear(&mut self, beliefs: &Beliefs) {
        for (lane, &belief) in beliefs.iter().enumerate() {
            let certainty = belief.unsigned_abs();
            self.signs[lane] ^= belief;
            self.of_rest[lane] = of_sum(self.of_rest[lane], certainty.max(self.least[lane]));
            self.least[lane] = certainty.min(self.least[lane]);
        }
    }

    #[inline(always)]
    pub fn close(&mut self) {
        for lane in 0..LANES {
            self.of_all[lane] = of_sum(self.of_rest[lane], self.least[lane]).min(SUREST_MESSAGE);
            self.of_rest[lane] = self.of_rest[lane].min(SUREST_MESSAGE);
        }
    }

    /// The messages to the bits that said `beliefs`.
    #[inline(always)]
    pub fn answer(&self, beliefs: &Beliefs) -> Beliefs {
        let mut messages = [0; LANES];
        for (lane, &belief) in beliefs.iter().enumerate() {
            let (of_rest, of_all) = (self.of_rest[lane], self.of_all[lane]);
            let is_least = belief.unsigned_abs() == self.least[lane];
            let certainty = if is_least { of_rest } else { of_all } as i16;
            // All ones where the other bits' sum is 1, which negates the message.
            let flip = (self.signs[lane] ^ belief) >> 15;
            messages[lane] = (certainty ^ flip).wrapping_sub(flip);
        }
        messages
    }
}
