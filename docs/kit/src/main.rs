//! `coder` with one more language. The first line of a `.gate` file that matches a packet decides:
//!
//! ```text
//! h1  -> h2          tcp.dst=80  : * m1 *   # web traffic is inspected
//! h3  -> 10.0.0.0/8              : !s2      # this never crosses s2
//! any -> any         tcp.dst=23  : drop
//! ```

use coder::frontends::Frontend;
use coder::frontends::kit::fields::{self, Value};
use coder::frontends::kit::path::{self, Path, Requirement};
use coder::frontends::kit::syntax::{Located, gather};
use coder::nta::*;

struct Gates;

type Word<'t> = Located<&'t str>;

fn main() -> std::process::ExitCode {
    coder::main_with(&[&Gates])
}

impl Frontend for Gates {
    fn extension(&self) -> &str {
        "gate"
    }

    fn changes_with_time(&self) -> bool {
        false
    }

    fn lower(
        &self,
        source: SourceId,
        text: &str,
        cx: &mut Context<'_>,
    ) -> Result<Program, Diagnostics> {
        let lines = text.lines().map(|line| words(line, source, text));
        let rules = lines.filter(|words| !words.is_empty()).map(|words| Ok(rule(&words, cx)?));
        let rules = gather(rules)?;

        // Each packet gets the number of its first rule, or one that no rule has.
        let mut first = PacketMap::constant(rules.len() as u32);
        for (number, (packets, _)) in rules.iter().enumerate().rev() {
            first = cx.space.choose(*packets, PacketMap::constant(number as u32), first);
        }
        let required = |number: u32| rules.get(number as usize).map(|rule| rule.1.clone());
        path::program(first, |number, _, _| Ok(required(number)), cx)
    }
}

/// The words before any comment in `line`, which is a slice of `text`.
fn words<'t>(line: &'t str, source: SourceId, text: &str) -> Vec<Word<'t>> {
    let code = line.split('#').next().unwrap_or(line);
    let located = |word: &'t str| {
        let start = word.as_ptr().addr() - text.as_ptr().addr();
        (word, source.span(start..start + word.len()))
    };
    code.split_whitespace().map(located).collect()
}

fn rule(words: &[Word<'_>], cx: &mut Context<'_>) -> Result<(PacketSet, Requirement), Diagnostic> {
    let span = Span { end: words[words.len() - 1].1.end, ..words[0].1 };
    let colon = words.iter().position(|word| word.0 == ":").unwrap_or(0);
    let ([from, ("->", _), to, tests @ ..], [_, steps @ ..]) = words.split_at(colon) else {
        let error = Diagnostic::error("gate::syntax", "expected `FROM -> TO TESTS : PATH`");
        return Err(error.label(span, "here"));
    };
    let mut sets = tests.iter().map(|&word| test(word, cx)).collect::<Result<Vec<_>, _>>()?;
    if from.0 != "any" {
        sets.push(fields::packets_from((Value::read(*from)?, from.1), cx)?);
    }
    if to.0 != "any" {
        sets.push(fields::packets_to((Value::read(*to)?, to.1), cx)?);
    }
    let path = match steps {
        [("drop", _)] => None,
        _ => Some(Path::Sequence(
            steps.iter().map(|&word| step(word, cx)).collect::<Result<_, _>>()?,
        )),
    };
    Ok((cx.space.intersection(sets), Requirement::new(path, vec![Origin::new("gate", Some(span))])))
}

/// `FIELD=VALUE`, with any dotted or declared field.
fn test((word, span): Word<'_>, cx: &mut Context<'_>) -> Result<PacketSet, Diagnostic> {
    let (name, value) = word.split_once('=').unwrap_or((word, ""));
    let field = fields::header((name, span), &[], cx.network)?;
    field.equal_to((Value::read((value, span))?, span), "write `FIELD=VALUE`", cx)
}

/// `*` is any stretch of route, `a|b` a visit to either, and `!a|b` a stretch with no such visit.
fn step((word, span): Word<'_>, cx: &Context<'_>) -> Result<Path, Diagnostic> {
    if word == "*" {
        return Ok(Path::anything());
    }
    if let Some(avoided) = word.strip_prefix('!') {
        let visiting = vec![Path::anything(), step((avoided, span), cx)?, Path::anything()];
        return Ok(Path::Not(Box::new(Path::Sequence(visiting))));
    }
    let nodes = word.split('|').map(|name| path::named((name, span), cx.network).map(Path::Node));
    nodes.collect::<Result<_, _>>().map(Path::Either)
}
