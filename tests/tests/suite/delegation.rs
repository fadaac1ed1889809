//! `delegate`, `refine`, `merge` and `negotiate`.

mod brute_force;

use std::fs;

use coder_frontends::CAMPUS_DOT;
use coder_tests::{Output, Run, coder, project};
use itertools::Itertools;

const CAMPUS: &str = "dpi := {m1; m2};
[ x : ipSrc in {h1, h2, h3, h4} and ipDst = h7 -> .* dpi .* ;
  y : ipSrc = h5 and ipDst = h8 -> .* ],
max(x + y, 800 Mbps) and min(y, 10 Mbps)
foreach (s, d) in cross({h2, h6}, h1): tcpDstPort = 22 -> .* at max(10 Mbps);";
const PAIR: &str = "ipSrc = h1 and ipDst = h7";

fn on_campus(files: &[(&str, &str)]) -> tempfile::TempDir {
    project(&[files, &[("campus.dot", CAMPUS_DOT)]].concat())
}

/// `PAIR` in either text stands for the packets from h1 to h7.
fn refine(parent: (&str, &str), child: (&str, &str)) -> Run {
    let names = [format!("parent.{}", parent.0), format!("child.{}", child.0)];
    let texts = [parent.1, child.1].map(|text| text.replace("PAIR", PAIR));
    coder!(
        on_campus(&[(&names[0], &texts[0]), (&names[1], &texts[1])]),
        "refine",
        &names[0],
        &names[1]
    )
}

fn merlin(parent: &str, child: &str) -> Run {
    refine(("mln", parent), ("mln", child))
}

/// Without the line breaks of a message.
fn said(run: Run) -> String {
    run.stderr.replace('│', "").split_whitespace().join(" ")
}

#[test]
fn a_failure_shows_what_escapes_in_both_files() {
    let parent = "[ x : PAIR -> .* m1 .* ], max(x, 700 Mbps)";
    let child = "[ a : PAIR and tcpDstPort = 80 -> .* m1 .* m2 .* ; b : PAIR and not tcpDstPort = 80 -> .* m1 .* ],
        max(a, 500 Mbps) and max(b, 200 Mbps)";
    assert_eq!(merlin(parent, child).succeeded().stderr, "");
    for (from, to, code, shown) in [
        ("not tcpDstPort = 80", "not tcpDstPort in {80, 22}", "missing", "l4.dst=22"),
        ("a : PAIR", "a : ipSrc = h1 and ipDst in {h7, h8}", "outside", "ip.dst=10.0.0.8"),
        ("m1 .* m2", "m2", "route", "`h1 s4 s2 m2 s2 s7 h7`"),
        ("200 Mbps", "201 Mbps", "cap", "up to 701 Mbps, where the parent allows 700 Mbps"),
        ("200 Mbps", "200000001 bps", "cap", "700000001 bps"),
        (" and max(b, 200 Mbps)", "", "cap", "`b` of the child is unlimited"),
    ] {
        let said =
            said(merlin(parent, &child.replace(from, to)).refused(&format!("refine::{code}")));
        assert!(
            [shown, "parent.mln:", "child.mln:"].iter().all(|own| said.contains(own)),
            "{said}"
        );
    }
}

#[test]
fn addresses_that_no_host_has_are_compared_too() {
    let policy = |rate| {
        format!("[ x : ipSrc = 192.168.1.1 and ipDst = 192.168.1.2 -> .* ], max(x, {rate} MB/s)")
    };
    let folder = project(&[
        ("a.dot", "graph { s1 -- s2 }"),
        ("a.mln", &policy(700)),
        ("b.mln", &policy(701)),
    ]);
    coder!(&folder, "refine b.mln a.mln").succeeded();
    coder!(&folder, "refine a.mln b.mln").refused("refine::cap");
}

#[test]
fn guarantees_must_be_kept_and_taking_more_is_remarked_on() {
    let parent = "[ x : PAIR -> .* ], min(x, 100 Mbps)";
    let child = |rates| {
        format!(
            "[ a : PAIR and ipProto = tcp -> .* ; b : PAIR and not ipProto = tcp -> .* ], {rates}"
        )
    };
    assert_eq!(
        merlin(parent, &child("min(a, 70 Mbps) and min(b, 30 Mbps)")).succeeded().stderr,
        ""
    );
    merlin(parent, &child("min(a, 70 Mbps)")).refused("refine::guarantee");
    assert!(
        merlin(parent, &child("min(a + b, 300 Mbps)"))
            .succeeded()
            .stderr
            .contains("refine::reserves_more")
    );
    // The share of a pair whose packets are all dropped is never reserved.
    let pairs =
        |path| format!("foreach (s, d) in cross(h1, {{h7, h8}}): * -> {path} at min(10 Mbps)");
    merlin(&pairs(".*"), &pairs(".* d")).succeeded();
    merlin(&pairs(".*"), &pairs(".* !(!h7 | !d)")).refused("refine::guarantee");
}

#[test]
fn every_side_of_a_childs_or_must_suit_some_side_of_the_parents() {
    let policy =
        |formula| format!("[ a : PAIR -> .* ; b : ipSrc = h2 and ipDst = h7 -> .* ], {formula}");
    let either = policy("max(a, 10 Mbps) or max(b, 10 Mbps)");
    merlin(&either, &either).succeeded();
    merlin(&either, &policy("max(b, 5 Mbps)")).succeeded();
    merlin(&policy("max(a, 10 Mbps)"), &either).refused("refine::cap");
}

#[test]
fn paths_are_compared_between_the_hosts_of_their_packets() {
    merlin("[ x : PAIR -> h1 .* h7 ]", "[ x : PAIR -> .* s1 .* ]").succeeded();
    merlin("[ x : PAIR -> .* s1 .* ]", "foreach (s, d) in cross(h1, h7): * -> .* s1 .*")
        .succeeded();
    merlin("[ x : ipDst = h7 -> h1 .* ]", "[ x : ipDst = h7 -> .* ]").refused("refine::route");
    let run = merlin("[ x : PAIR -> .* s4 .* ]", "[ x : PAIR -> .* ]").refused("refine::route");
    assert!(said(run).contains("whether or not the network has their links"));
}

#[test]
fn other_languages_refine_and_are_refined() {
    let (any, ssh) = (("mln", "[ x : * -> .* ]"), ("mln", "[ x : tcpDstPort = 22 -> .* s1 .* ]"));
    let counter = ("snap", "if seen[srcip] < 3 then seen[srcip]++ else drop");
    refine(any, counter).succeeded();
    refine(counter, any).refused("refine::incomparable");
    refine(any, ("snap", "if dstport = 80 then dstport <- 8080 else id")).refused("refine::route");
    refine(("snap", "~ dstport = 23"), ("snap", "dstport = 80")).succeeded();
    refine(("snap", "dstport = 80"), ("snap", "~ dstport = 23")).refused("refine::route");

    let spare = ("fat", "tcp.dst = 22 => [*.s1.*] with 1");
    refine(ssh, spare).succeeded();
    refine(spare, ssh).refused("refine::spare_routes");
    refine(ssh, ("fat", "tcp.dst = 22 => [*.s2.*]")).refused("refine::route");

    let each = |bps| {
        format!(
            "nta 1\ncap r {bps}\nautomaton a {{\n0: hop any -> 0\n0: exit any using r\n}}
        class x -> a: ip.src in {{10.0.0.1, 10.0.0.2}} & ip.dst = 10.0.0.7"
        )
    };
    let both = ("mln", "[ x : ipSrc in {h1, h2} and ipDst = h7 -> .* ], max(x, 10 Mbps)");
    refine(both, ("nta", &each(5_000_000))).succeeded();
    refine(both, ("nta", &each(5_000_001))).refused("refine::cap");
    refine(("nta", &each(10_000_000)), both).succeeded();
    refine(("nta", &each(5_000_000)), both).refused("refine::cap");
}

#[test]
fn a_tenant_gets_its_packets_and_their_part_of_each_limit() {
    let folder = on_campus(&[("campus.mln", CAMPUS)]);
    let given = coder!(&folder, "delegate campus.mln --hosts h1,h2").succeeded().stdout;
    assert_eq!(
        given,
        "dpi := {m1; m2};
foreach (s, d) in cross({h2, h6}, h1): tcpDstPort = 22 and ipSrc = 10.0.0.2 -> .* at max(5 Mbps);
[ x : ipSrc in {h1, h2, h3, h4} and ipDst = h7 and ipSrc in {10.0.0.1, 10.0.0.2} -> .* dpi .* ],
max(x, 200 Mbps)
"
    );
    let given = coder!(&folder, "delegate campus.mln --share 25 --class", "udpDstPort = 53")
        .succeeded()
        .stdout;
    assert!(
        given.ends_with("max(x + y, 200 Mbps)\nand min(y, 2500 kbps)\n")
            && !given.contains("foreach"),
        "{given}"
    );

    coder!(&folder, "delegate campus.mln --hosts h8").refused("delegate::nothing");
    coder!(&folder, "delegate campus.mln --hosts h1,s1").refused("name::unknown");
    coder!(&folder, "delegate campus.mln --class tcpDstPort").refused("merlin::syntax");
    coder!(&folder, "delegate campus.mln --hosts h1 -o ./campus.mln").refused("io::write");
    assert_eq!(fs::read_to_string(folder.path().join("campus.mln")).unwrap(), CAMPUS);
}

#[test]
fn any_class_is_cut_out_exactly_and_put_back() {
    for class in [
        "tcpDstPort in {80, 443} or udpSrcPort != 53",
        "vlanId != 4 or not vlanPcp = 3 and ethTyp = arp",
        "ethDst = 01:00:5e:00:00:01 or not ethSrc = h1 and ip.dscp = 10",
        "not (ipDst in 10.0.0.0/29 or tcp.flags = 2)",
        "tcpDstPort = 0 or udpDstPort = 0",
    ] {
        let path = "!(.* s2 .*) | (. (s1 | s2))* \"m1\" .*";
        let (all, part) = (format!("[ x : * -> {path} ]"), format!("[ x : {class} -> {path} ]"));
        let folder = on_campus(&[("all.mln", &all), ("part.mln", &part)]);
        coder!(&folder, "delegate all.mln -o given.mln --class", class).succeeded();
        for words in [
            "refine given.mln part.mln",
            "merge all.mln --tenant part.mln given.mln -o merged.mln",
            "refine merged.mln all.mln",
        ] {
            coder!(&folder, words).succeeded();
        }
    }
}

#[test]
fn a_tree_of_tenants_merges_into_one_policy_that_builds() {
    let test = "always h1 -> h7 via m2 s1 where ip.dst=h7\nalways h2 -> h7 via m1 where ip.dst=h7
        always h5 -> h8 via s2 where ip.dst=h8\nsend tcp h3 -> h7\ndelivered to h7";
    let folder = on_campus(&[("campus.mln", CAMPUS), ("a.test", test)]);
    let edit = |from: &str, to: &str, changes: &[(&str, &str)]| {
        let text = fs::read_to_string(folder.path().join(from)).unwrap();
        fs::write(
            folder.path().join(to),
            changes.iter().fold(text, |text, own| text.replace(own.0, own.1)),
        )
        .unwrap();
    };
    coder!(&folder, "delegate campus.mln --hosts h1,h2 -o lab.mln").succeeded();
    coder!(&folder, "delegate campus.mln --hosts h5 -o office.mln").succeeded();
    coder!(&folder, "delegate lab.mln --hosts h1 -o desk.mln").succeeded();
    // Each gives `dpi` a meaning of its own.
    edit("desk.mln", "desk-2.mln", &[("m1; m2", "m2"), ("dpi .*", "dpi .* s1 .*")]);
    coder!(&folder, "delegate lab.mln --hosts h2 -o bench.mln").succeeded();
    edit("bench.mln", "bench-2.mln", &[("m1; m2", "m1")]);
    edit("office.mln", "office-2.mln", &[("[ y", "dpi := {s2}; [ y"), (".*", ".* dpi .*")]);
    coder!(
        &folder,
        "merge lab.mln --tenant desk.mln desk-2.mln --tenant bench.mln bench-2.mln -o lab-2.mln"
    )
    .succeeded();
    coder!(
        &folder,
        "merge campus.mln --tenant lab.mln lab-2.mln --tenant office.mln office-2.mln -o all.mln"
    )
    .succeeded();
    for words in ["refine campus.mln all.mln", "build all.mln", "test"] {
        coder!(&folder, words).succeeded();
    }

    coder!(&folder, "merge campus.mln --tenant office.mln lab-2.mln").refused("refine::outside");
    coder!(&folder, "merge campus.mln --tenant lab.mln lab.mln --tenant desk.mln desk.mln")
        .refused("merge::overlap");
    edit("lab.mln", "greedy.mln", &[("200 Mbps", "800 Mbps")]);
    coder!(&folder, "merge campus.mln --tenant greedy.mln greedy.mln")
        .refused("merge::nothing_left");
    edit("lab.mln", "loose.mln", &[(".* dpi .*", ".*")]);
    coder!(&folder, "merge campus.mln --tenant loose.mln loose.mln").refused("refine::route");
}

const SUMS: &str = "[ a : ipSrc = h1 and ipDst = h7 -> .* ; b : ipSrc = h3 and ipDst = h7 -> .* ; c : ipSrc = h5 and ipDst = h7 -> .* ],
    max(a + b + c, 90 Mbps)";

fn limits(run: Run) -> String {
    run.succeeded().stdout.split_once("],\n").unwrap().1.replace("\nand", "").trim().to_owned()
}

#[test]
fn sums_are_divided_by_demand() {
    let promised = format!("{SUMS} and max(b, 25 Mbps) and min(a + c, 10 Mbps)");
    let folder = on_campus(&[("a.mln", SUMS), ("b.mln", &promised)]);
    let ask = |words: &str| {
        coder!(&folder, format!("negotiate --demand a=10Mbps --demand b=1Gbps {words}"))
    };
    assert_eq!(
        limits(ask("a.mln --demand c=1Gbps")),
        "max(a, 10 Mbps) max(b, 40 Mbps) max(c, 40 Mbps)"
    );
    assert_eq!(limits(ask("a.mln")), "max(a, 10 Mbps) max(b, 50 Mbps) max(c, 30 Mbps)");
    assert_eq!(
        limits(ask("b.mln --demand c=1Mbps")),
        "min(a, 9 Mbps) min(c, 1 Mbps) max(a, 37 Mbps) max(b, 25 Mbps) max(c, 28 Mbps)"
    );
    let aimd = "a.mln --demand c=1Gbps --method aimd --step 15Mbps";
    assert_eq!(limits(ask(aimd)), "max(a, 10 Mbps) max(b, 45 Mbps) max(c, 15 Mbps)");
    ask(&format!("{aimd} -o now.mln")).succeeded();
    let second = limits(ask(&format!("{aimd} --current now.mln")));
    assert_eq!(second, "max(a, 10 Mbps) max(b, 60 Mbps) max(c, 7500 kbps)");
    assert_eq!(limits(ask(&format!("{aimd} --rounds 2"))), second);

    ask("a.mln --demand d=1Mbps").refused("name::unknown");
    assert_eq!(ask("a.mln --rounds 2").status, Some(2));
    assert_eq!(ask("a.mln --demand c=7").status, Some(2));
}

#[test]
fn new_caps_from_measured_demands_change_only_meters_and_scripts() {
    let policy = "foreach (s, d) in cross({h1, h3}, {h7, h8}): * -> .* at max(100 Mbps);";
    let folder = on_campus(&[
        ("a.mln", policy),
        ("first", "h1 h7 70\nh3 h8 70"),
        ("second", "h1 h7 5\nh1 h8 90\nh3 h7 1"),
    ]);
    let [first, second] = ["first", "second"].map(|demands| {
        coder!(&folder, "negotiate a.mln -o now.mln --demands", demands).succeeded();
        coder!(&folder, "refine a.mln now.mln").succeeded();
        coder!(&folder, "build now.mln").succeeded();
        Output::read(&folder.path().join("out")).files
    });
    assert!(first["switches/s4.meters"].contains("rate=49999,"), "{}", first["switches/s4.meters"]);
    let changed =
        second.iter().filter(|own| first.get(own.0) != Some(own.1)).map(|own| own.0.as_str());
    let changed =
        changed.filter(|path| !path.starts_with("sources/") && !path.starts_with("hosts/"));
    assert_eq!(changed.collect_vec(), ["switches/s4.meters", "switches/s5.meters"]);
}

#[test]
fn the_papers_bar_is_or() {
    let child = "[ x : PAIR and (tcp.dport=22|tcp.dport=80) -> .* ; z : PAIR & !(tcp.dport=22|tcp.dport=80) -> .* m1 .* ]";
    merlin("[ x : PAIR -> .* ]", child).succeeded();
}

#[test]
fn requests_must_refine_at_every_later_time() {
    let parent = ("mln", "[ x : PAIR -> .* ], max(x, 10 Mbps)");
    let limit = "root : ratelimit(srcHost=10.0.0.1, dstHost=10.0.0.7) = 5 on rootShare";
    refine(parent, ("pane", &format!("{limit}."))).succeeded();
    assert!(
        said(refine(parent, ("pane", &format!("{limit} to 10."))).refused("refine::missing"))
            .contains("from time 10")
    );
}

#[test]
fn a_split_refines_though_one_part_has_no_route() {
    let policy = |test| format!("ipSrc = h1 and {test} -> !(.* s5 .*)");
    let child = format!("[ a : {} ; b : {} ]", policy("ipDst = h3"), policy("ipDst != h3"));
    merlin(&format!("[ x : {} ]", policy("true")), &child).succeeded();
}

#[test]
fn a_child_that_would_break_the_build_is_not_merged() {
    let policy = |rest| format!("[ x : {PAIR} -> {rest} ]");
    let (parent, far, greedy) =
        (policy(".* m1 .*"), policy("h1 s7 m1 h7"), policy(".* m1 .* at min(5 Gbps)"));
    let folder = on_campus(&[("a.mln", &parent), ("far.mln", &far), ("greedy.mln", &greedy)]);
    coder!(&folder, "merge a.mln --tenant a.mln far.mln").refused("route::no_route");
    coder!(&folder, "merge a.mln --tenant a.mln greedy.mln").refused("capacity::exceeded");
}
