//! Python programs: the evaluator, arguments and imports.

use coder_tests::{Run, coder, project};

const ONE: (&str, &str) =
    ("a.dot", "graph { node [type=host] h1; h2; h3; s1 [type=switch]; s1 -- { h1 h2 h3 } }");
const IMPORT: &str = "from pyretic.lib.std import *\n";

fn checked(text: &str) -> Run {
    let text = format!("{IMPORT}{text}\ndef main():\n    return identity\n");
    coder!(project(&[ONE, ("a.py", &text)]), "check a.py")
}

#[test]
fn the_evaluator_computes_as_python_does() {
    let facts = [
        "-7 // 2 == -4 and -7 % 3 == 2 and 2 ** 10 == 1 << 10 == 0x400",
        "'%s:%03d/%x' % ('a', 7, 255) == 'a:007/ff'",
        "'{1}-{0:>3}-{n}'.format(1, 2, n=3) == '2-  1-3' and f'{1 + 1:02}' == '02'",
        "[n * m for n in range(1, 4) if n != 2 for m in (1, 10)] == [1, 10, 3, 30]",
        "{k: v for k, v in zip('ab', [1, 2])}.get('c', 9) == 9",
        "[1, 2, 3, 4][::-2] == [4, 2] and 'abc'[-1] == 'c'",
        "sorted({3, 1, 3, 2}, key=lambda n: -n) == [3, 2, 1]",
        "'.'.join(map(str, reversed([1, 0, 0, 10]))).split('.')[0] == '10'",
        "(lambda a, b=2, *c, **d: (a, b, c, d))(1, 3, 4, e=5) == (1, 3, (4,), {'e': 5})",
        "(0 or None or 'x') == 'x' and not (1 and [])",
    ];
    checked(&facts.map(|fact| format!("assert {fact}\n")).concat()).succeeded();
    checked("a = {3, 1, 2}\nb = a\na -= {2}\nassert list(b) == [1, 3]").succeeded();
    checked("def f():\n    return (1 +\n# 5 + ')\n2)\nassert f() == 3").succeeded();
    checked("a = 1 ^ 3 & 2").refused("python::unsupported");
    checked("class A(object):\n    def __eq__(self, other):\n        return True")
        .refused("python::unsupported");
    checked("assert [1, 2] == [2, 1]").refused("python::error");
}

#[test]
fn runaway_programs_end_with_a_located_error() {
    for text in [
        "def f(n):\n    return f(n + 1)\nf(0)",
        "s = 'x'\nwhile True:\n    s += s",
        "a = [0] * 10 ** 12",
        "a = list(range(10 ** 15))",
        "a = 9 ** 9 ** 9",
        "p = fwd(1)\nfor n in range(200):\n    p = p >> (p + fwd(n))\nq = p\nwhile q:\n    q = q + q",
        &format!("a = {}1{}", "[".repeat(50_000), "]".repeat(50_000)),
    ] {
        let run = checked(text);
        assert!(run.status == Some(1) && run.stderr.contains("a.py:"), "{text:.80}: {run:?}");
    }
}

#[test]
fn nothing_outside_the_programs_folder_is_imported() {
    let folder = project(&[ONE, ("outer.py", "PORT = 1\n")]);
    std::fs::create_dir(folder.path().join("inner")).unwrap();
    for import in ["from outer import *", "from ..outer import *", "from os import *"] {
        std::fs::write(
            folder.path().join("inner/a.py"),
            format!("{IMPORT}{import}\ndef main():\n    return fwd(PORT)\n"),
        )
        .unwrap();
        assert_eq!(
            coder!(&folder, "check inner/a.py --topology a.dot").status,
            Some(1),
            "{import}"
        );
    }
}

#[test]
fn arguments_and_modules_stay_with_the_output() {
    let program =
        "from sink import to\n\ndef other(host, on=True):\n    return to(int(host) if on else 1)\n";
    let module = format!("{IMPORT}to = fwd\n");
    for (options, host) in [("--arg host=3", "h3"), ("--arg a.host=3 --arg on=False", "h1")] {
        let folder = project(&[
            ONE,
            ("a.py", program),
            ("sink.py", &module),
            ("a.test", &format!("send tcp h2 -> h2\ndelivered to {host}")),
        ]);
        coder!(&folder, format!("build a.py --entry other {options}")).succeeded();
        ["a.py", "sink.py"]
            .iter()
            .for_each(|name| std::fs::remove_file(folder.path().join(name)).unwrap());
        coder!(&folder, "verify out").succeeded();
        coder!(&folder, "test").succeeded();
    }
}

#[test]
fn an_argument_that_nothing_takes_is_refused() {
    let program = format!("{IMPORT}def main(port=1):\n    return fwd(port)\n");
    let folder = project(&[ONE, ("a.py", &program), ("b.py", &program), ("c.snap", "id")]);
    for (words, code) in [
        ("a.py --arg prot=2", "python::error"),
        ("a.py --arg port=two", "python::error"),
        ("a.py --entry mian", "name::unknown"),
        ("a.py --arg b.port=2", "config::invalid"),
        ("a.py b.py --arg port=2", "config::invalid"),
        ("c.snap --arg port=2", "config::invalid"),
    ] {
        coder!(&folder, format!("check {words}")).refused(code);
    }
}
