//! Who owns each address, and so whom a packet is for.

use std::collections::BTreeMap;

use itertools::Itertools;

use crate::{Field, Ipv6Prefix, Network, NodeId, PacketMap, PacketSet, Pattern, Space};

const BROADCAST_MAC: u64 = 0xffff_ffff_ffff;
const GROUP_BIT: u64 = 1 << 40;
const IP_MULTICAST: (u64, u64) = (0xe000_0000, 0xefff_ffff);
const IP_BROADCAST: (u64, u64) = (0xffff_ffff, 0xffff_ffff);
pub(crate) const ARP_REQUEST: u64 = 1;

/// Whom a packet's addresses name.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Destination {
    /// No host owns the address.
    Nobody,
    /// Every host but the sender.
    Everyone,
    /// One host.
    Host(NodeId),
}

impl Destination {
    /// The destination for a value of [`Context::destinations`](crate::Context::destinations).
    pub fn from_value(value: u32) -> Destination {
        match value {
            0 => Destination::Nobody,
            1 => Destination::Everyone,
            host => Destination::Host(NodeId(host - 2)),
        }
    }

    /// The value that stands for this destination in [`Context::destinations`](crate::Context::destinations).
    pub fn value(self) -> u32 {
        match self {
            Destination::Nobody => 0,
            Destination::Everyone => 1,
            Destination::Host(host) => host.0 + 2,
        }
    }

    pub(crate) fn leaf(self) -> PacketMap {
        PacketMap::constant(self.value())
    }
}

/// The addresses of one IP version, in runs with one owner each: the last address, and that owner.
type Runs = Vec<(u128, Destination)>;

/// For each node, the ranges of addresses for which it has the longest prefix, in order.
#[derive(Clone, Debug)]
pub(crate) struct Owned {
    pub ipv4: Vec<Vec<(u64, u64)>>,
    pub ipv6: Vec<Vec<(u128, u128)>>,
}

/// Later ranges are painted over earlier ones.
fn runs(ranges: impl Iterator<Item = ((u128, u128), Destination)>, largest: u128) -> Runs {
    let mut starts = BTreeMap::from([(0, Destination::Nobody)]);
    for ((first, last), owner) in ranges {
        if last < largest {
            let beneath = starts.range(..=last + 1).next_back().map(|(_, &owner)| owner);
            starts.extend(beneath.map(|owner| (last + 1, owner)));
        }
        let covered = starts.range(first..=last).map(|(&start, _)| start).collect_vec();
        covered.iter().for_each(|start| _ = starts.remove(start));
        starts.insert(first, owner);
    }
    let lasts = starts.keys().skip(1).map(|next| next - 1).chain([largest]);
    lasts.zip(starts.values().copied()).collect()
}

fn by_owner(runs: &Runs, network: &Network) -> Vec<Vec<(u128, u128)>> {
    let mut owned = vec![Vec::new(); network.nodes().len()];
    let firsts = [0].into_iter().chain(runs.iter().map(|run| run.0.wrapping_add(1)));
    for (first, &(last, owner)) in firsts.zip(runs) {
        if let Destination::Host(host) = owner {
            owned[host.index()].push((first, last));
        }
    }
    owned
}

/// Who owns what, and the [`Destination`] of every packet.
pub(crate) fn of(network: &Network, space: &mut Space) -> (Owned, PacketMap) {
    let ipv4 =
        network.hosts().flat_map(|host| network[host].addresses.iter().map(move |own| (own, host)));
    let ipv4 = ipv4
        .sorted_by_key(|(own, _)| own.length)
        .map(|(own, host)| ((own.range().0.into(), own.range().1.into()), Destination::Host(host)));
    let ipv6 =
        network.hosts().flat_map(|host| network[host].ipv6.iter().map(move |own| (own, host)));
    let ipv6 = ipv6
        .sorted_by_key(|(own, _)| own.length)
        .map(|(own, host)| (own.range(), Destination::Host(host)));
    let unowned = Ipv6Prefix::UNOWNED.map(|own| (own.range(), Destination::Nobody));
    let (ipv4, ipv6) = (runs(ipv4, u32::MAX.into()), runs(ipv6.chain(unowned), u128::MAX));

    let by_mac = by_mac(network, space);
    let all = of_ipv4(&ipv4, by_mac, space);
    let all = if network.has_ipv6() { of_ipv6(&ipv6, by_mac, all, space) } else { all };
    let narrow =
        |ranges: Vec<(u128, u128)>| ranges.iter().map(|own| (own.0 as u64, own.1 as u64)).collect();
    let ipv4 = by_owner(&ipv4, network).into_iter().map(narrow).collect();
    (Owned { ipv4, ipv6: by_owner(&ipv6, network) }, all)
}

fn by_mac(network: &Network, space: &mut Space) -> PacketMap {
    let nobody = Destination::Nobody.leaf();
    let by_host = network.hosts().map(|host| {
        let addressed = space.equals(Field::EthDst, network[host].mac);
        space.choose(addressed, Destination::Host(host).leaf(), nobody)
    });
    let by_host = by_host.collect_vec();
    let by_mac = space.fold(by_host, |space, a, b| space.zip(a, b, u32::max)).unwrap_or(nobody);
    let group = space.matching(Field::EthDst, Pattern { value: GROUP_BIT, mask: GROUP_BIT });
    space.choose(group.unwrap_or(PacketSet::EMPTY), Destination::Everyone.leaf(), by_mac)
}

/// The owner of the address in `words`, or `unowned`.
fn owner(words: &[Field], owners: &Runs, unowned: PacketMap, space: &mut Space) -> PacketMap {
    let child =
        |owner: Destination| if owner == Destination::Nobody { unowned } else { owner.leaf() };
    space.select_words(words, &owners.iter().map(|run| (run.0, child(run.1))).collect_vec())
}

fn of_ipv4(owners: &Runs, by_mac: PacketMap, space: &mut Space) -> PacketMap {
    let (nobody, everyone) = (Destination::Nobody.leaf(), Destination::Everyone.leaf());
    let by_target = owner(&[Field::ArpTarget], owners, nobody, space);
    let request = space.equals(Field::ArpOp, ARP_REQUEST);
    let not_ip = space.choose(request, by_target, by_mac);

    let broadcast = space.equals(Field::EthDst, BROADCAST_MAC);
    let unowned = space.choose(broadcast, everyone, nobody);
    let by_address = owner(&[Field::IpDst], owners, unowned, space);
    let multicast = space.within(Field::IpDst, [IP_MULTICAST, IP_BROADCAST]);
    let by_address = space.choose(multicast, everyone, by_address);

    let ip = space.having(Field::IpDst);
    space.choose(ip, by_address, not_ip)
}

fn of_ipv6(owners: &Runs, by_mac: PacketMap, others: PacketMap, space: &mut Space) -> PacketMap {
    let (nobody, everyone) = (Destination::Nobody.leaf(), Destination::Everyone.leaf());
    let [by_address, by_target] =
        [(Field::Destination, by_mac), (Field::Target, everyone)].map(|(field, on_link)| {
            let owned =
                owner(&field.words().into_iter().flatten().collect_vec(), owners, nobody, space);
            let link_local = space.within_ipv6(field, [Ipv6Prefix::LINK_LOCAL.range()]);
            space.choose(link_local, on_link, owned)
        });
    let solicitation = space.equals(Field::IcmpType, Field::SOLICITATION);
    let to_group = space.choose(solicitation, by_target, everyone);
    let multicast = space.within_ipv6(Field::Destination, [Ipv6Prefix::MULTICAST.range()]);
    let (by_address, ipv6) = (space.choose(multicast, to_group, by_address), space.ipv6());
    space.choose(ipv6, by_address, others)
}
