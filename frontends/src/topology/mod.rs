//! Readers for networks and their demands.

mod additions;
mod attributed;
mod attributes;
mod demands;
mod dot;
mod dot_ast;
mod draft;
mod format;
mod gml;
mod gml_ast;
mod graphml;
mod json;
mod lines;
mod node_link;
mod p4_tutorial;
mod repetita;
mod rocketfuel;
mod snap_text;
mod sndlib;
mod write;

lalrpop_util::lalrpop_mod!(
    #[allow(clippy::ptr_arg, clippy::type_complexity)]
    dot_grammar,
    "/topology/dot_grammar.rs"
);
lalrpop_util::lalrpop_mod!(
    #[allow(clippy::ptr_arg, clippy::type_complexity)]
    gml_grammar,
    "/topology/gml_grammar.rs"
);

use coder_nta::{Diagnostic, Diagnostics, Network, SourceId};

pub use demands::read_demands;
pub use format::TopologyFormat;
pub use write::write_topology;

/// The built-in campus network, in DOT.
pub const CAMPUS_DOT: &str = include_str!("campus.dot");

/// A network, and how it was read.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Topology {
    /// The network.
    pub network: Network,
    /// The format of its file.
    pub format: TopologyFormat,
    /// What the file left open and how that was settled, a phrase for each.
    pub assumptions: Vec<String>,
    /// Whether the assumptions go beyond what the format's users take for granted.
    is_surprising: bool,
}

impl Topology {
    /// Reads `text`, the content of `source`, in whichever [format](TopologyFormat) it is.
    /// `project` is a TOML file whose `[hosts]`, `[middleboxes]`, `[planes]` and `[capacities]`
    /// add to it.
    ///
    /// # Errors
    /// The text is not a valid topology, or an addition does not fit it.
    pub fn read(
        source: SourceId,
        text: &str,
        project: Option<(SourceId, &str)>,
        warnings: &mut Vec<Diagnostic>,
    ) -> Result<Topology, Diagnostics> {
        let format = TopologyFormat::of(text).ok_or_else(|| format::unknown(source, text))?;
        let mut draft = match format {
            TopologyFormat::Dot => dot::read(source, text, warnings)?,
            TopologyFormat::GraphMl => graphml::read(source, text)?.into_draft()?,
            TopologyFormat::Gml => gml::read(source, text)?.into_draft()?,
            TopologyFormat::NodeLink => node_link::read(source, text)?.into_draft()?,
            TopologyFormat::P4Tutorial => p4_tutorial::read(source, text)?,
            TopologyFormat::Repetita => repetita::read(source, text)?,
            TopologyFormat::Rocketfuel => rocketfuel::read(source, text)?,
            TopologyFormat::SnapText => snap_text::read(source, text)?,
            TopologyFormat::Sndlib => sndlib::read(source, text)?,
        };
        draft.drop_repeated_dpids(warnings);
        if let Some((source, text)) = project {
            additions::apply(source, text, &mut draft)?;
        }
        let is_surprising = draft.lacks_some_directions()
            || !matches!(format, TopologyFormat::Dot | TopologyFormat::SnapText);
        let network = draft.network(warnings)?;
        Ok(Topology { network, format, assumptions: draft.into_assumptions(), is_surprising })
    }

    /// The assumptions as a note, unless they are only the defaults of DOT or `topo.txt`.
    pub fn note(&self) -> Option<Diagnostic> {
        (self.is_surprising && !self.assumptions.is_empty()).then(|| {
            let lines = self.assumptions.join("\n- ");
            let message =
                format!("the topology was read as {}, assuming that\n- {lines}", self.format);
            Diagnostic::note("topology::assumed", message)
                .help("`coder topo show` lists the result, and coder.toml can add to it")
        })
    }
}

/// The network of [`Topology::read`], with nothing added.
///
/// # Errors
/// The text is not a valid topology.
pub fn read_topology(
    source: SourceId,
    text: &str,
    warnings: &mut Vec<Diagnostic>,
) -> Result<Network, Diagnostics> {
    Ok(Topology::read(source, text, None, warnings)?.network)
}
