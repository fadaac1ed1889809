//! The well-formedness check, which every [`Program`] has passed.
//!
//! - Names are distinct, and every variable, resource, query, node and group referred to exists.
//! - Classes test no deep field.
//! - An automaton can finish. No operation, report or copy lies on a cycle, and a copy makes at
//!   least two packets, which keep to the rules of [`Automaton::fault_in_copies`].
//! - An operation ends in a case with no guard, and its keys and values fit their variables.
//! - An exit names a host, rewrites only fields that its class has, and gives them values that fit.

use std::fmt::Display;

use itertools::Itertools;
use petgraph::algo::kosaraju_scc;
use petgraph::graph::DiGraph;

use crate::{
    Automaton, Cell, Change, Comparison, Context, Diagnostic, Diagnostics, Field, Network,
    NodeKind, Operand, Operation, PacketSet, Program, Rewrites, Term, Test, Transition,
};

/// The part of a program that is ill formed, and how.
#[derive(Debug, thiserror::Error)]
enum Flaw {
    #[error("{0}")]
    Declaration(String),
    #[error("{0}")]
    Structure(String),
    #[error("{0}")]
    Rewrite(String),
    #[error("{0}")]
    Operation(String),
}

const ADDRESS_BITS: u32 = 128;

type Check = Result<(), Flaw>;

fn require(holds: bool, flaw: fn(String) -> Flaw, otherwise: impl Display) -> Check {
    if holds { Ok(()) } else { Err(flaw(otherwise.to_string())) }
}

pub(crate) fn well_formed(program: &Program, cx: &mut Context<'_>) -> Result<(), Diagnostics> {
    let ill_formed = |flaw: Flaw| Diagnostic::error("nta::ill_formed", flaw.to_string());
    declarations(program, cx).map_err(ill_formed)?;

    let mut errors = Vec::new();
    let first_users = program.groups.iter().unique_by(|group| group.automaton);
    for group in first_users {
        let automaton = &program.automata[group.automaton as usize];
        if let Err(flaw) = structure(automaton, program, cx.network) {
            let origin = group.origins.first().and_then(|origin| origin.span);
            errors.push(ill_formed(flaw).label(origin, "in the automaton of this class"));
        }
    }
    let rewrites = |t: &Transition| t.rewrites().is_some_and(|rewrites| !rewrites.is_empty());
    let rewriting =
        program.automata.iter().map(|a| a.all_transitions().any(rewrites)).collect_vec();
    let classes = cx.space.map(program.classes, |class| {
        let keep = program.group(class).is_some_and(|group| rewriting[group.automaton as usize]);
        if keep { class } else { Program::SILENT }
    });
    for (class, packets) in cx.space.partition(classes) {
        for transition in program.automaton(class).into_iter().flat_map(Automaton::all_transitions)
        {
            if let Some(rewrites) = transition.rewrites()
                && let Err(flaw) = rewritten_fields_exist(rewrites, packets, cx)
            {
                let span = if let Transition::Exit(exit) = transition { exit.span.0 } else { None };
                errors.push(ill_formed(flaw).label(span, "in this rewrite"));
            }
        }
    }
    if errors.is_empty() { Ok(()) } else { Err(errors) }
}

fn declarations(program: &Program, cx: &Context<'_>) -> Check {
    if let Some(name) = program.variables.iter().map(|variable| &variable.name).duplicates().next()
    {
        return Err(Flaw::Declaration(format!("the variable `{name}` is declared twice")));
    }
    let widest = Field::DnsQname.bits();
    for variable in &program.variables {
        let keys_fit = variable.key_bits.iter().all(|bits| (1..=widest).contains(bits));
        require(
            keys_fit && [64, ADDRESS_BITS, widest].contains(&variable.value_bits),
            Flaw::Declaration,
            format_args!(
                "`{}` needs key parts of 1 to {widest} bits, and cells of 64, {ADDRESS_BITS} or {widest}",
                variable.name
            ),
        )?;
    }
    require(
        program.queries.iter().map(|query| &query.name).all_unique(),
        Flaw::Declaration,
        "a query is declared twice",
    )?;
    let mut named =
        program.ties.iter().chain(program.queries.iter().map(|query| &query.variables)).flatten();
    let declared = named.all(|id| (id.0 as usize) < program.variables.len());
    require(declared, Flaw::Declaration, "a tie or a query names an undeclared variable")?;
    let mut shared = program.totals.iter().flat_map(|total| &total.resources);
    let declared = shared.all(|id| (id.0 as usize) < program.resources.len());
    require(declared, Flaw::Declaration, "a total names an undeclared resource")?;
    let is_middlebox = |node: &crate::NodeId| {
        node.index() < cx.network.nodes().len() && cx.network[*node].kind == NodeKind::Middlebox
    };
    require(
        program.chains.keys().all(is_middlebox),
        Flaw::Declaration,
        "only a middlebox runs functions",
    )?;
    let is_sum = |total: &crate::Total| total.kind != crate::ResourceKind::Mutex;
    require(
        program.totals.iter().all(is_sum),
        Flaw::Declaration,
        "a total is a guarantee or a cap",
    )?;
    let highest = cx.space.values(program.classes).last().copied().unwrap_or(0);
    require(
        highest as usize <= program.groups.len(),
        Flaw::Declaration,
        format_args!("class {highest} has no group"),
    )?;
    match cx
        .space
        .fields(program.classes)
        .into_iter()
        .find(|field| field.is_deep() || field.is_address())
    {
        Some(field) => Err(Flaw::Declaration(format!("a packet class cannot test `{field}`"))),
        None => Ok(()),
    }
}

fn structure(automaton: &Automaton, program: &Program, network: &Network) -> Check {
    require(!automaton.is_empty(), Flaw::Structure, "the automaton has no way to finish")?;
    let exists = |node: &crate::NodeId| node.index() < network.nodes().len();
    require(
        automaton.waypoints().iter().all(exists),
        Flaw::Structure,
        "a waypoint does not exist",
    )?;

    let must_not_repeat = |own: &Transition| own.acts() || matches!(own, Transition::Copy(_));
    let cycle_of = automaton.all_transitions().any(must_not_repeat).then(|| cycles(automaton));

    for state in automaton.states() {
        for transition in automaton.transitions(state) {
            let declared =
                transition.consumes().iter().all(|r| (r.0 as usize) < program.resources.len());
            require(declared, Flaw::Structure, "a transition consumes an undeclared resource")?;
            let repeats = cycle_of.as_ref().is_some_and(|cycle_of| {
                transition
                    .targets()
                    .iter()
                    .any(|to| cycle_of[to.index()] == cycle_of[state.index()])
            });
            match transition {
                Transition::Hop { hop, .. } => {
                    require(
                        hop.listed().iter().all(exists),
                        Flaw::Structure,
                        "a hop does not exist",
                    )?;
                }
                Transition::Apply(apply) => {
                    require(!repeats, Flaw::Structure, "an operation lies on a cycle")?;
                    operation(apply, program)?;
                }
                Transition::Copy(copies) => {
                    require(!repeats, Flaw::Structure, "a copy lies on a cycle")?;
                    require(copies.len() > 1, Flaw::Structure, "a copy needs at least two states")?;
                }
                Transition::Report { query, rewrites, .. } => {
                    require(!repeats, Flaw::Structure, "a report lies on a cycle")?;
                    let query = program
                        .queries
                        .get(query.0 as usize)
                        .ok_or_else(|| Flaw::Structure("a query is not declared".to_owned()))?;
                    require(
                        rewrites.is_empty() || query.kind == crate::QueryKind::Copies,
                        Flaw::Structure,
                        "a counter takes no rewrites",
                    )?;
                    rewrites_fit(rewrites)?;
                }
                Transition::Exit(exit) => {
                    let is_host =
                        |n: &crate::NodeId| exists(n) && network[*n].kind == NodeKind::Host;
                    let valid =
                        exit.host.iter().all(is_host) && exit.hop.listed().iter().all(exists);
                    require(valid, Flaw::Structure, "an exit must be a host")?;
                    rewrites_fit(&exit.rewrites)?;
                }
                Transition::Drop => {}
            }
        }
    }
    automaton
        .fault_in_copies()
        .map_or(Ok(()), |fault| Err(Flaw::Structure(fault.describe(program.variables()))))
}

/// For each state, a number that it shares with the states on a cycle through it.
fn cycles(automaton: &Automaton) -> Vec<usize> {
    let mut graph = DiGraph::<(), ()>::new();
    automaton.states().for_each(|_| _ = graph.add_node(()));
    for state in automaton.states() {
        let targets = automaton.transitions(state).iter().flat_map(Transition::targets);
        graph.extend_with_edges(targets.map(|to| (state.0, to.0)));
    }
    let mut cycle_of = vec![0; graph.node_count()];
    for (cycle, members) in kosaraju_scc(&graph).iter().enumerate() {
        members.iter().for_each(|member| cycle_of[member.index()] = cycle);
    }
    cycle_of
}

fn rewrites_fit(rewrites: &Rewrites) -> Check {
    rewrites.iter().try_for_each(|(&field, &value)| rewrite(field, value))?;
    let words = rewrites.keys().filter(|field| field.word().is_some());
    words.filter_map(|word| word.address()).dedup().try_for_each(|address| {
        let whole = crate::ipv6_rewrite(address, Operand::Field(address).after(rewrites));
        let is_whole =
            !whole.is_empty() && whole.iter().all(|(word, new)| rewrites.get(word) == Some(new));
        require(is_whole, Flaw::Rewrite, format_args!("`{address}` is rewritten only in part"))
    })
}

fn rewrite(field: Field, value: Operand) -> Check {
    require(field.is_writable(), Flaw::Rewrite, format_args!("`{field}` cannot be rewritten"))?;
    let fits = match value {
        Operand::Constant(value) => u64::try_from(value).is_ok_and(|v| v <= field.largest()),
        Operand::Field(source) => {
            let is_alike = source.bits() == field.bits() && source.word() == field.word();
            source.is_writable() && is_alike && field != Field::VlanTagged
        }
        Operand::Ipv6(_) => false,
    };
    require(fits, Flaw::Rewrite, format_args!("the new value does not fit `{field}`"))
}

fn rewritten_fields_exist(rewrites: &Rewrites, class: PacketSet, cx: &mut Context<'_>) -> Check {
    let tagged = cx.space.equals(Field::VlanTagged, 1);
    let adds_tag = rewrites.get(&Field::VlanTagged) == Some(&Operand::Constant(1));
    let removes_tag = rewrites.contains_key(&Field::VlanTagged) && !adds_tag;
    if adds_tag {
        let has_one = cx.space.and(class, tagged);
        require(has_one.is_empty(), Flaw::Rewrite, "a tag is added to frames that may have one")?;
    }
    let written = rewrites.keys().filter(|&&field| !(adds_tag && field >= Field::VlanTagged));
    for field in written.copied().chain(rewrites.values().filter_map(|value| value.field())) {
        let in_tag = field > Field::VlanTagged && rewrites.contains_key(&field);
        require(
            !(removes_tag && in_tag),
            Flaw::Rewrite,
            format_args!("`{field}` is set in a tag that is removed"),
        )?;
        let having = if field == Field::VlanTagged { tagged } else { cx.space.having(field) };
        let lacking = cx.space.minus(class, having);
        require(
            lacking.is_empty(),
            Flaw::Rewrite,
            format_args!("the class has packets without `{field}`"),
        )?;
    }
    Ok(())
}

fn operation(operation: &Operation, program: &Program) -> Check {
    let total = operation.cases.last().is_some_and(|case| case.guard.is_empty());
    require(total, Flaw::Operation, "the last case of an operation must have no guard")?;
    let is_unreadable =
        |&field: &Field| field <= Field::Egress || field == Field::Target || field.word().is_some();
    if let Some(field) = operation.fields().into_iter().find(is_unreadable) {
        return Err(Flaw::Operation(format!("an operation cannot read `{field}`")));
    }
    operation.cells().try_for_each(|cell| key(cell, program))?;

    addresses(operation, program)?;
    let is_name = |operand: Operand| operand == Operand::Field(Field::DnsQname);
    let holds_names = |cell: &Cell| program[cell.variable].value_bits > ADDRESS_BITS;
    let in_range = |number: i64| number.unsigned_abs() < Operand::LIMIT as u64;
    // A name can only be stored, compared for equality with a name, or cleared to 0.
    let agree = |names: bool, operand: Operand, offset: i64| {
        let fits = match operand {
            Operand::Constant(value) => in_range(value) && (!names || value == 0),
            Operand::Field(_) | Operand::Ipv6(_) => names == is_name(operand),
        };
        require(
            fits && in_range(offset) && (!names || offset == 0),
            Flaw::Operation,
            "a number is out of range, or is mixed with `dns.qname`",
        )
    };
    for test in operation.tests() {
        if let Test::Compare { left, offset, comparison, right } = test {
            let names = match left {
                Term::Field(field) => is_name(Operand::Field(*field)),
                Term::Cell(cell) => holds_names(cell),
            };
            require(
                !names || *comparison == Comparison::Equal,
                Flaw::Operation,
                "names have no order",
            )?;
            agree(names, *right, *offset)?;
        }
    }
    operation.updates().try_for_each(|update| match update.change {
        Change::Set(operand, offset) => agree(holds_names(&update.cell), operand, offset),
        Change::AddField(field) => require(
            !holds_names(&update.cell) && field != Field::DnsQname,
            Flaw::Operation,
            "names cannot be added",
        ),
        Change::Add(amount) => agree(holds_names(&update.cell), Operand::Constant(0), amount),
    })
}

/// What may be an IPv6 address can only be stored in a cell that is wide enough, or compared for equality.
fn addresses(operation: &Operation, program: &Program) -> Check {
    let is_wide = |cell: &Cell| program[cell.variable].value_bits == ADDRESS_BITS;
    let is_plain = |operand, offset| offset == 0 && !matches!(operand, Operand::Constant(..0));
    let tests_fit = operation.tests().all(|test| {
        let &Test::Compare { ref left, offset, comparison, right } = test else { return true };
        let is_equality = comparison == Comparison::Equal && is_plain(right, offset);
        match left {
            Term::Cell(cell) if !is_wide(cell) => !right.is_address(),
            Term::Field(field) if !field.is_address() && !right.is_address() => true,
            _ => is_equality,
        }
    });
    let updates_fit = operation.updates().all(|update| match update.change {
        Change::Set(value, offset) if is_wide(&update.cell) => is_plain(value, offset),
        change => !is_wide(&update.cell) && !change.operand().is_address(),
    });
    require(
        tests_fit && updates_fit,
        Flaw::Operation,
        "an address that may be IPv6 is used as a number, or with a cell of 64 bits",
    )
}

fn key(cell: &Cell, program: &Program) -> Check {
    let variable = program.variables.get(cell.variable.0 as usize);
    let variable = variable
        .ok_or_else(|| Flaw::Operation("an operation uses an undeclared variable".to_owned()))?;
    let fits = |(operand, &bits): (&Operand, &u32)| match *operand {
        Operand::Constant(value) => value >= 0 && (bits >= 63 || value >> bits == 0),
        Operand::Field(field) => field.bits() <= bits,
        Operand::Ipv6(_) => ADDRESS_BITS <= bits,
    };
    let valid = cell.key.len() == variable.key_bits.len()
        && cell.key.iter().zip(&variable.key_bits).all(fits);
    require(valid, Flaw::Operation, format_args!("a key does not fit `{}`", variable.name))
}
