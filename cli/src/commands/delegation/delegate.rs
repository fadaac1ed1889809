//! `coder delegate`.

use std::path::PathBuf;

use clap::{ArgGroup, Args};
use coder_frontends::{add_text, delegation};
use coder_nta::{Diagnostics, PacketSet};

use super::{Output, Where, lower, made, require_buildable, require_merlin};
use crate::{Closing, Session};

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
    let (inputs, pipeline) = arguments.network.open(paths.clone(), session)?;
    require_merlin(&inputs, &session.sources)?;
    let text = pipeline.on_network(&inputs, session, |sources, cx| {
        let (policy, mut scope) = (&inputs.programs[0], PacketSet::ALL);
        lower(policy, sources, cx)?;
        if let Some(hosts) = &arguments.hosts {
            let source = add_text("--hosts", hosts.clone(), sources);
            scope = delegation::sent_from((source, sources.text(source)), cx)?;
        }
        if let Some(class) = &arguments.class {
            let source = add_text("--class", class.clone(), sources);
            let matching = delegation::matching((source, sources.text(source)), cx)?;
            scope = cx.space.and(scope, matching);
        }
        let text = delegation::delegate(
            (policy.source, sources.text(policy.source)),
            scope,
            arguments.share,
            cx,
        )?;
        let warnings = cx.warnings.len();
        require_buildable(
            &made(policy, "the tenant's policy", &text, sources),
            policy,
            sources,
            cx,
        )?;
        cx.warnings.truncate(warnings);
        Ok(text)
    })?;
    arguments.output.write(text, &paths)
}
