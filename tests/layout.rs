//! What holds for the source tree as a whole.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::{Path, PathBuf};

fn project() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR"))
}

fn read(path: impl AsRef<Path>) -> String {
    fs::read_to_string(project().join(path)).unwrap()
}

fn entries(directory: &Path) -> impl Iterator<Item = PathBuf> + use<> {
    fs::read_dir(directory)
        .unwrap()
        .map(|it| it.unwrap().path())
}

fn sources(directory: &Path) -> Vec<PathBuf> {
    let within = |path: PathBuf| match path.is_dir() {
        true => sources(&path),
        false => Vec::from_iter(
            path.extension()
                .is_some_and(|it| it == "rs")
                .then_some(path),
        ),
    };
    entries(directory).flat_map(within).collect()
}

/// Each crate's name, with its directory and its manifest.
fn crates() -> BTreeMap<String, (PathBuf, String)> {
    let named = |directory: PathBuf| {
        let manifest = read(directory.join("Cargo.toml"));
        let name = manifest.split('"').nth(1).unwrap().to_owned();
        (name, (directory, manifest))
    };
    entries(&project().join("crates")).map(named).collect()
}

/// The crates of this workspace that a manifest depends on, tests apart.
fn dependencies(manifest: &str) -> BTreeSet<String> {
    let lines = manifest.lines().skip_while(|it| *it != "[dependencies]");
    let names = (lines.skip(1).take_while(|it| !it.starts_with('[')))
        .filter_map(|line| line.split(['.', ' ']).next());
    let ours = crates();
    names
        .filter(|it| ours.contains_key(*it))
        .map(str::to_owned)
        .collect()
}

/// The crates' names in `text`.
fn named_in(text: &str) -> BTreeSet<String> {
    let (words, ours) = (
        text.split(|c: char| !c.is_ascii_lowercase() && c != '-'),
        crates(),
    );
    words
        .filter(|it| ours.contains_key(*it))
        .map(str::to_owned)
        .collect()
}

#[test]
fn in_the_picture_each_crate_stands_only_on_lower_rows() {
    let page = read("docs/architecture.md");
    let picture = page.split("```").nth(1).unwrap();
    let (mut below, crates) = (BTreeSet::new(), crates());
    for row in picture.lines().rev().map(named_in) {
        for name in &row {
            let needed = dependencies(&crates[name].1);
            let misplaced = Vec::from_iter(needed.difference(&below));
            assert!(misplaced.is_empty(), "{name} must be above {misplaced:?}");
        }
        below.extend(row);
    }
    assert_eq!(below, crates.into_keys().collect());
}

#[test]
fn the_table_has_every_crate() {
    let page = read("docs/architecture.md");
    let first_cells = page
        .lines()
        .filter_map(|it| it.strip_prefix("| ")?.split('|').next());
    let listed = BTreeSet::from_iter(first_cells.flat_map(named_in));
    assert_eq!(listed, crates().into_keys().collect());
}

/// A crate with no example turns doc tests off, so that a run ends with its list of skips.
#[test]
fn doc_tests_are_on_where_there_are_examples() {
    for (name, (directory, manifest)) in crates() {
        let has_example = sources(&directory.join("src")).iter().any(|path| {
            let text = read(path);
            let fences = text.lines().filter_map(|it| Some(it.split_once(" ```")?.1));
            fences
                .step_by(2)
                .any(|language| language.is_empty() || language == "rust")
        });
        assert_eq!(has_example, !manifest.contains("doctest = false"), "{name}");
    }
}

#[test]
fn only_adapters_use_what_has_a_successor() {
    let allowance = ["allow(", "deprecated"].concat();
    for path in ["bins", "crates", "src"]
        .iter()
        .flat_map(|it| sources(&project().join(it)))
    {
        if path.to_string_lossy().contains("/src/released") {
            continue;
        }
        for after in read(&path).split(&allowance).skip(1) {
            let item = after.lines().nth(1).unwrap();
            assert!(
                item.contains("pub use") && item.contains("released::"),
                "{}",
                path.display()
            );
        }
    }
}

#[test]
fn the_contributors_guide_names_files_that_exist() {
    let guide = read("CONTRIBUTING.md");
    let mut base = "";
    for line in guide.lines() {
        if line.starts_with('#') {
            base = "";
        } else if let Some(rest) = line.strip_prefix("Paths are under `") {
            base = rest.split('`').next().unwrap();
        }
        let is_file = |word: &&str| word.ends_with(".rs") && !word.contains(char::is_uppercase);
        for file in line.split('`').skip(1).step_by(2).filter(is_file) {
            let exists = |base| project().join(base).join(file).exists();
            assert!(exists(base) || exists(""), "{file}");
        }
    }
}
