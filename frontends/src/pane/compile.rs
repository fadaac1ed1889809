//! From the requests in force to a program.

use std::collections::BTreeMap;

use coder_nta::{
    Automaton, Context, Diagnostic, Diagnostics, Exit, Hop, Origin, Period, Program,
    ProgramBuilder, Resource, ResourceKind, RouteDfa, SourceCheck, Transition,
};
use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::engine::Engine;
use super::fabric::{Detour, Hosts};
use super::fault::Fault;
use super::message::Action;
use super::policy::Policy;
use super::table::{Access, Table};
use super::time::FOREVER;

impl Engine<'_> {
    /// The first time after `time` at which a request begins or ends.
    pub fn next_change(&self, time: u64) -> Option<u64> {
        let engine = self.with_hints_realised();
        let all = engine.policy.atoms.iter().flat_map(|atom| [atom.window.start, atom.window.end]);
        all.filter(|&change| time < change && change < FOREVER).min()
    }

    /// The requests in force at `time`, for the network of `cx`.
    ///
    /// # Errors
    /// A request names a node or user that the network lacks. An engine [on](Engine::on) that
    /// network has refused those.
    pub fn program(&self, time: u64, cx: &mut Context<'_>) -> Result<Program, Diagnostics> {
        compile(
            &self.with_hints_realised().policy,
            Period { from: time, until: self.next_change(time) },
            cx,
        )
    }
}

fn compile(policy: &Policy, period: Period, cx: &mut Context<'_>) -> Result<Program, Diagnostics> {
    let (hosts, mut program) = (Hosts::new(cx), ProgramBuilder::default());
    let time = period.from;
    program.period(period);
    let fault = |id: usize, reason: Fault| {
        Diagnostic::error("pane::network", reason.to_string())
            .label(policy.atoms[id].span, "this request")
    };
    let name = |id: usize| policy.atoms[id].action.on(&policy.atoms[id].flows);
    let (mut in_force, mut resources) = (Vec::new(), BTreeMap::new());
    for (id, atom) in policy.atoms.iter().enumerate().filter(|own| own.1.window.contains(time)) {
        let ends = hosts.ends(&atom.flows, &policy.shares).map_err(|reason| fault(id, reason))?;
        let mut packets = atom.flows.packets(policy.shares.addresses(&atom.flows), &mut cx.space);
        let is_reserved = matches!(atom.action, Action::Reserve(_));
        if is_reserved && cx.source_check() == SourceCheck::Any {
            // Borrowing an address does not earn a reservation.
            let honest = cx.sent_by(ends.senders.iter().copied());
            packets = cx.space.and(packets, honest);
        }
        if ends.senders.is_empty() && cx.space.and(packets, cx.visible()).is_empty() {
            let warning = Diagnostic::warning("pane::dead_request", "this request never applies");
            cx.warnings.push(warning.label(atom.span, "no host can send a packet that it matches"));
        }
        if let Some(rate) = ends.rate(atom).map_err(|reason| fault(id, reason))? {
            let kind = if is_reserved { ResourceKind::Guarantee } else { ResourceKind::Cap };
            resources.insert(id, Resource::new(name(id), kind, rate, Some(atom.span)));
        }
        in_force.push((id, packets));
    }

    let table = Table::new(policy, &in_force, &mut cx.space);
    let (mut groups, mut declared, mut routes) =
        (FxHashMap::default(), FxHashMap::default(), FxHashMap::default());
    for class in cx.space.values(table.classes).into_iter().filter(|&class| class != 0) {
        let verdict = &table.verdicts[class];
        let mut deciding = match &verdict.access {
            Access::Silent => Vec::new(),
            Access::Allow(id) | Access::Deny(id) => vec![*id],
            Access::Reserve(ids) | Access::Limit(ids) => ids.clone(),
        };
        let automaton = if let Access::Deny(_) = verdict.access {
            Automaton::anywhere(Transition::Drop)
        } else {
            let mut exit = Exit::default();
            exit.consume.extend(deciding.iter().filter_map(|id| {
                let resource = resources.get(id)?;
                Some(*declared.entry(*id).or_insert_with(|| program.resource(resource.clone())))
            }));
            deciding.extend(verdict.steering.values().map(|own| own.1));
            let detour = Detour::of(verdict, &hosts)
                .map_err(|reason| fault(deciding[deciding.len() - 1], reason))?;
            let boxes = detour.through.iter().copied().filter(|&node| !cx.network.is_switch(node));
            let boxes = boxes.collect();
            routes.entry(detour).or_insert_with_key(taking).to_automaton(&exit, &boxes)
        };
        let origins = deciding.iter().map(|&id| Origin::new(name(id), Some(policy.atoms[id].span)));
        groups.insert(class, program.group(automaton, origins.collect()));
    }
    let classes =
        cx.space.map(table.classes, |class| groups.get(&class).copied().unwrap_or(Program::SILENT));
    program.finish_with(classes, cx)
}

/// The routes that visit every waypoint, in any order, and no avoided node.
fn taking(detour: &Detour) -> RouteDfa {
    let waypoints = detour.through.iter().copied().map(Hop::only);
    let hops = waypoints.chain([Hop::Among(detour.around.clone())]).collect_vec();
    let dfa = RouteDfa::explore(
        &hops,
        Some(detour.through.clone()),
        |left, node| {
            let mut left = left.clone().filter(|_| !detour.around.contains(&node))?;
            left.remove(&node);
            Some(left)
        },
        |left| left.as_ref().is_some_and(|left| left.is_empty()),
        usize::MAX,
    );
    dfa.expect("there is no limit to pass")
}
