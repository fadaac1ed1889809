//! `coder refine`.

use std::path::PathBuf;

use clap::Args;
use coder_nta::Diagnostics;

use super::shared::Where;
use crate::session::{Closing, Session};

#[derive(Args)]
pub(crate) struct Refine {
    /// The policy that was handed out
    #[arg(value_name = "PARENT")]
    parent: PathBuf,

    /// The policy that came back, in any language
    #[arg(value_name = "CHILD")]
    child: PathBuf,

    #[command(flatten)]
    network: Where,
}

pub(super) fn run(
    Refine { parent, child, network }: &Refine,
    session: &mut Session,
) -> Result<Closing, Diagnostics> {
    let project = network.open(vec![parent.clone(), child.clone()], session)?;
    session.delegation(&project).refine()?;
    Ok(Closing::report(format!("{} refines {}\n", child.display(), parent.display())))
}
