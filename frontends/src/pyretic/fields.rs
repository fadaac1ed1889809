//! Pyretic's names for fields, and the values that each takes.

use std::collections::BTreeMap;

use coder_nta::{Diagnostic, Field, Interner, Network, Prefix, Span, parse_mac};
use indexmap::IndexMap;
use rustc_hash::FxHashSet;

use super::terms::{Constant, Terms};
use crate::addresses::IpPrefix;
use crate::hops::{Key, Pattern, Value, ViewField};
use crate::snap;
use crate::syntax::{Literal, names, unknown_name, unknown_node};

const LOCATIONS: [(&str, Key); 7] = [
    ("switch", Key::Switch),
    ("inport", Key::InPort),
    ("outport", Key::OutPort),
    ("port", Key::OutPort),
    ("vswitch", Key::View(ViewField::Switch, 0)),
    ("vinport", Key::View(ViewField::InPort, 0)),
    ("voutport", Key::View(ViewField::OutPort, 0)),
];

/// Where a virtual field is first read, and first written.
#[derive(Default)]
struct Uses([Option<Span>; 2]);

pub(super) struct Fields<'a> {
    network: &'a Network,
    declared: &'a BTreeMap<String, Option<Vec<Constant>>>,
    /// The names that the program writes to.
    written: FxHashSet<&'a str>,
    virtuals: IndexMap<String, Uses>,
    symbols: Interner<String>,
}

fn invalid(message: String, span: Span) -> Diagnostic {
    Diagnostic::error("value::invalid", message).label(span, "here")
}

/// An address or a prefix, which the paper writes as `10.2.*.*`.
pub(super) fn address(text: &str) -> Option<Literal> {
    let fixed = text.trim_end_matches(['*', '.']);
    let starred = || {
        Prefix::parse(&format!(
            "{}/{}",
            text.replace('*', "0"),
            32usize.checked_sub(8 * text.matches('*').count())?
        ))
    };
    let prefix = if fixed.len() < text.len() && !fixed.contains('*') {
        starred().map(IpPrefix::from)
    } else {
        IpPrefix::parse(text)
    };
    prefix.map(Literal::from).or(parse_mac(text).map(Literal::Mac))
}

impl<'a> Fields<'a> {
    pub fn new(
        network: &'a Network,
        declared: &'a BTreeMap<String, Option<Vec<Constant>>>,
        terms: &'a Terms,
    ) -> Self {
        Self {
            network,
            declared,
            written: terms.written().collect(),
            virtuals: IndexMap::new(),
            symbols: Interner::default(),
        }
    }

    /// A virtual field that no program can name.
    pub fn private(&mut self, number: u32) -> Key {
        let entry = self.virtuals.entry(format!(" {number}"));
        let key = Key::Virtual(entry.index() as u32);
        entry.or_default();
        key
    }

    /// Any name that is not a field's is that of a virtual field.
    pub fn key(&mut self, name: &str, writes: bool, span: Span) -> Result<Key, Diagnostic> {
        if let Some(&(_, key)) = LOCATIONS.iter().find(|own| own.0 == name) {
            return Ok(key);
        }
        let named =
            snap::fields::named(if name == "vlan" { "vlan_id" } else { name }, self.network);
        let is_own = || self.declared.contains_key(name) || self.written.contains(name);
        match named.filter(|named| !(named.yields() && is_own())) {
            Some(named) if named.protocol.is_some() => Err(invalid(
                format!("`{name}` is not a Pyretic field; use `srcport` or `dstport`"),
                span,
            )),
            Some(named) if writes && !named.field.is_writable() => {
                Err(invalid(format!("`{name}` cannot be set"), span))
            }
            Some(named) => Ok(Key::Header(named.field)),
            None => {
                let entry = self.virtuals.entry(name.to_owned());
                let key = Key::Virtual(entry.index() as u32);
                entry.or_default().0[usize::from(writes)].get_or_insert(span);
                Ok(key)
            }
        }
    }

    pub fn pattern(
        &mut self,
        (name, key): (&str, Key),
        value: &Constant,
        span: Span,
    ) -> Result<Pattern, Diagnostic> {
        let literal = match value {
            Constant::None => return Ok(Pattern::None),
            Constant::Int(number) => Some(Literal::Integer(*number)),
            Constant::Ip(prefix) => Some(Literal::from(*prefix)),
            Constant::Mac(address) => Some(Literal::Mac(*address)),
            Constant::Text(text) if key == Key::Switch => {
                let switch = self.network.named(text).filter(|&node| self.network.is_switch(node));
                switch.map(|switch| Literal::Integer(self.network[switch].number as i64))
            }
            Constant::Text(text) => address(text),
            Constant::Tuple(_) => None,
        };
        if self
            .declared
            .get(name)
            .and_then(Option::as_ref)
            .is_some_and(|values| !values.contains(value))
        {
            return Err(invalid(
                format!("this is not one of the values that `{name}` is declared with"),
                span,
            ));
        }
        let (first, last) = match (key, literal, value) {
            (_, Some(Literal::Ipv6(prefix)), _) if key.takes_ipv6() => {
                // A virtual field may hold any string.
                if let (Key::Virtual(_), Constant::Text(text), false) =
                    (key, value, self.network.has_ipv6())
                {
                    return Ok(Pattern::Symbol(self.symbols.intern(text.clone())));
                }
                return Pattern::of_ipv6(prefix, self.network, span);
            }
            (Key::Header(Field::IpDscp), Some(Literal::Integer(byte)), _) if name == "tos" => {
                match byte {
                    0..=255 if byte % 4 == 0 => (byte / 4, byte / 4),
                    _ => {
                        return Err(invalid(
                            "`tos` is a multiple of 4 from 0 to 252".to_owned(),
                            span,
                        ));
                    }
                }
            }
            (Key::Header(field), Some(literal), _) => literal
                .range_in(field, name, span)
                .map(|(first, last)| (first as i64, last as i64))?,
            (Key::Virtual(_), Some(literal), _) | (_, Some(literal @ Literal::Integer(_)), _) => {
                literal.range()
            }
            (Key::Virtual(_), None, Constant::Text(text) | Constant::Tuple(text)) => {
                return Ok(Pattern::Symbol(self.symbols.intern(text.clone())));
            }
            (Key::Switch, None, Constant::Text(text)) => {
                let known = names(self.network, self.network.switches());
                let help = "give a switch's name or number; an argument from the command line is a string until `int` is applied to it";
                return Err(unknown_node("switch", (text, span), self.network, known, help));
            }
            _ => {
                return Err(invalid(format!("this is not a value of `{name}`"), span).help(
                    "an argument from the command line is a string until `int` is applied to it",
                ));
            }
        };
        Ok(Pattern::Between(first, last))
    }

    pub fn value(
        &mut self,
        field: (&str, Key),
        value: &Constant,
        span: Span,
    ) -> Result<Value, Diagnostic> {
        match self.pattern(field, value, span)? {
            Pattern::None if matches!(field.1, Key::Header(header) if header != Field::VlanId) => {
                Err(invalid(format!("`{}` cannot be taken away", field.0), span))
            }
            Pattern::None => Ok(Value::None),
            Pattern::Symbol(symbol) => Ok(Value::Symbol(symbol)),
            Pattern::Between(first, last) if first == last => Ok(Value::Number(first)),
            Pattern::Ipv6(prefix) => Value::of_ipv6(prefix, self.network, span),
            Pattern::Between(..) => {
                Err(invalid("one value is needed here, not a prefix".to_owned(), span))
            }
        }
    }

    /// Virtual fields need no declaration, so a misspelt header would pass for one without this.
    pub fn check_spelling(&self) -> Result<(), Diagnostic> {
        let known = || {
            snap::fields::all(self.network)
                .map(|field| field.name)
                .chain(LOCATIONS.map(|own| own.0))
        };
        for (name, Uses([read, written])) in
            self.virtuals.iter().filter(|own| !self.declared.contains_key(own.0))
        {
            if let Some(span) = read.xor(*written) {
                let help = "a virtual field is both set and tested, or declared with `virtual_field`; if it is in packets, declare it in coder.toml";
                return Err(unknown_name(
                    "field",
                    (name, span),
                    known().chain(self.virtuals.keys().map(String::as_str)),
                    help,
                ));
            }
        }
        Ok(())
    }
}
