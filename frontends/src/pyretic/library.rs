//! The terms, queries and networks that a program makes.

use std::collections::{BTreeMap, BTreeSet};

use coder_nta::{Diagnostic, Network, Query, Span};
use itertools::Itertools;
use rustc_hash::{FxHashMap, FxHashSet};

use super::terms::{Constant, TermId, Terms};
use crate::hops::{Graph, Place};

/// What a program has built so far.
pub(crate) struct Library<'t> {
    pub network: &'t Network,
    pub warnings: Vec<Diagnostic>,
    /// Whether the program is in SNAP's form.
    pub is_snap: bool,
    pub headroom: usize,
    pub terms: Terms,
    /// Each with whether the program has given it a name.
    pub queries: Vec<(Query, bool)>,
    /// The term that holds the policy of each object that is one.
    pub objects: FxHashMap<u32, TermId>,
    /// The first is the real network.
    pub nets: Vec<Net>,
    pub graphs: Vec<Graph>,
    /// The values that each declared virtual field may take.
    pub virtual_fields: BTreeMap<String, Option<Vec<Constant>>>,
    pub warned: FxHashSet<Span>,
    pub learners: u32,
}

impl<'t> Library<'t> {
    pub fn new(network: &'t Network, headroom: usize) -> Self {
        let (warnings, terms, queries, objects, graphs, virtual_fields, warned) =
            Default::default();
        let nets = vec![Net::default()];
        Self {
            headroom,
            network,
            warnings,
            is_snap: false,
            terms,
            queries,
            objects,
            nets,
            graphs,
            virtual_fields,
            warned,
            learners: 0,
        }
    }
}

/// The real network, or one that is shared with, isolated in, or a view of another.
#[derive(Default)]
pub(crate) struct Net {
    pub parent: Option<u32>,
    pub span: Option<Span>,
    pub is_isolated: bool,
    pub is_abstract: bool,
    pub policy: Option<TermId>,
    /// Each port of the view, with one of the network beneath that it stands for.
    pub vmap: Vec<(Place, Place)>,
    /// Whether the switches that the map leaves out are in the view as they are.
    pub is_partial: bool,
    pub topology: Option<u32>,
    pub ingress: Option<TermId>,
    pub physical: Option<TermId>,
    pub egress: Option<TermId>,
}

impl Net {
    pub fn is_view(&self) -> bool {
        !self.vmap.is_empty() || self.ingress.is_some()
    }

    /// The switches beneath that the map names.
    pub fn mapped_switches(&self) -> BTreeSet<i64> {
        self.vmap.iter().map(|(_, beneath)| beneath.0).collect()
    }
}

impl Library<'_> {
    /// `net` and the networks beneath it.
    pub fn ancestry(&self, net: u32) -> impl Iterator<Item = &Net> {
        std::iter::successors(Some(&self.nets[net as usize]), |own| {
            Some(&self.nets[own.parent? as usize])
        })
    }

    pub fn topology(&self, net: u32) -> Graph {
        let own = &self.nets[net as usize];
        let beneath =
            own.parent.map_or_else(|| Graph::of(self.network), |parent| self.topology(parent));
        if !own.is_view() {
            return beneath;
        }
        let mut graph =
            own.topology.map(|stated| self.graphs[stated as usize].clone()).unwrap_or_default();
        own.vmap.iter().for_each(|&((switch, port), _)| {
            _ = graph.ports.entry(switch).or_default().insert(port)
        });
        let mapped = own.mapped_switches();
        let is_kept = |switch: &i64| own.is_partial && !mapped.contains(switch);
        graph.ports.extend(beneath.ports.into_iter().filter(|own| is_kept(&own.0)));
        graph.names.extend(beneath.names.into_iter().filter(|own| is_kept(&own.0)));

        let seen = |(switch, port): (i64, Option<i64>)| {
            let entry =
                own.vmap.iter().find(|entry| Some(entry.1) == port.map(|port| (switch, port)));
            entry
                .map(|entry| (entry.0.0, Some(entry.0.1)))
                .or(is_kept(&switch).then_some((switch, port)))
        };
        graph
            .links
            .extend(beneath.links.into_iter().filter_map(|[a, b]| Some([seen(a)?, seen(b)?])));
        graph.links = graph.links.into_iter().unique_by(|&[a, b]| (a.min(b), a.max(b))).collect();
        graph
    }
}
