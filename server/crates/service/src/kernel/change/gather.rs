//! Loading what the laws and the assessment say that they need, and running them.

use orgtree_core::change::{Change, Effect, Judgement, Topic, Whom};
use orgtree_logging::internal;

use super::{Draft, run_blocking};
use crate::Result;

impl Draft<'_> {
    /// After this, the change can be judged, and with `Whom::Everyone` assessed.
    pub async fn gather(&mut self, whom: Whom) -> Result<()> {
        Box::pin(self.settle_owner_grants()).await?;
        let departures = self.departures().await?;
        let maker = self.caller.and_then(|caller| caller.maker).and_then(|maker| Some((maker.id, maker.ends_by?)));
        if let Some((maker, until)) = maker {
            self.change.learn_token_maker(maker, until);
        }
        let whom = if departures.is_empty() && maker.is_none() { whom } else { Whom::Everyone };
        self.gather_topics(Topic::BEFORE_SETTLING, whom).await?;
        self.change.settle();
        self.gather_topics(Topic::AFTER_SETTLING, whom).await?;
        self.learn_departures(departures).await
    }

    async fn gather_topics(&mut self, topics: &[Topic], whom: Whom) -> Result<()> {
        for topic in topics {
            let needs = run_blocking(self.change.size(), || self.change.needs(*topic, whom));
            self.load_needs(needs).await?;
        }
        Ok(())
    }

    pub fn assess(&self) -> Result<Vec<Effect>> {
        run_blocking(self.change.size(), || self.change.try_assess()).map_err(internal)
    }
}

pub fn judge(change: &Change) -> Result<Judgement<'_>> {
    run_blocking(change.size(), || change.try_judge()).map_err(internal)
}
