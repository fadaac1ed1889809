//! The routes of example packets between all hosts, with the rules that they hit.
//!
//! Routes to one addressee soon merge, and from there on are followed and stored once.

mod examples;
mod states;

use coder_nta::interpret::Store;
use coder_nta::{
    ArcId, Context, Destination, Diagnostic, Interner, NodeId, Packet, PacketMap, Program, Rate,
    Rewrites,
};
use itertools::Itertools;
use rayon::prelude::*;
use rustc_hash::FxHashMap;

use super::crossing::{MOST_VISITS, Onward};
use super::model::Frame;
use super::probe::SENDER_FIELDS;
use super::reservations::Reservations;
use super::shown::Addresses;
use super::switches::Switches;
use super::{Installed, Visit};

/// A thread gets at least this many addressees, since it starts by copying the switches.
const FEWEST_ADDRESSEES: usize = 16;

/// What happens to the packets that are addressed to one destination.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Routes {
    /// The destination.
    pub addressee: Destination,
    /// For each sender and class, a packet in the empty state, and then in states that change its way.
    pub examples: Vec<Example>,
    /// Every part of their routes. A leg stands after all that follow it.
    pub legs: Vec<Leg>,
    /// The IPv6 addresses that they may write in cells.
    pub addresses: Addresses,
}

/// One packet, in one state.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Example {
    /// The host that sends it.
    pub sender: NodeId,
    /// Its value in [`Program::classes`].
    pub class: u32,
    /// The packet as it is written after `send` in a test, or `None` for `tcp SENDER -> ADDRESSEE`.
    pub text: Option<String>,
    /// The cells that are not 0 when it is sent, each as `VARIABLE[KEY] = VALUE`.
    pub state: Vec<String>,
    /// The index of its first leg.
    pub first: usize,
}

/// A trip over one cable, and what comes of it.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Leg {
    /// The cable, and the direction.
    pub arc: ArcId,
    /// What the switch at its end does, if that is a switch.
    pub visit: Option<Visit>,
    /// The changes that the host at its end sees, if that keeps the packet.
    pub rewrites: Rewrites,
    /// The index of the next leg of each copy.
    pub onward: Vec<usize>,
}

impl Installed<'_> {
    /// The bandwidth that `routes.json` reserves, by [`ArcId::index`].
    ///
    /// # Errors
    /// The file is missing or malformed, or reserves more than a link has.
    pub fn reserved(&self) -> Result<Vec<Rate>, Diagnostic> {
        let Switches { wiring, network, .. } = &self.switches;
        let loads = Reservations::read(self.files, wiring, network)?.fit_the_links()?;
        Ok(loads.into_iter().map(|load| Rate(load.try_into().unwrap_or(u64::MAX))).collect())
    }

    /// Follows a packet of each class from each of `senders` to each of `addressees`, and gives what
    /// `keep` makes of each addressee's routes. They are not all held at once.
    #[doc(hidden)]
    pub fn routes<T: Send>(
        &self,
        senders: &[NodeId],
        addressees: &[Destination],
        cx: &mut Context<'_>,
        keep: impl Fn(Routes) -> T + Sync,
    ) -> Vec<T> {
        let (program, addresses) = (self.program, &self.addresses);
        let senders =
            senders.iter().map(|&host| (host, cx.from_host(program.classes(), host))).collect_vec();
        let size = addressees.len().div_ceil(rayon::current_num_threads()).max(FEWEST_ADDRESSEES);
        let shards = addressees.chunks(size).map(|own| (own, self.switches.clone(), cx.clone()));
        let each = shards.collect_vec().into_par_iter().map(|(own, mut switches, mut cx)| {
            let each = own.iter().map(|&to| {
                routes(&senders, to, &mut switches, (program, addresses.clone()), &mut cx)
            });
            each.map(&keep).collect_vec()
        });
        each.flatten_iter().collect()
    }
}

/// Each sender comes with the classes of its packets.
fn routes(
    senders: &[(NodeId, PacketMap)],
    addressee: Destination,
    switches: &mut Switches<'_>,
    (program, mut addresses): (&Program, Addresses),
    cx: &mut Context<'_>,
) -> Routes {
    let (mut examples, mut states) = (Vec::new(), states::States::default());
    let mut chart = Chart::default();
    for sample in examples::to(addressee, senders, cx) {
        let Some(uplink) = cx.network.uplink(sample.sender) else { continue };
        for (sample, mut store, state) in states.around(&sample, switches, program, cx) {
            let packet = &sample.packet;
            addresses.note(packet);
            let anonymous = SENDER_FIELDS.iter().fold(packet.clone(), |own, &f| own.with(f, 0));
            let mut walk = Walk {
                kind: chart.kinds.intern(anonymous),
                limit: chart.legs.len() + MOST_VISITS,
                passed: Vec::new(),
                chart: &mut chart,
                store: &mut store,
                packet,
                program,
            };
            let (first, _) = walk.follow((uplink, Frame::default()), switches, cx);
            let text = sample.text(addressee, cx);
            examples.push(Example {
                sender: sample.sender,
                class: sample.class,
                text,
                state,
                first,
            });
        }
    }
    Routes { addressee, examples, legs: chart.legs, addresses }
}

#[derive(Default)]
struct Chart {
    legs: Vec<Leg>,
    /// The packets, less what tells of their senders.
    kinds: Interner<Packet>,
    /// The legs that hold for a kind of packet, whoever sent it and whatever the state.
    shared: FxHashMap<(u32, (ArcId, Frame)), usize>,
}

impl Chart {
    fn add(&mut self, leg: Leg) -> usize {
        self.legs.push(leg);
        self.legs.len() - 1
    }
}

struct Walk<'w> {
    chart: &'w mut Chart,
    program: &'w Program,
    packet: &'w Packet,
    kind: u32,
    store: &'w mut Store,
    passed: Vec<(ArcId, Frame)>,
    /// The number of legs at which this packet is given up.
    limit: usize,
}

impl Walk<'_> {
    /// The leg of a frame that arrives at a switch, and whether that is particular to this packet.
    fn follow(
        &mut self,
        here: (ArcId, Frame),
        switches: &mut Switches<'_>,
        cx: &mut Context<'_>,
    ) -> (usize, bool) {
        let leg = |arc, visit, onward| Leg { arc, visit, rewrites: Rewrites::new(), onward };
        let (arc, key) = (here.0, (self.kind, here));
        if let Some(&known) = self.chart.shared.get(&key) {
            return (known, false);
        }
        if self.passed.contains(&key.1) || self.chart.legs.len() > self.limit {
            self.limit = 0;
            return (self.chart.add(leg(arc, Some(switches.looping(arc)), Vec::new())), true);
        }
        let crossing = switches.cross(
            (arc, &key.1.1),
            self.packet,
            (self.store, &[]),
            self.program,
            &mut cx.space,
        );
        let (mut onward, mut is_particular) = (Vec::new(), crossing.is_particular);
        self.passed.push(key.1.clone());
        for (out, next) in crossing.copies {
            onward.push(match next {
                Onward::Kept(rewrites) => {
                    self.chart.add(Leg { rewrites, ..leg(out, None, Vec::new()) })
                }
                Onward::Arrives(next, frame) => {
                    let (rest, is_its_own) = self.follow((next, frame), switches, cx);
                    is_particular |= is_its_own;
                    if next == out { rest } else { self.chart.add(leg(out, None, vec![rest])) }
                }
            });
        }
        self.passed.pop();
        let index = self.chart.add(leg(arc, Some(crossing.visit), onward));
        self.chart.shared.extend((!is_particular).then_some((key, index)));
        (index, is_particular)
    }
}
