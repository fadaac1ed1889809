//! One control for each variable: a hash table in registers that stores its keys.

use coder_nta::{Variable, VariableId};
use itertools::Itertools;

use super::fill;
use crate::emit::names::identifier;

/// A key may sit in any slot of two buckets of this size.
const SLOTS_PER_BUCKET: u32 = 4;

pub(in crate::emit) fn name(id: VariableId, variable: &Variable) -> String {
    format!("v{}_{}", id.0, identifier(&variable.name))
}

/// The width of the whole key, in whole bytes for the hash.
pub(super) fn key_bits(variable: &Variable) -> u32 {
    variable.key_bits.iter().sum::<u32>().next_multiple_of(8)
}

pub(super) fn control(id: VariableId, variable: &Variable, size: u32) -> String {
    let buckets = size.div_ceil(2 * SLOTS_PER_BUCKET);
    // Taking the two buckets in turn fills them evenly.
    let slots = (0..SLOTS_PER_BUCKET).cartesian_product(["first", "second"]);
    let probes = slots.map(|(offset, bucket)| {
        fill(
            include_str!("probe.p4"),
            &[("slot", format!("{bucket} * {SLOTS_PER_BUCKET} + {offset}"))],
        )
    });
    let template = if variable.key_bits.is_empty() {
        include_str!("single_cell.p4")
    } else {
        include_str!("variable.p4")
    };
    let holes = [
        ("name", name(id, variable)),
        ("key_bits", key_bits(variable).to_string()),
        ("value_bits", variable.value_bits.to_string()),
        ("buckets", buckets.to_string()),
        ("probes", probes.collect()),
    ];
    fill(template, &holes)
}
