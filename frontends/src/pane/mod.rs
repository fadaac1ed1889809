//! PANE: a tree of shares, on which principals make requests with time windows.
//!
//! The [`Engine`] takes one message at a time and does no I/O, so a service can sit on it.
//!
//! ```
//! use coder_frontends::pane::{Engine, Message, Principal, Reply};
//!
//! let (mut engine, mut sources) = (Engine::default(), coder_nta::Sources::default());
//! let mut say = |text: &str| {
//!     let message = Message::parse(sources.add("client", text), text).unwrap();
//!     engine.handle(&Principal::new("root"), &message)
//! };
//! assert_eq!(say("NewShare web for (dstPort=80) [reserve <= 50] on rootShare."), Ok(Reply::Done));
//! assert_eq!(say("reserve(dstPort=80) = 30 on web to +60."), Ok(Reply::Done));
//! assert!(say("reserve(dstPort=80) = 30 on web.").is_err());
//! assert_eq!(engine.next_change(engine.now()), Some(60));
//! ```

mod bucket;
mod compile;
mod engine;
mod fabric;
mod fault;
mod flows;
mod hints;
mod lack;
mod message;
mod policy;
mod principal;
mod privileges;
mod queries;
mod requests;
mod script;
mod settings;
mod shares;
mod table;
mod time;

lalrpop_util::lalrpop_mod!(
    #[allow(clippy::ptr_arg, clippy::type_complexity)]
    grammar,
    "/pane/grammar.rs"
);

use coder_nta::{Context, Diagnostic, Diagnostics, Program, SourceId};

pub use engine::Engine;
pub use message::{Line, Message, Refusal, Reply};
pub use principal::Principal;
pub use script::read_script;

/// Runs the script, and compiles what is in force at the context's time, or else at the script's own.
pub(crate) fn lower(
    source: SourceId,
    text: &str,
    cx: &mut Context<'_>,
) -> Result<Program, Diagnostics> {
    let (mut engine, mut errors) = (Engine::on(cx), Vec::new());
    for line in read_script(source, text)? {
        if !cx.network.has_ipv6() && line.message.statement.names_ipv6() {
            return Err(cx.network.lack_of_ipv6(line.message.span).into());
        }
        let answer = engine.handle(&line.sender, &line.message);
        errors.extend(line.surprise(&answer));
        let remark = match answer {
            Err(refusal) if line.expected.is_none() => {
                Diagnostic::warning("pane::refused", format!("this is refused: {refusal}"))
                    .label(line.message.span, "it has no effect")
                    .label(refusal.rival, "this came first")
                    .help("write `False <-` before it if that is meant")
            }
            Ok(Reply::Partly(shortfalls)) => {
                Diagnostic::warning("pane::partial", "this is accepted in part")
                    .label(line.message.span, shortfalls.join("; "))
            }
            _ => continue,
        };
        cx.warnings.push(remark);
    }
    if !errors.is_empty() {
        return Err(errors);
    }
    let time = cx.time.unwrap_or(engine.now());

    engine.program(time, cx)
}
