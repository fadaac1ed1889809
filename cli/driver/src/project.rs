//! What a build is made from.

use std::collections::BTreeMap;

use coder_format::Options;
use coder_format::record::Value;
use coder_frontends::{Argument, Frontend, Topology};
use coder_nta::{Context, Demand, Diagnostic, Diagnostics, Network, Program, SourceId, Sources};
use itertools::Itertools;

use crate::failures;

/// One program of a [`Project`].
#[derive(Clone)]
#[non_exhaustive]
pub struct ProgramFile {
    /// What the composition calls it, and what its variables are named after: usually the file's stem.
    pub name: String,
    /// Its language.
    pub language: &'static dyn Frontend,
    /// Its text.
    pub source: SourceId,
    /// The function that gives its policy, if that is not the language's usual one.
    pub entry: Option<String>,
    /// Keyword arguments for that function.
    pub arguments: BTreeMap<String, Argument>,
    /// The files that it imports, by their paths from its folder.
    pub modules: BTreeMap<String, SourceId>,
}

impl ProgramFile {
    /// A program with no arguments and no modules.
    pub fn new(name: impl Into<String>, language: &'static dyn Frontend, source: SourceId) -> Self {
        let (entry, arguments, modules) = Default::default();
        Self { name: name.into(), language, source, entry, arguments, modules }
    }

    /// Gives the entry function an argument, in the form that `coder.toml` and the manifest have.
    #[doc(hidden)]
    pub fn pass(&mut self, name: &str, value: &Value) {
        fn argument(value: &Value) -> Argument {
            match value {
                Value::Bool(value) => Argument::Bool(*value),
                Value::Int(value) => Argument::Int(*value),
                Value::Text(value) => Argument::Text(value.clone()),
                Value::List(values) => Argument::List(values.iter().map(argument).collect()),
            }
        }
        self.arguments.insert(name.to_owned(), argument(value));
    }

    pub(crate) fn lower(
        &self,
        sources: &Sources,
        cx: &mut Context<'_>,
    ) -> Result<Program, Diagnostics> {
        cx.cancellation.check()?;
        let mut options = coder_frontends::Options::default();
        (options.entry, options.arguments) = (self.entry.clone(), self.arguments.clone());
        let modules = self.modules.iter();
        options.modules = modules
            .map(|(path, &own)| (path.clone(), (own, sources.text(own).to_owned())))
            .collect();
        #[expect(deprecated)]
        {
            (cx.functions, cx.periods) = Default::default();
        }
        let program =
            self.language.lower_with(self.source, sources.text(self.source), &options, cx)?;
        Ok(program.with_notes_in(cx))
    }
}

/// The inputs of a build, as texts in some [`Sources`], and its options.
#[derive(Clone)]
#[non_exhaustive]
pub struct Project {
    /// With none, the build gives plain connectivity.
    pub programs: Vec<ProgramFile>,
    /// The network, in any format that the front ends read.
    pub topology: SourceId,
    /// Bandwidth to guarantee between hosts.
    pub demands: Option<SourceId>,
    /// How the programs combine, such as `detect >> (steer + limit)`. With `None`, all hold.
    pub composition: Option<SourceId>,
    /// TOML that declares fields and functions, and adds to the topology.
    pub declarations: Option<SourceId>,
    /// All else that shapes the build.
    pub options: Options,
}

impl Project {
    /// A network with no program yet.
    pub fn new(topology: SourceId) -> Self {
        let (programs, demands, composition, declarations, options) = Default::default();
        Self { programs, topology, demands, composition, declarations, options }
    }

    /// The topology, with what the project adds to it and without what has failed.
    ///
    /// # Errors
    /// The topology or the declarations are not valid, or a failure names something that they lack.
    pub fn network(
        &self,
        sources: &Sources,
        warnings: &mut Vec<Diagnostic>,
    ) -> Result<Network, Diagnostics> {
        let declarations = self.declarations.map(|source| (source, sources.text(source)));
        let topology =
            Topology::read(self.topology, sources.text(self.topology), declarations, warnings)?;
        warnings.extend(topology.note());
        let mut network = topology.network;
        if let Some((source, text)) = declarations {
            coder_frontends::read_declarations(source, text, &mut network)?;
        }
        failures::apply(&self.options, &mut network)?;
        Ok(network)
    }

    pub(crate) fn headroom(&self) -> usize {
        self.options.headroom.map_or(1, |factor| factor.get().into())
    }

    /// The demands whose two hosts are plugged in.
    ///
    /// # Errors
    /// Their file is not valid.
    pub fn demands(
        &self,
        sources: &Sources,
        cx: &mut Context<'_>,
    ) -> Result<Vec<Demand>, Diagnostics> {
        let (network, Some(source)) = (cx.network, self.demands) else { return Ok(Vec::new()) };
        let mut demands = coder_frontends::read_demands(source, sources.text(source), network)?;
        cx.warnings.extend(demands.is_empty().then(|| {
            Diagnostic::warning(
                "demands::none",
                format!("`{}` asks for no bandwidth", sources.name(source)),
            )
        }));
        let is_cut_off = |demand: &mut Demand| {
            [demand.from, demand.to].iter().any(|&host| network.uplink(host).is_none())
        };
        let lost = demands.extract_if(.., is_cut_off).collect_vec();
        cx.warnings.extend(lost.first().map(|first| {
            let message = format!(
                "nothing is reserved for {} of the demands, whose hosts have no link",
                lost.len()
            );
            Diagnostic::warning("demands::unplugged", message)
                .label(first.span, "this is the first")
        }));
        Ok(demands)
    }
}
