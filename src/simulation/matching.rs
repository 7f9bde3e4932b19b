//! Pairs a row's detections with its satellites.

use super::{Labels, MissingColumn};

/// What a frame resolves.
pub struct Cell {
    pub delay_s: f64,
    pub doppler_hz: f64,
}

impl Cell {
    /// In cells; nothing beyond one in delay or in Doppler.
    pub fn distance(&self, delay_s: f64, doppler_hz: f64) -> Option<f64> {
        let in_delay = (delay_s / self.delay_s).abs();
        let in_doppler = (doppler_hz / self.doppler_hz).abs();
        (in_delay <= 1.0 && in_doppler <= 1.0).then(|| in_delay.hypot(in_doppler))
    }
}

/// For each row, the serving satellite's value and then the others'. An outage has none.
pub fn truth_by_row(labels: &Labels, name: &str) -> Result<Vec<Vec<f64>>, MissingColumn> {
    let available = labels.get("snapshots/available")?;
    let of_serving = labels.get(&format!("link/{name}"))?;
    let of_others = labels.matrix(&format!("others/{name}"))?;
    let amplitudes = labels.matrix("others/amplitude")?;
    let mut by_row = vec![vec![]; labels.rows];
    for (row, values) in by_row.iter_mut().enumerate() {
        if available[row] != 0.0 {
            let others = amplitudes[row].iter().take_while(|&&it| it > 0.0).count();
            values.push(of_serving[row]);
            values.extend_from_slice(&of_others[row][..others]);
        }
    }
    Ok(by_row)
}

/// For each of so many satellites, the one of `entries` that it is paired with.
pub fn nearest_first(
    satellites: usize,
    entries: &[usize],
    distance: impl Fn(usize, usize) -> Option<f64>,
) -> Vec<Option<usize>> {
    let mut pairs = vec![];
    for satellite in 0..satellites {
        for &entry in entries {
            if let Some(distance) = distance(satellite, entry) {
                pairs.push((distance, satellite, entry));
            }
        }
    }
    pairs.sort_by(|a, b| a.0.total_cmp(&b.0));
    let mut matched = vec![None; satellites];
    for (_, satellite, entry) in pairs {
        if matched[satellite].is_none() && !matched.contains(&Some(entry)) {
            matched[satellite] = Some(entry);
        }
    }
    matched
}
