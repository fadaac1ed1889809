//! Policies that are objects, and the callbacks that could change them while the network runs.
//!
//! An object is a static policy if only its constructor and `set_network` set its `policy`.

use coder_nta::Diagnostic;
use rustc_hash::FxHashSet;

use crate::pyretic::terms::{Term, TermId};
use crate::python::interpreter::Callback;
use crate::python::{Arguments, Eval, Interpreter, Kind, Node, Value};

const POLICY_CLASSES: [&str; 3] = ["DerivedPolicy", "DynamicFilter", "DynamicPolicy"];

fn changes_policy(node: Node<'_>) -> bool {
    match node.kind() {
        "identifier" => matches!(node.text(), "install_policy" | "from_vmap" | "setattr"),
        "assignment" | "augmented_assignment" => node
            .part("left")
            .descendants()
            .filter_map(|target| target.field("attribute"))
            .any(|name| name.text().ends_with("policy")),
        _ => false,
    }
}

impl<'t> Interpreter<'t> {
    pub fn constructing(&mut self, object: u32) -> Eval<()> {
        match self.lineage(self.heap[object].base).last() {
            Some(Value::Builtin(class)) if POLICY_CLASSES.contains(&class) => {
                let drop = self.term(Term::Drop);
                let held = self.term(Term::Held(drop));
                self.library.objects.insert(object, held);
                self.heap.set(object, "policy", Value::Policy(drop));
                Ok(())
            }
            Some(Value::Builtin("object")) => Ok(()),
            Some(Value::Builtin(class)) => {
                self.unsupported(format!("a class derived from `{class}`"))
            }
            other => self.mistyped(other.unwrap_or(Value::None), "a class"),
        }
    }

    /// The topology is known and fixed, so an object that waits for it is told at once.
    pub fn constructed(&mut self, object: u32) -> Eval<()> {
        match self
            .attribute(Value::Namespace(object), "set_network")?
            .filter(|_| self.library.objects.contains_key(&object))
        {
            Some(method) => self.call(method, Arguments::of([Value::Net(0)])).map(drop),
            None => Ok(()),
        }
    }

    /// A call of one of the built-in classes, or of its `__init__`.
    pub(super) fn construct(&mut self, name: &'static str, mut arguments: Arguments) -> Eval {
        if name != "__init__" {
            let object = self.heap.namespace(Kind::Instance, None, Some(Value::Builtin(name)));
            self.constructing(object)?;
            arguments.positional.insert(0, Value::Namespace(object));
            return self.construct("__init__", arguments).map(|_| Value::Namespace(object));
        }
        let ([object], [policy]) = self.bind(arguments, ["self"], ["policy"])?;
        policy
            .map_or(Ok(()), |policy| self.set_attribute(object, "policy", policy))
            .map(|()| Value::None)
    }

    pub fn policy_changed(&mut self, object: u32, policy: Value) -> Eval<()> {
        let Some(&held) = self.library.objects.get(&object) else { return Ok(()) };
        let policy = self.policy(policy)?;
        self.library.terms.replace(held, Term::Held(policy));
        Ok(())
    }

    fn code_of(&self, callable: Value) -> Option<(Node<'t>, u32)> {
        match callable {
            Value::Function(id) => Some(&self.heap.functions[id as usize])
                .map(|function| (function.definition, function.scope)),
            Value::Method(method) => self.code_of(self.heap.tuples[method][1]),
            _ => None,
        }
    }

    pub(super) fn register(&mut self, query: TermId, callback: Value) -> Eval {
        if !matches!(self.library.terms[query], Term::Query(_)) {
            return self.fail("only a query takes a callback");
        }
        if matches!(callback, Value::Method(method) if matches!(self.heap.tuples[method][0], Value::Net(_)))
        {
            return self.unsupported("a callback that changes the policy");
        }
        self.callbacks.push(Callback { code: self.code_of(callback), registered_at: self.at });
        Ok(Value::None)
    }

    /// Whether a loop is the paper's `for packet in query`, whose `body` is then a callback.
    pub fn waits_for_packets(&mut self, over: Value, body: Node<'t>, scope: u32) -> bool {
        let is_query =
            matches!(over, Value::Policy(id) if matches!(self.library.terms[id], Term::Query(_)));
        self.callbacks.extend(
            is_query.then_some(Callback { code: Some((body, scope)), registered_at: self.at }),
        );
        is_query
    }

    /// Refuses a callback that can reach a change of policy. Any function that has a name which it
    /// mentions, or that such a name holds, counts as reached.
    pub fn check_callbacks(&mut self) -> Eval<()> {
        let (mut seen, mut names) = (FxHashSet::default(), FxHashSet::default());
        for Callback { code, registered_at } in std::mem::take(&mut self.callbacks) {
            let mut pending = Vec::from_iter(code);
            while let Some((code, scope)) = pending.pop() {
                if !seen.insert((code.span(), scope)) {
                    continue;
                }
                if let Some(change) = code.descendants().find(|&node| changes_policy(node)) {
                    return Err(Diagnostic::error("python::dynamic", "a callback changes the policy while the network runs")
                        .label(change.span(), "this changes it")
                        .label(registered_at, "this waits for packets")
                        .help("keep the state in the switches instead: `mac_learner()` is built in, and SNAP has variables"));
                }
                for name in
                    code.descendants().filter(|node| node.kind() == "identifier").map(Node::text)
                {
                    let is_new = names.insert(name);
                    self.spend(if is_new { self.heap.functions.len() } else { 1 })?;
                    let namesakes =
                        self.heap.functions.iter().take_while(|_| is_new).filter(|own| {
                            own.definition.field("name").is_some_and(|own| own.text() == name)
                        });
                    pending.extend(namesakes.map(|function| (function.definition, function.scope)));
                    let attributes = self
                        .library
                        .objects
                        .keys()
                        .filter_map(|&object| self.heap[object].names.get(name).copied());
                    pending.extend(
                        attributes
                            .chain(self.heap.lookup(scope, name))
                            .filter_map(|value| self.code_of(value)),
                    );
                }
            }
            if self.library.warned.insert(registered_at) {
                let warning = Diagnostic::warning("python::callback", "this callback is not run")
                    .label(registered_at, "here");
                self.library.warnings.push(warning.help("the switches feed the query, and manifest.json tells your controller where to read it"));
            }
        }
        Ok(())
    }
}
