//! Making values, and what every value can do: be true, be iterated, be indexed, have attributes.

use itertools::Itertools;

use super::heap::Dict;
use super::interpreter::BYTES_PER_STEP;
use super::{Eval, Interpreter, Kind, Value};

impl Interpreter<'_> {
    pub fn string(&mut self, text: &str) -> Eval {
        self.spend(text.len() / BYTES_PER_STEP)?;
        Ok(Value::Str(self.heap.intern(text)))
    }

    pub fn tuple(&mut self, items: Vec<Value>) -> Eval {
        self.spend(items.len())?;
        Ok(Value::Tuple(self.heap.tuples.intern(items)))
    }

    pub fn list(&mut self, items: Vec<Value>) -> Eval {
        self.spend(items.len())?;
        self.heap.lists.push(items);
        Ok(Value::List(self.heap.lists.len() as u32 - 1))
    }

    /// `kind` is [`Value::Dict`] or [`Value::Set`].
    pub fn dict(&mut self, kind: fn(u32) -> Value, entries: Vec<(Value, Value)>) -> Eval {
        self.spend(entries.len())?;
        let entries: Dict = entries
            .into_iter()
            .map(|(key, value)| Ok((self.key(key)?, value)))
            .collect::<Eval<_>>()?;
        self.heap.dicts.push(entries);
        Ok(kind(self.heap.dicts.len() as u32 - 1))
    }

    pub(super) fn set_of(&mut self, items: Vec<Value>) -> Eval {
        self.dict(Value::Set, items.into_iter().map(|item| (item, Value::None)).collect())
    }

    pub(super) fn key(&self, value: Value) -> Eval {
        match value {
            Value::List(_) | Value::Dict(_) | Value::Set(_) => {
                self.fail(format!("a {} cannot be a key", value.type_name()))
            }
            _ => Ok(value.as_int().map_or(value, Value::Int)),
        }
    }

    /// The error for a value that is not the kind `wanted`.
    pub fn mistyped<T>(&self, value: Value, wanted: &str) -> Eval<T> {
        match value {
            Value::Unavailable(module) => {
                let error =
                    self.unsupported::<()>(format!("the module `{}`", self.heap.text(module)));
                Err(error.unwrap_err().help("only Pyretic's and SNAP's libraries, and modules beside the program, can be used"))
            }
            _ => {
                self.fail(format!("{wanted} is needed, and this is {}", article(value.type_name())))
            }
        }
    }

    pub fn int(&self, value: Value) -> Eval<i64> {
        value.as_int().map_or_else(|| self.mistyped(value, "an integer"), Ok)
    }

    pub fn text(&mut self, value: Value) -> Eval<String> {
        let Value::Str(id) = value else { return self.mistyped(value, "a string") };
        self.spend(self.heap.text(id).len() / BYTES_PER_STEP)?;
        Ok(self.heap.text(id).to_owned())
    }

    pub(super) fn length(&self, value: Value) -> Option<usize> {
        match value {
            Value::Str(id) => Some(self.heap.text(id).len()),
            Value::Tuple(id) => Some(self.heap.tuples[id].len()),
            Value::List(id) => Some(self.heap.lists[id as usize].len()),
            Value::Dict(id) | Value::Set(id) => Some(self.heap.dicts[id as usize].len()),
            _ => None,
        }
    }

    pub(super) fn truth(&self, value: Value) -> Eval<bool> {
        match value {
            Value::Unavailable(_) => self.mistyped(value, ""),
            _ => Ok(value != Value::None
                && value.as_float() != Some(0.0)
                && self.length(value) != Some(0)),
        }
    }

    pub fn items(&mut self, value: Value) -> Eval<Vec<Value>> {
        self.spend(self.length(value).unwrap_or(0))?;
        match value {
            Value::Tuple(id) => Ok(self.heap.tuples[id].clone()),
            Value::List(id) => Ok(self.heap.lists[id as usize].clone()),
            Value::Dict(id) => Ok(self.heap.dicts[id as usize].keys().copied().collect()),
            // Python promises no order, but programs count on that of small integers.
            Value::Set(id) => Ok(self.heap.dicts[id as usize]
                .keys()
                .copied()
                .sorted_by_key(|item| item.as_int())
                .collect()),
            Value::Str(_) => {
                self.text(value)?.chars().map(|letter| self.string(&letter.to_string())).collect()
            }
            Value::Graph(graph) => Ok(self.switches_of(graph)),
            _ => self.mistyped(value, "something to iterate over"),
        }
    }

    /// The entries of a dictionary, or of a sequence of pairs.
    pub fn entries(&mut self, value: Value) -> Eval<Vec<(Value, Value)>> {
        let items = self.items(value)?;
        if let Value::Dict(id) = value {
            return Ok(self.heap.dicts[id as usize]
                .iter()
                .map(|(&key, &value)| (key, value))
                .collect());
        }
        items.into_iter().map(|item| self.pair(item)).collect()
    }

    pub fn pair(&mut self, value: Value) -> Eval<(Value, Value)> {
        self.items(value)?
            .into_iter()
            .collect_tuple()
            .map_or_else(|| self.fail("a pair is needed"), Ok)
    }

    /// The place of an index, which may count from the end.
    pub(super) fn position(&self, index: Value, length: usize) -> Eval<usize> {
        let index = self.int(index)?;
        let at = usize::try_from(if index < 0 { index + length as i64 } else { index })
            .ok()
            .filter(|&at| at < length);
        at.map_or_else(
            || self.fail(format!("index {index} is out of range for {length} items")),
            Ok,
        )
    }

    pub(super) fn item(&mut self, container: Value, index: Value) -> Eval {
        match container {
            Value::List(id) => Ok(self.heap.lists[id as usize]
                [self.position(index, self.heap.lists[id as usize].len())?]),
            Value::Tuple(id) => {
                Ok(self.heap.tuples[id][self.position(index, self.heap.tuples[id].len())?])
            }
            Value::Str(_) => self
                .items(container)
                .and_then(|letters| Ok(letters[self.position(index, letters.len())?])),
            Value::Dict(id) => match self.heap.dicts[id as usize].get(&self.key(index)?) {
                Some(&value) => Ok(value),
                None => {
                    self.repr(index).and_then(|key| self.fail(format!("there is no key {key:.80}")))
                }
            },
            Value::Policy(_) => self.restricted(container, index),
            _ => self.mistyped(container, "a sequence or a dict"),
        }
    }

    pub(super) fn set_item(&mut self, container: Value, index: Value, value: Value) -> Eval<()> {
        match container {
            Value::List(id) => {
                let at = self.position(index, self.heap.lists[id as usize].len())?;
                self.heap.lists[id as usize][at] = value;
            }
            Value::Dict(id) => {
                let key = self.key(index)?;
                self.heap.dicts[id as usize].insert(key, value);
            }
            _ => return self.mistyped(container, "a list or a dict"),
        }
        Ok(())
    }

    pub(super) fn slice(
        &mut self,
        container: Value,
        [start, stop, step]: [Option<i64>; 3],
    ) -> Eval {
        let (items, step) = (self.items(container)?, step.unwrap_or(1));
        let (length, lowest) = (items.len() as i64, -i64::from(step < 0));
        let bound =
            |at: i64| (if at < 0 { at + length } else { at }).clamp(lowest, length + lowest);
        let [first, end] = if step < 0 { [length - 1, -1] } else { [0, length] };
        let taken = self
            .range(start.map_or(first, bound), stop.map_or(end, bound), step)?
            .into_iter()
            .map(|at| items[at as usize]);
        self.like(container, taken.collect())
    }

    pub(super) fn range(&mut self, start: i64, stop: i64, step: i64) -> Eval<Vec<i64>> {
        if step == 0 {
            return self.fail("a step cannot be 0");
        }
        let distance = (i128::from(stop) - i128::from(start)) * i128::from(step.signum());
        let count = usize::try_from((distance.max(0) as u128).div_ceil(step.unsigned_abs().into()))
            .unwrap_or(usize::MAX);
        self.spend(count)?;
        Ok(std::iter::successors(Some(start), |at| at.checked_add(step)).take(count).collect())
    }

    /// A sequence of the same type as `model`.
    pub(super) fn like(&mut self, model: Value, items: Vec<Value>) -> Eval {
        match model {
            Value::Str(_) => items
                .into_iter()
                .map(|item| self.text(item))
                .collect::<Eval<String>>()
                .and_then(|text| self.string(&text)),
            Value::Tuple(_) => self.tuple(items),
            Value::List(_) => self.list(items),
            _ => self.mistyped(model, "a sequence"),
        }
    }

    /// A class and its bases, nearest first. The last may be built in.
    pub fn lineage(&self, class: Option<Value>) -> impl Iterator<Item = Value> {
        std::iter::successors(class, |&class| {
            if let Value::Namespace(id) = class { self.heap[id].base } else { None }
        })
    }

    fn bound(&mut self, receiver: Value, callable: Value) -> Value {
        Value::Method(self.heap.tuples.intern(vec![receiver, callable]))
    }

    pub fn attribute(&mut self, object: Value, name: &str) -> Eval<Option<Value>> {
        let id = match object {
            Value::Unavailable(_) => return Ok(Some(object)),
            Value::Builtin(_) if name == "__init__" => return Ok(Some(Value::Builtin("__init__"))),
            Value::Namespace(id) => id,
            _ => {
                let method = super::methods::has_method(object, name)
                    .then(|| Value::Str(self.heap.intern(name)));
                return self
                    .library_attribute(object, name)
                    .map(|found| found.or(method.map(|method| self.bound(object, method))));
            }
        };
        let namespace = &self.heap[id];
        let (own, kind) = (namespace.names.get(name).copied(), namespace.kind);
        let receiver = if kind == Kind::Super {
            namespace.names.get("__self__").copied().unwrap_or(object)
        } else {
            object
        };
        self.spend(self.lineage(namespace.base).count())?;
        let inherited = self.lineage(self.heap[id].base).find_map(|class| match class {
            Value::Namespace(class) => self.heap[class].names.get(name).copied(),
            _ => (name == "__init__").then_some(Value::Builtin("__init__")),
        });
        Ok(match (own, inherited) {
            (None, _) if kind == Kind::Library => {
                self.ambient(name).or(super::modules::is_submodule(name).then_some(object))
            }
            (None, Some(method @ (Value::Function(_) | Value::Builtin("__init__"))))
                if kind != Kind::Class =>
            {
                Some(self.bound(receiver, method))
            }
            _ => own.or(inherited),
        })
    }

    pub fn set_attribute(&mut self, object: Value, name: &str, value: Value) -> Eval<()> {
        match object {
            Value::Namespace(id) => {
                self.heap.set(id, name, value);
                if name == "policy" { self.policy_changed(id, value) } else { Ok(()) }
            }
            Value::Net(net) => self.configure(net, name, value),
            _ => self.mistyped(object, "an object with attributes"),
        }
    }
}

fn article(noun: &str) -> String {
    match noun {
        "None" => noun.to_owned(),
        _ => format!("{} {noun}", if noun.starts_with(['i', 'I', 'E', 'o']) { "an" } else { "a" }),
    }
}
