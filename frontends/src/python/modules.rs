//! Imports: of the libraries, which are built in, and of the modules beside the program.

use coder_nta::{Diagnostic, Sources};
use itertools::Itertools;

use super::builtins::MODULES;
use super::syntax::File;
use super::{Eval, Interpreter, Kind, Node, Value};

/// The parts of the libraries' module names, after the first.
const SUBMODULES: &str =
    "core corelib hub lang language lib mac_learner modules network query runtime std util virt";

pub(super) fn is_submodule(name: &str) -> bool {
    SUBMODULES.split(' ').contains(&name)
}

fn is_library(module: &str) -> bool {
    let mut parts = module.split('.');
    matches!(parts.next(), Some("pyretic" | "frenetic" | "snap" | "ipaddr" | "ipaddress"))
        && parts.all(is_submodule)
}

/// Where a module may be, relative to the program's folder. Upstream's programs import one another
/// by their places in its tree, so for those the last name alone is tried too.
fn candidates(module: &str) -> Vec<String> {
    let path = module.replace('.', "/");
    let alone = module
        .rsplit_once('.')
        .filter(|_| module.starts_with("pyretic.") || module.starts_with("snap."));
    [format!("{path}.py"), format!("{path}/__init__.py")]
        .into_iter()
        .chain(alone.map(|(_, last)| format!("{last}.py")))
        .collect()
}

/// A dotted name, without any blanks or leading dots.
fn dotted(node: Node<'_>) -> String {
    let name = node.field("name").filter(|_| node.kind() == "aliased_import").unwrap_or(node);
    name.descendants().filter(|part| part.kind() == "identifier").map(Node::text).join(".")
}

fn within(package: &str, name: &str) -> String {
    if package.is_empty() { name.to_owned() } else { format!("{package}.{name}") }
}

/// The files that a Python program may import, as paths relative to its folder. For each module,
/// the first of its paths that exists is the one. No path leaves that folder.
pub fn python_imports(text: &str) -> Vec<Vec<String>> {
    // What follows the statement with the last import need not be parsed twice.
    let Some(last) = text.rfind("import") else { return Vec::new() };
    let next = text[last..]
        .match_indices('\n')
        .map(|found| last + found.0 + 1)
        .find(|&at| text[at..].starts_with(char::is_alphabetic));
    let parse = |text| File::parse(Sources::default().add("", ""), text);
    let Ok(file) = parse(&text[..next.unwrap_or(text.len())]).or_else(|_| parse(text)) else {
        return Vec::new();
    };
    let imports = file
        .root()
        .descendants()
        .filter(|node| matches!(node.kind(), "import_statement" | "import_from_statement"));
    let modules = imports.flat_map(|import| {
        let package = import.field("module_name").map(dotted);
        import
            .fields("name")
            .map(|name| within(package.as_deref().unwrap_or(""), &dotted(name)))
            .chain(package.clone())
            .collect_vec()
    });
    modules
        .filter(|module| !module.is_empty() && !is_library(module))
        .unique()
        .map(|module| candidates(&module))
        .collect()
}

impl<'t> Interpreter<'t> {
    pub(super) fn module(&mut self, name: &str) -> u32 {
        let (module, name) =
            (self.heap.namespace(Kind::Module, None, None), self.heap.intern(name));
        self.heap.set(module, "__name__", Value::Str(name));
        module
    }

    fn load(&mut self, module: &str) -> Eval<Option<Value>> {
        if is_library(module) {
            self.library.is_snap |= module.starts_with("snap");
            return Ok(Some(Value::Namespace(self.heap.namespace(Kind::Library, None, None))));
        }
        let Some((&path, file)) =
            candidates(module).iter().find_map(|path| self.files.get_key_value(path.as_str()))
        else {
            return Ok(MODULES.iter().find(|own| own.0 == module).map(|(_, functions)| {
                let namespace = self.module(module);
                functions
                    .split(' ')
                    .for_each(|name| self.heap.set(namespace, name, Value::Builtin(name)));
                Value::Namespace(namespace)
            }));
        };
        if !self.modules.contains_key(path) {
            let (namespace, at) = (self.module(module), self.at);
            self.modules.insert(path, namespace);
            self.block(file.as_ref().map_err(Clone::clone)?.root(), namespace)?;
            self.at = at;
        }
        Ok(Some(Value::Namespace(self.modules[path])))
    }

    /// A module that cannot be had is an error only if it is used, which a callback's often is not.
    fn load_or_defer(&mut self, module: &str) -> Eval {
        Ok(self.load(module)?.unwrap_or_else(|| Value::Unavailable(self.heap.intern(module))))
    }

    pub(super) fn import(&mut self, node: Node<'t>, scope: u32) -> Eval<()> {
        for item in node.fields("name") {
            let name = dotted(item);
            let module = self.load_or_defer(&name)?;
            let parts = item
                .field("alias")
                .map_or(name.split('.').collect_vec(), |alias| vec![alias.text()]);
            let package = parts[..parts.len() - 1].iter().fold(scope, |outer, part| {
                match self.heap[outer].names.get(*part) {
                    Some(&Value::Namespace(package)) => package,
                    _ => {
                        let package = self.module(part);
                        self.heap.set(outer, part, Value::Namespace(package));
                        package
                    }
                }
            });
            self.heap.set(package, parts[parts.len() - 1], module);
        }
        Ok(())
    }

    pub(super) fn import_from(&mut self, node: Node<'t>, scope: u32) -> Eval<()> {
        let package = dotted(node.part("module_name"));
        let module = self.load_or_defer(&package)?;
        if node.children().any(|child| child.kind() == "wildcard_import") {
            return self.import_all(module, &package, scope);
        }
        for item in node.fields("name") {
            self.at = item.span();
            let (name, full_name) = (dotted(item), within(&package, &dotted(item)));
            let value = match self.attribute(module, &name)? {
                Some(Value::Unavailable(_)) | None => self
                    .load(&full_name)?
                    .or(Some(module).filter(|own| matches!(own, Value::Unavailable(_)))),
                found => found,
            };
            let value = value.map_or_else(|| self.unsupported(format!("`{full_name}`")), Ok)?;
            self.heap.set(scope, item.field("alias").map_or(&name, |alias| alias.text()), value);
        }
        Ok(())
    }

    fn import_all(&mut self, module: Value, name: &str, scope: u32) -> Eval<()> {
        let Value::Namespace(id) = module else {
            let error = Diagnostic::error("python::import", format!("there is no module `{name}`"))
                .label(self.at, "here");
            return Err(error.help("only Pyretic's and SNAP's libraries, and modules beside the program, can be imported"));
        };
        let names = self.heap[id].names.clone();
        self.spend(names.len())?;
        names
            .iter()
            .filter(|own| !own.0.starts_with('_'))
            .for_each(|(name, &value)| self.heap.set(scope, name, value));
        Ok(())
    }
}
