use super::{Dice, PORTS};

impl Dice {
    pub(super) fn fattire(&mut self, depth: u32) -> String {
        if depth > 0 && self.one_in(3) {
            return format!(
                "({} {} {})",
                self.fattire(depth - 1),
                self.pick(&["+", "&"]),
                self.fattire(depth - 1)
            );
        }
        let (port, host, switch) = (self.pick(&PORTS), self.host(), self.switch());
        let test = self.pick(&[
            "any".to_owned(),
            "icmpType = 8 or nwSrc != 10.0.0.2".to_owned(),
            format!("tpDst = {port}"),
            format!("tpSrc != {port}"),
            format!("nwDst = {host}; not nwProto = udp"),
            format!("(nwSrc = {host} or dlTyp = arp)"),
        ]);
        let path = match self.rng.u32(..9) {
            0 => format!("*.{switch}.*"),
            1 => "*.g.*".to_owned(),
            2 => format!("* {} * | *.{switch}.*.g.*", self.node()),
            3 => format!("{host}.*"),
            4 => format!("* g * & !(* {switch} * {switch} * {})", self.host()),
            _ => ".*".to_owned(),
        };
        format!("{test} => [{path}] with {}", self.pick(&[0, 1, 1, 2]))
    }
}
