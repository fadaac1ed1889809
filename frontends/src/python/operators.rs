//! Arithmetic, comparison, and the operators on containers.

use itertools::Itertools;

use super::{Eval, Interpreter, Value};

/// A value as it is ordered.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Rank {
    /// In units of 2^-32.
    Number(i128),
    Text(String),
    Address(std::net::IpAddr),
    Mac(u64),
    Sequence(Vec<Rank>),
}

impl Interpreter<'_> {
    pub(super) fn unary(&mut self, operator: &str, operand: Value) -> Eval {
        match (operator, operand.as_int()) {
            ("~", Some(number)) => Ok(Value::Int(!number)),
            ("~", None) => self.negated(operand),
            _ if operand.as_float().is_some() => self.binary(operator, Value::Int(0), operand),
            _ => self.mistyped(operand, "a number"),
        }
    }

    pub fn binary(&mut self, operator: &str, left: Value, right: Value) -> Eval {
        if let Some((a, b)) = left.as_int().zip(right.as_int()) {
            return self.on_integers(operator, a, b);
        }
        match (left, operator, right) {
            (Value::Str(_), "%", _) => self.percent(left, right),
            (Value::Str(_), "+", Value::Str(_)) => {
                let joined = self.text(left)? + &self.text(right)?;
                self.string(&joined)
            }
            (Value::List(_), "+", Value::List(_)) | (Value::Tuple(_), "+", Value::Tuple(_)) => {
                let items = [self.items(left)?, self.items(right)?].concat();
                self.like(left, items)
            }
            (
                sequence @ (Value::Str(_) | Value::List(_) | Value::Tuple(_)),
                "*",
                Value::Int(times),
            )
            | (
                Value::Int(times),
                "*",
                sequence @ (Value::Str(_) | Value::List(_) | Value::Tuple(_)),
            ) => {
                let (items, times) = (self.items(sequence)?, usize::try_from(times).unwrap_or(0));
                self.spend(items.len().saturating_mul(times))?;
                self.like(sequence, items.repeat(times))
            }
            (Value::Set(a), "|" | "&" | "-" | "^", Value::Set(b)) => {
                let mut items = [self.items(left)?, self.items(right)?].concat();
                items.retain(|item| {
                    match [a, b].map(|set| self.heap.dicts[set as usize].contains_key(item)) {
                        [true, true] => matches!(operator, "|" | "&"),
                        [in_left, _] => operator != "&" && (in_left || operator != "-"),
                    }
                });
                self.set_of(items)
            }
            _ => match left.as_float().zip(right.as_float()) {
                Some((a, b)) => self.on_floats(operator, a, b),
                None => self.on_policies(operator, left, right),
            },
        }
    }

    fn on_integers(&self, operator: &str, a: i64, b: i64) -> Eval {
        // Python rounds a quotient down, so a remainder has the sign of the divisor.
        let remainder = a
            .checked_rem(b)
            .map(|rest| if rest != 0 && (rest < 0) != (b < 0) { rest + b } else { rest });
        let shift = u32::try_from(b).ok();
        let result = match operator {
            "+" => a.checked_add(b),
            "-" => a.checked_sub(b),
            "*" => a.checked_mul(b),
            "/" | "//" | "%" if b == 0 => return self.fail("division by zero"),
            "/" if remainder != Some(0) => {
                return self.fail(format!("{a} / {b} differs between Python 2 and 3; write `//`"));
            }
            "/" | "//" => remainder.and_then(|rest| a.checked_sub(rest)?.checked_div(b)),
            "%" => remainder,
            "**" => shift.and_then(|power| a.checked_pow(power)),
            "<<" => shift.and_then(|bits| a.checked_mul(2i64.checked_pow(bits)?)),
            ">>" => shift.map(|bits| a >> bits.min(63)),
            "&" => Some(a & b),
            "|" => Some(a | b),
            "^" => Some(a ^ b),
            _ => return self.unsupported(format!("`{operator}` on integers")),
        };
        result.map(Value::Int).map_or_else(
            || self.fail(format!("{a} {operator} {b} is not an integer of 64 bits")),
            Ok,
        )
    }

    fn on_floats(&self, operator: &str, a: f64, b: f64) -> Eval {
        let result = match operator {
            "+" => a + b,
            "-" => a - b,
            "*" => a * b,
            "/" => a / b,
            "**" => a.powf(b),
            _ => return self.unsupported(format!("`{operator}` on floats")),
        };
        if result.is_finite() {
            Ok(Value::Float(result.to_bits()))
        } else {
            self.fail("the result is not a finite number")
        }
    }

    pub(super) fn compare(&mut self, operator: &str, left: Value, right: Value) -> Eval<bool> {
        match operator {
            "is" | "is not" => Ok((left == right) == (operator == "is")),
            "==" | "!=" | "<>" => Ok(self.equal(left, right)? == (operator == "==")),
            "in" | "not in" => Ok(self.contains(right, left)? == (operator == "in")),
            _ => {
                let ranks = self.ranks(&[left, right])?;
                let order = ranks[0].cmp(&ranks[1]);
                Ok(if order.is_eq() {
                    operator.ends_with('=')
                } else {
                    order.is_lt() == operator.starts_with('<')
                })
            }
        }
    }

    pub(super) fn equal(&mut self, left: Value, right: Value) -> Eval<bool> {
        let pairs = match (left, right) {
            (unknown @ Value::Unavailable(_), _) | (_, unknown @ Value::Unavailable(_)) => {
                return self.mistyped(unknown, "");
            }
            _ if left == right => return Ok(true),
            (Value::Policy(a), Value::Policy(b)) => return self.equal_policies(a, b),
            (Value::Int(_), Value::Int(_)) => return Ok(false),
            _ if self.length(left) != self.length(right) => return Ok(false),
            (Value::List(_), Value::List(_)) | (Value::Tuple(_), Value::Tuple(_)) => {
                self.items(left)?.into_iter().zip(self.items(right)?).map(Some).collect_vec()
            }
            (Value::Dict(a), Value::Dict(b)) | (Value::Set(a), Value::Set(b)) => {
                let [a, b] = [a, b].map(|id| &self.heap.dicts[id as usize]);
                a.iter().map(|(key, &value)| Some((value, *b.get(key)?))).collect()
            }
            _ => return Ok(left.as_float().is_some_and(|number| Some(number) == right.as_float())),
        };
        self.spend(pairs.len())?;
        for pair in pairs {
            if !pair.map_or(Ok(false), |(a, b)| self.nested(|this| this.equal(a, b)))? {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// Where `wanted` stands in a sequence.
    pub(super) fn places(&mut self, sequence: Value, wanted: Value) -> Eval<Vec<usize>> {
        let each = self
            .items(sequence)?
            .into_iter()
            .map(|item| self.equal(item, wanted))
            .collect::<Eval<Vec<_>>>()?;
        Ok(each.into_iter().positions(|is_it| is_it).collect())
    }

    fn contains(&mut self, container: Value, item: Value) -> Eval<bool> {
        match (container, item) {
            (Value::Dict(id) | Value::Set(id), _) => {
                Ok(self.heap.dicts[id as usize].contains_key(&self.key(item)?))
            }
            (Value::Str(_), _) => Ok(self.text(container)?.contains(&self.text(item)?)),
            (Value::Ip(outer), Value::Ip(inner)) => {
                Ok(outer.range().0 <= inner.range().0 && inner.range().1 <= outer.range().1)
            }
            _ => Ok(!self.places(container, item)?.is_empty()),
        }
    }

    /// The order of values, which must be of one kind.
    pub(super) fn ranks(&mut self, values: &[Value]) -> Eval<Vec<Rank>> {
        let ranks: Vec<Rank> = values.iter().map(|&value| self.rank(value)).try_collect()?;
        if ranks.iter().map(std::mem::discriminant).all_equal() {
            Ok(ranks)
        } else {
            self.fail("values of different types have no order")
        }
    }

    fn rank(&mut self, value: Value) -> Eval<Rank> {
        Ok(match value {
            Value::Bool(_) | Value::Int(_) => Rank::Number(i128::from(self.int(value)?) << 32),
            Value::Float(bits) => Rank::Number((f64::from_bits(bits) * 2f64.powi(32)) as i128),
            Value::Str(_) => Rank::Text(self.text(value)?),
            Value::Ip(prefix) => Rank::Address(prefix.address),
            Value::Mac(address) => Rank::Mac(address),
            Value::List(_) | Value::Tuple(_) => Rank::Sequence(
                self.items(value)?
                    .into_iter()
                    .map(|item| self.nested(|this| this.rank(item)))
                    .try_collect()?,
            ),
            _ => return self.mistyped(value, "a value that has an order"),
        })
    }
}
