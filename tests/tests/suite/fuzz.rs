//! Runs the fuzz targets on their seeds, and writes those under `CODER_SEEDS` if that is set.

use std::path::Path;

use coder_tests::fuzz;
use itertools::Itertools;

use super::samples;

/// The files of the corpus whose paths end in this way.
fn from_corpus(ending: &str) -> Vec<String> {
    let cases = coder_corpus::accepted().into_iter().chain(coder_corpus::rejected());
    let folders = cases.flat_map(|case| [case.folder.join("snapshots"), case.folder]);
    let paths = folders
        .flat_map(|folder| folder.read_dir().into_iter().flatten())
        .map(|entry| entry.unwrap().path());
    let is_wanted = |path: &Path| {
        let path = path.to_string_lossy();
        path.ends_with(ending)
            && path.contains("snapshots") == ending.contains('-')
            && !path.contains("runaway")
    };
    paths
        .filter(|path| is_wanted(path))
        .map(|path| std::fs::read_to_string(path).unwrap())
        .collect()
}

#[test]
fn every_seed_passes_its_target() {
    let own = |texts: &[&str]| texts.iter().map(|&text| text.to_owned()).collect_vec();
    let printed = from_corpus("1-nta.snap")
        .into_iter()
        .filter_map(|text| Some(text[text.rfind("nta 1\n")?..].to_owned()));
    let others = [samples::ROCKETFUEL, samples::SNAP_TEXT, samples::P4_TUTORIAL];
    let demands = samples::DEMANDS
        .map(|own| own.1.replace("Bern", "h1").replace("Genève", "h2").replace("Sion", "h3"));
    let additions = own(&[
        "a + (b >> c[tcpDstPort = 80])",
        "[hosts]\nh9 = { switch = \"s1\" }\n[planes]\ns1 = \"p4\"\n",
    ]);
    let scripts = own(&[
        include_str!("pane/modes.pane"),
        include_str!("pane/principals.pane"),
        include_str!("pane/queries.pane"),
    ]);
    type Target = fn(&[u8]);
    let targets: [(&str, Target, Vec<String>); _] = [
        ("merlin", fuzz::merlin, from_corpus(".mln")),
        ("snap", fuzz::snap, from_corpus(".snap")),
        ("python", fuzz::python, from_corpus(".py")),
        ("netkat", fuzz::netkat, from_corpus(".kat")),
        ("fattire", fuzz::fattire, from_corpus(".fat")),
        ("flowlog", fuzz::flowlog, from_corpus(".flg")),
        ("pga", fuzz::pga, from_corpus(".pga")),
        ("pane", fuzz::pane, [from_corpus(".pane"), scripts].concat()),
        ("nta", fuzz::nta, printed.collect()),
        ("project", fuzz::project, [from_corpus("coder.toml"), additions].concat()),
        (
            "topology",
            fuzz::topology,
            [from_corpus(".dot"), own(&samples::WHOLE.map(|own| own.1)), own(&others)].concat(),
        ),
        (
            "demands",
            fuzz::demands,
            [demands.to_vec(), own(&[samples::SNDLIB, samples::NODE_LINK])].concat(),
        ),
        ("packets", fuzz::packets, from_corpus(".test")),
        ("switch_files", fuzz::switch_files, fuzz::switch_file_seeds().collect()),
    ];
    for (name, target, seeds) in targets {
        assert!(seeds.len() > 2, "{name} has too few seeds");
        for (number, seed) in seeds.iter().enumerate() {
            target(seed.as_bytes());
            if let Some(folder) =
                std::env::var_os("CODER_SEEDS").map(|root| Path::new(&root).join(name))
            {
                std::fs::create_dir_all(&folder)
                    .and_then(|()| std::fs::write(folder.join(format!("seed-{number}")), seed))
                    .unwrap();
            }
        }
    }
}
