//! Making rows, one at a time and in blocks.

use super::component::OthersOfRow;
use super::{Framing, IqShape, Labels, Other, Simulation};
use crate::channel::Link;
use crate::estimator::acquisition;
use crate::estimator::sounder::Estimate;
use crate::math::dsp::{self, ZERO};
use crate::sampler::{self, Snapshot};
use crate::support::control::Control;
use crate::support::error::{Error, Result};
use crate::waveform::draw_bits;
use num_complex::Complex32;
use std::ops::Range;

/// One snapshot with its link and samples. Without a waveform the arrays are empty.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Row {
    /// Its place in the run.
    pub index: u64,
    /// The geometry.
    pub snapshot: Snapshot,
    /// What was applied. In a mixture it has the taps of all combinations, the others' at gain 0.
    pub link: Link,
    /// With `[interference]`, the other satellites on the channel, nearest first.
    pub others: Vec<Other>,
    /// The payload, one bit to a byte. In a mixture, zeros follow the first `bit_count`.
    pub bits: Vec<u8>,
    /// Under `[coding]`, the codeword of those bits. In a mixture, zeros follow the first
    /// `coded_bit_count`.
    pub coded_bits: Vec<u8>,
    /// The transmitted frame, whose first sample is at time 0. In a mixture, zeros follow the first
    /// `tx_length` samples.
    pub tx: Vec<Complex32>,
    /// The received window. In a mixture, noise follows the first `rx_length` samples.
    pub rx: Vec<Complex32>,
    /// The time of `rx[0]`.
    pub rx_start_s: f64,
    /// The factor that gives the unnormalised `rx` back; 1 without `output.normalise`.
    pub rx_scale: f64,
    /// The row's own samples in `rx`.
    pub rx_length: usize,
    /// Its own samples in `tx`.
    pub tx_length: usize,
    /// Its own bits.
    pub bit_count: usize,
    /// Its own coded bits.
    pub coded_bit_count: usize,
    /// For each key of `[vary]`, in alphabetical order, the index of the row's value.
    pub varied: Vec<usize>,
}

/// One worker's buffers.
#[derive(Default)]
pub struct Workspace {
    pub(super) constellation: sampler::Workspace,
    acquisition: acquisition::Workspace,
}

/// Rows in columns. The arrays from `framings` on hold only those that are kept, row after row.
#[derive(Default)]
pub struct Block {
    pub rows: Range<u64>,
    pub labels: Labels,
    pub snapshots: Vec<Snapshot>,
    pub links: Vec<Link>,
    /// Each row's; none without `[interference]`.
    pub others: Vec<Vec<Other>>,
    /// Each row's place among the scenario's combinations.
    pub combinations: Vec<usize>,
    pub estimates: Vec<Estimate>,
    /// Each row's, where the run has `/detections`.
    pub detections: Vec<Vec<Estimate>>,
    pub framings: Vec<Framing>,
    pub rx: Vec<Complex32>,
    /// Empty where every row sends the same frame, or where the frames were given.
    pub tx: Vec<Complex32>,
    pub bits: Vec<u8>,
    pub coded_bits: Vec<u8>,
    /// The values on each of the plan's channel grids.
    pub channel: Vec<Vec<Complex32>>,
}

impl Block {
    /// Keeps their memory, since new pages would cost more than reading into them.
    #[cfg(feature = "hdf5")]
    pub fn clear_samples(&mut self) {
        self.framings.clear();
        self.rx.clear();
        self.tx.clear();
        self.bits.clear();
        self.coded_bits.clear();
    }
}

/// How much of each row a block is to have.
#[derive(Clone, Copy)]
pub struct Extent<'a> {
    /// The block's first rows, whose samples are kept.
    pub kept_rows: usize,
    pub sounded: bool,
    /// Whether `[output]` acts: kept rows are then normalised and get their channel's state, and
    /// the labels have `/others`.
    pub follows_output: bool,
    /// Whether the others keep the samples that they sent.
    pub keeps_others_tx: bool,
    /// The frame of each row, one after another, where those are given and not made.
    pub given_tx: Option<&'a [Complex32]>,
}

impl Extent<'_> {
    /// As a receiver gets them.
    pub fn as_received(kept_rows: usize) -> Self {
        Self {
            kept_rows,
            sounded: false,
            follows_output: false,
            keeps_others_tx: false,
            given_tx: None,
        }
    }

    /// As a run stores them, but for the sounder's estimates.
    pub fn as_stored(kept_rows: usize) -> Self {
        Self {
            follows_output: true,
            ..Self::as_received(kept_rows)
        }
    }
}

/// The part of an array that belongs to one row.
fn slot_of<T>(array: &mut [T], slot: usize, width: usize) -> &mut [T] {
    &mut array[slot * width..][..width]
}

/// Scales `rx` to a mean power of 1, and returns the factor that undoes it. Silence stays as it is.
fn normalise(rx: &mut [Complex32]) -> f64 {
    let rms = (dsp::energy(rx) / rx.len() as f64).sqrt();
    let factor = rms.recip() as f32;
    if !factor.is_normal() {
        return 1.0;
    }
    for sample in rx {
        *sample *= factor;
    }
    f64::from(factor).recip()
}

fn require_room(row: u64, others: usize, most: usize) -> Result<()> {
    if others <= most {
        return Ok(());
    }
    let why = format!(
        "row {row} has {others}, and there is room for {most}; give a count of the nearest"
    );
    Err(Error::key("interference.satellites", why))
}

impl Simulation {
    pub(super) fn make_row(
        &self,
        index: u64,
        given_tx: Option<&[Complex32]>,
        workspace: &mut Workspace,
    ) -> Result<Row> {
        let mut block = Block::default();
        let extent = Extent {
            given_tx,
            keeps_others_tx: true,
            ..Extent::as_stored(1)
        };
        let rows = std::iter::once(index);
        self.make_samples(rows, extent, &Control::default(), workspace, &mut block)?;
        let framing = block.framings.first();
        Ok(Row {
            index,
            snapshot: block.snapshots[0],
            link: block.links.remove(0),
            others: block.others.remove(0),
            bits: block.bits,
            coded_bits: block.coded_bits,
            tx: given_tx.or(self.shared_tx()).map_or(block.tx, Vec::from),
            rx: block.rx,
            rx_start_s: framing.map_or(f64::NAN, |it| it.rx_start_s),
            rx_scale: framing.map_or(1.0, |it| it.rx_scale),
            rx_length: framing.map_or(0, |it| it.rx_length),
            tx_length: framing.map_or(0, |it| it.tx_length),
            bit_count: framing.map_or(0, |it| it.bit_count),
            coded_bit_count: framing.map_or(0, |it| it.coded_bit_count),
            varied: self.scenario.choices_of(index),
        })
    }

    /// The links of some rows, without making any samples. Their noise is that of a frame of the
    /// mean power.
    #[cfg(feature = "python")]
    pub(crate) fn links(&self, rows: &[u64], control: &Control) -> Result<Vec<Link>> {
        let mut workspace = sampler::Workspace::default();
        let mut links = vec![Link::default(); rows.len()];
        for (&row, link) in rows.iter().zip(&mut links) {
            control.check()?;
            self.require_row(row)?;
            let component = self.component_of(row);
            let geometry = component.draw_geometry(row, &mut workspace);
            component.draw_link(row, &geometry, None, link)?;
            component.widen_taps(link);
        }
        Ok(links)
    }

    /// Overwrites `block`, keeping its allocations.
    pub(crate) fn make_block(
        &self,
        rows: impl Iterator<Item = u64> + Clone,
        extent: Extent,
        control: &Control,
        workspace: &mut Workspace,
        block: &mut Block,
    ) -> Result<()> {
        self.make_samples(rows, extent, control, workspace, block)?;

        let Block {
            labels,
            snapshots,
            links,
            estimates,
            ..
        } = block;
        labels.fill(&self.plan, snapshots, links, estimates);
        // The sounder's detections are counted against `/others`.
        let has_matrices = extent.follows_output || extent.sounded;
        for matrix in labels.matrices.iter_mut().filter(|_| has_matrices) {
            for detections in &block.detections {
                matrix.add_detections(detections);
            }
            for others in &block.others {
                matrix.add_others(others);
            }
        }
        if let Some(mixture) = &self.scenario.mixture {
            for &combination in &block.combinations {
                labels.add_choices(&mixture.choices(combination));
            }
        }

        let grids = if extent.follows_output {
            &self.plan.channel.grids[..]
        } else {
            &[]
        };
        block.channel.resize(grids.len(), vec![]);
        for (grid, values) in grids.iter().zip(&mut block.channel) {
            values.clear();
            for link in &block.links[..extent.kept_rows] {
                control.check()?;
                grid.append(link, values);
            }
        }
        Ok(())
    }

    /// All of a block but its labels and its channel's state.
    fn make_samples(
        &self,
        rows: impl Iterator<Item = u64> + Clone,
        extent: Extent,
        control: &Control,
        workspace: &mut Workspace,
        block: &mut Block,
    ) -> Result<()> {
        // Step 1: which combination each row is of.
        block.combinations.clear();
        block
            .combinations
            .extend(rows.clone().map(|row| self.scenario.combination_of(row)));
        let count = block.combinations.len();
        block.links.resize_with(count, Link::default);
        block.others.resize_with(count, Vec::new);
        block.snapshots.clear();
        block.estimates.clear();
        block.detections.clear();
        block.framings.clear();

        // Step 2: the frames, all at once, since a user's transmitter is quicker on a batch. The
        // noise level depends on a frame's power even where no samples are wanted.
        let received_rows = if extent.sounded {
            count
        } else {
            extent.kept_rows
        };
        if let Some(iq) = self.plan.iq {
            let has_noise = |&it: &usize| self.components[it].model.spec.noise.is_some();
            let is_noisy =
                self.plan.most_others.is_some() || block.combinations.iter().any(has_noise);
            let framed_rows = if is_noisy { count } else { received_rows };
            if extent.given_tx.is_none() {
                self.transmit(rows.clone().take(framed_rows), &iq, control, block)?;
            }
            // Rows that are sounded but not kept share one more slot.
            let slots = received_rows.min(extent.kept_rows + 1);
            block.rx.resize(slots * iq.rx_samples, ZERO);
        }
        let all_tx = extent.given_tx.unwrap_or(&block.tx);

        // Step 3: each row's satellite, link and received samples.
        for (place, (row, link)) in rows.zip(&mut block.links).enumerate() {
            let component = &self.components[block.combinations[place]];
            let geometry = component.draw_geometry(row, &mut workspace.constellation);
            block.snapshots.push(geometry.snapshot);
            let radio_and_iq = component.radio.as_ref().zip(self.plan.iq.as_ref());
            let own_frame = radio_and_iq.and_then(|(radio, iq)| {
                let first = place * iq.tx_samples;
                let made_frame = all_tx.get(first..first + radio.frames.samples());
                made_frame.filter(|_| radio.frames.differ_by_row())
            });
            component.draw_link(row, &geometry, own_frame, link)?;
            let others = &mut block.others[place];
            if let Some(most) = self.plan.most_others {
                let sky = &mut workspace.constellation;
                let are_used = extent.follows_output || place < received_rows;
                if are_used || component.model.spec.losses.is_some() {
                    component.draw_others(row, &geometry, own_frame, link, sky, others)?;
                    require_room(row, others.len(), most)?;
                } else {
                    others.clear();
                    component.draw_sinr_alone(row, &geometry, own_frame, link, sky)?;
                }
            }

            if let Some((radio, iq)) = radio_and_iq.filter(|_| place < received_rows) {
                control.check()?;
                let rx = slot_of(&mut block.rx, place.min(extent.kept_rows), iq.rx_samples);
                let others = OthersOfRow {
                    list: others,
                    keep_tx: extent.keeps_others_tx,
                };
                let mut framing = component.receive(radio, row, link, own_frame, others, rx)?;
                if extent.sounded
                    && let Some(sounder) = &radio.sounder
                {
                    let window = &rx[..framing.rx_length];
                    let scratch = &mut workspace.acquisition;
                    let start_s = framing.rx_start_s;
                    let found = match self.plan.most_detections.filter(|_| radio.finds_all) {
                        Some(most) => sounder.sound_all(window, start_s, most, scratch),
                        None => vec![sounder.sound(own_frame, window, start_s, scratch)?],
                    };
                    block.estimates.push(Estimate::strongest_of(&found));
                    if self.plan.most_detections.is_some() {
                        block.detections.push(found);
                    }
                }
                if place < extent.kept_rows {
                    if iq.is_normalised && extent.follows_output {
                        framing.rx_scale = normalise(rx);
                    }
                    block.framings.push(framing);
                }
            }
            component.widen_taps(link);
            for other in others {
                component.widen_taps(&mut other.link);
            }
        }

        // Step 4: drop what was made only on the way.
        if let Some(iq) = self.plan.iq {
            block.rx.truncate(extent.kept_rows * iq.rx_samples);
            block.tx.truncate(extent.kept_rows * iq.tx_samples);
            block.bits.truncate(extent.kept_rows * iq.bits);
            block.coded_bits.truncate(extent.kept_rows * iq.coded_bits);
        }
        Ok(())
    }

    /// Fills the block's bits and `tx` for `rows`, which are its first.
    fn transmit(
        &self,
        rows: impl Iterator<Item = u64> + Clone,
        iq: &IqShape,
        control: &Control,
        block: &mut Block,
    ) -> Result<()> {
        let count = rows.clone().count();
        // Rows that are shorter than the arrays end in zeros.
        block.bits.clear();
        block.bits.resize(count * iq.bits, 0);
        block.coded_bits.clear();
        block.coded_bits.resize(count * iq.coded_bits, 0);
        if iq.shares_frame || count == 0 {
            block.tx.clear();
            return Ok(());
        }

        // A transmitter is the same in every combination.
        let first_frames = self.components[0].frames();
        if let Some(outside) = first_frames.and_then(|frames| frames.outside.as_ref()) {
            if outside.are_given {
                return Err(Error::input(
                    "this scenario's frames have to be given to `propagate`",
                ));
            }
            let mut carried = vec![];
            for (row, bit_slot) in rows.zip(block.bits.chunks_mut(iq.bits)) {
                let component = self.component_of(row);
                if let Some(frames) = component.frames() {
                    let bits = &mut bit_slot[..frames.bits()];
                    draw_bits(component.key(row), bits);
                    carried.extend_from_slice(&frames.carried(bits)?);
                }
            }
            if iq.coded_bits > 0 {
                block.coded_bits.clone_from(&carried);
            }
            return outside.transmit(&carried, &mut block.tx);
        }

        block.tx.resize(count * iq.tx_samples, ZERO);
        for (place, row) in rows.enumerate() {
            control.check()?;
            let component = &self.components[block.combinations[place]];
            let Some(frames) = component.frames() else {
                continue;
            };
            let bits = &mut slot_of(&mut block.bits, place, iq.bits)[..frames.bits()];
            let coded_bits =
                &mut slot_of(&mut block.coded_bits, place, iq.coded_bits)[..frames.coded_bits()];
            let tx_slot = slot_of(&mut block.tx, place, iq.tx_samples);
            let (frame, padding) = tx_slot.split_at_mut(frames.samples());
            frames.transmit(component.key(row), bits, coded_bits, frame)?;
            padding.fill(ZERO);
        }
        Ok(())
    }
}
