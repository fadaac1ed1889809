//! The options of a build, from the command line and from `coder.toml`.

use std::collections::{BTreeMap, BTreeSet};
use std::num::{NonZeroU8, NonZeroU16, NonZeroU32};
use std::path::{Path, PathBuf};

use clap::{Args, ValueEnum};
use coder_backends::format::record::Value;
use coder_driver::Options;
use coder_nta::{Diagnostic, Plane, SourceId, Sources};
use serde::Deserialize;
use serde::de::IgnoredAny;

use crate::disk;
use crate::messages::MessageFormat;

pub(crate) const FILE: &str = "coder.toml";
pub(crate) const DEFAULT_FOLDER: &str = "out";

/// The options that `coder.toml` can also hold, under the same names.
#[derive(Args, Clone, Default, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
pub(crate) struct Settings {
    /// Programs (.mln, .snap, .py, .kat, .fat, .flg, .pga, .pane, .nta); none gives plain connectivity
    #[arg(value_name = "PROGRAM")]
    pub programs: Vec<PathBuf>,

    /// How the programs combine, by file stem, with +, >>, ^ and NAME[PREDICATE] [default: all hold]
    #[arg(long, value_name = "EXPR")]
    pub compose: Option<String>,

    /// Pass a string to a Python program's entry function
    #[arg(long = "arg", value_name = "[PROGRAM.]KEY=VALUE", value_parser = key_and_value)]
    #[serde(skip)]
    pub given_arguments: Vec<(String, String)>,

    /// The function that gives a Python program's policy [default: main]
    #[arg(long = "entry", value_name = "[PROGRAM.]FUNCTION")]
    #[serde(skip)]
    pub given_entries: Vec<String>,

    /// The network, as DOT, GraphML, GML, JSON, topo.txt and more [default: a .dot beside the first program, or a built-in campus]
    #[arg(long, value_name = "FILE")]
    pub topology: Option<PathBuf>,

    /// Bandwidth to guarantee, as lines of `SOURCE DESTINATION MBPS`, CSV, REPETITA or SNDlib
    #[arg(long, value_name = "FILE")]
    pub demands: Option<PathBuf>,

    /// Compile the PANE requests that are in force at this second [default: where each script leaves its clock]
    #[arg(long, value_name = "TIME")]
    pub at: Option<u64>,

    /// The switches' data plane [default: hybrid]
    #[arg(long)]
    pub target: Option<Target>,

    /// What to do with traffic that no program names [default: forward]
    #[arg(long, value_name = "ACTION")]
    pub default: Option<Unnamed>,

    /// What to do with IPv6 where no host has an IPv6 address [default: drop it if it could get round a program]
    #[arg(long, value_name = "ACTION")]
    pub ipv6: Option<Ipv6>,

    /// What to do with IP fragments [default: forward]
    #[arg(long, value_name = "ACTION")]
    pub fragments: Option<Passage>,

    /// What to do with frames that are neither IP nor ARP [default: forward]
    #[arg(long, value_name = "ACTION")]
    pub other_frames: Option<Passage>,

    /// What the routes of the guarantees keep small [default: shortest]
    #[arg(long)]
    pub objective: Option<Objective>,

    /// Keep the state, routes and tags of this earlier output, and write what differs. With no PROGRAM, use its inputs
    #[arg(long, value_name = "DIR")]
    pub previous: Option<PathBuf>,

    /// Leave out the links between two nodes
    #[arg(long, value_name = "A:B")]
    pub fail_link: Vec<String>,

    /// Leave out all the links of a switch
    #[arg(long, value_name = "SWITCH")]
    pub fail_switch: Vec<String>,

    /// Add the time of each phase, and the peak memory, to the summary
    #[arg(long)]
    pub timings: bool,

    /// Fail, and write nothing, if there is any warning
    #[arg(long)]
    pub deny_warnings: bool,

    /// Let hosts send from addresses that they do not own
    #[arg(long)]
    pub any_source: bool,

    /// How many keys each state variable has room for [default: 16384]
    #[arg(long, value_name = "N")]
    pub state_size: Option<NonZeroU32>,

    /// Search N times as long for placements and routes [default: 1]
    #[arg(long, value_name = "N")]
    pub effort: Option<NonZeroU16>,

    /// Multiply the limits on the size, nesting and growth of the inputs by N [default: 1]
    #[arg(long, value_name = "N")]
    pub headroom: Option<NonZeroU8>,

    /// How many threads to use; the output is the same for any number [default: one for each core]
    #[arg(long, short, value_name = "N")]
    pub jobs: Option<NonZeroU8>,

    // On the command line, only `build` takes these two.
    #[arg(skip)]
    pub output: Option<PathBuf>,
    #[arg(skip)]
    pub no_verify: bool,

    // Only the file has these, by program.
    #[arg(skip)]
    pub args: BTreeMap<String, BTreeMap<String, Value>>,
    #[arg(skip)]
    pub entry: BTreeMap<String, String>,

    // The front ends read these from the file itself, once there is a network.
    #[arg(skip)]
    pub fields: Option<IgnoredAny>,
    #[arg(skip)]
    pub functions: Option<IgnoredAny>,
    #[arg(skip)]
    pub hosts: Option<IgnoredAny>,
    #[arg(skip)]
    pub middleboxes: Option<IgnoredAny>,
    #[arg(skip)]
    pub planes: Option<IgnoredAny>,
    #[arg(skip)]
    pub capacities: Option<IgnoredAny>,
    #[arg(skip)]
    #[serde(skip)]
    pub declarations: Option<SourceId>,

    // Only `deploy` and `status` read these, from the file itself.
    #[arg(skip)]
    #[serde(rename = "ovsdb")]
    pub _ovsdb: Option<IgnoredAny>,
    #[arg(skip)]
    #[serde(rename = "switches")]
    pub _switches: Option<IgnoredAny>,

    // On the command line, every command takes this.
    #[arg(skip)]
    pub message_format: Option<MessageFormat>,
}

fn key_and_value(text: &str) -> Result<(String, String), &'static str> {
    text.split_once('=')
        .map(|(key, value)| (key.to_owned(), value.to_owned()))
        .ok_or("expected KEY=VALUE")
}

#[derive(Clone, Copy, Default, PartialEq, Eq, ValueEnum, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Target {
    /// OpenFlow 1.3 everywhere
    Openflow,
    /// OpenState everywhere
    Openstate,
    /// P4_16 everywhere
    P4,
    /// NetASM everywhere
    Netasm,
    /// As the topology marks them; with no marks, as few P4 switches as possible
    #[default]
    Hybrid,
}

impl From<Target> for coder_backends::Target {
    fn from(target: Target) -> Self {
        match target {
            Target::Openflow => Self::All(Plane::OpenFlow),
            Target::Openstate => Self::All(Plane::OpenState),
            Target::P4 => Self::All(Plane::P4),
            Target::Netasm => Self::All(Plane::NetAsm),
            Target::Hybrid => Self::Hybrid,
        }
    }
}

#[derive(Clone, Copy, Default, PartialEq, Eq, ValueEnum, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Unnamed {
    /// Send it by a shortest path
    #[default]
    Forward,
    /// Drop it, ARP included
    Drop,
}

impl From<Unnamed> for coder_backends::Unnamed {
    fn from(unnamed: Unnamed) -> Self {
        match unnamed {
            Unnamed::Forward => Self::Forward,
            Unnamed::Drop => Self::Drop,
        }
    }
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Ipv6 {
    /// Drop it where it enters
    Drop,
    /// Send it by its Ethernet destination, unseen by tests of anything above Ethernet
    Bridge,
}

impl From<Ipv6> for coder_backends::format::Ipv6 {
    fn from(ipv6: Ipv6) -> Self {
        match ipv6 {
            Ipv6::Drop => Self::Drop,
            Ipv6::Bridge => Self::Bridge,
        }
    }
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Passage {
    /// Leave them to the programs
    Forward,
    /// Drop them where they enter
    Drop,
}

#[derive(Clone, Copy, Default, PartialEq, Eq, ValueEnum, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Objective {
    /// The sum of each rate times the cost of its route
    #[default]
    Shortest,
    /// The largest share of a link that is reserved
    Ratio,
    /// The most that is reserved on one link
    Reserved,
}

impl From<Objective> for coder_backends::Objective {
    fn from(objective: Objective) -> Self {
        match objective {
            Objective::Shortest => Self::Shortest,
            Objective::Ratio => Self::Ratio,
            Objective::Reserved => Self::Reserved,
        }
    }
}

fn stems(paths: &[PathBuf]) -> BTreeSet<String> {
    paths.iter().map(|path| disk::stem(path)).collect()
}

impl Settings {
    /// The settings in the working folder's `coder.toml`, or none if there is no such file.
    pub fn load(sources: &mut Sources) -> Result<Settings, Diagnostic> {
        if !Path::new(FILE).exists() {
            return Ok(Settings::default());
        }
        let source = disk::read(Path::new(FILE), sources)?;
        let settings: Settings = toml::from_str(sources.text(source)).map_err(|error| {
            Diagnostic::error("config::invalid", format!("{FILE}: {}", error.message()))
                .label(error.span().map(|range| source.span(range)), "here")
        })?;
        let additions =
            settings.hosts.or(settings.middleboxes).or(settings.planes).or(settings.capacities);
        let declarations = settings.fields.or(settings.functions).or(additions).map(|_| source);
        Ok(Settings { declarations, ..settings })
    }

    /// These settings, with `fallback` for whatever they leave out.
    pub fn or(self, fallback: Settings) -> Settings {
        // What the file says about its own programs does not bind others.
        let is_replaced = !self.programs.is_empty()
            && !fallback.programs.is_empty()
            && stems(&self.programs) != stems(&fallback.programs);
        let is_kept = |name: &String| !is_replaced || stems(&self.programs).contains(name);
        Settings {
            compose: self.compose.or(fallback.compose.filter(|_| !is_replaced)),
            args: fallback.args.into_iter().filter(|own| is_kept(&own.0)).collect(),
            entry: fallback.entry.into_iter().filter(|own| is_kept(&own.0)).collect(),
            given_arguments: self.given_arguments,
            given_entries: self.given_entries,
            programs: if self.programs.is_empty() { fallback.programs } else { self.programs },
            topology: self.topology.or(fallback.topology),
            demands: self.demands.or(fallback.demands),
            at: self.at.or(fallback.at),
            target: self.target.or(fallback.target),
            default: self.default.or(fallback.default),
            ipv6: self.ipv6.or(fallback.ipv6),
            fragments: self.fragments.or(fallback.fragments),
            other_frames: self.other_frames.or(fallback.other_frames),
            deny_warnings: self.deny_warnings || fallback.deny_warnings,
            any_source: self.any_source || fallback.any_source,
            state_size: self.state_size.or(fallback.state_size),
            effort: self.effort.or(fallback.effort),
            headroom: self.headroom.or(fallback.headroom),
            jobs: self.jobs.or(fallback.jobs),
            objective: self.objective.or(fallback.objective),
            previous: self.previous.or(fallback.previous),
            fail_link: [fallback.fail_link, self.fail_link].concat(),
            fail_switch: [fallback.fail_switch, self.fail_switch].concat(),
            timings: self.timings || fallback.timings,
            ..fallback
        }
    }

    /// The options of a build, with those of an `earlier` one for whatever is left out. Failures are not kept.
    pub fn options(&self, earlier: Option<&Options>) -> Options {
        let mut options = earlier.cloned().unwrap_or_default();
        options.at = self.at.or(options.at);
        options.target = self.target.map_or(options.target, Into::into);
        options.unnamed = self.default.map_or(options.unnamed, Into::into);
        options.objective = self.objective.map_or(options.objective, Into::into);
        options.ipv6 = self.ipv6.map(Into::into).or(options.ipv6);
        let drops = |given: Passage| given == Passage::Drop;
        options.drops_fragments = self.fragments.map_or(options.drops_fragments, drops);
        options.drops_other_frames = self.other_frames.map_or(options.drops_other_frames, drops);
        options.any_source |= self.any_source;
        options.state_size = self.state_size.or(options.state_size);
        options.effort = self.effort.or(options.effort);
        options.headroom = self.headroom.or(options.headroom);
        (options.failed_links, options.failed_switches) =
            (self.fail_link.clone(), self.fail_switch.clone());
        options
    }

    /// The output folder that is given, else that of `coder.toml`, else the default.
    pub fn folder(given: Option<&Path>, sources: &mut Sources) -> Result<PathBuf, Diagnostic> {
        match given {
            Some(folder) => Ok(folder.to_owned()),
            None => Ok(Settings::load(sources)?.output.unwrap_or(DEFAULT_FOLDER.into())),
        }
    }

    /// The first option given that only a back end uses.
    pub fn back_end_option(&self) -> Option<&'static str> {
        let given = [
            ("--demands", self.demands.is_some()),
            ("--target", self.target.is_some()),
            ("--default", self.default.is_some()),
            ("--ipv6", self.ipv6.is_some()),
            ("--fragments", self.fragments.is_some()),
            ("--other-frames", self.other_frames.is_some()),
            ("--state-size", self.state_size.is_some()),
            ("--objective", self.objective.is_some()),
            ("--previous", self.previous.is_some()),
            ("--timings", self.timings),
            ("--effort", self.effort.is_some()),
        ];
        given.into_iter().find_map(|(name, given)| given.then_some(name))
    }
}
