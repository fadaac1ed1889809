//! Guards and updates as P4 statements.

use coder_nta::{
    Cell, Change, Comparison, Field, Interner, Operand, Operation, Program, Term, Test, Update,
};
use itertools::Itertools;

use super::{branches, member, variables};

/// The condition that the packet has `field`, unless every packet does.
fn has(field: Field, has_ipv6: bool) -> Option<String> {
    if field.is_deep() {
        return Some(format!("meta.has_{} == 1", field.to_string().replace('.', "_")));
    }
    // A carrier that is absent reads 0, which carries nothing.
    let (carrier, values) = field.carrier()?;
    let is = |carrier: Field, value| format!("{} == {}", member(carrier), carrier.show(value));
    let each = values.iter().filter_map(|&value| {
        let version = match (carrier, value) {
            (Field::IpProto, Field::ICMP) => Field::IPV4,
            (Field::IpProto, Field::ICMPV6) => Field::IPV6,
            (Field::EthType, Field::IPV6) if !has_ipv6 => return None,
            _ => return Some(is(carrier, value)),
        };
        Some(format!("{} && {}", is(Field::EthType, version), is(carrier, value)))
    });
    let each = each.collect_vec();
    Some(if each.len() > 1 { format!("({})", each.join(" || ")) } else { each.concat() })
}

fn only_if(conditions: &[String], body: String) -> String {
    branches([((!conditions.is_empty()).then(|| conditions.join(" && ")), body)])
}

/// An operand as an expression of type `bit<bits>`.
pub(super) fn unsigned(operand: Operand, bits: u32) -> String {
    match operand {
        Operand::Constant(value @ 0..) => format!("{bits}w{value}"),
        Operand::Constant(negative) => format!("{bits}w{:#x}", negative as u64),
        Operand::Field(field) if field.bits() == bits => member(field),
        Operand::Field(field) => format!("(bit<{bits}>){}", member(field)),
        address => {
            format!("{bits}w{:#x}", address.as_ipv6().expect("the back end knows all operands"))
        }
    }
}

fn plus(expression: String, offset: i64) -> String {
    match offset {
        0 => expression,
        1.. => format!("({expression} + {offset})"),
        _ => format!("({expression} - {})", offset.unsigned_abs()),
    }
}

/// The statements for one operation. They set `meta.outcome` to the number of the case taken.
pub(super) fn write(operation: &Operation, program: &Program, has_ipv6: bool) -> String {
    let mut writer = Writer { program, has_ipv6, read: Interner::default() };
    operation.cells_read().for_each(|cell| _ = writer.read.intern(cell));
    let reads = writer.read.iter().enumerate().map(|(index, cell)| {
        let declaration = format!("bit<{}> cell_{index} = 0;\n", program[cell.variable].value_bits);
        declaration
            + &only_if(
                &writer.all_present(cell.key.clone()),
                writer.access(cell, "READ", &format!("cell_{index}")),
            )
    });
    let reachable = operation.cases.iter().take_while_inclusive(|case| !case.guard.is_empty());
    let cases = reachable.enumerate().map(|(number, case)| {
        let literals = case.guard.iter().map(|(test, wanted)| {
            if *wanted { writer.test(test) } else { format!("!({})", writer.test(test)) }
        });
        let updates: String = case.updates.iter().map(|update| writer.update(update)).collect();
        (
            Some(literals.format(" && ").to_string()).filter(|guard| !guard.is_empty()),
            format!("{updates}meta.outcome = {number};\n"),
        )
    });
    reads.collect::<String>() + &branches(cases)
}

struct Writer<'a> {
    program: &'a Program,
    has_ipv6: bool,
    read: Interner<&'a Cell>,
}

impl Writer<'_> {
    fn all_present(&self, operands: impl IntoIterator<Item = Operand>) -> Vec<String> {
        let fields = operands.into_iter().filter_map(Operand::field);
        fields.filter_map(|field| has(field, self.has_ipv6)).unique().collect()
    }

    fn access(&self, cell: &Cell, mode: &str, value: &str) -> String {
        let variable = &self.program[cell.variable];
        let name = variables::name(cell.variable, variable);
        if cell.key.is_empty() {
            return format!("{name}.apply({mode}, {value});\n");
        }
        let (_, padding) = variables::key_bits(variable);
        let mut parts = cell
            .key
            .iter()
            .zip(&variable.key_bits)
            .map(|(&part, &bits)| unsigned(part, bits))
            .collect_vec();
        let apart = variables::name_part(variable).map(|part| parts.remove(part));
        let key =
            (padding > 0).then(|| format!("{padding}w0")).into_iter().chain(parts).join(" ++ ");
        let key = [key].into_iter().chain(apart).join(", ");
        format!("{name}.apply({key}, {mode}, {value}, meta.full);\n")
    }

    fn test(&self, test: &Test) -> String {
        let (left, offset, comparison, right) = match test {
            Test::Has(field) => {
                return has(*field, self.has_ipv6).unwrap_or_else(|| "true".to_owned());
            }
            Test::Compare { left, offset, comparison, right } => {
                (left, *offset, comparison, *right)
            }
            _ => unreachable!("the back end is released with the IR, and knows all its tests"),
        };
        let (left, bits, field) = match left {
            Term::Cell(cell) => (
                format!("cell_{}", self.read.find(&cell).unwrap_or(0)),
                self.program[cell.variable].value_bits,
                None,
            ),
            Term::Field(field) => {
                let bits = field.bits().max(if right.is_address() { 128 } else { 64 });
                (unsigned(Operand::Field(*field), bits), bits, Some(Operand::Field(*field)))
            }
            _ => unreachable!("the back end is released with the IR, and knows all its terms"),
        };
        let (left, other) = (plus(left, offset), unsigned(right, bits));
        let signed = match right {
            Operand::Constant(negative @ ..0) => negative.to_string(),
            _ => format!("(int<64>){other}"),
        };
        let compared = match comparison {
            Comparison::Equal => format!("{left} == {other}"),
            Comparison::Less => format!("(int<64>){left} < {signed}"),
            Comparison::Greater => format!("(int<64>){left} > {signed}"),
        };
        self.all_present(field.into_iter().chain([right]))
            .into_iter()
            .chain([compared])
            .join(" && ")
    }

    fn update(&self, Update { cell, change }: &Update) -> String {
        let bits = self.program[cell.variable].value_bits;
        let (mode, operand, offset) = match *change {
            Change::Set(operand, offset) => ("SET", operand, offset),
            adding => ("ADD", adding.operand(), 0),
        };
        let mut conditions = vec!["meta.full == 0".to_owned()];
        conditions.extend(self.all_present(cell.key.iter().copied().chain([operand])));
        only_if(
            &conditions,
            format!(
                "bit<{bits}> value = {};\n{}",
                plus(unsigned(operand, bits), offset),
                self.access(cell, mode, "value")
            ),
        )
    }
}
