//! JSON values that know where they are in their file.

use std::collections::BTreeMap;
use std::fmt;

use coder_nta::{Diagnostic, SourceId, Span};
use serde::Deserializer;
use serde::de::{IgnoredAny, MapAccess, Visitor};
use serde_json::value::RawValue;

use super::attributes::Word;
use super::lines::{malformed, place, span_in};

/// A valid value, which is taken apart a level at a time.
#[derive(Clone, Copy)]
pub(super) struct Json<'t> {
    source: SourceId,
    file: &'t str,
    text: &'t str,
}

/// The members of an object, in the order of the file.
pub(super) struct Object<'t> {
    pub members: Vec<(Word, Json<'t>)>,
    span: Span,
}

pub(super) fn has_key(text: &str, key: &str) -> bool {
    serde_json::from_str::<BTreeMap<String, IgnoredAny>>(text)
        .is_ok_and(|all| all.contains_key(key))
}

impl<'t> Json<'t> {
    pub fn parse(source: SourceId, file: &'t str) -> Result<Self, Diagnostic> {
        let value: &RawValue = serde_json::from_str(file).map_err(|error| {
            let whole = error.to_string();
            let why = whole.split(" at line ").next().unwrap_or_default();
            Diagnostic::error("topology::syntax", format!("this is not valid JSON: {why}")).label(
                place(source, file, error.line(), |_| error.column().saturating_sub(1)),
                "here",
            )
        })?;
        Ok(Json { source, file, text: value.get() })
    }

    fn inner(self, value: &'t RawValue) -> Self {
        Json { text: value.get(), ..self }
    }

    pub fn span(self) -> Span {
        span_in(self.source, self.file, self.text)
    }

    /// A string's content, or a number or truth value as it is spelt.
    pub fn scalar(self) -> Option<Word> {
        let text = match self.text.as_bytes().first()? {
            b'"' => serde_json::from_str(self.text).ok()?,
            b'[' | b'{' | b'n' => return None,
            _ => self.text.to_owned(),
        };
        Some((text, self.span()))
    }

    /// Any value as a name. NetworkX writes a node that is a tuple as a list.
    pub fn name(self) -> Word {
        self.scalar().unwrap_or_else(|| (self.text.split_whitespace().collect(), self.span()))
    }

    pub fn list(self) -> Result<Vec<Json<'t>>, Diagnostic> {
        let items: Vec<&RawValue> =
            serde_json::from_str(self.text).map_err(|_| malformed(self.span(), "a list"))?;
        Ok(items.into_iter().map(|item| self.inner(item)).collect())
    }

    pub fn object(self) -> Result<Object<'t>, Diagnostic> {
        let members = serde_json::Deserializer::from_str(self.text)
            .deserialize_map(Members)
            .map_err(|_| malformed(self.span(), "an object"))?;
        let members =
            members.into_iter().map(|(key, own)| (self.inner(key).name(), self.inner(own)));
        Ok(Object { members: members.collect(), span: self.span() })
    }
}

impl<'t> Object<'t> {
    pub fn get(&self, key: &str) -> Option<Json<'t>> {
        self.members.iter().find(|member| member.0.0 == key).map(|member| member.1)
    }

    pub fn require(&self, key: &str) -> Result<Json<'t>, Diagnostic> {
        let start = Span { end: self.span.start + 1, ..self.span };
        self.get(key).ok_or_else(|| malformed(start, &format!("an object with `{key}`")))
    }
}

struct Members;

impl<'t> Visitor<'t> for Members {
    type Value = Vec<(&'t RawValue, &'t RawValue)>;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("an object")
    }

    fn visit_map<A: MapAccess<'t>>(self, mut map: A) -> Result<Self::Value, A::Error> {
        std::iter::from_fn(|| map.next_entry().transpose()).collect()
    }
}
