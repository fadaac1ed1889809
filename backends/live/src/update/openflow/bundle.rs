//! What to send to take a switch from one set of rules to another.

use std::collections::BTreeSet;
use std::fmt::Write;

use super::{Flows, text};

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
        for (id, bands) in &target.meters {
            match self.meters.get(id) {
                Some(own) if own == bands => {}
                Some(_) => commands.before.push(("mod-meter", text::meter(*id, bands))),
                None => commands.before.push(("add-meter", text::meter(*id, bands))),
            }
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
            let _ = writeln!(bundle, "flow delete_strict {}", text::key(key));
        }
        for (key, body) in target.flows.iter().filter(|own| self.flows.get(own.0) != Some(own.1)) {
            let _ = writeln!(bundle, "flow add {}", text::flow(key, body));
        }
        // Deleting a group deletes the flows that use it, so it comes last.
        for id in self.groups.keys().filter(|id| !target.groups.contains_key(id)) {
            let _ = writeln!(bundle, "group delete group_id={id}");
        }
        commands
    }

    /// Sends a group if it differs, after those that it leads to.
    fn send_group(&self, id: u32, target: &Flows, sent: &mut BTreeSet<u32>, bundle: &mut String) {
        let Some(group) = target.groups.get(&id).filter(|_| sent.insert(id)) else { return };
        for inner in group.buckets.iter().flat_map(|bucket| text::groups(&bucket.1)) {
            self.send_group(inner, target, sent, bundle);
        }
        let verb = match self.groups.get(&id) {
            Some(own) if own == group => return,
            Some(_) => "modify",
            None => "add",
        };
        let _ = writeln!(bundle, "group {verb} {}", text::group(id, group));
    }
}
