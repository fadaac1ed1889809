//! Which nodes a request is about.

use std::net::IpAddr;

use coder_nta::{Context, Network, NodeId, Rate, SourceCheck};

use crate::addresses;
use crate::pane::fault::Fault;
use crate::pane::flows::{Flows, Key, Range, common, meet, number};
use crate::pane::message::Action;
use crate::pane::policy::Atom;
use crate::pane::shares::Shares;

/// The addresses that reach every host.
pub(super) const EVERYONE: [Range; 3] =
    [(0xe000_0000, 0xefff_ffff), (0xffff_ffff, 0xffff_ffff), (0xff << 120, u128::MAX)];
/// What an OpenFlow meter can count, in bit/s.
const METERABLE: Range = (1_000, 1_000 * u32::MAX as u128);

pub(super) type Pair = (NodeId, NodeId);

#[derive(Clone, Debug)]
pub struct Hosts<'n> {
    pub network: &'n Network,
    pub source_check: SourceCheck,
    /// Disjoint, and in order.
    pub owned: Vec<(Range, NodeId)>,
}

/// The hosts that own the sources of some flows, and those that own their destinations.
pub struct Ends {
    pub senders: Vec<NodeId>,
    receivers: Vec<NodeId>,
}

impl Ends {
    pub(super) fn pairs(&self) -> impl Iterator<Item = Pair> {
        let all = self.senders.iter().flat_map(|&s| self.receivers.iter().map(move |&r| (s, r)));
        all.filter(|pair| pair.0 != pair.1)
    }

    fn pair_count(&self) -> u64 {
        let both = self.senders.iter().filter(|own| self.receivers.binary_search(own).is_ok());
        (self.senders.len() * self.receivers.len() - both.count()) as u64
    }

    /// What each pair gets of a reservation or limit. Any other request has no rate.
    pub fn rate(&self, atom: &Atom) -> Result<Option<Rate>, Fault> {
        let (Action::Reserve(megabits) | Action::Limit(megabits)) = atom.action else {
            return Ok(None);
        };
        let (flows, bps) = (&atom.flows, megabits.saturating_mul(1_000_000).min(Rate::MAX.0));
        let by_mac = [(Key::SrcEth, self.senders.len()), (Key::DstEth, self.receivers.len())];
        if by_mac.iter().any(|&(key, hosts)| flows.narrows(key) && hosts > 1) {
            return Err(Fault::RateByMac);
        }
        match (&atom.action, self.pair_count()) {
            (Action::Reserve(_), 0) => Err(Fault::NoPairs(Box::new(flows.clone()))),
            (Action::Reserve(_), pairs) => Ok(Some(Rate(bps.div_ceil(pairs)))),
            (_, pairs) => {
                let each = bps / if pairs > 0 { pairs } else { self.senders.len().max(1) as u64 };
                meet((each.into(), each.into()), METERABLE)
                    .then_some(Some(Rate(each)))
                    .ok_or(Fault::Unmeterable(Rate(each)))
            }
        }
    }
}

impl<'n> Hosts<'n> {
    pub fn new(cx: &Context<'n>) -> Self {
        let each = cx.network.hosts().flat_map(|h| {
            addresses::owned(h, cx).map(move |own| ((number(own.0), number(own.1)), h))
        });
        let mut owned = Vec::from_iter(each);
        owned.sort_unstable();
        Self { network: cx.network, source_check: cx.source_check(), owned }
    }

    /// The node with this name or address.
    pub fn locate(&self, place: &str) -> Result<NodeId, Fault> {
        let network = self.network;
        let addressed = || {
            let address = place.parse::<IpAddr>().ok()?;
            network
                .nodes()
                .find(|&node| addresses::stated(&network[node]).any(|own| own == address))
        };
        let found = network.named(place).or_else(addressed);
        found.ok_or_else(|| Fault::NoNode(place.to_owned()))
    }

    fn owners(&self, ranges: impl Iterator<Item = Range>) -> Vec<NodeId> {
        let mut owners = Vec::new();
        for range in ranges.filter(|range| range.0 <= range.1) {
            let from = self.owned.partition_point(|own| own.0.1 < range.0);
            let inside = self.owned[from..].iter().take_while(|own| meet(own.0, range));
            owners.extend(inside.map(|own| own.1));
        }
        owners.sort_unstable();
        owners.dedup();
        owners
    }

    /// Those of `flows` that lie between the addresses of a pair of hosts.
    pub(super) fn between(&self, (from, to): Pair, flows: &Flows, shares: &Shares) -> Flows {
        let mut narrowed = flows.clone();
        for (key, host) in [(Key::SrcHost, from), (Key::DstHost, to)] {
            let owned = self.owned.iter().filter(|own| own.1 == host).map(|own| own.0);
            let hull = owned.reduce(|first, last| (first.0, last.1));
            hull.into_iter().for_each(|hull| narrowed.narrow(key, hull));
        }
        let (first, last) = narrowed.range(Key::SrcHost);
        if shares.addresses(flows).iter().any(|own| own.0 <= first && last <= own.1) {
            narrowed.user = None;
        }
        narrowed
    }

    /// # Errors
    /// The flows are a user's, and nothing tells that user's packets from others.
    pub fn ends(&self, flows: &Flows, shares: &Shares) -> Result<Ends, Fault> {
        let (from, to) = (flows.hosts(Key::SrcHost), flows.hosts(Key::DstHost));
        let senders = match (&flows.user, shares.addresses(flows)) {
            (None, _) => self.owners([from].into_iter()),
            (Some(user), []) => return Err(Fault::UserWithoutAddress(user.clone())),
            (_, own) => self.owners(own.iter().map(|&own| common(own, from))),
        };
        let [multicast, broadcast, groups] = EVERYONE;
        let unicast = [
            (0, multicast.0 - 1),
            (multicast.1 + 1, broadcast.0 - 1),
            (broadcast.1 + 1, groups.0 - 1),
        ];
        let receivers = self.owners(unicast.iter().map(|&own| common(own, to)));
        Ok(Ends { senders, receivers })
    }
}
