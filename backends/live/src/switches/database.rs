//! The settings of an Open vSwitch that OpenFlow does not reach, through `ovs-vsctl`.

use std::collections::BTreeMap;
use std::path::Path;

use serde_json::Value;

use crate::error::Error;
use crate::programs::{command, run};

const QUERY: &str = "-- --columns=other_config list Open_vSwitch \
    -- --columns=name,datapath_id,datapath_type,fail_mode,controller,ports list Bridge \
    -- --columns=_uuid,target list Controller \
    -- --columns=_uuid,interfaces list Port \
    -- --columns=_uuid,type list Interface";

/// Where the database of a switch listens.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Database {
    /// Wherever `ovs-vsctl` looks by itself.
    Local,
    /// As `ovs-vsctl --db` takes it.
    At(String),
}

/// What one daemon is set to.
pub struct Daemon {
    pub other_config: BTreeMap<String, String>,
    pub bridges: Vec<Bridge>,
}

pub struct Bridge {
    pub name: String,
    pub dpid: Option<u64>,
    pub is_in_userspace: bool,
    pub fail_mode: String,
    /// Whether it connects to a controller. A listener, such as `ptcp:`, is none.
    pub has_controller: bool,
    /// The type of each interface.
    pub interfaces: Vec<String>,
}

impl Database {
    /// That of the switch at an OpenFlow address, if it is on this machine.
    pub fn beside(address: &str) -> Option<Database> {
        match address.strip_prefix("unix:").or(Some(address).filter(|own| !own.contains(':')))? {
            socket if socket.ends_with(".mgmt") => {
                let path = Path::new(socket).with_file_name("db.sock");
                Some(Database::At(format!("unix:{}", path.display())))
            }
            bridge => (bridge == address && !bridge.contains('/')).then_some(Database::Local),
        }
    }

    pub fn read(&self) -> Result<Daemon, Error> {
        let mut vsctl = command("ovs-vsctl");
        if let Database::At(address) = self {
            vsctl.arg(format!("--db={address}"));
        }
        vsctl.args(["--timeout=10", "-vsyslog:off", "--format=json"]);
        let (answer, _) = run(vsctl.args(QUERY.split_whitespace()), "")?;
        daemon(&answer).ok_or_else(|| Error::unintelligible("its answer cannot be understood"))
    }
}

/// The members of a set, which is written as its member if it has just one.
fn members(set: &Value) -> &[Value] {
    match set[1].as_array() {
        Some(members) if set[0] == "set" || set[0] == "map" => members,
        _ => std::slice::from_ref(set),
    }
}

fn text(optional: &Value) -> &str {
    optional.as_str().unwrap_or("")
}

/// The second column of a table, by the first.
fn by_id(rows: &[Value]) -> BTreeMap<&str, &Value> {
    rows.iter().map(|row| (text(&row[0][1]), &row[1])).collect()
}

fn named<'a>(
    ids: &'a Value,
    table: &'a BTreeMap<&str, &'a Value>,
) -> impl Iterator<Item = &'a Value> {
    members(ids).iter().filter_map(|id| table.get(text(&id[1])).copied())
}

fn daemon(answer: &str) -> Option<Daemon> {
    let tables = answer.lines().map(|line| {
        serde_json::from_str::<Value>(line)
            .ok()?
            .get_mut("data")?
            .as_array_mut()
            .map(std::mem::take)
    });
    let tables: Vec<Vec<Value>> = tables.collect::<Option<_>>()?;
    let [daemon, bridges, controllers, ports, interfaces] = &tables[..] else { return None };
    let [controllers, ports, interfaces] = [controllers, ports, interfaces].map(|own| by_id(own));
    let bridges = bridges.iter().map(|row| Bridge {
        name: text(&row[0]).to_owned(),
        dpid: u64::from_str_radix(text(&row[1]), 16).ok(),
        is_in_userspace: !["", "system"].contains(&text(&row[2])),
        fail_mode: row[3].as_str().unwrap_or("standalone").to_owned(),
        has_controller: named(&row[4], &controllers).any(|own| !text(own).starts_with('p')),
        interfaces: named(&row[5], &ports)
            .flat_map(|port| named(port, &interfaces))
            .map(|kind| text(kind).to_owned())
            .collect(),
    });
    let pairs = members(&daemon.first()?[0]).iter();
    let other_config = pairs.map(|pair| (text(&pair[0]).to_owned(), text(&pair[1]).to_owned()));
    Some(Daemon { other_config: other_config.collect(), bridges: bridges.collect() })
}
