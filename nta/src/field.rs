//! The packet fields that programs can name.

use std::fmt;
use std::hash::{Hash, Hasher};
use std::net::Ipv4Addr;

use itertools::Itertools;

/// A packet field. Decision diagrams test fields in this order, which puts every field after
/// those that say whether it is present.
///
/// The fields of IPv6 are read only in a network that [has it](crate::Network::has_ipv6). In any other, an
/// IPv6 frame has no field above Ethernet.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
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
    /// The EtherType after any VLAN tag and LLC/SNAP header. It is [`Field::LLC`] if there is none.
    EthType,
    /// [`Field::WHOLE`], [`Field::FIRST_FRAGMENT`] or [`Field::LATER_FRAGMENT`].
    Fragment,
    /// The ARP sender's IPv4 address.
    ArpSender,
    /// The ARP opcode.
    ArpOp,
    /// The ARP target's IPv4 address.
    ArpTarget,
    /// The IPv4 source.
    IpSrc,
    /// The IPv4 destination.
    IpDst,
    /// 32 bits of the IPv6 source, from word 0, the highest, to word 3.
    SourceWord(u8),
    /// 32 bits of the IPv6 destination.
    DestinationWord(u8),
    /// The source in either IP version. Operations read it, while classes and rewrites have its
    /// [parts](Field::words). An IPv4 address is its own number.
    Source,
    /// The destination in either IP version.
    Destination,
    /// The IP protocol. In IPv6 it is the one after the extension headers, or 44 in a later fragment.
    IpProto,
    /// The upper six bits of the type of service or traffic class.
    IpDscp,
    /// The TCP or UDP source port. It reads 0 in a later fragment.
    SrcPort,
    /// The TCP or UDP destination port. It reads 0 in a later fragment.
    DstPort,
    /// The TCP flag bits. They read 0 in a later fragment.
    TcpFlags,
    /// The type of an ICMP message in IPv4, or an ICMPv6 one in IPv6. It reads 0 in a later fragment.
    IcmpType,
    /// Its code.
    IcmpCode,
    /// 32 bits of the target of a neighbour solicitation or advertisement.
    TargetWord(u8),
    /// That target. Only its [words](Field::words) are ever read.
    Target,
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
        #[rustfmt::skip]
        let all = &[
            Ingress, Egress, EthType, Fragment, ArpSender, ArpOp, ArpTarget, IpSrc, IpDst,
            SourceWord(0), SourceWord(1), SourceWord(2), SourceWord(3),
            DestinationWord(0), DestinationWord(1), DestinationWord(2), DestinationWord(3),
            Source, Destination, IpProto, IpDscp, SrcPort, DstPort, TcpFlags, IcmpType, IcmpCode,
            TargetWord(0), TargetWord(1), TargetWord(2), TargetWord(3), Target,
            EthSrc, EthDst, VlanTagged, VlanId, VlanPcp, DnsRdata, DnsTtl, DnsQname, Length,
        ];
        all
    };

    /// The EtherType of IPv4.
    pub const IPV4: u64 = 0x0800;
    /// The EtherType of IPv6.
    pub const IPV6: u64 = 0x86dd;
    /// What stands for the EtherType of an 802.3 frame that has none.
    pub const LLC: u64 = 0x05ff;
    /// The EtherType of ARP.
    pub const ARP: u64 = 0x0806;
    /// The EtherTypes of VLAN tags. A frame whose [`Field::EthType`] is one of these has two tags
    /// of its own, which leaves no room for the compiler's, and no edge port admits it.
    pub const TAG_TYPES: [u64; 2] = [0x8100, 0x88a8];
    /// The protocol number of TCP.
    pub const TCP: u64 = 6;
    /// The protocol number of UDP.
    pub const UDP: u64 = 17;
    /// The protocol number of ICMP.
    pub const ICMP: u64 = 1;
    /// The protocol number of ICMPv6.
    pub const ICMPV6: u64 = 58;
    /// The protocol that a later fragment of IPv6 shows.
    pub const FRAGMENT_HEADER: u64 = 44;
    /// The ICMPv6 type of a neighbour solicitation.
    pub const SOLICITATION: u64 = 135;
    /// The ICMPv6 type of a neighbour advertisement.
    pub const ADVERTISEMENT: u64 = 136;
    /// The [`Field::Fragment`] of a packet that is none.
    pub const WHOLE: u64 = 0;
    /// That of the fragment with the datagram's ports.
    pub const FIRST_FRAGMENT: u64 = 1;
    /// That of the others.
    pub const LATER_FRAGMENT: u64 = 2;

    fn describe(self) -> (&'static str, u32) {
        let word = |names: [&'static str; 4], index: u8| (names[usize::from(index % 4)], 32);
        match self {
            Field::Ingress => ("ingress", 32),
            Field::Egress => ("egress", 32),
            Field::EthType => ("eth.type", 16),
            Field::Fragment => ("ip.frag", 2),
            Field::SourceWord(at) => {
                word(["addr.src.0", "addr.src.1", "addr.src.2", "addr.src.3"], at)
            }
            Field::DestinationWord(at) => {
                word(["addr.dst.0", "addr.dst.1", "addr.dst.2", "addr.dst.3"], at)
            }
            Field::TargetWord(at) => {
                word(["nd.target.0", "nd.target.1", "nd.target.2", "nd.target.3"], at)
            }
            Field::Source => ("addr.src", 128),
            Field::Destination => ("addr.dst", 128),
            Field::Target => ("nd.target", 128),
            Field::IcmpType => ("icmp.type", 8),
            Field::IcmpCode => ("icmp.code", 8),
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
        use Field::*;
        matches!(self, IpDst | DestinationWord(_) | EthDst | ArpTarget)
    }

    /// Whether the field is in the header after IP's, which a later fragment lacks.
    pub fn is_transport(self) -> bool {
        (Field::SrcPort..=Field::Target).contains(&self)
    }

    /// The address of 128 bits that this field is, is a word of, or is the IPv4 form of.
    pub fn address(self) -> Option<Field> {
        use Field::*;
        match self {
            IpSrc | SourceWord(_) | Source => Some(Source),
            IpDst | DestinationWord(_) | Destination => Some(Destination),
            TargetWord(_) | Target => Some(Target),
            _ => None,
        }
    }

    /// Whether the field is a whole [address](Self::address).
    pub fn is_address(self) -> bool {
        self.address() == Some(self)
    }

    /// The fields that hold the IPv6 form of this [address](Self::address), highest first.
    pub fn words(self) -> Option<[Field; 4]> {
        let word = match self.address()? {
            Field::Source => Field::SourceWord,
            Field::Destination => Field::DestinationWord,
            _ => Field::TargetWord,
        };
        Some([0, 1, 2, 3].map(word))
    }

    /// The place of a word in its address, from 0 for the highest.
    pub fn word(self) -> Option<u8> {
        use Field::*;
        if let SourceWord(at) | DestinationWord(at) | TargetWord(at) = self {
            Some(at)
        } else {
            None
        }
    }

    /// The field that holds the IPv4 form of this [address](Self::address).
    pub fn in_ipv4(self) -> Option<Field> {
        match self.address()? {
            Field::Source => Some(Field::IpSrc),
            Field::Destination => Some(Field::IpDst),
            _ => None,
        }
    }

    /// Whether an exit may rewrite the field.
    pub fn is_writable(self) -> bool {
        use Field::*;
        matches!(self, IpSrc | IpDst | IpDscp | SrcPort | DstPort | EthSrc | EthDst)
            || matches!(self, SourceWord(_) | DestinationWord(_))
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
    /// That field may have a carrier in turn. Besides, ICMP's fields need the protocol of the packet's own
    /// IP version, and a neighbour's address needs IPv6.
    pub fn carrier(self) -> Option<(Field, &'static [u64])> {
        use Field::*;
        match self {
            ArpOp | ArpSender | ArpTarget => Some((EthType, &[Self::ARP])),
            IpSrc | IpDst => Some((EthType, &[Self::IPV4])),
            SourceWord(_) | DestinationWord(_) => Some((EthType, &[Self::IPV6])),
            Fragment | Source | Destination | IpProto | IpDscp => {
                Some((EthType, &[Self::IPV4, Self::IPV6]))
            }
            IcmpType | IcmpCode => Some((IpProto, &[Self::ICMP, Self::ICMPV6])),
            TargetWord(_) | Target => Some((IcmpType, &[Self::SOLICITATION, Self::ADVERTISEMENT])),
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
        if self.is_ipv4() || self.is_address() && value >> 32 == 0 {
            Ipv4Addr::from(value as u32).to_string()
        } else if self.is_mac() {
            value.to_be_bytes()[2..].iter().map(|byte| format!("{byte:02x}")).join(":")
        } else if self == Field::EthType || self.word().is_some() {
            format!("{value:#06x}")
        } else {
            value.to_string()
        }
    }
}

/// An output folder keeps digests of rewrites and operations, so a field's number never changes.
impl Hash for Field {
    fn hash<H: Hasher>(&self, state: &mut H) {
        state.write_isize(self.number());
        match *self {
            Field::Metadata { index, bits } => (index, bits).hash(state),
            Field::Declared { index, bits, payload } => (index, bits, payload).hash(state),
            _ => {}
        }
    }
}

impl Field {
    /// Whether `coder.toml` could once declare a field with this one's name, and so still can.
    pub(crate) fn may_be_shadowed(self) -> bool {
        self.number() > 23
    }

    fn number(self) -> isize {
        use Field::*;
        match self {
            Ingress => 0,
            Egress => 1,
            Metadata { .. } => 2,
            EthType => 3,
            ArpOp => 4,
            ArpSender => 5,
            ArpTarget => 6,
            IpSrc => 7,
            IpDst => 8,
            IpProto => 9,
            IpDscp => 10,
            SrcPort => 11,
            DstPort => 12,
            TcpFlags => 13,
            EthSrc => 14,
            EthDst => 15,
            VlanTagged => 16,
            VlanId => 17,
            VlanPcp => 18,
            DnsRdata => 19,
            DnsTtl => 20,
            DnsQname => 21,
            Length => 22,
            Declared { .. } => 23,
            Fragment => 24,
            IcmpType => 25,
            IcmpCode => 26,
            Source => 27,
            Destination => 28,
            Target => 29,
            SourceWord(at) => 30 + isize::from(at),
            DestinationWord(at) => 34 + isize::from(at),
            TargetWord(at) => 38 + isize::from(at),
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
