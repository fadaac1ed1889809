//! Finds routes that share no link, or the links that they cannot all avoid.
//!
//! With a path expression this is NP-hard. Where two routes meet, the search bars the link to one
//! and then to the other, which misses no answer unless it runs out of steps.

use std::collections::{BTreeMap, BTreeSet};

use coder_nta::{ArcId, NodeId};
use itertools::Itertools;
use rustc_hash::FxHashSet;

use super::Need;
use super::ways::{Link, Ways};

const STEPS_PER_EFFORT: usize = 2_000;
/// Far above the weight of any route, so that a link is shared only where it must be.
const SHARING: u64 = 1 << 48;

/// Why there are too few routes.
pub(super) enum Lack {
    /// Every route crosses one of these links, which are fewer than the routes wanted.
    Cut(Vec<Link>),
    /// There would be enough if these switches could see a link fail.
    Blind(Vec<NodeId>),
    /// There would be enough if the first were not the reserved one.
    Reserved,
    /// No cut is too small, and yet every choice of routes shares a link.
    Entangled,
    GaveUp,
}

#[derive(Clone)]
struct Choice {
    routes: Vec<Vec<ArcId>>,
    barred: Vec<BTreeSet<Link>>,
}

struct Search<'a> {
    ways: &'a Ways<'a>,
    reserved: Option<&'a [ArcId]>,
    blind: &'a FxHashSet<NodeId>,
    steps: usize,
}

/// The routes in the order that they are tried. The last needs no switch to watch it: by then every
/// failure has been met.
pub(super) fn find(
    ways: &Ways<'_>,
    need: &Need,
    blind: &FxHashSet<NodeId>,
    effort: usize,
) -> Result<Vec<Vec<ArcId>>, Lack> {
    let (reserved, nobody) = (need.reserved.as_deref(), FxHashSet::default());
    let local = need.reserved.clone().or_else(|| ways.cheapest(|_, _| None));
    if let Some(local) = local.filter(|route| ways.links(route).next().is_none()) {
        return Ok(vec![local]);
    }
    let search =
        |reserved, blind| Search { ways, reserved, blind, steps: STEPS_PER_EFFORT * effort };
    // No more routes can share no link than there are links.
    let count = need.routes.min(ways.graph.network.arcs().len());
    let lack = match search(reserved, blind).routes(count) {
        Ok(routes) => return Ok(routes),
        Err(lack) => lack,
    };
    if let Some(cut) = search(None, &nobody).cut(&mut Vec::new(), count - 1) {
        return Err(Lack::Cut(needed(cut, ways)));
    }
    let network = ways.graph.network;
    match search(reserved, &nobody).routes(count) {
        Ok(routes) => {
            let senders = routes[..count - 1].iter().flatten().map(|&arc| network[arc].from);
            Err(Lack::Blind(senders.filter(|node| blind.contains(node)).unique().collect()))
        }
        Err(_) if reserved.is_some() && search(None, &nobody).routes(count).is_ok() => {
            Err(Lack::Reserved)
        }
        Err(_) => Err(lack),
    }
}

/// `cut` without the links that it can spare.
fn needed(cut: Vec<Link>, ways: &Ways<'_>) -> Vec<Link> {
    cut.iter().fold(cut.clone(), |kept, spared| {
        let fewer = kept.iter().copied().filter(|link| link != spared).collect_vec();
        if ways.cheapest(|_, link| (!fewer.contains(&link)).then_some(0)).is_none() {
            fewer
        } else {
            kept
        }
    })
}

impl Search<'_> {
    fn routes(&mut self, count: usize) -> Result<Vec<Vec<ArcId>>, Lack> {
        let mut first =
            Choice { routes: vec![Vec::new(); count], barred: vec![BTreeSet::new(); count] };
        for index in 0..count {
            first.routes[index] = self.route(&first, index).ok_or(Lack::Entangled)?;
        }
        // The choice whose routes share the fewest links goes first.
        let (mut open, mut made) = (BTreeMap::from([((0, 0), first)]), 0);
        while let Some((_, choice)) = open.pop_first() {
            let Some((link, pair)) = self.shared(&choice).next() else { return Ok(choice.routes) };
            self.steps = self.steps.checked_sub(2).ok_or(Lack::GaveUp)?;
            for index in pair {
                let mut next = choice.clone();
                next.barred[index].insert(link);
                if let Some(route) = self.route(&next, index) {
                    next.routes[index] = route;
                    made += 1;
                    let rank = (self.shared(&next).count(), made);
                    open.insert(rank, next);
                }
            }
        }
        Err(Lack::Entangled)
    }

    /// Each link that two routes cross, with their numbers.
    fn shared(&self, choice: &Choice) -> impl Iterator<Item = (Link, [usize; 2])> + use<> {
        let uses = choice
            .routes
            .iter()
            .enumerate()
            .flat_map(|(index, route)| self.ways.links(route).map(move |link| (link, index)));
        let pairs = uses.sorted().dedup().tuple_windows();
        pairs.filter_map(|(a, b)| (a.0 == b.0).then_some((a.0, [b.1, a.1])))
    }

    /// The best that one route can do, given the others.
    fn route(&self, choice: &Choice, index: usize) -> Option<Vec<ArcId>> {
        let others = choice.routes.iter().enumerate().filter(|other| other.0 != index);
        let taken: FxHashSet<Link> = others.flat_map(|other| self.ways.links(other.1)).collect();
        let (network, is_last) = (self.ways.graph.network, index + 1 == choice.routes.len());
        let is_open = |arc: ArcId, link| {
            !choice.barred[index].contains(&link)
                && (is_last || !self.blind.contains(&network[arc].from))
        };
        match self.reserved.filter(|_| index == 0) {
            Some(route) => route
                .iter()
                .all(|&arc| super::ways::link(arc, network).is_none_or(|link| is_open(arc, link)))
                .then(|| route.to_vec()),
            None => self.ways.cheapest(|arc, link| {
                is_open(arc, link).then(|| if taken.contains(&link) { SHARING } else { 0 })
            }),
        }
    }

    /// `down` and at most `more` other links, which together leave no route.
    fn cut(&mut self, down: &mut Vec<Link>, more: usize) -> Option<Vec<Link>> {
        let (mut taken, mut found) = (down.clone(), Vec::new());
        while let Some(route) = self.ways.cheapest(|_, link| (!taken.contains(&link)).then_some(0))
        {
            self.steps = self.steps.checked_sub(1)?;
            // Each of these routes takes a link of its own to cut.
            (found.len() < more).then_some(())?;
            taken.extend(self.ways.links(&route));
            found.push(route);
        }
        let Some(route) = found.first() else { return Some(down.clone()) };
        let ways = self.ways;
        ways.links(route).find_map(|link| {
            down.push(link);
            let cut = self.cut(down, more - 1);
            down.pop();
            cut
        })
    }
}
