//! Python's own functions, and the few from its standard modules that policies use.

use itertools::Itertools;

use super::library;
use super::{Arguments, Eval, Interpreter, Kind, Value};

const OWN: &str = "abs all any bool chr dict enumerate filter float frozenset getattr hasattr hex int isinstance len list long map max \
    min object ord print range reduce repr reversed set sorted str sum super tuple xrange zip";

/// The standard modules that can be imported, with their functions.
pub(super) const MODULES: [(&str, &str); 3] = [
    ("functools", "reduce"),
    ("itertools", "chain combinations permutations product"),
    ("operator", "add and_ or_ rshift"),
];

/// Python's other built-ins. Some would reach outside the program.
pub(super) const REFUSED: &str = "__import__ bin bytes callable classmethod cmp compile dir divmod eval exec execfile file format globals \
    hash id input issubclass iter locals next oct open pow property raw_input round setattr slice staticmethod type unicode vars";

/// Every function that needs no import.
pub(super) fn names() -> impl Iterator<Item = &'static str> {
    OWN.split_whitespace().chain(library::NAMES.split_whitespace())
}

impl Interpreter<'_> {
    /// The value of a name that needs no import. The libraries' names are among them, since the
    /// papers' programs import nothing.
    pub(super) fn ambient(&mut self, name: &str) -> Option<Value> {
        static NAMES: std::sync::LazyLock<rustc_hash::FxHashSet<&str>> =
            std::sync::LazyLock::new(|| names().collect());
        NAMES.get(name).map(|&name| Value::Builtin(name)).or_else(|| self.library_value(name))
    }

    pub(super) fn builtin(&mut self, name: &'static str, mut arguments: Arguments) -> Eval {
        match name {
            "print" => {
                let [separator, end] = [("sep", " "), ("end", "\n")].map(|(name, default)| {
                    arguments.take(name).map_or(Ok(default.to_owned()), |own| self.text(own))
                });
                self.print(&arguments.positional, &separator?, &end?).map(|()| Value::None)
            }
            "range" | "xrange" => {
                let ([first], [second, step]) =
                    self.bind(arguments, ["start"], ["stop", "step"])?;
                let (start, stop) = second.map_or((Value::Int(0), first), |stop| (first, stop));
                let numbers = self.range(
                    self.int(start)?,
                    self.int(stop)?,
                    step.map_or(Ok(1), |step| self.int(step))?,
                )?;
                self.heap.lists.push(numbers.into_iter().map(Value::Int).collect());
                Ok(Value::List(self.heap.lists.len() as u32 - 1))
            }
            "add" | "and_" | "or_" | "rshift" => {
                let ([left, right], []) = self.bind(arguments, ["a", "b"], [])?;
                let symbols = [("add", "+"), ("and_", "&"), ("or_", "|")];
                self.binary(
                    symbols.iter().find(|own| own.0 == name).map_or(">>", |own| own.1),
                    left,
                    right,
                )
            }
            "dict" => {
                let named = std::mem::take(&mut arguments.named);
                let mut entries = self.bind(arguments, [], ["items"])?.1[0]
                    .map_or(Ok(Vec::new()), |items| self.entries(items))?;
                for (key, value) in named {
                    entries.push((self.string(&key)?, value));
                }
                self.dict(Value::Dict, entries)
            }
            "int" | "long" => {
                let ([value], [base]) = self.bind(arguments, ["x"], ["base"])?;
                self.integer_of(value, base.map_or(Ok(10), |base| self.int(base))?)
            }
            "getattr" | "hasattr" => {
                let default = arguments.positional.get(2).copied();
                let ([object, attribute], _) =
                    self.bind(arguments, ["object", "name"], ["default"])?;
                match self
                    .text(attribute)
                    .and_then(|attribute| self.attribute(object, &attribute))?
                {
                    found if name == "hasattr" => Ok(Value::Bool(found.is_some())),
                    found => found
                        .or(default)
                        .map_or_else(|| self.fail("there is no such attribute"), Ok),
                }
            }
            "isinstance" => self
                .bind(arguments, ["object", "class"], [])
                .and_then(|([object, class], [])| self.is_instance(object, class))
                .map(Value::Bool),
            "super" => {
                let ([class, instance], []) = self.bind(arguments, ["class", "self"], [])?;
                let base = self.lineage(Some(class)).nth(1);
                let view = self.heap.namespace(Kind::Super, None, base);
                self.heap.set(view, "__self__", instance);
                Ok(Value::Namespace(view))
            }
            "abs" | "bool" | "chr" | "float" | "hex" | "len" | "ord" | "repr" | "str" => self
                .bind(arguments, ["x"], [])
                .and_then(|([value], [])| self.on_one_value(name, value)),
            "map" | "filter" | "reduce" => self.with_function(name, arguments),
            "sorted" | "min" | "max" => self.in_order(name, arguments),
            "zip" | "chain" | "product" => self.on_sequences(name, arguments),
            "all" | "any" | "combinations" | "enumerate" | "frozenset" | "list"
            | "permutations" | "reversed" | "set" | "sum" | "tuple" => {
                let ([], [sequence, extra]) = self.bind(arguments, [], ["iterable", "start"])?;
                let items = sequence.map_or(Ok(Vec::new()), |sequence| self.items(sequence))?;
                self.on_items(name, items, extra)
            }
            _ => self.library_function(name, arguments),
        }
    }

    fn integer_of(&mut self, value: Value, base: i64) -> Eval {
        let number = match value {
            Value::Str(_) if base == 0 || (2..=36).contains(&base) => {
                let text = self.text(value)?;
                let base = match base {
                    0 if text.trim().starts_with("0x") => 16,
                    0 => 10,
                    _ => base,
                };
                i64::from_str_radix(
                    text.trim().strip_prefix("0x").filter(|_| base == 16).unwrap_or(text.trim()),
                    base as u32,
                )
                .ok()
            }
            Value::Float(bits) => Some(f64::from_bits(bits) as i64),
            Value::Ip(prefix) => match prefix.address {
                std::net::IpAddr::V4(address) => Some(address.to_bits().into()),
                std::net::IpAddr::V6(_) => return self.unsupported("an IPv6 address as a number"),
            },
            _ => value.as_int(),
        };
        number.map(Value::Int).map_or_else(
            || {
                self.repr(value)
                    .and_then(|shown| self.fail(format!("{shown:.80} is not an integer")))
            },
            Ok,
        )
    }

    fn is_instance(&mut self, object: Value, class: Value) -> Eval<bool> {
        match (object, class) {
            (_, Value::Tuple(_)) => {
                self.items(class)?.into_iter().try_fold(false, |found, class| {
                    Ok(found || self.nested(|this| this.is_instance(object, class))?)
                })
            }
            (Value::Namespace(id), _) => Ok(self.lineage(self.heap[id].base).contains(&class)),
            (Value::Bool(_), Value::Builtin("int")) | (_, Value::Builtin("object")) => Ok(true),
            (
                _,
                Value::Builtin(
                    name @ ("bool" | "dict" | "float" | "int" | "list" | "set" | "str" | "tuple"),
                ),
            ) => Ok(object.type_name() == name),
            (_, Value::Namespace(_)) => Ok(false),
            _ => self.unsupported("`isinstance` with this class"),
        }
    }

    fn on_one_value(&mut self, name: &str, value: Value) -> Eval {
        let text = match (name, value) {
            ("abs", _) => {
                return if self.compare("<", value, Value::Int(0))? {
                    self.unary("-", value)
                } else {
                    Ok(value)
                };
            }
            ("bool", _) => return self.truth(value).map(Value::Bool),
            ("len", Value::Str(_) | Value::Graph(_)) => {
                return Ok(Value::Int(self.items(value)?.len() as i64));
            }
            ("len", _) => {
                return self.length(value).map_or_else(
                    || self.mistyped(value, "a container"),
                    |length| Ok(Value::Int(length as i64)),
                );
            }
            ("float", _) => {
                let number = value.as_float().map_or_else(
                    || self.text(value).map(|text| text.trim().parse().ok()),
                    |number| Ok(Some(number)),
                )?;
                return number.map_or_else(
                    || self.fail("this is not a number"),
                    |number: f64| Ok(Value::Float(number.to_bits())),
                );
            }
            ("ord", _) => {
                return self.text(value)?.chars().exactly_one().map_or_else(
                    |_| self.fail("one character is needed"),
                    |only| Ok(Value::Int(only as i64)),
                );
            }
            ("chr", _) => u32::try_from(self.int(value)?)
                .ok()
                .and_then(char::from_u32)
                .map_or_else(|| self.fail("this is not a character"), Ok)?
                .to_string(),
            ("hex", _) => self.int(value).map(|number| {
                format!("{}{:#x}", if number < 0 { "-" } else { "" }, number.unsigned_abs())
            })?,
            ("repr", _) => self.repr(value)?,
            _ => self.shown(value)?,
        };
        self.string(&text)
    }

    fn on_items(&mut self, name: &str, items: Vec<Value>, extra: Option<Value>) -> Eval {
        let rows: Vec<Vec<Value>> = match name {
            "sum" => {
                return items.into_iter().try_fold(extra.unwrap_or(Value::Int(0)), |sum, item| {
                    self.binary("+", sum, item)
                });
            }
            "enumerate" => {
                let first = extra.map_or(Ok(0), |start| self.int(start))?;
                items
                    .into_iter()
                    .zip(0..)
                    .map(|(item, at)| vec![Value::Int(first.saturating_add(at)), item])
                    .collect()
            }
            "combinations" | "permutations" => {
                let size = extra.map_or(Ok(items.len()), |size| {
                    self.int(size).map(|size| (size.max(0) as usize).min(items.len() + 1))
                })?;
                let all = items.into_iter();
                return if name == "combinations" {
                    self.rows(all.combinations(size))
                } else {
                    self.rows(all.permutations(size))
                };
            }
            _ if extra.is_some() => return self.fail("there are too many arguments"),
            "all" | "any" => {
                let truths: Vec<bool> =
                    items.into_iter().map(|item| self.truth(item)).try_collect()?;
                return Ok(Value::Bool(if name == "any" {
                    truths.contains(&true)
                } else {
                    !truths.contains(&false)
                }));
            }
            "list" => return self.list(items),
            "reversed" => return self.list(items.into_iter().rev().collect()),
            "tuple" => return self.tuple(items),
            _ => return self.set_of(items),
        };
        self.rows(rows)
    }

    /// A list of tuples. Each is paid for before the next is made.
    pub fn rows(&mut self, rows: impl IntoIterator<Item = Vec<Value>>) -> Eval {
        rows.into_iter().map(|row| self.tuple(row)).try_collect().and_then(|rows| self.list(rows))
    }

    fn on_sequences(&mut self, name: &str, arguments: Arguments) -> Eval {
        self.bind(Arguments { positional: Vec::new(), named: arguments.named }, [], [])?;
        let all: Vec<Vec<Value>> =
            arguments.positional.into_iter().map(|sequence| self.items(sequence)).try_collect()?;
        match name {
            "chain" => self.list(all.concat()),
            "product" => self.rows(all.into_iter().multi_cartesian_product()),
            _ => self.rows(
                (0..all.iter().map(Vec::len).min().unwrap_or(0))
                    .map(|at| all.iter().map(|own| own[at]).collect()),
            ),
        }
    }

    fn with_function(&mut self, name: &str, arguments: Arguments) -> Eval {
        let ([function, sequence], [extra]) =
            self.bind(arguments, ["function", "iterable"], ["initial"])?;
        let items = self.items(sequence)?;
        if name == "reduce" {
            let mut items = extra.into_iter().chain(items);
            let first = items.next().map_or_else(|| self.fail("there is nothing to reduce"), Ok)?;
            return items.try_fold(first, |so_far, item| {
                self.call(function, Arguments::of([so_far, item]))
            });
        }
        let rows = match extra {
            Some(more) => {
                items.into_iter().zip(self.items(more)?).map(|(a, b)| vec![a, b]).collect_vec()
            }
            None => items.into_iter().map(|item| vec![item]).collect(),
        };
        let mut results = Vec::new();
        for row in rows {
            let (item, result) = (
                row[0],
                if function == Value::None {
                    row[0]
                } else {
                    self.call(function, Arguments::of(row))?
                },
            );
            results.extend(if name == "map" {
                Some(result)
            } else {
                self.truth(result)?.then_some(item)
            });
        }
        self.list(results)
    }

    pub(super) fn in_order(&mut self, name: &str, mut arguments: Arguments) -> Eval {
        if name != "sorted" && arguments.positional.len() > 1 {
            arguments.positional = vec![self.tuple(std::mem::take(&mut arguments.positional))?];
        }
        let ([sequence], [key, reverse]) =
            self.bind(arguments, ["iterable"], ["key", "reverse"])?;
        let items = self.items(sequence)?;
        let keys: Vec<Value> = items
            .iter()
            .map(|&item| key.map_or(Ok(item), |key| self.call(key, Arguments::of([item]))))
            .try_collect()?;
        let descends = name == "max" || reverse.map_or(Ok(false), |reverse| self.truth(reverse))?;
        let ranked = self.ranks(&keys)?.into_iter().zip(items);
        let mut sorted = ranked
            .sorted_by(|a, b| if descends { b.0.cmp(&a.0) } else { a.0.cmp(&b.0) })
            .map(|ranked| ranked.1);
        if name == "sorted" {
            self.list(sorted.collect())
        } else {
            sorted.next().map_or_else(|| self.fail("the sequence is empty"), Ok)
        }
    }
}
