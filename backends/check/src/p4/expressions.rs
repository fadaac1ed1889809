//! Compiles expressions and conditions.

use coder_nta::{Comparison, Operand};

use super::code::{Code, Expression, FIXED_SLOTS, Instruction, Slot, TAGS};
use super::tokens::Cursor;
use super::values::{Base, Value};
use crate::refusal::Refusal;

pub(super) const DEEPEST: usize = 64;

/// The compiler of one control or action.
pub(super) struct Compiler<'c> {
    pub code: &'c mut Code,
    pub out: Vec<Instruction>,
    /// The locals in scope, with their widths.
    pub locals: Vec<(Slot, u32)>,
    pub depth: usize,
}

/// The jumps of a condition that still need a target: those taken when it holds, and when not.
pub(super) type Exits = [Vec<(usize, usize)>; 2];

impl Compiler<'_> {
    /// The slot and width of something that can be read, or with `writing`, assigned.
    pub fn slot(
        &self,
        path: &str,
        writing: bool,
        cursor: &Cursor<'_, '_>,
    ) -> Result<(Slot, u32), Refusal> {
        let slot = self.code.slots.find(&path.to_owned()).map(Slot);
        let local = self.locals.iter().find(|local| Some(local.0) == slot).map(|local| local.1);
        let fixed = FIXED_SLOTS.iter().any(|&(name, writable)| {
            name == path && (writable || !writing) && !name.starts_with("packet")
        });
        let header = (fixed || TAGS.iter().any(|tag| path.starts_with(tag))).then_some(0);
        let bits = local.or(self.code.metadata.get(path).copied()).or(header);
        slot.zip(bits).map_or_else(|| cursor.refuse(format!("this use of `{path:.60}`")), Ok)
    }

    fn nested<T>(
        &mut self,
        cursor: &mut Cursor<'_, '_>,
        inner: impl FnOnce(&mut Self, &mut Cursor<'_, '_>) -> Result<T, Refusal>,
    ) -> Result<T, Refusal> {
        if self.depth > DEEPEST {
            return cursor.refuse("an expression nested this deeply");
        }
        self.depth += 1;
        let result = inner(self, cursor);
        self.depth -= 1;
        result
    }

    pub fn expression(&mut self, cursor: &mut Cursor<'_, '_>) -> Result<Expression, Refusal> {
        let (term, mut sum) = (self.nested(cursor, Self::term)?, 0i64);
        while matches!(cursor.peek(0), "+" | "-") {
            let sign = if cursor.next() == "+" { 1 } else { -1 };
            sum = sum.wrapping_add((cursor.number()?.0 as i64).wrapping_mul(sign));
        }
        Ok(if sum == 0 { term } else { Expression::Plus(Box::new(term), sum) })
    }

    fn term(&mut self, cursor: &mut Cursor<'_, '_>) -> Result<Expression, Refusal> {
        if cursor.eat("( int < 64 > )") {
            return Ok(Expression::Cast(Box::new(self.nested(cursor, Self::term)?), 64, true));
        }
        if cursor.eat("-") {
            return Ok(Expression::Literal(Value::number(cursor.number()?.0.wrapping_neg(), 0)));
        }
        if cursor.eat("(") {
            let cast = if cursor.peek(0) == "bit" { Some(cursor.bits()?) } else { None };
            let inner = if cast.is_none() { Some(self.expression(cursor)?) } else { None };
            cursor.expect(")")?;
            return inner.map_or_else(
                || {
                    Ok(Expression::Cast(
                        Box::new(self.nested(cursor, Self::term)?),
                        cast.unwrap_or(0),
                        false,
                    ))
                },
                Ok,
            );
        }
        let wide = cursor
            .peek(0)
            .strip_prefix("128w0x")
            .and_then(|hex| u128::from_str_radix(hex, 16).ok());
        if let Some(address) = wide.map(Operand::ipv6).filter(|own| own.is_address()) {
            cursor.next();
            return Ok(Expression::Literal(Value::of(Base::Address(address), 128)));
        }
        if cursor.peek(0).starts_with(|c: char| c.is_ascii_digit()) {
            let (value, bits) = cursor.number()?;
            return Ok(Expression::Literal(Value::number(value, bits.unwrap_or(0))));
        }
        let path = cursor.path()?;
        match self.code.constants.get(&path) {
            Some(&value) => Ok(Expression::Literal(value)),
            None => Ok(Expression::Slot(self.slot(&path, false, cursor)?.0)),
        }
    }

    /// Points `jumps` at the next instruction.
    pub fn land(&mut self, jumps: Vec<(usize, usize)>) {
        let here = self.out.len();
        for (at, arm) in jumps {
            match &mut self.out[at] {
                Instruction::Branch(_, _, _, targets) => targets[arm] = here,
                jump => *jump = Instruction::Jump(here),
            }
        }
    }

    pub fn condition(&mut self, cursor: &mut Cursor<'_, '_>) -> Result<Exits, Refusal> {
        self.chain(cursor, "||", 1, |this, cursor| {
            this.chain(cursor, "&&", 0, |this, cursor| this.nested(cursor, Self::factor))
        })
    }

    /// Operands joined by `operator`, where the next is tried on the arm `going_on`.
    fn chain(
        &mut self,
        cursor: &mut Cursor<'_, '_>,
        operator: &str,
        going_on: usize,
        operand: fn(&mut Self, &mut Cursor<'_, '_>) -> Result<Exits, Refusal>,
    ) -> Result<Exits, Refusal> {
        let mut exits = operand(self, cursor)?;
        while cursor.eat(operator) {
            self.land(std::mem::take(&mut exits[going_on]));
            exits.iter_mut().zip(operand(self, cursor)?).for_each(|(all, more)| all.extend(more));
        }
        Ok(exits)
    }

    fn factor(&mut self, cursor: &mut Cursor<'_, '_>) -> Result<Exits, Refusal> {
        let one = || Expression::Literal(Value::number(1, 0));
        if cursor.eat("!") {
            let [holds, fails] = self.nested(cursor, Self::factor)?;
            return Ok([fails, holds]);
        }
        if cursor.eat("true") {
            return Ok(self.branch(one(), Comparison::Equal, one(), false));
        }
        if holds_a_condition(cursor) {
            cursor.expect("(")?;
            let exits = self.condition(cursor)?;
            return cursor.expect(")").map(|()| exits);
        }
        if cursor.peek(0) == "hdr" && cursor.peek(4) == "isValid" {
            let valid = cursor.path()?.replace(".isValid", ".valid");
            cursor.expect("( )")?;
            return Ok(self.branch(
                Expression::Slot(self.slot(&valid, false, cursor)?.0),
                Comparison::Equal,
                one(),
                false,
            ));
        }
        let left = self.expression(cursor)?;
        let (comparison, negated) = match cursor.next() {
            "==" => (Comparison::Equal, false),
            "!=" => (Comparison::Equal, true),
            "<" => (Comparison::Less, false),
            ">=" => (Comparison::Less, true),
            ">" => (Comparison::Greater, false),
            "<=" => (Comparison::Greater, true),
            other => return cursor.refuse(format!("the operator `{other:.40}`")),
        };
        let right = self.expression(cursor)?;
        Ok(self.branch(left, comparison, right, negated))
    }

    fn branch(
        &mut self,
        left: Expression,
        comparison: Comparison,
        right: Expression,
        negated: bool,
    ) -> Exits {
        self.out.push(Instruction::Branch(left, comparison, right, [0; 2]));
        [negated, !negated].map(|arm| vec![(self.out.len() - 1, arm.into())])
    }
}

/// Whether a parenthesis is next, and what follows its end can only follow a condition.
fn holds_a_condition(cursor: &Cursor<'_, '_>) -> bool {
    let mut depth = 0;
    let end = cursor.rest.iter().position(|token| {
        depth += i64::from(token.text == "(") - i64::from(token.text == ")");
        depth == 0
    });
    cursor.peek(0) == "("
        && end.is_some_and(|end| matches!(cursor.peek(end + 1), ")" | "&&" | "||"))
}
