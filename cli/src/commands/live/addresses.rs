//! The tables of switches and their databases in `coder.toml`.

use std::collections::BTreeMap;
use std::path::Path;

use coder_backends::SwitchEntry;
use coder_live::is_p4;
use coder_live::switches::{Address, Database};
use coder_nta::{Diagnostic, Diagnostics, did_you_mean};
use itertools::Itertools;
use serde::Deserialize;
use toml::Spanned;

use crate::disk;
use crate::session::Session;
use crate::settings::FILE as PROJECT;

type Table = Spanned<BTreeMap<Spanned<String>, Spanned<String>>>;
/// The address of each switch, and its database where that is listed.
type Listed = (Vec<Address>, BTreeMap<usize, Database>);

/// The address of each switch, if `coder.toml` has a table of them.
pub(super) fn listed(
    switches: &[SwitchEntry],
    session: &mut Session,
) -> Result<Option<Listed>, Diagnostics> {
    #[derive(Deserialize)]
    struct Project {
        switches: Option<Table>,
        ovsdb: Option<Table>,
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

    let index_of = |name: &Spanned<String>| {
        let wanted = name.get_ref();
        let found = switches.iter().position(|own| own.name == *wanted);
        let found = found.or(switches.iter().position(|own| own.label.as_ref() == Some(wanted)));
        found.ok_or_else(|| {
            let mut error =
                invalid(format!("the build has no switch `{wanted}`"), Some(name.span()));
            error.help = did_you_mean(wanted, switches.iter().map(|own| own.name.as_str()));
            error
        })
    };
    let databases = project.ovsdb.iter().flat_map(Spanned::get_ref).map(|(name, text)| {
        let (index, address) = (index_of(name)?, text.get_ref());
        let is_known = ["unix:", "tcp:"].iter().any(|kind| address.starts_with(kind));
        let message = match is_p4(&switches[index]) {
            true => format!("`{}` is a P4 switch, and has no database", name.get_ref()),
            false if is_known => return Ok((index, Database::At(address.clone()))),
            false => {
                format!("the database of `{}` must be tcp:HOST:PORT or unix:FILE", name.get_ref())
            }
        };
        Err(invalid(message, Some(text.span())))
    });
    let (databases, mut errors): (BTreeMap<_, _>, Vec<_>) = databases.partition_result();

    let mut addresses = BTreeMap::new();
    for (name, text) in table.get_ref() {
        let (wanted, span) = (name.get_ref(), Some(text.span()));
        let Ok(index) = index_of(name).map_err(|error| errors.push(error)) else { continue };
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
        Ok(Some((addresses.into_values().flatten().collect(), databases)))
    } else {
        Err(errors)
    }
}
