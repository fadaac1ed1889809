//! `simple_switch` in a network namespace of its own, with frames passed over a Unix socket.

use std::collections::BTreeMap;
use std::io::{Read, Write};
use std::os::unix::net::UnixStream;
use std::sync::{Arc, Mutex, OnceLock};
use std::time::Duration;

use coder::testbed::{Console, compile_p4};
use tempfile::TempDir;

use super::{Daemon, Namespace, wait_for};

/// The greeting of nanomsg's pair protocol.
const GREETING: [u8; 8] = *b"\0SP\0\0\x10\0\0";
const THRIFT_PORT: u16 = 9_090;
const FRAME_IN: i32 = 3;
const FRAME_OUT: i32 = 4;
/// A dropped frame makes no sound. So after each frame, a marker goes through each of the four
/// egress queues, by ports and tags that no test uses, and all output comes before the last of them.
const MARKER_PORTS: [u32; 4] = [500, 501, 502, 503];

/// The JSON for a P4 program, which must compile with no warning.
pub fn compile(program: &str) -> String {
    static COMPILED: Mutex<BTreeMap<String, Arc<OnceLock<String>>>> = Mutex::new(BTreeMap::new());
    let cell = COMPILED.lock().unwrap().entry(program.to_owned()).or_default().clone();
    let json = cell.get_or_init(|| {
        let (json, warnings) = compile_p4(program, &["--p4runtime-files", "info.txtpb"]).unwrap();
        assert_eq!(warnings, "", "p4c warned");
        json
    });
    json.clone()
}

/// One running switch.
pub struct SimpleSwitch {
    socket: UnixStream,
    console: Mutex<Console>,
    _place: (Daemon, Namespace, TempDir),
}

impl SimpleSwitch {
    /// Compiles `program`, starts it and loads `commands`.
    pub fn start(program: &str, commands: &str) -> SimpleSwitch {
        let (namespace, folder) =
            (Namespace::fresh(), crate::project(&[("switch.json", &compile(program))]));
        let daemon = namespace.spawn(&format!(
            "env --chdir={} simple_switch --packet-in ipc://frames --notifications-addr ipc://events switch.json",
            folder.path().display()
        ));
        let mut socket =
            wait_for("simple_switch", || UnixStream::connect(folder.path().join("frames")).ok());
        socket.set_read_timeout(Some(Duration::from_secs(120))).unwrap();
        socket.write_all(&GREETING).unwrap();
        socket.read_exact(&mut [0; 8]).unwrap();

        namespace.await_listener(THRIFT_PORT);
        let console = Console::open("127.0.0.1", THRIFT_PORT, Some(&namespace.inner)).unwrap();
        let switch =
            SimpleSwitch { socket, console: console.into(), _place: (daemon, namespace, folder) };
        let admission = commands.lines().find(|line| line.contains("Inbound.admission")).unwrap();
        let wildcards = " 0&&&0".repeat(admission.matches("&&&").count() - 1);
        let mut markers = format!(
            "table_add Inbound.admission Inbound.tagged {}&&&0x1ff{wildcards} => 0\n",
            MARKER_PORTS[0]
        );
        markers
            .extend(MARKER_PORTS.map(|port| {
                format!("table_add Inbound.tags Inbound.deliver {port} => {port} 0\n")
            }));
        switch.cli(&format!("{commands}{markers}"));
        switch
    }

    /// Runs `simple_switch_CLI` commands, all of which must succeed, and gives the output.
    pub fn cli(&self, commands: &str) -> String {
        let mut console = self.console.lock().unwrap();
        commands.lines().map(|line| console.ask(line).unwrap() + "\n").collect()
    }

    fn write(&mut self, port: u32, frame: &[u8]) {
        let header = [FRAME_IN, port as i32, frame.len() as i32].map(i32::to_ne_bytes).concat();
        let length = (header.len() + frame.len()) as u64;
        self.socket.write_all(&[&[1][..], &length.to_be_bytes(), &header, frame].concat()).unwrap();
    }

    fn read(&mut self) -> Option<(u32, Vec<u8>)> {
        let mut envelope = [0; 9];
        self.socket.read_exact(&mut envelope).unwrap();
        let mut message = vec![0; u64::from_be_bytes(envelope[1..].try_into().unwrap()) as usize];
        self.socket.read_exact(&mut message).unwrap();
        let word = |at: usize| i32::from_ne_bytes(message[at..at + 4].try_into().unwrap());
        (word(0) == FRAME_OUT).then(|| (word(4) as u32, message[12..].to_vec()))
    }

    /// Hands a frame to a port, and gives the frames that leave the switch with their ports.
    pub(super) fn process(&mut self, port: u32, frame: &[u8]) -> Vec<(u32, Vec<u8>)> {
        self.write(port, frame);
        for tag in MARKER_PORTS {
            self.write(
                MARKER_PORTS[0],
                &[&[2; 12][..], &(0x8100_0000 | tag).to_be_bytes(), &[0x88, 0xb5], &[0; 46]]
                    .concat(),
            );
        }
        let (mut leaving, mut markers) = (Vec::new(), 0);
        while markers < MARKER_PORTS.len() {
            match self.read() {
                Some((port, _)) if MARKER_PORTS.contains(&port) => markers += 1,
                other => leaving.extend(other),
            }
        }
        leaving.sort();
        leaving
    }
}
