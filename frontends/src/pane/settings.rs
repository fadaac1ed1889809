//! Reads the lists of `NAME = VALUE` in flow groups, privileges and hints.

use std::net::{IpAddr, Ipv4Addr};

use coder_nta::{Diagnostic, Field, Span};

use super::flows::{self, Flows, KEYS, Key, Range};
use super::message::Forecast;
use super::privileges::{Places, Privileges};
use super::time::FOREVER;
use crate::addresses::IpPrefix;
use crate::fields::protocol_number;
use crate::syntax::{Literal, Located, unknown_name};

/// As Mbit/s, it is the largest rate of any language.
const LARGEST: u64 = 1_000_000_000_000;

pub(super) struct Setting<'t> {
    pub name: Located<&'t str>,
    pub relation: &'t str,
    pub value: Located<Value<'t>>,
}

pub(super) enum Value<'t> {
    Truth(bool),
    Name(&'t str),
    /// A number, or a name that looks like one.
    Digits(Located<&'t str>),
    Between(u64, u64),
    Address(Literal),
    Places(Places),
}

fn invalid(message: impl Into<String>, span: Span) -> Diagnostic {
    Diagnostic::error("value::invalid", message).label(span, "here")
}

pub(super) fn number((text, span): Located<&str>) -> Result<u64, Diagnostic> {
    let parsed = text.parse().ok().filter(|&number| number <= LARGEST);
    parsed.ok_or_else(|| invalid("a number is at most 10^12", span))
}

pub(super) fn address(text: Located<&str>) -> Result<IpAddr, Diagnostic> {
    let (first, last) = Literal::prefix(text)?.range();
    let address = (first == last).then_some(first);
    address.ok_or_else(|| invalid("this must be one address, and not a prefix", text.1))
}

pub(super) fn host(text: Located<&str>) -> Result<Ipv4Addr, Diagnostic> {
    match address(text)? {
        IpAddr::V4(address) => Ok(address),
        IpAddr::V6(_) => Err(invalid("a principal's host is known by its IPv4 address", text.1)),
    }
}

pub(super) fn addresses(prefix: IpPrefix, span: Span) -> Result<Range, Diagnostic> {
    let range = Some(flows::addresses(prefix)).filter(|range| range.0 <= range.1);
    range.ok_or_else(|| invalid("no host has an address in ::/96", span))
}

impl Setting<'_> {
    fn expected(&self, what: &str) -> Diagnostic {
        invalid(format!("`{}` takes {what}", self.name.0), self.value.1)
    }

    fn number(&self) -> Result<u64, Diagnostic> {
        match self.value.0 {
            Value::Digits(digits) => number(digits),
            _ => Err(self.expected("a number")),
        }
    }

    fn range(&self, key: Key, field: Field) -> Result<Range, Diagnostic> {
        let fitting = |literal: Literal| match literal.as_prefix() {
            Some(prefix) if field.is_ipv4() => addresses(prefix, self.value.1),
            _ => literal
                .range_in(field, self.name.0, self.value.1)
                .map(|own| (own.0.into(), own.1.into())),
        };
        let integer = |number: u64| fitting(Literal::Integer(number as i64));
        match (key, &self.value.0) {
            (Key::SrcHost | Key::DstHost | Key::SrcEth | Key::DstEth, &Value::Address(address)) => {
                fitting(address)
            }
            (Key::SrcHost | Key::DstHost, _) => Err(self.expected("an IP address or prefix")),
            (Key::SrcEth | Key::DstEth, _) => Err(self.expected("an Ethernet address")),
            (_, &Value::Digits(digits)) => integer(number(digits)?),
            (Key::Transport, value) => {
                let name = if let Value::Name(name) = value { name } else { "" };
                let protocol = protocol_number(field, name);
                integer(protocol.ok_or_else(|| self.expected("TCP, UDP, ICMP or a number"))? as u64)
            }
            (_, &Value::Between(first, last)) if first <= last => {
                Ok((first.into(), integer(last)?.1))
            }
            _ => Err(self.expected("a number, or a range such as `1000-2000`")),
        }
    }
}

fn each_once(settings: &[Setting<'_>]) -> Result<(), Diagnostic> {
    // A long list soon repeats a name or has an unknown one, which the caller refuses.
    const COMPARED: usize = 16;
    for (index, again) in settings.iter().enumerate().take(COMPARED) {
        let is_same = |first: &&Setting<'_>| {
            first.name.0 == again.name.0
                && (first.name.0 != "reserve" || first.relation == again.relation)
        };
        if let Some(first) = settings[..index].iter().find(is_same) {
            let message = format!("`{}` is stated twice", again.name.0);
            return Err(Diagnostic::error("name::duplicate", message)
                .label(again.name.1, "again here")
                .label(first.name.1, "first here"));
        }
    }
    Ok(())
}

pub(super) fn flows(settings: Vec<Setting<'_>>) -> Result<Flows, Diagnostic> {
    each_once(&settings)?;
    let mut flows = Flows::all();
    for setting in &settings {
        match (KEYS.iter().find(|key| key.1 == setting.name.0), &setting.value.0) {
            (Some(&(key, _, field)), _) => flows.narrow(key, setting.range(key, field)?),
            (None, _) if setting.name.0 != "user" => {
                let known = KEYS.iter().map(|key| key.1).chain(["user"]);
                let help = format!("the keys are {}", itertools::join(known.clone(), ", "));
                return Err(unknown_name("key", setting.name, known, &help));
            }
            (None, Value::Name(user) | Value::Digits((user, _))) => flows.narrow_to_user(user),
            (None, _) => return Err(setting.expected("a name")),
        }
        if flows.mixes_versions() {
            return Err(invalid("the two addresses are of different IP versions", setting.value.1));
        }
    }
    Ok(flows)
}

pub(super) fn privileges(settings: Vec<Setting<'_>>) -> Result<Privileges, Diagnostic> {
    each_once(&settings)?;
    let (mut all, mut capacity, mut fill) = (Privileges::default(), None, None);
    for setting in &settings {
        let lasting = |may: bool| if may { FOREVER } else { 0 };
        match (setting.name.0, setting.relation, &setting.value.0) {
            ("reserve", "<=", _) => all.reserve.most = setting.number()?,
            ("reserve", ">=", _) => all.reserve.least = setting.number()?,
            ("reserveTBCapacity", "=", _) => capacity = Some(setting.number()?),
            ("reserveTBFill", "=", _) => fill = Some(setting.number()?),
            ("ratelimit", ">=", _) => all.limit_floor = Some(setting.number()?),
            ("allow", "=", &Value::Truth(may)) => all.allow = lasting(may),
            ("deny", "=", &Value::Truth(may)) => all.deny = lasting(may),
            ("allow", "<=", _) => all.allow = setting.number()?,
            ("deny", "<=", _) => all.deny = setting.number()?,
            ("waypoint", "=", Value::Places(places)) => all.waypoint = places.clone(),
            ("avoid", "=", Value::Places(places)) => all.avoid = places.clone(),
            ("hint", "=", &Value::Truth(may)) => all.hint = may,
            _ => {
                let span = Span { end: setting.value.1.end, ..setting.name.1 };
                return Err(Diagnostic::error("pane::privilege", "this is not a privilege")
                    .label(span, "here")
                    .help("they are `reserve <= N`, `reserve >= N`, `reserveTBCapacity = N`, `reserveTBFill = N`, `ratelimit >= N`, `allow = False`, `allow <= SECONDS`, the same for `deny`, `waypoint = {NODE, ...}`, `avoid = {NODE, ...}` and `hint = True`"));
            }
        }
    }
    all.reserve.capacity = capacity.unwrap_or(all.reserve.most);
    all.reserve.fill = fill.unwrap_or(all.reserve.most);
    Ok(all)
}

pub(super) fn forecast(settings: Vec<Setting<'_>>) -> Result<Forecast, Diagnostic> {
    each_once(&settings)?;
    let mut forecast = Forecast::default();
    for setting in &settings {
        let slot = match setting.name.0 {
            "size" => &mut forecast.megabytes,
            "duration" => &mut forecast.seconds,
            _ => {
                let help = "a hint has `size = MEGABYTES`, `duration = SECONDS` or both";
                return Err(unknown_name("hint", setting.name, ["size", "duration"], help));
            }
        };
        let positive = Some(setting.number()?).filter(|&number| number > 0);
        *slot = Some(positive.ok_or_else(|| setting.expected("a number above 0"))?);
    }
    Ok(forecast)
}
