//! What the checker needs from a Cargo.toml.

use toml::Spanned;
use toml::de::{DeTable, DeValue};

const DEPENDENCY_TABLES: [&str; 3] = ["dependencies", "dev-dependencies", "build-dependencies"];

pub struct Manifest {
    pub package: Option<String>,
    pub members: Vec<String>,
    /// The root files that it names for its library, binaries and build script.
    pub crate_roots: Vec<String>,
    pub dependencies: Vec<Dependency>,
    /// Those that members inherit with `workspace = true`.
    pub workspace_dependencies: Vec<Dependency>,
}

pub struct Dependency {
    pub key: String,
    /// Differs from the key if the dependency is renamed.
    pub package: String,
    pub line: usize,
}

impl Manifest {
    pub fn parse(text: &str) -> Result<Manifest, toml::de::Error> {
        let document = DeTable::parse(text)?;
        let top = Spanned::new(document.span(), DeValue::Table(document.into_inner()));
        let platforms = entries(find(&top, &["target"])).map(|(_, platform)| platform);
        let dependencies = platforms
            .chain([&top])
            .flat_map(|section| DEPENDENCY_TABLES.map(|table| find(section, &[table])))
            .flat_map(|table| dependencies_in(table, text));
        let crate_roots = elements(find(&top, &["bin"]))
            .chain(find(&top, &["lib"]))
            .filter_map(|target| string(target, &["path"]))
            .chain(string(&top, &["package", "build"]));
        let members = elements(find(&top, &["workspace", "members"]));
        let inherited = find(&top, &["workspace", "dependencies"]);
        Ok(Manifest {
            package: string(&top, &["package", "name"]),
            members: members.filter_map(|member| string(member, &[])).collect(),
            crate_roots: crate_roots.collect(),
            dependencies: dependencies.collect(),
            workspace_dependencies: dependencies_in(inherited, text),
        })
    }
}

type Value<'t> = Spanned<DeValue<'t>>;

fn find<'v, 't>(value: &'v Value<'t>, keys: &[&str]) -> Option<&'v Value<'t>> {
    keys.iter()
        .try_fold(value, |table, key| table.get_ref().get(*key))
}

fn string(value: &Value, keys: &[&str]) -> Option<String> {
    find(value, keys)?.get_ref().as_str().map(str::to_owned)
}

fn elements<'v, 't>(array: Option<&'v Value<'t>>) -> impl Iterator<Item = &'v Value<'t>> {
    let array = array.and_then(|array| array.get_ref().as_array());
    array.into_iter().flatten()
}

fn entries<'v, 't>(table: Option<&'v Value<'t>>) -> impl Iterator<Item = (String, &'v Value<'t>)> {
    let table = table.and_then(|table| table.get_ref().as_table());
    let entries = table.into_iter().flatten();
    entries.map(|(key, value)| (key.get_ref().to_string(), value))
}

fn dependencies_in(table: Option<&Value>, text: &str) -> Vec<Dependency> {
    let dependencies = entries(table).map(|(key, value)| Dependency {
        package: string(value, &["package"]).unwrap_or_else(|| key.clone()),
        line: text[..value.span().start].matches('\n').count() + 1,
        key,
    });
    dependencies.collect()
}
