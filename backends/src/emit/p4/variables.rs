//! One control for each variable: a hash table in registers that stores its keys.

use coder_nta::{Field, Variable, VariableId};
use itertools::Itertools;

use super::fill;
use crate::emit::names::identifier;

/// A key may sit in any slot of two buckets of this size.
const SLOTS_PER_BUCKET: u32 = 4;

pub(in crate::emit) fn name(id: VariableId, variable: &Variable) -> String {
    format!("v{}_{}", id.0, identifier(&variable.name))
}

/// The widest value that p4c takes.
pub(super) const WIDEST: u32 = 2_048;

/// The part of the key that is passed and stored apart: a DNS name, where the whole is too wide.
pub(super) fn name_part(variable: &Variable) -> Option<usize> {
    let is_wide = variable.key_bits.iter().sum::<u32>() > WIDEST;
    variable.key_bits.iter().position(|&bits| is_wide && bits == Field::DnsQname.bits())
}

/// The width of the other parts, in whole bytes for the hash, and how much of that is padding.
pub(super) fn key_bits(variable: &Variable) -> (u32, u32) {
    let bits = variable.key_bits.iter().sum::<u32>()
        - name_part(variable).map_or(0, |part| variable.key_bits[part]);
    (bits.next_multiple_of(8), bits.next_multiple_of(8) - bits)
}

pub(super) fn control(id: VariableId, variable: &Variable, size: u32) -> String {
    let buckets = size.div_ceil(2 * SLOTS_PER_BUCKET);
    let with_name = |text: &str| name_part(variable).map_or(String::new(), |_| text.to_owned());
    // Taking the two buckets in turn fills them evenly.
    let slots = (0..SLOTS_PER_BUCKET).cartesian_product(["first", "second"]);
    let probes = slots.map(|(offset, bucket)| {
        let holes = [
            ("slot", format!("{bucket} * {SLOTS_PER_BUCKET} + {offset}")),
            ("read_name", with_name("names.read(stored_name, probe);")),
            ("same_name", with_name(" && stored_name == name")),
        ];
        fill(include_str!("probe.p4"), &holes)
    });
    let template = if variable.key_bits.is_empty() {
        include_str!("single_cell.p4")
    } else {
        include_str!("variable.p4")
    };
    let holes = [
        ("name", name(id, variable)),
        ("key_bits", key_bits(variable).0.to_string()),
        ("name_parameter", with_name("in bit<2040> name, ")),
        (
            "names",
            with_name(&format!("register<bit<2040>>(8 * BUCKETS_{}) names;", name(id, variable))),
        ),
        ("hashed", with_name(", name")),
        ("mixed", with_name(", name * 157")),
        ("stored_name", with_name("bit<2040> stored_name;")),
        ("write_name", with_name("names.write(slot, name);")),
        ("value_bits", variable.value_bits.to_string()),
        ("buckets", buckets.to_string()),
        ("probes", probes.collect()),
    ];
    fill(template, &holes)
}
