//! The names of fields and of their values that the languages share.

use coder_nta::{Context, Diagnostic, Field, Network, NodeKind, Packet, PacketSet};

use crate::addresses::{self, Values};
use crate::syntax::{Literal, Located, names, unknown_name, unknown_node};

/// A field under one language's name for it.
#[derive(Clone, Copy, Debug)]
pub struct FieldName<'n> {
    pub(crate) name: &'n str,
    pub(crate) field: Field,
    /// The one IP protocol that this name implies, where the field has two.
    pub(crate) protocol: Option<u64>,
}

impl<'n> FieldName<'n> {
    /// `field`, called `name`.
    pub const fn new(name: &'n str, field: Field) -> Self {
        Self { name, field, protocol: None }
    }

    /// `field` in packets of one IP protocol only, as `tcp.dst` is.
    pub const fn of_protocol(name: &'n str, field: Field, protocol: u64) -> Self {
        Self { name, field, protocol: Some(protocol) }
    }

    /// Whether this is the whole type-of-service byte, of which only the upper six bits can be matched.
    pub(crate) fn is_tos(self) -> bool {
        self.field == Field::IpDscp && self.name == "tos"
    }

    /// The value that this name has in `packet`, if it has one. An address is of either version.
    pub(crate) fn read(self, packet: &Packet) -> Option<i64> {
        let has_protocol = self.protocol.is_none() || packet.get(Field::IpProto) == self.protocol;
        let field = self.field.address().unwrap_or(self.field);
        packet.get(field).filter(|_| has_protocol).map(|value| value as i64)
    }

    /// The packets that have this name's field.
    pub(crate) fn present(self, cx: &mut Context<'_>) -> PacketSet {
        match self.protocol {
            Some(protocol) => cx.space.equals(Field::IpProto, protocol),
            None => cx.space.having(cx.network.in_any_version(self.field)),
        }
    }

    /// Whether programs were free to use this name for something else before it was a field's.
    pub(crate) fn yields(self) -> bool {
        matches!(self.field, Field::IcmpType | Field::IcmpCode | Field::Fragment)
    }

    /// The field itself, for a rewrite or the key of a cell.
    pub fn field(self) -> Field {
        self.field
    }

    /// The packets in which the field is `value`, or within it if that is a prefix or a host. An address covers
    /// its own IP version.
    ///
    /// # Errors
    /// The field cannot hold the value, or it is an unknown name. `help` says which names will do.
    pub fn equal_to(
        self,
        value: Located<Value<'_>>,
        help: &str,
        cx: &mut Context<'_>,
    ) -> Result<PacketSet, Diagnostic> {
        let (present, among) = self.sides(value, help, cx)?;
        Ok(cx.space.and(present, among))
    }

    /// The packets that have the field and are not [`equal_to`](Self::equal_to) `value`.
    ///
    /// # Errors
    /// As for [`equal_to`](Self::equal_to).
    pub fn other_than(
        self,
        value: Located<Value<'_>>,
        help: &str,
        cx: &mut Context<'_>,
    ) -> Result<PacketSet, Diagnostic> {
        let (present, among) = self.sides(value, help, cx)?;
        Ok(cx.space.minus(present, among))
    }

    /// The packets that have this name's field, and those with `value` in it under any protocol.
    fn sides(
        self,
        value: Located<Value<'_>>,
        help: &str,
        cx: &mut Context<'_>,
    ) -> Result<(PacketSet, PacketSet), Diagnostic> {
        let values = self.values(value, help, cx)?;
        Ok((self.present(cx), values.packets(self.field, &mut cx.space)))
    }

    /// What `value` stands for in this field.
    pub(crate) fn values(
        self,
        (value, span): Located<Value<'_>>,
        help: &str,
        cx: &Context<'_>,
    ) -> Result<Values, Diagnostic> {
        let (network, mut values) = (cx.network, Values::default());
        let literal = match value {
            Value::Literal(literal) => literal,
            Value::Name(word) => {
                match network.named(word).filter(|&node| network[node].kind == NodeKind::Host) {
                    Some(host) if self.field.is_ipv4() => {
                        values.extend(addresses::owned(host, cx));
                        return Ok(values);
                    }
                    Some(host) => Literal::Mac(network[host].mac),
                    None => {
                        values.numbers =
                            protocol_numbers(self.field, word, network).ok_or_else(|| {
                                let hosts = names(network, network.hosts());
                                unknown_node("value", (word, span), network, hosts, help)
                            })?;
                        return Ok(values);
                    }
                }
            }
        };
        values.add((literal, span), (self.name, self.field), network)?;
        Ok(values)
    }
}

/// What a field is compared with.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Value<'t> {
    /// A number, an address or a prefix.
    Literal(Literal),
    /// A host, which stands for all its addresses, or a protocol such as `tcp` or `arp`.
    Name(&'t str),
}

impl<'t> Value<'t> {
    /// Reads one word, for a language whose lexer does not tell the kinds apart.
    ///
    /// # Errors
    /// The word has the shape of a number or an address, and is not a valid one.
    pub fn read(word: Located<&'t str>) -> Result<Self, Diagnostic> {
        let is_all = |text: &str, radix, marks: &str| {
            !text.is_empty() && text.chars().all(|c| c.is_digit(radix) || marks.contains(c))
        };
        let is_hex = word.0.strip_prefix("0x").is_some_and(|digits| is_all(digits, 16, ""));
        let literal = match word.0 {
            text if is_hex || is_all(text, 10, "") => Literal::integer(word),
            text if is_all(text, 10, "./") => Literal::ip(word),
            text if (text.contains("::") || text.matches(':').count() > 5)
                && is_all(text, 16, ":./") =>
            {
                Literal::ip(word)
            }
            text if text.contains(':') && is_all(text, 16, ":") => Literal::mac(word),
            name => return Ok(Value::Name(name)),
        };
        literal.map(Value::Literal)
    }
}

/// The packets from an Ethernet or IP address, a prefix, or any IP address of a host.
///
/// # Errors
/// `end` is none of those.
pub fn packets_from(
    end: Located<Value<'_>>,
    cx: &mut Context<'_>,
) -> Result<PacketSet, Diagnostic> {
    addressed("source", [Field::EthSrc, Field::IpSrc], end, cx)
}

/// The packets to an Ethernet or IP address, a prefix, or any IP address of a host.
///
/// # Errors
/// `end` is none of those.
pub fn packets_to(end: Located<Value<'_>>, cx: &mut Context<'_>) -> Result<PacketSet, Diagnostic> {
    addressed("destination", [Field::EthDst, Field::IpDst], end, cx)
}

fn addressed(
    role: &str,
    [ethernet, ip]: [Field; 2],
    end: Located<Value<'_>>,
    cx: &mut Context<'_>,
) -> Result<PacketSet, Diagnostic> {
    let help = "write an address, a prefix, or the name of a host";
    let field = match end.0 {
        Value::Literal(Literal::Integer(_)) => {
            let error = Diagnostic::error("value::invalid", format!("a {role} cannot be a number"));
            return Err(error.label(end.1, "wrong kind of value").help(help));
        }
        Value::Literal(Literal::Mac(_)) => ethernet,
        Value::Literal(Literal::Ip(_) | Literal::Ipv6(_)) | Value::Name(_) => ip,
    };
    FieldName::new(role, field).equal_to(end, help, cx)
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
    FieldName::new("ip.frag", Field::Fragment),
    FieldName::new("icmp.type", Field::IcmpType),
    FieldName::new("icmp.code", Field::IcmpCode),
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
        (Field::EthType, "ipv6") => Some(Field::IPV6 as i64),
        (Field::IpProto, "icmp") => Some(Field::ICMP as i64),
        (Field::IpProto, "icmpv6") => Some(Field::ICMPV6 as i64),
        (Field::IpProto, "tcp") => Some(Field::TCP as i64),
        (Field::IpProto, "udp") => Some(Field::UDP as i64),
        _ => None,
    }
}

/// The numbers that a test for a protocol's name covers: `icmp` is that of every IP version in the network.
pub(crate) fn protocol_numbers(
    field: Field,
    name: &str,
    network: &Network,
) -> Option<Vec<(u64, u64)>> {
    let number = protocol_number(field, name)? as u64;
    let is_both = (field, number) == (Field::IpProto, Field::ICMP) && network.has_ipv6();
    let all = [number].into_iter().chain(is_both.then_some(Field::ICMPV6));
    Some(all.map(|own| (own, own)).collect())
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

/// The header field of this name: one that `coder.toml` declares, one of the language's `own`, or a
/// dotted one such as `tcp.dst`.
///
/// # Errors
/// There is none, or the field lies beyond the headers.
pub fn header<'n>(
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
            let listed = if own.is_empty() { DOTTED_FIELDS } else { own };
            let help = format!(
                "the fields are {}, and those that coder.toml declares",
                Vec::from_iter(listed.iter().map(|field| field.name)).join(", ")
            );
            Err(unknown_name("field", name, all(own, network).map(|field| field.name), &help))
        }
    }
}
