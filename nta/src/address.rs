//! IP prefixes and Ethernet addresses.

use std::fmt;
use std::net::{Ipv4Addr, Ipv6Addr};

use ipnet::{Ipv4Net, Ipv6Net};
use itertools::Itertools;

/// An IPv4 prefix.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Prefix {
    /// The address as written. Bits past the length play no part in matching.
    pub address: u32,
    /// How many leading bits count, at most 32.
    pub length: u8,
}

impl Prefix {
    /// Reads `10.0.0.0/8`, or a bare address as a /32.
    pub fn parse(text: &str) -> Option<Prefix> {
        let (address, length) = text.split_once('/').unwrap_or((text, "32"));
        // Programs may pad their numbers with any zeros, which the parsers of `Ipv4Net` refuse.
        let octets: Option<Vec<u8>> = address.split('.').map(|octet| octet.parse().ok()).collect();
        let address = u32::from_be_bytes(octets?.try_into().ok()?);
        let length = length.parse().ok().filter(|&length| length <= 32)?;
        Some(Prefix { address, length })
    }

    /// The first and last address covered.
    pub fn range(self) -> (u64, u64) {
        let net = self.net();
        (net.network().to_bits().into(), net.broadcast().to_bits().into())
    }

    fn net(self) -> Ipv4Net {
        Ipv4Net::new_assert(Ipv4Addr::from(self.address), self.length.min(32))
    }
}

impl fmt::Display for Prefix {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let net = self.net();
        if self.length < 32 { write!(f, "{net}") } else { write!(f, "{}", net.addr()) }
    }
}

/// An IPv6 prefix.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Ipv6Prefix {
    /// The address as written. Bits past the length play no part in matching.
    pub address: u128,
    /// How many leading bits count, at most 128.
    pub length: u8,
}

impl Ipv6Prefix {
    /// `fe80::/10`.
    pub const LINK_LOCAL: Ipv6Prefix = Ipv6Prefix { address: 0xfe80 << 112, length: 10 };
    /// `ff00::/8`.
    pub const MULTICAST: Ipv6Prefix = Ipv6Prefix { address: 0xff << 120, length: 8 };
    /// `::/96`, whose numbers are those of IPv4 addresses.
    pub(crate) const RESERVED: Ipv6Prefix = Ipv6Prefix { address: 0, length: 96 };
    /// No host owns an address in these, whatever its prefixes.
    pub(crate) const UNOWNED: [Ipv6Prefix; 3] = [Self::RESERVED, Self::LINK_LOCAL, Self::MULTICAST];

    /// Reads `2001:db8::/32`, or a bare address as a /128.
    pub fn parse(text: &str) -> Option<Ipv6Prefix> {
        let (address, length) = text.split_once('/').unwrap_or((text, "128"));
        let length = length.parse().ok().filter(|&length| length <= 128)?;
        Some(Ipv6Prefix { address: address.parse::<Ipv6Addr>().ok()?.to_bits(), length })
    }

    /// The prefix of one address.
    pub fn single(address: u128) -> Ipv6Prefix {
        Ipv6Prefix { address, length: 128 }
    }

    /// The first and last address covered.
    pub fn range(self) -> (u128, u128) {
        let net = self.net();
        (net.network().to_bits(), net.broadcast().to_bits())
    }

    /// Whether it covers `address`.
    pub fn contains(self, address: u128) -> bool {
        self.net().contains(&Ipv6Addr::from(address))
    }

    fn net(self) -> Ipv6Net {
        Ipv6Net::new_assert(Ipv6Addr::from(self.address), self.length.min(128))
    }
}

impl fmt::Display for Ipv6Prefix {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let net = self.net();
        if self.length < 128 { write!(f, "{net}") } else { write!(f, "{}", net.addr()) }
    }
}

/// The [words](crate::Field::words) of an IPv6 address.
pub(crate) fn split(address: u128) -> [u32; 4] {
    [96, 64, 32, 0].map(|shift| (address >> shift) as u32)
}

pub(crate) fn join(words: [u32; 4]) -> u128 {
    words.into_iter().fold(0, |address, word| address << 32 | u128::from(word))
}

/// Reads six groups of one or two hex digits, joined by colons.
pub fn parse_mac(text: &str) -> Option<u64> {
    let groups: [&str; 6] = text.split(':').collect_array()?;
    groups
        .iter()
        .try_fold(0, |mac, group| Some(mac << 8 | u64::from(u8::from_str_radix(group, 16).ok()?)))
}
