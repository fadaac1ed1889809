//! An output folder, as running switches need it.

use std::collections::BTreeMap;
use std::path::Path;

use coder_backends::{Manifest, SwitchEntry};
use coder_nta::{Diagnostic, Plane};

use crate::built;
use crate::disk;
use crate::session::Session;

pub(super) struct Output {
    pub built: coder_driver::Output,
    /// The files under `hosts/` and `middleboxes/`.
    others: BTreeMap<String, String>,
}

impl Output {
    /// Refuses a folder that has lost a file, or has a switch that cannot be run.
    pub fn open(folder: &Path, session: &mut Session) -> Result<Output, Diagnostic> {
        let built = built::open(folder, session)?;
        let invalid = |why: String| {
            Diagnostic::error("output::invalid", format!("`{}` {why}", folder.display()))
                .help("build it again")
        };
        let (files, network) = (built.paths(), built.manifest());
        let needed = network.switches.iter().flat_map(|switch| {
            let endings = if is_p4(switch) { &[".p4", ".commands"][..] } else { &[".flows"] };
            endings.iter().map(|ending| format!("switches/{}{ending}", switch.name))
        });
        if let Some(switch) =
            network.switches.iter().find(|own| Plane::named(&own.plane) == Some(Plane::NetAsm))
        {
            let message =
                format!("`{}` is a NetASM switch, which coder cannot run or reach", switch.name);
            return Err(Diagnostic::error("live::plane", message)
                .help("build for OpenFlow, OpenState or P4"));
        }
        let mut listed =
            files.iter().filter(|path| path.starts_with("switches/")).cloned().chain(needed);
        if let Some(path) = listed.find(|path| built.file(path).is_none()) {
            return Err(invalid(format!("has lost {path}")));
        }
        let names = network.switches.iter().map(|own| &own.name);
        let is_safe =
            |name: &str| name.chars().all(|c| c.is_ascii_alphanumeric() || "_-.".contains(c));
        let hosts = network.hosts.iter().flat_map(|own| [&own.name, &own.ip]);
        let odd = names.chain(hosts).find(|name| !is_safe(name));
        let odd = odd.or(network
            .hosts
            .iter()
            .map(|own| &own.mac)
            .find(|mac| !is_safe(&mac.replace(':', ""))));
        if let Some(name) = odd {
            return Err(invalid(format!("has a manifest with `{}` in it", name.escape_default())));
        }
        let paths = network.hosts.iter().flat_map(|host| {
            [format!("hosts/{}.sh", host.name), format!("middleboxes/{}.click", host.name)]
        });
        let others = paths.filter(|path| files.contains(path));
        let others = others.map(|path| Ok((path.clone(), disk::read_plain(&folder.join(path))?)));
        Ok(Output { others: others.collect::<Result<_, Diagnostic>>()?, built })
    }

    pub fn manifest(&self) -> &Manifest {
        self.built.manifest()
    }

    pub fn file(&self, path: &str) -> Option<&str> {
        self.built.file(path).or(self.others.get(path).map(String::as_str))
    }

    /// One of a switch's files, which is empty if it has none.
    pub fn switch_file(&self, switch: &str, ending: &str) -> &str {
        self.file(&format!("switches/{switch}{ending}")).unwrap_or("")
    }
}

pub(super) fn is_p4(switch: &SwitchEntry) -> bool {
    Plane::named(&switch.plane) == Some(Plane::P4)
}
