use std::collections::BTreeMap;

use itertools::Itertools;

use crate::{Field, Network, Operand, Rewrites};

const SHORTEST_FRAME: u64 = 60;

/// One packet, as the values of its fields.
///
/// A header field that is present but was never set reads 0. A deep field is present only when
/// it was set, except that the length is otherwise 60.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Packet(BTreeMap<Field, u64>);

impl Packet {
    /// This packet with `field` set. The fields that carry it are not set for it.
    #[must_use]
    pub fn with(mut self, field: Field, value: u64) -> Packet {
        if value == 0 && !field.is_deep() {
            self.0.remove(&field);
        } else {
            self.0.insert(field, value);
        }
        self
    }

    /// The value of `field`, or `None` if the packet lacks it.
    pub fn get(&self, field: Field) -> Option<u64> {
        if let Some((carrier, values)) = field.carrier()
            && !values.contains(&self.get(carrier)?)
        {
            return None;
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
            let value = match *operand {
                Operand::Constant(value) => Some(value as u64),
                Operand::Field(source) => self.get(source),
            };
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
        let mut fields = fields.map(|(&field, &value)| match network.host_numbered(value) {
            Some(host) if field == Field::Ingress => format!("from {}", network[host].name),
            _ => format!("{}={}", network.field_name(field), field.show(value)),
        });
        fields.join(" ")
    }
}
