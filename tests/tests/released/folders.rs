//! The projects in `../shared/released/COMMIT`, each with the output folders that the commit wrote for it.

use std::fs;
use std::path::{Path, PathBuf};

use coder_tests::{Output, coder, shared_folder};

use super::{entries, folders_in};

fn copy(from: &Path, to: &Path) {
    fs::create_dir_all(to).unwrap();
    for path in entries(from) {
        let new = to.join(path.file_name().unwrap());
        if path.is_dir() {
            copy(&path, &new);
        } else {
            fs::write(new, fs::read(path).unwrap()).unwrap();
        }
    }
}

/// Runs `check` in a copy of each project, on each of its entries that is `wanted`.
fn for_each(wanted: fn(&Path) -> bool, check: fn(&Path, &Path)) {
    let releases = folders_in(&shared_folder().join("released"));
    let mut checked = 0;
    for original in releases.flat_map(|release| folders_in(&release)) {
        let project = tempfile::tempdir().unwrap();
        copy(&original, project.path());
        let chosen: Vec<PathBuf> =
            entries(project.path()).into_iter().filter(|own| wanted(own)).collect();
        for path in chosen {
            println!("{}", original.join(path.file_name().unwrap()).display());
            check(project.path(), &path);
            checked += 1;
        }
    }
    assert!(checked > 0, "no release has one");
}

#[test]
#[cfg_attr(not(has = "released"), ignore = "needs released")]
fn projects_build_and_pass_their_tests() {
    for_each(
        |path| path.ends_with("coder.toml"),
        |project, _| {
            coder!(project, "build -o today").succeeded();
            coder!(project, "test --build today").succeeded();
        },
    );
}

#[test]
#[cfg_attr(not(has = "released"), ignore = "needs released")]
fn nta_texts_build() {
    for_each(
        |path| path.extension().is_some_and(|own| own == "nta"),
        |project, text| _ = coder!(project, "build -o today", text).succeeded(),
    );
}

#[test]
#[cfg_attr(not(has = "released"), ignore = "needs released")]
fn output_folders_are_verified_tested_viewed_and_built_upon() {
    for_each(
        |path| path.join("manifest.json").is_file(),
        |project, out| {
            coder!(project, "verify", out).succeeded();
            coder!(project, "test --build", out).succeeded();
            coder!(project, "view", out).succeeded();
            assert!(out.join("view.html").is_file());
            coder!(project, "build -o today --previous", out).succeeded();
            coder!(project, "test --build today").succeeded();
            let [then, now] = [out, &project.join("today")].map(|own| Output::read(own).manifest);
            assert_eq!(now.state, then.state, "state has moved");
        },
    );
}
