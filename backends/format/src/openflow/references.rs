//! The tables, groups and meters that an entry names.

use super::{Action, Group, GroupId, Instructions, MeterId, Seen, TableId};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Reference {
    Table(TableId),
    /// A table that flows are added to.
    Learned(TableId),
    Group(GroupId),
    Meter(MeterId),
}

/// Other numbers for some of them.
pub trait Renumbering {
    fn table(&self, id: TableId) -> TableId {
        id
    }

    fn group(&self, id: GroupId) -> GroupId {
        id
    }

    fn meter(&self, id: MeterId) -> MeterId {
        id
    }
}

pub trait Refers: Clone {
    fn add_references(&self, found: &mut Vec<Reference>);

    fn renumber(&mut self, new: &impl Renumbering);

    fn references(&self) -> impl Iterator<Item = Reference> + use<Self> {
        let mut found = Vec::new();
        self.add_references(&mut found);
        found.into_iter()
    }

    fn tables(&self) -> impl Iterator<Item = TableId> + use<Self> {
        self.references().filter_map(|own| match own {
            Reference::Table(id) | Reference::Learned(id) => Some(id),
            Reference::Group(_) | Reference::Meter(_) => None,
        })
    }

    fn groups(&self) -> impl Iterator<Item = GroupId> + use<Self> {
        self.references()
            .filter_map(|own| if let Reference::Group(id) = own { Some(id) } else { None })
    }

    fn renumbered(&self, new: &impl Renumbering) -> Self {
        let mut copy = self.clone();
        copy.renumber(new);
        copy
    }
}

impl Refers for Vec<Action> {
    fn add_references(&self, found: &mut Vec<Reference>) {
        for action in self {
            match action {
                Action::Group(id) => found.push(Reference::Group(*id)),
                Action::Resubmit(table) | Action::SetState { table, .. } => {
                    found.push(Reference::Table(*table))
                }
                Action::Learn(learn) => found.push(Reference::Learned(learn.table)),
                Action::Clone(actions) => actions.add_references(found),
                _ => {}
            }
        }
    }

    fn renumber(&mut self, new: &impl Renumbering) {
        for action in self {
            match action {
                Action::Group(id) => *id = new.group(*id),
                Action::Resubmit(table) | Action::SetState { table, .. } => {
                    *table = new.table(*table)
                }
                Action::Learn(learn) => learn.table = new.table(learn.table),
                Action::Clone(actions) => actions.renumber(new),
                _ => {}
            }
        }
    }
}

impl Refers for Instructions {
    fn add_references(&self, found: &mut Vec<Reference>) {
        found.extend(self.meter.map(Reference::Meter));
        self.apply.add_references(found);
        found.extend(self.goto.map(Reference::Table));
    }

    fn renumber(&mut self, new: &impl Renumbering) {
        self.meter = self.meter.map(|id| new.meter(id));
        self.apply.renumber(new);
        self.goto = self.goto.map(|id| new.table(id));
    }
}

impl Refers for Group {
    fn add_references(&self, found: &mut Vec<Reference>) {
        self.buckets.iter().for_each(|bucket| bucket.actions.add_references(found));
    }

    fn renumber(&mut self, new: &impl Renumbering) {
        self.buckets.iter_mut().for_each(|bucket| bucket.actions.renumber(new));
    }
}

impl<T: Refers> Refers for Seen<T> {
    fn add_references(&self, found: &mut Vec<Reference>) {
        match self {
            Seen::Known(known) => known.add_references(found),
            Seen::Unknown(unknown) => found.extend(unknown.pieces.iter().map(|piece| piece.1)),
        }
    }

    fn renumber(&mut self, new: &impl Renumbering) {
        match self {
            Seen::Known(known) => known.renumber(new),
            Seen::Unknown(unknown) => {
                for (_, reference) in &mut unknown.pieces {
                    match reference {
                        Reference::Table(id) | Reference::Learned(id) => *id = new.table(*id),
                        Reference::Group(id) => *id = new.group(*id),
                        Reference::Meter(id) => *id = new.meter(*id),
                    }
                }
            }
        }
    }
}
