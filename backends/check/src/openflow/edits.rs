//! What single actions do to a frame and the registers.

use coder_nta::{Field, Operand, PacketMap, PacketSet, Rewrites};

use super::COUNTER_GROUPS;
use super::actions::{Action, Place};
use super::cells::Content;
use super::keys::Bits;
use super::matches::Named;
use super::run::Working;
use crate::fault::Fault;
use crate::model::{CONTROLLER, COUNTER, Effect, Emission, Frame, Run, Tag};

/// The frame that an action sends, if it sends one.
pub(super) fn emission(action: &Action, working: &Working) -> Option<Emission> {
    let frame = working.frame.clone();
    match *action {
        Action::Output(port) => Some(Emission { port, unless_back: true, frame }),
        Action::Controller => Some(Emission::report(CONTROLLER, working.tunnel, frame)),
        Action::Group(id) => Some(Emission::report(COUNTER, id - COUNTER_GROUPS, Frame::default())),
        _ => None,
    }
}

pub(super) fn bucket_copy(
    edits: &[Action],
    last: &Action,
    working: Working,
    run: &mut Run<'_, '_>,
) -> PacketMap {
    let Some((edit, rest)) = edits.split_first() else {
        return run.effect(Effect::Emit(Vec::from_iter(emission(last, &working)), Vec::new()));
    };
    let applicable = needs(edit, &working.frame, run);
    run.either(applicable, |run, applies| {
        let mut working = working.clone();
        match if applies { apply(edit, &mut working) } else { inapplicable(edit) } {
            Ok(()) => bucket_copy(rest, last, working, run),
            Err(what) => run.fault(what),
        }
    })
}

/// The frame as a match sees it: the VLAN fields are those of the outermost tag.
pub(super) fn as_matched(frame: &Frame) -> Rewrites {
    let outermost = frame.tags.last().into_iter().flat_map(|tag| {
        [(Field::VlanTagged, 1), (Field::VlanId, tag.id), (Field::VlanPcp, tag.pcp)]
    });
    frame
        .rewrites
        .clone()
        .into_iter()
        .chain(outermost.map(|(field, value)| (field, Operand::Constant(value as i64))))
        .collect()
}

pub(super) fn having(named: Named, run: &mut Run<'_, '_>) -> PacketSet {
    match named.protocol {
        Some(protocol) => run.space.equals(Field::IpProto, protocol),
        None => run.space.having(named.field),
    }
}

/// The packets on which an edit has its effect.
pub(super) fn needs(edit: &Action, frame: &Frame, run: &mut Run<'_, '_>) -> PacketSet {
    let has_own_tag = |run: &mut Run<'_, '_>| match frame.get(Field::VlanTagged) {
        Operand::Constant(_) => PacketSet::EMPTY,
        _ => run.space.equals(Field::VlanTagged, 1),
    };
    match *edit {
        Action::PushTag => match frame.tags.len() {
            0 => PacketSet::ALL,
            1 => {
                let own = has_own_tag(run);
                run.space.not(own)
            }
            _ => PacketSet::EMPTY,
        },
        Action::Set(named, _) if named.field < Field::VlanTagged => having(named, run),
        Action::PopTag | Action::Set(..) if frame.tags.is_empty() => has_own_tag(run),
        Action::Move(from, to, _) => {
            let each = [from, to].map(|place| {
                if let Place::Header(named) = place { having(named, run) } else { PacketSet::ALL }
            });
            run.space.intersection(each)
        }
        _ => PacketSet::ALL,
    }
}

pub(super) fn inapplicable(edit: &Action) -> Result<(), Fault> {
    if *edit == Action::PushTag {
        Err(Fault::misconfigured("a third VLAN tag is pushed, which loses the innermost"))
    } else {
        Ok(())
    }
}

pub(super) fn apply(
    edit: &Action,
    Working { frame, registers, contents, tunnel, .. }: &mut Working,
) -> Result<(), Fault> {
    match (edit, frame.tags.last_mut()) {
        (Action::SetTunnel(id), _) => *tunnel = *id,
        (&Action::SetRegister(register, value), _) => {
            registers.remove(&register);
            contents.insert(register, Content::Bits(Bits::number(value)));
        }
        (Action::PushTag, _) => frame.tags.push(Tag { id: 0, pcp: 0 }),
        (Action::PopTag, Some(_)) => _ = frame.tags.pop(),
        (Action::PopTag, None) => frame.remove_own_tag(),
        (Action::Set(Named { field: Field::VlanId, .. }, id), Some(tag)) => tag.id = *id,
        (Action::Set(Named { field: Field::VlanPcp, .. }, pcp), Some(tag)) => tag.pcp = *pcp,
        (Action::Set(named, value), _) => frame.set(named.field, Operand::Constant(*value as i64)),
        (&Action::Move(from, to, bits), _) => {
            let value = match from {
                Place::Header(named) => frame.get(named.field),
                Place::Register(register, offset) => {
                    registers
                        .get(&register)
                        .filter(|held| held.1 == bits && offset == 0)
                        .ok_or_else(|| {
                            Fault::misconfigured(
                                "a register is read that was not written at that width",
                            )
                        })?
                        .0
                }
            };
            match to {
                Place::Header(named) => frame.set(named.field, value),
                Place::Register(register, offset) => {
                    registers.remove(&register);
                    registers.extend((offset == 0).then_some((register, (value, bits))));
                    if let Some(Content::Bits(before)) = contents.remove(&register) {
                        contents.extend(
                            before
                                .with(value, offset, bits)
                                .map(|own| (register, Content::Bits(own))),
                        );
                    }
                }
            }
        }
        _ => {}
    }
    Ok(())
}
