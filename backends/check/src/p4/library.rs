//! Splits a program into its declarations, and accepts the fixed ones by their fingerprints.

use std::collections::{BTreeMap, BTreeSet};

use coder_nta::{Field, Network};

use super::code::{Code, FIXED_SLOTS, TAG_MEMBERS, TAGS};
use super::tokens::{Cursor, Token, tokens};
use super::values::Value;
use super::{controls, declared};
use crate::refusal::Refusal;

/// Each line is a declaration's name, the traits of the programs that it goes with, and its fingerprint. Those
/// are its parser, `plain`, `dns` or `names`, and `first` for that edition or else `later` with `ipv4` or `ipv6`.
/// Output folders must stay checkable, so lines are only ever added.
const KNOWN: &str = include_str!("library.txt");
const INCLUDES: [&str; 2] = ["#include <core.p4>", "#include <v1model.p4>"];
const INTERPRETED: [&str; 3] = ["Inbound", "Outbound", "Rewrite"];
const REQUIRED: [&str; 7] =
    ["Fields", "Parse", "Deparse", "NoChecksums", "main", "Inbound", "Outbound"];

fn declarations<'t, 'a>(tokens: &'t [Token<'a>]) -> impl Iterator<Item = &'t [Token<'a>]> {
    let mut depth = 0;
    tokens.split_inclusive(move |token| {
        depth += i64::from(token.text == "{") - i64::from(token.text == "}");
        depth == 0 && (matches!(token.text, "}" | ";") || token.text.starts_with('#'))
    })
}

fn name<'a>(declaration: &[Token<'a>]) -> &'a str {
    let end = match declaration[0].text {
        "V1Switch" => declaration.len() - 1,
        _ => declaration
            .iter()
            .position(|token| matches!(token.text, "(" | "{" | "=" | ";"))
            .unwrap_or(1),
    };
    if declaration[0].text.starts_with('#') {
        "include"
    } else {
        declaration[end.saturating_sub(1)].text
    }
}

/// A hash of the tokens, in which a variable's own name does not count.
fn fingerprint(declaration: &[Token<'_>], variable: Option<&str>) -> String {
    let texts = declaration.iter().map(|token| {
        variable
            .and_then(|own| token.text.strip_suffix(own).filter(|rest| rest.ends_with('_')))
            .unwrap_or(token.text)
    });
    crate::fingerprint::fingerprint(texts.flat_map(|text| [text, " "]))
}

pub(crate) fn read(text: &str, network: &Network, is_first_edition: bool) -> Result<Code, Refusal> {
    if let Some(index) = text.lines().position(|line| line.trim_end().ends_with('\\')) {
        return Err(Refusal::new(index + 1, "a line that a backslash joins to the next"));
    }
    let tokens = tokens(text);
    if !tokens.iter().take(2).map(|token| token.text).eq(INCLUDES) {
        return Err(Refusal::new(1, "a program that does not begin with its two includes"));
    }
    let mut code = Code::default();
    TAGS.iter().for_each(|tag| {
        TAG_MEMBERS.iter().for_each(|member| _ = code.slots.intern(format!("{tag}.{member}")))
    });
    FIXED_SLOTS.iter().for_each(|(name, _)| _ = code.slots.intern((*name).to_owned()));

    let mut parsers: BTreeSet<&str> = ["plain", "dns", "names"].into();
    let traits = match (is_first_edition, network.has_ipv6()) {
        (true, _) => ["any", "first", "first"],
        (_, true) => ["any", "later", "ipv6"],
        (_, false) => ["any", "later", "ipv4"],
    };
    let (mut interpreted, mut seen) = (BTreeMap::new(), BTreeSet::new());
    for declaration in declarations(&tokens) {
        let (name, mut cursor) = (name(declaration), Cursor::new(declaration));
        if !seen.insert(name) && name != "include" {
            return cursor.refuse(format!("`{name}`, which is declared twice"));
        }
        if INTERPRETED.contains(&name) {
            interpreted.insert(name, cursor);
        } else if name == "Fields" {
            code.fields = declared::parsed(&mut cursor, &code.metadata, network)?;
        } else if !parameter(name, &mut cursor, &mut code)? {
            let variable = name.strip_prefix("Variable_");
            let (listed_as, print) = (
                if variable.is_some() { "Variable" } else { name },
                fingerprint(&declared::without_members(name, declaration), variable),
            );
            let lines = KNOWN.lines().map(|line| line.split(' ').collect::<Vec<_>>());
            let known = lines.filter(|line| line[0] == listed_as && line[2] == print);
            parsers.retain(|parser| {
                known.clone().any(|line| {
                    line[1].split('+').all(|own| own == *parser || traits.contains(&own))
                })
            });
            if parsers.is_empty() {
                return Cursor::new(declaration)
                    .refuse(format!("`{name}` in this form (fingerprint {print})"));
            }
            let has_name = declaration.iter().any(|token| token.text == "stored_name");
            code.with_names.extend(variable.filter(|_| has_name).map(str::to_owned));
            trusted(name, &mut cursor, &mut code)?;
        }
    }
    if let Some(missing) = REQUIRED.iter().find(|name| !seen.contains(*name)) {
        return Err(Refusal::new(1, format!("a program with no `{missing}`")));
    }
    controls::compile(&interpreted, &mut code)?;
    code.fields.extend(Field::ALL);
    let members: BTreeMap<String, Field> = code
        .fields
        .iter()
        .map(|&field| (format!("meta.{}", field.to_string().replace('.', "_")), field))
        .collect();
    code.field_of = code.slots.iter().map(|name| members.get(name).copied()).collect();
    Ok(code)
}

/// Reads a declaration that sizes a variable, if this is one.
fn parameter(name: &str, cursor: &mut Cursor<'_, '_>, code: &mut Code) -> Result<bool, Refusal> {
    if let Some((part @ ("Key" | "Value"), variable)) = name.split_once('_') {
        cursor.expect("typedef")?;
        let widths = code.variables.entry(variable.to_owned()).or_default();
        *(if part == "Key" { &mut widths.0 } else { &mut widths.1 }) = cursor.bits()?;
    } else if name.starts_with("BUCKETS_") {
        cursor.expect(&format!("const bit < 32 > {name} ="))?;
        if !(1..1 << 29).contains(&cursor.number()?.0) || !cursor.eat(";") {
            return cursor.refuse("this number of buckets");
        }
    } else {
        return Ok(false);
    }
    Ok(true)
}

/// Takes from a fixed declaration what the interpreted controls need.
fn trusted(name: &str, cursor: &mut Cursor<'_, '_>, code: &mut Code) -> Result<(), Refusal> {
    if cursor.eat("const") {
        let bits = cursor.bits()?;
        cursor.expect(&format!("{name} ="))?;
        code.constants.insert(name.to_owned(), Value::number(cursor.number()?.0, bits));
    } else if cursor.eat("struct metadata_t {") {
        while !cursor.eat("}") {
            let (bits, member) = (cursor.bits()?, format!("meta.{}", cursor.name()?));
            cursor.expect(";")?;
            code.slots.intern(member.clone());
            code.metadata.insert(member, bits);
        }
    }
    Ok(())
}
