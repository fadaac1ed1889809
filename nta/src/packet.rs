use std::collections::BTreeMap;

use itertools::Itertools;

use crate::address::{join, split};
use crate::{Field, Ipv6Prefix, Network, Operand, Rewrites};

const SHORTEST_FRAME: u64 = 60;
/// It is stored even when 0, to show that an IPv6 header has been read.
const HAS_IPV6: Field = Field::DestinationWord(0);

/// One packet, as the values of its fields.
///
/// A header field that is present but was never set reads 0. A deep field is present only when
/// it was set, except that the length is otherwise 60. An IPv6 frame has fields above Ethernet only once
/// it has been [given an address](Packet::with_ipv6).
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Packet(BTreeMap<Field, u64>);

impl Packet {
    /// This packet with `field` set. The fields that carry it are not set for it. A whole
    /// [address](Field::address) follows from its parts, and stays as it is.
    #[must_use]
    pub fn with(mut self, field: Field, value: u64) -> Packet {
        if field.is_address() || value == 0 && !field.is_deep() && field != HAS_IPV6 {
            self.0.remove(&field);
        } else {
            self.0.insert(field, value);
        }
        self
    }

    /// This packet with the IPv6 form of an [address](Field::address) set.
    #[must_use]
    pub fn with_ipv6(self, field: Field, address: u128) -> Packet {
        let words = field.words().into_iter().flatten().zip(split(address));
        words.fold(self.showing_ipv6(), |packet, (word, value)| packet.with(word, value.into()))
    }

    pub(crate) fn showing_ipv6(mut self) -> Packet {
        self.0.entry(HAS_IPV6).or_insert(0);
        self
    }

    /// The IPv6 form of an [address](Field::address), or `None` if the packet lacks it.
    pub fn ipv6(&self, field: Field) -> Option<u128> {
        let [a, b, c, d] = field.words()?.map(|word| self.get(word).map(|value| value as u32));
        Some(join([a?, b?, c?, d?]))
    }

    /// The value of `field`, or `None` if the packet lacks it. For a whole IPv6 address, that is the
    /// [number that stands for it](Operand::value).
    pub fn get(&self, field: Field) -> Option<u64> {
        if let Some((carrier, values)) = field.carrier() {
            let carried_by = self.get(carrier)?;
            let is_ipv6 = self.0.get(&Field::EthType) == Some(&Field::IPV6);
            let suits_version = match carrier {
                Field::EthType => !is_ipv6 || self.0.contains_key(&HAS_IPV6),
                Field::IpProto if values.contains(&Field::ICMP) => {
                    is_ipv6 == (carried_by == Field::ICMPV6)
                }
                Field::IcmpType => is_ipv6,
                _ => true,
            };
            (values.contains(&carried_by) && suits_version).then_some(())?;
        }
        if field.is_address() {
            return match self.ipv6(field) {
                Some(address) => Operand::ipv6(address).value(self).map(|value| value as u64),
                None => self.get(field.in_ipv4()?),
            };
        }
        let stored = self.0.get(&field).copied();
        if !field.is_deep() {
            return stored.or(Some(0));
        }
        if !field.is_dns() {
            return stored.or((field == Field::Length).then_some(SHORTEST_FRAME));
        }
        let is_dns = |port| self.get(port) == Some(53);
        stored.filter(|_| {
            is_dns(Field::SrcPort) || field == Field::DnsQname && is_dns(Field::DstPort)
        })
    }

    /// The packet after `rewrites`, all of which read this packet.
    #[must_use]
    pub fn rewritten(&self, rewrites: &Rewrites) -> Packet {
        rewrites.iter().fold(self.clone(), |packet, (&field, operand)| {
            let value = operand.value(self).map(|value| value as u64);
            match (value, packet.get(field)) {
                (Some(0), _) if field == Field::VlanTagged => {
                    packet.with(field, 0).with(Field::VlanId, 0).with(Field::VlanPcp, 0)
                }
                (Some(value), Some(_)) => packet.with(field, value),
                _ => packet,
            }
        })
    }

    /// The sender and the fields that were set, for a message.
    pub fn describe(&self, network: &Network) -> String {
        let fields = self.0.iter().filter(|&(&field, _)| self.get(field).is_some());
        let shown = fields.map(|(&field, &value)| match network.host_numbered(value) {
            Some(host) if field == Field::Ingress => format!("from {}", network[host].name),
            _ => match self.ipv6(field).map(Ipv6Prefix::single).zip(field.address()) {
                Some((address, whole)) => format!("{whole}={address}"),
                None => format!("{}={}", network.field_name(field), field.show(value)),
            },
        });
        shown.dedup().join(" ")
    }
}
