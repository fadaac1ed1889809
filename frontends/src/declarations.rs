//! The `[fields]` and `[functions]` tables of a project's TOML file.

use std::collections::BTreeMap;

use coder_nta::{Diagnostic, Diagnostics, Network, Payload, SourceId};
use itertools::Itertools;
use serde::Deserialize;
use toml::Spanned;

use crate::syntax::unknown_node;

#[derive(Default, Deserialize)]
#[serde(default)]
struct Tables {
    fields: BTreeMap<Spanned<String>, FieldTable>,
    functions: BTreeMap<Spanned<String>, Vec<Spanned<String>>>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct FieldTable {
    bits: u8,
    payload: Option<Carrier>,
    offset: Option<u8>,
}

#[derive(Deserialize)]
#[serde(rename_all = "lowercase")]
enum Carrier {
    Tcp,
    Udp,
    Transport,
}

/// Adds to `network` the fields and functions that the TOML `text`, the content of `source`,
/// declares. Its other keys are not looked at.
///
/// # Errors
/// A declaration is malformed, takes a name that is in use, or names an unknown node.
pub fn read_declarations(
    source: SourceId,
    text: &str,
    network: &mut Network,
) -> Result<(), Diagnostics> {
    let tables: Tables = toml::from_str(text).map_err(|error| {
        Diagnostic::error("config::invalid", error.message())
            .label(error.span().map(|range| source.span(range)), "here")
    })?;
    let invalid = |name: &Spanned<String>, why: String| {
        Diagnostic::error("config::invalid", why).label(source.span(name.span()), "declared here")
    };

    let mut errors = Vec::new();
    for (name, FieldTable { bits, payload, offset }) in &tables.fields {
        let declared = match (payload, offset) {
            (None, None) => network.declare_metadata(name.get_ref(), *bits),
            (Some(carrier), Some(offset)) => {
                let payload = match carrier {
                    Carrier::Tcp => Payload::Tcp,
                    Carrier::Udp => Payload::Udp,
                    Carrier::Transport => Payload::Transport,
                };
                network.declare_field(name.get_ref(), *bits, payload, *offset)
            }
            _ => {
                Err("a field in the packet needs both `payload` and `offset`; metadata has neither"
                    .to_owned())
            }
        };
        errors.extend(declared.err().map(|why| invalid(name, why)));
    }

    for (name, places) in &tables.functions {
        if network.named(name.get_ref()).is_some_and(|node| network[node].name == *name.get_ref()) {
            errors.push(invalid(name, format!("`{name}` is already the name of a node")));
        }
        if places.is_empty() {
            errors.push(invalid(name, format!("the function `{name}` runs nowhere")));
        }
        let nodes = places.iter().map(|place| {
            network.named(place.get_ref()).ok_or_else(|| {
                let known = network.nodes().map(|node| network[node].name.as_str());
                unknown_node(
                    "node",
                    (place.get_ref(), source.span(place.span())),
                    network,
                    known,
                    "list the nodes at which the function runs",
                )
            })
        });
        let (nodes, unknown): (Vec<_>, Vec<_>) = nodes.partition_result();
        errors.extend(unknown);
        network.declare_function(name.get_ref(), nodes);
    }
    if errors.is_empty() { Ok(()) } else { Err(errors) }
}
