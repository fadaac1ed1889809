//! The methods of strings, lists, dictionaries and sets.

use itertools::Itertools;

use super::interpreter::BYTES_PER_STEP;
use super::library;
use super::{Arguments, Eval, Interpreter, Value};

/// How many items can be shifted along as one step.
const MOVES_PER_STEP: usize = 64;

pub(super) fn has_method(object: Value, name: &str) -> bool {
    let names = match object {
        Value::Str(_) => {
            "endswith format isdigit join lower lstrip replace rstrip split startswith strip upper zfill"
        }
        Value::Tuple(_) => "count index",
        Value::List(_) => "append copy count extend index insert pop remove reverse sort",
        Value::Dict(_) => {
            "copy get has_key items iteritems iterkeys itervalues keys pop setdefault update values"
        }
        Value::Set(_) => "add copy difference discard intersection remove union update",
        other => library::methods_of(other),
    };
    names.split(' ').contains(&name)
}

impl Interpreter<'_> {
    pub(super) fn method(&mut self, receiver: Value, name: &str, arguments: Arguments) -> Eval {
        match (receiver, name) {
            _ if !has_method(receiver, name) => {
                self.fail(format!("this cannot be done to a {}", receiver.type_name()))
            }
            (Value::Str(_), "format") => self.braces(receiver, arguments),
            (Value::Str(_), _) => {
                self.text(receiver).and_then(|text| self.string_method(&text, name, arguments))
            }
            (Value::List(_) | Value::Tuple(_), "count" | "index") => {
                let ([wanted], []) = self.bind(arguments, ["value"], [])?;
                let places = self.places(receiver, wanted)?;
                let found =
                    if name == "count" { Some(places.len()) } else { places.first().copied() };
                found.map_or_else(
                    || self.fail("the value is not there"),
                    |number| Ok(Value::Int(number as i64)),
                )
            }
            (Value::List(id), _) => self.list_method(id, name, arguments),
            (Value::Dict(id), _) => self.dict_method(id, name, arguments),
            (Value::Set(id), _) => self.set_method(id, name, arguments),
            _ => self.library_method(receiver, name, arguments),
        }
    }

    fn string_method(&mut self, text: &str, name: &str, arguments: Arguments) -> Eval {
        if name == "join" || name == "zfill" {
            let ([argument], []) = self.bind(arguments, ["argument"], [])?;
            if name == "zfill" {
                let width = self.int(argument)?.max(0) as usize;
                self.spend(width / BYTES_PER_STEP)?;
                return self
                    .string(&("0".repeat(width.saturating_sub(text.chars().count())) + text));
            }
            let parts: Vec<String> =
                self.items(argument)?.into_iter().map(|item| self.text(item)).try_collect()?;
            self.spend(parts.len() * text.len() / BYTES_PER_STEP)?;
            return self.string(&parts.join(text));
        }
        let ([], [first, second]) = self.bind(arguments, [], ["first", "second"])?;
        let first = first.map(|first| self.text(first)).transpose()?;
        let is_stripped = |letter: char| {
            first.as_ref().map_or(letter.is_whitespace(), |letters| letters.contains(letter))
        };
        let result = match (name, first.as_deref(), second) {
            ("lower", None, _) => text.to_lowercase(),
            ("upper", None, _) => text.to_uppercase(),
            ("strip", _, None) => text.trim_matches(is_stripped).to_owned(),
            ("lstrip", _, None) => text.trim_start_matches(is_stripped).to_owned(),
            ("rstrip", _, None) => text.trim_end_matches(is_stripped).to_owned(),
            ("isdigit", None, _) => {
                return Ok(Value::Bool(
                    !text.is_empty() && text.chars().all(|letter| letter.is_ascii_digit()),
                ));
            }
            ("startswith", Some(start), None) => return Ok(Value::Bool(text.starts_with(start))),
            ("endswith", Some(end), None) => return Ok(Value::Bool(text.ends_with(end))),
            ("replace", Some(old), Some(new)) => {
                let new = self.text(new)?;
                self.spend(text.matches(old).count() * new.len() / BYTES_PER_STEP)?;
                text.replace(old, &new)
            }
            ("split", None, None) => return self.strings(text.split_whitespace()),
            ("split", Some(separator), most) if !separator.is_empty() => {
                let most = most.map_or(Ok(-1), |most| self.int(most))?;
                return self.strings(
                    text.splitn(
                        usize::try_from(most).map_or(usize::MAX, |most| most + 1),
                        separator,
                    ),
                );
            }
            _ => return self.fail(format!("these arguments do not fit `{name}`")),
        };
        self.string(&result)
    }

    fn strings<'s>(&mut self, parts: impl Iterator<Item = &'s str>) -> Eval {
        parts
            .map(|part| self.spend(1).and_then(|()| self.string(part)))
            .try_collect()
            .and_then(|parts| self.list(parts))
    }

    fn list_method(&mut self, id: u32, name: &str, mut arguments: Arguments) -> Eval {
        let (list, length) = (Value::List(id), self.heap.lists[id as usize].len());
        if name == "sort" {
            arguments.positional.insert(0, list);
            self.heap.lists[id as usize] =
                self.in_order("sorted", arguments).and_then(|sorted| self.items(sorted))?;
            return Ok(Value::None);
        }
        let (replaced, new) = match (name, &arguments.positional[..]) {
            _ if !arguments.named.is_empty() => {
                return self.fail(format!("`{name}` takes no named arguments"));
            }
            ("copy", []) => return self.items(list).and_then(|items| self.list(items)),
            ("append", &[item]) => (length..length, vec![item]),
            ("extend", &[more]) => (length..length, self.items(more)?),
            ("reverse", []) => (0..length, self.items(list)?.into_iter().rev().collect()),
            ("insert", &[at, item]) => {
                let at = self.int(at).map(|at| {
                    (if at < 0 { at + length as i64 } else { at }).clamp(0, length as i64) as usize
                })?;
                (at..at, vec![item])
            }
            ("pop", at @ ([] | [_])) => self
                .position(at.first().copied().unwrap_or(Value::Int(-1)), length)
                .map(|at| (at..at + 1, Vec::new()))?,
            ("remove", &[item]) => match self.places(list, item)?.first() {
                Some(&at) => (at..at + 1, Vec::new()),
                None => return self.fail("the value is not there"),
            },
            _ => return self.fail(format!("these arguments do not fit `{name}`")),
        };
        self.spend((length - replaced.end) / MOVES_PER_STEP)?;
        let removed = self.heap.lists[id as usize].splice(replaced, new).next();
        Ok(removed.filter(|_| name == "pop").unwrap_or(Value::None))
    }

    fn dict_method(&mut self, id: u32, name: &str, arguments: Arguments) -> Eval {
        let dict = Value::Dict(id);
        match (name.trim_start_matches("iter"), &arguments.positional[..]) {
            ("update", _) => {
                let more = self.builtin("dict", arguments).and_then(|more| self.entries(more))?;
                self.heap.dicts[id as usize].extend(more);
                Ok(Value::None)
            }
            _ if !arguments.named.is_empty() => {
                self.fail(format!("`{name}` takes no named arguments"))
            }
            ("copy", []) => self.entries(dict).and_then(|entries| self.dict(Value::Dict, entries)),
            ("keys", []) => self.items(dict).and_then(|keys| self.list(keys)),
            ("values", []) => self
                .entries(dict)
                .and_then(|entries| self.list(entries.into_iter().map(|entry| entry.1).collect())),
            ("items", []) => self.entries(dict).and_then(|entries| {
                self.rows(entries.into_iter().map(|(key, value)| vec![key, value]))
            }),
            ("has_key", &[key]) => self.compare("in", key, dict).map(Value::Bool),
            ("get" | "pop" | "setdefault", &[key, ref default @ ..]) if default.len() < 2 => {
                let (key, default) = (self.key(key)?, default.first().copied());
                let found = if name == "pop" {
                    self.remove_key(id, key)?
                } else {
                    self.heap.dicts[id as usize].get(&key).copied()
                };
                match found.or(default) {
                    None if name == "pop" => self.item(dict, key),
                    value if name == "setdefault" => Ok(*self.heap.dicts[id as usize]
                        .entry(key)
                        .or_insert(value.unwrap_or(Value::None))),
                    value => Ok(value.unwrap_or(Value::None)),
                }
            }
            _ => self.fail(format!("these arguments do not fit `{name}`")),
        }
    }

    fn remove_key(&mut self, dict: u32, key: Value) -> Eval<Option<Value>> {
        self.spend(self.heap.dicts[dict as usize].len() / MOVES_PER_STEP)?;
        Ok(self.heap.dicts[dict as usize].shift_remove(&key))
    }

    fn set_method(&mut self, id: u32, name: &str, arguments: Arguments) -> Eval {
        if name == "copy" {
            return self.items(Value::Set(id)).and_then(|items| self.set_of(items));
        }
        let ([other], []) = self.bind(arguments, ["other"], [])?;
        match name {
            "add" => self.set_item(Value::Dict(id), other, Value::None)?,
            "update" => self
                .items(other)?
                .into_iter()
                .try_for_each(|item| self.set_item(Value::Dict(id), item, Value::None))?,
            "discard" | "remove" => {
                if self.remove_key(id, self.key(other)?)?.is_none() && name == "remove" {
                    return self.fail("the value is not there");
                }
            }
            _ => {
                let other = self.items(other).and_then(|items| self.set_of(items))?;
                let operators = [("union", "|"), ("intersection", "&")];
                return self.binary(
                    operators.iter().find(|own| own.0 == name).map_or("-", |own| own.1),
                    Value::Set(id),
                    other,
                );
            }
        }
        Ok(Value::None)
    }
}
