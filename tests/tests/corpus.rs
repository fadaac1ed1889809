//! Makes tests of every folder in the corpus.

use std::path::Path;

use coder_corpus::Case;
use coder_nta::{Context, text};
use coder_tests::switches::{Lab, missing_program};
use coder_tests::{Inputs, Output, coder, skip};
use itertools::Itertools;
use libtest_mimic::{Arguments, Trial};
use tempfile::TempDir;

/// Cases whose snapshot has every table, and not only those that a policy shapes.
const SHOWN_WHOLE: &str = "plain-";

const ALL_P4: &str = "--target p4";

fn main() {
    let mut trials = Vec::new();
    let mut add = |case: &Case, kind: &str, test: fn(&Case), ignored: bool| {
        let case = case.clone();
        let trial = Trial::test(format!("{kind}::{}", case.name), move || {
            test(&case);
            Ok(())
        });
        trials.push(trial.with_ignored_flag(ignored));
    };
    let missing = missing_program(["p4"]);
    missing.inspect(|program| {
        skip(&format!("{program} is not installed, so nothing runs on P4 switches"))
    });
    for case in &coder_corpus::accepted() {
        add(case, "stages", stages, false);
        add(case, "simulated", simulated, false);
        add(case, "switches", |case| on_switches(case, ""), false);
        if !pins_its_target(case) {
            add(case, "all_p4", |case| on_switches(case, ALL_P4), missing.is_some());
        }
    }
    coder_corpus::rejected().iter().for_each(|case| add(case, "rejected", rejected, false));
    libtest_mimic::run(&Arguments::from_args(), trials).exit();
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
    reads_back(case, &composed, out.path());
}

/// Each program on its own, where there are several.
fn lowered(output: &Output) -> String {
    let inputs = Inputs::of(output);
    if inputs.programs.len() < 2 {
        return String::new();
    }
    let mut cx = Context::new(&output.network, inputs.source_check);
    let each = inputs.lower(&mut cx).unwrap().into_iter().zip(&inputs.programs).map(
        |(program, (name, language, _))| {
            format!("# {name}.{}\n{}\n", language.extension(), text::print(&program, &mut cx))
        },
    );
    each.chain(["# composed\n".to_owned()]).collect()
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
        "table=104,",
        "table=105,",
        "dl_vlan=4094,",
        ".admission ",
        ".routes ",
        "route 4094 ",
        "Outbound.",
        "mc_",
    ];
    let shown = output.files.iter().filter_map(|(path, text)| {
        let name = path.strip_prefix("switches/").filter(|name| !name.ends_with(".json"))?;
        let lines = match name.ends_with(".p4") {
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
    for options in [""].into_iter().chain((!pins_its_target(case)).then_some(ALL_P4)) {
        let (out, _) = build(case, options);
        coder!(&case.folder, "verify", out.path()).succeeded();
        coder!(&case.folder, "test packets.test --build", out.path()).succeeded();
    }
}

fn on_switches(case: &Case, options: &str) {
    let output = Output::read(build(case, options).0.path());
    if let Some(mut lab) = Lab::start(&output) {
        lab.replay(&packets(case));
    }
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
