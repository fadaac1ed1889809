//! The fields that flows match and set. To add one, add a line to the table at the end.

/// How a message names a field.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Oxm {
    pub class: u16,
    pub number: u8,
}

const BASIC: u16 = 0x8000;
const NICIRA: u16 = 0x0001;
const PACKET_REGISTERS: u16 = 0x8001;
const EXPERIMENTER: u16 = 0xffff;

/// How text gives a field's values.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Notation {
    /// In hexadecimal where there is a mask.
    Decimal,
    /// In hexadecimal, except for `0`.
    Hex,
    /// As `Hex`, but a build writes `0x0`.
    Word,
    /// As `Hex`, but a build writes it in decimal.
    Count,
    Port,
    EtherType,
    Mac,
    /// IPv4 or IPv6, by the field's width.
    Address,
    /// A word of [`FRAGMENTS`].
    Fragment,
}

/// The values of [`Field::IpFrag`].
pub const FRAGMENTS: [(&str, u128); 3] = [("no", 0), ("first", 1), ("later", 3)];

pub(super) struct Description {
    pub oxm: Oxm,
    pub bits: u32,
    pub notation: Notation,
    /// In a build, and in every `set_field`.
    pub name: &'static str,
    /// In a match that Open vSwitch prints.
    pub dumped: &'static str,
    /// In a slice that Open vSwitch prints.
    pub sliced: &'static str,
    /// The IP protocol that tells it from another field that is dumped by the same name.
    pub protocol: Option<u8>,
}

macro_rules! fields {
    (@optional) => { None };
    (@optional $value:expr) => { Some($value) };
    ($($field:ident: $class:ident $number:literal, $bits:literal, $notation:ident,
        $name:literal, $dumped:literal, $sliced:literal $(, $protocol:expr)?;)*) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub enum Field {
            $($field,)*
        }

        impl Field {
            pub const ALL: &[Field] = &[$(Field::$field,)*];

            pub(super) fn describe(self) -> &'static Description {
                match self {
                    $(Field::$field => &Description {
                        oxm: Oxm { class: $class, number: $number },
                        bits: $bits,
                        notation: Notation::$notation,
                        name: $name,
                        dumped: $dumped,
                        sliced: $sliced,
                        protocol: fields!(@optional $($protocol)?),
                    },)*
                }
            }
        }
    };
}

impl Field {
    pub fn name(self) -> &'static str {
        self.describe().name
    }

    pub fn oxm(self) -> Oxm {
        self.describe().oxm
    }

    pub fn bits(self) -> u32 {
        self.describe().bits
    }

    pub fn largest(self) -> u128 {
        u128::MAX >> (u128::BITS - self.bits())
    }

    /// One of Open vSwitch's 16 registers of 32 bits.
    pub fn register(number: usize) -> Option<Field> {
        (number < 16).then(|| Field::ALL[Field::Reg0 as usize + number])
    }

    /// One of its 8 registers of 64 bits. Each is two of the others, high half first.
    pub fn wide_register(number: usize) -> Option<Field> {
        (number < 8).then(|| Field::ALL[Field::Xreg0 as usize + number])
    }

    pub fn is_wide_register(self) -> bool {
        self.oxm().class == PACKET_REGISTERS
    }
}

// The columns are those of `Description`.
fields! {
    InPort:   BASIC 0,  32, Port,      "in_port",   "in_port",     "OXM_OF_IN_PORT";
    Metadata: BASIC 2,  64, Word,      "metadata",  "metadata",    "OXM_OF_METADATA";
    EthDst:   BASIC 3,  48, Mac,       "eth_dst",   "dl_dst",      "NXM_OF_ETH_DST";
    EthSrc:   BASIC 4,  48, Mac,       "eth_src",   "dl_src",      "NXM_OF_ETH_SRC";
    EthType:  BASIC 5,  16, EtherType, "eth_type",  "dl_type",     "NXM_OF_ETH_TYPE";
    VlanVid:  BASIC 6,  13, Hex,       "vlan_vid",  "dl_vlan",     "OXM_OF_VLAN_VID";
    VlanPcp:  BASIC 7,  3,  Decimal,   "vlan_pcp",  "dl_vlan_pcp", "OXM_OF_VLAN_PCP";
    IpDscp:   BASIC 8,  6,  Decimal,   "ip_dscp",   "nw_tos",      "OXM_OF_IP_DSCP";
    IpProto:  BASIC 10, 8,  Decimal,   "ip_proto",  "nw_proto",    "NXM_OF_IP_PROTO";
    IpSrc:    BASIC 11, 32, Address,   "ip_src",    "nw_src",      "NXM_OF_IP_SRC";
    IpDst:    BASIC 12, 32, Address,   "ip_dst",    "nw_dst",      "NXM_OF_IP_DST";
    TcpSrc:   BASIC 13, 16, Decimal,   "tcp_src",   "tp_src",      "NXM_OF_TCP_SRC", 6;
    TcpDst:   BASIC 14, 16, Decimal,   "tcp_dst",   "tp_dst",      "NXM_OF_TCP_DST", 6;
    UdpSrc:   BASIC 15, 16, Decimal,   "udp_src",   "tp_src",      "NXM_OF_UDP_SRC", 17;
    UdpDst:   BASIC 16, 16, Decimal,   "udp_dst",   "tp_dst",      "NXM_OF_UDP_DST", 17;
    IcmpType: BASIC 19, 8,  Decimal,   "icmp_type", "icmp_type",   "NXM_OF_ICMP_TYPE", 1;
    IcmpCode: BASIC 20, 8,  Decimal,   "icmp_code", "icmp_code",   "NXM_OF_ICMP_CODE", 1;
    ArpOp:    BASIC 21, 16, Decimal,   "arp_op",    "arp_op",      "NXM_OF_ARP_OP";
    ArpSpa:   BASIC 22, 32, Address,   "arp_spa",   "arp_spa",     "NXM_OF_ARP_SPA";
    ArpTpa:   BASIC 23, 32, Address,   "arp_tpa",   "arp_tpa",     "NXM_OF_ARP_TPA";
    TunnelId: BASIC 38, 64, Count,     "tun_id",    "tun_id",      "NXM_NX_TUN_ID";

    Ipv6Src:    BASIC 26, 128, Address, "ipv6_src",    "ipv6_src",  "NXM_NX_IPV6_SRC";
    Ipv6Dst:    BASIC 27, 128, Address, "ipv6_dst",    "ipv6_dst",  "NXM_NX_IPV6_DST";
    Icmpv6Type: BASIC 29, 8,   Decimal, "icmpv6_type", "icmp_type", "NXM_NX_ICMPV6_TYPE", 58;
    Icmpv6Code: BASIC 30, 8,   Decimal, "icmpv6_code", "icmp_code", "NXM_NX_ICMPV6_CODE", 58;
    NdTarget:   BASIC 31, 128, Address, "nd_target",   "nd_target", "NXM_NX_ND_TARGET";

    IpFrag:   NICIRA 26,      2, Fragment, "ip_frag",   "nw_frag",   "NXM_NX_IP_FRAG";
    TcpFlags: NICIRA 34,      12, Decimal, "tcp_flags", "tcp_flags", "NXM_NX_TCP_FLAGS";
    State:    EXPERIMENTER 1, 32, Decimal, "state",     "state",     "state";

    Reg0:  NICIRA 0,  32, Hex, "reg0",  "reg0",  "NXM_NX_REG0";
    Reg1:  NICIRA 1,  32, Hex, "reg1",  "reg1",  "NXM_NX_REG1";
    Reg2:  NICIRA 2,  32, Hex, "reg2",  "reg2",  "NXM_NX_REG2";
    Reg3:  NICIRA 3,  32, Hex, "reg3",  "reg3",  "NXM_NX_REG3";
    Reg4:  NICIRA 4,  32, Hex, "reg4",  "reg4",  "NXM_NX_REG4";
    Reg5:  NICIRA 5,  32, Hex, "reg5",  "reg5",  "NXM_NX_REG5";
    Reg6:  NICIRA 6,  32, Hex, "reg6",  "reg6",  "NXM_NX_REG6";
    Reg7:  NICIRA 7,  32, Hex, "reg7",  "reg7",  "NXM_NX_REG7";
    Reg8:  NICIRA 8,  32, Hex, "reg8",  "reg8",  "NXM_NX_REG8";
    Reg9:  NICIRA 9,  32, Hex, "reg9",  "reg9",  "NXM_NX_REG9";
    Reg10: NICIRA 10, 32, Hex, "reg10", "reg10", "NXM_NX_REG10";
    Reg11: NICIRA 11, 32, Hex, "reg11", "reg11", "NXM_NX_REG11";
    Reg12: NICIRA 12, 32, Hex, "reg12", "reg12", "NXM_NX_REG12";
    Reg13: NICIRA 13, 32, Hex, "reg13", "reg13", "NXM_NX_REG13";
    Reg14: NICIRA 14, 32, Hex, "reg14", "reg14", "NXM_NX_REG14";
    Reg15: NICIRA 15, 32, Hex, "reg15", "reg15", "NXM_NX_REG15";

    Xreg0: PACKET_REGISTERS 0, 64, Count, "xreg0", "xreg0", "OXM_OF_PKT_REG0";
    Xreg1: PACKET_REGISTERS 1, 64, Word,  "xreg1", "xreg1", "OXM_OF_PKT_REG1";
    Xreg2: PACKET_REGISTERS 2, 64, Word,  "xreg2", "xreg2", "OXM_OF_PKT_REG2";
    Xreg3: PACKET_REGISTERS 3, 64, Word,  "xreg3", "xreg3", "OXM_OF_PKT_REG3";
    Xreg4: PACKET_REGISTERS 4, 64, Word,  "xreg4", "xreg4", "OXM_OF_PKT_REG4";
    Xreg5: PACKET_REGISTERS 5, 64, Word,  "xreg5", "xreg5", "OXM_OF_PKT_REG5";
    Xreg6: PACKET_REGISTERS 6, 64, Word,  "xreg6", "xreg6", "OXM_OF_PKT_REG6";
    Xreg7: PACKET_REGISTERS 7, 64, Word,  "xreg7", "xreg7", "OXM_OF_PKT_REG7";
}
