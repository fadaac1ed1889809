//! NetKAT and Flowlog programs that other people wrote, and the snippets of the CODER paper.

use coder_tests::switches::Lab;
use coder_tests::{Output, coder, project, shared_folder};
use itertools::Itertools;

/// `links` are `SWITCH@PORT-SWITCH@PORT`, and `hosts` are `SWITCH@PORT`, for h1, h2 and so on.
fn topology(links: &str, hosts: &str) -> String {
    let place = |text: &str| {
        text.split_once('@').map(|(switch, port)| (switch.to_owned(), port.to_owned())).unwrap()
    };
    let ends = links.split([' ', '-']).chain(hosts.split(' ')).filter(|end| !end.is_empty());
    let switches =
        ends.map(|end| place(end).0).unique().map(|id| format!("s{id} [type=switch, id={id}]"));
    let links = links.split_whitespace().map(|link| {
        let ((a, out), (b, into)) = link.split('-').map(place).collect_tuple().unwrap();
        format!("s{a} -- s{b} [src_port={out}, dst_port={into}]")
    });
    let hosts = hosts.split(' ').map(place).zip(1..).map(|((switch, port), n)| {
        format!(
            "h{n} [type=host, mac=\"00:00:00:00:00:{n:02x}\"]; s{switch} -- h{n} [src_port={port}]"
        )
    });
    format!("graph {{\n{}\n}}", switches.chain(links).chain(hosts).join("\n"))
}

/// Four pods of two edge and two aggregation switches, wired as the program's own paths say.
fn fat_tree(program: &str) -> String {
    let hops = program.lines().flat_map(|path| {
        let numbers = path.split("switch = ").skip(1).map(|hop| {
            let words = hop.split(|c: char| !c.is_ascii_digit()).filter(|word| !word.is_empty());
            words.map(|word| word.parse::<u32>().unwrap()).next_tuple::<(_, _)>().unwrap()
        });
        numbers.tuple_windows().map(|(here, next)| ((here.0, next.0), here.1))
    });
    let ports: std::collections::BTreeMap<_, _> = hops.collect();
    let links = ports.keys().map(|&(a, b)| (a.min(b), a.max(b))).unique().map(|(a, b)| {
        let port = |from, to| ports.get(&(from, to)).copied().unwrap_or(100 + to);
        format!("{a}@{}-{b}@{}", port(a, b), port(b, a))
    });
    topology(
        &links.format(" ").to_string(),
        &(0..16).map(|n| format!("{}@{}", n / 2 + 1, n % 2 + 1)).join(" "),
    )
}

#[test]
#[cfg_attr(not(has = "data"), ignore = "needs data")]
fn frenetics_and_flowlogs_own_examples_build_or_are_refused_for_their_reason() {
    let shared = shared_folder();
    let one = || topology("", "1@1 1@2 1@3");
    let barbell = || topology("1@3-3@3 1@5-3@5 1@6-3@6", "1@1 1@2 3@1 3@2");
    let tree = || topology("1@1-2@3 1@2-3@3", "2@1 2@2 3@1 3@2");
    let fat = std::fs::read_to_string(shared.join("data/netkat/abfattree-testlocal.kat")).unwrap();
    let examples = [
        (
            "abfattree-testlocal.kat",
            fat_tree(&fat),
            Ok("send tcp h1 -> h5\nroute h1 s1 s9 s17 s11 s3 h5"),
        ),
        ("begin-end.kat", one(), Ok("send tcp h2 -> h1\ndelivered to h2")),
        ("craig.kat", topology("", "1@1 1@5"), Ok("send tcp h1 -> h2\ndropped")),
        (
            "default-port.kat",
            one(),
            Ok(
                "send tcp h1 -> h3\ndelivered to h2\nsend tcp h2 -> h3\ndropped\nreported to default-port.controller",
            ),
        ),
        (
            "diamond.kat",
            topology("1@2-2@1 1@3-4@1 2@2-3@2 4@2-3@3", "1@1 3@1"),
            Err("policy::loop"),
        ),
        (
            "example1.kat",
            one(),
            Ok("send tcp h1 -> h2\ndelivered to h2 h3\nsend tcp h3 -> h2\ndelivered to h1"),
        ),
        (
            "fall-through-optimization.kat",
            one(),
            Ok(
                "send tcp h1 -> h2 vlan.id=1 vlan.pcp=1\ndelivered to h2\nsend tcp h1 -> h2\ndropped",
            ),
        ),
        (
            "global-barbell1.kat",
            barbell(),
            Ok("send tcp h1 -> h4\ndelivered to h3\nsend tcp h2 -> h3\ndelivered to h4"),
        ),
        ("global-barbell2.kat", barbell(), Ok("send tcp h2 -> h4\ndelivered to h3")),
        ("global-barbell3.kat", barbell(), Ok("send tcp h2 -> h3\ndelivered to h4")),
        (
            "global-coloring.kat",
            topology("1@2-2@1", "1@1 2@2 2@3"),
            Ok("send tcp h1 -> h3\ndelivered to h3"),
        ),
        (
            "global-determinization.kat",
            topology("1@3-3@3 3@4-4@4 4@5-5@5", "1@0 5@99"),
            Ok("send tcp h1 -> h2\ndelivered to h2"),
        ),
        (
            "global-duplication1.kat",
            topology("1@5-5@1", "1@1 5@99"),
            Ok(
                "send tcp h1 -> h1\ndelivered to h2\nsend tcp h1 -> h2\ndelivered to h2\ndelivered to h2\nrewritten to ip.dst=h1",
            ),
        ),
        (
            "global-duplication2.kat",
            topology("1@2-2@2", "1@1 2@1"),
            Ok("send tcp h1 -> h1\ndelivered to h2"),
        ),
        (
            "global-simple1.kat",
            topology("1@1-2@2", "1@2 2@0"),
            Ok("send tcp h1 -> h2\ndelivered to h2"),
        ),
        ("meta-error1.kat", one(), Err("netkat::read_only")),
        ("meta-error2.kat", one(), Err("netkat::read_only")),
        ("meta1.kat", one(), Ok("send tcp h2 -> h3\ndelivered to h1")),
        ("multiple-error.kat", one(), Err("netkat::meta")),
        (
            "multiple.kat",
            one(),
            Ok(
                "send tcp h1 -> h2 vlan.id=1\nreported to multiple.success!\nsend tcp h2 -> h1 vlan.id=1\nnot reported",
            ),
        ),
        (
            "pipe_and_query.kat",
            one(),
            Ok(
                "send tcp h2 -> h1\ndropped\nreported to pipe_and_query.qry\nsend tcp h3 -> h2\ndelivered to h1",
            ),
        ),
        (
            "tree-2-2.kat",
            tree(),
            Ok("send tcp h1 -> h4\ndelivered to h4\nsend arp h1 -> h4\ndelivered to h2 h3 h4"),
        ),
        (
            "Mac_Learning.flg",
            tree(),
            Ok("send tcp h1 -> h4\ndelivered to h2 h3 h4\nsend tcp h4 -> h1\ndelivered to h1"),
        ),
        ("Stolen.flg", one(), Err("flowlog::controller")),
        ("StolenLimited.flg", one(), Err("flowlog::controller")),
        (
            "sfw-plus.flg",
            topology(
                "1@1-2@3 1@2-5@3 2@1-3@3 2@2-4@3 5@1-6@3 5@2-7@3",
                "3@1 3@2 4@1 4@2 6@1 6@2 7@1 7@2",
            ),
            Ok(
                "send tcp h1 -> h5\ndelivered to h2 h3 h4\nsend tcp h5 -> h1\ndelivered to h1\nsend tcp h1 -> h5\ndelivered to h5",
            ),
        ),
        (
            "sfw.flg",
            one(),
            Ok(
                "send tcp h2 -> h1\ndropped\nsend tcp h1 -> h2\ndelivered to h2\nsend tcp h2 -> h1\ndelivered to h1",
            ),
        ),
    ];
    let folders = ["netkat", "flowlog"].map(|name| shared.join("data").join(name));
    let files = folders
        .iter()
        .flat_map(|folder| folder.read_dir().unwrap())
        .map(|entry| entry.unwrap().path());
    let mut faults = Vec::new();
    for path in files.filter(|path| path.extension().is_some_and(|own| own != "dot")) {
        let (name, network, expected) = examples.iter().find(|own| path.ends_with(own.0)).unwrap();
        let folder = project(&[("a.dot", network), ("a.test", expected.unwrap_or_default())]);
        let run = coder!(&folder, "build --topology a.dot", &path);
        let run = if run.status == Some(0) { coder!(&folder, "test") } else { run };
        if !expected.map_or_else(
            |code| run.stderr.contains(&format!("error[{code}]")),
            |_| run.status == Some(0),
        ) {
            faults.push(format!("{name}: {}", run.stderr));
        }
    }
    assert!(faults.is_empty(), "{}", faults.join("\n"));
}

#[test]
#[cfg_attr(not(all(has = "data", has = "ovs")), ignore = "needs data, ovs")]
fn the_snippets_of_table_iv_compile_and_run() {
    let shared = shared_folder();
    let paper = std::fs::read_to_string(shared.join("papers/coder.txt")).unwrap();
    let snippet = |language: &str| {
        let row = paper
            .lines()
            .find(|line| line.starts_with(&format!("{language}\t")) && line.contains("<pre>"));
        row.unwrap().split("<pre>").nth(1).unwrap().split("</pre>").next().unwrap().to_owned()
    };
    let (one, ring) = (topology("", "1@6 1@2"), topology("1@2-2@2 2@3-3@3 3@4-1@4", "1@1 2@1"));
    let to_port_6 = "send tcp h2 -> h1\ndelivered to h1\nsend tcp h1 -> h2\ndropped";
    let module =
        format!("from pyretic.lib.std import *\ndef main(): return {}", snippet("Pyretic"));
    // The paper draws this one.
    let graph = "label Nml = h1 label DNS = h2 graph dns { Nml -> DNS : udp 53 via s3 }";
    for (name, program, network, test) in [
        ("a.py", module, &one, to_port_6),
        ("a.kat", snippet("NetKAT"), &one, to_port_6),
        (
            "a.flg",
            snippet("Flowlog"),
            &one,
            "send tcp h1 -> h2:23\ndropped\nstate a.blacklist[h1] = 1",
        ),
        (
            "a.fat",
            snippet("FatTire"),
            &ring,
            "cut s1 s2\nsend tcp h1 -> h2:22\nroute h1 s1 s3 s2 h2",
        ),
        ("a.pga", graph.to_owned(), &ring, "send udp h1 -> h2:53\nvia s3"),
    ] {
        let folder = project(&[(name, &program), ("a.dot", network), ("a.test", test)]);
        coder!(&folder, "build --target openstate", name).succeeded();
        coder!(&folder, "test").succeeded();
        let output = Output::read(&folder.path().join("out"));
        Lab::start(&output).replay(test);
    }
}

fn passes(name: &str, program: &str, test: &str) {
    let folder =
        project(&[(name, program), ("a.dot", &topology("", "1@1 1@2 1@3")), ("a.test", test)]);
    coder!(&folder, "build", name).succeeded();
    coder!(&folder, "test").succeeded();
}

#[test]
fn a_frame_with_no_tag_has_a_vlan_number_like_any_other() {
    let only_untagged = "send udp h1 -> h2\ndelivered to h2\nsend udp h1 -> h2 vlan.id=3\ndropped";
    passes("a.kat", "let `v := vlanId in filter `v = 65535", only_untagged);
    passes("a.flg", "ON packet(p) WHERE lessthan(p.dlVlan, 3): DO forward(new);", only_untagged);
    passes(
        "a.flg",
        "TABLE barred(int); ON tcp_packet(p): INSERT (p.dlVlan) INTO barred;
         ON udp_packet(p) WHERE NOT barred(p.dlVlan): DO forward(new);",
        &format!("send tcp h1 -> h2 vlan.id=3\n{only_untagged}\nsend tcp h1 -> h2\nsend udp h1 -> h2\ndropped
            send udp h1 -> h2 vlan.id=0\ndelivered to h2"),
    );
    let folder = project(&[("a.flg", "TABLE t(tpport); ON packet(p): INSERT (p.dlVlan) INTO t;")]);
    coder!(&folder, "check a.flg").refused("flowlog::columns");
}

#[test]
fn a_host_that_a_group_leaves_out_gets_nothing() {
    for left_out in ["h3", "Infected"] {
        passes(
            "a.pga",
            &format!(
                "label Infected = h3 group Normal = (h1 | h3) & !{left_out} graph a {{ Normal -> h2 : udp 53 }}"
            ),
            "send udp h1 -> h2:53\ndelivered to h2\nisolated h3 -> h2 where ip.dst=h2",
        );
    }
}

#[test]
fn fattire_warns_of_a_negated_node() {
    let run = coder!(project(&[("a.fat", "tpDst = 22 => [*.!s1.*]")]), "check a.fat").succeeded();
    assert!(run.stderr.contains("write `!(* s1 *)`"), "{}", run.stderr);
}
