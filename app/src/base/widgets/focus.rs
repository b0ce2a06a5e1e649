//! Where the keyboard goes when the page changes under it.
//!
//! Drawing a list again reuses its elements, so the button that removed one person may now remove the next.

use std::iter::successors;

use wasm_bindgen::JsCast;
use web_sys::{Element, HtmlElement};

use super::*;

pub fn focus_in(within: NodeRef<html::Div>, selector: &str) {
    if let Some(found) = within.try_get_untracked().flatten().and_then(|area| area.query_selector(selector).ok()?) {
        focus(&found);
    }
}

/// Gives the keyboard to part of a page that has loaded, unless the user has taken it elsewhere while they waited.
pub fn focus_on_arrival(element: &Element, here: Here) {
    let is_in_use = FocusedControl::now().is_some_and(|spot| spot.control.id() != "main");
    if !is_in_use || here.focus_claim.try_get_untracked().is_some_and(|claim| claim.is_valid()) {
        focus(element);
    }
}

fn focus(element: &Element) {
    let _ = element.unchecked_ref::<HtmlElement>().focus();
}

fn children(parent: &Element) -> impl Iterator<Item = Element> + use<> {
    successors(parent.first_element_child(), Element::next_element_sibling)
}

/// What a row is about: where its first link leads, or else what it starts with.
fn subject(row: &Element) -> Option<String> {
    let link = row.query_selector("a[href]").ok()?.and_then(|link| link.get_attribute("href"));
    link.or_else(|| row.first_element_child()?.text_content())
}

/// A control, and what it stood for when it had the keyboard.
#[derive(Clone)]
pub(super) struct FocusedControl {
    control: Element,
    area: Option<Element>,
    row: Option<Row>,
}

#[derive(Clone)]
struct Row {
    list: Element,
    subject: Option<String>,
    /// Those of the whole list.
    subjects: Vec<Option<String>>,
    /// Which child each element is, from the control up to the row.
    child_indexes: Vec<usize>,
}

impl Row {
    fn around(control: &Element) -> Option<Self> {
        let row = control.closest("tbody > tr, .lines > li").ok()??;
        let list = row.parent_element()?;
        let steps = successors(Some(control.clone()), |inner| inner.parent_element()).take_while(|inner| *inner != row);
        let child_indexes =
            steps.map(|inner| successors(inner.previous_element_sibling(), Element::previous_element_sibling).count());
        Some(Self { subject: subject(&row), subjects: subjects(&list), child_indexes: child_indexes.collect(), list })
    }

    /// The same control of the same row, unless there is any doubt which that is.
    fn control(&self) -> Option<Element> {
        let is_alone = |subjects: &[Option<String>]| subjects.iter().filter(|one| **one == self.subject).count() == 1;
        if !is_alone(&self.subjects) || !is_alone(&subjects(&self.list)) {
            return None;
        }
        let row = children(&self.list).find(|row| subject(row) == self.subject)?;
        self.child_indexes.iter().rev().try_fold(row, |outer, index| children(&outer).nth(*index))
    }
}

fn subjects(list: &Element) -> Vec<Option<String>> {
    children(list).map(|row| subject(&row)).collect()
}

impl FocusedControl {
    pub(super) fn now() -> Option<Self> {
        let control = document().active_element().filter(|element| element.tag_name() != "BODY")?;
        Some(Self { area: control.closest("section, dialog").ok()?, row: Row::around(&control), control })
    }

    /// Gives the keyboard back to the control, or to the part of the page that it was in.
    pub(super) fn restore(&self) {
        match &self.row {
            Some(row) if subjects(&row.list) != row.subjects => self.focus_or_fall_back(row.control()),
            _ => self.focus_or_fall_back(Some(self.control.clone())),
        }
    }

    fn focus_or_fall_back(&self, control: Option<Element>) {
        if let Some(control) = control.filter(|control| control.is_connected()) {
            return focus(&control);
        }
        if let Some(area) =
            self.area.clone().filter(|area| area.is_connected()).or(document().get_element_by_id("main"))
        {
            let _ = area.set_attribute("tabindex", "-1");
            focus(&area);
        }
    }
}

/// Called as a list is about to be drawn again. Afterwards the keyboard is on the row that it was on, or on no row.
pub fn keep_focus() {
    let is_live = use_context::<Client>().is_some_and(|client| client.live.get_untracked());
    let Some(spot) = is_live.then(FocusedControl::now).flatten() else { return };
    let Some(row) = spot.row.clone() else { return };
    queue_microtask(move || {
        if FocusedControl::now().is_none_or(|now| now.control == spot.control) {
            spot.focus_or_fall_back(row.control());
        }
    });
}
