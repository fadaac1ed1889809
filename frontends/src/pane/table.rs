//! Hierarchical flow tables: flattens the policy tree into one verdict for each packet.

use std::collections::BTreeMap;

use coder_nta::{Interner, PacketMap, PacketSet, Space};
use itertools::Itertools;

use super::message::Action;
use super::policy::Policy;

/// With the requests that decide it. Every reservation or limit that stands is kept, since which is
/// the strongest for a pair of hosts depends on how many pairs each is divided among.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(super) enum Access {
    #[default]
    Silent,
    Allow(usize),
    Reserve(Vec<usize>),
    Limit(Vec<usize>),
    Deny(usize),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) enum Steer {
    Through,
    Around,
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(super) struct Verdict<'p> {
    pub access: Access,
    /// For each place, the request that decides.
    pub steering: BTreeMap<&'p str, (Steer, usize)>,
}

fn united(a: &[usize], b: &[usize]) -> Vec<usize> {
    a.iter().merge(b).copied().collect()
}

impl<'p> Verdict<'p> {
    fn of(id: usize, action: &'p Action) -> Self {
        let steered = |place: &'p String, steer| BTreeMap::from([(place.as_str(), (steer, id))]);
        let (access, steering) = match action {
            Action::Allow => (Access::Allow(id), BTreeMap::new()),
            Action::Deny => (Access::Deny(id), BTreeMap::new()),
            Action::Reserve(_) => (Access::Reserve(vec![id]), BTreeMap::new()),
            Action::Limit(_) => (Access::Limit(vec![id]), BTreeMap::new()),
            Action::Waypoint(place) => (Access::Silent, steered(place, Steer::Through)),
            Action::Avoid(place) => (Access::Silent, steered(place, Steer::Around)),
        };
        Self { access, steering }
    }

    /// Two requests of one share, or two sibling shares.
    fn beside(&self, other: &Self) -> Self {
        use Access::*;
        let access = match (&self.access, &other.access) {
            (Deny(a), Deny(b)) => Deny(*a.min(b)),
            (Deny(id), _) | (_, Deny(id)) => Deny(*id),
            (Reserve(a), Reserve(b)) => Reserve(united(a, b)),
            (Limit(a), Limit(b)) => Limit(united(a, b)),
            (Reserve(a), Limit(b)) | (Limit(b), Reserve(a)) => Deny(a[0].max(b[0])),
            (Allow(a), Allow(b)) => Allow(*a.min(b)),
            (Silent, stronger) | (stronger, Silent) => stronger.clone(),
            (Allow(_), stronger) | (stronger, Allow(_)) => stronger.clone(),
        };
        let mut steering = self.steering.clone();
        for (&place, &steer) in &other.steering {
            steering.entry(place).and_modify(|own| *own = steer.min(*own)).or_insert(steer);
        }
        Self { access, steering }
    }

    /// A share's own requests, and the verdict of its children.
    fn above(&self, child: &Self) -> Self {
        use Access::*;
        let access = match (&self.access, &child.access) {
            (Reserve(a), Reserve(b)) => Reserve(united(a, b)),
            (Limit(a), Limit(b)) => Limit(united(a, b)),
            (kept, Silent) | (kept @ (Reserve(_) | Limit(_)), Allow(_)) => kept.clone(),
            (_, overriding) => overriding.clone(),
        };
        let steering = self.steering.iter().chain(&child.steering);
        Self { access, steering: steering.map(|(&place, &steer)| (place, steer)).collect() }
    }
}

pub(super) struct Table<'p> {
    /// Its values number the verdicts, and 0 is silence.
    pub classes: PacketMap,
    pub verdicts: Interner<Verdict<'p>>,
}

const SILENT: PacketMap = PacketMap::constant(0);

impl<'p> Table<'p> {
    /// The table of some requests, each given with its packets.
    pub fn new(policy: &'p Policy, atoms: &[(usize, PacketSet)], space: &mut Space) -> Self {
        let mut table = Table { classes: SILENT, verdicts: Interner::default() };
        table.verdicts.intern(Verdict::default());
        // Each share that has requests in or under it: its own, and its children's tables.
        let mut pending: BTreeMap<usize, [Vec<PacketMap>; 2]> = BTreeMap::new();
        for &(id, packets) in atoms {
            let atom = &policy.atoms[id];
            let verdict = PacketMap::constant(table.verdicts.intern(Verdict::of(id, &atom.action)));
            pending.entry(atom.share).or_default()[0].push(space.choose(packets, verdict, SILENT));
        }
        while let Some((share, parts)) = pending.pop_last() {
            let [own, children] = parts.map(|maps| {
                let joined =
                    space.fold(maps, |space, a, b| table.join(a, b, Verdict::beside, space));
                joined.unwrap_or(SILENT)
            });
            let whole = table.join(own, children, Verdict::above, space);
            match policy.shares.all[share].parent {
                Some(parent) => pending.entry(parent).or_default()[1].push(whole),
                None => table.classes = whole,
            }
        }
        table
    }

    fn join(
        &mut self,
        a: PacketMap,
        b: PacketMap,
        operator: fn(&Verdict<'p>, &Verdict<'p>) -> Verdict<'p>,
        space: &mut Space,
    ) -> PacketMap {
        space.zip_with(a, b, |a, b| match (a, b) {
            (SILENT, other) | (other, SILENT) => Some(other),
            _ => {
                let (a, b) = (a.as_constant()?, b.as_constant()?);
                let verdict = operator(&self.verdicts[a], &self.verdicts[b]);
                Some(PacketMap::constant(self.verdicts.intern(verdict)))
            }
        })
    }
}
