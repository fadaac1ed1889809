//! What the grammars share: a tree that cannot overflow the stack, and literal values.

use std::ops::Index;

use coder_nta::{
    Diagnostic, Diagnostics, Field, Ipv6Prefix, Network, NodeId, Operand, Prefix, SourceId, Span,
    did_you_mean, parse_mac,
};
use itertools::Itertools;

use crate::prefix::IpPrefix;

/// How deep a syntax tree may be. Lists, such as a long `a + b + ...`, add one level in all.
const MAX_DEPTH: usize = 2_000;
const MOST_ERRORS: usize = 20;
const MOST_BRACKETS: usize = 20_000;

fn too_deep(span: Span, most: usize) -> Diagnostic {
    let error =
        Diagnostic::error("limit::nesting", format!("nesting is deeper than {most} levels"));
    error.label(Span { end: span.start + 1, ..span }, "from here").help("flatten the expression")
}

/// Refuses absurd nesting before any parser spends time on it. Comments and strings count too, so the
/// limit is well above that of a tree.
pub(crate) fn check_brackets(
    source: SourceId,
    text: &str,
    headroom: usize,
) -> Result<(), Diagnostic> {
    let (most, mut depth) = (MOST_BRACKETS * headroom, 0usize);
    let past = text.bytes().position(|byte| {
        match byte {
            b'(' | b'[' | b'{' => depth += 1,
            b')' | b']' | b'}' => depth = depth.saturating_sub(1),
            _ => {}
        }
        depth > most
    });
    past.map_or(Ok(()), |at| Err(too_deep(source.span(at..at + 1), most)))
}

/// A value, and where it is written.
pub type Located<T> = (T, Span);

/// A node of a [`Tree`]. Children have smaller ids than their parents.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Id(u32);

impl Id {
    /// The node's place in side tables.
    pub(crate) fn index(self) -> usize {
        self.0 as usize
    }
}

/// The nodes of a syntax tree, in an arena. It refuses nesting so deep that a walk could overflow
/// the stack.
#[derive(Debug)]
pub struct Tree<T> {
    nodes: Vec<(T, Span, u32)>,
    deepest: usize,
}

impl<T> Tree<T> {
    /// An empty tree. `headroom` is that of the context.
    pub fn new(headroom: usize) -> Self {
        Self { nodes: Vec::new(), deepest: MAX_DEPTH * headroom }
    }

    /// Refuses a walk that has gone `depth` levels down to make a node of this tree.
    pub(crate) fn admit(&self, depth: u32, span: Span) -> Result<(), Diagnostic> {
        if depth as usize > self.deepest { Err(too_deep(span, self.deepest)) } else { Ok(()) }
    }

    /// Adds a node above the `children` that a walk of it will recurse into.
    ///
    /// # Errors
    /// The tree would be too deep.
    pub fn add(&mut self, node: T, span: Span, children: &[Id]) -> Result<Id, Diagnostic> {
        let depth =
            children.iter().map(|child| self.nodes[child.0 as usize].2 + 1).max().unwrap_or(0);
        self.admit(depth, span)?;
        self.nodes.push((node, span, depth));
        Ok(Id(self.nodes.len() as u32 - 1))
    }

    /// Like [`Tree::add`], for a node whose walkers reach `tail` by a loop. A long chain of
    /// `else if` is then not deep.
    pub(crate) fn add_before(
        &mut self,
        node: T,
        span: Span,
        children: &[Id],
        tail: Id,
    ) -> Result<Id, Diagnostic> {
        let id = self.add(node, span, children)?;
        let tail_depth = self.nodes[tail.0 as usize].2;
        let depth = &mut self.nodes[id.0 as usize].2;
        *depth = tail_depth.max(*depth);
        Ok(id)
    }

    /// The only member of `items`, or a node made from all of them.
    ///
    /// # Errors
    /// The tree would be too deep.
    pub fn list(
        &mut self,
        make: fn(Vec<Id>) -> T,
        (items, span): Located<Vec<Id>>,
    ) -> Result<Id, Diagnostic> {
        match items[..] {
            [only] => Ok(only),
            _ => self.add(make(items.clone()), span, &items),
        }
    }

    /// Every node, children first.
    pub fn ids(&self) -> impl Iterator<Item = Id> + use<T> {
        (0..self.nodes.len() as u32).map(Id)
    }

    /// Every node, to change in ways that keep its children.
    pub(crate) fn nodes_mut(&mut self) -> impl Iterator<Item = Located<&mut T>> {
        self.nodes.iter_mut().map(|node| (&mut node.0, node.1))
    }

    /// Where a node is written.
    pub fn span(&self, id: Id) -> Span {
        self.nodes[id.0 as usize].1
    }
}

impl<T> Index<Id> for Tree<T> {
    type Output = T;

    fn index(&self, id: Id) -> &T {
        &self.nodes[id.0 as usize].0
    }
}

/// A constant as it is spelt.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Literal {
    /// A number.
    Integer(i64),
    /// An IPv4 address or prefix.
    Ip(Prefix),
    /// An Ethernet address.
    Mac(u64),
    /// An IPv6 address or prefix.
    Ipv6(Ipv6Prefix),
}

fn bad_value(message: String, span: Span, label: &str) -> Diagnostic {
    Diagnostic::error("value::invalid", message).label(span, label)
}

impl Literal {
    /// Reads decimal digits, or hexadecimal ones after `0x`.
    ///
    /// # Errors
    /// The number is 2^59 or more.
    pub fn integer((text, span): Located<&str>) -> Result<Literal, Diagnostic> {
        let parsed = text
            .strip_prefix("0x")
            .map_or_else(|| text.parse(), |hex| i64::from_str_radix(hex, 16));
        // Leaves room to add up any number of `++` and `--` within the IR's limit.
        let parsed = parsed.ok().filter(|value| value.unsigned_abs() < 1 << 59);
        parsed
            .map(Literal::Integer)
            .ok_or_else(|| bad_value("number too large".into(), span, "2^59 or more"))
    }

    /// Reads an address or prefix of either IP version.
    ///
    /// # Errors
    /// It is neither.
    pub fn ip(text: Located<&str>) -> Result<Literal, Diagnostic> {
        Self::prefix(text).map(Literal::from)
    }

    pub(crate) fn prefix((text, span): Located<&str>) -> Result<IpPrefix, Diagnostic> {
        let (version, help) = match text.contains(':') {
            true => (
                6,
                "write eight groups of up to four hex digits, or fewer with `::`, and a length of at most 128",
            ),
            false => (4, "each part is at most 255, and a length at most 32"),
        };
        IpPrefix::parse(text).ok_or_else(|| {
            bad_value(format!("`{text}` is not an IPv{version} address or prefix"), span, "here")
                .help(help)
        })
    }

    /// Reads an Ethernet address, with colons.
    ///
    /// # Errors
    /// It is not one.
    pub fn mac((text, span): Located<&str>) -> Result<Literal, Diagnostic> {
        let invalid = || bad_value(format!("`{text}` is not an Ethernet address"), span, "here");
        parse_mac(text).map(Literal::Mac).ok_or_else(invalid)
    }

    pub(crate) fn as_prefix(self) -> Option<IpPrefix> {
        match self {
            Literal::Ip(prefix) => Some(prefix.into()),
            Literal::Ipv6(prefix) => Some(prefix.into()),
            _ => None,
        }
    }

    /// The literal as one value, to store, to key a cell by or to put in a packet.
    ///
    /// # Errors
    /// It is a prefix, or an IPv6 address that `network` cannot carry.
    pub fn operand(self, network: &Network, span: Span) -> Result<Operand, Diagnostic> {
        self.as_prefix().map(|prefix| prefix.in_network(network, span)).transpose()?;
        match (self, self.range()) {
            (Literal::Ipv6(Ipv6Prefix { address, length: 128 }), _) if address >> 32 == 0 => {
                Err(bad_value("an address in ::/96 can only be tested for".into(), span, "here"))
            }
            (Literal::Ipv6(Ipv6Prefix { address, length: 128 }), _) => Ok(Operand::ipv6(address)),
            (_, (first, last)) if first == last => Ok(Operand::Constant(first)),
            _ => Err(bad_value("one value is needed here, not a prefix".into(), span, "here")),
        }
    }

    /// The first and last number that the literal stands for. An IPv6 address stands for none.
    pub(crate) fn range(self) -> (i64, i64) {
        match self {
            Literal::Integer(value) => (value, value),
            Literal::Ip(prefix) => (prefix.range().0 as i64, prefix.range().1 as i64),
            Literal::Mac(value) => (value as i64, value as i64),
            Literal::Ipv6(_) => (0, -1),
        }
    }

    /// The literal's range as values of `field`, which the program calls `name`.
    pub(crate) fn range_in(
        self,
        field: Field,
        name: &str,
        span: Span,
    ) -> Result<(u64, u64), Diagnostic> {
        let is_declared = !Field::ALL.contains(&field);
        let wrong_kind = match self {
            _ if field == Field::DnsQname => Some("a constant"),
            Literal::Ip(_) if !(field.is_ipv4() || is_declared && field.bits() == 32) => {
                Some("an IPv4 address")
            }
            Literal::Mac(_) if !(field.is_mac() || is_declared && field.bits() == 48) => {
                Some("an Ethernet address")
            }
            Literal::Ipv6(_) => Some("an IPv6 address"),
            _ => None,
        };
        if let Some(kind) = wrong_kind {
            return Err(bad_value(
                format!("`{name}` cannot be {kind}"),
                span,
                "wrong kind of value",
            ));
        }
        let (first, last) = self.range();
        if first < 0 || last as u64 > field.largest() {
            let message = format!("{last} does not fit the {} bits of `{name}`", field.bits());
            let error = Diagnostic::error("value::too_wide", message).label(span, "out of range");
            return Err(error.help(format!("`{name}` is from 0 to {}", field.largest())));
        }
        Ok((first as u64, last as u64))
    }
}

/// The error for a name that is none of `known`. `fallback` is the help when none is close.
pub fn unknown_name<'a>(
    kind: &str,
    (name, span): Located<&str>,
    known: impl IntoIterator<Item = &'a str>,
    fallback: &str,
) -> Diagnostic {
    Diagnostic::error("name::unknown", format!("unknown {kind} `{name}`"))
        .label(span, "not defined")
        .help(did_you_mean(name, known).unwrap_or_else(|| fallback.to_owned()))
}

/// Like [`unknown_name`], for a name that may be the label of several nodes.
pub fn unknown_node<'a>(
    kind: &str,
    name: Located<&str>,
    network: &Network,
    known: impl IntoIterator<Item = &'a str>,
    fallback: &str,
) -> Diagnostic {
    network.ambiguity(name.0, name.1).unwrap_or_else(|| unknown_name(kind, name, known, fallback))
}

/// The error for a second definition of `name`.
pub fn defined_twice(name: &str, again: Span, first: Span) -> Diagnostic {
    Diagnostic::error("name::duplicate", format!("`{name}` is defined twice"))
        .label(again, "defined again here")
        .label(first, "first defined here")
        .help("rename one of them")
}

/// All the values, or else every distinct error.
///
/// # Errors
/// Any of `each` is one. Only the first twenty are kept.
pub fn gather<T>(
    each: impl IntoIterator<Item = Result<T, Diagnostics>>,
) -> Result<Vec<T>, Diagnostics> {
    let (values, errors): (Vec<T>, Vec<Diagnostics>) = each.into_iter().partition_result();
    let place = |error: &Diagnostic| (error.code, error.labels.first().map(|label| label.span));
    if errors.is_empty() {
        Ok(values)
    } else {
        Err(errors.into_iter().flatten().unique_by(place).take(MOST_ERRORS).collect())
    }
}

/// The names of `nodes`.
pub(crate) fn names(
    network: &Network,
    nodes: impl Iterator<Item = NodeId>,
) -> impl Iterator<Item = &str> {
    nodes.map(|node| network[node].name.as_str())
}
