//! The meaning of a Flowlog program, by trying every value in sight for every variable.

use std::collections::{BTreeMap, BTreeSet};

use coder_nta::interpret::Store;
use coder_nta::{
    Context, Diagnostics, Field, Ipv6Prefix, Network, NodeKind, Operand, Packet, SourceId,
};
use itertools::Itertools;

use super::ast::{Action, Formula, Rule, Term};
use super::schema::{self, Column, HEADERS, MINUS, PORTS, Schema, UNTAGGED};
use crate::hops::Place;
use crate::hops::travel::{travel, with_header, with_ipv6};
use crate::meaning::Meaning;
use crate::syntax::Id;

type Values<'t> = BTreeMap<Term<'t>, i64>;
type Rows<'t> = BTreeMap<&'t str, BTreeSet<Vec<i64>>>;
/// Whether a row is inserted, its table, and the row. Deletions sort first, so that insertions win.
type Changes<'t> = BTreeSet<(bool, &'t str, Vec<i64>)>;

struct World<'a, 't> {
    schema: &'a Schema<'a, 't>,
    network: &'a Network,
    rows: Rows<'t>,
    counters: Values<'t>,
    /// The IPv6 addresses in sight, by the numbers that stand for them.
    ipv6: &'a BTreeMap<i64, u128>,
}

pub(crate) fn meaning(
    source: SourceId,
    text: &str,
    input: (&Packet, &Store),
    cx: &Context<'_>,
) -> Result<Meaning, Diagnostics> {
    super::parsed(source, text, (cx.network, cx.headroom), |schema| {
        let network = cx.network;
        let arcs = network.switches().flat_map(|switch| network.leaving(switch));
        let places = arcs
            .map(|&arc| (network[network[arc].from].number as i64, i64::from(network[arc].port)))
            .collect_vec();
        let counters =
            schema.counters.iter().map(|(&name, start)| (Term::Name(name), start.0)).collect();
        let rows =
            Rows::from([(PORTS, places.iter().map(|place| vec![place.0, place.1]).collect())]);
        let terms = schema.actions().flat_map(|(rule, action)| schema.terms(rule, &action.0));
        let written = terms
            .filter_map(|term| if let Term::Ipv6(own) = term.0 { Some(own.into()) } else { None });
        let sent = [Field::IpSrc, Field::IpDst].into_iter().filter_map(|own| input.0.ipv6(own));
        let ipv6 = written.chain(sent).filter_map(|own| Some((number_for(own)?, own))).collect();
        let mut first = World { schema, network, rows, counters, ipv6: &ipv6 };
        for (event, places) in
            [("startup", &places[..places.len().min(1)]), ("switch_port", &places)]
        {
            let actions = schema.actions().filter(|own| own.0.event.0 == event).collect_vec();
            let each =
                actions.iter().cartesian_product(places).flat_map(|((rule, action), &place)| {
                    first.changes(rule, &action.0, (place, &Packet::default()))
                });
            for (inserts, table, row) in each.collect::<Changes<'_>>() {
                let rows = first.rows.entry(table).or_default();
                _ = if inserts { rows.insert(row) } else { rows.remove(&row) };
            }
        }
        travel(input, schema.forwards(), network, |place, packet, _: BTreeSet<()>, meaning| {
            first.hop((place, packet), &mut meaning.store)
        })
    })
}

impl<'a, 't> World<'a, 't> {
    /// The variable and key of a row.
    fn cell(&self, table: &str, row: &[i64]) -> Option<(String, Vec<i64>)> {
        let row: Vec<i64> = row
            .iter()
            .map(|&own| if own >= MINUS { Some(own) } else { schema::key(own, 64) })
            .collect::<Option<_>>()?;
        let Some(home) = self.schema.tables[table].home() else {
            return Some((table.to_owned(), row));
        };
        let switch =
            self.network.switches().find(|&own| self.network[own].number as i64 == row[home])?;
        Some((
            format!("{table}_{}", self.network[switch].name),
            [&row[..home], &row[home + 1..]].concat(),
        ))
    }

    /// This world, after the changes that `store` records.
    fn with(&self, store: &Store) -> World<'a, 't> {
        let mut now = World { rows: self.rows.clone(), counters: self.counters.clone(), ..*self };
        for (cell, &value) in store {
            now.counters
                .iter_mut()
                .filter(|own| *own.0 == Term::Name(&cell.0))
                .for_each(|own| *own.1 += value);
            for ((&name, table), switch) in
                self.schema.tables.iter().cartesian_product(self.network.switches())
            {
                let columns =
                    table.columns.iter().enumerate().filter(|own| Some(own.0) != table.home());
                let signed = cell.1.iter().zip(columns).map(|(&own, (_, &column))| {
                    if own > MINUS && column != Column::Bits(Field::Source.bits()) {
                        MINUS - own
                    } else {
                        own
                    }
                });
                let mut row = signed.collect_vec();
                if let Some(home) = table.home().filter(|&home| home <= row.len()) {
                    row.insert(home, self.network[switch].number as i64);
                }
                if row.len() == table.columns.len() && self.cell(name, &row).as_ref() == Some(cell)
                {
                    let rows = now.rows.entry(name).or_default();
                    _ = if value > 0 { rows.insert(row) } else { rows.remove(&row) };
                }
            }
        }
        now
    }

    fn hop(&self, input: (Place, &Packet), store: &mut Store) -> BTreeSet<(i64, Packet, ())> {
        let (now, packet) = (self.with(store), input.1);
        let (mut changes, mut counted, mut sent) =
            (Changes::new(), BTreeSet::new(), BTreeSet::new());
        for (rule, (action, _)) in self.schema.actions() {
            let is_lacking = |term: Term<'_>| matches!(term, Term::Field(_, name) if schema::header(name).is_some_and(|own| own != Field::VlanId && packet.get(self.network.in_any_version(own)).is_none()));
            let applies = schema::values_of(rule.event.0).is_some_and(|all| {
                all.iter().all(|own| {
                    packet
                        .get(own.0)
                        .is_some_and(|value| own.1.is_none_or(|wanted| wanted == value))
                })
            });
            match action {
                _ if !applies || self.schema.terms(rule, action).any(|term| is_lacking(term.0)) => {
                }
                Action::Increment(name) if !now.solutions(rule, action, input).is_empty() => {
                    _ = counted.insert(name.0)
                }
                Action::Forward { new, .. } => {
                    sent.extend(now.forwarded((rule, action, new), input))
                }
                _ => changes.extend(now.changes(rule, action, input)),
            }
        }
        counted
            .into_iter()
            .for_each(|name| *store.entry((name.to_owned(), Vec::new())).or_default() += 1);
        for (inserts, table, row) in changes {
            let Some(cell) = self.cell(table, &row) else { continue };
            match (inserts, self.rows.get(table).is_none_or(BTreeSet::is_empty)) {
                (false, true) => store.remove(&cell),
                _ => store.insert(cell, if inserts { 1 } else { -1 }),
            };
        }
        sent
    }

    fn changes(
        &self,
        rule: &Rule<'t>,
        action: &'a Action<'t>,
        input: (Place, &Packet),
    ) -> Vec<(bool, &'t str, Vec<i64>)> {
        let Action::Change { table: (name, _), row, inserts, .. } = action else {
            return Vec::new();
        };
        let (table, places) = (&self.schema.tables[name], &self.rows[PORTS]);
        let rows = self.solutions(rule, action, input).into_iter().flat_map(|values| {
            let anything = || places.iter().flatten().copied().unique().collect_vec();
            let each =
                row.iter().map(|term| read(term.0, &values).map_or_else(anything, |own| vec![own]));
            each.collect_vec().into_iter().multi_cartesian_product()
        });
        let exists = |row: &Vec<i64>| {
            table.columns.iter().zip(row).all(|(column, own)| match column {
                Column::Switch => places.iter().any(|place| place[0] == *own),
                Column::Port => places.iter().any(|place| {
                    place[1] == *own && table.home().is_none_or(|home| place[0] == row[home])
                }),
                Column::Bits(_) => true,
            })
        };
        rows.filter(|row| !table.is_held || exists(row)).map(|row| (*inserts, *name, row)).collect()
    }

    fn forwarded(
        &self,
        (rule, action, new): (&Rule<'t>, &'a Action<'t>, &'t str),
        input: (Place, &Packet),
    ) -> Vec<(i64, Packet, ())> {
        let (network, ((switch, arrival), packet), out) =
            (self.network, input, Term::Field(new, "locpt"));
        let arcs = network
            .switches()
            .filter(|&own| network[own].number as i64 == switch)
            .flat_map(|own| network.leaving(own));
        let others = arcs
            .filter(|&&arc| network[network[arc].to].kind != NodeKind::Middlebox)
            .map(|&arc| i64::from(network[arc].port));
        let (mut ports, given) =
            (others.filter(|&port| port != arrival).collect_vec(), self.given(rule, input));
        for part in Formula::parts(self.schema.tree, &rule.conditions(action)) {
            if let (Formula::Equal([a, b]), true) = part {
                ports.extend(
                    [[a.0, b.0], [b.0, a.0]]
                        .into_iter()
                        .filter(|own| own[0] == out)
                        .filter_map(|own| read(own[1], &given)),
                );
            }
        }
        let all = self.solutions(rule, action, input);
        // A header that nothing constrains keeps its value.
        let needs = |values: &Values<'t>, term| {
            !all.contains(&values.clone().into_iter().filter(|own| own.0 != term).collect())
        };
        let least = all.iter().filter(|values| {
            HEADERS.iter().all(|own| {
                !values.contains_key(&Term::Field(new, own.0))
                    || needs(values, Term::Field(new, own.0))
            })
        });
        let each = least.flat_map(|values| {
            let packet = HEADERS.iter().fold(packet.clone(), |packet, &(name, field)| match values
                .get(&Term::Field(new, name))
            {
                Some(&value) => match self.ipv6.get(&value) {
                    Some(&address) => with_ipv6(&packet, field, address),
                    None => with_header(&packet, field, u64::try_from(value).ok()),
                },
                None => packet,
            });
            let chosen =
                ports.iter().copied().filter(|port| values.get(&out).is_none_or(|own| own == port));
            let chosen = if self.schema.forwards() { chosen.collect() } else { vec![0] };
            chosen.into_iter().map(move |port| (port, packet.clone(), ()))
        });
        each.collect()
    }

    fn given(&self, rule: &Rule<'t>, ((switch, port), packet): (Place, &Packet)) -> Values<'t> {
        let headers = HEADERS.map(|(name, field)| {
            (
                name,
                packet
                    .get(self.network.in_any_version(field))
                    .map_or(UNTAGGED, |value| value as i64),
            )
        });
        let fields = [("locsw", switch), ("sw", switch), ("locpt", port), ("pt", port)]
            .into_iter()
            .chain(headers);
        fields
            .map(|(name, value)| (Term::Field(rule.subject.0, name), value))
            .chain(self.counters.clone())
            .collect()
    }

    fn solutions(
        &self,
        rule: &Rule<'t>,
        action: &'a Action<'t>,
        input: (Place, &Packet),
    ) -> BTreeSet<Values<'t>> {
        let (given, terms) = (
            self.given(rule, input),
            self.schema.terms(rule, action).map(|term| term.0).collect_vec(),
        );
        let stored = self.rows.values().flatten().flatten().copied();
        let in_sight: BTreeSet<i64> =
            terms.iter().filter_map(|&term| read(term, &given)).chain(stored).collect();
        let unknown = terms
            .iter()
            .copied()
            .filter(|&term| term != Term::Any && read(term, &given).is_none())
            .unique()
            .map(|term| match term {
                Term::Field(_, "locsw") => vec![Some((term, input.0.0))],
                _ => {
                    let may_stay = matches!(term, Term::Field(_, name) if name != "locpt");
                    in_sight
                        .iter()
                        .map(|&value| Some((term, value)))
                        .chain(may_stay.then_some(None))
                        .collect_vec()
                }
            });
        let all =
            unknown.collect_vec().into_iter().multi_cartesian_product().map(|chosen| {
                given.clone().into_iter().chain(chosen.into_iter().flatten()).collect()
            });
        all.filter(|values| rule.conditions(action).iter().all(|&id| self.holds(id, values)))
            .collect()
    }

    fn holds(&self, id: Id, values: &Values<'t>) -> bool {
        let formula = &self.schema.tree[id];
        let known = formula.terms().iter().map(|term| read(term.0, values)).collect_vec();
        match (formula, &known[..]) {
            (Formula::All(parts), _) => parts.iter().all(|&part| self.holds(part, values)),
            (Formula::Any(parts), _) => parts.iter().any(|&part| self.holds(part, values)),
            (Formula::Not(inner), _) => !self.holds(*inner, values),
            (Formula::Equal(terms), [a, b]) => {
                a == b || terms.iter().any(|term| term.0 == Term::Any)
            }
            (Formula::Within(_), &[Some(value), Some(address), Some(bits)]) => {
                match [value, address].map(|own| self.ipv6.get(&own).copied()) {
                    [None, None] => (value ^ address) >> (32 - bits) == 0,
                    [Some(value), Some(address)] => {
                        Ipv6Prefix { address, length: bits as u8 }.contains(value)
                    }
                    _ => false,
                }
            }
            (Formula::Lookup(name, terms), _) if self.schema.tables.contains_key(name.0) => {
                self.rows.get(name.0).into_iter().flatten().any(|row| {
                    let mut each = row.iter().zip(&known).zip(terms);
                    each.all(|((own, wanted), term)| term.0 == Term::Any || *wanted == Some(*own))
                })
            }
            (_, [Some(a), Some(b)]) => {
                a < b && !self.ipv6.contains_key(b) && !self.ipv6.contains_key(a)
            }
            (_, &[Some(a), Some(b), Some(sum)]) => a + b == sum,
            _ => false,
        }
    }
}

fn read<'t>(term: Term<'t>, values: &Values<'t>) -> Option<i64> {
    match term {
        Term::Number(number) => Some(number),
        Term::Ipv6(address) => number_for(address.into()),
        _ => values.get(&term).copied(),
    }
}

fn number_for(address: u128) -> Option<i64> {
    Operand::ipv6(address).value(&Packet::default())
}
