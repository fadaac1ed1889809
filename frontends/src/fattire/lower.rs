//! From rules to requirements.

use coder_nta::{
    Context, Diagnostic, Diagnostics, Field, Interner, Origin, PacketMap, PacketSet, Program,
    SourceId,
};
use itertools::Itertools;

use super::ast::Expr;
use super::parse::parse;
use crate::kit::fields::{self, FieldName};
use crate::kit::path::{self, Path, Requirement};
use crate::kit::syntax::{Id, Literal, Tree, gather};

pub(super) const FIELDS: &[FieldName<'_>] = &[
    FieldName::new("dlSrc", Field::EthSrc),
    FieldName::new("dlDst", Field::EthDst),
    FieldName::new("dlTyp", Field::EthType),
    FieldName::new("dlVlan", Field::VlanId),
    FieldName::new("dlVlanPcp", Field::VlanPcp),
    FieldName::new("nwSrc", Field::IpSrc),
    FieldName::new("nwDst", Field::IpDst),
    FieldName::new("nwProto", Field::IpProto),
    FieldName::new("tpSrc", Field::SrcPort),
    FieldName::new("tpDst", Field::DstPort),
    FieldName::new("nwFrag", Field::Fragment),
    FieldName::new("icmpType", Field::IcmpType),
    FieldName::new("icmpCode", Field::IcmpCode),
];
const NAMES: &str = "an address may be a host's name; dlTyp takes `ip`, `ipv6` and `arp`, and nwProto `icmp`, `icmpv6`, `tcp` and `udp`";
const MOST_FAILURES: i64 = 1_000;
const MOST_CLASSES: usize = 100_000;
const SILENT: u32 = 0;

/// Requirements by number, and none at [`SILENT`].
type Requirements = Interner<Option<Requirement>>;

pub(crate) fn lower(
    source: SourceId,
    text: &str,
    cx: &mut Context<'_>,
) -> Result<Program, Diagnostics> {
    let ((tree, root), mut all) = (parse(source, text, cx.headroom)?, Requirements::default());
    all.intern(None);
    cx.warnings.extend(tree.ids().filter_map(|id| {
        let Expr::Not(inner) = tree[id] else { return None };
        let Expr::Node(name) = tree[inner] else { return None };
        Some(path::negated_symbol("fattire::negated_symbol", (name, tree.span(id)), "*"))
    }));
    let classes = policy(&tree, root, (&mut all, &mut 0), cx)?;
    path::program(classes, |class, _, _| Ok(all[class].clone()), cx)
}

fn policy(
    tree: &Tree<Expr<'_>>,
    id: Id,
    (all, rules): (&mut Requirements, &mut usize),
    cx: &mut Context<'_>,
) -> Result<PacketMap, Diagnostics> {
    let (parts, join): (_, fn(Vec<Path>) -> Path) = match &tree[id] {
        Expr::Or(parts) => (parts, Path::Either),
        Expr::And(parts) => (parts, Path::Both),
        &Expr::Rule { test, path: steps, failures } => {
            *rules += 1;
            let failures = match failures {
                None | Some((Literal::Integer(0), _)) => None,
                Some((Literal::Integer(count @ ..=MOST_FAILURES), span)) => {
                    Some((count as u32, span))
                }
                Some((_, span)) => {
                    let message = format!("the number of failures is from 0 to {MOST_FAILURES}");
                    return Err(Diagnostic::error("value::invalid", message)
                        .label(span, "here")
                        .into());
                }
            };
            let (class, mut named) = (packets(tree, test, cx)?, Vec::new());
            let path = Some(self::path(tree, steps, &mut named, cx)?);
            path::ask_for(named, cx);
            let origins = vec![Origin::new(format!("rule {rules}"), Some(tree.span(id)))];
            let mut required = Requirement::new(path, origins);
            required.failures = failures;
            let required = PacketMap::constant(all.intern(Some(required)));
            return Ok(cx.space.choose(class, required, PacketMap::constant(SILENT)));
        }
        _ => unreachable!("a policy is made of rules"),
    };
    let each = gather(parts.iter().map(|&part| policy(tree, part, (all, rules), cx)))?;
    let most = MOST_CLASSES * cx.headroom;
    let whole = cx.space.fold(each, |space, a, b| {
        space.zip(a, b, |a, b| match (all[a].clone(), all[b].clone()) {
            (Some(a), Some(b)) if all.len() <= most => {
                let path = join(a.path.into_iter().chain(b.path).collect());
                let mut both = Requirement::new(Some(path), [a.origins, b.origins].concat());
                both.failures = a.failures.into_iter().chain(b.failures).max_by_key(|own| own.0);
                all.intern(Some(both))
            }
            _ => a.max(b),
        })
    });
    if all.len() > most {
        let message = format!("these rules overlap in more than {most} ways");
        return Err(Diagnostic::error("limit::diagram", message)
            .label(tree.span(id), "here")
            .into());
    }
    Ok(whole.unwrap_or(PacketMap::constant(SILENT)))
}

fn packets(tree: &Tree<Expr<'_>>, id: Id, cx: &mut Context<'_>) -> Result<PacketSet, Diagnostic> {
    let mut each = |parts: &[Id]| {
        parts.iter().map(|&part| packets(tree, part, cx)).try_collect::<_, Vec<_>, _>()
    };
    match &tree[id] {
        Expr::And(parts) => each(parts).map(|sets| cx.space.intersection(sets)),
        Expr::Or(parts) => each(parts).map(|sets| cx.space.union(sets)),
        Expr::Not(inner) => packets(tree, *inner, cx).map(|set| cx.space.not(set)),
        &Expr::Test { field: (ref name, span), equal, value } => {
            let field = fields::header((name, span), FIELDS, cx.network)?;
            if equal {
                field.equal_to(value, NAMES, cx)
            } else {
                field.other_than(value, NAMES, cx)
            }
        }
        _ => Ok(PacketSet::ALL),
    }
}

/// Adds to `named` the names that it asks for.
pub(super) fn path<'t>(
    tree: &Tree<Expr<'t>>,
    id: Id,
    named: &mut Vec<&'t str>,
    cx: &Context<'_>,
) -> Result<Path, Diagnostic> {
    let mut each =
        |parts: &[Id]| parts.iter().map(|&part| path(tree, part, named, cx)).try_collect();
    Ok(match &tree[id] {
        Expr::Steps(parts) => Path::Sequence(each(parts)?),
        Expr::Or(parts) => Path::Either(each(parts)?),
        Expr::And(parts) => Path::Both(each(parts)?),
        Expr::Not(inner) => Path::Not(Box::new(path(tree, *inner, &mut Vec::new(), cx)?)),
        Expr::Node(name) => {
            named.push(name);
            Path::Node(path::named((name, tree.span(id)), cx.network)?)
        }
        _ => Path::anything(),
    })
}
