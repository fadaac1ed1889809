//! A NetASM switch. The tables at the head of its module are interpreted, and the text that turns them
//! into instructions is accepted by its fingerprint.

mod run;

use std::sync::Arc;

use coder_nta::{
    Case, Cell, Change, Comparison, Field, Operand, Pattern, Program, Rewrites, StateId, Term,
    Test, Update, VariableId,
};
use itertools::Itertools;
use rustc_hash::FxHashMap;
use serde::Deserialize;

use super::lookup::Conditions;
use crate::fingerprint::fingerprint;
use crate::refusal::Refusal;

/// The edition and fingerprint of each released form of the fixed text. Lines are only ever added.
const KNOWN: &str = include_str!("library.txt");

#[derive(Deserialize)]
#[serde(untagged)]
enum Part {
    Number(i64),
    Field(String),
    Cell(String, Vec<Part>),
}

type Matches = Vec<(String, u64, u64)>;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Written {
    state_size: u32,
    admission: Vec<(Matches, Admission)>,
    classes: Vec<(Matches, usize)>,
    tags: Vec<(u64, usize)>,
    actions: Vec<WrittenAction>,
    routes: Vec<(Matches, WrittenAction)>,
}

#[derive(Clone, Copy, Deserialize)]
#[serde(rename_all = "lowercase")]
enum Admission {
    Drop,
    Host,
    Tagged,
}

#[derive(Deserialize)]
#[serde(rename_all = "lowercase")]
enum WrittenAction {
    Send(Sending),
    Flood(Sending),
    Route(Vec<(String, Part)>),
    Apply(Vec<WrittenCase>),
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Sending {
    ports: Vec<u32>,
    tag: u64,
    set: Vec<(String, Part)>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct WrittenCase {
    r#if: Vec<(Part, i64, String, Part, bool)>,
    r#do: Vec<(Part, String, Part, i64)>,
    then: u32,
}

enum Action {
    Send {
        ports: Vec<u32>,
        tag: u64,
        rewrites: Rewrites,
        floods: bool,
    },
    Route(Rewrites),
    /// The target of a case is the number of an earlier action.
    Apply(Vec<Case>),
}

struct Tables {
    file: String,
    admission: Vec<(Conditions, Admission)>,
    classes: Vec<(Conditions, usize)>,
    tags: Vec<(u64, usize)>,
    actions: Vec<Action>,
    routes: Vec<(Conditions, Action)>,
    /// The line of the first entry of `admission`, `classes`, `tags`, `actions` and `routes`.
    lines: [usize; 5],
}

#[derive(Clone)]
pub(super) struct Pipeline<'a> {
    tables: Arc<Tables>,
    program: &'a Program,
}

struct Reader<'a> {
    variables: &'a FxHashMap<&'a str, VariableId>,
    program: &'a Program,
}

impl<'a> Pipeline<'a> {
    pub fn read(
        (file, text): (&str, &str),
        variables: &FxHashMap<&str, VariableId>,
        program: &'a Program,
        is_first_edition: bool,
    ) -> Result<Self, Refusal> {
        let (before, rest) = text
            .split_once("TABLES = \"\"\"")
            .ok_or_else(|| Refusal::new(1, "a module with no `TABLES`"))?;
        let (data, after) = rest
            .split_once("\"\"\"")
            .filter(|(data, _)| !data.contains('\\'))
            .ok_or_else(|| Refusal::new(1, "these `TABLES`"))?;
        let hash = fingerprint([before, after]);
        let edition = if is_first_edition { "first" } else { "later" };
        if !KNOWN.lines().contains(&format!("{edition} {hash}").as_str()) {
            return Err(Refusal::new(
                1,
                format!("the text around the tables in this form (fingerprint {hash})"),
            ));
        }
        let first = before.lines().count() + 1;
        let written: Written = serde_json::from_str(data).map_err(|error| {
            Refusal::new(first + error.line() - 1, format!("these tables: {error}"))
        })?;
        let lines = ["admission", "classes", "tags", "actions", "routes"].map(|name| {
            first
                + 1
                + data.lines().position(|line| line.contains(&format!("\"{name}\":"))).unwrap_or(0)
        });
        let tables = Reader { variables, program }
            .tables(written, file, lines, is_first_edition)
            .ok_or_else(|| Refusal::new(first, "an entry of these tables"))?;
        Ok(Self { tables: Arc::new(tables), program })
    }
}

fn field(name: &str) -> Option<Field> {
    Field::ALL
        .iter()
        .copied()
        .find(|field| field.name() == name && !field.is_deep() && !field.is_internal())
        .filter(|field| field.address().is_none() || field.is_ipv4())
}

fn operand(part: &Part) -> Option<Operand> {
    match part {
        Part::Number(number) => {
            (number.unsigned_abs() < Operand::LIMIT as u64).then_some(Operand::Constant(*number))
        }
        Part::Field(name) => {
            field(name).filter(|&field| field != Field::Ingress).map(Operand::Field)
        }
        Part::Cell(..) => None,
    }
}

fn rewrites(changes: &[(String, Part)]) -> Option<Rewrites> {
    let each = changes.iter().map(|(name, value)| {
        let (field, value) = (
            field(name).filter(|&field| field.is_writable() && field != Field::VlanTagged)?,
            operand(value)?,
        );
        let fits = if let Operand::Constant(number) = value {
            number as u64 <= field.largest()
        } else {
            value.field()?.bits() == field.bits()
        };
        fits.then_some((field, value))
    });
    each.collect::<Option<Rewrites>>().filter(|all| all.len() == changes.len())
}

fn rules<T, U>(
    written: Vec<(Matches, T)>,
    outcome: impl Fn(T) -> Option<U>,
) -> Option<Vec<(Conditions, U)>> {
    let pattern = |(name, value, mask): (String, u64, u64)| {
        let field = field(&name)?;
        (value & !mask == 0
            && mask <= field.largest()
            && mask > 0
            && (field != Field::Ingress || mask == field.largest()))
        .then_some((field, Pattern { value, mask }))
    };
    let each = written.into_iter().map(|(matches, own)| {
        Some((
            Conditions::new(matches.into_iter().map(pattern).collect::<Option<_>>()?).ok()?,
            outcome(own)?,
        ))
    });
    each.collect()
}

impl Reader<'_> {
    fn tables(
        &self,
        written: Written,
        file: &str,
        lines: [usize; 5],
        is_first_edition: bool,
    ) -> Option<Tables> {
        let count = written.actions.len();
        (written.state_size > 0 && written.tags.iter().all(|tag| tag.1 < count)).then_some(())?;
        let actions = written.actions.into_iter().enumerate().map(|(number, action)| {
            self.action(action, number).filter(|own| {
                !is_first_edition || !matches!(own, Action::Send { floods: true, .. })
            })
        });
        let forward = |way| {
            self.action(way, 0)
                .filter(|own| matches!(own, Action::Send { rewrites, .. } if rewrites.is_empty()))
        };
        Some(Tables {
            file: file.to_owned(),
            admission: rules(written.admission, Some)?,
            classes: rules(written.classes, |action| (action < count).then_some(action))?,
            tags: written.tags,
            actions: actions.collect::<Option<_>>()?,
            routes: rules(written.routes, forward)?,
            lines,
        })
    }

    fn action(&self, action: WrittenAction, number: usize) -> Option<Action> {
        let floods = matches!(action, WrittenAction::Flood(_));
        match action {
            WrittenAction::Send(Sending { ports, tag, set })
            | WrittenAction::Flood(Sending { ports, tag, set }) => {
                (tag < 4096
                    && ports.iter().all_unique()
                    && ports.iter().all(|port| (1..=62).contains(port)))
                .then_some(())?;
                Some(Action::Send { ports, tag, rewrites: rewrites(&set)?, floods })
            }
            WrittenAction::Route(set) => rewrites(&set).map(Action::Route),
            WrittenAction::Apply(cases) => {
                cases.iter().all(|case| (case.then as usize) < number).then_some(())?;
                cases.iter().map(|case| self.case(case)).collect::<Option<_>>().map(Action::Apply)
            }
        }
    }

    fn cell(&self, part: &Part) -> Option<Cell> {
        let Part::Cell(name, key) = part else { return None };
        let variable = *self
            .variables
            .get(name.as_str())
            .filter(|&&id| self.program[id].key_bits.len() == key.len())?;
        Some(Cell { variable, key: key.iter().map(operand).collect::<Option<_>>()? })
    }

    fn case(&self, case: &WrittenCase) -> Option<Case> {
        let small = |offset: i64| operand(&Part::Number(offset)).map(|_| offset);
        let guard = case.r#if.iter().map(|(left, offset, symbol, right, wanted)| {
            let left = self
                .cell(left)
                .map(Term::Cell)
                .or_else(|| operand(left)?.field().map(Term::Field))?;
            let comparison =
                [("=", Comparison::Equal), ("<", Comparison::Less), (">", Comparison::Greater)]
                    .into_iter()
                    .find(|own| own.0 == symbol)?
                    .1;
            Some((
                Test::Compare { left, offset: small(*offset)?, comparison, right: operand(right)? },
                *wanted,
            ))
        });
        let updates = case.r#do.iter().map(|(cell, symbol, value, offset)| {
            let change = match (symbol.as_str(), operand(value)?) {
                ("=", value) => Change::Set(value, small(*offset)?),
                ("+=", Operand::Constant(amount)) => Change::Add(amount),
                ("+=", value) => Change::AddField(value.field()?),
                _ => return None,
            };
            Some(Update { cell: self.cell(cell)?, change })
        });
        Some(Case {
            guard: guard.collect::<Option<_>>()?,
            updates: updates.collect::<Option<_>>()?,
            to: StateId(case.then),
        })
    }
}
