//! Why a switch or another program did not do what was asked.

use std::fmt::Display;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ErrorKind {
    /// The operating system would not do something, or a program is not installed.
    System,
    /// A program or a switch was asked, and failed.
    Refused,
    /// A program or a switch has stopped, or takes too long.
    Unanswered,
    /// An answer or a file cannot be understood.
    Unintelligible,
    /// A switch is not what the build takes it for.
    Mismatch,
}

/// The message is often what the failing program said.
#[derive(Clone, Debug, thiserror::Error)]
#[error("{message}")]
pub struct Error {
    pub kind: ErrorKind,
    message: String,
}

impl Error {
    pub fn system(message: impl Display) -> Self {
        Self { kind: ErrorKind::System, message: message.to_string() }
    }

    pub fn refused(message: impl Display) -> Self {
        Self { kind: ErrorKind::Refused, message: message.to_string() }
    }

    pub fn unanswered(message: impl Display) -> Self {
        Self { kind: ErrorKind::Unanswered, message: message.to_string() }
    }

    pub fn unintelligible(message: impl Display) -> Self {
        Self { kind: ErrorKind::Unintelligible, message: message.to_string() }
    }

    pub fn mismatch(message: impl Display) -> Self {
        Self { kind: ErrorKind::Mismatch, message: message.to_string() }
    }

    /// The same error, with what it is about in front.
    pub fn about(self, subject: impl Display) -> Self {
        Self { message: format!("{subject}: {}", self.message), ..self }
    }
}
