//! Makes a policy read addresses in both IP versions, in a network that has both.
//!
//! What may be an IPv6 address can be a key, be stored, and be compared for equality. It has no order and no sum.

use coder_nta::{
    Cell, Change, Comparison, Context, Diagnostic, Diagnostics, Field, Network, Operand, Span,
    Update,
};
use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::algebra::{Policies, Policy, Value};

fn is_ip(operand: Operand) -> bool {
    operand.field().is_some_and(|field| field.address().is_some())
}

/// Says whether the operand may then be an IPv6 address.
fn widen(operand: &mut Operand, network: &Network) -> bool {
    if let Operand::Field(field) = operand {
        *field = network.in_any_version(*field);
    }
    operand.is_address()
}

fn only_ipv4(what: &str, span: Span) -> Diagnostic {
    Diagnostic::warning("policy::ipv4_only", format!("only IPv4 addresses {what}"))
        .label(span, "to this, an IPv6 packet has no address")
}

impl Policies {
    pub(super) fn read_both_versions(&mut self, cx: &mut Context<'_>) -> Result<(), Diagnostics> {
        let (network, Self { tree, variables }) = (cx.network, self);
        let (mut errors, mut warnings) = (Vec::new(), Vec::new());
        // Where each variable is given an address, and where it is used as a number.
        let (mut holders, mut numbers) = (FxHashMap::default(), Vec::new());
        for (policy, span) in tree.nodes_mut() {
            let (cell, value, is_plain): (Option<&mut Cell>, _, _) = match policy {
                Policy::Compare { left, comparison, right, .. } => {
                    let is_equality = *comparison == Comparison::Equal;
                    let (cell, other) = match left {
                        Value::Cell(cell) => (Some(cell), None),
                        Value::Operand(operand) => (None, Some(operand)),
                    };
                    let sides = other.as_deref().copied().into_iter().chain([*right]).collect_vec();
                    if is_equality {
                        other.into_iter().for_each(|own| _ = widen(own, network));
                    } else if sides.iter().any(|own| own.as_ipv6().is_some()) {
                        let error =
                            Diagnostic::error("value::invalid", "IPv6 addresses have no order");
                        errors.push(error.label(span, "here").help("test for a prefix with `=`"));
                    } else if sides.iter().any(|&own| is_ip(own))
                        && sides.iter().all(|own| own.field().is_some())
                    {
                        warnings.push(only_ipv4("have an order", span));
                    }
                    (cell, Some(right), is_equality)
                }
                Policy::Update(Update { cell, change: Change::Set(value, offset) }) => {
                    if *offset != 0 && is_ip(*value) {
                        warnings.push(only_ipv4("can be added to", span));
                    }
                    (Some(cell), Some(value), *offset == 0)
                }
                Policy::Update(Update { cell, .. }) => (Some(cell), None, false),
                Policy::Modify(field, value) => {
                    if is_ip(*value) && field.address().is_none() {
                        let name = network.field_name(*field);
                        warnings.push(only_ipv4(&format!("fit in `{name}`"), span));
                    }
                    continue;
                }
                _ => continue,
            };
            let is_plain = is_plain && !matches!(value, Some(Operand::Constant(..0)));
            let is_address = is_plain && value.is_some_and(|own| widen(own, network));
            let Some(Cell { variable, key }) = cell else { continue };
            let declared = &mut variables[variable.0 as usize];
            for (part, bits) in key.iter_mut().zip(&mut declared.key_bits) {
                if widen(part, network) {
                    *bits = Field::Source.bits().max(*bits);
                }
            }
            if is_address {
                declared.value_bits = Field::Source.bits().max(declared.value_bits);
                holders.entry(*variable).or_insert(span);
            }
            numbers.extend((!is_plain).then_some((*variable, span)));
        }
        errors.extend(numbers.into_iter().filter_map(|(variable, span)| {
            let name = &variables[variable.0 as usize].name;
            let message = format!("`{name}` may hold an IPv6 address, which is no number");
            let error = Diagnostic::error("policy::ipv6", message)
                .label(span, "this needs a number")
                .label(*holders.get(&variable)?, "this has an address of either version");
            Some(error.help("such a cell can be set, and compared with one value for equality"))
        }));
        cx.warnings.extend(warnings.into_iter().dedup());
        if errors.is_empty() { Ok(()) } else { Err(errors.into_iter().dedup().collect()) }
    }
}
