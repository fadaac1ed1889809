//! The two files of entries.

use std::collections::BTreeMap;
use std::fmt::Write;

use coder_nta::{Field, Pattern};
use itertools::Itertools;
use serde_json::{Map, Value, json};

use super::{Contents, Entry, Key, METERS, MeterRate, Table, Ternary, member, nodes};

fn is_address(field: Field) -> bool {
    field.is_ipv4() || field.is_mac()
}

/// Input for `simple_switch_CLI` on a fresh switch. It has no blank line, since one repeats the
/// command before it.
pub fn commands(contents: &Contents, ternary: &BTreeMap<Table, Ternary>) -> String {
    let mut text = String::new();
    for Entry { table, key, action } in &contents.entries {
        let (action, arguments) = action.parts();
        let _ = write!(text, "table_add {table} {}.{action}", table.control());
        let priority = match key {
            Key::Exact(values) => {
                values.iter().for_each(|value| _ = write!(text, " {value}"));
                None
            }
            Key::Ternary { priority, patterns } => {
                for (&field, &Pattern { value, mask }) in ternary[table].fields.iter().zip(patterns)
                {
                    let _ = match mask {
                        0 => write!(text, " 0&&&0"),
                        _ if is_address(field) => {
                            write!(text, " {}&&&{}", field.show(value), field.show(mask))
                        }
                        _ => write!(text, " {}&&&{mask:#x}", field.show(value)),
                    };
                }
                Some(*priority)
            }
        };
        text += " =>";
        for number in arguments.iter().map(|argument| argument.1).chain(priority) {
            let _ = write!(text, " {number}");
        }
        text.push('\n');
    }
    let mut handles = 0..;
    for (group, replicas) in &contents.groups {
        let _ = writeln!(text, "mc_mgrp_create {group}");
        for ((id, ports), handle) in nodes(replicas).zip(&mut handles) {
            let ports = ports.iter().format(" ");
            let _ =
                writeln!(text, "mc_node_create {id} {ports}\nmc_node_associate {group} {handle}");
        }
    }
    for (&index, rate) in &contents.meters {
        let _ = writeln!(text, "{}", rate.command(index));
    }
    text
}

impl MeterRate {
    /// The command that gives a meter this rate.
    pub fn command(self, index: u32) -> String {
        let band = format!("{}:{}", self.bytes_per_microsecond, self.burst_bytes);
        format!("meter_set_rates {METERS} {index} {band} {band}")
    }
}

fn exact_members(table: Table) -> &'static [&'static str] {
    match table {
        Table::Tags => &["meta.tag"],
        Table::AfterStage(_) => &["meta.step", "meta.outcome"],
        Table::Copies => &["meta.group", "standard.egress_rid"],
        Table::Admission | Table::Screens(_) | Table::Caps(_) | Table::Classes | Table::Routes => {
            &[]
        }
    }
}

fn runtime_entry(
    Entry { table, key, action }: &Entry,
    ternary: &BTreeMap<Table, Ternary>,
) -> Value {
    let (keys, priority): (Map<String, Value>, _) = match key {
        Key::Exact(values) => {
            let members = exact_members(*table).iter().zip(values);
            (members.map(|(&name, &value)| (name.to_owned(), value.into())).collect(), None)
        }
        Key::Ternary { priority, patterns } => {
            let Ternary { fields, highest } = &ternary[table];
            let tested = fields.iter().zip(patterns).filter(|own| own.1.mask != 0);
            let keys = tested.map(|(&field, &Pattern { value, mask })| {
                let value = if is_address(field) { json!(field.show(value)) } else { json!(value) };
                (member(field), json!([value, mask]))
            });
            (keys.collect(), Some(highest + 1 - priority))
        }
    };
    let (action, arguments) = action.parts();
    let arguments: Map<String, Value> =
        arguments.iter().map(|&(name, number)| (name.to_owned(), number.into())).collect();
    let mut entry = json!({
        "table": table.to_string(),
        "match": keys,
        "action_name": format!("{}.{action}", table.control()),
        "action_params": arguments,
    });
    if let Some(priority) = priority {
        entry["priority"] = priority.into();
    }
    entry
}

/// The runtime file of the P4 tutorials, for the switch `name`. That format has no place for meter rates.
pub fn runtime_json(contents: &Contents, ternary: &BTreeMap<Table, Ternary>, name: &str) -> String {
    let tables = contents.entries.iter().map(|entry| runtime_entry(entry, ternary));
    let groups = contents.groups.iter().map(|(group, replicas)| {
        let replicas =
            replicas.iter().map(|own| json!({"egress_port": own.port, "instance": own.id}));
        json!({"multicast_group_id": group.0, "replicas": replicas.collect_vec()})
    });
    format!(
        "{{\n  \"target\": \"bmv2\",\n  \"p4info\": {},\n  \"bmv2_json\": {},\n  \"table_entries\": [\n    {}\n  ],\n  \"multicast_group_entries\": [\n    {}\n  ]\n}}\n",
        json!(format!("build/{name}.p4.p4info.txtpb")),
        json!(format!("build/{name}.json")),
        tables.format(",\n    "),
        groups.format(",\n    "),
    )
}
