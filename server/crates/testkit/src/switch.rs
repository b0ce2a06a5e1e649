//! A database's address that can be pointed at another server, as a DNS name or a load balancer is in a failover.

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
        };
        let (target, cuts) = (switch.target.clone(), switch.cuts.clone());
        tokio::spawn(async move {
            while let Ok((client, _)) = listener.accept().await {
                let mut cut = cuts.subscribe();
                let relayed = relay(client, target.borrow().clone());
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

    /// Closes the connections that are open.
    pub fn cut(&self) {
        self.cuts.send_replace(());
    }
}

async fn relay(mut client: TcpStream, target: String) -> std::io::Result<()> {
    let mut server = TcpStream::connect(target).await?;
    client.set_nodelay(true)?;
    server.set_nodelay(true)?;
    copy_bidirectional(&mut client, &mut server).await.map(drop)
}
