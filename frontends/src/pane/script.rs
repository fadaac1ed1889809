//! Scripts: messages in order, each perhaps with the reply that it expects.

use std::sync::LazyLock;

use coder_nta::{Diagnostic, SourceId, Span};

use super::grammar::{MessageParser, ScriptParser};
use super::message::{Line, Message, Refusal, Reply};

/// Parses `text`, the content of `source`.
///
/// # Errors
/// It is not a script.
pub fn read_script(source: SourceId, text: &str) -> Result<Vec<Line>, Diagnostic> {
    static PARSER: LazyLock<ScriptParser> = LazyLock::new(ScriptParser::new);
    let lines = PARSER.parse(source, text);
    lines.map_err(|error| Diagnostic::syntax("pane::syntax", source, text, error))
}

impl Message {
    /// Parses one statement with its full stop, as a client sends it.
    ///
    /// # Errors
    /// It is not one.
    pub fn parse(source: SourceId, text: &str) -> Result<Message, Diagnostic> {
        static PARSER: LazyLock<MessageParser> = LazyLock::new(MessageParser::new);
        let message = PARSER.parse(source, text);
        message.map_err(|error| Diagnostic::syntax("pane::syntax", source, text, error))
    }

    /// Where it is written.
    pub fn span(&self) -> Span {
        self.span
    }
}

impl Line {
    /// The error for an answer that is not the one expected.
    pub fn surprise(&self, answer: &Result<Reply, Refusal>) -> Option<Diagnostic> {
        let error = |message: String, label| {
            Diagnostic::error("pane::unexpected", message).label(self.message.span, label)
        };
        match (self.expected?, answer) {
            (true, Err(refusal)) => Some(
                error(format!("this is refused: {refusal}"), "the script expects `True`")
                    .label(refusal.rival, "this came first"),
            ),
            (false, Ok(_)) => Some(error("this is accepted".into(), "the script expects `False`")),
            _ => None,
        }
    }
}
