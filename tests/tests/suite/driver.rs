//! The driver as a library user calls it, and what the text form carries from one build to the next.

use std::sync::{Arc, Mutex};

use coder::driver::{Cancellation, Driver, Language, ProgramFile, Progress, Project, Sources};
use coder_tests::{Output, coder, project};
use itertools::Itertools;

/// A counter on a line of three switches, of which these are P4.
fn counter(p4: &str, sources: &mut Sources) -> Project {
    let topology =
        format!("graph {{ node [plane=p4] {p4}; node [plane=openflow] s1 -- s2 -- s3 }}");
    let mut project = Project::new(sources.add("line.dot", topology));
    let program = sources.add("count.snap", "seen[srcip]++");
    project.programs.push(ProgramFile::new("count", &Language::Snap, program));
    project
}

type Phases = Arc<Mutex<Vec<&'static str>>>;

/// Notes each phase, and cancels the build as `last` begins.
fn watched<'a>(driver: Driver<'a>, last: Option<&'static str>) -> (Driver<'a>, Phases) {
    let (phases, cancellation) = (Phases::default(), Cancellation::default());
    let (seen, switch) = (phases.clone(), cancellation.clone());
    let progress = Progress::new(move |phase| {
        seen.lock().unwrap().push(phase);
        if Some(phase) == last {
            switch.cancel();
        }
    });
    (driver.progress(progress).cancelled_by(cancellation), phases)
}

#[test]
fn a_build_from_a_previous_one_in_memory_keeps_its_state_and_lists_its_changes() {
    let mut sources = Sources::default();
    let (first, upgraded) = (counter("s3", &mut sources), counter("s1; s2; s3", &mut sources));
    let build = |project, previous| {
        Driver::new(project, &sources).previous(previous).build(&mut Vec::new()).unwrap()
    };
    let before = build(&first, None).output;
    let (afresh, kept) = (build(&upgraded, None), build(&upgraded, Some(&before)));
    let holders = [&afresh, &kept].map(|own| own.output.manifest().state["count.seen"].as_str());
    assert_eq!(holders, ["s2", "s3"]);
    assert!(afresh.changes.is_none());
    assert!(kept.changes.unwrap().reloaded.contains(&"s1".to_owned()));
    assert!(kept.output.file("changes/s1.diff").unwrap().contains("replace s1.p4"));
    kept.output.verify(&sources).unwrap();
    assert_eq!(build(&first, Some(&before)).changes.unwrap().switches, 0);
}

#[test]
fn it_can_stop_after_composing_what_no_switch_can_run() {
    let mut sources = Sources::default();
    let project = counter("node [plane=openflow] s1", &mut sources);
    let (driver, phases) = watched(Driver::new(&project, &sources), None);
    let composed = driver.compose(&mut Vec::new(), |composed, _| Ok(composed.clone())).unwrap();
    assert_eq!(*phases.lock().unwrap(), ["lower", "compose"]);
    let names = [&composed.parts[0], &composed.program].map(|own| &*own.variables()[0].name);
    assert_eq!(names, ["seen", "count.seen"]);
    assert_eq!(driver.build(&mut Vec::new()).err().unwrap()[0].code, "place::no_capable_switch");
}

#[test]
fn it_can_be_cancelled_in_any_phase_and_begins_no_other() {
    let mut sources = Sources::default();
    let project = counter("s2", &mut sources);
    let (driver, all) = watched(Driver::new(&project, &sources), None);
    driver.build(&mut Vec::new()).unwrap();
    let all = all.lock().unwrap();
    assert!(
        all.starts_with(&["lower", "compose"]) && all.ends_with(&["check", "write"]),
        "{all:?}"
    );
    for &last in all.iter() {
        let (driver, phases) = watched(Driver::new(&project, &sources), Some(last));
        let errors = driver.build(&mut Vec::new()).err().expect(last);
        assert_eq!(errors.iter().map(|error| error.code).collect_vec(), ["build::cancelled"]);
        assert_eq!(phases.lock().unwrap().last(), Some(&last));
    }
}

/// The output of a program, and that of its text form, which must have a line that begins with `line`.
fn direct_and_by_text(program: (&str, &str), options: &str, line: &str) -> [Output; 2] {
    let topology =
        "graph { s1 -- s2; m1 [type=middlebox]; m1 -- s2; node [type=host] h1 -- s1; h2 -- s2 }";
    let folder = project(&[("net.dot", topology), program]);
    let text = coder!(&folder, format!("build {options} --emit nta -o direct"), program.0);
    let text = text.succeeded().stdout;
    assert!(text.lines().any(|own| own.starts_with(line)), "`{line}` is not in:\n{text}");
    std::fs::write(folder.path().join("a.nta"), &text).unwrap();
    assert_eq!(coder!(&folder, "build a.nta --emit nta -o again").succeeded().stdout, text);
    ["direct", "again"].map(|name| Output::read(&folder.path().join(name)))
}

fn files_ending(output: &Output, ending: &str) -> String {
    output.files.iter().filter(|file| file.0.ends_with(ending)).map(|file| file.1).join("\n")
}

#[test]
fn the_text_form_keeps_function_chains() {
    let policy = "dpi := {m1}; log := {m1}; [ web : tcpDstPort = 80 -> .* dpi log .* ]";
    let outputs = direct_and_by_text(("a.mln", policy), "", "functions m1: dpi, log");
    let [direct, again] = outputs.each_ref().map(|own| files_ending(own, ".click"));
    assert_eq!(direct.matches("elementclass ").count(), 2, "{direct}");
    assert_eq!(again, direct);
}

#[test]
fn the_text_form_keeps_totals() {
    let policy =
        "[ x : (ipSrc = h1 and ipDst = h2) -> .* ; y : (ipSrc = h2 and ipDst = h1) -> .* ],
        max(x + y, 10 Mbps)";
    let outputs = direct_and_by_text(("a.mln", policy), "", "total cap 10000000 using r0, r1");
    let [direct, again] = outputs.each_ref().map(|own| files_ending(own, ".meters"));
    assert_eq!(direct.matches("rate=5000,").count(), 2, "{direct}");
    assert_eq!(again, direct);
}

#[test]
fn the_text_form_keeps_periods() {
    let script = "root : deny(dstPort=23, transport=TCP) on rootShare from 5 to 10.";
    for output in direct_and_by_text(("a.pane", script), "--at 5", "period 5 to 10") {
        let record: serde_json::Value =
            serde_json::from_str(&output.files["manifest.json"]).unwrap();
        assert_eq!(record["next_change"], 10);
    }
}
