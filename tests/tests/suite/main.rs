//! End-to-end tests other than the corpus, in one binary.

mod bad_input;
mod commands;
mod delegation;
mod demand_files;
mod diagnostics;
mod differential;
mod driver;
mod edge;
mod failover;
mod frames;
mod fuzz;
mod ip_versions;
mod kit;
mod languages;
mod laws;
mod layering;
mod leaks;
mod manual;
mod mutation;
mod names;
mod optimality;
mod options;
mod output_folder;
mod packet_tests;
mod pane;
mod planes;
mod python;
mod real_switches;
mod recompiling;
mod samples;
mod saved_text;
mod shared_data;
mod shared_topologies;
mod topologies;
mod verify;
mod view;

use std::path::PathBuf;

use coder_tests::{Output, coder};
use tempfile::TempDir;

fn case(name: &str) -> PathBuf {
    coder_corpus::accepted().into_iter().find(|case| case.name == name).unwrap().folder
}

/// Builds a case of the corpus.
fn built(name: &str, options: &str) -> (TempDir, Output) {
    let out = tempfile::tempdir().unwrap();
    coder!(case(name), format!("build {options} -o"), out.path()).succeeded();
    let output = Output::read(out.path());
    (out, output)
}

/// A count from the environment, for long runs.
fn count(variable: &str, default: u64) -> u64 {
    std::env::var(variable).map_or(default, |text| text.parse().unwrap())
}
