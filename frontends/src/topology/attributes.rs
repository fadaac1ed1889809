//! What the attributes of nodes and edges mean, in every format that has them.

use std::collections::BTreeMap;

use coder_nta::{
    Diagnostic, Ipv6Prefix, LinkSpec, NodeId, NodeKind, NodeSpec, Plane, Prefix, Rate, Span,
    parse_mac,
};
use itertools::{Either, Itertools};

use crate::syntax::Located;

pub(super) type Word = Located<String>;
pub(super) type Settings = BTreeMap<&'static str, Word>;

/// The attributes that mean something here, besides `label`.
pub(super) const KNOWN: &[&str] = &[
    "type", "plane", "ip", "mac", "id", "src_port", "dst_port", "cost", "capacity", "without",
    "rules", "states", "serves",
];
const OLDER_NAMES: &[(&str, &str)] =
    &[("kind", "type"), ("sport", "src_port"), ("dport", "dst_port")];

/// The attribute that `key` is a name of.
pub(super) fn known(key: &str) -> Option<&'static str> {
    let mut names = KNOWN.iter().map(|&name| (name, name)).chain(OLDER_NAMES.iter().copied());
    names.find(|name| name.0.eq_ignore_ascii_case(key)).map(|name| name.1)
}

pub(super) fn kind(text: &str) -> Option<NodeKind> {
    let kinds = [NodeKind::Switch, NodeKind::Host, NodeKind::Middlebox];
    kinds.into_iter().find(|kind| kind.name().eq_ignore_ascii_case(text.trim()))
}

/// A number and its unit.
fn rate(text: &str) -> Option<Rate> {
    let (count, unit) = text.split_at(text.rfind(|c: char| c.is_ascii_digit() || c == '.')? + 1);
    Rate::from_bps(count.parse::<f64>().ok()? * Rate::unit(unit.trim())?)
}

/// The prefixes of each IP version in a list.
fn prefixes(text: &str) -> Option<(Vec<Prefix>, Vec<Ipv6Prefix>)> {
    let each = text.split([',', ' ']).filter(|own| !own.is_empty()).map(|own| {
        Prefix::parse(own).map(Either::Left).or_else(|| Ipv6Prefix::parse(own).map(Either::Right))
    });
    Some(each.collect::<Option<Vec<_>>>()?.into_iter().partition_map(|own| own))
}

/// The `serves` of a node, if it means nothing there.
pub(super) fn idle_service<'s>(node: &NodeSpec, settings: &'s Settings) -> Option<&'s Word> {
    settings.get("serves").filter(|own| !node.serves_dhcp && !own.0.is_empty())
}

pub(super) const SERVICES: &str = "only a host serves, and only `dhcp`";

fn value<T>(
    settings: &Settings,
    key: &str,
    expected: &str,
    parse: impl Fn(&str) -> Option<T>,
) -> Result<Option<T>, Diagnostic> {
    let parsed = settings.get(key).map(|(text, span)| {
        parse(text.trim()).ok_or_else(|| {
            let error =
                Diagnostic::error("topology::value", format!("`{text:.40}` is not a valid {key}"));
            error.label(*span, "here").help(format!("expected {expected}"))
        })
    });
    parsed.transpose()
}

pub(super) fn node(name: &str, span: Span, settings: &Settings) -> Result<NodeSpec, Diagnostic> {
    let kind = value(settings, "type", "`switch`, `host` or `middlebox`", kind)?;
    let addressed = settings.contains_key("ip") || settings.contains_key("mac");
    if kind.is_none() && addressed && !settings.contains_key("id") {
        let error =
            Diagnostic::error("topology::value", format!("`{name}` has an address but no type"));
        return Err(error.label(span, "here").help("add `type=host`, or `type=switch`"));
    }
    let mut spec = NodeSpec::new(name, kind.unwrap_or(NodeKind::Switch));
    spec.span = Some(span);
    spec.labels
        .extend(settings.get("label").map(|label| label.0.clone()).filter(|own| own != name));
    if spec.kind == NodeKind::Switch {
        spec.dpid = value(settings, "id", "a whole number", |text| text.parse().ok())?;
        spec.plane = plane(settings)?;
        let names =
            settings.get("without").into_iter().flat_map(|(text, _)| text.split([',', ' ']));
        spec.limits.without = names.filter(|name| !name.is_empty()).map(str::to_owned).collect();
        spec.limits.span = settings.get("without").map(|word| word.1);
        spec.limits.rules = value(settings, "rules", "a whole number", |text| text.parse().ok())?;
        spec.limits.states = value(settings, "states", "a whole number", |text| text.parse().ok())?;
        return Ok(spec);
    }
    (spec.addresses, spec.ipv6) =
        value(settings, "ip", "addresses or prefixes, with commas between", prefixes)?
            .unwrap_or_default();
    let is_dhcp = |service: &str| service.eq_ignore_ascii_case("dhcp");
    spec.serves_dhcp = spec.kind == NodeKind::Host
        && settings.get("serves").is_some_and(|own| own.0.split([',', ' ']).any(is_dhcp));
    let mac = value(settings, "mac", "an address such as \"02:00:00:00:00:01\"", parse_mac)?;
    spec.mac = mac.filter(|&mac| mac != 0);
    Ok(spec)
}

pub(super) fn plane(settings: &Settings) -> Result<Option<Plane>, Diagnostic> {
    let planes = Plane::ALL.iter().map(|plane| format!("`{plane}`")).join(", ");
    value(settings, "plane", &format!("one of {planes}"), |text| Plane::named(&text.to_lowercase()))
}

pub(super) fn capacity(settings: &Settings) -> Result<Option<Rate>, Diagnostic> {
    value(settings, "capacity", "a rate with its unit, such as \"10Gbps\"", rate)
}

pub(super) fn link(
    ends: [NodeId; 2],
    span: Span,
    settings: &Settings,
) -> Result<LinkSpec, Diagnostic> {
    let port = |key| value(settings, key, "a whole number", |text| text.parse().ok());
    let mut link = LinkSpec::new(ends[0], ends[1]);
    link.ports = [port("src_port")?, port("dst_port")?];
    link.capacities = [capacity(settings)?; 2];
    link.costs = [value(settings, "cost", "a number", |text| text.parse().ok())?.unwrap_or(1.0); 2];
    link.span = Some(span);
    Ok(link)
}
