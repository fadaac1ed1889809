//! Looks for what the tests need from outside, and sets `cfg(has = "NAME")` for each that is there. A test
//! that lacks one is then reported as ignored.

use std::env;
use std::path::{Path, PathBuf};

const REQUIRED: &str = "CODER_REQUIRE_TOOLS";

const OVS: &str = "ovs-vswitchd ovsdb-server ovsdb-tool ovs-vsctl ovs-ofctl";
const NAMESPACES: &str = "unshare nsenter ip";

/// Each with the programs that it consists of. Of `a|b`, either will do.
const TOOLS: &[(&str, &[&str])] = &[
    ("ovs", &[OVS]),
    ("lab", &[OVS, NAMESPACES, "ethtool ping iperf3 tc nft socat"]),
    ("p4", &[NAMESPACES, "p4c-bm2-ss simple_switch simple_switch_CLI"]),
    ("openstate", &[NAMESPACES, "ofdatapath socat"]),
    ("netasm", &["netasm-python"]),
    ("click", &["click"]),
    ("mininet", &["mn mnexec"]),
    ("dns", &["dnsmasq dig"]),
    ("dhcp", &["dnsmasq dhclient"]),
    ("chromium", &["chromium|chromium-browser"]),
    ("graphviz", &["dot"]),
    ("python", &["python3"]),
    ("script", &["script"]),
    ("shellcheck", &["shellcheck"]),
    ("unshare", &["unshare"]),
];

/// Folders of `../shared`.
const DATA: [&str; 3] = ["data", "released", "workloads"];

/// As `coder` searches: a user's `PATH` often lacks the folders of daemons.
fn search_path() -> Vec<PathBuf> {
    let path = env::var_os("PATH").unwrap_or_default();
    let daemons = ["/usr/sbin", "/sbin"].map(PathBuf::from);
    env::split_paths(&path).chain(daemons).filter(|folder| folder.is_dir()).collect()
}

/// The name of each tool, with the first thing that it lacks.
fn survey(folders: &[PathBuf]) -> Vec<(&'static str, Option<String>)> {
    let is_installed = |program: &str| {
        program.split('|').any(|name| folders.iter().any(|folder| folder.join(name).is_file()))
    };
    let tools = TOOLS.iter().map(|(name, lists)| {
        let mut programs = lists.iter().flat_map(|list| list.split(' '));
        (*name, programs.find(|program| !is_installed(program)).map(str::to_owned))
    });
    let data = DATA.map(|name| {
        let folder = format!("../shared/{name}");
        (name, (!Path::new("..").join(&folder).is_dir()).then_some(folder))
    });
    tools.chain(data).collect()
}

fn main() {
    let folders = search_path();
    println!("cargo::rerun-if-env-changed=PATH");
    println!("cargo::rerun-if-env-changed={REQUIRED}");
    // Cargo walks all that is below a watched folder, and `PATH` may name a very large one.
    for folder in folders.iter().filter(|own| own.ends_with("bin") || own.ends_with("sbin")) {
        println!("cargo::rerun-if-changed={}", folder.display());
    }

    let (tools, required) = (survey(&folders), env::var(REQUIRED).unwrap_or_default());
    let required: Vec<&str> = required.split([',', ' ']).filter(|name| !name.is_empty()).collect();
    let names: Vec<&str> = tools.iter().map(|tool| tool.0).collect();
    for unknown in required.iter().filter(|name| **name != "all" && !names.contains(name)) {
        println!("cargo::error={REQUIRED} names `{unknown}`, and knows all, {}", names.join(", "));
    }
    for (name, lacking) in tools {
        println!("cargo::rustc-check-cfg=cfg(has, values(\"{name}\"))");
        match lacking {
            None => println!("cargo::rustc-cfg=has=\"{name}\""),
            Some(what) if required.contains(&name) || required.contains(&"all") => {
                println!("cargo::error={REQUIRED} asks for {name}, and `{what}` is missing");
            }
            Some(_) => {}
        }
    }
}
