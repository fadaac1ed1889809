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
fn gates_build_verify_and_compose_with_merlin() {
    let test =
        "send tcp h1 -> h2:23\ndropped\nsend tcp h1 -> h2:80\nvia m1\nsend tcp h1 -> h2:80\nvia s3
        send udp h1 -> h2:53 2 times\ndelivered to h2\nsend udp h1 -> h2:53\ndropped";
    let files = [
        ("a.gate", "block 23\nsteer 80 m1  # inspect\n\nquota 53 2\n"),
        ("b.mln", "[ web : tcpDstPort = 80 -> .* s3 .* ]"),
        ("a.test", test),
    ];
    assert_eq!(run(&files, &["build a.gate b.mln", "verify out", "test"]), Ok(()));
}

#[test]
fn faults_point_at_their_lines() {
    let said =
        run(&[("a.gate", "block 23\nsteer 80 m9\nblock http\n")], &["build a.gate"]).unwrap_err();
    assert!(said.contains("a.gate:2:1") && said.contains("a.gate:3:1"), "{said}");
    let said = run(&[("a.gate", "block 23\nquota 23 1\n")], &["build a.gate"]).unwrap_err();
    assert!(said.contains("both match the packet"), "{said}");
}
