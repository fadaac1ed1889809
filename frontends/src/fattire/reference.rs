//! The meaning of a FatTire policy for one packet.

use std::rc::Rc;

use coder_nta::{Context, Diagnostic, Packet, SourceId};

use super::ast::Expr;
use super::lower;
use super::parse::parse;
use crate::fields;
use crate::meaning::{Meaning, RouteTest};
use crate::syntax::{Id, Tree};

pub(crate) fn meaning(
    source: SourceId,
    text: &str,
    packet: &Packet,
    cx: &Context<'_>,
) -> Result<Meaning, Diagnostic> {
    let (tree, root) = parse(source, text, cx.headroom)?;
    Ok(Meaning { routes: routes(&tree, root, packet, cx), ..Meaning::pass(packet) })
}

fn routes(
    tree: &Tree<Expr<'_>>,
    id: Id,
    packet: &Packet,
    cx: &Context<'_>,
) -> Option<Rc<RouteTest>> {
    match &tree[id] {
        &Expr::Rule { test, path, .. } if holds(tree, test, packet, cx) => {
            let path = lower::path(tree, path, &mut Vec::new(), cx).ok()?;
            Some(Rc::new(move |route| path.fits(route)))
        }
        either @ (Expr::And(parts) | Expr::Or(parts)) => {
            let needs_both = matches!(either, Expr::And(_));
            parts.iter().filter_map(|&part| routes(tree, part, packet, cx)).reduce(|a, b| {
                Rc::new(
                    move |route| {
                        if needs_both { a(route) && b(route) } else { a(route) || b(route) }
                    },
                )
            })
        }
        _ => None,
    }
}

fn holds(tree: &Tree<Expr<'_>>, id: Id, packet: &Packet, cx: &Context<'_>) -> bool {
    match &tree[id] {
        Expr::And(parts) => parts.iter().all(|&part| holds(tree, part, packet, cx)),
        Expr::Or(parts) => parts.iter().any(|&part| holds(tree, part, packet, cx)),
        Expr::Not(inner) => !holds(tree, *inner, packet, cx),
        Expr::Test { field: (name, span), equal, value } => {
            let Ok(field) = fields::header((name, *span), lower::FIELDS, cx.network) else {
                return false;
            };
            field.values(*value, "", cx).is_ok_and(|values| {
                field.read(packet).is_some() && values.include(field.field, packet) == *equal
            })
        }
        _ => true,
    }
}
