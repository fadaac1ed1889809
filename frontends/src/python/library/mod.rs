//! The functions and constants of Pyretic's and SNAP's libraries.

mod algebra;
mod dynamic;
mod networks;
mod queries;

use coder_nta::{Prefix, parse_mac};
use itertools::Itertools;

use crate::addresses::IpPrefix;
use crate::pyretic::terms::{Constant, Settings, StateAction, Term};
use crate::python::{Arguments, Eval, Interpreter, Value};

/// The functions and classes.
pub(super) const NAMES: &str = "Bucket CountBucket DerivedPolicy DynamicFilter DynamicPolicy EthAddr FwdBucket Graph IP IPAddr IPPrefix \
    IPv4Address IPv4Network IPv6Address IPv6Network Increment MAC Port RegexpQuery Switch Topology abstract boundary bucket copy count_bytes count_packets counts \
    difference dstip_in egress_network flood fwd if_ ingress_network intersection ip_address ip_network isolate mac_learner match matchState \
    modify move negate one_big_switch packets parallel pop push query query_unique run sequential setState share switch_in union virtual_field xfwd";

const NUMBERS: [(&str, i64); 12] = [
    ("IP_TYPE", 0x0800),
    ("IPV4", 0x0800),
    ("ARP_TYPE", 0x0806),
    ("ARP", 0x0806),
    ("IPV6_TYPE", 0x86dd),
    ("LLDP_TYPE", 0x88cc),
    ("ICMP_PROTO", 1),
    ("ICMPV6_PROTO", 58),
    ("TCP_TYPE", 6),
    ("TCP_PROTO", 6),
    ("UDP_TYPE", 17),
    ("UDP_PROTO", 17),
];

pub(super) fn methods_of(object: Value) -> &'static str {
    match object {
        Value::Policy(_) => "register_callback when",
        Value::Net(_) => "from_vmap install_policy",
        Value::Graph(_) => {
            "add_edge add_link add_node add_switch edges egress_locations nodes ports switch_list"
        }
        _ => "",
    }
}

impl Interpreter<'_> {
    pub fn library_value(&mut self, name: &str) -> Option<Value> {
        let shared = match name {
            "identity" | "passthrough" | "true" | "all_packets" => "identity",
            "drop" | "none" | "false" | "no_packets" => "drop",
            "hub" => return self.built(Term::Flood).ok(),
            "Controller" => "Controller",
            // SNAP's programs note the types of fields here. Declarations do that job.
            "type_dict" => "type_dict",
            _ => return NUMBERS.iter().find(|own| own.0 == name).map(|own| Value::Int(own.1)),
        };
        if !self.singletons.contains_key(shared) {
            let value = match shared {
                "identity" => self.built(Term::Pass),
                "drop" => self.built(Term::Drop),
                "Controller" => self
                    .query("FwdBucket", Arguments::default())
                    .inspect(|&query| self.name_query(query, "controller")),
                _ => self.dict(Value::Dict, Vec::new()),
            };
            self.singletons.insert(shared, value.ok()?);
        }
        Some(self.singletons[shared])
    }

    pub(super) fn constant(&mut self, value: Value) -> Eval<Constant> {
        Ok(match value {
            Value::None => Constant::None,
            Value::Bool(_) | Value::Int(_) => Constant::Int(self.int(value)?),
            Value::Str(_) => Constant::Text(self.text(value)?),
            Value::Ip(prefix) => Constant::Ip(prefix),
            Value::Mac(address) => Constant::Mac(address),
            Value::Tuple(_) => Constant::Tuple(self.repr(value)?),
            _ => return self.mistyped(value, "a value for a field"),
        })
    }

    fn constants(&mut self, values: Value) -> Eval<Vec<Constant>> {
        let values = if matches!(values, Value::List(_) | Value::Tuple(_)) {
            self.items(values)?
        } else {
            vec![values]
        };
        values.into_iter().map(|value| self.constant(value)).collect()
    }

    /// Fields and values, given by name or as dictionaries.
    fn settings(&mut self, arguments: Arguments) -> Eval<Settings> {
        let mut settings = Vec::new();
        for dictionary in arguments.positional {
            for (name, value) in self.entries(dictionary)? {
                settings.push((self.text(name)?, self.constant(value)?));
            }
        }
        for (name, value) in arguments.named {
            settings.push((name, self.constant(value)?));
        }
        Ok(settings)
    }

    pub fn library_function(&mut self, name: &'static str, arguments: Arguments) -> Eval {
        let term = match name {
            "match" => Term::Match(self.settings(arguments)?),
            "modify" => Term::Modify(self.settings(arguments)?),
            "push" => Term::Push(self.settings(arguments)?),
            "pop" => {
                let listed = arguments.positional.into_iter().map(|name| self.text(name));
                Term::Pop(
                    listed.chain(arguments.named.into_iter().map(|own| Ok(own.0))).try_collect()?,
                )
            }
            "move" | "copy" => return self.moved(name, arguments),
            "fwd" | "xfwd" => {
                return self
                    .bind(arguments, ["outport"], [])
                    .and_then(|([port], [])| self.forward(name, port));
            }
            "if_" => {
                let ([test, yes], [no]) =
                    self.bind(arguments, ["pred", "t_branch"], ["f_branch"])?;
                let no = match no {
                    Some(no) => self.policy(no)?,
                    None => self.term(Term::Pass),
                };
                Term::If(self.filter(test)?, self.policy(yes)?, no)
            }
            "parallel" | "sequential" | "union" | "intersection" | "negate" | "switch_in"
            | "dstip_in" => self.listed(name, arguments)?,
            "difference" => {
                return self
                    .bind(arguments, ["f1", "f2"], [])
                    .and_then(|([a, b], [])| self.binary("-", a, b));
            }
            "flood" => self.bind(arguments, [], []).map(|_| Term::Flood)?,
            "ingress_network" => self.bind(arguments, [], []).map(|_| Term::AtIngress)?,
            "egress_network" => self.bind(arguments, [], []).map(|_| Term::AtEgress)?,
            "mac_learner" => {
                self.bind(arguments, [], [])?;
                self.library.learners += 1;
                Term::Learn(self.library.learners - 1)
            }
            "matchState" | "setState" | "Increment" => self.state(name, arguments)?,
            "virtual_field" => {
                let ([name], [values, _]) = self.bind(arguments, ["name"], ["values", "type"])?;
                let (name, values) =
                    (self.text(name)?, values.map(|values| self.constants(values)).transpose()?);
                self.library.virtual_fields.insert(name, values);
                return Ok(Value::None);
            }
            "IP" | "IPAddr" | "IPPrefix" | "IPv4Address" | "IPv4Network" | "ip_address"
            | "IPv6Address" | "IPv6Network" | "ip_network" | "EthAddr" | "MAC" => {
                return self
                    .bind(arguments, ["address"], [])
                    .and_then(|([address], [])| self.address(name, address));
            }
            "Switch" | "Port" => {
                return self
                    .bind(arguments, ["number"], [])
                    .and_then(|([number], [])| self.int(number))
                    .map(Value::Int);
            }
            "Bucket" | "CountBucket" | "FwdBucket" | "bucket" | "count_bytes" | "count_packets"
            | "counts" | "packets" => return self.query(name, arguments),
            "query" | "query_unique" => return self.query_on_network(name, arguments),
            "__init__" | "object" | "DerivedPolicy" | "DynamicFilter" | "DynamicPolicy" => {
                return self.construct(name, arguments);
            }
            "RegexpQuery" => return self.unsupported("a query on payloads"),
            _ => return self.network_function(name, arguments),
        };
        self.built(term)
    }

    pub fn library_method(&mut self, receiver: Value, name: &str, arguments: Arguments) -> Eval {
        match receiver {
            Value::Policy(query) => self
                .bind(arguments, ["fn"], [])
                .and_then(|([callback], [])| self.register(query, callback)),
            Value::Net(net) => {
                let ([value], []) = self.bind(arguments, ["value"], [])?;
                self.configure(net, if name == "from_vmap" { "vmap" } else { "policy" }, value)
                    .map(|()| Value::None)
            }
            Value::Graph(graph) => self.graph_method(graph, name, arguments),
            _ => self.mistyped(receiver, "an object of the library"),
        }
    }

    fn forward(&mut self, name: &str, port: Value) -> Eval {
        if matches!(port, Value::Policy(id) if matches!(self.library.terms[id], Term::Query(_))) {
            return Ok(port);
        }
        let setting = |field: &str, port| vec![(field.to_owned(), Constant::Int(port))];
        let port = self.int(port)?;
        let forward = self.term(Term::Modify(setting("outport", port)));
        if name == "fwd" {
            return Ok(Value::Policy(forward));
        }
        let (back, drop) = (self.term(Term::Match(setting("inport", port))), self.term(Term::Drop));
        self.built(Term::If(back, drop, forward))
    }

    fn moved(&mut self, name: &str, arguments: Arguments) -> Eval {
        let pairs = self.settings(arguments)?.into_iter().map(|(to, from)| match from {
            Constant::Text(from) => Ok((to, from)),
            _ => self.fail(format!("`{name}` takes the name of a field for `{to}`")),
        });
        let pairs = pairs.try_collect()?;
        self.built(if name == "move" { Term::Move(pairs) } else { Term::Copy(pairs) })
    }

    fn listed(&mut self, name: &str, arguments: Arguments) -> Eval<Term> {
        let items = self.bind(arguments, [], ["policies"])?.1[0]
            .map_or(Ok(Vec::new()), |list| self.items(list))?;
        let parts = items.into_iter().map(|item| match name {
            "parallel" | "sequential" => self.policy(item),
            "switch_in" | "dstip_in" => self
                .constant(item)
                .map(|value| self.term(Term::Match(vec![(name.replace("_in", ""), value)]))),
            _ => self.filter(item),
        });
        let parts = parts.try_collect()?;
        Ok(match name {
            "sequential" | "intersection" => Term::Sequence(parts),
            "negate" => Term::Not(self.term(Term::Union(parts))),
            _ => Term::Union(parts),
        })
    }

    /// A value of several parts is a variable for each.
    fn state(&mut self, name: &str, arguments: Arguments) -> Eval<Term> {
        self.library.is_snap = true;
        let ([variable, key], [value]) = self.bind(
            arguments,
            ["var", "index"],
            [if name == "Increment" { "step" } else { "value" }],
        )?;
        let action = match (name, value) {
            ("Increment", step) => StateAction::Add(step.map_or(Ok(1), |step| self.int(step))?),
            ("matchState", Some(values)) => StateAction::Test(self.constants(values)?),
            (_, Some(values)) => StateAction::Set(self.constants(values)?),
            (_, None) => return self.fail("the argument `value` is missing"),
        };
        let variable = self.text(variable)?;
        let variables = match &action {
            StateAction::Test(values) | StateAction::Set(values) if values.len() != 1 => {
                (1..=values.len()).map(|part| format!("{variable}-{part}")).collect()
            }
            _ => vec![variable],
        };
        Ok(Term::State(variables, self.constants(key)?, action))
    }

    fn address(&mut self, class: &str, address: Value) -> Eval {
        let is_ethernet = matches!(class, "EthAddr" | "MAC");
        let found = match address {
            Value::Mac(_) => is_ethernet.then_some(address),
            Value::Ip(_) => (!is_ethernet).then_some(address),
            Value::Int(number) if !is_ethernet => u32::try_from(number)
                .ok()
                .map(|address| Value::Ip(Prefix { address, length: 32 }.into())),
            _ if is_ethernet => parse_mac(&self.text(address)?.replace('-', ":")).map(Value::Mac),
            _ => IpPrefix::parse(&self.text(address)?).map(Value::Ip),
        };
        let found = found.filter(|found| match found {
            Value::Ip(own) => {
                !class.starts_with(if own.address.is_ipv4() { "IPv6" } else { "IPv4" })
            }
            _ => true,
        });
        found.map_or_else(
            || {
                self.repr(address).and_then(|shown| {
                    self.fail(format!("{shown:.80} is not an address of this kind"))
                })
            },
            Ok,
        )
    }
}
