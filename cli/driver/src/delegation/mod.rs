//! Hands part of a network to tenants. The first program of each project is the operator's policy.

mod merge;
mod policy;
mod refine;

use std::num::NonZeroU8;

use coder_frontends::add_text;
use coder_frontends::delegation::{self, Wishes};
use coder_nta::{Context, Diagnostic, Diagnostics, PacketSet, Rate, SourceId, Sources};
use itertools::Itertools;

use crate::passes;
use crate::project::{ProgramFile, Project};
use policy::{lower, made, require_buildable};

pub struct Delegation<'a> {
    pub project: &'a Project,
    /// It gains the policies that are made, so that messages can point into them.
    pub sources: &'a mut Sources,
    pub warnings: &'a mut Vec<Diagnostic>,
}

/// Which packets a tenant has.
pub struct Tenant<'a> {
    /// The names of its hosts, with commas between.
    pub hosts: Option<&'a str>,
    /// A Merlin predicate.
    pub class: Option<&'a str>,
    /// Its fraction of each limit that it shares with others.
    pub share: Option<f64>,
}

/// How caps are divided anew.
pub enum Method {
    MaxMin,
    Aimd { current: Option<SourceId>, step: Option<Rate>, rounds: u32 },
}

impl Delegation<'_> {
    /// Reads the network, and runs `work` with no program lowered yet.
    pub fn on_network<T: Send>(
        self,
        work: impl FnOnce(&mut Sources, &mut Context<'_>) -> Result<T, Diagnostics> + Send,
    ) -> Result<T, Diagnostics> {
        let Self { project, sources, warnings } = self;
        passes::on_threads(project, Some(NonZeroU8::MIN), || {
            let network = project.network(sources, warnings)?;
            let mut cx = passes::context(project, &network, coder_format::record::EDITION);
            let result = work(sources, &mut cx);
            warnings.append(&mut cx.warnings);
            result
        })
    }

    /// Checks that the second program only restricts the first.
    pub fn refine(self) -> Result<(), Diagnostics> {
        let programs = &self.project.programs;
        self.on_network(|sources, cx| refine::check(&programs[0], &programs[1], sources, cx))
    }

    /// After the policy come, for each tenant, what it was given and what came back.
    pub fn merge(self) -> Result<String, Diagnostics> {
        let project = self.project;
        self.on_network(|sources, cx| merge::merge(project, sources, cx))
    }

    /// What the policy says of a tenant's packets.
    pub fn delegate(self, tenant: &Tenant<'_>) -> Result<String, Diagnostics> {
        let (project, policy) = (self.project, &self.project.programs[0]);
        self.on_network(|sources, cx| {
            lower(policy, sources, cx)?;
            let mut scope = PacketSet::ALL;
            if let Some(hosts) = tenant.hosts {
                let source = add_text("--hosts", hosts.to_owned(), sources);
                scope = delegation::sent_from((source, sources.text(source)), cx)?;
            }
            if let Some(class) = tenant.class {
                let source = add_text("--class", class.to_owned(), sources);
                let matching = delegation::matching((source, sources.text(source)), cx)?;
                scope = cx.space.and(scope, matching);
            }
            let whole = (policy.source, sources.text(policy.source));
            let text = delegation::delegate(whole, scope, tenant.share, cx)?;
            let warnings = cx.warnings.len();
            require_buildable(
                &made(policy, "the tenant's policy", &text, sources),
                project,
                sources,
                cx,
            )?;
            cx.warnings.truncate(warnings);
            Ok(text)
        })
    }

    /// Divides the policy's limits by what its statements ask for, or with none by the project's demands.
    pub fn negotiate(
        self,
        asked: &[(String, Rate)],
        method: &Method,
    ) -> Result<String, Diagnostics> {
        let (project, policy) = (self.project, &self.project.programs[0]);
        self.on_network(|sources, cx| {
            lower(policy, sources, cx)?;
            let pairs = project.demands(sources, cx)?;
            let warnings = cx.warnings.len();
            if let Method::Aimd { current: Some(source), .. } = *method {
                refine::check(policy, &ProgramFile { source, ..policy.clone() }, sources, cx)?;
            }
            let stated = asked.iter().map(|(name, rate)| {
                (name.as_str(), sources.add("--demand", name).span(0..name.len()), *rate)
            });
            let stated = stated.collect_vec();
            let wishes =
                if stated.is_empty() { Wishes::Pairs(&pairs) } else { Wishes::Statements(&stated) };
            let file = |source| (source, sources.text(source));
            let method = match *method {
                Method::MaxMin => delegation::Method::MaxMin,
                Method::Aimd { current, step, rounds } => {
                    delegation::Method::Aimd { current: current.map(file), step, rounds }
                }
            };
            let text = delegation::negotiate(file(policy.source), &wishes, &method, cx)?;
            let result = made(policy, "the negotiated policy", &text, sources);
            refine::check(policy, &result, sources, cx)?;
            require_buildable(&result, project, sources, cx)?;
            cx.warnings.truncate(warnings);
            Ok(text)
        })
    }
}
