//! The part of the parser that depends on the project: its declared fields.

use std::collections::BTreeMap;

use coder_nta::{Field, Network};
use itertools::Itertools;

use super::tokens::{Cursor, Token};
use crate::refusal::Refusal;

/// The fields that the parser `Fields` reads, each exactly where it is declared.
pub(super) fn parsed(
    cursor: &mut Cursor<'_, '_>,
    metadata: &BTreeMap<String, u32>,
    network: &Network,
) -> Result<Vec<Field>, Refusal> {
    cursor.expect("parser Fields ( packet_in packet ,")?;
    // The first release passed the length.
    let length = if cursor.eat("in bit < 32 > length ,") { "length" } else { "meta . ip_length" };
    cursor.expect("inout metadata_t meta ) { state start {")?;
    let found = network.payload_fields().filter(|&(field, offset)| {
        let (first, bits) = (8 * offset, field.bits());
        let read = (first + bits).next_multiple_of(8);
        let protocols = field.carrier().into_iter().flat_map(|carrier| carrier.1);
        let statement = format!(
            "if ( ( {} ) && {length} >= meta . payload_start + {} ) {{ \
             meta . {field} = packet . lookahead < bit < {read} > > ( ) [ {} : {} ] ; meta . has_{field} = 1 ; }}",
            protocols.map(|protocol| format!("meta . ip_proto == {protocol}")).join(" || "),
            read / 8,
            read - first - 1,
            read - first - bits,
        );
        let widths = [format!("meta.{field}"), format!("meta.has_{field}")].map(|member| metadata.get(&member).copied());
        widths == [Some(bits), Some(1)] && cursor.eat(&statement)
    });
    let found = found.map(|(field, _)| field).collect();
    match cursor.eat("transition accept ; } }") {
        true => Ok(found),
        false => cursor.refuse("a field that is not parsed where it is declared"),
    }
}

/// A declaration without the members that hold declared fields.
pub(super) fn without_members<'a>(name: &str, declaration: &[Token<'a>]) -> Vec<Token<'a>> {
    let is_declared = |member: &[Token<'_>]| match member {
        [kind, _, _, _, own, _] => {
            name == "metadata_t"
                && kind.text == "bit"
                && own.text.trim_start_matches("has_").starts_with("field_")
        }
        _ => false,
    };
    declaration
        .split_inclusive(|token| token.text == ";")
        .filter(|member| !is_declared(member))
        .flatten()
        .copied()
        .collect()
}
