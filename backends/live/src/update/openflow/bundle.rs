//! What to send to take a switch from one set of rules to another.

use std::collections::BTreeSet;
use std::fmt::Write;

use coder_format::openflow::{GroupId, Refers};

use super::Flows;
use crate::update::not_in;

/// In the order that they are sent.
#[derive(Default)]
pub struct Commands {
    /// Verbs of `ovs-ofctl` with their argument. A bundle cannot hold meters.
    pub before: Vec<(&'static str, String)>,
    /// For `ovs-ofctl bundle`, which does all of it or none.
    pub bundle: String,
    pub after: Vec<(&'static str, String)>,
}

impl Flows {
    pub fn commands(&self, target: &Flows) -> Commands {
        let mut commands = Commands::default();
        for (id, meter) in not_in(&target.meters, &self.meters) {
            let verb = if self.meters.contains_key(id) { "mod-meter" } else { "add-meter" };
            commands.before.push((verb, id.line(meter)));
        }
        let unused = self.meters.keys().filter(|id| !target.meters.contains_key(id));
        commands.after.extend(unused.map(|id| ("del-meter", format!("meter={id}"))));

        let bundle = &mut commands.bundle;
        let mut sent = BTreeSet::new();
        target.groups.keys().for_each(|&id| self.send_group(id, target, &mut sent, bundle));
        let kept = target.variables();
        for table in self.variables().into_keys().filter(|table| !kept.contains_key(table)) {
            let _ = writeln!(bundle, "flow delete table={table}");
        }
        for key in self.flows.keys().filter(|key| !target.flows.contains_key(key)) {
            let _ = writeln!(bundle, "flow delete_strict {key}");
        }
        for (key, body) in not_in(&target.flows, &self.flows) {
            let _ = writeln!(bundle, "flow add {}", body.line(key));
        }
        // Deleting a group deletes the flows that use it, so it comes last.
        for id in self.groups.keys().filter(|id| !target.groups.contains_key(id)) {
            let _ = writeln!(bundle, "group delete group_id={id}");
        }
        commands
    }

    /// Sends a group if it differs, after those that it leads to.
    fn send_group(
        &self,
        id: GroupId,
        target: &Flows,
        sent: &mut BTreeSet<GroupId>,
        bundle: &mut String,
    ) {
        let Some(group) = target.groups.get(&id).filter(|_| sent.insert(id)) else { return };
        for inner in group.groups() {
            self.send_group(inner, target, sent, bundle);
        }
        let verb = match self.groups.get(&id) {
            Some(own) if own == group => return,
            Some(_) => "modify",
            None => "add",
        };
        let _ = writeln!(bundle, "group {verb} {}", id.line(group));
    }
}
