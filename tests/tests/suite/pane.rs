//! PANE: scripts, builds for a time, and properties of the engine.

mod buckets;
mod network;
mod tables;

use coder_frontends::pane::{Engine, Refusal, Reply, read_script};
use coder_tests::{coder, nameless, project, shared_folder};

/// Sends one line of a script.
fn say(engine: &mut Engine<'_>, line: &str) -> Result<Reply, Refusal> {
    let lines = read_script(nameless(), line).unwrap_or_else(|error| panic!("{line}: {error:?}"));
    engine.handle(&lines[0].sender, &lines[0].message)
}

/// `transcript` is what the command prints, and so also a script.
#[track_caller]
fn assert_transcript(transcript: &str, others: &[(&str, &str)]) {
    let folder = project(&[&[("a.pane", transcript)], others].concat());
    assert_eq!(coder!(&folder, "pane a.pane").succeeded().stdout, transcript);
}

#[test]
#[cfg_attr(not(has = "data"), ignore = "needs data")]
fn panes_own_scripts_give_their_stated_replies() {
    let shared = shared_folder();
    let scripts = Vec::from_iter(shared.join("data/pane").read_dir().unwrap());
    assert!(scripts.len() >= 30);
    for path in scripts.into_iter().map(|entry| entry.unwrap().path()) {
        assert!(coder!(project(&[]), "pane", &path).succeeded().stdout.contains(" <- "));
    }
}

#[test]
fn a_wrong_expectation_fails_and_every_reply_is_still_printed() {
    let script = "False <- root : AddUser ann.\nTrue <- ann : Tick 1.\nann : ListShares.";
    let run = coder!(project(&[("a.pane", script)]), "pane a.pane").refused("pane::unexpected");
    assert!(run.stderr.contains("a.pane:1:17") && run.stderr.contains("a.pane:2:15"));
    assert!(run.stdout.ends_with("True  <- ann : ListShares.\n         // none\n"));
}

#[test]
fn malformed_scripts_get_located_errors() {
    for (statement, code) in [
        ("deny(*) on rootShare", "pane::syntax"),
        ("Tick 1. /* open", "pane::syntax"),
        ("Tick 99999999999999999999999.", "value::invalid"),
        ("deny(dstPort=65536) on rootShare.", "value::too_wide"),
        ("deny(dstPort=9-1) on rootShare.", "value::invalid"),
        ("deny(dstHost=10.0.0.256) on rootShare.", "value::invalid"),
        ("deny(dstHost=2:0:0:0:0:1) on rootShare.", "value::invalid"),
        ("deny(dstport=1) on rootShare.", "name::unknown"),
        ("deny(dstPort=1, dstPort=2) on rootShare.", "name::duplicate"),
        ("NewShare a for (*) [reserve = 1] on rootShare.", "pane::privilege"),
        ("hint(*) duration = 0 on rootShare.", "value::invalid"),
        ("Grant rootShare to (*, 10.0.0.0/8, *).", "value::invalid"),
    ] {
        let folder = project(&[("a.pane", &format!("root : {statement}"))]);
        let run = coder!(&folder, "pane a.pane").refused(code);
        assert!(run.stderr.contains("a.pane:1:") && run.stdout.is_empty(), "{}", run.stderr);
    }
}

#[test]
fn grants_name_users_hosts_and_applications() {
    assert_transcript(include_str!("pane/principals.pane"), &[]);
}

#[test]
fn partial_requests_are_cut_down_and_strict_ones_refused() {
    assert_transcript(include_str!("pane/modes.pane"), &[]);
}

#[test]
fn queries_show_schedules_shares_requests_and_hints() {
    assert_transcript(include_str!("pane/queries.pane"), &[]);
}
