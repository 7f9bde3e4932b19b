//! A receiver's decisions against what was sent.

use crate::receiver::{Decoded, Received, Receiver, decisions_on};
use crate::simulation::{Block, Simulation};
use crate::support::error::{Error, Result};
use crate::waveform::coding::require_numbers;
use crate::waveform::{Code, Frames};

/// What became of one row.
#[derive(Clone, Copy)]
pub enum Outcome {
    Outage,
    Frame {
        bit_errors: u64,
        /// Before the decoder; NaN if the receiver gives no soft bits under a code.
        raw_bit_errors: f64,
        /// Of the symbols against those sent; NaN if the receiver gives none.
        mean_square_error: f64,
    },
}

/// Hands the block's frames to the receiver as one batch, and gives an outcome for each row.
pub fn judge_block(
    simulation: &Simulation,
    block: &Block,
    receiver: &impl Receiver,
) -> Result<Vec<Outcome>> {
    let rows = block.links.len();
    let samples_per_row = block.rx.len() / rows;
    let bits_per_row = block.bits.len() / rows;

    // Step 1: the frames of the rows that have a satellite.
    let served_places: Vec<usize> = (0..rows)
        .filter(|&place| block.snapshots[place].available)
        .collect();
    let frame_at = |&place: &usize| Received {
        row: block.rows.start + place as u64,
        rx: &block.rx[place * samples_per_row..][..samples_per_row],
        rx_start_s: block.framings[place].rx_start_s,
        link: simulation
            .scenario
            .ideal_sync
            .then_some(&block.links[place]),
    };
    let frames: Vec<_> = served_places.iter().map(frame_at).collect();

    // Step 2: the receiver's decisions. It may be the user's, and never gets an empty batch.
    let decisions = if frames.is_empty() {
        vec![]
    } else {
        receiver.receive_batch(&frames)?
    };
    if decisions.len() != frames.len() {
        return Err(Error::input(format!(
            "the receiver returned {} frames for a batch of {}",
            decisions.len(),
            frames.len()
        )));
    }

    // Step 3: those against what was sent.
    let sent_frames = &simulation.require_bits("`sweep`")?.frames;
    let mut outcomes = vec![Outcome::Outage; rows];
    for (place, decoded) in served_places.into_iter().zip(decisions) {
        let sent_bits = &block.bits[place * bits_per_row..][..bits_per_row];
        outcomes[place] = judge_frame(sent_frames, sent_bits, decoded)?;
    }
    Ok(outcomes)
}

fn judge_frame(frames: &Frames, sent_bits: &[u8], mut decoded: Decoded) -> Result<Outcome> {
    let carried = frames.carried(sent_bits)?;
    // The codeword without its padding, or all that an uncoded frame carries.
    let raw_bits = &carried[..frames
        .code
        .as_ref()
        .map_or(carried.len(), |code| code.coded_bits())];
    check_soft_bits(&decoded.soft_bits, raw_bits.len(), carried.len())?;
    decoded.soft_bits.truncate(raw_bits.len());
    let raw_decisions = decisions_on(&decoded.soft_bits);

    let raw_bit_errors = match &frames.code {
        Some(code) => {
            decode_if_needed(code, carried.len(), &mut decoded)?;
            if raw_decisions.is_empty() {
                f64::NAN
            } else {
                differences(raw_bits, &raw_decisions) as f64
            }
        }
        None => {
            if decoded.bits.is_empty() {
                decoded.bits = raw_decisions;
            }
            differences(sent_bits, &decoded.bits) as f64
        }
    };
    Ok(Outcome::Frame {
        bit_errors: bit_errors(sent_bits, &decoded)?,
        raw_bit_errors,
        mean_square_error: mean_square_error(frames, &carried, &decoded)?,
    })
}

/// There may be none, and they may or may not take in the padding.
fn check_soft_bits(soft_bits: &[f32], wanted: usize, with_padding: usize) -> Result<()> {
    /// So many random bits are never all 0.
    const FEWEST_TO_TELL: usize = 64;

    if ![0, wanted, with_padding].contains(&soft_bits.len()) {
        return Err(Error::input(format!(
            "the receiver must return {wanted} soft bits for each frame, not {}",
            soft_bits.len()
        )));
    }
    // A receiver that gives up may fill its frame with one value.
    let are_probabilities = soft_bits.len() >= FEWEST_TO_TELL
        && soft_bits.iter().all(|it| (0.0..=1.0).contains(it))
        && soft_bits.iter().any(|&it| it != soft_bits[0]);
    if are_probabilities {
        return Err(Error::input(
            "the receiver's soft bits all lie between 0 and 1, as hard bits or probabilities do; a soft \
             bit is ln(P(0) / P(1))",
        ));
    }
    require_numbers(soft_bits)
}

/// Leaves decisions on the information bits as they are. Those on the coded bits, or none, give way
/// to the decoder's.
fn decode_if_needed(code: &Code, carried_bits: usize, decoded: &mut Decoded) -> Result<()> {
    if ![0, code.coded_bits(), carried_bits].contains(&decoded.bits.len()) {
        return Ok(());
    }
    if decoded.soft_bits.is_empty() {
        return Err(Error::input(format!(
            "under [coding] the receiver must return {} soft bits for each frame, or the {} information \
             bits; it returned {} hard ones",
            code.coded_bits(),
            code.information_bits(),
            decoded.bits.len()
        )));
    }
    decoded.bits = code.decode(&decoded.soft_bits)?;
    Ok(())
}

fn differences(sent: &[u8], decided: &[u8]) -> usize {
    sent.iter()
        .zip(decided)
        .filter(|(sent, decided)| sent != decided)
        .count()
}

fn bit_errors(sent_bits: &[u8], decoded: &Decoded) -> Result<u64> {
    if let Some(value) = decoded.bits.iter().find(|&&bit| bit > 1) {
        return Err(Error::input(format!(
            "the receiver must return {} bits for each frame, each 0 or 1; it returned a {value}",
            sent_bits.len()
        )));
    }
    if decoded.bits.len() != sent_bits.len() {
        return Err(Error::input(format!(
            "the receiver must return {} bits for each frame, each 0 or 1; it returned {} values",
            sent_bits.len(),
            decoded.bits.len()
        )));
    }
    Ok(differences(sent_bits, &decoded.bits) as u64)
}

/// Of the equalised symbols; NaN if the waveform or the receiver has none.
fn mean_square_error(frames: &Frames, sent_bits: &[u8], decoded: &Decoded) -> Result<f64> {
    let Some(mapper) = frames.payload.as_ref().and_then(|it| it.mapper()) else {
        return Ok(f64::NAN);
    };
    let symbols = &decoded.symbols;
    if symbols.is_empty() {
        return Ok(f64::NAN);
    }
    if symbols.len() * mapper.bits_per_symbol() != sent_bits.len() {
        return Err(Error::input(format!(
            "the receiver returned {} symbols, not {}",
            symbols.len(),
            sent_bits.len() / mapper.bits_per_symbol()
        )));
    }
    let square_error: f64 = mapper
        .map(sent_bits)
        .zip(symbols)
        .map(|(sent, equalised)| f64::from((sent - equalised).norm_sqr()))
        .sum();
    Ok(square_error / symbols.len() as f64)
}
