//! Builds that start from an earlier one, and the objectives.

use std::collections::BTreeSet;

use coder_tests::{Output, Run, coder, project};
use serde_json::Value;
use tempfile::TempDir;

use super::verify::assert_says;

const WATCH: &str = "if dstip = 10.0.0.3 then seen[srcip] <- True else id";
const STEER: &str = "[ web : (tcpDstPort = 80) -> .* s11 .* s1 .* ]";

/// An ISP with its demands and two programs, built into `before`.
fn first_build() -> TempDir {
    let folder = project(&[("watch.snap", WATCH), ("steer.mln", STEER)]);
    let topology =
        coder!(&folder, "topo gen isp 24 --hosts 8 --demands demands").succeeded().stdout;
    std::fs::write(folder.path().join("net.dot"), topology).unwrap();
    coder!(&folder, "build watch.snap steer.mln --demands demands -o before").succeeded();
    folder
}

fn again(folder: &TempDir, options: &str) -> (Run, [Output; 2]) {
    let run = coder!(folder, format!("build --previous before {options}")).succeeded();
    coder!(folder, "verify out").succeeded();
    (run, ["before", "out"].map(|name| Output::read(&folder.path().join(name))))
}

fn paths(output: &Output) -> BTreeSet<Vec<String>> {
    let entries: Vec<Value> = serde_json::from_str(&output.files["routes.json"]).unwrap();
    entries
        .into_iter()
        .map(|entry| serde_json::from_value(entry["path"].clone()).unwrap())
        .collect()
}

#[test]
fn nothing_changes_if_nothing_has_to() {
    let (run, [before, after]) = again(&first_build(), "");
    assert!(run.stdout.contains("0 switches; 0 entries removed and 0 added"), "{}", run.stdout);
    assert_eq!((run.stderr.as_str(), before.files), ("", after.files));
}

#[test]
fn a_failed_link_moves_only_its_own_routes_and_no_tag_changes_meaning() {
    let (run, [before, after]) = again(&first_build(), "--fail-link s11:s1");
    let crosses = |path: &Vec<String>| {
        path.windows(2).any(|link| link == ["s1", "s11"] || link == ["s11", "s1"])
    };
    let (broken, untouched): (BTreeSet<_>, BTreeSet<_>) =
        paths(&before).into_iter().partition(crosses);
    assert!(
        !broken.is_empty()
            && untouched.is_subset(&paths(&after))
            && !paths(&after).iter().any(crosses)
    );
    assert!(run.stdout.contains(&format!("rerouted     {} of 56", broken.len())), "{}", run.stdout);
    assert_eq!((&before.manifest.state, run.stderr.as_str()), (&after.manifest.state, ""));
    assert!(!run.stdout.contains("new program"), "{}", run.stdout);

    let [old, new] = [&before, &after]
        .map(|output| serde_json::from_str::<Value>(&output.files["tags.json"]).unwrap());
    let tags =
        new.as_object().unwrap().iter().flat_map(|(switch, own)| {
            own.as_object().unwrap().iter().map(move |tag| (switch, tag))
        });
    let (fresh, kept): (Vec<_>, Vec<_>) =
        tags.partition(|(switch, tag)| old[switch][tag.0].is_null());
    assert!(
        !fresh.is_empty()
            && !kept.is_empty()
            && kept.iter().all(|(switch, tag)| old[switch][tag.0] == *tag.1)
    );

    // The differences turn the old flows into the new.
    for switch in &after.manifest.switches {
        let lines = |output: &Output| {
            output
                .switch_file(&switch.name, ".flows")
                .unwrap_or_default()
                .lines()
                .map(str::to_owned)
                .collect::<BTreeSet<_>>()
        };
        let mut flows = lines(&before);
        for line in after
            .files
            .get(&format!("changes/{}.diff", switch.name))
            .into_iter()
            .flat_map(|text| text.lines())
        {
            match line.split_once(' ').unwrap() {
                ("-", flow) if flow.starts_with("table=") => assert!(flows.remove(flow)),
                ("+", flow) if flow.starts_with("table=") => assert!(flows.insert(flow.to_owned())),
                _ => {}
            }
        }
        assert_eq!(flows, lines(&after));
    }
}

#[test]
fn state_stays_when_a_program_changes_and_moves_when_its_switch_fails() {
    let folder = first_build();
    std::fs::write(folder.path().join("watch.snap"), WATCH.replace("10.0.0.3", "10.0.0.8"))
        .unwrap();
    let (_, [before, after]) = again(&folder, "watch.snap steer.mln");
    assert_eq!(before.manifest.state, after.manifest.state);
    coder!(&folder, "build watch.snap steer.mln --demands demands -o afresh").succeeded();
    assert_ne!(Output::read(&folder.path().join("afresh")).manifest.state, before.manifest.state);

    let holder = &before.manifest.state["watch.seen"];
    let (run, _) = again(&folder, &format!("watch.snap --fail-switch {holder}"));
    assert_says(&run, &["previous::full_build", &format!("`watch.seen` moves from `{holder}`")]);
    assert_says(
        &coder!(&folder, "check --previous out").succeeded(),
        &["previous::mended", holder],
    );
}

/// Three ways from s1 to s2: straight at 100 Mbit/s, and through s3 or s4 at 50.
fn three_ways(demands: &str) -> TempDir {
    let topology =
        "graph { s1 -- s2 [capacity=\"100Mbps\"]; edge [capacity=\"50Mbps\"] s1 -- { s3 s4 } -- s2
        edge [capacity=\"1Gbps\"] node [type=host] s1 -- { h1 h2 h3 h4 h5 h6 h7 h8 }; s2 -- h9 }";
    project(&[("net.dot", topology), ("demands", demands)])
}

#[test]
fn a_larger_demand_moves_as_few_others_as_it_must() {
    let folder = three_ways("h1 h9 30\nh2 h9 30\nh3 h9 30\n");
    coder!(&folder, "build --topology net.dot --demands demands -o before").succeeded();
    std::fs::write(folder.path().join("demands"), "h1 h9 30\nh2 h9 30\nh3 h9 60\n").unwrap();
    let (run, _) = again(&folder, "--demands demands");
    assert!(run.stdout.contains("rerouted     1 of 3"), "{}", run.stdout);
    coder!(&folder, "build --previous before --fail-link s1:s2").refused("capacity::gave_up");
    coder!(&folder, "build --previous before --fail-link s3:s4").refused("failure::no_link");
    coder!(&folder, "build --previous before --fail-switch h1").refused("failure::no_switch");
}

#[test]
fn each_objective_has_its_own_best_plan() {
    let folder = three_ways(&(1..=8).map(|host| format!("h{host} h9 10\n")).collect::<String>());
    for (objective, straight, peak) in [
        ("shortest", 8, "80.0%"),
        ("ratio", 4, "peak         40.00%"),
        ("reserved", 3, "peak         30"),
    ] {
        let run = coder!(
            &folder,
            format!("build --topology net.dot --demands demands --objective {objective}")
        )
        .succeeded();
        let paths = paths(&Output::read(&folder.path().join("out")));
        assert_eq!(paths.iter().filter(|path| path.len() == 4).count(), straight, "{objective}");
        assert!(run.stdout.contains(peak), "{}", run.stdout);
    }
}

#[test]
fn generated_networks_have_the_stated_size() {
    let folder = project(&[]);
    for (shape, sizes) in
        [("fat-tree 4", [20, 16, 32]), ("isp 25 --hosts 7", [25, 7, 45]), ("isp 2", [2, 2, 1])]
    {
        let topology = coder!(&folder, format!("topo gen {shape}")).succeeded().stdout;
        std::fs::write(folder.path().join("net.dot"), topology).unwrap();
        assert_eq!(coder!(&folder, "build --topology net.dot").succeeded().stderr, "");
        let manifest = Output::read(&folder.path().join("out")).manifest;
        assert_eq!([manifest.switches.len(), manifest.hosts.len(), manifest.links.len()], sizes);
    }
    coder!(&folder, "topo gen fat-tree 5").refused("generate::size");
    coder!(&folder, "topo gen isp 5 --demands net.dot").refused("io::write");
}

#[test]
fn the_hosts_of_a_failed_switch_keep_their_addresses_and_lose_their_guarantees() {
    let test = "send tcp h3 -> h1\n  dropped\nsend tcp internet -> h3 ip.src=10.0.0.1\n  dropped\nsend tcp h3 -> h5\n  via m1\n";
    let paths = "foreach (s, d) in distinct({h1; h2; h3; h5}, {h1; h2; h3; h5}): * -> .* m1 .* at min(12 Mbps);";
    let folder = project(&[("a.mln", paths), ("a.test", test), ("b.snap", "n[srcip]++")]);
    coder!(&folder, "build a.mln b.snap -o before").succeeded();
    let (run, [before, after]) = again(&folder, "--fail-switch s4");
    assert_says(&run, &["failure::hosts", "`h1`, `h2`"]);
    assert_eq!(
        [&before, &after]
            .map(|output| output.files["routes.json"].matches("\"min_bps\":1000000,").count()),
        [12, 2]
    );
    coder!(&folder, "test").succeeded();
    coder!(&folder, "check --previous before --fail-link h1:s4").refused("failure::host_link");
}

#[test]
fn what_is_not_given_again_is_kept_and_what_changes_unasked_is_named() {
    let python =
        "from pyretic.lib.corelib import *\ndef main(port=22):\n    return ~match(dstport=port)\n";
    let folder =
        project(&[("net", "graph { s1 -- s2 }"), ("p.py", python), ("a.snap", "~(srcport = 1)")]);
    coder!(
        &folder,
        "build p.py a.snap --arg port=80 --compose a[tcpDstPort=9]>>p --topology net -o before"
    )
    .succeeded();
    let (run, [before, after]) = again(&folder, "p.py a.snap");
    assert_eq!((run.stderr.as_str(), before.files), ("", after.files));
    std::fs::write(folder.path().join("coder.toml"), "default = 'drop'").unwrap();
    std::fs::write(folder.path().join("stray.dot"), "graph { s1 }").unwrap();
    assert_says(
        &again(&folder, "p.py a.snap").0,
        &["previous::differs", "the topology, `default`"],
    );
    std::fs::remove_file(folder.path().join("before/switches/s2.flows")).unwrap();
    coder!(&folder, "check --previous before").refused("previous::invalid");
}

#[test]
fn only_the_variable_of_a_failed_switch_moves() {
    let topology = "graph { s1; s2 [plane=p4]; s3 [plane=p4]; s4 [plane=p4]; s1 -- { s2 s3 s4 }; s4 -- s3; node [type=host] s1 -- { h1 h2 } }";
    let program = "if dstport = 1 then x++ else if dstport = 2 then y++ else id";
    let folder = project(&[
        ("a.dot", topology),
        ("a.snap", program),
        ("b.mln", "[ y : (udpDstPort = 2) -> .* s4 .* ]"),
    ]);
    coder!(&folder, "build a.snap b.mln -o before").succeeded();
    let mut manifest: Value =
        serde_json::from_str(&Output::read(&folder.path().join("before")).files["manifest.json"])
            .unwrap();
    manifest["state"] = serde_json::json!({"a.x": "s2", "a.y": "s4"});
    std::fs::write(folder.path().join("before/manifest.json"), manifest.to_string()).unwrap();
    let (_, [_, after]) = again(&folder, "a.snap --fail-switch s2");
    assert!(after.manifest.state["a.x"] != "s2" && after.manifest.state["a.y"] == "s4");
}

#[test]
fn a_side_of_an_or_and_the_number_of_a_port_stay() {
    let choice = "[ a : (ipSrc = 10.0.0.1 and ipDst = 10.0.0.2) -> .* ; b : (ipSrc = 10.0.0.2 and ipDst = 10.0.0.1) -> .* ], min(a, 50 Mbps) or min(b, 60 Mbps)";
    let topology = "graph { s1 -- s3; s1 -- s2 [capacity=\"100Mbps\"]; node [type=host] h1 -- s1:0; s2 -- { h2 h3 } }";
    let folder = project(&[
        ("a.dot", topology),
        ("a.mln", choice),
        ("much", "h1 h3 90"),
        ("little", "h1 h3 10"),
    ]);
    coder!(&folder, "build a.mln --demands much -o before").succeeded();
    let (_, [before, after]) = again(&folder, "--demands little --fail-link s1:s3");
    assert_eq!(
        (paths(&before), before.manifest.hosts[0].port),
        (paths(&after), after.manifest.hosts[0].port)
    );
}

#[test]
fn multicast_groups_that_differ_are_listed_whole() {
    let folder = project(&[("a.dot", "graph { s1 -- s2 -- s3 -- s1 }")]);
    coder!(&folder, "build --topology a.dot --target p4 -o before").succeeded();
    let (_, [_, after]) = again(&folder, "--fail-link s1:s2");
    let added =
        after.files["changes/s2.diff"].lines().filter_map(|line| line.strip_prefix("+ mc_"));
    assert!(added.eq(
        after.files["switches/s2.commands"].lines().filter_map(|line| line.strip_prefix("mc_"))
    ));
}

#[test]
fn a_query_that_would_inherit_a_count_is_remarked_on() {
    let module = |name: &str| {
        format!(
            "from pyretic.lib.std import *\ndef main():\n    {name} = count_packets(1)\n    return identity + {name}"
        )
    };
    let folder = coder_tests::project(&[("a.py", &module("pings"))]);
    coder!(&folder, "build a.py").succeeded();
    assert!(
        !coder!(&folder, "build a.py --previous out")
            .succeeded()
            .stderr
            .contains("count_inherited")
    );
    std::fs::write(folder.path().join("a.py"), module("attacks")).unwrap();
    let said = coder!(&folder, "build a.py --previous out").succeeded().stderr;
    assert!(said.contains("`a.attacks` takes the number of `a.pings`"), "{said}");
}
