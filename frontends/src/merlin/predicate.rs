//! From predicates to packet sets.

use coder_nta::{Context, Diagnostic, Field, PacketSet};

use super::ast::{Predicate, Value};
use super::fields;
use super::scope::Scope;
use crate::fields::{FieldName, protocol_number};
use crate::syntax::{Id, Literal, Located, Tree, unknown_name};

pub(super) fn packets(
    tree: &Tree<Predicate<'_>>,
    id: Id,
    scope: &Scope<'_, '_>,
    cx: &mut Context<'_>,
) -> Result<PacketSet, Diagnostic> {
    let each = |ids: &[Id], cx: &mut Context<'_>| -> Result<Vec<_>, _> {
        ids.iter().map(|&id| packets(tree, id, scope, cx)).collect()
    };
    match &tree[id] {
        Predicate::Constant(true) => Ok(PacketSet::ALL),
        Predicate::Constant(false) => Ok(PacketSet::EMPTY),
        Predicate::Test { field, inside, values } => test(field, *inside, values, scope, cx),
        Predicate::Not(inner) => packets(tree, *inner, scope, cx).map(|set| cx.space.not(set)),
        Predicate::And(parts) => each(parts, cx).map(|sets| cx.space.intersection(sets)),
        Predicate::Or(parts) => each(parts, cx).map(|sets| cx.space.union(sets)),
    }
}

fn field<'n>(
    (name, span): &Located<String>,
    cx: &Context<'n>,
) -> Result<FieldName<'n>, Diagnostic> {
    let refuse = |what: String| {
        Diagnostic::error("merlin::payload", format!("a Merlin predicate cannot test {what}"))
            .label(*span, "this is not in the headers")
    };
    match fields::named(name, cx.network) {
        Some(found) if found.field.is_deep() => Err(refuse(format!("`{name}`"))
            .help("test it in a SNAP program that sets metadata, and put this one after that: `--compose 'detect >> steer'`")),
        Some(found) => Ok(found),
        None if name.rsplit('.').next() == Some("payload") => Err(refuse("a payload".to_owned())
            .help("send the traffic through a middlebox that inspects it, as in `tcpDstPort = 80 -> .* dpi .*`")),
        None => {
            let help = "fields include ethTyp, vlanId, ipSrc, ipDst, ipProto and tcpDstPort, and those that coder.toml declares";
            Err(unknown_name("field", (name, *span), fields::all(cx.network).map(|field| field.name), help))
        }
    }
}

fn test(
    name: &Located<String>,
    inside: bool,
    values: &[Located<Value<'_>>],
    scope: &Scope<'_, '_>,
    cx: &mut Context<'_>,
) -> Result<PacketSet, Diagnostic> {
    let FieldName { field, protocol, .. } = field(name, cx)?;
    let mut ranges = Vec::new();
    for &(value, span) in values {
        let literal = match value {
            Value::Literal(literal) => literal,
            Value::Name(word) if field.is_ipv4() || field.is_mac() => {
                ranges.extend(scope.addresses((word, span), field, cx)?);
                continue;
            }
            Value::Name(word) => {
                Literal::Integer(protocol_number(field, word).ok_or_else(|| {
                    let help = "ethTyp takes `ip` and `arp`, ipProto takes `icmp`, `tcp` and `udp`";
                    unknown_name(
                        "value",
                        (word, span),
                        ["ip", "arp", "icmp", "tcp", "udp"]
                            .into_iter()
                            .filter(|own| protocol_number(field, own).is_some()),
                        help,
                    )
                })?)
            }
        };
        ranges.push(literal.range_in(field, &name.0, span)?);
    }
    let space = &mut cx.space;
    let among = space.within(field, ranges);
    if inside && protocol.is_none() {
        return Ok(among);
    }
    let present = match protocol {
        Some(protocol) => space.equals(Field::IpProto, protocol),
        None => space.having(field),
    };
    Ok(if inside { space.and(present, among) } else { space.minus(present, among) })
}
