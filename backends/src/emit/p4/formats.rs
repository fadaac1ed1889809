//! The two files of entries. In `simple_switch_CLI` the smallest priority wins, and in P4Runtime
//! the largest.

use std::fmt::Write;

use coder_nta::{Field, Rate};
use itertools::Itertools;
use serde_json::{Map, Value, json};

use super::entries::{Entries, Entry, Key};
use crate::emit::burst_bits;

/// Input for `simple_switch_CLI` on a fresh switch. It has no blank line, since one repeats the
/// command before it.
pub(super) fn commands(entries: &Entries<'_>, meters: &[Rate]) -> String {
    let mut text = String::new();
    for Entry { control, table, keys, priority, call: (action, arguments) } in &entries.entries {
        let keys = keys.iter().map(|(_, key)| match *key {
            Key::Exact(value) => value.to_string(),
            Key::Ternary(_, pattern) if pattern.mask == 0 => "0&&&0".to_owned(),
            Key::Ternary(field, pattern) if field.is_ipv4() || field.is_mac() => {
                format!("{}&&&{}", field.show(pattern.value), field.show(pattern.mask))
            }
            Key::Ternary(field, pattern) => {
                format!("{}&&&{:#x}", field.show(pattern.value), pattern.mask)
            }
        });
        let numbers = arguments
            .iter()
            .map(|argument| argument.1)
            .chain(priority.map(|(own, highest)| u64::from(highest + 1 - own)));
        let numbers: String = numbers.map(|number| format!(" {number}")).collect();
        let _ = writeln!(
            text,
            "table_add {control}.{table} {control}.{action} {} =>{numbers}",
            keys.format(" ")
        );
    }
    let mut handles = 0..;
    for (members, group) in entries.groups.iter().zip(1..) {
        let _ = writeln!(text, "mc_mgrp_create {group}");
        for ((replica, (port, _)), handle) in members.iter().enumerate().zip(&mut handles) {
            let _ = writeln!(
                text,
                "mc_node_create {replica} {port}\nmc_node_associate {group} {handle}"
            );
        }
    }
    for (index, &rate) in meters.iter().enumerate() {
        let band = format!("{}:{}", rate.0 as f64 / 8e6, burst_bits(rate) / 8);
        let _ = writeln!(text, "meter_set_rates Inbound.meters {index} {band} {band}");
    }
    text
}

fn value(field: Field, value: u64) -> Value {
    if field.is_ipv4() || field.is_mac() { field.show(value).into() } else { value.into() }
}

/// The runtime file of the P4 tutorials. That format has no place for meter rates.
pub(super) fn runtime_json(entries: &Entries<'_>, name: &str) -> String {
    let tables = entries.entries.iter().map(
        |Entry { control, table, keys, priority, call: (action, arguments) }| {
            let keys = keys.iter().filter_map(|(name, key)| match *key {
                Key::Exact(exact) => Some((name.clone(), exact.into())),
                Key::Ternary(_, pattern) if pattern.mask == 0 => None,
                Key::Ternary(field, pattern) => {
                    Some((name.clone(), json!([value(field, pattern.value), pattern.mask])))
                }
            });
            let arguments: Map<String, Value> =
                arguments.iter().map(|&(name, number)| (name.to_owned(), number.into())).collect();
            let mut entry = json!({
                "table": format!("{control}.{table}"),
                "match": keys.collect::<Map<String, Value>>(),
                "action_name": format!("{control}.{action}"),
                "action_params": arguments,
            });
            if let Some((own, _)) = priority {
                entry["priority"] = (*own).into();
            }
            entry
        },
    );
    let groups = entries.groups.iter().zip(1..).map(|(members, group)| {
        let replicas = members
            .iter()
            .enumerate()
            .map(|(replica, (port, _))| json!({"egress_port": port, "instance": replica}));
        json!({"multicast_group_id": group, "replicas": replicas.collect_vec()})
    });
    format!(
        "{{\n  \"target\": \"bmv2\",\n  \"p4info\": {},\n  \"bmv2_json\": {},\n  \"table_entries\": [\n    {}\n  ],\n  \"multicast_group_entries\": [\n    {}\n  ]\n}}\n",
        json!(format!("build/{name}.p4.p4info.txtpb")),
        json!(format!("build/{name}.json")),
        tables.format(",\n    "),
        groups.format(",\n    "),
    )
}
