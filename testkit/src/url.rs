//! Changes one part of a server's URL. The `url` crate cannot: MongoDB's URLs may list several hosts.

use std::fmt;

/// `url` with `name` as its database, or as its prefix on CouchDB, or its schema on PostgreSQL.
pub fn with_database(url: &str, name: &str) -> String {
    let mut url = ServerUrl::parse(url);
    if url.is_postgres() {
        url.set_option("schema", name);
        return url.to_string();
    }
    // MongoDB looks a user up in the URL's database, unless it is told where.
    if url.is_mongodb() && url.login.is_some() && url.option("authSource").is_none() {
        url.set_option("authSource", if url.database.is_empty() { "admin" } else { url.database });
    }
    url.database = name;
    url.to_string()
}

/// `url` with these credentials, which are not escaped.
pub fn with_login(url: &str, user: &str, password: &str) -> String {
    let login = format!("{user}:{password}");
    ServerUrl { login: Some(&login), ..ServerUrl::parse(url) }.to_string()
}

/// `url` with the option `key` set to `value`.
pub fn with_option(url: &str, key: &str, value: &str) -> String {
    let mut url = ServerUrl::parse(url);
    url.set_option(key, value);
    url.to_string()
}

pub(crate) struct ServerUrl<'a> {
    scheme: &'a str,
    pub login: Option<&'a str>,
    pub hosts: &'a str,
    database: &'a str,
    options: Vec<(&'a str, &'a str)>,
}

impl<'a> ServerUrl<'a> {
    pub fn parse(url: &'a str) -> Self {
        let (scheme, rest) = url.split_once("://").expect("a server's URL has a scheme");
        let (rest, options) = rest.split_once('?').unwrap_or((rest, ""));
        let (authority, database) = rest.split_once('/').unwrap_or((rest, ""));
        let (login, hosts) = match authority.rsplit_once('@') {
            Some((login, hosts)) => (Some(login), hosts),
            None => (None, authority),
        };
        let options = options.split('&').filter_map(|option| option.split_once('=')).collect();
        Self { scheme, login, hosts, database, options }
    }

    pub fn is_mongodb(&self) -> bool {
        self.scheme.starts_with("mongodb")
    }

    pub fn is_postgres(&self) -> bool {
        self.scheme.starts_with("postgres")
    }

    /// The first host, with its port.
    pub fn address(&self) -> String {
        let host = self.hosts.split(',').next().unwrap_or_default();
        match host.rsplit_once(':') {
            Some((_, port)) if port.parse::<u16>().is_ok() => host.to_owned(),
            _ if self.is_mongodb() => format!("{host}:27017"),
            _ if self.is_postgres() => format!("{host}:5432"),
            _ => format!("{host}:5984"),
        }
    }

    pub fn set_option(&mut self, key: &'a str, value: &'a str) {
        self.options.retain(|(other, _)| !other.eq_ignore_ascii_case(key));
        self.options.push((key, value));
    }

    fn option(&self, key: &str) -> Option<&str> {
        self.options.iter().find(|(other, _)| other.eq_ignore_ascii_case(key)).map(|pair| pair.1)
    }
}

impl fmt::Display for ServerUrl<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}://", self.scheme)?;
        if let Some(login) = self.login {
            write!(f, "{login}@")?;
        }
        write!(f, "{}/{}", self.hosts, self.database)?;
        for (i, (key, value)) in self.options.iter().enumerate() {
            write!(f, "{}{key}={value}", if i == 0 { '?' } else { '&' })?;
        }
        Ok(())
    }
}
