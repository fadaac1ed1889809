//! NetKAT's syntax tree, and its names for fields. Predicates and policies share one form.

use coder_nta::{Context, Diagnostic, Field, Network, Span};
use rustc_hash::FxHashSet;

use crate::fields::{self, FieldName};
use crate::hops::{OnlyIcmp, Place};
use crate::syntax::{Id, Literal, Located, Tree};

/// The `vlanId` of a frame with no tag.
pub(super) const UNTAGGED: i64 = 0xffff;

/// The last are the CODER paper's names. `switch` and `port` are listed for messages.
const FIELDS: &[FieldName<'_>] = &[
    FieldName::new("switch", Field::Egress),
    FieldName::new("port", Field::Ingress),
    FieldName::new("ethSrc", Field::EthSrc),
    FieldName::new("ethDst", Field::EthDst),
    FieldName::new("ethTyp", Field::EthType),
    FieldName::new("vlanId", Field::VlanId),
    FieldName::new("vlanPcp", Field::VlanPcp),
    FieldName::new("ip4Src", Field::IpSrc),
    FieldName::new("ip4Dst", Field::IpDst),
    FieldName::new("ipProto", Field::IpProto),
    FieldName::new("tcpSrcPort", Field::SrcPort),
    FieldName::new("tcpDstPort", Field::DstPort),
    FieldName::new("icmpType", Field::IcmpType),
    FieldName::new("icmpCode", Field::IcmpCode),
    FieldName::new("ipFrag", Field::Fragment),
    FieldName::new("srcip", Field::IpSrc),
    FieldName::new("dstip", Field::IpDst),
];

pub(crate) type Name<'t> = Located<&'t str>;

pub(crate) enum Expr<'t> {
    Constant(bool),
    Test(Name<'t>, Located<Value<'t>>),
    Not(Id),
    And(Vec<Id>),
    Or(Vec<Id>),
    Assign(Name<'t>, Located<Value<'t>>),
    Sequence(Vec<Id>),
    Union(Vec<Id>),
    Star(Id),
    If(Id, Id, Id),
    While(Id, Id),
    Link(Place, Place),
    Let { name: Name<'t>, is_var: bool, value: Located<Value<'t>>, body: Id },
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Value<'t> {
    Literal(Literal),
    Field(&'t str),
    /// With whether it is a pipe.
    Query(&'t str, bool),
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Named {
    Switch,
    Port,
    Meta,
    Header(Field),
}

pub(super) fn named(name: Name<'_>, network: &Network) -> Result<Named, Diagnostic> {
    match name.0 {
        "switch" | "sw" => Ok(Named::Switch),
        "port" | "pt" => Ok(Named::Port),
        "vswitch" | "vport" | "vfabric" | "from" | "loc" => {
            Err(is_virtual(&format!("`{}`", name.0), name.1))
        }
        meta if meta.starts_with('`') => Ok(Named::Meta),
        _ => Ok(Named::Header(fields::header(name, FIELDS, network)?.field)),
    }
}

pub(crate) fn is_virtual(what: &str, span: Span) -> Diagnostic {
    Diagnostic::error(
        "netkat::virtual",
        format!("{what} belongs to Frenetic's virtual or portless programs"),
    )
    .label(span, "not supported")
    .help("write the policy for the real switches, or use a Pyretic view")
}

/// Whether the program chooses ports, and so runs at every switch.
pub(super) fn forwards(tree: &Tree<Expr<'_>>) -> bool {
    tree.ids().any(|id| {
        matches!(
            tree[id],
            Expr::Link(..) | Expr::Assign(("port" | "pt", _), (Value::Literal(_), _))
        )
    })
}

/// The parts that matter only for ICMP, in which a test of a port is of its type or code.
pub(super) fn for_icmp(tree: &Tree<Expr<'_>>, cx: &Context<'_>) -> FxHashSet<Id> {
    // For each part, also whether it only filters.
    let mut known: Vec<(OnlyIcmp, bool)> = Vec::new();
    for id in tree.ids() {
        let each = |parts: &[Id]| Vec::from_iter(parts.iter().map(|part| known[part.index()].0));
        let filters = |parts: &[Id]| parts.iter().all(|part| known[part.index()].1);
        known.push(match &tree[id] {
            &Expr::Test(name @ ("ipProto", _), (Value::Literal(Literal::Integer(number)), _))
                if named(name, cx.network)
                    .is_ok_and(|own| own == Named::Header(Field::IpProto)) =>
            {
                (OnlyIcmp::of_protocol(number), true)
            }
            Expr::Test(..) | Expr::Constant(_) => (OnlyIcmp::default(), true),
            Expr::Not(inner) => (!known[inner.index()].0, true),
            Expr::And(parts) | Expr::Sequence(parts) => {
                (OnlyIcmp::all(each(parts)), filters(parts))
            }
            Expr::Or(parts) | Expr::Union(parts) => (OnlyIcmp::any(each(parts)), filters(parts)),
            _ => (OnlyIcmp::default(), false),
        });
    }
    let mut found = FxHashSet::default();
    if cx.is_first_edition() || known.iter().all(|own| !own.0.passes) {
        return found;
    }
    for id in Vec::from_iter(tree.ids()).into_iter().rev() {
        let (is_icmp, only) = (found.contains(&id), |id: Id| known[id.index()].0);
        let mut mark =
            |parts: &[Id], is_so: bool| found.extend(parts.iter().filter(|_| is_icmp || is_so));
        match tree[id] {
            Expr::And(ref parts) | Expr::Sequence(ref parts) => mark(parts, only(id).passes),
            Expr::Or(ref parts) | Expr::Union(ref parts) => {
                mark(parts, only(id).fails && known[id.index()].1)
            }
            Expr::Not(inner) | Expr::Star(inner) | Expr::Let { body: inner, .. } => {
                mark(&[inner], false)
            }
            Expr::While(test, body) => {
                mark(&[test], false);
                mark(&[body], only(test).passes);
            }
            Expr::If(test, yes, no) => {
                mark(&[test], false);
                mark(&[yes], only(test).passes);
                mark(&[no], only(test).fails);
            }
            _ => {}
        }
    }
    found
}
