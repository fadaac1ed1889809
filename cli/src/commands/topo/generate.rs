//! `coder topo gen`: networks of any size, and demands for them.

use std::collections::BTreeSet;
use std::fmt::Write;
use std::path::PathBuf;

use clap::{Args, ValueEnum};
use coder_nta::{Diagnostic, Diagnostics};
use fastrand::Rng;
use itertools::{Itertools, iproduct};

use crate::session::Closing;

const MOST_SWITCHES: u32 = 100_000;
const MOST_HOSTS: i64 = 1_000_000;
const MOST_DEMANDS: i64 = 20_000_000;

#[derive(Args)]
#[command(
    after_help = "Example:\n  coder topo gen isp 800 --hosts 120 --pairs 10000 --demands demands.txt > isp.dot"
)]
pub(crate) struct Arguments {
    shape: Shape,

    /// The ports of each switch of a fat tree, or the switches of an ISP
    #[arg(value_parser = clap::value_parser!(u32).range(2..=i64::from(MOST_SWITCHES)))]
    size: u32,

    /// How many hosts to spread over the edge [default: a full fat tree; one for each edge switch of an ISP]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..=MOST_HOSTS))]
    hosts: Option<u32>,

    /// The capacity of a link between switches, in Gbit/s. An ISP's backbone has ten times as much
    #[arg(long, value_name = "GBPS", default_value_t = 10, value_parser = clap::value_parser!(u32).range(1..=1_000_000))]
    capacity: u32,

    /// Mark this percentage of the switches as P4, chosen at random
    #[arg(long, value_name = "PERCENT", default_value_t = 0, value_parser = clap::value_parser!(u32).range(0..=100))]
    p4: u32,

    /// Write demands of 1 to 10 Mbit/s between random hosts to this new file
    #[arg(long, value_name = "FILE")]
    demands: Option<PathBuf>,

    /// How many pairs of hosts have a demand [default: all]
    #[arg(long, value_name = "N", requires = "demands", value_parser = clap::value_parser!(u32).range(0..=MOST_DEMANDS))]
    pairs: Option<u32>,

    /// Another number gives another network
    #[arg(long, value_name = "N", default_value_t = 1)]
    seed: u64,
}

#[derive(Clone, Copy, ValueEnum)]
enum Shape {
    /// Pods of edge and aggregation switches under a core
    FatTree,
    /// Points of presence in a plane, each with two backbone switches and eight at the edge
    Isp,
}

/// Switches are numbered from 0.
struct Fabric {
    switches: u32,
    /// Each with its capacity, as a multiple of the least.
    links: Vec<(u32, u32, u32)>,
    edge: Vec<u32>,
    hosts: u32,
}

fn refusal(message: String) -> Diagnostic {
    Diagnostic::error("generate::size", message)
}

fn fat_tree(ports: u32) -> Result<Fabric, Diagnostic> {
    const MOST_PORTS: u32 = 128;
    if ports % 2 == 1 || ports > MOST_PORTS {
        return Err(refusal(format!(
            "a fat tree's switches have an even number of ports, up to {MOST_PORTS}"
        )));
    }
    let half = ports / 2;
    let (upper, lower) = (
        |pod, index| half * half + pod * ports + index,
        |pod, index| half * half + pod * ports + half + index,
    );
    let links = iproduct!(0..ports, 0..half, 0..half).flat_map(|(pod, a, b)| {
        [(a * half + b, upper(pod, a), 1), (upper(pod, a), lower(pod, b), 1)]
    });
    let edge = iproduct!(0..ports, 0..half).map(|(pod, index)| lower(pod, index));
    Ok(Fabric {
        switches: 5 * half * half,
        links: links.collect(),
        edge: edge.collect(),
        hosts: ports * half * half,
    })
}

/// Each point of presence joins the two nearest of those before it, so the early ones become hubs with long links.
fn isp(switches: u32, rng: &mut Rng) -> Fabric {
    const PER_POINT: u32 = 10;
    let places = (0..switches.div_ceil(PER_POINT))
        .map(|_| (rng.i64(0..1 << 20), rng.i64(0..1 << 20)))
        .collect_vec();
    let (mut links, mut edge) = (Vec::new(), Vec::new());
    for (point, first) in (0..switches).step_by(PER_POINT as usize).enumerate() {
        let backbone = [first, (first + 1).min(switches - 1)];
        links.extend((backbone[0] != backbone[1]).then_some((backbone[0], backbone[1], 10)));
        let distance = |other: &usize| {
            (places[*other].0 - places[point].0).pow(2)
                + (places[*other].1 - places[point].1).pow(2)
        };
        let nearest = (0..point).k_smallest_by_key(2, |other| (distance(other), *other));
        links.extend(
            backbone
                .into_iter()
                .zip(nearest.cycle())
                .zip(0..)
                .map(|((own, other), side)| (other as u32 * PER_POINT + side, own, 10)),
        );
        for switch in first + 2..switches.min(first + PER_POINT) {
            links.extend(backbone.map(|up| (up, switch, 1)));
            edge.push(switch);
        }
    }
    let edge = if edge.is_empty() { (0..switches).collect() } else { edge };
    Fabric { switches, links, hosts: edge.len() as u32, edge }
}

fn dot(fabric: &Fabric, hosts: u32, arguments: &Arguments, rng: &mut Rng) -> String {
    let mut order = (0..fabric.switches).collect_vec();
    rng.shuffle(&mut order);
    let marked: BTreeSet<u32> =
        order.into_iter().take((fabric.switches * arguments.p4).div_ceil(100) as usize).collect();
    let mut text = "graph {\n".to_owned();
    for switch in 0..fabric.switches {
        let _ = writeln!(
            text,
            "  s{}{}",
            switch + 1,
            if marked.contains(&switch) { " [plane=p4]" } else { "" }
        );
    }
    for (a, b, times) in &fabric.links {
        let _ = writeln!(
            text,
            "  s{} -- s{} [capacity=\"{}Gbps\"]",
            a + 1,
            b + 1,
            times * arguments.capacity
        );
    }
    for host in 0..u64::from(hosts) {
        let switch = fabric.edge[(host * fabric.edge.len() as u64 / u64::from(hosts)) as usize];
        let _ = writeln!(text, "  h{0} [type=host]; h{0} -- s{1}", host + 1, switch + 1);
    }
    text + "}\n"
}

fn demands(hosts: u64, pairs: Option<u32>, rng: &mut Rng) -> Result<String, Diagnostic> {
    let all = hosts * (hosts - 1);
    let wanted = pairs.map_or(all, u64::from);
    if wanted > all.min(MOST_DEMANDS as u64) {
        return Err(refusal(format!(
            "{hosts} hosts make {all} pairs, and at most {MOST_DEMANDS} can have a demand"
        ))
        .help("change `--pairs` or `--hosts`"));
    }
    // Floyd's way to draw without repeats.
    let mut chosen = BTreeSet::new();
    for last in all - wanted..all {
        if !chosen.insert(rng.u64(..=last)) {
            chosen.insert(last);
        }
    }
    let lines = chosen.into_iter().map(|pair| {
        let (from, to) = (pair / (hosts - 1), pair % (hosts - 1));
        format!("h{} h{} {}\n", from + 1, to + 1 + u64::from(to >= from), rng.u32(1..=10))
    });
    Ok(lines.collect())
}

pub(crate) fn run(arguments: &Arguments) -> Result<Closing, Diagnostics> {
    let mut rng = Rng::with_seed(arguments.seed);
    let fabric = match arguments.shape {
        Shape::FatTree => fat_tree(arguments.size)?,
        Shape::Isp => isp(arguments.size, &mut rng),
    };
    let hosts = arguments.hosts.unwrap_or(fabric.hosts);
    let text = dot(&fabric, hosts, arguments, &mut rng);
    if let Some(path) = &arguments.demands {
        let lines = demands(hosts.into(), arguments.pairs, &mut rng)?;
        let written = std::fs::File::create_new(path)
            .and_then(|mut file| std::io::Write::write_all(&mut file, lines.as_bytes()));
        written.map_err(|error| {
            Diagnostic::error("io::write", format!("cannot write `{}`: {error}", path.display()))
        })?;
    }
    Ok(Closing::new(text))
}
