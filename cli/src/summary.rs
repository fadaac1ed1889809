//! The few lines printed after a build.

use coder_backends::Reservations;
use coder_driver::{Build, Changes, Objective};
use coder_nta::{Period, Rate};
use itertools::Itertools;

use crate::clock::{Clock, peak_memory};
use crate::render::printable;

const NAMES_SHOWN: usize = 8;

pub(crate) fn counted(count: usize, one: &str, many: &str) -> String {
    format!("{count} {}", if count == 1 { one } else { many })
}

fn listed<'a>(names: impl ExactSizeIterator<Item = &'a String>) -> String {
    let more = names
        .len()
        .checked_sub(NAMES_SHOWN)
        .filter(|&more| more > 0)
        .map(|more| format!("{more} more"));
    names.take(NAMES_SHOWN).cloned().chain(more).join(", ")
}

pub(crate) struct Report<'a> {
    pub build: &'a Build,

    pub verifies: bool,
    pub shows_timings: bool,
    pub clock: &'a Clock,
}

type Row = (&'static str, String);

impl Report<'_> {
    pub fn write(&self, title: &str) -> String {
        let (summary, mut rows) = (&self.build.summary, network_rows(self.build));
        match &summary.reservations {
            Some(reservations) => rows
                .extend(reservation_rows(reservations).into_iter().chain(self.peak(reservations))),
            None => rows.push(("reserved", "nothing; every route is a shortest one".to_owned())),
        }
        rows.extend(self.build.periods.iter().map(|Period { from: time, until: next }| {
            let next =
                next.map_or("they never change".to_owned(), |at| format!("next change at {at}"));
            ("requests", format!("those in force at time {time}; {next}"))
        }));
        let failures = self.build.output.project().options.failures().collect_vec();
        rows.extend((!failures.is_empty()).then(|| ("left out", listed(failures.into_iter()))));
        let kept = summary.kept.zip(summary.reservations.as_ref());
        rows.extend(kept.map(|(kept, all)| {
            (
                "rerouted",
                format!(
                    "{} of {}",
                    all.count - kept,
                    counted(all.count, "guarantee", "guarantees")
                ),
            )
        }));
        rows.extend(self.build.changes.iter().flat_map(change_rows));
        rows.extend(edge_rows(self.build));
        let checking = self.clock.phases().find(|phase| self.verifies && phase.0 == "check");
        rows.push((
            "verified",
            checking.map_or("no".to_owned(), |(_, time)| {
                format!("for every packet and state, on switches set up as the manifest says, in {:.3} s", time.as_secs_f64())
            }),
        ));
        if self.shows_timings {
            let phases =
                self.clock.phases().map(|(name, time)| format!("{name} {:.3}", time.as_secs_f64()));
            rows.push(("seconds", phases.format(", ").to_string()));
            rows.extend(
                peak_memory().map(|bytes| ("memory", format!("{} MB at most", bytes / 1_000_000))),
            );
        }
        let rows: String = rows
            .iter()
            .map(|(name, value)| format!("  {name:<13}{}\n", printable(value)))
            .collect();
        format!("{title} in {:.2} s\n{rows}", self.clock.elapsed().as_secs_f64())
    }

    fn peak(&self, reservations: &Reservations) -> Option<Row> {
        let show = |peak: f64| match self.build.output.project().options.objective {
            Objective::Ratio => format!("{:.2}%", 100.0 * peak),
            _ => Rate(peak as u64).to_string(),
        };
        let (peak, bound) = reservations.peak?;
        let bound = (bound > peak / 100.0).then(|| format!("; bound {}", show(bound)));
        Some((
            "peak",
            format!("{} of a link between switches{}", show(peak), bound.unwrap_or_default()),
        ))
    }
}

/// What the programs do not say, and the proof therefore does not take from them.
fn edge_rows(build: &Build) -> Vec<Row> {
    let (edge, options) = (build.edge, &build.output.project().options);
    let has_ipv6 =
        build.output.manifest().hosts.iter().any(|host| host.ip6.is_some() && host.kind == "host");
    let ipv6 = match (edge.drops_ipv6, options.ipv6) {
        (true, None) => {
            "dropped at the edge, since no host has an IPv6 address and it would get round the programs"
        }
        (true, _) => "dropped at the edge",
        _ if has_ipv6 => "treated like IPv4",
        _ => "forwarded by MAC address, unseen by tests of IP fields",
    };
    let mut rows = vec![("IPv6", ipv6.to_owned())];
    let dropped = [
        (edge.drops_fragments, "fragments"),
        (edge.drops_other_frames, "frames that are neither IP nor ARP"),
    ];
    let dropped = dropped.iter().filter(|own| own.0).map(|own| own.1).join("; ");
    rows.extend((!dropped.is_empty()).then_some(("also dropped", dropped)));
    let is_native = build.output.paths().iter().any(|path| path.ends_with(".xfsm"));
    rows.extend((is_native && (edge.drops_short_fragments || edge.drops_fragments)).then(|| {
        let ipv6 = if has_ipv6 { ", and drop IPv6" } else { "" };
        (
            "native form",
            format!(
                "the .xfsm and .messages files cannot tell fragments apart{ipv6}; the .flows can"
            ),
        )
    }));
    rows
}

fn change_rows(changes: &Changes) -> Vec<Row> {
    let Changes { switches, removed, added, reloaded, .. } = changes;
    let mut rows = vec![(
        "changed",
        format!(
            "{}; {removed} entries removed and {added} added",
            counted(*switches, "switch", "switches")
        ),
    )];
    rows.extend((!reloaded.is_empty()).then(|| {
        ("new program", format!("{}; loading one empties its state", listed(reloaded.iter())))
    }));
    rows
}

fn network_rows(build: &Build) -> Vec<Row> {
    let (manifest, summary) = (build.output.manifest(), &build.summary);
    let planes = manifest.switches.iter().map(|switch| &switch.plane).sorted().dedup_with_count();
    let mut rows = vec![
        ("switches", planes.map(|(count, plane)| format!("{count} {plane}")).join(", ")),
        ("classes", summary.classes.to_string()),
        (
            "rules",
            format!(
                "{}; on one switch at most {}, and {}",
                summary.rules,
                summary.most_rules,
                counted(summary.most_tags, "tag", "tags")
            ),
        ),
    ];
    if !summary.upgraded.is_empty() {
        rows.push((
            "made p4",
            format!("{} (the topology marks no planes), which adds {:.2} links to the average route that needs one", listed(summary.upgraded.iter()), summary.detour),
        ));
    }
    let by_switch =
        manifest.state.iter().map(|(variable, switch)| (switch, variable)).into_group_map();
    rows.extend(by_switch.into_iter().sorted().map(|(switch, variables)| {
        ("state", format!("{} on {switch}", listed(variables.into_iter())))
    }));
    if !manifest.queries.is_empty() {
        rows.push(("queries", listed(manifest.queries.iter().map(|query| &query.name))));
    }
    rows
}

fn reservation_rows(reservations: &Reservations) -> [Row; 3] {
    let Reservations { count, cost, bound, busiest, .. } = reservations;
    let fullness = match busiest.capacity {
        Some(capacity) => format!(
            "of {capacity} ({:.1}%)",
            100.0 * busiest.load.0 as f64 / (capacity.0 as f64).max(1.0)
        ),
        None => "with no limit".to_owned(),
    };
    let megabits = |bps: &f64| bps.round() / 1e6;
    let gap = (*bound > 0.0).then(|| {
        let shown = if *bound >= 1e9 { (bound / 1e6).floor() } else { megabits(bound) };
        format!("; bound {shown}, at most {:.2}% above the best", 100.0 * (cost / bound - 1.0))
    });
    [
        ("reserved", counted(*count, "guarantee", "guarantees")),
        (
            "busiest link",
            format!("{} -> {}, {} {fullness}", busiest.from, busiest.to, busiest.load),
        ),
        ("cost", format!("{} Mbps x links{}", megabits(cost), gap.unwrap_or_default())),
    ]
}
