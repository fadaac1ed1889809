//! Writes a set of packets as a Merlin predicate that names no host or set.

use coder_nta::{Context, Edge, Field, PacketMap, PacketSet, Pattern, Space, View};
use indexmap::IndexMap;
use itertools::Itertools;
use rustc_hash::FxHashMap;

const MOST_VALUES: u64 = 100_000;
const MOST_BYTES: usize = 16 << 20;

/// A test that tells `set` from the other packets of `among`, and can stand beside `and`. There is none
/// if it would be huge, or needs a field that Merlin lacks.
pub(super) fn predicate(set: PacketSet, among: PacketSet, cx: &mut Context<'_>) -> Option<String> {
    let simple = simplified(
        [set, among].map(PacketSet::indicator),
        &mut FxHashMap::default(),
        &mut cx.space,
    );
    formula(simple, &["tcp", "udp"], cx)
}

/// `set`, without the tests that all of `among` passes alike.
fn simplified(
    maps @ [set, among]: [PacketMap; 2],
    memo: &mut FxHashMap<[PacketMap; 2], PacketMap>,
    space: &mut Space,
) -> PacketMap {
    let Some(field) =
        space.top(set).map(|own| space.top(among).map_or(own, |other| other.min(own)))
    else {
        return set;
    };
    if let Some(&known) = memo.get(&maps) {
        return known;
    }
    let empty = PacketSet::EMPTY.indicator();
    let ends =
        maps.iter().flat_map(|&map| space.runs(map, field)).map(|run| run.last).sorted().dedup();
    let each = ends.map(|last| {
        let below = maps.map(|map| space.step(map, field, last));
        (last, (below[1] != empty).then(|| simplified(below, memo, space)))
    });
    let each = each.collect_vec();
    let result = each.iter().filter_map(|run| run.1).all_equal_value().unwrap_or_else(|_| {
        space.select(
            field,
            each.iter()
                .map(|&(last, child)| Edge { last, child: child.unwrap_or(empty) })
                .collect(),
        )
    });
    *memo.entry(maps).or_insert(result)
}

fn either(mut sides: Vec<String>) -> String {
    if sides.len() == 1 { sides.remove(0) } else { format!("({})", sides.join(" or ")) }
}

/// `protocols` are those that a port may belong to here.
fn formula(set: PacketMap, protocols: &[&str], cx: &Context<'_>) -> Option<String> {
    let (field, edges) = match cx.space.view(set) {
        View::Leaf(value) => return Some((value != 0).to_string()),
        View::Branch(field, edges) => (field, edges),
    };
    let firsts = [0].into_iter().chain(edges.iter().map(|edge| edge.last + 1));
    let runs =
        firsts.zip(edges).map(|(first, edge)| (edge.child, (first, edge.last))).collect_vec();
    let mut by_child: IndexMap<PacketMap, Vec<(u64, u64)>> = IndexMap::new();
    runs.iter().for_each(|&(child, run)| by_child.entry(child).or_default().push(run));
    by_child.shift_remove(&PacketSet::EMPTY.indicator());

    let (mut sides, mut length) = (Vec::new(), 0);
    for (child, inside) in by_child {
        let test = if size(&inside) > field.largest() / 2 + 1 {
            let outside = runs.iter().filter(|run| run.0 != child).map(|run| run.1).collect_vec();
            format!("not {}", test(field, &outside, protocols, cx)?)
        } else {
            test(field, &inside, protocols, cx)?
        };
        let protocols = match (field, &inside[..]) {
            (Field::IpProto, [(Field::TCP, Field::TCP)]) => &["tcp"],
            (Field::IpProto, [(Field::UDP, Field::UDP)]) => &["udp"],
            _ => protocols,
        };
        let rest = formula(child, protocols, cx)?;
        let implied = [("ethTyp = ip", "ip"), ("ipProto = tcp", "tcp"), ("ipProto = udp", "udp")];
        let side = match rest.as_str() {
            "true" => test,
            _ if implied.iter().any(|own| test == own.0 && rest.starts_with(own.1)) => rest,
            _ if test == "ethTyp = ip"
                && ["tcp", "udp"].iter().any(|own| rest.starts_with(own)) =>
            {
                rest
            }
            _ if field == Field::VlanTagged && rest.starts_with("vlan") => rest,
            _ => format!("{test} and {rest}"),
        };
        length += side.len();
        sides.push((length <= MOST_BYTES).then_some(side)?);
    }
    Some(either(sides))
}

fn size(runs: &[(u64, u64)]) -> u64 {
    runs.iter().map(|(first, last)| last - first + 1).sum()
}

fn test(field: Field, runs: &[(u64, u64)], protocols: &[&str], cx: &Context<'_>) -> Option<String> {
    let of_ports = |end: &str| protocols.iter().map(|own| format!("{own}{end}Port")).collect_vec();
    let names = match field {
        Field::VlanTagged => {
            return Some(format!(
                "{}(vlanId = 0 or vlanId != 0)",
                if runs == [(0, 0)] { "not " } else { "" }
            ));
        }
        Field::SrcPort => of_ports("Src"),
        Field::DstPort => of_ports("Dst"),
        _ => vec![
            crate::merlin::fields::all(cx.network).find(|own| own.field == field)?.name.to_owned(),
        ],
    };
    let values = if field.is_ipv4() {
        let prefixes = runs.iter().flat_map(|run| Pattern::cover(run.0, run.1, field.largest()));
        let each = prefixes.map(|own| match own.mask.count_ones() {
            32 => field.show(own.value),
            length => format!("{}/{length}", field.show(own.value)),
        });
        each.collect_vec()
    } else {
        (size(runs) <= MOST_VALUES).then_some(())?;
        let each =
            runs.iter().flat_map(|run| run.0..=run.1).map(|key| match (field, field.key(key)) {
                (Field::EthType, Field::IPV4) => "ip".to_owned(),
                (Field::IpProto, Field::TCP) => "tcp".to_owned(),
                (Field::IpProto, Field::UDP) => "udp".to_owned(),
                (_, value) if field.is_mac() => field.show(value),
                (_, value) => value.to_string(),
            });
        each.collect_vec()
    };
    let each = names.iter().map(|name| match &values[..] {
        [only] => format!("{name} = {only}"),
        _ => format!("{name} in {{{}}}", values.join(", ")),
    });
    Some(either(each.collect()))
}
