//! Several errors in a run, suggestions, warnings of dead code, and messages as JSON.

use coder_tests::{coder, project};
use itertools::Itertools;
use serde_json::{Value, json};

const NETWORK: (&str, &str) = (
    "a.dot",
    "graph { core; node [type=host] web; mail; box [type=middlebox]; core -- { web mail box } }",
);
const FUNCTIONS: (&str, &str) =
    ("coder.toml", "message-format = 'json'\nfunctions.inspect = ['box']");

fn parsed(stderr: &str) -> Vec<Value> {
    stderr.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
}

fn messages(name: &str, text: &str) -> Vec<Value> {
    parsed(&coder!(project(&[NETWORK, FUNCTIONS, (name, text)]), "check", name).stderr)
}

/// The code and line of each message.
fn places(name: &str, text: &str) -> Vec<String> {
    let place =
        |own: &Value| format!("{} {}", own["code"].as_str().unwrap(), own["labels"][0]["line"]);
    messages(name, text).iter().map(place).collect()
}

#[test]
fn json_gives_one_object_for_each_message() {
    let folder = project(&[NETWORK, ("a.snap", "id;\n  outport <- mall"), ("b.snap", "id")]);
    let run = coder!(&folder, "--message-format json check a.snap");
    let label = json!({"file": "a.snap", "line": 2, "column": 14, "end_line": 2, "end_column": 18, "text": "not defined"});
    let error = json!({"severity": "error", "code": "name::unknown", "message": "unknown value `mall`", "labels": [label], "help": "did you mean `mail`?"});
    assert_eq!((run.status, parsed(&run.stderr)), (Some(1), vec![error]));
    let run = coder!(&folder, "build b.snap --emit nta -o out --message-format json").succeeded();
    assert_eq!(parsed(&run.stderr)[0]["code"], "build::summary");
}

#[test]
fn one_run_suggests_a_name_for_each_slip() {
    let python = |body| format!("from pyretic.lib.corelib import *\ndef main(): return {body}");
    for (name, text, meant) in [
        (
            "a.mln",
            "[ a : (tcpDts = 1) -> .* ; b : (ipSrc = mall) -> .* ; c : (tcpDst = 2) -> .* inspcet .* ; d : (ipProto = tpc) -> .* ]".to_owned(),
            &["tcp.dst", "mail", "inspect", "tcp"][..],
        ),
        (
            "a.snap",
            "dstprot = 1; outport <- wbe; seen <- scrip; seen; tcp.flgs = 2".to_owned(),
            &["dstport", "web", "srcip", "tcp.flags"],
        ),
        ("a.py", python("match(dstprot=1)"), &["dstport"]),
        ("a.py", python("mtach(dstport=1)"), &["match"]),
        ("a.py", python("match(switch='croe')"), &["core"]),
    ] {
        let helps = messages(name, &text).iter().map(|own| own["help"].clone()).collect_vec();
        assert_eq!(helps, meant.iter().map(|own| format!("did you mean `{own}`?")).collect_vec());
    }
}

#[test]
fn every_faulty_declaration_is_reported() {
    let folder = project(&[("coder.toml", "fields.a.bits = 0\nfunctions.f = ['m11', 'm22']")]);
    assert_eq!(
        coder!(&folder, "check").refused("config::invalid").stderr.matches("error[").count(),
        3
    );
}

#[test]
fn merlin_warns_of_dead_statements_and_unused_sets() {
    let text = "idle := {web};
        inner := {mail}; outer := {inner};
        a : (tcpDst = 1 and tcpDst = 2) -> .* ;
        b : (ipSrc = 192.168.0.1) -> .* ;
        c : (ipDst in outer and tcpDst = 3) -> .* ;
        foreach (s, d) in distinct(web, web): true -> .* ;";
    let expected = ["unused_set 1", "dead_statement 3", "dead_statement 4", "dead_statement 6"];
    assert_eq!(places("a.mln", text), expected.map(|own| format!("merlin::{own}")));
}

#[test]
fn snap_warns_of_dead_branches_and_unused_definitions() {
    let text = "const idle = 1
const port = 80
def spare = drop
if dstport = port then id
else if tcp.dst = 80 then drop
else if dstport = 1 then (dstport = 2;
  outport <- web)
else if dstport = 3 then (dstport <- 4; dstport = 4; id)
else id";
    let expected = ["unused 1", "unused 3", "dead_statement 5", "dead_statement 7"];
    assert_eq!(places("a.snap", text), expected.map(|own| format!("snap::{own}")));
}

#[test]
fn merlin_reads_on_after_a_syntax_error() {
    let text = "foreach (s d) in cross(h1, h2): * -> .*;\n[ a : ipSrc = -> .* ;\n  b : * -> .* ;\n  c : * -> | ]";
    let run = coder!(project(&[("a.mln", text)]), "check a.mln").refused("merlin::syntax");
    let places = run.stderr.split("[a.mln:").skip(1).map(|rest| rest.split(']').next().unwrap());
    assert_eq!(Vec::from_iter(places), ["1:12", "2:15", "4:12"]);
}
