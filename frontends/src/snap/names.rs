//! What the names of a SNAP program stand for, as values and as cells.

use std::collections::{BTreeMap, BTreeSet};

use coder_nta::{
    Cell, Diagnostic, Field, Network, NodeId, NodeKind, Operand, Prefix, Span, Variable,
    VariableId, did_you_mean,
};
use indexmap::IndexMap;

use super::ast::{File, Name, Place, Value};
use super::fields::{self, Fields};
use crate::fields::FieldName;
use crate::syntax::{Literal, Located, names, unknown_name, unknown_node};

/// A value with its name looked up.
#[derive(Clone, Copy)]
pub(super) enum Resolved<'n> {
    Literal(Literal),
    Field(FieldName<'n>),
}

impl Resolved<'_> {
    /// The value as one number or field.
    pub fn operand(self, network: &Network, span: Span) -> Result<Operand, Diagnostic> {
        let refuse = |message: &str, help| {
            Err(Diagnostic::error("value::invalid", message).label(span, "here").help(help))
        };
        match self {
            Resolved::Literal(Literal::Ip(Prefix { length: ..32, .. })) => refuse(
                "one value is needed here, not a prefix",
                "a prefix can only be tested with `=` or `!=`",
            ),
            Resolved::Literal(literal) => literal.operand(network, span),
            Resolved::Field(field) if field.is_tos() => {
                refuse("`tos` cannot be used as a value", "use `ip.dscp`, its upper six bits")
            }
            Resolved::Field(field) => Ok(Operand::Field(field.field)),
        }
    }

    /// The IP protocol that a packet must have to have this value.
    pub fn protocol(self) -> Option<u64> {
        match self {
            Resolved::Literal(_) => None,
            Resolved::Field(field) => field.protocol,
        }
    }
}

struct Usage {
    variable: Variable,
    read: bool,
    written: bool,
}

pub(super) struct Names<'t, 'n> {
    network: &'n Network,
    pub fields: Fields<'n>,
    pub constants: BTreeMap<&'t str, Located<Value<'t>>>,
    variables: IndexMap<&'t str, Usage>,
    excused: BTreeSet<&'t str>,
}

impl<'t, 'n> Names<'t, 'n> {
    pub fn new(file: &File<'_>, network: &'n Network) -> Self {
        Self {
            network,
            fields: Fields::of(file, network),
            constants: BTreeMap::new(),
            variables: IndexMap::new(),
            excused: BTreeSet::new(),
        }
    }

    /// `value`, or the value of the constant that it names.
    pub fn expand(&self, value: Value<'t>) -> Value<'t> {
        match value {
            Value::Name(name) => self.constants.get(name).map_or(value, |constant| constant.0),
            Value::Literal(_) => value,
        }
    }

    /// Looks up a value that is compared with or assigned to `beside`, if that is a field.
    pub fn value(
        &self,
        (value, span): Located<Value<'t>>,
        beside: Option<Field>,
    ) -> Result<Resolved<'n>, Diagnostic> {
        let name = match self.expand(value) {
            Value::Literal(literal) => return Ok(Resolved::Literal(literal)),
            Value::Name(name) => name,
        };
        if let Some(field) = self.fields.named(name) {
            return Ok(Resolved::Field(field));
        }
        let known = beside.and_then(|field| fields::well_known(field, name));
        let held_as = beside.unwrap_or(Field::IpSrc);
        let literal = known.map(Literal::Integer).or_else(|| self.of_host(name, held_as));
        literal.map(Resolved::Literal).ok_or_else(|| {
            if held_as.is_ipv4() && self.host(Value::Name(name)).is_some() {
                let error = Diagnostic::error("name::unknown", format!("`{name}` has more than one address"));
                return error.label(span, "one value is needed here").help("write the address or prefix itself");
            }
            let hosts = names(self.network, self.network.hosts());
            let known =
                self.constants.keys().copied().chain(fields::all(self.network).map(|f| f.name)).chain(hosts);
            unknown_node(
                "value",
                (name, span),
                self.network,
                known,
                &format!("define it first, as `const {name} = ...`, or declare it as a field in coder.toml"),
            )
        })
    }

    /// The host that `value` names.
    pub fn host(&self, value: Value<'t>) -> Option<NodeId> {
        let Value::Name(name) = self.expand(value) else { return None };
        let is_host = |node: &NodeId| self.network[*node].kind == NodeKind::Host;
        self.network.named(name).filter(is_host).filter(|_| self.fields.named(name).is_none())
    }

    /// A host's port, or its Ethernet or IPv4 address, whichever `field` holds.
    fn of_host(&self, name: &str, field: Field) -> Option<Literal> {
        let host = &self.network[self.network.named(name)?];
        match field {
            _ if host.kind != NodeKind::Host => None,
            Field::Ingress | Field::Egress => Some(Literal::Integer(host.number as i64)),
            _ if field.is_mac() => Some(Literal::Mac(host.mac)),
            _ => match host.addresses[..] {
                [only @ Prefix { length: 32, .. }] if field.is_ipv4() => Some(Literal::Ip(only)),
                _ => None,
            },
        }
    }

    /// The cell at `place`, and the IP protocols that its key implies.
    pub fn cell(
        &mut self,
        place: &Place<'t>,
        writes: bool,
    ) -> Result<(Cell, Vec<u64>), Diagnostic> {
        let (name, span) = place.name;
        if name.contains('.') || name == "switch" {
            let help = "SNAP sees one big switch, and a variable's name has no dot";
            return Err(unknown_name(
                "field",
                place.name,
                fields::all(self.network).map(|field| field.name),
                help,
            ));
        }
        let (mut key, mut bits, mut protocols) = (Vec::new(), Vec::new(), Vec::new());
        for &part in &place.key {
            let resolved = self.value(part, None)?;
            let operand = resolved.operand(self.network, part.1)?;
            bits.push(match operand {
                Operand::Constant(value @ 0..) => value.checked_ilog2().map_or(1, |log| log + 1),
                Operand::Field(field) => field.bits(),
                Operand::Ipv6(_) => Field::Source.bits(),
                _ => {
                    return Err(Diagnostic::error("value::invalid", "a key cannot be negative")
                        .label(part.1, "here"));
                }
            });
            key.push(operand);
            protocols.extend(resolved.protocol());
        }
        let entry = self.variables.entry(name);
        let variable = VariableId(entry.index() as u32);
        let usage = entry.or_insert_with(|| Usage {
            variable: Variable::new(name, bits.clone(), Some(span)),
            read: false,
            written: false,
        });
        let widths = &mut usage.variable.key_bits;
        if widths.len() != bits.len() {
            return Err(Diagnostic::error(
                "snap::key",
                format!("`{name}` is used with keys of different lengths"),
            )
            .label(span, format!("{} here", bits.len()))
            .label(usage.variable.span, format!("{} here", widths.len())));
        }
        widths.iter_mut().zip(bits).for_each(|(width, bits)| *width = bits.max(*width));
        *(if writes { &mut usage.written } else { &mut usage.read }) = true;
        Ok((Cell { variable, key }, protocols))
    }

    /// Counts a faulty write to `name` as a write, so that its readers are not blamed too.
    pub fn excuse(&mut self, name: &'t str) {
        self.excused.insert(name);
    }

    /// Makes the cells of `variable` wide enough for `value`.
    pub fn holds(&mut self, variable: VariableId, value: Operand) {
        let bits = &mut self.variables[variable.0 as usize].variable.value_bits;
        *bits = value.field().map_or(*bits, |field| field.bits().max(*bits));
    }

    /// The variables. State needs no declaration, so a misspelt field or definition would pass for
    /// a variable without the checks here.
    pub fn into_variables(
        self,
        definitions: &[Name<'t>],
        warnings: &mut Vec<Diagnostic>,
    ) -> Result<Vec<Variable>, Vec<Diagnostic>> {
        let mut errors = Vec::new();
        for (&name, Usage { variable, read, written }) in &self.variables {
            let Some(span) = variable.span.filter(|_| !self.excused.contains(name)) else {
                continue;
            };
            let fields = || fields::all(self.network).map(|field| field.name);
            let reserved = fields::all(self.network).filter(|field| !field.yields());
            let others =
                self.variables.iter().filter(|(_, usage)| usage.written).map(|(&other, _)| other);
            let keyless = variable.key_bits.is_empty();
            if keyless && !written {
                let known = fields().chain(definitions.iter().map(|name| name.0)).chain(others);
                let help = "it is not a field or an earlier definition, and nothing writes to it as a variable";
                errors.push(unknown_name("name", (name, span), known, help));
            } else if keyless
                && !read
                && name.len() > 4
                && did_you_mean(name, reserved.map(|field| field.name)).is_some()
            {
                errors.push(unknown_name("field", (name, span), fields(), ""));
            } else if !written {
                let mut warning = Diagnostic::warning(
                    "snap::never_written",
                    format!("nothing writes to `{name}`"),
                );
                warning.help = did_you_mean(name, others);
                warnings.push(warning.label(span, "this is always 0"));
            }
        }
        if errors.is_empty() {
            Ok(self.variables.into_values().map(|usage| usage.variable).collect())
        } else {
            Err(errors)
        }
    }
}
