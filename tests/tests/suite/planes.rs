//! What each plane and each switch can do, and the checker on the files of each.

use coder_tests::{Output, Run, coder, project};
use itertools::Itertools;
use serde_json::Value;

use super::built;
use super::verify::{assert_says, edit};

const FIREWALL: &str = "if srcip = 10.0.0.1 then seen[srcip][dstip] <- True else if dstip = 10.0.0.1 then seen[dstip][srcip] else id";

fn verify_edited(case: &str, options: &str, file: &str, old: &str, new: &str) -> Run {
    let (out, _) = built(case, options);
    edit(out.path(), file, |text| text.replacen(old, new, 1));
    coder!(&out, "verify .")
}

#[test]
fn the_fewest_switches_are_upgraded_and_the_detour_is_given() {
    let ring = "graph { s1 -- s2 -- s3 -- s4 -- s1; node [type=host] h1 -- s1; h2 -- s2; h3 -- s3; h4 -- s4 }";
    let folder = project(&[("a.dot", ring), ("a.snap", "sent[srcip]++")]);
    let said = coder!(&folder, "build a.snap").succeeded().stdout;
    let manifest = Output::read(&folder.path().join("out")).manifest;
    let upgraded =
        manifest.switches.iter().filter(|switch| switch.plane == "p4").exactly_one().unwrap();
    assert!(said.contains(&format!("made p4      {} ", upgraded.name)), "{said}");
    assert!(!said.contains("adds 0.00 links"), "{said}");
}

#[test]
fn a_rule_limit_is_kept_or_refused() {
    let line = |limit: u32| {
        format!("graph {{ s1; s2 [rules={limit}]; s1 -- s2; node [type=host] h1 -- s1; h2 -- s2 }}")
    };
    let roomy = project(&[("a.dot", &line(1_000))]);
    coder!(&roomy, "build --topology a.dot").succeeded();
    let output = Output::read(&roomy.path().join("out"));
    let flows = output
        .switch_file("s2", ".flows")
        .unwrap()
        .lines()
        .filter(|line| line.starts_with("table="))
        .count() as u32;
    coder!(project(&[("a.dot", &line(flows))]), "build --topology a.dot").succeeded();
    let run = coder!(project(&[("a.dot", &line(flows / 2))]), "build --topology a.dot");
    assert_says(&run.refused("limit::rules"), &["`s2`"]);
}

#[test]
fn state_leaves_a_switch_that_has_too_few_rules_for_it() {
    let counter = "if srcip = 10.0.0.1 then sent[dstip]++; ~(sent[dstip] > 200) else id";
    for (limit, holder) in [(100_000, "s1"), (100, "s2")] {
        let topology = format!(
            "graph {{ s1 [plane=openstate, rules={limit}]; s2 [plane=openstate]; s1 -- s2; node [type=host] s1 -- {{ h1 h2 }} }}"
        );
        let folder = project(&[("a.dot", &topology), ("a.snap", counter)]);
        coder!(&folder, "build a.snap").succeeded();
        assert_eq!(Output::read(&folder.path().join("out")).manifest.state["a.sent"], holder);
    }
}

#[test]
fn the_tutorials_topology_names_every_cable_and_file() {
    let (_, output) = built("awkward-names", "--target p4");
    let topology: Value = serde_json::from_str(&output.files["topology.json"]).unwrap();
    let [hosts, switches] = ["hosts", "switches"].map(|kind| topology[kind].as_object().unwrap());
    assert!(hosts.keys().all(|name| name.starts_with('h')));
    for (name, switch) in switches {
        assert!(name.starts_with('s') && !name.contains('-'));
        assert!(output.files.contains_key(switch["runtime_json"].as_str().unwrap()));
    }
    let ends =
        topology["links"].as_array().unwrap().iter().flat_map(|link| link.as_array().unwrap());
    let ends = ends.map(|end| end.as_str().unwrap()).collect_vec();
    assert_eq!(ends.len(), 2 * (output.manifest.links.len() + output.manifest.hosts.len()));
    assert!(ends.iter().all_unique());
    let is_known = |end: &&str| {
        end.split_once("-p")
            .map_or(hosts.contains_key(*end), |(switch, _)| switches.contains_key(switch))
    };
    assert!(ends.iter().all(is_known));
}

#[test]
fn both_forms_of_an_openstate_program_are_checked() {
    let topology = "graph { s1; node [type=host] s1 -- { h1 h2 } }";
    let edits = [
        (".flows", "learn(", "learn(idle_timeout=5,", "verify::unmodelled"),
        (".xfsm", "set_state:1->", "set_state:0->", "verify::wrong"),
        (".xfsm", "lookup=ip_dst+ip_src", "lookup=ip_src+ip_dst", "verify::wrong"),
        (".messages", "bebabeba", "bebabebb", "verify::unmodelled"),
    ];
    for (ending, old, new, code) in edits {
        let folder = project(&[("a.dot", topology), ("a.snap", FIREWALL)]);
        coder!(&folder, "build a.snap --target openstate").succeeded();
        edit(folder.path(), &format!("out/switches/s1{ending}"), |text| text.replace(old, new));
        coder!(&folder, "verify out").refused(code);
    }
}

#[test]
fn a_netasm_module_is_checked() {
    let edited = |old, new| {
        verify_edited("table3-07-firewall", "--target netasm", "switches/s1.py", old, new)
    };
    edited("Op.Neq, 0x0806", "Op.Neq, 0x0807").refused("verify::unmodelled");
    edited("\"ip.src\",167772161", "\"ip.src\",167772162").refused("verify::wrong");
}

#[test]
fn a_guarantee_needs_its_queue() {
    let run = verify_edited(
        "two-guarantees",
        "",
        "switches/s1.queues.sh",
        "queue 60000000",
        "queue 59000000",
    );
    run.refused("verify::queues");
}

#[test]
#[cfg_attr(not(has = "ovs"), ignore = "needs ovs")]
fn a_dump_with_learned_state_is_checked() {
    let topology = "graph { s1; node [type=host] s1 -- { h1 h2 } }";
    let folder = project(&[("a.dot", topology), ("a.snap", FIREWALL)]);
    coder!(&folder, "build a.snap --target openstate").succeeded();
    let output = Output::read(&folder.path().join("out"));
    let mut lab = coder_tests::switches::Lab::start(&output);
    let dump = |lab: &coder_tests::switches::Lab<'_>| {
        lab.ovs.as_ref().unwrap().ofctl("dump-flows", "s1", &[])
    };
    let before = dump(&lab).lines().count();
    lab.replay("send udp h1 -> h2\n  delivered to h2\n");
    assert_eq!(dump(&lab).lines().count(), before + 2);
    std::fs::write(folder.path().join("live"), dump(&lab)).unwrap();
    coder!(&folder, "verify out --flows s1=live").succeeded();
}

#[test]
#[cfg_attr(not(has = "shellcheck"), ignore = "needs shellcheck")]
fn every_generated_script_passes_shellcheck() {
    let mut checked = 0;
    for case in ["caps", "two-guarantees", "deny-ssh"] {
        let (out, output) = built(case, "");
        let scripts = output.files.keys().filter(|path| path.ends_with(".sh")).collect_vec();
        checked += scripts.len();
        // A switch may have a single port, and the list of them is a constant.
        let mut command = std::process::Command::new("shellcheck");
        Run::of(command.current_dir(&out).arg("--exclude=SC2043,SC2194").args(scripts)).succeeded();
    }
    assert!(checked > 3);
}

#[test]
fn click_chains_functions_in_the_order_of_the_paths() {
    let build = |second: &str| {
        let program = format!(
            "nat := {{m1}}; dpi := {{m1}}; log := {{m1}}; [ a : (tcpDstPort = 1) -> .* nat dpi .* ; b : (tcpDstPort = 2) -> .* {second} .* ]"
        );
        let folder = project(&[
            ("a.dot", "graph { s1; m1 [type=middlebox]; node [type=host] s1 -- { h1 h2 m1 } }"),
            ("a.mln", &program),
        ]);
        let warnings = coder!(&folder, "build a.mln").succeeded().stderr;
        let files = Output::read(&folder.path().join("out")).files;
        let chain = files["middleboxes/m1.click"]
            .lines()
            .filter_map(|line| line.trim().strip_prefix("-> Function_"))
            .join(" ");
        (chain, warnings.contains("click::order"))
    };
    assert_eq!(build("log nat"), ("log nat dpi".to_owned(), false));
    assert!(build("dpi nat").1);
}

#[test]
fn guarantees_that_no_filter_tells_apart_share_a_queue() {
    let pair = "ipSrc = 10.0.0.1 and ipDst = 10.0.0.2";
    for (field, queues) in [("vlanId", "16000000"), ("tcpDstPort", "1000000 15000000")] {
        let program = format!(
            "[ a : ({pair} and {field} = 5) -> .* ; b : ({pair} and {field} = 6) -> .* ], min(a, 1 Mbps) and min(b, 15 Mbps)"
        );
        let folder =
            project(&[("a.dot", "graph { s1 -- s2 [capacity=\"20Mbps\"] }"), ("a.mln", &program)]);
        let warnings = coder!(&folder, "build a.mln").succeeded().stderr;
        let files = Output::read(&folder.path().join("out")).files;
        let rates = files["switches/s1.queues.sh"]
            .lines()
            .filter_map(|line| line.trim().strip_prefix("queue "))
            .sorted()
            .join(" ");
        assert_eq!((&rates[..], warnings.contains("queues::shared")), (queues, field == "vlanId"));
    }
}

#[test]
fn limits_bind_the_native_form_and_the_cells_of_p4() {
    let build = |marks: &str, program| {
        let topology = format!("graph {{ s1 [{marks}]; node [type=host] s1 -- {{ h1 h2 }} }}");
        coder!(project(&[("a.dot", &topology), ("a.snap", program)]), "build a.snap")
    };
    let low_ports = "~(dstport = 0) & ~(dstport = 1); x[srcip]++; ~(x[srcip] > 30)";
    assert_says(
        &build("plane=openstate, rules=120", low_ports).succeeded(),
        &["openstate::native", "in 120 rules"],
    );
    build("plane=p4, states=2", FIREWALL).succeeded();
    assert_says(
        &build("plane=p4, states=2", low_ports).refused("place::no_capable_switch"),
        &["`states=2`"],
    );
}
