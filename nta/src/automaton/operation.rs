//! Guards and updates: what an automaton does with variables.

use std::collections::BTreeSet;
use std::hash::Hasher;

use itertools::Itertools;

use super::{Rewrites, StateId};
use crate::address::{join, split};
use crate::{Field, Packet, Provenance, VariableId};

/// A number, or a field of the packet as it entered the network.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum Operand {
    /// A number, of magnitude below [`Operand::LIMIT`].
    Constant(i64),
    /// A field, which the packet may lack.
    Field(Field),
    /// An IPv6 address, as [`Operand::ipv6`] makes it. It stands only where [`Field::Source`] could.
    Ipv6([u32; 4]),
}

impl Operand {
    /// The bound on constants and offsets, which keeps sums within a cell's 64 bits.
    pub const LIMIT: i64 = 1 << 60;

    /// The field, if this is one.
    pub fn field(self) -> Option<Field> {
        match self {
            Operand::Constant(_) | Operand::Ipv6(_) => None,
            Operand::Field(field) => Some(field),
        }
    }

    /// An IPv6 address. One in `::/96` is the same as the IPv4 address with its number.
    pub fn ipv6(address: u128) -> Operand {
        u32::try_from(address)
            .map_or(Operand::Ipv6(split(address)), |low| Operand::Constant(low.into()))
    }

    /// The address, if this is an [`Operand::Ipv6`].
    pub fn as_ipv6(self) -> Option<u128> {
        if let Operand::Ipv6(words) = self { Some(join(words)) } else { None }
    }

    /// Whether it may be an IPv6 address, and so needs 128 bits.
    pub fn is_address(self) -> bool {
        self.field().map_or(self.as_ipv6().is_some(), Field::is_address)
    }

    /// Its value for `packet`. In the interpreters' cells and keys, a digest of 58 bits stands for an IPv6
    /// address. Switches store the address itself.
    pub fn value(self, packet: &Packet) -> Option<i64> {
        match self {
            Operand::Constant(value) => Some(value),
            Operand::Field(field) => packet.get(field).map(|value| value as i64),
            Operand::Ipv6(words) => {
                let mut hasher = fnv::FnvHasher::default();
                hasher.write(&join(words).to_be_bytes());
                let digest = hasher.finish();
                Some((1 << 58 | (digest ^ digest >> 58) & ((1 << 58) - 1)) as i64)
            }
        }
    }
}

/// One entry of a variable: a signed number that starts at 0. If the packet lacks a field of the
/// key, the cell reads 0 and ignores writes.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Cell {
    /// The variable.
    pub variable: VariableId,
    /// One operand for each part of the variable's key.
    pub key: Vec<Operand>,
}

/// The left side of a comparison.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum Term {
    /// A field of the packet as it entered the network.
    Field(Field),
    /// A cell, before this operation's updates.
    Cell(Cell),
}

/// How two numbers are compared.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Comparison {
    /// `=`
    Equal,
    /// `<`
    Less,
    /// `>`
    Greater,
}

impl Comparison {
    /// The comparison that holds with the two sides swapped.
    #[must_use]
    pub fn mirrored(self) -> Comparison {
        match self {
            Comparison::Equal => Comparison::Equal,
            Comparison::Less => Comparison::Greater,
            Comparison::Greater => Comparison::Less,
        }
    }

    /// Whether `left` compares with `right` in this way.
    pub fn holds(self, left: i64, right: i64) -> bool {
        match self {
            Comparison::Equal => left == right,
            Comparison::Less => left < right,
            Comparison::Greater => left > right,
        }
    }
}

/// A question that a packet class cannot express.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum Test {
    /// Whether the packet has a field.
    Has(Field),
    /// Compares `left + offset` with `right`. False if either side is an absent field.
    Compare {
        /// The field or cell compared.
        left: Term,
        /// What is added to it first.
        offset: i64,
        /// How they are compared.
        comparison: Comparison,
        /// What it is compared with.
        right: Operand,
    },
}

/// What an update does to its cell.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum Change {
    /// Stores the operand plus the offset, or does nothing if the operand is an absent field.
    Set(Operand, i64),
    /// Adds a number.
    Add(i64),
    /// Adds a field, or does nothing if it is absent.
    AddField(Field),
}

impl Change {
    /// What is stored or added.
    pub fn operand(self) -> Operand {
        match self {
            Change::Set(operand, _) => operand,
            Change::Add(amount) => Operand::Constant(amount),
            Change::AddField(field) => Operand::Field(field),
        }
    }
}

impl Cell {
    /// The cell, named after `rewrites`, in terms of the packet before them.
    #[must_use]
    pub fn after(&self, rewrites: &Rewrites) -> Cell {
        Cell {
            variable: self.variable,
            key: self.key.iter().map(|part| part.after(rewrites)).collect(),
        }
    }
}

impl Update {
    /// The update, made after `rewrites`, in terms of the packet before them.
    #[must_use]
    pub fn after(&self, rewrites: &Rewrites) -> Update {
        let change = match (self.change, self.change.operand().after(rewrites)) {
            (Change::Set(_, offset), value) => Change::Set(value, offset),
            (_, Operand::Constant(amount)) => Change::Add(amount),
            (_, Operand::Field(field)) => Change::AddField(field),
            (adding, Operand::Ipv6(_)) => adding,
        };
        Update { cell: self.cell.after(rewrites), change }
    }
}

impl Test {
    /// The test that compares `number` with `right`; or its answer.
    fn of_number(number: i64, comparison: Comparison, right: Operand) -> Result<Test, bool> {
        match right {
            Operand::Constant(other) => Err(comparison.holds(number, other)),
            Operand::Ipv6(_) => Err(false),
            Operand::Field(field) => Ok(Test::Compare {
                left: Term::Field(field),
                offset: 0,
                comparison: comparison.mirrored(),
                right: Operand::Constant(number),
            }),
        }
    }

    /// The test, made after `rewrites`, in terms of the packet before them; or its answer.
    fn after(&self, rewrites: &Rewrites) -> Result<Test, bool> {
        let (left, offset, comparison, right) = match self {
            Test::Has(field) => {
                return Operand::Field(*field).after(rewrites).field().map(Test::Has).ok_or(true);
            }
            Test::Compare { left, offset, comparison, right } => {
                (left, *offset, *comparison, right.after(rewrites))
            }
        };
        let left = match left {
            Term::Cell(cell) => Term::Cell(cell.after(rewrites)),
            Term::Field(field) => match (Operand::Field(*field).after(rewrites), right) {
                (Operand::Field(field), _) => Term::Field(field),
                (Operand::Constant(a), _) => return Test::of_number(a + offset, comparison, right),
                (address @ Operand::Ipv6(_), Operand::Field(field)) => {
                    let (left, right) = (Term::Field(field), address);
                    return Ok(Test::Compare { left, offset, comparison, right });
                }
                (address, _) => return Err(address == right),
            },
        };
        Ok(Test::Compare { left, offset, comparison, right })
    }
}

/// A write to one cell.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Update {
    /// The cell written.
    pub cell: Cell,
    /// The change to it.
    pub change: Change,
}

/// One outcome of an [`Operation`].
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Case {
    /// Tests, each with the answer that it must give.
    pub guard: Vec<(Test, bool)>,
    /// Writes, done in order.
    pub updates: Vec<Update>,
    /// The next state.
    pub to: StateId,
}

/// An atomic step at one switch: the first case whose guard holds is taken. The last case has an
/// empty guard. All the variables of an operation live on the switch that runs it.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Operation {
    /// The outcomes, in order.
    pub cases: Vec<Case>,
    /// The source of the tests and writes.
    pub span: Provenance,
}

impl Operation {
    /// The tests of every guard.
    pub fn tests(&self) -> impl Iterator<Item = &Test> {
        self.cases.iter().flat_map(|case| case.guard.iter().map(|(test, _)| test))
    }

    /// The updates of every case.
    pub fn updates(&self) -> impl Iterator<Item = &Update> {
        self.cases.iter().flat_map(|case| &case.updates)
    }

    /// The cells that the guards read, with repeats.
    pub fn cells_read(&self) -> impl Iterator<Item = &Cell> {
        self.tests().filter_map(|test| match test {
            Test::Compare { left: Term::Cell(cell), .. } => Some(cell),
            _ => None,
        })
    }

    /// The cells read or written, with repeats.
    pub fn cells(&self) -> impl Iterator<Item = &Cell> {
        self.cells_read().chain(self.updates().map(|update| &update.cell))
    }

    /// The variables read or written.
    pub fn variables(&self) -> BTreeSet<VariableId> {
        self.cells().map(|cell| cell.variable).collect()
    }

    /// The fields read.
    pub fn fields(&self) -> BTreeSet<Field> {
        let tested = self.tests().flat_map(|test| match test {
            Test::Has(field) => [Some(*field), None],
            Test::Compare { left: Term::Field(field), right, .. } => [Some(*field), right.field()],
            Test::Compare { right, .. } => [None, right.field()],
        });
        let stored = self.updates().map(|update| update.change.operand().field());
        let keys = self.cells().flat_map(|cell| cell.key.iter().map(|operand| operand.field()));
        tested.chain(stored).chain(keys).flatten().collect()
    }

    /// The operation, run after `rewrites`, in terms of the packet before them.
    #[must_use]
    pub fn after(&self, rewrites: &Rewrites) -> Operation {
        self.with_cases(|test| test.after(rewrites), |update| Some(update.after(rewrites)))
    }

    /// The operation with each test replaced or answered, and each update replaced or left out.
    fn with_cases(
        &self,
        new_test: impl Fn(&Test) -> Result<Test, bool>,
        new_update: impl Fn(&Update) -> Option<Update>,
    ) -> Operation {
        let possible = self.cases.iter().filter_map(|case| {
            let mut guard = Vec::new();
            for (test, wanted) in &case.guard {
                match new_test(test) {
                    Ok(test) => guard.push((test, *wanted)),
                    Err(answer) if answer == *wanted => {}
                    Err(_) => return None,
                }
            }
            let updates = case.updates.iter().filter_map(&new_update).collect();
            Some(Case { guard, updates, to: case.to })
        });
        let cases = possible.take_while_inclusive(|case| !case.guard.is_empty()).collect();
        Operation { cases, span: self.span }
    }

    /// The operation for packets that lack the fields that `is_absent` accepts.
    #[must_use]
    pub fn without(&self, is_absent: impl Fn(Field) -> bool) -> Operation {
        let lacks = |operand: &Operand| operand.field().is_some_and(&is_absent);
        let specialised = |test: &Test| match test {
            Test::Has(field) if is_absent(*field) => Err(false),
            Test::Compare { right, .. } if lacks(right) => Err(false),
            Test::Compare { left: Term::Field(field), .. } if is_absent(*field) => Err(false),
            &Test::Compare { left: Term::Cell(ref cell), offset, comparison, right }
                if cell.key.iter().any(lacks) =>
            {
                Test::of_number(offset, comparison, right)
            }
            _ => Ok(test.clone()),
        };
        self.with_cases(specialised, |update| {
            let mut operands = update.cell.key.iter().copied().chain([update.change.operand()]);
            (!operands.any(|operand| lacks(&operand))).then(|| update.clone())
        })
    }

    /// Replaces each variable.
    pub fn rename(&mut self, replace: impl Fn(VariableId) -> VariableId) {
        for case in &mut self.cases {
            let read = case.guard.iter_mut().filter_map(|(test, _)| match test {
                Test::Compare { left: Term::Cell(cell), .. } => Some(cell),
                _ => None,
            });
            for cell in read.chain(case.updates.iter_mut().map(|update| &mut update.cell)) {
                cell.variable = replace(cell.variable);
            }
        }
    }
}
