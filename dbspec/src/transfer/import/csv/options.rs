use crate::transfer::import::summary::ColumnType;

/// How to read CSV, where the file itself does not say. Most files need none of this: an import finds
/// the separator, the header and the columns' types, and if it cannot, its error names what to set.
///
/// ```
/// # #[tokio::main] async fn main() -> dbspec::Result<()> {
/// # let users = dbspec::open("memory://").await?.collection("users")?;
/// # use dbspec::{by_id, doc, transfer::{self, Csv}};
/// let options = Csv::new().missing("n/a");
/// transfer::import(&users, &b"id;age\nada;36\nbob;n/a\n"[..]).csv(options).await?;
/// assert_eq!(users.get(by_id("ada")).await?, Some(doc! { "id": "ada", "age": 36 }));
/// # Ok(()) }
/// ```
///
/// # Errors
/// The import fails with `InvalidQuery`, before it stores anything, if an option cannot hold or names
/// a column or a line that the input lacks.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[must_use]
pub struct Csv {
    pub(in crate::transfer::import) separator: Option<char>,
    pub(super) ignores_quotes: bool,
    pub(super) header_line: Option<u64>,
    pub(super) columns: Option<Vec<String>>,
    pub(super) skipped_lines: Vec<u64>,
    pub(super) types: Vec<(String, ColumnType)>,
    pub(super) missing: Vec<String>,
    pub(super) decimal: Option<char>,
    pub(super) date_format: Option<String>,
}

impl Csv {
    /// Leaves everything to be found from the content.
    ///
    /// ```
    /// # #[tokio::main] async fn main() -> dbspec::Result<()> {
    /// # let users = dbspec::open("memory://").await?.collection("users")?;
    /// # use dbspec::{by_id, doc, transfer::{self, Csv}};
    /// let options = Csv::new();
    /// transfer::import(&users, &b"id\tage\nada\t36\n"[..]).csv(options).await?;
    /// assert_eq!(users.get(by_id("ada")).await?, Some(doc! { "id": "ada", "age": 36 }));
    /// # Ok(()) }
    /// ```
    pub fn new() -> Self {
        Self::default()
    }

    /// Reads any text as CSV that is split at this ASCII character. A comma, a semicolon, a tab and `|`
    /// are found without it.
    ///
    /// ```
    /// # #[tokio::main] async fn main() -> dbspec::Result<()> {
    /// # let users = dbspec::open("memory://").await?.collection("users")?;
    /// # use dbspec::{by_id, doc, transfer::{self, Csv}};
    /// let options = Csv::new().separator(':');
    /// transfer::import(&users, &b"id:shell\nada:/bin/sh\n"[..]).csv(options).await?;
    /// assert_eq!(users.get(by_id("ada")).await?, Some(doc! { "id": "ada", "shell": "/bin/sh" }));
    /// # Ok(()) }
    /// ```
    pub fn separator(self, separator: char) -> Self {
        Self { separator: Some(separator), ..self }
    }

    /// Takes `"` as an ordinary character, as some tab-separated files need.
    ///
    /// ```
    /// # #[tokio::main] async fn main() -> dbspec::Result<()> {
    /// # let users = dbspec::open("memory://").await?.collection("users")?;
    /// # use dbspec::{by_id, doc, transfer::{self, Csv}};
    /// let options = Csv::new().no_quotes();
    /// transfer::import(&users, &b"id\tsaid\nada\t\"Well\n"[..]).csv(options).await?;
    /// assert_eq!(users.get(by_id("ada")).await?, Some(doc! { "id": "ada", "said": "\"Well" }));
    /// # Ok(()) }
    /// ```
    pub fn no_quotes(self) -> Self {
        Self { ignores_quotes: true, ..self }
    }

    /// Takes the row that starts on this line, counted from 1, as the header.
    ///
    /// ```
    /// # #[tokio::main] async fn main() -> dbspec::Result<()> {
    /// # let users = dbspec::open("memory://").await?.collection("users")?;
    /// # use dbspec::{by_id, doc, transfer::{self, Csv}};
    /// let options = Csv::new().header_line(1);
    /// transfer::import(&users, &b"id,2024\nada,36\n"[..]).csv(options).await?;
    /// assert_eq!(users.get(by_id("ada")).await?, Some(doc! { "id": "ada", "2024": 36 }));
    /// # Ok(()) }
    /// ```
    pub fn header_line(self, line: u64) -> Self {
        Self { header_line: Some(line), ..self }
    }

    /// Names the columns of a file that has no header. With [`header_line`](Self::header_line), the
    /// names take the place of that header.
    ///
    /// ```
    /// # #[tokio::main] async fn main() -> dbspec::Result<()> {
    /// # let users = dbspec::open("memory://").await?.collection("users")?;
    /// # use dbspec::{by_id, doc, transfer::{self, Csv}};
    /// let options = Csv::new().columns(["id", "age"]);
    /// transfer::import(&users, &b"ada,36\n"[..]).csv(options).await?;
    /// assert_eq!(users.get(by_id("ada")).await?, Some(doc! { "id": "ada", "age": 36 }));
    /// # Ok(()) }
    /// ```
    pub fn columns(self, names: impl IntoIterator<Item: Into<String>>) -> Self {
        Self { columns: Some(names.into_iter().map(Into::into).collect()), ..self }
    }

    /// Passes over the row that starts on this line, such as one of units or of totals. It adds to
    /// earlier calls.
    ///
    /// ```
    /// # #[tokio::main] async fn main() -> dbspec::Result<()> {
    /// # let users = dbspec::open("memory://").await?.collection("users")?;
    /// # use dbspec::{by_id, doc, transfer::{self, Csv}};
    /// let options = Csv::new().skip_line(2);
    /// transfer::import(&users, &b"id,age\n,years\nada,36\n"[..]).csv(options).await?;
    /// assert_eq!(users.get(by_id("ada")).await?, Some(doc! { "id": "ada", "age": 36 }));
    /// # Ok(()) }
    /// ```
    pub fn skip_line(mut self, line: u64) -> Self {
        self.skipped_lines.push(line);
        self
    }

    /// Gives a column its type. A row whose cell is not of that type is refused.
    ///
    /// ```
    /// # #[tokio::main] async fn main() -> dbspec::Result<()> {
    /// # let users = dbspec::open("memory://").await?.collection("users")?;
    /// # use dbspec::{by_id, doc, transfer::{self, ColumnType, Csv}};
    /// let options = Csv::new().column_type("zip", ColumnType::Text);
    /// transfer::import(&users, &b"id,zip\nada,94110\n"[..]).csv(options).await?;
    /// assert_eq!(users.get(by_id("ada")).await?, Some(doc! { "id": "ada", "zip": "94110" }));
    /// # Ok(()) }
    /// ```
    pub fn column_type(mut self, column: impl Into<String>, kind: ColumnType) -> Self {
        self.types.push((column.into(), kind));
        self
    }

    /// Takes a cell with this text as empty, in every column. It adds to earlier calls.
    ///
    /// ```
    /// # #[tokio::main] async fn main() -> dbspec::Result<()> {
    /// # let users = dbspec::open("memory://").await?.collection("users")?;
    /// # use dbspec::{by_id, doc, transfer::{self, Csv}};
    /// let options = Csv::new().missing("NULL");
    /// transfer::import(&users, &b"id,age,nick\nada,36,NULL\n"[..]).csv(options).await?;
    /// assert_eq!(users.get(by_id("ada")).await?, Some(doc! { "id": "ada", "age": 36 }));
    /// # Ok(()) }
    /// ```
    pub fn missing(mut self, text: impl Into<String>) -> Self {
        self.missing.push(text.into());
        self
    }

    /// Says whether `.` or `,` stands before the fraction of a number. The other separates thousands.
    ///
    /// ```
    /// # #[tokio::main] async fn main() -> dbspec::Result<()> {
    /// # let users = dbspec::open("memory://").await?.collection("users")?;
    /// # use dbspec::{by_id, doc, transfer::{self, Csv}};
    /// let options = Csv::new().decimal('.');
    /// transfer::import(&users, &b"id;salary\nada;1,650\n"[..]).csv(options).await?;
    /// assert_eq!(users.get(by_id("ada")).await?, Some(doc! { "id": "ada", "salary": 1650 }));
    /// # Ok(()) }
    /// ```
    pub fn decimal(self, mark: char) -> Self {
        Self { decimal: Some(mark), ..self }
    }

    /// Says how dates other than ISO dates are written, in the notation of `strftime`: `%d` is the day,
    /// `%m` the month, `%b` its name, `%Y` the year, and `%y` a year from 1970 to 2069 in two digits.
    /// A time of day may follow without being named. `serial` stands for a spreadsheet's count of days,
    /// which like any column of digits also needs its [type](Self::column_type).
    ///
    /// ```
    /// # #[tokio::main] async fn main() -> dbspec::Result<()> {
    /// # let users = dbspec::open("memory://").await?.collection("users")?;
    /// # use dbspec::{by_id, doc, transfer::{self, Csv}};
    /// let options = Csv::new().date_format("%d/%m/%Y");
    /// transfer::import(&users, &b"id,born\nada,10/12/1815\n"[..]).csv(options).await?;
    /// assert_eq!(users.get(by_id("ada")).await?, Some(doc! { "id": "ada", "born": "1815-12-10".parse::<dbspec::Date>()? }));
    /// # Ok(()) }
    /// ```
    pub fn date_format(self, format: impl Into<String>) -> Self {
        Self { date_format: Some(format.into()), ..self }
    }
}
