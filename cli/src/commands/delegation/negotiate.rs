//! `coder negotiate`.

use std::path::PathBuf;

use clap::{ArgGroup, Args, ValueEnum};
use coder_driver::delegation;
use coder_nta::{Diagnostics, Rate};

use super::shared::{Output, Where, require_merlin};
use crate::disk;
use crate::session::{Closing, Session};

#[derive(Clone, Copy, Default, PartialEq, Eq, ValueEnum)]
enum Method {
    /// Meet the smallest demands first, and share the rest equally
    #[default]
    MaxMin,
    /// Raise each cap by a step, and halve one that finds no room
    Aimd,
}

#[derive(Args)]
#[command(group(ArgGroup::new("wishes").required(true)))]
pub(crate) struct Negotiate {
    /// The Merlin policy that states the limits
    #[arg(value_name = "POLICY")]
    policy: PathBuf,

    /// What one statement of a sum asks for. Repeat for each
    #[arg(long, value_name = "STATEMENT=RATE", value_parser = wish, group = "wishes")]
    demand: Vec<(String, Rate)>,

    /// What each pair of hosts asks for or was measured to send, in any format that a build reads
    #[arg(long, value_name = "FILE", group = "wishes")]
    demands: Option<PathBuf>,

    /// How caps are divided
    #[arg(long, value_enum, default_value_t)]
    method: Method,

    /// For aimd: the last result [default: start from equal shares]
    #[arg(long, value_name = "FILE")]
    current: Option<PathBuf>,

    /// For aimd: the increase [default: a hundredth of the limit]
    #[arg(long, value_name = "RATE", value_parser = rate)]
    step: Option<Rate>,

    /// For aimd: how many times each asks [default: 1]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..=10_000))]
    rounds: Option<u32>,

    #[command(flatten)]
    output: Output,

    #[command(flatten)]
    network: Where,
}

fn rate(text: &str) -> Result<Rate, &'static str> {
    let (number, unit) = text.split_at(text.find(char::is_alphabetic).unwrap_or(text.len()));
    let bps = number.trim().parse::<f64>().ok().zip(Rate::unit(unit.trim()));
    bps.and_then(|(count, unit)| Rate::from_bps(count * unit))
        .ok_or("give a rate with its unit, as in `80Mbps`")
}

fn wish(text: &str) -> Result<(String, Rate), &'static str> {
    let (name, amount) = text.split_once('=').ok_or("write it as in `web=80Mbps`")?;
    Ok((name.trim().to_owned(), rate(amount)?))
}

pub(super) fn run(arguments: &Negotiate, session: &mut Session) -> Result<Closing, Diagnostics> {
    let Negotiate { method, current, step, rounds, .. } = arguments;
    if *method != Method::Aimd && (current.is_some() || step.is_some() || rounds.is_some()) {
        let message = "--current, --step and --rounds need `--method aimd`\n";
        clap::Error::raw(clap::error::ErrorKind::ArgumentConflict, message).exit();
    }
    let paths = vec![arguments.policy.clone()];
    let mut project = arguments.network.open(paths.clone(), session)?;
    require_merlin(&project, session)?;
    let mut read = |path: &Option<PathBuf>| {
        path.as_deref().map(|path| disk::read(path, &mut session.sources)).transpose()
    };
    project.demands = read(&arguments.demands)?;
    let method = match method {
        Method::MaxMin => delegation::Method::MaxMin,
        Method::Aimd => delegation::Method::Aimd {
            current: read(current)?,
            step: *step,
            rounds: rounds.unwrap_or(1),
        },
    };
    let text = session.delegation(&project).negotiate(&arguments.demand, &method)?;
    arguments.output.write(text, &paths)
}
