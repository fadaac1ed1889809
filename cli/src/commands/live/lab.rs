//! `coder lab`.

use std::ffi::OsString;
use std::fmt::Write;
use std::path::{Path, PathBuf};

use clap::Subcommand;
use coder_lab::{Home, Network, mininet};
use coder_live::is_p4;
use coder_nta::{Diagnostic, did_you_mean};
use itertools::Itertools;

use super::Folder;
use crate::session::{Closing, Session};

const MOST_HOSTS_LISTED: usize = 12;

#[derive(Subcommand)]
pub(crate) enum Lab {
    /// Start the switches, hosts and middleboxes of an output folder
    #[command(after_help = "Example:\n  coder lab up out")]
    Up {
        #[command(flatten)]
        folder: Folder,

        /// Also run the hosts' own filters and shapers, which hide what the switches do
        #[arg(long)]
        host_scripts: bool,
    },

    /// Run a command at a host, middlebox or switch
    #[command(
        after_help = "Examples:\n  coder lab exec out h1 ping -c 1 10.0.0.2\n  coder lab exec out s1 ovs-ofctl -O OpenFlow13 dump-flows s1"
    )]
    Exec {
        /// The folder whose lab is up
        #[arg(value_name = "DIR")]
        folder: PathBuf,

        /// Where to run it
        node: String,

        /// The program and its arguments
        #[arg(required = true, trailing_var_arg = true, allow_hyphen_values = true)]
        command: Vec<OsString>,
    },

    /// End everything that runs in a lab, and remove its files
    #[command(after_help = "Example:\n  coder lab down out")]
    Down(Folder),

    /// Print a script that runs the same network in Mininet
    #[command(
        after_help = "Example:\n  coder lab export out > network.py\n  sudo python3 network.py"
    )]
    Export(Folder),
}

pub(super) fn run(command: Lab, session: &mut Session) -> Result<Closing, Diagnostic> {
    if !cfg!(target_os = "linux") && !matches!(command, Lab::Export(_)) {
        return Err(Diagnostic::error(
            "lab::system",
            "the lab needs Linux, for its network namespaces",
        )
        .help("run it in a Linux virtual machine; `coder trace` and `coder test` work anywhere"));
    }
    match command {
        Lab::Up { folder, host_scripts } => {
            up(&folder.path(session)?, host_scripts, session).map(Closing::report)
        }
        Lab::Exec { folder, node, command } => Err(exec(&folder, &node, &command)?),
        Lab::Down(folder) => down(&folder.path(session)?).map(Closing::report),
        Lab::Export(folder) => {
            let folder = folder.path(session)?;
            mininet::script(&super::open(&folder, session)?, &folder).map(Closing::new)
        }
    }
}

/// As a shell would need it.
fn quoted(folder: &Path) -> String {
    let text = folder.to_string_lossy();
    shlex::try_quote(&text).map_or_else(|_| text.to_string(), Into::into)
}

fn up(folder: &Path, host_scripts: bool, session: &mut Session) -> Result<String, Diagnostic> {
    let (output, home, shown) = (super::open(folder, session)?, Home::of(folder), quoted(folder));
    crate::built::warn_if_stale(&output.built, session);
    let _turn = home.lock()?;
    if home.network()?.is_some() {
        return Err(Diagnostic::error("lab::up", format!("the lab of `{shown}` is up already"))
            .help(format!("update it with `coder deploy {shown} --lab`, or stop it with `coder lab down {shown}`")));
    }
    let (network, scripts) = home.start(&output, host_scripts)?;
    Ok(describe(&network, scripts, folder))
}

fn describe(network: &Network, scripts: usize, folder: &Path) -> String {
    let (manifest, mut text) =
        (&network.manifest, format!("The lab of {} is up\n", folder.display()));
    let mut row = |name: &str, items: Vec<String>| {
        let more = items.len().saturating_sub(MOST_HOSTS_LISTED);
        let more = (more > 0).then(|| format!("and {more} more"));
        let listed = items.into_iter().take(MOST_HOSTS_LISTED).chain(more).join(", ");
        let _ = if listed.is_empty() { Ok(()) } else { writeln!(text, "  {name:<12} {listed}") };
    };
    let kinds = manifest
        .switches
        .iter()
        .map(|own| if is_p4(own) { "simple_switch" } else { "Open vSwitch" });
    row(
        "switches",
        kinds
            .sorted()
            .dedup_with_count()
            .map(|(count, kind)| format!("{count} on {kind}"))
            .collect(),
    );
    let (hosts, boxes): (Vec<_>, Vec<_>) =
        manifest.hosts.iter().partition(|own| own.kind == "host");
    row(
        "hosts",
        hosts
            .iter()
            .map(|own| [&own.name, &own.ip].into_iter().chain(&own.ip6).join(" "))
            .collect(),
    );
    let runs =
        |name| if network.clicks.contains(name) { "runs Click" } else { "returns every frame" };
    row(
        "middleboxes",
        boxes.iter().map(|own| format!("{} {}", own.name, runs(&own.name))).collect(),
    );
    let purpose = if network.runs_host_scripts { "queues and hosts" } else { "queues" };
    let scripts = (scripts > 0).then(|| format!("{scripts} run, for {purpose}"));
    row("scripts", Vec::from_iter(scripts));
    if let [from, to, ..] = hosts[..] {
        row(
            "try",
            vec![format!("coder lab exec {} {} ping -c 1 {}", quoted(folder), from.name, to.ip)],
        );
    }
    text
}

/// Becomes the command, so its status and signals are its own. What it returns is why it could not.
fn exec(folder: &Path, node: &str, words: &[OsString]) -> Result<Diagnostic, Diagnostic> {
    let network = Home::of(folder).running()?;
    let hosts = network.manifest.hosts.iter().map(|own| (&own.name, &own.label));
    let nodes = hosts.chain(network.manifest.switches.iter().map(|own| (&own.name, &own.label)));
    let found = nodes.clone().find(|own| own.0 == node);
    let found = found.or(nodes.clone().find(|own| own.1.as_deref() == Some(node)));
    let Some((name, _)) = found else {
        let help = did_you_mean(node, nodes.map(|own| own.0.as_str()));
        return Err(Diagnostic::error("name::unknown", format!("the lab has no node `{node}`"))
            .help(help.unwrap_or("`coder topo show` lists the nodes".to_owned())));
    };
    let error = network.exec(name, words);
    Ok(Diagnostic::error("lab::exec", format!("cannot run `nsenter`: {error}")))
}

fn down(folder: &Path) -> Result<String, Diagnostic> {
    let home = Home::of(folder);
    if !home.exists()? {
        return Ok(format!("No lab of {} is up\n", folder.display()));
    }
    let _turn = home.lock()?;
    home.remove()?;
    Ok(format!("The lab of {} is down\n", folder.display()))
}
