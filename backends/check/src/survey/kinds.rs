//! Everything about a packet that its automaton's verdict depends on.

use coder_nta::{
    Automaton, Context, Destination, Field, Interner, NodeId, PacketMap, Program, Rewrites, Space,
    Transition,
};
use itertools::Itertools;
use rustc_hash::FxHashMap;

use coder_format::Unnamed;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Kind {
    pub class: u32,
    pub atom: u32,
    pub addressee: Destination,
    pub is_ip: bool,
    pub is_resolution: bool,
    /// The header fields that its automaton's operations read and the packet lacks.
    pub lacks: Vec<Field>,
    /// Its destination after each set of rewrites in its automaton that can change that.
    pub readdressed: Vec<(Rewrites, Destination)>,
}

impl Kind {
    /// Whether it is for everyone, before or after some rewrite.
    pub fn is_broadcast(&self) -> bool {
        let mut all = self.readdressed.iter().map(|found| found.1).chain([self.addressee]);
        all.any(|to| to == Destination::Everyone)
    }
}

#[derive(Clone)]
pub(crate) struct Kinds {
    pub map: PacketMap,
    pub all: Interner<Kind>,
    /// For each kind, a number that those share whose journeys are judged alike.
    pub verdicts: Vec<u32>,
    /// The kind that some address resolution is instead, where its addressee sends it.
    announced: FxHashMap<u32, u32>,
    /// The automaton of traffic that the program does not name.
    pub unnamed: Automaton,
}

impl Kinds {
    pub fn new(
        atom_of: PacketMap,
        program: &Program,
        unnamed: Unnamed,
        cx: &mut Context<'_>,
    ) -> Self {
        let (ip, resolution, has_ipv6) = (cx.ip_traffic(), cx.resolution(), cx.network.has_ipv6());
        let (destinations, space) = (cx.destinations(), &mut cx.space);
        let mut all = Interner::default();
        let blank = Kind {
            class: 0,
            atom: 0,
            addressee: Destination::Nobody,
            is_ip: false,
            is_resolution: false,
            lacks: Vec::new(),
            readdressed: Vec::new(),
        };
        let map = PacketMap::constant(all.intern(blank));
        let mut refine = |space: &mut Space, kinds, by, set: &dyn Fn(&mut Kind, u32)| {
            space.zip(kinds, by, |kind, value| {
                let mut kind = all[kind].clone();
                set(&mut kind, value);
                all.intern(kind)
            })
        };
        let map = refine(space, map, ip.indicator(), &|kind, value| kind.is_ip = value == 1);
        let map = refine(space, map, resolution.indicator(), &|kind, value| {
            kind.is_resolution = value == 1
        });
        let map = refine(space, map, destinations, &|kind, value| {
            kind.addressee = Destination::from_value(value)
        });
        let map = refine(space, map, atom_of, &|kind, value| kind.atom = value);
        let map = refine(space, map, program.classes(), &|kind, value| kind.class = value);

        let details = program.automata().iter().map(Details::of).collect_vec();
        let of_ip = if has_ipv6 {
            destinations
        } else {
            space.fix(destinations, Field::EthType, Field::IPV4)
        };
        let mut redirected = FxHashMap::default();
        let map = space.flat_map(map, |space, id| {
            let (mut map, kind) = (PacketMap::constant(id), all[id].clone());
            let Some(details) =
                program.group(kind.class).map(|group| &details[group.automaton as usize])
            else {
                return map;
            };
            let mut refine = |space: &mut Space, by, set: &dyn Fn(&mut Kind, u32)| {
                map = space.zip(map, by, |kind, value| {
                    let mut kind = all[kind].clone();
                    set(&mut kind, value);
                    all.intern(kind)
                });
            };
            for &field in &details.fields {
                let having = space.having(field);
                refine(space, having.indicator(), &|kind, has| {
                    kind.lacks.extend((has == 0).then_some(field))
                });
            }
            let goes_by_ip = kind.is_ip && matches!(kind.addressee, Destination::Host(_));
            for &rewrites in details.rewrites.iter().filter(|rewrites| {
                rewrites.keys().any(|own| own.address() == Some(Field::Destination)) || !goes_by_ip
            }) {
                let before = if kind.is_ip { of_ip } else { destinations };
                let after = *redirected
                    .entry((before, rewrites))
                    .or_insert_with(|| space.before(before, rewrites));
                refine(space, after, &|kind, to| {
                    kind.readdressed.push((rewrites.clone(), Destination::from_value(to)))
                });
            }
            map
        });
        let unnamed = if unnamed == Unnamed::Drop {
            Automaton::anywhere(Transition::Drop)
        } else {
            Automaton::pass()
        };
        let returning = (0..all.len() as u32).filter(|&id| {
            all[id].is_resolution && matches!(all[id].addressee, Destination::Host(_))
        });
        let announced = returning.collect_vec().into_iter().map(|id| {
            let mut kind = all[id].clone();
            let sender = std::mem::replace(&mut kind.addressee, Destination::Everyone);
            kind.readdressed
                .iter_mut()
                .filter(|own| own.1 == sender)
                .for_each(|own| own.1 = Destination::Everyone);
            (id, all.intern(kind))
        });
        let announced = announced.collect();
        let mut alike = Interner::default();
        let verdicts = all.iter().map(|kind| {
            let automaton = program.group(kind.class).map(|group| group.automaton);
            alike.intern((automaton, kind.addressee, &kind.lacks, &kind.readdressed))
        });
        Self { map, verdicts: verdicts.collect(), announced, all, unnamed }
    }

    /// What a value of [`Self::map`] is when `sender` sends it.
    pub fn sent_by(&self, kind: u32, sender: NodeId) -> u32 {
        let own = &self.all[kind];
        if own.is_resolution && own.addressee == Destination::Host(sender) {
            self.announced[&kind]
        } else {
            kind
        }
    }
}

/// What an automaton's verdict depends on besides the class and the addressee.
struct Details<'a> {
    fields: Vec<Field>,
    rewrites: Vec<&'a Rewrites>,
}

impl<'a> Details<'a> {
    fn of(automaton: &'a Automaton) -> Self {
        let (mut fields, mut rewrites) = (Vec::new(), Vec::new());
        for transition in automaton.all_transitions() {
            match transition {
                Transition::Apply(operation) => fields.extend(operation.fields()),
                Transition::Exit(exit) if exit.host.is_none() => rewrites.push(&exit.rewrites),
                _ => {}
            }
        }
        rewrites.retain(|rewrites| rewrites.keys().any(|field| field.is_destination()));
        let fields = fields
            .into_iter()
            .filter(|field| !field.is_deep() && field.carrier().is_some())
            .sorted()
            .dedup()
            .collect();
        Self { fields, rewrites: rewrites.into_iter().unique().collect() }
    }
}
