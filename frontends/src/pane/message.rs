//! What principals say, and what they are told.

use std::fmt;

use coder_nta::Span;

use super::flows::{Flows, IPV6, Range};
use super::principal::{Holders, Principal};
use super::privileges::Privileges;

/// One statement of PANE's text protocol.
#[derive(Clone, Debug)]
pub struct Message {
    pub(super) statement: Statement,
    pub(super) span: Span,
}

/// One entry of a script.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Line {
    /// Whether the script says that the message is accepted, if it says.
    pub expected: Option<bool>,
    /// Who sends it.
    pub sender: Principal,
    /// What is sent.
    pub message: Message,
}

#[derive(Clone, Debug)]
pub(super) enum Statement {
    AddUser { name: String, addresses: Vec<Range> },
    Tick(u64),
    NewShare { name: String, flows: Flows, privileges: Privileges, parent: String },
    Grant { share: String, to: Holders },
    Request { action: Action, mode: Mode, scope: Scope },
    Hint { forecast: Forecast, scope: Scope },
    GetSchedule(String),
    ListShares,
    ListSharesByFlowGroup(Flows),
    ListRequests(Flows),
}

impl Statement {
    pub fn flows_mut(&mut self) -> Option<&mut Flows> {
        match self {
            Statement::NewShare { flows, .. }
            | Statement::Request { scope: Scope { flows, .. }, .. }
            | Statement::Hint { scope: Scope { flows, .. }, .. }
            | Statement::ListSharesByFlowGroup(flows)
            | Statement::ListRequests(flows) => Some(flows),
            _ => None,
        }
    }

    pub fn names_ipv6(&self) -> bool {
        match self {
            Statement::AddUser { addresses, .. } => addresses.iter().any(|own| own.0 >= IPV6.0),
            other => other.clone().flows_mut().is_some_and(|flows| flows.is_only_ipv6()),
        }
    }
}

/// Which traffic a request or hint is about, when, and on whose authority.
#[derive(Clone, Debug)]
pub(super) struct Scope {
    pub flows: Flows,
    pub share: String,
    pub from: Time,
    /// `None` is for ever.
    pub to: Option<Time>,
}

#[derive(Clone, Copy, Debug)]
pub(super) enum Time {
    At(u64),
    FromNow(i64),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Mode {
    /// Strict as the release is: allows and denies are checked only against each other, and rates
    /// not at all.
    Unmarked,
    Strict,
    Partial,
}

/// Rates are in Mbit/s.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) enum Action {
    Allow,
    Deny,
    Reserve(u64),
    Limit(u64),
    Waypoint(String),
    Avoid(String),
}

impl Action {
    pub fn on(&self, flows: &Flows) -> String {
        match self {
            Action::Allow => format!("allow{flows}"),
            Action::Deny => format!("deny{flows}"),
            Action::Reserve(rate) => format!("reserve{flows} = {rate}"),
            Action::Limit(rate) => format!("ratelimit{flows} = {rate}"),
            Action::Waypoint(place) => format!("waypoint{flows} = {place}"),
            Action::Avoid(place) => format!("avoid{flows} = {place}"),
        }
    }
}

/// What a hint says of the traffic to come.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Forecast {
    pub megabytes: Option<u64>,
    pub seconds: Option<u64>,
}

/// The answer to a message that is not refused.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Reply {
    /// It is done in full.
    Done,
    /// A request is accepted, and falls short in each of these ways.
    Partly(Vec<String>),
    /// The answer to a query, an item at a time.
    List(Vec<String>),
}

/// Why a message was refused. It has changed nothing.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Refusal {
    /// In words.
    pub reason: String,
    /// The earlier request that stands in its way, if one does.
    pub rival: Option<Span>,
}

impl From<String> for Refusal {
    fn from(reason: String) -> Self {
        Self { reason, rival: None }
    }
}

impl fmt::Display for Refusal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.reason)
    }
}

impl std::error::Error for Refusal {}
