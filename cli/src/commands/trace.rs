//! `coder trace`.

use std::path::PathBuf;

use clap::{ArgGroup, Args};
use coder_backends::check::{
    self, Addresses, Fate, Step, Visit, differences, read_capture, why_refused,
};
use coder_driver::Composed;
use coder_nta::interpret::Store;
use coder_nta::{
    Context, Diagnostic, Diagnostics, Network, Packet, Program, Sources, Span, did_you_mean,
};
use itertools::Itertools;
use serde::Serialize;
use serde_json::Value;

use crate::built::BuildFolder;
use crate::disk;
use crate::render::printable;
use crate::session::{Closing, Session};

#[derive(Args)]
#[command(group = ArgGroup::new("input").required(true).args(["packets", "file", "pcap"]))]
pub(crate) struct Trace {
    /// Packets to send in turn, each as `PROTOCOL FROM -> TO [FIELD=VALUE]...`
    #[arg(value_name = "PACKET")]
    pub packets: Vec<String>,

    /// Send the packets of a test file
    #[arg(long, value_name = "FILE")]
    pub file: Option<PathBuf>,

    /// Send the frames of a capture
    #[arg(long, value_name = "FILE")]
    pub pcap: Option<PathBuf>,

    /// The host that sends the captured frames [default: the one with their source address]
    #[arg(long, value_name = "HOST", conflicts_with_all = ["packets", "file"])]
    pub from: Option<String>,

    /// Print JSON
    #[arg(long)]
    pub json: bool,

    #[command(flatten)]
    pub build: BuildFolder,
}

pub(crate) fn run(arguments: &Trace, session: &mut Session) -> Result<Closing, Diagnostics> {
    let output = arguments.build.open(session)?;
    let capture = arguments.pcap.as_deref().map(disk::read_bytes).transpose()?;
    let script = match &arguments.file {
        Some(path) => disk::read(path, &mut session.sources)?,
        None => coder_frontends::add_text(
            "the command line",
            arguments.packets.iter().map(|packet| format!("send {packet}\n")).collect(),
            &mut session.sources,
        ),
    };
    let sources = &session.sources;
    output.inspect(sources, |installed, Composed { program, .. }, cx| {
        // Each packet comes with the links that are down when it is sent.
        let packets: Vec<_> = match &capture {
            Some(bytes) => read_capture(
                bytes,
                arguments.from.as_deref().map(|name| host(name, cx)).transpose()?,
                cx,
            )?
            .into_iter()
            .map(|packet| (packet, Vec::new()))
            .collect(),
            None => {
                let (mut packets, mut down) = (Vec::new(), Vec::new());
                for step in super::test::parse(script, sources, program, cx)?.steps {
                    match step {
                        Step::Send(send) => packets.extend(std::iter::repeat_n(
                            (send.packet, down.clone()),
                            send.times as usize,
                        )),
                        Step::Down(links) => down = links,
                        _ => {}
                    }
                }
                packets
            }
        };
        let mut store = Store::new();
        let reports = packets
            .iter()
            .map(|(packet, down)| {
                installed.set_down(down);
                let trace = installed.trace(packet, &mut store, cx);
                let (network, addresses) = (cx.network, installed.addresses());
                let refused = trace.arrivals.is_empty().then(|| why_refused(packet, cx)).flatten();
                Reporter { program, sources, network, addresses }.packet(packet, &trace, refused)
            })
            .collect_vec();
        Ok(Closing::new(match arguments.json {
            true => {
                serde_json::to_string_pretty(&reports)
                    .expect("a report holds only strings, numbers and lists")
                    + "\n"
            }
            false => printable(
                &reports.iter().zip(1..).map(|(report, number)| report.text(number)).join("\n"),
            ),
        }))
    })
}

pub(super) fn host(name: &str, cx: &Context<'_>) -> Result<coder_nta::NodeId, Diagnostic> {
    let (network, mut hosts) = (cx.network, cx.network.hosts());
    network.named(name).filter(|node| hosts.contains(node)).ok_or_else(|| {
        let mut error = Diagnostic::error("name::unknown", format!("unknown host `{name}`"));
        error.help = did_you_mean(name, network.hosts().map(|host| network[host].name.as_str()));
        error
    })
}

#[derive(Serialize)]
struct PacketReport {
    packet: String,
    /// Why its edge port does not admit it.
    #[serde(skip_serializing_if = "Option::is_none")]
    refused: Option<String>,
    /// The statements behind the rules that it hits.
    sources: Vec<SourceLine>,
    hops: Vec<HopReport>,
    delivered: Vec<DeliveryReport>,
}

#[derive(Serialize)]
struct SourceLine {
    file: String,
    line: usize,
    text: String,
}

#[derive(Serialize)]
struct HopReport {
    switch: String,
    from: String,
    in_port: u32,
    rules: Vec<SourceLine>,
    state: Vec<ChangeReport>,
    sent: Vec<SentReport>,
    /// The queries that are shown the packet.
    reported: Vec<String>,
    faults: Vec<String>,
}

#[derive(Serialize)]
struct ChangeReport {
    variable: String,
    key: Vec<String>,
    /// A number, or an IPv6 address as a string.
    before: Value,
    after: Value,
    source: Option<SourceLine>,
}

#[derive(Serialize)]
struct SentReport {
    to: String,
    port: u32,
    tag: Option<u64>,
}

#[derive(Serialize)]
struct DeliveryReport {
    host: String,
    route: Vec<String>,
    rewritten: Vec<String>,
}

struct Reporter<'a> {
    program: &'a Program,
    sources: &'a Sources,
    network: &'a Network,
    addresses: &'a Addresses,
}

impl Reporter<'_> {
    fn line(&self, span: Span) -> SourceLine {
        let line = self.sources.line(span);
        let text = self.sources.text(span.source).lines().nth(line - 1).unwrap_or_default();
        SourceLine {
            file: self.sources.name(span.source).to_owned(),
            line,
            text: format!("{:.120}", text.trim()),
        }
    }

    fn packet(
        &self,
        packet: &Packet,
        trace: &check::Trace,
        refused: Option<String>,
    ) -> PacketReport {
        let delivered = trace.arrivals.iter().map(|arrival| {
            let route =
                arrival.route.iter().map(|&node| self.network[node].name.clone()).collect_vec();
            let changed = differences(packet, &arrival.packet, self.network);
            let changed = changed.filter_map(|(field, [_, new])| {
                Some(format!("{}={}", self.network.field_name(field), new?))
            });
            DeliveryReport {
                host: route[route.len() - 1].clone(),
                route,
                rewritten: changed.collect(),
            }
        });
        PacketReport {
            packet: packet.describe(self.network),
            refused,
            sources: trace
                .origins
                .iter()
                .filter_map(|origin| origin.span)
                .map(|span| self.line(span))
                .collect(),
            hops: trace.visits.iter().map(|visit| self.hop(visit)).collect(),
            delivered: delivered.collect(),
        }
    }

    fn hop(&self, visit: &Visit) -> HopReport {
        let name = |node: coder_nta::NodeId| self.network[node].name.clone();
        let value = |number: i64| {
            self.addresses.get(number).map_or(number.into(), |own| own.to_string().into())
        };
        let state = visit.changes.iter().map(|change| {
            let variable = &self.program[change.variable];
            ChangeReport {
                variable: variable.name.clone(),
                key: change.key.clone(),
                before: value(change.before),
                after: value(change.after),
                source: variable.span.map(|span| self.line(span)),
            }
        });
        let rules = visit.rules.iter().map(|rule| SourceLine {
            file: rule.file.clone(),
            line: rule.line,
            text: rule.text.clone(),
        });
        let mut report = HopReport {
            switch: name(visit.switch),
            from: name(visit.from),
            in_port: visit.port,
            rules: rules.collect(),
            state: state.collect(),
            sent: Vec::new(),
            reported: Vec::new(),
            faults: Vec::new(),
        };
        for fate in &visit.fates {
            match fate {
                Fate::Sent { port, to, tag } => {
                    report.sent.push(SentReport { to: name(*to), port: *port, tag: *tag })
                }
                Fate::Reported(query) => {
                    report.reported.push(self.program.queries()[query.0 as usize].name.clone())
                }
                Fate::Fault(what) => report.faults.push(what.clone()),
                _ => {}
            }
        }
        report
    }
}

impl PacketReport {
    fn text(&self, number: usize) -> String {
        let place = |line: &SourceLine| format!("{}:{}", line.file, line.line);
        let mut lines = vec![format!("Packet {number}: {}", self.packet)];
        lines
            .extend(self.sources.iter().map(|line| format!("  by {}  {}", place(line), line.text)));
        lines.extend(match &self.refused {
            Some(why) => Some(format!("  refused at the edge: {why}")),
            None => {
                self.sources.is_empty().then(|| "  by default: no statement applies".to_owned())
            }
        });
        for hop in &self.hops {
            lines.push(format!("  {}, from {} on port {}", hop.switch, hop.from, hop.in_port));
            lines
                .extend(hop.rules.iter().map(|rule| format!("    {}  {}", place(rule), rule.text)));
            lines.extend(hop.state.iter().map(|change| {
                let key: String = change.key.iter().map(|part| format!("[{part}]")).collect();
                let source = change
                    .source
                    .as_ref()
                    .map_or(String::new(), |line| format!("  ({})", place(line)));
                let [before, after] = [&change.before, &change.after]
                    .map(|value| value.as_str().map_or(value.to_string(), str::to_owned));
                format!("    state {}{key}: {before} -> {after}{source}", change.variable)
            }));
            lines.extend(hop.sent.iter().map(|sent| {
                format!(
                    "    to {} by port {}{}",
                    sent.to,
                    sent.port,
                    sent.tag.map_or(String::new(), |tag| format!(", tag {tag}"))
                )
            }));
            lines.extend(hop.reported.iter().map(|query| format!("    reported to {query}")));
            lines.extend(hop.faults.iter().map(|fault| format!("    FAULT: {fault}")));
            lines.extend(
                (hop.sent.is_empty() && hop.faults.is_empty()).then(|| "    dropped".to_owned()),
            );
        }
        lines.extend(self.delivered.iter().map(|copy| {
            let rewritten = if copy.rewritten.is_empty() {
                String::new()
            } else {
                format!(", rewritten to {}", copy.rewritten.join(" "))
            };
            format!("  delivered to {} ({}){rewritten}", copy.host, copy.route.join(" "))
        }));
        lines.join("\n") + "\n"
    }
}
