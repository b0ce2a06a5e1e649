//! A database's address that can be pointed at another server, as a DNS name or a load balancer is in a failover.

use std::time::Duration;

use tokio::{
    io::copy_bidirectional,
    net::{TcpListener, TcpStream},
    sync::watch,
};

use super::{Database, database::Cluster};

pub struct Switch {
    pub database: Database,
    target: watch::Sender<String>,
    cuts: watch::Sender<()>,
    silences: watch::Sender<()>,
    delay: watch::Sender<Duration>,
    /// How many connections have been made through it.
    pub connections: watch::Sender<usize>,
}

fn address(cluster: &Cluster) -> String {
    cluster.url.split(['@', '/']).nth(3).unwrap().into()
}

impl Switch {
    pub async fn to(cluster: &Cluster) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
        let url = cluster.url.replace(&address(cluster), &listener.local_addr().unwrap().to_string());
        let switch = Self {
            database: Database::at(url),
            target: watch::Sender::new(address(cluster)),
            cuts: Default::default(),
            silences: Default::default(),
            delay: Default::default(),
            connections: Default::default(),
        };
        let (target, cuts) = (switch.target.clone(), switch.cuts.clone());
        let (silences, delay, connections) =
            (switch.silences.clone(), switch.delay.clone(), switch.connections.clone());
        tokio::spawn(async move {
            while let Ok((client, _)) = listener.accept().await {
                let mut cut = cuts.subscribe();
                connections.send_modify(|count| *count += 1);
                let relayed = relay(client, target.borrow().clone(), *delay.borrow(), silences.subscribe());
                tokio::spawn(async move {
                    tokio::select! {
                        biased;
                        _ = cut.changed() => {}
                        _ = relayed => {}
                    }
                });
            }
        });
        switch
    }

    /// For new connections only.
    pub fn point_at(&self, cluster: &Cluster) {
        self.target.send_replace(address(cluster));
    }

    /// New connections are closed at once, as by a load balancer that has no server.
    pub fn point_nowhere(&self) {
        self.target.send_replace(String::new());
    }

    /// Each new connection takes this long, as a login at a distant server does.
    pub fn delay_logins(&self, delay: Duration) {
        self.delay.send_replace(delay);
    }

    /// The connections that are open carry nothing more, and neither end is told.
    pub fn drop_silently(&self) {
        self.silences.send_replace(());
    }

    /// Closes the connections that are open.
    pub fn cut(&self) {
        self.cuts.send_replace(());
    }
}

async fn relay(
    mut client: TcpStream,
    target: String,
    delay: Duration,
    mut silence: watch::Receiver<()>,
) -> std::io::Result<()> {
    tokio::time::sleep(delay).await;
    let mut server = TcpStream::connect(target).await?;
    client.set_nodelay(true)?;
    server.set_nodelay(true)?;
    tokio::select! {
        biased;
        Ok(()) = silence.changed() => std::future::pending().await,
        copied = copy_bidirectional(&mut client, &mut server) => copied.map(drop),
    }
}
