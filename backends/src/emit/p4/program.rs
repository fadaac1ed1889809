//! Fills in the program's text.

use std::collections::BTreeSet;

use coder_nta::{Field, Network, Operand, Program, QueryKind, Rewrites};
use itertools::Itertools;

use super::{Shape, TableShape, branches, fill, member, operations, variables};
use crate::emit::Shared;
use crate::emit::names::identifier;
use crate::tables::Stages;

const STEP_ACTIONS: &str = "discard; route; send; deliver; copy; flood; operate;";

pub(super) fn write(stages: &Stages, shape: &Shape, shared: &Shared<'_>) -> String {
    let (program, catalogue) = (shared.traffic.program, &shared.traffic.catalogue);
    let operations = || stages.operations().map(|id| &catalogue.operations[id]);
    let held: BTreeSet<_> = operations().flat_map(|operation| operation.variables()).collect();
    let fields: BTreeSet<Field> = operations().flat_map(|operation| operation.fields()).collect();
    let size = shared.options.state_size.get();

    let instances =
        held.iter().map(|&id| format!("Variable_{0}() {0};\n", variables::name(id, &program[id])));
    let rewrites = catalogue.rewrites.iter().enumerate().skip(1);
    let rewrites = rewrites
        .map(|(id, rewrites)| (Some(format!("meta.rewrite == {id}")), assignments(rewrites)));
    let has_ipv6 = shared.network.has_ipv6();
    let when_dual = |text: &str| if has_ipv6 { text.to_owned() } else { String::new() };
    let rewriting = (catalogue.rewrites.len() > 1).then(|| {
        let words = || [Field::Source, Field::Destination].into_iter().flat_map(|own| own.words()).flatten();
        let local = |word| member(word).replace("meta.", "");
        let locals = words().map(|word| format!("bit<32> {} = {};\n", local(word), member(word)));
        let stored = words().map(local).join(", ");
        let kept = words().skip(4).map(|word| format!("    {} = {};\n", member(word), local(word))).join("");
        let store = format!("if (meta.eth_type == 0x86dd) {{\n    store6.apply(hdr, {stored}, ip_dscp, l4_src, l4_dst);\n{kept}}}\n");
        let holes = [
            ("assignments", branches(rewrites)),
            ("store6_control", when_dual(include_str!("store6.p4"))),
            ("store6_instance", when_dual("Store6() store6;")),
            ("ipv6_locals", when_dual(&locals.collect::<String>())),
            ("store6", when_dual(&store)),
        ];
        fill(include_str!("rewrite.p4"), &holes)
    });
    let when_rewriting =
        |text: &str| if rewriting.is_some() { text.to_owned() } else { String::new() };
    let caps = (0..shape.caps.len())
        .map(|layer| format!("if (meta.colour == GREEN) {{\n    caps_{layer}.apply();\n}}\n"));

    let mut holes = vec![
        ("variables", held.iter().map(|&id| variables::control(id, &program[id], size)).collect()),
        ("instances", instances.collect()),
        ("rewriter", when_rewriting("Rewrite() rewriter;")),
        ("rewrite", when_rewriting("rewriter.apply(hdr, meta);")),
        ("rewrite_control", rewriting.clone().unwrap_or_default()),
        ("tables", tables(stages, shape)),
        ("caps", caps.collect()),
        ("ipv6_choice", when_dual("0x86dd: parse_ipv6;")),
        ("ipv6_states", when_dual(include_str!("ipv6_parser.p4"))),
        ("stages", stage_statements(stages, shared)),
        ("copies_size", table_size(shape.copies).to_string()),
    ];
    holes.extend(dns_holes(&fields));
    holes.extend(declared_holes(&fields, shared.network));
    holes.extend(counter_holes(program));
    fill(include_str!("headers.p4"), &holes) + &fill(include_str!("pipeline.p4"), &holes)
}

fn counter_holes(program: &Program) -> [(&'static str, String); 2] {
    let counts = program
        .queries()
        .iter()
        .any(|query| query.kind != QueryKind::Copies && query.variables.is_empty());
    let declaration = format!(
        "counter({}, CounterType.packets_and_bytes) counters;",
        program.queries().len() + 1
    );
    [("counters", declaration), ("count", include_str!("count.p4").to_owned())]
        .map(|(name, text)| (name, if counts { text } else { String::new() }))
}

/// The parsing of the declared fields that an operation of this switch reads.
fn declared_holes(fields: &BTreeSet<Field>, network: &Network) -> [(&'static str, String); 2] {
    let (mut members, mut parsing) = (String::new(), String::new());
    for (field, offset) in network.payload_fields().filter(|(field, _)| fields.contains(field)) {
        let end = offset + field.bits().div_ceil(8);
        let lowest = 8 * (end - offset) - field.bits();
        let protocols = field.carrier().into_iter().flat_map(|carrier| carrier.1);
        let holes = [
            ("name", identifier(network.field_name(field))),
            ("field", field.to_string()),
            (
                "protocols",
                protocols.map(|protocol| format!("meta.ip_proto == {protocol}")).join(" || "),
            ),
            ("end", end.to_string()),
            ("end_bits", (8 * end).to_string()),
            ("slice", format!("{}:{lowest}", lowest + field.bits() - 1)),
        ];
        members += &format!("bit<1> has_{field};\nbit<{}> {field};\n", field.bits());
        parsing += &fill(include_str!("declared_field.p4"), &holes);
    }
    [("declared_metadata", members), ("declared_fields", parsing)]
}

/// The DNS parser, if an operation of this switch reads a DNS field.
fn dns_holes(fields: &BTreeSet<Field>) -> [(&'static str, String); 6] {
    let (any, name) =
        (fields.iter().any(|field| field.is_dns()), fields.contains(&Field::DnsQname));
    let when = |wanted: bool, text: &str| if wanted { text.to_owned() } else { String::new() };
    let question =
        if name { include_str!("dns_name.p4") } else { include_str!("dns_skip_name.p4") };
    [
        ("dns_types", when(any, include_str!("dns_types.p4"))),
        (
            "dns_headers",
            when(any, "dns_t dns;\n")
                + &when(name, "dns_byte_t[255] dns_name;\n")
                + &when(any, "dns_part_t[64] dns_parts;\n"),
        ),
        (
            "dns_metadata",
            when(any, include_str!("dns_metadata.p4"))
                + &when(name, "bit<2040> dns_qname;\nbit<8> dns_label_left;\n"),
        ),
        (
            "dns_choice",
            if any { "transition choose_dns;" } else { "transition accept;" }.to_owned(),
        ),
        (
            "dns_states",
            when(any, &fill(include_str!("dns_parser.p4"), &[("question", question.to_owned())])),
        ),
        (
            "dns_emit",
            when(any, "packet.emit(hdr.dns);\n")
                + &when(name, "packet.emit(hdr.dns_name);\n")
                + &when(any, "packet.emit(hdr.dns_parts);\n"),
        ),
    ]
}

fn table_size(entries: usize) -> usize {
    entries.next_power_of_two().max(1024)
}

fn table(
    name: &str,
    keys: impl IntoIterator<Item = String>,
    actions: &str,
    default: &str,
    entries: usize,
) -> String {
    let holes = [
        ("name", name.to_owned()),
        ("keys", keys.into_iter().join("\n")),
        ("actions", actions.to_owned()),
        ("default", default.to_owned()),
        ("size", table_size(entries).to_string()),
    ];
    fill(include_str!("table.p4"), &holes)
}

fn tables(stages: &Stages, shape: &Shape) -> String {
    let ternary = |name: &str, shape: &TableShape, actions, default| {
        table(
            name,
            shape.keys.iter().map(|&field| format!("{}: ternary;", member(field))),
            actions,
            default,
            shape.size,
        )
    };
    let exact = |keys: &[&str]| keys.iter().map(|key| format!("{key}: exact;")).collect_vec();
    let mut text = String::new();
    if !shape.caps.is_empty() {
        text += &fill(include_str!("meters.p4"), &[("count", shape.meters.max(1).to_string())]);
    }
    text += &ternary("admission", &shape.admission, "discard; from_host; tagged;", "discard");
    for (layer, screens) in shape.screens.iter().enumerate() {
        text += &ternary(&format!("screens_{layer}"), screens, "admit; refuse;", "admit");
    }
    for (layer, caps) in shape.caps.iter().enumerate() {
        text += &ternary(&format!("caps_{layer}"), caps, "limit; unlimited;", "unlimited");
    }
    text += &ternary("classes", &shape.classes, STEP_ACTIONS, "discard");
    text += &table("tags", exact(&["meta.tag"]), STEP_ACTIONS, "discard", 4096);
    for (stage, (_, cases)) in stages.stages.iter().rev() {
        text += &table(
            &format!("after_stage_{stage}"),
            exact(&["meta.step", "meta.outcome"]),
            STEP_ACTIONS,
            "discard",
            *cases,
        );
    }
    text + &ternary("routes", &shape.routes, "discard; send; deliver; flood;", "discard")
}

fn stage_statements(stages: &Stages, shared: &Shared<'_>) -> String {
    let each = stages.stages.iter().rev().map(|(stage, (operations, _))| {
        let run = operations.iter().map(|&id| {
            (
                Some(format!("meta.operation == {}", id.0)),
                operations::write(
                    &shared.traffic.catalogue.operations[id],
                    shared.traffic.program,
                    shared.network.has_ipv6(),
                ),
            )
        });
        let then = [
            (Some("meta.full == 0".to_owned()), format!("after_stage_{stage}.apply();")),
            (None, "discard();".to_owned()),
        ];
        branches([(Some(format!("meta.stage == {stage}")), branches(run) + &branches(then))])
    });
    each.collect()
}

/// The statements for one set of rewrites. They read the metadata, which still holds the old values.
fn assignments(rewrites: &Rewrites) -> String {
    let each = rewrites.iter().map(|(&field, &value)| {
        let word = member(field).replace("meta.", "");
        let target = match field {
            Field::SourceWord(_) | Field::DestinationWord(_) => &word,
            Field::VlanTagged if value == Operand::Constant(0) => {
                return "hdr.own_tag.setInvalid();".to_owned();
            }
            Field::VlanTagged => {
                return "hdr.own_tag.setValid();\nhdr.own_tag = { VLAN, 0, 0, 0 };".to_owned();
            }
            Field::VlanId => "hdr.own_tag.id",
            Field::VlanPcp => "hdr.own_tag.pcp",
            Field::EthSrc => "hdr.ethernet.src",
            Field::EthDst => "hdr.ethernet.dst",
            Field::ArpSender => "hdr.arp.sender",
            Field::ArpTarget => "hdr.arp.target",
            Field::IpSrc => "ip_src",
            Field::IpDst => "ip_dst",
            Field::IpDscp => "ip_dscp",
            Field::SrcPort => "l4_src",
            Field::DstPort => "l4_dst",
            _ => unreachable!("a well-formed exit cannot rewrite `{field}`"),
        };
        format!("{target} = {};", operations::unsigned(value, field.bits()))
    });
    each.format("\n").to_string()
}
