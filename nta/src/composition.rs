use crate::PacketSet;

/// How several programs are combined.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Composition {
    /// The program at this index.
    Program(usize),
    /// `a + b`: all hold, on the same packet and the same route.
    Parallel(Vec<Composition>),
    /// `a >> b`: each sees what the one before leaves, and has the next part of the route.
    Sequence(Vec<Composition>),
    /// `a ^ b`: one holds for each packet class.
    Choice(Vec<Composition>),
    /// Holds for these packets, and is silent about the rest.
    Limited(Box<Composition>, PacketSet),
}

impl Composition {
    /// All of `count` programs hold.
    pub fn all(count: usize) -> Self {
        Composition::Parallel((0..count).map(Composition::Program).collect())
    }

    /// What this combines.
    pub fn parts(&self) -> &[Composition] {
        match self {
            Composition::Program(_) => &[],
            Composition::Parallel(parts)
            | Composition::Sequence(parts)
            | Composition::Choice(parts) => parts,
            Composition::Limited(inner, _) => std::slice::from_ref(inner),
        }
    }

    /// Whether some program sees packets that another may have rewritten.
    pub fn has_sequence(&self) -> bool {
        matches!(self, Composition::Sequence(_)) || self.parts().iter().any(Self::has_sequence)
    }
}
