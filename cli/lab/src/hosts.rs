//! Makes the hosts behave as real ones do: IPv6, and the offloads that the switches can take.

use coder_format::{HostEntry, Manifest};
use coder_live::programs::{find, wait_for};
use coder_live::{Error, is_p4};
use rayon::prelude::*;

use crate::namespace::Namespace;

/// The one interface of a host or middlebox.
pub(crate) const HOST_INTERFACE: &str = "eth0";

/// Whether every switch and middlebox can pass on a packet that the sender's card has yet to cut up and
/// give a checksum. `simple_switch` and Click read bare frames, and so lose the note that says so.
pub(crate) fn can_offload(manifest: &Manifest) -> bool {
    let runs_click = manifest.hosts.iter().any(|own| own.kind != "host") && find("click").is_some();
    !runs_click && !manifest.switches.iter().any(is_p4)
}

pub(crate) fn limit_offloads(host: &Namespace, can_offload: bool) -> Result<(), Error> {
    // Open vSwitch passes on long TCP packets, and no others.
    let feature = if can_offload { "tx-udp-segmentation" } else { "tx" };
    host.run(&["ethtool", "-K", HOST_INTERFACE, feature, "off"], "").map(drop)
}

/// Turns IPv6 on, and returns when duplicate address detection has passed. That crosses the switches, so
/// they must have their rules.
pub(crate) fn start_ipv6(hosts: &[(&HostEntry, &Namespace)]) -> Result<(), Error> {
    let about = |host: &HostEntry| format!("IPv6 at `{}`", host.name);
    let has_ipv6 = std::path::Path::new("/proc/sys/net/ipv6").exists();
    if !has_ipv6 && hosts.iter().all(|own| own.0.ip6.is_none()) {
        return Ok(());
    }
    hosts.par_iter().try_for_each(|(host, place)| {
        // The first setting would put detection off by up to a second.
        let mut script = format!(
            "cd /proc/sys/net/ipv6/conf
             echo 0 > {HOST_INTERFACE}/router_solicitation_delay
             echo 0 > all/disable_ipv6\n"
        );
        script.extend(host.ip6.iter().map(|address| {
            format!(
                "ip address add {address}/128 dev {HOST_INTERFACE}
                 ip -6 route add default dev {HOST_INTERFACE}"
            )
        }));
        place.run(&["sh", "-ec", &script], "").map(drop).map_err(|why| why.about(about(host)))
    })?;
    hosts.iter().try_for_each(|(host, place)| {
        let wanted = 1 + usize::from(host.ip6.is_some());
        wait_for(&about(host), || {
            let shown = place.run(&["ip", "-6", "address", "show", "dev", HOST_INTERFACE], "")?;
            if shown.contains("dadfailed") {
                return Err(Error::mismatch("another host has its address").about(about(host)));
            }
            let is_ready = shown.matches("inet6").count() >= wanted && !shown.contains("tentative");
            Ok(is_ready.then_some(()))
        })
    })
}
