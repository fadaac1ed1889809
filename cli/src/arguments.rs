use std::num::{NonZeroU8, NonZeroU16, NonZeroU32};
use std::path::PathBuf;

use clap::{Args, Parser, Subcommand, ValueEnum};
use coder_nta::Plane;
use serde::{Deserialize, Serialize};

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
}

#[derive(Args)]
pub(crate) struct Build {
    #[command(flatten)]
    pub settings: Settings,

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

    /// The folder to write [default: out]
    #[arg(long, short, value_name = "DIR")]
    pub output: Option<PathBuf>,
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
            output: self.output.or(fallback.output),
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
