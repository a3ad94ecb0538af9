//! The plug-ins of all roles, by name.

use super::plugin::{Id, Plugin};
use super::{
    branching, count, detect, heuristics, presolve, propagators, reformulate, separators,
    shortcuts, tightening,
};

/// In the order in which a solve first meets the roles.
pub fn all() -> impl Iterator<Item = &'static Id> {
    fn ids<T>(list: &'static [Plugin<T>]) -> impl Iterator<Item = &'static Id> {
        list.iter().map(|plugin| plugin.id)
    }
    ids(shortcuts::PLUGINS)
        .chain(ids(reformulate::PLUGINS))
        .chain(ids(presolve::PLUGINS))
        .chain(ids(detect::PLUGINS))
        .chain(ids(propagators::PLUGINS))
        .chain(ids(tightening::PLUGINS))
        .chain(ids(separators::PLUGINS))
        .chain(ids(heuristics::PLUGINS))
        .chain(ids(branching::PLUGINS))
        .chain(ids(count::PLUGINS))
}

/// The message for the first of `names` that no plug-in has.
pub fn check_names(names: &[String]) -> Result<(), String> {
    let Some(name) = names
        .iter()
        .find(|name| !all().any(|id| id.is_called(name)))
    else {
        return Ok(());
    };
    let spellings = all().flat_map(|id| [id.name.to_string(), id.to_string()]);
    let closest = spellings.min_by_key(|known| strsim::damerau_levenshtein(known, name));
    let closest = closest.unwrap_or_default();
    Err(format!(
        "disable: no plug-in is called {name:?}; the closest is {closest}, and outlev=2 lists all"
    ))
}

#[test]
fn the_parameters_page_describes_every_plugin() {
    let page = include_str!("../../docs/guide/parameters.md");
    let missing: Vec<_> = all()
        .filter(|id| !page.contains(&format!("| `{id}` |")))
        .collect();
    assert!(missing.is_empty(), "{missing:?}");
}

#[test]
fn a_wrong_name_gets_a_suggestion() {
    assert_eq!(
        check_names(&["cone".into(), "separator.rlt".into()]),
        Ok(())
    );
    let message = check_names(&["gomery".into()]).unwrap_err();
    assert!(message.contains("the closest is gomory"), "{message}");
    assert!(check_names(&["heuristic.cone".into()]).is_err());
}

#[test]
fn the_page_on_plugins_shows_a_real_one() {
    let page = include_str!("../../docs/internals/plug-ins.md");
    assert!(page.contains(include_str!("separators/implied_bound.rs")));
}
