//! A language needs nothing private: FatTire's own files build in a crate outside the workspace.

use std::fs;
use std::path::Path;
use std::process::Command;

use coder_tests::Run;

const BUILD_SCRIPT: &str = "fn main() { lalrpop::process_src().unwrap() }";

/// The workspace's versions, features and profiles, so that what it has built is used again.
fn manifest(root: &Path) -> String {
    let workspace = fs::read_to_string(root.join("Cargo.toml")).unwrap();
    let dependency =
        |name: &str| workspace.lines().find(|line| line.split(' ').next() == Some(name)).unwrap();
    let [itertools, runtime, generator] = ["itertools", "lalrpop-util", "lalrpop"].map(dependency);
    let [nta, frontends] = ["nta", "frontends"].map(|folder| root.join(folder));
    let profiles = &workspace[workspace.find("[profile.").unwrap()..];
    format!(
        "[package]
        name = 'fattire-outside'
        edition = '2024'
        [workspace]
        [dependencies]
        coder-nta.path = {nta:?}
        coder-frontends.path = {frontends:?}
        {itertools}
        {runtime}
        [build-dependencies]
        {generator}
        {profiles}"
    )
}

#[test]
fn fattire_builds_outside_the_workspace_and_lowers_a_program() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).parent().unwrap();
    // The same folder each time, so that Cargo keeps its work.
    let scratch = Path::new(env!("CARGO_TARGET_TMPDIR"));
    let outside = scratch.join("fattire-outside");
    fs::create_dir_all(outside.join("src/fattire")).unwrap();
    for file in ["ast.rs", "grammar.lalrpop", "lower.rs", "parse.rs"] {
        let [from, to] = [&root.join("frontends"), &outside].map(|it| it.join("src/fattire"));
        fs::copy(from.join(file), to.join(file)).unwrap();
    }
    fs::copy(root.join("Cargo.lock"), outside.join("Cargo.lock")).unwrap();
    fs::write(outside.join("Cargo.toml"), manifest(root)).unwrap();
    fs::write(outside.join("build.rs"), BUILD_SCRIPT).unwrap();
    fs::write(outside.join("src/main.rs"), include_str!("kit/outsider.rs")).unwrap();

    let mut cargo = Command::new(env!("CARGO"));
    cargo.current_dir(&outside).args(["run", "--offline", "--target-dir"]);
    let printed = Run::of(cargo.arg(scratch.parent().unwrap())).succeeded().stdout;
    assert!(printed.contains("{m1}"), "{printed}");
}
