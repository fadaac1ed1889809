//! The table of switches in `coder.toml`.

use std::collections::BTreeMap;
use std::path::Path;

use coder_backends::SwitchEntry;
use coder_live::is_p4;
use coder_live::switches::Address;
use coder_nta::{Diagnostic, Diagnostics, did_you_mean};
use itertools::Itertools;
use serde::Deserialize;
use toml::Spanned;

use crate::disk;
use crate::session::Session;
use crate::settings::FILE as PROJECT;

/// The address of each switch, if `coder.toml` has a table of them.
pub(super) fn listed(
    switches: &[SwitchEntry],
    session: &mut Session,
) -> Result<Option<Vec<Address>>, Diagnostics> {
    #[derive(Deserialize)]
    struct Project {
        switches: Option<Spanned<BTreeMap<Spanned<String>, Spanned<String>>>>,
    }
    if !Path::new(PROJECT).exists() {
        return Ok(None);
    }
    let source = disk::read(Path::new(PROJECT), &mut session.sources)?;
    let invalid = |message: String, span: Option<std::ops::Range<usize>>| {
        Diagnostic::error("config::invalid", format!("{PROJECT}: {message}"))
            .label(span.map(|own| source.span(own)), "here")
    };
    let project: Project = toml::from_str(session.sources.text(source))
        .map_err(|error| invalid(error.message().to_owned(), error.span()))?;
    let Some(table) = project.switches else { return Ok(None) };

    let (mut addresses, mut errors) = (BTreeMap::new(), Vec::new());
    for (name, text) in table.get_ref() {
        let (wanted, span) = (name.get_ref(), Some(text.span()));
        let found = switches.iter().position(|own| own.name == *wanted);
        let Some(index) =
            found.or(switches.iter().position(|own| own.label.as_ref() == Some(wanted)))
        else {
            let mut error =
                invalid(format!("the build has no switch `{wanted}`"), Some(name.span()));
            error.help = did_you_mean(wanted, switches.iter().map(|own| own.name.as_str()));
            errors.push(error);
            continue;
        };
        if table
            .get_ref()
            .iter()
            .any(|other| other.0.get_ref() < wanted && other.1.get_ref() == text.get_ref())
        {
            errors.push(invalid(
                format!("`{wanted}` has the address of another switch"),
                span.clone(),
            ));
        }
        let address = Address::parse(text.get_ref(), is_p4(&switches[index]));
        let address = address.map_err(|form| {
            errors.push(invalid(format!("the address of `{wanted}` must be {form}"), span))
        });
        addresses.insert(index, address.ok());
    }
    let unlisted = switches.iter().enumerate().filter(|own| !addresses.contains_key(&own.0));
    let unlisted = unlisted.map(|own| &own.1.name).take(10).join("`, `");
    if !unlisted.is_empty() {
        errors.push(invalid(
            format!("[switches] has no address for `{unlisted}`"),
            Some(table.span()),
        ));
    }
    if errors.is_empty() {
        Ok(Some(addresses.into_values().flatten().collect()))
    } else {
        Err(errors)
    }
}
