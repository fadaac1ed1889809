//! Compares the settings of running Open vSwitches with what a build needs of them.

use std::collections::BTreeMap;
use std::fmt;

use coder_format::{Needs, SwitchEntry};
use itertools::Itertools;
use rayon::prelude::*;

use crate::error::Error;
use crate::switches::{Bridge, Connection, Daemon, Database};

pub(crate) const DEFAULT_FRAGS: &str = "normal";
const DEFAULT_VLAN_LIMIT: u32 = 1;
const DEFAULT_FLOW_LIMIT: u32 = 200_000;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Setting {
    Frags,
    VlanLimit,
    FlowLimit,
    FailMode,
    Threads,
}

/// A setting that is not what the build needs.
pub struct Unmet {
    pub setting: Setting,
    pub found: String,
    pub wanted: String,
    /// The bridge's own name, where the database gave it.
    bridge: String,
}

/// What is known of one switch.
#[derive(Default)]
pub struct Findings {
    pub unmet: Vec<Unmet>,
    /// The settings that could not be read, and why.
    pub unread: Option<(Vec<Setting>, String)>,
    pub has_controller: Option<bool>,
}

impl fmt::Display for Setting {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Setting::Frags => "the fragment mode",
            Setting::VlanLimit => "vlan-limit",
            Setting::FlowLimit => "flow-limit",
            Setting::FailMode => "fail_mode",
            Setting::Threads => "the number of forwarding threads",
        })
    }
}

impl fmt::Display for Unmet {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} is {}, and the build needs {}", self.setting, self.found, self.wanted)
    }
}

impl Unmet {
    /// What goes wrong, and how to mend it.
    pub fn advice(&self) -> String {
        let (Unmet { wanted, bridge, .. }, daemon) = (self, "ovs-vsctl set Open_vSwitch .");
        match self.setting {
            Setting::Frags => {
                "fragments are misjudged or lost; `coder deploy` sets the mode".to_owned()
            }
            Setting::VlanLimit => format!(
                "frames with a tag of their own are misjudged; run `{daemon} other_config:vlan-limit={wanted}`"
            ),
            Setting::FlowLimit => format!(
                "cached flows skip the reads and writes of variables; run `{daemon} other_config:flow-limit={wanted}`"
            ),
            Setting::FailMode => format!(
                "it can fall back to forwarding everything; run `ovs-vsctl set-fail-mode {bridge} {wanted}`, \
                 which empties a bridge that has no controller"
            ),
            Setting::Threads => {
                "updates of variables are lost; in userspace give it ports of one kind \
                and one core in `pmd-cpu-mask`, and in the kernel set `n-handler-threads=1`"
                    .to_owned()
            }
        }
    }
}

/// The fragment mode that a switch must be given, if it is in the mode `found`.
fn frags_wanted<'a>(switch: &'a SwitchEntry, found: &str) -> Option<&'a str> {
    // A folder that lists needs has no mode only where its rules do not look at a fragment's ports.
    let is_harmless = switch.frags.is_none() && switch.needs.is_some() && found == "nx-match";
    Some(switch.frags.as_deref().unwrap_or(DEFAULT_FRAGS))
        .filter(|&own| own != found && !is_harmless)
}

impl Daemon {
    fn number(&self, key: &str) -> Option<u32> {
        self.other_config.get(key)?.parse().ok()
    }

    /// The main thread serves ordinary ports, and each core of the mask may poll the others.
    fn userspace_threads(&self, bridge: &Bridge) -> u32 {
        let ports = bridge.interfaces.iter().filter(|kind| *kind != "patch");
        let (polled, mut others): (Vec<_>, Vec<_>) = ports.partition(|kind| is_polled(kind));
        // Admission drops what comes from the bridge's own port.
        if let Some(own) = others.iter().position(|kind| *kind == "internal") {
            others.remove(own);
        }
        let mask = self.other_config.get("pmd-cpu-mask").map_or("", String::as_str);
        let cores: u32 =
            mask.chars().filter_map(|digit| digit.to_digit(16)).map(u32::count_ones).sum();
        u32::from(!others.is_empty()) + if polled.is_empty() { 0 } else { cores.max(1) }
    }

    fn compare(&self, bridge: &Bridge, needs: &Needs, findings: &mut Findings) {
        let mut unmet = |setting, found: &dyn fmt::Display, wanted: &dyn fmt::Display| {
            let [found, wanted] = [found, wanted].map(ToString::to_string);
            findings.unmet.push(Unmet { setting, found, wanted, bridge: bridge.name.clone() });
        };
        // A `vlan-limit` of 0 is no limit.
        let tags = self.number("vlan-limit").unwrap_or(DEFAULT_VLAN_LIMIT);
        if let Some(least) = needs.vlan_limit.filter(|&least| (1..least).contains(&tags)) {
            unmet(Setting::VlanLimit, &tags, &least);
        }
        let cached = self.number("flow-limit").unwrap_or(DEFAULT_FLOW_LIMIT);
        if let Some(most) = needs.flow_limit.filter(|&most| cached > most) {
            unmet(Setting::FlowLimit, &cached, &most);
        }
        if let Some(mode) = needs.fail_mode.as_ref().filter(|&mode| *mode != bridge.fail_mode) {
            unmet(Setting::FailMode, &bridge.fail_mode, mode);
        }
        let Some(most) = needs.forwarding_threads else { return };
        let threads = match bridge.is_in_userspace {
            true => Some(self.userspace_threads(bridge)),
            false => self.number("n-handler-threads").filter(|&count| count > 0),
        };
        let doubt = match threads {
            None => return unmet(Setting::Threads, &"left to the daemon", &most),
            Some(threads) if threads > most => return unmet(Setting::Threads, &threads, &most),
            Some(_) if !bridge.is_in_userspace => {
                "the kernel datapath may override `n-handler-threads`, which only the daemon's log tells"
            }
            Some(_) if self.is_polled_by_default(bridge) => {
                "with no `pmd-cpu-mask` there is one for each NUMA node"
            }
            Some(_) => return,
        };
        findings.unread = Some((vec![Setting::Threads], doubt.to_owned()));
    }

    fn is_polled_by_default(&self, bridge: &Bridge) -> bool {
        !self.other_config.contains_key("pmd-cpu-mask")
            && bridge.interfaces.iter().any(|kind| is_polled(kind))
    }
}

fn is_polled(kind: &str) -> bool {
    kind.starts_with("dpdk") || ["afxdp", "dummy-pmd"].contains(&kind)
}

fn in_database(needs: &Needs) -> Vec<Setting> {
    let each = [
        needs.vlan_limit.map(|_| Setting::VlanLimit),
        needs.flow_limit.map(|_| Setting::FlowLimit),
        needs.fail_mode.as_ref().map(|_| Setting::FailMode),
        needs.forwarding_threads.map(|_| Setting::Threads),
    ];
    each.into_iter().flatten().collect()
}

/// Reads the settings of each switch that has a connection. All the lists are in the same order.
pub fn inspect(
    switches: &[SwitchEntry],
    connections: &[Option<&Connection<'_>>],
    databases: &[Option<Database>],
) -> Vec<Findings> {
    let open_flow = connections.iter().map(|connection| match connection {
        Some(Connection::OpenFlow(switch)) => Some(switch),
        _ => None,
    });
    let open_flow = open_flow.collect_vec();
    let used =
        databases.iter().zip(&open_flow).filter_map(|(own, switch)| switch.and(own.as_ref()));
    let used = used.sorted().dedup().collect_vec();
    let daemons: BTreeMap<&Database, Result<Daemon, Error>> =
        used.into_par_iter().map(|own| (own, own.read())).collect();

    let each = switches.par_iter().zip(open_flow).zip(databases);
    let each = each.map(|((switch, connection), database)| {
        let (mut findings, needs) = (Findings::default(), switch.all_needs());
        let Some(connection) = connection else { return findings };
        let (dpid, found) = match connection.configuration() {
            Ok(configuration) => configuration,
            Err(why) => {
                let all = [vec![Setting::Frags], in_database(&needs)].concat();
                return Findings { unread: Some((all, why.to_string())), ..findings };
            }
        };
        findings.unmet.extend(frags_wanted(switch, &found).map(|wanted| {
            let (wanted, bridge) = (wanted.to_owned(), String::new());
            Unmet { setting: Setting::Frags, found, wanted, bridge }
        }));
        let why = match database.as_ref().map(|own| &daemons[own]) {
            None => "OpenFlow does not show them, and no database is listed".to_owned(),
            Some(Err(why)) => format!("the database does not answer: {why}"),
            Some(Ok(daemon)) => match daemon.bridges.iter().find(|own| own.dpid == Some(dpid)) {
                None => "the database has no bridge with the same datapath id".to_owned(),
                Some(bridge) => {
                    daemon.compare(bridge, &needs, &mut findings);
                    findings.has_controller = Some(bridge.has_controller);
                    return findings;
                }
            },
        };
        findings.unread = Some((in_database(&needs), why)).filter(|own| !own.0.is_empty());
        findings
    });
    each.collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The threads that are found to be too many, and whether the count is in doubt.
    fn threads(
        is_in_userspace: bool,
        ports: &str,
        setting: (&str, &str),
    ) -> (Option<String>, bool) {
        let bridge = Bridge {
            name: "s1".to_owned(),
            dpid: None,
            is_in_userspace,
            fail_mode: String::new(),
            has_controller: false,
            interfaces: ports.split(' ').map(str::to_owned).collect(),
        };
        let other_config = [(setting.0.to_owned(), setting.1.to_owned())].into();
        let (mut needs, mut findings) = (Needs::default(), Findings::default());
        needs.forwarding_threads = Some(1);
        Daemon { other_config, bridges: Vec::new() }.compare(&bridge, &needs, &mut findings);
        (findings.unmet.pop().map(|own| own.found), findings.unread.is_some())
    }

    #[test]
    fn threads_are_counted_by_datapath_and_kind_of_port() {
        let (none, mask, too_many) =
            (("", ""), "pmd-cpu-mask", |own: &str| (Some(own.into()), false));
        assert_eq!(threads(true, "internal system system", (mask, "0xff")), (None, false));
        assert_eq!(threads(true, "internal dpdk dpdk", (mask, "0x10")), (None, false));
        assert_eq!(threads(true, "internal dpdk dpdk", (mask, "0x31")), too_many("3"));
        assert_eq!(threads(true, "internal afxdp system", (mask, "1")), too_many("2"));
        assert_eq!(threads(true, "internal dpdk", none), (None, true));
        assert_eq!(threads(false, "internal system", none), too_many("left to the daemon"));
        assert_eq!(threads(false, "internal system", ("n-handler-threads", "1")), (None, true));
    }
}
