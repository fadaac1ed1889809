//! The well-formedness check, which every [`Program`] has passed.
//!
//! - Names are distinct, and every variable, resource, query, node and group referred to exists.
//! - Classes test no deep field.
//! - An automaton can finish. No operation, report or copy lies on a cycle, and a copy makes at
//!   least two packets, which keep to the rules of [`Automaton::fault_in_copies`].
//! - An operation ends in a case with no guard, and its keys and values fit their variables.
//! - An exit names a host, rewrites only fields that its class has, and gives them values that fit.

use itertools::Itertools;
use petgraph::algo::kosaraju_scc;
use petgraph::graph::DiGraph;

use crate::{
    Automaton, Cell, Change, Comparison, Context, Diagnostic, Diagnostics, Field, Network,
    NodeKind, Operand, Operation, PacketSet, Program, Rewrites, Term, Test, Transition,
};

type Check = Result<(), String>;

fn require(holds: bool, otherwise: impl FnOnce() -> String) -> Check {
    if holds { Ok(()) } else { Err(otherwise()) }
}

pub(crate) fn well_formed(program: &Program, cx: &mut Context<'_>) -> Result<(), Diagnostics> {
    let ill_formed = |message| Diagnostic::error("nta::ill_formed", message);
    declarations(program, cx).map_err(ill_formed)?;

    let mut errors = Vec::new();
    let first_users = program.groups.iter().unique_by(|group| group.automaton);
    for group in first_users {
        let automaton = &program.automata[group.automaton as usize];
        if let Err(message) = structure(automaton, program, cx.network) {
            let origin = group.origins.first().and_then(|origin| origin.span);
            errors.push(ill_formed(message).label(origin, "in the automaton of this class"));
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
                && let Err(message) = rewritten_fields_exist(rewrites, packets, cx)
            {
                let span = if let Transition::Exit(exit) = transition { exit.span.0 } else { None };
                errors.push(ill_formed(message).label(span, "in this rewrite"));
            }
        }
    }
    if errors.is_empty() { Ok(()) } else { Err(errors) }
}

fn declarations(program: &Program, cx: &Context<'_>) -> Check {
    if let Some(name) = program.variables.iter().map(|variable| &variable.name).duplicates().next()
    {
        return Err(format!("the variable `{name}` is declared twice"));
    }
    let widest = Field::DnsQname.bits();
    for variable in &program.variables {
        let keys_fit = variable.key_bits.iter().all(|bits| (1..=widest).contains(bits));
        require(keys_fit && [64, widest].contains(&variable.value_bits), || {
            format!(
                "`{}` needs key parts of 1 to {widest} bits, and cells of 64 or {widest}",
                variable.name
            )
        })?;
    }
    require(program.queries.iter().map(|query| &query.name).all_unique(), || {
        "a query is declared twice".to_owned()
    })?;
    let mut named =
        program.ties.iter().chain(program.queries.iter().map(|query| &query.variables)).flatten();
    let declared = named.all(|id| (id.0 as usize) < program.variables.len());
    require(declared, || "a tie or a query names an undeclared variable".to_owned())?;
    let mut shared = program.totals.iter().flat_map(|total| &total.resources);
    let declared = shared.all(|id| (id.0 as usize) < program.resources.len());
    require(declared, || "a total names an undeclared resource".to_owned())?;
    let is_middlebox = |node: &crate::NodeId| {
        node.index() < cx.network.nodes().len() && cx.network[*node].kind == NodeKind::Middlebox
    };
    require(program.chains.keys().all(is_middlebox), || {
        "only a middlebox runs functions".to_owned()
    })?;
    let is_sum = |total: &crate::Total| total.kind != crate::ResourceKind::Mutex;
    require(program.totals.iter().all(is_sum), || "a total is a guarantee or a cap".to_owned())?;
    let highest = cx.space.values(program.classes).last().copied().unwrap_or(0);
    require(highest as usize <= program.groups.len(), || format!("class {highest} has no group"))?;
    match cx.space.fields(program.classes).into_iter().find(|field| field.is_deep()) {
        Some(field) => Err(format!("a packet class cannot test `{field}`")),
        None => Ok(()),
    }
}

fn structure(automaton: &Automaton, program: &Program, network: &Network) -> Check {
    require(!automaton.is_empty(), || "the automaton has no way to finish".to_owned())?;
    let exists = |node: &crate::NodeId| node.index() < network.nodes().len();
    require(automaton.waypoints().iter().all(exists), || "a waypoint does not exist".to_owned())?;

    let must_not_repeat = |own: &Transition| own.acts() || matches!(own, Transition::Copy(_));
    let cycle_of = automaton.all_transitions().any(must_not_repeat).then(|| cycles(automaton));

    for state in automaton.states() {
        for transition in automaton.transitions(state) {
            let declared =
                transition.consumes().iter().all(|r| (r.0 as usize) < program.resources.len());
            require(declared, || "a transition consumes an undeclared resource".to_owned())?;
            let repeats = cycle_of.as_ref().is_some_and(|cycle_of| {
                transition
                    .targets()
                    .iter()
                    .any(|to| cycle_of[to.index()] == cycle_of[state.index()])
            });
            match transition {
                Transition::Hop { hop, .. } => {
                    require(hop.listed().iter().all(exists), || "a hop does not exist".to_owned())?;
                }
                Transition::Apply(apply) => {
                    require(!repeats, || "an operation lies on a cycle".to_owned())?;
                    operation(apply, program)?;
                }
                Transition::Copy(copies) => {
                    require(!repeats, || "a copy lies on a cycle".to_owned())?;
                    require(copies.len() > 1, || "a copy needs at least two states".to_owned())?;
                }
                Transition::Report { query, rewrites, .. } => {
                    require(!repeats, || "a report lies on a cycle".to_owned())?;
                    let query =
                        program.queries.get(query.0 as usize).ok_or("a query is not declared")?;
                    require(rewrites.is_empty() || query.kind == crate::QueryKind::Copies, || {
                        "a counter takes no rewrites".to_owned()
                    })?;
                    rewrites.iter().try_for_each(|(&field, &value)| rewrite(field, value))?;
                }
                Transition::Exit(exit) => {
                    let is_host =
                        |n: &crate::NodeId| exists(n) && network[*n].kind == NodeKind::Host;
                    let valid =
                        exit.host.iter().all(is_host) && exit.hop.listed().iter().all(exists);
                    require(valid, || "an exit must be a host".to_owned())?;
                    exit.rewrites.iter().try_for_each(|(&field, &value)| rewrite(field, value))?;
                }
                Transition::Drop => {}
            }
        }
    }
    automaton.fault_in_copies().map_or(Ok(()), |fault| Err(fault.describe(program.variables())))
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

fn rewrite(field: Field, value: Operand) -> Check {
    require(field.is_writable(), || format!("`{field}` cannot be rewritten"))?;
    let fits = match value {
        Operand::Constant(value) => u64::try_from(value).is_ok_and(|v| v <= field.largest()),
        Operand::Field(source) => {
            source.is_writable() && source.bits() == field.bits() && field != Field::VlanTagged
        }
    };
    require(fits, || format!("the new value does not fit `{field}`"))
}

fn rewritten_fields_exist(rewrites: &Rewrites, class: PacketSet, cx: &mut Context<'_>) -> Check {
    let tagged = cx.space.equals(Field::VlanTagged, 1);
    let adds_tag = rewrites.get(&Field::VlanTagged) == Some(&Operand::Constant(1));
    let removes_tag = rewrites.contains_key(&Field::VlanTagged) && !adds_tag;
    if adds_tag {
        let has_one = cx.space.and(class, tagged);
        require(has_one.is_empty(), || "a tag is added to frames that may have one".to_owned())?;
    }
    let written = rewrites.keys().filter(|&&field| !(adds_tag && field >= Field::VlanTagged));
    for field in written.copied().chain(rewrites.values().filter_map(|value| value.field())) {
        let in_tag = field > Field::VlanTagged && rewrites.contains_key(&field);
        require(!(removes_tag && in_tag), || format!("`{field}` is set in a tag that is removed"))?;
        let having = if field == Field::VlanTagged { tagged } else { cx.space.having(field) };
        let lacking = cx.space.minus(class, having);
        require(lacking.is_empty(), || format!("the class has packets without `{field}`"))?;
    }
    Ok(())
}

fn operation(operation: &Operation, program: &Program) -> Check {
    let total = operation.cases.last().is_some_and(|case| case.guard.is_empty());
    require(total, || "the last case of an operation must have no guard".to_owned())?;
    if let Some(field) = operation.fields().into_iter().find(|&field| field <= Field::Egress) {
        return Err(format!("an operation cannot read `{field}`"));
    }
    operation.cells().try_for_each(|cell| key(cell, program))?;

    let is_name = |operand: Operand| operand == Operand::Field(Field::DnsQname);
    let holds_names = |cell: &Cell| program[cell.variable].value_bits > 64;
    let in_range = |number: i64| number.unsigned_abs() < Operand::LIMIT as u64;
    // A name can only be stored, compared for equality with a name, or cleared to 0.
    let agree = |names: bool, operand: Operand, offset: i64| {
        let fits = match operand {
            Operand::Constant(value) => in_range(value) && (!names || value == 0),
            Operand::Field(_) => names == is_name(operand),
        };
        require(fits && in_range(offset) && (!names || offset == 0), || {
            "a number is out of range, or is mixed with `dns.qname`".to_owned()
        })
    };
    for test in operation.tests() {
        if let Test::Compare { left, offset, comparison, right } = test {
            let names = match left {
                Term::Field(field) => is_name(Operand::Field(*field)),
                Term::Cell(cell) => holds_names(cell),
            };
            require(!names || *comparison == Comparison::Equal, || {
                "names have no order".to_owned()
            })?;
            agree(names, *right, *offset)?;
        }
    }
    operation.updates().try_for_each(|update| match update.change {
        Change::Set(operand, offset) => agree(holds_names(&update.cell), operand, offset),
        Change::AddField(field) => {
            require(!holds_names(&update.cell) && field != Field::DnsQname, || {
                "names cannot be added".to_owned()
            })
        }
        Change::Add(amount) => agree(holds_names(&update.cell), Operand::Constant(0), amount),
    })
}

fn key(cell: &Cell, program: &Program) -> Check {
    let variable = program.variables.get(cell.variable.0 as usize);
    let variable = variable.ok_or("an operation uses an undeclared variable")?;
    let fits = |(operand, &bits): (&Operand, &u32)| match *operand {
        Operand::Constant(value) => value >= 0 && (bits >= 63 || value >> bits == 0),
        Operand::Field(field) => field.bits() <= bits,
    };
    let valid = cell.key.len() == variable.key_bits.len()
        && cell.key.iter().zip(&variable.key_bits).all(fits);
    require(valid, || format!("a key does not fit `{}`", variable.name))
}
