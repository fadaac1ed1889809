//! Topologies in every format, `coder topo`, and what `coder.toml` adds.

use coder_frontends::{CAMPUS_DOT, Topology, TopologyFormat, read_topology, write_topology};
use coder_nta::{Network, Rate};
use coder_tests::{Output, coder, nameless, project};
use fastrand::Rng;
use itertools::Itertools;

use crate::samples;

pub fn network(text: &str) -> Network {
    read_topology(nameless(), text, &mut Vec::new()).unwrap()
}

/// All that a build can see of a network.
pub fn description(network: &Network) -> Vec<String> {
    let nodes = network.nodes().map(|id| {
        let own = &network[id];
        let limits = (&own.limits.without, own.limits.rules, own.limits.states);
        format!(
            "{:?}",
            (
                &own.name,
                own.kind,
                own.number,
                own.plane,
                (&own.addresses, &own.ipv6, own.serves_dhcp),
                own.mac,
                limits
            )
        )
    });
    let arcs = network.arcs().map(|id| {
        let own = &network[id];
        format!("{:?}", (own.from, own.to, own.port, own.capacity, own.cost))
    });
    nodes.chain(arcs).collect()
}

pub const WRITTEN: [TopologyFormat; 4] =
    [TopologyFormat::Dot, TopologyFormat::GraphMl, TopologyFormat::Gml, TopologyFormat::NodeLink];

/// Repeated and missing labels, parallel links, a loop, one-way links, and a part of its own.
const UNTIDY: &str = r#"graph [ directed 1
  node [ id 0 label "Paris" ] node [ id 1 label "Paris" ] node [ id 2 ]
  node [ id 3 label "New York" ] node [ id 4 label "Oslo" ]
  edge [ source 0 target 1 capacity 100 ] edge [ source 1 target 0 capacity 50 ]
  edge [ source 0 target 1 ] edge [ source 2 target 2 ]
  edge [ source 1 target 2 ] edge [ source 2 target 3 weight 2.5 ]
]"#;

#[test]
fn every_format_gives_the_same_network() {
    let expected = description(&network(samples::DOT));
    for (name, text) in samples::WHOLE {
        assert_eq!(description(&network(text)), expected, "{name}");
    }
    let unlimited = samples::DOT.replace("capacity=\"10 Gbps\"", "color=red");
    assert_eq!(description(&network(samples::ROCKETFUEL)), description(&network(&unlimited)));
}

#[test]
fn costs_count_and_the_copy_verifies_whatever_the_file_is_called() {
    let test = "send udp h_Bern -> h_Sion\nroute h_Bern Bern Genève Sion h_Sion";
    for text in samples::WHOLE.map(|own| own.1).into_iter().chain([samples::ROCKETFUEL]) {
        let folder = project(&[("net", text), ("a.test", test)]);
        coder!(&folder, "build --topology net").succeeded();
        std::fs::remove_file(folder.path().join("net")).unwrap();
        coder!(&folder, "verify out").succeeded();
        coder!(&folder, "test").succeeded();
        assert_eq!(Output::read(&folder.path().join("out")).files["routes.json"].trim(), "[]");
    }
}

#[test]
fn dot_is_read_in_the_forms_that_real_files_have() {
    let plain = "digraph { s1 [id=7]; h1 [type=host, ip=\"10.0.0.9\"]
        s1 -> h1 [src_port=0, dst_port=2, capacity=\"2.5Gbps\"] }";
    for form in [
        "strict digraph \"a b\" {\n s1 [kind=switch,\n id=7]\n h1 [kind=host ip=10.0.0.9]
            s1 -> h1 [sport=0; dport=2, capacity=2.5Gbps, cost=0]
            s1 -> h1 [sport=0, dport=2] h1 -> s1 [sport=2, dport=0, capacity=\"2500 Mbps\"] }",
        "/* a */ Graph g { s1 [id=7] subgraph x { node [type=Host] \"h\" + \"1\" [ip=\"10.0.0.9\"] }
            rankdir=LR; s1:0 -- h1:2 [capacity=\"2.5e9bps\"][label=<<b>x</b>>] }",
    ] {
        assert_eq!(description(&network(form)), description(&network(plain)), "{form}");
    }
}

#[test]
fn a_repeated_datapath_id_and_an_overflowing_mac_are_replaced_with_a_warning() {
    let text =
        r#"graph { s1 [id=2]; s2 [id=2]; h7 [type=host, mac="0:0:0:0:129:129"]; h7 -- s1 -- s2 }"#;
    let mut warnings = Vec::new();
    let network = read_topology(nameless(), text, &mut warnings).unwrap();
    assert_eq!(network.switches().map(|own| network[own].number).collect_vec(), [2, 3]);
    assert_eq!(network[network.named("h7").unwrap()].mac, 0x0200_0000_0007);
    let codes = warnings.iter().map(|warning| warning.code).collect_vec();
    assert_eq!(codes, ["topology::mac_replaced", "topology::dpid_replaced"]);
}

#[test]
fn a_tutorial_host_owns_its_address_and_keeps_its_port() {
    let network = network(samples::P4_TUTORIAL);
    let host = network.named("h1").unwrap();
    assert_eq!(network[host].addresses[0].to_string(), "10.0.1.1");
    assert_eq!(network[host].mac, 0x0800_0000_0111);
    assert_eq!(network[network.uplink(host).unwrap().reverse()].port, 7);
    let last = &network[network.arcs().last().unwrap()];
    assert_eq!((last.port, last.capacity), (4, Some(Rate(500_000))));
}

#[test]
fn show_lists_an_untidy_network_with_its_assumptions() {
    let folder = project(&[("a.gml", UNTIDY)]);
    insta::assert_snapshot!(coder!(&folder, "topo show a.gml").succeeded().stdout);
    let said = coder!(&folder, "build --topology a.gml").succeeded().stderr;
    assert!(said.contains("note[topology::assumed]") && said.contains("work both ways"), "{said}");
}

#[test]
fn a_shared_label_is_an_error_only_where_it_is_used() {
    let folder = project(&[
        ("a.gml", UNTIDY),
        (
            "fine.mln",
            "[ x : (ipSrc = h2 and ipDst = h_New_York) -> .* Paris_1 .* \"New York\" .* ]",
        ),
        ("a.mln", "[ x : (ipDst = h2) -> .* Paris .* ]"),
        ("a.snap", "outport <- h_Paris"),
        ("a.py", "from pyretic.lib.corelib import *\ndef main(): return match(switch='Paris')"),
        ("demands", "Paris s2 5"),
    ]);
    coder!(&folder, "check --topology a.gml fine.mln").succeeded();
    for input in ["a.mln", "a.snap", "a.py", "--demands demands"] {
        let run = coder!(&folder, format!("check --topology a.gml {input}"));
        assert!(run.refused("name::ambiguous").stderr.contains("Paris_1`"));
    }
}

#[test]
fn a_converted_network_reads_back_the_same() {
    let awkward = r#"graph { "5" -- "a \"b\" \\" -- "<&amp;>
é"; "5" [plane=p4, without="meters,state", rules=9, states=4] }"#;
    for text in [CAMPUS_DOT, UNTIDY, samples::SNAP_TEXT, samples::P4_TUTORIAL, awkward] {
        let original = network(text);
        for format in WRITTEN {
            let written = write_topology(&original, format).unwrap();
            let again = Topology::read(nameless(), &written, None, &mut Vec::new()).unwrap();
            assert_eq!(again.format, format);
            assert_eq!(description(&again.network), description(&original), "{written}");
        }
    }
}

#[test]
fn convert_takes_the_format_from_the_name_or_the_option() {
    let folder = project(&[("a.gml", UNTIDY)]);
    for (options, format) in
        [("-o b", None), ("-o b.graphml", Some("GraphML")), ("--to json -o b", Some("node-link"))]
    {
        let run = coder!(&folder, format!("topo convert a.gml {options}"));
        assert_eq!(run.status, Some(if format.is_some() { 0 } else { 2 }));
        if let Some(format) = format {
            let shown = coder!(&folder, "topo show", options.rsplit(' ').next().unwrap());
            assert!(shown.succeeded().stdout.contains(&format!("read as {format}")));
        }
    }
    assert!(coder!(&folder, "topo convert a.gml").succeeded().stdout.starts_with("digraph {"));
    coder!(&folder, "topo convert a.gml -o missing/b.dot").refused("io::write");
}

#[test]
fn the_project_adds_to_a_topology_and_the_build_still_verifies() {
    let settings = r#"
        topology = "weights"
        programs = ["a.mln"]
        demands = "demands"
        [hosts]
        web = { switch = "Bern", ip = "192.168.0.1", port = 9, capacity = "1Gbps" }
        db = { switch = "Sion" }
        [middleboxes]
        box = { switch = "Genève" }
        [functions]
        dpi = ["box"]
        [planes]
        Sion = "p4"
        [capacities]
        default = "100Mbps"
        links = [{ between = ["Genève", "Bern"], capacity = "10Mbps" }]"#;
    let folder = project(&[
        ("coder.toml", settings),
        ("weights", samples::ROCKETFUEL),
        ("demands", "web db 50"),
        ("more", "web db 101"),
        ("a.mln", "[ x : (ipSrc = db and ipDst = web) -> .* dpi .* ]"),
    ]);
    coder!(&folder, "build").succeeded();
    coder!(&folder, "check --demands more").refused("capacity::exceeded");
    assert!(coder!(&folder, "topo convert").succeeded().stdout.contains("capacity=\"10Mbps\""));
    std::fs::remove_file(folder.path().join("coder.toml")).unwrap();
    coder!(&folder, "verify out").succeeded();

    let Output { manifest, files, .. } = Output::read(&folder.path().join("out"));
    assert_eq!(manifest.hosts.iter().map(|host| &host.name).collect_vec(), ["web", "db", "box"]);
    assert_eq!((manifest.hosts[0].port, manifest.switches[2].plane.as_str()), (9, "p4"));
    // The cheaper route is too narrow.
    let routes: serde_json::Value = serde_json::from_str(&files["routes.json"]).unwrap();
    assert_eq!(routes[0]["path"], serde_json::json!(["web", "Bern", "Sion", "db"]));
}

#[test]
fn every_faulty_addition_is_reported() {
    let settings = "hosts.a.switch = 'Berne'\nplanes.Sion = 'p5'\ncapacities.default = '10'
        capacities.links = [{ between = ['Bern', 'Bern'], capacity = '1Gbps' }]";
    let folder = project(&[("coder.toml", settings), ("a.dot", samples::DOT)]);
    let said = coder!(&folder, "topo show a.dot").refused("name::unknown").stderr;
    for part in ["did you mean `Bern`", "valid plane", "valid capacity", "no link joins"] {
        assert!(said.contains(part), "{part}: {said}");
    }
}

#[test]
fn a_fault_in_any_format_is_located() {
    let deep = format!("<graphml>{}", "<a b='/>'><!-- </a> -->".repeat(100_000));
    for (text, code, culprit) in [
        (samples::GRAPHML.replace("target=\"1\"", "target=\"9\""), "name::unknown", "target=\"9\""),
        (samples::GRAPHML.replace("</graph>", "</grph>"), "topology::syntax", "<"),
        (samples::GML.replace("id 2", "id 1"), "topology::duplicate", "1"),
        (samples::GML.replace("cost 5", "cost x"), "topology::value", "x"),
        (samples::NODE_LINK.replace("false", "False"), "topology::syntax", "F"),
        (samples::NODE_LINK.replace("1e4", "-3"), "topology::value", "-3"),
        (samples::REPETITA.replace("e5 2", "e5 3"), "name::unknown", "3"),
        (samples::REPETITA.replace("EDGES 6", "EDGES 8"), "topology::syntax", "EDGES 8"),
        (samples::SNDLIB.replace("(Genève", "(Geneve"), "name::unknown", "Geneve"),
        (samples::ROCKETFUEL.replace("Bern 5", "Bern -5"), "topology::cost", "Bern Sion 5"),
        (samples::P4_TUTORIAL.replace("s2-p4", "s3-p4"), "name::unknown", "\"s3-p4\""),
        ("hello world".to_owned(), "topology::syntax", "hello"),
        (deep, "topology::syntax", "<"),
        (format!("graph {}", "[ a ".repeat(100_000)), "topology::syntax", "a"),
        (format!("{{\"nodes\": {}", "[".repeat(100_000)), "topology::syntax", "["),
    ] {
        let error = &read_topology(nameless(), &text, &mut Vec::new()).unwrap_err()[0];
        let span = error.labels[0].span;
        assert_eq!((error.code, &text[span.start as usize..span.end as usize]), (code, culprit));
    }
}

#[test]
fn damaged_files_give_a_result_or_errors_that_point_into_them() {
    let (mut rng, whole) = (Rng::with_seed(0), network(samples::DOT));
    let all = samples::WHOLE.iter().chain(&samples::DEMANDS).map(|own| own.1);
    for text in all.chain([samples::ROCKETFUEL, samples::P4_TUTORIAL]) {
        for _ in 0..crate::count("CODER_CASES", 100) {
            let text =
                crate::bad_input::damaged(&crate::bad_input::damaged(text, &mut rng), &mut rng);
            let errors = [
                read_topology(nameless(), &text, &mut Vec::new()).err(),
                coder_frontends::read_demands(nameless(), &text, &whole).err(),
            ];
            for error in errors.into_iter().flatten().flatten() {
                let span =
                    error.labels.first().map(|own| own.span.start as usize..own.span.end as usize);
                let is_located = span.is_some_and(|span| text.get(span).is_some());
                assert!(is_located || error.code == "topology::empty", "{error:?}\n{text}");
            }
        }
    }
}

#[test]
fn ipv6_addresses_and_dhcp_servers_are_read_written_and_shown() {
    let dot = "graph { s1 -- { h1 [type=host, ip=\"2001:db8::1, 10.0.0.7 2001:db8:1::/48\", serves=dhcp] } }";
    let read = network(dot);
    let host = &read[read.named("h1").unwrap()];
    assert_eq!(host.ipv6.iter().join(" "), "2001:db8::1 2001:db8:1::/48");
    assert!(host.serves_dhcp && host.addresses.iter().join(" ") == "10.0.0.7");
    for format in WRITTEN {
        let written = write_topology(&read, format).unwrap();
        assert_eq!(description(&network(&written)), description(&read), "{format}");
    }
    let tutorial = network(
        r#"{"hosts": {"h1": {"ip": "10.0.1.1/24, 2001:db8::1/64", "serves": "dhcp"}},
            "switches": {"s1": {}}, "links": [["h1", "s1-p1"]]}"#,
    );
    let host = &tutorial[tutorial.named("h1").unwrap()];
    assert!(host.serves_dhcp && host.ipv6.iter().join(" ") == "2001:db8::1");

    let toml = "[hosts]\nh2 = { switch = \"s1\", ip = \"2001:db8::2\", serves = \"dhcp\" }";
    let folder = project(&[("net.dot", dot), ("coder.toml", toml)]);
    let shown = coder!(&folder, "topo show net.dot").succeeded().stdout;
    assert!(
        shown.contains("10.0.0.2,2001:db8::2") && shown.contains("DHCP server\nh1\nh2\n"),
        "{shown}"
    );
    std::fs::write(folder.path().join("coder.toml"), toml.replace("dhcp", "dns")).unwrap();
    coder!(&folder, "topo show net.dot").refused("topology::value");

    let mut warnings = Vec::new();
    let other = read_topology(nameless(), &dot.replace("dhcp", "dns"), &mut warnings).unwrap();
    assert!(other.hosts().all(|host| !other[host].serves_dhcp));
    assert_eq!(warnings[0].message, "`serves=dns` is ignored");
}
