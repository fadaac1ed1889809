use clap::{Parser, Subcommand};

use crate::commands::build::Build;
use crate::commands::completions::Completions;
use crate::commands::delegation::Delegation;
use crate::commands::init::Init;
use crate::commands::live::Live;
use crate::commands::test::Test;
use crate::commands::topo::Topo;
use crate::commands::trace::Trace;
use crate::commands::verify::Verify;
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
