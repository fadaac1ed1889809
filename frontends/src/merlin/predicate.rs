//! From predicates to packet sets.

use coder_nta::{Diagnostic, Field, PacketSet, Space};

use super::ast::{Predicate, Value};
use crate::syntax::{
    DOTTED_FIELDS, FieldName, Id, Literal, Located, Tree, protocol_number, unknown_name,
};

const FIELDS: &[FieldName] = &[
    FieldName::new("ethSrc", Field::EthSrc),
    FieldName::new("ethDst", Field::EthDst),
    FieldName::new("ethTyp", Field::EthType),
    FieldName::new("vlanId", Field::VlanId),
    FieldName::new("vlanPcp", Field::VlanPcp),
    FieldName::new("ipSrc", Field::IpSrc),
    FieldName::new("ipDst", Field::IpDst),
    FieldName::new("ipProto", Field::IpProto),
    FieldName::of_protocol("tcpSrcPort", Field::SrcPort, Field::TCP),
    FieldName::of_protocol("tcpDstPort", Field::DstPort, Field::TCP),
    FieldName::of_protocol("udpSrcPort", Field::SrcPort, Field::UDP),
    FieldName::of_protocol("udpDstPort", Field::DstPort, Field::UDP),
];

fn fields() -> impl Iterator<Item = FieldName> {
    FIELDS.iter().chain(DOTTED_FIELDS).copied()
}

pub(super) fn field_named(name: &str) -> Option<FieldName> {
    fields().find(|field| field.name == name)
}

pub(super) fn packets(
    tree: &Tree<Predicate<'_>>,
    id: Id,
    space: &mut Space,
) -> Result<PacketSet, Diagnostic> {
    let each = |ids: &[Id], space: &mut Space| -> Result<Vec<_>, _> {
        ids.iter().map(|&id| packets(tree, id, space)).collect()
    };
    match &tree[id] {
        Predicate::Constant(true) => Ok(PacketSet::ALL),
        Predicate::Constant(false) => Ok(PacketSet::EMPTY),
        Predicate::Test { field, inside, values } => test(field, *inside, values, space),
        Predicate::Not(inner) => packets(tree, *inner, space).map(|set| space.not(set)),
        Predicate::And(parts) => each(parts, space).map(|sets| space.intersection(sets)),
        Predicate::Or(parts) => each(parts, space).map(|sets| space.union(sets)),
    }
}

fn test(
    (name, span): &Located<String>,
    inside: bool,
    values: &[Located<Value<'_>>],
    space: &mut Space,
) -> Result<PacketSet, Diagnostic> {
    let Some(FieldName { field, protocol, .. }) = field_named(name) else {
        let help = "fields include ethTyp, vlanId, ipSrc, ipDst, ipProto and tcpDstPort";
        return Err(unknown_name("field", (name, *span), fields().map(|field| field.name), help));
    };
    let ranges = values.iter().map(|(value, span)| {
        let literal = match *value {
            Value::Literal(literal) => literal,
            Value::Name(word) => {
                Literal::Integer(protocol_number(field, word).ok_or_else(|| {
                    let help = "ethTyp takes `ip` and `arp`, ipProto takes `icmp`, `tcp` and `udp`";
                    unknown_name("value", (word, *span), [], help)
                })?)
            }
        };
        literal.range_in(field, name, *span)
    });
    let among = space.within(field, ranges.collect::<Result<Vec<_>, _>>()?);
    let present = match protocol {
        Some(protocol) => space.equals(Field::IpProto, protocol),
        None => space.having(field),
    };
    Ok(if inside { space.and(present, among) } else { space.minus(present, among) })
}
