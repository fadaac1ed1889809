//! Every switch of an output folder, behind one way of running them.

use std::collections::BTreeSet;
use std::sync::Arc;

use coder_nta::{
    ArcId, Context, Diagnostic, Diagnostics, Field, Network, NodeId, NodeKind, Operand, PacketMap,
    PacketSet, Plane, Program, Query, QueryId, QueryKind, Rewrites, Space, Transition, VariableId,
};
use itertools::Itertools;
use rayon::prelude::*;
use rustc_hash::FxHashMap;

use super::fault::Fault;
use super::model::{CONTROLLER, Effects, Emission, Frame, Probe, Run, Tag};
use super::refusal::Refusal;
use super::wiring::Wiring;
use super::{Files, netasm, openflow, p4};
use coder_format::{Manifest, SwitchEntry};

#[derive(Clone)]
pub(super) enum Switch<'a> {
    /// With the native program of an OpenState switch.
    OpenFlow(openflow::Pipeline<'a>, Option<Arc<openflow::Rules<'a>>>),
    NetAsm(netasm::Pipeline<'a>),
    /// With the entries of its runtime file, where those differ from its commands.
    P4(p4::Pipeline<'a>, Option<Arc<p4::Entries>>),
}

impl Switch<'_> {
    /// The same switch, which remembers nothing of earlier runs.
    fn afresh(&self) -> Self {
        match self {
            Switch::OpenFlow(pipeline, _) => {
                Switch::OpenFlow(pipeline.with_rules(pipeline.rules.clone()), None)
            }
            Switch::NetAsm(pipeline) => Switch::NetAsm(pipeline.clone()),
            Switch::P4(pipeline, _) => {
                Switch::P4(pipeline.with_entries(pipeline.entries.clone()), None)
            }
        }
    }

    pub fn arrive(&self, tags: &[Tag], care: PacketSet, run: &mut Run<'_, '_>) -> PacketMap {
        match self {
            Switch::OpenFlow(pipeline, _) => pipeline.arrive(tags, Some(care), run),
            Switch::NetAsm(pipeline) => pipeline.arrive(tags, Some(care), run),
            Switch::P4(pipeline, _) => pipeline.arrive(tags, Some(care), run),
        }
    }
}

/// Which ports of a switch a behaviour is for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Side {
    Edge,
    Links,
    /// A waypoint's port, for what it returns.
    Port(u32),
}

#[derive(Clone)]
pub(super) struct Switches<'a> {
    pub network: &'a Network,
    pub manifest: &'a Manifest,
    queries: &'a [Query],
    pub wiring: Arc<Wiring<'a>>,
    pub effects: Effects,
    switches: FxHashMap<NodeId, Switch<'a>>,
    pub behaviours: FxHashMap<(NodeId, Vec<Tag>, Side), PacketMap>,
    /// The hosts that some automaton passes through.
    pub waypoints: BTreeSet<NodeId>,
    /// The VLAN ids that the program itself gives to untagged frames.
    own_ids: BTreeSet<Operand>,
}

fn unmodelled(file: &str, refusal: Refusal) -> Diagnostic {
    refusal.in_file(file).help("the checker refuses what it does not model")
}

fn required<'a>(files: Files<'a>, path: &str) -> Result<&'a str, Diagnostic> {
    files(path).ok_or_else(|| Diagnostic::error("verify::missing", format!("{path} is missing")))
}

impl<'a> Switches<'a> {
    /// Open vSwitch shows the ports of a first fragment in one mode only.
    pub fn have_their_fragment_mode(&self) -> Result<(), Diagnostic> {
        let lacking = self.manifest.switches.iter().find(|entry| {
            let switch = &self.switches[&self.wiring.nodes[entry.name.as_str()]];
            matches!(switch, Switch::OpenFlow(pipeline, _) if pipeline.rules.matches_ports)
                && entry.frags.as_deref() != Some("nx-match")
        });
        let Some(entry) = lacking else { return Ok(()) };
        let message = format!(
            "the rules of `{}` match ports, and the manifest does not ask for the fragment mode `nx-match`",
            entry.name
        );
        Err(Diagnostic::error("verify::manifest", message))
    }

    pub fn read(
        manifest: &'a Manifest,
        files: Files<'a>,
        program: &'a Program,
        cx: &Context<'a>,
    ) -> Result<Self, Diagnostics> {
        let (network, is_first_edition) = (cx.network, cx.is_first_edition());
        let wiring = Wiring::new(manifest, network)?;
        let programs = manifest
            .switches
            .iter()
            .filter(|entry| entry.plane == Plane::P4.name())
            .filter_map(|entry| files(&format!("switches/{}.p4", entry.name)));
        let codes: FxHashMap<&str, _> = programs
            .unique()
            .collect_vec()
            .into_par_iter()
            .map(|text| (text, p4::read(text, network, is_first_edition).map(Arc::new)))
            .collect();

        let read = |entry: &'a SwitchEntry| {
            let (node, path) = (wiring.nodes[entry.name.as_str()], |ending: &str| {
                format!("switches/{}{ending}", entry.name)
            });
            let switch = match Plane::named(&entry.plane) {
                Some(plane @ (Plane::OpenFlow | Plane::OpenState)) => {
                    let ports = wiring.ports[node.index()].keys().copied().collect();
                    let held = if plane == Plane::OpenState {
                        openflow::held_on(&entry.name, manifest, program)?
                    } else {
                        Vec::new()
                    };
                    let native = (plane == Plane::OpenState)
                        .then(|| openflow::read_native(&entry.name, files, &held))
                        .transpose()?;
                    let rules =
                        Arc::new(openflow::read(&entry.name, files, &held, network.has_ipv6())?);
                    Switch::OpenFlow(
                        openflow::Pipeline::new(rules, ports, program),
                        native.flatten().map(Arc::new),
                    )
                }
                Some(Plane::NetAsm) if !network.has_ipv6() => {
                    let (source, held) =
                        (path(".py"), variables_on(&entry.name, manifest, program));
                    let pipeline = netasm::Pipeline::read(
                        (&source, required(files, &source)?),
                        &held,
                        program,
                        is_first_edition,
                    );
                    Switch::NetAsm(pipeline.map_err(|refusal| unmodelled(&source, refusal))?)
                }
                Some(Plane::P4) => {
                    let (source, commands, runtime) =
                        (path(".p4"), path(".commands"), path("-runtime.json"));
                    let code = codes[required(files, &source)?]
                        .clone()
                        .map_err(|refusal| unmodelled(&source, refusal))?;
                    let entries = p4::Entries::from_commands(
                        commands.clone(),
                        required(files, &commands)?,
                        &code,
                    )
                    .map_err(|refusal| unmodelled(&commands, refusal))?;
                    let other = files(&runtime).map(|text| {
                        p4::Entries::from_runtime(runtime.clone(), text, &code, &entries)
                    });
                    let other = other
                        .transpose()
                        .map_err(|refusal| unmodelled(&runtime, refusal))?
                        .filter(|other| !other.agree_with(&entries));
                    Switch::P4(
                        p4::Pipeline::new(
                            code,
                            Arc::new(entries),
                            program,
                            variables_on(&entry.name, manifest, program),
                        ),
                        other.map(Arc::new),
                    )
                }
                _ => {
                    return Err(Diagnostic::error(
                        "verify::unmodelled",
                        format!("cannot check the plane `{}` of `{}`", entry.plane, entry.name),
                    ));
                }
            };
            Ok((node, switch))
        };
        let (switches, errors): (FxHashMap<_, _>, Vec<_>) = manifest
            .switches
            .par_iter()
            .map(read)
            .collect::<Vec<_>>()
            .into_iter()
            .partition_result();
        if !errors.is_empty() {
            return Err(errors);
        }
        let automata = program.automata().iter();
        let own_ids = automata
            .clone()
            .flat_map(|automaton| automaton.all_transitions())
            .filter_map(|transition| match transition {
                Transition::Exit(exit)
                    if exit.rewrites.get(&Field::VlanTagged) == Some(&Operand::Constant(1)) =>
                {
                    Some(exit.rewrites.get(&Field::VlanId).copied().unwrap_or(Operand::Constant(0)))
                }
                _ => None,
            });
        let waypoints = automata.flat_map(|automaton| automaton.waypoints()).copied().collect();
        let (effects, behaviours) = Default::default();
        Ok(Self {
            network,
            manifest,
            queries: program.queries(),
            wiring: Arc::new(wiring),
            effects,
            switches,
            behaviours,
            waypoints,
            own_ids: own_ids.collect(),
        })
    }

    /// The network with P4 switches loaded from their runtime files and OpenState switches from their
    /// native programs, if that is another network.
    pub fn alternative(&self) -> Option<Self> {
        self.switches.values().find(|switch| {
            matches!(switch, Switch::P4(_, Some(_)) | Switch::OpenFlow(_, Some(_)))
        })?;
        let switches = self.switches.iter().map(|(&node, switch)| {
            let other = match switch {
                Switch::OpenFlow(pipeline, Some(native)) => {
                    Switch::OpenFlow(pipeline.with_rules(native.clone()), None)
                }
                Switch::P4(pipeline, Some(other)) => {
                    Switch::P4(pipeline.with_entries(other.clone()), None)
                }
                same => same.afresh(),
            };
            (node, other)
        });
        let (effects, behaviours) = Default::default();
        let (wiring, waypoints, own_ids) =
            (self.wiring.clone(), self.waypoints.clone(), self.own_ids.clone());
        Some(Self {
            switches: switches.collect(),
            effects,
            behaviours,
            wiring,
            waypoints,
            own_ids,
            ..*self
        })
    }

    /// The effect of `switch` on the packets of `care` that arrive with `tags`, or on `probe` alone.
    pub fn run(
        &mut self,
        switch: NodeId,
        tags: &[Tag],
        care: PacketSet,
        probe: Option<&mut Probe<'_>>,
        space: &mut Space,
    ) -> PacketMap {
        self.switches[&switch].arrive(
            tags,
            care,
            &mut Run { space, effects: &mut self.effects, probe },
        )
    }

    /// A copy of a switch that can be run on another thread.
    pub fn afresh(&self, switch: NodeId) -> Switch<'a> {
        self.switches[&switch].afresh()
    }

    /// The ports on one side of a switch.
    pub fn ports(&self, switch: NodeId, side: Side) -> Vec<(u64, u64)> {
        let ports = self.wiring.ports[switch.index()].iter().filter(|&(&port, &arc)| match side {
            Side::Port(only) => port == only,
            _ => self.network.is_switch(self.network[arc].to) == (side == Side::Links),
        });
        ports.map(|(&port, _)| (port.into(), port.into())).collect()
    }

    pub fn behaviour(
        &mut self,
        switch: NodeId,
        tags: &[Tag],
        side: Side,
        space: &mut Space,
    ) -> PacketMap {
        let key = (switch, tags.to_vec(), side);
        if let Some(&known) = self.behaviours.get(&key) {
            return known;
        }
        let care = space.within(Field::Ingress, self.ports(switch, side));
        let behaviour = self.run(switch, tags, care, None, space);
        self.behaviours.insert(key, behaviour);
        behaviour
    }

    /// The switch, port and side at which a frame sent over `arc` next arrives, unless a host keeps
    /// it. A middlebox returns every frame, and a waypoint those that carry the compiler's tag.
    pub fn next_arrival(&self, arc: ArcId, frame: &Frame) -> Option<(NodeId, u32, Side)> {
        let (from, to) = (self.network[arc].from, self.network[arc].to);
        let is_linked = match frame.tags[..] {
            [] => false,
            [only] => !self.own_ids.contains(&Operand::Constant(only.id as i64)),
            _ => true,
        };
        match self.network[to].kind {
            NodeKind::Switch => Some((to, self.wiring.port_of[arc.reverse().index()], Side::Links)),
            NodeKind::Host if !(is_linked && self.waypoints.contains(&to)) => None,
            _ => Some((
                from,
                self.wiring.port_of[arc.index()],
                Side::Port(self.wiring.port_of[arc.index()]),
            )),
        }
    }

    /// The query that a report at `switch` is for, and what that is shown.
    pub fn reported(
        &self,
        switch: NodeId,
        emission: &Emission,
        earlier: &Rewrites,
    ) -> Result<(QueryId, Frame), Fault> {
        let mut frame = emission.frame.after(earlier);
        let number = frame.tags.pop().map_or(0, |tag| tag.id);
        let is_copy = emission.port == Some(CONTROLLER);
        let entry = self.manifest.queries.iter().find(|entry| {
            u64::from(entry.number) == number
                && entry
                    .switches
                    .iter()
                    .any(|name| self.wiring.nodes.get(name.as_str()) == Some(&switch))
        });
        let query = entry.and_then(|entry| {
            self.queries.iter().position(|query| {
                query.name == entry.name
                    && query.kind.name() == entry.kind
                    && (query.kind == QueryKind::Copies) == is_copy
            })
        });
        let query = query.ok_or_else(|| {
            let what = if is_copy { "sent to the controller" } else { "counted" };
            Fault::misconfigured(format!(
                "it is {what} as query {number}, which the manifest does not have on this switch"
            ))
        })?;
        Ok((QueryId(query as u32), if is_copy { frame } else { Frame::default() }))
    }

    /// The OpenState switch cannot look behind a tag and leave it on.
    pub fn sees_second_tags(&self, switch: NodeId) -> bool {
        !matches!(&self.switches[&switch], Switch::OpenFlow(pipeline, _) if pipeline.rules.is_native)
    }

    /// The rate of a meter, in bits per second.
    pub fn meter_rate(&self, switch: NodeId, meter: u64) -> f64 {
        match &self.switches[&switch] {
            Switch::OpenFlow(pipeline, _) => pipeline.rules.meters[&meter],
            Switch::NetAsm(_) => unreachable!("a NetASM switch has no meter"),
            Switch::P4(pipeline, _) => pipeline.entries.meters[&meter],
        }
    }
}

/// The variables that the manifest puts on a switch, by their names in its program.
fn variables_on<'a>(
    switch: &str,
    manifest: &'a Manifest,
    program: &Program,
) -> FxHashMap<&'a str, VariableId> {
    let here = program.variables().iter().zip(0..).filter(|(variable, _)| {
        manifest.state.get(&variable.name).is_some_and(|own| own == switch)
    });
    here.filter_map(|(variable, id)| {
        Some((manifest.state_names.get(&variable.name)?.as_str(), VariableId(id)))
    })
    .collect()
}
