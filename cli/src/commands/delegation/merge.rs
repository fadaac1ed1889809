//! `coder merge`.

use std::path::PathBuf;

use clap::Args;
use coder_nta::Diagnostics;
use itertools::Itertools;

use super::shared::{Output, Where, require_merlin};
use crate::session::{Closing, Session};

#[derive(Args)]
pub(crate) struct Merge {
    /// The Merlin policy that the tenants' parts were cut from
    #[arg(value_name = "PARENT")]
    parent: PathBuf,

    /// Your own copy of what `coder delegate` gave a tenant, and what came back. Repeat for each tenant
    #[arg(long, required = true, num_args = 2, value_names = ["GIVEN", "CHILD"])]
    tenant: Vec<PathBuf>,

    #[command(flatten)]
    output: Output,

    #[command(flatten)]
    network: Where,
}

pub(super) fn run(arguments: &Merge, session: &mut Session) -> Result<Closing, Diagnostics> {
    let paths = [&arguments.parent].into_iter().chain(&arguments.tenant).cloned().collect_vec();
    let project = arguments.network.open(paths.clone(), session)?;
    require_merlin(&project, session)?;
    let text = session.delegation(&project).merge()?;
    arguments.output.write(text, &paths)
}
