//! `coder pane`.

use std::fmt::Write;
use std::path::PathBuf;

use clap::Args;
use coder_frontends::Language;
use coder_frontends::pane::{Engine, Reply, read_script};
use coder_nta::{Diagnostic, Diagnostics, SourceId, Sources};

use super::shared::Where;
use crate::render::printable;
use crate::session::{Closing, Session};

#[derive(Args)]
pub(crate) struct Pane {
    /// Lines of `[True <- | False <-] USER : STATEMENT.` With no topology, only shares limit them
    #[arg(value_name = "SCRIPT")]
    script: PathBuf,

    #[command(flatten)]
    network: Where,
}

pub(super) fn run(arguments: &Pane, session: &mut Session) -> Result<Closing, Diagnostics> {
    let project = arguments.network.open(vec![arguments.script.clone()], session)?;
    let script = &project.programs[0];
    if !session.languages.is(script.language, Language::Pane) {
        let message = format!("`{}` is not a .pane script", arguments.script.display());
        return Err(Diagnostic::error("io::language", message).into());
    }
    // The built-in campus would refuse requests that are meant for no network in particular.
    if session.warnings.pop_if(|last| last.code == "topology::built_in").is_some() {
        return replay(Engine::default(), script.source, &session.sources);
    }
    session.delegation(&project).on_network(|sources, cx| {
        let message = format!("requests must also fit `{}`", sources.name(project.topology));
        cx.warnings.extend(
            arguments
                .network
                .topology
                .is_none()
                .then(|| Diagnostic::note("pane::topology", message)),
        );
        replay(Engine::on(cx), script.source, sources)
    })
}

/// The output is itself a script, which expects the replies that were given.
fn replay(
    mut engine: Engine<'_>,
    source: SourceId,
    sources: &Sources,
) -> Result<Closing, Diagnostics> {
    let (text, mut closing) = (sources.text(source), Closing::new(String::new()));
    for line in read_script(source, text)? {
        let (answer, span) = (engine.handle(&line.sender, &line.message), line.message.span());
        closing.errors.extend(line.surprise(&answer));
        let verdict = if answer.is_ok() { "True " } else { "False" };
        let statement = &text[span.start as usize..span.end as usize];
        let _ = writeln!(closing.stdout, "{verdict} <- {} : {statement}", line.sender);
        let remarks = match answer {
            Err(refusal) => vec![refusal.reason],
            Ok(Reply::List(items)) if items.is_empty() => vec!["none".to_owned()],
            Ok(Reply::Partly(remarks) | Reply::List(remarks)) => remarks,
            Ok(_) => Vec::new(),
        };
        for remark in remarks {
            let _ = writeln!(closing.stdout, "         // {}", remark.replace('\n', " "));
        }
    }
    closing.stdout = printable(&closing.stdout);
    Ok(closing)
}
