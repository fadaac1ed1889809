//! Flow groups.

use std::fmt;

use coder_nta::{Field, PacketSet, Space};

/// The first and last value.
pub(super) type Range = (u64, u64);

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
}

/// In the order of [`Key`].
pub(super) const KEYS: [(Key, &str, Field); 7] = [
    (Key::DstHost, "dstHost", Field::IpDst),
    (Key::SrcHost, "srcHost", Field::IpSrc),
    (Key::DstPort, "dstPort", Field::DstPort),
    (Key::SrcPort, "srcPort", Field::SrcPort),
    (Key::Transport, "transport", Field::IpProto),
    (Key::SrcEth, "srcEth", Field::EthSrc),
    (Key::DstEth, "dstEth", Field::EthDst),
];

/// The transport of a frame that is not IPv4.
const NOT_IP: u64 = 256;
const IP: Range = (0, NOT_IP - 1);
const WITH_PORTS: Range = (Field::TCP, Field::TCP + 1);

/// Swaps UDP with the protocol after TCP, so that "has ports" is one range.
fn reordered(protocol: u64) -> u64 {
    match protocol {
        Field::UDP => WITH_PORTS.1,
        _ if protocol == WITH_PORTS.1 => Field::UDP,
        _ => protocol,
    }
}

pub(super) fn meet(a: Range, b: Range) -> bool {
    a.0 <= b.1 && b.0 <= a.1
}

/// The packets of one user, or of all, that have each key in a range. ARP is in no flow group, so
/// that denying everything still lets the exceptions find each other.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct Flows {
    ranges: [Range; 7],
    pub user: Option<String>,
}

impl Flows {
    pub fn all() -> Flows {
        let whole = |(key, _, field): (Key, &str, Field)| match key {
            Key::Transport => (0, NOT_IP),
            _ => (0, field.largest()),
        };
        Flows { ranges: KEYS.map(whole), user: None }
    }

    pub fn range(&self, key: Key) -> Range {
        self.ranges[key as usize]
    }

    pub fn narrows(&self, key: Key) -> bool {
        self.range(key) != Flows::all().range(key)
    }

    fn clip(&mut self, key: Key, (first, last): Range) {
        let own = &mut self.ranges[key as usize];
        *own = (own.0.max(first), own.1.min(last));
    }

    /// Also narrows the transport to those that have `key`.
    pub fn narrow(&mut self, key: Key, range: Range) {
        match key {
            Key::Transport => return self.clip(key, (reordered(range.0), reordered(range.0))),
            Key::SrcHost | Key::DstHost => self.clip(Key::Transport, IP),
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
    pub fn breadth(&self) -> u64 {
        let widths = self.ranges.iter().map(|range| range.1 - range.0);
        widths.sum::<u64>() + u64::from(self.user.is_none())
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
            (protocol, _) => space.equals(Field::IpProto, reordered(protocol)),
        }];
        let narrowed = KEYS.iter().filter(|own| own.0 != Key::Transport && self.narrows(own.0));
        sets.extend(narrowed.map(|&(key, _, field)| space.within(field, [self.range(key)])));
        sets.extend(self.user.as_ref().map(|_| space.within(Field::IpSrc, addresses.to_vec())));
        space.intersection(sets)
    }
}

impl fmt::Display for Flows {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut tests = Vec::from_iter(self.user.iter().map(|user| format!("user={user}")));
        for index in [1, 0, 4, 3, 2, 5, 6] {
            let (key, name, field) = KEYS[index];
            let (first, last) = self.range(key);
            let value = match key {
                _ if !self.narrows(key) => continue,
                Key::Transport if first != last => continue,
                Key::Transport => match reordered(first) {
                    1 => "ICMP".to_owned(),
                    Field::TCP => "TCP".to_owned(),
                    Field::UDP => "UDP".to_owned(),
                    other => other.to_string(),
                },
                _ if first == last => field.show(first),
                _ if field.is_ipv4() => {
                    format!("{}/{}", field.show(first), 32 - (last - first).count_ones())
                }
                _ => format!("{first}-{last}"),
            };
            tests.push(format!("{name}={value}"));
        }
        if tests.is_empty() { f.write_str("(*)") } else { write!(f, "({})", tests.join(", ")) }
    }
}
