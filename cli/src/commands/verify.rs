//! `coder verify`.

use coder_nta::Diagnostics;

use crate::built::Built;
use crate::{Closing, Session, arguments};

pub(crate) fn run(
    arguments: &arguments::Verify,
    session: &mut Session,
) -> Result<Closing, Diagnostics> {
    let mut built = Built::open(&arguments.folder, session)?;
    for (switch, dump) in &arguments.flows {
        built.replace_flows(switch, dump)?;
    }
    built.verify(session)?;
    let folder = arguments.folder.display();
    Ok(Closing::report(format!(
        "{folder} does what its programs say, for every packet and state\n"
    )))
}
