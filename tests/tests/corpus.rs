//! Makes tests of every folder in the corpus.

use std::path::Path;

use coder_corpus::Case;
use coder_nta::text;
use coder_tests::switches::{Lab, NATIVE, missing_tool, openstate_carries_tags};
use coder_tests::{Output, coder};
use itertools::Itertools;
use libtest_mimic::{Arguments, Completion, Trial};
use tempfile::TempDir;

/// Cases whose snapshot has every table, and not only those that a policy shapes.
const SHOWN_WHOLE: &str = "plain-";

const ALL_P4: &str = "--target p4";
const ALL_OPENSTATE: &str = "--target openstate";
/// The interpreter searches a table row by row.
const ALL_NETASM: &str = "--target netasm --state-size 64";

/// Why no packet was sent.
type Untested = String;

fn main() {
    let mut trials = Vec::new();
    for case in &coder_corpus::accepted() {
        trials.extend([trial(case, "stages", stages), trial(case, "simulated", simulated)]);
        trials.push(real_trial(case, "switches", |case| on_switches(case, "")));
        if !pins_its_target(case) {
            trials.extend([
                real_trial(case, "all_p4", all_p4),
                real_trial(case, "all_openstate", all_openstate),
                real_trial(case, "all_native", all_native),
                real_trial(case, "all_netasm", all_netasm),
            ]);
        }
    }
    trials.extend(coder_corpus::rejected().iter().map(|case| trial(case, "rejected", rejected)));
    libtest_mimic::run(&Arguments::from_args(), trials).exit();
}

fn trial(case: &Case, kind: &str, test: fn(&Case)) -> Trial {
    let case = case.clone();
    Trial::test(format!("{kind}::{}", case.name), move || {
        test(&case);
        Ok(())
    })
}

/// One that passes only if packets went through real switches.
fn real_trial(case: &Case, kind: &str, test: fn(&Case) -> Result<(), Untested>) -> Trial {
    let case = case.clone();
    Trial::ignorable_test(format!("{kind}::{}", case.name), move || {
        Ok(test(&case).map_or_else(Completion::ignored_with, |()| Completion::Completed))
    })
}

/// Any other case must also pass with every switch P4.
fn pins_its_target(case: &Case) -> bool {
    std::fs::read_to_string(case.folder.join("coder.toml"))
        .unwrap()
        .lines()
        .any(|line| line.starts_with("target"))
}

fn snapshot(case: &Case, name: &str, text: &str) {
    let mut settings = insta::Settings::clone_current();
    settings.set_snapshot_path(case.folder.join("snapshots"));
    settings.set_prepend_module_to_snapshot(false);
    settings.set_omit_expression(true);
    settings.bind(|| insta::assert_snapshot!(name, text));
}

/// The output folder, and the warnings and summary.
fn build(case: &Case, options: &str) -> (TempDir, String) {
    let out = tempfile::tempdir().unwrap();
    let run = coder!(&case.folder, format!("build {options} -o"), out.path()).succeeded();
    (
        out,
        run.stderr
            + &run
                .stdout
                .lines()
                .filter(|line| !line.ends_with(" s"))
                .map(|line| format!("{line}\n"))
                .collect::<String>(),
    )
}

/// The output folder for a plane that may lack something, or the refusal.
fn try_build(case: &Case, options: &str) -> Result<(TempDir, String), String> {
    let out = tempfile::tempdir().unwrap();
    let run = coder!(&case.folder, format!("build {options} -o"), out.path());
    let is_beyond = ["error[place::no_capable_switch]", "error[target::incapable]"]
        .iter()
        .any(|code| run.stderr.contains(code));
    if is_beyond { Err(run.stderr) } else { Ok((out, run.succeeded().stderr)) }
}

/// What a weaker plane says of a case, so that none is left out of its tests unseen.
fn verdict(case: &Case, options: &str) -> String {
    let (word, said) = match try_build(case, options) {
        Err(said) => ("refused".to_owned(), said),
        Ok((out, said)) => {
            let output = Output::read(out.path());
            let listings =
                output.files.iter().filter(|file| file.0.ends_with(".xfsm")).collect_vec();
            let traits = [
                (true, "built"),
                (!output.manifest.state.is_empty(), "with state"),
                (!listings.is_empty(), "native"),
                (listings.iter().any(|file| file.1.contains("push_vlan")), "with tags"),
            ];
            (traits.iter().filter(|own| own.0).map(|own| own.1).join(", "), said)
        }
    };
    let reasons =
        said.lines().filter(|line| line.contains('×') || line.contains("only for Open vSwitch"));
    format!(
        "{}: {word}\n{}",
        options.split(' ').nth(1).unwrap(),
        reasons.map(|line| format!("{line}\n")).collect::<String>()
    )
}

fn packets(case: &Case) -> String {
    std::fs::read_to_string(case.folder.join("packets.test"))
        .expect("every case says what packets must do")
}

fn stages(case: &Case) {
    let (out, report) = build(case, "");
    let output = Output::read(out.path());
    let composed = coder!(&case.folder, "build --emit nta -o", out.path()).succeeded().stdout;
    snapshot(case, "1-nta", &(lowered(&output) + &composed));
    snapshot(case, "2-plan", &(report + &output.files["routes.json"]));
    snapshot(case, "3-rules", &rules(&output, case.name.starts_with(SHOWN_WHOLE)));
    if !pins_its_target(case) {
        snapshot(
            case,
            "4-planes",
            &[ALL_OPENSTATE, ALL_NETASM].map(|options| verdict(case, options)).concat(),
        );
    }
    reads_back(case, &composed, out.path());
}

/// Each program on its own, where there are several.
fn lowered(output: &Output) -> String {
    let programs = &output.built.project().programs;
    if programs.len() < 2 {
        return String::new();
    }
    output.inspect(|_, composed, cx| {
        let each = programs.iter().zip(&composed.parts).map(|(file, part)| {
            format!("# {}.{}\n{}\n", file.name, file.language.extension(), text::print(part, cx))
        });
        each.chain(["# composed\n".to_owned()]).collect()
    })
}

/// The printed program is itself a program, which prints the same and passes the same test.
fn reads_back(case: &Case, composed: &str, out: &Path) {
    let scratch = coder_tests::project(&[("again.nta", composed)]);
    let file = scratch.path().join("again.nta");
    let again = coder!(&case.folder, "build --emit nta -o", out, &file).succeeded().stdout;
    assert_eq!(again.replace("again.", ""), composed);
    let renamed = |line: &str| match (line.starts_with("state "), line.split_once("reported to ")) {
        (true, _) => line.replacen("state ", "state again.", 1),
        (_, Some((_, queries))) => {
            format!("reported to again.{}", queries.split_whitespace().join(" again."))
        }
        _ => line.to_owned(),
    };
    let test = packets(case).lines().map(renamed).join("\n");
    std::fs::write(scratch.path().join("again.test"), test).unwrap();
    coder!(&scratch, "test again.test --build", out).succeeded();
}

fn rules(output: &Output, whole: bool) -> String {
    let fixed = [
        "table=0,",
        "table=1,",
        "table=2,",
        "table=3,",
        "table=4,",
        "table=5,",
        "table=104,",
        "table=105,",
        "dl_vlan=4094,",
        "dl_vlan=4093,actions=pop_vlan,group",
        ".admission ",
        ".screens_",
        ".routes ",
        "route 4094 ",
        "Outbound.",
        "mc_",
    ];
    let shown = output.files.iter().filter_map(|(path, text)| {
        let name = path
            .strip_prefix("switches/")
            .filter(|name| ![".json", ".messages"].iter().any(|ending| name.ends_with(ending)))?;
        let lines = match name.ends_with(".p4") {
            false if name.ends_with(".sh") => text
                .lines()
                .skip_while(|line| *line != "plan() {")
                .skip(1)
                .take_while(|line| *line != "}")
                .collect(),
            false if name.ends_with(".py") => text
                .lines()
                .skip_while(|line| !line.starts_with("TABLES"))
                .take_while(|line| !line.is_empty())
                .collect(),
            true => text
                .lines()
                .skip_while(|line| !line.contains("if (meta.stage =="))
                .take_while(|line| !line.contains("BY_DESTINATION"))
                .collect_vec(),
            false => text
                .lines()
                .filter(|line| {
                    whole
                        || !fixed.iter().any(|part| line.contains(part))
                            && !is_flood(name, line, text)
                })
                .collect(),
        };
        (!lines.is_empty()).then(|| format!("# {name}\n{}\n", lines.join("\n")))
    });
    shown.collect()
}

/// The flood group is the last of a switch.
fn is_flood(file: &str, line: &str, text: &str) -> bool {
    file.ends_with(".groups") && text.lines().last() == Some(line)
}

fn simulated(case: &Case) {
    let others = if pins_its_target(case) { &[][..] } else { &[ALL_OPENSTATE, ALL_NETASM] };
    let always = [""]
        .into_iter()
        .chain((!pins_its_target(case)).then_some(ALL_P4))
        .map(|options| build(case, options));
    for (out, _) in always.chain(others.iter().flat_map(|options| try_build(case, options))) {
        coder!(&case.folder, "verify", out.path()).succeeded();
        coder!(&case.folder, "test packets.test --build", out.path()).succeeded();
    }
}

fn require_tools<'a>(planes: impl IntoIterator<Item = &'a str>) -> Result<(), Untested> {
    missing_tool(planes).map_or(Ok(()), |tool| Err(format!("needs {tool}")))
}

/// Whether the [`verdict`] of a plane has this word. `stages` keeps its snapshot true.
fn plane_says(case: &Case, plane: &str, word: &str) -> bool {
    let verdicts = std::fs::read_to_string(case.folder.join("snapshots/4-planes.snap"));
    verdicts.unwrap_or_default().lines().any(|line| line.starts_with(plane) && line.contains(word))
}

fn require(holds: bool, otherwise: &str) -> Result<(), Untested> {
    holds.then_some(()).ok_or_else(|| otherwise.to_owned())
}

fn all_p4(case: &Case) -> Result<(), Untested> {
    require_tools(["p4"])?;
    on_switches(case, ALL_P4)
}

fn all_netasm(case: &Case) -> Result<(), Untested> {
    require(plane_says(case, "netasm:", "built"), "the plane cannot build it")?;
    require_tools(["netasm"])?;
    on_switches(case, ALL_NETASM)
}

fn all_openstate(case: &Case) -> Result<(), Untested> {
    require(plane_says(case, "openstate:", "built"), "the plane cannot build it")?;
    require(plane_says(case, "openstate:", "with state"), "its flows are plain OpenFlow's")?;
    on_switches(case, ALL_OPENSTATE)
}

fn all_native(case: &Case) -> Result<(), Untested> {
    require(plane_says(case, "openstate:", "native"), "it has no native program")?;
    require_tools([NATIVE, "openflow"])?;
    let can_parse = openstate_carries_tags() || !plane_says(case, "openstate:", "tags");
    require(can_parse, "this OpenState switch cannot parse a VLAN tag")?;
    let output = Output::read(build(case, ALL_OPENSTATE).0.path());
    let is_sent = |word: &&str| openstate_carries_tags() || !word.starts_with("vlan.");
    // The switch drops protocols that it does not know.
    let mut is_known = true;
    let test = packets(case);
    let lines = test.lines().map(|line| {
        is_known = if line.starts_with(' ') { is_known } else { !line.starts_with("send eth ") };
        line.split(' ').filter(|word| is_known && is_sent(word)).join(" ")
    });
    let test = lines.collect_vec().join("\n");
    require(test.contains("send "), "the OpenState switch cannot parse its frames")?;
    Lab::start_native(&output).replay(&test);
    Ok(())
}

fn on_switches(case: &Case, options: &str) -> Result<(), Untested> {
    let output = Output::read(build(case, options).0.path());
    require_tools(output.manifest.switches.iter().map(|switch| switch.plane.as_str()))?;
    Lab::start(&output).replay(&packets(case));
    Ok(())
}

fn rejected(case: &Case) {
    let code = std::fs::read_to_string(case.folder.join("error.txt"))
        .expect("every rejected case names its error");
    let scratch = tempfile::tempdir().unwrap();
    let run = coder!(&case.folder, "build -o", scratch.path().join("out")).refused(code.trim());
    assert!(run.stderr.contains("╭─["), "the error points at no line:\n{}", run.stderr);
    assert_eq!(scratch.path().read_dir().unwrap().count(), 0, "a refused build wrote something");
    snapshot(case, "error", &run.stderr);
}
