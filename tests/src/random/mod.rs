//! Seeded random networks, programs and packets. All draw on the same few values, so that
//! programs and packets meet often.

mod fattire;
mod flowlog;
mod literals;
mod merlin;
mod netkat;
mod pga;
mod pyretic;
mod shrink;
mod snap;

use std::collections::{BTreeMap, VecDeque};

use coder_backends::{Target, Unnamed};
use coder_frontends::Language;
use coder_nta::{Field, Network, NodeId, Packet, Plane};
use fastrand::Rng;
use itertools::Itertools;

pub use shrink::Case;

use crate::Inputs;

const PACKETS: usize = 12;
const PORTS: [u64; 3] = [53, 80, 81];
const FIELDS: &str =
    "fields.mark = { bits = 2 }\nfields.code = { bits = 4, payload = \"transport\", offset = 1 }\n";
const VLANS: [u64; 2] = [5, 6];

/// The source of random choices for one case, and the size of its network.
pub struct Dice {
    rng: Rng,
    switches: usize,
    hosts: usize,
    has_middlebox: bool,
}

/// The port of each switch that is nearest to each host's address.
fn shortest_ports(network: &Network) -> Vec<(u64, String, u32)> {
    let each = network.hosts().flat_map(|host| {
        let (mut ports, mut queue) = (BTreeMap::<NodeId, u32>::new(), VecDeque::from([host]));
        while let Some(node) = queue.pop_front() {
            for &arc in network.leaving(node) {
                let next = network[arc].to;
                if network.is_switch(next) && !ports.contains_key(&next) {
                    ports.insert(next, network[arc.reverse()].port);
                    queue.push_back(next);
                }
            }
        }
        let address = Field::IpDst.show(network.address(host).into());
        ports.into_iter().map(move |(switch, port)| (network[switch].number, address.clone(), port))
    });
    each.collect()
}

impl Dice {
    /// The dice for one seed.
    pub fn new(seed: u64) -> Dice {
        let mut rng = Rng::with_seed(seed.wrapping_mul(0x9e37_79b9_7f4a_7c15));
        Dice { switches: rng.usize(1..=4), hosts: rng.usize(2..=4), has_middlebox: rng.bool(), rng }
    }

    fn pick<T: Clone>(&mut self, choices: &[T]) -> T {
        choices[self.rng.usize(..choices.len())].clone()
    }

    fn one_in(&mut self, count: u32) -> bool {
        self.rng.u32(..count) == 0
    }

    fn switch(&mut self) -> String {
        format!("s{}", self.rng.usize(1..=self.switches))
    }

    fn host(&mut self) -> String {
        format!("h{}", self.rng.usize(1..=self.hosts))
    }

    /// A host's address, or now and then one that nobody owns, or a multicast one.
    fn address(&mut self) -> u64 {
        match self.rng.u32(..12) {
            0 => 0x0a00_0009,
            1 => 0xe000_0001,
            _ => 0x0a00_0000 + self.rng.u64(1..=self.hosts as u64),
        }
    }

    fn shown_address(&mut self) -> String {
        Field::IpDst.show(self.address())
    }

    fn mac(&mut self) -> u64 {
        if self.one_in(6) {
            0xffff_ffff_ffff
        } else {
            0x0200_0000_0000 + self.rng.u64(1..=self.hosts as u64 + 1)
        }
    }

    fn marks(&mut self) -> String {
        let plane = self.pick(&[
            "p4",
            "p4",
            "p4",
            "openflow",
            "openflow",
            "openstate",
            "openstate",
            "netasm",
        ]);
        let lacks = self.pick(&["l4.dst", "l4.src,tcp.flags", "ip.dscp", "state"]);
        if self.one_in(8) {
            format!("plane={plane}, without=\"{lacks}\"")
        } else {
            format!("plane={plane}")
        }
    }

    fn topology(&mut self) -> String {
        let is_marked = self.one_in(3);
        let mut lines = (1..=self.switches)
            .map(|n| format!("s{n} [{}]", if is_marked { self.marks() } else { String::new() }))
            .collect_vec();
        for n in 1..=self.hosts {
            let gateway =
                if n == 4 && self.one_in(3) { ", ip=\"10.0.0.4, 0.0.0.0/0\"" } else { "" };
            lines.push(format!("h{n} [type=host{gateway}]; h{n} -- {}", self.switch()));
        }
        if self.has_middlebox {
            lines.push(format!("m1 [type=middlebox]; m1 -- {}", self.switch()));
        }
        let mut links = Vec::new();
        for n in 2..=self.switches {
            links.extend((!self.one_in(20)).then(|| format!("s{n} -- s{}", self.rng.usize(1..n))));
        }
        links.extend(
            (0..self.pick(&[0, 1, 2, 8]))
                .map(|_| format!("{} -- {}", self.switch(), self.switch())),
        );
        lines.extend(links.into_iter().map(|link| {
            format!(
                "{link} [capacity=\"{}Mbps\", cost={}]",
                self.pick(&[10, 30, 100]),
                self.pick(&[1, 1, 1, 0, 3])
            )
        }));
        format!("graph {{\n{}\n}}\n", lines.join("\n"))
    }

    /// A program in a random language.
    pub fn program(&mut self, name: &str, network: &Network) -> (String, Language, String) {
        let (language, text) = match self.rng.u32(..20) {
            0..4 => (Language::Merlin, self.merlin()),
            4..8 => (Language::Snap, self.snap()),
            8 => (Language::Python, self.snap_in_python()),
            9..12 => (Language::Python, self.pyretic(network)),
            12 | 13 => (Language::NetKat, self.netkat(network)),
            14 | 15 => (Language::FatTire, self.fattire(2)),
            16 | 17 => (Language::Flowlog, self.flowlog()),
            _ => (Language::Pga, self.pga()),
        };
        (name.to_owned(), language, self.in_both_versions(&text, network))
    }

    fn composition(&mut self, names: &[&str]) -> String {
        let whole = match names {
            [name] => (*name).to_owned(),
            _ => {
                let (left, right) = names.split_at(self.rng.usize(1..names.len()));
                format!(
                    "({} {} {})",
                    self.composition(left),
                    self.pick(&["+", ">>", ">>", "^"]),
                    self.composition(right)
                )
            }
        };
        if self.one_in(8) { format!("{whole}[{}]", self.predicate(1)) } else { whole }
    }

    /// A network with up to three programs, some demands, and options.
    pub fn inputs(&mut self) -> Inputs {
        let mut inputs = Inputs { topology: self.topology(), ..Inputs::default() };
        inputs.declarations =
            format!("{FIELDS}functions.g = [\"{}\", \"{}\"]\n", self.node(), self.node());
        let (network, names) =
            (inputs.network(), &["a", "b", "c"][..self.pick(&[1, 1, 2, 2, 2, 3])]);
        inputs.programs = names.iter().map(|name| self.program(name, &network)).collect();
        inputs.compose = (!self.one_in(3)).then(|| self.composition(names));
        inputs.choices = (0..self.pick(&[0, 0, 2])).map(|_| self.rng.usize(..3)).collect();
        let pairs = (0..self.pick(&[0, 0, 1, 4]))
            .map(|_| format!("{} {}", self.host(), self.host()))
            .unique()
            .collect_vec();
        inputs.demands =
            pairs.iter().map(|pair| format!("{pair} {}\n", self.pick(&[1, 4, 6]))).collect();
        inputs.options.any_source = self.one_in(8);
        inputs.options.unnamed = if self.one_in(10) && !inputs.topology.contains("without") {
            Unnamed::Drop
        } else {
            Unnamed::Forward
        };
        inputs.options.target = match self.rng.u32(..10) {
            0 => Target::All(Plane::P4),
            1 => Target::All(Plane::OpenState),
            2 if self.switches == 1 => Target::All(Plane::NetAsm),
            _ => Target::Hybrid,
        };
        inputs
    }

    /// Some inputs, and packets to send.
    pub fn case(&mut self) -> Case {
        let inputs = self.inputs();
        let network = inputs.network();
        Case { inputs, packets: (0..PACKETS).map(|_| self.packet(&network)).collect() }
    }

    /// A packet from one of the hosts.
    pub fn packet(&mut self, network: &Network) -> Packet {
        let sender = self.pick(&network.hosts().collect_vec());
        let source = if self.one_in(12) { self.address() } else { network.address(sender).into() };
        let mut fields = vec![
            (Field::Ingress, network[sender].number),
            (Field::EthSrc, network[sender].mac),
            (Field::EthDst, self.mac()),
            (Field::Length, self.pick(&[200, 300])),
        ];
        match self.rng.u32(..10) {
            0 => fields.push((Field::EthType, 0x88b5)),
            1 => fields.extend([
                (Field::EthType, Field::ARP),
                (Field::ArpOp, self.pick(&[1, 2])),
                (Field::ArpSender, source),
                (Field::ArpTarget, self.address()),
            ]),
            _ => {
                let protocol = self.pick(&[1, Field::TCP, Field::TCP, Field::UDP, Field::UDP]);
                fields.extend([
                    (Field::EthType, Field::IPV4),
                    (Field::IpSrc, source),
                    (Field::IpDst, self.address()),
                    (Field::IpProto, protocol),
                ]);
                fields.push((Field::IpDscp, self.pick(&[0, 1])));
                let ports =
                    [(Field::SrcPort, self.pick(&PORTS)), (Field::DstPort, self.pick(&PORTS))];
                let code = network.field_named("code").map(|code| (code, self.pick(&[0, 9])));
                fields.extend(ports.into_iter().chain(code).filter(|_| protocol != 1));
                fields.extend(
                    (protocol == Field::TCP).then(|| (Field::TcpFlags, self.pick(&[2, 16]))),
                );
                if protocol == Field::UDP && ports[0].1 == 53 && !self.one_in(3) {
                    fields.extend([
                        (Field::DnsRdata, self.address()),
                        (Field::DnsTtl, self.pick(&[1, 80])),
                        (Field::DnsQname, 7),
                    ]);
                }
            }
        }
        if self.one_in(4) {
            fields.extend([
                (Field::VlanTagged, 1),
                (Field::VlanId, self.pick(&VLANS)),
                (Field::VlanPcp, self.pick(&[0, 3])),
            ]);
        }
        fields
            .into_iter()
            .fold(Packet::default(), |packet, (field, value)| packet.with(field, value))
    }
}
