//! What `deploy` and `status` say of the switches' settings.

use coder_backends::SwitchEntry;
use coder_live::needs::{Findings, Unmet};
use coder_live::switches::Connection;
use coder_live::{Built, needs};
use coder_nta::Diagnostic;
use itertools::Itertools;

use super::fleet::Fleet;

const MOST_NAMED: usize = 8;

pub(super) struct Inspection<'a> {
    fleet: &'a Fleet,
    /// In the order of the manifest.
    pub findings: Vec<Findings>,
}

fn names<'a>(switches: impl IntoIterator<Item = &'a SwitchEntry>) -> String {
    let mut names = switches.into_iter().map(|own| format!("`{}`", own.name)).collect_vec();
    if names.len() > MOST_NAMED {
        let more = names.drain(MOST_NAMED..).count();
        names.push(format!("and {more} more"));
    }
    names.join(", ")
}

impl<'a> Inspection<'a> {
    /// `connections` are in the order of the manifest.
    pub fn new(fleet: &'a Fleet, connections: &[Option<&Connection<'_>>]) -> Self {
        Self { fleet, findings: needs::inspect(fleet.switches(), connections, &fleet.databases) }
    }

    fn each(&self) -> impl Iterator<Item = (&SwitchEntry, &Findings)> {
        self.fleet.switches().iter().zip(&self.findings)
    }

    /// An error for each wrong value that `matters`, with the switches that have it.
    pub fn errors(&self, matters: impl Fn(&Unmet) -> bool) -> Vec<Diagnostic> {
        let all =
            self.each().flat_map(|(switch, own)| own.unmet.iter().map(move |own| (own, switch)));
        let alike = all.filter(|own| matters(own.0)).into_group_map_by(|own| own.0.to_string());
        let each = alike.into_iter().sorted_by(|a, b| a.0.cmp(&b.0)).map(|(what, all)| {
            let message = format!("on {}, {what}", names(all.iter().map(|own| own.1)));
            Diagnostic::error("live::settings", message).help(all[0].0.advice())
        });
        each.collect()
    }

    /// What could not be read, and what a controller would do.
    pub fn remarks(&self) -> Vec<Diagnostic> {
        let unread = self.each().filter_map(|(switch, own)| Some((own.unread.as_ref()?, switch)));
        let alike = unread.into_group_map().into_iter().sorted_by_key(|own| own.0);
        let each = alike.map(|((settings, why), switches)| {
            let (settings, names) = (settings.iter().format(", "), names(switches));
            Diagnostic::warning("live::unchecked", format!("cannot check {settings} on {names}: {why}"))
                .help("see that they are as `needs` in manifest.json says; [ovsdb] in coder.toml lists the databases of remote switches")
        });
        each.chain(self.first_controller()).collect()
    }

    /// A deploy restores the rules but not the cells, so only switches with variables draw a warning.
    fn first_controller(&self) -> Option<Diagnostic> {
        let state = &self.fleet.output.manifest().state;
        let alone = self.each().filter(|own| own.1.has_controller == Some(false)).map(|own| own.0);
        let (stateful, others): (Vec<_>, Vec<_>) =
            alone.partition(|switch| state.values().contains(&switch.name));
        let message = |switches: Vec<_>, lost| {
            format!("attaching a first controller to {} would wipe {lost}", names(switches))
        };
        let code = "live::no_controller";
        let remark = match (stateful.is_empty(), self.fleet.lab.is_some()) {
            (false, false) => {
                Diagnostic::warning(code, message(stateful, "the rules and variables"))
            }
            (false, true) => Diagnostic::note(code, message(stateful, "the rules and variables")),
            (true, false) if !others.is_empty() => {
                Diagnostic::note(code, message(others, "the rules"))
            }
            (true, _) => return None,
        };
        Some(remark.help("attach it before you deploy, or deploy again afterwards"))
    }

    /// Names the switches that have a controller and no flow.
    pub fn wiped(&self, is_empty: impl Fn(&SwitchEntry) -> bool) -> Option<Diagnostic> {
        let wiped = self.each().filter(|own| own.1.has_controller == Some(true) && is_empty(own.0));
        let names = names(wiped.map(|own| own.0));
        (!names.is_empty()).then(|| {
            let message = format!("there is a controller and no flow on {names}");
            Diagnostic::warning("live::wiped", message)
                .help("attaching a first controller wipes a switch's rules and variables")
        })
    }
}
