//! An output folder, running on Open vSwitch and `simple_switch`.
//!
//! The harness is the cabling. It hands a frame to one switch, collects what comes out, and hands
//! that to the next, so every switch parses real bytes and every route is seen.

mod ovs;
mod p4;

use std::collections::{BTreeMap, VecDeque};
use std::path::PathBuf;
use std::process::Child;
use std::time::{Duration, Instant};

use coder_backends::check::{Arrival, Scenario, Step, decode_frame};
use coder_nta::{Context, Field, NodeId, NodeKind, Packet, SourceCheck, Sources};

pub use ovs::Ovs;
pub use p4::{SimpleSwitch, compile as compile_p4};

use crate::{Output, frames};

/// The compiler's tags count down from 4094. Tests keep their own VLAN ids below this, except to
/// try forging one.
const LOWEST_TAG: u16 = 3_000;
const P4_CONTROLLER_PORT: u32 = 510;
const MOST_HOPS: usize = 64;

/// A port of a switch.
type Port = (String, u32);

enum Peer {
    Switch(Port),
    Edge(NodeId),
}

/// A running network.
pub struct Lab<'o> {
    output: &'o Output,
    /// The daemon that runs every OpenFlow switch, if there is one.
    pub ovs: Option<Ovs>,
    /// The P4 switches.
    pub p4: BTreeMap<String, SimpleSwitch>,
    /// The frames that P4 switches have sent to the controller.
    pub to_controller: Vec<Vec<u8>>,
    peers: BTreeMap<Port, Peer>,
}

/// Where a program is, looking in `/usr/sbin` too.
fn find(program: &str) -> Option<PathBuf> {
    let path = std::env::var_os("PATH").unwrap_or_default();
    std::env::split_paths(&path)
        .chain(["/usr/sbin".into()])
        .map(|folder| folder.join(program))
        .find(|path| path.is_file())
}

/// The first program that is needed to run these planes and is not installed.
pub fn missing_program<'a>(planes: impl IntoIterator<Item = &'a str>) -> Option<&'static str> {
    let needs = |plane| if plane == "p4" { p4::PROGRAMS } else { ovs::PROGRAMS };
    planes.into_iter().flat_map(needs).copied().find(|program| find(program).is_none())
}

/// Calls `attempt` until it gives something.
fn wait_for<T>(what: &str, mut attempt: impl FnMut() -> Option<T>) -> T {
    let deadline = Instant::now() + Duration::from_secs(120);
    loop {
        match attempt() {
            Some(result) => return result,
            None => assert!(Instant::now() < deadline, "gave up waiting for {what}"),
        }
        std::thread::sleep(Duration::from_millis(1));
    }
}

/// A child process that ends with the test.
struct Daemon(Child);

impl Drop for Daemon {
    fn drop(&mut self) {
        let _ = self.0.kill();
        let _ = self.0.wait();
    }
}

impl<'o> Lab<'o> {
    /// Starts every switch and loads its files, or reports a skip if a program is missing.
    pub fn start(output: &'o Output) -> Option<Lab<'o>> {
        let manifest = &output.manifest;
        if let Some(program) =
            missing_program(manifest.switches.iter().map(|switch| switch.plane.as_str()))
        {
            crate::skip(&format!("{program} is not installed"));
            return None;
        }
        let mut peers = BTreeMap::new();
        for link in &manifest.links {
            let (a, b) = ((link.a.clone(), link.a_port), (link.b.clone(), link.b_port));
            peers.extend([(a.clone(), Peer::Switch(b.clone())), (b, Peer::Switch(a))]);
        }
        peers.extend(
            manifest.hosts.iter().map(|host| {
                ((host.switch.clone(), host.port), Peer::Edge(output.node(&host.name)))
            }),
        );

        let (p4, openflow): (Vec<_>, Vec<_>) =
            manifest.switches.iter().partition(|switch| switch.plane == "p4");
        let file = |name: &str, ending| output.switch_file(name, ending).unwrap();
        let p4 = p4
            .iter()
            .map(|s| {
                (
                    s.name.clone(),
                    SimpleSwitch::start(file(&s.name, ".p4"), file(&s.name, ".commands")),
                )
            })
            .collect();
        let ovs = (!openflow.is_empty()).then(|| {
            let ports = |name: &str| {
                peers.keys().filter(|port| port.0 == name).map(|port| port.1).collect()
            };
            let ovs = Ovs::start(
                openflow.iter().map(|switch| (switch.name.clone(), ports(&switch.name))).collect(),
            );
            openflow.iter().for_each(|switch| {
                ovs.load(&switch.name, |ending| output.switch_file(&switch.name, ending))
            });
            ovs
        });
        Some(Lab { output, ovs, p4, to_controller: Vec::new(), peers })
    }

    /// Sends a frame from `sender`, and gives each route that ends at a host with the frame there.
    /// A host returns a frame that has gained one of the compiler's tags.
    pub fn send_frame(&mut self, sender: NodeId, frame: &[u8]) -> Vec<(Vec<NodeId>, Vec<u8>)> {
        let first = self
            .peers
            .iter()
            .find(|(_, peer)| matches!(peer, Peer::Edge(node) if *node == sender))
            .unwrap()
            .0;
        let has_link_tag = |seen: &[u8]| {
            seen.len() > frame.len()
                && seen[12..14] == [0x81, 0]
                && u16::from_be_bytes([seen[14], seen[15]]) & 0xfff >= LOWEST_TAG
        };
        let mut travelling = VecDeque::from([(first.clone(), vec![sender], frame.to_vec())]);
        let mut arrivals = Vec::new();
        while let Some(((switch, port), mut route, frame)) = travelling.pop_front() {
            route.push(self.output.node(&switch));
            assert!(route.len() < MOST_HOPS, "a frame loops: {route:?}");
            let leaving = match self.p4.get_mut(&switch) {
                Some(p4) => p4.process(port, &frame),
                None => self.ovs.as_mut().unwrap().process(&switch, port, &frame),
            };
            for (port, frame) in leaving {
                if port == P4_CONTROLLER_PORT && self.p4.contains_key(&switch) {
                    self.to_controller.push(frame);
                    continue;
                }
                let from = (switch.clone(), port);
                match &self.peers[&from] {
                    Peer::Switch(to) => travelling.push_back((to.clone(), route.clone(), frame)),
                    Peer::Edge(node)
                        if self.output.network[*node].kind == NodeKind::Middlebox
                            || has_link_tag(&frame) =>
                    {
                        travelling.push_back((from, [&route[..], &[*node]].concat(), frame));
                    }
                    Peer::Edge(node) => arrivals.push(([&route[..], &[*node]].concat(), frame)),
                }
            }
        }
        arrivals
    }

    /// Sends a packet. Each frame that arrives must be, byte for byte, the frame of its packet.
    pub fn send(&mut self, packet: &Packet) -> Vec<Arrival> {
        let network = &self.output.network;
        let sender = network.host_numbered(packet.get(Field::Ingress).unwrap()).unwrap();
        let arrivals = self
            .send_frame(sender, &frames::encode_on(packet, network))
            .into_iter()
            .map(|(route, frame)| {
                let seen = decode_frame(&frame, network).unwrap();
                let headers =
                    Field::ALL.iter().filter(|&&field| field > Field::Egress && !field.is_deep());
                let arrived = headers.fold(packet.clone(), |arrived, &field| {
                    arrived.with(field, seen.get(field).unwrap_or(0))
                });
                // A tag that comes or goes changes the length.
                let sized = arrived.clone().with(Field::Length, frame.len() as u64);
                assert_eq!(
                    frame,
                    frames::encode_on(&sized, network),
                    "a frame was damaged on {route:?}"
                );
                Arrival { route, packet: arrived }
            });
        arrivals.collect()
    }

    /// Sends the packets of a test file and checks their expectations. Lines about state and about
    /// all packets are left to `coder test`.
    pub fn replay(&mut self, test: &str) {
        let network = &self.output.network;
        let test: String = test
            .lines()
            .map(|line| format!("{}\n", if line.starts_with("state ") { "" } else { line }))
            .collect();
        let mut sources = Sources::default();
        let source = sources.add("test", test.clone());
        let scenario =
            Scenario::parse(source, &test, &[], &mut Context::new(network, SourceCheck::Owned))
                .unwrap();
        let mut judged = 0;
        for step in &scenario.steps {
            let Step::Send(send) = step else { continue };
            for _ in 0..send.times {
                if let Err(failure) = send.judge(&self.send(&send.packet), network) {
                    panic!(
                        "on real switches, line {}: {}",
                        sources.line(send.span),
                        failure.message
                    );
                }
            }
            judged += usize::from(send.has_expectations());
        }
        assert!(judged > 0, "the test expects nothing of any packet");
    }
}
