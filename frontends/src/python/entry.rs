//! Calls a module's entry function, and hands on the policy that it builds.

use coder_nta::interpret::Store;
use coder_nta::{Context, Diagnostic, Diagnostics, Network, Packet, Program, SourceId};
use itertools::Itertools;

use super::interpreter::evaluate;
use super::{Arguments, Eval, Interpreter, Value};
use crate::frontend::Options;
use crate::hops::{self, Policies};
use crate::meaning::Meaning;
use crate::pyretic::terms::{TermId, Terms};
use crate::syntax::{Id, unknown_name};
use crate::{pyretic, snap};

enum Built {
    Pyretic(Policies, Id),
    Snap(Terms, TermId),
}

fn build(
    source: SourceId,
    text: &str,
    options: &Options,
    setting: (&Network, usize),
    has_icmp_ports: bool,
    remarks: &mut Vec<Diagnostic>,
) -> Eval<Built> {
    evaluate((source, text), options, setting, remarks, |interpreter, module| {
        let root = interpreter.enter(module, options)?;
        interpreter.check_callbacks()?;
        let library = &mut interpreter.library;
        match root.filter(|_| library.is_snap) {
            Some(root) => Ok(Built::Snap(std::mem::take(&mut library.terms), root)),
            None => pyretic::lower(library, root, interpreter.at, has_icmp_ports)
                .map(|(policies, root)| Built::Pyretic(policies, root)),
        }
    })
}

pub(crate) fn lower(
    source: SourceId,
    text: &str,
    options: &Options,
    cx: &mut Context<'_>,
) -> Result<Program, Diagnostics> {
    let has_icmp_ports = !cx.is_first_edition();
    match build(source, text, options, (cx.network, cx.headroom), has_icmp_ports, &mut cx.warnings)?
    {
        Built::Pyretic(policies, root) => policies.lower(root, cx),
        Built::Snap(terms, root) => snap::lower_tree(
            &pyretic::to_snap(&terms, root, cx.network, cx.headroom)?,
            snap::Authorship::Generated,
            cx,
        ),
    }
}

pub(crate) fn meaning(
    source: SourceId,
    text: &str,
    options: &Options,
    (packet, store): (&Packet, &Store),
    cx: &Context<'_>,
) -> Eval<Meaning> {
    let (network, has_icmp_ports) = (cx.network, !cx.is_first_edition());
    Ok(match build(source, text, options, (network, 1), has_icmp_ports, &mut Vec::new())? {
        Built::Pyretic(policies, root) => {
            hops::reference::meaning(&policies, root, packet, store, network)
        }
        Built::Snap(terms, root) => {
            snap::meaning(&pyretic::to_snap(&terms, root, network, 1)?, packet, store, cx)
        }
    })
}

impl Interpreter<'_> {
    /// Calls the module's entry function, and gives the policy that it returns. One that takes the
    /// network may install its policies there instead.
    fn enter(&mut self, module: u32, options: &Options) -> Eval<Option<TermId>> {
        if let Some(Value::Function(paths)) = self.heap.lookup(module, "path_main") {
            self.at = self.heap.functions[paths as usize].definition.span();
            return self.unsupported("a path query");
        }
        let name = options.entry.as_deref().unwrap_or("main");
        let Some(Value::Function(entry)) = self.heap.lookup(module, name) else {
            let known = self.heap[module].names.keys().map(|name| &**name).sorted();
            let help =
                "define `main`, which returns the policy, or name another function with `--entry`";
            return Err(unknown_name("function", (name, self.at.source.span(0..0)), known, help));
        };
        let definition = self.heap.functions[entry as usize].definition;
        self.at = definition.field("name").unwrap_or(definition).span();

        let mut arguments = Arguments::default();
        for (name, argument) in &options.arguments {
            arguments.named.push((name.clone(), self.argument_for(entry, name, argument)?));
        }
        let network = self.library.network;
        for name in
            self.required_parameters(entry).filter(|&name| !options.arguments.contains_key(name))
        {
            let value = match name {
                "net" | "network" => Value::Net(0),
                "ports" => self.list(
                    network
                        .hosts()
                        .map(|host| network[host].number as i64)
                        .sorted()
                        .map(Value::Int)
                        .collect(),
                )?,
                _ => {
                    return self
                        .fail::<_>(format!("the argument `{name}` is missing"))
                        .map_err(|error| error.help(format!("give it with `--arg {name}=VALUE`")));
                }
            };
            arguments.named.push((name.to_owned(), value));
        }
        match self.call(Value::Function(entry), arguments)? {
            Value::None
                if self.library.nets.iter().any(|net| net.policy.is_some())
                    && !self.library.is_snap =>
            {
                Ok(None)
            }
            result => self
                .policy(result)
                .map(Some)
                .map_err(|error| error.help("this function must return a policy")),
        }
    }
}
