//! IP addresses of either version.

use std::net::IpAddr;

use coder_nta::{
    Context, Diagnostic, Field, Ipv6Prefix, Network, Node, NodeId, Packet, PacketSet, Prefix,
    Space, Span,
};

pub(crate) use crate::prefix::{IpPrefix, Range};
use crate::prefix::{ipv4, ipv6};
use crate::syntax::Literal;

impl From<IpPrefix> for Literal {
    fn from(IpPrefix { address, length }: IpPrefix) -> Self {
        match address {
            IpAddr::V4(own) => Literal::Ip(Prefix { address: own.into(), length }),
            IpAddr::V6(own) => Literal::Ipv6(Ipv6Prefix { address: own.into(), length }),
        }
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
