//! What every model of the constellation gives for one instant.

use crate::math::geometry::{Motion, Vector};

/// Rows whose geometry is worked out side by side, in vectors.
pub const BATCH_ROWS: usize = 32;

/// The satellite that serves the user.
#[derive(Debug, Clone, Copy)]
pub struct Serving {
    /// Over the ground.
    pub motion: Motion,
    /// Whether it moves north: the paper's mark A.
    pub ascending: bool,
    /// The index of its shell.
    pub shell: i32,
    /// -1 for an NBPP draw, whose satellites have no identity.
    pub id: i64,
}

/// What the user sees at one instant.
#[derive(Debug, Clone, Copy)]
pub struct Sighting {
    pub visible_count: u32,
    /// Nothing in an outage.
    pub serving: Option<Serving>,
}

/// The motions of a batch's rows, as `[position, velocity, acceleration][axis][row]`.
pub struct MotionBatch([[[f64; BATCH_ROWS]; 3]; 3]);

impl MotionBatch {
    #[inline(always)]
    pub fn get(&self, row: usize) -> Motion {
        let vector = |[x, y, z]: &[[f64; BATCH_ROWS]; 3]| Vector::new(x[row], y[row], z[row]);
        let Self([positions, velocities, accelerations]) = self;
        Motion {
            position: vector(positions),
            velocity: vector(velocities),
            acceleration: vector(accelerations),
        }
    }

    #[inline(always)]
    pub fn set(&mut self, row: usize, motion: &Motion) {
        let vectors = [motion.position, motion.velocity, motion.acceleration];
        for ([x, y, z], vector) in self.0.iter_mut().zip(vectors) {
            [x[row], y[row], z[row]] = vector.into();
        }
    }
}

/// All of a [`Serving`] but its motion.
#[derive(Clone, Copy)]
pub struct Identity {
    pub ascending: bool,
    pub shell: i32,
    pub id: i64,
}

/// The sightings of up to [`BATCH_ROWS`] rows. The motion of a row in an outage means nothing.
pub struct SightingBatch {
    pub visible_counts: [u32; BATCH_ROWS],
    pub serving: [Option<Identity>; BATCH_ROWS],
    pub motions: MotionBatch,
}

impl Default for SightingBatch {
    fn default() -> Self {
        Self {
            visible_counts: [0; BATCH_ROWS],
            serving: [None; BATCH_ROWS],
            motions: MotionBatch([[[0.0; BATCH_ROWS]; 3]; 3]),
        }
    }
}

impl SightingBatch {
    #[inline(always)]
    pub fn get(&self, row: usize) -> Sighting {
        Sighting {
            visible_count: self.visible_counts[row],
            serving: self.serving[row].map(|identity| Serving {
                motion: self.motions.get(row),
                ascending: identity.ascending,
                shell: identity.shell,
                id: identity.id,
            }),
        }
    }

    #[inline]
    pub fn set(&mut self, row: usize, sighting: &Sighting) {
        self.visible_counts[row] = sighting.visible_count;
        self.serving[row] = sighting.serving.map(|serving| Identity {
            ascending: serving.ascending,
            shell: serving.shell,
            id: serving.id,
        });
        if let Some(serving) = &sighting.serving {
            self.motions.set(row, &serving.motion);
        }
    }
}
