//! Random pairs of policies. A deploy is held after each bundle, and every packet must then do wholly what it
//! does under the old policy, or wholly what it does under the new.

use std::fs;
use std::process::Stdio;

use coder_backends::check::Arrival;
use coder_nta::Packet;
use coder_tests::Output;
use coder_tests::random::Dice;
use coder_tests::switches::Lab;
use itertools::Itertools;

use super::{Site, assert_says, until};

const PACKETS: usize = 16;

/// What becomes of each packet when every variable is empty.
fn fates(lab: &mut Lab<'_>, output: &Output, packets: &[Packet]) -> Vec<Vec<Arrival>> {
    let ovs = lab.ovs.as_ref().unwrap();
    let learned = output.manifest.switches.iter().flat_map(|switch| {
        let flows = ovs.ofctl("dump-flows", &switch.name, &[]);
        let tables =
            flows.split("learn(").skip(1).map(|rest| rest.split(',').next().unwrap().to_owned());
        tables.unique().map(|table| (&switch.name, table)).collect_vec()
    });
    let learned = learned.collect_vec();
    let each = packets.iter().map(|packet| {
        let arrivals = lab.send(packet).into_iter().sorted().collect();
        for (switch, table) in &learned {
            lab.ovs.as_ref().unwrap().ofctl("del-flows", switch, &[table]);
        }
        arrivals
    });
    each.collect()
}

/// Builds `old` and `new` on one network, unless one is refused.
fn build_pair(site: &Site, dice: &mut Dice, seed: u64) -> Option<()> {
    let inputs = dice.inputs();
    let network = inputs.network();
    site.write("net.dot", &inputs.topology);
    site.write("coder.toml", &inputs.declarations);
    let mut build = |options: &str| {
        (0..8).find_map(|_| {
            let programs = ["a", "b"].map(|name| dice.program(name, &network));
            let files = programs.iter().map(|(name, language, text)| {
                let file = format!("{name}.{}", language.extension());
                site.write(&file, text);
                file
            });
            let words = format!(
                "build {} --topology net.dot --target openstate {options}",
                files.format(" ")
            );
            (site.coder(&words).status == Some(0)).then_some(())
        })
    };
    build("-o old")?;
    let links = Output::read(&site.path("old")).manifest.links;
    let failure = links.first().filter(|_| seed.is_multiple_of(3));
    let failure =
        failure.map_or(String::new(), |link| format!("--fail-link {}:{}", link.a, link.b));
    build(&format!(
        "-o new {failure} {}",
        if seed.is_multiple_of(2) { "--previous old" } else { "" }
    ))
}

/// Gives how many times a packet was seen to have changed over while another had not.
fn run_case(seed: u64) -> usize {
    let (site, mut dice) = (Site::new(&[]), Dice::new(seed));
    if build_pair(&site, &mut dice, seed).is_none() {
        return 0;
    }
    let [old, new] = ["old", "new"].map(|name| Output::read(&site.path(name)));
    let packets = (0..PACKETS).map(|_| dice.packet(&old.network)).collect_vec();
    let after = fates(&mut Lab::start(&new), &new, &packets);
    let mut lab = Lab::start(&old);
    let before = fates(&mut lab, &old, &packets);
    let ovs = lab.ovs.as_ref().unwrap();
    let addresses = old
        .manifest
        .switches
        .iter()
        .map(|own| format!("{} = \"{}\"", own.name, ovs.address(&own.name)));
    site.write("coder.toml", &format!("[switches]\n{}", addresses.format("\n")));

    let (turn, mut mixed) = (site.path("turn"), 0);
    site.wrap_bundles(&format!(
        "until mkdir {0} 2> /dev/null; do sleep 0.01; done; real \"$@\"; status=$?; touch {0}/done; exit $status",
        turn.display()
    ));
    for (build, last) in [("new", &after), ("old", &before)] {
        let mut command =
            site.command(&format!("deploy {build} --drain 0 --allow inconsistency,state-loss"));
        let mut deploy = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
        let mut wrong = None;
        until("the deploy", || {
            let has_ended = deploy.try_wait().unwrap().is_some();
            if turn.join("done").exists() {
                let now = fates(&mut lab, &old, &packets);
                let is_neither = |&at: &usize| now[at] != before[at] && now[at] != after[at];
                wrong =
                    wrong.take().or((0..PACKETS).find(is_neither).map(|at| (at, now[at].clone())));
                mixed += usize::from(now != before && now != after);
                fs::remove_dir_all(&turn).unwrap();
            }
            has_ended
        });
        let ended = deploy.wait_with_output().unwrap();
        let said = String::from_utf8_lossy(&[ended.stdout, ended.stderr].concat()).into_owned();
        assert_says(&format!("seed {seed}: {said}"), "read back: the rules");
        assert!(!said.contains("cannot run both"), "seed {seed}: {said}");
        assert_eq!(wrong, None, "seed {seed}, to {build}: {said}");
        assert_eq!(&fates(&mut lab, &old, &packets), last, "seed {seed}, to {build}");
    }
    mixed
}

#[test]
#[cfg_attr(not(has = "ovs"), ignore = "needs ovs")]
fn between_any_two_bundles_each_packet_sees_one_policy() {
    let number = |name: &str, default: u64| {
        std::env::var(name).map_or(default, |text| text.parse().unwrap())
    };
    let first = number("CODER_FIRST_SEED", 0);
    let mixed: usize = (first..first + number("CODER_DEPLOY_CASES", 2)).map(run_case).sum();
    println!("{mixed} states had packets under each policy");
    assert!(mixed > 0, "no deploy was caught half way");
}
