//! `[waveform]`, whose kinds read their own keys.

use super::CustomParts;
use crate::support::error::{Error, Result};
use crate::support::keys::Reader;
use crate::waveform::{KINDS, SAMPLE_RATE_KEY, SAMPLE_RATES_HZ, WaveformSpec, custom, outside};
use std::sync::Arc;

const KIND_KEY: &str = "waveform.kind";

/// Nothing for a scenario of the geometry alone.
pub fn read(reader: &mut Reader, parts: &CustomParts) -> Result<Option<Arc<dyn WaveformSpec>>> {
    if !reader.has("waveform") {
        return Ok(None);
    }
    // The default kind would be sent in the recording's place.
    if reader.has("waveform.path") && !reader.has(KIND_KEY) {
        let why = "a recording needs waveform.kind = \"file\"";
        return Err(Error::key("waveform.path", why));
    }
    if parts.waveform.is_some() {
        reader.excuse(&custom::TABLE);
    }
    let spec = if reader.is_word(KIND_KEY, custom::WORD)? {
        custom::read(reader, parts.waveform.as_ref())?
    } else if reader.is_word(KIND_KEY, outside::WORD)? {
        outside::read(reader, parts.transmitter.as_ref())?
    } else {
        reader.kind(KIND_KEY, KINDS)?
    };
    if reader.has("coding") && spec.coding().is_none() && !spec.is_from_outside() {
        let why = "needs a waveform with data: single_carrier, ofdm, otfs or chirp. For a transmitter of \
                   your own, remove [waveform]";
        return Err(Error::key("coding", why));
    }
    Ok(Some(spec))
}

/// The sample rate, if the scenario states one.
pub fn read_stated_sample_rate_hz(reader: &mut Reader) -> Result<Option<f64>> {
    reader.number(SAMPLE_RATE_KEY, SAMPLE_RATES_HZ)
}
