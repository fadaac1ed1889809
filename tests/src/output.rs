//! What a build wrote.

use std::collections::BTreeMap;
use std::path::Path;

use coder::driver::{self, Composed, Languages, Options, Shelf};
use coder_backends::Manifest;
use coder_backends::check::Installed;
use coder_nta::{Context, Diagnostic, Network, NodeId, Sources};

/// An output folder, read into memory.
#[derive(Clone)]
pub struct Output {
    /// Every file, by its path in the folder.
    pub files: BTreeMap<String, String>,
    /// The network as the rules see it.
    pub manifest: Manifest,
    /// The network as the programs see it.
    pub network: Network,
    /// The folder as the driver has it.
    pub built: driver::Output,
    /// The texts that it was built from.
    pub sources: Sources,
}

struct Folder<'a>(&'a Path);

impl Shelf for Folder<'_> {
    fn name(&self) -> &Path {
        self.0
    }

    fn has(&self, path: &str) -> bool {
        self.0.join(path).is_file()
    }

    fn read(&self, path: &str, _: &Options) -> Result<Vec<u8>, Diagnostic> {
        Ok(std::fs::read(self.0.join(path)).unwrap())
    }
}

impl Output {
    pub(crate) fn new(
        files: BTreeMap<String, String>,
        built: driver::Output,
        sources: Sources,
    ) -> Output {
        let network = built.project().network(&sources, &mut Vec::new()).unwrap();
        Output { files, manifest: built.manifest().clone(), network, built, sources }
    }

    /// Reads what a build wrote in `folder`.
    pub fn read(folder: &Path) -> Output {
        let mut sources = Sources::default();
        let built =
            driver::Output::read(&Folder(folder), Languages::default(), &mut sources).unwrap();
        let text = |path| std::fs::read_to_string(folder.join(path)).unwrap();
        let files = built.paths().iter().map(|path| (path.clone(), text(path))).collect();
        Output::new(files, built, sources)
    }

    /// Runs `work` on the rules and the programs that they were built from.
    pub fn inspect<T: Send>(
        &self,
        work: impl FnOnce(&mut Installed<'_>, &Composed, &mut Context<'_>) -> T + Send,
    ) -> T {
        let result = self
            .built
            .inspect(&self.sources, |installed, composed, cx| Ok(work(installed, composed, cx)));
        result.unwrap()
    }

    /// One of a switch's files, such as its `.flows`.
    pub fn switch_file(&self, switch: &str, ending: &str) -> Option<&str> {
        self.files.get(&format!("switches/{switch}{ending}")).map(String::as_str)
    }

    /// The ports of a switch that have a cable.
    pub fn ports(&self, switch: &str) -> Vec<u32> {
        let links = self
            .manifest
            .links
            .iter()
            .flat_map(|link| [(&link.a, link.a_port), (&link.b, link.b_port)]);
        let all = links.chain(self.manifest.hosts.iter().map(|host| (&host.switch, host.port)));
        all.filter(|port| port.0 == switch).map(|port| port.1).collect()
    }

    /// The node that the manifest calls `name`.
    pub fn node(&self, name: &str) -> NodeId {
        let switches = self.manifest.switches.iter().map(|entry| (&entry.name, &entry.label));
        let mut entries =
            switches.chain(self.manifest.hosts.iter().map(|entry| (&entry.name, &entry.label)));
        let (name, label) = entries.find(|entry| entry.0 == name).unwrap();
        self.network.named(label.as_ref().unwrap_or(name)).unwrap()
    }
}
