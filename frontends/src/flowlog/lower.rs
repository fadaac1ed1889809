//! From rules to a policy for one hop: at each port, the union of all that the rules do there.

use std::collections::{BTreeMap, BTreeSet};

use coder_nta::{
    Change, Context, Diagnostic, Diagnostics, Field, Ipv6Prefix, Network, Operand, Program,
    SourceId, Span,
};
use itertools::Itertools;

use super::ast::{Action, Formula, Rule, Term, needs_controller};
use super::schema::{self, Column, HEADERS, PORTS, UNTAGGED, Wanted};
use super::solve::{Bindings, Known, MOST_STEPS, PRESENT, Solver, Stuck, value};
use crate::hops::{Graph, Key, Pattern, Place, Policies, Policy, Value};
use crate::syntax::{Id, Literal, gather};

/// What a cell holds for a deleted row, in a table that starts with some.
const DELETED: i64 = -1;

/// A row, and the tests under which an action changes it.
type Changed<'t> = (Vec<Known<'t>>, Vec<Id>);

pub(crate) fn lower(
    source: SourceId,
    text: &str,
    cx: &mut Context<'_>,
) -> Result<Program, Diagnostics> {
    super::parsed(source, text, (cx.network, cx.headroom), |schema| {
        let (network, span) = (cx.network, source.span(0..text.trim_end().len()));
        cx.warnings.extend(schema.warnings.iter().cloned());
        if !schema.actions().any(|own| matches!(own.1.0, Action::Forward { .. })) {
            let warning = Diagnostic::warning(
                "flowlog::drops_all",
                "no rule forwards, so every packet is dropped",
            );
            cx.warnings.push(
                warning
                    .label(span, "here")
                    .help("to let packets pass, add `ON packet(p): DO forward(new);`"),
            );
        }
        let ports = network.switches().flat_map(|switch| network.leaving(switch));
        let places = ports
            .map(|&arc| (network[network[arc].from].number as i64, i64::from(network[arc].port)))
            .sorted()
            .collect_vec();
        let mut solver = Solver {
            schema,
            graph: Graph::of(network),
            policies: Policies::new(network, cx.headroom),
            rows: BTreeMap::from([(
                PORTS,
                places
                    .iter()
                    .map(|place| vec![Known::Number(place.0), Known::Number(place.1)])
                    .collect(),
            )]),
            is_running: false,
            steps_left: MOST_STEPS * cx.headroom,
        };
        solver.fill("startup", &[None])?;
        solver.fill("switch_port", &places.iter().copied().map(Some).collect_vec())?;
        solver.is_running = true;
        let root = solver.everywhere(&places, span)?;
        solver.policies.lower(root, cx)
    })?
}

impl<'a, 't> Solver<'a, 't> {
    /// What a rule knows before it starts.
    fn given(&self, rule: &Rule<'t>, place: Option<Place>) -> Bindings<'t> {
        let place = place.into_iter().flat_map(|(switch, port)| {
            [("locsw", switch), ("sw", switch), ("locpt", port), ("pt", port)]
        });
        let fields = place
            .map(|(name, number)| (name, Known::Number(number)))
            .chain(HEADERS.map(|(name, field)| (name, Known::Header(field))));
        let counters = self.schema.counters.iter().map(|(&name, start)| {
            (
                Term::Name(name),
                if self.is_running { Known::Counter(name) } else { Known::Number(start.0) },
            )
        });
        fields
            .map(|(name, known)| (Term::Field(rule.subject.0, name), known))
            .chain(counters)
            .collect()
    }

    /// Runs the rules of an event that comes before any packet.
    fn fill(&mut self, event: &str, places: &[Option<Place>]) -> Result<(), Diagnostic> {
        let (schema, mut changes) = (self.schema, BTreeSet::new());
        for (rule, (action, _)) in schema.actions().filter(|own| own.0.event.0 == event) {
            let Action::Change { table, inserts, .. } = action else { continue };
            for &place in places {
                for (row, _) in self.changed(rule, action, &self.given(rule, place))? {
                    let constants = row
                        .into_iter()
                        .filter(|own| matches!(own, Known::Number(_) | Known::Ipv6(_)));
                    changes.insert((*inserts, table.0, constants.collect_vec()));
                }
            }
        }
        for (inserts, table, row) in changes {
            let rows = self.rows.entry(table).or_default();
            _ = if inserts { rows.insert(row) } else { rows.remove(&row) };
        }
        Ok(())
    }

    fn changed(
        &mut self,
        rule: &Rule<'t>,
        action: &Action<'t>,
        given: &Bindings<'t>,
    ) -> Result<Vec<Changed<'t>>, Diagnostic> {
        let Action::Change { table, row, inserts, .. } = action else { return Ok(Vec::new()) };
        let conditions = rule.conditions(action);
        // As in `DELETE (sw, pt) ... WHERE pt != p.locPt`, only the column may say what to try.
        let answers = match self.all(&conditions, true, given) {
            Err(Stuck::Unbound(_)) => {
                let ways = self.searched(*table, row, given)?;
                ways.iter()
                    .map(|way| self.all(&conditions, true, &way.0))
                    .flatten_ok()
                    .try_collect()?
            }
            solved => solved?,
        };
        let mut changed = Vec::new();
        for (bindings, guard) in answers {
            for (_, values) in self.searched(*table, row, &bindings)? {
                let values: Vec<_> = values
                    .into_iter()
                    .zip(row)
                    .map(|(own, term)| own.ok_or(Stuck::Unbound(term.1)))
                    .try_collect()?;
                if *inserts
                    && self.schema.tables[table.0].is_held
                    && self.slot(*table, &values)?.is_none()
                {
                    let error = Diagnostic::error(
                        "flowlog::columns",
                        format!("`{}` cannot hold this row", table.0),
                    );
                    return Err(error.label(table.1, "a number is too large for its column, or is no port or switch of this network"));
                }
                changed.push((values, guard.clone()));
            }
        }
        Ok(changed)
    }

    fn everywhere(&mut self, places: &[Place], span: Span) -> Result<Id, Diagnostics> {
        let schema = self.schema;
        let mut terms = schema.actions().flat_map(|(rule, action)| schema.terms(rule, &action.0));
        if !terms.any(|term| matches!(term.0, Term::Field(_, "locsw" | "locpt"))) {
            return self.at(None, false, span);
        }
        let (forwards, drop, mut switches) =
            (schema.forwards(), self.policies.add(Policy::Drop, span)?, Vec::new());
        let is = |key, number| Policy::Match(key, Pattern::Between(number, number));
        for own in places.chunk_by(|a, b| a.0 == b.0) {
            let mut ports = Vec::new();
            for &place in own {
                ports.push((
                    self.policies.add(is(Key::InPort, place.1), span)?,
                    self.at(Some(place), forwards, span)?,
                ));
            }
            switches.push((
                self.policies.add(is(Key::Switch, own[0].0), span)?,
                self.policies.add(Policy::Branch(ports, drop), span)?,
            ));
        }
        Ok(self.policies.add(Policy::Branch(switches, drop), span)?)
    }

    fn at(&mut self, place: Option<Place>, forwards: bool, span: Span) -> Result<Id, Diagnostics> {
        let schema = self.schema;
        let each = schema.actions().filter_map(|(rule, (action, span))| {
            let values = schema::values_of(rule.event.0)?;
            // `packet_in` has every field, so a rule for it applies to the packets that have those it names.
            let named = schema.terms(rule, action).filter_map(|term| {
                if let Term::Field(_, name) = term.0 { schema::header(name) } else { None }
            });
            // The addresses of a policy stand for those of ARP too, and here they do not.
            let carried =
                named.filter(|&field| field != Field::VlanId && field.carrier().is_some());
            let carried =
                carried.map(|field| (field.address().map_or(field, |_| Field::IpProto), None));
            let wanted = values.iter().copied().chain(carried).unique().collect_vec();
            Some(self.by_tag((rule, action), &wanted, (place, forwards), *span).map_err(Into::into))
        });
        let all = gather(each)?;
        Ok(self.policies.add(Policy::Union(all), span)?)
    }

    /// A frame with no tag has no field to read, so there `dlVlan` is a number.
    fn by_tag(
        &mut self,
        (rule, action): (&Rule<'t>, &Action<'t>),
        wanted: &[Wanted],
        at: (Option<Place>, bool),
        span: Span,
    ) -> Result<Id, Diagnostic> {
        let (mut given, vlan) = (self.given(rule, at.0), Term::Field(rule.subject.0, "dlvlan"));
        let tagged = self.action((rule, action, &given), wanted, at, span)?;
        if self.schema.terms(rule, action).all(|term| term.0 != vlan) {
            return Ok(tagged);
        }
        given.insert(vlan, Known::Number(UNTAGGED));
        let untagged = self.action((rule, action, &given), wanted, at, span)?;
        let has_no_tag =
            self.policies.add(Policy::Match(Key::Header(Field::VlanId), Pattern::None), span)?;
        self.policies.add(Policy::Branch(vec![(has_no_tag, untagged)], tagged), span)
    }

    fn action(
        &mut self,
        (rule, action, given): (&Rule<'t>, &Action<'t>, &Bindings<'t>),
        wanted: &[Wanted],
        (place, forwards): (Option<Place>, bool),
        span: Span,
    ) -> Result<Id, Diagnostic> {
        let (conditions, mut ways) = (rule.conditions(action), Vec::new());
        match *action {
            Action::Change { table, inserts, .. } => {
                let starts_empty = self.rows.get(table.0).is_none_or(BTreeSet::is_empty);
                let stored = if inserts {
                    PRESENT
                } else if starts_empty {
                    0
                } else {
                    DELETED
                };
                for (row, guard) in self.changed(rule, action, given)? {
                    let mut cells = self.schema.tables[table.0].columns.iter().zip(&row);
                    if inserts && cells.any(|own| matches!(own, (&Column::Bits(bits), &Known::Number(number)) if schema::key(number, bits).is_none())) {
                        let error = Diagnostic::error("flowlog::columns", format!("`{}` cannot hold this row", table.0));
                        return Err(error.label(span, "a number does not fit its column"));
                    }
                    ways.extend(self.slot(table, &row)?.map(|slot| {
                        (
                            guard,
                            vec![Policy::Write(slot, Change::Set(Operand::Constant(stored), 0))],
                        )
                    }));
                }
            }
            Action::Increment((name, _)) => {
                let write = Policy::Write(self.counter(name), Change::Add(1));
                ways.extend(
                    self.all(&conditions, true, given)?
                        .into_iter()
                        .map(|answer| (answer.1, vec![write.clone()])),
                );
            }
            Action::Forward { new, .. } => {
                let ports = place
                    .filter(|_| forwards)
                    .map(|place| self.ports(place, new, &conditions, given));
                for port in ports.map_or(vec![None], |ports| ports.into_iter().map(Some).collect())
                {
                    let mut given = given.clone();
                    given.extend(port.map(|port| (Term::Field(new, "locpt"), Known::Number(port))));
                    given.extend(
                        place.map(|place| (Term::Field(new, "locsw"), Known::Number(place.0))),
                    );
                    for (bindings, guard) in self.all(&conditions, true, &given)? {
                        let leave = port.map(|port| Policy::Set(Key::OutPort, Value::Number(port)));
                        ways.push((
                            guard,
                            rewrites(new, &bindings, self.schema.network, span)?
                                .into_iter()
                                .chain(leave)
                                .collect(),
                        ));
                    }
                }
            }
            Action::Output(_) => {}
        }
        let (policies, mut steps) = (&mut self.policies, Vec::new());
        for &(field, value) in wanted {
            let pattern =
                value.map_or(Pattern::None, |own| Pattern::Between(own as i64, own as i64));
            let test = policies.add(Policy::Match(Key::Header(field), pattern), span)?;
            steps.push(if value.is_some() { test } else { policies.not(test, span)? });
        }
        let each = ways.into_iter().map(|(mut guard, effects)| {
            guard.push(policies.sequence(effects, span)?);
            policies.add(Policy::Sequence(guard), span)
        });
        let all = Policy::Union(each.try_collect()?);
        steps.push(policies.add(all, span)?);
        policies.add(Policy::Sequence(steps), span)
    }

    /// The ports that a packet may leave by. Its own, and a middlebox's, only if an equation names them.
    fn ports(
        &self,
        (switch, arrival): Place,
        new: &'t str,
        conditions: &[Id],
        given: &Bindings<'t>,
    ) -> BTreeSet<i64> {
        let equations =
            Formula::parts(self.schema.tree, conditions).filter_map(|part| match part {
                (Formula::Equal([a, b]), true) => Some([[a.0, b.0], [b.0, a.0]]),
                _ => None,
            });
        let named = equations.flatten().filter_map(|[own, other]| match value(other, given) {
            Some(Known::Number(port)) if own == Term::Field(new, "locpt") => Some(port),
            _ => None,
        });
        self.graph.ports[&switch]
            .iter()
            .copied()
            .filter(|&port| port != arrival)
            .chain(named)
            .collect()
    }
}

/// The steps that give a packet the headers of `new`. All are read before any is written.
fn rewrites(
    new: &str,
    bindings: &Bindings<'_>,
    network: &Network,
    span: Span,
) -> Result<Vec<Policy>, Diagnostic> {
    let (mut reads, mut writes) = (Vec::new(), Vec::new());
    for ((name, field), held) in HEADERS.into_iter().zip((0..).map(Key::Virtual)) {
        let key = Key::Header(field);
        match bindings.iter().find(|own| *own.0 == Term::Field(new, name)).map(|own| *own.1) {
            None => {}
            Some(Known::Header(same)) if same == field => {}
            Some(_) if !field.is_writable() => {
                return Err(Diagnostic::error("value::invalid", format!("`{name}` cannot be set"))
                    .label(span, "here"));
            }
            Some(Known::Number(UNTAGGED)) if field == Field::VlanId => writes.extend([
                Policy::Set(Key::Header(Field::VlanPcp), Value::Number(0)),
                Policy::Set(key, Value::None),
            ]),
            Some(Known::Number(number)) => writes.push(
                Literal::Integer(number)
                    .range_in(field, name, span)
                    .map(|_| Policy::Set(key, Value::Number(number)))?,
            ),
            Some(Known::Ipv6(address)) => {
                let prefix = Ipv6Prefix::single(address.into());
                if !key.takes_ipv6() {
                    Literal::Ipv6(prefix).range_in(field, name, span)?;
                }
                writes.push(Policy::Set(key, Value::of_ipv6(prefix.into(), network, span)?));
            }
            Some(Known::Header(from)) => {
                reads.push(Policy::Copy { to: held, from: Key::Header(from) });
                writes.extend([
                    Policy::Pop(key),
                    Policy::Copy { to: key, from: held },
                    Policy::Pop(held),
                ]);
            }
            Some(Known::Counter(counter)) => {
                return Err(needs_controller(&format!("writing `{counter}` into a packet"), span));
            }
        }
    }
    Ok([reads, writes].concat())
}
