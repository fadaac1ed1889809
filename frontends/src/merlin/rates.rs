//! Units, arithmetic on rates, and the division of a limit among statements and host pairs.

use std::ops::{Add, Div, Mul, Sub};

use coder_nta::{Diagnostic, Rate, Resource, ResourceKind, Span};

use super::ast::Limit;
use crate::syntax::Located;

/// A number and its power of "bits per second". Adding unlike amounts gives no number.
#[derive(Clone, Copy)]
pub(super) struct Amount {
    value: f64,
    power: i64,
}

impl Amount {
    pub fn number(value: f64) -> Amount {
        Amount { value, power: 0 }
    }

    pub fn rate(value: f64) -> Amount {
        Amount { value, power: 1 }
    }
}

impl Add for Amount {
    type Output = Amount;

    fn add(self, other: Amount) -> Amount {
        Amount {
            value: if self.power == other.power { self.value + other.value } else { f64::NAN },
            ..self
        }
    }
}

impl Sub for Amount {
    type Output = Amount;

    fn sub(self, other: Amount) -> Amount {
        self.add(Amount { value: -other.value, ..other })
    }
}

impl Mul for Amount {
    type Output = Amount;

    fn mul(self, other: Amount) -> Amount {
        Amount { value: self.value * other.value, power: self.power + other.power }
    }
}

impl Div for Amount {
    type Output = Amount;

    fn div(self, other: Amount) -> Amount {
        Amount { value: self.value / other.value, power: self.power - other.power }
    }
}

pub(super) fn in_bps((amount, span): Located<Amount>) -> Result<f64, Diagnostic> {
    if amount.power == 1 && amount.value.is_finite() {
        return Ok(amount.value);
    }
    let error = Diagnostic::error("merlin::rate", "this is not a rate").label(span, "here");
    Err(error.help("a rate has a unit, as in `10 Mbps` or `0.5 * 1 Gbps + 20 Mbps`"))
}

pub(super) fn unit((unit, span): Located<&str>) -> Result<f64, Diagnostic> {
    Rate::unit(unit).ok_or_else(|| {
        Diagnostic::error("merlin::rate", format!("unknown unit `{unit}`"))
            .label(span, "here")
            .help("units are bps, kbps, Mbps and Gbps; a capital B means bytes")
    })
}

/// The strongest guarantee and cap on one statement, each in bits per second.
#[derive(Clone, Copy, Default)]
pub(super) struct Limits {
    pub guarantee: Option<Located<f64>>,
    pub cap: Option<Located<f64>>,
}

impl Limits {
    pub fn tighten(&mut self, kind: ResourceKind, bps: f64, span: Span) -> Result<(), Diagnostic> {
        if Rate::from_bps(bps).is_none() {
            let message = format!("this limit comes to {bps:e} bit/s, outside 0 to 1e18");
            return Err(Diagnostic::error("merlin::rate", message).label(span, "here"));
        }
        if kind == ResourceKind::Cap {
            self.cap = self.cap.filter(|old| old.0 <= bps).or(Some((bps, span)));
        } else if bps > 0.0 {
            self.guarantee = self.guarantee.filter(|old| old.0 >= bps).or(Some((bps, span)));
        }
        Ok(())
    }

    /// The limits of an `at` clause, shared by this many statements.
    pub fn of(clause: &[Limit], sharers: usize) -> Result<Limits, Diagnostic> {
        let mut limits = Limits::default();
        clause.iter().try_for_each(|&((kind, bps), span)| {
            limits.tighten(kind, bps / sharers as f64, span)
        })?;
        Ok(limits)
    }

    pub fn is_empty(self) -> bool {
        self.guarantee.is_none() && self.cap.is_none()
    }

    /// Each limit, divided equally among `pairs`. A guarantee rounds up and a cap rounds down.
    pub fn divide(self, name: &str, pairs: usize) -> Result<Vec<Resource>, Diagnostic> {
        if let (Some(guarantee), Some(cap)) = (self.guarantee, self.cap)
            && cap.0 < guarantee.0
        {
            let show = |bps: f64| Rate(bps.round() as u64);
            let message = format!("`{name}` is capped below its guarantee");
            return Err(Diagnostic::unmet("merlin::cap_under_guarantee", message)
                .label(cap.1, format!("its share of this is at most {}", show(cap.0)))
                .label(guarantee.1, format!("its share of this is at least {}", show(guarantee.0)))
                .help("a limit on a sum is divided equally among the statements"));
        }
        let share = |bps: f64| bps / pairs as f64;
        let cap = self.cap.map(|(bps, span)| (Rate(share(bps).floor() as u64), span));
        let guarantee = self.guarantee.map(|(bps, span)| {
            let rate = Rate(share(bps).ceil() as u64);
            (cap.map_or(rate, |cap| rate.min(cap.0)), span)
        });
        let limits = [(ResourceKind::Guarantee, guarantee), (ResourceKind::Cap, cap)];
        let resources = limits.into_iter().filter_map(|(kind, limit)| {
            limit.map(|(rate, span)| Resource::new(name, kind, rate, Some(span)))
        });
        Ok(resources.collect())
    }
}
