//! Parsing what is printed gives the same entries.

use std::collections::BTreeMap;

use coder_format::openflow::{
    Action, Bucket, Field, Flow, Group, GroupId, GroupKind, Instructions, Learn, Match, Meter,
    MeterId, Port, Refers, Renumbering, Seen, SeenFlow, Slice, Spelling, Spelt, TableId, VLAN_TYPE,
    parse,
};
use coder_format::p4;
use coder_format::tags::Tag;
use coder_nta::Pattern;
use itertools::Itertools;

const SPELLINGS: [Spelling; 3] = [Spelling::Full, Spelling::Short, Spelling::Dumped];

fn read(line: &str) -> SeenFlow {
    parse::flows(line).next().unwrap().unwrap()
}

fn dumped(flow: &SeenFlow) -> String {
    format!("{},cookie={:#x},actions={}", flow.key, flow.cookie, flow.instructions)
}

fn assert_comes_back(matches: Vec<Match>, instructions: Instructions) {
    let flow = Flow { table: TableId(7), priority: 9, cookie: 0xc0, matches, instructions };
    let seen = SeenFlow::from(flow.clone());
    let lines = SPELLINGS.map(|spelling| Spelt(&flow, spelling).to_string());
    for line in lines.into_iter().chain([dumped(&seen)]) {
        assert_eq!(read(&line), seen, "{line}");
    }
}

fn actions() -> Vec<Action> {
    let (key, value) = (Slice::whole(Field::Xreg1), Slice::whole(Field::Xreg0));
    let learn = Learn {
        priority: 0,
        cookie: 1,
        limit: Some(8),
        result: Some(Slice::low(Field::Reg15, 1)),
        matches: vec![key],
        loads: vec![(value, value)],
        ..Learn::into_table(TableId(20))
    };
    let sets =
        Field::ALL.iter().flat_map(|&own| [0, own.largest()].map(|v| Action::SetField(own, v)));
    let moves = Field::ALL.iter().flat_map(|&own| {
        let slices = [Slice::whole(own), Slice { field: own, offset: 1, bits: 1 }];
        slices.map(|from| Action::Move { from, to: Slice::low(Field::Xreg1, from.bits.min(64)) })
    });
    let others = [
        Action::Group(GroupId(3)),
        Action::PushVlan(VLAN_TYPE),
        Action::Clone(vec![Action::PopVlan, Action::Resubmit(TableId(2))]),
        Action::Learn(learn.into()),
        Action::Learn(Learn::into_table(TableId(20)).into()),
        Action::Load { value: 5, to: value },
        Action::Exit,
        Action::SetState { state: 2, table: TableId(6) },
        Action::SetField(Field::Xreg1, 0),
    ];
    let outputs = [Port(4), Port::INGRESS, Port::CONTROLLER, Port::LOCAL].map(Action::Output);
    sets.chain(others).chain(moves).chain(outputs).collect()
}

#[test]
fn every_match_comes_back() {
    let over_ip = |protocol: u8| {
        vec![Match::exact(Field::EthType, 0x0800u16), Match::exact(Field::IpProto, protocol)]
    };
    for &field in Field::ALL {
        let carriers = match field {
            Field::TcpSrc | Field::TcpDst | Field::TcpFlags => over_ip(6),
            Field::UdpSrc | Field::UdpDst => over_ip(17),
            Field::IcmpType | Field::IcmpCode => over_ip(1),
            Field::Icmpv6Type | Field::Icmpv6Code => {
                vec![Match::exact(Field::EthType, 0x86ddu16), Match::exact(Field::IpProto, 58u8)]
            }
            Field::VlanPcp => vec![Match::TAGGED],
            _ => Vec::new(),
        };
        let (all, upper) = (field.largest(), field.largest() ^ 3);
        let mut forms = vec![(0, None), (all, None), (all, Some(all))];
        if !matches!(field, Field::VlanPcp | Field::IpDscp) {
            forms.extend([(0, Some(upper)), (upper, Some(upper)), (1, Some(5))]);
        }
        if field == Field::IpFrag {
            // Its values are words, which take no mask.
            forms = vec![(0, None), (1, None), (3, None)];
        }
        for (value, mask) in forms {
            let matches = [&carriers[..], &[Match { field, value, mask }]].concat();
            assert_comes_back(matches, Instructions::DROP);
        }
    }
    let some_ids = Match::masked(Field::VlanVid, Pattern { value: 0x1000, mask: 0x1800 });
    for vlan in [Match::vlan(0), Match::vlan(5), some_ids] {
        assert_comes_back(vec![vlan, Match::exact(Field::VlanPcp, 3u8)], Instructions::DROP);
    }
}

#[test]
fn every_instruction_comes_back() {
    for mask in [0xff, u64::MAX] {
        let all = Instructions { meter: Some(MeterId(2)), ..Instructions::goto(TableId(8)) };
        assert_comes_back(Vec::new(), all.writing(Pattern { value: 0, mask }).after(actions()));
    }
}

#[test]
fn groups_and_meters_come_back() {
    let buckets = |watch| vec![Bucket { watch, actions: actions() }; 2];
    let groups = [
        Group { kind: GroupKind::All, buckets: Vec::new() },
        Group { kind: GroupKind::All, buckets: buckets(None) },
        Group { kind: GroupKind::FastFailover, buckets: buckets(Some(Port(2))) },
    ];
    for (group, spelling) in groups.into_iter().cartesian_product(SPELLINGS) {
        let line = GroupId(4).line(Spelt(&group, spelling));
        assert_eq!(parse::groups(&line).collect_vec(), [Ok((GroupId(4), Seen::Known(group)))]);
    }
    let meter = Meter { kbps: 1000, burst_kilobits: 250 };
    let dump = "meter=3 kbps burst bands=\ntype=drop rate=1000 burst_size=250\n";
    for text in [&MeterId(3).line(Spelt(&meter, Spelling::Full)), dump] {
        assert_eq!(parse::meters(text).collect_vec(), [Ok((MeterId(3), Seen::Known(meter)))]);
    }
}

#[test]
fn an_unknown_part_keeps_its_text_and_the_tables_that_it_names() {
    struct Onward;
    impl Renumbering for Onward {
        fn table(&self, id: TableId) -> TableId {
            TableId(id.0 + 100)
        }
    }
    let mut flow =
        read(" table=3, priority=5,ct_state=+new,ip actions=dec_ttl,group:2,goto_table:9");
    flow.instructions.renumber(&Onward);
    assert_eq!(
        dumped(&flow),
        "table=3,priority=5,ip,ct_state=+new,cookie=0x0,actions=dec_ttl,group:2,goto_table:109"
    );
}

#[test]
fn p4_entries_come_back() {
    use coder_nta::Field::{EthDst, EthType, Ingress, IpSrc};
    use p4::{Action, Entry, Key, Table};

    let (group, port, rewrite) = (p4::GroupId(1), 3, 4);
    let actions = [
        Action::Discard,
        Action::FromHost,
        Action::Tagged,
        Action::Unlimited,
        Action::Limit { meter: 0 },
        Action::Route { rewrite },
        Action::Send { port, tag: Tag(4093) },
        Action::Deliver { port, rewrite },
        Action::Copy { group },
        Action::Flood { group },
        Action::Operate { stage: 1, operation: 2, step: 3 },
        Action::FinishCopy { tag: 7, rewrite },
    ];
    let patterns = [(0, 0), (0x0800, 0xffff), (0x0a00_0000, 0xff00_0000), (0x10, 0xff)];
    let patterns = patterns.map(|(value, mask)| Pattern { value, mask });
    let ternary = [Table::Admission, Table::Caps(11), Table::Classes, Table::Routes];
    let keys = ternary
        .map(|table| (table, Key::Ternary { priority: 2, patterns: patterns.into() }))
        .into_iter()
        .chain(
            [Table::Tags, Table::AfterStage(2), Table::Copies]
                .map(|own| (own, Key::Exact(vec![5]))),
        );
    let entries =
        keys.cartesian_product(actions).map(|((table, key), action)| Entry { table, key, action });
    let replicas = vec![p4::Replica { id: 0, port }, p4::Replica { id: 1, port: 509 }];
    let contents = p4::Contents {
        entries: entries.collect(),
        groups: [(group, replicas.clone()), (p4::GroupId(2), replicas)].into(),
        meters: [(0, p4::MeterRate { bytes_per_microsecond: 0.125, burst_bytes: 31_250 })].into(),
    };
    let shape = || p4::Ternary { fields: vec![Ingress, EthType, IpSrc, EthDst], highest: 9 };
    let text = p4::commands(&contents, &BTreeMap::from(ternary.map(|table| (table, shape()))));
    assert_eq!(p4::parse::commands(&text), Ok(contents));
}
