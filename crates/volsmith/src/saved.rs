//! The envelope of every saved file: its kind and its format version.

use std::io::{self, ErrorKind::NotFound};
use std::{fs, path::Path};

use serde::{Deserialize, Serialize, de::DeserializeOwned};

use crate::{Error, Output, Result};

/// A kind of saved file, and the newest version of it that this release reads and writes.
#[derive(Clone, Copy)]
pub(crate) struct Kind {
    /// The value of the file's `format` field.
    pub(crate) format: &'static str,
    pub(crate) version: u64,
    /// What messages call such a file.
    pub(crate) description: &'static str,
}

#[derive(Serialize)]
struct Envelope<'a, T> {
    format: &'static str,
    version: u64,
    written_by: &'static str,
    #[serde(flatten)]
    content: &'a T,
}

#[derive(Deserialize)]
struct Header {
    format: String,
    version: u64,
}

impl Kind {
    pub(crate) fn write(self, content: &impl Serialize) -> Result<String> {
        let written_by = concat!("volsmith ", env!("CARGO_PKG_VERSION"));
        let envelope = Envelope { format: self.format, version: self.version, written_by, content };
        let text = serde_json::to_string_pretty(&envelope);
        Ok(text.map_err(|cause| self.unsavable(cause))? + "\n")
    }

    /// The content, once the envelope shows that this release can read it.
    pub(crate) fn read<T: DeserializeOwned>(self, text: &str) -> Result<T> {
        let Self { format, version, description } = self;
        let text = text.trim_start_matches('\u{feff}');
        let refuse = |why: &str| Err(Error::Saved(format!("not {description}: {why}")));
        match serde_json::from_str::<Header>(text) {
            _ if text.trim().is_empty() => refuse("the file is empty"),
            _ if !text.trim_start().starts_with('{') => refuse("it is not a JSON object"),
            Err(cause) if cause.is_data() => refuse("it has no `format` and `version`"),
            Err(cause) => Err(self.damaged(cause)),
            Ok(header) if header.format != format => {
                refuse(&format!("its format is {:?}", header.format))
            }
            Ok(header) if header.version > version => Err(Error::Saved(format!(
                "its format version is {}, newer than the {version} that this release reads; \
                 upgrade volsmith",
                header.version
            ))),
            Ok(_) => serde_json::from_str(text).map_err(|cause| self.damaged(cause)),
        }
    }

    pub(crate) fn damaged(self, cause: impl std::fmt::Display) -> Error {
        Error::Saved(format!("{} that is damaged: {cause}", self.description))
    }

    pub(crate) fn unsavable(self, cause: impl std::fmt::Display) -> Error {
        Error::Saved(format!("can't be written as {}: {cause}", self.description))
    }
}

/// Parses the file, and puts its name before any complaint about its content.
pub(crate) fn load<T>(path: &Path, parse: impl FnOnce(&str) -> Result<T>) -> Result<T> {
    let bytes = fs::read(path).map_err(|cause| match cause.kind() {
        // In the words of the readers of tables.
        NotFound => Error::io("read", path, io::Error::new(NotFound, "no such file")),
        _ => Error::io("read", path, cause),
    })?;
    parse(&String::from_utf8_lossy(&bytes))
        .map_err(|error| Error::Saved(format!("{}: {error}", path.display())))
}

/// Replaces the file whole, or not at all.
pub(crate) fn save(path: &Path, text: &str) -> Result<()> {
    let mut output = Output::new();
    output.add(path, |file| file.write_all(text.as_bytes()))?;
    output.commit()
}
