//! Reads a test file, a line at a time.

use coder_nta::{
    ArcId, Context, Diagnostic, Diagnostics, NodeId, Operand, Packet, SourceId, Span, Variable,
};
use itertools::Itertools;

use super::mistake::{Mistake, Read};
use super::packets;
use super::{Assertion, Claim, RouteCheck, Scenario, Send, StateCheck, Step};

const MOST_REPEATS: u32 = 100_000;
const MOST_ERRORS: usize = 20;

struct Parser<'a, 'n> {
    cx: &'a mut Context<'n>,
    variables: &'a [Variable],
    steps: Vec<Step>,
    /// How many copies the last `delivered` line added.
    last_delivered: usize,
    down: Vec<ArcId>,
}

pub(super) fn parse(
    source: SourceId,
    text: &str,
    variables: &[Variable],
    cx: &mut Context<'_>,
) -> Result<Scenario, Diagnostics> {
    let mut parser =
        Parser { cx, variables, steps: Vec::new(), last_delivered: 0, down: Vec::new() };
    let (mut errors, mut lost_its_send) = (Vec::new(), false);
    for line in text.lines().map(str::trim) {
        let start = line.as_ptr().addr() - text.as_ptr().addr();
        let span = source.span(start..start + line.len());
        let is_send = line.starts_with("send");
        if lost_its_send && !is_send || errors.len() == MOST_ERRORS {
            continue;
        }
        let words =
            shlex::split(line).ok_or_else(|| Mistake::Syntax("a quote is not closed".to_owned()));
        let fault = words.and_then(|words| parser.line(&words, span)).err();
        // What follows a faulty line may be about it, and would only repeat the error.
        lost_its_send = fault.is_some() && (is_send || line.starts_with("delivered"));
        errors.extend(fault.map(|mistake| {
            Diagnostic::error("test::invalid", mistake.to_string()).label(span, "in this line")
        }));
    }
    if errors.is_empty() { Ok(Scenario { steps: parser.steps }) } else { Err(errors) }
}

impl Parser<'_, '_> {
    fn line(&mut self, words: &[String], span: Span) -> Read<()> {
        let plain = words.iter().map(String::as_str).collect_vec();
        let network = self.cx.network;
        let nodes = |names: &[&str]| match names {
            [] => Err(Mistake::Syntax("expected the name of a node".to_owned())),
            _ => names.iter().map(|name| packets::node(name, network)).collect::<Read<Vec<_>>>(),
        };
        let step = match plain[..] {
            [] => return Ok(()),
            ["send", protocol, from, "->", to, ..] => {
                Step::Send(self.send(protocol, from, to, &words[5..], span)?)
            }
            ["send", ..] => {
                return Err(Mistake::Syntax("expected `send PROTOCOL FROM -> TO`".to_owned()));
            }
            ["delivered", "to", _, ..] => return self.delivered(&plain[2..], span),
            ["reported", "to", _, ..] | ["not", "reported"] => {
                let (queries, _) = self.last_send()?.reports.get_or_insert((Vec::new(), span));
                queries.extend_from_slice(&words[2..]);
                queries.sort();
                return Ok(());
            }
            ["dropped"] => return self.delivered(&[], span),
            ["rewritten", "to", _, ..] => return self.rewritten(&words[2..]),
            ["via", ref names @ ..] => {
                return self.expect_route(RouteCheck::Via(nodes(names)?), span);
            }
            ["not", "via", ref names @ ..] => {
                return self.expect_route(RouteCheck::NotVia(nodes(names)?), span);
            }
            ["route", ref names @ ..] => {
                return self.expect_route(RouteCheck::Exactly(nodes(names)?), span);
            }
            ["state", cell, "=", value] => Step::State(self.state(cell, value, span)?),
            ["cut", a, b] => {
                let ends = nodes(&[a, b])?;
                let is_up =
                    |arc: &ArcId| !self.down.contains(arc) && !self.down.contains(&arc.reverse());
                let mut arcs = network.leaving(ends[0]).iter().copied().filter(is_up);
                let link = arcs.find(|&arc| {
                    network[arc].to == ends[1] && ends.iter().all(|&end| network.is_switch(end))
                });
                self.down.push(link.ok_or_else(|| {
                    Mistake::BadWord(format!(
                        "`{a}` and `{b}` are not switches with a link that is up"
                    ))
                })?);
                Step::Down(self.down.clone())
            }
            ["restore"] => {
                self.down.clear();
                Step::Down(Vec::new())
            }
            ["reachable" | "isolated" | "always", ..] if !self.down.is_empty() => {
                return Err(Mistake::Misplaced(
                    "an assertion is about the whole network: `restore` it first".to_owned(),
                ));
            }
            [word @ ("reachable" | "isolated" | "always"), from, "->", to, ref rest @ ..] => {
                let conditions = rest.iter().position(|&word| word == "where");
                let claim = match (word, &rest[..conditions.unwrap_or(rest.len())]) {
                    ("reachable", []) => Claim::Reachable,
                    ("isolated", []) => Claim::Isolated,
                    ("always", ["via", names @ ..]) => Claim::AlwaysVia(nodes(names)?),
                    _ => {
                        return Err(Mistake::Syntax(
                            "expected `where FIELD=VALUE`, or after `always`, `via NODE`"
                                .to_owned(),
                        ));
                    }
                };
                let packets =
                    packets::matching(conditions.map_or(&[], |at| &words[4 + at + 1..]), self.cx)?;
                Step::Assert(Assertion {
                    claim,
                    from: self.hosts(from)?,
                    to: self.hosts(to)?,
                    packets,
                    span,
                })
            }
            _ => {
                let forms = "`send`, `delivered to`, `rewritten to`, `dropped`, `reported to`, `via`, `not via`, `route`, `state CELL = VALUE`, `cut SWITCH SWITCH`, `restore`";
                return Err(Mistake::Syntax(format!(
                    "expected {forms}, or `reachable`, `isolated` or `always` with `FROM -> TO`"
                )));
            }
        };
        self.steps.push(step);
        Ok(())
    }

    fn hosts(&self, word: &str) -> Read<Vec<NodeId>> {
        match word {
            "*" => Ok(self.cx.network.hosts().collect()),
            _ => word.split(',').map(|name| packets::host(name, self.cx.network)).collect(),
        }
    }

    fn send(
        &mut self,
        protocol: &str,
        from: &str,
        to: &str,
        rest: &[String],
        span: Span,
    ) -> Read<Send> {
        let (fields, times) = match rest {
            [fields @ .., count, word] if word == "times" => {
                let times = count.parse().ok().filter(|times| (1..=MOST_REPEATS).contains(times));
                (
                    fields,
                    times.ok_or_else(|| {
                        Mistake::BadWord(format!("a packet is sent from 1 to {MOST_REPEATS} times"))
                    })?,
                )
            }
            _ => (rest, 1),
        };
        self.last_delivered = 0;
        let packet = packets::with_fields(
            packets::between(protocol, from, to, self.cx)?,
            fields,
            self.cx.network,
        )?;
        Ok(Send { packet, times, span, deliveries: None, routes: Vec::new(), reports: None })
    }

    fn last_send(&mut self) -> Read<&mut Send> {
        match self.steps.last_mut() {
            Some(Step::Send(send)) => Ok(send),
            _ => Err(Mistake::Misplaced("an expectation must follow its `send`".to_owned())),
        }
    }

    fn expect_route(&mut self, check: RouteCheck, span: Span) -> Read<()> {
        self.last_send()?.routes.push((check, span));
        Ok(())
    }

    fn delivered(&mut self, names: &[&str], span: Span) -> Read<()> {
        let hosts = names
            .iter()
            .map(|name| packets::host(name, self.cx.network))
            .collect::<Read<Vec<_>>>()?;
        self.last_delivered = hosts.len();
        let send = self.last_send()?;
        if send.deliveries.as_ref().is_some_and(|(copies, _)| copies.is_empty() || hosts.is_empty())
        {
            return Err(Mistake::Misplaced("a packet is either dropped or delivered".to_owned()));
        }
        let (copies, lines) = send.deliveries.get_or_insert((Vec::new(), span));
        copies.extend(hosts.into_iter().map(|host| (host, send.packet.clone())));
        lines.end = span.end;
        Ok(())
    }

    fn rewritten(&mut self, fields: &[String]) -> Read<()> {
        let (network, count) = (self.cx.network, self.last_delivered);
        let Some((copies, _)) = self.last_send()?.deliveries.as_mut().filter(|_| count > 0) else {
            return Err(Mistake::Misplaced(
                "`rewritten to` must follow the `delivered to` that it is about".to_owned(),
            ));
        };
        copies.iter_mut().rev().take(count).try_for_each(|(_, packet)| {
            *packet = packets::with_fields(packet.clone(), fields, network)?;
            Ok(())
        })
    }

    fn state(&self, cell: &str, value: &str, span: Span) -> Read<StateCheck> {
        let network = self.cx.network;
        let (name, key) =
            cell.split_once('[').map_or((cell, None), |(name, key)| (name, Some(key)));
        let known = self.variables.iter().find(|variable| variable.name == name);
        let Variable { key_bits, .. } = known.ok_or_else(|| {
            Mistake::unknown(
                "variable",
                name,
                self.variables.iter().map(|variable| variable.name.as_str()),
            )
        })?;
        let read = |word: &str| {
            let is_name = word.contains('.') && word.contains(|c: char| c.is_ascii_alphabetic());
            packets::number(word, network).or_else(|error| {
                let address = packets::ipv6(word).map(|own| Operand::ipv6(own.to_bits()));
                let digest = address.and_then(|own| own.value(&Packet::default()));
                digest.or_else(|| is_name.then(|| packets::dns_name(word) as i64)).ok_or(error)
            })
        };
        let key = key
            .into_iter()
            .flat_map(|key| key.trim_end_matches(']').split("]["))
            .map(read)
            .collect::<Read<Vec<_>>>()?;
        if key.len() != key_bits.len() {
            return Err(Mistake::BadWord(format!(
                "the key of `{name}` has {} parts, not {}",
                key_bits.len(),
                key.len()
            )));
        }
        if key.iter().zip(key_bits).any(|(&part, &bits)| part < 0 || bits < 63 && part >> bits != 0)
        {
            return Err(Mistake::BadWord(format!("this key does not fit `{name}`")));
        }
        Ok(StateCheck { cell: (name.to_owned(), key), value: read(value)?, span })
    }
}
