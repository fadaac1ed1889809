use std::num::{NonZeroU8, NonZeroU16, NonZeroU32};
use std::path::PathBuf;

use clap::{ArgGroup, Args, Parser, Subcommand, ValueEnum};
use coder_nta::{Diagnostic, Plane};
use serde::{Deserialize, Serialize};

use crate::{Session, config};

/// Compiles network policies to OpenFlow and P4.
#[derive(Parser)]
#[command(name = "coder", bin_name = "coder", version)]
pub(crate) struct Arguments {
    #[command(subcommand)]
    pub command: Command,
}

#[derive(Subcommand)]
pub(crate) enum Command {
    /// Compile programs into a configuration for every switch
    #[command(after_help = "Example:\n  coder build paths.mln firewall.snap --topology campus.dot")]
    Build(Build),

    /// Say whether programs are well formed and compatible on a network, and write nothing
    Check(Settings),

    /// Prove that the files in an output folder do what its programs say
    #[command(
        after_help = "Example:\n  ovs-ofctl -O OpenFlow13 dump-flows s1 > s1.dump\n  coder verify out --flows s1=s1.dump"
    )]
    Verify(Verify),

    /// Show each hop, rule and state change of some packets
    #[command(after_help = "Example:\n  coder trace 'tcp h1:5000 -> h2:80' 'tcp h2:80 -> h1:5000'")]
    Trace(Trace),

    /// Run packet tests against an output folder
    Test(Test),
}

pub(crate) const DEFAULT_FOLDER: &str = "out";

#[derive(Args)]
pub(crate) struct Verify {
    /// A folder that `coder build` wrote
    #[arg(value_name = "DIR")]
    pub folder: PathBuf,

    /// Take a switch's flows from the output of `ovs-ofctl dump-flows`
    #[arg(long, value_name = "SWITCH=FILE", value_parser = switch_and_file)]
    pub flows: Vec<(String, PathBuf)>,
}

fn switch_and_file(text: &str) -> Result<(String, PathBuf), &'static str> {
    text.split_once('=')
        .map(|(switch, file)| (switch.to_owned(), file.into()))
        .ok_or("expected SWITCH=FILE")
}

#[derive(Args)]
pub(crate) struct BuildFolder {
    /// The folder that `coder build` wrote [default: out]
    #[arg(long, short, value_name = "DIR")]
    build: Option<PathBuf>,
}

impl BuildFolder {
    pub fn folder(&self, session: &mut Session) -> Result<PathBuf, Diagnostic> {
        match &self.build {
            Some(folder) => Ok(folder.clone()),
            None => Ok(config::load(&mut session.sources)?.output.unwrap_or(DEFAULT_FOLDER.into())),
        }
    }
}

#[derive(Args)]
#[command(group = ArgGroup::new("input").required(true).args(["packets", "file", "pcap"]))]
pub(crate) struct Trace {
    /// Packets to send in turn, each as `PROTOCOL FROM -> TO [FIELD=VALUE]...`
    #[arg(value_name = "PACKET")]
    pub packets: Vec<String>,

    /// Send the packets of a test file
    #[arg(long, value_name = "FILE")]
    pub file: Option<PathBuf>,

    /// Send the frames of a capture
    #[arg(long, value_name = "FILE")]
    pub pcap: Option<PathBuf>,

    /// The host that sends the captured frames [default: the one with their source address]
    #[arg(long, value_name = "HOST", conflicts_with_all = ["packets", "file"])]
    pub from: Option<String>,

    /// Print JSON
    #[arg(long)]
    pub json: bool,

    #[command(flatten)]
    pub build: BuildFolder,
}

#[derive(Args)]
pub(crate) struct Test {
    /// Test files, each starting from empty state [default: every .test in the working folder]
    #[arg(value_name = "FILE")]
    pub files: Vec<PathBuf>,

    #[command(flatten)]
    pub build: BuildFolder,
}

#[derive(Args)]
pub(crate) struct Build {
    #[command(flatten)]
    pub settings: Settings,

    /// The folder to write [default: out]
    #[arg(long, short, value_name = "DIR")]
    pub output: Option<PathBuf>,

    /// Write the output without checking it against the programs
    #[arg(long)]
    pub no_verify: bool,

    /// Print the composed programs in this form, and build only if -o is given
    #[arg(long, value_name = "FORM")]
    pub emit: Option<Emit>,
}

/// The options that `coder.toml` can also hold, under the same names.
#[derive(Args, Clone, Default, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
pub(crate) struct Settings {
    /// Programs that must all hold (.mln, .snap, .nta); none gives plain connectivity
    #[arg(value_name = "PROGRAM")]
    pub programs: Vec<PathBuf>,

    /// The network, as DOT or topo.txt [default: a .dot beside the first program, or a built-in campus]
    #[arg(long, value_name = "FILE")]
    pub topology: Option<PathBuf>,

    /// Bandwidth to guarantee, as lines of `SOURCE DESTINATION MBPS`
    #[arg(long, value_name = "FILE")]
    pub demands: Option<PathBuf>,

    /// The switches' data plane [default: hybrid]
    #[arg(long)]
    pub target: Option<Target>,

    /// What to do with traffic that no program names [default: forward]
    #[arg(long, value_name = "ACTION")]
    pub default: Option<Unnamed>,

    /// Let hosts send from addresses that they do not own
    #[arg(long)]
    pub any_source: bool,

    /// How many keys each state variable has room for [default: 16384]
    #[arg(long, value_name = "N")]
    pub state_size: Option<NonZeroU32>,

    /// Search N times as long for placements and routes [default: 1]
    #[arg(long, value_name = "N")]
    pub effort: Option<NonZeroU16>,

    /// How many threads to use; the output is the same for any number [default: one for each core]
    #[arg(long, short, value_name = "N")]
    pub jobs: Option<NonZeroU8>,

    // On the command line, only `build` takes these two.
    #[arg(skip)]
    pub output: Option<PathBuf>,
    #[arg(skip)]
    pub no_verify: bool,
}

#[derive(Clone, Copy, Default, PartialEq, Eq, ValueEnum, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Target {
    /// OpenFlow 1.3 everywhere
    Openflow,
    #[value(hide = true)]
    Openstate,
    /// P4_16 everywhere
    P4,
    #[value(hide = true)]
    Netasm,
    /// As the topology marks them; with no marks, as few P4 switches as possible
    #[default]
    Hybrid,
}

impl From<Target> for coder_backends::Target {
    fn from(target: Target) -> Self {
        match target {
            Target::Openflow => Self::All(Plane::OpenFlow),
            Target::Openstate => Self::All(Plane::OpenState),
            Target::P4 => Self::All(Plane::P4),
            Target::Netasm => Self::All(Plane::NetAsm),
            Target::Hybrid => Self::Hybrid,
        }
    }
}

#[derive(Clone, Copy, Default, PartialEq, Eq, ValueEnum, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Unnamed {
    /// Send it by a shortest path
    #[default]
    Forward,
    /// Drop it, ARP included
    Drop,
}

impl From<Unnamed> for coder_backends::Unnamed {
    fn from(unnamed: Unnamed) -> Self {
        match unnamed {
            Unnamed::Forward => Self::Forward,
            Unnamed::Drop => Self::Drop,
        }
    }
}

#[derive(Clone, Copy, ValueEnum)]
pub(crate) enum Emit {
    /// The text form of the intermediate representation
    Nta,
}

impl Settings {
    /// These settings, with `fallback` for whatever they leave out.
    pub fn or(self, fallback: Settings) -> Settings {
        Settings {
            programs: if self.programs.is_empty() { fallback.programs } else { self.programs },
            topology: self.topology.or(fallback.topology),
            demands: self.demands.or(fallback.demands),
            target: self.target.or(fallback.target),
            default: self.default.or(fallback.default),
            any_source: self.any_source || fallback.any_source,
            state_size: self.state_size.or(fallback.state_size),
            effort: self.effort.or(fallback.effort),
            jobs: self.jobs.or(fallback.jobs),
            ..fallback
        }
    }

    /// The first option given that only a back end uses.
    pub fn back_end_option(&self) -> Option<&'static str> {
        let given = [
            ("--demands", self.demands.is_some()),
            ("--target", self.target.is_some()),
            ("--default", self.default.is_some()),
            ("--state-size", self.state_size.is_some()),
            ("--effort", self.effort.is_some()),
        ];
        given.into_iter().find_map(|(name, given)| given.then_some(name))
    }
}
