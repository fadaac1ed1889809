use crate::Span;

/// How a topology narrows what a switch's plane can do.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Limits {
    /// The fields that it cannot parse and the [abilities](Self::ABILITIES) that it lacks, by name.
    pub without: Vec<String>,
    /// Where those are listed.
    pub span: Option<Span>,
    /// The most rules that it holds.
    pub rules: Option<usize>,
    /// The most values that one of its cells can take.
    pub states: Option<usize>,
}

impl Limits {
    /// What a switch may lack, besides fields.
    pub const ABILITIES: &[&str] = &["state", "meters", "queries", "rewrites", "failover"];

    /// Whether the switch lacks this field or ability.
    pub fn lacks(&self, name: &str) -> bool {
        self.without.iter().any(|own| own == name)
    }
}
