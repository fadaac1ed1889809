//! A prefix of either IP version.

use std::fmt;
use std::net::{IpAddr, Ipv4Addr};

use coder_nta::{Diagnostic, Ipv6Prefix, Network, Prefix, Span};

/// The first and last address, which are of one version. Those of IPv4 sort first.
pub(crate) type Range = (IpAddr, IpAddr);

/// An address or a prefix, as it is written.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct IpPrefix {
    pub address: IpAddr,
    pub length: u8,
}

pub(crate) fn ipv4(number: u64) -> IpAddr {
    Ipv4Addr::from(number as u32).into()
}

pub(crate) fn ipv6(number: u128) -> IpAddr {
    IpAddr::V6(number.into())
}

impl From<Prefix> for IpPrefix {
    fn from(Prefix { address, length }: Prefix) -> Self {
        Self { address: ipv4(address.into()), length }
    }
}

impl From<Ipv6Prefix> for IpPrefix {
    fn from(Ipv6Prefix { address, length }: Ipv6Prefix) -> Self {
        Self { address: ipv6(address), length }
    }
}

impl IpPrefix {
    pub fn parse(text: &str) -> Option<Self> {
        Prefix::parse(text).map(Self::from).or_else(|| Ipv6Prefix::parse(text).map(Self::from))
    }

    pub fn range(self) -> Range {
        let length = self.length;
        match self.address {
            IpAddr::V4(own) => {
                let (first, last) = Prefix { address: own.into(), length }.range();
                (ipv4(first), ipv4(last))
            }
            IpAddr::V6(own) => {
                let (first, last) = Ipv6Prefix { address: own.into(), length }.range();
                (ipv6(first), ipv6(last))
            }
        }
    }

    /// Itself, unless switches do not read its version.
    pub fn in_network(self, network: &Network, span: Span) -> Result<Self, Diagnostic> {
        let is_read = self.address.is_ipv4() || network.has_ipv6();
        if is_read { Ok(self) } else { Err(network.lack_of_ipv6(span)) }
    }
}

impl fmt::Display for IpPrefix {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (first, last) = self.range();
        write!(f, "{}", self.address)?;
        if first == last { Ok(()) } else { write!(f, "/{}", self.length) }
    }
}
