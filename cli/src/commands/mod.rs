//! One module for each command.

pub(crate) mod build;
pub(crate) mod completions;
pub(crate) mod delegation;
pub(crate) mod init;
pub(crate) mod live;
pub(crate) mod test;
pub(crate) mod topo;
pub(crate) mod trace;
pub(crate) mod verify;
pub(crate) mod view;
