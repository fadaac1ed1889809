//! Where a test of a port is about ICMP's type or code, as it is in OpenFlow 1.0.
//!
//! That is wherever the tests around it leave no other protocol, so that as a test of a port it could never hold.

use coder_nta::Field;

use super::algebra::Key;

/// Whether a test passes only ICMP, and whether it fails only ICMP.
#[derive(Clone, Copy, Default)]
pub(crate) struct OnlyIcmp {
    pub passes: bool,
    pub fails: bool,
}

impl std::ops::Not for OnlyIcmp {
    type Output = Self;

    fn not(self) -> Self {
        Self { passes: self.fails, fails: self.passes }
    }
}

impl OnlyIcmp {
    /// For a test that the protocol is `number`.
    pub fn of_protocol(number: i64) -> Self {
        Self { passes: [Field::ICMP, Field::ICMPV6].contains(&(number as u64)), fails: false }
    }

    pub fn all(parts: impl IntoIterator<Item = Self>) -> Self {
        let both =
            |a: Self, b: Self| Self { passes: a.passes || b.passes, fails: a.fails && b.fails };
        parts.into_iter().reduce(both).unwrap_or_default()
    }

    pub fn any(parts: impl IntoIterator<Item = Self>) -> Self {
        !Self::all(parts.into_iter().map(|part| !part))
    }
}

/// The field of ICMP that `field` spells.
pub(crate) fn in_icmp(field: Field) -> Field {
    match field {
        Field::SrcPort => Field::IcmpType,
        Field::DstPort => Field::IcmpCode,
        other => other,
    }
}

impl Key {
    pub fn in_icmp(self) -> Key {
        if let Key::Header(field) = self { Key::Header(in_icmp(field)) } else { self }
    }
}
