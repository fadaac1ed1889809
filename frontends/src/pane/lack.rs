//! Why a share may not make a request.

use std::fmt;

/// What a share is short of. Rates are in Mbit/s.
#[derive(Clone, Debug)]
pub(super) enum Lack {
    /// It may never do what the verb says.
    Privilege(&'static str),
    Duration {
        verb: &'static str,
        longest: u64,
    },
    ReservationUnder(u64),
    ReservationOver(u64),
    LimitUnder(u64),
    Waypoint(String),
    Avoidance(String),
    Bandwidth {
        left: u64,
        most: u64,
        time: u64,
    },
    Tokens {
        time: u64,
    },
}

impl fmt::Display for Lack {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Lack::Privilege(verb) => write!(f, "may not {verb}"),
            Lack::Duration { verb, longest } => {
                write!(f, "may {verb} for at most {longest} seconds")
            }
            Lack::ReservationUnder(least) => write!(f, "may reserve no less than {least} Mbit/s"),
            Lack::ReservationOver(most) => write!(f, "may reserve at most {most} Mbit/s"),
            Lack::LimitUnder(floor) => write!(f, "may limit only to more than {floor} Mbit/s"),
            Lack::Waypoint(place) => write!(f, "may not send traffic through `{place}`"),
            Lack::Avoidance(place) => write!(f, "may not avoid `{place}`"),
            Lack::Bandwidth { left, most, time } => {
                write!(f, "has {left} of its {most} Mbit/s left at time {time}")
            }
            Lack::Tokens { time } => write!(f, "would run out of tokens at time {time}"),
        }
    }
}
