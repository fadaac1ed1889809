//! Demands in every format.

use coder_frontends::read_demands;
use coder_nta::Diagnostics;
use coder_tests::{Output, coder, nameless, project};
use itertools::Itertools;

use crate::samples;
use crate::topologies::network;

fn read(text: &str) -> Result<String, Diagnostics> {
    let network = network(samples::DOT);
    let demands = read_demands(nameless(), text, &network)?;
    let each = demands
        .iter()
        .map(|own| format!("{} {} {}", network[own.from].name, network[own.to].name, own.rate.0));
    Ok(each.collect_vec().join(", "))
}

const EXPECTED: &str = "h_Bern h_Sion 1500000, h_Sion h_Genève 2000000000";

#[test]
fn every_format_gives_the_same_demands() {
    for (name, text) in samples::DEMANDS {
        assert_eq!(read(text).unwrap(), EXPECTED, "{name}");
    }
}

#[test]
fn a_sheet_is_read_however_it_was_exported() {
    for text in [
        "Bern,Sion,1.5\nSion,Genève,2000",
        "Bern, Sion, 1.5\nSion, \"Genève\", 2000",
        "Bern;Sion;1,5\nSion;Genève;2000",
        "Bern,Sion,\"1,5\"\nSion,Genève,\"2.000,0\"",
        "Bern,Sion,1.5\nSion,Genève,\"2,000.0\"",
        "sep=;\nVon;Nach;Last (Gbit/s)\nBern;Sion;0,0015\nSion;Genève;2,000",
        "Demands\n\n,,\nSRC,DST,MBPS\n,,\nBERN,H_SION,1.5\n\nsion,GENÈVE,2 GBPS\n,,\n",
        "Traffic matrix 2024\n;;;;\n;From;To;Rate;Note\n;Bern;Sion;1,5 mbps;\"a;\nb\"\n;Sion;Genève;2 000;",
        "Graph of the load\nrate_kbps,to,from\n1500,Sion,Bern\n2e6,Genève,Sion",
        "src\tdst\tamount\tunit\nBern\tSion\t1500\tkbps\nSion\tGenève\t250\tMB/s",
        "# planned\nBern,Sion,1.5,Mbps\nSion,Genève,2,Gbps",
        "Peak load, in Gbps;;;\n\nfrom/to;bern;genève;sion\nBern;;;0,0015\n;;;\nSion;0;2;",
        ",Sion,Genève\nBern,1500 kbps\nSion,,2Gbps",
    ] {
        assert_eq!(read(text).as_deref(), Ok(EXPECTED), "{text}");
    }
}

#[test]
fn an_ambiguous_sheet_is_refused_with_the_cause() {
    for (text, cause, culprit) in [
        ("Bern,Sion,\"1,500\"", "between thousands", "1,500"),
        ("Bern;Sion;1,5\nSion;Bern;2.000", "between thousands", "2.000"),
        ("Bern,Sion,1,5", "decimal comma", "Bern,Sion,1,5"),
        (",Bern,Sion\nBern,0,1,5", "decimal comma", "Bern,0,1,5"),
        ("Bern Sion 1,5", "decimal point", "1,5"),
        ("Bern,Sion,5 GB/S", "bits or bytes", "5 GB/S"),
        ("from,to,rate (pps)\nBern,Sion,5", "not a unit", "rate (pps)"),
        ("from,to,day,night\nBern,Sion,5,6", "which column", "from,to,day,night"),
        ("Bern,Sion,5\n\nbern,sion,6", "stated twice", "bern,sion,6"),
        ("Berne,Sion,5", "did you mean `Bern`", "Berne"),
        (",Bern,Zion\nBern,0,1", "did you mean `Sion`", "Zion"),
        ("Bern,Sion,-5", "not a rate", "-5"),
        ("Bern,Sion,", "a rate", "Bern,Sion,"),
        ("0,1\n1,0", "names a host", "0,1"),
        (samples::GML, "holds no demands", ""),
        (samples::REPETITA, "holds no demands", ""),
    ] {
        let error = &read(text).unwrap_err()[0];
        let span = error.labels[0].span;
        assert!(format!("{} {:?}", error.message, error.help).contains(cause), "{error:?}");
        assert_eq!(&text[span.start as usize..span.end as usize], culprit);
    }
}

#[test]
fn a_list_may_name_nodes_with_commas_and_reports_every_faulty_line() {
    let cities = network("Paris,+FR1 Oslo,+NO2 1");
    assert_eq!(read_demands(nameless(), "Paris,+FR1 Oslo,+NO2 5", &cities).unwrap().len(), 1);
    let errors = read("Bern Zion 1\nBern Sion\nSion Bern x\nGenève Zion 1").unwrap_err();
    let codes = errors.iter().map(|error| error.code).collect_vec();
    assert_eq!(codes, ["name::unknown", "demands::syntax", "value::invalid"]);
}

#[test]
fn a_switch_stands_only_for_its_one_host() {
    let campus = network(coder_frontends::CAMPUS_DOT);
    assert_eq!(
        read_demands(nameless(), "s3 s4 5", &campus).unwrap_err()[0].code,
        "demands::switch"
    );
}

#[test]
fn demands_in_a_topology_count_when_it_is_given_for_them() {
    let repetita = format!("{}\n{}", samples::REPETITA, samples::DEMANDS[3].1);
    for text in [samples::SNDLIB, samples::NODE_LINK, &repetita] {
        let folder = project(&[("net", text)]);
        for (options, count) in [("", 0), ("--demands net", 2)] {
            coder!(&folder, format!("build --topology net {options}")).succeeded();
            coder!(&folder, "verify out").succeeded();
            let routes = &Output::read(&folder.path().join("out")).files["routes.json"];
            assert_eq!(routes.matches("min_bps").count(), count);
        }
    }
}
