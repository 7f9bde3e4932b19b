//! Error rates over a grid of scenario keys.

use crate::parallel::{Blocks, in_order};
use crate::receiver::{Decoded, Received, Receiver};
use crate::simulation::{Block, Extent, Simulation, Workspace};
use crate::stats::{Moments, clustered_interval};
use crate::text::{CsvLine, parse_number};
use crate::{Control, Error, Result, Scenario, limits};
use serde::Serialize;
use std::ops::{ControlFlow, Range};

/// A point may not stop on its precision before this many frames are wrong: with fewer, the
/// variance between frames is too poorly known to stop on.
const FEWEST_FRAME_ERRORS: u64 = 50;
/// A receiver gets this many frames at once, or as many as fit in the bytes.
const LARGEST_BATCH: u64 = 32;
const BATCH_BYTES: usize = 4 << 20;

/// The result at one point of the grid. Rates leave outage rows out, and are NaN without frames.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct SweepPoint {
    /// Each swept key with its value here.
    #[serde(flatten, serialize_with = "settings_as_map")]
    pub settings: Vec<(String, String)>,
    /// Frames received.
    pub frames: u64,
    /// Rows without a satellite.
    pub outages: u64,
    /// Payload bits sent.
    pub bits: u64,
    /// Those that came out wrong.
    pub bit_errors: u64,
    /// The bit error rate.
    pub ber: f64,
    /// The lower end of its 95 % interval, which takes the frame as the unit.
    pub ber_low: f64,
    /// The upper end; above 0 even without errors.
    pub ber_high: f64,
    /// Frames with any wrong bit.
    pub frame_errors: u64,
    /// The frame error rate.
    pub fer: f64,
    /// The lower end of its 95 % interval.
    pub fer_low: f64,
    /// The upper end.
    pub fer_high: f64,
    /// The RMS error of the equalised symbols over their RMS size; NaN if the receiver gives none.
    pub evm: f64,
}

/// A setting that is a finite number, as that number.
pub(crate) fn numeric(setting: &str) -> Option<f64> {
    parse_number(setting).ok().filter(|number| number.is_finite())
}

fn settings_as_map<S: serde::Serializer>(
    settings: &[(String, String)],
    out: S,
) -> std::result::Result<S::Ok, S::Error> {
    let typed = |text: &str| {
        serde_json::from_str(text).ok().or(numeric(text).map(Into::into)).unwrap_or(serde_json::Value::from(text))
    };
    out.collect_map(settings.iter().map(|(key, text)| (key, typed(text))))
}

impl SweepPoint {
    pub(crate) const RESULTS: [&str; 12] = [
        "frames",
        "outages",
        "bits",
        "bit_errors",
        "ber",
        "ber_low",
        "ber_high",
        "frame_errors",
        "fer",
        "fer_low",
        "fer_high",
        "evm",
    ];

    /// In the order of [`Self::RESULTS`].
    pub(crate) fn results(&self) -> [f64; 12] {
        let [frames, outages, bits, bit_errors, frame_errors] =
            [self.frames, self.outages, self.bits, self.bit_errors, self.frame_errors].map(|count| count as f64);
        [
            frames,
            outages,
            bits,
            bit_errors,
            self.ber,
            self.ber_low,
            self.ber_high,
            frame_errors,
            self.fer,
            self.fer_low,
            self.fer_high,
            self.evm,
        ]
    }

    pub(crate) fn from_results(settings: Vec<(String, String)>, results: [f64; 12]) -> Self {
        let [frames, outages, bits, bit_errors, ber, ber_low, ber_high, frame_errors, fer, fer_low, fer_high, evm] =
            results;
        let [frames, outages, bits, bit_errors, frame_errors] =
            [frames, outages, bits, bit_errors, frame_errors].map(|count| count as u64);
        Self {
            settings,
            frames,
            outages,
            bits,
            bit_errors,
            ber,
            ber_low,
            ber_high,
            frame_errors,
            fer,
            fer_low,
            fer_high,
            evm,
        }
    }

    pub(crate) fn to_csv(points: &[Self]) -> String {
        let keys = points.iter().take(1).flat_map(|point| &point.settings).map(|(key, _)| key.as_str());
        let mut csv = CsvLine::header(keys.chain(Self::RESULTS));
        let mut line = CsvLine::default();
        for point in points {
            for (_, setting) in &point.settings {
                match numeric(setting) {
                    Some(number) => line.number(number),
                    None => line.text(setting),
                };
            }
            csv += &line.numbers(point.results()).end();
        }
        csv
    }
}

/// A grid of scenario keys, with the last one varying fastest.
///
/// Each point runs until its interval is within the precision, or for the scenario's `snapshots`.
/// All points share the seed, so they see the same satellites, payloads and noise.
///
/// ```
/// use leochan::{Control, Scenario, Sweep};
///
/// let scenario = Scenario::load("otfs")?.with([("snapshots", 20)])?;
/// let points = Sweep::default().over("noise.ebn0_db", [0, 10]).run(&scenario, &Control::default())?;
/// assert!(points[1].ber < points[0].ber);
/// # Ok::<(), leochan::Error>(())
/// ```
#[derive(Debug, Clone)]
pub struct Sweep {
    axes: Vec<(String, Vec<String>)>,
    precision: f64,
}

impl Default for Sweep {
    fn default() -> Self {
        Self { axes: vec![], precision: 0.1 }
    }
}

impl Sweep {
    /// Adds a dotted key and its values.
    pub fn over<V: ToString>(mut self, key: &str, values: impl IntoIterator<Item = V>) -> Self {
        let values = values.into_iter().take(limits::SWEEP_POINTS + 1).map(|value| value.to_string().trim().to_owned());
        self.axes.push((key.trim().to_lowercase(), values.collect()));
        self
    }

    /// The half-width of the BER's interval, over the BER, at which a point stops. The default is
    /// 0.1; with 0 every point runs all its snapshots.
    pub fn precision(self, precision: f64) -> Self {
        Self { precision, ..self }
    }

    fn grid(&self) -> Result<Vec<Vec<(String, String)>>> {
        if !(0.0..=1.0).contains(&self.precision) {
            return Err(Error::input(format!("the precision must be between 0 and 1, not {}", self.precision)));
        }
        if self.axes.iter().fold(1usize, |points, (_, values)| points.saturating_mul(values.len()))
            > limits::SWEEP_POINTS
        {
            return Err(Error::input(format!("the sweep has more than the limit of {} points", limits::SWEEP_POINTS)));
        }
        let mut grid = vec![vec![]];
        for (index, (key, values)) in self.axes.iter().enumerate() {
            if values.is_empty() || self.axes[..index].iter().any(|(other, _)| other == key) {
                return Err(Error::input(format!("{key} must be swept once, over at least one value")));
            }
            grid = grid
                .iter()
                .flat_map(|point: &Vec<_>| {
                    values.iter().map(move |value| [&point[..], &[(key.clone(), value.clone())]].concat())
                })
                .collect();
        }
        Ok(grid)
    }

    /// Sweeps with the waveform's reference receiver.
    pub fn run(&self, scenario: &Scenario, control: &Control) -> Result<Vec<SweepPoint>> {
        self.run_with(scenario, control, Simulation::receiver)
    }

    /// Sweeps with the receiver that `make_receiver` gives for each point's simulation.
    pub fn run_with<R: Receiver>(
        &self,
        scenario: &Scenario,
        control: &Control,
        make_receiver: impl Fn(&Simulation) -> Result<R>,
    ) -> Result<Vec<SweepPoint>> {
        let grid = self.grid()?;
        let simulate = |settings: &[(String, String)]| Simulation::new(&scenario.with(settings.iter().cloned())?);
        // A bad point should stop the sweep now, not hours in.
        let mut warnings = std::collections::BTreeSet::new();
        for settings in &grid {
            control.check()?;
            let simulation = simulate(settings)?;
            simulation.receiver()?;
            warnings.extend(simulation.warnings().iter().cloned());
        }
        control.warn_all(&Vec::from_iter(warnings));
        let total = 1000 * grid.len() as u64;
        (0..)
            .zip(grid)
            .map(|(index, settings)| {
                let simulation = simulate(&settings)?;
                let advance =
                    |rows: u64| control.advance(1000 * index + 1000 * rows / simulation.scenario.snapshots, total);
                Ok(self.count_errors(&simulation, &make_receiver(&simulation)?, control, advance)?.point(settings))
            })
            .collect()
    }

    fn count_errors(
        &self,
        simulation: &Simulation,
        receiver: &impl Receiver,
        control: &Control,
        advance: impl Fn(u64) + Sync,
    ) -> Result<Tally> {
        let blocks = simulation.plan.blocks(0..simulation.scenario.snapshots);
        let rows_per_block =
            ((BATCH_BYTES / simulation.plan.iq.map_or(1, |iq| iq.row_bytes())) as u64).clamp(1, LARGEST_BATCH);
        let blocks =
            Blocks { rows_per_block, bytes_per_block: 4 * blocks.bytes_per_block.max(BATCH_BYTES / 4), ..blocks };
        let mut tally = Tally { bits_per_frame: simulation.plan.iq.map_or(0, |iq| iq.bits as u64), ..Tally::default() };
        let make =
            |(workspace, block): &mut (Workspace, Block), rows: Range<u64>, outcomes: &mut Vec<Option<Outcome>>| {
                block.rows = rows.clone();
                simulation.make_block(
                    rows.clone(),
                    Extent { iq_rows: rows.count(), sounded: false },
                    control,
                    workspace,
                    block,
                )?;
                *outcomes = judge_block(simulation, block, receiver)?;
                Ok(())
            };
        in_order(&blocks, control, make, |outcomes| {
            outcomes.iter().for_each(|outcome| tally.add(outcome.as_ref()));
            advance(tally.outages + tally.bit_shares.count);
            Ok(if tally.is_precise(self.precision) { ControlFlow::Break(()) } else { ControlFlow::Continue(()) })
        })?;
        Ok(tally)
    }
}

struct Outcome {
    bit_errors: u64,
    /// Of the symbols against those sent.
    mean_square_error: f64,
}

/// An outcome for each row that has a satellite.
fn judge_block(simulation: &Simulation, block: &Block, receiver: &impl Receiver) -> Result<Vec<Option<Outcome>>> {
    let count = block.links.len();
    let (rx_samples, bits) = (block.rx.len() / count, block.bits.len() / count);
    let served: Vec<_> = (0..count).filter(|&place| block.snapshots[place].available).collect();
    let frames: Vec<_> = served
        .iter()
        .map(|&place| Received {
            row: block.rows.start + place as u64,
            rx: &block.rx[place * rx_samples..][..rx_samples],
            rx_start_s: block.rx_start_s[place],
            link: simulation.scenario.ideal_sync.then_some(&block.links[place]),
        })
        .collect();
    let decisions = if frames.is_empty() { vec![] } else { receiver.receive_batch(&frames)? };
    if decisions.len() != frames.len() {
        return Err(Error::input(format!(
            "the receiver returned {} frames for a batch of {}",
            decisions.len(),
            frames.len()
        )));
    }
    let constellation = simulation.waveform().and_then(|waveform| waveform.payload.as_ref()?.symbols());
    let mut outcomes: Vec<_> = (0..count).map(|_| None).collect();
    for (place, Decoded { bits: decided, symbols }) in served.into_iter().zip(decisions) {
        let sent = &block.bits[place * bits..][..bits];
        if decided.len() != bits || decided.iter().any(|&bit| bit > 1) {
            return Err(Error::input(format!(
                "the receiver must return {bits} bits for each frame, each 0 or 1; it returned {} values",
                decided.len()
            )));
        }
        let mean_square_error = match constellation.filter(|_| !symbols.is_empty()) {
            Some(map) if symbols.len() * map.bits != bits => {
                return Err(Error::input(format!(
                    "the receiver returned {} symbols, not {}",
                    symbols.len(),
                    bits / map.bits
                )));
            }
            Some(map) => {
                map.map(sent).zip(&symbols).map(|(sent, got)| f64::from((sent - got).norm_sqr())).sum::<f64>()
                    / symbols.len() as f64
            }
            None => f64::NAN,
        };
        outcomes[place] = Some(Outcome {
            bit_errors: sent.iter().zip(&decided).filter(|(sent, got)| sent != got).count() as u64,
            mean_square_error,
        });
    }
    Ok(outcomes)
}

#[derive(Default)]
struct Tally {
    bits_per_frame: u64,
    outages: u64,
    bit_errors: u64,
    frame_errors: u64,
    bit_shares: Moments<1>,
    wrong_frames: Moments<1>,
    square_error: f64,
}

impl Tally {
    fn add(&mut self, outcome: Option<&Outcome>) {
        let Some(outcome) = outcome else { return self.outages += 1 };
        self.bit_errors += outcome.bit_errors;
        self.frame_errors += u64::from(outcome.bit_errors > 0);
        self.bit_shares.add([outcome.bit_errors as f64 / self.bits_per_frame as f64]);
        self.wrong_frames.add([f64::from(outcome.bit_errors > 0)]);
        self.square_error += outcome.mean_square_error;
    }

    fn is_precise(&self, precision: f64) -> bool {
        let half_width = || {
            let (low, high) = clustered_interval(&self.bit_shares, self.frame_errors, self.bits_per_frame);
            (high - low) / 2.0
        };
        self.frame_errors >= FEWEST_FRAME_ERRORS
            && precision > 0.0
            && half_width() <= precision * self.bit_shares.mean()[0]
    }

    fn point(&self, settings: Vec<(String, String)>) -> SweepPoint {
        let Self { outages, bit_errors, frame_errors, .. } = *self;
        let (frames, bits) = (self.bit_shares.count, self.bit_shares.count * self.bits_per_frame);
        let ((ber_low, ber_high), (fer_low, fer_high)) = (
            clustered_interval(&self.bit_shares, self.frame_errors, self.bits_per_frame),
            clustered_interval(&self.wrong_frames, frame_errors, 1),
        );
        // Every wrong frame has at least one wrong bit.
        let ber_low = ber_low.max(fer_low / self.bits_per_frame as f64);
        let (ber, fer, evm) = (
            bit_errors as f64 / bits as f64,
            frame_errors as f64 / frames as f64,
            (self.square_error / frames as f64).sqrt(),
        );
        SweepPoint {
            settings,
            frames,
            outages,
            bits,
            bit_errors,
            ber,
            ber_low,
            ber_high,
            frame_errors,
            fer,
            fer_low,
            fer_high,
            evm,
        }
    }
}
