//! `a ^ b`: one holds for each class.
//!
//! Where the two differ only in their routes, the automaton offers both, and routing picks for each
//! pair of hosts. Otherwise the choice is made here, once for all the classes that share state.

use coder_nta::{
    Automaton, AutomatonBuilder, Context, Interner, PacketMap, Program, StateId, Transition,
    VariableId,
};
use itertools::Itertools;
use petgraph::unionfind::UnionFind;
use rustc_hash::FxHashMap;

use crate::composer::Composer;
use crate::cost::Cost;
use crate::reduce::reduce;

impl Composer {
    pub fn either(&mut self, a: PacketMap, b: PacketMap, cx: &mut Context<'_>) -> PacketMap {
        let mut pairs = Interner::default();
        let pair_of = cx.space.zip(a, b, |a, b| pairs.intern([a, b]));
        let packets = cx
            .space
            .partition(pair_of)
            .into_iter()
            .map(|(_, set)| cx.space.and(set, cx.visible()))
            .collect_vec();
        let mut chosen =
            pairs.iter().map(|&[a, b]| if a == Program::SILENT { b } else { a }).collect_vec();

        let mut contested = Vec::new();
        for members in self.sharing_state(&pairs, |pair| !packets[pair].is_empty()) {
            let both = |&pair: &usize| {
                pairs[pair as u32].iter().map(|&c| self.automaton_of(c)).collect::<Option<Vec<_>>>()
            };
            let Some(automata) = members.iter().find_map(both) else { continue };
            match (&members[..], union(&self.automata[automata[0]], &self.automata[automata[1]])) {
                (&[only], Some(union)) => {
                    let union = self.automata.intern(union);
                    chosen[only] = self.class(union, &pairs[only as u32]);
                }
                _ => contested.push(members),
            }
        }
        // If the cheaper sides cannot be built, the next attempts take one program throughout.
        let forced = cx.choices.choose(if contested.is_empty() { 1 } else { 3 }).checked_sub(1);
        for members in contested {
            let mut cost = |side: usize| -> Cost {
                let each = members.iter().map(|&pair| {
                    let automaton =
                        self.automaton_of(pairs[pair as u32][side]).map(|id| &self.automata[id]);
                    Cost::of(
                        automaton.unwrap_or(&Automaton::pass()),
                        packets[pair],
                        &self.resources,
                        cx,
                    )
                });
                each.sum()
            };
            let side = forced.unwrap_or_else(|| usize::from(cost(1) < cost(0)));
            members.into_iter().for_each(|pair| chosen[pair] = pairs[pair as u32][side]);
        }
        cx.space.map(pair_of, |pair| chosen[pair as usize])
    }

    /// The pairs of classes that `matter`, in groups that no variable crosses.
    fn sharing_state(
        &self,
        pairs: &Interner<[u32; 2]>,
        matter: impl Fn(usize) -> bool,
    ) -> Vec<Vec<usize>> {
        let (mut groups, mut first_user) =
            (UnionFind::new(pairs.len()), FxHashMap::<VariableId, usize>::default());
        let mattering = (0..pairs.len()).filter(|&pair| matter(pair)).collect_vec();
        for &pair in &mattering {
            let automata =
                pairs[pair as u32].into_iter().filter_map(|class| self.automaton_of(class));
            for transition in automata.flat_map(|id| self.automata[id].all_transitions()) {
                if let Transition::Apply(operation) = transition {
                    operation.variables().into_iter().for_each(|id| {
                        _ = groups.union(pair, *first_user.entry(id).or_insert(pair))
                    });
                }
            }
        }
        mattering
            .into_iter()
            .into_group_map_by(|&pair| groups.find(pair))
            .into_values()
            .sorted()
            .collect()
    }
}

/// The automaton that takes the routes of either, if they differ in nothing else.
fn union(a: &Automaton, b: &Automaton) -> Option<Automaton> {
    let endings =
        a.all_transitions().chain(b.all_transitions()).filter_map(|transition| match transition {
            Transition::Hop { consume, .. } if consume.is_empty() => None,
            Transition::Exit(exit) if exit.consume.is_empty() => {
                Some(Some((exit.host, &exit.rewrites)))
            }
            _ => Some(None),
        });
    endings.into_iter().all_equal_value().ok()??;

    let mut builder = AutomatonBuilder::default();
    for (automaton, offset) in [(a, 1), (b, 1 + a.states().len() as u32)] {
        let moved = |state: StateId| StateId(state.0 + offset);
        builder.waypoints(automaton.waypoints().iter().copied());
        for state in automaton.states() {
            for from in [moved(state)].into_iter().chain((state == StateId::START).then_some(state))
            {
                automaton
                    .transitions(state)
                    .iter()
                    .for_each(|own| builder.add(from, own.retargeted(moved)));
            }
        }
    }
    Some(reduce(&builder.finish()))
}
