//! A write with its idempotency key. However often it is sent, the server acts on it once.

use leptos::{prelude::*, task::spawn_local};
use orgtree_core::{ids::EventId, problem::Problem};

use super::{
    WriteCall,
    call::{Answer, Request, refusal},
    client::Client,
};

#[derive(Clone)]
pub struct Attempt {
    request: Request,
    key: Option<String>,
    can_be_undone: bool,
}

pub enum Fate {
    /// With the event by which it can be undone.
    Done(Answer, Option<EventId>),
    Refused(Problem),
    /// It may or may not have been done.
    Unknown(Problem),
}

impl Attempt {
    pub fn of<T>(write: WriteCall<T>) -> Self {
        // `randomUUID` is not there on plain http.
        let mut random = [0; 16];
        let _ = window().crypto().map(|crypto| crypto.get_random_values_with_u8_array(&mut random));
        let key = write.takes_a_key.then(|| format!("{:032x}-{}", u128::from_le_bytes(random), js_sys::Date::now()));
        Self { request: write.call.request, key, can_be_undone: write.can_be_undone }
    }

    pub fn has_a_key(&self) -> bool {
        self.key.is_some()
    }

    pub fn repeats(&self, other: &Self) -> bool {
        self.request == other.request
    }

    pub fn send(self, client: Client, then: impl FnOnce(Fate) + 'static) {
        let check = client.sign_in_check();
        spawn_local(async move {
            let (answer, event) = self.request.send(self.key.as_deref(), None).await;
            check(&answer);
            let fate = match answer.0 {
                200..300 => Fate::Done(answer, event.filter(|_| self.can_be_undone)),
                // A proxy can give up on a request that the server goes on with, and a commit can lose its answer.
                0 | 502..=504 => Fate::Unknown(refusal(answer.0, &answer.1)),
                status => Fate::Refused(refusal(status, &answer.1)),
            };
            untrack(|| then(fate));
        });
    }
}
