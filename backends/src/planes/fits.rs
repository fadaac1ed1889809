//! Which switches can run the operations of each site, and why the others cannot.

use std::sync::Arc;

use coder_nta::{Context, Limits, Network, Operation, Program, Span, Term, Test};
use itertools::Itertools;

use super::{Candidates, Capability, Memory};
use crate::route::{Graph, SiteId};
use crate::traffic::Traffic;
use crate::xfsm::{self, Finite, NotFinite};

/// Something that an operation needs and a switch lacks.
#[derive(Clone)]
pub(crate) struct Unmet {
    /// What no switch can do.
    pub what: String,
    pub span: Option<Span>,
}

/// Each site has a row, and the last is for the operations that have no site.
pub(crate) struct Fits {
    /// For each row and switch, whether it lacks something.
    pub unfit: Arc<[Vec<bool>]>,
    /// For each row, what the most capable switch that is unfit lacks.
    reasons: Vec<Option<Unmet>>,
    /// Each variable as a finite machine, or why it is none. Empty if no switch needs that.
    pub finite: Vec<Result<Finite, NotFinite>>,
}

impl Fits {
    pub fn new(
        traffic: &Traffic<'_>,
        graph: &Graph<'_>,
        planes: &Candidates,
        cx: &mut Context<'_>,
    ) -> Self {
        let (network, program, catalogue) = (cx.network, traffic.program, &traffic.catalogue);
        let capabilities = graph.switches.iter().map(|&switch| planes.best(switch)).collect_vec();
        let is_needed = capabilities.iter().any(|own| own.memory == Memory::Finite)
            || graph.switches.iter().any(|&switch| network[switch].limits.states.is_some());
        let finite = if is_needed { xfsm::analyse(program, cx) } else { Vec::new() };

        let mut rows = vec![Vec::new(); catalogue.sites.len() + 1];
        for (id, site) in
            catalogue.machines.iter().flat_map(|machine| machine.operations()).unique()
        {
            rows[site.map_or(catalogue.sites.len(), SiteId::index)].push(&catalogue.operations[id]);
        }
        let each = rows.iter().map(|operations| {
            let lacks = graph.switches.iter().zip(&capabilities).map(|(&switch, capability)| {
                operations.iter().find_map(|operation| {
                    let what = lack(
                        operation,
                        capability,
                        &network[switch].limits,
                        &finite,
                        program,
                        network,
                    )?;
                    Some(Unmet { what, span: operation.span.0 })
                })
            });
            let lacks = lacks.collect_vec();
            // What only Open vSwitch's form of OpenState can hold goes to a stronger switch, if there is one.
            let is_foreign = |id: &coder_nta::VariableId| {
                finite
                    .get(id.0 as usize)
                    .is_some_and(|own| own.as_ref().is_ok_and(|own| own.native.is_err()))
            };
            let is_strong =
                |place: usize| lacks[place].is_none() && capabilities[place].memory == Memory::Any;
            let needs_strong = operations.iter().any(|own| own.variables().iter().any(is_foreign))
                && (0..lacks.len()).any(is_strong);
            let unfit = (0..lacks.len())
                .map(|place| lacks[place].is_some() || needs_strong && !is_strong(place))
                .collect_vec();
            let strongest = lacks
                .iter()
                .zip(&capabilities)
                .filter_map(|(lack, own)| Some((own.memory as u8, lack.clone()?)))
                .max_by_key(|own| own.0);
            (unfit, strongest.map(|own| own.1))
        });
        let (unfit, reasons): (Vec<_>, Vec<_>) = each.unzip();
        Self { unfit: unfit.into(), reasons, finite }
    }

    /// What some switch lacks for a site, and whether every switch lacks something.
    pub fn unmet(&self, site: Option<SiteId>) -> Option<(&Unmet, bool)> {
        let row = site.map_or(self.unfit.len() - 1, SiteId::index);
        Some((self.reasons[row].as_ref()?, !self.unfit[row].contains(&false)))
    }
}

/// The first thing that `operation` needs and a switch cannot do.
fn lack(
    operation: &Operation,
    capability: &Capability,
    limits: &Limits,
    finite: &[Result<Finite, NotFinite>],
    program: &Program,
    network: &Network,
) -> Option<String> {
    let is_finite = capability.memory == Memory::Finite;
    let unheld = operation.variables().into_iter().find_map(|id| {
        let is_open = |own: &Finite| own.range.open_below || own.range.open_above;
        let why = match (finite.get(id.0 as usize), limits.states) {
            _ if capability.memory == Memory::None => String::new(),
            _ if limits.lacks("state") => " where it is marked `without=state`".to_owned(),
            (Some(Err(why)), _) if is_finite => format!(", which {why}"),
            (Some(Ok(own)), Some(most)) if is_finite || !is_open(own) => (own.range.len() > most)
                .then(|| {
                format!(", which spans {} values, with `states={most}`", own.range.len())
            })?,
            (_, Some(most)) => format!(", which has no bound, with `states={most}`"),
            _ => return None,
        };
        Some(format!("hold the variable `{}`{why}", program[id].name))
    });
    let unparsed = || {
        let is_unparsed = |field: &coder_nta::Field| {
            field.is_deep() && !capability.parses_payloads
                || limits.lacks(network.field_name(*field))
        };
        operation
            .fields()
            .into_iter()
            .find(is_unparsed)
            .map(|field| format!("parse `{}`", network.field_name(field)))
    };
    let compares_fields =
        operation.tests().any(|test| !matches!(test, Test::Compare { left: Term::Cell(_), .. }));
    let uncompared = || {
        let fields = operation
            .fields()
            .into_iter()
            .map(|field| format!("`{}`", network.field_name(field)))
            .join(" and ");
        (compares_fields && capability.memory != Memory::Any).then(|| {
            format!("compare {fields} inside the network, as a test or to tell two copies apart")
        })
    };
    unheld.or_else(unparsed).or_else(uncompared)
}
