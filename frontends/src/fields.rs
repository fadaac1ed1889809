//! The names of fields and of their values that the languages share.

use coder_nta::{Diagnostic, Field, Network, Packet};

use crate::syntax::{Located, unknown_name};

/// A field under one language's name for it.
#[derive(Clone, Copy, Debug)]
pub(crate) struct FieldName<'n> {
    pub name: &'n str,
    pub field: Field,
    /// The one IP protocol that this name implies, where the field has two.
    pub protocol: Option<u64>,
}

impl<'n> FieldName<'n> {
    pub const fn new(name: &'n str, field: Field) -> Self {
        Self { name, field, protocol: None }
    }

    pub const fn of_protocol(name: &'n str, field: Field, protocol: u64) -> Self {
        Self { name, field, protocol: Some(protocol) }
    }

    /// Whether this is the whole type-of-service byte, of which only the upper six bits can be matched.
    pub fn is_tos(self) -> bool {
        self.field == Field::IpDscp && self.name == "tos"
    }

    /// The value that this name has in `packet`, if it has one.
    pub fn read(self, packet: &Packet) -> Option<i64> {
        let has_protocol = self.protocol.is_none() || packet.get(Field::IpProto) == self.protocol;
        packet.get(self.field).filter(|_| has_protocol).map(|value| value as i64)
    }
}

/// The dotted field names, which every language accepts.
const DOTTED_FIELDS: &[FieldName<'_>] = &[
    FieldName::new("eth.src", Field::EthSrc),
    FieldName::new("eth.dst", Field::EthDst),
    FieldName::new("eth.type", Field::EthType),
    FieldName::new("vlan.id", Field::VlanId),
    FieldName::new("vlan.pcp", Field::VlanPcp),
    FieldName::new("ip.src", Field::IpSrc),
    FieldName::new("ip.dst", Field::IpDst),
    FieldName::new("ip.proto", Field::IpProto),
    FieldName::new("ip.dscp", Field::IpDscp),
    FieldName::new("tcp.flags", Field::TcpFlags),
    FieldName::of_protocol("tcp.src", Field::SrcPort, Field::TCP),
    FieldName::of_protocol("tcp.sport", Field::SrcPort, Field::TCP),
    FieldName::of_protocol("tcp.dst", Field::DstPort, Field::TCP),
    FieldName::of_protocol("tcp.dport", Field::DstPort, Field::TCP),
    FieldName::of_protocol("udp.src", Field::SrcPort, Field::UDP),
    FieldName::of_protocol("udp.sport", Field::SrcPort, Field::UDP),
    FieldName::of_protocol("udp.dst", Field::DstPort, Field::UDP),
    FieldName::of_protocol("udp.dport", Field::DstPort, Field::UDP),
];

/// The number that a protocol's name stands for in `field`.
pub(crate) fn protocol_number(field: Field, name: &str) -> Option<i64> {
    match (field, name.to_ascii_lowercase().as_str()) {
        (Field::EthType, "ip") => Some(Field::IPV4 as i64),
        (Field::EthType, "arp") => Some(Field::ARP as i64),
        (Field::IpProto, "icmp") => Some(1),
        (Field::IpProto, "tcp") => Some(Field::TCP as i64),
        (Field::IpProto, "udp") => Some(Field::UDP as i64),
        _ => None,
    }
}

/// The fields of one language: the declared ones, which hide any others of their names, then its
/// `own`, then the dotted ones.
pub(crate) fn all<'n>(
    own: &'n [FieldName<'n>],
    network: &'n Network,
) -> impl Iterator<Item = FieldName<'n>> {
    let declared = network.fields().skip(Field::ALL.len());
    declared
        .map(|field| FieldName::new(network.field_name(field), field))
        .chain(own.iter().chain(DOTTED_FIELDS).copied())
}

/// The header field of this name among [`all`].
pub(crate) fn header<'n>(
    name: Located<&str>,
    own: &'n [FieldName<'n>],
    network: &'n Network,
) -> Result<FieldName<'n>, Diagnostic> {
    match all(own, network).find(|field| field.name == name.0) {
        Some(found) if found.field.is_deep() => {
            let error =
                Diagnostic::error("field::deep", format!("`{}` is not in the headers", name.0));
            Err(error
                .label(name.1, "here")
                .help("test it in a SNAP program that sets metadata, and put this one after that"))
        }
        Some(found) => Ok(found),
        None => {
            let help = format!(
                "the fields are {}, and those that coder.toml declares",
                Vec::from_iter(own.iter().map(|field| field.name)).join(", ")
            );
            Err(unknown_name("field", name, all(own, network).map(|field| field.name), &help))
        }
    }
}
