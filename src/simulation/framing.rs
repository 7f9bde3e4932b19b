//! The arrays of samples: their size, and what each row says of its own part of them.

use super::Storage;
use num_complex::Complex32;

/// The size of a run's arrays of samples. In a mixture each is the largest of any row.
#[derive(Debug, Clone, Copy)]
pub struct IqShape {
    /// The run's first rows, whose samples are kept.
    pub rows: u64,
    pub rx_samples: usize,
    pub tx_samples: usize,
    /// In a frame's payload.
    pub bits: usize,
    /// In its codeword; 0 without a code.
    pub coded_bits: usize,
    /// Nothing if the rows differ in it.
    pub sample_rate_hz: Option<f64>,
    /// Whether every row sends the same frame, which is then held once.
    pub shares_frame: bool,
    /// Whether rows may be shorter than the arrays, as in a mixture.
    pub is_padded: bool,
    /// Whether each row of `rx` is scaled to a mean power of 1.
    pub is_normalised: bool,
}

impl IqShape {
    /// The samples of `tx` that differ from row to row: all or none.
    pub fn own_tx_samples(&self) -> usize {
        if self.shares_frame {
            0
        } else {
            self.tx_samples
        }
    }

    /// A bit takes a byte.
    pub fn row_bytes(&self) -> usize {
        size_of::<Complex32>() * (self.rx_samples + self.own_tx_samples())
            + self.bits
            + self.coded_bits
    }

    /// That of a row which fills the arrays, and starts at time 0.
    pub fn whole_framing(&self) -> Framing {
        Framing {
            rx_start_s: 0.0,
            rx_scale: 1.0,
            sample_rate_hz: self.sample_rate_hz.unwrap_or(f64::NAN),
            rx_length: self.rx_samples,
            tx_length: self.tx_samples,
            bit_count: self.bits,
            coded_bit_count: self.coded_bits,
        }
    }

    /// The parts of a [`Framing`] that its rows differ in.
    pub fn columns(&self) -> impl Iterator<Item = &'static FramingColumn> {
        FRAMING_COLUMNS.iter().filter(|column| (column.is_in)(self))
    }
}

/// What it takes to read one row's samples.
#[derive(Debug, Clone, Copy)]
pub struct Framing {
    /// The time of the first sample of `rx`.
    pub rx_start_s: f64,
    /// The factor that gives the unnormalised `rx` back.
    pub rx_scale: f64,
    pub sample_rate_hz: f64,
    /// The row's own lengths. After them `rx` holds noise, and `tx` and the bits zeros.
    pub rx_length: usize,
    pub tx_length: usize,
    pub bit_count: usize,
    pub coded_bit_count: usize,
}

/// A part of the framing, as an array of `/iq` and a key of a batch.
pub struct FramingColumn {
    pub name: &'static str,
    pub units: &'static str,
    pub storage: Storage,
    pub get: fn(&Framing) -> f64,
    pub set: fn(&mut Framing, f64),
    is_in: fn(&IqShape) -> bool,
}

const FRAMING_COLUMNS: &[FramingColumn] = &[
    FramingColumn {
        name: "rx_start_s",
        units: "s",
        storage: Storage::F64,
        get: |row| row.rx_start_s,
        set: |row, value| row.rx_start_s = value,
        is_in: |_| true,
    },
    FramingColumn {
        name: "rx_scale",
        units: "1",
        storage: Storage::F64,
        get: |row| row.rx_scale,
        set: |row, value| row.rx_scale = value,
        is_in: |iq| iq.is_normalised,
    },
    FramingColumn {
        name: "sample_rate_hz",
        units: "Hz",
        storage: Storage::F64,
        get: |row| row.sample_rate_hz,
        set: |row, value| row.sample_rate_hz = value,
        is_in: |iq| iq.sample_rate_hz.is_none(),
    },
    FramingColumn {
        name: "rx_length",
        units: "1",
        storage: Storage::I32,
        get: |row| row.rx_length as f64,
        set: |row, value| row.rx_length = value as usize,
        is_in: |iq| iq.is_padded,
    },
    FramingColumn {
        name: "tx_length",
        units: "1",
        storage: Storage::I32,
        get: |row| row.tx_length as f64,
        set: |row, value| row.tx_length = value as usize,
        is_in: |iq| iq.is_padded,
    },
    FramingColumn {
        name: "bit_count",
        units: "1",
        storage: Storage::I32,
        get: |row| row.bit_count as f64,
        set: |row, value| row.bit_count = value as usize,
        is_in: |iq| iq.is_padded && iq.bits > 0,
    },
    FramingColumn {
        name: "coded_bit_count",
        units: "1",
        storage: Storage::I32,
        get: |row| row.coded_bit_count as f64,
        set: |row, value| row.coded_bit_count = value as usize,
        is_in: |iq| iq.is_padded && iq.coded_bits > 0,
    },
];
