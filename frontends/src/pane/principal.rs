//! Who speaks, and who holds a share.

use std::fmt;
use std::net::Ipv4Addr;

/// An application that a user runs on a host.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Principal {
    /// The user.
    pub user: String,
    /// The host. One that is not known fits only a grant to every host.
    pub host: Option<Ipv4Addr>,
    /// The application, likewise.
    pub application: Option<String>,
}

impl Principal {
    /// A user whose host and application are not known.
    pub fn new(user: impl Into<String>) -> Self {
        Self { user: user.into(), host: None, application: None }
    }
}

impl fmt::Display for Principal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.host.is_none() && self.application.is_none() {
            return f.write_str(&self.user);
        }
        let host = self.host.map_or("*".to_owned(), |host| host.to_string());
        write!(f, "({}, {host}, {})", self.user, self.application.as_deref().unwrap_or("*"))
    }
}

/// A set of principals. `None` is a wildcard.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(super) struct Holders {
    pub user: Option<String>,
    pub host: Option<Ipv4Addr>,
    pub application: Option<String>,
}

impl Holders {
    /// The narrowest set that has `principal`.
    pub fn like(principal: &Principal) -> Self {
        let Principal { user, host, application } = principal.clone();
        Self { user: Some(user), host, application }
    }

    pub fn include(&self, principal: &Principal) -> bool {
        self.user.as_ref().is_none_or(|user| *user == principal.user)
            && (self.host.is_none() || self.host == principal.host)
            && (self.application.is_none() || self.application == principal.application)
    }
}
