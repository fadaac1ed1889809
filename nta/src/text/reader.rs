//! What the grammar does with each thing that it reads.

use std::collections::{BTreeMap, BTreeSet};

use super::VERSION;
use crate::{
    Automaton, AutomatonBuilder, Context, Diagnostic, Diagnostics, Field, Hop, Interner,
    Ipv6Prefix, NodeId, Operand, Operation, Origin, PacketSet, Pattern, Prefix, Program,
    ProgramBuilder, Query, QueryId, QueryKind, Rate, Resource, ResourceId, ResourceKind, Rewrites,
    SourceId, Span, StateId, Total, Transition, Variable, VariableId, did_you_mean, ipv6_rewrite,
};

pub(super) type Located<T> = (T, Span);
type Result<T> = std::result::Result<T, Diagnostic>;

pub(super) enum Step {
    Plain(Transition),
    Transaction(Hop, Vec<ResourceId>, Operation),
}

#[derive(Clone, Copy)]
pub(super) enum Value {
    Number(i64),
    Prefix(Prefix),
    Ipv6(Ipv6Prefix),
}

/// A member of the braces in `field in {...}`.
pub(super) enum Item {
    One(Value),
    Range(Value, Value),
    Masked(Value, Value),
    Host(NodeId),
}

/// The declared names of one kind.
struct Scope<T> {
    kind: &'static str,
    declared: BTreeMap<String, T>,
}

impl<T: Clone> Scope<T> {
    fn new(kind: &'static str) -> Self {
        Self { kind, declared: BTreeMap::new() }
    }

    fn declare(&mut self, (name, span): Located<String>, value: T) -> Result<()> {
        let message = format!("the {} `{name}` is declared twice", self.kind);
        match self.declared.insert(name, value) {
            Some(_) => Err(Diagnostic::error("nta::duplicate", message).label(span, "again here")),
            None => Ok(()),
        }
    }

    fn get(&self, (name, span): Located<String>) -> Result<T> {
        let known = self.declared.keys().map(String::as_str);
        self.declared.get(&name).cloned().ok_or_else(|| unknown(self.kind, &name, span, known))
    }
}

fn unknown<'a>(
    kind: &str,
    name: &str,
    span: Span,
    known: impl Iterator<Item = &'a str>,
) -> Diagnostic {
    let mut error = Diagnostic::error("nta::unknown_name", format!("unknown {kind} `{name}`"));
    error.help = did_you_mean(name, known);
    error.label(span, "not declared before this")
}

fn bad_value(span: Span, message: impl Into<String>) -> Diagnostic {
    Diagnostic::error("nta::value", message).label(span, "here")
}

fn rate((amount, span): Located<i64>) -> Result<Rate> {
    let rate = u64::try_from(amount).ok().map(Rate).filter(|&rate| rate <= Rate::MAX);
    rate.ok_or_else(|| bad_value(span, "a rate is from 0 to 10^18 bit/s"))
}

pub(super) struct Reader<'c, 'n> {
    pub source: SourceId,
    pub cx: &'c mut Context<'n>,
    pub program: ProgramBuilder,
    variables: Scope<VariableId>,
    resources: Scope<ResourceId>,
    queries: Scope<QueryId>,
    automata: Scope<Automaton>,
    sets: Scope<PacketSet>,
    /// The state numbers of the automaton being read.
    states: Interner<i64>,
}

impl<'c, 'n> Reader<'c, 'n> {
    pub fn new(source: SourceId, cx: &'c mut Context<'n>) -> Self {
        Self {
            source,
            cx,
            program: ProgramBuilder::default(),
            variables: Scope::new("variable"),
            resources: Scope::new("resource"),
            queries: Scope::new("query"),
            automata: Scope::new("automaton"),
            sets: Scope::new("class"),
            states: Interner::default(),
        }
    }

    pub fn finish(self) -> std::result::Result<Program, Diagnostics> {
        self.program.finish(self.cx)
    }

    pub fn version(&self, (version, span): Located<i64>) -> Result<()> {
        if version == VERSION {
            return Ok(());
        }
        Err(bad_value(span, format!("this is format {version}, and only {VERSION} is known")))
    }

    pub fn variable(
        &mut self,
        name: Located<String>,
        key: Option<Vec<Located<i64>>>,
        value: Option<Located<i64>>,
    ) -> Result<()> {
        let widest = Field::DnsQname.bits();
        let bits = |(bits, span): Located<i64>| {
            let bits = u32::try_from(bits).ok().filter(|bits| (1..=widest).contains(bits));
            bits.ok_or_else(|| bad_value(span, format!("a width is from 1 to {widest} bits")))
        };
        let key_bits = key.into_iter().flatten().map(bits).collect::<Result<_>>()?;
        let mut variable = Variable::new(name.0.clone(), key_bits, Some(name.1));
        variable.value_bits = value.map_or(Ok(variable.value_bits), bits)?;
        self.variables.declare(name, self.program.variable(variable))
    }

    pub fn resource(
        &mut self,
        kind: ResourceKind,
        name: Located<String>,
        (amount, span): Located<i64>,
        shown_as: Option<String>,
    ) -> Result<()> {
        let shown_as = shown_as.unwrap_or_else(|| name.0.clone());
        let resource = if kind == ResourceKind::Mutex {
            let routes = u32::try_from(amount).ok().filter(|&routes| routes > 0);
            let routes = routes.ok_or_else(|| bad_value(span, "a mutex has 1 route or more"))?;
            Resource::mutex(shown_as, routes, Some(name.1))
        } else {
            Resource::new(shown_as, kind, rate((amount, span))?, Some(name.1))
        };
        let id = self.program.resource(resource);
        self.resources.declare(name, id)
    }

    pub fn total(
        &mut self,
        kind: ResourceKind,
        amount: Located<i64>,
        resources: Vec<ResourceId>,
    ) -> Result<()> {
        self.program.total(Total::new(kind, rate(amount)?, resources, Some(amount.1)));
        Ok(())
    }

    pub fn query(
        &mut self,
        name: Located<String>,
        (kind, span): Located<&str>,
        group_by: Option<Vec<String>>,
        limit: Option<u64>,
        interval_ms: Option<u64>,
        variables: Option<Vec<VariableId>>,
    ) -> Result<()> {
        let kind = QueryKind::ALL.iter().find(|known| known.name() == kind);
        let kind =
            *kind.ok_or_else(|| bad_value(span, "a query is of `copies`, `packets` or `bytes`"))?;
        let (group_by, variables) = (group_by.unwrap_or_default(), variables.unwrap_or_default());
        let query = Query {
            group_by,
            limit,
            interval_ms,
            variables,
            ..Query::new(&name.0, kind, Some(name.1))
        };
        self.queries.declare(name, self.program.query(query))
    }

    pub fn query_named(&self, name: Located<String>) -> Result<QueryId> {
        self.queries.get(name)
    }

    pub fn count((count, span): Located<i64>) -> Result<u64> {
        u64::try_from(count).map_err(|_| bad_value(span, "this cannot be negative"))
    }

    pub fn state(&mut self, number: i64) -> StateId {
        self.states.intern(0);
        StateId(self.states.intern(number))
    }

    pub fn automaton(
        &mut self,
        name: Located<String>,
        waypoints: Option<BTreeSet<NodeId>>,
        steps: Vec<(StateId, Step)>,
    ) -> Result<()> {
        let mut builder = AutomatonBuilder::default();
        (1..std::mem::take(&mut self.states).len()).for_each(|_| _ = builder.state());
        builder.waypoints(waypoints.into_iter().flatten());
        for (from, step) in steps {
            match step {
                Step::Plain(transition) => builder.add(from, transition),
                Step::Transaction(hop, consume, apply) => {
                    builder.transaction(from, hop, &consume, apply)
                }
            }
        }
        self.automata.declare(name, builder.finish())
    }

    pub fn define(&mut self, name: Located<String>, set: PacketSet) -> Result<()> {
        self.sets.declare(name, set)
    }

    pub fn bind(
        &mut self,
        name: Located<String>,
        automaton: Located<String>,
        class: PacketSet,
    ) -> Result<()> {
        self.program.bind(class, self.automata.get(automaton)?, Origin::new(name.0, Some(name.1)));
        Ok(())
    }

    /// The packets whose field is among `items`, or with `inside` false, is not.
    pub fn test(
        &mut self,
        (field, span): Located<Field>,
        inside: bool,
        items: Vec<Located<Item>>,
    ) -> Result<PacketSet> {
        let name = self.cx.network.field_name(field);
        if field.is_deep() {
            let error = bad_value(span, format!("a packet class cannot test `{name}`"));
            return Err(error.help("deep fields are tested in the guards of `apply`"));
        }
        let (mut ranges, mut ipv6, mut sets) = (Vec::new(), Vec::new(), Vec::new());
        for (item, span) in items {
            let too_wide = || {
                bad_value(span, format!("this does not fit the {} bits of `{name}`", field.bits()))
            };
            let fitting = |value| {
                let value = u64::try_from(Self::constant((value, span))?).ok();
                value.filter(|&value| value <= field.largest()).ok_or_else(too_wide)
            };
            match item {
                Item::One(Value::Prefix(prefix)) if field.is_ipv4() || field.is_address() => {
                    ranges.push(prefix.range())
                }
                Item::One(Value::Ipv6(prefix)) if field.is_address() => ipv6.push(prefix.range()),
                Item::Range(Value::Ipv6(first), Value::Ipv6(last)) if field.is_address() => {
                    ipv6.push((first.range().0, last.range().1))
                }
                Item::One(value) => ranges.push((fitting(value)?, fitting(value)?)),
                Item::Range(first, last) => ranges.push((fitting(first)?, fitting(last)?)),
                Item::Masked(value, mask) => {
                    let pattern = Pattern { value: fitting(value)?, mask: fitting(mask)? };
                    let set = self.cx.space.matching(field, pattern);
                    sets.push(set.ok_or_else(|| bad_value(span, "this mask has too many gaps"))?);
                }
                Item::Host(host) if field == Field::Ingress && !self.cx.network.is_switch(host) => {
                    sets.push(self.cx.sent_by([host]));
                }
                Item::Host(_) => {
                    return Err(bad_value(span, "only `ingress` takes a name, of a host"));
                }
            }
        }
        if (!ipv6.is_empty() || field.word().is_some()) && !self.cx.network.has_ipv6() {
            return Err(self.cx.network.lack_of_ipv6(span));
        }
        let space = &mut self.cx.space;
        sets.extend([space.within(field, ranges), space.within_ipv6(field, ipv6)]);
        let (among, present) = (space.union(sets), space.having(field));
        Ok(if inside { among } else { space.minus(present, among) })
    }

    pub fn defined(&self, name: Located<String>) -> Result<PacketSet> {
        self.sets.get(name)
    }

    pub fn variable_named(&self, name: Located<String>) -> Result<VariableId> {
        self.variables.get(name)
    }

    pub fn resource_named(&self, name: Located<String>) -> Result<ResourceId> {
        self.resources.get(name)
    }

    pub fn node(&self, (name, span): Located<String>) -> Result<NodeId> {
        let network = self.cx.network;
        let known = network.nodes().map(|node| network[node].name.as_str());
        network.named(&name).ok_or_else(|| {
            network.ambiguity(&name, span).unwrap_or_else(|| unknown("node", &name, span, known))
        })
    }

    pub fn field(&self, (name, span): Located<String>) -> Result<Field> {
        let network = self.cx.network;
        let known = network.fields().map(|field| network.field_name(field));
        network.field_named(&name).ok_or_else(|| unknown("field", &name, span, known))
    }

    pub fn integer((text, span): Located<&str>) -> Result<i64> {
        let parsed = text
            .strip_prefix("0x")
            .map_or_else(|| text.parse(), |hex| i64::from_str_radix(hex, 16));
        parsed.map_err(|_| bad_value(span, "this number is too large"))
    }

    pub fn prefix((text, span): Located<&str>) -> Result<Value> {
        Prefix::parse(text).map(Value::Prefix).ok_or_else(|| bad_value(span, "not an IPv4 address"))
    }

    pub fn ipv6((text, span): Located<&str>) -> Result<Value> {
        Ipv6Prefix::parse(text)
            .map(Value::Ipv6)
            .ok_or_else(|| bad_value(span, "not an IPv6 address"))
    }

    pub fn operand(value: Located<Value>) -> Result<Operand> {
        match value.0 {
            Value::Ipv6(Ipv6Prefix { address, length: 128 }) => Ok(Operand::ipv6(address)),
            _ => Self::constant(value).map(Operand::Constant),
        }
    }

    /// A whole address stands for its IPv6 form.
    pub fn rewrites(written: Option<Vec<(Field, Operand)>>) -> Rewrites {
        let each = written.into_iter().flatten().flat_map(|(field, value)| {
            let words = Some(ipv6_rewrite(field, value))
                .filter(|own| field.is_address() && !own.is_empty());
            words.unwrap_or_else(|| Rewrites::from([(field, value)]))
        });
        each.collect()
    }

    fn constant((value, span): Located<Value>) -> Result<i64> {
        match value {
            Value::Number(number) => Ok(number),
            Value::Prefix(Prefix { address, length: 32 }) => Ok(address.into()),
            Value::Ipv6(Ipv6Prefix { length: 128, .. }) => Err(bad_value(
                span,
                "only `addr.src`, `addr.dst` and `nd.target` take an IPv6 address",
            )),
            Value::Prefix(_) | Value::Ipv6(_) => {
                Err(bad_value(span, "one value is needed here, not a prefix"))
            }
        }
    }

    pub fn unquote(quoted: &str) -> String {
        let mut characters = quoted[1..quoted.len() - 1].chars();
        let unescaped = std::iter::from_fn(|| match characters.next()? {
            '\\' => characters.next().map(|escaped| if escaped == 'n' { '\n' } else { escaped }),
            plain => Some(plain),
        });
        unescaped.collect()
    }
}
