//! The state of an evaluation, and its budget.

use std::collections::BTreeMap;

use coder_nta::{Diagnostic, Network, SourceId, Span};
use rustc_hash::FxHashMap;

use super::heap::{Heap, Value};
use super::syntax::{File, Node};
use crate::frontend::Options;
use crate::pyretic::Library;

const MOST_STEPS: usize = 5_000_000;
/// How many bytes of a string count as one step.
pub(super) const BYTES_PER_STEP: usize = 8;
const DEEPEST: usize = 2_000;

pub(crate) type Eval<T = Value> = Result<T, Diagnostic>;

/// Code that a controller would run for each packet or count.
pub(super) struct Callback<'t> {
    pub code: Option<(Node<'t>, u32)>,
    pub registered_at: Span,
}

pub(crate) struct Interpreter<'t> {
    pub heap: Heap<'t>,
    pub library: Library<'t>,
    /// What is being evaluated.
    pub at: Span,
    pub(super) callbacks: Vec<Callback<'t>>,
    /// The library's values that are one object however often they are named.
    pub singletons: FxHashMap<&'static str, Value>,
    pub(super) files: &'t BTreeMap<&'t str, Eval<File<'t>>>,
    pub modules: BTreeMap<&'t str, u32>,
    pub printed: String,
    steps: usize,
    depth: usize,
}

/// Runs a module, and then `finish` with its namespace. Warnings and printed text go to `remarks`.
pub(crate) fn evaluate<T>(
    (source, text): (SourceId, &str),
    options: &Options,
    (network, headroom): (&Network, usize),
    remarks: &mut Vec<Diagnostic>,
    finish: impl FnOnce(&mut Interpreter<'_>, u32) -> Eval<T>,
) -> Eval<T> {
    let main = File::parse(source, text)?;
    let files = options
        .modules
        .iter()
        .map(|(path, (source, text))| (path.as_str(), File::parse(*source, text)))
        .collect();
    let (heap, callbacks, singletons, modules, printed) = Default::default();
    let (at, library) = (source.span(0..0), Library::new(network, headroom));
    let mut interpreter = Interpreter {
        heap,
        library,
        at,
        callbacks,
        singletons,
        files: &files,
        modules,
        printed,
        steps: 0,
        depth: 0,
    };
    let module = interpreter.module("policy");
    let result =
        interpreter.block(main.root(), module).and_then(|_| finish(&mut interpreter, module));
    if !interpreter.printed.is_empty() {
        remarks.push(Diagnostic::note("python::print", interpreter.printed.trim_end()));
    }
    remarks.append(&mut interpreter.library.warnings);
    result
}

impl Interpreter<'_> {
    /// What would be an exception in Python.
    pub fn fail<T>(&self, message: impl Into<String>) -> Eval<T> {
        Err(Diagnostic::error("python::error", message).label(self.at, "here"))
    }

    pub fn unsupported<T>(&self, what: impl std::fmt::Display) -> Eval<T> {
        let error = Diagnostic::error("python::unsupported", format!("{what} is not supported"))
            .label(self.at, "here");
        Err(error.help("a policy is evaluated when it is compiled, in a subset of Python with no input or output"))
    }

    pub fn spend(&mut self, steps: usize) -> Eval<()> {
        self.steps = self.steps.saturating_add(steps);
        let most = MOST_STEPS * self.library.headroom;
        if self.steps <= most {
            return Ok(());
        }
        let error = Diagnostic::error(
            "limit::steps",
            format!("the program has not finished after {most} steps"),
        );
        Err(error
            .label(self.at, "it was here")
            .help("look for a loop that never ends, or a value that keeps growing"))
    }

    /// Runs `work` one level deeper, as one step.
    pub fn nested<T>(&mut self, work: impl FnOnce(&mut Self) -> Eval<T>) -> Eval<T> {
        self.spend(1)?;
        let deepest = DEEPEST * self.library.headroom;
        if self.depth == deepest {
            let error = Diagnostic::error(
                "limit::nesting",
                format!("calls and expressions nest deeper than {deepest} levels"),
            );
            return Err(error
                .label(self.at, "here")
                .help("look for a recursion that never ends, or use a loop"));
        }
        self.depth += 1;
        let result = work(self);
        self.depth -= 1;
        result
    }
}
