//! Why a message is refused.

use std::fmt;

use coder_nta::Rate;

use super::flows::Flows;
use super::lack::Lack;
use super::message::Refusal;
use super::principal::Principal;

/// Why the shares or the network cannot take a message.
#[derive(Clone, Debug)]
pub(super) enum Fault {
    NoUser(String),
    UserExists(String),
    AddressTaken {
        by: String,
    },
    NoShare(String),
    ShareExists(String),
    NotHeld {
        principal: Principal,
        share: String,
    },
    Outside {
        flows: Box<Flows>,
        outer: Box<Flows>,
        share: String,
    },
    /// `limit` is the privilege that would keep within it.
    ExceedsParent {
        parent: String,
        limit: String,
    },
    Lacks {
        share: String,
        lack: Lack,
    },
    PortsWithoutTransport,
    TypeWithoutIcmp,
    ClockOverflow,
    BeginsInPast {
        now: u64,
    },
    EndsTooSoon {
        start: u64,
    },
    NoNode(String),
    UserWithoutAddress(String),
    RateByMac,
    NoPairs(Box<Flows>),
    Unmeterable(Rate),
    TooManyWaypoints {
        most: usize,
    },
    /// `way` is the ends of a route and its detour, in words.
    NoRoute {
        way: String,
    },
    NoRoom {
        way: String,
        rate: Rate,
        full: Option<Box<FullLink>>,
    },
}

/// The first link that is too full for a reservation.
#[derive(Clone, Debug)]
pub(super) struct FullLink {
    pub from: String,
    pub to: String,
    pub time: u64,
    pub left: Rate,
}

impl fmt::Display for Fault {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Fault::NoUser(name) => write!(f, "there is no user `{name}`"),
            Fault::UserExists(name) => write!(f, "the user `{name}` already exists"),
            Fault::AddressTaken { by } => write!(f, "`{by}` already has one of these addresses"),
            Fault::NoShare(name) => write!(f, "there is no share `{name}`"),
            Fault::ShareExists(name) => write!(f, "the share `{name}` already exists"),
            Fault::NotHeld { principal, share } => {
                write!(f, "`{principal}` does not hold `{share}`")
            }
            Fault::Outside { flows, outer, share } => {
                write!(f, "{flows} is not within {outer} of `{share}`")
            }
            Fault::ExceedsParent { parent, limit } => {
                write!(f, "it must fit `{parent}`, which has {limit}")
            }
            Fault::Lacks { share, lack } => write!(f, "`{share}` {lack}"),
            Fault::PortsWithoutTransport => write!(f, "only TCP and UDP have ports"),
            Fault::TypeWithoutIcmp => write!(f, "only ICMP has a type and a code"),
            Fault::ClockOverflow => write!(f, "the clock cannot go that far"),
            Fault::BeginsInPast { now } => write!(f, "it begins before now, which is {now}"),
            Fault::EndsTooSoon { start } => {
                write!(f, "it must end after its start, which is {start}")
            }
            Fault::NoNode(place) => write!(f, "no one node of the topology is `{place}`"),
            Fault::UserWithoutAddress(user) => write!(
                f,
                "no switch can tell which packets are those of `{user}`; write `AddUser {user} at ADDRESS`"
            ),
            Fault::RateByMac => {
                write!(f, "a rate is for pairs of hosts, so name them by IPv4 address too")
            }
            Fault::NoPairs(flows) => write!(f, "no two hosts of the topology exchange {flows}"),
            Fault::Unmeterable(rate) => write!(f, "no meter can hold each pair of hosts to {rate}"),
            Fault::TooManyWaypoints { most } => {
                write!(f, "some packets would have more than {most} waypoints")
            }
            Fault::NoRoute { way } => write!(f, "there is no route {way}"),
            Fault::NoRoom { way, rate, full } => {
                write!(f, "no route {way} has room for {rate}")?;
                full.as_deref().into_iter().try_for_each(|FullLink { from, to, time, left }| {
                    write!(f, ": at time {time}, {from} -> {to} has {left} left")
                })
            }
        }
    }
}

impl From<Fault> for Refusal {
    fn from(fault: Fault) -> Self {
        Self::from(fault.to_string())
    }
}
