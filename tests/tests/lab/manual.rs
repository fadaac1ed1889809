//! The commands of the README and the tutorial.

use std::os::unix::fs::symlink;
use std::process::Command;

use coder_tests::Run;
use itertools::Itertools;

use super::{Site, assert_says};

/// Runs the `sh` blocks of a page as one script, with `coder` already built and installed.
fn follow(page: &str) -> Run {
    let blocks = page.split("```sh\n").skip(1).map(|block| block.split("```").next().unwrap());
    let is_this_run = |line: &&str| line.starts_with("cargo install ") || *line == "tests/run";
    let script = blocks.flat_map(str::lines).filter(|line| !is_this_run(line)).join("\n");
    let script = script.replace("cargo run --release -- ", "coder ");
    let site = Site::new(&[]);
    symlink(env!("CARGO_BIN_EXE_coder-under-test"), site.path("bin/coder")).unwrap();
    symlink(concat!(env!("CARGO_MANIFEST_DIR"), "/../corpus"), site.path("corpus")).unwrap();
    let coder = site.command("");
    let mut shell = Command::new("bash");
    shell
        .current_dir(&site.folder)
        .envs(coder.get_envs().filter_map(|(name, value)| Some((name, value?))));
    Run::of(shell.args(["-exc", &format!("trap 'coder lab down out || true' ERR\n{script}")]))
        .succeeded()
}

#[test]
fn the_readme_works() {
    let said = follow(include_str!("../../../README.md")).stdout;
    assert_says(&said, "6 openflow, 1 p4");
    assert_says(&said, "view.html");
}

/// Among a workspace's binaries, `cargo run` takes a `default-run` only if one package alone has that.
#[test]
fn cargo_run_at_the_root_runs_coder() {
    let mut cargo = Command::new(env!("CARGO"));
    cargo.current_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/.."));
    cargo.args(["metadata", "--no-deps", "--offline", "--format-version=1"]);
    let said = Run::of(&mut cargo).succeeded().stdout;
    let workspace: serde_json::Value = serde_json::from_str(&said).unwrap();
    assert_eq!(workspace["workspace_default_members"], workspace["workspace_members"]);
    let packages = workspace["packages"].as_array().unwrap().iter();
    assert_eq!(packages.filter_map(|own| own["default_run"].as_str()).collect_vec(), ["coder"]);
}

#[test]
#[cfg_attr(not(has = "lab"), ignore = "needs lab")]
fn the_tutorial_works() {
    let said = follow(include_str!("../../../docs/tutorial.md")).stdout;
    assert_says(&said, "The firewall holds");
    assert_says(&said, "firewall.invited[10.0.0.1] = 1");
}
