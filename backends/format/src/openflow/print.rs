//! Entries as lines that `ovs-ofctl` reads.

use std::fmt::{self, Display, Formatter};
use std::net::{Ipv4Addr, Ipv6Addr};

use itertools::Itertools;

use super::fields::{FRAGMENTS, Notation};
use super::{
    Action, Field, Flow, Group, GroupId, GroupKind, Instructions, Learn, Match, Meter, MeterId,
    Port, Slice, StatefulTable, TableId,
};

/// `ovs-ofctl` has several ways to say one thing.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Spelling {
    /// Every field by its own name: `eth_type=0x0800,ip_proto=6,vlan_vid=0x1005`.
    Full,
    /// The same, but for protocols and VLAN ids: `tcp,dl_vlan=5`.
    Short,
    /// As Open vSwitch prints what it runs.
    Dumped,
}

/// Displays an entry, or a part of one.
pub struct Spelt<'a, T: ?Sized>(pub &'a T, pub Spelling);

/// The words that stand for an EtherType, and perhaps an IP protocol.
pub(super) const PROTOCOLS: [(&str, u128, Option<u128>); 14] = [
    ("icmp", 0x0800, Some(1)),
    ("tcp", 0x0800, Some(6)),
    ("udp", 0x0800, Some(17)),
    ("sctp", 0x0800, Some(132)),
    ("ip", 0x0800, None),
    ("tcp6", 0x86dd, Some(6)),
    ("udp6", 0x86dd, Some(17)),
    ("icmp6", 0x86dd, Some(58)),
    ("sctp6", 0x86dd, Some(132)),
    ("ipv6", 0x86dd, None),
    ("arp", 0x0806, None),
    ("rarp", 0x8035, None),
    ("mpls", 0x8847, None),
    ("mplsm", 0x8848, None),
];

pub(super) const RESERVED_PORTS: [(&str, Port); 3] =
    [("IN_PORT", Port::INGRESS), ("CONTROLLER", Port::CONTROLLER), ("LOCAL", Port::LOCAL)];

/// The word for the protocol of `matches`, and the fields that it stands for.
pub(super) fn protocol(matches: &[Match]) -> Option<(&'static str, &'static [Field])> {
    let has = |field, value: u128| matches.contains(&Match::exact(field, value));
    PROTOCOLS.iter().find_map(|&(word, ether_type, protocol)| match protocol {
        _ if !has(Field::EthType, ether_type) => None,
        None => Some((word, &[Field::EthType][..])),
        Some(number) => {
            has(Field::IpProto, number).then_some((word, &[Field::EthType, Field::IpProto][..]))
        }
    })
}

macro_rules! display_numbers {
    ($($id:ty),*) => {$(
        impl Display for $id {
            fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
                self.0.fmt(f)
            }
        }
    )*};
}
display_numbers!(TableId, GroupId, MeterId);

impl Display for Port {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        match RESERVED_PORTS.iter().find(|own| own.1 == *self) {
            Some((name, _)) => f.write_str(name),
            None => self.0.fmt(f),
        }
    }
}

struct Value(Field, u128, Spelling);

impl Display for Value {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let Value(field, value, spelling) = *self;
        let is_built = spelling != Spelling::Dumped;
        match field.describe().notation {
            Notation::Decimal => value.fmt(f),
            Notation::Count if is_built => value.fmt(f),
            Notation::Word if is_built => write!(f, "{value:#x}"),
            Notation::Hex | Notation::Word | Notation::Count if value == 0 => f.write_str("0"),
            Notation::Hex | Notation::Word | Notation::Count => write!(f, "{value:#x}"),
            Notation::Fragment => match FRAGMENTS.iter().find(|own| own.1 == value) {
                Some((word, _)) => f.write_str(word),
                None => value.fmt(f),
            },
            Notation::Port => Port(value as u32).fmt(f),
            Notation::EtherType => write!(f, "{value:#06x}"),
            Notation::Mac => {
                let [.., a, b, c, d, e, last] = value.to_be_bytes();
                write!(f, "{a:02x}:{b:02x}:{c:02x}:{d:02x}:{e:02x}:{last:02x}")
            }
            Notation::Address if field.bits() == Ipv4Addr::BITS => {
                Ipv4Addr::from(value as u32).fmt(f)
            }
            Notation::Address => Ipv6Addr::from(value).fmt(f),
        }
    }
}

struct Mask(Field, u128);

impl Display for Mask {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let Mask(field, mask) = *self;
        let is_prefix = mask.count_ones() + mask.trailing_zeros() == field.bits();
        match field.describe().notation {
            Notation::Address if is_prefix => mask.count_ones().fmt(f),
            Notation::Address | Notation::Mac => Value(field, mask, Spelling::Full).fmt(f),
            _ => write!(f, "{mask:#x}"),
        }
    }
}

impl Match {
    /// What follows the `/` in its text.
    pub fn spelt_mask(self) -> Option<impl Display> {
        self.mask.map(|mask| Mask(self.field, mask))
    }
}

/// What follows the field's name and `=`.
impl Display for Spelt<'_, Match> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let Spelt(&Match { field, value, mask }, spelling) = *self;
        match mask {
            None => Value(field, value, spelling).fmt(f),
            Some(mask) if field.describe().notation == Notation::Decimal => {
                write!(f, "{value:#x}/{mask:#x}")
            }
            Some(mask) => write!(f, "{}/{}", Value(field, value, spelling), Mask(field, mask)),
        }
    }
}

impl Display for Spelt<'_, Flow> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let Spelt(Flow { table, priority, cookie, matches, instructions }, spelling) = *self;
        write!(f, "table={table},priority={priority},")?;
        let is_short = spelling != Spelling::Full;
        let (word, implied) = is_short.then(|| protocol(matches)).flatten().unwrap_or_default();
        for own in matches {
            match own.vlan_id() {
                Some(id) if is_short => write!(f, "dl_vlan={id},")?,
                _ if !implied.contains(&own.field) => {
                    write!(f, "{}={},", own.field.name(), Spelt(own, spelling))?
                }
                _ if own.field == Field::EthType => write!(f, "{word},")?,
                _ => {}
            }
        }
        if *cookie != 0 {
            write!(f, "cookie={cookie:#x},")?;
        }
        f.write_str("actions=")?;
        Spelt(instructions, spelling).fmt(f)
    }
}

impl Display for Spelt<'_, Instructions> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let Spelt(all @ Instructions { meter, apply, write_metadata, goto }, spelling) = *self;
        if *all == Instructions::DROP {
            return f.write_str("drop");
        }
        let mut separator = "";
        let mut comma = || std::mem::replace(&mut separator, ",");
        if let Some(meter) = meter {
            write!(f, "{}meter:{meter}", comma())?;
        }
        if !apply.is_empty() {
            f.write_str(comma())?;
            Spelt(&apply[..], spelling).fmt(f)?;
        }
        if let Some(bits) = write_metadata {
            let value = Value(Field::Metadata, bits.value.into(), spelling);
            write!(f, "{}write_metadata:{value}", comma())?;
            if bits.mask != u64::MAX {
                write!(f, "/{:#x}", bits.mask)?;
            }
        }
        goto.map_or(Ok(()), |table| write!(f, "{}goto_table:{table}", comma()))
    }
}

impl Display for Spelt<'_, [Action]> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let Spelt(mut rest, spelling) = *self;
        if rest.is_empty() {
            return f.write_str("drop");
        }
        while let [first, others @ ..] = rest {
            rest = match (first, others) {
                // A build has a spelling of its own for a field that is widened into a register.
                (&Action::SetField(cleared, 0), [Action::Move { from, to }, others @ ..])
                    if to.field == cleared && spelling != Spelling::Dumped =>
                {
                    let (name, from) = (cleared.name(), Spelt(from, spelling));
                    write!(f, "set_field:0->{name},move:{from}->{}", Ends(*to))?;
                    others
                }
                _ => Spelt(first, spelling).fmt(f).map(|()| others)?,
            };
            if !rest.is_empty() {
                f.write_str(",")?;
            }
        }
        Ok(())
    }
}

impl Display for Spelt<'_, Action> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let Spelt(action, spelling) = *self;
        let is_built = spelling != Spelling::Dumped;
        match *action {
            Action::Output(Port::INGRESS) if is_built => f.write_str("in_port"),
            Action::Output(Port::CONTROLLER) if is_built => f.write_str("controller"),
            Action::Output(Port::CONTROLLER) => f.write_str("CONTROLLER:65535"),
            Action::Output(port @ (Port::INGRESS | Port::LOCAL)) => port.fmt(f),
            Action::Output(port) => write!(f, "output:{port}"),
            Action::Group(id) => write!(f, "group:{id}"),
            Action::PushVlan(ether_type) => write!(f, "push_vlan:{ether_type:#06x}"),
            Action::PopVlan => f.write_str("pop_vlan"),
            Action::SetField(Field::VlanVid, value) if !is_built => {
                write!(f, "set_field:{value}->vlan_vid")
            }
            Action::SetField(field, value) => {
                write!(f, "set_field:{}->{}", Value(field, value, spelling), field.name())
            }
            Action::Move { from, to } if is_built => write!(f, "move:{}->{}", Ends(from), Ends(to)),
            Action::Move { from, to } => {
                write!(f, "move:{}->{}", Spelt(&from, spelling), Spelt(&to, spelling))
            }
            Action::Resubmit(table) => write!(f, "resubmit(,{table})"),
            Action::Clone(ref actions) => write!(f, "clone({})", Spelt(&actions[..], spelling)),
            Action::Learn(ref learn) => Spelt(&**learn, spelling).fmt(f),
            Action::Load { value: 0, to } => write!(f, "load:0->{}", Spelt(&to, spelling)),
            Action::Load { value, to } => write!(f, "load:{value:#x}->{}", Spelt(&to, spelling)),
            Action::Exit => f.write_str("exit"),
            Action::SetState { state, table } => write!(f, "set_state:{state}->{table}"),
        }
    }
}

/// A slice with both its ends, even where they could be left out.
struct Ends(Slice);

impl Display for Ends {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let Slice { field, offset, bits } = self.0;
        write!(f, "{}[{offset}..{}]", field.name(), offset + bits - 1)
    }
}

impl Display for Spelt<'_, Slice> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let Spelt(&slice @ Slice { field, offset, bits }, spelling) = *self;
        let name =
            if spelling == Spelling::Dumped { field.describe().sliced } else { field.name() };
        match bits {
            _ if slice == Slice::whole(field) => write!(f, "{name}[]"),
            1 => write!(f, "{name}[{offset}]"),
            _ => write!(f, "{name}[{offset}..{}]", offset + bits - 1),
        }
    }
}

impl Display for Spelt<'_, Learn> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let Spelt(Learn { table, priority, cookie, limit, result, matches, loads }, spelling) =
            *self;
        write!(f, "learn(table={table}")?;
        if *priority != Learn::DEFAULT_PRIORITY {
            write!(f, ",priority={priority}")?;
        }
        if *cookie != 0 {
            write!(f, ",cookie={cookie:#x}")?;
        }
        limit.iter().try_for_each(|limit| write!(f, ",limit={limit}"))?;
        let (early, late) =
            if spelling == Spelling::Dumped { (result, &None) } else { (&None, result) };
        early.iter().try_for_each(|bit| write!(f, ",result_dst={}", Spelt(bit, spelling)))?;
        matches.iter().try_for_each(|slice| write!(f, ",{}", Spelt(slice, spelling)))?;
        for (from, to) in loads {
            write!(f, ",load:{}->{}", Spelt(from, spelling), Spelt(to, spelling))?;
        }
        late.iter().try_for_each(|bit| write!(f, ",result_dst={}", Spelt(bit, spelling)))?;
        f.write_str(")")
    }
}

/// What follows `group_id=ID,`.
impl Display for Spelt<'_, Group> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let Spelt(Group { kind, buckets }, spelling) = *self;
        f.write_str(match kind {
            GroupKind::All => "type=all",
            GroupKind::FastFailover => "type=ff",
        })?;
        buckets.iter().try_for_each(|bucket| {
            f.write_str(",bucket=")?;
            bucket.watch.iter().try_for_each(|port| write!(f, "watch_port:{port},"))?;
            write!(f, "actions={}", Spelt(&bucket.actions[..], spelling))
        })
    }
}

/// What follows `meter=ID,`.
impl Display for Spelt<'_, Meter> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let Meter { kbps, burst_kilobits } = self.0;
        write!(f, "kbps,burst,band=type=drop,rate={kbps},burst_size={burst_kilobits}")
    }
}

impl GroupId {
    /// The entry that gives this group its contents.
    pub fn line(self, group: impl Display) -> String {
        format!("group_id={self},{group}")
    }
}

impl MeterId {
    /// The entry that gives this meter its band.
    pub fn line(self, meter: impl Display) -> String {
        format!("meter={self},{meter}")
    }
}

impl Display for StatefulTable {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let [lookup, update] =
            [&self.lookup, &self.update].map(|key| key.iter().map(|own| own.name()).format("+"));
        write!(f, "stateful={},lookup={lookup},update={update}", self.table)
    }
}
