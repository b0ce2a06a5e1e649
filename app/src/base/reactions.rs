//! Doing something whenever what it reads has changed.

use leptos::prelude::Effect;

/// An `Effect`. Its work is boxed, so that the client holds the code that runs it once.
pub fn react(work: impl FnMut() + 'static) {
    fn run(mut work: Box<dyn FnMut()>) {
        Effect::new(move |_: Option<()>| work());
    }
    run(Box::new(work));
}
