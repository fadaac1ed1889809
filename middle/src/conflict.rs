//! Why two automata cannot both hold.

use coder_nta::{
    CopyFault, Diagnostic, Field, Network, NodeId, Origin, Provenance, Resource, ResourceId,
    ResourceKind,
};
use itertools::Itertools;

use crate::composer::Composer;

/// The most states that a composed automaton may have.
pub(crate) const MAX_STATES: usize = 100_000;

#[derive(Clone, Copy, Debug)]
pub(crate) enum Conflict {
    Exits([NodeId; 2], [Provenance; 2]),
    Rewrites(Field, [Provenance; 2]),
    CapUnderGuarantee { cap: ResourceId, guarantee: ResourceId },
    NoCommonRoute,
    Copies(CopyFault),
    ReadsRemovedTag,
    TooLarge,
}

impl Conflict {
    /// Refuses a cap that is under a guarantee, among what one exit consumes.
    pub fn among(consumed: &[ResourceId], resources: &[Resource]) -> Result<(), Conflict> {
        let resource = |id: ResourceId| &resources[id.0 as usize];
        let of_kind = |kind| consumed.iter().copied().filter(move |&id| resource(id).kind == kind);
        let mut pairs =
            of_kind(ResourceKind::Cap).cartesian_product(of_kind(ResourceKind::Guarantee));
        let under = pairs.find(|&(cap, guarantee)| resource(cap).rate < resource(guarantee).rate);
        under.map_or(Ok(()), |(cap, guarantee)| Err(Conflict::CapUnderGuarantee { cap, guarantee }))
    }

    /// The error, given the statements on each side and a packet that they share.
    pub fn diagnostic(
        self,
        sides: [&[Origin]; 2],
        packet: &str,
        Composer { resources, variables, most_states, .. }: &Composer,
        network: &Network,
    ) -> Diagnostic {
        let error = |code, what: String| {
            let make = if matches!(self, Conflict::TooLarge) {
                Diagnostic::error
            } else {
                Diagnostic::unmet
            };
            make(code, format!("{what}, for the packet {packet}"))
        };
        let at = |side: usize, own: Provenance| {
            own.0.or(sides[side].first().and_then(|origin| origin.span))
        };
        let with_origins = |error: Diagnostic| {
            sides
                .concat()
                .iter()
                .fold(error, |error, origin| error.label(origin.span, "this applies to it"))
        };
        match self {
            Conflict::Exits(hosts, spans) => {
                let [a, b] = hosts.map(|host| &network[host].name);
                error("compose::exits", "two programs choose different exits".to_owned())
                    .label(at(0, spans[0]), format!("this sends it to `{a}`"))
                    .label(at(1, spans[1]), format!("this sends it to `{b}`"))
                    .help("limit one of them to other packets")
            }
            Conflict::Rewrites(field, spans) => error(
                "compose::rewrites",
                format!("two programs set `{}` differently", network.field_name(field)),
            )
            .label(at(0, spans[0]), "one value is set here")
            .label(at(1, spans[1]), "another is set here")
            .help("limit one of them to other packets"),
            Conflict::CapUnderGuarantee { cap, guarantee } => {
                let [cap, guarantee] = [cap, guarantee].map(|id| &resources[id.0 as usize]);
                error(
                    "compose::cap_under_guarantee",
                    "one program's cap is below another's guarantee".to_owned(),
                )
                .label(cap.span, format!("at most {} for each pair of hosts", cap.rate))
                .label(
                    guarantee.span,
                    format!("at least {} for each pair of hosts", guarantee.rate),
                )
                .help("raise the cap or lower the guarantee")
            }
            Conflict::NoCommonRoute => with_origins(error(
                "compose::no_route",
                "no route satisfies these programs together".to_owned(),
            ))
            .help("loosen one of the paths, or limit it to other packets"),
            Conflict::Copies(fault) => {
                with_origins(error("compose::copies", fault.describe(variables)))
                    .help("put the program with state before the one that makes copies")
            }
            Conflict::ReadsRemovedTag => with_origins(error(
                "compose::rewrites",
                "one program reads the VLAN tag that another removes".to_owned(),
            )),
            Conflict::TooLarge => with_origins(error(
                "limit::automaton",
                format!("these programs together need over {most_states} states"),
            ))
            .help("fix the order of some waypoints, or apply fewer programs to one packet"),
        }
    }
}
