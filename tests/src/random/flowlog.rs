use itertools::Itertools;

use super::{Dice, PORTS};

const DECLARATIONS: &str = "TABLE seen(switchid, ipaddr); TABLE place(switchid, portid, macaddr); TABLE known(ipaddr, tpport); TABLE tags(int); VAR n: int = 1;
ON startup(e): INSERT (10.0.0.1, 80) INTO known; INSERT (10.0.0.2, 53) INTO known;";

impl Dice {
    pub(super) fn flowlog(&mut self) -> String {
        let first = self.pick(&["", "", "INSERT (1, 10.0.0.2) INTO seen;"]);
        let forwarding = match self.rng.u32(..5) {
            0 => "ON packet(p): INSERT (p.locSw, p.locPt, p.dlSrc) INTO place; DELETE (p.locSw, x, p.dlSrc) FROM place WHERE x != p.locPt;
                DO forward(new) WHERE place(p.locSw, new.locPt, p.dlDst) OR NOT place(p.locSw, ANY, p.dlDst) AND new.locPt != p.locPt;".to_owned(),
            1 => format!("ON ip_packet(p) WHERE {}: DO forward(new) WHERE new.locPt != p.locPt;", self.log_test(1)),
            _ => format!("ON arp_packet(p): DO forward(new); ON ip_packet(p) WHERE {}: DO forward(new);", self.log_test(1)),
        };
        let mut rules = (0..self.rng.usize(..4)).map(|_| {
            let action = self.pick(&[
                "INSERT (p.locSw, p.nwSrc) INTO seen",
                "INSERT (p.locSw, x) INTO seen WHERE x = p.nwDst OR x = 10.0.0.1",
                "DELETE (p.locSw, p.nwDst) FROM seen",
                "INCREMENT n",
                "INSERT (p.dlVlan) INTO tags",
                "DO forward(new) WHERE new.nwSrc = p.nwDst AND new.nwDst = p.nwSrc AND new.nwSrc != p.nwSrc",
                "DO forward(new) WHERE known(new.nwDst, p.tpDst)",
            ]);
            format!("ON {}_packet(p) WHERE {}: {action};\n", self.pick(&["tcp", "udp"]), self.log_test(1))
        });
        let rules = rules.join("");
        let pings = self.pick(&[
            "",
            "",
            "ON icmp_packet(p) WHERE p.icmp_type = 8: INSERT (p.locSw, p.nwSrc) INTO seen;\n",
        ]);
        format!("{DECLARATIONS} {first}\n{rules}{pings}{forwarding}\n")
    }

    fn log_test(&mut self, depth: u32) -> String {
        match self.rng.u32(..if depth == 0 { 7 } else { 14 }) {
            0 => format!("p.nwDst != {}", self.shown_address()),
            1 | 2 => format!("seen(p.locSw, p.{})", self.pick(&["nwSrc", "nwDst"])),
            3 => {
                format!("known(p.nwSrc, {})", self.pick(&[PORTS[0].to_string(), "ANY".to_owned()]))
            }
            4 => self
                .pick(&[
                    "p.nwDst IN 10.0.0.2/31",
                    "p.locPt = 1",
                    "p.nwFrag = 0",
                    "p.dlVlan = -1",
                    "tags(p.dlVlan)",
                    "lessthan(p.dlVlan, 3)",
                    "p.nwSrc = p.nwDst",
                    "lessthan(n, 3)",
                ])
                .to_owned(),
            5 | 6 => "TRUE".to_owned(),
            7..10 => format!("NOT {}", self.log_test(depth - 1)),
            _ => format!(
                "({} {} {})",
                self.log_test(depth - 1),
                self.pick(&["AND", "OR", "XOR", "IMPLIES", "IFF"]),
                self.log_test(depth - 1)
            ),
        }
    }
}
