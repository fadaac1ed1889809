//! IP addresses of either version.

use std::fmt;
use std::net::{IpAddr, Ipv4Addr};

use coder_nta::{
    Context, Diagnostic, Field, Ipv6Prefix, Network, Node, NodeId, Packet, PacketSet, Prefix,
    Space, Span,
};

use crate::syntax::Literal;

/// The first and last address, which are of one version. Those of IPv4 sort first.
pub(crate) type Range = (IpAddr, IpAddr);

/// An address or a prefix, as it is written.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct IpPrefix {
    pub address: IpAddr,
    length: u8,
}

fn ipv4(number: u64) -> IpAddr {
    Ipv4Addr::from(number as u32).into()
}

fn ipv6(number: u128) -> IpAddr {
    IpAddr::V6(number.into())
}

impl From<Prefix> for IpPrefix {
    fn from(Prefix { address, length }: Prefix) -> Self {
        Self { address: ipv4(address.into()), length }
    }
}

impl From<Ipv6Prefix> for IpPrefix {
    fn from(Ipv6Prefix { address, length }: Ipv6Prefix) -> Self {
        Self { address: ipv6(address), length }
    }
}

impl From<IpPrefix> for Literal {
    fn from(IpPrefix { address, length }: IpPrefix) -> Self {
        match address {
            IpAddr::V4(own) => Literal::Ip(Prefix { address: own.into(), length }),
            IpAddr::V6(own) => Literal::Ipv6(Ipv6Prefix { address: own.into(), length }),
        }
    }
}

impl IpPrefix {
    pub fn parse(text: &str) -> Option<Self> {
        Prefix::parse(text).map(Self::from).or_else(|| Ipv6Prefix::parse(text).map(Self::from))
    }

    pub fn range(self) -> Range {
        let length = self.length;
        match self.address {
            IpAddr::V4(own) => {
                let (first, last) = Prefix { address: own.into(), length }.range();
                (ipv4(first), ipv4(last))
            }
            IpAddr::V6(own) => {
                let (first, last) = Ipv6Prefix { address: own.into(), length }.range();
                (ipv6(first), ipv6(last))
            }
        }
    }

    /// Itself, unless switches do not read its version.
    pub fn in_network(self, network: &Network, span: Span) -> Result<Self, Diagnostic> {
        let is_read = self.address.is_ipv4() || network.has_ipv6();
        if is_read { Ok(self) } else { Err(network.lack_of_ipv6(span)) }
    }
}

impl fmt::Display for IpPrefix {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (first, last) = self.range();
        write!(f, "{}", self.address)?;
        if first == last { Ok(()) } else { write!(f, "/{}", self.length) }
    }
}

pub(crate) fn covers((first, last): Range, address: IpAddr) -> bool {
    first <= address && address <= last
}

/// The addresses for which `host` has the longest prefix, in order.
pub(crate) fn owned(host: NodeId, cx: &Context<'_>) -> impl Iterator<Item = Range> {
    let old = cx.owned(host).iter().map(|own| (ipv4(own.0), ipv4(own.1)));
    old.chain(cx.owned_ipv6(host).iter().map(|own| (ipv6(own.0), ipv6(own.1))))
}

/// The addresses that the topology gives `node`, without their lengths.
pub(crate) fn stated(node: &Node) -> impl Iterator<Item = IpAddr> {
    let old = node.addresses.iter().map(|own| ipv4(own.address.into()));
    old.chain(node.ipv6.iter().map(|own| ipv6(own.address)))
}

/// The packets in which the address `field` lies in one of `ranges`.
pub(crate) fn within(
    field: Field,
    ranges: impl IntoIterator<Item = Range>,
    space: &mut Space,
) -> PacketSet {
    let mut values = Values::default();
    values.extend(ranges);
    values.packets(field, space)
}

/// The address in `field`, whichever version `packet` has.
pub(crate) fn read(packet: &Packet, field: Field) -> Option<IpAddr> {
    packet.ipv6(field).map(ipv6).or_else(|| packet.get(field).map(ipv4))
}

/// The packets of `set` but for those by which hosts only find their addresses and each other. Every host
/// may send those, so they say nothing about whom a class is between.
pub(crate) fn ordinary(set: PacketSet, cx: &mut Context<'_>) -> PacketSet {
    let addressed = cx.space.minus(set, cx.bootstrap());
    if !cx.network.has_ipv6() {
        return addressed;
    }
    let (ipv6, routed) = (cx.space.ipv6(), cx.ip_traffic());
    let on_link = cx.space.minus(ipv6, routed);
    cx.space.minus(addressed, on_link)
}

/// What a field is tested for, as inclusive ranges.
#[derive(Clone, Default)]
pub(crate) struct Values {
    /// Any but IPv6 addresses.
    pub numbers: Vec<(u64, u64)>,
    pub ipv6: Vec<(u128, u128)>,
}

impl Extend<Range> for Values {
    fn extend<I: IntoIterator<Item = Range>>(&mut self, ranges: I) {
        for range in ranges {
            match range {
                (IpAddr::V4(first), IpAddr::V4(last)) => {
                    self.numbers.push((first.to_bits().into(), last.to_bits().into()))
                }
                (IpAddr::V6(first), IpAddr::V6(last)) => {
                    self.ipv6.push((first.into(), last.into()))
                }
                _ => {}
            }
        }
    }
}

impl Values {
    /// Adds a literal for `field`, which the program calls `name`.
    pub fn add(
        &mut self,
        (literal, span): (Literal, Span),
        (name, field): (&str, Field),
        network: &Network,
    ) -> Result<(), Diagnostic> {
        match literal {
            Literal::Ipv6(prefix) if field.address().is_some() => {
                self.extend([IpPrefix::from(prefix).in_network(network, span)?.range()])
            }
            _ => self.numbers.push(literal.range_in(field, name, span)?),
        }
        Ok(())
    }

    pub fn packets(self, field: Field, space: &mut Space) -> PacketSet {
        let numbered = space.within(field, self.numbers);
        if self.ipv6.is_empty() {
            return numbered;
        }
        let addressed = space.within_ipv6(field, self.ipv6);
        space.or(numbered, addressed)
    }

    /// Whether `packet` has one of these in `field`.
    pub fn include(&self, field: Field, packet: &Packet) -> bool {
        fn any<T: Ord + Copy>(ranges: &[(T, T)], value: Option<T>) -> bool {
            value.is_some_and(|value| ranges.iter().any(|own| (own.0..=own.1).contains(&value)))
        }
        any(&self.numbers, packet.get(field)) || any(&self.ipv6, packet.ipv6(field))
    }
}
