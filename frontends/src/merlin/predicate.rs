//! From predicates to packet sets.

use coder_nta::{Context, Diagnostic, PacketSet};

use super::ast::{Predicate, Value};
use super::fields;
use super::scope::Scope;
use crate::addresses::Values;
use crate::fields::{FieldName, protocol_number, protocol_numbers};
use crate::syntax::{Id, Located, Tree, unknown_name};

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
    let (named, mut all) = (field(name, cx)?, Values::default());
    let field = named.field;
    for &(value, span) in values {
        match value {
            Value::Literal(literal) => all.add((literal, span), (&name.0, field), cx.network)?,
            Value::Name(word) if field.is_ipv4() || field.is_mac() => {
                scope.add_addresses((word, span), field, &mut all, cx)?
            }
            Value::Name(word) => {
                all.numbers.extend(protocol_numbers(field, word, cx.network).ok_or_else(|| {
                    let help = "ethTyp takes `ip`, `ipv6` and `arp`, ipProto takes `icmp`, `icmpv6`, `tcp` and `udp`";
                    let known = ["ip", "ipv6", "arp", "icmp", "icmpv6", "tcp", "udp"].into_iter();
                    let known = known.filter(|own| protocol_number(field, own).is_some());
                    unknown_name("value", (word, span), known, help)
                })?)
            }
        }
    }
    let among = all.packets(field, &mut cx.space);
    if inside && named.protocol.is_none() {
        return Ok(among);
    }
    let present = named.present(cx);
    Ok(if inside { cx.space.and(present, among) } else { cx.space.minus(present, among) })
}
