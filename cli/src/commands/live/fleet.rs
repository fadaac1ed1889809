//! The running switches that a command works on: those of `coder.toml`, or those of a lab.

use std::fs::{File, TryLockError};
use std::path::PathBuf;

use clap::Args;
use coder_backends::SwitchEntry;
use coder_lab::{Home, Network, Output};
use coder_live::programs::require;
use coder_live::switches::{self, Address, Connection, Database, Reached};
use coder_live::update::Rules;
use coder_live::{Built, is_p4};
use coder_nta::{Diagnostic, Diagnostics};
use itertools::Itertools;

use super::Folder;
use super::addresses::listed;
use crate::session::Session;
use crate::settings::FILE as PROJECT;

#[derive(Args)]
pub(crate) struct Target {
    #[command(flatten)]
    folder: Folder,

    /// Use the lab that was started from LAB, or from DIR [default: the switches in coder.toml, else the lab of DIR]
    #[arg(long, value_name = "LAB")]
    lab: Option<Option<PathBuf>>,
}

pub(super) struct Fleet {
    pub folder: PathBuf,
    pub output: Output,
    /// These three are in the order of the manifest.
    pub built: Vec<Rules>,
    addresses: Vec<Address>,
    pub databases: Vec<Option<Database>>,
    pub lab: Option<(Home, Network)>,
    /// Where the switches are, in words.
    pub place: String,
}

impl Fleet {
    pub fn find(target: &Target, session: &mut Session) -> Result<Fleet, Diagnostics> {
        let folder = target.folder.path(session)?;
        let output = super::open(&folder, session)?;
        crate::built::warn_if_stale(&output.built, session);
        let (manifest, origin) =
            (output.manifest(), target.lab.clone().flatten().unwrap_or(folder.clone()));
        let (home, switches) = (Home::of(&origin), &manifest.switches);
        let listed = if target.lab.is_some() { None } else { listed(switches, session)? };
        let (listed, databases) = listed.unzip();
        let (addresses, lab, place) = match listed {
            Some(addresses) => {
                if home.network().is_ok_and(|lab| lab.is_some()) {
                    let message =
                        format!("a lab is up too, but these are the switches in {PROJECT}");
                    session.warnings.push(
                        Diagnostic::note("live::lab_unused", message)
                            .help("add `--lab` for the lab"),
                    );
                }
                (addresses, None, format!("the switches in {PROJECT}"))
            }
            None if target.lab.is_none() && home.network()?.is_none() => {
                let message = format!(
                    "{PROJECT} lists no switches, and no lab of `{}` is up",
                    folder.display()
                );
                let help = "list them under [switches], start a lab with `coder lab up`, or name one with `--lab`";
                return Err(Diagnostic::error("live::no_switches", message).help(help).into());
            }
            None => {
                let network = home.running()?;
                if let Some(part) = network.lacks(manifest) {
                    let error =
                        Diagnostic::error("live::other_network", format!("the lab has no {part}"));
                    return Err(error
                        .help("this build needs a lab of its own: `coder lab down`, then `up`")
                        .into());
                }
                let others = network.manifest.switches.iter().map(|own| &own.name);
                let others = others
                    .filter(|name| switches.iter().all(|own| own.name != **name))
                    .join("`, `");
                session.warnings.extend((!others.is_empty()).then(|| {
                    let message = format!("the lab also has `{others}`, which this build does not");
                    Diagnostic::warning("live::other_switches", message)
                        .help("the rules there stay as they are")
                }));
                let addresses = switches.iter().map(|switch| network.address(switch)).collect();
                (addresses, Some((home, network)), format!("the lab of {}", origin.display()))
            }
        };
        require(
            &switches
                .iter()
                .map(|own| if is_p4(own) { "simple_switch_CLI" } else { "ovs-ofctl" })
                .collect_vec(),
        )?;
        let built = switches::built_rules(&output)
            .map_err(|why| Diagnostic::error("output::invalid", why.to_string()))?;
        let databases = addresses.iter().enumerate().map(|(index, address)| {
            let Address::OpenFlow(address) = address else { return None };
            let listed = databases.as_ref().and_then(|all| all.get(&index));
            listed.cloned().or_else(|| Database::beside(address))
        });
        let databases = databases.collect();
        Ok(Fleet { folder, output, built, addresses, databases, lab, place })
    }

    pub fn switches(&self) -> &[SwitchEntry] {
        &self.output.manifest().switches
    }

    /// Keeps other deploys from these switches while the result is held.
    pub fn lock(&self) -> Result<Option<File>, Diagnostic> {
        if let Some((home, _)) = &self.lab {
            return home.lock().map(Some);
        }
        let file = File::open(PROJECT).ok();
        match file.as_ref().map(File::try_lock) {
            Some(Err(TryLockError::WouldBlock)) => {
                Err(Diagnostic::error("deploy::busy", "another deploy of this project is running")
                    .help("wait for it to end"))
            }
            _ => Ok(file),
        }
    }

    /// Reads every switch, after `prepare`.
    pub fn reach(
        &self,
        prepare: impl Fn(&mut Connection<'_>) + Sync,
    ) -> Vec<Result<Reached<'_>, Diagnostic>> {
        switches::reach(&self.output, &self.addresses, prepare)
    }

    /// Whether the build was told that this switch has failed.
    pub fn is_written_off(&self, switch: &SwitchEntry) -> bool {
        let failed = &self.output.built.project().options.failed_switches;
        failed.contains(switch.label.as_ref().unwrap_or(&switch.name))
    }
}
