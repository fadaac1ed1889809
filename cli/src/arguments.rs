use std::path::{Path, PathBuf};

use clap::{ArgGroup, Args, Parser, Subcommand, ValueEnum};
use coder_nta::Diagnostic;

use crate::Session;
use crate::commands::completions::Completions;
use crate::commands::delegation::Delegation;
use crate::commands::init::Init;
use crate::commands::live::Live;
use crate::commands::topo::Topo;
use crate::commands::view::View;
use crate::messages::MessageFormat;
use crate::settings::Settings;

/// Compiles network policies to OpenFlow and P4.
#[derive(Parser)]
#[command(name = "coder", bin_name = "coder", version)]
#[command(after_help = "Example:\n  coder init office && cd office && coder build && coder test")]
pub(crate) struct Arguments {
    #[command(subcommand)]
    pub command: Command,

    /// How errors and warnings are written [default: human]
    #[arg(long, global = true, value_name = "FORMAT")]
    pub message_format: Option<MessageFormat>,

    /// Leave out progress, notes and reports of what was done
    #[arg(long, short, global = true)]
    pub quiet: bool,
}

#[derive(Subcommand)]
pub(crate) enum Command {
    /// Make a small working project to start from
    Init(Init),

    /// Compile programs into a configuration for every switch
    #[command(after_help = "Example:\n  coder build paths.mln firewall.snap --topology campus.dot")]
    Build(Build),

    /// Say whether programs are well formed and compatible on a network, and write nothing
    #[command(after_help = "Example:\n  coder check paths.mln firewall.snap --target p4")]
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
    #[command(after_help = "Example:\n  coder test packets.test --build out")]
    Test(Test),

    /// Draw an output folder: its network, routes, rules and automata
    View(View),

    /// Look at, convert and generate networks
    #[command(
        subcommand,
        after_help = "Examples:\n  coder topo show Abilene.graphml\n  coder topo gen fat-tree 4 > tree.dot"
    )]
    Topo(Topo),

    #[command(flatten)]
    Delegation(Delegation),

    #[command(flatten)]
    Live(Live),

    /// Print a script that lets a shell complete commands and options
    Completions(Completions),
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
        folder_or_default(self.build.as_deref(), session)
    }
}

/// The output folder that is given, else that of `coder.toml`, else the default.
pub(crate) fn folder_or_default(
    given: Option<&Path>,
    session: &mut Session,
) -> Result<PathBuf, Diagnostic> {
    match given {
        Some(folder) => Ok(folder.to_owned()),
        None => Ok(Settings::load(&mut session.sources)?.output.unwrap_or(DEFAULT_FOLDER.into())),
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

#[derive(Clone, Copy, ValueEnum)]
pub(crate) enum Emit {
    /// The text form of the intermediate representation
    Nta,
}
