//! The inputs of each row, written into a folder of its own.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::net::Ipv4Addr;
use std::path::{Path, PathBuf};
use std::process::Command;

use coder_frontends::Language;
use coder_nta::Network;
use coder_tests::{Inputs, Run};
use fastrand::Rng;
use itertools::{Itertools, iproduct};

/// Each network with the bound on `dns-defense` and the least peak that `../shared/data/README.md` lists.
pub const TABLE_5: [(&str, f64, f64); 7] = [
    ("stanford", 254_493.0, 0.6565),
    ("berkeley", 233_308.0, 0.3909),
    ("purdue", 122_837.0, 0.7490),
    ("as1755", 287_683_792.0, 0.5440),
    ("as1221", 157_469_061.0, 0.5096),
    ("as6461", 393_752_988.0, 0.4873),
    ("as3257", 253_287_959.0, 0.3312),
];

pub struct Workload {
    pub folder: PathBuf,
    pub arguments: String,
}

impl Workload {
    pub fn new(folder: &Path, arguments: &str) -> Self {
        let arguments = format!("--topology topology {arguments}");
        std::fs::write(folder.join("arguments"), &arguments).unwrap();
        Self { folder: folder.to_owned(), arguments }
    }

    pub fn coder(&self, words: &str) -> Run {
        let program = std::env::current_exe().unwrap().with_file_name("coder-under-test");
        Run::of(Command::new(program).current_dir(&self.folder).args(words.split_whitespace()))
    }

    pub fn with(self, file: &str, text: impl AsRef<[u8]>) -> Self {
        std::fs::write(self.folder.join(file), text).unwrap();
        self
    }

    fn copying(self, file: &str, from: &Path) -> Self {
        self.with(file, std::fs::read(from).unwrap())
    }

    fn generating(self, network: &str) -> Self {
        let topology = self.coder(&format!("topo gen {network}")).succeeded().stdout;
        self.with("topology", topology)
    }

    /// The network, the demands and the paths of a `dns-defense` workload.
    pub fn inputs(&self) -> Inputs {
        let read = |file: &str| std::fs::read_to_string(self.folder.join(file)).unwrap_or_default();
        let programs = vec![("defense".to_owned(), Language::Merlin, read("defense.mln"))];
        Inputs {
            topology: read("topology"),
            demands: read("demands"),
            programs,
            ..Inputs::default()
        }
    }

    /// Of the whole output folder.
    pub fn digest(&self) -> u64 {
        let (out, mut hasher) = (self.folder.join("out"), DefaultHasher::new());
        let manifest: serde_json::Value =
            serde_json::from_slice(&std::fs::read(out.join("manifest.json")).unwrap()).unwrap();
        manifest["files"].as_array().unwrap().iter().for_each(|file| {
            std::fs::read(out.join(file.as_str().unwrap())).unwrap().hash(&mut hasher)
        });
        hasher.finish()
    }
}

/// `network` with its capacities scaled, and `percent` of its switches marked P4.
fn altered(network: &Network, scale: f64, percent: usize) -> String {
    let switches = network.switches().collect_vec();
    let marked = Rng::with_seed(0)
        .choose_multiple(switches.iter(), (switches.len() * percent).div_ceil(100));
    let planes = switches.iter().map(|switch| {
        format!(
            "{} [{}]",
            network[*switch].name,
            if marked.contains(&switch) { "plane=p4" } else { "" }
        )
    });
    let hosts = network.hosts().map(|host| format!("{} [type=host]", network[host].name));
    let links = network.arcs().map(|arc| {
        let capacity = network[arc]
            .capacity
            .map(|rate| format!("capacity=\"{:.0}bps\"", rate.0 as f64 * scale));
        format!(
            "{} -> {} [{}]",
            network[network[arc].from].name,
            network[network[arc].to].name,
            capacity.unwrap_or_default()
        )
    });
    format!("digraph {{\n{}\n}}\n", planes.chain(hosts).chain(links).join("\n"))
}

fn of_table_5(shared: &Path, network: &str, arguments: &str, folder: &Path) -> Workload {
    let data = shared.join("data/table5").join(network);
    let workload = Workload::new(folder, &format!("--demands demands {arguments}"));
    workload
        .copying("topology", &data.join("topo.txt"))
        .copying("demands", &data.join("demands.txt"))
}

pub fn dns_defense(
    shared: &Path,
    network: &str,
    percent: Option<usize>,
    folder: &Path,
) -> Workload {
    let programs = shared.join("workloads").join(network);
    let workload = ["defense.mln", "dns.snap"]
        .into_iter()
        .fold(of_table_5(shared, network, "defense.mln dns.snap", folder), |workload, file| {
            workload.copying(file, &programs.join(file))
        });
    match percent.map(|percent| altered(&workload.inputs().network(), 1.0, percent)) {
        Some(topology) => workload.with("topology", topology),
        None => workload,
    }
}

pub fn demands_alone(
    shared: &Path,
    network: &str,
    scale: f64,
    arguments: &str,
    folder: &Path,
) -> Workload {
    let workload = of_table_5(shared, network, arguments, folder);
    let topology = altered(&workload.inputs().network(), scale, 0);
    workload.with("topology", topology)
}

pub fn kdl(shared: &Path, folder: &Path) -> Workload {
    Workload::new(folder, "").copying("topology", &shared.join("data/zoo/Kdl.graphml"))
}

fn address(host: u32) -> Ipv4Addr {
    Ipv4Addr::from((10 << 24) + host)
}

/// Every twentieth host is watched for DNS tunnels, and its traffic crosses the two best-connected switches.
fn defended(workload: Workload) -> Workload {
    let network = workload.inputs().network();
    let hubs = network
        .switches()
        .k_largest_by_key(2, |&switch| (network.leaving(switch).len(), std::cmp::Reverse(switch)));
    let [a, b] = hubs.map(|switch| &network[switch].name).collect_array().unwrap();
    let protected = (20..=network.hosts().count() as u32).step_by(20).map(address).collect_vec();
    let set = protected.iter().join(", ");
    let [to, from] = ["dstip", "srcip"]
        .map(|field| protected.iter().map(|own| format!("{field} = {own}")).join(" | "));
    let detector = format!(
        "if ({to}) & srcport = 53 then
    unused[dstip][dns.rdata] <- True; score[dstip]++;
    if score[dstip] = 5 then flagged[dstip] <- True else id
else if ({from}) & unused[srcip][dstip] then
    unused[srcip][dstip] <- False; score[srcip]--
else id"
    );
    let paths = format!(
        "[ guarded : (ipSrc in {{{set}}} or ipDst in {{{set}}}) -> (.* {a} .* {b} .*) | (.* {b} .* {a} .*) ]"
    );
    workload.with("defense.mln", paths).with("dns.snap", detector)
}

pub fn isp_defense(switches: u32, pairs: u32, folder: &Path) -> Workload {
    let workload = Workload::new(folder, "--demands demands defense.mln dns.snap");
    defended(
        workload
            .generating(&format!("isp {switches} --capacity 40 --pairs {pairs} --demands demands")),
    )
}

pub fn huge(pairs: u32, folder: &Path) -> Workload {
    Workload::new(folder, "--demands demands").generating(&format!(
        "isp 5000 --hosts 1200 --capacity 400 --pairs {pairs} --demands demands"
    ))
}

/// A class for each pair of 480 hosts, and a statement of its own for each of the twentieth that are guaranteed.
pub fn fat_tree(folder: &Path) -> Workload {
    let hosts = (1..=480).map(|host| format!("h{host}")).join("; ");
    let pairs = iproduct!(1..=480, 1..=480).filter(|(from, to)| from != to);
    let chosen = Rng::with_seed(0).choose_multiple(pairs, 480 * 479 / 20);
    let statements = chosen.iter().map(|&(from, to)| {
        format!("g{from}_{to} : (ipSrc = {} and ipDst = {}) -> .*", address(from), address(to))
    });
    let rates = chosen.iter().map(|(from, to)| format!("min(g{from}_{to}, 100 Mbps)"));
    Workload::new(folder, "pairs.mln rates.mln")
        .generating("fat-tree 14 --hosts 480")
        .with(
            "pairs.mln",
            format!("all := {{{hosts}}};\nforeach (s, d) in distinct(all, all): * -> .* ;"),
        )
        .with(
            "rates.mln",
            format!("[ {} ],\n{}", statements.format(" ;\n"), rates.format(" and\n")),
        )
}

/// The link is the busiest.
pub fn link_failure(folder: &Path) -> Workload {
    let workload = Workload::new(folder, "--demands demands defense.mln dns.snap");
    let workload =
        defended(workload.generating("isp 80 --hosts 101 --pairs 10000 --demands demands"));
    let summary =
        workload.coder(&format!("build {} -o before", workload.arguments)).succeeded().stdout;
    let busiest = summary
        .split_once("busiest link")
        .unwrap()
        .1
        .split(',')
        .next()
        .unwrap()
        .trim()
        .replace(" -> ", ":");
    Workload::new(folder, &format!("--previous before --fail-link {busiest}"))
}

fn programs(folder: &Path, texts: Vec<(&str, String)>) -> Workload {
    let names = texts
        .iter()
        .zip(1..)
        .map(|((ending, _), number)| format!("p{number}.{ending}"))
        .collect_vec();
    let workload = Workload::new(folder, &names.join(" ")).generating("isp 80 --hosts 100");
    names.iter().zip(texts).fold(workload, |workload, (name, (_, text))| workload.with(name, text))
}

/// For each of 100 hosts: a waypoint for its web traffic, a limit on its logins, and a closed port.
pub fn many_programs(folder: &Path) -> Workload {
    let each = (1..=100).flat_map(|host| {
        let own = address(host);
        [
            ("mln", format!("[ web : (ipDst = {own} and tcpDstPort = 80) -> .* s{} .* ]", 1 + host % 8 * 10)),
            ("snap", format!("if dstip = {own} & tcp.dport = 22 then (tries[srcip]++; ~(tries[srcip] > 9)) else id")),
            ("py", format!("from pyretic.lib.corelib import *\ndef main():\n    return ~match(dstip='{own}', dstport={})\n", 1000 + host)),
        ]
    });
    programs(folder, each.collect())
}

pub fn unordered_waypoints(folder: &Path) -> Workload {
    let class = format!("ipSrc = {} and ipDst = {}", address(1), address(100));
    programs(
        folder,
        (0..10)
            .map(|index| ("mln", format!("[ x : ({class}) -> .* s{} .* ]", 3 + 7 * index)))
            .collect(),
    )
}

/// Entries that permit or deny, of which the first that matches wins, between four subnets on one switch.
pub fn access_list(folder: &Path) -> Workload {
    let mut rng = Rng::with_seed(0);
    let entries = (0..10_000).map(|_| {
        let [from, to] = [(); 2].map(|()| Ipv4Addr::new(10, rng.u8(1..=4), rng.u8(..), rng.u8(..)));
        let (protocol, ports) = ([6, 17][rng.usize(..2)], (rng.u16(1024..), rng.u16(1..1024)));
        format!(
            "    ('{from}', '{to}', {protocol}, {}, {}, {}),\n",
            ports.0,
            ports.1,
            ["True", "False"][usize::from(rng.u8(..10) > 0)]
        )
    });
    let program = format!(
        "from pyretic.lib.corelib import *
ENTRIES = [\n{}]
def main():
    policy = identity
    for source, destination, protocol, sport, dport, permits in reversed(ENTRIES):
        entry = match(srcip=source, dstip=destination, protocol=protocol, srcport=sport, dstport=dport)
        policy = if_(entry, identity if permits else drop, policy)
    return policy
",
        entries.format("")
    );
    let hosts =
        (1..=4).map(|host| format!("h{host} [type=host, ip=\"10.{host}.0.0/16\"]; h{host} -- s1"));
    Workload::new(folder, "list.py")
        .with("list.py", program)
        .with("topology", format!("graph {{ {} }}", hosts.format("; ")))
}
