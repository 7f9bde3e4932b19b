//! A region that holds all of one shell's visible cap: a core that is certainly in view, and a rim
//! that may be.

use super::place::{Marked, Place};
use super::strips::Strips;
use super::uniform::UniformCap;
use crate::math::geometry::Site;
use crate::math::random::Generator;
use crate::sampler::Shell;

pub enum Cover {
    Strips(Strips),
    /// It has no rim.
    Uniform(UniformCap),
}

impl Cover {
    pub fn new(site: &Site, shell: Shell, shell_index: i32) -> Self {
        match shell.inclination_rad {
            Some(inclination_rad) => {
                Self::Strips(Strips::new(site, shell, inclination_rad, shell_index))
            }
            None => Self::Uniform(UniformCap::new(site, shell, shell_index)),
        }
    }

    /// How many of the shell's satellites are in the cover.
    #[inline]
    pub fn draw_count(&self, stream: &mut Generator) -> u64 {
        match self {
            Self::Strips(strips) => strips.draw_count(stream),
            Self::Uniform(cap) => cap.draw_count(stream),
        }
    }

    /// How many of the cover's `remaining` satellites are in the core before the first that is in
    /// the rim.
    #[inline]
    pub fn draw_core_run(&self, remaining: u64, stream: &mut Generator) -> u64 {
        match self {
            Self::Strips(strips) => strips.draw_core_run(remaining, stream),
            Self::Uniform(_) => remaining,
        }
    }

    #[inline]
    pub fn place_in_core(&self, stream: &mut Generator) -> Place {
        match self {
            Self::Strips(strips) => strips.place_in_core(stream),
            Self::Uniform(cap) => cap.place(stream),
        }
    }

    /// Places and marks so many satellites in the core, one after another.
    #[inline]
    pub fn for_each_in_core(
        &self,
        count: u64,
        stream: &mut Generator,
        mut visit: impl FnMut(&Marked),
    ) {
        match self {
            Self::Strips(strips) => strips.for_each_in_core(count, stream, visit),
            Self::Uniform(cap) => (0..count).for_each(|_| visit(&cap.place(stream).mark(stream))),
        }
    }

    /// For the satellite that ends a run in the core.
    #[inline]
    pub fn place_in_rim(&self, stream: &mut Generator) -> Place {
        match self {
            Self::Strips(strips) => strips.place_in_rim(stream),
            Self::Uniform(cap) => cap.place(stream),
        }
    }
}
