//! The routes that the page is made from, against traces of the same packets.

use coder::driver::Composed;
use coder_backends::check::{Leg, Scenario, Step, Visit};
use coder_nta::interpret::Store;
use coder_nta::{Destination, Field, Ipv6Prefix, Operand, Packet, Prefix, parse_mac};
use coder_tests::{Output, nameless};
use itertools::Itertools;

use crate::built;
use crate::packet_tests::dual_stack;

/// Between them: every plane, state, DNS, waypoints, copies, rewrites, queries and parallel links.
const CASES: [(&str, &str); 9] = [
    ("campus", ""),
    ("stateful-firewall", "--target openstate"),
    ("netasm-core", ""),
    ("dns-tunnel", ""),
    ("host-as-waypoint", "--target p4"),
    ("copies", ""),
    ("pyretic-queries", ""),
    ("blind-switch-on-the-way", ""),
    ("parallel-links", ""),
];

fn visits<'l>(legs: &'l [Leg], index: usize, found: &mut Vec<&'l Visit>) {
    found.extend(&legs[index].visit);
    legs[index].onward.iter().for_each(|&next| visits(legs, next, found));
}

/// Reads `VARIABLE[KEY]... = VALUE`.
fn cell(text: &str) -> ((String, Vec<i64>), i64) {
    let (cell, value) = text.split_once(" = ").unwrap();
    let mut parts = cell.split(['[', ']']).filter(|part| !part.is_empty());
    let name = parts.next().unwrap().to_owned();
    let number = |part: &str| {
        let address = || Prefix::parse(part).map(|prefix| prefix.address.into());
        let ipv6 = || Operand::ipv6(Ipv6Prefix::parse(part)?.address).value(&Packet::default());
        let mac = parse_mac(part).map(|mac| mac as i64);
        part.parse().ok().or_else(address).or(mac).or_else(ipv6).unwrap()
    };
    ((name, parts.map(number).collect()), number(value))
}

fn compare(case: &str, options: &str) {
    compare_in(case, &built(case, &format!("--no-verify {options}")).1);
}

/// Gives the text of each example.
fn compare_in(case: &str, output: &Output) -> Vec<String> {
    let mut texts = Vec::new();
    let network = &output.network;
    let hosts = network.hosts().collect_vec();
    let everybody = hosts.iter().map(|&host| Destination::Host(host));
    let addressees = everybody.chain([Destination::Everyone, Destination::Nobody]).collect_vec();
    output.inspect(|installed, Composed { program, .. }, cx| {
        let possible = cx.possible();
        for routes in installed.routes(&hosts, &addressees, cx, |routes| routes) {
            let addressed = cx.space.filter(cx.destinations(), |to| to == routes.addressee.value());
            for &sender in hosts.iter().filter(|&&own| routes.addressee != Destination::Host(own)) {
                let sent = cx.sent_by([sender]);
                let sent = cx.space.intersection([sent, addressed, possible, cx.admitted()]);
                let classes = cx.space.partition(program.classes()).into_iter();
                let classes = classes.filter(|own| !cx.space.and(own.1, sent).is_empty());
                let shown = routes.examples.iter().filter(|example| example.sender == sender);
                let shown = shown.map(|example| example.class).sorted().dedup().collect_vec();
                assert_eq!(shown, classes.map(|own| own.0).collect_vec(), "{case}");
            }
            for example in &routes.examples {
                let text = example.text.clone().unwrap_or_else(|| {
                    let Destination::Host(to) = routes.addressee else { panic!("{example:?}") };
                    format!("tcp {:?} -> {:?}", network[example.sender].name, network[to].name)
                });
                let test = Scenario::parse(nameless(), &format!("send {text}"), &[], cx);
                let [Step::Send(send)] = &test.unwrap().steps[..] else { panic!("{text}") };
                assert!(cx.space.contains(addressed, &send.packet), "{case}: {text}");
                assert_eq!(send.packet.get(Field::Ingress), Some(network[example.sender].number));
                assert_eq!(cx.space.lookup(program.classes(), &send.packet), example.class);

                let mut store: Store = example.state.iter().map(|text| cell(text)).collect();
                let (trace, mut shown) =
                    (installed.trace(&send.packet, &mut store, cx), Vec::new());
                visits(&routes.legs, example.first, &mut shown);
                assert_eq!(format!("{shown:#?}"), format!("{:#?}", trace.visits), "{case}: {text}");
                texts.push(text);
            }
        }
    });
    texts
}

#[test]
fn every_class_has_an_example_that_goes_as_its_trace_does() {
    if std::env::var_os("CODER_WHOLE_CORPUS").is_some() {
        coder_corpus::accepted().iter().for_each(|case| compare(&case.name, ""));
    }
    CASES.into_iter().for_each(|(case, options)| compare(case, options));
}

#[test]
fn a_dual_stack_network_has_examples_of_both_versions() {
    let texts = compare_in("dual-stack", &Output::read(&dual_stack().path().join("out")));
    for wanted in [
        "tcp6 h1 -> h2",
        "tcp6 h1 -> h2:22",
        "tcp h1 -> h2:22",
        "tcp6 h1 -> [2001:db8::9]:80",
        "icmp6 h1 -> h3 ip.frag=later",
        "nd h4 -> h2",
    ] {
        assert!(texts.iter().any(|text| text == wanted), "{wanted} is not among {texts:#?}");
    }
}
