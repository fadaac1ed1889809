//! Reads the files of a build and what `ovs-ofctl` prints, in any [`Spelling`](super::Spelling).

use std::net::IpAddr;

use coder_nta::{Pattern, parse_mac};
use itertools::Itertools;

use super::dumped::{DSCP_SHIFT, PCP_SHIFT, TCP_FLAGS};
use super::fields::{FRAGMENTS, Notation};
use super::print::{PROTOCOLS, RESERVED_PORTS};
use super::{
    Action, Bucket, Field, FlowKey, Group, GroupId, GroupKind, Instructions, Learn, Match, Meter,
    MeterId, Port, Reference, Seen, SeenFlow, Slice, TableId, Timeouts, Unknown, VLAN_PRESENT,
};
use crate::text::{BadLine, number};

/// What a dump says of a flow that is not its match.
const REMARKS: [&str; 6] = [
    "importance",
    "send_flow_rem",
    "check_overlap",
    "reset_counts",
    "no_packet_counts",
    "no_byte_counts",
];

/// The flows of a `.flows` file, of `dump-flows --no-stats` or of `parse-flows`.
pub fn flows(text: &str) -> impl Iterator<Item = Result<SeenFlow, BadLine>> {
    let lines = text.lines().filter(|line| line.contains("actions="));
    lines.map(|line| flow(line).ok_or_else(|| BadLine::of(line.trim())))
}

/// The groups of a `.groups` file or of `dump-groups`.
pub fn groups(text: &str) -> impl Iterator<Item = Result<(GroupId, Seen<Group>), BadLine>> {
    text.lines().filter_map(|line| {
        let parts = line.trim().split_once("group_id=")?.1.split_once(',');
        let read = parts.and_then(|(id, rest)| Some((GroupId(number(id)?), seen(rest, group))));
        Some(read.ok_or_else(|| BadLine::of(line.trim())))
    })
}

/// The meters of a `.meters` file or of `dump-meters`, where each takes several lines.
pub fn meters(text: &str) -> impl Iterator<Item = Result<(MeterId, Seen<Meter>), BadLine>> {
    text.split("meter=").skip(1).map(|entry| {
        let text = entry.lines().filter(|line| !line.starts_with("OFPST")).join(" ");
        let text = text.replace("bands=", "").replace("band=", "").replace("type=", "band=type=");
        let mut words = words(&text);
        let id = words.next().and_then(number).ok_or_else(|| BadLine::of(entry.trim()))?;
        Ok((MeterId(id), seen(&words.join(","), meter)))
    })
}

fn words(text: &str) -> impl Iterator<Item = &str> {
    text.split([',', ' ']).filter(|word| !word.is_empty())
}

fn seen<T>(text: &str, read: impl Fn(&str) -> Option<T>) -> Seen<T> {
    read(text).map_or_else(|| Seen::Unknown(unknown(text)), Seen::Known)
}

fn unknown(text: &str) -> Unknown {
    let (mut pieces, mut start, mut at) = (Vec::new(), 0, 0);
    for run in text.as_bytes().chunk_by(|a, b| a.is_ascii_digit() == b.is_ascii_digit()) {
        let (before, end) = (&text[start..at], at + run.len());
        if let Some(reference) = reference(before, &text[at..end]) {
            pieces.push((before.to_owned(), reference));
            start = end;
        }
        at = end;
    }
    Unknown { pieces, rest: text[start..].to_owned() }
}

fn reference(before: &str, digits: &str) -> Option<Reference> {
    let after = |mark| before.ends_with(mark).then_some(digits);
    let table = after("goto_table:").or(after("resubmit(,")).and_then(table).map(Reference::Table);
    table
        .or_else(|| self::table(after("learn(table=")?).map(Reference::Learned))
        .or_else(|| Some(Reference::Group(GroupId(number(after("group:")?)?))))
        .or_else(|| Some(Reference::Meter(MeterId(number(after("meter:")?)?))))
}

fn table(text: &str) -> Option<TableId> {
    number(text).map(TableId)
}

fn flow(line: &str) -> Option<SeenFlow> {
    let line = line.split_once(": ADD ").map_or(line, |own| own.1);
    let (head, actions) = line.split_once("actions=")?;
    let (mut id, mut priority, mut cookie) = (TableId(0), Learn::DEFAULT_PRIORITY, 0);
    let (mut known, mut others, mut timeouts) = (Vec::new(), Vec::new(), Timeouts::default());
    for word in words(head) {
        match word.split_once(['=', ':']).unwrap_or((word, "")) {
            ("table", value) => id = table(value)?,
            ("priority", value) => priority = number(value)?,
            ("cookie", value) => cookie = number(value)?,
            ("idle_timeout", value) => timeouts.idle = number(value)?,
            ("hard_timeout", value) => timeouts.hard = number(value)?,
            (name, _) if REMARKS.contains(&name) => {}
            (name, value) => {
                if add_match(name, value, &mut known).is_none() {
                    others.push(Seen::Unknown(unknown(word)));
                }
            }
        }
    }
    let has = |field| known.iter().any(|own| own.field == field);
    let tagged = (has(Field::VlanPcp) && !has(Field::VlanVid)).then_some(Match::TAGGED);
    let matches = known.into_iter().chain(tagged).map(Seen::Known).chain(others);
    let instructions = seen(actions.trim(), instructions);
    Some(SeenFlow { key: FlowKey::new(id, priority, matches), cookie, timeouts, instructions })
}

/// Adds what one word of a match says to what the words before it said.
fn add_match(name: &str, text: &str, matches: &mut Vec<Match>) -> Option<()> {
    match name {
        _ if text.is_empty() => {
            let &(_, ether_type, protocol) = PROTOCOLS.iter().find(|own| own.0 == name)?;
            matches.push(Match::exact(Field::EthType, ether_type));
            matches.extend(protocol.map(|number| Match::exact(Field::IpProto, number)));
        }
        "dl_vlan" => matches.push(Match::vlan(number(text).filter(|&id| id < VLAN_PRESENT)?)),
        "vlan_tci" => {
            let Pattern { value, mask } = pattern(text, 0xffff)?;
            let below = (1 << PCP_SHIFT) - 1;
            let vid = Pattern { value: value & below, mask: mask & below };
            let pcp = match mask >> PCP_SHIFT {
                _ if vid.mask == 0 => return None,
                0 => None,
                0b111 => Some(Match::exact(Field::VlanPcp, value >> PCP_SHIFT)),
                _ => return None,
            };
            matches.extend([Match::masked(Field::VlanVid, vid)].into_iter().chain(pcp));
        }
        "nw_tos" => matches.push(Match::exact(Field::IpDscp, number::<u8>(text)? >> DSCP_SHIFT)),
        "tcp_flags" if !text.starts_with(|c: char| c.is_ascii_digit()) => {
            matches.push(named_flags(text)?)
        }
        _ => {
            let is_carried = |number: u8| matches.contains(&Match::exact(Field::IpProto, number));
            let is_dumped = |field: &&Field| {
                field.describe().dumped == name && field.describe().protocol.is_none_or(is_carried)
            };
            let is_named = |field: &&Field| field.name() == name;
            let field = *Field::ALL.iter().find(is_dumped).or(Field::ALL.iter().find(is_named))?;
            let (bits, mask) =
                text.split_once('/').map_or((text, None), |own| (own.0, Some(own.1)));
            let mask = mask.map_or(Some(None), |text| self::mask(field, text).map(Some))?;
            matches.push(Match { field, value: value(field, bits)?, mask });
        }
    }
    Some(())
}

/// `syn|ack` for all the flags, or `+syn-ack` for some.
fn named_flags(text: &str) -> Option<Match> {
    let bit = |name: &str| TCP_FLAGS.iter().position(|&own| own == name).map(|at| 1u64 << at);
    if !text.starts_with(['+', '-']) {
        return Some(Match::exact(Field::TcpFlags, text.split('|').map(bit).sum::<Option<u64>>()?));
    }
    let mut flags = Pattern { value: 0, mask: 0 };
    for (sign, name) in text.matches(['+', '-']).zip(text.split(['+', '-']).skip(1)) {
        flags.mask |= bit(name)?;
        flags.value |= if sign == "+" { bit(name)? } else { 0 };
    }
    Some(Match::masked(Field::TcpFlags, flags))
}

fn value(field: Field, text: &str) -> Option<u128> {
    let value = match field.describe().notation {
        Notation::Mac => parse_mac(text)?.into(),
        Notation::Fragment => FRAGMENTS.iter().find(|own| own.0 == text)?.1,
        Notation::Port => port(text)?.0.into(),
        Notation::Address => match text.parse().ok()? {
            IpAddr::V4(address) => address.to_bits().into(),
            IpAddr::V6(address) => address.to_bits(),
        },
        _ => number(text)?,
    };
    (value <= field.largest()).then_some(value)
}

fn mask(field: Field, text: &str) -> Option<u128> {
    match number(text).filter(|_| field.describe().notation == Notation::Address) {
        Some(length) => Some(field.largest() ^ field.largest().unbounded_shr(length)),
        None => value(field, text),
    }
}

fn port(text: &str) -> Option<Port> {
    let reserved = || Some(RESERVED_PORTS.iter().find(|own| own.0.eq_ignore_ascii_case(text))?.1);
    number(text).map(Port).or_else(reserved)
}

/// `VALUE/MASK`, or `VALUE` with the mask `whole`.
fn pattern(text: &str, whole: u64) -> Option<Pattern> {
    let (value, mask) = text.split_once('/').map_or((text, None), |own| (own.0, Some(own.1)));
    Some(Pattern { value: number(value)?, mask: mask.map_or(Some(whole), number)? })
}

/// The items of a list, with those inside brackets left together.
fn items(list: &str) -> impl Iterator<Item = &str> {
    let mut depth = 0;
    let all = list.split(move |c| {
        depth += i32::from(c == '(') - i32::from(c == ')');
        c == ',' && depth == 0
    });
    all.filter(|&item| item != "drop")
}

fn instructions(list: &str) -> Option<Instructions> {
    let mut all = Instructions::DROP;
    for item in items(list) {
        // Out of their order they would mean something else.
        match item.split_once(':') {
            _ if all.goto.is_some() => return None,
            Some(("goto_table", id)) => all.goto = Some(table(id)?),
            _ if all.write_metadata.is_some() => return None,
            Some(("write_metadata", bits)) => all.write_metadata = Some(pattern(bits, u64::MAX)?),
            Some(("meter", id)) if all == Instructions::DROP => {
                all.meter = Some(MeterId(number(id)?))
            }
            _ => all.apply.push(action(item)?),
        }
    }
    Some(all)
}

fn actions(list: &str) -> Option<Vec<Action>> {
    items(list).map(action).collect()
}

fn action(text: &str) -> Option<Action> {
    let (name, argument) = text.split_once([':', '(']).unwrap_or((text, ""));
    let (ends, inside) = (argument.split_once("->"), argument.strip_suffix(')'));
    Some(match name {
        "output" => Action::Output(port(argument)?),
        "CONTROLLER" if argument == "65535" => Action::Output(Port::CONTROLLER),
        "group" => Action::Group(GroupId(number(argument)?)),
        "push_vlan" => Action::PushVlan(number(argument)?),
        "pop_vlan" => Action::PopVlan,
        "set_field" => {
            let (bits, name) = ends?;
            let field = Field::ALL.iter().copied().find(|own| own.name() == name)?;
            Action::SetField(field, value(field, bits)?)
        }
        "move" => Action::Move { from: slice(ends?.0)?, to: slice(ends?.1)? },
        "resubmit" => Action::Resubmit(table(inside?.strip_prefix(',')?)?),
        "clone" => Action::Clone(actions(inside?)?),
        "learn" => Action::Learn(learn(inside?)?.into()),
        "load" => Action::Load { value: number(ends?.0)?, to: slice(ends?.1)? },
        "exit" => Action::Exit,
        "set_state" => Action::SetState { state: number(ends?.0)?, table: table(ends?.1)? },
        _ => Action::Output(port(text)?),
    })
}

fn slice(text: &str) -> Option<Slice> {
    let (name, ends) = text.strip_suffix(']')?.split_once('[')?;
    let is_named = |own: &Field| own.name() == name || own.describe().sliced == name;
    let field = Field::ALL.iter().copied().find(is_named)?;
    if ends.is_empty() {
        return Some(Slice::whole(field));
    }
    let (first, last) = ends.split_once("..").unwrap_or((ends, ends));
    let (offset, last) = (number(first)?, number::<u32>(last)?);
    (offset <= last && last < field.bits()).then(|| Slice {
        field,
        offset,
        bits: last - offset + 1,
    })
}

fn learn(list: &str) -> Option<Learn> {
    let mut items = list.split(',');
    let mut learn = Learn::into_table(table(items.next()?.strip_prefix("table=")?)?);
    for item in items {
        match item.split_once(['=', ':']) {
            Some(("priority", value)) => learn.priority = number(value)?,
            Some(("cookie", value)) => learn.cookie = number(value)?,
            Some(("limit", value)) => learn.limit = Some(number(value)?),
            Some(("result_dst", bit)) => learn.result = Some(slice(bit)?),
            Some(("load", ends)) => {
                let (from, to) = ends.split_once("->")?;
                learn.loads.push((slice(from)?, slice(to)?));
            }
            _ => learn.matches.push(slice(item)?),
        }
    }
    Some(learn)
}

fn group(text: &str) -> Option<Group> {
    let mut parts = text.split(",bucket=");
    let kind = match parts.next()? {
        "type=all" => GroupKind::All,
        "type=ff" => GroupKind::FastFailover,
        _ => return None,
    };
    let buckets = parts.map(|bucket| {
        let (watched, list) = bucket.split_once("actions=")?;
        let watch = match watched {
            "" => None,
            _ => Some(port(watched.strip_prefix("watch_port:")?.strip_suffix(',')?)?),
        };
        Some(Bucket { watch, actions: actions(list)? })
    });
    Some(Group { kind, buckets: buckets.collect::<Option<_>>()? })
}

fn meter(text: &str) -> Option<Meter> {
    let (rate, burst) =
        text.strip_prefix("kbps,burst,band=type=drop,rate=")?.split_once(",burst_size=")?;
    Some(Meter { kbps: number(rate)?, burst_kilobits: number(burst)? })
}
