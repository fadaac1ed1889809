//! What a function is called with.

use super::heap::Value;

#[derive(Clone, Default)]
pub(crate) struct Arguments {
    pub positional: Vec<Value>,
    pub named: Vec<(String, Value)>,
}

impl Arguments {
    pub fn of(positional: impl IntoIterator<Item = Value>) -> Self {
        Self { positional: positional.into_iter().collect(), named: Vec::new() }
    }

    /// Takes out the argument with this name.
    pub fn take(&mut self, name: &str) -> Option<Value> {
        self.named.iter().position(|own| own.0 == name).map(|at| self.named.remove(at).1)
    }
}
