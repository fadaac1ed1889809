//! What a policy does once all its tests are answered: a leaf of the decision diagram.

use std::collections::{BTreeMap, BTreeSet};

use coder_nta::{Change, Operand, Rewrites, Span, Update, VariableId};

/// Every operand here is a field of the packet, or a cell of the state, as the policy found it.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Effect {
    /// The packets produced, each as its changes to the original.
    pub copies: BTreeSet<Rewrites>,
    /// The writes to each variable, in order.
    pub writes: BTreeMap<VariableId, Vec<Update>>,
    /// What matters only for messages.
    pub trail: Trail,
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Trail {
    pub read_at: BTreeMap<VariableId, Span>,
    pub written_at: BTreeMap<VariableId, Span>,
    /// The last statement to drop, rewrite or write.
    pub cause: Option<Span>,
    /// A race counts only if some packet reaches it, so it is kept here until the end.
    pub race: Option<Race>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Race {
    pub variable: VariableId,
    pub write: Span,
    pub other: Span,
    pub other_writes: bool,
}

impl Trail {
    fn and(&self, later: &Trail) -> Trail {
        let both = |a: &BTreeMap<_, _>, b: &BTreeMap<_, _>| {
            b.iter().chain(a).map(|(&v, &span)| (v, span)).collect()
        };
        Trail {
            read_at: both(&self.read_at, &later.read_at),
            written_at: both(&self.written_at, &later.written_at),
            cause: later.cause.or(self.cause),
            race: self.race.or(later.race),
        }
    }

    fn race_with(&self, other: &Trail) -> Option<Race> {
        self.written_at.iter().find_map(|(&variable, &write)| {
            let other_writes = other.written_at.contains_key(&variable);
            let other = *other.written_at.get(&variable).or(other.read_at.get(&variable))?;
            Some(Race { variable, write, other, other_writes })
        })
    }
}

impl Effect {
    pub fn pass() -> Effect {
        Effect { copies: BTreeSet::from([Rewrites::new()]), ..Effect::default() }
    }

    #[must_use]
    pub fn caused_by(mut self, span: Span) -> Effect {
        self.trail.cause = Some(span);
        self
    }

    /// Both effects, side by side.
    pub fn beside(&self, other: &Effect) -> Effect {
        let mut trail = self.trail.and(&other.trail);
        trail.race = trail
            .race
            .or(self.trail.race_with(&other.trail))
            .or(other.trail.race_with(&self.trail));
        if other.copies.is_empty() && !self.copies.is_empty() {
            trail.cause = self.trail.cause;
        }
        let writes = self.writes.clone().into_iter().chain(other.writes.clone()).collect();
        Effect { copies: &self.copies | &other.copies, writes, trail }
    }

    /// This effect on a packet that `rewrites` has already changed.
    pub fn after_rewrites(&self, rewrites: &Rewrites) -> Effect {
        let copies = self.copies.iter().map(|copy| {
            let mut all = rewrites.clone();
            all.extend(copy.iter().map(|(&field, &value)| (field, value.after(rewrites))));
            all.retain(|&field, value| *value != Operand::Field(field));
            all
        });
        let writes = self.writes.iter().map(|(&variable, all)| {
            (variable, all.iter().map(|own| own.after(rewrites)).collect())
        });
        Effect { copies: copies.collect(), writes: writes.collect(), trail: self.trail.clone() }
    }

    /// The writes of this effect, and then all of `later`.
    pub fn writes_then(&self, later: &Effect) -> Effect {
        let mut writes = self.writes.clone();
        for update in later.writes.values().flatten() {
            let earlier = writes.entry(update.cell.variable).or_default();
            match earlier.last_mut().filter(|last| last.cell == update.cell) {
                Some(last) => last.change = merged(last.change, update.change),
                None => earlier.push(update.clone()),
            }
        }
        Effect { copies: later.copies.clone(), writes, trail: self.trail.and(&later.trail) }
    }

    pub fn is_inert(&self) -> bool {
        self.copies.is_empty() && self.writes.is_empty() && self.trail.read_at.is_empty()
    }

    pub fn size(&self) -> usize {
        1 + self.copies.len() + self.writes.values().map(Vec::len).sum::<usize>()
    }
}

fn merged(first: Change, second: Change) -> Change {
    match (first, second) {
        (Change::Add(a), Change::Add(b)) => Change::Add(a.saturating_add(b)),
        (Change::Set(Operand::Constant(a), 0), Change::Add(b)) => {
            Change::Set(Operand::Constant(a.saturating_add(b)), 0)
        }
        (Change::Set(value, a), Change::Add(b)) => Change::Set(value, a.saturating_add(b)),
        _ => second,
    }
}
