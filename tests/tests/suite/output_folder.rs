//! The output folder is written whole or not at all, and nothing of the user's is lost.

use std::collections::BTreeMap;
use std::fs;
use std::path::Path;
use std::process::{Child, Command, Stdio};

use coder_tests::{Output, Run, coder, project};

const FILES: [(&str, &str); 3] =
    [("a.dot", "graph { s1 -- s2 }"), ("good.snap", "n++"), ("bad.snap", "n++ +")];

#[test]
fn a_refused_build_leaves_the_earlier_output_intact() {
    let folder = project(&FILES);
    coder!(&folder, "build good.snap").succeeded();
    let before = Output::read(&folder.path().join("out")).files;
    coder!(&folder, "build bad.snap").refused("snap::syntax");
    coder!(&folder, "build good.snap --target openflow").refused("place::no_capable_switch");
    assert_eq!(Output::read(&folder.path().join("out")).files, before);
    assert_eq!(folder.path().read_dir().unwrap().count(), FILES.len() + 1);
}

#[test]
fn a_rebuild_removes_its_stale_files_and_keeps_the_users() {
    let folder = project(&FILES);
    let out = folder.path().join("out");
    coder!(&folder, "build good.snap --target p4").succeeded();
    fs::write(out.join("switches/s1.json"), "compiled").unwrap();
    coder!(&folder, "build --topology a.dot").succeeded();
    assert_eq!(fs::read_to_string(out.join("switches/s1.json")).unwrap(), "compiled");
    assert!(!out.join("switches/s1.p4").exists() && out.join("switches/s1.flows").exists());
}

#[test]
fn a_folder_that_coder_did_not_write_is_never_overwritten() {
    let folder = project(&FILES);
    fs::create_dir(folder.path().join("theirs")).unwrap();
    fs::write(folder.path().join("theirs/manifest.json"), "{\"format\": 1}").unwrap();
    coder!(&folder, "build good.snap -o theirs").refused("output::foreign");
    coder!(&folder, "build good.snap -o .").refused("output::foreign");
    coder!(&folder, "build good.snap -o a.dot").refused("io::write");
    assert_eq!(folder.path().join("theirs").read_dir().unwrap().count(), 1);
}

#[test]
fn the_manifest_has_the_promised_shape() {
    let (_, output) = super::built("awkward-names", "");
    insta::assert_snapshot!(
        output.files["manifest.json"]
            .replace(env!("CARGO_PKG_VERSION"), "VERSION")
            .split_whitespace()
            .collect::<Vec<_>>()
            .join(" ")
            .replace("}, ", "},\n")
    );
}

/// Two builds with different outputs, of which the second takes a while to write.
fn two_builds() -> (tempfile::TempDir, [&'static str; 2], [BTreeMap<String, String>; 2]) {
    let folder = project(&FILES);
    let builds = ["build good.snap", "build --target p4 --no-verify --topology large"];
    let topology = coder!(&folder, "topo gen isp 60 --hosts 2").succeeded().stdout;
    fs::write(folder.path().join("large"), topology).unwrap();
    let outputs = builds.map(|build| {
        coder!(&folder, build).succeeded();
        Output::read(&folder.path().join("out")).files
    });
    (folder, builds, outputs)
}

fn spawn(folder: &Path, words: &str) -> Child {
    let mut command = Command::new(env!("CARGO_BIN_EXE_coder-under-test"));
    command.current_dir(folder).args(words.split(' ')).stdout(Stdio::null()).spawn().unwrap()
}

fn scratch_folders(folder: &Path) -> usize {
    let names = folder.read_dir().unwrap().map(|entry| entry.unwrap().file_name());
    names.filter(|name| name.to_string_lossy().starts_with(".coder-")).count()
}

#[test]
fn a_build_that_is_killed_while_writing_leaves_one_whole_output() {
    let (folder, builds, outputs) = two_builds();
    for delay in [0, 200, 1_000, 5_000] {
        coder!(&folder, builds[0]).succeeded();
        assert_eq!(scratch_folders(folder.path()), 0, "a build clears what a killed one left");
        let mut child = spawn(folder.path(), builds[1]);
        while scratch_folders(folder.path()) == 0 && child.try_wait().unwrap().is_none() {}
        std::thread::sleep(std::time::Duration::from_micros(delay));
        let _ = child.kill();
        child.wait().unwrap();
        assert!(outputs.contains(&Output::read(&folder.path().join("out")).files));
    }
}

#[test]
fn builds_at_once_leave_one_whole_output() {
    let (folder, builds, outputs) = two_builds();
    let out = folder.path().join("out");
    for round in 0..3 {
        if round == 0 {
            fs::remove_dir_all(&out).unwrap();
        }
        let children = [0, 1, 0, 1].map(|which| spawn(folder.path(), builds[which]));
        assert!(children.map(|mut child| child.wait().unwrap().success()) == [true; 4]);
        let files = Output::read(&out).files;
        let listed = files.keys().filter(|path| path.starts_with("switches/")).count();
        assert!(
            outputs.contains(&files) && out.join("switches").read_dir().unwrap().count() == listed
        );
    }
}

#[test]
#[cfg_attr(not(has = "unshare"), ignore = "needs unshare")]
fn a_full_disk_leaves_the_earlier_output() {
    let (folder, builds, _) = two_builds();
    let script = format!(
        "mkdir small && mount -t tmpfs -o size=200k tmpfs small && \"$0\" {} -o small/out && ! \"$0\" {} -o small/out && \"$0\" verify small/out && ls -A small",
        builds[0], builds[1]
    );
    let mut command = Command::new("unshare");
    let run = Run::of(command.current_dir(&folder).args([
        "-rm",
        "sh",
        "-c",
        &script,
        env!("CARGO_BIN_EXE_coder-under-test"),
    ]))
    .succeeded();
    assert!(run.stderr.contains("No space left") && run.stdout.ends_with("\nout\n"), "{run:?}");
}
