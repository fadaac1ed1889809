//! Why a variable cannot be held in some form. Each message is to follow "which".

use thiserror::Error;

/// Why a variable is no finite machine. A field is given by its name.
#[derive(Debug, Error)]
pub(crate) enum NotFinite {
    #[error("has `{0}` in its key")]
    KeyField(String),
    #[error("has a key of more than {0} parts")]
    LongKey(usize),
    #[error("stores `{0}`")]
    StoresField(String),
    #[error("is compared with `{0}`")]
    ComparedWithField(String),
    #[error("one packet writes twice")]
    WrittenTwice,
    #[error("one packet uses again after writing it")]
    UsedAfterWrite,
    #[error("counts without limit")]
    Counts,
    #[error("counts up and down without limit")]
    CountsBothWays,
    #[error("spans more than {0} values")]
    Wide(i64),
}

/// Why the OpenState switch cannot hold a finite machine.
#[derive(Debug, Error)]
pub(crate) enum NotNative {
    #[error("is written by two different keys")]
    TwoUpdateKeys,
    #[error("has keys whose parts differ in width or are different constants")]
    UnlikeKeys,
    #[error("has one cell for a TCP port and a UDP port")]
    SharedByProtocols,
    #[error("has a field of ICMP or more than six parts in its key")]
    Key,
}
