//! The output folder is written whole or not at all, and nothing of the user's is lost.

use std::fs;

use coder_tests::{Output, coder, project};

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
