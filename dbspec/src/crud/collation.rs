//! MongoDB's collation document, as an ICU4X collator.

use dbspec_core::engine::Collation;

use super::input::{invalid_query, string};
use crate::{Document, Result};

/// `None` is the `simple` collation: by code point.
pub(super) fn parse(settings: &Document) -> Result<Option<Collation>> {
    match string(&settings["locale"]).map_err(|error| error.context("`locale`"))? {
        "simple" if settings.len() == 1 => Ok(None),
        "simple" => Err(invalid_query("the locale \"simple\" takes no other settings")),
        locale => collator(locale, settings).map(Some),
    }
}

#[cfg(not(feature = "collation"))]
fn collator(_: &str, _: &Document) -> Result<Collation> {
    let message = "this build has no collations; turn on the `collation` feature of dbspec-rs";
    Err(crate::Error::new(crate::ErrorKind::Unsupported, message))
}

#[cfg(feature = "collation")]
use icu::collator;

#[cfg(feature = "collation")]
mod icu {
    use dbspec_core::{adapter::quote, engine::Collation};
    use icu_collator::{
        Collator, CollatorPreferences,
        options::{AlternateHandling, CaseLevel, CollatorOptions, MaxVariable, Strength},
        preferences::{CollationCaseFirst, CollationNumericOrdering},
    };
    use icu_locale_core::Locale;

    use crate::{
        Document, Result, Value,
        crud::input::{invalid_query, unsupported},
    };

    pub(super) fn collator(locale: &str, settings: &Document) -> Result<Collation> {
        let mut preferences = preferences(locale)?;
        let mut options = CollatorOptions::default();
        for (name, value) in settings.iter() {
            match name {
                "locale" => {}
                "strength" => {
                    use Strength::{Identical, Primary, Quaternary, Secondary, Tertiary};
                    let levels = [Primary, Secondary, Tertiary, Quaternary, Identical];
                    options.strength = choose(name, value, [1, 2, 3, 4, 5], levels)?;
                }
                "caseLevel" => {
                    let levels = [CaseLevel::On, CaseLevel::Off];
                    options.case_level = choose(name, value, [true, false], levels)?;
                }
                "caseFirst" => {
                    use CollationCaseFirst::{False, Lower, Upper};
                    preferences.case_first =
                        choose(name, value, ["upper", "lower", "off"], [Upper, Lower, False])?;
                }
                "numericOrdering" => {
                    use CollationNumericOrdering::{False, True};
                    preferences.numeric_ordering =
                        choose(name, value, [true, false], [True, False])?;
                }
                "alternate" => {
                    use AlternateHandling::{NonIgnorable, Shifted};
                    options.alternate_handling =
                        choose(name, value, ["non-ignorable", "shifted"], [NonIgnorable, Shifted])?;
                }
                "maxVariable" => {
                    use MaxVariable::{Punctuation, Space};
                    options.max_variable =
                        choose(name, value, ["punct", "space"], [Punctuation, Space])?;
                }
                // ICU4X always normalizes; `false` only permits a shortcut.
                "normalization" => _ = choose(name, value, [true, false], [(), ()])?,
                // ICU4X takes this from the locale alone, and only Canadian French has it.
                "backwards" => {
                    let backwards = choose(name, value, [true, false], [true, false])?;
                    if backwards != Some(matches!(locale, "fr_CA" | "fr-CA")) {
                        return Err(unsupported("`backwards` other than as the locale has it"));
                    }
                }
                "version" => return Err(unsupported("a collation's `version`")),
                _ => return Err(invalid_query(format!("{} is not a setting", quote(name)))),
            }
        }
        let collator = Collator::try_new(preferences, options)
            .map_err(|error| unsupported(format_args!("the locale {}: {error}", quote(locale))))?;
        Ok(Collation::new(move |a, b| collator.compare(a, b)))
    }

    /// Reads a BCP 47 tag, or MongoDB's spelling of one: `de_AT@collation=phonebook`.
    fn preferences(locale: &str) -> Result<CollatorPreferences> {
        let tag = locale
            .replace('_', "-")
            .replace("=phonebook", "=phonebk")
            .replace("=traditional", "=trad")
            .replace("=dictionary", "=dict")
            .replace("@collation=", "-u-co-");
        let parsed = Locale::try_from_str(&tag).map_err(|_| {
            invalid_query(format!("{} is not a locale, as \"en_US\" is", quote(locale)))
        })?;
        Ok(parsed.into())
    }

    fn choose<T, const N: usize>(
        name: &str,
        value: &Value,
        spellings: [impl Into<Value>; N],
        meanings: [T; N],
    ) -> Result<Option<T>> {
        let spellings = spellings.map(Into::into);
        match spellings.iter().zip(meanings).find(|(spelling, _)| *spelling == value) {
            Some((_, meaning)) => Ok(Some(meaning)),
            None => {
                Err(invalid_query(format!("`{name}` must be one of {}", Value::from(spellings))))
            }
        }
    }
}
