//! The OpenState switch, loaded from raw messages. Its ports are TAP devices, which `socat` relays.

use std::io::{Read, Write};
use std::os::unix::net::{UnixDatagram, UnixStream};
use std::sync::OnceLock;
use std::time::Duration;

use coder_backends::Target;
use coder_nta::Plane;
use itertools::Itertools;
use tempfile::TempDir;

use super::{Daemon, Device, Namespace, wait_for};
use crate::Inputs;

/// The version and the type, in hexadecimal.
const METER_MOD: &str = "041d";
const ERROR: u8 = 1;
const PACKET_OUT: u8 = 13;
const BARRIER_REQUEST: u8 = 20;
const BARRIER_REPLY: u8 = 21;
const TABLE: u32 = 0xffff_fff9;
const CONTROLLER: u32 = 0xffff_fffd;
/// A dropped frame makes no sound, so this follows each frame out of every port.
const MARKER: [u8; 60] = [0x6e; 60];

pub(super) struct OpenState {
    control: UnixStream,
    /// From port 1.
    ports: Vec<UnixDatagram>,
    _daemons: Vec<Daemon>,
    _place: (Namespace, TempDir),
}

/// Whether the installed switch can parse a frame with a VLAN tag. Its release cannot.
pub fn openstate_carries_tags() -> bool {
    static ANSWER: OnceLock<bool> = OnceLock::new();
    *ANSWER.get_or_init(|| {
        let mut inputs = Inputs {
            topology: "graph { node [type=host] h1; h2; s1 [type=switch]; s1 -- { h1 h2 } }"
                .to_owned(),
            ..Inputs::default()
        };
        inputs.options.target = Target::All(Plane::OpenState);
        let output = inputs.output().unwrap();
        let messages = output.switch_file("s1", ".messages").unwrap();
        let tagged_arp_reply = b"\x81\x00\x00\x07\x08\x06\x00\x01\x08\x00\x06\x04\x00\x02";
        let frame = [&[0xff; 6][..], &[2; 6], tagged_arp_reply, &[0; 38]].concat();
        !OpenState::start(messages, 2).process(1, &frame).is_empty()
    })
}

impl OpenState {
    pub fn start(messages: &str, last_port: u32) -> OpenState {
        let (namespace, folder) = (Namespace::fresh(), tempfile::tempdir().unwrap());
        let path = |name: String| folder.path().join(name).display().to_string();
        let ports = (1..=last_port)
            .map(|port| UnixDatagram::bind(path(format!("p{port}"))).unwrap())
            .collect_vec();
        ports.iter().for_each(|port| port.set_read_timeout(Some(Duration::from_secs(60))).unwrap());
        let relay = |port| {
            format!(
                "socat -u TUN,tun-type=tap,iff-no-pi,iff-up,tun-name=p{port} UNIX-SENDTO:{}",
                path(format!("p{port}"))
            )
        };
        let mut daemons = (1..=last_port).map(|port| namespace.spawn(&relay(port))).collect_vec();
        let widen =
            (1..=last_port).map(|port| format!("ip link set p{port} mtu 1600 up")).join("\n");
        wait_for("the TAP devices", || (namespace.run(&widen).status == Some(0)).then_some(()));

        let (interfaces, socket) =
            ((1..=last_port).map(|port| format!("p{port}")).join(","), path("control".to_owned()));
        daemons.push(namespace.spawn(&format!(
            "ofdatapath --no-slicing --no-local-port -i {interfaces} punix:{socket}"
        )));
        let control = wait_for("ofdatapath", || UnixStream::connect(&socket).ok());
        control.set_read_timeout(Some(Duration::from_secs(60))).unwrap();
        let mut switch =
            OpenState { control, ports, _daemons: daemons, _place: (namespace, folder) };
        for line in messages.lines() {
            let bytes = (0..line.len())
                .step_by(2)
                .map(|at| u8::from_str_radix(&line[at..at + 2], 16).unwrap());
            switch.control.write_all(&bytes.collect_vec()).unwrap();
        }
        switch.barrier();
        if messages.lines().any(|line| line.starts_with(METER_MOD)) {
            // A meter starts empty, and is filled when the second changes.
            std::thread::sleep(Duration::from_millis(1_200));
            switch.barrier();
        }
        switch
    }

    fn send(&mut self, kind: u8, body: &[u8]) {
        self.control
            .write_all(
                &[&[4, kind][..], &(8 + body.len() as u16).to_be_bytes(), &[0; 4], body].concat(),
            )
            .unwrap();
    }

    /// Waits for the switch to have taken every message, none of which it may refuse.
    fn barrier(&mut self) {
        self.send(BARRIER_REQUEST, &[]);
        let mut header = [0; 8];
        while header[1] != BARRIER_REPLY {
            self.control.read_exact(&mut header).expect("the OpenState switch is running");
            let mut body = vec![0; usize::from(u16::from_be_bytes([header[2], header[3]])) - 8];
            self.control.read_exact(&mut body).unwrap();
            assert_ne!(
                header[1],
                ERROR,
                "the switch refused a message: {:02x}",
                body.iter().format("")
            );
        }
    }

    fn packet_out(&mut self, from: u32, to: u32, frame: &[u8]) {
        let words = [u32::MAX, from, 16 << 16, 0, 16, to, 0, 0];
        self.send(PACKET_OUT, &[&words.map(u32::to_be_bytes).concat(), frame].concat());
    }
}

impl Device for OpenState {
    fn process(&mut self, port: u32, frame: &[u8]) -> Vec<(u32, Vec<u8>)> {
        self.packet_out(port, TABLE, frame);
        (1..=self.ports.len() as u32).for_each(|port| self.packet_out(CONTROLLER, port, &MARKER));
        self.barrier();
        let each = self.ports.iter().zip(1..).flat_map(|(socket, port)| {
            let frames = std::iter::repeat_with(|| {
                let mut buffer = [0; 2048];
                let length = socket.recv(&mut buffer).unwrap();
                buffer[..length].to_vec()
            });
            frames.take_while(|frame| *frame != MARKER).map(move |frame| (port, frame))
        });
        each.collect()
    }
}
