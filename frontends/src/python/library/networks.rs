//! Networks and topologies as a program sees and configures them.

use itertools::Itertools;

use crate::hops::{Graph, Place};
use crate::pyretic::Net;
use crate::pyretic::terms::Term;
use crate::python::{Arguments, Eval, Interpreter, Value};

const DEEPEST_VIEW: usize = 64;

impl Interpreter<'_> {
    fn net(&self, value: Value) -> Eval<u32> {
        if let Value::Net(net) = value { Ok(net) } else { self.mistyped(value, "a network") }
    }

    fn graph(&mut self, graph: Graph) -> Eval {
        self.spend(graph.ports.values().map(|ports| 1 + ports.len()).sum())?;
        self.library.graphs.push(graph);
        Ok(Value::Graph(self.library.graphs.len() as u32 - 1))
    }

    fn place(&mut self, value: Value) -> Eval<Place> {
        self.pair(value).and_then(|(switch, port)| Ok((self.int(switch)?, self.int(port)?)))
    }

    pub(super) fn network_function(&mut self, name: &str, mut arguments: Arguments) -> Eval {
        match name {
            "run" if !arguments.positional.is_empty() => {
                let function = arguments.positional.remove(0);
                self.call(function, arguments).map(|_| Value::None)
            }
            "run" => self.fail("`run` needs a function"),
            "Graph" | "Topology" => {
                let ([], [switches]) = self.bind(arguments, [], ["switches"])?;
                let graph = self.graph(Graph::default())?;
                for (switch, ports) in
                    switches.map_or(Ok(Vec::new()), |switches| self.entries(switches))?
                {
                    self.library_method(graph, "add_node", Arguments::of([switch, ports]))?;
                }
                Ok(graph)
            }
            "boundary" => {
                self.bind(arguments, ["topology"], []).and_then(|([graph], [])| match graph {
                    Value::Graph(graph) => {
                        self.graph_method(graph, "egress_locations", Arguments::default())
                    }
                    other => self.mistyped(other, "a topology"),
                })
            }
            _ => {
                let parent =
                    self.bind(arguments, ["net"], []).and_then(|([net], [])| self.net(net))?;
                if self.library.ancestry(parent).count() > DEEPEST_VIEW {
                    return self.fail(format!("networks are nested more than {DEEPEST_VIEW} deep"));
                }
                let vmap =
                    if name == "one_big_switch" { self.big_switch(parent)? } else { Vec::new() };
                let (is_isolated, is_abstract) =
                    (name == "isolate", matches!(name, "abstract" | "one_big_switch"));
                self.library.nets.push(Net {
                    parent: Some(parent),
                    span: Some(self.at),
                    is_isolated,
                    is_abstract,
                    vmap,
                    ..Net::default()
                });
                Ok(Value::Net(self.library.nets.len() as u32 - 1))
            }
        }
    }

    /// Switch 1, with a port for each edge port. On the real network that has its host's number.
    fn big_switch(&mut self, beneath: u32) -> Eval<Vec<(Place, Place)>> {
        let network = self.library.network;
        self.spend(network.arcs().len())?;
        if self.library.ancestry(beneath).any(Net::is_view) {
            return Ok((1..)
                .map(|port| (1, port))
                .zip(self.library.topology(beneath).layout().edges)
                .collect());
        }
        let each = network.hosts().filter_map(|host| {
            let down = &network[network.uplink(host)?.reverse()];
            Some((
                (1, network[host].number as i64),
                (network[down.from].number as i64, down.port.into()),
            ))
        });
        Ok(each.collect())
    }

    pub fn library_attribute(&mut self, object: Value, name: &str) -> Eval<Option<Value>> {
        let Value::Net(net) = object else { return Ok(None) };
        let own = &self.library.nets[net as usize];
        Ok(match name {
            "policy" => own.policy.map(Value::Policy).or_else(|| self.library_value("drop")),
            "ingress_policy" => own.ingress.map(Value::Policy),
            "physical_policy" => own.physical.map(Value::Policy),
            "egress_policy" => own.egress.map(Value::Policy),
            "vpolicy" if own.is_abstract => Some(self.built(Term::Reenter(net))?),
            "topology" => Some(own.topology.map_or_else(
                || self.graph(self.library.topology(net)),
                |stated| Ok(Value::Graph(stated)),
            )?),
            // The topology is fixed, so this stream has one item.
            "topology_changes" => Some(
                self.graph(self.library.topology(net)).and_then(|graph| self.list(vec![graph]))?,
            ),
            _ => None,
        })
    }

    pub fn configure(&mut self, net: u32, name: &str, value: Value) -> Eval<()> {
        let mut own = std::mem::take(&mut self.library.nets[net as usize]);
        match (name, value) {
            ("policy", _) => own.policy = Some(self.policy(value)?),
            _ if !own.is_abstract => {
                return self.fail(format!("`{name}` can be set only on a network from `abstract`"));
            }
            ("ingress_policy", _) => own.ingress = Some(self.policy(value)?),
            ("physical_policy", _) => own.physical = Some(self.policy(value)?),
            ("egress_policy", _) => own.egress = Some(self.policy(value)?),
            ("topology", Value::Graph(graph)) => own.topology = Some(graph),
            ("topology", _) => return self.mistyped(value, "a `Graph`"),
            ("vmap" | "partial_virt", _) => {
                (own.vmap, own.is_partial) =
                    (self.port_map(value, name == "partial_virt")?, name == "partial_virt")
            }
            _ => return self.fail(format!("a network has no attribute `{name}`")),
        }
        self.library.nets[net as usize] = own;
        Ok(())
    }

    /// A dictionary from a place to a place or a list of them.
    fn port_map(&mut self, value: Value, is_reversed: bool) -> Eval<Vec<(Place, Place)>> {
        let mut map = Vec::new();
        for (key, places) in self.entries(value)? {
            for place in
                if let Value::Tuple(_) = places { vec![places] } else { self.items(places)? }
            {
                let (key, place) = (self.place(key)?, self.place(place)?);
                map.push(if is_reversed { (place, key) } else { (key, place) });
            }
        }
        if map.is_empty() { self.fail("the map has no port") } else { Ok(map) }
    }

    pub fn switches_of(&self, graph: u32) -> Vec<Value> {
        self.library.graphs[graph as usize].ports.keys().copied().map(Value::Int).collect()
    }

    pub(super) fn graph_method(&mut self, id: u32, name: &str, arguments: Arguments) -> Eval {
        let added: Vec<(i64, Option<i64>)> = match name {
            "add_node" | "add_switch" => {
                let ([switch], [ports]) = self.bind(arguments, ["switch"], ["ports"])?;
                let (switch, ports) =
                    (self.int(switch)?, ports.map_or(Ok(Vec::new()), |ports| self.items(ports))?);
                [Ok((switch, None))]
                    .into_iter()
                    .chain(ports.into_iter().map(|port| Ok((switch, Some(self.int(port)?)))))
                    .collect::<Eval<_>>()?
            }
            "add_edge" | "add_link" => {
                let ([a, b], [a_port, b_port]) =
                    self.bind(arguments, ["a", "b"], ["a_port", "b_port"])?;
                let end = |switch, port: Option<Value>| -> Eval<_> {
                    Ok((self.int(switch)?, port.map(|port| self.int(port)).transpose()?))
                };
                let link = [end(a, a_port)?, end(b, b_port)?];
                self.library.graphs[id as usize].links.push(link);
                link.into()
            }
            _ => return self.read_graph(id, name, arguments),
        };
        added.into_iter().for_each(|(switch, port)| {
            self.library.graphs[id as usize].ports.entry(switch).or_default().extend(port)
        });
        Ok(Value::None)
    }

    fn read_graph(&mut self, id: u32, name: &str, arguments: Arguments) -> Eval {
        if name == "ports" {
            let switch =
                self.bind(arguments, ["switch"], []).and_then(|([switch], [])| self.int(switch))?;
            let ports = self.library.graphs[id as usize]
                .ports
                .get(&switch)
                .map(|ports| ports.iter().copied().map(Value::Int).collect());
            return ports
                .map_or_else(|| self.fail(format!("there is no switch {switch}")), Ok)
                .and_then(|ports| self.list(ports));
        }
        self.bind(arguments, [], [])?;
        let graph = &self.library.graphs[id as usize];
        let pairs = match name {
            "edges" => graph.links.iter().map(|link| (link[0].0, link[1].0)).collect_vec(),
            "egress_locations" => graph.layout().edges.into_iter().collect(),
            _ => return self.list(self.switches_of(id)),
        };
        self.rows(pairs.into_iter().map(|(a, b)| vec![Value::Int(a), Value::Int(b)]))
    }
}
