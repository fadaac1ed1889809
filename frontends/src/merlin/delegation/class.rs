//! Writes a set of packets as a Merlin predicate that names no host or set.

use coder_nta::{Context, Edge, Field, Ipv6Prefix, PacketMap, PacketSet, Pattern, Space, View};
use indexmap::IndexMap;
use itertools::Itertools;
use rustc_hash::FxHashMap;

use crate::merlin::fields;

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
    // An IPv6 address is tested as a whole or not at all.
    if let Some(words) = field.word().and(field.words()) {
        let runs = address_runs(maps, &words, space);
        let runs = runs.into_iter().filter(|run| run.1[1] != empty);
        let runs = runs.map(|(range, below)| (simplified(below, memo, space), range)).collect_vec();
        let result = runs.iter().map(|run| run.0).all_equal_value().unwrap_or_else(|_| {
            runs.iter().fold(empty, |others, &(child, range)| {
                let inside = space.within_ipv6(field, [range]);
                let inside = space.step(inside.indicator(), Field::EthType, Field::IPV6);
                let inside = space.filter(inside, |value| value != 0);
                space.choose(inside, child, others)
            })
        });
        return *memo.entry(maps).or_insert(result);
    }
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

type AddressRun<const N: usize> = ((u128, u128), [PacketMap; N]);

/// The ranges of the number in `words` on which none of `maps` changes, with what is left of each there.
/// The maps are made of prefixes, so they read a word only after one value of the word before.
fn address_runs<const N: usize>(
    maps: [PacketMap; N],
    words: &[Field],
    space: &Space,
) -> Vec<AddressRun<N>> {
    let Some((&word, later)) = words.split_first() else { return vec![((0, 0), maps)] };
    let ends = maps.iter().flat_map(|&map| space.runs(map, word)).map(|run| run.last);
    let (mut runs, mut first, shift) = (Vec::new(), 0, 32 * later.len());
    for last in ends.sorted().dedup() {
        let inner = address_runs(maps.map(|map| space.step(map, word, last)), later, space);
        runs.extend(inner.into_iter().map(|((from, to), below)| {
            ((u128::from(first) << shift | from, u128::from(last) << shift | to), below)
        }));
        first = last + 1;
    }
    runs
}

/// The fewest prefixes that make up a range.
fn ipv6_cover((first, last): (u128, u128)) -> impl Iterator<Item = Ipv6Prefix> {
    let widest = move |address: u128| {
        let each = (0..=128).map(|length| Ipv6Prefix { address, length });
        each.into_iter().find(|own| own.range().0 == address && own.range().1 <= last)
    };
    std::iter::successors(widest(first), move |own| widest(own.range().1.checked_add(1)?))
}

/// [`formula`] for a set that begins with the `words` of an IPv6 address.
fn by_address(
    set: PacketMap,
    words: [Field; 4],
    protocols: &[&str],
    cx: &Context<'_>,
) -> Option<String> {
    let (name, runs) = (name_of(words[0].in_ipv4()?, cx)?, address_runs([set], &words, &cx.space));
    let children = runs.iter().map(|run| run.1[0]).unique();
    let sides = children.filter(|&child| child != PacketSet::EMPTY.indicator()).map(|child| {
        let [inside, outside] = [true, false].map(|wanted| {
            let own = runs.iter().filter(|run| (run.1[0] == child) == wanted).map(|run| run.0);
            let joined =
                own.coalesce(|a, b| if a.1 + 1 == b.0 { Ok((a.0, b.1)) } else { Err((a, b)) });
            joined.flat_map(ipv6_cover).map(|prefix| prefix.to_string()).collect_vec()
        });
        let test = match outside.len() < inside.len() {
            true => format!("not {}", among(name, &outside)),
            false => among(name, &inside),
        };
        let rest = formula(child, protocols, cx)?;
        Some(if rest == "true" { test } else { format!("{test} and {rest}") })
    });
    let all = either(sides.collect::<Option<_>>()?);
    (all.len() <= MOST_BYTES).then_some(all)
}

/// A name for `field` that no declared field has taken.
fn name_of<'n>(field: Field, cx: &Context<'n>) -> Option<&'n str> {
    let is_it = |name: &&str| fields::named(name, cx.network).is_some_and(|own| own.field == field);
    fields::all(cx.network).filter(|own| own.field == field).map(|own| own.name).find(is_it)
}

fn among(name: &str, values: &[String]) -> String {
    match values {
        [only] => format!("{name} = {only}"),
        _ => format!("{name} in {{{}}}", values.join(", ")),
    }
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
    if let Some(words) = field.word().and(field.words()) {
        return by_address(set, words, protocols, cx);
    }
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
            // There a protocol or a port implies no one version.
            _ if field == Field::EthType && cx.network.has_ipv6() => {
                let is_implied = inside.len() == 1
                    && size(&inside) == 1
                    && ["ipSrc", "ipDst"].iter().any(|own| rest.starts_with(own));
                if is_implied { rest } else { format!("{test} and {rest}") }
            }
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
        _ => vec![name_of(field, cx)?.to_owned()],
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
                (Field::EthType, Field::IPV6) => "ipv6".to_owned(),
                (Field::IpProto, Field::TCP) => "tcp".to_owned(),
                (Field::IpProto, Field::UDP) => "udp".to_owned(),
                (_, value) if field.is_mac() => field.show(value),
                (_, value) => value.to_string(),
            });
        each.collect_vec()
    };
    Some(either(names.iter().map(|name| among(name, &values)).collect()))
}
