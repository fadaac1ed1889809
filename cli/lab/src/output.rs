//! An output folder, as running switches need it.

use std::collections::BTreeMap;
use std::net::Ipv6Addr;
use std::path::Path;
use std::{fs, io};

use coder_driver::{Languages, Shelf};
use coder_format::{Manifest, Options};
use coder_live::{Built, is_p4};
use coder_nta::{Diagnostic, Plane, Sources};

pub struct Output {
    pub built: coder_driver::Output,
    /// The files under `hosts/` and `middleboxes/`.
    others: BTreeMap<String, String>,
}

impl Output {
    /// Refuses a folder that has lost a file, or has a switch that cannot be run. `read` gives the
    /// files that `built` does not hold.
    pub fn new(
        built: coder_driver::Output,
        folder: &Path,
        read: impl Fn(&Path) -> Result<String, Diagnostic>,
    ) -> Result<Output, Diagnostic> {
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
        let mut addresses = network.hosts.iter().filter_map(|own| own.ip6.as_ref());
        let odd = odd.or(addresses.find(|own| own.parse::<Ipv6Addr>().is_err()));
        let odd = odd.or(network.switches.iter().find_map(|own| {
            let modes = if is_p4(own) { &[][..] } else { &["normal", "drop", "nx-match"] };
            let frags = own.frags.as_ref().filter(|mode| !modes.contains(&mode.as_str()));
            let fail_mode = own.needs.as_ref().and_then(|needs| needs.fail_mode.as_ref());
            frags.or(fail_mode.filter(|mode| *mode != "secure"))
        }));
        if let Some(name) = odd {
            return Err(invalid(format!("has a manifest with `{}` in it", name.escape_default())));
        }
        let paths = network.hosts.iter().flat_map(|host| {
            [format!("hosts/{}.sh", host.name), format!("middleboxes/{}.click", host.name)]
        });
        let others = paths.filter(|path| files.contains(path));
        let others = others.map(|path| Ok((path.clone(), read(&folder.join(path))?)));
        Ok(Output { others: others.collect::<Result<_, Diagnostic>>()?, built })
    }

    /// Opens a folder in the built-in languages, with no limit on the size of its files.
    pub(crate) fn read(folder: &Path) -> Result<Output, Diagnostic> {
        let built = coder_driver::Output::read(
            &Plain(folder),
            Languages::default(),
            &mut Sources::default(),
        )?;
        Output::new(built, folder, |path| {
            fs::read_to_string(path).map_err(|why| unreadable(path, why))
        })
    }
}

impl Built for Output {
    fn manifest(&self) -> &Manifest {
        self.built.manifest()
    }

    fn file(&self, path: &str) -> Option<&str> {
        self.built.file(path).or(self.others.get(path).map(String::as_str))
    }
}

struct Plain<'a>(&'a Path);

impl Shelf for Plain<'_> {
    fn name(&self) -> &Path {
        self.0
    }

    fn has(&self, path: &str) -> bool {
        self.0.join(path).exists()
    }

    fn read(&self, path: &str, _: &Options) -> Result<Vec<u8>, Diagnostic> {
        let path = self.0.join(path);
        fs::read(&path).map_err(|why| unreadable(&path, why))
    }
}

fn unreadable(path: &Path, why: io::Error) -> Diagnostic {
    Diagnostic::error("io::read", format!("cannot read `{}`: {why}", path.display()))
}
