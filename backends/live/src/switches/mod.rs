//! Reading and changing running switches, through their own tools.

mod address;
mod console;
mod database;
mod openflow;
mod p4;

use std::time::Duration;

use coder_format::SwitchEntry;
use coder_nta::Diagnostic;
use rayon::prelude::*;

use crate::built::{Built, is_p4};
use crate::error::Error;
use crate::update::Rules;
use crate::update::openflow::Flows;
use openflow::OpenFlow;
use p4::SimpleSwitch;

pub use address::Address;
pub use console::Console;
pub use database::{Bridge, Daemon, Database};
pub use p4::compile_p4;

pub enum Connection<'a> {
    OpenFlow(OpenFlow),
    P4(SimpleSwitch<'a>),
}

/// The rules of each switch of a build, in the order of its manifest.
pub fn built_rules(output: &dyn Built) -> Result<Vec<Rules>, Error> {
    let manifest = output.manifest();
    let each = manifest.switches.par_iter().map(|switch| {
        let file = |ending| output.switch_file(&switch.name, ending);
        let read = || {
            if is_p4(switch) {
                return p4::built(file(".p4"), file(".commands")).map(Rules::P4);
            }
            let mut flows =
                Flows::read(&openflow::respelt(file(".flows"))?, file(".groups"), file(".meters"))
                    .map_err(Error::unintelligible)?;
            for (name, range) in &manifest.state_ranges {
                if manifest.state.get(name) == Some(&switch.name) {
                    flows.label(name, range);
                }
            }
            Ok(Rules::OpenFlow(flows))
        };
        read().map_err(|why: Error| {
            why.about(format!("cannot read the rules built for `{}`", switch.name))
        })
    });
    each.collect()
}

impl<'a> Connection<'a> {
    pub fn open(
        address: &Address,
        output: &'a dyn Built,
        switch: &SwitchEntry,
    ) -> Result<Self, Error> {
        Ok(match address {
            Address::OpenFlow(target) => Connection::OpenFlow(OpenFlow::at(target)),
            Address::Thrift { host, port, inside } => {
                let console = Console::open(host, *port, inside.as_deref())?;
                Connection::P4(SimpleSwitch::new(console, output.switch_file(&switch.name, ".p4"))?)
            }
        })
    }

    /// What it runs, or `None` if that is another P4 program than the build's.
    pub fn read(&mut self) -> Result<Option<Rules>, Error> {
        match self {
            Connection::OpenFlow(switch) => Ok(Some(Rules::OpenFlow(switch.survey()?))),
            Connection::P4(switch) => Ok(switch.read()?.map(Rules::P4)),
        }
    }

    /// Gives an Open vSwitch a fragment mode, which it keeps until its bridge is made anew.
    pub fn set_frags(&self, mode: &str) -> Result<(), Error> {
        match self {
            Connection::OpenFlow(switch) => switch.ask("set-frags", &[mode]).map(drop),
            Connection::P4(_) => Err(Error::mismatch("a P4 switch has no fragment mode")),
        }
    }

    /// Sends what differs between the switch and `rules`. A frame is out of the switch within `drain`.
    pub fn install(&mut self, rules: &Rules, drain: Duration) -> Result<(), Error> {
        match (self, rules) {
            (Connection::OpenFlow(switch), Rules::OpenFlow(flows)) => switch.install(flows),
            (Connection::P4(switch), Rules::P4(entries)) => switch.install(entries, drain),
            _ => Err(Error::mismatch("it is another kind of switch")),
        }
    }
}

/// A switch that has answered, with what it runs. That is `None` for another P4 program than the build's.
pub type Reached<'a> = (Connection<'a>, Option<Rules>);

/// Reads every switch, after `prepare`. The addresses and the results are in the order of the manifest.
pub fn reach<'a>(
    output: &'a dyn Built,
    addresses: &[Address],
    prepare: impl Fn(&mut Connection<'_>) + Sync,
) -> Vec<Result<Reached<'a>, Diagnostic>> {
    let each = output.manifest().switches.par_iter().zip(addresses).map(|(switch, address)| {
        let attempt = || {
            let mut connection = Connection::open(address, output, switch)?;
            prepare(&mut connection);
            let running = connection.read()?;
            Ok((connection, running))
        };
        attempt().map_err(|why: Error| {
            Diagnostic::error("live::unreachable", format!("cannot read `{}`: {why}", switch.name))
        })
    });
    each.collect()
}
