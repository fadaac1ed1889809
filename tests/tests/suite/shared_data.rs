//! Files that other people wrote.

use std::collections::BTreeMap;
use std::path::Path;

use coder_tests::switches::{Lab, compile_p4, missing_program};
use coder_tests::{Output, coder, shared_folder};
use itertools::Itertools;
use serde_json::Value;

#[test]
fn merlins_own_examples_build_unchanged_and_run() {
    let Some(shared) = shared_folder() else { return };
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
        Lab::start(&output).into_iter().for_each(|mut lab| lab.replay(test));
    }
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
fn dns_defense_fits_every_table_v_network_near_its_bound() {
    let Some(shared) = shared_folder() else { return };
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
fn output_is_the_same_for_any_number_of_threads_and_its_p4_compiles() {
    let Some(shared) = shared_folder() else { return };
    let [one, many] = ["--jobs 1 --no-verify", "--jobs 5 --no-verify"]
        .map(|options| dns_defense(&shared, "as1755", options));
    assert!(one.files == many.files);
    match missing_program(["p4"]) {
        Some(program) => coder_tests::skip(&format!("{program} is not installed")),
        None => assert!(
            compile_p4(one.switch_file(&one.manifest.state["dns.score"], ".p4").unwrap())
                .contains("v1_dns_score")
        ),
    }
}
