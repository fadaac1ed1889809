//! The forwarding decision diagram.
//!
//! Its upper half is a [`PacketMap`] over header fields. The values of that map are the nodes
//! here, which make the tests that a packet class cannot: of deep fields, of one field against
//! another, and of cells.
//!
//! Invariants: tests increase along every path, by the rank of their variable (0 for none) and
//! then by value; no node has equal children, or repeats what a test above it implies.

use coder_nta::{Comparison, Interner, Operand, PacketMap, Space, Term, Test};
use rustc_hash::FxHashMap;

use super::effect::Effect;

/// How much work one program may take.
pub(crate) const MAX_STEPS: usize = 3_000_000;

/// A [`Node`] and all under it. The number is what the upper half holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct DiagramId(pub u32);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Node {
    Leaf(u32),
    Test { test: u32, yes: DiagramId, no: DiagramId },
}

pub(crate) struct Diagrams {
    ranks: Vec<u32>,
    nodes: Interner<Node>,
    pub tests: Interner<Test>,
    pub effects: Interner<Effect>,
    branches: FxHashMap<(u32, DiagramId, DiagramId), DiagramId>,
    restricted: FxHashMap<(DiagramId, u32, bool), DiagramId>,
    unions: FxHashMap<[DiagramId; 2], DiagramId>,
    steps: usize,
    most_steps: usize,
    has_copies: bool,
}

impl std::ops::Index<DiagramId> for Diagrams {
    type Output = Node;
    fn index(&self, id: DiagramId) -> &Node {
        &self.nodes[id.0]
    }
}

impl Diagrams {
    /// Variables that have no rank in `ranks` share the first.
    pub fn new(ranks: Vec<u32>, most_steps: usize) -> Self {
        let (nodes, tests, effects) = Default::default();
        let (branches, restricted, unions) = Default::default();
        Self {
            ranks,
            nodes,
            tests,
            effects,
            branches,
            restricted,
            unions,
            steps: 0,
            most_steps,
            has_copies: false,
        }
    }

    /// Once this holds, operations return at once and their results mean nothing.
    pub fn exhausted(&self) -> bool {
        self.steps > self.most_steps
    }

    /// Counts one step of work, and says whether to go on.
    pub fn spend(&mut self) -> bool {
        self.steps += 1;
        !self.exhausted()
    }

    /// Whether any diagram so far makes more than one packet.
    pub fn has_copies(&self) -> bool {
        self.has_copies
    }

    pub fn leaf(&mut self, effect: Effect) -> DiagramId {
        self.has_copies |= effect.copies.len() > 1;
        self.steps += effect.size();
        let effect = self.effects.intern(if self.exhausted() { Effect::default() } else { effect });
        DiagramId(self.nodes.intern(Node::Leaf(effect)))
    }

    pub fn constant(&mut self, effect: Effect) -> PacketMap {
        PacketMap::constant(self.leaf(effect).0)
    }

    pub fn rank(&self, test: u32) -> u32 {
        match &self.tests[test] {
            Test::Compare { left: Term::Cell(cell), .. } => {
                self.ranks.get(cell.variable.0 as usize).copied().unwrap_or(1)
            }
            _ => 0,
        }
    }

    fn top(&self, node: DiagramId) -> Option<u32> {
        match self[node] {
            Node::Leaf(_) => None,
            Node::Test { test, .. } => Some(test),
        }
    }

    fn first(&self, tests: impl IntoIterator<Item = Option<u32>>) -> Option<u32> {
        tests.into_iter().flatten().min_by_key(|&test| (self.rank(test), &self.tests[test]))
    }

    /// `node`, given the answer to a test that is not after any of its own.
    fn given(&mut self, node: DiagramId, known: u32, answer: bool) -> DiagramId {
        let Node::Test { test, yes, no } = self[node] else { return node };
        if test == known {
            return self.given(if answer { yes } else { no }, known, answer);
        }
        let (a, b) = (&self.tests[known], &self.tests[test]);
        if !matches!((a, b), (Test::Compare { left: x, .. }, Test::Compare { left: y, .. }) if x == y)
        {
            return node;
        }
        if let Some(implied) = implied(a, answer, b) {
            return self.given(if implied { yes } else { no }, known, answer);
        }
        if let Some(&done) = self.restricted.get(&(node, known, answer)) {
            return done;
        }
        if !self.spend() {
            return node;
        }
        let (yes, no) = (self.given(yes, known, answer), self.given(no, known, answer));
        let result = self.ordered(test, yes, no);
        self.restricted.insert((node, known, answer), result);
        result
    }

    fn ordered(&mut self, test: u32, yes: DiagramId, no: DiagramId) -> DiagramId {
        if yes == no { yes } else { DiagramId(self.nodes.intern(Node::Test { test, yes, no })) }
    }

    /// The diagram that is `yes` where `test` holds and `no` elsewhere.
    pub fn branch(&mut self, test: u32, yes: DiagramId, no: DiagramId) -> DiagramId {
        if let Some(&known) = self.branches.get(&(test, yes, no)) {
            return known;
        }
        if yes == no || !self.spend() {
            return yes;
        }
        let top = self.first([Some(test), self.top(yes), self.top(no)]).unwrap_or(test);
        let [high, low] = [true, false].map(|answer| {
            let (yes, no) = (self.given(yes, top, answer), self.given(no, top, answer));
            let settled = if top == test {
                Some(answer)
            } else {
                implied(&self.tests[top], answer, &self.tests[test])
            };
            match settled {
                Some(holds) => {
                    if holds {
                        yes
                    } else {
                        no
                    }
                }
                None => self.branch(test, yes, no),
            }
        });
        let result = self.ordered(top, high, low);
        self.branches.insert((test, yes, no), result);
        result
    }

    /// Both diagrams side by side.
    pub fn union(&mut self, a: PacketMap, b: PacketMap, space: &mut Space) -> PacketMap {
        space.zip_with(a, b, |a, b| {
            match (a.as_constant().map(DiagramId), b.as_constant().map(DiagramId)) {
                (_, Some(node)) if self.is_inert(node) => Some(a),
                (Some(node), _) if self.is_inert(node) => Some(b),
                (a, b) => Some(PacketMap::constant(self.union_nodes(a?, b?).0)),
            }
        })
    }

    /// Whether a node only drops, and so adds nothing to a union.
    fn is_inert(&self, node: DiagramId) -> bool {
        matches!(self[node], Node::Leaf(effect) if self.effects[effect].is_inert())
    }

    fn union_nodes(&mut self, a: DiagramId, b: DiagramId) -> DiagramId {
        if let Some(&known) = self.unions.get(&[a, b]) {
            return known;
        }
        let result = match (self[a], self[b], self.first([self.top(a), self.top(b)])) {
            (Node::Leaf(x), Node::Leaf(y), _) => {
                self.leaf(self.effects[x].beside(&self.effects[y]))
            }
            (_, _, Some(top)) if self.spend() => {
                let [yes, no] = [true, false].map(|answer| {
                    let (a, b) = (self.given(a, top, answer), self.given(b, top, answer));
                    self.union_nodes(a, b)
                });
                self.ordered(top, yes, no)
            }
            _ => a,
        };
        self.unions.insert([a, b], result);
        result
    }

    /// Rebuilds `diagram` from the leaves up, with a whole diagram for each leaf and test.
    pub fn rebuild(
        &mut self,
        diagram: PacketMap,
        space: &mut Space,
        on_leaf: &mut OnLeaf<'_>,
        on_test: &mut OnTest<'_>,
    ) -> PacketMap {
        let mut memo = FxHashMap::default();
        space.flat_map(diagram, |space, node| {
            self.rebuild_node(DiagramId(node), space, &mut memo, on_leaf, on_test)
        })
    }

    fn rebuild_node(
        &mut self,
        node: DiagramId,
        space: &mut Space,
        memo: &mut FxHashMap<DiagramId, PacketMap>,
        on_leaf: &mut OnLeaf<'_>,
        on_test: &mut OnTest<'_>,
    ) -> PacketMap {
        if let Some(&known) = memo.get(&node) {
            return known;
        }
        if !self.spend() {
            return PacketMap::constant(node.0);
        }
        let result = match self[node] {
            Node::Leaf(effect) => on_leaf(self, space, self.effects[effect].clone()),
            Node::Test { test, yes, no } => {
                let yes = self.rebuild_node(yes, space, memo, on_leaf, on_test);
                let no = self.rebuild_node(no, space, memo, on_leaf, on_test);
                on_test(self, space, self.tests[test].clone(), [yes, no])
            }
        };
        memo.insert(node, result);
        result
    }

    /// `diagram` with each leaf replaced by a whole diagram.
    pub fn bind(
        &mut self,
        diagram: PacketMap,
        space: &mut Space,
        on_leaf: &mut OnLeaf<'_>,
    ) -> PacketMap {
        self.rebuild(diagram, space, on_leaf, &mut |diagrams, space, test, arms| {
            diagrams.on(test, arms, space)
        })
    }

    /// The first of `arms` where `test` holds, and the second elsewhere.
    pub fn on(&mut self, test: Test, [yes, no]: [PacketMap; 2], space: &mut Space) -> PacketMap {
        let test = self.tests.intern(test);
        space.zip(yes, no, |yes, no| self.branch(test, DiagramId(yes), DiagramId(no)).0)
    }
}

type OnLeaf<'a> = dyn FnMut(&mut Diagrams, &mut Space, Effect) -> PacketMap + 'a;
type OnTest<'a> = dyn FnMut(&mut Diagrams, &mut Space, Test, [PacketMap; 2]) -> PacketMap + 'a;

/// The answer to `other` that follows from the `answer` to `known`, when both compare one thing
/// with constants.
fn implied(known: &Test, answer: bool, other: &Test) -> Option<bool> {
    let parts = |test: &Test| match test {
        Test::Compare { left, offset: 0, comparison, right: Operand::Constant(value) } => {
            Some((left.clone(), *comparison, *value))
        }
        _ => None,
    };
    let ((left, comparison, a), (other_left, other_comparison, b)): ((Term, Comparison, i64), _) =
        (parts(known)?, parts(other)?);
    if left != other_left {
        return None;
    }
    // Both answers change only next to the two constants.
    let samples =
        [a, b].into_iter().flat_map(|at| [at.saturating_sub(1), at, at.saturating_add(1)]);
    let mut answers =
        samples.filter(|&x| comparison.holds(x, a) == answer).map(|x| other_comparison.holds(x, b));
    let first = answers.next()?;
    answers.all(|answer| answer == first).then_some(first)
}
