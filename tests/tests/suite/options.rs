//! `--deny-warnings`, and the options for the edge.

use std::fs;

use coder_tests::{coder, project};

const PAIR: (&str, &str) = ("net.dot", "graph { s1; node [type=host] h1; h2; h1 -- s1 -- h2 }");

#[test]
fn a_denied_warning_fails_and_writes_nothing() {
    let folder = project(&[]);
    // Using the built-in network draws a warning.
    for command in ["build", "check", "build --emit nta"] {
        let run = coder!(&folder, format!("{command} --deny-warnings")).refused("build::warnings");
        assert!(run.stderr.contains("topology::built_in") && run.stdout.is_empty(), "{run:?}");
    }
    assert_eq!(fs::read_dir(&folder).unwrap().count(), 0);

    fs::write(folder.path().join("coder.toml"), "deny-warnings = true").unwrap();
    fs::write(folder.path().join(PAIR.0), PAIR.1).unwrap();
    coder!(&folder, "build --topology net.dot").succeeded();
    let manifest = || fs::read(folder.path().join("out/manifest.json")).unwrap();
    let before = manifest();
    coder!(&folder, "build").refused("build::warnings");
    assert_eq!(manifest(), before);
}

#[test]
fn a_new_project_has_no_warning() {
    let folder = project(&[]);
    coder!(&folder, "init").succeeded();
    coder!(&folder, "check --deny-warnings").succeeded();
}

#[test]
fn the_options_for_the_edge_are_recorded_and_the_command_line_wins() {
    let file = "topology = 'net.dot'\nipv6 = 'bridge'\nfragments = 'drop'\nother-frames = 'drop'";
    let folder = project(&[PAIR, ("coder.toml", file)]);
    let recorded = |options: &str| {
        coder!(&folder, format!("build {options}")).succeeded();
        let text = fs::read_to_string(folder.path().join("out/manifest.json")).unwrap();
        let text: String = text.split_whitespace().collect();
        [r#""ipv6":"bridge""#, r#""drops_fragments":true"#, r#""drops_other_frames":true"#]
            .map(|entry| text.contains(entry))
    };
    assert_eq!(recorded(""), [true; 3]);
    assert_eq!(recorded("--ipv6 drop --fragments forward"), [false, false, true]);
    fs::remove_file(folder.path().join("coder.toml")).unwrap();
    assert_eq!(recorded("--previous out --fragments drop"), [false, true, true]);
    assert_eq!(recorded("--previous out --other-frames forward"), [false, true, false]);
}
