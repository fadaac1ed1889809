//! Warns of a firewall that remembers connections by their ports, and so never lets a ping be answered.

use coder_nta::{Context, Destination, Diagnostic, Field, Operand, Operation};

use super::{Classes, delivers, lacking, operations};

const ECHO_REQUEST: u64 = 8;
const ECHO_REPLY: u64 = 0;
/// The ports of a server's answer to a client.
const ANSWER: [(Field, u64); 3] =
    [(Field::IpProto, Field::TCP), (Field::SrcPort, 443), (Field::DstPort, 49152)];

pub(super) fn warn(classes: &Classes<'_>, cx: &mut Context<'_>) {
    let is_port = |field| matches!(field, Field::SrcPort | Field::DstPort);
    let keyed_by_port = |automaton| {
        let mut read = operations(automaton).flat_map(Operation::cells_read);
        read.find(|cell| cell.key.iter().copied().filter_map(Operand::field).any(is_port))
    };
    if !classes.program.automata().iter().any(|automaton| keyed_by_port(automaton).is_some()) {
        return;
    }
    let (network, destinations, space) = (cx.network, cx.destinations(), &mut cx.space);
    let of_tcp = ANSWER.iter().fold(classes.map, |map, own| space.fix(map, own.0, own.1));
    let guarded = space.filter(of_tcp, |class| keyed_by_port(classes.automaton(class)).is_some());
    let dropped = space.filter(classes.map, |class| {
        let automaton = classes.automaton(class);
        !delivers(automaton) || !delivers(&lacking(automaton, is_port))
    });
    let tests = [
        (Field::EthType, Field::IPV4),
        (Field::IpProto, Field::ICMP),
        (Field::IcmpType, ECHO_REPLY),
        (Field::Fragment, Field::WHOLE),
    ];
    let tests = tests.map(|(field, value)| space.equals(field, value));
    let lost = space.intersection(tests.into_iter().chain([guarded, dropped]));
    // A program that drops the request too has thought of pings.
    let found = network.hosts().find_map(|from| {
        let is_other =
            |to| matches!(Destination::from_value(to), Destination::Host(to) if to != from);
        let own = [
            cx.sent_by([from]),
            cx.space.equals(Field::IpSrc, network.address(from).into()),
            cx.space.filter(destinations, is_other),
        ];
        let replies = cx.space.intersection(own.into_iter().chain([lost]));
        let reply = cx.space.witness(replies)?;
        let Destination::Host(asker) = cx.destination(&reply, &reply) else { return None };
        let request = [
            (Field::Ingress, network[asker].number),
            (Field::IpSrc, reply.get(Field::IpDst)?),
            (Field::IpDst, reply.get(Field::IpSrc)?),
            (Field::IcmpType, ECHO_REQUEST),
        ];
        let request = request.iter().fold(reply.clone(), |own, it| own.with(it.0, it.1));
        delivers(classes.automaton(cx.space.lookup(classes.map, &request))).then_some(reply)
    });
    let Some(reply) = found else { return };
    let Some(cell) = keyed_by_port(classes.automaton(cx.space.lookup(of_tcp, &reply))) else {
        return;
    };
    let example = reply.describe(network);
    let message =
        format!("a ping gets through, and its reply is dropped in every state: {example}");
    let warning = Diagnostic::warning("state::no_ports", message)
        .label(classes.program[cell.variable].span, "its key has a port, which a ping has not");
    let help = "before this, let ICMP pass, drop it both ways, or give it a variable with only addresses in its key";
    cx.warnings.push(warning.help(help));
}
