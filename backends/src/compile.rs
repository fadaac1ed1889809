//! Runs the steps, and repeats them with other constraints where a switch is too full or an earlier
//! build cannot be kept.

use coder_nta::{Context, Demand, Diagnostic, Diagnostics, Node, Program, Transition};

use itertools::Itertools;

use crate::place::{self, Constraints};
use crate::planes::{Candidates, Fits};
use crate::reserve::Goal;
use crate::route::Graph;
use crate::traffic::Traffic;
use crate::{Build, Options, Previous, Summary, emit, failover, tables};

/// How many groups of variables are tried, each as the one that has to move.
const MOST_FREED_ALONE: usize = 4;

/// Places the variables of `program`, routes its traffic and `demands`, and emits every switch's
/// configuration. Warnings go to the context.
///
/// # Errors
/// The program has not been through composition, a switch that it needs is missing, some traffic has no route,
/// the guarantees do not fit, or a switch runs out of tags, priorities or rules.
pub fn compile(
    program: &Program,
    demands: &[Demand],
    options: &Options,
    cx: &mut Context<'_>,
) -> Result<Build, Diagnostics> {
    let mut traffic = split(program, demands, options, cx)?;
    let planes = Candidates::new(options.target, cx.network)?;
    Ok(attempt(&mut traffic, &planes, &[], None, options, cx)?)
}

/// Like [`compile`], but variables, planes, reserved routes and tags stay as they are in `previous`
/// wherever they can. What cannot is given up with a warning.
///
/// # Errors
/// Those of [`compile`].
pub fn recompile(
    program: &Program,
    demands: &[Demand],
    options: &Options,
    previous: &Previous,
    cx: &mut Context<'_>,
) -> Result<Build, Diagnostics> {
    let mut traffic = split(program, demands, options, cx)?;
    let (network, planes) = (cx.network, Candidates::new(options.target, cx.network)?);
    let home = |name: &String| {
        network
            .switches()
            .position(|switch| previous.state.get(name) == Some(&network[switch].name))
    };
    let pinned: Vec<_> = traffic
        .catalogue
        .sites
        .iter()
        .map(|site| site.iter().find_map(|&id| home(&program[id].name)))
        .collect();

    let (warned, earlier_planes) = (cx.warnings.len(), planes.as_before(previous, network));
    let mut result = attempt(&mut traffic, &earlier_planes, &pinned, Some(previous), options, cx);
    let reason = result.as_ref().err().map(|error| error.message.clone());
    let placed = || (0..pinned.len()).filter(|&site| pinned[site].is_some());
    let is_lost = |site: &usize| {
        pinned[*site]
            .and_then(|place| network.switches().nth(place))
            .is_some_and(|switch| network.has_failed(switch))
    };
    let lost = placed().filter(is_lost).collect_vec();
    let singles = placed()
        .take(MOST_FREED_ALONE * options.effort.get() as usize)
        .map(|site| [&lost[..], &[site]].concat().into_iter().sorted().dedup().collect());
    let freed = [lost.clone()].into_iter().chain(singles).chain([placed().collect()]).unique();
    // The fewest variables move. Last of all, the routes and tags are given up too.
    for (freed, previous) in
        freed.map(|freed| (freed, Some(previous))).chain([(placed().collect(), None)])
    {
        if result.is_err() {
            cx.warnings.truncate(warned);
            let pinned = pinned
                .iter()
                .enumerate()
                .map(|(site, &place)| place.filter(|_| !freed.contains(&site)));
            result = attempt(&mut traffic, &planes, &pinned.collect_vec(), previous, options, cx);
        }
    }
    let build = result?;

    let afresh = (build.summary.kept.is_none() && previous.paths.is_some())
        .then(|| "the guarantees do not fit around their earlier routes".to_owned());
    cx.warnings.extend(reason.or(afresh).map(|reason| {
        Diagnostic::warning(
            "previous::full_build",
            format!("this falls back to a full build, because otherwise {reason}"),
        )
    }));
    for (variable, switch) in &build.manifest.state {
        let entry = build.manifest.switches.iter().find(|entry| entry.name == *switch);
        let now = entry.and_then(|entry| entry.label.as_ref()).unwrap_or(switch);
        cx.warnings.extend(previous.state.get(variable).filter(|&before| before != now).map(
            |before| {
                Diagnostic::warning(
                    "previous::state_moved",
                    format!("`{variable}` moves from `{before}` to `{now}`"),
                )
                .help("its cells do not follow by themselves")
            },
        ));
    }
    let unused = previous.state.keys().filter(|name| !build.manifest.state.contains_key(*name));
    cx.warnings.extend(unused.map(|name| {
        Diagnostic::warning(
            "previous::state_dropped",
            format!("no packet uses `{name}` any more, so no switch holds it"),
        )
    }));
    Ok(build)
}

fn split<'p>(
    program: &'p Program,
    demands: &[Demand],
    options: &Options,
    cx: &mut Context<'_>,
) -> Result<Traffic<'p>, Diagnostics> {
    cx.begin("classes")?;
    require_composed(program, cx)?;
    Traffic::split(program, demands, options, cx)
}

fn attempt(
    traffic: &mut Traffic<'_>,
    planes: &Candidates,
    pinned: &[Option<usize>],
    previous: Option<&Previous>,
    options: &Options,
    cx: &mut Context<'_>,
) -> Result<Build, Diagnostic> {
    let mut graph = Graph::new(cx.network);
    let fits = Fits::new(traffic, &graph, planes, cx);
    let earlier = previous.and_then(|previous| previous.paths.as_ref());
    let mut goal =
        Goal { objective: options.objective, effort: options.effort.get() as usize, earlier };

    // A switch with too many rules is first spared operations, and then the routes that can avoid it.
    let (mut spared, mut avoided, mut full, warned) =
        (Vec::new(), Vec::new(), None, cx.warnings.len());
    loop {
        cx.warnings.truncate(warned);
        cx.begin("routes")?;
        let plan = place::plan(
            traffic,
            &graph,
            planes,
            &fits,
            Constraints { spared: &spared, pinned, goal },
            cx,
        );
        let mut plan = plan.map_err(|error| full.clone().unwrap_or(error))?;
        failover::protect(traffic, &mut plan, &graph, planes, goal.effort, cx)?;
        cx.begin("tables")?;
        let tables = tables::build(traffic, &plan, &graph, (planes, &fits), previous, cx)?;
        cx.begin("emit")?;
        let emit::Emitted { manifest, files, rules } =
            emit::emit(&tables, traffic, &plan, &fits, options, cx)?;
        let limit = |place: usize| cx.network[graph.switches[place]].limits.rules;
        let Some(place) =
            (0..rules.len()).find(|&place| limit(place).is_some_and(|most| rules[place] > most))
        else {
            plan.bound =
                if spared.is_empty() && avoided.is_empty() && pinned.iter().all(Option::is_none) {
                    plan.bound
                } else {
                    0.0
                };
            let summary = Summary::new(traffic, &plan, &tables, planes, &rules, &graph, cx);
            // Millions of small parts take a while to free.
            rayon::spawn(move || drop((plan, tables)));
            return Ok(Build { manifest, files, summary });
        };
        let error = too_many_rules(&cx.network[graph.switches[place]], rules[place]);
        if tables.switches[place].operates() && !spared.contains(&place) {
            spared.push(place);
        } else if !avoided.contains(&place) {
            avoided.push(place);
            graph.avoid(place);
            goal.earlier = None;
        } else {
            return Err(error);
        }
        full = Some(error);
    }
}

fn too_many_rules(switch: &Node, rules: usize) -> Diagnostic {
    let message = format!(
        "`{}` needs {rules} rules, and has room for {}",
        switch.name,
        switch.limits.rules.unwrap_or(0)
    );
    let help = "moving its state and routing around it did not help; raise `rules`, or give it fewer hosts or classes";
    Diagnostic::error("limit::rules", message).label(switch.span, "this switch").help(help)
}

/// Composition resolves the fields that only programs see.
fn require_composed(program: &Program, cx: &Context<'_>) -> Result<(), Diagnostic> {
    let mut fields = cx.space.fields(program.classes());
    for transition in program.automata().iter().flat_map(|automaton| automaton.all_transitions()) {
        let rewrites = transition.rewrites().into_iter().flatten();
        fields.extend(rewrites.flat_map(|(&field, value)| [Some(field), value.field()]).flatten());
        if let Transition::Apply(operation) = transition {
            fields.extend(operation.fields());
        }
    }
    fields.into_iter().find(|field| field.is_internal()).map_or(Ok(()), |field| {
        let message = format!(
            "the program uses `{}`, so it must be composed first",
            cx.network.field_name(field)
        );
        Err(Diagnostic::error("nta::not_composed", message))
    })
}
