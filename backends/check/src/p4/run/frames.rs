//! The ends of the pipeline: the parser, the replication of packets, and the deparser.

use coder_nta::{Field, Operand, PacketMap, PacketSet};

use super::{Pipeline, State};
use crate::fault::Fault;
use crate::model::{CONTROLLER, COUNTER, Care, DROP, Effect, Emission, Frame, Run, Tag};
use crate::p4::code::{CONTROLLER_PORT, DROP_PORT, TAG_MEMBERS, TAGS};
use crate::p4::values::{Base, Value};

const VLAN: u64 = 0x8100;

/// The members of the metadata in which the parser leaves what the model does not know.
const PARSERS_OWN: [&str; 6] = [
    "meta.ip_start",
    "meta.ip_length",
    "meta.ip_next",
    "meta.extension",
    "meta.extension_length",
    "meta.payload_start",
];

/// The slots that are emitted, with their fields.
const EMITTED: [(&str, Field); 17] = [
    ("hdr.arp.sender", Field::ArpSender),
    ("hdr.arp.target", Field::ArpTarget),
    ("hdr.ethernet.src", Field::EthSrc),
    ("hdr.ethernet.dst", Field::EthDst),
    ("packet.ip_src", Field::IpSrc),
    ("packet.ip_dst", Field::IpDst),
    ("packet.addr_src_0", Field::SourceWord(0)),
    ("packet.addr_src_1", Field::SourceWord(1)),
    ("packet.addr_src_2", Field::SourceWord(2)),
    ("packet.addr_src_3", Field::SourceWord(3)),
    ("packet.addr_dst_0", Field::DestinationWord(0)),
    ("packet.addr_dst_1", Field::DestinationWord(1)),
    ("packet.addr_dst_2", Field::DestinationWord(2)),
    ("packet.addr_dst_3", Field::DestinationWord(3)),
    ("packet.ip_dscp", Field::IpDscp),
    ("packet.l4_src", Field::SrcPort),
    ("packet.l4_dst", Field::DstPort),
];

impl Pipeline<'_> {
    /// What the switch does with frames that arrive with these pushed tags.
    pub fn arrive(&self, tags: &[Tag], care: Care, run: &mut Run<'_, '_>) -> PacketMap {
        let tagged = run.space.equals(Field::VlanTagged, 1);
        run.either(tagged, |run, own_tag| {
            let pushed = tags.iter().rev().map(|tag| {
                [(1, 1), (VLAN, 16), (tag.pcp, 3), (0, 1), (tag.id, 12)]
                    .map(|(value, bits)| Value::number(value, bits))
            });
            let own = [
                Value::number(1, 1),
                Value::of(Base::OwnKind, 16),
                Value::field(Field::VlanPcp),
                Value::of(Base::OwnDei, 1),
                Value::field(Field::VlanId),
            ];
            let wire: Vec<[Value; 5]> = pushed.chain(own_tag.then_some(own)).collect();
            if wire.len() > TAGS.len() {
                return run.fault(Fault::misconfigured("a frame has three VLAN tags"));
            }
            let mut slots = self.parsed();
            slots.splice(..wire.len() * TAG_MEMBERS.len(), wire.concat());
            self.resume(
                State {
                    slots,
                    is_egress: false,
                    at: 0,
                    own_tag,
                    care,
                    meters: Vec::new(),
                    counted: Vec::new(),
                    in_stage: false,
                    written: Vec::new(),
                    answers: Vec::new(),
                },
                run,
            )
        })
    }

    /// The slots after parsing a frame with no tag.
    fn parsed(&self) -> Vec<Value> {
        let each = self.code.slots.iter().zip(&self.code.field_of).map(|(name, field)| {
            let emitted = EMITTED.iter().find(|slot| slot.0 == name).map(|slot| slot.1);
            let parsed = field.filter(|&field| {
                field > Field::Egress && !(Field::VlanTagged..=Field::VlanPcp).contains(&field)
            });
            let has = name
                .strip_prefix("meta.has_")
                .and_then(|rest| self.code.slots.find(&format!("meta.{rest}")));
            match (
                emitted.or(parsed),
                has.and_then(|slot| self.code.field_of[slot as usize]),
                self.code.metadata.get(name),
            ) {
                (Some(field), _, _) => Value::field(field),
                (_, Some(field), _) if field.is_deep() => Value::of(Base::Has(field), 1),
                (_, _, Some(&bits))
                    if !name.starts_with("meta.dns_") && !PARSERS_OWN.contains(&name.as_str()) =>
                {
                    Value::number(0, bits)
                }
                _ => match name.as_str() {
                    "hdr.eth_type.valid" => Value::number(1, 1),
                    "standard.ingress_port" => Value::of(Base::Field(Field::Ingress), 9),
                    "hdr.link_tag.valid"
                    | "hdr.own_tag.valid"
                    | "standard.egress_spec"
                    | "standard.mcast_grp"
                    | "standard.egress_rid" => Value::number(0, 0),
                    _ => Value::UNKNOWN,
                },
            }
        });
        each.collect()
    }

    /// Runs egress for each copy that ingress asked for.
    pub(super) fn replicate(&self, state: &State, run: &mut Run<'_, '_>) -> PacketMap {
        let [spec, group, port, replica] =
            ["egress_spec", "mcast_grp", "egress_port", "egress_rid"]
                .map(|name| self.code.slot(&format!("standard.{name}")).index());
        let members = match (state.slots[group].constant(), state.slots[spec].constant()) {
            (Some(0), Some(DROP_PORT)) => Vec::new(),
            (Some(0), Some(port)) => vec![(0, port)],
            (Some(group @ 1..), _) => self.entries.groups.get(&group).cloned().unwrap_or_default(),
            _ => return run.fault(Fault::misconfigured("the output port is not a number")),
        };
        let nothing = run.effect(Effect::Emit(Vec::new(), state.meters.clone()));
        members.into_iter().fold(nothing, |all, member| {
            let mut copy = State {
                is_egress: true,
                at: 0,
                meters: Vec::new(),
                in_stage: false,
                ..state.clone()
            };
            (copy.slots[replica], copy.slots[port], copy.slots[spec]) =
                (Value::number(member.0, 16), Value::number(member.1, 9), Value::number(0, 9));
            let copy = self.resume(copy, run);
            let copy = never_back(copy, member.1, run);
            run.both(all, copy)
        })
    }

    pub(super) fn deparse(&self, state: &State, run: &mut Run<'_, '_>) -> PacketMap {
        let sent = self.sent(state, run);
        if state.counted.is_empty() {
            return sent;
        }
        let counts =
            state.counted.iter().map(|&number| Emission::report(COUNTER, number, Frame::default()));
        let counts = run.effect(Effect::Emit(counts.collect(), Vec::new()));
        run.both(sent, counts)
    }

    fn sent(&self, state: &State, run: &mut Run<'_, '_>) -> PacketMap {
        let get = |name: &str| state.slots[self.code.slot(name).index()];
        if get("standard.egress_spec").constant() == Some(DROP_PORT) {
            return DROP;
        }
        let changes = EMITTED
            .iter()
            .map(|&(name, field)| Some((field, get(name).fitted(field.bits()).operand()?)))
            .collect::<Option<Vec<_>>>();
        let Some((frame, mut changes)) = tags_of(state).zip(changes) else {
            return run
                .fault(Fault::unmodelled("a header is left with a value that is not modelled"));
        };
        changes.retain(|&(field, value)| value != Operand::Field(field));
        let port = get("standard.egress_port").constant().unwrap_or(0);
        emit(frame, &changes, if port == CONTROLLER_PORT { CONTROLLER } else { port as u32 }, run)
    }
}

/// The frame with just the changes to its tags.
fn tags_of(state: &State) -> Option<Frame> {
    let headers = state.slots[..TAGS.len() * TAG_MEMBERS.len()].chunks(TAG_MEMBERS.len());
    let mut inward = headers.rev().filter(|header| header[0].constant() != Some(0)).peekable();
    let mut frame = Frame::default();
    match inward.next_if(|header| header[1].base == Base::OwnKind && header[3].base == Base::OwnDei)
    {
        Some(own) => [(Field::VlanPcp, own[2]), (Field::VlanId, own[4])]
            .into_iter()
            .try_for_each(|(field, value)| value.operand().map(|value| frame.set(field, value)))?,
        None if state.own_tag => frame.remove_own_tag(),
        None => {}
    }
    for header in inward {
        (header[1].constant()? == VLAN && header[3].constant()? == 0).then_some(())?;
        frame.tags.push(Tag {
            id: header[4].fitted(12).constant()?,
            pcp: header[2].fitted(3).constant()?,
        });
    }
    Some(frame)
}

/// Sends `frame` with those of `changes` that the packet has the fields for.
fn emit(frame: Frame, changes: &[(Field, Operand)], port: u32, run: &mut Run<'_, '_>) -> PacketMap {
    let Some((&(field, value), rest)) = changes.split_first() else {
        return run.effect(Effect::Emit(
            vec![Emission { port: Some(port), unless_back: false, frame }],
            Vec::new(),
        ));
    };
    let (has_field, has_source) = (
        run.space.having(field),
        value.field().map_or(PacketSet::ALL, |source| run.space.having(source)),
    );
    let cases = run
        .space
        .zip(has_field.indicator(), has_source.indicator(), |field, source| field + field * source);
    run.split(cases, None, |run, case| {
        let mut frame = frame.clone();
        frame.set(field, [Operand::Field(field), Operand::Constant(0), value][case as usize]);
        emit(frame, rest, port, run)
    })
}

/// Restates "dropped if it came in by `port`" without testing the port, which keeps a flood from
/// making the whole switch's behaviour depend on it.
fn never_back(copy: PacketMap, port: u64, run: &mut Run<'_, '_>) -> PacketMap {
    if run.space.top(copy) != Some(Field::Ingress) {
        return copy;
    }
    let (elsewhere, back) =
        (run.space.fix(copy, Field::Ingress, port + 1), run.space.equals(Field::Ingress, port));
    if run.space.choose(back, DROP, elsewhere) != copy {
        return copy;
    }
    let effects = &mut run.effects.0;
    run.space.map(elsewhere, |effect| match effects[effect].clone() {
        Effect::Emit(emissions, meters) => effects.intern(Effect::Emit(
            emissions.into_iter().map(|e| Emission { unless_back: true, ..e }).collect(),
            meters,
        )),
        _ => effect,
    })
}
