use std::collections::BTreeMap;

use crate::address::{join, split};
use crate::{Field, Operand};

/// New values for header fields. All of them read the packet as it entered the network. A tag that
/// they add holds zeros, unless they say otherwise. An IPv6 address is changed [as a whole](ipv6_rewrite).
pub type Rewrites = BTreeMap<Field, Operand>;

const IN_TAG: [Field; 2] = [Field::VlanId, Field::VlanPcp];

impl Operand {
    /// The operand, read after `rewrites`, in terms of the packet before them.
    #[must_use]
    pub fn after(self, rewrites: &Rewrites) -> Operand {
        let Some(field) = self.field() else { return self };
        if field.is_address() {
            return address_after(field, rewrites).unwrap_or(self);
        }
        let in_new_tag = IN_TAG.contains(&field) && rewrites.contains_key(&Field::VlanTagged);
        rewrites.get(&field).copied().unwrap_or(if in_new_tag {
            Operand::Constant(0)
        } else {
            self
        })
    }
}

fn address_after(field: Field, rewrites: &Rewrites) -> Option<Operand> {
    let whole = |part: Operand| part.field().and_then(Field::address).map_or(part, Operand::Field);
    if let Some(&new) = field.in_ipv4().and_then(|own| rewrites.get(&own)) {
        return Some(whole(new));
    }
    let words = field.words()?.map(|word| rewrites.get(&word).copied());
    let number = |word| if let Some(Operand::Constant(value)) = word { value as u32 } else { 0 };
    Some(match words[0]? {
        copied @ Operand::Field(_) => whole(copied),
        _ => Operand::ipv6(join(words.map(number))),
    })
}

/// The rewrites that give the IPv6 form of an [address](Field::address) the `value`, which is a number or
/// another address. They are empty if either is something else.
pub fn ipv6_rewrite(field: Field, value: Operand) -> Rewrites {
    let numbers = |address| split(address).map(|word| Operand::Constant(word.into()));
    let values = match value {
        Operand::Constant(number) => u128::try_from(number).ok().map(numbers),
        Operand::Ipv6(words) => Some(numbers(join(words))),
        Operand::Field(source) => source.words().map(|words| words.map(Operand::Field)),
    };
    field.words().into_iter().flatten().zip(values.into_iter().flatten()).collect()
}

/// The rewrites that do `first`, and then `later` to its result.
pub fn followed_by(first: &Rewrites, later: &Rewrites) -> Rewrites {
    let mut all = first.clone();
    all.extend(later.iter().map(|(&field, value)| (field, value.after(first))));
    let [before, after] = [first, later].map(|rewrites| rewrites.get(&Field::VlanTagged));
    if after == Some(&Operand::Constant(0)) {
        all.retain(|field, _| !IN_TAG.contains(field));
    } else if before.is_some() && after.is_some() {
        IN_TAG.into_iter().for_each(|field| _ = all.entry(field).or_insert(Operand::Constant(0)));
    }
    // One adds a tag and the other removes it.
    if before.is_some() && after.is_some() {
        all.remove(&Field::VlanTagged);
    }
    all.retain(|&field, value| *value != Operand::Field(field));
    all
}
