//! Merlin's names for fields, in all its dialects.

use coder_nta::{Field, Network};

use crate::fields::FieldName;

const FIELDS: &[FieldName<'_>] = &[
    FieldName::new("ethSrc", Field::EthSrc),
    FieldName::new("ethDst", Field::EthDst),
    FieldName::new("ethTyp", Field::EthType),
    FieldName::new("vlanId", Field::VlanId),
    FieldName::new("vlanPcp", Field::VlanPcp),
    FieldName::new("ipSrc", Field::IpSrc),
    FieldName::new("ipDst", Field::IpDst),
    FieldName::new("srcIP", Field::IpSrc),
    FieldName::new("dstIP", Field::IpDst),
    FieldName::new("ipProto", Field::IpProto),
    FieldName::of_protocol("tcpSrcPort", Field::SrcPort, Field::TCP),
    FieldName::of_protocol("tcpDstPort", Field::DstPort, Field::TCP),
    FieldName::of_protocol("udpSrcPort", Field::SrcPort, Field::UDP),
    FieldName::of_protocol("udpDstPort", Field::DstPort, Field::UDP),
];

pub(super) fn all(network: &Network) -> impl Iterator<Item = FieldName<'_>> {
    crate::fields::all(FIELDS, network)
}

/// A dotted name may also be spelt in camel case, as `tcpDst` for `tcp.dst`.
pub(super) fn named<'n>(name: &str, network: &'n Network) -> Option<FieldName<'n>> {
    let is_camel_case_of = |field: &FieldName<'_>| {
        field.name.split_once('.').is_some_and(|(header, part)| {
            name.strip_prefix(header)
                .is_some_and(|rest| rest == part[..1].to_uppercase() + &part[1..])
        })
    };
    all(network).find(|field| field.name == name).or_else(|| all(network).find(is_camel_case_of))
}
