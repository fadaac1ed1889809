//! Spare routes: that they exist whenever they can, survive every failure, and are checked.

use std::collections::BTreeSet;
use std::fmt::Write;

use coder_frontends::Language;
use coder_tests::switches::{Lab, Wired};
use coder_tests::{Inputs, Output, coder, project};
use itertools::Itertools;

type Link = (usize, usize);

/// With h1 on s1, and h2 on the switch `far`.
fn topology(links: &[Link], far: usize) -> String {
    let links = links.iter().map(|(a, b)| format!("s{a} -- s{b}")).join("; ");
    format!("graph {{ s1; s{far}; {links}; node [type=host] h1 -- s1; h2 -- s{far} }}")
}

fn cube() -> Vec<Link> {
    let corners = (0..8usize).array_combinations().filter(|[a, b]| (a ^ b).is_power_of_two());
    corners.map(|[a, b]| (a + 1, b + 1)).collect()
}

fn built(failures: usize) -> tempfile::TempDir {
    let policy = format!("any => [*] with {failures}");
    let folder = project(&[("a.dot", &topology(&cube(), 8)), ("a.fat", &policy)]);
    coder!(&folder, "build a.fat").succeeded();
    folder
}

#[test]
#[cfg_attr(not(has = "ovs"), ignore = "needs ovs")]
fn every_set_of_failures_is_survived_in_the_model_and_on_open_vswitch() {
    for failures in [1, 2] {
        let (folder, mut test) = (built(failures), String::new());
        for down in cube().into_iter().combinations(failures) {
            down.iter().for_each(|(a, b)| writeln!(test, "cut s{a} s{b}").unwrap());
            test +=
                "send tcp h1 -> h2\ndelivered to h2\nsend arp h2 -> h1\ndelivered to h1\nrestore\n";
        }
        std::fs::write(folder.path().join("a.test"), &test).unwrap();
        let passed = [24, 132][failures - 1];
        assert_eq!(
            coder!(&folder, "test").succeeded().stdout,
            format!("{passed} passed, 0 failed\n")
        );
        let output = Output::read(&folder.path().join("out"));
        Lab::start(&output).replay(&test);
    }
}

#[test]
#[cfg_attr(not(has = "lab"), ignore = "needs lab")]
fn linux_hosts_go_on_pinging_when_a_cable_is_pulled() {
    let folder = built(2);
    let wired = Wired::start(&folder.path().join("out"));
    let recovers = || (0..5).any(|_| wired.pings("h1", "10.0.0.2"));
    assert!(recovers());
    // Each of h2's three links ends one route, two hops from where the packet must turn back to.
    for switch in ["s4", "s6"] {
        wired.set_link(switch, "s8", false);
        assert!(recovers());
    }
    wired.set_link("s7", "s8", false);
    assert!(!wired.pings("h1", "10.0.0.2"));
}

#[test]
fn the_checker_misses_no_lost_spare() {
    let folder = built(2);
    let mut tried = 0;
    for switch in 1..=8 {
        let path = folder.path().join(format!("out/switches/s{switch}.groups"));
        let whole = std::fs::read_to_string(&path).unwrap();
        for line in whole.lines().filter(|line| line.contains("type=ff")) {
            std::fs::write(&path, whole.replace(line, line.rsplit_once(",bucket=").unwrap().0))
                .unwrap();
            // A group for a port that its frames never come in by is not used.
            let run = coder!(&folder, "verify out");
            tried += usize::from(
                run.status == Some(1) && run.stderr.contains(" down, it does not reach"),
            );
        }
        std::fs::write(&path, whole).unwrap();
    }
    // Two watched routes of three hops in each direction, and the first switch meets the second route twice.
    assert_eq!(tried, 12);
}

fn is_joined(links: &[Link], down: &[usize], far: usize) -> bool {
    let up = links
        .iter()
        .enumerate()
        .filter(|own| !down.contains(&own.0))
        .map(|own| *own.1)
        .collect_vec();
    let reached = up.iter().fold(BTreeSet::from([1]), |reached, _| {
        let near = up.iter().filter(|(a, b)| reached.contains(a) || reached.contains(b));
        near.flat_map(|&(a, b)| [a, b]).chain([1]).collect()
    });
    reached.contains(&far)
}

#[test]
fn routes_are_found_exactly_when_no_small_cut_exists() {
    let mut verdicts = Vec::new();
    for seed in 0..crate::count("CODER_CASES", 60) {
        let mut rng = fastrand::Rng::with_seed(seed);
        let (far, failures) = (rng.usize(3..9), rng.usize(1..3));
        let mut links = (2..=far).map(|switch| (rng.usize(1..switch), switch)).collect_vec();
        links.extend(
            (0..rng.usize(2..12))
                .map(|_| (rng.usize(1..=far), rng.usize(1..=far)))
                .filter(|(a, b)| a != b),
        );
        let programs =
            vec![("a".to_owned(), Language::FatTire, format!("any => [*] with {failures}"))];
        let result =
            Inputs { topology: topology(&links, far), programs, ..Inputs::default() }.build();
        let survives =
            (0..links.len()).combinations(failures).all(|down| is_joined(&links, &down, far));
        assert_eq!(result.is_ok(), survives, "seed {seed}: {:?}", result.err());
        if let Err(errors) = result {
            let is_named = |(a, b): Link| {
                [format!("s{a}:s{b}"), format!("s{b}:s{a}")]
                    .iter()
                    .any(|own| errors[0].message.contains(own))
            };
            let named = links.iter().copied().positions(is_named).collect_vec();
            assert!(
                named.len() <= failures && !is_joined(&links, &named, far),
                "seed {seed}: {}",
                errors[0].message
            );
        }
        verdicts.push(survives);
    }
    assert_eq!(verdicts.into_iter().unique().count(), 2);
}

#[test]
fn the_shortest_route_is_given_up_when_it_blocks_all_others() {
    let links = [(1, 2), (2, 3), (3, 8), (1, 4), (4, 5), (5, 3), (2, 6), (6, 7), (7, 8)];
    let folder = project(&[("a.dot", &topology(&links, 8)), ("a.fat", "any => [*] with 1")]);
    coder!(&folder, "build a.fat").succeeded();
    std::fs::write(folder.path().join("a.test"), "cut s3 s8\nsend tcp h1 -> h2\nvia s6").unwrap();
    coder!(&folder, "test").succeeded();
}

#[test]
fn a_file_of_the_first_release_may_use_mutex_as_a_name() {
    let program = "nta 1\nvariable mutex[]\nmutex spare 1\nautomaton mutex { 0: hop any -> 0 0: exit any }\nclass mutex -> mutex: any";
    coder!(project(&[("a.nta", program)]), "check a.nta").succeeded();
}
