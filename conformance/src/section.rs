use std::fmt;

/// The numbered sections of dbspec v1.0 that state a behaviour, in order.
const NUMBERED: [(&str, &str); 21] = [
    ("2.1", "Document"),
    ("2.2", "Identity and nullability"),
    ("3", "Logical database model"),
    ("4", "Core collection interface"),
    ("5.1", "Query object shape"),
    ("5.2", "Predicate forms"),
    ("5.3", "Predicate semantics"),
    ("5.4", "Logical operators"),
    ("6.1", "limit and skip"),
    ("6.2", "sort"),
    ("6.3", "fields"),
    ("7.1", "all"),
    ("7.2", "get"),
    ("7.3", "count"),
    ("8.1", "Forms of set"),
    ("8.2", "General rules of set"),
    ("8.3", "Insert and upsert"),
    ("8.4", "Update and upsert by query"),
    ("8.5", "Delete"),
    ("9", "Adapter responsibilities"),
    ("10", "Escape hatch"),
];

/// What a test is about: a section of the specification, or a subject that it leaves open.
///
/// Sections sort as the specification has them, with the subjects after.
///
/// ```
/// let mut sections = Vec::from_iter(dbspec_conformance::tests().iter().map(|test| test.section()));
/// sections.sort();
/// assert_eq!(sections[0].to_string(), "§2.1 Document");
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Section {
    position: usize,
    key: &'static str,
}

impl Section {
    /// From a number such as `"5.3"`, or a subject such as `"limits"`.
    pub(crate) fn new(key: &'static str) -> Self {
        let position = NUMBERED.iter().position(|(number, _)| *number == key);
        Self { position: position.unwrap_or(NUMBERED.len()), key }
    }
}

impl fmt::Display for Section {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match NUMBERED.get(self.position) {
            Some((number, title)) => f.pad(&format!("§{number} {title}")),
            None => f.pad(self.key),
        }
    }
}
