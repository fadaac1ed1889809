//! From Pyretic's terms to a hop-by-hop policy.

use coder_nta::{Diagnostic, Field, QueryKind, Span};
use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::fields::Fields;
use super::library::Library;
use super::terms::{Constant, Settings, Term, TermId};
use crate::hops::{Key, Pattern, Policies, Policy};
use crate::syntax::Id;

pub(super) type Built = Result<Id, Diagnostic>;

pub(super) struct Lowering<'a> {
    pub library: &'a Library<'a>,
    pub policies: Policies,
    pub fields: Fields<'a>,
    /// Whether ports spell ICMP's type and code where only ICMP gets.
    has_icmp_ports: bool,
    among: Among,
    known: FxHashMap<(TermId, Among), Id>,
    depth: u32,
}

/// What the packets that a term matters for are known to be.
#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
struct Among {
    /// This makes `protocol` the opcode.
    arp: bool,
    /// This makes the ports the type and code.
    icmp: bool,
}

/// The union of the `returned` policy and of all those installed on networks. `entry` is the
/// function that made them.
pub(crate) fn lower(
    library: &Library<'_>,
    returned: Option<TermId>,
    entry: Span,
    has_icmp_ports: bool,
) -> Result<(Policies, Id), Diagnostic> {
    let (mut policies, mut fields) = (
        Policies::new(library.network, library.headroom),
        Fields::new(library.network, &library.virtual_fields, &library.terms),
    );
    policies.reentries = vec![None; library.nets.len()];
    for (query, _) in &library.queries {
        // A controller groups its copies itself, by any field that it knows.
        let names = query.group_by.iter().filter(|_| query.kind != QueryKind::Copies);
        let keys = names.map(|name| {
            fields.key(
                if name == "port" { "inport" } else { name },
                false,
                query.span.unwrap_or(entry),
            )
        });
        policies.queries.push((query.clone(), keys.try_collect()?));
    }
    let mut lowering = Lowering {
        library,
        policies,
        fields,
        has_icmp_ports,
        among: Among::default(),
        known: FxHashMap::default(),
        depth: 0,
    };
    let installed = lowering.network(0, 0, entry)?;
    let root = match returned.map(|term| lowering.term(term)).transpose()? {
        Some(only) if library.nets.iter().all(|net| net.policy.is_none()) => only,
        returned => lowering
            .policies
            .add(Policy::Union([installed].into_iter().chain(returned).collect()), entry)?,
    };
    lowering.fields.check_spelling()?;
    Ok((lowering.policies, root))
}

fn tests_for_arp(tests: &Settings) -> bool {
    tests
        .iter()
        .any(|(name, value)| name == "ethtype" && *value == Constant::Int(Field::ARP as i64))
}

impl Lowering<'_> {
    pub fn term(&mut self, id: TermId) -> Built {
        if let Some(&known) = self.known.get(&(id, self.among)) {
            return Ok(known);
        }
        let span = self.library.terms.span(id);
        self.policies.admit(self.depth, span)?;
        self.depth += 1;
        let policy = self.policy(id, span).and_then(|policy| self.policies.add(policy, span))?;
        self.depth -= 1;
        self.known.insert((id, self.among), policy);
        Ok(policy)
    }

    fn is_arp(&self, id: TermId) -> bool {
        matches!(&self.library.terms[id], Term::Match(tests) if tests_for_arp(tests))
    }

    /// A term that applies only where `test` passes.
    fn beside(&mut self, test: Option<TermId>, id: TermId) -> Built {
        let outer = self.among;
        self.among.arp |= test.is_some_and(|test| self.is_arp(test));
        let built = self.term(id);
        self.among = outer;
        built
    }

    /// Builds with the knowledge that only ICMP matters, if that `is_so`.
    fn for_icmp(&mut self, is_so: bool, build: impl FnOnce(&mut Self) -> Built) -> Built {
        let outer = self.among;
        self.among.icmp |= is_so;
        let built = build(self);
        self.among = outer;
        built
    }

    /// A filter, which an object's policy may have stopped being since it was used as one.
    fn test(&mut self, id: TermId) -> Built {
        match self.library.terms.is_filter(id) {
            true => self.term(id),
            false => {
                Err(Diagnostic::error("python::error", "this is used as a filter, and does more")
                    .label(self.library.terms.span(id), "here"))
            }
        }
    }

    pub fn all(
        &mut self,
        steps: impl IntoIterator<Item = Policy>,
        span: Span,
    ) -> Result<Policy, Diagnostic> {
        Ok(match steps.into_iter().exactly_one() {
            Ok(only) => only,
            Err(steps) => {
                Policy::Sequence(steps.map(|step| self.policies.add(step, span)).try_collect()?)
            }
        })
    }

    pub fn branch(
        &mut self,
        [test, yes, no]: [Policy; 3],
        span: Span,
    ) -> Result<Policy, Diagnostic> {
        let mut add = |policy| self.policies.add(policy, span);
        Ok(Policy::Branch(vec![(add(test)?, add(yes)?)], add(no)?))
    }

    fn policy(&mut self, id: TermId, span: Span) -> Result<Policy, Diagnostic> {
        let terms = &self.library.terms;
        Ok(match &terms[id] {
            Term::Pass => Policy::Pass,
            Term::Drop => Policy::Drop,
            Term::AtIngress => Policy::AtEdge(Key::InPort),
            Term::AtEgress => Policy::AtEdge(Key::OutPort),
            Term::Flood => Policy::Flood,
            Term::Learn(learner) => Policy::Learn(*learner),
            Term::Query(query) => Policy::Query(*query),
            Term::Reenter(net) => Policy::Reenter(*net),
            Term::Held(inner) => Policy::Sequence(vec![self.term(*inner)?]),
            Term::Not(inner) => Policy::Branch(
                vec![(self.test(*inner)?, self.policies.add(Policy::Drop, span)?)],
                self.policies.add(Policy::Pass, span)?,
            ),
            Term::Union(_) => {
                let is_icmp = terms.is_filter(id) && terms.only_icmp(id).fails;
                let parts = terms.flattened(id, true, self.library.headroom)?.into_iter();
                Policy::Union(
                    parts
                        .map(|part| self.for_icmp(is_icmp, |this| this.term(part)))
                        .try_collect()?,
                )
            }
            Term::Sequence(_) => {
                let parts = terms.flattened(id, false, self.library.headroom)?;
                let arp = parts.iter().copied().find(|&part| self.is_arp(part));
                // The filters just before a test for ICMP count too, but not what could tell a query.
                let icmp = parts.iter().position(|&part| terms.only_icmp(part).passes).map(|at| {
                    parts[..=at]
                        .iter()
                        .rposition(|&part| !terms.is_filter(part))
                        .map_or(0, |acts| acts + 1)
                });
                let each = parts.iter().enumerate().map(|(at, &part)| {
                    self.for_icmp(icmp.is_some_and(|from| from <= at), |this| {
                        this.beside(arp, part)
                    })
                });
                Policy::Sequence(each.try_collect()?)
            }
            Term::If(..) => {
                let ((arms, otherwise), mut lowered, mut is_icmp) =
                    (terms.arms(id), Vec::new(), false);
                for (test, arm) in arms {
                    let only = terms.only_icmp(test);
                    lowered.push((
                        self.for_icmp(is_icmp, |this| this.test(test))?,
                        self.for_icmp(is_icmp || only.passes, |this| this.beside(Some(test), arm))?,
                    ));
                    is_icmp |= only.fails;
                }
                Policy::Branch(lowered, self.for_icmp(is_icmp, |this| this.term(otherwise))?)
            }
            Term::Match(tests) => {
                let is_icmp = self.among.icmp || terms.only_icmp(id).passes;
                return self.matches(tests, is_icmp && self.has_icmp_ports, span);
            }
            Term::State(..) => unreachable!("a program with state is in SNAP's form"),
            edit => return self.edits(edit, span).and_then(|steps| self.all(steps, span)),
        })
    }

    fn matches(
        &mut self,
        tests: &Settings,
        is_icmp: bool,
        span: Span,
    ) -> Result<Policy, Diagnostic> {
        let is_arp = self.among.arp || tests_for_arp(tests);
        let each = tests.iter().map(|(name, value)| {
            let key = if is_arp && name == "protocol" {
                Key::Header(Field::ArpOp)
            } else {
                self.fields.key(name, false, span)?
            };
            let pattern = self.fields.pattern((name, key), value, span)?;
            if name != "port" {
                let key = if is_icmp && pattern != Pattern::None { key.in_icmp() } else { key };
                return Ok((key, Policy::Match(key, pattern)));
            }
            // The last release has one field, which is the way in until a way out is chosen.
            let tests =
                [(Key::OutPort, Pattern::None), (Key::InPort, pattern), (Key::OutPort, pattern)];
            Ok((key, self.branch(tests.map(|(key, pattern)| Policy::Match(key, pattern)), span)?))
        });
        // Where the packet is, is known, and may save looking at its headers.
        let each = each
            .collect::<Result<Vec<_>, Diagnostic>>()?
            .into_iter()
            .sorted_by_key(|test| matches!(test.0, Key::Header(_)));
        self.all(each.map(|test| test.1), span)
    }

    fn edits(&mut self, term: &Term, span: Span) -> Result<Vec<Policy>, Diagnostic> {
        let mut steps = Vec::new();
        match term {
            Term::Modify(settings) | Term::Push(settings) => {
                for (name, value) in settings {
                    let key = self.fields.key(name, true, span)?;
                    let value = self.fields.value((name, key), value, span)?;
                    steps.push(if let Term::Push(_) = term {
                        Policy::Push(key, value)
                    } else {
                        Policy::Set(key, value)
                    });
                }
            }
            Term::Pop(names) => {
                steps = names
                    .iter()
                    .map(|name| self.fields.key(name, true, span).map(Policy::Pop))
                    .try_collect()?
            }
            Term::Move(pairs) | Term::Copy(pairs) => {
                // Each value waits in a field of its own, so that `move(a="b", b="a")` swaps them.
                let mut arrivals = Vec::new();
                for ((to, from), index) in pairs.iter().zip(0..) {
                    let (target, source, held) = (
                        self.fields.key(to, true, span)?,
                        self.fields.key(from, false, span)?,
                        self.fields.private(2 * index),
                    );
                    if matches!(source, Key::Header(field) if field.is_deep()) {
                        return Err(Diagnostic::error(
                            "value::invalid",
                            format!("`{from}` can only be tested"),
                        )
                        .label(span, "here"));
                    }
                    steps.push(Policy::Copy { to: held, from: source });
                    if let Term::Move(_) = term {
                        steps.push(Policy::Pop(self.fields.key(
                            from,
                            matches!(source, Key::Header(_)),
                            span,
                        )?));
                    }
                    arrivals.extend([Policy::Copy { to: target, from: held }, Policy::Pop(held)]);
                }
                steps.extend(arrivals);
            }
            _ => {}
        }
        Ok(steps)
    }
}
