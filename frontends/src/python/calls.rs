//! Defining functions, and calling whatever can be called.

use itertools::Itertools;

use super::heap::Function;
use super::statements::Flow;
use super::{Arguments, Eval, Interpreter, Kind, Node, Value};
use crate::frontend::Argument;

fn parameters(definition: Node<'_>) -> impl Iterator<Item = Node<'_>> {
    let all = definition
        .field("parameters")
        .into_iter()
        .flat_map(Node::children)
        .filter(|own| own.kind() != "positional_separator");
    all.map(|own| if own.kind() == "typed_parameter" { own.inner() } else { own })
}

impl<'t> Interpreter<'t> {
    /// The arguments of a built-in, by position or name. Those left out, or `None`, are `None`.
    pub fn bind<const N: usize, const M: usize>(
        &self,
        mut arguments: Arguments,
        required: [&str; N],
        optional: [&str; M],
    ) -> Eval<([Value; N], [Option<Value>; M])> {
        let mut positional = std::mem::take(&mut arguments.positional).into_iter();
        let mut next = |name: &str| positional.next().or_else(|| arguments.take(name));
        let (given, others) = (
            required.map(&mut next),
            optional.map(|name| next(name).filter(|&value| value != Value::None)),
        );
        match (given.iter().position(Option::is_none), arguments.named.first()) {
            (_, Some((name, _))) => self.fail(format!("the argument `{name}` is not expected")),
            (Some(missing), _) => {
                self.fail(format!("the argument `{}` is missing", required[missing]))
            }
            _ if positional.len() > 0 => {
                self.fail(format!("there are more than {} arguments", N + M))
            }
            _ => Ok((given.map(|value| value.unwrap_or(Value::None)), others)),
        }
    }

    fn argument(&mut self, argument: &Argument) -> Eval {
        match argument {
            Argument::Bool(truth) => Ok(Value::Bool(*truth)),
            Argument::Int(number) => Ok(Value::Int(*number)),
            Argument::Text(text) => self.string(text),
            Argument::List(items) => items
                .iter()
                .map(|item| self.argument(item))
                .try_collect()
                .and_then(|items| self.list(items)),
        }
    }

    pub(super) fn function(&mut self, definition: Node<'t>, scope: u32) -> Eval {
        if definition.text().starts_with("async") {
            return self.unsupported("`async`");
        }
        let defaults = parameters(definition)
            .map(|own| own.field("value").map(|value| self.value(value, scope)).transpose())
            .try_collect()?;
        self.heap.functions.push(Function { definition, scope, defaults });
        Ok(Value::Function(self.heap.functions.len() as u32 - 1))
    }

    /// The names of the parameters that a call of a function must give.
    pub fn required_parameters(&self, function: u32) -> impl Iterator<Item = &'t str> + use<'t> {
        parameters(self.heap.functions[function as usize].definition)
            .filter(|own| own.kind() == "identifier")
            .map(Node::text)
    }

    /// `argument` for the parameter `name`. A string takes the type of a default that is a truth
    /// value or an integer, since `"False"` would be true.
    pub fn argument_for(&mut self, function: u32, name: &str, argument: &Argument) -> Eval {
        let definition = self.heap.functions[function as usize].definition;
        let mut all = parameters(definition);
        let default = all
            .find(|own| own.field("name").is_some_and(|own| own.text() == name))
            .and_then(|own| own.field("value"));
        let Argument::Text(text) = argument else { return self.argument(argument) };
        let Some(default) = default else {
            // Only `main` is written for Pyretic's command line, which passes strings.
            let is_main = definition.field("name").is_some_and(|name| name.text() == "main");
            return text
                .parse()
                .ok()
                .filter(|_| !is_main)
                .map_or_else(|| self.argument(argument), |number| Ok(Value::Int(number)));
        };
        let (value, wanted) = match default.kind() {
            "true" | "false" => {
                (text.to_lowercase().parse().ok().map(Value::Bool), "True or False")
            }
            "integer" => (text.parse().ok().map(Value::Int), "an integer"),
            _ => return self.argument(argument),
        };
        value.map_or_else(|| self.fail(format!("the argument `{name}` must be {wanted}")), Ok)
    }

    pub(super) fn call_expression(&mut self, node: Node<'t>, scope: u32) -> Eval {
        let (callee, list) = (self.value(node.part("function"), scope)?, node.part("arguments"));
        let mut arguments = Arguments::default();
        for argument in
            if list.kind() == "argument_list" { list.children().collect() } else { vec![list] }
        {
            match argument.kind() {
                "keyword_argument" => arguments.named.push((
                    argument.part("name").text().to_owned(),
                    self.value(argument.part("value"), scope)?,
                )),
                "list_splat" => arguments
                    .positional
                    .extend(self.value(argument.inner(), scope).and_then(|all| self.items(all))?),
                "dictionary_splat" => {
                    for (key, value) in
                        self.value(argument.inner(), scope).and_then(|all| self.entries(all))?
                    {
                        arguments.named.push((self.text(key)?, value));
                    }
                }
                _ => arguments.positional.push(self.value(argument, scope)?),
            }
        }
        self.at = node.span();
        if let Some(name) = arguments.named.iter().map(|own| &own.0).duplicates().next() {
            return self.fail(format!("the argument `{name}` is given twice"));
        }
        if callee == Value::Builtin("super") && arguments.positional.is_empty() {
            let class = self
                .heap
                .scopes(scope)
                .find(|&own| self.heap[own].kind == Kind::Class)
                .map(Value::Namespace);
            let is_instance = |value: &&Value| matches!(value, Value::Namespace(id) if self.heap[*id].kind == Kind::Instance);
            let only =
                self.heap[scope].names.values().filter(is_instance).exactly_one().ok().copied();
            arguments
                .positional
                .extend(class.into_iter().chain(self.heap.lookup(scope, "self").or(only)));
        }
        self.call(callee, arguments)
    }

    pub fn call(&mut self, callee: Value, mut arguments: Arguments) -> Eval {
        let at = self.at;
        let result = self.nested(|this| match callee {
            Value::Function(function) => this.invoke(function, arguments),
            Value::Builtin(name) => this.builtin(name, arguments),
            Value::Method(method) => match this.heap.tuples[method][..] {
                [receiver, Value::Str(name)] => this
                    .text(Value::Str(name))
                    .and_then(|name| this.method(receiver, &name, arguments)),
                ref bound => {
                    arguments.positional.insert(0, bound[0]);
                    this.call(bound[1], arguments)
                }
            },
            Value::Namespace(class) if this.heap[class].kind == Kind::Class => {
                this.instantiate(callee, arguments)
            }
            _ => this.mistyped(callee, "a function"),
        });
        self.at = at;
        result
    }

    fn instantiate(&mut self, class: Value, arguments: Arguments) -> Eval {
        let instance = self.heap.namespace(Kind::Instance, None, Some(class));
        self.constructing(instance)?;
        let initialiser = self.attribute(Value::Namespace(instance), "__init__")?;
        self.call(initialiser.unwrap_or(Value::None), arguments)?;
        self.constructed(instance).map(|()| Value::Namespace(instance))
    }

    fn invoke(&mut self, function: u32, mut arguments: Arguments) -> Eval {
        let Function { definition, scope, ref defaults } = self.heap.functions[function as usize];
        let (defaults, scope) =
            (defaults.clone(), self.heap.namespace(Kind::Local, Some(scope), None));
        self.spend(defaults.len() * (1 + arguments.named.len()))?;
        let mut positional = std::mem::take(&mut arguments.positional).into_iter();
        for (parameter, default) in parameters(definition).zip(defaults) {
            let (target, value) = match parameter.kind() {
                "keyword_separator" if positional.len() > 0 => break,
                "keyword_separator" => continue,
                "list_splat_pattern" => {
                    (parameter.inner(), self.tuple(positional.by_ref().collect())?)
                }
                "dictionary_splat_pattern" => {
                    let entries = arguments
                        .named
                        .drain(..)
                        .map(|(name, value)| {
                            Ok::<_, coder_nta::Diagnostic>((self.string(&name)?, value))
                        })
                        .try_collect()?;
                    (parameter.inner(), self.dict(Value::Dict, entries)?)
                }
                _ => {
                    let name = parameter.field("name").unwrap_or(parameter);
                    match positional.next().or_else(|| arguments.take(name.text())).or(default) {
                        Some(value) => (name, value),
                        None => {
                            return self.fail(format!("the argument `{}` is missing", name.text()));
                        }
                    }
                }
            };
            match target.kind() {
                "identifier" => self.heap.set(scope, target.text(), value),
                _ => self.assign(target, value, scope)?,
            }
        }
        match (arguments.named.first(), definition.part("body")) {
            (Some((name, _)), _) => self.fail(format!("the argument `{name}` is not expected")),
            _ if positional.len() > 0 => self.fail("there are too many arguments"),
            (_, body) if body.kind() != "block" => self.value(body, scope),
            (_, body) => match self.block(body, scope)? {
                Flow::Return(value) => Ok(value),
                Flow::Next => Ok(Value::None),
                Flow::Break | Flow::Continue => self.fail("this is outside any loop"),
            },
        }
    }
}
