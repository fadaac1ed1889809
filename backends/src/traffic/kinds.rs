//! Refines the program's classes by everything else that a route depends on.

use coder_nta::{
    Automaton, Context, Destination, Field, Interner, PacketMap, Program, ResourceId, ResourceKind,
    Transition,
};
use itertools::Itertools;

use crate::Unnamed;
use crate::route::{Catalogue, MachineId, RewritesId};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Protocol {
    Ip,
    /// With its addressee's address as its target.
    Arp,
    Other,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct Kind {
    pub class: u32,
    pub protocol: Protocol,
    pub addressee: Destination,
    /// The destination after each set of rewrites that may change it.
    pub readdressed: Vec<(RewritesId, Destination)>,
}

/// What one automaton asks of the back end.
pub(super) struct Needs {
    pub machine: MachineId,
    pub guarantees: Vec<ResourceId>,
    pub caps: Vec<ResourceId>,
}

pub(super) struct Kinds<'p> {
    program: &'p Program,
    pub map: PacketMap,
    pub kinds: Interner<Kind>,
    /// For each automaton of the program, and last for unnamed traffic.
    needs: Vec<Needs>,
}

impl<'p> Kinds<'p> {
    pub fn new(
        program: &'p Program,
        unnamed: Unnamed,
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
            let (caps, guarantees) =
                consumed.partition(|&id| program[id].kind == ResourceKind::Cap);
            Needs { machine: catalogue.add(automaton), guarantees, caps }
        });
        let mut this = Self {
            program,
            map: program.classes(),
            kinds: Interner::default(),
            needs: needs.collect(),
        };

        let (ip, arp) = (cx.space.having(Field::IpDst), cx.space.having(Field::ArpOp));
        let by_target = cx.space.fix(cx.destinations(), Field::ArpOp, 1);
        let agree = cx.space.zip(by_target, cx.destinations(), |a, b| (a == b).into());
        let asks_for_a_host = cx.space.filter(agree, |agree| agree == 1);
        let arp = cx.space.and(arp, asks_for_a_host);
        let protocols = cx.space.zip(ip.indicator(), arp.indicator(), |ip, arp| ip + 2 * arp);
        let addressed =
            cx.space.zip(cx.destinations(), protocols, |to, protocol| 3 * to + protocol);
        this.map = cx.space.zip(this.map, addressed, |class, addressed| {
            let protocol = [Protocol::Other, Protocol::Ip, Protocol::Arp][addressed as usize % 3];
            this.kinds.intern(Kind {
                class,
                protocol,
                addressee: Destination::from_value(addressed / 3),
                readdressed: Vec::new(),
            })
        });
        if catalogue.rewrites.len() > 1 {
            this.follow_rewrites(catalogue, cx);
        }
        this
    }

    pub fn needs(&self, class: u32) -> &Needs {
        &self.needs[self
            .program
            .group(class)
            .map_or(self.needs.len() - 1, |group| group.automaton as usize)]
    }

    fn follow_rewrites(&mut self, catalogue: &Catalogue, cx: &mut Context<'_>) {
        let destinations = cx.destinations();
        let of_ip = cx.space.fix(destinations, Field::EthType, Field::IPV4);
        let mut after = rustc_hash::FxHashMap::default();
        self.map = cx.space.flat_map(self.map, |space, id| {
            let kind = self.kinds[id].clone();
            let by_mac =
                kind.protocol != Protocol::Ip || !matches!(kind.addressee, Destination::Host(_));
            let outlets = &catalogue.machines[self.needs(kind.class).machine].outlets;
            let readdressing = outlets
                .iter()
                .filter(|outlet| outlet.host.is_none())
                .map(|outlet| outlet.rewrites)
                .unique()
                .filter(|&id| {
                    let rewrites = &catalogue.rewrites[id];
                    rewrites.contains_key(&Field::IpDst)
                        || by_mac && rewrites.keys().any(|field| field.is_destination())
                });
            readdressing.fold(PacketMap::constant(id), |kinds, rewrites| {
                let all = if kind.protocol == Protocol::Ip { of_ip } else { destinations };
                let new = *after
                    .entry((all, rewrites))
                    .or_insert_with(|| space.before(all, &catalogue.rewrites[rewrites]));
                space.zip(kinds, new, |id, to| {
                    let mut kind = self.kinds[id].clone();
                    kind.readdressed.push((rewrites, Destination::from_value(to)));
                    self.kinds.intern(kind)
                })
            })
        });
    }
}
