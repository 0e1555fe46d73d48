//! Lists the cases in `cases/*.json`, so that each becomes a test with no list to keep by hand.

use std::{collections::BTreeMap, env, error::Error, fs, path::Path};

use serde_json::value::RawValue;

fn main() -> Result<(), Box<dyn Error>> {
    println!("cargo::rerun-if-changed=cases");
    let mut paths =
        fs::read_dir("cases")?.map(|file| Ok(file?.path())).collect::<Outcome<Vec<_>>>()?;
    paths.retain(|path| path.extension().is_some_and(|extension| extension == "json"));
    paths.sort();

    let (mut groups, mut cases) = (String::new(), String::new());
    for path in paths {
        let file = identifier(&path.file_stem().unwrap_or_default().to_string_lossy());
        groups += &format!("{file} [plain indexed] {{");
        for (name, section, json) in read(&path).map_err(|e| format!("{}: {e}", path.display()))? {
            let section = section.unwrap_or_else(|| file.clone());
            groups += &format!("{name}: {section:?},");
            cases += &format!("(\"cases::{file}::{name}\", {section:?}, {json:?}),\n");
        }
        groups += "}\n";
    }
    let code = format!(
        "/// The name, the section and the JSON of each case.
         pub(crate) const CASES: &[(&str, &str, &str)] = &[{cases}];

         #[doc(hidden)]
         #[macro_export]
         macro_rules! __cases {{ ($then:ident) => {{ $then! {{ cases {groups} }} }} }}"
    );
    Ok(fs::write(Path::new(&env::var("OUT_DIR")?).join("cases.rs"), code)?)
}

type Outcome<T> = Result<T, Box<dyn Error>>;

fn read(path: &Path) -> Outcome<Vec<(String, Option<String>, String)>> {
    let cases: Vec<Box<RawValue>> = serde_json::from_str(&fs::read_to_string(path)?)?;
    let entry = |case: Box<RawValue>| {
        let keys: BTreeMap<String, &RawValue> = serde_json::from_str(case.get())?;
        let text = |key| keys.get(key).map(|json| serde_json::from_str::<String>(json.get()));
        let name = text("name").ok_or("a case has no name")??;
        Ok((identifier(&name), text("section").transpose()?, case.get().to_owned()))
    };
    cases.into_iter().map(entry).collect()
}

/// `"$regex is JavaScript's"` becomes `regex_is_javascripts`.
fn identifier(name: &str) -> String {
    let name = name.to_lowercase().replace('\'', "");
    let words = name.split(|c: char| !c.is_ascii_alphanumeric()).filter(|word| !word.is_empty());
    Vec::from_iter(words).join("_")
}
