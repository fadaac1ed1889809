use coder_nta::{Field, Network};
use itertools::Itertools;

use super::{Dice, PORTS, VLANS};

impl Dice {
    pub(super) fn pyretic(&mut self, network: &Network) -> String {
        let body = match self.rng.u32(..10) {
            0 => format!("return {}", self.steps(2)),
            1 => format!("view = one_big_switch(net)\n    view.policy = {}", self.big_switch()),
            2 => {
                let (test, [one, other]) =
                    (self.filter(1), [(); 2].map(|()| self.pick(&["share", "isolate"])));
                let inner =
                    self.pick(&["one_big_switch(two)", "one_big_switch(one_big_switch(two))"]);
                format!(
                    "one, two = {one}(net), {other}(net)\n    one.policy = {test} >> {}\n    {inner}.policy = ~{test} >> {}",
                    self.located(network),
                    self.big_switch()
                )
            }
            _ => format!("return {}", self.located(network)),
        };
        let query = self.pick(&[
            "count_packets(1)",
            "count_bytes(1)",
            "packets()",
            "FwdBucket()",
            "count_packets(1, ['srcip'])",
            "count_bytes(1, ['switch', 'dstport'])",
        ]);
        format!(
            "from pyretic.lib.std import *\n\nvirtual_field('colour')\nseen = {query}\n\ndef main(net):\n    {body}\n"
        )
    }

    fn filter(&mut self, depth: u32) -> String {
        match self.rng.u32(..if depth == 0 { 8 } else { 12 }) {
            0..3 => format!(
                "match({}='{}')",
                self.pick(&["srcip", "dstip"]),
                Field::IpDst.show(self.address())
            ),
            3 | 4 => format!("match({}={})", self.pick(&["srcport", "dstport"]), self.pick(&PORTS)),
            5 => format!("match(vlan_id={})", self.pick(&["5", "None"])),
            6 | 7 => {
                let others = [
                    "ethtype=ARP_TYPE",
                    "protocol=6",
                    "protocol=1, srcport=8",
                    "protocol=58, dstport=0",
                    "icmptype=8",
                    "dstip='10.0.0.2/31'",
                    "colour='red'",
                    "colour=None",
                    "mark=1",
                    "ethtype=ARP_TYPE, protocol=1",
                ];
                format!("match({})", self.pick(&others))
            }
            8 => format!("(~{})", self.filter(depth - 1)),
            _ => format!(
                "({} {} {})",
                self.filter(depth - 1),
                self.pick(&["&", "|"]),
                self.filter(depth - 1)
            ),
        }
    }

    /// A policy that chooses no port.
    fn steps(&mut self, depth: u32) -> String {
        match self.rng.u32(..if depth == 0 { 10 } else { 22 }) {
            0 => format!(
                "modify({}='{}')",
                self.pick(&["srcip", "dstip"]),
                Field::IpDst.show(self.address())
            ),
            1 => format!("modify(dstport={})", self.pick(&PORTS)),
            2 => format!("modify(vlan_id={})", self.pick(&VLANS)),
            3 => self
                .pick(&[
                    "modify(vlan_id=None)",
                    "modify(mark=1)",
                    "modify(colour='red')",
                    "modify(tos=4)",
                ])
                .to_owned(),
            4 => format!("(push(dstport=81) >> {} >> pop('dstport'))", self.steps(0)),
            // In another version this would copy the source, and copies that only happen to be equal stay two.
            5 => "if_(match(srcip='0.0.0.0/0'), push(srcip=IPAddr(0x0a000002)) >> move(dstip='srcip'))".to_owned(),
            6 => "(seen + identity)".to_owned(),
            7 => format!("(~{})", self.filter(0)),
            8 | 9 => "identity".to_owned(),
            10..14 => format!("({} >> {})", self.steps(depth - 1), self.steps(depth - 1)),
            14 | 15 => format!(
                "({} {} {})",
                self.steps(depth - 1),
                self.pick(&["+", "|"]),
                self.steps(depth - 1)
            ),
            _ => format!(
                "if_({}, {}, {})",
                self.filter(1),
                self.steps(depth - 1),
                self.steps(depth - 1)
            ),
        }
    }

    fn big_switch(&mut self) -> String {
        let forwarding = match self.rng.u32(..6) {
            0 => "flood()".to_owned(),
            1 => "mac_learner()".to_owned(),
            _ => format!(
                "parallel([match(dstip='10.0.0.%d' % n) >> {}(n) for n in range(1, {})])",
                self.pick(&["fwd", "xfwd"]),
                self.hosts + 1
            ),
        };
        format!("({} >> {forwarding})", self.steps(1))
    }

    /// A policy for each switch of the real network.
    fn located(&mut self, network: &Network) -> String {
        let forwarding = match self.rng.u32(..10) {
            0 | 1 => "flood()".to_owned(),
            2 => "mac_learner()".to_owned(),
            3 | 4 => self.any_ports(network),
            5 => format!("if_({}, flood(), {})", self.filter(0), shortest_paths(network)),
            _ => shortest_paths(network),
        };
        let switch = format!("match(switch={})", self.rng.usize(1..=self.switches));
        let place =
            self.pick(&["ingress_network()", "identity", "match(inport=1)", &switch, &switch]);
        let last = if self.one_in(4) {
            format!(" >> if_(egress_network(), {})", self.steps(0))
        } else {
            String::new()
        };
        format!("(if_({place}, {}) >> {forwarding}{last})", self.steps(1))
    }

    /// Sends from each port to a random one, which may make a loop.
    fn any_ports(&mut self, network: &Network) -> String {
        let rules = network.switches().flat_map(|switch| network.leaving(switch)).map(|&arc| {
            let out = network[self.pick(network.leaving(network[arc].from))].port;
            format!(
                "match(switch={}, inport={}) >> fwd({out})",
                network[network[arc].from].number, network[arc].port
            )
        });
        format!("parallel([{}])", rules.format(", "))
    }
}

fn shortest_paths(network: &Network) -> String {
    let rules = super::shortest_ports(network).into_iter().map(|(switch, address, port)| {
        format!("match(switch={switch}, dstip='{address}') >> fwd({port})")
    });
    format!("parallel([{}])", rules.format(", "))
}
