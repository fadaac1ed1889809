//! `coder` with one more language. Each line of a `.gate` file is about one TCP or UDP port:
//!
//! ```text
//! block 23        # drop it
//! steer 80 m1     # send it through a node
//! quota 53 100    # let each source send so many packets
//! ```

use coder::frontends::Frontend;
use coder::nta::*;

struct Gates;

fn main() -> std::process::ExitCode {
    coder::main_with(&[&Gates])
}

impl Frontend for Gates {
    fn extension(&self) -> &str {
        "gate"
    }

    fn lower(
        &self,
        source: SourceId,
        text: &str,
        cx: &mut Context<'_>,
    ) -> Result<Program, Diagnostics> {
        let (mut program, mut errors, mut start) = (ProgramBuilder::default(), Vec::new(), 0);
        for line in text.split_inclusive('\n') {
            let code = line.split('#').next().unwrap_or(line).trim_end();
            errors.extend(
                statement(code, source.span(start..start + code.len()), &mut program, cx).err(),
            );
            start += line.len();
        }
        if errors.is_empty() { program.finish(cx) } else { Err(errors) }
    }
}

fn statement(
    code: &str,
    span: Span,
    program: &mut ProgramBuilder,
    cx: &mut Context<'_>,
) -> Result<(), Diagnostic> {
    let wrong = |what: &str| Diagnostic::error("gate::invalid", what).label(span, "here");
    let words: Vec<&str> = code.split_whitespace().collect();
    let [verb, port, rest @ ..] = &words[..] else {
        return if words.is_empty() { Ok(()) } else { Err(wrong("a port is missing")) };
    };
    let port: u16 = port.parse().map_err(|_| wrong("this is no port"))?;
    let automaton = match (*verb, rest) {
        ("block", []) => Automaton::anywhere(Transition::Drop),
        ("steer", [node]) => {
            steer(cx.network.named(node).ok_or_else(|| wrong("no such node"))?, cx.network)
        }
        ("quota", [count]) => {
            let count: u32 = count.parse().map_err(|_| wrong("this is no count"))?;
            let sent = Variable::new(format!("sent_{port}"), vec![Field::IpSrc.bits()], Some(span));
            quota(program.variable(sent), count, span)
        }
        _ => return Err(wrong("expected `block PORT`, `steer PORT NODE` or `quota PORT COUNT`")),
    };
    let class = cx.space.equals(Field::DstPort, port.into());
    program.bind(class, automaton, Origin::new(code, Some(span)));
    Ok(())
}

/// Adds a state from which any route to the packet's destination will do.
fn onward(automaton: &mut AutomatonBuilder) -> StateId {
    let state = automaton.state();
    automaton.hop(state, Hop::any(), &[], state);
    automaton.add(state, Transition::Exit(Exit::default()));
    state
}

fn steer(node: NodeId, network: &Network) -> Automaton {
    let mut automaton = AutomatonBuilder::default();
    let after = onward(&mut automaton);
    automaton.hop(StateId::START, Hop::any(), &[], StateId::START);
    automaton.hop(StateId::START, Hop::only(node), &[], after);
    automaton.waypoints((!network.is_switch(node)).then_some(node));
    automaton.finish()
}

fn quota(sent: VariableId, count: u32, span: Span) -> Automaton {
    let mut automaton = AutomatonBuilder::default();
    let (passed, refused) = (onward(&mut automaton), automaton.state());
    let cell = Cell { variable: sent, key: vec![Operand::Field(Field::IpSrc)] };
    let (left, right) = (Term::Cell(cell.clone()), Operand::Constant(count.into()));
    let has_room = Test::Compare { left, offset: 0, comparison: Comparison::Less, right };
    let updates = vec![Update { cell, change: Change::Add(1) }];
    let cases = vec![
        Case { guard: vec![(has_room, true)], updates, to: passed },
        Case { guard: Vec::new(), updates: Vec::new(), to: refused },
    ];
    // The compiler chooses the switch, since any number of hops may come first.
    automaton.hop(StateId::START, Hop::any(), &[], StateId::START);
    automaton
        .add(StateId::START, Transition::Apply(Operation { cases, span: Provenance(Some(span)) }));
    automaton.add(refused, Transition::Drop);
    automaton.finish()
}
