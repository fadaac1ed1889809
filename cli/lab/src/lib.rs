//! Real switches and hosts in private network namespaces.
//!
//! It serves `coder lab` and the end-to-end tests, and is no part of the stable interface.
#![doc(hidden)]

mod home;
mod hosts;
pub mod mininet;
mod namespace;
mod network;
mod output;
mod ovs;
mod services;
mod system;
mod wiring;

pub use coder_live::programs::{find, wait_for};
pub use coder_live::switches::{Console, compile_p4};
pub use home::Home;
pub use namespace::{Namespace, Sandbox};
pub use network::Network;
pub use output::Output;
pub use ovs::{Bridge, Ovs};
