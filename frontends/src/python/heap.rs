//! Values, and the arenas that hold their contents. Nothing is freed until the end, so no value
//! can be too deep to drop.

use coder_nta::Interner;
use indexmap::{IndexMap, IndexSet};
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::Node;
use crate::addresses::IpPrefix;
use crate::pyretic::terms::TermId;

/// Strings and tuples are interned, so equal keys are equal values.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Value {
    None,
    Bool(bool),
    Int(i64),
    /// The bits of an `f64`.
    Float(u64),
    Str(u32),
    Ip(IpPrefix),
    Mac(u64),
    Tuple(u32),
    List(u32),
    Dict(u32),
    /// A dictionary of which only the keys count.
    Set(u32),
    Function(u32),
    /// A receiver and a function or the name of a built-in method, as a tuple.
    Method(u32),
    /// A function or class of Python's or of the library, by its name.
    Builtin(&'static str),
    /// A module that cannot be imported, or something from it, by the module's name.
    Unavailable(u32),
    Namespace(u32),
    Policy(TermId),
    Net(u32),
    Graph(u32),
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Kind {
    Module,
    /// One of the modules that are built in. It has every built-in name.
    Library,
    Local,
    Class,
    Instance,
    /// What `super()` gives: the classes after one, bound to an instance.
    Super,
}

pub(crate) struct Namespace {
    pub kind: Kind,
    pub names: FxHashMap<Box<str>, Value>,
    /// The scope around this one.
    pub outer: Option<u32>,
    /// The base of a class, or the class of an instance.
    pub base: Option<Value>,
    /// The names that `global` and `nonlocal` have given to other scopes.
    pub borrowed: Vec<(Box<str>, u32)>,
}

pub(crate) struct Function<'t> {
    pub definition: Node<'t>,
    pub scope: u32,
    /// The default of each parameter.
    pub defaults: Vec<Option<Value>>,
}

pub(crate) type Dict = IndexMap<Value, Value, FxBuildHasher>;

#[derive(Default)]
pub(crate) struct Heap<'t> {
    strings: IndexSet<Box<str>, FxBuildHasher>,
    pub tuples: Interner<Vec<Value>>,
    pub lists: Vec<Vec<Value>>,
    pub dicts: Vec<Dict>,
    pub functions: Vec<Function<'t>>,
    namespaces: Vec<Namespace>,
}

impl Heap<'_> {
    pub fn intern(&mut self, text: &str) -> u32 {
        self.strings.get_index_of(text).unwrap_or_else(|| self.strings.insert_full(text.into()).0)
            as u32
    }

    pub fn text(&self, id: u32) -> &str {
        &self.strings[id as usize]
    }

    pub fn namespace(&mut self, kind: Kind, outer: Option<u32>, base: Option<Value>) -> u32 {
        self.namespaces.push(Namespace {
            kind,
            names: FxHashMap::default(),
            outer,
            base,
            borrowed: Vec::new(),
        });
        self.namespaces.len() as u32 - 1
    }

    /// `scope` and those around it.
    pub fn scopes(&self, scope: u32) -> impl Iterator<Item = u32> {
        std::iter::successors(Some(scope), |&inner| self[inner].outer)
    }

    pub fn set(&mut self, namespace: u32, name: &str, value: Value) {
        let owner = self[namespace]
            .borrowed
            .iter()
            .find(|own| *own.0 == *name)
            .map_or(namespace, |own| own.1);
        match self[owner].names.get_mut(name) {
            Some(slot) => *slot = value,
            None => _ = self[owner].names.insert(name.into(), value),
        }
    }

    /// The value of a name in a scope. A class's names are seen only by its own body.
    pub fn lookup(&self, scope: u32, name: &str) -> Option<Value> {
        let owner =
            self[scope].borrowed.iter().find(|own| *own.0 == *name).map_or(scope, |own| own.1);
        self.scopes(owner)
            .filter(|&own| own == scope || self[own].kind != Kind::Class)
            .find_map(|own| self[own].names.get(name).copied())
    }
}

impl std::ops::Index<u32> for Heap<'_> {
    type Output = Namespace;
    fn index(&self, namespace: u32) -> &Namespace {
        &self.namespaces[namespace as usize]
    }
}

impl std::ops::IndexMut<u32> for Heap<'_> {
    fn index_mut(&mut self, namespace: u32) -> &mut Namespace {
        &mut self.namespaces[namespace as usize]
    }
}

impl Value {
    /// What to call its type in a message.
    pub fn type_name(self) -> &'static str {
        match self {
            Value::None => "None",
            Value::Bool(_) => "bool",
            Value::Int(_) => "int",
            Value::Float(_) => "float",
            Value::Str(_) => "str",
            Value::Ip(prefix) if prefix.address.is_ipv6() => "IPv6 address",
            Value::Ip(_) => "IPv4 address",
            Value::Mac(_) => "Ethernet address",
            Value::Tuple(_) => "tuple",
            Value::List(_) => "list",
            Value::Dict(_) => "dict",
            Value::Set(_) => "set",
            Value::Function(_) | Value::Method(_) | Value::Builtin(_) => "function",
            Value::Unavailable(_) | Value::Namespace(_) => "object",
            Value::Policy(_) => "policy",
            Value::Net(_) => "network",
            Value::Graph(_) => "topology",
        }
    }

    pub fn as_int(self) -> Option<i64> {
        match self {
            Value::Bool(truth) => Some(truth.into()),
            Value::Int(number) => Some(number),
            _ => None,
        }
    }

    pub fn as_float(self) -> Option<f64> {
        if let Value::Float(bits) = self {
            Some(f64::from_bits(bits))
        } else {
            self.as_int().map(|number| number as f64)
        }
    }
}
