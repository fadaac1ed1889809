//! Evaluates expressions.

use itertools::Itertools;

use super::{Eval, Interpreter, Kind, Node, Value};
use crate::syntax::unknown_name;

impl<'t> Interpreter<'t> {
    pub(super) fn value(&mut self, node: Node<'t>, scope: u32) -> Eval {
        self.at = node.span();
        self.nested(|this| this.expression(node, scope))
    }

    fn expression(&mut self, node: Node<'t>, scope: u32) -> Eval {
        match node.kind() {
            "identifier" => self.named(node, scope),
            "none" => Ok(Value::None),
            "true" | "false" => Ok(Value::Bool(node.kind() == "true")),
            "integer" | "float" => self.number(node),
            "string" | "concatenated_string" => self.string_literal(node, scope),
            "parenthesized_expression" => self.value(node.inner(), scope),
            "tuple" | "expression_list" | "pattern_list" => {
                self.elements(node, scope).and_then(|items| self.tuple(items))
            }
            "list" => self.elements(node, scope).and_then(|items| self.list(items)),
            "set" => self.elements(node, scope).and_then(|items| self.set_of(items)),
            "dictionary" => self.dictionary(node, scope),
            "list_comprehension"
            | "generator_expression"
            | "set_comprehension"
            | "dictionary_comprehension" => self.comprehension(node, scope),
            "lambda" => self.function(node, scope),
            "call" => self.call_expression(node, scope),
            "attribute" => self.attribute_expression(node, scope),
            "subscript" => self.subscript(node, scope),
            "binary_operator" => self.chain(node, scope),
            "comparison_operator" => self.comparisons(node, scope),
            "not_operator" => Ok(Value::Bool(!self.holds(node.part("argument"), scope)?)),
            "augmented_assignment" => self.update(node, scope),
            _ => self.other_expression(node, scope),
        }
    }

    fn other_expression(&mut self, node: Node<'t>, scope: u32) -> Eval {
        match (node.kind(), &node.children().take(3).collect_vec()[..]) {
            ("conditional_expression", &[yes, condition, no]) => {
                let taken = if self.holds(condition, scope)? { yes } else { no };
                self.value(taken, scope)
            }
            ("boolean_operator", &[left, right]) => {
                let left = self.value(left, scope)?;
                if self.truth(left)? == (node.part("operator").kind() == "or") {
                    Ok(left)
                } else {
                    self.value(right, scope)
                }
            }
            ("unary_operator", &[operand]) => {
                let operand = self.value(operand, scope)?;
                self.at = node.span();
                self.unary(node.part("operator").kind(), operand)
            }
            ("assignment" | "named_expression", &[target, ..]) => {
                match node.field("right").or(node.field("value")) {
                    Some(value) => self
                        .value(value, scope)
                        .and_then(|value| self.assign(target, value, scope).map(|()| value)),
                    None => Ok(Value::None),
                }
            }
            (kind, _) => self.unsupported(format!("`{}`", kind.replace('_', " "))),
        }
    }

    fn named(&mut self, node: Node<'t>, scope: u32) -> Eval {
        let name = node.text();
        match self.heap.lookup(scope, name).or_else(|| self.ambient(name)) {
            Some(value) => Ok(value),
            None if super::builtins::REFUSED.split_whitespace().contains(&name) => {
                self.unsupported(format!("`{name}`"))
            }
            None => {
                let own = self
                    .heap
                    .scopes(scope)
                    .flat_map(|scope| self.heap[scope].names.keys())
                    .map(|name| &**name)
                    .sorted();
                let known = own.chain(super::builtins::names().map(|name| -> &str { name }));
                Err(unknown_name(
                    "name",
                    (name, node.span()),
                    known,
                    "it is neither assigned before this nor built in",
                ))
            }
        }
    }

    fn elements(&mut self, node: Node<'t>, scope: u32) -> Eval<Vec<Value>> {
        let mut items = Vec::new();
        for element in node.children() {
            match element.kind() {
                "list_splat" => items
                    .extend(self.value(element.inner(), scope).and_then(|all| self.items(all))?),
                _ => items.push(self.value(element, scope)?),
            }
        }
        Ok(items)
    }

    fn entry(&mut self, pair: Node<'t>, scope: u32) -> Eval<(Value, Value)> {
        Ok((self.value(pair.part("key"), scope)?, self.value(pair.part("value"), scope)?))
    }

    fn dictionary(&mut self, node: Node<'t>, scope: u32) -> Eval {
        let mut entries = Vec::new();
        for part in node.children() {
            match part.kind() {
                "pair" => entries.push(self.entry(part, scope)?),
                _ => entries
                    .extend(self.value(part.inner(), scope).and_then(|all| self.entries(all))?),
            }
        }
        self.dict(Value::Dict, entries)
    }

    /// A generator is made whole at once, like a list.
    fn comprehension(&mut self, node: Node<'t>, outer: u32) -> Eval {
        let (scope, mut found) = (self.heap.namespace(Kind::Local, Some(outer), None), Vec::new());
        self.clauses(&node.children().skip(1).collect_vec(), node.part("body"), scope, &mut found)?;
        match node.kind() {
            "dictionary_comprehension" => self.dict(Value::Dict, found),
            "set_comprehension" => self.dict(Value::Set, found),
            _ => self.list(found.into_iter().map(|entry| entry.0).collect()),
        }
    }

    fn clauses(
        &mut self,
        clauses: &[Node<'t>],
        body: Node<'t>,
        scope: u32,
        found: &mut Vec<(Value, Value)>,
    ) -> Eval<()> {
        let Some((&clause, later)) = clauses.split_first() else {
            found.push(if body.kind() == "pair" {
                self.entry(body, scope)?
            } else {
                (self.value(body, scope)?, Value::None)
            });
            return Ok(());
        };
        if clause.kind() == "if_clause" {
            return if self.holds(clause.inner(), scope)? {
                self.nested(|this| this.clauses(later, body, scope, found))
            } else {
                Ok(())
            };
        }
        let Ok(source) = clause.fields("right").exactly_one() else {
            return self.unsupported("a tuple here with no parentheses");
        };
        self.value(source, scope).and_then(|all| self.items(all))?.into_iter().try_for_each(
            |item| {
                self.assign(clause.part("left"), item, scope)?;
                self.nested(|this| this.clauses(later, body, scope, found))
            },
        )
    }

    fn attribute_expression(&mut self, node: Node<'t>, scope: u32) -> Eval {
        let (object, name) = (self.value(node.part("object"), scope)?, node.part("attribute"));
        self.at = name.span();
        let found = self.attribute(object, name.text())?;
        found.map_or_else(
            || {
                self.fail(format!(
                    "this {} has no attribute `{}` that is supported",
                    object.type_name(),
                    name.text()
                ))
            },
            Ok,
        )
    }

    pub(super) fn index(&mut self, subscript: Node<'t>, scope: u32) -> Eval {
        match &subscript
            .fields("subscript")
            .map(|part| self.value(part, scope))
            .collect::<Eval<Vec<_>>>()?[..]
        {
            [only] => Ok(*only),
            several => self.tuple(several.to_vec()),
        }
    }

    fn subscript(&mut self, node: Node<'t>, scope: u32) -> Eval {
        let (container, slice) = (self.value(node.part("value"), scope)?, node.part("subscript"));
        if slice.kind() != "slice" {
            let index = self.index(node, scope)?;
            self.at = node.span();
            return self.item(container, index);
        }
        let (mut bounds, mut at) = ([None; 3], 0);
        for token in slice.tokens() {
            match token.kind() {
                ":" => at += 1,
                "none" => {}
                _ => bounds[at] = Some(self.value(token, scope).and_then(|bound| self.int(bound))?),
            }
        }
        self.at = node.span();
        self.slice(container, bounds)
    }

    /// Operators group leftwards, so a long chain is gone through by a loop.
    fn chain(&mut self, node: Node<'t>, scope: u32) -> Eval {
        let spine = std::iter::successors(Some(node), |link| {
            link.field("left").filter(|left| left.kind() == "binary_operator")
        })
        .collect_vec();
        let first = self.value(spine[spine.len() - 1].part("left"), scope)?;
        spine.into_iter().rev().try_fold(first, |left, link| {
            let right = self.value(link.part("right"), scope)?;
            self.at = link.span();
            // The parser has the precedence of these two the wrong way round.
            let is_xor =
                |side| link.part(side).field("operator").is_some_and(|own| own.kind() == "^");
            if link.part("operator").kind() == "&" && ["left", "right"].into_iter().any(is_xor) {
                return self.unsupported("mixing `&` and `^` with no parentheses");
            }
            let result = self.binary(link.part("operator").kind(), left, right)?;
            if matches!(result, Value::Policy(_)) {
                self.warn_of_precedence(link);
            }
            Ok(result)
        })
    }

    fn comparisons(&mut self, node: Node<'t>, scope: u32) -> Eval {
        let mut left = self.value(node.inner(), scope)?;
        for (operator, operand) in node.fields("operators").zip(node.children().skip(1)) {
            let right = self.value(operand, scope)?;
            self.at = node.span();
            if !self.compare(operator.kind(), left, right)? {
                return Ok(Value::Bool(false));
            }
            left = right;
        }
        Ok(Value::Bool(true))
    }
}
