//! The state of a PANE service, and how each message changes it.

use coder_nta::Context;

use super::fabric::Fabric;
use super::fault::Fault;
use super::flows::{Flows, Key};
use super::message::{Forecast, Message, Refusal, Reply, Statement};
use super::policy::{Atom, Policy};
use super::principal::Principal;
use super::privileges::{Places, Privileges};
use super::shares::ROOT_USER;

/// The clock stays far enough below the end of time for any window to fit after it.
const LATEST: u64 = 1 << 60;

#[derive(Clone, Debug)]
pub(super) struct Hint {
    pub forecast: Forecast,
    /// It reserves 0 if the hint gives no rate.
    pub atom: Atom,
}

/// Shares, accepted requests and a clock. It reads and writes nothing, and only `Tick` moves its time.
#[derive(Clone, Debug, Default)]
pub struct Engine<'n> {
    pub(super) now: u64,
    pub(super) policy: Policy,
    pub(super) hints: Vec<Hint>,
    pub(super) fabric: Option<Fabric<'n>>,
}

impl<'n> Engine<'n> {
    /// An engine that also refuses what the network of `cx` cannot carry. The default one judges by
    /// the shares alone.
    pub fn on(cx: &Context<'n>) -> Self {
        Self { fabric: Some(Fabric::new(cx)), ..Self::default() }
    }

    /// The time, in seconds from 0.
    pub fn now(&self) -> u64 {
        self.now
    }

    /// Does what `sender` asks. The caller vouches for who that is.
    ///
    /// # Errors
    /// The message is refused.
    pub fn handle(&mut self, sender: &Principal, message: &Message) -> Result<Reply, Refusal> {
        self.policy.shares.require_user(&sender.user)?;
        let mut statement = message.statement.clone();
        if self.fabric.as_ref().is_none_or(|fabric| !fabric.hosts.network.has_ipv6()) {
            statement.flows_mut().into_iter().for_each(Flows::forget_versions);
        }
        match &statement {
            Statement::AddUser { .. } | Statement::Tick(_) if sender.user != ROOT_USER => {
                return Err(format!("only `{ROOT_USER}` may add users and move the clock").into());
            }
            Statement::AddUser { name, addresses } => {
                self.policy.shares.add_user(name, addresses)?
            }
            Statement::Tick(seconds) if self.now + seconds > LATEST => {
                return Err(Fault::ClockOverflow.into());
            }
            Statement::Tick(seconds) => self.now += seconds,
            Statement::NewShare { name, flows, privileges, parent } => {
                let share = (name.as_str(), possible(flows)?, self.located(privileges.clone())?);
                self.policy.shares.create(sender, share, parent)?;
            }
            Statement::Grant { share, to } => self.policy.shares.grant(sender, share, to)?,
            Statement::Request { action, mode, scope } => {
                return self.request(self.draft(sender, action, scope, message.span)?, *mode);
            }
            Statement::Hint { forecast, scope } => {
                self.hint(sender, *forecast, scope, message.span)?;
            }
            Statement::GetSchedule(share) => return Ok(Reply::List(self.schedule(sender, share)?)),
            Statement::ListShares => {
                return Ok(Reply::List(self.share_names(|share| share.is_held_by(sender))));
            }
            Statement::ListSharesByFlowGroup(flows) => {
                let flows = possible(flows)?;
                return Ok(Reply::List(self.share_names(|share| share.flows.meets(flows))));
            }
            Statement::ListRequests(flows) => {
                return Ok(Reply::List(self.requests_on(possible(flows)?)));
            }
        }
        Ok(Reply::Done)
    }

    /// A node's name, so that two ways to write one node are equal.
    pub(super) fn place(&self, written: &str) -> Result<String, Fault> {
        match &self.fabric {
            Some(fabric) => Ok(fabric.hosts.network[fabric.hosts.locate(written)?].name.clone()),
            None => Ok(written.to_owned()),
        }
    }

    fn located(&self, mut privileges: Privileges) -> Result<Privileges, Fault> {
        for places in [&mut privileges.waypoint, &mut privileges.avoid] {
            if let Places::Among(names) = places {
                *names = names.iter().map(|name| self.place(name)).collect::<Result<_, _>>()?;
            }
        }
        Ok(privileges)
    }
}

pub(super) fn possible(flows: &Flows) -> Result<&Flows, Fault> {
    let is_typed = flows.narrows(Key::IcmpType) || flows.narrows(Key::IcmpCode);
    let fault = if is_typed { Fault::TypeWithoutIcmp } else { Fault::PortsWithoutTransport };
    if flows.is_empty() { Err(fault) } else { Ok(flows) }
}
