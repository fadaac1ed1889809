//! Actions, in the spellings that `ovs-ofctl` reads and prints.

use coder_nta::{Field, Pattern};

use super::matches::{self, Named, TAG_PRESENT, masked, number};
use crate::refusal::Unmodelled;

const DEEPEST_CLONE: usize = 8;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Place {
    Header(Named),
    /// The bits of a 64-bit register from this one up.
    Register(u8, u32),
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) enum Action {
    /// `None` is `in_port`.
    Output(Option<u32>),
    Controller,
    SetTunnel(u64),
    Group(u64),
    Meter(u64),
    PushTag,
    PopTag,
    Set(Named, u64),
    /// From, to, and how many bits.
    Move(Place, Place, u32),
    WriteMetadata(Pattern),
    Goto(u8),
    Resubmit(u8),
    Clone(Vec<Action>),
    Exit,
    SetRegister(u8, u64),
    /// Copies so many low bits of `xreg0` into the metadata, from this bit up.
    Fetch {
        bits: u32,
        offset: u32,
    },
    /// Teaches a table to load the present `xreg0` for the present values of the next `parts` registers.
    Learn {
        table: u8,
        parts: u8,
    },
    /// Adds a flow that does nothing beneath the learned ones of a table, and says in `reg15` if it had room.
    Reserve(u8),
    /// OpenState's: stores a state in a table.
    SetState(u64, u8),
    /// Stores a state in all the tables of the held variable with this index.
    Write(u64, usize),
    /// Copies the state of a table into the metadata, from this bit up.
    Read(u8, u32),
}

/// The parts of `text` between commas and blanks that are outside parentheses.
pub(super) fn words(text: &str) -> impl Iterator<Item = &str> {
    let mut depth = 0i64;
    let parts = text.split(move |c: char| {
        depth += i64::from(c == '(') - i64::from(c == ')');
        depth == 0 && (c == ',' || c.is_ascii_whitespace())
    });
    parts.filter(|part| !part.is_empty())
}

pub(super) fn table(text: &str) -> Result<u8, Unmodelled> {
    u8::try_from(number(text)?)
        .ok()
        .filter(|&table| table < 254)
        .ok_or_else(|| Unmodelled::new(format!("the table {text:.40}")))
}

pub(super) fn parse(text: &str, depth: usize) -> Result<Vec<Action>, Unmodelled> {
    if text.trim() == "drop" {
        return Ok(Vec::new());
    }
    let mut actions = Vec::new();
    for word in words(text) {
        let setting = word.strip_prefix("set_field:").and_then(|rest| rest.split_once("->"));
        match setting.and_then(|(value, name)| Some((value, matches::ipv6_field(name)?))) {
            Some((value, fields)) if fields[0].is_writable() && !value.contains('/') => {
                let each = fields.into_iter().zip(matches::ipv6_patterns(value)?);
                actions.extend(
                    each.map(|(field, word)| {
                        Action::Set(Named { field, protocol: None }, word.value)
                    }),
                );
            }
            _ => actions.push(action(word, depth)?),
        }
    }
    Ok(actions)
}

fn action(word: &str, depth: usize) -> Result<Action, Unmodelled> {
    let (name, argument) = match word.find([':', '=', '(']) {
        Some(at) if word[at..].starts_with('(') => (
            &word[..at],
            word[at + 1..]
                .strip_suffix(')')
                .ok_or_else(|| Unmodelled::new("an unclosed parenthesis"))?,
        ),
        Some(at) => (&word[..at], &word[at + 1..]),
        None => (word, ""),
    };
    let port = |text: &str| match text {
        "in_port" | "IN_PORT" => Ok(None),
        _ => u32::try_from(number(text)?)
            .ok()
            .filter(|port| (1..0xff00).contains(port))
            .map(Some)
            .ok_or_else(|| Unmodelled::new(format!("output to port {text:.40}"))),
    };
    let set = |name: &str, text: &str| {
        let named = matches::field(name)
            .filter(|named| named.field.is_writable() || named.field == Field::IcmpType)
            .ok_or_else(|| Unmodelled::new(format!("setting `{name:.40}`")))?;
        let value = match named.field {
            Field::VlanId => number(text)?
                .checked_sub(TAG_PRESENT)
                .filter(|&id| id < TAG_PRESENT)
                .ok_or_else(|| Unmodelled::new("a VLAN id without its 0x1000 bit"))?,
            field => matches::value(field, text)?,
        };
        Ok::<_, Unmodelled>(Action::Set(named, value))
    };
    let arrow = || {
        argument.split_once("->").ok_or_else(|| Unmodelled::new(format!("the action `{word:.60}`")))
    };
    Ok(match (name, argument) {
        ("controller", "") | ("CONTROLLER", "" | "65535") => Action::Controller,
        ("set_field", _) if argument.ends_with("->tun_id") => {
            Action::SetTunnel(number(arrow()?.0)?)
        }
        ("set_field" | "load", _) if register(arrow()?.1).is_some() => {
            Action::SetRegister(register(arrow()?.1).unwrap_or(0), number(arrow()?.0)?)
        }
        ("move", _)
            if arrow()?.1.to_lowercase().trim_start_matches("oxm_of_").starts_with("metadata[") =>
        {
            fetch(arrow()?).ok_or_else(|| Unmodelled::new("this move to the metadata"))?
        }
        ("learn", _) => {
            learn(argument).ok_or_else(|| Unmodelled::new(format!("`learn({argument:.80})`")))?
        }
        ("set_state", _) => Action::SetState(number(arrow()?.0)?, table(arrow()?.1)?),
        ("output", _) => Action::Output(port(argument)?),
        ("in_port" | "IN_PORT", "") => Action::Output(None),
        (_, "") if name.starts_with(|c: char| c.is_ascii_digit()) => Action::Output(port(name)?),
        ("group", _) => Action::Group(number(argument)?),
        ("meter", _) => Action::Meter(number(argument)?),
        ("push_vlan", "0x8100") => Action::PushTag,
        ("pop_vlan" | "strip_vlan", "") => Action::PopTag,
        ("set_field", _) => arrow().and_then(|(value, field)| set(field, value))?,
        (
            "mod_dl_src" | "mod_dl_dst" | "mod_nw_src" | "mod_nw_dst" | "mod_tp_src" | "mod_tp_dst",
            _,
        ) => set(&name[4..], argument)?,
        ("move", _) => match arrow().and_then(|(from, to)| Ok((place(from)?, place(to)?)))? {
            (_, (Place::Header(to), _)) if !to.field.is_writable() => {
                return Err(Unmodelled::new(format!("a move to `{}`", to.field)));
            }
            ((from, bits), (to, same)) if bits == same => Action::Move(from, to, bits),
            _ => return Err(Unmodelled::new("a move between places of different widths")),
        },
        ("write_metadata", _) => Action::WriteMetadata(masked(argument, u64::MAX)?),
        ("goto_table", _) => Action::Goto(table(argument)?),
        ("resubmit", _) if argument.starts_with(',') => Action::Resubmit(table(&argument[1..])?),
        ("clone", _) if depth < DEEPEST_CLONE => Action::Clone(parse(argument, depth + 1)?),
        ("exit", "") => Action::Exit,
        _ => return Err(Unmodelled::new(format!("the action `{word:.60}`"))),
    })
}

/// A whole header field, a word of an IPv6 address, or some bits of a register, with its width.
fn place(text: &str) -> Result<(Place, u32), Unmodelled> {
    let unmodelled = || Unmodelled::new(format!("a move of `{text:.40}`"));
    let (name, range) = text.split_once('[').unwrap_or((text, "]"));
    let range = range.strip_suffix(']').ok_or_else(unmodelled)?;
    let (first, last) = range.split_once("..").unwrap_or((range, range));
    let (offset, bits) = match (first.parse::<u8>(), last.parse::<u8>()) {
        _ if range.is_empty() => (0, None),
        (Ok(first), Ok(last)) if first <= last => {
            (u32::from(first), Some(u32::from(last - first) + 1))
        }
        _ => return Err(unmodelled()),
    };
    if let Some(register) =
        ["xreg", "OXM_OF_PKT_REG"].iter().find_map(|prefix| name.strip_prefix(prefix)?.parse().ok())
    {
        let bits = Some(bits.unwrap_or(64)).filter(|bits| offset + bits <= 64);
        return Ok((Place::Register(register, offset), bits.ok_or_else(unmodelled)?));
    }
    let named = match matches::ipv6_field(name) {
        Some(words) => {
            let word = words
                .into_iter()
                .rev()
                .zip((0..).step_by(32))
                .find(|own| own.1 == offset && bits.is_some());
            word.map(|(field, _)| Named { field, protocol: None })
        }
        None => matches::field(name).filter(|_| offset == 0),
    };
    let is_whole = |named: &Named| {
        (named.field.is_writable()
            || matches!(named.field, Field::IpProto | Field::IcmpType | Field::IcmpCode))
            && named.field < Field::VlanTagged
            && bits.is_none_or(|bits| bits == named.field.bits())
    };
    named
        .filter(is_whole)
        .map(|named| (Place::Header(named), named.field.bits()))
        .ok_or_else(unmodelled)
}

/// The number of a register that is named whole.
fn register(text: &str) -> Option<u8> {
    if let Ok((Place::Register(register @ 0..7, 0), 64)) = place(text) {
        Some(register)
    } else {
        None
    }
}

fn fetch((from, to): (&str, &str)) -> Option<Action> {
    let (Place::Register(0, 0), bits) = place(from).ok()? else { return None };
    let range = to.split_once('[')?.1.strip_suffix(']')?;
    let (first, last) = range.split_once("..").unwrap_or((range, range));
    let (offset, last) = (first.parse::<u8>().ok()?.into(), u32::from(last.parse::<u8>().ok()?));
    (last < 64 && offset + bits == last + 1).then_some(Action::Fetch { bits, offset })
}

fn learn(text: &str) -> Option<Action> {
    let (mut learned, mut parts, mut loads, mut settings) = (None, 0, false, Vec::new());
    for word in words(text) {
        match word.split_once(['=', ':']) {
            Some(("table", id)) => learned = table(id).ok(),
            Some((name @ ("limit" | "cookie"), value)) if number(value).ok()? > 0 => {
                settings.push(name)
            }
            Some(
                (name @ "priority", "0") | (name @ "result_dst", "reg15[0]" | "NXM_NX_REG15[0]"),
            ) => settings.push(name),
            Some(("load", load)) => {
                loads = load
                    .split_once("->")
                    .filter(|(from, to)| [register(from), register(to)] == [Some(0); 2])
                    .map(|_| true)?
            }
            None if register(word) == Some(parts + 1) => parts += 1,
            _ => return None,
        }
    }
    settings.sort_unstable();
    match (loads, &settings[..]) {
        (true, []) => Some(Action::Learn { table: learned?, parts }),
        (false, ["cookie", "limit", "priority", "result_dst"]) => Some(Action::Reserve(learned?)),
        _ => None,
    }
}
