//! `coder delegate`.

use std::path::PathBuf;

use clap::{ArgGroup, Args};
use coder_driver::delegation::Tenant;
use coder_nta::Diagnostics;

use super::shared::{Output, Where, require_merlin};
use crate::session::{Closing, Session};

#[derive(Args)]
#[command(group(ArgGroup::new("tenant").required(true).multiple(true)))]
pub(crate) struct Delegate {
    /// A Merlin policy
    #[arg(value_name = "POLICY")]
    policy: PathBuf,

    /// The tenant has the IPv4 packets from these hosts
    #[arg(long, value_name = "HOST,...", group = "tenant")]
    hosts: Option<String>,

    /// The tenant has the packets that match this Merlin predicate
    #[arg(long, value_name = "PREDICATE", group = "tenant")]
    class: Option<String>,

    /// The tenant's part of each limit that it shares with others [default: by its pairs of hosts]
    #[arg(long, value_name = "PERCENT", value_parser = fraction)]
    share: Option<f64>,

    #[command(flatten)]
    output: Output,

    #[command(flatten)]
    network: Where,
}

fn fraction(text: &str) -> Result<f64, &'static str> {
    let percent = text.trim_end_matches('%').parse::<f64>().ok();
    percent
        .filter(|own| *own > 0.0 && *own < 100.0)
        .map(|own| own / 100.0)
        .ok_or("give a number between 0 and 100")
}

pub(super) fn run(arguments: &Delegate, session: &mut Session) -> Result<Closing, Diagnostics> {
    let paths = vec![arguments.policy.clone()];
    let project = arguments.network.open(paths.clone(), session)?;
    require_merlin(&project, session)?;
    let Delegate { hosts, class, share, .. } = arguments;
    let tenant = Tenant { hosts: hosts.as_deref(), class: class.as_deref(), share: *share };
    let text = session.delegation(&project).delegate(&tenant)?;
    arguments.output.write(text, &paths)
}
