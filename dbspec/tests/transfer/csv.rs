//! CSV as spreadsheets and people write it.

use dbspec::{
    Date, Document, Value, doc,
    transfer::{ColumnType, Csv},
};

use crate::{assert_says, ids, import, import_with, utf16};

const CLEAN: &str = "id,name,price,ok,born,zip\n\
                     a,\"Müller, \"\"Z\"\"\nHall 2\",1234.5,true,2024-01-31,02134\n\
                     b,Oak,-3,false,,10001\n";

fn date(text: &str) -> Date {
    text.parse().unwrap()
}

fn clean() -> Vec<Document> {
    let (name, born) = ("Müller, \"Z\"\nHall 2", date("2024-01-31"));
    vec![
        doc! { "id": "a", "name": name, "price": 1234.5, "ok": true, "born": born, "zip": "02134" },
        doc! { "id": "b", "name": "Oak", "price": -3, "ok": false, "zip": "10001" },
    ]
}

/// The comma and the line break inside the name stay as they are.
fn rewritten(separator: &str, line_end: &str) -> String {
    let safe = CLEAN.replace("r, ", "r¦ ").replace("\nHall", "¶Hall");
    safe.replace(',', separator).replace('\n', line_end).replace('¦', ",").replace('¶', "\n")
}

/// The values that the cells of one column become.
async fn column(cells: &[&str]) -> Vec<Value> {
    let rows = String::from_iter(cells.iter().map(|cell| format!("x,\"{cell}\"\n")));
    let (outcome, documents) = import(format!("k,v\n{rows}")).await;
    assert!(outcome.is_ok(), "{outcome:?}");
    documents.iter().map(|document| document["v"].clone()).collect()
}

#[tokio::test]
async fn every_spelling_gives_the_clean_files_documents() {
    let semicolons = rewritten(";", "\r\n");
    let spellings = [
        CLEAN.into(),
        CLEAN.trim_end().into(),
        rewritten("\t", "\n"),
        rewritten("|", "\r"),
        rewritten(" , ", " \n"),
        rewritten(",", ",\n\n  \n,,,\n"),
        format!("sep=;\r\n{semicolons}"),
        semicolons.replace("1234.5", "1234,5"),
        semicolons.replace("1234.5", "1.234,50").replace("2024-01-31", "31.01.2024"),
        semicolons.replace("1234.5", "1\u{A0}234,5").replace(";-3", ";−3"),
        format!("Trees, by price;;;;;\r\n;;;;;\r\n{semicolons}"),
        format!("# Exported: today\n# By, for, and, of, a, very, long, list\n{CLEAN}"),
        format!("Exported,2024-02-01\nBy,Ada\n\n{CLEAN}"),
        format!("Tree,,Facts,,,\n{CLEAN}"),
        CLEAN.replace("\nb,", "\n\u{FEFF}id,name,price,ok,born,zip\nb,"),
        CLEAN
            .replace("1234.5", "\"1,234.5\"")
            .replace("true", "TRUE")
            .replace("2024-01-31", "1/31/2024"),
        CLEAN.replace("1234.5", "1.2345E+03").replace("2024-01-31", "31 Jan 2024"),
    ];
    for text in spellings {
        let marked = format!("\u{FEFF}{text}");
        let [little, big] = [u16::to_le_bytes, u16::to_be_bytes].map(|order| utf16(&marked, order));
        for bytes in [text.as_bytes(), marked.as_bytes(), &little, &big] {
            let (outcome, documents) = import(bytes).await;
            assert_eq!(documents, clean(), "{text}: {outcome:?}");
            let types =
                r#""id" text, "name" text, "price" number, "ok" boolean, "born" date, "zip" text"#;
            assert_says(&outcome, &[types]);
        }
    }
}

#[tokio::test]
async fn a_code_or_one_odd_cell_keeps_its_whole_column_text() {
    let codes = [
        "02134",
        "+4930123456",
        "12E3",
        "89990000111122223337",
        "10.100.200.250",
        "1.",
        "12345678901234567.89",
        "n/a",
        "NaN",
        "true",
    ];
    for code in codes {
        assert_eq!(column(&["7", code]).await, ["7", code].map(Value::from));
    }
    for odd in ["2024-02-30", "1234-5-6", "1/2/24", "2024-01-31 10:00-12:00"] {
        assert_eq!(column(&["2024-01-31", odd]).await, ["2024-01-31", odd].map(Value::from));
    }
    assert_says(&import("k,v\nx,1\nx,2\nx,n/a").await.0, &[r#""v" because of "n/a" on line 4"#]);
}

#[tokio::test]
async fn the_last_cell_of_a_long_file_still_decides() {
    let rows = String::from_iter((0..3000).map(|n| format!("{n:05},7,{}\n", "x".repeat(1000))));
    let (_, documents) = import(format!("id,zip,text\n{rows}last,02134,\n")).await;
    assert_eq!(documents.len(), 3001);
    assert!(documents.iter().all(|document| document["zip"].as_str().is_some()));
}

#[tokio::test]
async fn numbers_and_times_are_exact() {
    let numbers =
        column(&["-9223372036854775808", "9007199254740993", "0.1", ".5", "1e-05", "0"]).await;
    assert_eq!(
        Value::from(numbers).to_string(),
        "[-9223372036854775808,9007199254740993,0.1,0.5,0.00001,0]"
    );
    let times = [
        "2024-01-02T04:04:00+01:00",
        "2024-01-02 03:04",
        "2024-01-02 04:04:00.000+01",
        "2024-01-02 3:04 AM UTC",
    ];
    assert_eq!(column(&times).await, [date("2024-01-02T03:04:00Z"); 4].map(Value::from));
    assert_says(
        &import("k,v\nx,2024-01-02 03:04:05.6789").await.0,
        &["taken as UTC", "cut to the millisecond"],
    );
}

#[tokio::test]
async fn what_is_ambiguous_stores_nothing_until_its_flag_settles_it() {
    let cases = [
        (
            "id,v\na,01/02/2024",
            "`--date-format %d/%m/%Y`",
            Csv::new().date_format("%d/%m/%Y"),
            date("2024-02-01").into(),
        ),
        (
            "id,v\na,01/02/2024",
            "`--date-format %m/%d/%Y`",
            Csv::new().date_format("%m/%d/%Y"),
            date("2024-01-02").into(),
        ),
        ("id,v\na,\"1,234\"", "`--decimal .`", Csv::new().decimal('.'), 1234.into()),
        ("id;v\na;1.234", "`--decimal ,`", Csv::new().decimal(','), 1234.into()),
        ("id;v;w\na;1,5;2.5", "`--decimal ,`", Csv::new().decimal(','), 1.5.into()),
        ("v;x,y\n1;2,3", "`--separator`", Csv::new().separator(';'), 1.into()),
        ("t,v\n\"1,2\",1.125", "`--decimal .`", Csv::new().decimal('.'), 1.125.into()),
        ("v\n1,5\n2,5", "`--separator tab`", Csv::new().separator('\t'), 1.5.into()),
        (
            "v\nSmith, John\nDoe, Jane",
            "`--separator tab`",
            Csv::new().separator('\t'),
            "Smith, John".into(),
        ),
        (
            "u,v\nr1,Ada,Oslo\nr2,Bob,Rome",
            "`--header-line 1`",
            Csv::new().header_line(1).columns(["r", "u", "v"]),
            "Oslo".into(),
        ),
        (
            "Account,12\n\nday,v\n2024-01-02,5",
            "`--header-line 3`",
            Csv::new().header_line(3),
            5.into(),
        ),
        ("a,36", "`--columns", Csv::new().columns(["id", "v"]), 36.into()),
        ("v,2024\n1,2", "`--header-line 1`", Csv::new().header_line(1), 1.into()),
        ("v,v\n1,2", "--columns", Csv::new().header_line(1).columns(["u", "v"]), 2.into()),
        ("id\tv\na\t\"5 up\n", "`--no-quotes`", Csv::new().no_quotes(), Value::from("\"5 up")),
    ];
    for (input, flag, options, value) in cases {
        let (outcome, documents) = import(input).await;
        assert_says(&outcome, &[flag]);
        assert_eq!((outcome.is_err(), documents), (true, vec![]), "{input}");
        assert_eq!(
            import_with(input, |it| it.csv(options.clone())).await.1[0]["v"],
            value,
            "{input}"
        );
    }
}

#[tokio::test]
async fn one_column_settles_another() {
    let (_, documents) = import("id;a;b;c;d\nx;1.234;0,5;01/02/2024;31/01/2024").await;
    assert_eq!(
        (&documents[0]["a"], &documents[0]["c"]),
        (&1234.into(), &date("2024-02-01").into())
    );
}

#[tokio::test]
async fn a_legacy_code_page_is_named_and_not_guessed() {
    let input = b"id,name\ra,Oak\rb,Zo\xEB\r";
    let (outcome, documents) = import(input).await;
    assert_says(&outcome, &["line 3: ", "`--encoding windows-1252`"]);
    assert_eq!(documents, []);
    assert_eq!(
        import_with(input, |it| it.encoding("latin1")).await.1[1],
        doc! { "id": "b", "name": "Zoë" }
    );
}

#[tokio::test]
async fn a_stray_quote_never_joins_rows() {
    let (outcome, documents) = import("id,v\na,\"5 inch\nb,\"six\"\nc,7\n").await;
    assert_says(&outcome, &["line 2: broken CSV"]);
    assert_eq!(documents, []);
    let (_, documents) = import("id,v\na,\"Big\" Joe\nb,5\" disk\nc,\" kept \"").await;
    assert!(documents.iter().map(|it| it["v"].as_str().unwrap()).eq([
        "\"Big\" Joe",
        "5\" disk",
        " kept "
    ]));
}

#[tokio::test]
async fn a_row_that_does_not_fit_is_named() {
    let input = "id,v\na,\"two\nlines\"\nb,1,2\nc\nTotal,3";
    let (outcome, documents) = import(input).await;
    assert_says(
        &outcome,
        &["line 4: the row has 3 cells", "on line 5, there are fewer", "`--skip-line 6`"],
    );
    assert_eq!((outcome.is_err(), ids(&documents)), (true, vec!["Total", "a", "c"]));
    let (outcome, documents) =
        import_with(input, |it| it.skip_bad_lines().csv(Csv::new().skip_line(6))).await;
    assert_eq!((outcome.unwrap().skipped_lines, ids(&documents)), (1, vec!["a", "c"]));
}

#[tokio::test]
async fn a_given_type_is_held_to() {
    let options = Csv::new()
        .column_type("n", ColumnType::Number)
        .column_type("j", ColumnType::Json)
        .missing("-");
    let input = "id,n,j\na,007,\"{\"\"k\"\":[1]}\"\nb,many,1\nc,-,-";
    let (outcome, documents) = import_with(input, |it| it.csv(options.clone())).await;
    assert_says(&outcome, &[r#"line 3: "many" in column "n" is not of the type number"#]);
    assert_eq!(documents, [doc! { "id": "a", "n": 7, "j": { "k": [1] } }, doc! { "id": "c" }]);
}

#[tokio::test]
async fn an_option_that_cannot_hold_is_refused() {
    let csv = Csv::new;
    let wrong = [
        csv().separator('é'),
        csv().decimal('x'),
        csv().date_format("%Q"),
        csv().date_format("dmy"),
        csv().date_format("%F %Z"),
        csv().header_line(0),
        csv().header_line(9),
        csv().skip_line(9),
        csv().column_type("nmae", ColumnType::Text),
    ];
    for options in wrong {
        let (outcome, documents) = import_with(CLEAN, |it| it.csv(options.clone())).await;
        assert_eq!((outcome.is_err(), documents), (true, vec![]), "{options:?}");
    }
}

#[tokio::test]
async fn unusual_headers_are_headers() {
    for (input, names) in [
        ("#,name\n1,Oak", vec!["#", "name"]),
        ("[n],[name]\n1,Oak", vec!["[n]", "[name]"]),
        (",name\nfirst,Oak", vec!["column1", "name"]),
        ("land,2023,2024\nNorway,1,2", vec!["land", "2023", "2024"]),
        ("email\nada@example.com", vec!["email"]),
    ] {
        assert_eq!(Vec::from_iter(import(input).await.1[0].keys().skip(1)), names);
    }
}

#[tokio::test]
async fn each_reading_that_could_be_wrong_is_named() {
    for (input, remark) in [
        ("k,v\nx,\"101,102,103\"", r#"separators of thousands: "v" as in "101,102,103""#),
        ("k;v\n0,5;52.520", r#"separators of thousands: "v" as in "52.520""#),
        ("k,v\nx,\"1,2\"", "with a decimal comma"),
        ("Ada,1990,2010\nBob,1985,2005", r#"such as "1990" were taken as names"#),
        ("k\tv\n\"Al\t1\nBo\"\t2", "`--no-quotes`"),
        ("k,v,w\nx,\"He said \"hi\", ok\"", "a quote closes in the middle"),
        ("k,born\nx,25293", "`--date-format serial`"),
        ("k,planted\nx,45293.5", "`--date-format serial`"),
        ("ID,v\n1,2", "`--id-field ID`"),
    ] {
        assert_says(&import(input).await.0, &["1 document stored", remark]);
    }
}

#[tokio::test]
async fn numbers_that_are_not_all_recent_days_get_no_remark() {
    for cell in ["32873", "51136", "4529", "452930"] {
        let said = import(format!("k,v\nx,45293\ny,{cell}")).await.0.unwrap().to_string();
        assert!(!said.contains("serial"), "{said}");
    }
}

#[tokio::test]
async fn digits_are_dates_or_booleans_only_on_request() {
    for (format, cell) in [("%Y%m%d", "20240102"), ("%s", "1704153600"), ("serial", "45293")] {
        let (input, options) = (format!("k,v\n1,{cell}"), Csv::new().date_format(format));
        assert_says(&import_with(&input, |it| it.csv(options.clone())).await.0, &["NAME=date"]);
        let options =
            options.column_type("v", ColumnType::Date).column_type("k", ColumnType::Boolean);
        let (_, documents) = import_with(&input, |it| it.csv(options.clone())).await;
        assert_eq!(
            (&documents[0]["k"], &documents[0]["v"]),
            (&true.into(), &date("2024-01-02").into())
        );
    }
}

#[tokio::test]
async fn the_column_of_the_ids_keeps_its_text() {
    for id in ["1.10", "2024-01-02", "007", "7"] {
        assert_eq!(
            ids(&import_with(format!("sku,n\n{id},1"), |it| it.id_field("sku")).await.1),
            [id]
        );
    }
}
