//! The new language works with every command, and with the other languages.

use std::process::Command;

fn run(files: &[(&str, &str)], commands: &[&str]) -> Result<(), String> {
    let folder = tempfile::tempdir().unwrap();
    let network = ("a.dot", include_str!("../../../corpus/networks/diamond.dot"));
    for (name, text) in files.iter().chain([&network]) {
        std::fs::write(folder.path().join(name), text).unwrap();
    }
    commands.iter().try_for_each(|words| {
        let mut command = Command::new(env!("CARGO_BIN_EXE_coder-with-gates"));
        let output = command.current_dir(&folder).args(words.split(' ')).output().unwrap();
        output.status.success().then_some(()).ok_or(String::from_utf8(output.stderr).unwrap())
    })
}

#[test]
fn packets_follow_their_first_gate_and_a_merlin_policy_too() {
    let gates = "h1  -> h2  tcp.dst=80 : * m1 *  # inspect

        h3  -> 10.0.0.0/8 udp.dst=53 : !s2
        h4  -> any udp.dst=53 : !s3
        h1  -> h4  : * s2|s3 *
        any -> any tcp.dst=23 : drop";
    let test = "send tcp h1 -> h2:80\nvia m1\nsend tcp h1 -> h2:80\nvia s3
        send udp h3 -> h2:53\nvia s3\nsend udp h4 -> h1:53\nvia s2
        send tcp h1 -> h2:23\ndropped\nsend tcp h1 -> h4:23\ndelivered to h4
        send tcp h2 -> h1:22\ndelivered to h1";
    let files =
        [("a.gate", gates), ("b.mln", "[ web : tcpDstPort = 80 -> .* s3 .* ]"), ("a.test", test)];
    assert_eq!(run(&files, &["build a.gate b.mln", "verify out", "test"]), Ok(()));
}

#[test]
fn every_fault_points_at_its_word() {
    let gates = "h1 -> h9 : *\nh1 -> h2 : * m9 *\n10.0.0.256 -> h2 : *\nh1 -> 80 : *\nh1 h2\n";
    let said = run(&[("a.gate", gates)], &["build a.gate"]).unwrap_err();
    for place in ["1:7", "2:14", "3:1", "4:7", "5:1"] {
        assert!(said.contains(&format!("a.gate:{place}")), "{said}");
    }
}
