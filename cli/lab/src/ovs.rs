//! A private Open vSwitch, with all its files in one folder.

use std::path::{Path, PathBuf};
use std::process::{Child, Command};

use coder_format::Needs;
use coder_live::Error;
use coder_live::programs::{command, run};

use crate::namespace::{Sandbox, last_lines, start_daemon};

pub(crate) const PROGRAMS: [&str; 5] =
    ["ovs-vswitchd", "ovsdb-server", "ovsdb-tool", "ovs-vsctl", "ovs-ofctl"];
/// How many bridges one command line sets up.
const BRIDGES_AT_ONCE: usize = 100;

/// A switch.
pub struct Bridge {
    /// Also the name of an interface.
    pub name: String,
    /// Its datapath id.
    pub dpid: u64,
    /// The number and the interface of each port, with more settings for the interface.
    pub ports: Vec<(u32, String, Vec<String>)>,
}

/// The settings by which one daemon meets the needs of all its bridges, each as a key and a value.
pub(crate) fn limits_for(needs: impl IntoIterator<Item = Needs>) -> Vec<(&'static str, u32)> {
    let needs = Vec::from_iter(needs);
    let each = [
        ("vlan-limit", needs.iter().filter_map(|own| own.vlan_limit).max()),
        ("flow-limit", needs.iter().filter_map(|own| own.flow_limit).min()),
        // This binds the kernel datapath. In userspace one thread serves all ports that are not polled.
        ("n-handler-threads", needs.iter().filter_map(|own| own.forwarding_threads).min()),
    ];
    each.into_iter().filter_map(|(key, value)| Some((key, value?))).collect()
}

/// The same, as `ovs-vsctl set` takes them.
pub(crate) fn settings_for(needs: impl IntoIterator<Item = Needs>) -> Vec<String> {
    limits_for(needs).iter().map(|(key, value)| format!("other_config:{key}={value}")).collect()
}

/// The daemons. Those outside a sandbox end when this is dropped.
pub struct Ovs {
    folder: PathBuf,
    daemons: Vec<Child>,
}

impl Ovs {
    /// The one that runs in `folder`.
    pub(crate) fn at(folder: &Path) -> Ovs {
        Ovs { folder: folder.to_owned(), daemons: Vec::new() }
    }

    /// In a sandbox it has the userspace datapath, on real interfaces. Otherwise it has the dummy one, which
    /// touches none.
    pub fn start(
        folder: &Path,
        sandbox: Option<&mut Sandbox>,
        bridges: &[Bridge],
        caches: bool,
    ) -> Result<Ovs, Error> {
        Ovs::start_with(folder, sandbox, bridges, &settings_for([Needs::of_open_vswitch(!caches)]))
    }

    pub(crate) fn start_with(
        folder: &Path,
        mut sandbox: Option<&mut Sandbox>,
        bridges: &[Bridge],
        settings: &[String],
    ) -> Result<Ovs, Error> {
        let mut ovs = Ovs::at(folder);
        let (datapath, dummy) = match sandbox {
            Some(_) => ("netdev", None),
            None => ("dummy", Some("--enable-dummy=override")),
        };
        let mut daemon = |ovs: &mut Ovs, program: &str, arguments: &[&str], socket: &str| {
            let mut own =
                sandbox.as_ref().map_or(command(program), |own| own.namespace().command(program));
            ovs.reach(&mut own)
                .current_dir(folder)
                .args(["-vsyslog:off", "--pidfile"])
                .args(arguments);
            let (log, is_ready) =
                (folder.join(format!("{program}.log")), || folder.join(socket).exists());
            match &mut sandbox {
                Some(sandbox) => sandbox.start(program, &mut own, &log, is_ready),
                None => {
                    start_daemon(program, &mut own, &log, is_ready).map(|own| ovs.daemons.push(own))
                }
            }
        };
        run(ovs.command("ovsdb-tool").args(["create", "conf.db"]), "")?;
        daemon(&mut ovs, "ovsdb-server", &["--remote=punix:db.sock", "conf.db"], "db.sock")?;
        ovs.configure(["--retry", "--no-wait", "init"])?;
        ovs.set(&["--no-wait"], settings)?;
        let options = ["--disable-system", "--disable-system-route", "unix:db.sock"];
        let options: Vec<&str> = dummy.into_iter().chain(options).collect();
        daemon(&mut ovs, "ovs-vswitchd", &options, "ovs-vswitchd.pid")?;
        for some in bridges.chunks(BRIDGES_AT_ONCE) {
            ovs.configure(some.iter().flat_map(|bridge| bridge.settings(datapath)))?;
        }
        Ok(ovs)
    }

    /// Points Open vSwitch's tools at these daemons.
    pub(crate) fn reach<'c>(&self, command: &'c mut Command) -> &'c mut Command {
        let names = ["OVS_RUNDIR", "OVS_DBDIR", "OVS_LOGDIR", "OVS_SYSCONFDIR"];
        command.envs(names.map(|name| (name, &self.folder)))
    }

    /// One of its tools, which runs in its folder.
    pub fn command(&self, program: &str) -> Command {
        let mut command = command(program);
        self.reach(&mut command).current_dir(&self.folder);
        command
    }

    /// The socket that `ovs-appctl` would use.
    pub fn control_socket(&self) -> PathBuf {
        let id = std::fs::read_to_string(self.folder.join("ovs-vswitchd.pid")).unwrap_or_default();
        self.folder.join(format!("ovs-vswitchd.{}.ctl", id.trim()))
    }

    /// Changes settings of the whole daemon, given options for `ovs-vsctl`.
    pub(crate) fn set(&self, options: &[&str], settings: &[String]) -> Result<(), Error> {
        if settings.is_empty() {
            return Ok(());
        }
        let verb = options.iter().copied().chain(["set", "Open_vSwitch", "."]);
        self.configure(verb.chain(settings.iter().map(String::as_str)))
    }

    /// `ovs-vsctl` ends well even if a bridge fails to come up, and only says so.
    fn configure(
        &self,
        words: impl IntoIterator<Item: AsRef<std::ffi::OsStr>>,
    ) -> Result<(), Error> {
        let mut command = self.command("ovs-vsctl");
        let (_, said) = run(
            command.args(["--db=unix:db.sock", "--timeout=120", "-vconsole:warn"]).args(words),
            "",
        )?;
        match said.lines().next() {
            None => Ok(()),
            Some(line) => Err(Error::refused(format!(
                "{line}\n{}",
                last_lines(&self.folder.join("ovs-vswitchd.log"))
            ))),
        }
    }
}

impl Drop for Ovs {
    fn drop(&mut self) {
        self.daemons.iter_mut().for_each(|daemon| _ = (daemon.kill(), daemon.wait()));
    }
}

impl Bridge {
    fn settings(&self, datapath: &str) -> Vec<String> {
        let Bridge { name, dpid, ports } = self;
        let own = format!(
            "-- add-br {name} -- set bridge {name} datapath_type={datapath} fail_mode=secure \
             other_config:datapath-id={dpid:016x}"
        );
        let words = |text: String| text.split(' ').map(str::to_owned).collect::<Vec<_>>();
        let ports = ports.iter().flat_map(|(number, port, more)| {
            let own = format!(
                "-- add-port {name} {port} -- set interface {port} ofport_request={number}"
            );
            words(own).into_iter().chain(more.iter().cloned())
        });
        words(own).into_iter().chain(ports).collect()
    }
}
