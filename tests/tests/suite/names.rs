//! Names from any input stay text in all that is written.

use std::process::Command;

use coder_tests::switches::{compile_p4, find};
use coder_tests::{Output, Run, coder, project};
use itertools::Itertools;
use serde_json::json;
use tempfile::TempDir;

/// Wherever `leak` follows one of these marks in the output, a name has been pasted in as it is.
const AWKWARD: [&str; 12] = [
    "a leak",
    "\"leak",
    "'leak",
    "a\nleak",
    "../leak",
    "$(leak)",
    "`leak`;leak",
    "*/leak",
    "-rf",
    "control",
    "Case",
    "case",
];
const MARKS: [char; 9] = [' ', '"', '\'', '\n', '/', '(', '`', ';', '*'];
const PROGRAM: &str = "a\nleak \"leak $(leak) 'leak.snap";

/// A chain of switches, each with a host. Those, the middlebox, its functions, the program, its
/// variable and the declared field all have awkward names.
fn awkward_project(has_payload: bool) -> TempDir {
    let switches = AWKWARD.iter().enumerate().map(|(id, name)| json!({"id": id, "name": name}));
    let links =
        (1..AWKWARD.len()).map(|id| json!({"source": id - 1, "target": id, "capacity": 100}));
    let topology = json!({"nodes": switches.collect_vec(), "links": links.collect_vec()});
    let settings = format!(
        "topology = 'net $(leak).js on'\ndemands = 'a.csv'\nprograms = ['a.mln', {}]
        middleboxes.'../leak box'.switch = 'case'
        functions = {{ 'f$(leak)' = ['../leak box'], 'x;leak' = ['../leak box'], 'x leak' = ['../leak box'] }}
        fields.header = {{ bits = 8, payload = 'udp', offset = 0 }}",
        json!(PROGRAM)
    );
    let quoted = |name: &str| format!("\"{}\"", name.replace('"', "\"\""));
    let demands =
        AWKWARD.iter().skip(1).map(|name| format!("{},a leak,1\n", quoted(name))).join("");
    let test = if has_payload { "header = 1" } else { "dstport = 1" };
    project(&[
        ("net $(leak).js on", &topology.to_string()),
        ("coder.toml", &settings),
        ("a.csv", &demands),
        (
            "a.mln",
            "[ table : (ipSrc = h_Case and ipDst = h_control) -> .* \"f$(leak)\" \"x;leak\" \"x leak\" .* ], max(table, 1 Mbps)",
        ),
        (
            PROGRAM,
            &format!(
                "if srcip = h_case & dstip = h_Case & {test} then (if apply[srcip] then drop else apply[srcip] <- True) else id"
            ),
        ),
    ])
}

/// One switch, since NetASM and the OpenState switch cannot tag packets for a link.
fn lone_switch() -> TempDir {
    let hosts = AWKWARD.iter().map(|name| json!({"id": name, "type": "host"}));
    let nodes = hosts.chain([json!({"id": "s\nleak\"leak"})]).collect_vec();
    let links = AWKWARD.map(|name| json!({"source": name, "target": "s\nleak\"leak"}));
    project(&[
        ("net", &json!({"nodes": nodes, "links": links}).to_string()),
        ("coder.toml", &format!("topology = 'net'\nprograms = [{}]", json!(PROGRAM))),
        (PROGRAM, "if lambda[srcip] then drop else lambda[srcip] <- True"),
    ])
}

fn built_for(folder: TempDir, target: &str) -> (TempDir, Output) {
    let inputs = std::fs::read_dir(&folder).unwrap().count();
    coder!(&folder, "build --target", target).succeeded();
    coder!(&folder, "verify out").succeeded();
    let output = Output::read(&folder.path().join("out"));

    assert!(output.files.keys().map(|path| path.to_lowercase()).all_unique());
    for (path, text) in &output.files {
        let is_safe = |part: &str| {
            !part.starts_with(['-', '.'])
                && part.chars().all(|c| c.is_ascii_alphanumeric() || "_.-".contains(c))
        };
        assert!(path.split('/').count() <= 2 && path.split('/').all(is_safe), "{path}");
        if path.ends_with(".json") {
            serde_json::from_str::<serde_json::Value>(text).unwrap();
        } else if !path.starts_with("sources/") {
            // A name may stand in a comment, if it cannot leave its line.
            let code = text.lines().filter(|line| !line.trim_start().starts_with('#'));
            for line in code {
                let is_pasted =
                    MARKS.iter().any(|mark| format!("\n{line}").contains(&format!("{mark}leak")));
                assert!(!is_pasted, "{path}: {line}");
            }
        }
    }
    assert_eq!(std::fs::read_dir(&folder).unwrap().count(), inputs + 1);
    (folder, output)
}

/// Has a tool parse, without running, every file with this ending.
fn parse_each((folder, output): &(TempDir, Output), ending: &str, tool: &str, options: &[&str]) {
    let tool = find(tool).unwrap();
    let paths = output.files.keys().filter(|path| path.ends_with(ending)).collect_vec();
    assert!(!paths.is_empty());
    for path in paths {
        Run::of(Command::new(&tool).args(options).arg(folder.path().join("out").join(path)))
            .succeeded();
    }
}

#[test]
#[cfg_attr(not(has = "ovs"), ignore = "needs ovs")]
fn names_stay_text_in_flows_scripts_and_click() {
    let built = built_for(awkward_project(false), "openstate");
    let labels =
        built.1.manifest.switches.iter().map(|own| own.label.as_ref().unwrap_or(&own.name));
    assert_eq!(labels.collect_vec(), AWKWARD);
    parse_each(&built, ".flows", "ovs-ofctl", &["-O", "OpenFlow13", "parse-flows"]);
    parse_each(&built, ".sh", "sh", &["-n"]);
    let click = built.1.files.iter().find(|file| file.0.ends_with(".click")).unwrap().1;
    let classes = click.lines().filter_map(|line| line.strip_prefix("elementclass "));
    assert_eq!(classes.unique().count(), 3, "each function has a class of its own:\n{click}");
}

#[test]
fn names_stay_text_in_p4() {
    let (_, output) = built_for(awkward_project(true), "p4");
    assert!(output.files.keys().any(|path| path.ends_with(".p4")));
}

#[test]
#[cfg_attr(not(has = "p4"), ignore = "needs p4")]
fn p4_with_awkward_names_compiles() {
    let (_, output) = built_for(awkward_project(true), "p4");
    let switch = output.manifest.state.values().exactly_one().unwrap();
    assert!(compile_p4(output.switch_file(switch, ".p4").unwrap()).contains("_apply"));
}

#[test]
#[cfg_attr(not(has = "python"), ignore = "needs python")]
fn names_stay_text_in_netasm() {
    let parse = "import ast, sys; ast.parse(open(sys.argv[1]).read())";
    parse_each(&built_for(lone_switch(), "netasm"), ".py", "python3", &["-c", parse]);
}

#[test]
fn names_stay_text_in_a_native_openstate_program() {
    let (_, output) = built_for(lone_switch(), "openstate");
    assert!(output.files.keys().any(|path| path.ends_with(".xfsm")));
}
