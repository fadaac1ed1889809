//! Refines the program's classes by everything else that a route depends on.

use coder_nta::{
    Automaton, Context, Demand, Destination, Field, Interner, NodeId, PacketMap, Program,
    ResourceId, ResourceKind, Transition,
};
use itertools::Itertools;

use crate::Unnamed;
use crate::route::{Catalogue, MachineId, RewritesId};

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct Kind {
    pub class: u32,
    pub is_ip: bool,
    /// Whether it is one of its sender's [announcements](Context::announcements).
    pub announces: bool,
    /// Nobody, where that makes no difference.
    pub addressee: Destination,
    /// The destination after each set of rewrites that may change it.
    pub readdressed: Vec<(RewritesId, Destination)>,
}

/// What one automaton asks of the back end.
pub(super) struct Needs {
    pub machine: MachineId,
    pub guarantees: Vec<ResourceId>,
    pub caps: Vec<ResourceId>,
    /// The one that asks for the most routes, if that is more than one.
    pub mutex: Option<ResourceId>,
    /// Whether its packets are all treated alike, whomever they are for.
    is_simple: bool,
}

pub(super) struct Kinds<'p> {
    program: &'p Program,
    /// It tells addressees apart only in the classes that need it, so that its size is not the number
    /// of pairs of hosts.
    map: PacketMap,
    /// It tells the addressees of all IP packets apart, for those that have a demand.
    addressed: PacketMap,
    /// The kinds that address resolution has where it is an announcement.
    announced: PacketMap,
    pub kinds: Interner<Kind>,
    /// For each automaton of the program, and last for unnamed traffic.
    needs: Vec<Needs>,
}

impl<'p> Kinds<'p> {
    pub fn new(
        program: &'p Program,
        unnamed: Unnamed,
        has_demands: bool,
        catalogue: &mut Catalogue,
        cx: &mut Context<'_>,
    ) -> Self {
        let default = match unnamed {
            Unnamed::Forward => Automaton::pass(),
            Unnamed::Drop => Automaton::anywhere(Transition::Drop),
        };
        let needs = program.automata().iter().chain([&default]).map(|automaton| {
            let consumed = automaton
                .all_transitions()
                .flat_map(Transition::consumes)
                .copied()
                .sorted()
                .dedup();
            let of_kind = |kind| consumed.clone().filter(move |&id| program[id].kind == kind);
            let [caps, guarantees] = [ResourceKind::Cap, ResourceKind::Guarantee]
                .map(|kind| of_kind(kind).collect_vec());
            let mutexes = of_kind(ResourceKind::Mutex).filter(|&id| program[id].routes > 1);
            let mutex = mutexes.max_by_key(|&id| program[id].routes);
            let machine = catalogue.add(automaton);
            let own = &catalogue.machines[machine];
            let is_plain =
                own.free_at_once().is_some_and(|outlet| !own.outlets[outlet].at_addressee);
            let is_simple = (is_plain || own.only_drops())
                && guarantees.is_empty()
                && caps.is_empty()
                && mutex.is_none();
            Needs { machine, guarantees, caps, mutex, is_simple }
        });
        let mut this = Self {
            program,
            map: program.classes(),
            addressed: program.classes(),
            announced: program.classes(),
            kinds: Interner::default(),
            needs: needs.collect(),
        };

        let ip = cx.ip_traffic();
        let addressees =
            cx.space.zip(cx.destinations(), ip.indicator(), |to, is_ip| 4 * to + is_ip);
        let addressees = without_refused(addressees, cx);
        let simple = cx.space.filter(program.classes(), |class| this.needs(class).is_simple);
        let coarse = cx.space.choose(simple, PacketMap::constant(0), addressees);
        this.map = this.refined(program.classes(), coarse, catalogue, cx);
        let (silent, to_all) =
            (PacketMap::constant(Program::SILENT), 4 * Destination::Everyone.value() + 2);
        let resolving = cx.space.choose(cx.resolution(), program.classes(), silent);
        this.announced = this.refined(resolving, PacketMap::constant(to_all), catalogue, cx);
        if has_demands {
            let of_ip = cx.space.choose(ip, addressees, PacketMap::constant(0));
            this.addressed = this.refined(program.classes(), of_ip, catalogue, cx);
        }
        this
    }

    /// `classes`, split by `addressees`, which gives four times a destination, two more for an announcement,
    /// and one more for IP.
    fn refined(
        &mut self,
        classes: PacketMap,
        addressees: PacketMap,
        catalogue: &Catalogue,
        cx: &mut Context<'_>,
    ) -> PacketMap {
        let map = cx.space.zip(classes, addressees, |class, to| {
            self.kinds.intern(Kind {
                class,
                is_ip: to % 2 == 1,
                announces: to % 4 == 2,
                addressee: Destination::from_value(to / 4),
                readdressed: Vec::new(),
            })
        });
        if catalogue.rewrites.len() > 1 { self.follow_rewrites(map, catalogue, cx) } else { map }
    }

    /// The kinds of the announcements of `host`.
    pub fn announced_by(&self, host: NodeId, cx: &mut Context<'_>) -> PacketMap {
        cx.from_host(self.announced, host)
    }

    /// The kinds of the other packets that it may send.
    pub fn of_host(&self, host: NodeId, demands: &[&Demand], cx: &mut Context<'_>) -> PacketMap {
        let map = cx.from_host(self.map, host);
        if demands.is_empty() {
            return map;
        }
        let demanded = cx.owned_by(Field::Destination, demands.iter().map(|demand| demand.to));
        let (ip, addressed) = (cx.ip_traffic(), cx.from_host(self.addressed, host));
        let demanded = if cx.network.has_ipv6() { cx.space.and(demanded, ip) } else { demanded };
        cx.space.choose(demanded, addressed, map)
    }

    pub fn needs(&self, class: u32) -> &Needs {
        &self.needs[self
            .program
            .group(class)
            .map_or(self.needs.len() - 1, |group| group.automaton as usize)]
    }

    fn follow_rewrites(
        &mut self,
        map: PacketMap,
        catalogue: &Catalogue,
        cx: &mut Context<'_>,
    ) -> PacketMap {
        let destinations = cx.destinations();
        let of_ip = match cx.network.has_ipv6() {
            true => destinations,
            false => cx.space.fix(destinations, Field::EthType, Field::IPV4),
        };
        let mut after = rustc_hash::FxHashMap::default();
        cx.space.flat_map(map, |space, id| {
            let kind = self.kinds[id].clone();
            let by_mac = !kind.is_ip || !matches!(kind.addressee, Destination::Host(_));
            let (needs, is_addressed) =
                (self.needs(kind.class), kind.is_ip || kind.addressee != Destination::Nobody);
            if !is_addressed && needs.is_simple {
                return PacketMap::constant(id);
            }
            let outlets = &catalogue.machines[needs.machine].outlets;
            let readdressing = outlets
                .iter()
                .filter(|outlet| outlet.host.is_none())
                .map(|outlet| outlet.rewrites)
                .unique()
                .filter(|&id| {
                    let rewrites = &catalogue.rewrites[id];
                    rewrites.keys().any(|field| field.address() == Some(Field::Destination))
                        || by_mac && rewrites.keys().any(|field| field.is_destination())
                });
            readdressing.fold(PacketMap::constant(id), |kinds, rewrites| {
                let all = if kind.is_ip { of_ip } else { destinations };
                let new = *after
                    .entry((all, rewrites))
                    .or_insert_with(|| space.before(all, &catalogue.rewrites[rewrites]));
                space.zip(kinds, new, |id, to| {
                    let mut kind = self.kinds[id].clone();
                    kind.readdressed.push((rewrites, Destination::from_value(to)));
                    self.kinds.intern(kind)
                })
            })
        })
    }
}

/// `addressees` with nobody for the TCP and the like to a link-local address, which no edge port admits. Otherwise
/// each rule for a host's address would have a twin for its MAC address.
fn without_refused(addressees: PacketMap, cx: &mut Context<'_>) -> PacketMap {
    if !cx.network.has_ipv6() {
        return addressees;
    }
    let (off_link, nobody) = (cx.off_link(), PacketMap::constant(4 * Destination::Nobody.value()));
    cx.space.choose(off_link, nobody, addressees)
}
