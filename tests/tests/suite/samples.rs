//! One small network and its demands, in every format.
//!
//! Bern, Genève and Sion form a triangle. Bern to Sion costs 5, so the route is through Genève.

pub const DOT: &str = r#"graph "the Alps" {
  Bern; "Genève"; Sion
  Bern -- "Genève" [capacity="10 Gbps"]
  "Genève" -- Sion [capacity="10 Gbps"]
  Bern -- Sion [capacity="10 Gbps", cost=5]
}
"#;

pub const GRAPHML: &str = r#"<?xml version="1.0" encoding="utf-8"?>
<graphml xmlns="http://graphml.graphdrawing.org/xmlns">
  <key attr.name="label" for="node" id="d0"/>
  <key attr.name="LinkSpeedRaw" for="edge" id="d1"><default>1e10</default></key>
  <key attr.name="weight" for="edge" id="d2"/>
  <graph edgedefault="undirected">
    <node id="0"><data key="d0">Bern</data></node>
    <node id="1"><data key="d0">Genève</data></node>
    <node id="2"><data key="d0">Sion</data></node>
    <edge source="0" target="1"/>
    <edge source="1" target="2"/>
    <edge source="0" target="2"><data key="d2">5</data></edge>
  </graph>
</graphml>
"#;

pub const GML: &str = r#"Creator "by hand"
graph [
  node [ id 0 label "Bern" type "Core Router" graphics [ x -1.5 ] ]
  node [ id 1 label "Gen&#232;ve" ]
  node [ id 2 label "Sion" ]
  edge [ source 0 target 1 LinkSpeedRaw 10000000000.0 ]
  edge [ source 1 target 2 capacity 10000 ]
  edge [ source 0 target 2 capacity "10 Gbps" cost 5 ]
]
"#;

pub const NODE_LINK: &str = r#"{"directed": false,
 "graph": {"demands": {"0": {"2": 1.5}, "2": {"1": 2000}}},
 "nodes": [{"id": 0, "name": "Bern", "pos": [7.4, -46.9]}, {"id": 1, "name": "Genève"}, {"id": "2", "name": "Sion"}],
 "links": [{"source": 0, "target": 1, "capacity": "10Gbps"}, {"source": 1, "target": "2", "bandwidth": 1e4},
           {"source": 0, "target": "2", "capacity": "10Gbps", "weight": 5}]}
"#;

pub const REPETITA: &str = "NODES 3
label x y
Bern 7.4 -46.9
Genève 6.1 46.2
Sion 7.3 46.2

EDGES 6
label src dest weight bw delay
e0 0 1 1 10000000 4
e1 1 0 1 10000000 4
e2 1 2 1 10000000 4
e3 2 1 1 10000000 4
e4 0 2 5 10000000 4
e5 2 0 5 10000000 4
";

pub const SNDLIB: &str = "?SNDlib native format; type: network; version: 1.0
# The Alps
NODES (
  Bern ( 7.4 -46.9 )
  Genève
  Sion (7.3 46.2)
)
LINKS (
  L1 ( Bern Genève ) 10000.00 0.00 1.00 0.00 ( 40000.00 3.00 )
  L2 (Genève Sion) 10000.00 0.00 1.00 0.00 ( )
  L3 ( Bern Sion ) 10000.00 0.00 5.00 0.00 ()
)
DEMANDS (
  D1 ( Bern Sion ) 1 1.00 UNLIMITED
  D2 ( Sion Genève ) 1 2000.00 UNLIMITED
  D3 ( Bern Sion ) 1 0.50 UNLIMITED
)
ADMISSIBLE_PATHS (
)
";

/// The formats that can say all of it.
pub const WHOLE: [(&str, &str); 6] = [
    ("a.dot", DOT),
    ("a.graphml", GRAPHML),
    ("a.gml", GML),
    ("a.json", NODE_LINK),
    ("a.graph", REPETITA),
    ("a.txt", SNDLIB),
];

/// It has no capacities.
pub const ROCKETFUEL: &str =
    "Bern Genève 1\nGenève Bern 1\nGenève Sion 1\nBern Sion 5\nSion Bern 5\n";

/// These two have names of their own.
pub const SNAP_TEXT: &str = "edges\n1 p1\n2 p2\nlinks\n1 2 1000\n2 1 500\n";
pub const P4_TUTORIAL: &str = r#"{
  "hosts": {"h1": {"ip": "10.0.1.1/24", "mac": "08:00:00:00:01:11"}, "h2": {"ip": "10.0.1.2/24"}},
  "switches": {"s1": {"runtime_json": "s1.json"}, "s2": {}},
  "links": [["h1", "s1-p7"], ["s2-p1", "h2"], ["s1-p3", "s2-p4", "5ms", 0.5]]
}
"#;

/// Each is 1.5 Mbit/s from Bern to Sion, and 2 Gbit/s from Sion to Genève.
pub const DEMANDS: [(&str, &str); 6] = [
    ("list.txt", "h_Bern h_Sion 1.5\nSion Genève 2000\nBern Bern 7\nSion Bern 0\n"),
    ("list.csv", "source,destination,rate\n\"h_Bern\",h_Sion,1.5\nSion,Genève,2 Gbps\n"),
    ("matrix.csv", "kbit/s,Bern,Genève,Sion\nBern,-,,1500\nSion,0,2000000,-\n"),
    ("a.demands", "DEMANDS 2\nlabel src dest bw\nd0 0 2 1500\nd1 2 1 2000000\n"),
    ("sndlib.txt", SNDLIB),
    ("topohub.json", NODE_LINK),
];
