//! Large, deep and damaged inputs end in an answer or a clear error.

use coder::driver::Driver;
use coder_frontends::Language;
use coder_tests::{Inputs, Output, checked, coder, nameless, project};
use fastrand::Rng;
use itertools::Itertools;

const ONE: (&str, &str) =
    ("a.dot", "graph { node [type=host] h1; h2; s1 [type=switch]; s1 -- { h1 h2 } }");

fn flows_in_table(program: (&str, &str), table: &str) -> Vec<String> {
    let folder = project(&[ONE, program]);
    coder!(&folder, "build", program.0).succeeded();
    let output = Output::read(&folder.path().join("out"));
    output
        .switch_file("s1", ".flows")
        .unwrap()
        .lines()
        .filter(|flow| flow.starts_with(table))
        .map(str::to_owned)
        .collect()
}

#[test]
fn a_union_of_100_000_terms_compiles() {
    let program = (0..100_000).map(|n| format!("dstip = {}", 0x0b00_0000 + n)).join(" + ");
    assert!(
        flows_in_table(("a.snap", &format!("({program}); outport <- h2")), "table=100,").len() < 40
    );
}

#[test]
fn seventy_thousand_disjoint_rules_share_a_few_priorities() {
    let addresses = (0..70_000).map(|n| std::net::Ipv4Addr::from(0x0b00_0000 + 5 * n)).join(", ");
    let flows = flows_in_table(
        ("a.mln", &format!("[ x : (ipDst in {{{addresses}}}) -> .* h2 .* ]")),
        "table=100,",
    );
    let priorities =
        flows.iter().map(|flow| flow.split(',').nth(1).unwrap()).unique().collect_vec();
    assert!(
        flows.len() >= 70_000 && priorities.len() < 10 && !priorities.contains(&"priority=0"),
        "{} {priorities:?}",
        flows.len()
    );
}

#[test]
fn deep_nesting_and_runaway_growth_are_refused() {
    let independent = (0..40)
        .map(|n| format!("(if a{n}[srcip] then b{n}[srcip]++ else a{n}[srcip] <- 1)"))
        .join("; ");
    let programs = [
        ("a.snap", "~".repeat(100_000) + "id", "limit::nesting"),
        ("a.mln", format!("[ x : (*) -> {} s1 ]", "!".repeat(100_000)), "limit::nesting"),
        ("a.snap", independent, "limit::diagram"),
        ("a.snap", "(".repeat(1_000_000) + "id" + &")".repeat(1_000_000), "limit::nesting"),
        ("a.py", "(".repeat(1_000_000) + "1" + &")".repeat(1_000_000), "limit::nesting"),
    ];
    for (name, text, code) in programs {
        assert!(
            coder!(project(&[ONE, (name, &text)]), "build", name).refused(code).stderr.len()
                < 2_000
        );
    }
    let wrapped = format!("{}id{}", "(".repeat(10_000), ")".repeat(10_000));
    coder!(project(&[ONE, ("a.snap", &wrapped)]), "check a.snap").succeeded();
}

#[test]
fn running_out_of_tags_is_an_error() {
    let arms = (1..=4_100)
        .map(|port| format!("if dstport = {port} then srcport <- {port}; outport <- h2 else "))
        .join("\n");
    coder!(project(&[("a.dot", "graph { s1 -- s2 }"), ("a.snap", &(arms + "id"))]), "build a.snap")
        .refused("limit::tags");
}

#[test]
fn unreadable_files_are_named() {
    let folder = project(&[ONE, ("empty.snap", ""), ("a.txt", "")]);
    std::fs::write(folder.path().join("mixed.snap"), b"id # caf\xc3\xa9 caf\xe9").unwrap();
    for (file, code) in [
        ("missing.mln", "io::read"),
        ("mixed.snap", "io::encoding"),
        ("a.txt", "io::language"),
        ("empty.snap", "snap::syntax"),
    ] {
        assert!(coder!(&folder, "build", file).refused(code).stderr.contains(file));
    }
}

/// `text` with a piece removed, repeated or replaced.
pub fn damaged(text: &str, rng: &mut Rng) -> String {
    const PIECES: [&str; 14] = [
        "(",
        ")",
        "*",
        "!",
        ";",
        "99999999999999999999",
        "0",
        "-1",
        "\"",
        "é",
        "/33",
        "h1",
        "[",
        "\n",
    ];
    let mut characters = text.chars().collect_vec();
    let start = rng.usize(..=characters.len());
    let piece = start..characters.len().min(start + rng.usize(..12));
    let new = match rng.u8(..3) {
        0 => Vec::new(),
        1 => characters[piece.clone()].repeat(2),
        _ => PIECES[rng.usize(..PIECES.len())].chars().collect(),
    };
    characters.splice(piece, new);
    characters.into_iter().collect()
}

#[test]
fn damaged_corpus_files_give_located_errors_or_verified_builds() {
    let mut rng = Rng::with_seed(0);
    for name in [
        "campus",
        "sets-and-zip",
        "tied-variables",
        "rewrite-each-field",
        "route-depends-on-state",
        "snap-topology",
        "awkward-names",
        "merlin-dialects",
        "pyretic-gateway",
        "pyretic-own-fabric",
        "pyretic-queries",
        "pyretic-slices",
        "pyretic-stacks",
        "snap-python-form",
    ] {
        let (_, output) = super::built(name, "");
        for _ in 0..super::count("CODER_CASES", 40) {
            let topology = damaged(output.sources.text(output.built.project().topology), &mut rng);
            if coder_frontends::read_topology(nameless(), &topology, &mut Vec::new()).is_ok() {
                Inputs { topology, ..Inputs::default() }.build().unwrap();
            }
            let (mut project, mut sources) =
                (output.built.project().clone(), output.sources.clone());
            let Some(program) = project.programs.last_mut() else { continue };
            let text = damaged(sources.text(program.source), &mut rng);
            println!("{text}");
            program.source = sources.add("damaged", text);
            let is_ir = program.language.extension() == Language::Nta.extension();
            let errors = checked(&Driver::new(&project, &sources)).err().into_iter().flatten();
            for error in errors.filter(|error| error.code != "choice::failed") {
                assert!(
                    is_ir || !error.labels.is_empty() && error.code != "nta::ill_formed",
                    "{error:?}"
                );
            }
        }
    }
}

#[test]
fn a_limit_names_the_flag_that_raises_it() {
    let deep = format!("{}dstport = 1{}", "~(".repeat(3_000), ")".repeat(3_000));
    let long = "from pyretic.lib.corelib import *\ndef main():\n    for i in range(1100):\n        'x' * 6000\n    return identity\n";
    let cases = [("a.snap", &deep[..], "limit::nesting"), ("a.py", long, "limit::steps")];
    for (name, text, code) in cases {
        let folder = coder_tests::project(&[("a.dot", "graph { s1 }"), (name, text)]);
        let run = coder!(&folder, format!("build {name} --emit nta")).refused(code);
        assert!(run.stderr.contains("`--headroom N`"), "{}", run.stderr);
        coder!(&folder, format!("build {name} --emit nta --headroom 4")).succeeded();
    }
    let folder = coder_tests::project(&[("a.dot", "graph { s1 }"), ("a.snap", &deep)]);
    coder!(&folder, "build a.snap --headroom 2").succeeded();
    coder!(&folder, "verify out").succeeded();
    std::fs::File::create(folder.path().join("large.mln")).unwrap().set_len(5 << 30).unwrap();
    assert!(
        coder!(&folder, "build large.mln --headroom 2")
            .refused("limit::file")
            .stderr
            .contains("2 GiB")
    );
}
