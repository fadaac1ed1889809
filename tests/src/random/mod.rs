//! Seeded random networks, programs and packets. All draw on the same few values, so that
//! programs and packets meet often.

mod fattire;
mod flowlog;
mod literals;
mod merlin;
mod netkat;
mod packets;
mod pga;
mod pyretic;
mod shrink;
mod snap;

use std::collections::{BTreeMap, VecDeque};

use coder::driver::Ipv6;
use coder_backends::{Target, Unnamed};
use coder_frontends::Language;
use coder_nta::{Field, Network, NodeId, Plane};
use fastrand::Rng;
use itertools::Itertools;

pub use shrink::Case;

use crate::Inputs;

const PACKETS: usize = 16;
const PORTS: [u64; 3] = [53, 80, 81];
const FIELDS: &str =
    "fields.mark = { bits = 2 }\nfields.code = { bits = 4, payload = \"transport\", offset = 1 }\n";
const VLANS: [u64; 2] = [5, 6];
/// In a dual-stack network, a host's IPv6 address is this plus its number.
const IPV6_NETWORK: u128 = 0x2001_0db8 << 96;

/// The source of random choices for one case, and the size of its network.
pub struct Dice {
    rng: Rng,
    switches: usize,
    hosts: usize,
    has_middlebox: bool,
    has_ipv6: bool,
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
        let (switches, hosts) = (rng.usize(1..=4), rng.usize(2..=4));
        Dice { switches, hosts, has_middlebox: rng.bool(), has_ipv6: rng.u8(..3) == 0, rng }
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

    /// The same in IPv6.
    fn ipv6_address(&mut self) -> u128 {
        match self.rng.u32(..12) {
            0 => IPV6_NETWORK + 9,
            1 => 0xff02 << 112 | 1,
            _ => IPV6_NETWORK + self.rng.u128(1..=self.hosts as u128),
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
            if self.has_ipv6 { "p4" } else { "netasm" },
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
        let has_servers = self.one_in(5);
        for n in 1..=self.hosts {
            let is_gateway = n == 4 && self.one_in(3);
            let mut own = vec![format!("10.0.0.{n}")];
            own.extend(is_gateway.then(|| "0.0.0.0/0".to_owned()));
            if self.has_ipv6 && (n <= 2 || !self.one_in(6)) {
                own.push(format!("2001:db8::{n}"));
                own.extend(is_gateway.then(|| "::/0".to_owned()));
            }
            let serves = if has_servers && self.rng.bool() { ", serves=dhcp" } else { "" };
            let (own, switch) = (own.join(", "), self.switch());
            lines.push(format!("h{n} [type=host, ip=\"{own}\"{serves}]; h{n} -- {switch}"));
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
        inputs.options.ipv6 = match self.rng.u32(..12) {
            0 => Some(Ipv6::Drop),
            1 | 2 if !self.has_ipv6 => Some(Ipv6::Bridge),
            _ => None,
        };
        inputs.options.drops_fragments = self.one_in(10);
        inputs.options.drops_other_frames = self.one_in(10);
        inputs.options.unnamed = if self.one_in(10) && !inputs.topology.contains("without") {
            Unnamed::Drop
        } else {
            Unnamed::Forward
        };
        inputs.options.target = match self.rng.u32(..10) {
            0 => Target::All(Plane::P4),
            1 => Target::All(Plane::OpenState),
            2 if self.switches == 1 && !self.has_ipv6 => Target::All(Plane::NetAsm),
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
}
