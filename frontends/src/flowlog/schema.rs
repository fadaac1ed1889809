//! The tables, counters, events and fields of a program, with every use of them checked.

use std::collections::BTreeMap;

use coder_nta::{Diagnostic, Diagnostics, Field, Network, Span};
use itertools::Itertools;

use super::ast::{Action, Formula, Item, Name, Rule, Term, needs_controller};
use crate::syntax::{Located, Tree, defined_twice, gather, unknown_name};

/// The `dlVlan` of a frame with no tag.
pub(super) const UNTAGGED: i64 = -1;
pub(super) const PORTS: &str = "switch_has_port";

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Column {
    Switch,
    Port,
    Bits(u32),
}

const TYPES: [(&str, Column); 9] = [
    ("switchid", Column::Switch),
    ("portid", Column::Port),
    ("macaddr", Column::Bits(48)),
    ("ipaddr", Column::Bits(32)),
    ("ethtyp", Column::Bits(16)),
    ("nwprotocol", Column::Bits(8)),
    ("tpport", Column::Bits(16)),
    ("int", Column::Bits(64)),
    ("string", Column::Bits(64)),
];

/// `nwport` is the CODER paper's.
pub(super) const HEADERS: [(&str, Field); 16] = [
    ("dlsrc", Field::EthSrc),
    ("dldst", Field::EthDst),
    ("dltyp", Field::EthType),
    ("dlvlan", Field::VlanId),
    ("nwsrc", Field::IpSrc),
    ("nwdst", Field::IpDst),
    ("nwproto", Field::IpProto),
    ("tpsrc", Field::SrcPort),
    ("tpdst", Field::DstPort),
    ("nwport", Field::DstPort),
    ("arp_op", Field::ArpOp),
    ("arp_spa", Field::ArpSender),
    ("arp_tpa", Field::ArpTarget),
    ("nwfrag", Field::Fragment),
    ("icmp_type", Field::IcmpType),
    ("icmp_code", Field::IcmpCode),
];

/// A field that a packet must have, and perhaps its value.
pub(super) type Wanted = (Field, Option<u64>);

/// The events of packets, each with what its packets have.
pub(super) const PACKETS: [(&str, &[Wanted]); 9] = [
    ("packet", &[]),
    ("packet_in", &[]),
    ("arp_packet", &[(Field::EthType, Some(Field::ARP))]),
    ("ip_packet", &[(Field::IpProto, None)]),
    ("icmp_packet", &[(Field::IcmpType, None)]),
    ("igmp_packet", &[(Field::IpProto, Some(2))]),
    ("tcp_packet", &[(Field::IpProto, Some(Field::TCP))]),
    ("udp_packet", &[(Field::IpProto, Some(Field::UDP))]),
    ("mdns_packet", &[(Field::IpProto, Some(Field::UDP)), (Field::DstPort, Some(5353))]),
];
/// The other events that need no controller, with their fields.
const CHANGES: [(&str, &[&str]); 3] =
    [("startup", &[]), ("switch_port", &["sw", "pt"]), ("switch_down", &["sw"])];

pub(super) struct Table {
    pub columns: Vec<Column>,
    /// Whether packets change it, so that switches must hold it.
    pub is_held: bool,
    pub span: Option<Span>,
}

impl Table {
    /// The column that says which switch holds a row.
    pub fn home(&self) -> Option<usize> {
        self.columns.iter().position(|&column| column == Column::Switch)
    }
}

pub(super) struct Schema<'a, 't> {
    pub tree: &'a Tree<Formula<'t>>,
    pub network: &'a Network,
    pub rules: Vec<&'a Rule<'t>>,
    pub tables: BTreeMap<&'t str, Table>,
    /// Each with its first value.
    pub counters: BTreeMap<&'t str, Located<i64>>,
    pub warnings: Vec<Diagnostic>,
}

/// A key has no sign, so `-n` is held as this plus `n`.
pub(super) const MINUS: i64 = 1 << 58;

/// The key for a number in a column of `bits`, if it fits.
pub(super) fn key(number: i64, bits: u32) -> Option<i64> {
    // The numbers of an address column are IPv4 addresses.
    let bits = if bits == Field::Source.bits() { Field::IpSrc.bits() } else { bits };
    let key = if number < 0 { MINUS.saturating_sub(number) } else { number };
    (number.unsigned_abs() < MINUS as u64 && key.checked_shr(bits).is_none_or(|rest| rest == 0))
        .then_some(key)
}

pub(super) fn header(name: &str) -> Option<Field> {
    HEADERS.iter().find(|own| own.0 == name).map(|own| own.1)
}

pub(super) fn values_of(event: &str) -> Option<&'static [Wanted]> {
    PACKETS.iter().find(|own| own.0 == event).map(|own| own.1)
}

impl<'a, 't> Schema<'a, 't> {
    pub fn new(
        tree: &'a Tree<Formula<'t>>,
        items: &'a [Item<'t>],
        network: &'a Network,
    ) -> Result<Self, Diagnostics> {
        let ports =
            Table { columns: vec![Column::Switch, Column::Port], is_held: false, span: None };
        let (rules, counters, warnings) = Default::default();
        let mut schema = Schema {
            tree,
            network,
            rules,
            tables: BTreeMap::from([(PORTS, ports)]),
            counters,
            warnings,
        };
        let declared = items.iter().map(|item| Ok(schema.declare(item)?)).collect_vec();
        let outside = items.iter().filter_map(|item| match item {
            Item::Event((name, _)) | Item::Outside(_, name, _) => Some(*name),
            _ => None,
        });
        let (outside, rules) = (outside.collect_vec(), schema.rules.clone());
        rules.iter().for_each(|rule| schema.note_changes(rule));
        gather(declared.into_iter().chain(rules.iter().map(|rule| schema.check(rule, &outside))))?;
        Ok(schema)
    }

    /// The terms that an action and its conditions have.
    pub fn terms(
        &self,
        rule: &Rule<'t>,
        action: &'a Action<'t>,
    ) -> impl Iterator<Item = Located<Term<'t>>> + use<'a, 't> {
        let row = if let Action::Change { row, .. } = action { &row[..] } else { &[] };
        Formula::parts(self.tree, &rule.conditions(action))
            .flat_map(|part| part.0.terms())
            .chain(row)
            .copied()
    }

    pub fn actions(&self) -> impl Iterator<Item = (&'a Rule<'t>, &'a Located<Action<'t>>)> {
        self.rules.iter().flat_map(|&rule| rule.actions.iter().map(move |action| (rule, action)))
    }

    /// Whether the program chooses ports, and so runs at every switch.
    pub fn forwards(&self) -> bool {
        self.actions().any(|(rule, (action, _))| {
            matches!(action, Action::Forward { new, .. } if self.terms(rule, action).any(|term| term.0 == Term::Field(new, "locpt")))
        })
    }

    fn declare(&mut self, item: &'a Item<'t>) -> Result<(), Diagnostic> {
        let (Item::Table((name, span), _) | Item::Counter((name, span), _)) = item else {
            self.rules.extend(if let Item::Rule(rule) = item { Some(rule) } else { None });
            return match item {
                Item::Outside(_, file, span) if file.starts_with('"') => {
                    Err(Diagnostic::error("flowlog::include", "a program is one file")
                        .label(*span, "put that file's text here"))
                }
                Item::Outside(what, _, span) => Err(needs_controller(what, *span)),
                _ => Ok(()),
            };
        };
        if let Some(first) = self
            .tables
            .get(name)
            .map(|own| own.span.unwrap_or(*span))
            .or(self.counters.get(name).map(|own| own.1))
        {
            return Err(defined_twice(name, *span, first));
        }
        let types = match item {
            Item::Table(_, types) => types,
            Item::Counter(_, start) => return Ok(_ = self.counters.insert(name, (*start, *span))),
            _ => return Ok(()),
        };
        let column = |name: &Name<'_>| match name.0 {
            "ipaddr" => Some(Column::Bits(self.network.in_any_version(Field::IpSrc).bits())),
            name => TYPES.iter().find(|own| own.0 == name).map(|own| own.1),
        };
        let columns = types.iter().map(|name| column(name).unwrap_or(Column::Bits(64))).collect();
        let unknown = types.iter().find(|name| column(name).is_none());
        self.tables.insert(name, Table { columns, is_held: false, span: Some(*span) });
        let known = TYPES.map(|own| own.0);
        unknown.map_or(Ok(()), |&name| {
            Err(unknown_name("type", name, known, &format!("the types are {}", known.join(", "))))
        })
    }

    /// The CODER paper inserts into a table that it does not declare.
    fn note_changes(&mut self, rule: &Rule<'t>) {
        for (action, _) in &rule.actions {
            let Action::Change { table: (name, span), row, inserts, .. } = action else { continue };
            if *inserts && !self.tables.contains_key(name) && !self.counters.contains_key(name) {
                let columns = row.iter().map(|term| match term.0 {
                    Term::Field(_, "locsw" | "sw") => Column::Switch,
                    Term::Field(_, "locpt" | "pt") => Column::Port,
                    Term::Field(_, field) => Column::Bits(
                        header(field).map_or(64, |own| self.network.in_any_version(own).bits()),
                    ),
                    Term::Ipv6(_) => Column::Bits(Field::Source.bits()),
                    _ => Column::Bits(64),
                });
                self.tables.insert(
                    name,
                    Table { columns: columns.collect(), is_held: false, span: Some(*span) },
                );
                let warning = Diagnostic::warning(
                    "flowlog::undeclared",
                    format!("the table `{name}` is not declared"),
                );
                self.warnings.push(warning.label(*span, "its columns are taken from this row"));
            }
            self.tables
                .get_mut(name)
                .into_iter()
                .for_each(|table| table.is_held |= values_of(rule.event.0).is_some());
        }
    }

    fn check(&mut self, rule: &'a Rule<'t>, outside: &[&str]) -> Result<(), Diagnostics> {
        let (event, span) = rule.event;
        let is_packet = values_of(event).is_some();
        if outside.contains(&event) || event == "flow_removed" {
            return Err(needs_controller(&format!("the event `{event}`"), span).into());
        }
        if !is_packet && CHANGES.iter().all(|own| own.0 != event) {
            let known =
                PACKETS.iter().map(|own| own.0).chain(CHANGES.map(|own| own.0)).collect_vec();
            return Err(unknown_name(
                "event",
                rule.event,
                known.clone(),
                &format!("the events are {}", known.join(", ")),
            )
            .into());
        }
        let each = rule.actions.iter().map(|(action, span)| {
            match action {
                Action::Output((name, _)) => {
                    return Err(needs_controller(&format!("the output `{name}`"), *span).into());
                }
                Action::Change { table: (PORTS, span), .. } => {
                    return Err(Diagnostic::error(
                        "flowlog::read_only",
                        "this table follows the topology",
                    )
                    .label(*span, "it cannot be changed")
                    .into());
                }
                Action::Change { table, row, .. } => self.check_row(*table, row.len(), &[])?,
                _ if !is_packet => {
                    return Err(needs_controller("doing this with no packet", *span).into());
                }
                Action::Increment(name) if !self.counters.contains_key(name.0) => {
                    return Err(unknown_name(
                        "counter",
                        *name,
                        self.counters.keys().copied(),
                        "declare it, as in `VAR count: int;`",
                    )
                    .into());
                }
                Action::Forward { timeout: Some(span), .. } => {
                    let warning =
                        Diagnostic::warning("flowlog::timeout", "rules are installed for good");
                    self.warnings.push(warning.label(*span, "this changes nothing"));
                }
                _ => {}
            }
            if event == "switch_down" && !self.forgets_its_own_rows(rule, action) {
                return Err(needs_controller("acting on the loss of a switch", *span).into());
            }
            let lookups =
                Formula::parts(self.tree, &rule.conditions(action)).map(|part| match part.0 {
                    Formula::Lookup(name, row) if !outside.contains(&name.0) => {
                        Ok(self.check_row(*name, row.len(), &[("lessthan", 2), ("add", 3)])?)
                    }
                    _ => Ok(()),
                });
            gather(
                lookups.chain(
                    self.terms(rule, action)
                        .map(|term| Ok(check_term(term, rule, action, self.network)?)),
                ),
            )
            .map(drop)
        });
        gather(each).map(drop)
    }

    /// A switch's rows are lost with it, so such a rule needs nobody to run it.
    fn forgets_its_own_rows(&self, rule: &Rule<'t>, action: &Action<'t>) -> bool {
        let Action::Change { table, row, inserts: false, .. } = action else { return false };
        let table = &self.tables[table.0];
        table.is_held
            && table.home().is_some_and(|home| row[home].0 == Term::Field(rule.subject.0, "sw"))
    }

    fn check_row(
        &self,
        name: Name<'_>,
        length: usize,
        built_in: &[(&str, usize)],
    ) -> Result<(), Diagnostic> {
        let own = self.tables.get(name.0).map(|table| table.columns.len());
        match own.or(built_in.iter().find(|own| own.0 == name.0).map(|own| own.1)) {
            Some(wanted) if wanted == length => Ok(()),
            Some(wanted) => Err(Diagnostic::error(
                "flowlog::columns",
                format!("`{}` has {wanted} columns, not {length}", name.0),
            )
            .label(name.1, "here")),
            None if name.0 == "haslongerprefixmatch" => {
                Err(needs_controller("a search for a longer prefix", name.1))
            }
            None => Err(unknown_name(
                "table",
                name,
                self.tables.keys().copied(),
                "declare it, as in `TABLE seen(ipaddr);`",
            )),
        }
    }
}

fn check_term(
    (term, span): Located<Term<'_>>,
    rule: &Rule<'_>,
    action: &Action<'_>,
    network: &Network,
) -> Result<(), Diagnostic> {
    let (owner, name) = match term {
        Term::Field(owner, name) => (owner, name),
        Term::Ipv6(_) if !network.has_ipv6() => return Err(network.lack_of_ipv6(span)),
        Term::Text => return Err(needs_controller("a string", span)),
        _ => return Ok(()),
    };
    if owner != rule.subject.0 && !matches!(action, Action::Forward { new, .. } if *new == owner) {
        return Err(unknown_name(
            "packet",
            (owner, span),
            [rule.subject.0],
            "name the rule's packet, or the one that it forwards",
        ));
    }
    let event = rule.event.0;
    let is_carried = |field: Field| match field.carrier() {
        _ if event == "packet_in" => true,
        None | Some((Field::VlanTagged, _)) => true,
        Some((Field::EthType, [Field::ARP])) => event == "arp_packet",
        Some((Field::EthType, _)) => !matches!(event, "packet" | "arp_packet"),
        Some((_, [Field::ICMP, ..])) => event == "icmp_packet",
        Some(_) => matches!(event, "tcp_packet" | "udp_packet" | "mdns_packet"),
    };
    let known = match CHANGES.iter().find(|own| own.0 == event) {
        Some(own) => own.1.to_vec(),
        None => ["locsw", "locpt"]
            .into_iter()
            .chain(HEADERS.iter().filter(|own| is_carried(own.1)).map(|own| own.0))
            .collect(),
    };
    match name {
        _ if known.contains(&name) => Ok(()),
        "arp_sha" | "arp_tha" => Err(Diagnostic::error(
            "field::unsupported",
            format!("`coder` has no field for `{name}`"),
        )
        .label(span, "here")),
        _ => Err(unknown_name(
            "field",
            (name, span),
            known.clone(),
            &format!("`{event}` has {}", known.join(", ")),
        )),
    }
}
