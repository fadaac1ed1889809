use coder_nta::{ArcId, Network};
use itertools::Itertools;

use super::{Dice, PORTS, shortest_ports};

impl Dice {
    pub(super) fn netkat(&mut self, network: &Network) -> String {
        let routing = shortest_ports(network).into_iter().map(|(switch, address, port)| {
            format!("filter switch={switch} and ip4Dst={address}; port:={port}")
        });
        let routing = routing.chain(["drop".to_owned()]).join(" + ");
        let place = |arc: ArcId| (network[network[arc].from].number, network[arc].port);
        let arcs = network.arcs().filter(|&arc| network.is_switch(network[arc].from));
        let (links, edges): (Vec<_>, Vec<_>) =
            arcs.partition(|&arc| network.is_switch(network[arc].to));
        let links = links.into_iter().map(|arc| {
            let [(a, out), (b, into)] = [arc, arc.reverse()].map(place);
            format!("{a}@{out} => {b}@{into}")
        });
        let links = links.chain(["drop".to_owned()]).join(" + ");
        let edge = edges
            .into_iter()
            .map(place)
            .map(|(switch, port)| format!("switch={switch} and port={port}"))
            .join(" or ");
        let [first, second, third] = [(); 3].map(|()| self.kat_policy(1));
        let body = match self.rng.u32(..6) {
            0 | 1 => self.kat_policy(3),
            2 => format!("if switch=1 then {first} else id; ({routing})"),
            3 => format!(
                "{first}; ({routing}); while not ({edge}) do (({links}); ({routing})); {second}"
            ),
            _ => {
                let crossing = format!("(({routing}); ({links}))*; ({routing}); filter {edge}");
                format!("{first}; {crossing}; {second} + {third}; {crossing}")
            }
        };
        format!("var `m := {} in\n{body}\n", self.pick(&["0", "0", "tcpDstPort", "port"]))
    }

    fn kat_test(&mut self, depth: u32) -> String {
        match self.rng.u32(..if depth == 0 { 6 } else { 9 }) {
            0 | 1 => format!("{}={}", self.pick(&["ip4Src", "ip4Dst"]), self.shown_address()),
            2 | 3 => {
                format!("{}={}", self.pick(&["tcpSrcPort", "tcpDstPort", "`m"]), self.pick(&PORTS))
            }
            4 | 5 => self
                .pick(&[
                    "vlanId=5",
                    "vlanId=0xffff",
                    "vlanPcp=3",
                    "`m=1",
                    "ipProto=6",
                    "ipProto=1",
                    "(ipProto=1 and tcpSrcPort=8)",
                    "icmpCode=0",
                    "mark=1",
                    "ip4Dst=10.0.0.2/31",
                ])
                .to_owned(),
            6 => format!("not {}", self.kat_test(depth - 1)),
            _ => format!(
                "({} {} {})",
                self.kat_test(depth - 1),
                self.pick(&["and", "or"]),
                self.kat_test(depth - 1)
            ),
        }
    }

    /// A policy that chooses no port.
    fn kat_policy(&mut self, depth: u32) -> String {
        let choice = self.rng.u32(..if depth == 0 { 8 } else { 18 });
        let mut inner = || self.kat_policy(depth - 1);
        match choice {
            8..11 => format!("({}; {})", inner(), inner()),
            11 | 12 => format!("({} + {})", inner(), inner()),
            13 => format!("({})*", inner()),
            14 => format!("(var `m := 1 in {}; {})", inner(), inner()),
            15.. => {
                let (then, otherwise) = (inner(), inner());
                format!("(if {} then {then} else {otherwise})", self.kat_test(1))
            }
            0 => format!("ip4Dst:={}", self.shown_address()),
            1 => format!("tcpDstPort:={}", self.pick(&PORTS)),
            2 | 3 => self.pick(&["vlanId:=6", "vlanId:=0xffff", "vlanPcp:=3", "`m:=1", "`m:=80", "mark:=1"]).to_owned(),
            4 => format!("filter not {}", self.kat_test(0)),
            5 => "(while tcpDstPort=53 or tcpDstPort=80 do if tcpDstPort=53 then tcpDstPort:=80 else tcpDstPort:=81)".to_owned(),
            _ => "id".to_owned(),
        }
    }
}
