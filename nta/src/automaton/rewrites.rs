use std::collections::BTreeMap;

use crate::{Field, Operand};

/// New values for header fields. All of them read the packet as it entered the network. A tag that
/// they add holds zeros, unless they say otherwise.
pub type Rewrites = BTreeMap<Field, Operand>;

const IN_TAG: [Field; 2] = [Field::VlanId, Field::VlanPcp];

impl Operand {
    /// The operand, read after `rewrites`, in terms of the packet before them.
    #[must_use]
    pub fn after(self, rewrites: &Rewrites) -> Operand {
        let Some(field) = self.field() else { return self };
        let in_new_tag = IN_TAG.contains(&field) && rewrites.contains_key(&Field::VlanTagged);
        rewrites.get(&field).copied().unwrap_or(if in_new_tag {
            Operand::Constant(0)
        } else {
            self
        })
    }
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
