//! Links of a [`Lab`] that are down.

use coder_nta::ArcId;

use super::{Lab, Peer, Port, wait_for};

impl Lab<'_> {
    /// Takes the links of these arcs down, and brings all others up.
    pub fn set_down(&mut self, links: &[ArcId]) {
        let network = &self.output.network;
        let is_end = |(switch, port): &Port, arc: ArcId| {
            self.output.node(switch) == network[arc].from && *port == network[arc].port
        };
        let cables = self.peers.iter().filter(|own| matches!(own.1, Peer::Switch(_)));
        let ends = cables
            .map(|own| own.0)
            .filter(|end| links.iter().any(|&arc| is_end(end, arc) || is_end(end, arc.reverse())));
        let down = ends.cloned().collect();
        for end @ (switch, port) in self.down.symmetric_difference(&down) {
            let Some(ovs) = self.ovs.as_mut().filter(|_| !self.p4.contains_key(switch)) else {
                continue;
            };
            let (port, is_up) = (port.to_string(), !down.contains(end));
            ovs.ofctl("mod-port", switch, &[&port, if is_up { "up" } else { "down" }]);
            let is_live = || {
                let ports = ovs.ofctl("dump-ports-desc", switch, &[]);
                let own = ports.split(&format!("\n {port}(")).nth(1).unwrap();
                own.lines().find(|line| line.contains("state:")).unwrap().contains("LIVE")
            };
            wait_for("a port to change", || (is_live() == is_up).then_some(()));
        }
        assert_eq!(down.len(), 2 * links.len());
        self.down = down;
    }
}
