//! Warns of a firewall that remembers connections by their ports, and so never lets a ping be answered.

use coder_nta::{Context, Destination, Diagnostic, Field, Operand, Operation};

use super::{Classes, delivers, lacking, operations};

const ECHO_REPLY: u64 = 0;

pub(super) fn warn(classes: &Classes<'_>, cx: &mut Context<'_>) {
    let is_port = |field| matches!(field, Field::SrcPort | Field::DstPort);
    let keyed_by_port = |automaton| {
        let mut read = operations(automaton).flat_map(Operation::cells_read);
        read.find(|cell| cell.key.iter().copied().filter_map(Operand::field).any(is_port))
    };
    if !classes.program.automata().iter().any(|automaton| keyed_by_port(automaton).is_some()) {
        return;
    }
    let shut_out = cx.space.filter(classes.map, |class| {
        let automaton = classes.automaton(class);
        keyed_by_port(automaton).is_some()
            && delivers(automaton)
            && !delivers(&lacking(automaton, is_port))
    });
    let tests = [
        (Field::IpProto, Field::ICMP),
        (Field::IcmpType, ECHO_REPLY),
        (Field::Fragment, Field::WHOLE),
    ];
    let tests = tests.map(|(field, value)| cx.space.equals(field, value));
    let unicast = cx.space.filter(cx.destinations(), |to| {
        matches!(Destination::from_value(to), Destination::Host(_))
    });
    let replies =
        cx.space.intersection(tests.into_iter().chain([shut_out, unicast, cx.admitted()]));
    let Some((packet, example)) = cx.space.witness(replies).zip(cx.example(replies)) else {
        return;
    };
    let Some(cell) = keyed_by_port(classes.automaton(cx.space.lookup(classes.map, &packet))) else {
        return;
    };
    let variable = &classes.program[cell.variable];
    let message = format!("the reply to a ping is dropped in every state, such as {example}");
    let warning = Diagnostic::warning("state::no_ports", message)
        .label(variable.span, "its key has a port, and a packet with none reads 0");
    cx.warnings.push(warning.help("let ICMP pass or drop it before this, or give it a variable with only addresses in its key"));
}
