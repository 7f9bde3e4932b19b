//! A channel code by itself, from the keys of `[coding]`.

use super::{Scenario, Source};
use crate::support::error::{Error, Result};
use crate::support::keys::{Reader, Settings, Value};
use crate::waveform::{Code, Coding};

impl Code {
    /// The code of [`NrLdpc`](crate::settings::NrLdpc) or [`DvbS2`](crate::settings::DvbS2). Without a
    /// `modulation` its bits are in the order for BPSK, which is not interleaved.
    pub fn new(keys: impl Into<Settings>) -> Result<Self> {
        let keys: Settings = keys.into();
        Self::from_keys([(keys.path, keys.to_toml())])
    }

    /// From dotted keys, as in `--set`. One that the code has no use for is refused.
    pub(crate) fn from_keys<K: AsRef<str>>(
        keys: impl IntoIterator<Item = (K, String)>,
    ) -> Result<Self> {
        let mut source = Source::in_working_folder("the code".as_ref(), "[coding]");
        source.add_overrides(keys);
        let document = Scenario::parse_document(&source)?;
        let mut reader = Reader::new(&document, source.folder);
        let coding = Coding::read_with_modulation(&mut reader)?;
        match (coding, reader.finish().unread_keys.first()) {
            (Some(coding), None) => coding.build(),
            (_, unread) => Err(Error::key(
                unread.map_or("coding", String::as_str),
                "is not a key of this code",
            )),
        }
    }
}

#[cfg(feature = "python")]
impl Scenario {
    /// That of its waveform or, without one, that which a transmitter would get.
    pub(crate) fn coding(&self) -> Result<Option<Coding>> {
        match &self.waveform {
            Some(waveform) => Ok(waveform.coding().cloned()),
            None => {
                let mut reader = Reader::new(&self.document, self.source.folder.clone());
                Coding::read_for_own_frames(&mut reader, "a transmitter", None)
            }
        }
    }
}
