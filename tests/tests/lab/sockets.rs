//! Real sockets on the hosts of a lab.

use std::fs;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::Stdio;
use std::thread::sleep;
use std::time::Duration;

use coder_tests::Run;

use super::{Site, until};

/// Makes two tests of a function that takes a `--target`: one for each kind of switch.
macro_rules! on_both_switches {
    ($check:ident, $target:literal) => {
        mod $check {
            #[test]
            #[cfg_attr(not(has = "lab"), ignore = "needs lab")]
            fn on_open_vswitch() {
                super::$check($target);
            }

            #[test]
            #[cfg_attr(not(all(has = "lab", has = "p4")), ignore = "needs lab, p4")]
            fn on_p4() {
                super::$check("p4");
            }
        }
    };
}
pub(super) use on_both_switches;

/// What one socket has received.
pub(super) struct Inbox(PathBuf);

impl Inbox {
    pub fn bytes(&self) -> Vec<u8> {
        fs::read(&self.0).unwrap()
    }

    pub fn has(&self, wanted: impl AsRef<[u8]>) -> bool {
        self.bytes().windows(wanted.as_ref().len()).any(|own| own == wanted.as_ref())
    }

    #[track_caller]
    pub fn expect(&self, wanted: impl AsRef<[u8]>) {
        let start = &wanted.as_ref()[..wanted.as_ref().len().min(60)];
        until(&format!("`{}` in {:?}", start.escape_ascii(), self.0), || self.has(&wanted));
    }
}

/// `size` bytes that say `word` over and over, so that any fragment of them is known.
pub(super) fn filled(word: &str, size: usize) -> Vec<u8> {
    word.bytes().cycle().take(size).collect()
}

pub(super) fn corpus_case(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../corpus/accepted").join(name)
}

impl Site {
    /// Builds the project in another folder into `output`, and gives its warnings.
    pub(super) fn build_from(&self, project: &Path, target: &str, output: &str) -> String {
        let mut build = self.command(&format!("build --target {target} -o"));
        Run::of(build.arg(self.path(output)).current_dir(project)).succeeded().stderr
    }

    /// The lab of a case of the corpus.
    pub(super) fn of_case(name: &str, target: &str) -> Site {
        let site = Site::new(&[]);
        site.build_from(&corpus_case(name), target, "out");
        site.ok("lab up out");
        site
    }

    /// Leaves a server running until the lab ends, and returns when its log says `ready`.
    pub(super) fn serve(&self, host: &str, command: &str, ready: &str) -> Inbox {
        let mut names = (0..).map(|number| format!("{host}-{number}"));
        let name = names.find(|name| !self.path(name).exists()).unwrap();
        let [inbox, log] = [name.clone(), format!("{name}.log")].map(|name| {
            self.write(&name, "");
            Inbox(self.path(&name))
        });
        self.at(host, &format!("setsid {command} >> {name} 2>> {name}.log &")).succeeded();
        log.expect(ready);
        inbox
    }

    pub(super) fn receive(&self, host: &str, address: &str) -> Inbox {
        self.serve(host, &format!("socat -d -d -u {address} -"), "starting data transfer")
    }

    /// A UDP socket for both IP versions.
    pub(super) fn listen(&self, host: &str, port: u16) -> Inbox {
        self.receive(host, &format!("UDP6-RECV:{port},rcvbuf=4000000"))
    }

    /// Every frame that arrives at `node`.
    pub(super) fn tap(&self, node: &str) -> Inbox {
        self.at(node, "ip link set eth0 promisc on").succeeded();
        // The option is PACKET_IGNORE_OUTGOING.
        self.receive(node, "INTERFACE:eth0,rcvbuf=4000000,setsockopt-int=263:23:1")
    }

    /// Writes `message` up to `count` times to an address of `socat`, with a pause after each.
    pub(super) fn stream(&self, host: &str, to: &str, message: &[u8], count: usize, pause: u64) {
        // A pipe keeps writes of this size whole.
        assert!(message.len() <= 4096);
        let words = format!("lab exec out {host} socat -d -d -u -b {} - {to}", message.len());
        let log = tempfile::NamedTempFile::new_in(&self.folder).unwrap();
        let mut socat = self.command(&words);
        let mut socat = socat.stdin(Stdio::piped()).stderr(log.reopen().unwrap()).spawn().unwrap();
        // Or what is written meanwhile would leave in one burst.
        Inbox(log.path().into()).expect("starting data transfer");
        for _ in 0..count {
            socat.stdin.as_ref().unwrap().write_all(message).unwrap();
            sleep(Duration::from_millis(pause));
        }
        assert!(socat.wait().unwrap().success(), "{}", fs::read_to_string(log).unwrap());
    }

    /// Sends one datagram to `ADDRESS:PORT`, which options of `socat` may follow.
    pub(super) fn send(&self, host: &str, to: &str, message: impl AsRef<[u8]>) {
        self.stream(host, &format!("UDP-SENDTO:{to}"), message.as_ref(), 1, 0);
    }

    pub(super) fn send_frame(&self, host: &str, frame: &[u8]) {
        self.stream(host, "INTERFACE:eth0", frame, 1, 0);
    }

    /// Sends each UDP datagram back to where it came from.
    pub(super) fn echo_udp(&self, host: &str, port: u16) {
        let command = format!("socat -d -d -T 5 UDP6-RECVFROM:{port},fork PIPE");
        self.serve(host, &command, "receiving on");
    }

    /// Whether a datagram of `size` bytes comes back whole.
    pub(super) fn is_echoed(&self, host: &str, to: &str, size: usize) -> bool {
        let message = filled("echo ", size);
        fs::write(self.path("question"), &message).unwrap();
        let script = format!("socat -t 10 - UDP:{to},readbytes={size} < question");
        self.at(host, &script).succeeded().stdout.as_bytes() == message
    }

    /// Greets each TCP client, of either IP version.
    pub(super) fn greet(&self, host: &str, port: u16) {
        let command = format!("socat -d -d TCP6-LISTEN:{port},fork SYSTEM:'echo hello'");
        self.serve(host, &command, "listening on");
    }

    #[track_caller]
    pub(super) fn assert_connects(&self, host: &str, to: &str) {
        let run = self.at(host, &format!("socat -u -T 20 TCP:{to},connect-timeout=20 -"));
        assert_eq!(run.succeeded().stdout, "hello\n");
    }

    #[track_caller]
    pub(super) fn assert_times_out(&self, host: &str, to: &str) {
        let run = self.at(host, &format!("socat -u TCP:{to},connect-timeout=0.7 -"));
        assert!(run.stderr.contains("timed out"), "{host} to {to}: {run:?}");
    }

    pub(super) fn mac(&self, host: &str) -> [u8; 6] {
        let shown = self.at(host, "ip -brief link show eth0").succeeded().stdout;
        let bytes = shown.split_whitespace().nth(2).unwrap().split(':');
        let bytes: Vec<u8> = bytes.map(|own| u8::from_str_radix(own, 16).unwrap()).collect();
        bytes.try_into().unwrap()
    }

    /// The link-local address of `host`, which `peer` is told the MAC address of, and the reverse. Then only the
    /// switches stand between them.
    pub(super) fn introduce(&self, peer: &str, host: &str) -> String {
        let [_, address] = [(host, peer), (peer, host)].map(|(learner, known)| {
            let shown = self.at(known, "ip -6 address show dev eth0").succeeded().stdout;
            let address = shown.split([' ', '/']).find(|word| word.starts_with("fe80:")).unwrap();
            let mac = self.mac(known).map(|byte| format!("{byte:02x}")).join(":");
            self.at(learner, &format!("ip neighbour replace {address} lladdr {mac} dev eth0"))
                .succeeded();
            address.to_owned()
        });
        format!("[{address}%eth0]")
    }
}
