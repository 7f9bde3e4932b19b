//! The visible cap of a shell of the uniform binomial process, and the draws from it.
//!
//! A cap of central angle sigma has the share sin^2(sigma / 2) of a sphere's area. So that
//! haversine is uniform for a uniform point, as is its azimuth from the user.

use super::place::Place;
use super::tables::BinomialTable;
use crate::math::geometry::{Site, Vector};
use crate::math::random::Generator;
use crate::sampler::Shell;
use rand::RngExt;
use std::f64::consts::{PI, TAU};

pub struct UniformCap {
    shell: Shell,
    shell_index: i32,
    /// The user's axes.
    up: Vector,
    east: Vector,
    north: Vector,
    /// The cap's share of the sphere.
    haversine: f64,
    count: BinomialTable,
}

impl UniformCap {
    pub fn new(site: &Site, shell: Shell, shell_index: i32) -> Self {
        let haversine = (shell.cap_angle_rad(site) / 2.0).sin().powi(2);
        Self {
            shell,
            shell_index,
            up: site.up,
            east: site.east,
            north: site.north,
            haversine,
            count: BinomialTable::new(shell.satellites, haversine),
        }
    }

    /// How many of the shell's satellites are in view.
    #[inline]
    pub fn draw_count(&self, stream: &mut Generator) -> u64 {
        self.count.draw(stream)
    }

    pub fn place(&self, stream: &mut Generator) -> Place {
        let haversine = self.haversine * stream.random::<f64>();
        let cos_angle = 1.0 - 2.0 * haversine;
        let sin_angle = 2.0 * (haversine * (1.0 - haversine)).sqrt();
        let (sin_azimuth, cos_azimuth) = (TAU * stream.random::<f64>()).sin_cos();
        let level = self.north * cos_azimuth + self.east * sin_azimuth;
        let up = self.up * cos_angle + level * sin_angle;

        // The heading is uniform over the northward half turn. The mark mirrors half of them.
        let (sin_heading, cos_heading) = (PI * stream.random::<f64>()).sin_cos();
        // Above a pole any level direction will do for east.
        let east = Vector::z().cross(&up).try_normalize(0.0);
        Place {
            radius_m: self.shell.radius_m,
            speed_m_s: self.shell.speed_m_s,
            shell_index: self.shell_index,
            up,
            east: east.unwrap_or_else(Vector::y),
            cos_heading,
            sin_heading,
        }
    }
}
