use itertools::Itertools;

use super::{Dice, PORTS};

impl Dice {
    pub(super) fn pga(&mut self) -> String {
        let sets = format!(
            "label A = h1, {}\nlabel B = {}, 10.0.0.2/31\ngroup C = {}\n",
            self.host(),
            self.host(),
            self.pick(&["A & !B", "A | B", "!A"])
        );
        let graphs = ["x", "y"].map(|name| {
            format!(
                "graph {name} {{\n{}}}\n",
                (0..self.rng.usize(1..4)).map(|_| self.pga_edge()).join("")
            )
        });
        sets + &graphs.concat()
    }

    fn pga_edge(&mut self) -> String {
        let [from, to] = [(); 2].map(|()| self.pick(&["A", "B", "C", "h2"]));
        let (port, switch) = (self.pick(&PORTS), self.switch());
        let services = self.pick(&[
            String::new(),
            format!(": tcp {port}"),
            format!(": udp {port}, icmp"),
            ": tcp 80..81, udp".to_owned(),
        ]);
        let chain = self.pick(&[
            String::new(),
            String::new(),
            "via g".to_owned(),
            format!("via {switch}"),
            format!("via {switch}, g"),
        ]);
        format!(
            "{} {from} {} {to} {services} {chain}\n",
            self.pick(&["", "", "", "", "when", "only"]),
            self.pick(&["->", "<->"])
        )
    }
}
