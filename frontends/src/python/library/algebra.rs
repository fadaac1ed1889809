//! The operators on policies, in every release's spelling.

use coder_nta::Diagnostic;

use crate::pyretic::terms::{Term, TermId};
use crate::python::{Eval, Interpreter, Node, Value};

impl<'t> Interpreter<'t> {
    pub(super) fn term(&mut self, term: Term) -> TermId {
        self.library.terms.add(term, self.at)
    }

    pub(super) fn built(&mut self, term: Term) -> Eval {
        Ok(Value::Policy(self.term(term)))
    }

    pub fn policy(&mut self, value: Value) -> Eval<TermId> {
        match value {
            Value::Policy(id) => Ok(id),
            // The paper calls flooding `all`, and the first release used `flood` with no call.
            Value::Builtin("all" | "flood") => Ok(self.term(Term::Flood)),
            Value::Namespace(object) if self.library.objects.contains_key(&object) => {
                Ok(self.library.objects[&object])
            }
            _ => self.mistyped(value, "a policy"),
        }
    }

    pub(super) fn filter(&mut self, value: Value) -> Eval<TermId> {
        let id = self.policy(value)?;
        if self.library.terms.is_filter(id) {
            return Ok(id);
        }
        let error = Diagnostic::error(
            "python::error",
            "a filter is needed, and this policy does more than filter",
        );
        Err(error.label(self.library.terms.span(id), "this policy").label(self.at, "is used here"))
    }

    pub fn negated(&mut self, value: Value) -> Eval {
        self.filter(value).and_then(|filter| self.built(Term::Not(filter)))
    }

    /// `filter[policy]`.
    pub fn restricted(&mut self, filter: Value, policy: Value) -> Eval {
        let parts = vec![self.filter(filter)?, self.policy(policy)?];
        self.built(Term::Sequence(parts))
    }

    pub fn on_policies(&mut self, operator: &str, left: Value, right: Value) -> Eval {
        let is_policy = |value| {
            matches!(
                value,
                Value::Policy(_) | Value::Builtin(_) | Value::Namespace(_) | Value::Unavailable(_)
            )
        };
        if !is_policy(left) && !is_policy(right) {
            return self.fail(format!(
                "`{operator}` cannot join this {} and this {}",
                left.type_name(),
                right.type_name()
            ));
        }
        let (a, b) = (self.policy(left)?, self.policy(right)?);
        let terms = &self.library.terms;
        let term = match (operator, &terms[a], &terms[b]) {
            ("+" | "|", ..) => Term::Union(vec![a, b]),
            (">>", ..) => Term::Sequence(vec![a, b]),
            // Joined, so that a test for ARP gives `protocol` its meaning there.
            ("&", Term::Match(first), Term::Match(second)) if first.len() + second.len() < 16 => {
                Term::Match([&first[..], second].concat())
            }
            ("&", ..) if terms.is_filter(a) => Term::Sequence(vec![a, b]),
            ("&", ..) => Term::Sequence(vec![self.filter(right)?, a]),
            ("-", ..) => {
                Term::Sequence(vec![self.negated(right).and_then(|rest| self.policy(rest))?, a])
            }
            _ => return self.unsupported(format!("`{operator}` on policies")),
        };
        self.built(term)
    }

    /// Only what is plain from two terms' own text is answered.
    pub fn equal_policies(&self, a: TermId, b: TermId) -> Eval<bool> {
        match (&self.library.terms[a], &self.library.terms[b]) {
            (a, b) if a == b => Ok(true),
            (Term::Pass | Term::Drop, _) | (_, Term::Pass | Term::Drop) => Ok(false),
            _ => self.unsupported("comparing two policies"),
        }
    }

    /// In Python `+` binds tighter than `>>`, the reverse of what the algebra suggests.
    pub fn warn_of_precedence(&mut self, operation: Node<'t>) {
        let is_sum = |operand: &Node<'_>| {
            operand.kind() == "binary_operator" && operand.part("operator").kind() == "+"
        };
        let sum = ["right", "left"].map(|side| operation.part(side)).into_iter().find(is_sum);
        if let Some(sum) = sum.filter(|sum| {
            operation.part("operator").kind() == ">>" && self.library.warned.insert(sum.span())
        }) {
            let warning = Diagnostic::warning("python::precedence", "`+` binds tighter than `>>` in Python")
                .label(sum.span(), "this is one step of the sequence")
                .help("write `(a >> b) + (c >> d)` for a union of sequences, or put this sum in parentheses to keep it");
            self.library.warnings.push(warning);
        }
    }
}
