//! Everything about a packet that its automaton's verdict depends on.

use coder_nta::{
    Automaton, Context, Destination, Field, Interner, PacketMap, Program, Rewrites, Space,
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
        let (destinations, space) = (cx.destinations(), &mut cx.space);
        let mut all = Interner::default();
        let blank = Kind {
            class: 0,
            atom: 0,
            addressee: Destination::Nobody,
            is_ip: false,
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
        let ip = space.having(Field::IpDst);
        let map = refine(space, map, ip.indicator(), &|kind, value| kind.is_ip = value == 1);
        let map = refine(space, map, destinations, &|kind, value| {
            kind.addressee = Destination::from_value(value)
        });
        let map = refine(space, map, atom_of, &|kind, value| kind.atom = value);
        let map = refine(space, map, program.classes(), &|kind, value| kind.class = value);

        let details = program.automata().iter().map(Details::of).collect_vec();
        let of_ip = space.fix(destinations, Field::EthType, Field::IPV4);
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
            for &rewrites in details
                .rewrites
                .iter()
                .filter(|rewrites| rewrites.contains_key(&Field::IpDst) || !goes_by_ip)
            {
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
        let mut alike = Interner::default();
        let verdicts = all.iter().map(|kind| {
            let automaton = program.group(kind.class).map(|group| group.automaton);
            alike.intern((automaton, kind.addressee, &kind.lacks, &kind.readdressed))
        });
        Self { map, verdicts: verdicts.collect(), all, unnamed }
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
