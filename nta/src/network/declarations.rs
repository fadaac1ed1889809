//! What a project adds to a topology: fields of its own, and the places where functions run.

use std::collections::{BTreeMap, BTreeSet};

use super::{Network, NodeId};
use crate::{Field, Payload};

const MOST_FIELDS: usize = 64;
const WIDEST_FIELD: u8 = 56;

#[derive(Clone, Debug, Default)]
pub(super) struct Declarations {
    /// Each with its name, and the byte of the payload at which it starts.
    fields: Vec<(Field, String, u8)>,
    functions: BTreeMap<String, BTreeSet<NodeId>>,
}

/// Why a field cannot be declared.
#[derive(Debug, thiserror::Error)]
enum Undeclarable {
    #[error("a field's name is words of letters, digits and `_`, joined by `.` or `-`")]
    Spelling,
    #[error("there is already a field called `{0}`")]
    Taken(String),
    #[error("a field has from 1 to {WIDEST_FIELD} bits")]
    Width,
    #[error("at most {MOST_FIELDS} fields can be declared")]
    NoRoom,
}

impl Network {
    /// Declares metadata.
    ///
    /// # Errors
    /// Why the name or the width cannot be used.
    pub fn declare_metadata(&mut self, name: &str, bits: u8) -> Result<Field, String> {
        self.declare(name, 0, |index| Field::Metadata { index, bits })
            .map_err(|why| why.to_string())
    }

    /// Declares a field of `bits` that starts `offset` bytes into a payload.
    ///
    /// # Errors
    /// Why the name or the width cannot be used.
    pub fn declare_field(
        &mut self,
        name: &str,
        bits: u8,
        payload: Payload,
        offset: u8,
    ) -> Result<Field, String> {
        self.declare(name, offset, |index| Field::Declared { index, bits, payload })
            .map_err(|why| why.to_string())
    }

    fn declare(
        &mut self,
        name: &str,
        offset: u8,
        field: impl Fn(u8) -> Field,
    ) -> Result<Field, Undeclarable> {
        let field = field(self.declarations.fields.len() as u8);
        let is_word = |part: &str| {
            !part.is_empty() && part.chars().all(|c| c.is_ascii_alphanumeric() || c == '_')
        };
        if !name.split(['.', '-']).all(is_word) || name.starts_with(|c: char| c.is_ascii_digit()) {
            Err(Undeclarable::Spelling)
        } else if self.field_named(name).is_some_and(|known| !known.may_be_shadowed()) {
            Err(Undeclarable::Taken(name.to_owned()))
        } else if !(1..=WIDEST_FIELD.into()).contains(&field.bits()) {
            Err(Undeclarable::Width)
        } else if self.declarations.fields.len() == MOST_FIELDS {
            Err(Undeclarable::NoRoom)
        } else {
            self.declarations.fields.push((field, name.to_owned(), offset));
            Ok(field)
        }
    }

    /// Every field, the declared ones last.
    pub fn fields(&self) -> impl Iterator<Item = Field> + Clone {
        Field::ALL.iter().copied().chain(self.declarations.fields.iter().map(|declared| declared.0))
    }

    /// The fields that are declared in a payload, each with the byte at which it starts.
    pub fn payload_fields(&self) -> impl Iterator<Item = (Field, u32)> + Clone {
        let all = self.declarations.fields.iter();
        all.filter(|declared| declared.0.is_deep()).map(|declared| (declared.0, declared.2.into()))
    }

    /// The name of any field, declared or not.
    pub fn field_name(&self, field: Field) -> &str {
        let declared = self.declarations.fields.iter().find(|declared| declared.0 == field);
        declared.map_or(field.name(), |declared| &declared.1)
    }

    /// The field with this [name](Self::field_name).
    pub fn field_named(&self, name: &str) -> Option<Field> {
        self.fields().filter(|&field| self.field_name(field) == name).last()
    }

    /// Says where a function, such as `dpi`, runs.
    pub fn declare_function(&mut self, name: &str, nodes: impl IntoIterator<Item = NodeId>) {
        self.declarations.functions.insert(name.to_owned(), nodes.into_iter().collect());
    }

    /// The declared functions, and where each runs.
    pub fn functions(&self) -> &BTreeMap<String, BTreeSet<NodeId>> {
        &self.declarations.functions
    }
}
