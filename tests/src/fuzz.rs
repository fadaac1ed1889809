//! What the fuzz targets do with their bytes. Any input may be refused, and none may cause a panic or
//! an error that points outside its text.

use std::sync::LazyLock;

use coder_backends::Target;
use coder_backends::check::{Scenario, read_capture};
use coder_frontends::{CAMPUS_DOT, Language, STACK_BYTES, Topology, read_text};
use coder_nta::{Context, Diagnostic, Network, Plane, SourceCheck, SourceId, Sources};

use crate::{Inputs, Output};

static CAMPUS: LazyLock<Network> =
    LazyLock::new(|| Inputs { topology: CAMPUS_DOT.to_owned(), ..Inputs::default() }.network());

/// Gives `work` the bytes as a file with this name, on a stack as deep as the command's.
fn reading(
    name: &str,
    bytes: &[u8],
    work: impl FnOnce(SourceId, &str, &mut Context<'_>) -> Vec<Diagnostic> + Send,
) {
    static POOL: LazyLock<rayon::ThreadPool> = LazyLock::new(|| {
        rayon::ThreadPoolBuilder::new().num_threads(1).stack_size(STACK_BYTES).build().unwrap()
    });
    static FRESH: LazyLock<Context<'_>> =
        LazyLock::new(|| Context::new(&CAMPUS, SourceCheck::Owned));
    let mut sources = Sources::default();
    let Ok(source) = read_text(name, bytes.to_vec(), &mut sources) else { return };
    let (text, mut cx) = (sources.text(source), FRESH.clone());
    let errors = POOL.install(|| work(source, text, &mut cx));
    for label in errors
        .iter()
        .chain(&cx.warnings)
        .flat_map(|own| &own.labels)
        .filter(|label| label.span.source == source)
    {
        let inside = label.span.start <= label.span.end
            && label.span.end as usize <= text.len().max(CAMPUS_DOT.len());
        assert!(inside, "{label:?} is outside the text");
    }
}

fn program(language: Language, bytes: &[u8]) {
    reading(&format!("a.{}", language.extension()), bytes, |source, text, cx| {
        language.lower(source, text, cx).err().unwrap_or_default()
    });
}

/// A Merlin program.
pub fn merlin(bytes: &[u8]) {
    program(Language::Merlin, bytes);
}

/// A SNAP program.
pub fn snap(bytes: &[u8]) {
    program(Language::Snap, bytes);
}

/// A Python module.
pub fn python(bytes: &[u8]) {
    program(Language::Python, bytes);
}

/// A PANE script, which is run on the network and compiled.
pub fn pane(bytes: &[u8]) {
    program(Language::Pane, bytes);
}

/// A NetKAT program.
pub fn netkat(bytes: &[u8]) {
    program(Language::NetKat, bytes);
}

/// A FatTire policy.
pub fn fattire(bytes: &[u8]) {
    program(Language::FatTire, bytes);
}

/// A Flowlog program.
pub fn flowlog(bytes: &[u8]) {
    program(Language::Flowlog, bytes);
}

/// Some PGA graphs.
pub fn pga(bytes: &[u8]) {
    program(Language::Pga, bytes);
}

/// The text form of the NTA.
pub fn nta(bytes: &[u8]) {
    program(Language::Nta, bytes);
}

/// What `coder.toml` declares and adds, or a composition.
pub fn project(bytes: &[u8]) {
    reading("coder.toml", bytes, |source, text, cx| {
        let added = Topology::read(source, CAMPUS_DOT, Some((source, text)), &mut Vec::new()).err();
        let declared = coder_frontends::read_declarations(source, text, &mut CAMPUS.clone()).err();
        let composed = coder_frontends::read_composition(source, text, &["a", "b", "c"], cx).err();
        [added, declared, composed.map(Into::into)].into_iter().flatten().flatten().collect()
    });
}

/// A topology in any format.
pub fn topology(bytes: &[u8]) {
    reading("network", bytes, |source, text, cx| {
        Topology::read(source, text, None, &mut cx.warnings).err().unwrap_or_default()
    });
}

/// Demands in any format.
pub fn demands(bytes: &[u8]) {
    reading("demands", bytes, |source, text, cx| {
        coder_frontends::read_demands(source, text, cx.network).err().unwrap_or_default()
    });
}

/// A packet test, or a capture.
pub fn packets(bytes: &[u8]) {
    reading("a.test", bytes, |source, text, cx| {
        let _ = read_capture(bytes, None, cx);
        Scenario::parse(source, text, &[], cx).err().unwrap_or_default()
    });
}

/// A firewall on one switch, built for each plane that can hold it.
static FIREWALLS: LazyLock<[Output; 3]> = LazyLock::new(|| {
    [Plane::OpenState, Plane::P4, Plane::NetAsm].map(|plane| {
        let firewall = "if srcip = 10.0.0.1 then seen[dstip] <- True else seen[srcip]";
        let mut inputs = Inputs {
            topology: "graph { s1; node [type=host] s1 -- { h1 h2 } }".to_owned(),
            programs: vec![("a".to_owned(), Language::Snap, firewall.to_owned())],
            ..Inputs::default()
        };
        inputs.options.target = Target::All(plane);
        inputs.output().unwrap()
    })
});

/// Inputs for [`switch_files`] that pass.
pub fn switch_file_seeds() -> impl Iterator<Item = String> {
    let files = FIREWALLS.iter().flat_map(|own| &own.files);
    let checked =
        files.filter(|(path, _)| !path.starts_with("sources/") && *path != "manifest.json");
    checked.map(|(path, text)| format!("{path}\n{text}"))
}

/// A path in an output folder on the first line, and after it the text that the checker finds there.
pub fn switch_files(bytes: &[u8]) {
    reading("files", bytes, |_, text, _| {
        let Some((path, text)) = text.split_once('\n') else { return Vec::new() };
        if let Some(output) = FIREWALLS.iter().find(|own| own.files.contains_key(path)) {
            let mut built = output.built.clone();
            built.replace(path, text.to_owned());
            let _ = built.verify(&output.sources);
        }
        Vec::new()
    });
}
