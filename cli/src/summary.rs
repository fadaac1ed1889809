//! The few lines printed after a build.

use std::time::Duration;

use coder_backends::{Build, Reservations};
use itertools::Itertools;

use crate::render::printable;

const NAMES_SHOWN: usize = 8;

fn counted(count: usize, one: &str, many: &str) -> String {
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

pub(crate) fn write(
    title: &str,
    build: &Build,
    checking: Option<Duration>,
    time: Duration,
) -> String {
    let Build { manifest, summary, .. } = build;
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
    match &summary.reservations {
        Some(reservations) => rows.extend(reservation_rows(reservations)),
        None => rows.push(("reserved", "nothing; every route is a shortest one".to_owned())),
    }
    rows.push((
        "verified",
        checking.map_or("no".to_owned(), |time| {
            format!("for every packet and state, in {:.3} s", time.as_secs_f64())
        }),
    ));
    let rows: String =
        rows.iter().map(|(name, value)| format!("  {name:<13}{}\n", printable(value))).collect();
    format!("{title} in {:.2} s\n{rows}", time.as_secs_f64())
}

fn reservation_rows(reservations: &Reservations) -> [(&'static str, String); 3] {
    let Reservations { count, cost, bound, busiest, .. } = reservations;
    let fullness = match busiest.capacity {
        Some(capacity) => format!(
            "of {capacity} ({:.1}%)",
            100.0 * busiest.load.0 as f64 / (capacity.0 as f64).max(1.0)
        ),
        None => "with no limit".to_owned(),
    };
    let megabits = |bps: &f64| bps.round() / 1e6;
    let gap = if *bound > 0.0 {
        format!(", at most {:.2}% above the best", 100.0 * (cost / bound - 1.0))
    } else {
        String::new()
    };
    let bound = if *bound >= 1e9 { (bound / 1e6).floor() } else { megabits(bound) };
    [
        ("reserved", counted(*count, "guarantee", "guarantees")),
        (
            "busiest link",
            format!("{} -> {}, {} {fullness}", busiest.from, busiest.to, busiest.load),
        ),
        ("cost", format!("{} Mbps x links; bound {bound}{gap}", megabits(cost))),
    ]
}
