//! SNAP's names for fields and for their values.

use coder_nta::{Field, Network};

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

/// The number for a protocol's name, or for TCP flags such as `SYN-ACK`.
pub(super) fn well_known(field: Field, name: &str) -> Option<i64> {
    const FLAGS: [&str; 6] = ["FIN", "SYN", "RST", "PSH", "ACK", "URG"];
    if field != Field::TcpFlags {
        return protocol_number(field, name);
    }
    name.split('-')
        .try_fold(0, |bits, flag| Some(bits | 1 << FLAGS.iter().position(|&known| known == flag)?))
}
