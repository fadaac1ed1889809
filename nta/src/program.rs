//! A whole program: packet classes, the automata bound to them, and what those refer to.

use std::collections::{BTreeMap, BTreeSet};

use itertools::Itertools;

use crate::{
    Automaton, Context, Diagnostic, Diagnostics, Interner, NodeId, PacketMap, PacketSet, Query,
    QueryId, Rate, Span, check,
};

/// A variable of a [`Program`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct VariableId(pub u32);

/// A resource of a [`Program`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct ResourceId(pub u32);

/// A map from keys to cells, which lives on one switch.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Variable {
    /// A name unique in the program.
    pub name: String,
    /// The width in bits of each part of the key.
    pub key_bits: Vec<u32>,
    /// The width of a cell: 64, or more if it holds a wider field.
    pub value_bits: u32,
    /// Its first use.
    pub span: Option<Span>,
}

impl Variable {
    /// A variable with 64-bit cells.
    pub fn new(name: impl Into<String>, key_bits: Vec<u32>, span: Option<Span>) -> Self {
        Self { name: name.into(), key_bits, value_bits: 64, span }
    }
}

/// What a [`Resource`] promises.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ResourceKind {
    /// At least this much bandwidth is reserved.
    Guarantee,
    /// At most this much traffic is let in.
    Cap,
    /// A packet has [`Resource::routes`] routes, of which no two share a link between switches.
    /// The switches take the next when a link of one is down.
    Mutex,
}

/// Bandwidth or spare routes for each pair of hosts. All the packets of one pair that consume
/// bandwidth share it, whatever their class.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Resource {
    /// A name for messages.
    pub name: String,
    /// What it promises.
    pub kind: ResourceKind,
    /// The rate for each pair.
    pub rate: Rate,
    /// How many routes a mutex asks for. It is 1 for the other kinds.
    pub routes: u32,
    /// Where it is stated.
    pub span: Option<Span>,
}

impl Resource {
    /// A resource of `rate` for each pair of hosts.
    pub fn new(
        name: impl Into<String>,
        kind: ResourceKind,
        rate: Rate,
        span: Option<Span>,
    ) -> Self {
        Self { name: name.into(), kind, rate, routes: 1, span }
    }

    /// A [mutex](ResourceKind::Mutex), whose packets survive the loss of any `routes - 1` links.
    pub fn mutex(name: impl Into<String>, routes: u32, span: Option<Span>) -> Self {
        Self { routes, ..Self::new(name, ResourceKind::Mutex, Rate(0), span) }
    }
}

/// A limit that a program states on a sum, and has divided among resources. Switches enforce only
/// those, but a refinement of the program may divide it otherwise.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Total {
    /// Guarantee or cap.
    pub kind: ResourceKind,
    /// The rate of all the pairs of hosts together.
    pub rate: Rate,
    /// It is about the packets that consume any of these.
    pub resources: Vec<ResourceId>,
    /// Where it is stated.
    pub span: Option<Span>,
}

impl Total {
    /// A limit of `rate` on all the packets that consume `resources`.
    pub fn new(
        kind: ResourceKind,
        rate: Rate,
        resources: Vec<ResourceId>,
        span: Option<Span>,
    ) -> Self {
        Self { kind, rate, resources, span }
    }
}

/// The stretch of time for which a program that changes with time was lowered, in seconds.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Period {
    /// The time that it was lowered for.
    pub from: u64,
    /// When it next changes, if it does.
    pub until: Option<u64>,
}

/// For each middlebox, the functions that each path asks of it, in the path's order.
pub type Chains = BTreeMap<NodeId, BTreeSet<Vec<String>>>;

/// A statement that a group comes from.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Origin {
    /// The statement's name in messages.
    pub name: String,
    /// Where it stands.
    pub span: Option<Span>,
}

impl Origin {
    /// The statement called `name`.
    pub fn new(name: impl Into<String>, span: Option<Span>) -> Self {
        Self { name: name.into(), span }
    }
}

/// What a program says about one packet class.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Group {
    /// The index of its automaton in [`Program::automata`].
    pub automaton: u32,
    /// The statements that it comes from.
    pub origins: Vec<Origin>,
}

/// A well-formed program. Its classes are disjoint, and it is silent about packets in none.
#[derive(Clone, Debug)]
pub struct Program {
    pub(crate) variables: Vec<Variable>,
    pub(crate) ties: Vec<Vec<VariableId>>,
    pub(crate) resources: Vec<Resource>,
    pub(crate) totals: Vec<Total>,
    pub(crate) chains: Chains,
    pub(crate) periods: Vec<Period>,
    pub(crate) queries: Vec<Query>,
    pub(crate) automata: Vec<Automaton>,
    pub(crate) groups: Vec<Group>,
    pub(crate) classes: PacketMap,
}

impl Default for Program {
    /// The program that is silent about every packet.
    fn default() -> Self {
        ProgramBuilder::default().assemble(PacketMap::constant(Program::SILENT))
    }
}

impl Program {
    /// The value of [`Program::classes`] for packets that the program does not name.
    pub const SILENT: u32 = 0;

    /// The class of every packet: [`Program::SILENT`], or a value for [`Program::group`].
    pub fn classes(&self) -> PacketMap {
        self.classes
    }

    /// The group for a value of [`Program::classes`].
    pub fn group(&self, class: u32) -> Option<&Group> {
        self.groups.get((class as usize).checked_sub(1)?)
    }

    /// The automaton for a value of [`Program::classes`].
    pub fn automaton(&self, class: u32) -> Option<&Automaton> {
        self.group(class).map(|group| &self.automata[group.automaton as usize])
    }

    /// Every group. The one at index `i` has class `i + 1`, which may be empty.
    pub fn groups(&self) -> &[Group] {
        &self.groups
    }

    /// The distinct automata.
    pub fn automata(&self) -> &[Automaton] {
        &self.automata
    }

    /// The variables, by [`VariableId`].
    pub fn variables(&self) -> &[Variable] {
        &self.variables
    }

    /// Sets of variables that must share a switch, besides those of each operation.
    pub fn ties(&self) -> &[Vec<VariableId>] {
        &self.ties
    }

    /// The resources, by [`ResourceId`].
    pub fn resources(&self) -> &[Resource] {
        &self.resources
    }

    /// The functions that it asks of middleboxes.
    pub fn chains(&self) -> &Chains {
        &self.chains
    }

    /// For each of its sources that changes with time, how long this program stands for it.
    pub fn periods(&self) -> &[Period] {
        &self.periods
    }

    /// A builder that has everything of this program under the same numbers, and gives no packet a class.
    pub fn to_builder(&self) -> ProgramBuilder {
        let Self {
            variables,
            ties,
            resources,
            totals,
            chains,
            periods,
            queries,
            automata: all,
            groups,
            ..
        } = self.clone();
        let mut automata = Interner::default();
        all.into_iter().for_each(|automaton| _ = automata.intern(automaton));
        ProgramBuilder {
            variables,
            ties,
            resources,
            totals,
            chains,
            periods,
            queries,
            automata,
            groups,
            bound: Vec::new(),
        }
    }

    /// This program with what a front end has written in the deprecated fields of `cx`.
    #[doc(hidden)]
    #[must_use]
    #[expect(deprecated)]
    pub fn with_notes_in(mut self, cx: &Context<'_>) -> Self {
        for (&node, chains) in &cx.functions {
            self.chains.entry(node).or_default().extend(chains.iter().cloned());
        }
        let noted = cx.periods.iter().map(|&(from, until)| Period { from, until });
        self.periods = self.periods.into_iter().chain(noted).unique().collect();
        self
    }

    /// Keeps the deprecated fields of `cx` true for those who read them.
    #[expect(deprecated)]
    fn note_in(&self, cx: &mut Context<'_>) {
        for (&node, chains) in &self.chains {
            cx.functions.entry(node).or_default().extend(chains.iter().cloned());
        }
        for &Period { from, until } in &self.periods {
            if !cx.periods.contains(&(from, until)) {
                cx.periods.push((from, until));
            }
        }
    }

    /// The limits on sums.
    pub fn totals(&self) -> &[Total] {
        &self.totals
    }

    /// The queries, by [`QueryId`].
    pub fn queries(&self) -> &[Query] {
        &self.queries
    }
}

impl std::ops::Index<QueryId> for Program {
    type Output = Query;
    fn index(&self, query: QueryId) -> &Query {
        &self.queries[query.0 as usize]
    }
}

impl std::ops::Index<VariableId> for Program {
    type Output = Variable;

    fn index(&self, variable: VariableId) -> &Variable {
        &self.variables[variable.0 as usize]
    }
}

impl std::ops::Index<ResourceId> for Program {
    type Output = Resource;

    fn index(&self, resource: ResourceId) -> &Resource {
        &self.resources[resource.0 as usize]
    }
}

/// Builds a [`Program`].
#[derive(Clone, Debug, Default)]
pub struct ProgramBuilder {
    variables: Vec<Variable>,
    ties: Vec<Vec<VariableId>>,
    resources: Vec<Resource>,
    totals: Vec<Total>,
    chains: Chains,
    periods: Vec<Period>,
    queries: Vec<Query>,
    automata: Interner<Automaton>,
    groups: Vec<Group>,
    bound: Vec<(PacketSet, u32)>,
}

impl ProgramBuilder {
    /// Declares a variable.
    pub fn variable(&mut self, variable: Variable) -> VariableId {
        self.variables.push(variable);
        VariableId(self.variables.len() as u32 - 1)
    }

    /// Keeps these variables on one switch.
    pub fn tie(&mut self, variables: Vec<VariableId>) {
        self.ties.push(variables);
    }

    /// Declares a resource.
    pub fn resource(&mut self, resource: Resource) -> ResourceId {
        self.resources.push(resource);
        ResourceId(self.resources.len() as u32 - 1)
    }

    /// Declares a limit on a sum.
    pub fn total(&mut self, total: Total) {
        self.totals.push(total);
    }

    /// Says that one path asks these functions of a middlebox, in this order.
    pub fn chain(&mut self, middlebox: NodeId, functions: Vec<String>) {
        self.chains.entry(middlebox).or_default().insert(functions);
    }

    /// Says how long the program stands for a source that changes with time.
    pub fn period(&mut self, period: Period) {
        self.periods.extend((!self.periods.contains(&period)).then_some(period));
    }

    /// Declares a query.
    pub fn query(&mut self, query: Query) -> QueryId {
        self.queries.push(query);
        QueryId(self.queries.len() as u32 - 1)
    }

    /// Binds `automaton` to the packets of `class`.
    pub fn bind(&mut self, class: PacketSet, automaton: Automaton, origin: Origin) {
        let group = self.group(automaton, vec![origin]);
        self.bound.push((class, group));
    }

    /// Adds a group with no packets yet, and gives its value for [`Self::finish_with`].
    pub fn group(&mut self, automaton: Automaton, origins: Vec<Origin>) -> u32 {
        self.groups.push(Group { automaton: self.automata.intern(automaton), origins });
        self.groups.len() as u32
    }

    /// Checks the program.
    ///
    /// # Errors
    /// Two classes share a visible packet, or the program is not well formed.
    pub fn finish(self, cx: &mut Context<'_>) -> Result<Program, Diagnostics> {
        self.finish_with(PacketMap::constant(Program::SILENT), cx)
    }

    /// Like [`Self::finish`], with `classes` giving packets to the groups of [`Self::group`].
    ///
    /// # Errors
    /// As for [`Self::finish`].
    pub fn finish_with(
        mut self,
        classes: PacketMap,
        cx: &mut Context<'_>,
    ) -> Result<Program, Diagnostics> {
        cx.asked.drain(..).for_each(|(middlebox, functions)| self.chain(middlebox, functions));
        let silent = PacketMap::constant(Program::SILENT);
        let mut maps = vec![classes];
        for &(set, class) in &self.bound {
            maps.push(cx.space.choose(set, PacketMap::constant(class), silent));
        }
        let mut overlaps = Vec::new();
        let all = cx.space.fold(maps, |space, a, b| {
            let before = overlaps.len();
            space.zip_with(a, b, |x, y| match (x.as_constant(), y.as_constant()) {
                (Some(Program::SILENT), _) => Some(y),
                (_, Some(Program::SILENT)) => Some(x),
                (Some(_), Some(_)) => {
                    overlaps.extend((overlaps.len() == before).then_some((a, b)));
                    Some(x)
                }
                _ => None,
            })
        });
        if let Some(error) = overlaps.into_iter().find_map(|(a, b)| self.overlap(a, b, cx)) {
            return Err(error.into());
        }
        let program = self.assemble(all.unwrap_or(silent));
        check::well_formed(&program, cx)?;
        program.note_in(cx);
        Ok(program)
    }

    /// The error for a visible packet that both maps give a class, if there is one.
    fn overlap(&self, a: PacketMap, b: PacketMap, cx: &mut Context<'_>) -> Option<Diagnostic> {
        let named = [a, b].map(|map| cx.space.filter(map, |class| class != Program::SILENT));
        let both = cx.space.intersection([named[0], named[1], cx.visible()]);
        let addressed = cx.space.minus(both, cx.bootstrap());
        let packet = cx.space.witness(addressed).or_else(|| cx.space.witness(both))?;
        let classes = [a, b].map(|map| cx.space.lookup(map, &packet));
        let sets = [(a, classes[0]), (b, classes[1])].map(|(m, c)| cx.space.filter(m, |v| v == c));
        // What any host may send before it has an address goes to the first, unless a class is about just that.
        let others = cx.space.minus(cx.visible(), cx.bootstrap());
        if addressed.is_empty() && sets.iter().all(|&set| !cx.space.and(set, others).is_empty()) {
            return None;
        }
        let shared = cx.space.intersection(sets);
        let unnamed = Origin::new("a group", None);
        let [first, second] = classes.map(|class| {
            let group = self.groups.get(class as usize - 1);
            group.and_then(|group| group.origins.first()).unwrap_or(&unnamed)
        });
        let message = format!(
            "`{}` and `{}` both match the packet {}",
            first.name,
            second.name,
            cx.example(shared)?
        );
        let error = Diagnostic::error("program::overlap", message)
            .label(second.span, "this matches it")
            .label(first.span, "this matches it too");
        Some(error.help("narrow one of them, or move it to a file of its own so that both hold"))
    }

    fn assemble(self, classes: PacketMap) -> Program {
        let Self {
            variables,
            ties,
            resources,
            totals,
            chains,
            periods,
            queries,
            automata,
            groups,
            ..
        } = self;
        Program {
            variables,
            ties,
            resources,
            totals,
            chains,
            periods,
            queries,
            automata: automata.into_vec(),
            groups,
            classes,
        }
    }
}
