//! Layered belief propagation, with the checks of a layer side by side in vectors.
//!
//! A layer wants each of its columns rotated by the edge's shift. So a column is stored twice in a
//! row, which makes any rotation one stretch, and is written back as the layer had it.

use super::check_rule::{Beliefs, Checks, LANES, STEPS_PER_NEPER, SUREST_MESSAGE};
use super::graph::Graph;
use crate::math::dsp::{Kernel, Lanes, ROUNDER, Simd};
use std::cell::RefCell;
use std::ops::Range;

/// The belief in a bit that is known to be 0.
const KNOWN_ZERO: i16 = i16::MAX / 2;
/// The channel is less sure than a check can be, so that even a bit with one check can be corrected.
const SUREST_CHANNEL: i16 = SUREST_MESSAGE as i16 - 100;

/// An edge, as places in the stored beliefs.
#[derive(Debug)]
struct Access {
    column_start: usize,
    /// Where its rotation begins when the layer starts, and after a whole iteration.
    in_layer: usize,
    at_rest: usize,
    /// If an earlier edge of the layer has the same column: where it begins once that is written.
    after_twin: Option<usize>,
}

#[derive(Debug)]
pub struct Decoder {
    lifting: usize,
    /// The places that a column takes.
    stride: usize,
    /// Of each column between two iterations: its first place holds this bit.
    rotations: Vec<usize>,
    layers: Vec<Vec<Access>>,
    opens_a_chain: bool,
    /// The place of each bit that is sent.
    sent_places: Vec<u32>,
    known_zeros: Range<usize>,
}

#[derive(Clone, Copy)]
#[repr(align(64))]
struct Aligned(Beliefs);

#[derive(Default)]
struct Workspace {
    beliefs: Vec<i16>,
    /// From the checks: `[layer][vector][edge]`.
    messages: Vec<Aligned>,
    /// To the checks of one layer: `[vector][edge]`.
    heard: Vec<Aligned>,
    checks: Vec<Checks>,
}

impl Decoder {
    /// `sent` has the index in the graph of each bit that is sent. The rest are punctured, or known.
    pub fn new(graph: &Graph, sent: &[u32], known_zeros: Range<usize>) -> Self {
        let lifting = graph.lifting;
        let stride = (2 * lifting + LANES).next_multiple_of(LANES);
        let mut at_rest = vec![0; graph.columns];
        for edge in graph.layers.iter().flatten() {
            at_rest[edge.column] = edge.shift;
        }

        let mut layers = vec![];
        let mut rotations = at_rest.clone();
        for edges in &graph.layers {
            let before_layer = rotations.clone();
            let mut accesses = vec![];
            for (index, edge) in edges.iter().enumerate() {
                let column_start = edge.column * stride;
                let start_under = |rotations: &[usize]| {
                    column_start + (lifting + edge.shift - rotations[edge.column]) % lifting
                };
                let has_twin = edges[..index].iter().any(|it| it.column == edge.column);
                accesses.push(Access {
                    column_start,
                    in_layer: start_under(&before_layer),
                    at_rest: start_under(&at_rest),
                    after_twin: has_twin.then(|| start_under(&rotations)),
                });
                rotations[edge.column] = edge.shift;
            }
            layers.push(accesses);
        }

        let mut decoder = Self {
            lifting,
            stride,
            rotations,
            layers,
            opens_a_chain: graph.opens_a_chain,
            sent_places: vec![],
            known_zeros,
        };
        let place_of = |&bit: &u32| decoder.place_of(bit as usize) as u32;
        decoder.sent_places = sent.iter().map(place_of).collect();
        decoder
    }

    /// Between two iterations.
    fn place_of(&self, bit: usize) -> usize {
        let column = bit / self.lifting;
        column * self.stride + (bit + self.lifting - self.rotations[column]) % self.lifting
    }

    /// Overwrites `bits` with the graph's first ones. It stops once all checks hold.
    pub fn decode(&self, simd: Simd, soft_bits: &[f32], iterations: usize, bits: &mut [u8]) {
        thread_local!(static WORKSPACE: RefCell<Workspace> = RefCell::default());
        WORKSPACE.with_borrow_mut(|workspace| {
            simd.run(Decoding {
                decoder: self,
                soft_bits,
                iterations,
                workspace,
                bits,
            });
        });
    }

    fn vectors(&self) -> usize {
        self.lifting.div_ceil(LANES)
    }

    #[inline(always)]
    fn start(&self, soft_bits: &[f32], workspace: &mut Workspace) {
        let Workspace {
            beliefs,
            messages,
            heard,
            checks,
        } = workspace;
        beliefs.clear();
        beliefs.resize(self.rotations.len() * self.stride, 0);
        let beliefs = beliefs.as_mut_slice();
        for (places, soft_bits) in self.sent_places.chunks(LANES).zip(soft_bits.chunks(LANES)) {
            let mut steps = [0; LANES];
            for (step, soft_bit) in steps.iter_mut().zip(soft_bits) {
                *step = in_steps(*soft_bit);
            }
            for (&place, step) in places.iter().zip(steps) {
                // At a low rate a bit is sent several times.
                let belief = &mut beliefs[place as usize];
                *belief = belief.saturating_add(step);
            }
        }
        for belief in beliefs.iter_mut() {
            *belief = (*belief).clamp(-SUREST_CHANNEL, SUREST_CHANNEL);
        }
        for bit in self.known_zeros.clone() {
            beliefs[self.place_of(bit)] = KNOWN_ZERO;
        }
        for column in beliefs.chunks_mut(self.stride) {
            column.copy_within(..self.lifting, self.lifting);
        }

        let degrees = || self.layers.iter().map(Vec::len);
        let silent = Aligned([0; LANES]);
        messages.clear();
        messages.resize(self.vectors() * degrees().sum::<usize>(), silent);
        heard.resize(self.vectors() * degrees().max().unwrap_or(0), silent);
        checks.resize(self.vectors(), Checks::UNHEARD);
    }

    #[inline(always)]
    fn iterate(&self, workspace: &mut Workspace) {
        let Workspace {
            beliefs,
            messages,
            heard,
            checks,
        } = workspace;
        let mut messages = messages.as_mut_slice();
        for (index, edges) in self.layers.iter().enumerate() {
            let (own, later) = messages.split_at_mut(self.vectors() * edges.len());
            messages = later;
            // A bit that a check lacks must seem to it a sure 0, and must stay as it is.
            let lacking = edges.last().filter(|_| index == 0 && self.opens_a_chain);
            let kept = lacking.map(|edge| (edge.column_start, beliefs[edge.in_layer]));
            if lacking.is_some() {
                own[edges.len() - 1].0[0] = -i16::MAX;
            }
            self.update_layer(edges, beliefs, own, heard, checks);
            if let Some((column_start, belief)) = kept {
                beliefs[column_start] = belief;
                beliefs[column_start + self.lifting] = belief;
            }
        }
    }

    #[inline(always)]
    fn update_layer(
        &self,
        edges: &[Access],
        beliefs: &mut [i16],
        messages: &mut [Aligned],
        heard: &mut [Aligned],
        all_checks: &mut [Checks],
    ) {
        let degree = edges.len();

        // Step 1: each check hears what its bits believe apart from its own last message.
        for (vector, stored) in all_checks.iter_mut().enumerate() {
            let mut checks = Checks::UNHEARD;
            let slots = messages[vector * degree..]
                .iter()
                .zip(&mut heard[vector * degree..]);
            for (edge, (message, heard)) in edges.iter().zip(slots) {
                let belief = vector_at(beliefs, edge.in_layer + vector * LANES);
                let apart = combined(&belief, &message.0, i16::saturating_sub);
                heard.0 = apart;
                checks.hear(&apart);
            }
            checks.close();
            *stored = checks;
        }

        // Step 2: it answers. The last vector spills into the second copy, so it goes first.
        for (vector, &checks) in all_checks.iter().enumerate().rev() {
            let slots = messages[vector * degree..]
                .iter_mut()
                .zip(&mut heard[vector * degree..]);
            for (edge, (message, heard)) in edges.iter().zip(slots) {
                let apart = heard.0;
                let answer = checks.answer(&apart);
                if edge.after_twin.is_some() {
                    heard.0 = combined(&answer, &message.0, i16::saturating_sub);
                } else {
                    let belief = combined(&apart, &answer, i16::saturating_add);
                    self.write(beliefs, edge.column_start + vector * LANES, &belief);
                }
                message.0 = answer;
            }
        }

        // Step 3: a second edge to one column adds the change of its message to the first one's result.
        for (index, edge) in edges.iter().enumerate() {
            let Some(start) = edge.after_twin else {
                continue;
            };
            for vector in 0..self.vectors() {
                let change = &mut heard[vector * degree + index].0;
                let belief = vector_at(beliefs, start + vector * LANES);
                *change = combined(&belief, change, i16::saturating_add);
            }
            for vector in (0..self.vectors()).rev() {
                let belief = &heard[vector * degree + index].0;
                self.write(beliefs, edge.column_start + vector * LANES, belief);
            }
        }
    }

    /// Into both copies of a column.
    #[inline(always)]
    fn write(&self, beliefs: &mut [i16], place: usize, vector: &Beliefs) {
        beliefs[place..][..LANES].copy_from_slice(vector);
        beliefs[place + self.lifting..][..LANES].copy_from_slice(vector);
    }

    #[inline(always)]
    fn all_checks_hold(&self, beliefs: &[i16]) -> bool {
        for (index, edges) in self.layers.iter().enumerate() {
            for first in (0..self.lifting).step_by(LANES) {
                let mut signs = [0; LANES];
                for edge in edges {
                    signs = combined(&signs, &vector_at(beliefs, edge.at_rest + first), |a, b| {
                        a ^ b
                    });
                }
                let is_lacking = self.opens_a_chain && index == 0 && first == 0;
                let lacked = edges.last().filter(|_| is_lacking);
                let lacked_sign = lacked.map_or(0, |edge| beliefs[edge.at_rest]);
                // The lanes beyond the lifting hold no checks.
                let used = (self.lifting - first).min(LANES) as i16;
                let mut any_sign = 0;
                for (lane, sign) in (0..).zip(signs) {
                    let sign = if lane == 0 { sign ^ lacked_sign } else { sign };
                    any_sign |= if lane < used { sign } else { 0 };
                }
                if any_sign < 0 {
                    return false;
                }
            }
        }
        true
    }
}

/// A soft bit as a belief.
#[inline(always)]
fn in_steps(soft_bit: f32) -> i16 {
    let surest = f32::from(SUREST_CHANNEL);
    ((soft_bit * STEPS_PER_NEPER).clamp(-surest, surest) + ROUNDER).to_bits() as i16
}

#[inline(always)]
fn vector_at(beliefs: &[i16], place: usize) -> Beliefs {
    let mut vector = [0; LANES];
    vector.copy_from_slice(&beliefs[place..][..LANES]);
    vector
}

#[inline(always)]
fn combined(left: &Beliefs, right: &Beliefs, operation: impl Fn(i16, i16) -> i16) -> Beliefs {
    let mut result = *left;
    for (left, &right) in result.iter_mut().zip(right) {
        *left = operation(*left, right);
    }
    result
}

struct Decoding<'a> {
    decoder: &'a Decoder,
    soft_bits: &'a [f32],
    iterations: usize,
    workspace: &'a mut Workspace,
    bits: &'a mut [u8],
}

impl Kernel for Decoding<'_> {
    type Output = ();

    #[inline(always)]
    fn run<L: Lanes>(self, _: L) {
        let Self {
            decoder, workspace, ..
        } = self;
        decoder.start(self.soft_bits, workspace);
        for _ in 0..self.iterations {
            decoder.iterate(workspace);
            if decoder.all_checks_hold(&workspace.beliefs) {
                break;
            }
        }
        for (column, bits) in self.bits.chunks_mut(decoder.lifting).enumerate() {
            let beliefs = &workspace.beliefs[decoder.place_of(column * decoder.lifting)..];
            for (bit, &belief) in bits.iter_mut().zip(beliefs) {
                *bit = u8::from(belief < 0);
            }
        }
    }
}
