//! A flow's match as Open vSwitch prints it, which is how a user is shown one.

use std::fmt::{self, Display, Formatter};

use coder_nta::Pattern;
use itertools::Itertools;

use super::print::protocol;
use super::{Field, FlowKey, Match, Seen, Spelling, Spelt, VLAN_PRESENT};

/// From the lowest bit.
pub(super) const TCP_FLAGS: [&str; 12] =
    ["fin", "syn", "rst", "psh", "ack", "urg", "ece", "cwr", "ns", "[200]", "[400]", "[800]"];
/// Where the priority lies in `vlan_tci`, which is [`Field::VlanVid`] below that.
pub(super) const PCP_SHIFT: u32 = 13;
/// Where the DSCP lies in `nw_tos`.
pub(super) const DSCP_SHIFT: u32 = 2;

impl FlowKey {
    /// What it asks of a field of at most 64 bits.
    pub fn pattern(&self, field: Field) -> Option<Pattern> {
        let own = self.matches().iter().filter_map(Seen::known).find(|own| own.field == field)?;
        Some(Pattern { value: own.value as u64, mask: own.mask.unwrap_or(field.largest()) as u64 })
    }

    /// Each part of the match, with the protocol first and the others in the order of the alphabet.
    pub fn words(&self) -> Vec<String> {
        let known = self.matches().iter().filter_map(Seen::known).copied().collect_vec();
        let (protocol, implied) = protocol(&known).unzip();
        let mut words = Vec::from_iter(protocol.map(str::to_owned));
        for seen in self.matches() {
            let own = match seen {
                Seen::Known(own) => own,
                Seen::Unknown(text) => {
                    words.push(text.to_string());
                    continue;
                }
            };
            let name = own.field.describe().dumped;
            match own.field {
                field if implied.is_some_and(|fields| fields.contains(&field)) => {}
                Field::VlanVid => words.extend(self.vlan_words(*own)),
                Field::VlanPcp => {}
                Field::IpDscp => words.push(format!("{name}={}", own.value << DSCP_SHIFT)),
                Field::TcpFlags => words.push(format!("{name}={}", flags(own))),
                _ => words.push(format!("{name}={}", Spelt(own, Spelling::Dumped))),
            }
        }
        words.sort_by(|a, b| (a.contains('='), a).cmp(&(b.contains('='), b)));
        words
    }

    fn vlan_words(&self, vid: Match) -> Vec<String> {
        let pcp = self.pattern(Field::VlanPcp);
        if vid.vlan_id().is_some() || vid == Match::TAGGED && pcp.is_some() {
            let id = vid.vlan_id().map(|id| format!("dl_vlan={id}"));
            return id
                .into_iter()
                .chain(pcp.map(|own| format!("dl_vlan_pcp={}", own.value)))
                .collect();
        }
        let pcp = pcp.unwrap_or(Pattern { value: 0, mask: 0 });
        let vid_mask = vid.mask.map_or(u64::from(2 * VLAN_PRESENT - 1), |mask| mask as u64);
        let value = vid.value as u64 | pcp.value << PCP_SHIFT;
        vec![match vid_mask | pcp.mask << PCP_SHIFT {
            0xffff => format!("vlan_tci={value:#06x}"),
            mask => format!("vlan_tci={value:#06x}/{mask:#06x}"),
        }]
    }
}

fn flags(&Match { value, mask, .. }: &Match) -> String {
    let named = |bits: u128| TCP_FLAGS.iter().zip(0..).filter(move |own| bits >> own.1 & 1 == 1);
    match mask {
        None if value == 0 => "0".to_owned(),
        None => named(value).map(|own| own.0).join("|"),
        Some(mask) => named(mask)
            .flat_map(|(&name, bit)| [if value >> bit & 1 == 1 { "+" } else { "-" }, name])
            .collect(),
    }
}

impl Display for FlowKey {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        write!(f, "table={},priority={}", self.table, self.priority)?;
        self.words().iter().try_for_each(|word| write!(f, ",{word}"))
    }
}
