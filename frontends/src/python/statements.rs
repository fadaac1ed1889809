//! Runs statements.

use itertools::Itertools;

use super::{Arguments, Eval, Interpreter, Kind, Node, Value};

/// How a statement ends.
#[derive(Clone, Copy)]
pub(super) enum Flow {
    Next,
    Break,
    Continue,
    Return(Value),
}

impl<'t> Interpreter<'t> {
    pub(super) fn block(&mut self, block: Node<'t>, scope: u32) -> Eval<Flow> {
        for statement in block.children() {
            self.at = statement.span();
            match self.nested(|this| this.statement(statement, scope))? {
                Flow::Next => {}
                _ if block.kind() == "module" => {
                    return self.fail("this is outside any loop or function");
                }
                flow => return Ok(flow),
            }
        }
        Ok(Flow::Next)
    }

    fn statement(&mut self, node: Node<'t>, scope: u32) -> Eval<Flow> {
        match node.kind() {
            "pass_statement" | "future_import_statement" => {}
            "break_statement" => return Ok(Flow::Break),
            "continue_statement" => return Ok(Flow::Continue),
            "return_statement" => {
                return node
                    .children()
                    .next()
                    .map_or(Ok(Value::None), |value| self.value(value, scope))
                    .map(Flow::Return);
            }
            "if_statement" => return self.conditional(node, scope),
            "for_statement" | "while_statement" if !node.text().starts_with("async") => {
                return self.repeat(node, scope);
            }
            "expression_statement" => {
                node.children().try_for_each(|child| self.value(child, scope).map(drop))?
            }
            "print_statement" => {
                let values = node
                    .fields("argument")
                    .map(|argument| self.value(argument, scope))
                    .collect::<Eval<Vec<_>>>()?;
                self.print(&values, " ", if node.text().ends_with(',') { " " } else { "\n" })?;
            }
            "import_statement" => self.import(node, scope)?,
            "import_from_statement" => self.import_from(node, scope)?,
            "function_definition" | "class_definition" | "decorated_definition" => {
                let (name, value) = self.definition(node, scope)?;
                self.heap.set(scope, name, value);
            }
            "global_statement" | "nonlocal_statement" => {
                node.children().try_for_each(|name| self.borrow(name.text(), node.kind(), scope))?
            }
            "delete_statement" => self.delete(node.inner(), scope)?,
            "assert_statement" if self.holds(node.inner(), scope)? => {}
            "assert_statement" | "raise_statement" => {
                self.at = node.span();
                return self.fail("the program stops with an exception");
            }
            _ => {
                let keyword = node.tokens().next().unwrap_or(node);
                self.at = keyword.span();
                return self.unsupported(format!("`{:.20}`", keyword.text()));
            }
        }
        Ok(Flow::Next)
    }

    pub(super) fn holds(&mut self, condition: Node<'t>, scope: u32) -> Eval<bool> {
        self.value(condition, scope).and_then(|value| self.truth(value))
    }

    fn conditional(&mut self, node: Node<'t>, scope: u32) -> Eval<Flow> {
        for clause in [node].into_iter().chain(node.fields("alternative")) {
            match clause.field("condition") {
                Some(condition) if !self.holds(condition, scope)? => {}
                Some(_) => return self.block(clause.part("consequence"), scope),
                None => return self.block(clause.part("body"), scope),
            }
        }
        Ok(Flow::Next)
    }

    fn repeat(&mut self, node: Node<'t>, scope: u32) -> Eval<Flow> {
        let mut over = node.field("right").map(|items| self.value(items, scope)).transpose()?;
        match over {
            Some(Value::List(_)) | None => {}
            Some(query) if self.waits_for_packets(query, node.part("body"), scope) => {
                return Ok(Flow::Return(Value::None));
            }
            Some(other) => over = Some(self.items(other).and_then(|items| self.list(items))?),
        }
        for round in 0.. {
            // A list may grow while it is gone through.
            let goes_on = match over {
                Some(Value::List(id)) => match self.heap.lists[id as usize].get(round).copied() {
                    Some(item) => self.assign(node.part("left"), item, scope).map(|()| true)?,
                    None => false,
                },
                _ => self.holds(node.part("condition"), scope)?,
            };
            if !goes_on {
                break;
            }
            match self.block(node.part("body"), scope)? {
                Flow::Break => return Ok(Flow::Next),
                Flow::Return(value) => return Ok(Flow::Return(value)),
                Flow::Next | Flow::Continue => {}
            }
        }
        node.field("alternative")
            .map_or(Ok(Flow::Next), |clause| self.block(clause.part("body"), scope))
    }

    fn definition(&mut self, node: Node<'t>, scope: u32) -> Eval<(&'t str, Value)> {
        if let Some(inner) = node.field("definition") {
            let (name, mut value) = self.definition(inner, scope)?;
            for decorator in node
                .children()
                .filter(|child| child.kind() == "decorator")
                .collect_vec()
                .into_iter()
                .rev()
            {
                let decorator = self.value(decorator.inner(), scope)?;
                value = self.call(decorator, Arguments::of([value]))?;
            }
            return Ok((name, value));
        }
        let name = node.part("name").text();
        if node.kind() == "function_definition" {
            return Ok((name, self.function(node, scope)?));
        }
        let base =
            match node.field("superclasses").into_iter().flat_map(Node::children).at_most_one() {
                Ok(base) => {
                    base.map_or(Ok(Value::Builtin("object")), |base| self.value(base, scope))?
                }
                Err(_) => return self.unsupported("a class with several bases"),
            };
        let class = self.heap.namespace(Kind::Class, Some(scope), Some(base));
        self.block(node.part("body"), class)?;
        let is_policy = self.lineage(Some(base)).last() != Some(Value::Builtin("object"));
        let is_special = |name: &&str| match *name {
            "__init__" | "__repr__" | "__str__" | "__doc__" | "__slots__" => false,
            "eval" | "compile" | "generate_classifier" => is_policy,
            _ => name.starts_with("__") && name.ends_with("__"),
        };
        if let Some(special) =
            self.heap[class].names.keys().map(|name| &**name).filter(is_special).min()
        {
            self.at = node.part("name").span();
            return self.unsupported(format!("a class that defines `{special}`"));
        }
        Ok((name, Value::Namespace(class)))
    }

    fn borrow(&mut self, name: &str, statement: &str, scope: u32) -> Eval<()> {
        let owner = match statement {
            "global_statement" => self.heap.scopes(scope).last(),
            _ => self
                .heap
                .scopes(scope)
                .skip(1)
                .find(|&outer| self.heap[outer].names.contains_key(name)),
        };
        let owner = owner
            .map_or_else(|| self.fail(format!("no function around this one has `{name}`")), Ok)?;
        if self.heap[scope].borrowed.iter().all(|own| *own.0 != *name) {
            self.heap[scope].borrowed.push((name.into(), owner));
        }
        Ok(())
    }

    fn delete(&mut self, target: Node<'t>, scope: u32) -> Eval<()> {
        match target.kind() {
            "identifier" if self.heap[scope].names.remove(target.text()).is_some() => Ok(()),
            "expression_list" => target.children().try_for_each(|part| self.delete(part, scope)),
            "subscript" => {
                let (container, index) =
                    (self.value(target.part("value"), scope)?, self.index(target, scope)?);
                self.method(container, "pop", Arguments::of([index])).map(drop)
            }
            _ => self.fail("this cannot be deleted"),
        }
    }

    pub(super) fn assign(&mut self, target: Node<'t>, value: Value, scope: u32) -> Eval<()> {
        match target.kind() {
            "identifier" => {
                self.name_query(value, target.text());
                self.heap.set(scope, target.text(), value);
                Ok(())
            }
            "attribute" => {
                let object = self.value(target.part("object"), scope)?;
                self.name_query(value, target.part("attribute").text());
                self.at = target.span();
                self.set_attribute(object, target.part("attribute").text(), value)
            }
            "subscript" => {
                let (container, index) =
                    (self.value(target.part("value"), scope)?, self.index(target, scope)?);
                self.at = target.span();
                self.set_item(container, index, value)
            }
            "tuple_pattern"
                if target.tokens().all(|token| token.kind() != ",")
                    && target.children().count() == 1 =>
            {
                self.nested(|this| this.assign(target.inner(), value, scope))
            }
            "pattern_list" | "tuple_pattern" | "list_pattern" => {
                self.nested(|this| this.unpack(target, value, scope))
            }
            _ => self.unsupported("assigning to this"),
        }
    }

    fn unpack(&mut self, pattern: Node<'t>, value: Value, scope: u32) -> Eval<()> {
        self.at = pattern.span();
        let (mut items, mut targets) = (self.items(value)?, pattern.children().collect_vec());
        let star = targets.iter().position(|target| target.kind() == "list_splat_pattern");
        if let Some((at, spare)) = star.zip((items.len() + 1).checked_sub(targets.len())) {
            let rest = self.list(items.drain(at..at + spare).collect())?;
            items.insert(at, rest);
            targets[at] = targets[at].inner();
        }
        if items.len() != targets.len() {
            return self.fail(format!(
                "{} values cannot be unpacked into {}",
                items.len(),
                targets.len()
            ));
        }
        targets
            .into_iter()
            .zip(items)
            .try_for_each(|(target, item)| self.assign(target, item, scope))
    }

    /// `left += right` and the like. A list or a set is changed in place.
    pub(super) fn update(&mut self, node: Node<'t>, scope: u32) -> Eval {
        let (target, operator) =
            (node.part("left"), node.part("operator").text().trim_end_matches('='));
        let (old, right) = (self.value(target, scope)?, self.value(node.part("right"), scope)?);
        self.at = node.span();
        let new = match (old, operator) {
            (Value::List(_), "+") => {
                self.method(old, "extend", Arguments::of([right])).map(|_| old)?
            }
            (Value::List(id) | Value::Set(id), _) => {
                match self.binary(operator, old, right)? {
                    Value::List(new) => self.heap.lists.swap(id as usize, new as usize),
                    Value::Set(new) => self.heap.dicts.swap(id as usize, new as usize),
                    other => return self.mistyped(other, "a container"),
                }
                old
            }
            _ => self.binary(operator, old, right)?,
        };
        self.assign(target, new, scope).map(|()| new)
    }
}
