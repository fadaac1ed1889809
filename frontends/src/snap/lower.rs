//! From SNAP's syntax tree to the shared policy algebra.

use std::collections::BTreeMap;

use coder_nta::{
    Change, Comparison, Context, Diagnostic, Diagnostics, Field, Operand, PacketSet, Program, Span,
    Update,
};

use rustc_hash::FxHashMap;

use super::ast::{Definition, Expr, File, Place, Relation, Value};
use super::names::{Names, Resolved};
use super::unused;
use crate::fields::{self, FieldName};
use crate::policy::{self, Policies, Policy};
use crate::syntax::{Id, Literal, Located, Tree};

type Built = Result<Id, Diagnostic>;

struct Lowering<'a, 't, 'n> {
    tree: &'a Tree<Expr<'t>>,
    cx: &'a mut Context<'n>,
    names: Names<'t, 'n>,
    /// Each definition's policy, and whether it is a test.
    definitions: BTreeMap<&'t str, (Id, bool)>,
    policies: Policies,
    /// A tree that Python built may use one node many times.
    lowered: FxHashMap<Id, Id>,
    /// Those of single tests and actions, after which lowering goes on.
    errors: Diagnostics,
}

/// Whether a program's parts were each written by hand, so that one that does nothing is a slip.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Authorship {
    Written,
    Generated,
}

pub(crate) fn lower(
    file: &File<'_>,
    authorship: Authorship,
    cx: &mut Context<'_>,
) -> Result<Program, Diagnostics> {
    let names = Names::new(file, cx.network);
    let headroom = cx.headroom;
    let mut lowering = Lowering {
        tree: &file.tree,
        cx,
        names,
        definitions: BTreeMap::new(),
        policies: Policies::new(headroom),
        lowered: FxHashMap::default(),
        errors: Vec::new(),
    };
    let mut defined = BTreeMap::new();
    for &((name, span), ref definition) in &file.definitions {
        let first = defined.insert(name, span);
        if first.is_some() || lowering.names.fields.named(name).is_some() {
            let what = if first.is_some() { "defined twice" } else { "a field" };
            let error = Diagnostic::error("name::duplicate", format!("`{name}` is {what}"));
            return Err(error
                .label(span, "choose another name")
                .label(first, "first defined here")
                .into());
        }
        match *definition {
            Definition::Const((value, span)) => {
                _ = lowering.names.constants.insert(name, (lowering.names.expand(value), span))
            }
            Definition::Def(body) => {
                let policy = (lowering.policy(body)?, lowering.is_test(body));
                lowering.definitions.insert(name, policy);
            }
        }
    }
    let root = lowering.policy(file.policy)?;
    let Lowering { names, mut policies, lowered, mut errors, .. } = lowering;
    let mut warnings = Vec::new();
    match names.into_variables(&Vec::from_iter(defined), &mut warnings) {
        Ok(variables) => policies.variables = variables,
        Err(unknown) => errors.extend(unknown),
    }
    if !errors.is_empty() {
        errors.sort_by_key(|error| error.labels.first().map(|label| label.span));
        errors.dedup();
        return Err(errors);
    }
    if authorship == Authorship::Written {
        warnings.extend(unused::definitions(file));
        let filter = |id| policies.as_filter(*lowered.get(&id)?);
        warnings.extend(unused::branches(file, &filter, &mut cx.space));
    }
    cx.warnings.append(&mut warnings);
    policies.lower(root, cx)
}

fn invalid(message: impl Into<String>, span: Span) -> Diagnostic {
    Diagnostic::error("snap::invalid", message).label(span, "here")
}

impl<'t, 'n> Lowering<'_, 't, 'n> {
    /// Whether an expression is a test, given that those under `~`, `&` and `|` are.
    fn is_test(&self, id: Id) -> bool {
        match &self.tree[id] {
            Expr::Bare(place) => {
                self.definitions.get(place.name.0).is_none_or(|definition| definition.1)
            }
            Expr::Id
            | Expr::Drop
            | Expr::Compare(..)
            | Expr::Not(_)
            | Expr::And(_)
            | Expr::Or(_) => true,
            _ => false,
        }
    }

    fn test(&mut self, id: Id) -> Built {
        if !self.is_test(id) {
            let error = invalid("a test is needed, and this is a policy", self.tree.span(id));
            return Err(
                error.help("join tests with `&`, `|` and `~`, and policies with `;` and `+`")
            );
        }
        self.policy(id)
    }

    fn each(
        &mut self,
        ids: &[Id],
        lower: fn(&mut Self, Id) -> Built,
    ) -> Result<Vec<Id>, Diagnostic> {
        ids.iter().map(|&id| lower(self, id)).collect()
    }

    fn policy(&mut self, id: Id) -> Built {
        if let Some(&known) = self.lowered.get(&id) {
            return Ok(known);
        }
        let policy = self.policy_afresh(id).or_else(|error| {
            match &self.tree[id] {
                Expr::Assign(place, _) | Expr::Count(place, _) => self.names.excuse(place.name.0),
                Expr::Bare(_) | Expr::Compare(..) => {}
                _ => return Err(error),
            }
            self.errors.push(error);
            self.policies.constant(true, self.tree.span(id))
        })?;
        self.lowered.insert(id, policy);
        Ok(policy)
    }

    fn policy_afresh(&mut self, id: Id) -> Built {
        let span = self.tree.span(id);
        let policy = match &self.tree[id] {
            Expr::Id => Policy::Filter(PacketSet::ALL),
            Expr::Drop => Policy::Filter(PacketSet::EMPTY),
            Expr::Bare(place) => return self.bare(place, span),
            Expr::Compare(place, relation, value) => {
                return match self.field(place)? {
                    Some(field) => self.test_field(field, *relation, *value, span),
                    None => self.test_cell(place, *relation, *value, span),
                };
            }
            Expr::Assign(place, value) => {
                return match self.field(place)? {
                    Some(field) => self.rewrite(field, *value, span),
                    None => {
                        let resolved = self.names.value(*value, None)?;
                        self.write(
                            place,
                            Change::Set(resolved.operand(self.cx.network, value.1)?, 0),
                            resolved.protocol(),
                            span,
                        )
                    }
                };
            }
            Expr::Count(place, step) => {
                return match self.field(place)? {
                    Some(field) => Err(invalid(
                        format!("`{}` is a field, and only a cell can count", field.name),
                        span,
                    )),
                    None => self.write(place, Change::Add(*step), None, span),
                };
            }
            Expr::Not(inner) => {
                return self
                    .test(*inner)
                    .and_then(|test| self.policies.not(test, span, &mut self.cx.space));
            }
            Expr::And(parts) => {
                return self
                    .each(parts, Self::test)
                    .and_then(|tests| self.policies.all(tests, span, &mut self.cx.space));
            }
            Expr::Or(parts) => {
                return self
                    .each(parts, Self::test)
                    .and_then(|tests| self.policies.any(tests, span, &mut self.cx.space));
            }
            Expr::Sequence(parts) => Policy::Sequence(self.each(parts, Self::policy)?),
            Expr::Union(parts) => Policy::Union(self.each(parts, Self::policy)?),
            Expr::Atomic(inner) => Policy::Atomic(self.policy(*inner)?),
            Expr::If { .. } => {
                let (mut arms, mut rest) = (Vec::new(), id);
                while let Expr::If { test, then, otherwise, .. } = self.tree[rest] {
                    arms.push((self.test(test)?, self.policy(then)?));
                    rest = otherwise;
                }
                Policy::Branch(arms, self.policy(rest)?)
            }
        };
        self.policies.add(policy, span)
    }

    /// The field that `place` names, or `None` for a cell.
    fn field(&self, place: &Place<'t>) -> Result<Option<FieldName<'n>>, Diagnostic> {
        let (name, span) = place.name;
        match self.names.fields.named(name) {
            Some(_) if !place.key.is_empty() => {
                Err(invalid(format!("`{name}` is a field, and takes no key"), span))
            }
            None if self.definitions.contains_key(name)
                || self.names.constants.contains_key(name) =>
            {
                Err(invalid(
                    format!("`{name}` is defined above, so it cannot be a field or a variable"),
                    span,
                ))
            }
            field => Ok(field),
        }
    }

    fn bare(&mut self, place: &Place<'t>, span: Span) -> Built {
        if let Some(&(policy, _)) =
            self.definitions.get(place.name.0).filter(|_| place.key.is_empty())
        {
            return Ok(policy);
        }
        match self.field(place)? {
            Some(field) => Err(invalid(
                format!("`{0}` is a field; compare it, as in `{0} = 1`", field.name),
                span,
            )),
            None => self.test_cell(
                place,
                (Comparison::Equal, true),
                (Value::Literal(Literal::Integer(1)), span),
                span,
            ),
        }
    }

    /// `then` on packets that have all these IP protocols, and `otherwise` on the rest.
    fn given(
        &mut self,
        protocols: impl IntoIterator<Item = u64>,
        then: Id,
        otherwise: Id,
        span: Span,
    ) -> Built {
        let space = &mut self.cx.space;
        let sets: Vec<_> =
            protocols.into_iter().map(|protocol| space.equals(Field::IpProto, protocol)).collect();
        self.policies.within(space.intersection(sets), then, otherwise, span)
    }

    /// A literal as a range of values of `field`.
    fn fitted(
        &self,
        field: FieldName<'_>,
        literal: Literal,
        span: Span,
    ) -> Result<(u64, u64), Diagnostic> {
        match literal {
            Literal::Integer(byte @ 0..=255) if field.is_tos() && byte % 4 == 0 => {
                Ok((byte as u64 / 4, byte as u64 / 4))
            }
            _ if field.is_tos() => Err(invalid("`tos` is a multiple of 4 from 0 to 252", span)
                .help("its low two bits carry congestion marks; `ip.dscp` is the upper six")),
            Literal::Integer(port) if field.field <= Field::Egress => {
                let host = self
                    .cx
                    .network
                    .host_numbered(port as u64)
                    .filter(|&host| self.cx.network.uplink(host).is_some());
                host.map(|_| (port as u64, port as u64)).ok_or_else(|| {
                    invalid(format!("no host is on port {port}"), span)
                        .help("name the host, as in `outport <- h2`")
                })
            }
            _ => literal.range_in(field.field, field.name, span),
        }
    }

    /// `value`, if in a test of `field` it is more than one range of numbers can say.
    fn several(&self, field: FieldName<'_>, value: Value<'t>) -> Option<fields::Value<'t>> {
        let is_address = field.field.address().is_some();
        match self.names.expand(value) {
            Value::Literal(ipv6 @ Literal::Ipv6(_)) if is_address => {
                Some(fields::Value::Literal(ipv6))
            }
            Value::Literal(_) => None,
            Value::Name(name) => {
                let is_protocol = fields::protocol_number(field.field, name).is_some()
                    && self.names.fields.named(name).is_none();
                let is_host = self.names.host(value).is_some();
                (if is_host { is_address } else { is_protocol })
                    .then_some(fields::Value::Name(name))
            }
        }
    }

    fn test_field(
        &mut self,
        field: FieldName<'_>,
        relation: Relation,
        value: Located<Value<'t>>,
        span: Span,
    ) -> Built {
        if let Some(several) =
            self.several(field, value.0).filter(|_| relation.0 == Comparison::Equal)
        {
            let test = if relation.1 { FieldName::equal_to } else { FieldName::other_than };
            let set = test(field, (several, value.1), "", self.cx)?;
            return self.policies.add(Policy::Filter(set), span);
        }
        let right = self.names.value(value, Some(field.field))?;
        let left = policy::Value::Operand(Operand::Field(field.field));
        let test = match right {
            Resolved::Literal(Literal::Ipv6(_)) if field.field.address().is_some() => {
                self.compare(left, relation, (right, value.1), span)?
            }
            Resolved::Literal(literal) => {
                let (first, last) = self.fitted(field, literal, value.1)?;
                if relation.0 == Comparison::Equal && !field.field.is_deep() {
                    let (having, space) = (field.present(self.cx), &mut self.cx.space);
                    let equal = space.within(field.field, [(first, last)]);
                    let present = match field.field {
                        Field::Egress => space.within(Field::Egress, [(1, u64::MAX)]),
                        _ => having,
                    };
                    let set = if relation.1 {
                        space.and(present, equal)
                    } else {
                        space.minus(present, equal)
                    };
                    return self.policies.add(Policy::Filter(set), span);
                }
                let literal = if first == last { Literal::Integer(first as i64) } else { literal };
                self.compare(left, relation, (Resolved::Literal(literal), value.1), span)?
            }
            Resolved::Field(_) => {
                Resolved::Field(field).operand(self.cx.network, span)?;
                self.compare(left, relation, (right, value.1), span)?
            }
        };
        let fails = self.policies.constant(false, span)?;
        self.given(field.protocol.into_iter().chain(right.protocol()), test, fails, span)
    }

    fn test_cell(
        &mut self,
        place: &Place<'t>,
        relation: Relation,
        value: Located<Value<'t>>,
        span: Span,
    ) -> Built {
        let (cell, key_protocols) = self.names.cell(place, false)?;
        let right = (self.names.value(value, None)?, value.1);
        if let Resolved::Field(field) = right.0 {
            self.names.holds(cell.variable, Operand::Field(field.field));
        }
        let stored = self.compare(policy::Value::Cell(cell), relation, right, span)?;
        let initial =
            self.compare(policy::Value::Operand(Operand::Constant(0)), relation, right, span)?;
        let (either, fails) = (
            self.given(key_protocols, stored, initial, span)?,
            self.policies.constant(false, span)?,
        );
        self.given(right.0.protocol(), either, fails, span)
    }

    fn compare(
        &mut self,
        left: policy::Value,
        (comparison, wanted): Relation,
        right: Located<Resolved<'_>>,
        span: Span,
    ) -> Built {
        let network = self.cx.network;
        let mut test = |comparison, right, wanted| {
            self.policies
                .add(Policy::Compare { left: left.clone(), comparison, right, wanted }, span)
        };
        let Resolved::Literal(prefix @ Literal::Ip(coder_nta::Prefix { length: ..32, .. })) =
            right.0
        else {
            return test(comparison, right.0.operand(network, right.1)?, wanted);
        };
        if comparison != Comparison::Equal {
            right.0.operand(network, right.1)?;
        }
        let (first, last) = prefix.range();
        let below = test(Comparison::Less, Operand::Constant(first), !wanted)?;
        let above = test(Comparison::Greater, Operand::Constant(last), !wanted)?;
        self.policies
            .add(if wanted { Policy::Sequence } else { Policy::Any }(vec![below, above]), span)
    }

    fn rewrite(&mut self, field: FieldName<'_>, value: Located<Value<'t>>, span: Span) -> Built {
        if !field.field.is_writable() && field.field != Field::Egress {
            let help =
                "addresses, ports, `tos`, the VLAN fields, metadata and `outport` can be set";
            return Err(invalid(format!("`{}` cannot be set", field.name), span).help(help));
        }
        let (network, resolved) = (self.cx.network, self.names.value(value, Some(field.field))?);
        let operand = match (resolved, resolved.operand(network, value.1)?) {
            (_, address @ Operand::Ipv6(_)) if field.field.address().is_some() => address,
            (Resolved::Literal(literal), _) => {
                Operand::Constant(self.fitted(field, literal, value.1)?.0 as i64)
            }
            (Resolved::Field(source), operand) => {
                let fits = match field.field {
                    Field::Egress => source.field <= Field::Egress,
                    target => {
                        source.field.is_writable()
                            && source.field.bits() == target.bits()
                            && !field.is_tos()
                    }
                };
                if !fits {
                    let error = invalid(
                        format!("`{}` cannot be copied into `{}`", source.name, field.name),
                        value.1,
                    );
                    return Err(
                        error.help("a field can be set from a header field of the same width")
                    );
                }
                operand
            }
        };
        // Each address of a host is for the packets of its own version.
        let host = self.names.host(value.0).filter(|_| field.field.address().is_some());
        let ipv6 = host.and_then(|host| network.ipv6_address(host)).map(Operand::ipv6);
        let steps = [operand].into_iter().chain(ipv6);
        let steps = steps.map(|own| self.policies.add(Policy::Modify(field.field, own), span));
        let modify = match steps.collect::<Result<Vec<_>, _>>()? {
            only if only.len() == 1 => only[0],
            both => self.policies.add(Policy::Sequence(both), span)?,
        };
        let skip = self.policies.constant(true, span)?;
        self.given(field.protocol.into_iter().chain(resolved.protocol()), modify, skip, span)
    }

    fn write(
        &mut self,
        place: &Place<'t>,
        change: Change,
        protocol: Option<u64>,
        span: Span,
    ) -> Built {
        let (cell, key_protocols) = self.names.cell(place, true)?;
        if let Change::Set(value, _) = change {
            self.names.holds(cell.variable, value);
        }
        let (update, skip) = (
            self.policies.add(Policy::Update(Update { cell, change }), span)?,
            self.policies.constant(true, span)?,
        );
        self.given(key_protocols.into_iter().chain(protocol), update, skip, span)
    }
}
