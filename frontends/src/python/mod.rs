//! Evaluates the subset of Python 2 and 3 that policies are written in.
//!
//! The evaluator only builds values. It has no way to reach a file, the network or a host
//! interpreter, and every step and every element stored counts against one budget.

mod arguments;
mod brackets;
mod builtins;
mod calls;
mod entry;
mod expressions;
mod format;
mod heap;
mod interpreter;
mod library;
mod literals;
mod methods;
mod modules;
mod objects;
mod operators;
mod statements;
mod syntax;

use arguments::Arguments;
pub(crate) use entry::{lower, meaning};
use heap::{Kind, Value};
use interpreter::{Eval, Interpreter};
pub use modules::python_imports;
use syntax::Node;
