//! `coder deploy`.

use std::fmt::Write;
use std::time::Duration;

use clap::{Args, ValueEnum};
use coder_live::needs::{Setting, Unmet};
use coder_live::switches::Connection;
use coder_live::update::{Obstacle, Plan, Rules, Switch};
use coder_live::{Built, Error, Rollout};
use coder_nta::{Diagnostic, Diagnostics, Severity};
use itertools::Itertools;

use super::fleet::{Fleet, Target};
use super::needs::Inspection;
use crate::session::{Closing, Session};
use crate::summary::counted;

const MOST_SWITCHES_LISTED: usize = 8;

#[derive(Args)]
pub(crate) struct Deploy {
    #[command(flatten)]
    target: Target,

    /// Show what would change, and change nothing
    #[arg(long)]
    dry_run: bool,

    /// Install the folder without first checking it against its programs
    #[arg(long)]
    no_verify: bool,

    /// Go ahead with an update that would be refused for this. May be repeated
    #[arg(long, value_name = "RISK", value_delimiter = ',')]
    allow: Vec<Risk>,

    /// How long to wait between steps, for the packets in flight to arrive
    #[arg(long, value_name = "MILLISECONDS", default_value_t = 500)]
    drain: u32,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Risk {
    /// Some packets may be lost, or see parts of both policies
    Inconsistency,
    /// Variables on Open vSwitch may be emptied
    StateLoss,
    /// P4 programs may be replaced, which empties their variables. Includes inconsistency
    Reload,
    /// Switches may lack settings that the rules need
    Settings,
}

pub(super) fn run(arguments: &Deploy, session: &mut Session) -> Result<Closing, Diagnostics> {
    let fleet = Fleet::find(&arguments.target, session)?;
    if !arguments.no_verify {
        fleet.output.built.verify(&session.sources)?;
    }
    let _turn = if arguments.dry_run { None } else { fleet.lock()? };
    let (connections, switches) = survey(&fleet, arguments.dry_run, session)?;
    let variables = fleet.output.manifest().state.keys().map(String::as_str).collect_vec();
    let plan = Plan::new(&switches, &variables)
        .map_err(|why| Diagnostic::error("limit::tables", why.to_string()))?;
    let inspection = Inspection::new(&fleet, &connections.iter().map(Option::as_ref).collect_vec());
    let is_set_here = |own: &Unmet| match own.setting {
        Setting::Frags => true,
        Setting::VlanLimit | Setting::FlowLimit => fleet.lab.is_some(),
        Setting::FailMode | Setting::Threads => false,
    };
    let unmet = inspection.errors(|own| !is_set_here(own));
    let unmet = unmet.into_iter().map(|error| unless_allowed(error, &arguments.allow));
    session.warnings.extend(inspection.remarks());
    let (errors, accepted): (Vec<_>, Vec<_>) = risks(&plan, &switches, &arguments.allow)
        .into_iter()
        .chain(unmet)
        .partition(|own| own.severity == Severity::Error);
    session.warnings.extend(accepted);

    let changed =
        switches.iter().zip(&plan.outcome).filter(|(old, new)| old.running.as_ref() != Some(new));
    let share = format!("{} of {}", changed.count(), counted(switches.len(), "switch", "switches"));
    let (folder, place, steps) = (fleet.folder.display(), &fleet.place, steps(&plan, &switches));
    let each = inspection.findings.iter().enumerate();
    let settings = each.flat_map(|(index, own)| own.unmet.iter().map(move |own| (index, own)));
    let settings = settings.filter(|own| is_set_here(own.1)).collect_vec();
    let steps = settings_changed(&settings) + &steps;
    if arguments.dry_run {
        let text = differences(&plan, &switches);
        return Ok(Closing {
            errors,
            ..Closing::new(format!(
                "{text}Deploying {folder} to {place} would change {share}\n{steps}"
            ))
        });
    }
    if !errors.is_empty() {
        return Err(errors);
    }

    let in_lab =
        |why: Error| Diagnostic::error("deploy::lab", format!("cannot update the lab: {why}"));
    let (lab, manifest) = (fleet.lab.as_ref().map(|own| &own.1), fleet.output.manifest());
    if let Some(lab) = lab {
        let old = switches
            .iter()
            .enumerate()
            .filter_map(|(index, own)| Some((index, own.running.as_ref()?)));
        let later =
            plan.steps.iter().flat_map(|step| &step.changes).map(|(index, rules)| (*index, rules));
        lab.trust_waypoints(manifest, old.chain(later))
            .and_then(|()| lab.meet_needs(manifest))
            .map_err(in_lab)?;
    }
    let drain = Duration::from_millis(arguments.drain.into());
    let frags = settings.iter().filter(|own| own.1.setting == Setting::Frags);
    let frags = frags.map(|(index, own)| (*index, &*own.found, &*own.wanted)).collect();
    Rollout { plan: &plan, switches: &switches, connections, drain, frags }.run()?;

    let mut text = format!("Deployed {folder} to {place}, and changed {share}\n{steps}");
    if let Some(lab) = lab {
        lab.trust_waypoints(manifest, plan.outcome.iter().enumerate()).map_err(in_lab)?;
        let scripts = lab.run_scripts(&fleet.output).map_err(in_lab)?;
        text.extend(
            (scripts > 0)
                .then(|| format!("  replaced {}\n", counted(scripts, "script", "scripts"))),
        );
    } else {
        session.warnings.extend(queues_left_out(&fleet));
    }
    Ok(Closing::report(text + "  read back: the rules are those of the build\n"))
}

/// A switch that the build has written off need not answer. It then has no connection, and nothing to change.
fn survey<'a>(
    fleet: &'a Fleet,
    only_looks: bool,
    session: &mut Session,
) -> Result<(Vec<Option<Connection<'a>>>, Vec<Switch>), Diagnostics> {
    let reached = fleet.reach(|connection| match connection {
        Connection::P4(switch) if !only_looks => switch.finish_swap(),
        _ => {}
    });
    let (mut all, mut errors) = (Vec::new(), Vec::new());
    for ((reached, entry), built) in reached.into_iter().zip(fleet.switches()).zip(&fleet.built) {
        let switch = |running| Switch { name: entry.name.clone(), running, built: built.clone() };
        match reached {
            Ok((connection, running)) => all.push((Some(connection), switch(running))),
            Err(mut error) if fleet.is_written_off(entry) => {
                error.severity = Severity::Warning;
                session.warnings.push(error.help("the build has it as failed, so it is left out"));
                all.push((None, switch(Some(built.clone()))));
            }
            Err(error) => errors.push(
                error.help("nothing was changed; to do without it, build with `--fail-switch`"),
            ),
        }
    }
    if errors.is_empty() { Ok(all.into_iter().unzip()) } else { Err(errors) }
}

/// An error for each risk of the plan, or a warning if it is allowed.
fn risks(plan: &Plan, switches: &[Switch], allowed: &[Risk]) -> Vec<Diagnostic> {
    let reloaded =
        switches.iter().filter(|own| own.running.is_none()).map(|own| &own.name).join("`, `");
    let reload = (!reloaded.is_empty()).then(|| {
        let message = format!(
            "this update reloads the P4 program of `{reloaded}`, which empties the variables and counters \
             there; meanwhile packets may be lost, or see parts of both policies"
        );
        (Risk::Reload, "deploy::reload", message, "")
    });
    let others = plan.obstacles.iter().map(|obstacle| match obstacle {
        Obstacle::Inconsistency(why) => (
            Risk::Inconsistency,
            "deploy::inconsistent",
            format!("some packets may see parts of both policies, because {why}"),
            "a build with `--previous` changes less; or ",
        ),
        Obstacle::StateLoss(why) => (Risk::StateLoss, "deploy::state_loss", why.clone(), ""),
    });
    let each = reload.into_iter().chain(others).map(|(risk, code, message, advice)| {
        if allowed.contains(&risk) || risk == Risk::Inconsistency && allowed.contains(&Risk::Reload)
        {
            return Diagnostic::warning(code, message);
        }
        let name =
            risk.to_possible_value().map(|own| own.get_name().to_owned()).unwrap_or_default();
        Diagnostic::error(code, message)
            .help(format!("nothing was changed; {advice}add `--allow {name}` to go ahead"))
    });
    each.collect()
}

fn unless_allowed(mut error: Diagnostic, allowed: &[Risk]) -> Diagnostic {
    if allowed.contains(&Risk::Settings) {
        error.severity = Severity::Warning;
        return error;
    }
    let advice = error.help.take().unwrap_or_default();
    error.help(format!(
        "nothing was changed; as it is, {advice}; or add `--allow settings` to go ahead"
    ))
}

/// A line for each value that the deploy sets.
fn settings_changed(settings: &[(usize, &Unmet)]) -> String {
    let values = settings.iter().map(|(_, own)| (own.setting, &own.wanted)).sorted();
    let lines = values.dedup_with_count().map(|(count, (setting, wanted))| {
        format!("  set {setting} to {wanted} on {}\n", counted(count, "switch", "switches"))
    });
    lines.collect()
}

fn differences(plan: &Plan, switches: &[Switch]) -> String {
    let mut text = String::new();
    for (Switch { name, running, .. }, outcome) in switches.iter().zip(&plan.outcome) {
        match running {
            None => _ = writeln!(text, "{name}: a new P4 program, with all its entries"),
            Some(running) if running == outcome => {}
            Some(running) => _ = write!(text, "{name}:\n{}", running.difference(outcome)),
        }
    }
    text
}

/// A line for each step, with how many entries each switch gains and loses.
fn steps(plan: &Plan, switches: &[Switch]) -> String {
    let mut now: Vec<Option<&Rules>> = switches.iter().map(|own| own.running.as_ref()).collect();
    let lines =
        plan.steps.iter().filter(|step| !step.changes.is_empty()).zip(1..).map(|(step, number)| {
            let each = step.changes.iter().map(|(index, rules)| {
                let change = now[*index].replace(rules).map(|old| old.difference(rules));
                let change =
                    change.map(|own| format!("+{} -{}", own.added.len(), own.removed.len()));
                format!("{} {}", switches[*index].name, change.as_deref().unwrap_or("reloaded"))
            });
            let mut each = each.collect_vec();
            if each.len() > MOST_SWITCHES_LISTED {
                let more = each.drain(MOST_SWITCHES_LISTED..).count();
                each.push(format!("and {more} more"));
            }
            format!("  {number}. {}: {}\n", step.purpose, each.join(", "))
        });
    lines.collect()
}

fn queues_left_out(fleet: &Fleet) -> Option<Diagnostic> {
    let queued = fleet
        .switches()
        .iter()
        .filter(|own| !fleet.output.switch_file(&own.name, ".queues.sh").is_empty());
    let count = queued.count();
    (count > 0).then(|| {
        let message = format!(
            "guarantees need queues on {}, which deploy cannot set",
            counted(count, "switch", "switches")
        );
        Diagnostic::warning("deploy::queues", message)
            .help("run each switches/NAME.queues.sh on its switch")
    })
}
