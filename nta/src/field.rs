//! The packet fields that programs can name.

use std::fmt;
use std::net::Ipv4Addr;

use itertools::Itertools;

/// A packet field. Decision diagrams test fields in this order, which puts every field after
/// those that say whether it is present.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum Field {
    /// The [number](crate::Node::number) of the host that sent the packet.
    Ingress,
    /// The number of the host that an earlier program in a sequence chose as the exit, or 0.
    Egress,
    /// A [declared](crate::Network::declare_metadata) value that starts at 0 and passes from one
    /// program to the next. Composition resolves it, so no switch or host sees it.
    #[non_exhaustive]
    Metadata {
        /// Its place among the declarations.
        index: u8,
        /// Its width.
        bits: u8,
    },
    /// The EtherType after any VLAN tag.
    EthType,
    /// The ARP opcode.
    ArpOp,
    /// The ARP sender's IPv4 address.
    ArpSender,
    /// The ARP target's IPv4 address.
    ArpTarget,
    /// The IPv4 source.
    IpSrc,
    /// The IPv4 destination.
    IpDst,
    /// The IPv4 protocol.
    IpProto,
    /// The upper six bits of the IPv4 type-of-service byte.
    IpDscp,
    /// The TCP or UDP source port. It reads 0 in a fragment.
    SrcPort,
    /// The TCP or UDP destination port. It reads 0 in a fragment.
    DstPort,
    /// The TCP flag bits. They read 0 in a fragment.
    TcpFlags,
    /// The Ethernet source.
    EthSrc,
    /// The Ethernet destination.
    EthDst,
    /// 1 if the frame has a VLAN tag of its own.
    VlanTagged,
    /// The id in the frame's own VLAN tag.
    VlanId,
    /// The priority in the frame's own VLAN tag.
    VlanPcp,
    /// The address in the first A record of a DNS reply.
    DnsRdata,
    /// The lifetime of the first A record of a DNS reply.
    DnsTtl,
    /// The name asked for in a DNS message. It is opaque: equal to another name or not.
    DnsQname,
    /// The bytes in the frame, as the switch that reads it sees it.
    Length,
    /// Some [declared](crate::Network::declare_field) bits of a TCP or UDP payload.
    #[non_exhaustive]
    Declared {
        /// Its place among the declarations.
        index: u8,
        /// Its width.
        bits: u8,
        /// The packets that can have it.
        payload: Payload,
    },
}

/// The protocols in whose payload a declared field lies.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum Payload {
    /// TCP.
    Tcp,
    /// UDP.
    Udp,
    /// TCP or UDP.
    Transport,
}

impl Field {
    /// Every field that needs no declaration, in order.
    pub const ALL: &[Field] = {
        use Field::*;
        &[
            Ingress, Egress, EthType, ArpOp, ArpSender, ArpTarget, IpSrc, IpDst, IpProto, IpDscp,
            SrcPort, DstPort, TcpFlags, EthSrc, EthDst, VlanTagged, VlanId, VlanPcp, DnsRdata,
            DnsTtl, DnsQname, Length,
        ]
    };

    /// The EtherType of IPv4.
    pub const IPV4: u64 = 0x0800;
    /// The EtherType of ARP.
    pub const ARP: u64 = 0x0806;
    /// The EtherTypes of VLAN tags. A frame whose [`Field::EthType`] is one of these has two tags
    /// of its own, which leaves no room for the compiler's, and no edge port admits it.
    pub const TAG_TYPES: [u64; 2] = [0x8100, 0x88a8];
    /// The protocol number of TCP.
    pub const TCP: u64 = 6;
    /// The protocol number of UDP.
    pub const UDP: u64 = 17;

    fn describe(self) -> (&'static str, u32) {
        match self {
            Field::Ingress => ("ingress", 32),
            Field::Egress => ("egress", 32),
            Field::EthType => ("eth.type", 16),
            Field::ArpOp => ("arp.op", 8),
            Field::ArpSender => ("arp.sender", 32),
            Field::ArpTarget => ("arp.target", 32),
            Field::IpSrc => ("ip.src", 32),
            Field::IpDst => ("ip.dst", 32),
            Field::IpProto => ("ip.proto", 8),
            Field::IpDscp => ("ip.dscp", 6),
            Field::SrcPort => ("l4.src", 16),
            Field::DstPort => ("l4.dst", 16),
            Field::TcpFlags => ("tcp.flags", 12),
            Field::EthSrc => ("eth.src", 48),
            Field::EthDst => ("eth.dst", 48),
            Field::VlanTagged => ("vlan.tagged", 1),
            Field::VlanId => ("vlan.id", 12),
            Field::VlanPcp => ("vlan.pcp", 3),
            Field::DnsRdata => ("dns.rdata", 32),
            Field::DnsTtl => ("dns.ttl", 32),
            Field::DnsQname => ("dns.qname", 2040),
            Field::Length => ("frame.length", 32),
            Field::Metadata { bits, .. } => ("metadata", bits.into()),
            Field::Declared { bits, .. } => ("field", bits.into()),
        }
    }

    /// The field's name in `.nta` text and in messages. For a declared one, see
    /// [`Network::field_name`](crate::Network::field_name).
    pub fn name(self) -> &'static str {
        self.describe().0
    }

    /// The field with this [name](Self::name).
    pub fn named(name: &str) -> Option<Field> {
        Self::ALL.iter().copied().find(|field| field.name() == name)
    }

    /// The width in bits.
    pub fn bits(self) -> u32 {
        self.describe().1
    }

    /// The largest value.
    pub fn largest(self) -> u64 {
        u64::MAX >> 64u32.saturating_sub(self.bits())
    }

    /// Whether only a programmable parser reaches the field. Packet classes never test such a
    /// field; guards do.
    pub fn is_deep(self) -> bool {
        self >= Field::DnsRdata
    }

    /// Whether the field is part of a DNS message.
    pub fn is_dns(self) -> bool {
        matches!(self, Field::DnsRdata | Field::DnsTtl | Field::DnsQname)
    }

    /// Whether the field is only passed from one program to the next, and is 0 for the first.
    pub fn is_internal(self) -> bool {
        matches!(self, Field::Egress | Field::Metadata { .. })
    }

    /// Whether rewriting the field can change the packet's destination.
    pub fn is_destination(self) -> bool {
        matches!(self, Field::IpDst | Field::EthDst | Field::ArpTarget)
    }

    /// Whether an exit may rewrite the field.
    pub fn is_writable(self) -> bool {
        use Field::*;
        matches!(self, IpSrc | IpDst | IpDscp | SrcPort | DstPort | EthSrc | EthDst)
            || matches!(
                self,
                ArpSender | ArpTarget | VlanTagged | VlanId | VlanPcp | Metadata { .. }
            )
    }

    /// Whether values are IPv4 addresses.
    pub fn is_ipv4(self) -> bool {
        use Field::*;
        matches!(self, ArpSender | ArpTarget | IpSrc | IpDst | DnsRdata)
    }

    /// Whether values are Ethernet addresses.
    pub fn is_mac(self) -> bool {
        matches!(self, Field::EthSrc | Field::EthDst)
    }

    /// The field that says whether a header field is present, and the values for which it is.
    /// That field may have a carrier in turn.
    pub fn carrier(self) -> Option<(Field, &'static [u64])> {
        use Field::*;
        match self {
            ArpOp | ArpSender | ArpTarget => Some((EthType, &[Self::ARP])),
            IpSrc | IpDst | IpProto | IpDscp => Some((EthType, &[Self::IPV4])),
            SrcPort | DstPort => Some((IpProto, &[Self::TCP, Self::UDP])),
            TcpFlags => Some((IpProto, &[Self::TCP])),
            VlanId | VlanPcp => Some((VlanTagged, &[1])),
            DnsRdata | DnsTtl | DnsQname => Some((IpProto, &[Self::UDP])),
            Declared { payload: Payload::Tcp, .. } => Some((IpProto, &[Self::TCP])),
            Declared { payload: Payload::Udp, .. } => Some((IpProto, &[Self::UDP])),
            Declared { .. } => Some((IpProto, &[Self::TCP, Self::UDP])),
            Ingress
            | Egress
            | Metadata { .. }
            | EthType
            | EthSrc
            | EthDst
            | VlanTagged
            | Length => None,
        }
    }

    /// Maps a value or mask to the order in which diagrams sort it, and back again.
    ///
    /// Only the Ethernet destination changes: its group bit trades places with the top bit, so
    /// that "multicast" is one range instead of 128.
    pub fn key(self, value: u64) -> u64 {
        let differ = (value >> 47 ^ value >> 40) & 1;
        if self == Field::EthDst { value ^ (differ << 47 | differ << 40) } else { value }
    }

    /// A value as people write it for this field.
    pub fn show(self, value: u64) -> String {
        if self.is_ipv4() {
            Ipv4Addr::from(value as u32).to_string()
        } else if self.is_mac() {
            value.to_be_bytes()[2..].iter().map(|byte| format!("{byte:02x}")).join(":")
        } else if self == Field::EthType {
            format!("{value:#06x}")
        } else {
            value.to_string()
        }
    }
}

impl fmt::Display for Field {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Field::Metadata { index, .. } | Field::Declared { index, .. } => {
                write!(f, "{}_{index}", self.name())
            }
            _ => f.write_str(self.name()),
        }
    }
}
