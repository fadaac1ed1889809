//! Files that other people wrote.

use std::collections::BTreeMap;
use std::path::Path;

use coder_tests::switches::{Lab, compile_p4};
use coder_tests::{Output, coder, shared_folder};
use itertools::Itertools;
use serde_json::Value;

#[test]
#[cfg_attr(not(all(has = "data", has = "ovs")), ignore = "needs data, ovs")]
fn merlins_own_examples_build_unchanged_and_run() {
    let shared = shared_folder();
    let examples = [
        ("defense", "send tcp h1 -> h2\nroute h1 s1 h2\ndelivered to h2", Some(8)),
        (
            "iot",
            "send tcp h3 -> h4\nroute h3 s1 s2 s1 h4\nsend tcp h4 -> h2\nvia s2\nsend tcp h4 -> h3\nnot via s2",
            None,
        ),
        ("min", "send udp h1 -> h2\ndelivered to h2", Some(50_000_000)),
        ("max", "send udp h1 -> h2\ndelivered to h2", None),
    ];
    for (name, test, guarantee) in examples {
        let folder = coder_tests::project(&[("a.test", test)]);
        coder!(&folder, "build", shared.join(format!("data/merlin/{name}.mln"))).succeeded();
        coder!(&folder, "test").succeeded();
        let output = Output::read(&folder.path().join("out"));
        assert_eq!(
            serde_json::from_str::<Value>(&output.files["routes.json"]).unwrap()[0]["min_bps"]
                .as_u64(),
            guarantee
        );
        assert_eq!(
            output
                .switch_file("s1", ".meters")
                .is_some_and(|meters| meters.contains("rate=50000,")),
            name == "max"
        );
        Lab::start(&output).replay(test);
    }
}

#[test]
#[cfg_attr(not(all(has = "data", has = "ovs")), ignore = "needs data, ovs")]
fn merlins_examples_that_have_no_topology_build_unchanged_and_run() {
    let shared = shared_folder();
    let topology = "graph {
        s1; s2; s3; node [type=middlebox] m1; m2
        node [type=host] h1 [ip=\"192.168.1.1\"]; h2 [ip=\"192.168.2.2\"]; h3 [ip=\"10.0.0.3\"]
        edge [capacity=\"10Gbps\"] h1 -- s1; h2 -- s2; h3 -- s3; s1 -- s2 -- s3 -- s1; m1 -- s3; m2 -- s2
    }";
    let functions = "[functions]\nfire1 = ['m1']\nfire2 = ['m2']\nlog = ['m1']\ndpi = ['m2']\ncompress = ['h1', 'h2']\n";
    let examples = [
        (
            "did",
            "send tcp h1 -> h2\ndelivered to h2\nalways * -> * via m1\nalways * -> * via m2",
            None,
            0,
        ),
        (
            "ip-multicast",
            "send udp h1 -> 224.0.0.1\ndelivered to h2 h3\nsend udp h3 -> 224.0.0.2\ndropped\nsend udp h3 -> 224.0.0.3\ndelivered to h1 h2",
            None,
            1,
        ),
        ("isolation", "send tcp h1 -> h2\nvia m1\nsend tcp h3 -> h2\nnot via m1", None, 0),
        ("mapreduce", "send tcp h1 -> h2:50060\nroute h1 s1 s2 h2", Some(400_000_000), 0),
        (
            "transforms",
            "send tcp h1 -> h2:80\nvia m1\nsend tcp h1 -> h2:22\nroute h1 s1 s2 h2\nsend udp h1 -> h3\nvia m2",
            None,
            6,
        ),
    ];
    for (name, test, guarantee, meters) in examples {
        let folder = coder_tests::project(&[
            ("a.test", test),
            ("a.dot", topology),
            ("coder.toml", functions),
        ]);
        coder!(&folder, "build --topology a.dot", shared.join(format!("data/merlin/{name}.mln")))
            .succeeded();
        coder!(&folder, "test").succeeded();
        let output = Output::read(&folder.path().join("out"));
        let routes: Value = serde_json::from_str(&output.files["routes.json"]).unwrap();
        let listed = output.switch_file("s1", ".meters").unwrap_or_default().lines().count();
        assert_eq!((routes[0]["min_bps"].as_u64(), listed), (guarantee, meters), "{name}");
        Lab::start(&output).replay(test);
    }
}

/// Each program gets four hosts of its own in place of h1 to h4, and must still pass its own test.
#[test]
#[cfg_attr(not(has = "data"), ignore = "needs data")]
fn all_table_iii_programs_hold_together_on_stanford() {
    let shared = shared_folder();
    let cases = coder_corpus::accepted()
        .into_iter()
        .filter(|case| case.name.starts_with("table3-"))
        .collect_vec();
    assert_eq!(cases.len(), 14);
    let (folder, mut programs, mut fields) = (coder_tests::project(&[]), Vec::new(), String::new());
    for (index, case) in cases.iter().enumerate() {
        let moved = |name: &str| {
            let text = std::fs::read_to_string(case.folder.join(name)).unwrap();
            let marked = text.replace("10.0.0.", "10.0.0.@");
            (1..=4).fold(marked, |text, n| {
                let host = 40 + index + 24 * (n - 1);
                text.replace(&format!("@{n}"), &host.to_string())
                    .replace(&format!("h{n}"), &format!("p{host}"))
            })
        };
        let settings = moved("coder.toml");
        let program = settings.split('"').nth(1).unwrap().to_owned();
        fields += settings.find("[fields").map_or("", |at| &settings[at..]);
        std::fs::write(folder.path().join(&program), moved(&program)).unwrap();
        std::fs::write(folder.path().join(format!("{index}.test")), moved("packets.test")).unwrap();
        programs.push(program);
    }
    std::fs::write(folder.path().join("coder.toml"), format!("programs = {programs:?}\n{fields}"))
        .unwrap();
    coder!(&folder, "build --topology", shared.join("data/table5/stanford/topo.txt")).succeeded();
    coder!(&folder, "test").succeeded();
    assert_eq!(Output::read(&folder.path().join("out")).manifest.state.len(), 17);
}

fn dns_defense(shared: &Path, name: &str, options: &str) -> Output {
    let out = tempfile::tempdir().unwrap();
    let inputs = format!(
        "workloads/{name}/defense.mln workloads/{name}/dns.snap --topology data/table5/{name}/topo.txt --demands data/table5/{name}/demands.txt"
    );
    coder!(shared, format!("build {inputs} {options} -o"), out.path()).succeeded();
    Output::read(out.path())
}

/// Loads and cost are worked out again here, from the data files and `routes.json` alone.
#[test]
#[cfg_attr(not(has = "data"), ignore = "needs data")]
fn dns_defense_fits_every_table_v_network_near_its_bound() {
    let shared = shared_folder();
    let listed = std::fs::read_to_string(shared.join("data/README.md")).unwrap();
    for name in ["stanford", "berkeley", "purdue", "as1755", "as1221", "as6461", "as3257"] {
        let row = listed.lines().find(|line| line.starts_with(&format!("| {name} |"))).unwrap();
        let bound: f64 = row.split('|').nth(5).unwrap().trim().replace(',', "").parse().unwrap();
        let lines = |file| {
            let text =
                std::fs::read_to_string(shared.join(format!("data/table5/{name}/{file}"))).unwrap();
            let rows = text.lines().filter_map(|line| line.split_whitespace().collect_tuple());
            rows.filter_map(|(a, b, mbps)| {
                Some(((a.to_owned(), b.to_owned()), mbps.parse::<f64>().ok()?))
            })
            .collect::<BTreeMap<_, _>>()
        };
        let (capacities, mut demands) = (lines("topo.txt"), lines("demands.txt"));
        demands.retain(|(from, to), mbps| from != to && *mbps > 0.0);

        let mut loads: BTreeMap<(String, String), f64> = BTreeMap::new();
        for route in
            serde_json::from_str::<Vec<Value>>(&dns_defense(&shared, name, "").files["routes.json"])
                .unwrap()
        {
            let path = route["path"]
                .as_array()
                .unwrap()
                .iter()
                .map(|node| node.as_str().unwrap())
                .collect_vec();
            let mbps =
                demands.remove(&(path[0].to_owned(), path[path.len() - 1].to_owned())).unwrap();
            assert_eq!(route["min_bps"], (mbps * 1e6).round() as u64);
            path[1..path.len() - 1].iter().tuple_windows().for_each(|(a, b)| {
                *loads.entry((a[1..].to_owned(), b[1..].to_owned())).or_default() += mbps
            });
        }
        assert!(demands.is_empty(), "{name}: some demands have no route");
        assert!(
            loads.iter().all(|(link, &load)| load <= capacities[link]),
            "{name}: a link is over capacity"
        );
        let cost: f64 = loads.values().sum();
        assert!(cost >= bound - 1.0 && cost <= bound * 1.005, "{name}: {cost} against {bound}");
    }
}

#[test]
#[cfg_attr(not(has = "data"), ignore = "needs data")]
fn output_is_the_same_for_any_number_of_threads() {
    let shared = shared_folder();
    let [one, many] = ["--jobs 1 --no-verify", "--jobs 5 --no-verify"]
        .map(|options| dns_defense(&shared, "as1755", options));
    assert!(one.files == many.files);
}

#[test]
#[cfg_attr(not(all(has = "data", has = "p4")), ignore = "needs data, p4")]
fn the_p4_of_a_large_network_compiles() {
    let output = dns_defense(&shared_folder(), "as1755", "--no-verify");
    let program = output.switch_file(&output.manifest.state["dns.score"], ".p4").unwrap();
    assert!(compile_p4(program).contains("v1_dns_score"));
}
