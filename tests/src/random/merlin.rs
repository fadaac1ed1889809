use coder_nta::Field;
use itertools::Itertools;

use super::{Dice, PORTS, VLANS};

impl Dice {
    pub(super) fn merlin(&mut self) -> String {
        let functions = format!("f := {{{}; {}}};\n", self.node(), self.node());
        let limit = |dice: &mut Dice| (dice.pick(&["min", "max"]), dice.pick(&[2, 6, 12]));
        if self.one_in(6) {
            let quantifier = self.pick(&["forall", "forall", "exists", ""]);
            return format!(
                "{functions}some := {{10.0.0.1, 10.0.0.2/31}};\n{quantifier} {} and {} in some -> {}",
                self.predicate(1),
                self.pick(&["srcIP", "ip.dst"]),
                self.path()
            );
        }
        if self.one_in(3) {
            let [from, to] = [(); 2].map(|()| format!("{{{}; {}}}", self.host(), self.host()));
            let limit = self
                .one_in(3)
                .then(|| limit(self))
                .map_or(String::new(), |(kind, mbps)| format!("at {kind}({mbps} Mbps)"));
            let pairing = self.pick(&["cross", "distinct", "distinct", "zip"]);
            let own = self.pick(&["", "", "ip.src = s and ip.dst = d and"]);
            let path =
                if self.one_in(8) { format!("s .* {} .* d", self.node()) } else { self.path() };
            return format!(
                "{functions}foreach (s, d) in {pairing}({from}, {to}): {own} {} -> {path} {limit};",
                self.predicate(1)
            );
        }
        let first = self.predicate(2);
        let mut statements = vec![format!("x : ({first}) -> {}", self.path())];
        let mut sum = "x";
        if self.rng.bool() {
            statements.push(format!(
                "y : (not ({first}) and {}) -> {}",
                self.predicate(1),
                self.path()
            ));
            sum = self.pick(&["x", "y", "x + y"]);
        }
        let bound = |dice: &mut Dice| {
            let (kind, mbps) = limit(dice);
            format!("{kind}({sum}, {mbps} {})", dice.pick(&["Mbps", "Mb/s", "Mbit/s"]))
        };
        let formula = match self.rng.u32(..16) {
            0..3 => format!(", {}", bound(self)),
            3 => format!(", {} or {}", bound(self), bound(self)),
            4 => format!(", not {}", bound(self)),
            _ => String::new(),
        };
        format!("{functions}[ {} ]{formula}", statements.join(";\n  "))
    }

    pub(super) fn predicate(&mut self, depth: u32) -> String {
        match self.rng.u32(..if depth == 0 { 8 } else { 13 }) {
            0 => format!(
                "{} = {}",
                self.pick(&["tcpDstPort", "tcpSrcPort", "udpDstPort", "tcp.dst", "udpSrc"]),
                self.pick(&PORTS)
            ),
            1 | 2 => format!(
                "{} = {}",
                self.pick(&["ipSrc", "ipDst"]),
                Field::IpDst.show(self.address())
            ),
            3 => format!("{} in 10.0.0.2/31", self.pick(&["ipSrc", "ipDst"])),
            4 => format!(
                "ipProto {} {}",
                self.pick(&["=", "!="]),
                self.pick(&["tcp", "udp", "1", "icmp"])
            ),
            5 => format!("vlanId = {}", self.pick(&VLANS)),
            6 => format!("ethDst = {}", Field::EthDst.show(self.mac())),
            7 => self
                .pick(&[
                    "ethTyp = arp",
                    "eth.type = 0x800",
                    "true",
                    "mark = 1",
                    "mark != 1",
                    "icmpType = 8",
                    "icmp.code != 0",
                    "ipSrc != h1",
                    "ipDst = h2",
                ])
                .to_owned(),
            8 => format!("not {}", self.predicate(depth - 1)),
            _ => format!(
                "({} {} {})",
                self.predicate(depth - 1),
                self.pick(&["and", "or"]),
                self.predicate(depth - 1)
            ),
        }
    }

    pub(super) fn node(&mut self) -> String {
        match self.rng.u32(..6) {
            0 => self.host(),
            1 | 2 if self.has_middlebox => "m1".to_owned(),
            _ => self.switch(),
        }
    }

    fn path(&mut self) -> String {
        match self.rng.u32(..12) {
            0 => ".*".to_owned(),
            1..=3 => format!(".* {} .*", self.node()),
            4 => format!(".* {} .* {} .*", self.node(), self.pick(&["f", "g", "s1"])),
            5 | 6 => format!("!(.* {} .*)", self.node()),
            7 => format!("{} .* {}", self.host(), self.pick(&[".", "h1", "f .*"])),
            8 => format!(".* f !(.* {} .*)", self.node()),
            _ => format!(".* {} .*", self.expression(2)),
        }
    }

    fn expression(&mut self, depth: u32) -> String {
        match self.rng.u32(..if depth == 0 { 3 } else { 8 }) {
            0 => ".".to_owned(),
            1 | 2 => self.node(),
            3 => format!("( {} )*", self.expression(depth - 1)),
            4 => format!("!( {} )", self.expression(depth - 1)),
            5 => format!("( {} | {} )", self.expression(depth - 1), self.expression(depth - 1)),
            _ => (0..2).map(|_| self.expression(depth - 1)).join(" "),
        }
    }
}
