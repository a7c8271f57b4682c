//! Reads `gen:MODEL,key=value,…`.

use std::ops::RangeInclusive;

use crate::base::error::{Error, Result};

pub struct Spec<'a> {
    text: &'a str,
    pub model: &'a str,
    /// The settings that nothing has asked for yet.
    settings: Vec<(&'a str, &'a str)>,
    known: Vec<&'static str>,
}

impl<'a> Spec<'a> {
    pub fn new(text: &'a str) -> Self {
        let mut items = text.strip_prefix("gen:").unwrap_or(text).split(',').map(str::trim);
        let model = items.next().unwrap_or_default();
        let settings = items.map(|item| item.split_once('=').unwrap_or((item, "true"))).collect();
        Spec { text, model, settings, known: Vec::new() }
    }

    pub fn error(&self, problem: impl std::fmt::Display) -> Error {
        Error::usage(format!("{}: {problem}", self.text))
    }

    pub fn text(&mut self, key: &'static str) -> Option<&'a str> {
        self.known.push(key);
        self.settings.extract_if(.., |(name, _)| *name == key).last().map(|(_, value)| value)
    }

    pub fn number(&mut self, key: &'static str, range: RangeInclusive<u64>) -> Result<Option<u64>> {
        let Some(value) = self.text(key) else { return Ok(None) };
        let number = value.parse().ok().filter(|number| range.contains(number));
        number
            .map(Some)
            .ok_or_else(|| self.error(format!("{} is a whole number from {} to {}", key, range.start(), range.end())))
    }

    pub fn flag(&mut self, key: &'static str) -> Result<bool> {
        match self.text(key) {
            None | Some("false" | "no" | "0") => Ok(false),
            Some("true" | "yes" | "1") => Ok(true),
            Some(_) => Err(self.error(format!("{} is true or false", key))),
        }
    }

    /// The number of vertices, as `scale=` (a power of two) or as `vertices=`.
    pub fn vertices(&mut self) -> Result<u64> {
        let by_scale = self.number("scale", 4..=31)?.map(|scale| 1 << scale);
        Ok(self.number("vertices", 16..=1 << 31)?.or(by_scale).unwrap_or(1 << 16))
    }

    /// The lines for each vertex.
    pub fn edge_factor(&mut self) -> Result<u64> {
        Ok(self.number("edge-factor", 1..=10_000)?.unwrap_or(16))
    }

    pub fn finish(self) -> Result<()> {
        let unknown = |(key, _): &(&str, &str)| {
            format!("{} has no setting `{key}`; it takes {}", self.model, self.known.join(", "))
        };
        self.settings.first().map_or(Ok(()), |setting| Err(self.error(unknown(setting))))
    }
}
