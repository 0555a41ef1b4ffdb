//! No modules import each other in a circle.
//!
//! Two modules with one parent are compared as wholes, with all the files below them, and a name that is re-exported
//! counts where it is defined. A module and its own descendants may use each other. Tests may use anything.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

/// A path from the crate's root, such as `["input", "chunk"]`.
type Names = Vec<String>;

/// The words and signs of some code, without its comments and its tests.
fn tokens(code: &str) -> Vec<&str> {
    let code = code.split("#[cfg(test)]\nmod tests {").next().unwrap();
    let mut tokens = Vec::new();
    for mut rest in code.lines().filter(|line| !line.trim_start().starts_with("//")) {
        while let Some(first) = rest.chars().next() {
            let len = match rest.find(|sign: char| !sign.is_alphanumeric() && sign != '_') {
                Some(0) if rest.starts_with("::") => 2,
                Some(0) => first.len_utf8(),
                end => end.unwrap_or(rest.len()),
            };
            tokens.extend((!first.is_whitespace()).then_some(&rest[..len]));
            rest = &rest[len..];
        }
    }
    tokens
}

/// Reads a path, or a tree of them in braces, that goes on from `path`. Lists each with the name that it is given.
fn read_paths(tokens: &mut &[&str], mut path: Names, paths: &mut Vec<(String, Names)>) {
    while let Some(&token) = tokens.split_off_first() {
        match token {
            "{" => {
                while tokens[0] != "}" {
                    read_paths(tokens, path.clone(), paths);
                    *tokens = tokens.strip_prefix(&[","]).unwrap_or(tokens);
                }
                *tokens = &tokens[1..];
                return;
            }
            "crate" => path.clear(),
            "super" => drop(path.pop()),
            "self" => {}
            name => path.push(name.into()),
        }
        match tokens {
            ["::", rest @ ..] => *tokens = rest,
            ["as", name, rest @ ..] => {
                *tokens = rest;
                return paths.push((name.to_string(), path));
            }
            _ => return paths.push((path.last().cloned().unwrap_or_default(), path)),
        }
    }
}

/// For each module, the paths in its code, each with the name that it has there.
struct Crate(BTreeMap<Names, Vec<(String, Names)>>);

impl Crate {
    fn new(files: &BTreeMap<Names, String>) -> Self {
        let paths_in = |module: &Names| {
            let is_child = |name: &str| files.contains_key(&[module, &[name.into()][..]].concat());
            let tokens = tokens(&files[module]);
            let mut paths = Vec::new();
            for at in 1..tokens.len() {
                if let [before, first, "::", ..] = tokens[at - 1..]
                    && before != "::"
                    && (["crate", "super", "self"].contains(&first) || is_child(first))
                {
                    read_paths(&mut &tokens[at..], module.clone(), &mut paths);
                }
            }
            paths
        };
        Self(files.keys().map(|module| (module.clone(), paths_in(module))).collect())
    }

    /// The module that defines what a path names.
    fn home_of(&self, path: &[String]) -> Names {
        let depth = (0..=path.len()).rfind(|&len| self.0.contains_key(&path[..len])).unwrap();
        let (module, rest) = path.split_at(depth);
        // A macro or an inner module may name a module's own item by way of a parent that re-exports it.
        let is_source = |(name, source): &&(String, Names)| {
            Some(name) == rest.first()
                && !source.starts_with(&path[..=depth])
                && !module.starts_with(&source[..source.len() - 1])
        };
        match self.0[module].iter().find(is_source) {
            Some((_, source)) => self.home_of(&[source, &rest[1..]].concat()),
            None => module.into(),
        }
    }

    /// Each use of one module by another that lies on a circle.
    fn circles(&self) -> Vec<String> {
        let mut uses: BTreeMap<[Names; 2], BTreeSet<&str>> = BTreeMap::new();
        for (module, paths) in &self.0 {
            for (name, path) in paths {
                let home = self.home_of(path);
                if let Some(depth) = module.iter().zip(&home).position(|(a, b)| a != b) {
                    let siblings = [module[..=depth].into(), home[..=depth].into()];
                    uses.entry(siblings).or_default().insert(name);
                }
            }
        }
        let leads_back = |[user, used]: &[Names; 2]| {
            let mut reached = BTreeSet::from([used]);
            let mut open = vec![used];
            while let Some(module) = open.pop() {
                let next = uses.keys().filter(|[from, _]| from == module).map(|[_, to]| to);
                open.extend(next.filter(|&to| reached.insert(to)));
            }
            reached.contains(user)
        };
        let on_circles = uses.iter().filter(|(siblings, _)| leads_back(siblings));
        on_circles
            .map(|([user, used], names)| {
                format!("{} uses {}: {names:?}", user.join("::"), used.join("::"))
            })
            .collect()
    }
}

fn read_folder(folder: &Path, module: &[String], files: &mut BTreeMap<Names, String>) {
    for entry in folder.read_dir().unwrap() {
        let path = entry.unwrap().path();
        let stem = path.file_stem().unwrap().to_str().unwrap();
        let child = [module, &[stem.into()]].concat();
        match stem {
            "tests" | "testing" | "main" => {}
            _ if path.is_dir() => read_folder(&path, &child, files),
            _ if path.extension() != Some("rs".as_ref()) => {}
            _ => {
                let name = if ["lib", "mod"].contains(&stem) { module.into() } else { child };
                files.insert(name, std::fs::read_to_string(&path).unwrap());
            }
        }
    }
}

#[test]
fn no_modules_import_each_other_in_a_circle() {
    let mut files = BTreeMap::new();
    read_folder(&Path::new(env!("CARGO_MANIFEST_DIR")).join("src"), &[], &mut files);
    let circles = Crate::new(&files).circles();
    assert!(circles.is_empty(), "\n{}", circles.join("\n"));
}

#[test]
fn a_circle_is_found_through_re_exports_and_inline_paths() {
    let circles = |last: &str| {
        let files = [
            ("", "pub use a::{One, inner::Two as Other};"),
            ("a", "use super::b::{self, Three};"),
            ("a inner", "use super::One;"),
            ("b", "fn f() { crate::c::g() }"),
            ("c", last),
        ];
        let named = |(path, code): (&str, &str)| {
            (path.split_whitespace().map(String::from).collect(), code.into())
        };
        Crate::new(&files.map(named).into()).circles()
    };
    assert_eq!(circles("use crate::Other;").len(), 3);
    assert_eq!(circles("fn g() { h(1, super::b::f()) }").len(), 2);
    assert!(circles("// use crate::a;\n#[cfg(test)]\nmod tests {\nuse crate::a; }").is_empty());
}
