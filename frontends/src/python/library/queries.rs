//! Counters, and streams of packets to the controller.

use coder_nta::{Query, QueryId, QueryKind};

use crate::pyretic::terms::Term;
use crate::python::{Arguments, Eval, Interpreter, Value};

const MOST_QUERIES: usize = 4_000;

impl Interpreter<'_> {
    pub(super) fn query(&mut self, class: &str, arguments: Arguments) -> Eval {
        let id = self.library.queries.len();
        if id == MOST_QUERIES {
            return self.fail(format!("there are more than {MOST_QUERIES} queries"));
        }
        let (kind, first) = match class {
            "count_bytes" => (QueryKind::Bytes, "interval"),
            "count_packets" | "counts" | "CountBucket" => (QueryKind::Packets, "interval"),
            _ => (QueryKind::Copies, "limit"),
        };
        let ([], [number, group_by]) = self.bind(arguments, [], [first, "group_by"])?;
        let number = number
            .map(|own| {
                own.as_float()
                    .filter(|&own| own >= 0.0)
                    .map_or_else(|| self.mistyped(own, "a number from 0"), Ok)
            })
            .transpose()?;
        let mut query = Query::new(format!("query{}", id + 1), kind, Some(self.at));
        match kind {
            QueryKind::Copies => query.limit = number.map(|limit| limit.min(1e15) as u64),
            _ => query.interval_ms = number.map(|seconds| (seconds * 1000.0).min(1e15) as u64),
        }
        for field in group_by.map_or(Ok(Vec::new()), |fields| self.items(fields))? {
            query.group_by.push(self.text(field)?);
        }
        self.library.queries.push((query, false));
        self.built(Term::Query(QueryId(id as u32)))
    }

    /// The paper's `query(net, filter)`: a bucket on a network that shares `net`.
    pub(super) fn query_on_network(&mut self, name: &str, arguments: Arguments) -> Eval {
        let ([net], [filter, fields]) = self.bind(arguments, ["net"], ["pred", "fields"])?;
        let limit = if name == "query_unique" { Value::Int(1) } else { Value::None };
        let bucket = self.query("packets", Arguments::of([limit].into_iter().chain(fields)))?;
        let policy = filter.map_or(Ok(bucket), |filter| self.restricted(filter, bucket))?;
        let shared = self.network_function("share", Arguments::of([net]))?;
        self.set_attribute(shared, "policy", policy).map(|()| bucket)
    }

    /// A query is called after the first name that it is assigned to, if no other has that name.
    pub fn name_query(&mut self, value: Value, name: &str) {
        let (Value::Policy(term), queries) = (value, &mut self.library.queries) else { return };
        if let Term::Query(QueryId(id)) = self.library.terms[term]
            && !std::mem::replace(&mut queries[id as usize].1, true)
            && name.strip_prefix("query").is_none_or(|number| number.parse::<usize>().is_err())
            && queries.iter().all(|other| other.0.name != name)
        {
            queries[id as usize].0.name = name.to_owned();
        }
    }
}
