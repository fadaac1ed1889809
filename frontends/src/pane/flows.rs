//! Flow groups.

use std::fmt;
use std::net::IpAddr;

use coder_nta::{Field, Ipv6Prefix, PacketSet, Space};

use crate::addresses::{IpPrefix, Values};

/// The first and last value. The IPv4 addresses take the place of `::/96`, which no host can own.
pub(super) type Range = (u128, u128);

pub(super) const IPV4: Range = (0, u32::MAX as u128);
pub(super) const IPV6: Range = (IPV4.1 + 1, u128::MAX);

pub(super) fn number(address: IpAddr) -> u128 {
    match address {
        IpAddr::V4(own) => own.to_bits().into(),
        IpAddr::V6(own) => own.into(),
    }
}

/// It is empty for a prefix inside `::/96`.
pub(super) fn addresses(prefix: IpPrefix) -> Range {
    let (first, last) = prefix.range();
    common((number(first), number(last)), if first.is_ipv4() { IPV4 } else { IPV6 })
}

/// The packets in which `field` lies in one of `ranges`.
pub(super) fn within(
    field: Field,
    ranges: impl IntoIterator<Item = Range>,
    space: &mut Space,
) -> PacketSet {
    let mut values = Values::default();
    for range in ranges {
        let (first, last) = common(range, (0, field.largest().into()));
        values.numbers.extend((first <= last).then_some((first as u64, last as u64)));
        values
            .ipv6
            .extend((field.address().is_some() && meet(range, IPV6)).then(|| common(range, IPV6)));
    }
    values.packets(field, space)
}

pub(super) fn common(a: Range, b: Range) -> Range {
    (a.0.max(b.0), a.1.min(b.1))
}

/// What a flow group may narrow, besides its user.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Key {
    DstHost,
    SrcHost,
    DstPort,
    SrcPort,
    Transport,
    SrcEth,
    DstEth,
    IcmpType,
    IcmpCode,
    Fragment,
}

/// In the order of [`Key`].
pub(super) const KEYS: [(Key, &str, Field); 10] = [
    (Key::DstHost, "dstHost", Field::IpDst),
    (Key::SrcHost, "srcHost", Field::IpSrc),
    (Key::DstPort, "dstPort", Field::DstPort),
    (Key::SrcPort, "srcPort", Field::SrcPort),
    (Key::Transport, "transport", Field::IpProto),
    (Key::SrcEth, "srcEth", Field::EthSrc),
    (Key::DstEth, "dstEth", Field::EthDst),
    (Key::IcmpType, "icmpType", Field::IcmpType),
    (Key::IcmpCode, "icmpCode", Field::IcmpCode),
    (Key::Fragment, "ipFrag", Field::Fragment),
];

/// The transport of a frame that is not IP.
const NOT_IP: u128 = 256;
const IP: Range = (0, NOT_IP - 1);
const WITH_PORTS: Range = (Field::TCP as u128, Field::TCP as u128 + 1);
const ICMP: Range = (Field::ICMP as u128, Field::ICMP as u128 + 1);

/// Swaps UDP with the protocol after TCP, and ICMPv6 with the one after ICMP, so that each pair is one range.
fn reordered(protocol: u128) -> u128 {
    let swaps = [(Field::UDP.into(), WITH_PORTS.1), (Field::ICMPV6.into(), ICMP.1)];
    let both_ways = swaps.into_iter().flat_map(|(a, b)| [(a, b), (b, a)]);
    both_ways.into_iter().find(|swap| swap.0 == protocol).map_or(protocol, |swap| swap.1)
}

pub(super) fn meet(a: Range, b: Range) -> bool {
    a.0 <= b.1 && b.0 <= a.1
}

/// The packets of one user, or of all, that have each key in a range. ARP is in no flow group, so
/// that denying everything still lets the exceptions find each other.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct Flows {
    ranges: [Range; KEYS.len()],
    pub user: Option<String>,
}

impl Flows {
    pub fn all() -> Flows {
        let whole = |(key, _, field): (Key, &str, Field)| match key {
            Key::Transport => (0, NOT_IP),
            Key::SrcHost | Key::DstHost => (IPV4.0, IPV6.1),
            _ => (0, field.largest().into()),
        };
        Flows { ranges: KEYS.map(whole), user: None }
    }

    pub fn range(&self, key: Key) -> Range {
        self.ranges[key as usize]
    }

    pub fn narrows(&self, key: Key) -> bool {
        self.range(key) != Flows::all().range(key)
    }

    /// The range of an address, in the IP versions that the other address leaves.
    pub fn hosts(&self, key: Key) -> Range {
        let (first, last) =
            self.range(if key == Key::SrcHost { Key::DstHost } else { Key::SrcHost });
        let versions = (
            if first < IPV6.0 { IPV4.0 } else { IPV6.0 },
            if last < IPV6.0 { IPV4.1 } else { IPV6.1 },
        );
        common(self.range(key), versions)
    }

    /// Whether the source is of one IP version and the destination of the other.
    pub fn mixes_versions(&self) -> bool {
        let (first, last) = self.hosts(Key::SrcHost);
        first > last
    }

    pub fn is_only_ipv6(&self) -> bool {
        self.hosts(Key::SrcHost).0 >= IPV6.0
    }

    /// Makes `0.0.0.0/0` every address, as it is where there is no IPv6.
    pub fn forget_versions(&mut self) {
        for key in [Key::SrcHost, Key::DstHost] {
            if self.range(key) == IPV4 {
                self.ranges[key as usize].1 = IPV6.1;
            }
        }
    }

    fn clip(&mut self, key: Key, range: Range) {
        self.ranges[key as usize] = common(self.range(key), range);
    }

    /// Also narrows the transport to those that have `key`.
    pub fn narrow(&mut self, key: Key, range: Range) {
        match key {
            Key::Transport if range.0 == ICMP.0 => return self.clip(key, ICMP),
            Key::Transport => return self.clip(key, (reordered(range.0), reordered(range.0))),
            Key::SrcHost | Key::DstHost | Key::Fragment => self.clip(Key::Transport, IP),
            Key::IcmpType | Key::IcmpCode => self.clip(Key::Transport, ICMP),
            Key::SrcPort | Key::DstPort => self.clip(Key::Transport, WITH_PORTS),
            Key::SrcEth | Key::DstEth => {}
        }
        self.clip(key, range);
    }

    pub fn narrow_to_user(&mut self, user: &str) {
        self.user = Some(user.to_owned());
        self.clip(Key::Transport, IP);
    }

    pub fn is_empty(&self) -> bool {
        self.ranges.iter().any(|range| range.0 > range.1)
    }

    /// Neither may be empty.
    pub fn meets(&self, other: &Flows) -> bool {
        self.ranges.iter().zip(&other.ranges).all(|(&a, &b)| meet(a, b))
            && (self.user.is_none() || other.user.is_none() || self.user == other.user)
            && meet(self.hosts(Key::SrcHost), other.hosts(Key::SrcHost))
    }

    pub fn contains(&self, inner: &Flows) -> bool {
        self.ranges.iter().zip(&inner.ranges).all(|(a, b)| a.0 <= b.0 && b.1 <= a.1)
            && (self.user.is_none() || self.user == inner.user)
    }

    /// The flows in both, which must [meet](Self::meets).
    pub fn and(&self, other: &Flows) -> Flows {
        let user = self.user.clone().or_else(|| other.user.clone());
        let mut both = Flows { ranges: self.ranges, user };
        KEYS.iter().for_each(|&(key, ..)| both.clip(key, other.range(key)));
        both
    }

    /// A number that is larger for a group than for any other that it contains.
    pub fn breadth(&self) -> (u32, u128) {
        let widths = self.ranges.iter().map(|range| range.1 - range.0);
        widths.fold((0, self.user.is_none().into()), |(carried, sum), width| {
            let (sum, overflows) = sum.overflowing_add(width);
            (carried + u32::from(overflows), sum)
        })
    }

    /// The packets of the group, whose user sends from `addresses`.
    pub fn packets(&self, addresses: &[Range], space: &mut Space) -> PacketSet {
        let mut sets = vec![match self.range(Key::Transport) {
            (_, NOT_IP) => {
                let arp = space.equals(Field::EthType, Field::ARP);
                space.not(arp)
            }
            IP => space.having(Field::IpProto),
            WITH_PORTS => space.having(Field::DstPort),
            ICMP => space.having(Field::IcmpType),
            (protocol, _) => space.equals(Field::IpProto, reordered(protocol) as u64),
        }];
        let narrowed = KEYS.iter().filter(|own| own.0 != Key::Transport && self.narrows(own.0));
        sets.extend(narrowed.map(|&(key, _, field)| within(field, [self.range(key)], space)));
        sets.extend(self.user.as_ref().map(|_| within(Field::IpSrc, addresses.to_vec(), space)));
        space.intersection(sets)
    }
}

impl fmt::Display for Flows {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut tests = Vec::from_iter(self.user.iter().map(|user| format!("user={user}")));
        for index in [1, 0, 4, 3, 2, 5, 6, 7, 8, 9] {
            let (key, name, field) = KEYS[index];
            let (first, last) = self.range(key);
            let value = match key {
                _ if !self.narrows(key) => continue,
                Key::Transport if (first, last) == ICMP => "ICMP".to_owned(),
                Key::Transport if first != last => continue,
                Key::Transport => match reordered(first) as u64 {
                    Field::TCP => "TCP".to_owned(),
                    Field::UDP => "UDP".to_owned(),
                    other => other.to_string(),
                },
                Key::SrcHost | Key::DstHost if last >= IPV6.0 => {
                    let address = if first == IPV6.0 && last >> 33 != 0 { 0 } else { first };
                    Ipv6Prefix { address, length: (last - address).leading_zeros() as u8 }
                        .to_string()
                }
                _ if first == last => field.show(first as u64),
                _ if field.is_ipv4() => {
                    format!("{}/{}", field.show(first as u64), 32 - (last - first).count_ones())
                }
                _ => format!("{first}-{last}"),
            };
            tests.push(format!("{name}={value}"));
        }
        if tests.is_empty() { f.write_str("(*)") } else { write!(f, "({})", tests.join(", ")) }
    }
}
