//! Compiles the controls that are interpreted: their actions, tables and statements.

use std::collections::BTreeMap;

use super::code::{
    Access, ActionCode, Code, DROP_PORT, Expression, Instruction, Slot, TAG_MEMBERS, TAGS,
    TableCode,
};
use super::expressions::{Compiler, DEEPEST};
use super::tokens::Cursor;
use super::values::Value;
use crate::refusal::Refusal;

const HEADERS_AND_METADATA: &str = "( inout headers_t hdr , inout metadata_t meta";

type Controls<'t, 'a> = BTreeMap<&'a str, Cursor<'t, 'a>>;

pub(super) fn compile(controls: &Controls<'_, '_>, code: &mut Code) -> Result<(), Refusal> {
    for name in ["Inbound", "Outbound"] {
        let mut compiler = Compiler { code, out: Vec::new(), locals: Vec::new(), depth: 0 };
        Control { name, controls, instances: BTreeMap::new() }.compile(&mut compiler)?;
        let instructions = compiler.out;
        *(if name == "Inbound" { &mut code.ingress } else { &mut code.egress }) = instructions;
    }
    Ok(())
}

struct Control<'c, 't, 'a> {
    name: &'a str,
    controls: &'c Controls<'t, 'a>,
    /// The type of each instance of another control.
    instances: BTreeMap<&'a str, &'a str>,
}

fn literal(value: u64) -> Expression {
    Expression::Literal(Value::number(value, 0))
}

impl<'a> Control<'_, '_, 'a> {
    fn compile(&mut self, compiler: &mut Compiler<'_>) -> Result<(), Refusal> {
        let cursor = &mut self.controls[self.name].clone();
        cursor.expect(&format!("control {} {HEADERS_AND_METADATA}", self.name))?;
        cursor.expect(if self.name == "Rewrite" {
            ") {"
        } else {
            ", inout standard_metadata_t standard ) {"
        })?;
        while !cursor.eat("apply") {
            match cursor.name()? {
                "action" if self.name != "Rewrite" => self.action(compiler.code, cursor)?,
                "table" if self.name != "Rewrite" => self.table(compiler, cursor)?,
                "meter" if self.name == "Inbound" => {
                    cursor.expect("(")?;
                    compiler.code.meters = cursor.number()?.0;
                    cursor.expect(", MeterType . bytes ) meters ;")?;
                }
                "counter" if self.name == "Outbound" => {
                    cursor.expect("(")?;
                    compiler.code.counters = cursor.number()?.0;
                    cursor.expect(", CounterType . packets_and_bytes ) counters ;")?;
                }
                kind => self.instance(kind, compiler.code, cursor)?,
            }
        }
        self.block(compiler, cursor)?;
        cursor.expect("}")
    }

    fn instance(
        &mut self,
        kind: &'a str,
        code: &Code,
        cursor: &mut Cursor<'_, 'a>,
    ) -> Result<(), Refusal> {
        let is_known = match kind {
            "Rewrite" => self.name != "Rewrite" && self.controls.contains_key(kind),
            "Store" | "Store6" => true,
            // A second instance would be a second copy of the state.
            _ => {
                self.name == "Inbound"
                    && kind
                        .strip_prefix("Variable_")
                        .is_some_and(|name| code.variables.contains_key(name))
                    && self.instances.values().all(|&other| other != kind)
            }
        };
        if !is_known {
            return cursor.refuse(format!("`{kind:.60}` in the control `{}`", self.name));
        }
        cursor.expect("( )")?;
        self.instances.insert(cursor.name()?, kind);
        cursor.expect(";")
    }

    fn action(&mut self, code: &mut Code, cursor: &mut Cursor<'_, 'a>) -> Result<(), Refusal> {
        let name = format!("{}.{}", self.name, cursor.name()?);
        let mut compiler = Compiler { code, out: Vec::new(), locals: Vec::new(), depth: 0 };
        let mut parameters = Vec::new();
        cursor.expect("(")?;
        while !cursor.eat(")") {
            let (bits, name) = (cursor.bits()?, cursor.name()?);
            let slot = Slot(compiler.code.slots.intern(name.to_owned()));
            compiler.locals.push((slot, bits));
            parameters.push((slot, name.to_owned(), bits));
            cursor.eat(",");
        }
        self.block(&mut compiler, cursor)?;
        let body = compiler.out;
        if !body.iter().all(|instruction| {
            matches!(
                instruction,
                Instruction::Assign(..) | Instruction::Meter(..) | Instruction::Forget(_)
            )
        }) {
            return cursor
                .refuse(format!("more than assignments and a meter in the action `{name}`"));
        }
        code.actions.insert(name, ActionCode { parameters, body });
        Ok(())
    }

    fn table(
        &mut self,
        compiler: &mut Compiler<'_>,
        cursor: &mut Cursor<'_, 'a>,
    ) -> Result<(), Refusal> {
        let name = format!("{}.{}", self.name, cursor.name()?);
        let mut table = TableCode {
            name,
            keys: Vec::new(),
            actions: Vec::new(),
            default: String::new(),
            size: 1024,
        };
        let action = |cursor: &mut Cursor<'_, 'a>, code: &Code| match format!(
            "{}.{}",
            self.name,
            cursor.name()?
        ) {
            name if code.actions.contains_key(&name) || name.ends_with(".NoAction") => Ok(name),
            name => cursor.refuse(format!("the unknown action `{name}`")),
        };
        cursor.expect("{ key = {")?;
        while !cursor.eat("}") {
            let (slot, _) = compiler.slot(&cursor.path()?, false, cursor)?;
            let is_ternary = cursor.eat(": ternary ;");
            if !is_ternary {
                cursor.expect(": exact ;")?;
            }
            table.keys.push((slot, is_ternary));
        }
        cursor.expect("actions = {")?;
        while !cursor.eat("}") {
            table.actions.push(action(cursor, compiler.code)?);
            cursor.expect(";")?;
        }
        cursor.expect("const default_action =")?;
        table.default = action(cursor, compiler.code)?;
        cursor.expect("( ) ; size =")?;
        table.size = cursor.number()?.0;
        compiler.code.tables.push(table);
        cursor.expect("; }")
    }

    fn block(
        &self,
        compiler: &mut Compiler<'_>,
        cursor: &mut Cursor<'_, 'a>,
    ) -> Result<(), Refusal> {
        cursor.expect("{")?;
        compiler.depth += 1;
        if compiler.depth > DEEPEST {
            return cursor.refuse("blocks nested this deeply");
        }
        let outer = compiler.locals.len();
        while !cursor.eat("}") {
            if cursor.eat("if") {
                self.branches(compiler, cursor)?;
            } else {
                self.statement(compiler, cursor)?;
                cursor.expect(";")?;
            }
        }
        let ended: Vec<_> = compiler.locals.drain(outer..).map(|local| local.0).collect();
        compiler.out.extend((!ended.is_empty()).then_some(Instruction::Forget(ended)));
        compiler.depth -= 1;
        Ok(())
    }

    fn branches(
        &self,
        compiler: &mut Compiler<'_>,
        cursor: &mut Cursor<'_, 'a>,
    ) -> Result<(), Refusal> {
        let mut ends = Vec::new();
        loop {
            cursor.expect("(")?;
            let [holds, fails] = compiler.condition(cursor)?;
            cursor.expect(")")?;
            compiler.land(holds);
            self.block(compiler, cursor)?;
            ends.push((compiler.out.len(), 0));
            compiler.out.push(Instruction::Jump(0));
            compiler.land(fails);
            if !cursor.eat("else if") {
                break;
            }
        }
        if cursor.eat("else") {
            self.block(compiler, cursor)?;
        }
        compiler.land(ends);
        Ok(())
    }

    fn statement(
        &self,
        compiler: &mut Compiler<'_>,
        cursor: &mut Cursor<'_, 'a>,
    ) -> Result<(), Refusal> {
        if cursor.peek(0) == "bit" {
            let (bits, name) = (cursor.bits()?, cursor.name()?);
            let slot = Slot(compiler.code.slots.intern(name.to_owned()));
            if compiler.locals.iter().any(|local| local.0 == slot)
                || compiler.code.constants.contains_key(name)
            {
                return cursor.refuse(format!("`{name}`, which hides another of that name"));
            }
            compiler.locals.push((slot, bits));
            return assign(name, compiler, cursor);
        }
        let path = cursor.path()?;
        match path.as_str() {
            "exit" => compiler.out.push(Instruction::Exit),
            _ if cursor.eat("(") => {
                return self.call(&path, compiler, cursor).and_then(|()| cursor.expect(")"));
            }
            tag if TAGS.contains(&tag) => return assign_tag(tag, compiler, cursor),
            _ => return assign(&path, compiler, cursor),
        }
        Ok(())
    }

    /// Compiles a call, up to its closing parenthesis.
    fn call(
        &self,
        path: &str,
        compiler: &mut Compiler<'_>,
        cursor: &mut Cursor<'_, 'a>,
    ) -> Result<(), Refusal> {
        let (target, method) = path.rsplit_once('.').unwrap_or((path, ""));
        let own = format!("{}.{target}", self.name);
        let mut set = |name: &str, value| {
            compiler.out.push(Instruction::Assign(compiler.code.slot(name), value))
        };
        match (target, method, self.instances.get(target).copied()) {
            ("mark_to_drop", "", _) => {
                set("standard.egress_spec", literal(DROP_PORT));
                set("standard.mcast_grp", literal(0));
                cursor.expect("standard")?;
            }
            (_, "setValid" | "setInvalid", _) if TAGS.contains(&target) => {
                set(&format!("{target}.valid"), literal((method == "setValid").into()))
            }
            ("meters", "execute_meter", _) => {
                let index = compiler.expression(cursor)?;
                cursor.expect(",")?;
                compiler.out.push(Instruction::Meter(
                    index,
                    compiler.slot(&cursor.path()?, true, cursor)?.0,
                ));
            }
            ("counters", "count", _) if self.name == "Outbound" => {
                let index = compiler.expression(cursor)?;
                compiler.out.push(Instruction::Count(index));
            }
            (_, "apply", Some("Rewrite")) => {
                cursor.expect("hdr , meta")?;
                Control { name: "Rewrite", controls: self.controls, instances: BTreeMap::new() }
                    .compile(compiler)?;
            }
            (_, "apply", Some(kind @ ("Store" | "Store6"))) => {
                cursor.expect("hdr")?;
                let addresses = match kind {
                    "Store" => "ip_src ip_dst",
                    _ => {
                        "addr_src_0 addr_src_1 addr_src_2 addr_src_3 addr_dst_0 addr_dst_1 addr_dst_2 addr_dst_3"
                    }
                };
                for member in addresses.split(' ').chain(["ip_dscp", "l4_src", "l4_dst"]) {
                    cursor.expect(",")?;
                    let value = compiler.expression(cursor)?;
                    compiler.out.push(Instruction::Assign(
                        compiler.code.slot(&format!("packet.{member}")),
                        value,
                    ));
                }
            }
            (_, "apply", Some(kind)) => access(&kind["Variable_".len()..], compiler, cursor)?,
            (_, "apply", None) if compiler.code.tables.iter().any(|table| table.name == own) => {
                compiler.out.extend(
                    compiler
                        .code
                        .tables
                        .iter()
                        .position(|table| table.name == own)
                        .map(Instruction::Table),
                );
            }
            _ => match compiler
                .code
                .actions
                .get(&own)
                .filter(|action| method.is_empty() && action.parameters.is_empty())
            {
                Some(action) => compiler.out.extend(action.body.iter().cloned()),
                None => return cursor.refuse(format!("the call of `{path:.60}`")),
            },
        }
        Ok(())
    }
}

fn assign(
    path: &str,
    compiler: &mut Compiler<'_>,
    cursor: &mut Cursor<'_, '_>,
) -> Result<(), Refusal> {
    let (slot, bits) = compiler.slot(path, true, cursor)?;
    cursor.expect("=")?;
    let value = compiler.expression(cursor)?;
    compiler.out.push(Instruction::Assign(slot, Expression::Cast(Box::new(value), bits, false)));
    Ok(())
}

/// `tag = other_tag` or `tag = { kind, pcp, dei, id }`.
fn assign_tag(
    tag: &str,
    compiler: &mut Compiler<'_>,
    cursor: &mut Cursor<'_, '_>,
) -> Result<(), Refusal> {
    cursor.expect("=")?;
    let other = if cursor.peek(0) == "{" { None } else { Some(cursor.path()?) };
    for (member, before) in TAG_MEMBERS.iter().zip(["", "{", ",", ",", ","]) {
        let value = match &other {
            Some(other) => {
                Expression::Slot(compiler.slot(&format!("{other}.{member}"), false, cursor)?.0)
            }
            None if before.is_empty() => literal(1),
            None => cursor.expect(before).and_then(|()| compiler.expression(cursor))?,
        };
        compiler
            .out
            .push(Instruction::Assign(compiler.code.slot(&format!("{tag}.{member}")), value));
    }
    if other.is_none() { cursor.expect("}") } else { Ok(()) }
}

fn access(
    variable: &str,
    compiler: &mut Compiler<'_>,
    cursor: &mut Cursor<'_, '_>,
) -> Result<(), Refusal> {
    let has_key = compiler.code.variables[variable].0 > 0;
    let mut key = Vec::new();
    while has_key && (key.is_empty() || cursor.eat("++")) {
        key.push(compiler.expression(cursor)?);
    }
    let has_name = compiler.code.with_names.iter().any(|own| own == variable);
    let name = has_name
        .then(|| cursor.expect(",").and_then(|()| compiler.expression(cursor)))
        .transpose()?;
    if has_key {
        cursor.expect(",")?;
    }
    let mode = compiler.expression(cursor)?;
    let mut place =
        || cursor.expect(",").and_then(|()| Ok(compiler.slot(&cursor.path()?, true, cursor)?.0));
    let (value, full) = (place()?, has_key.then(place).transpose()?);
    compiler.out.push(Instruction::Access(Access {
        variable: variable.to_owned(),
        key,
        name,
        mode,
        value,
        full,
    }));
    Ok(())
}
