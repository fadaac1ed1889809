use coder_nta::Field;

use super::{Dice, PORTS, VLANS};

impl Dice {
    pub(super) fn snap(&mut self) -> String {
        let is_stateful = !self.one_in(3);
        // A variable with no key that nothing writes is taken for a misspelt name.
        format!("def unused = n++\n{}", self.policy(3, is_stateful))
    }

    /// A program in SNAP's released form.
    pub(super) fn snap_in_python(&mut self) -> String {
        format!("from snap.lang import *\n\ndef main():\n    return {}\n", self.python_policy(2))
    }

    fn python_policy(&mut self, depth: u32) -> String {
        let cell = self.pick(&["'u', ['srcip']", "'u', ['dstip']", "'w', ['srcip', 'dstport']"]);
        let state = format!("matchState({cell}, [{}])", self.pick(&["0", "1", "True"]));
        match self.rng.u32(..if depth == 0 { 6 } else { 14 }) {
            0 => format!("setState({cell}, [{}])", self.pick(&["1", "False", "'dstport'"])),
            1 | 2 => format!("Increment({cell}, {})", self.pick(&[1, -1, 2])),
            3 => format!("modify(outport={})", self.rng.usize(1..=self.hosts)),
            4 => format!("modify(dstport={})", self.pick(&PORTS)),
            5 => self.pick(&["drop", "identity", "modify(mark=1)"]).to_owned(),
            6..9 => {
                format!("({} >> {})", self.python_policy(depth - 1), self.python_policy(depth - 1))
            }
            9 => format!("({} + {})", self.python_policy(depth - 1), self.python_policy(0)),
            _ => {
                let test = if self.rng.bool() {
                    state
                } else {
                    format!("~match(dstport={})", self.pick(&PORTS))
                };
                format!(
                    "if_({test}, {}, {})",
                    self.python_policy(depth - 1),
                    self.python_policy(depth - 1)
                )
            }
        }
    }

    fn cell(&mut self) -> String {
        const KEYS: [&str; 11] = [
            "srcip",
            "srcip",
            "dstip",
            "dstip",
            "dstport",
            "tcp.sport",
            "dns.rdata",
            "inport",
            "80",
            "icmp.type",
            "10.0.0.2",
        ];
        match self.rng.u32(..6) {
            0 => "n".to_owned(),
            1 => format!("pair[{}][{}]", self.pick(&KEYS[..4]), self.pick(&KEYS)),
            _ => format!("{}[{}]", self.pick(&["u", "v"]), self.pick(&KEYS)),
        }
    }

    fn test(&mut self, depth: u32, is_stateful: bool) -> String {
        let equal = self.pick(&["=", "=", "!="]);
        match self.rng.u32(..if depth == 0 { 10 } else { 15 }) {
            0..4 if is_stateful => match self.rng.u32(..8) {
                0 | 1 => self.cell(),
                2 => self
                    .pick(&[
                        "dns.ttl < 60",
                        "dns.rdata = 10.0.0.2/31",
                        "srcport = dstport",
                        "dns.rdata != dstip",
                        "dstport > 53",
                        "code = 9",
                        "frame.length > 250",
                        "code != mark",
                        "srcip = dstip",
                        "peer[dstip] = srcip",
                        "peer[srcip] != 10.0.0.2",
                    ])
                    .to_owned(),
                _ => format!(
                    "{} {} {}",
                    self.cell(),
                    self.pick(&["=", "!=", "<", "<=", ">", ">="]),
                    self.pick(&["0", "1", "2", "-1", "dstport"])
                ),
            },
            0..5 => format!(
                "{} {equal} {}",
                self.pick(&["srcip", "dstip"]),
                Field::IpDst.show(self.address())
            ),
            5..7 => format!(
                "{} {equal} {}",
                self.pick(&["srcport", "dstport", "udp.dport"]),
                self.pick(&PORTS)
            ),
            7 => format!("{} {equal} {}", self.pick(&["inport", "outport"]), self.host()),
            8 => format!("vlan_id {equal} {}", self.pick(&VLANS)),
            9 => self
                .pick(&[
                    "proto = tcp",
                    "ethtype = arp",
                    "tcp.flags = SYN",
                    "tos = 4",
                    "dstip = 10.0.0.0/30",
                    "dstmac = h1",
                    "mark = 1",
                    "mark != 0",
                    "proto = icmp",
                    "icmp.type = 8",
                    "icmpcode != 0",
                    "srcip != h1",
                    "dstip = h2",
                ])
                .to_owned(),
            10 => format!("~{}", self.test(depth - 1, is_stateful)),
            _ => format!(
                "({} {} {})",
                self.test(depth - 1, is_stateful),
                self.pick(&["&", "|"]),
                self.test(depth - 1, is_stateful)
            ),
        }
    }

    fn action(&mut self, is_stateful: bool) -> String {
        match self.rng.u32(..16) {
            0..4 if is_stateful => format!("{}{}", self.cell(), self.pick(&["++", "++", "--"])),
            4 if is_stateful && self.rng.bool() => format!(
                "peer[{}] <- {}",
                self.pick(&["srcip", "dstip"]),
                self.pick(&["srcip", "dstip", "10.0.0.2"])
            ),
            4..8 if is_stateful => format!(
                "{} <- {}",
                self.cell(),
                self.pick(&["True", "False", "2", "dstport", "dns.ttl", "inport", "code", "mark"])
            ),
            0 | 8 => format!("outport <- {}", self.host()),
            1 | 9 => format!(
                "{} <- {}",
                self.pick(&["dstip", "dstip", "srcip"]),
                Field::IpDst.show(self.address())
            ),
            2 | 10 => format!("{} <- {}", self.pick(&["dstport", "tcp.sport"]), self.pick(&PORTS)),
            3 | 11 => {
                let others = [
                    "dstip <- srcip",
                    "srcip <- dstip",
                    "dstport <- tcp.sport",
                    "dstmac <- srcmac",
                    "dstmac <- h2",
                    "dstip <- h2",
                    "outport <- inport",
                ];
                let tags = ["vlan_id <- 5", "vlan_pcp <- 3", "tos <- 4"];
                self.pick(&[&others[..], &tags].concat()).to_owned()
            }
            12 => "drop".to_owned(),
            13 => self.test(1, is_stateful),
            14 => format!("mark <- {}", self.pick(&[0, 1, 1, 2])),
            _ => "id".to_owned(),
        }
    }

    fn policy(&mut self, depth: u32, is_stateful: bool) -> String {
        let Some(below) = depth.checked_sub(1) else { return self.action(is_stateful) };
        match self.rng.u32(..16) {
            0..3 => self.action(is_stateful),
            3..8 => format!(
                "({}; {})",
                self.policy(below, is_stateful),
                self.policy(below, is_stateful)
            ),
            8 | 9 => {
                format!("({} + {})", self.policy(below, is_stateful), self.policy(below, false))
            }
            10 if self.one_in(3) => format!(
                "atomic({} + {})",
                self.policy(below, is_stateful),
                self.policy(below, is_stateful)
            ),
            _ => format!(
                "(if {} then {} else {})",
                self.test(1, is_stateful),
                self.policy(below, is_stateful),
                self.policy(below, is_stateful)
            ),
        }
    }
}
