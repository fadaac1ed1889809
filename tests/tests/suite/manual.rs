//! A newcomer's first steps, and the commands of the manual.

use std::fs;
use std::process::Command;

use coder_tests::{Run, coder, project};

#[test]
fn a_new_project_builds_and_passes_its_tests_without_a_warning() {
    let folder = project(&[]);
    let run = coder!(&folder, "init", "new/my office").succeeded();
    assert!(run.stdout.contains("cd 'new/my office' && coder build"), "{}", run.stdout);
    let office = folder.path().join("new/my office");
    for target in ["hybrid", "p4"] {
        assert_eq!(coder!(office, "build --target", target).succeeded().stderr, "");
        assert_eq!(coder!(office, "test").succeeded().stdout, "7 passed, 0 failed\n");
    }
}

#[test]
fn init_replaces_nothing() {
    let folder = project(&[("paths.mln", "mine"), ("notes", "mine")]);
    coder!(&folder, "init").refused("init::exists");
    coder!(&folder, "init notes").refused("io::write");
    assert_eq!(folder.path().read_dir().unwrap().count(), 2);
    assert_eq!(fs::read_to_string(folder.path().join("paths.mln")).unwrap(), "mine");

    fs::remove_file(folder.path().join("paths.mln")).unwrap();
    coder!(&folder, "init").succeeded();
    assert_eq!(fs::read_to_string(folder.path().join("notes")).unwrap(), "mine");
}

#[test]
fn bash_completes_commands_and_values() {
    let script = coder!(project(&[]), "completions bash").succeeded().stdout;
    let folder = project(&[("script", &script)]);
    let complete = |words: &str| {
        let ask = format!(
            "source ./script; COMP_WORDS=({words}); COMP_CWORD=$((${{#COMP_WORDS[@]}} - 1))
             _coder coder \"${{COMP_WORDS[-1]}}\" \"${{COMP_WORDS[-2]}}\"; echo \"${{COMPREPLY[@]}}\""
        );
        Run::of(Command::new("bash").current_dir(&folder).args(["-c", &ask])).succeeded().stdout
    };
    assert_eq!(complete("coder bu"), "build\n");
    assert_eq!(complete("coder build --target open"), "openflow openstate\n");
}
