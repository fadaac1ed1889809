//! Real switches and hosts in private network namespaces, for `coder lab` and the end-to-end tests.
//!
//! Errors are what the failing program said.

mod namespace;
mod network;
mod ovs;
mod services;
pub(super) mod system;
mod wiring;

pub use super::programs::{find, wait_for};
pub use super::switches::{Console, compile_p4};
pub use namespace::{Namespace, Sandbox};
pub use network::Network;
pub use ovs::{Bridge, Ovs};
pub(super) use wiring::Wiring;
