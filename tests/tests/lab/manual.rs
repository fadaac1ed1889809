//! The commands of the README and the tutorial.

use std::process::Command;

use coder_tests::Run;
use itertools::Itertools;

use super::{Site, assert_says};

/// Runs the `sh` blocks of a page as one script, with `coder` already installed.
fn follow(page: &str) -> Run {
    let blocks = page.split("```sh\n").skip(1).map(|block| block.split("```").next().unwrap());
    let is_this_run = |line: &&str| line.starts_with("cargo install ") || *line == "tests/run";
    let script = blocks.flat_map(str::lines).filter(|line| !is_this_run(line)).join("\n");
    let site = Site::new(&[]);
    std::os::unix::fs::symlink(env!("CARGO_BIN_EXE_coder-under-test"), site.path("bin/coder"))
        .unwrap();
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
    assert_says(&follow(include_str!("../../../README.md")).stdout, "view.html");
}

#[test]
#[cfg_attr(not(has = "lab"), ignore = "needs lab")]
fn the_tutorial_works() {
    let said = follow(include_str!("../../../docs/tutorial.md")).stdout;
    assert_says(&said, "The firewall holds");
    assert_says(&said, "firewall.invited[10.0.0.1] = 1");
}
