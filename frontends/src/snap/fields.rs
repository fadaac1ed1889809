//! SNAP's names for fields and for their values.

use coder_nta::{Field, Network};

use super::ast::{Expr, File};
use crate::fields::{FieldName, protocol_number};

const FIELDS: &[FieldName<'_>] = &[
    FieldName::new("inport", Field::Ingress),
    FieldName::new("outport", Field::Egress),
    FieldName::new("srcmac", Field::EthSrc),
    FieldName::new("dstmac", Field::EthDst),
    FieldName::new("ethtype", Field::EthType),
    FieldName::new("vlan_id", Field::VlanId),
    FieldName::new("vlan_pcp", Field::VlanPcp),
    FieldName::new("srcip", Field::IpSrc),
    FieldName::new("dstip", Field::IpDst),
    FieldName::new("protocol", Field::IpProto),
    FieldName::new("proto", Field::IpProto),
    FieldName::new("tos", Field::IpDscp),
    FieldName::new("srcport", Field::SrcPort),
    FieldName::new("dstport", Field::DstPort),
    FieldName::new("tcpflags", Field::TcpFlags),
    FieldName::new("icmptype", Field::IcmpType),
    FieldName::new("icmpcode", Field::IcmpCode),
    FieldName::new("ipfrag", Field::Fragment),
    FieldName::new("frame.length", Field::Length),
    FieldName::new("rdata", Field::DnsRdata),
    FieldName::new("qname", Field::DnsQname),
    FieldName::new("dns.rdata", Field::DnsRdata),
    FieldName::new("dns.ttl", Field::DnsTtl),
    FieldName::new("dns.qname", Field::DnsQname),
];

pub(crate) fn all(network: &Network) -> impl Iterator<Item = FieldName<'_>> {
    crate::fields::all(FIELDS, network)
}

pub(crate) fn named<'n>(name: &str, network: &'n Network) -> Option<FieldName<'n>> {
    all(network).find(|field| field.name == name)
}

/// The fields as one program sees them.
pub(super) struct Fields<'n> {
    network: &'n Network,
    /// The names that [yield](FieldName::yields) to a definition, a variable or a host.
    hidden: Vec<&'n str>,
}

impl<'n> Fields<'n> {
    pub fn of(file: &File<'_>, network: &'n Network) -> Self {
        // No such field can be written, or has a key.
        let variables = file.tree.ids().filter_map(|id| match &file.tree[id] {
            Expr::Assign(place, _) | Expr::Count(place, _) => Some(place.name.0),
            Expr::Bare(place) | Expr::Compare(place, ..) if !place.key.is_empty() => {
                Some(place.name.0)
            }
            _ => None,
        });
        let defined = file.definitions.iter().map(|own| own.0.0);
        let own = Vec::from_iter(variables.filter(|name| !name.contains('.')).chain(defined));
        let yielding = all(network).filter(|field| field.yields()).map(|field| field.name);
        let hidden = yielding.filter(|name| own.contains(name) || network.named(name).is_some());
        Self { network, hidden: hidden.collect() }
    }

    pub fn named(&self, name: &str) -> Option<FieldName<'n>> {
        named(name, self.network).filter(|field| !(field.yields() && self.hidden.contains(&name)))
    }
}

/// The number for a protocol's name, or for TCP flags such as `SYN-ACK`.
pub(super) fn well_known(field: Field, name: &str) -> Option<i64> {
    const FLAGS: [&str; 6] = ["FIN", "SYN", "RST", "PSH", "ACK", "URG"];
    if field != Field::TcpFlags {
        return protocol_number(field, name);
    }
    name.split('-')
        .try_fold(0, |bits, flag| Some(bits | 1 << FLAGS.iter().position(|&known| known == flag)?))
}
