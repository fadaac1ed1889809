//! `coder view`: the page in a browser, and DOT in Graphviz.

mod browser;
mod routes;

use std::fs;
use std::path::Path;
use std::process::Command;

use coder_tests::{Run, coder, project, shared_folder};
use itertools::Itertools;
use serde_json::Value;

use super::built;
use browser::Browser;

const HOSTILE: &str = r#"</script><img src=x onerror=alert(1)><!-- &lt; \N " }"#;

/// The arcs that are lit, each as `FROM TO`.
fn lit(browser: &mut Browser) -> Vec<String> {
    let names = browser.evaluate(
        "{ const {nodes, arcs} = JSON.parse(document.getElementById('overview').textContent);
           [...document.querySelectorAll('.route')].map(line => Number(line.dataset.arc))
               .map(arc => `${nodes[arcs[arc ^ 1][0]].name} ${nodes[arcs[arc][0]].name}`) }",
    );
    serde_json::from_value(names).unwrap()
}

/// Requires that the page lights the route and lists the rules that `coder trace` gives.
fn shows_the_trace(browser: &mut Browser, folder: &Path, packet: &str) {
    let trace = coder!(folder, "trace --json --build .", packet).succeeded().stdout;
    let trace = &serde_json::from_str::<Value>(&trace).unwrap()[0];
    let route = trace["delivered"][0]["route"].as_array().unwrap();
    let route = route.iter().map(|name| name.as_str().unwrap()).tuple_windows();
    assert_eq!(lit(browser), route.map(|(a, b)| format!("{a} {b}")).collect_vec());
    let rules =
        trace["hops"].as_array().unwrap().iter().flat_map(|hop| hop["rules"].as_array().unwrap());
    let rules = rules.map(|rule| {
        let ending = rule["file"].as_str().unwrap().rsplit('.').next().unwrap();
        format!("{ending}:{}{}", rule["line"], rule["text"].as_str().unwrap())
    });
    assert_eq!(browser.texts(".hop .rule"), rules.collect_vec());
}

#[test]
#[cfg_attr(not(has = "chromium"), ignore = "needs chromium")]
fn the_campus_page_answers_the_mouse() {
    let browser = &mut Browser::start();
    let (out, output) = built("campus", "");
    coder!(&out, "view .").succeeded();
    browser.open(&out.path().join("view.html"), "");
    let holder = &output.manifest.state["firewall.open"];
    assert_eq!(
        browser.texts(".node:has(.p4):has(.ring)"),
        [format!("{holder}\np4\nfirewall.open")]
    );
    assert_eq!(browser.texts(".node:has(.openflow)").len(), 6);
    assert_eq!(
        browser
            .texts(".node:has(.middlebox)")
            .iter()
            .filter(|own| own.ends_with("inspect"))
            .count(),
        2
    );
    let loaded = browser.texts(".cable[style]");
    assert!(
        loaded.len() == 4 && loaded.concat().contains("h1 → s4: 400 Mbps of 1 Gbps (40%)"),
        "{loaded:?}"
    );

    browser.click("#statements button", "paths.mln:6");
    assert_eq!(lit(browser), ["h1 s4", "s4 s2", "s2 s7", "s7 h8"]);
    assert!(browser.texts(".source")[0].contains("min(backup, 400 Mbps)"));
    assert!(browser.texts("#details .rule").concat().contains("ip_dst=10.0.0.8"));
    browser.click("#tab-automata", "");
    assert_eq!(browser.texts("#automata h2"), ["paths.mln", "firewall.snap", "Composed"]);
    // Its own, and composed: from inside, from outside, and for later fragments from there.
    let marked = browser.texts("figure.lit");
    assert!(
        marked.len() == 4 && marked.iter().all(|own| own.contains("any but {s1}\nmin 400 Mbps"))
    );

    browser.click("#tab-network", "");
    browser.click("#clear", "");
    assert!(lit(browser).is_empty());
    browser.click(".node", "internet");
    browser.click(".node", "h7");
    let examples = browser.texts(".examples button");
    assert_eq!(examples[0], format!("tcp internet -> h7dropped at {holder}"));
    assert_eq!(
        examples[1],
        "tcp internet -> h7when firewall.open[10.0.0.7][203.0.113.1] = 1delivered to h7"
    );
    browser.click(".examples button", "tcp internet -> h7:80");
    shows_the_trace(browser, out.path(), "tcp internet -> h7:80");
    assert!(browser.texts(".source")[0].starts_with("paths.mln:3foreach"));

    let ([x, y], route) = (browser.place(".node", "h1"), lit(browser));
    browser.drag([x, y], [x - 40.0, y + 20.0]);
    let moved = browser.place(".node", "h1");
    assert_eq!([(moved[0] - x).round(), (moved[1] - y).round()], [-40.0, 20.0]);
    assert_eq!(lit(browser), route);
}

#[test]
#[cfg_attr(not(all(has = "data", has = "chromium")), ignore = "needs data, chromium")]
fn stanford_and_kdl_can_be_explored() {
    let shared = shared_folder();
    let browser = &mut Browser::start();
    let stanford = "workloads/stanford/defense.mln workloads/stanford/dns.snap \
        --topology data/table5/stanford/topo.txt";
    for (inputs, nodes, from, to) in [
        (stanford, 170, "p50", "p20"),
        ("--topology data/zoo/Kdl.graphml", 1508, "h_Memphis", "h_Toledo"),
    ] {
        let out = tempfile::tempdir().unwrap();
        coder!(shared, format!("build --no-verify {inputs} -o"), out.path()).succeeded();
        coder!(&out, "view . --to", to).succeeded();
        let page = out.path().join("view.html");
        assert!(fs::read_to_string(&page).unwrap().contains("type=\"application/zlib\""));
        browser.open(&page, "");
        let places = browser.evaluate(
            "new Set([...document.querySelectorAll('.node')].map(own => own.getAttribute('transform'))).size",
        );
        assert_eq!(places, nodes);
        browser.select("from", from);
        browser.select("to", to);
        shows_the_trace(browser, out.path(), &format!("tcp {from} -> {to}"));
    }
}

fn hostile_project() -> tempfile::TempDir {
    let name = |prefix: &str| format!("{prefix} {HOSTILE}");
    let network = serde_json::json!({
        "nodes": [{"id": name("s")}, {"id": name("h"), "type": "host"}, {"id": "b", "type": "host"}],
        "links": [{"source": name("h"), "target": name("s")}, {"source": "b", "target": name("s")}],
    });
    let folder =
        project(&[("net.json", &network.to_string()), ("<b>.snap", &format!("id # {HOSTILE}"))]);
    coder!(&folder, "build <b>.snap --topology net.json").succeeded();
    folder
}

#[test]
#[cfg_attr(not(has = "chromium"), ignore = "needs chromium")]
fn users_text_stays_text_in_the_page() {
    let browser = &mut Browser::start();
    let folder = hostile_project();
    coder!(&folder, "view").succeeded();
    browser.open(&folder.path().join("out/view.html"), "to=b");
    browser.select("from", &format!("h {HOSTILE}"));
    assert_eq!(browser.texts(".source"), [format!("<b>.snap:1id # {HOSTILE}")]);
    assert!(browser.texts(".name").contains(&format!("s {HOSTILE}")));
    browser.click("#tab-automata", "");
    assert_eq!(browser.texts("#automata h2"), ["<b>.snap"]);
    assert!(browser.texts("img").is_empty());
}

/// The text that Graphviz draws for `coder view --dot`.
fn drawn(folder: &Path, options: &str) -> Vec<String> {
    coder!(folder, format!("view -o graph.gv --dot {options}")).succeeded();
    let run = Run::of(Command::new("dot").current_dir(folder).args(["-Tjson", "graph.gv"]));
    assert_eq!(run.stderr, "");
    let graph: Value = serde_json::from_str(&run.succeeded().stdout).unwrap();
    let parts = ["objects", "edges"].into_iter().flat_map(|key| graph[key].as_array().unwrap());
    let labels = parts.filter_map(|part| part["_ldraw_"].as_array());
    labels.map(|steps| steps.iter().filter_map(|step| step["text"].as_str()).join("\n")).collect()
}

#[test]
#[cfg_attr(not(has = "graphviz"), ignore = "needs graphviz")]
fn graphviz_draws_automata_and_routes() {
    let (out, _) = built("campus", "");
    let has =
        |all: &[String], text: &str| assert!(all.contains(&text.to_owned()), "{text}: {all:?}");
    let automata = drawn(out.path(), "automata .");
    for text in
        ["paths.mln:6", "any but {s1}\nmin 400 Mbps", "if firewall.open[ip.dst, ip.src] = 1"]
    {
        has(&automata, text);
    }
    let pair = drawn(out.path(), "routes . --from h1 --to h8");
    has(&pair, "tcp h1 -> h8");
    let text = fs::read_to_string(out.path().join("graph.gv")).unwrap();
    assert!(text.contains(r#""s4" -> "s2" [label=2"#), "{text}");
    has(&drawn(out.path(), "routes ."), "8 pairs\n400 Mbps reserved");
    has(&drawn(hostile_project().path(), "routes"), &format!("s {HOSTILE}"));
}

#[test]
fn a_rebuild_removes_the_page_and_no_file_of_the_users() {
    let folder = project(&[("a.dot", "graph { s1 -- s2 }"), ("a.snap", "id")]);
    let page = folder.path().join("out/view.html");
    coder!(&folder, "view").refused("output::invalid");
    coder!(&folder, "build a.snap").succeeded();
    coder!(&folder, "view --to s1").refused("name::unknown");
    assert_eq!(coder!(&folder, "view --dot automata --to h1").status, Some(2));
    let [first, second] = [(); 2].map(|()| {
        coder!(&folder, "view").succeeded();
        fs::read(&page).unwrap()
    });
    assert!(first == second);
    coder!(&folder, "build a.snap").succeeded();
    assert!(!page.exists());

    fs::write(&page, "mine").unwrap();
    coder!(&folder, "view").refused("output::foreign");
    coder!(&folder, "build a.snap").succeeded();
    assert_eq!(fs::read_to_string(&page).unwrap(), "mine");
}
