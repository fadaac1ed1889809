//! An Open vSwitch, through `ovs-ofctl`.

use itertools::Itertools;

use crate::error::Error;
use crate::programs::{command, run};
use crate::update::openflow::Flows;

pub struct OpenFlow {
    address: String,
    /// What it ran when it was last read or changed, unless a change has failed since.
    known: Option<Flows>,
}

fn ofctl(words: &[&str], input: &str) -> Result<(String, String), Error> {
    // A switch that does not answer is found by a read, so those give up sooner.
    let timeout = if input.is_empty() { "--timeout=30" } else { "--timeout=300" };
    let options = ["-O", "OpenFlow13", "--no-names", "--color=never", "-vsyslog:off", timeout];
    run(command("ovs-ofctl").args(options).args(words), input)
}

/// Flows as a switch would print them.
pub(super) fn respelt(flows: &str) -> Result<String, Error> {
    // A match that lacks its prerequisites is left out, with only a warning.
    match ofctl(&["parse-flows", "-"], flows)? {
        (text, warnings) if warnings.is_empty() => Ok(text),
        (_, warnings) => Err(Error::refused(warnings.lines().take(3).join("\n"))),
    }
}

impl OpenFlow {
    pub fn at(address: &str) -> OpenFlow {
        OpenFlow { address: address.to_owned(), known: None }
    }

    /// Runs a verb of `ovs-ofctl` on it.
    pub fn ask(&self, verb: &str, more: &[&str]) -> Result<String, Error> {
        Ok(ofctl(&[&[verb, &self.address], more].concat(), "")?.0)
    }

    /// Its datapath id and its fragment mode.
    pub fn configuration(&self) -> Result<(u64, String), Error> {
        let shown = self.ask("show", &[])?;
        let after = |mark| shown.rsplit_once(mark)?.1.split_whitespace().next();
        let dpid = after(" dpid:").and_then(|own| u64::from_str_radix(own, 16).ok());
        dpid.zip(after(" frags=").map(str::to_owned))
            .ok_or_else(|| Error::unintelligible("`ovs-ofctl show` cannot be understood"))
    }

    pub fn read(&self) -> Result<Flows, Error> {
        let flows = self.ask("dump-flows", &["--no-stats"])?;
        Flows::read(&flows, &self.ask("dump-groups", &[])?, &self.ask("dump-meters", &[])?)
            .map_err(|line| Error::unintelligible(format!("cannot understand `{line}`")))
    }

    /// Reads it, so that the next change need not.
    pub fn survey(&mut self) -> Result<Flows, Error> {
        self.read().inspect(|flows| self.known = Some(flows.clone()))
    }

    pub fn bundle(&self, lines: &str) -> Result<(), Error> {
        if lines.is_empty() {
            return Ok(());
        }
        ofctl(&["bundle", &self.address, "-"], lines).map(drop)
    }

    pub fn install(&mut self, target: &Flows) -> Result<(), Error> {
        let commands = self.known.take().map_or_else(|| self.read(), Ok)?.commands(target);
        let send = |all: &[(&str, String)]| {
            all.iter().try_for_each(|own| self.ask(own.0, &[&own.1]).map(drop))
        };
        send(&commands.before)?;
        self.bundle(&commands.bundle)?;
        send(&commands.after)?;
        self.known = Some(target.clone());
        Ok(())
    }
}
