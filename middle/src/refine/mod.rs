//! Whether one program is a refinement of another: it names the same packets, allows no other
//! routes, and its limits imply the other's.

mod bound;
mod inclusion;
mod rates;
mod routes;

use coder_nta::{
    Context, Diagnostic, Diagnostics, Field, Interner, Origin, PacketMap, PacketSet, Program, Rate,
};
use itertools::Itertools;

/// Checks that `child` only restricts `parent`. Both are lowered in `cx`, and not composed.
///
/// Routes are compared as sequences of any nodes between a packet's two hosts, so the answer
/// outlasts a change of links. A child may drop packets, and may keep state where the parent has none.
///
/// # Errors
/// Each shows a packet, route or sum that escapes, or says that the parent has state, queries or
/// copies, which no other program can be compared with.
pub fn refine(parent: &Program, child: &Program, cx: &mut Context<'_>) -> Result<(), Diagnostics> {
    let pair = Pair::new(parent, child, cx);
    let mut errors = pair.partition_faults(cx);
    errors.extend(routes::faults(&pair, cx));
    // A sum that lacks some of its packets would only repeat the fault.
    if errors.iter().all(|error| error.code != "refine::missing") {
        errors.extend(rates::faults(&pair, cx));
    }
    if errors.is_empty() { Ok(()) } else { Err(errors) }
}

/// For each of [`Program::totals`] of `whole`, how much of it `part` takes: the most that it lets
/// in under a cap, or the least that it reserves of a guarantee. `None` is no limit.
pub fn taken(whole: &Program, part: &Program, cx: &mut Context<'_>) -> Vec<Option<Rate>> {
    rates::taken(&Pair::new(whole, part, cx), cx)
}

/// Errors of one kind beyond this many are left for the next run.
const MOST_FAULTS: usize = 10;

/// Two programs, and the parts into which they cut the packets together.
struct Pair<'a> {
    parent: &'a Program,
    child: &'a Program,
    /// The parent's and the child's class of each part. Part 0 is named by neither.
    parts: Vec<[u32; 2]>,
    part_of: PacketMap,
}

impl<'a> Pair<'a> {
    fn new(parent: &'a Program, child: &'a Program, cx: &mut Context<'_>) -> Self {
        let mut parts = Interner::default();
        let nothing = PacketMap::constant(parts.intern([Program::SILENT; 2]));
        let judged = judged(cx);
        let [ours, theirs] =
            [parent, child].map(|own| cx.space.choose(judged, own.classes(), nothing));
        let part_of = cx.space.zip(ours, theirs, |a, b| parts.intern([a, b]));
        Self { parent, child, parts: parts.into_vec(), part_of }
    }

    fn partition_faults(&self, cx: &mut Context<'_>) -> Diagnostics {
        let lopsided = (0..).zip(&self.parts).filter(|(_, own)| (own[0] == 0) != (own[1] == 0));
        let each = lopsided.take(MOST_FAULTS).map(|(part, &classes)| {
            let packets = cx.space.filter(self.part_of, |own| own == part);
            let packet = example(packets, cx);
            let (ours, theirs) = self.origins(classes);
            if classes[1] == Program::SILENT {
                let message = format!("the child says nothing of the packet {packet}");
                let error = Diagnostic::error("refine::missing", message)
                    .label(ours.span, format!("`{}` of the parent matches it", ours.name))
                    .help("the child's statements must together match all that the parent's do");
                let sibling = self.parts.iter().find(|own| own[0] == classes[0] && own[1] != 0);
                let span = sibling.and_then(|&own| self.origins(own).1.span);
                error.label(span, "the child takes some of its packets here, but not this one")
            } else {
                let message =
                    format!("the child reaches beyond the parent, to the packet {packet}");
                let error = Diagnostic::error("refine::outside", message)
                    .label(theirs.span, format!("`{}` of the child matches it", theirs.name))
                    .help("narrow it to the packets that the parent matches");
                let sibling = self.parts.iter().find(|own| own[1] == classes[1] && own[0] != 0);
                let span = sibling.and_then(|&own| self.origins(own).0.span);
                error.label(span, "the parent's statement does not")
            }
        });
        each.collect()
    }

    /// The parent's and the child's statement for a part.
    fn origins(&self, [ours, theirs]: [u32; 2]) -> (Origin, Origin) {
        let first = |program: &Program, class| {
            let origin = program.group(class).and_then(|group| group.origins.first());
            origin.cloned().unwrap_or_else(|| Origin::new("a statement", None))
        };
        (first(self.parent, ours), first(self.child, theirs))
    }
}

/// The packets that hosts can send, and those from addresses that no host has yet.
fn judged(cx: &mut Context<'_>) -> PacketSet {
    let owned = cx.network.hosts().flat_map(|host| cx.owned(host)).copied().collect_vec();
    let (owned, ip) = (cx.space.within(Field::IpSrc, owned), cx.space.having(Field::IpSrc));
    let (unowned, sent) = (cx.space.minus(ip, owned), cx.sent_by(cx.network.hosts()));
    let unowned = cx.space.and(sent, unowned);
    cx.space.or(cx.visible(), unowned)
}

fn example(packets: PacketSet, cx: &mut Context<'_>) -> String {
    let any = |cx: &Context<'_>| Some(cx.space.witness(packets)?.describe(cx.network));
    cx.example(packets).or_else(|| any(cx)).unwrap_or_default()
}
