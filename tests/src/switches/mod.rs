//! An output folder, running on real switches.
//!
//! The harness is the cabling. It hands a frame to one switch, collects what comes out, and hands
//! that to the next, so every switch parses real bytes and every route is seen.

mod namespace;
mod netasm;
mod openstate;
mod outage;
mod ovs;
mod p4;
mod wired;

use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::process::Child;

use coder_backends::SwitchEntry;
use coder_backends::check::{Arrival, Scenario, Step, decode_frame};
use coder_nta::{Context, Field, NodeId, NodeKind, Packet, SourceCheck, Sources};

pub use coder::testbed::find;
pub use namespace::Namespace;
pub use openstate::openstate_carries_tags;
pub use ovs::Ovs;
pub use p4::{SimpleSwitch, compile as compile_p4};
pub use wired::Wired;

use crate::Output;
use crate::frames::{self, Form};

/// The compiler's tags count down from 4094, and a deploy's spare ones up from here. Tests keep their
/// own VLAN ids below this, except to try forging one.
const LOWEST_TAG: u16 = 2_048;
const P4_CONTROLLER_PORT: u32 = 510;
const MOST_HOPS: usize = 64;

/// A port of a switch.
type Port = (String, u32);

enum Peer {
    Switch(Port),
    Edge(NodeId),
}

/// A switch that is a process of its own.
trait Device {
    /// Hands a frame to a port, and gives the frames that leave the switch with their ports.
    fn process(&mut self, port: u32, frame: &[u8]) -> Vec<(u32, Vec<u8>)>;
}

/// The name for the OpenState switch itself, where a plane's is wanted.
pub const NATIVE: &str = "native";

/// A running network.
pub struct Lab<'o> {
    output: &'o Output,
    /// The daemon that runs every OpenFlow switch, if there is one.
    pub ovs: Option<Ovs>,
    /// The P4 switches.
    pub p4: BTreeMap<String, SimpleSwitch>,
    /// The frames that P4 switches have sent to the controller.
    pub to_controller: Vec<Vec<u8>>,
    others: BTreeMap<String, Box<dyn Device>>,
    peers: BTreeMap<Port, Peer>,
    down: BTreeSet<Port>,
}

/// The first tool that is needed to run these planes and is not installed.
pub fn missing_tool<'a>(planes: impl IntoIterator<Item = &'a str>) -> Option<&'static str> {
    planes.into_iter().find_map(|plane| {
        let (tool, is_installed) = match plane {
            "p4" => ("p4", cfg!(has = "p4")),
            NATIVE => ("openstate", cfg!(has = "openstate")),
            "netasm" => ("netasm", cfg!(has = "netasm")),
            _ => ("ovs", cfg!(has = "ovs")),
        };
        (!is_installed).then_some(tool)
    })
}

/// Calls `attempt` until it gives something.
fn wait_for<T>(what: &str, mut attempt: impl FnMut() -> Option<T>) -> T {
    coder::testbed::wait_for(what, || Ok(attempt())).unwrap()
}

/// A child process that ends with the test.
pub struct Daemon(Child);

impl Drop for Daemon {
    fn drop(&mut self) {
        let _ = self.0.kill();
        let _ = self.0.wait();
    }
}

impl<'o> Lab<'o> {
    /// Starts every switch and loads its files. Open vSwitch runs the OpenState switches.
    pub fn start(output: &'o Output) -> Lab<'o> {
        Self::start_as(output, |switch| &switch.plane)
    }

    /// The same, with the OpenState switch itself for each that has a native program.
    pub fn start_native(output: &'o Output) -> Lab<'o> {
        Self::start_as(output, |switch| {
            if output.switch_file(&switch.name, ".messages").is_some() {
                NATIVE
            } else {
                &switch.plane
            }
        })
    }

    fn start_as(output: &'o Output, kind: impl Fn(&'o SwitchEntry) -> &'o str) -> Lab<'o> {
        let manifest = &output.manifest;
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

        let mut lab = Lab {
            output,
            ovs: None,
            p4: BTreeMap::new(),
            to_controller: Vec::new(),
            others: BTreeMap::new(),
            peers,
            down: BTreeSet::new(),
        };
        let mut openflow = Vec::new();
        for switch in &manifest.switches {
            let (name, file) =
                (switch.name.clone(), |ending| output.switch_file(&switch.name, ending).unwrap());
            match kind(switch) {
                "p4" => {
                    _ = lab.p4.insert(name, SimpleSwitch::start(file(".p4"), file(".commands")))
                }
                "netasm" => {
                    _ = lab.others.insert(name, Box::new(netasm::NetAsm::start(file(".py"))))
                }
                NATIVE => {
                    let last_port = output.ports(&name).into_iter().max().unwrap_or(1);
                    lab.others.insert(
                        name,
                        Box::new(openstate::OpenState::start(file(".messages"), last_port)),
                    );
                }
                _ => openflow.push(switch),
            }
        }
        lab.ovs = (!openflow.is_empty()).then(|| Ovs::running(output, &openflow));
        lab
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
            let leaving = match (self.p4.get_mut(&switch), self.others.get_mut(&switch)) {
                (Some(p4), _) => p4.process(port, &frame),
                (_, Some(other)) => other.process(port, &frame),
                _ => self.ovs.as_mut().unwrap().process(&switch, port, &frame),
            };
            for (port, frame) in leaving {
                if port == P4_CONTROLLER_PORT && self.p4.contains_key(&switch) {
                    self.to_controller.push(frame);
                    continue;
                }
                let from = (switch.clone(), port);
                match &self.peers[&from] {
                    Peer::Switch(to) if self.down.contains(to) => {}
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
        self.send_as(packet, &Form::default())
    }

    /// The same, in a form that must survive the way.
    pub fn send_as(&mut self, packet: &Packet, form: &Form) -> Vec<Arrival> {
        let network = &self.output.network;
        let sender = network.host_numbered(packet.get(Field::Ingress).unwrap()).unwrap();
        let arrivals = self
            .send_frame(sender, &frames::encode_as(packet, form, network))
            .into_iter()
            .map(|(route, frame)| {
                let seen = decode_frame(&frame, network).unwrap();
                let headers =
                    Field::ALL.iter().filter(|&&field| field > Field::Egress && !field.is_deep());
                let headers = headers.filter(|&&field| seen.get(field) != packet.get(field));
                let arrived = headers.fold(packet.clone(), |arrived, &field| {
                    arrived.with(field, seen.get(field).unwrap_or(0))
                });
                // A tag that comes or goes changes the length.
                let sized = arrived.clone().with(Field::Length, frame.len() as u64);
                let expected = frames::encode_as(&sized, form, network);
                let wrong = (0..frame.len()).filter(|&at| frame.get(at) != expected.get(at)).collect::<Vec<_>>();
                let is_excused = self.ovs.is_some()
                    && ovs::spoils_a_checksum(packet, &arrived, form)
                    && wrong.iter().all(|at| at / 2 == wrong[0] / 2);
                assert!(
                    frame == expected || is_excused && frame.len() == expected.len(),
                    "a frame was damaged: at {wrong:?} of {} in {form:?} on {route:?}\n{frame:02x?}",
                    packet.describe(network)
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
            if let Step::Down(links) = step {
                self.set_down(links);
            }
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
