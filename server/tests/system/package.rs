//! Which database a command works on, and the Debian package as its manual uses it.

use std::{
    fs,
    io::{BufRead, BufReader, Write},
    process::{Child, Command, Stdio},
};

use orgtree_testkit::*;

use crate::process::*;

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
async fn every_command_says_which_database_it_uses_and_why() {
    let (w, other) = (World::new(Engine::Postgres).await, World::new(Engine::Sqlite).await);
    let (settings, backup) = (w.database.file("settings"), w.database.file("backup"));
    let url = w.database.url.replace("orgtree@", "orgtree:hunter2@");
    fs::write(&settings, format!("ORGTREE_DATABASE='{url}'\nORGTREE_PUBLIC_URL=https://orgtree.example.com\n"))
        .unwrap();
    let command = || {
        let mut command = orgtree(&other.database);
        command.env_remove("ORGTREE_DATABASE").env("ORGTREE_SETTINGS", &settings);
        command
    };
    let (place, name) = url.rsplit_once('@').unwrap().1.split_once('/').unwrap();
    let line = format!("Using the PostgreSQL database {name} at {place} (set in {settings}).\n");
    for words in
        [&["verify"][..], &["backup", &backup], &["restore", "--replace", &backup], &["recover", "boss@example.com"]]
    {
        let output = command().args(words).output().unwrap();
        assert!(output.status.success(), "{output:?}");
        let [printed, logged] = [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
        assert!(logged.contains(&line) && logged.contains("Orgtree's schema is public."), "{logged}");
        assert!(!printed.contains("Using") && !format!("{printed}{logged}").contains("hunter2"), "{printed}");
        assert_eq!(printed.contains("https://orgtree.example.com/recover"), words[0] == "recover");
    }
    let log = w.database.file("log");
    assert!(!Server::start(command().stderr(fs::File::create(&log).unwrap())).printed.contains("Using"));
    assert!(fs::read_to_string(&log).unwrap().contains(&line));

    let file = format!("Using the SQLite file {}", other.database.file("orgtree.db"));
    let by_variable = printed(command().env("ORGTREE_DATABASE", &other.database.url).arg("verify")).unwrap();
    assert!(by_variable.contains(&format!("{file} (set by ORGTREE_DATABASE).")), "{by_variable}");
    let by_flag = printed(command().args(["verify", "--database", &other.database.url])).unwrap();
    assert!(by_flag.contains(&format!("{file} (set by --database).")), "{by_flag}");
    fs::remove_file(&settings).unwrap();
    assert!(printed(command().current_dir(other.database.file("")).arg("verify")).unwrap_err().contains("cannot read"));
}

/// This machine as it would be with the package installed. Every change is made in a mount namespace, and ends with it.
struct Host(Child);

const INSTALL: &str = r#"
    "$PROJECT/scripts/package" "$0/dist" "$BINARY" >&2
    mkdir "$0/changes" && mount -t tmpfs tmpfs "$0/changes"
    for folder in etc usr var; do
      mkdir "$0/changes/$folder" "$0/changes/$folder.work"
      mount -t overlay overlay -o "lowerdir=/$folder,upperdir=$0/changes/$folder,workdir=$0/changes/$folder.work" /$folder
    done
    # So that the package finds no systemd to talk to, and nothing of a real installation.
    mount -t tmpfs tmpfs /run
    rm -rf /etc/orgtree /var/lib/orgtree
    dpkg --force-confmiss --install "$0"/dist/*.deb >&2
    echo installed && cat"#;

impl Host {
    fn with_the_package(scratch: &str) -> Self {
        let mut command = Command::new("unshare");
        command.args(["--mount", "bash", "-euc", INSTALL, scratch]).stdin(Stdio::piped()).stdout(Stdio::piped());
        command.env("PROJECT", concat!(env!("CARGO_MANIFEST_DIR"), "/..")).env("BINARY", env!("CARGO_BIN_EXE_orgtree"));
        let (mut child, mut line) = (command.spawn().unwrap(), String::new());
        BufReader::new(child.stdout.as_mut().unwrap()).read_line(&mut line).unwrap();
        assert_eq!(line, "installed\n");
        Self(child)
    }

    fn command(&self, user: &str) -> Command {
        let mut command = Command::new("nsenter");
        command.env_clear().env("PATH", "/usr/sbin:/usr/bin:/sbin:/bin");
        command.args(["--mount", "--target", &self.0.id().to_string(), "setpriv", "--init-groups", "--reuid", user]);
        command.args(["--regid", if user == "nobody" { "nogroup" } else { user }]);
        command
    }

    /// The unit's program, as its user. It reads the settings file as systemd would have.
    fn service(&self) -> Server {
        Server::start(self.command("orgtree").args(["env", "--chdir", "/var/lib/orgtree", "/usr/bin/orgtree"]))
    }

    fn set(&self, line: &str) {
        printed(self.command("root").args(["sh", "-c", r#"echo "$0" >>/etc/orgtree/orgtree.env"#, line])).unwrap();
    }

    /// The line of the manual that runs this subcommand.
    fn as_the_manual_says(&self, subcommand: &str, more: &[&str]) -> Result<String, String> {
        let manual = include_str!("../../../docs/deployment.md");
        let start = format!("sudo -u orgtree orgtree {subcommand}");
        let line = manual.lines().find(|line| line.starts_with(&start)).unwrap().split('#').next().unwrap();
        printed(self.command("orgtree").args(line.split_whitespace().skip(3)).args(more))
    }
}

impl Drop for Host {
    fn drop(&mut self) {
        drop(self.0.stdin.take());
        self.0.wait().unwrap();
    }
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
async fn the_installed_package_is_switched_to_postgresql_backed_up_and_restored_as_the_manual_says() {
    if printed(Command::new("id").arg("-u")).unwrap().trim() != "0" || Command::new("dpkg").output().is_err() {
        assert!(std::env::var("CI").as_deref() != Ok("true"), "installing the package needs root and dpkg");
        return writeln!(std::io::stderr(), "skipped: installing the package needs root and dpkg").unwrap();
    }
    let postgres = Database::new(Engine::Postgres).await;
    let host = Host::with_the_package(&postgres.file(""));
    host.set(&format!("ORGTREE_LISTEN=127.0.0.1:0\nORGTREE_ADMIN_EMAIL=boss@example.com\nORGTREE_ADMIN_TOKEN={TOKEN}"));
    host.set("ORGTREE_LOG_LEVEL=warn");
    host.service().boss().root("From SQLite").await;
    assert!(host.as_the_manual_says("backup", &[]).unwrap().contains("SQLite file /var/lib/orgtree/orgtree.db"));

    host.set(&format!("ORGTREE_DATABASE={}", postgres.url));
    host.as_the_manual_says("restore", &[]).unwrap();
    let service = host.service();
    let boss = service.boss();
    boss.root("In PostgreSQL").await;
    let said = host.as_the_manual_says("backup", &[]).unwrap();
    assert!(said.contains("PostgreSQL database test_") && said.contains("(set in /etc/orgtree/orgtree.env)"), "{said}");
    boss.root("Too late").await;
    host.as_the_manual_says("restore", &["--replace"]).unwrap();
    assert_eq!(boss.names("/orgs").await, ["From SQLite", "In PostgreSQL"]);
    assert_eq!(postgres.count("orgs").await, 2);
    assert!(host.as_the_manual_says("verify", &[]).unwrap().ends_with("The database is sound.\n"));

    let stranger = printed(host.command("nobody").args(["orgtree", "backup", "/run/backup"])).unwrap_err();
    assert!(stranger.contains("cannot read the service's settings"), "{stranger}");
    host.set("ORGTREE_DATABASE=sqlite://orgtree.db");
    assert!(host.as_the_manual_says("verify", &[]).unwrap().contains("SQLite file /var/lib/orgtree/orgtree.db"));
}
