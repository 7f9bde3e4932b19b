//! Hermitian positive-definite matrices that are zero away from their diagonal.

use num_complex::Complex64;

/// The lower half of the band, as `[column][row - column]`.
#[derive(Default)]
pub struct Banded {
    /// The entries of a column, from the diagonal down.
    depth: usize,
    entries: Vec<Complex64>,
}

impl Banded {
    /// Makes it `diagonal` times the identity, with room for vectors that are `depth` long.
    pub fn reset(&mut self, size: usize, depth: usize, diagonal: f64) {
        self.depth = depth;
        self.entries.clear();
        self.entries.resize(size * depth, Complex64::ZERO);
        for column in self.entries.chunks_mut(depth) {
            column[0] = diagonal.into();
        }
    }

    /// Adds weight * v v^H, where v is zero but for `part`, which starts at `first`.
    pub fn add_outer(&mut self, first: usize, part: &[Complex64], weight: f64) {
        let columns = self.entries[first * self.depth..].chunks_mut(self.depth);
        for (offset, column) in columns.take(part.len()).enumerate() {
            add_scaled(column, &part[offset..], part[offset].conj() * weight);
        }
    }

    /// v^H A v, for such a v.
    pub fn quadratic_form(&self, first: usize, part: &[Complex64]) -> f64 {
        let columns = self.entries[first * self.depth..].chunks(self.depth);
        let of_column = |(offset, column): (usize, &[Complex64])| {
            let below = inner(&part[offset + 1..], &column[1..]);
            column[0].re * part[offset].norm_sqr() + 2.0 * (below * part[offset]).re
        };
        columns.take(part.len()).enumerate().map(of_column).sum()
    }

    /// Replaces `right` with A^-1 `right`, and the band with that of A^-1.
    pub fn solve_and_invert(&mut self, right: &mut [Complex64]) {
        self.factorise();
        self.substitute(right);
        self.invert_factors();
    }

    /// A = L D L^H in place: D on the diagonal, and L below it.
    fn factorise(&mut self) {
        let depth = self.depth;
        for start in (0..self.entries.len()).step_by(depth) {
            let (column, later) = self.entries[start..].split_at_mut(depth);
            let pivot = column[0].re;
            for (offset, target) in (1..depth).zip(later.chunks_mut(depth)) {
                add_scaled(target, &column[offset..], -column[offset].conj() / pivot);
            }
            for entry in &mut column[1..] {
                *entry /= pivot;
            }
        }
    }

    fn substitute(&self, right: &mut [Complex64]) {
        let columns = || self.entries.chunks(self.depth).enumerate();
        for (index, column) in columns() {
            let solved = right[index];
            add_scaled(&mut right[index + 1..], &column[1..], -solved);
        }
        for (index, column) in columns().rev() {
            right[index] = right[index] / column[0].re - inner(&column[1..], &right[index + 1..]);
        }
    }

    /// The band of the inverse needs nothing outside itself (Takahashi, Fagan and Chen, 1973).
    fn invert_factors(&mut self) {
        let depth = self.depth;
        let mut product = vec![Complex64::ZERO; depth - 1];
        for start in (0..self.entries.len()).step_by(depth).rev() {
            let (column, inverted) = self.entries[start..].split_at_mut(depth);
            // The part of the inverse that is done, times this column of L.
            let factor = &column[1..];
            product.fill(Complex64::ZERO);
            for (offset, done) in inverted.chunks(depth).take(depth - 1).enumerate() {
                add_scaled(&mut product[offset..], done, factor[offset]);
                product[offset] += inner(&done[1..], &factor[offset + 1..]);
            }
            column[0] = (column[0].re.recip() + inner(factor, &product).re).into();
            for (entry, value) in column[1..].iter_mut().zip(&product) {
                *entry = -value;
            }
        }
    }
}

fn add_scaled(target: &mut [Complex64], source: &[Complex64], factor: Complex64) {
    for (target, source) in target.iter_mut().zip(source) {
        *target += source * factor;
    }
}

/// The sum of conj(left) right, as far as both go.
pub fn inner(left: &[Complex64], right: &[Complex64]) -> Complex64 {
    left.iter().zip(right).map(|(l, r)| l.conj() * r).sum()
}

#[cfg(test)]
mod tests {
    use super::*;
    use nalgebra::{DMatrix, DVector};

    #[test]
    fn it_agrees_with_a_dense_inverse() {
        const SIZE: usize = 11;
        const DEPTH: usize = 4;
        let value =
            |index: usize| Complex64::from_polar(1.0 + (index % 3) as f64, (index * index) as f64);
        let part_at = |first: usize| {
            Vec::from_iter((first..SIZE.min(first + DEPTH)).map(|row| value(7 * first + row)))
        };
        let whole_at = |first: usize| {
            let mut whole = DVector::zeros(SIZE);
            let part = part_at(first);
            whole.as_mut_slice()[first..][..part.len()].copy_from_slice(&part);
            whole
        };

        let mut banded = Banded::default();
        banded.reset(SIZE, DEPTH, 0.1);
        let mut dense = DMatrix::<Complex64>::identity(SIZE, SIZE).scale(0.1);
        for first in 0..SIZE {
            banded.add_outer(first, &part_at(first), 0.5);
            dense += (whole_at(first) * whole_at(first).adjoint()).scale(0.5);
        }
        let inverse = dense.try_inverse().unwrap();
        let right = DVector::from_fn(SIZE, |row, _| value(row));
        let mut solved = right.clone();
        banded.solve_and_invert(solved.as_mut_slice());

        assert!((solved - &inverse * right).norm() < 1e-10);
        for first in 0..SIZE {
            let expected = whole_at(first).dotc(&(&inverse * whole_at(first))).re;
            assert!((banded.quadratic_form(first, &part_at(first)) - expected).abs() < 1e-10);
        }
    }
}
