//! A switch that sends the same bytes out of every port cannot give each copy a tag of its own. So
//! its neighbours agree on one tag, which means something different at each of them.

use itertools::Itertools;

use super::actions::Repertoire;
use super::{Action, ActionId, Output, PLAIN_TAG, Replica, Tag};
use crate::route::Graph;

/// Gives one tag to each set of copies that the switches numbered in `places` make, where that can be done.
pub(super) fn share_tags(
    places: impl Iterator<Item = usize>,
    switches: &mut [Repertoire],
    graph: &Graph<'_>,
) {
    let in_use = switches.iter().flat_map(|own| &own.tags.given).map(|given| given.0);
    let mut free = (1..in_use.min().unwrap_or(PLAIN_TAG).0).map(Tag);
    for place in places {
        for (action, id) in
            switches[place].actions.iter().cloned().zip((0..).map(ActionId)).collect_vec()
        {
            let Action::Copy(replicas) = action else { continue };
            let each = replicas.iter().map(|replica| match *replica {
                Replica::Output(Output::Tagged(arc, tag)) => {
                    Some((arc, graph.place(graph.network[arc].to), tag))
                }
                _ => None,
            });
            let is_needed = |sent: &Vec<(_, usize, Tag)>| {
                !sent.iter().map(|own| own.2).all_equal()
                    && sent.iter().map(|own| own.1).all_unique()
            };
            let Some(sent) = each.collect::<Option<Vec<_>>>().filter(is_needed) else { continue };
            let Some(shared) = free.next() else { return };
            for &(arc, peer, tag) in &sent {
                let there = &mut switches[peer];
                let meaning = there.tags.given.iter().find(|given| given.0 == tag);
                there.shared_tags.extend(meaning.map(|given| (shared, given.1)));
                there.returns.extend((peer == place).then_some((arc, shared)));
            }
            let copies = sent.iter().map(|own| Replica::Output(Output::Tagged(own.0, shared)));
            switches[place].replaced.insert(id, Action::Copy(copies.collect()));
        }
    }
}
