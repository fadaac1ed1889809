//! `coder lab`, `deploy` and `status`, run as a user runs them.

mod consistency;
mod control;
mod deploying;
mod dhcp;
mod dual_stack;
mod fragments;
mod frames;
mod hosts;
mod isolation;
mod limits;
mod manual;
mod p4;
mod rates;
mod running;
mod settings;
mod sockets;

use std::fs;
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};

use coder::testbed::wait_for;
use coder_tests::switches::find;
use coder_tests::{Run, project};
use tempfile::TempDir;

const PAIR: (&str, &str) =
    ("net.dot", "graph { s1; s2; node [type=host] h1; h2; h1 -- s1 -- s2 -- h2 }");

/// A project whose labs keep their files in a folder of its own, and end with the test.
struct Site {
    folder: TempDir,
}

impl Site {
    fn new(files: &[(&str, &str)]) -> Site {
        let site = Site { folder: project(files) };
        ["tmp", "bin"].iter().for_each(|name| fs::create_dir(site.path(name)).unwrap());
        site
    }

    /// Builds `out` and starts its lab.
    fn up(files: &[(&str, &str)], options: &str) -> Site {
        let site = Site::new(files);
        site.ok(&format!("build {options}"));
        site.ok("lab up out");
        site
    }

    fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    fn write(&self, name: &str, text: &str) {
        fs::write(self.path(name), text).unwrap();
    }

    fn edit_manifest(&self, folder: &str, edit: impl FnOnce(&mut serde_json::Value)) {
        let name = format!("{folder}/manifest.json");
        let mut manifest = serde_json::from_slice(&fs::read(self.path(&name)).unwrap()).unwrap();
        edit(&mut manifest);
        self.write(&name, &manifest.to_string());
    }

    fn command(&self, words: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_coder-under-test"));
        let path = format!("{}:{}", self.path("bin").display(), std::env::var("PATH").unwrap());
        command.current_dir(&self.folder).env("TMPDIR", self.path("tmp")).env("PATH", path);
        command.args(words.split_whitespace());
        command
    }

    fn coder(&self, words: &str) -> Run {
        Run::of(&mut self.command(words))
    }

    #[track_caller]
    fn ok(&self, words: &str) -> String {
        self.coder(words).succeeded().stdout
    }

    /// Runs a shell script at a node of the lab of `out`.
    fn at(&self, node: &str, script: &str) -> Run {
        Run::of(self.command(&format!("lab exec out {node} sh -ec")).arg(script))
    }

    fn start(&self, node: &str, words: &str) -> Child {
        let log = fs::File::create(self.path(&format!("{node}.log"))).unwrap();
        self.command(&format!("lab exec out {node} {words}"))
            .stdout(log)
            .stderr(Stdio::null())
            .spawn()
            .unwrap()
    }

    fn pings(&self, from: &str, address: &str) -> bool {
        self.at(from, &format!("ping -c 1 -w 10 -s 1472 -M do {address}")).status == Some(0)
    }

    /// Whether a ping goes unanswered, to an address that does answer ARP.
    fn is_blocked(&self, from: &str, address: &str) -> bool {
        self.at(from, &format!("ping -c 1 -W 0.3 {address}")).status == Some(1)
    }

    /// Has `coder` find a shell script in place of a program. The script can run the real one as `real "$@"`.
    fn wrap(&self, program: &str, script: &str) {
        let real = find(program).unwrap();
        let text = format!("#!/bin/sh\nreal() {{ {} \"$@\"; }}\n{script}\n", real.display());
        // Written by another process, so that no thread's child inherits it open and makes it busy.
        let path = self.path(&format!("bin/{program}"));
        Run::of(Command::new("sh").args(["-c", "printf %s \"$1\" > \"$0\""]).arg(&path).arg(text))
            .succeeded();
        fs::set_permissions(path, fs::Permissions::from_mode(0o755)).unwrap();
    }

    /// The same for the runs of `ovs-ofctl` that change flows.
    fn wrap_bundles(&self, script: &str) {
        self.wrap(
            "ovs-ofctl",
            &format!("case \"$*\" in *' bundle '*) ;; *) real \"$@\"; exit ;; esac\n{script}"),
        );
    }

    fn unwrap(&self, program: &str) {
        fs::remove_file(self.path(&format!("bin/{program}"))).unwrap();
    }

    /// The processes that commands of this site have left running, which all inherit its `TMPDIR`.
    fn processes(&self) -> Vec<PathBuf> {
        let mark = format!("TMPDIR={}\0", self.path("tmp").display());
        let is_ours = |process: &PathBuf| {
            fs::read(process.join("environ"))
                .is_ok_and(|own| String::from_utf8_lossy(&own).contains(&mark))
        };
        fs::read_dir("/proc").unwrap().flatten().map(|entry| entry.path()).filter(is_ours).collect()
    }

    #[track_caller]
    fn assert_nothing_is_left(&self) {
        assert_eq!(self.processes(), [] as [&Path; 0]);
        assert_eq!(fs::read_dir(self.path("tmp")).unwrap().count(), 0);
    }
}

impl Drop for Site {
    fn drop(&mut self) {
        self.coder("lab down out");
    }
}

#[track_caller]
fn until(what: &str, mut holds: impl FnMut() -> bool) {
    wait_for(what, || Ok(holds().then_some(()))).unwrap();
}

#[track_caller]
fn assert_says(text: &str, words: &str) {
    let flat = text
        .split_whitespace()
        .filter(|word| *word != "|" && *word != "│")
        .collect::<Vec<_>>()
        .join(" ");
    assert!(flat.contains(words), "`{words}` is not in:\n{text}");
}

/// Pings from h2 to h1, every 5 ms, that `m1`, `m2` and h1 count.
struct Stream<'s> {
    site: &'s Site,
    ping: Child,
}

impl<'s> Stream<'s> {
    fn start(site: &'s Site) -> Stream<'s> {
        let chain = "type filter hook ingress device eth0 priority -1; ip saddr 10.0.0.2 icmp type echo-request counter";
        for node in ["m1", "m2", "h1"] {
            site.at(node, &format!("nft 'table netdev count {{ chain seen {{ {chain}; }}; }}'"))
                .succeeded();
        }
        let stream = Stream { site, ping: site.start("h2", "ping -n -i 0.005 10.0.0.1") };
        until("the stream", || stream.seen_by("h1") > 0);
        stream
    }

    fn seen_by(&self, node: &str) -> usize {
        let listed = self.site.at(node, "nft list table netdev count").succeeded().stdout;
        listed.split_once("packets ").unwrap().1.split(' ').next().unwrap().parse().unwrap()
    }

    /// Requires that packets now go through `firewall` and not `other`.
    #[track_caller]
    fn assert_passes(&self, firewall: &str, other: &str) {
        let [before, idle] = [firewall, other].map(|node| self.seen_by(node));
        until(firewall, || self.seen_by(firewall) > before + 2);
        assert_eq!(self.seen_by(other), idle, "packets still pass {other}");
    }

    /// Requires that each packet passed one firewall, arrived once and was answered.
    fn finish(mut self) {
        Run::of(Command::new("sh").args(["-c", &format!("kill -INT {}", self.ping.id())]))
            .succeeded();
        self.ping.wait().unwrap();
        // This one is behind all the others.
        assert!(self.site.pings("h2", "10.0.0.1"));
        let log = fs::read_to_string(self.site.path("h2.log")).unwrap();
        let summary = log.lines().find(|line| line.contains("transmitted")).unwrap();
        let sent: usize = summary.split(' ').next().unwrap().parse().unwrap();
        let [first, second, arrived] = ["m1", "m2", "h1"].map(|node| self.seen_by(node));
        println!("{} sent, {first} through m1, {second} through m2, {arrived} arrived", sent + 1);
        assert_eq!([first + second, arrived], [sent + 1; 2]);
        let numbers = log
            .split("icmp_seq=")
            .skip(1)
            .map(|rest| rest.split(' ').next().unwrap().parse().unwrap());
        let mut answered: Vec<usize> = numbers.collect();
        answered.sort_unstable();
        // The last few answers may come after `ping` has ended.
        assert!(
            answered.len() > sent / 2 && answered.iter().copied().eq(1..=answered.len()),
            "{summary}"
        );
    }
}

/// h1 is inside. The ways to it are by s2 and m1, or by s3 and m2.
fn two_firewalls(plane: &str) -> String {
    format!(
        "graph {{ s1 [plane={plane}]; s2; s3; s4; node [type=middlebox] m1; m2; node [type=host] h1; h2; h3; h4
           s1 -- s2 -- s4 -- s3 -- s1; m1 -- s2; m2 -- s3; h1 -- s1; s4 -- {{ h2 h3 h4 }} }}"
    )
}

fn through(firewall: &str) -> String {
    format!(
        "foreach (s, d) in cross(h1, {{h2; h3; h4}}): * -> .* {firewall} .* ;
         foreach (s, d) in cross({{h2; h3; h4}}, h1): * -> .* {firewall} .* ;"
    )
}

const FIREWALL: &str = "if srcip = 10.0.0.1 then seen[srcip][dstip] <- True else if dstip = 10.0.0.1 then seen[dstip][srcip] else id";

/// The lab of `out`, in which the flows pass m1 and h1 has spoken to h2 and h3. `second` has them pass m2.
fn firewalled(plane: &str, second_options: &str) -> Site {
    let (topology, paths) = (two_firewalls(plane), through("m1"));
    let files =
        [("net.dot", topology.as_str()), ("paths.mln", &paths), ("firewall.snap", FIREWALL)];
    let site = Site::up(&files, "paths.mln firewall.snap");
    site.write("paths.mln", &through("m2"));
    site.ok(&format!("build paths.mln firewall.snap {second_options} -o second"));
    assert!(site.pings("h1", "10.0.0.2") && site.pings("h1", "10.0.0.3"));
    site
}

/// h3 was let in before the deploys and has been silent since. h4 never was.
#[track_caller]
fn assert_state_is_kept(site: &Site) {
    assert!(site.pings("h3", "10.0.0.1") && site.is_blocked("h4", "10.0.0.1"));
}
